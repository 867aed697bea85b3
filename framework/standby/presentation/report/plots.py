"""The report's plots: a few small ones over the mission, and the rest for the appendix."""

import functools
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from matplotlib.axes import Axes

from standby.base.errors import Unsupported
from standby.metrics.life import Reliability
from standby.presentation.comparison import Comparison
from standby.presentation.pictures import bars, canvas, over_time
from standby.presentation.pictures.curves import draw_curves, most_precise
from standby.presentation.pictures.state_diagram import state_diagram
from standby.presentation.report.exhibits import Exhibit, exhibit
from standby.presentation.report.summary import Summary
from standby.solving.states.names import StateNames
from standby.systems.features import is_restored
from standby.systems.system import System
from standby.systems.wiring import Wiring

# The states multiply with each kind of component, and so does the time that they take.
_MOST_KINDS_FOR_STATES = 8
_MOST_STATES_DRAWN = 30
_MOST_BARS = 12
# Height and width in inches, so that two stand side by side on A4 with their letters still legible.
_SMALL = (2.7, 4.7)


@attrs.frozen
class Plots:
    system: System
    mission: float
    until: float
    unit: str
    # The arguments for the solver that a plot tries in turn.
    ways: list[dict[str, Any]]
    # Every solver's reliability curve.
    curves: Comparison
    summary: Summary

    def main(self) -> list[Exhibit]:
        found = [exhibit("Reliability", lambda: self._marked(self._reliability()))]
        if is_restored(self.system):
            found.append(self._solved("Unavailability", self._unavailability))
        if spread := self.summary.spread:
            found.append(exhibit("The spread from uncertain data", lambda: spread.plot(canvas.axes(None, *_SMALL))))
        return found

    def further(self) -> list[Exhibit]:
        span: dict[str, Any] = {"until": self.until, "time_unit": self.unit}
        causes = functools.partial(bars.failure_causes, self.system, time=self.mission, top=_MOST_BARS)
        return [
            exhibit("Importance", self._importance),
            self._solved("Causes of failure within the mission", causes, is_over_time=False),
            exhibit(
                "Reliability by each solver", lambda: self._marked(draw_curves(self.curves, Reliability, self.unit))
            ),
            self._solved("Hazard rate", functools.partial(over_time.hazard, self.system, **span)),
            self._solved("State probabilities", functools.partial(self._states, **span)),
            exhibit("State diagram", lambda: state_diagram(self.system, max_states=_MOST_STATES_DRAWN)),
        ]

    def _reliability(self) -> Axes:
        curve = most_precise(self.curves)[1]
        ax = over_time.one_curve(curve, "Reliability", self.unit, canvas.axes(None, *_SMALL))
        lowest = float(np.nanmin(curve.value))
        fall = 1 - lowest if lowest < 1 - 1e-13 else 1.0
        ax.set_ylim(max(lowest - 0.1 * fall, 0), 1 + 0.04 * fall)
        ax.set_title("", loc="left")
        return ax

    def _unavailability(self, **way: Any) -> Axes:
        small = canvas.axes(None, *_SMALL)
        ax = over_time.saw_tooth(self.system, self.until, self.mission, time_unit=self.unit, ax=small, **way)
        ax.set_title("", loc="left")
        return ax

    def _importance(self) -> Axes:
        if self.summary.ranking is None:
            raise Unsupported(self.summary.ranking_fault)
        return bars.importance(self.summary.ranking, "criticality", top=_MOST_BARS)

    def _states(self, **options: Any) -> Axes:
        if (kinds := len(StateNames(Wiring.of(self.system)).families)) > _MOST_KINDS_FOR_STATES:
            raise Unsupported(f"the model has {kinds} kinds of component, and so too many states for a report")
        return over_time.state_probabilities(self.system, **options)

    def _marked(self, ax: Axes) -> Axes:
        ax.axvline(self.mission, color="black", linestyle=":", linewidth=1)
        ax.annotate("mission ", (self.mission, 0.02), xycoords=("data", "axes fraction"), ha="right", fontsize=8)
        return ax

    def _solved(self, title: str, draw: Callable[..., Axes], is_over_time: bool = True) -> Exhibit:
        def first_that_can() -> Axes:
            reasons = []
            for way in self.ways:
                try:
                    return self._marked(draw(**way)) if is_over_time else draw(**way)
                except Unsupported as refusal:
                    reasons.append(str(refusal))
            raise Unsupported("\n".join(dict.fromkeys(reasons)))

        return exhibit(title, first_that_can)
