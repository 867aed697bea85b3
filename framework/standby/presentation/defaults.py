"""The metrics and times that are shown when none are asked for."""

import contextlib
import math
from collections.abc import Callable, Sequence

from standby.base.catching import caught_warnings
from standby.base.errors import AccuracyWarning, Unsupported
from standby.files.analysis import Analysis
from standby.metrics.availability import (
    MTBF,
    Availability,
    ExpectedFailures,
    MeanAvailability,
    MeanDownTime,
    MeanUnavailability,
    Unavailability,
)
from standby.metrics.life import MTTF, DesignLife, Reliability, Unreliability
from standby.metrics.states import FailureModes
from standby.solving.estimate import Estimate
from standby.solving.solve import Inquiry, question
from standby.solving.solver import Metric, all_solvers, option_names
from standby.systems.component import Component
from standby.systems.features import dynamic_rules, is_restored
from standby.systems.groups import Group
from standby.systems.recovery import never_restored
from standby.systems.system import System, walk

_LEVELS = (0.99, 0.9, 0.5)
# A fixed seed, so that the same file always gets the same times.
_ROUGH = {"seed": 0, "samples": 2000, "rtol": 1e-3}


def default_metrics(system: System, times: Sequence[float] = ()) -> list[Metric]:
    times = times or default_times(system)
    metrics = [MTTF(), DesignLife((0.9, 0.5)), Reliability(times), Unreliability(times)]
    metrics += [FailureModes()] * isinstance(system, Group)
    return [*metrics, *availability_metrics(system, max(times))]


def availability_metrics(system: System, mission: float) -> list[Metric]:
    """Those of the long run if it has one, and else those of the mission."""
    if not is_restored(system):
        return []
    ages = any(
        isinstance(p, Component) and p.repair and (p.repair.kind, p.repair.clock) != ("perfect", "fresh")
        for p in walk(system)
    )
    if ages or never_restored(system):
        return [MeanAvailability(mission), MeanUnavailability(mission), ExpectedFailures(mission)]
    # A safety function is judged by its PFDavg.
    on_demand = any(isinstance(part, Component) and part.hidden == "all" for part in walk(system))
    return [*[MeanUnavailability(mission)] * on_demand, Availability(), Unavailability(), MTBF(), MeanDownTime()]


def risk_of(analysis: Analysis) -> str:
    """What `importance` ranks by, to match the file's target."""
    risks = {"availability": "unavailability", "mean_unavailability": "mean_unavailability"}
    return risks.get(analysis.goal.key if analysis.goal else "", "unreliability")


def rough_lives(system: System, levels: tuple[float, ...]) -> list[float]:
    """The times at which the reliability is about at those levels. Empty if no solver can tell.

    Under dynamic rules it need not fall from 1 to 0. If it misses a level, the levels are shares of its fall.
    """
    known = {option for solver in all_solvers() for option in option_names(solver)}
    rough = {option: value for option, value in _ROUGH.items() if option in known}
    with caught_warnings(AccuracyWarning):
        inquiry, lives = Inquiry(system, "auto", rough), []

        def ask(metric: Metric) -> Estimate:
            return inquiry.answer(question(metric), type(metric).__name__)[0]

        with contextlib.suppress(Unsupported):
            found = ask(DesignLife(levels))
            lives = list(found.value)
            # A level at which the curve ends has an infinite error.
            if (0 in lives or math.inf in (*lives, *found.error)) and dynamic_rules(system):
                lives = _within_fall(system, levels, ask) or lives
        return lives


def _within_fall(system: System, levels: tuple[float, ...], ask: Callable[[Metric], Estimate]) -> list[float]:
    medians = [median for median in _median_lives(system) if median < math.inf]
    first, last = ask(Reliability((0.0, min(100 * sum(medians), 1e300)))).value
    if not first - last > 1e-9 * first:
        return []
    return list(ask(DesignLife(tuple(last + (first - last) * level for level in levels))).value)


def _median_lives(system: System) -> list[float]:
    return [part.life.median() for part in walk(system) if isinstance(part, Component)]


def default_times(system: System) -> tuple[float, ...]:
    """Round times by which about 1%, 10% and 50% of the systems that fail after the start have done so."""
    times = rough_lives(system, _LEVELS)
    if not any(0 < time < math.inf for time in times):
        times = [min(_median_lives(system)) * factor for factor in (0.1, 1, 10)]
    usable = [time for time in times if 0 < time < math.inf] or [1.0]
    for digits in range(1, 7):
        rounded = sorted({float(f"{time:.{digits}g}") for time in usable})
        if len(rounded) == len(usable):
            break
    return tuple(rounded)
