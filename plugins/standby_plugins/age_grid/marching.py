"""The march through time with steps as wide as the tolerance allows.

The stepper gives rows of values at each panel's points: the states' chances, the causes' flows, the flow of calls, and
any flows of its own. A flow is a density times the time.
"""

import math
from typing import Protocol

import attrs
import numpy as np

from standby import Distribution, Unsupported
from standby.extend import Array
from standby.extend.numerics import EPSILON, HUGE, TINY
from standby_plugins.age_grid.pair import CAUSES
from standby_plugins.age_grid.panels import Panel, radau
from standby_plugins.age_grid.trace import LAST_TIME, Trace

# For one march, in rough seconds.
MOST_WORK = 6.0
# Steps in log-time. A narrower one is lost in the rounding of the time, and a wider one could leap over a whole life.
_NARROWEST, _WIDEST = 1e-10, 40.0
# A row is not followed below this share of the rows of its kind, where rounding might stall the march.
_LEAST_SHARE = 1e-9
# After so many calls, their rounding is as large as the chance of failing.
_MOST_CALLS = 1e12


class Stepper(Protocol):
    labels: list[str]
    # What the steps so far have cost, in rough seconds. It is a count, so that answers do not depend on the machine.
    work: float

    def begin(self, time: float) -> Array:
        """The rows at so early a time that the primary has all but surely not failed."""

    def attempt(self, panel: Panel) -> tuple[Array, float]:
        """The rows at the panel's points after the first, and any relative error that they do not show."""

    def accept(self) -> None:
        """Move on to the end of the latest attempt."""


@attrs.frozen
class Precision:
    rtol: float
    # Level 0 is for a first look.
    level: int = 2
    # Chances down to this size keep their digits.
    floor: float = 1e-9
    # In the tail, the floor is a share of the reliability at this time.
    until: float = 0.0

    @property
    def stages(self) -> int:
        return min(7 + self.level, 11) if self.level else 5

    @property
    def tolerance(self) -> float:
        """For a step's highest term, which is far more than its error."""
        return max(min(self.rtol, 1e-5) * 10.0 ** (2 - self.level), 1e-12) if self.level else 1e-2

    @property
    def skipped(self) -> float:
        """The chance that the primary fails before the march begins."""
        return max(self.floor * min(self.rtol, 1e-6) * 30.0**-self.level, TINY)


def march(stepper: Stepper, life: Distribution, precision: Precision) -> Trace:
    """From the first trace of risk in the primary's `life` until nothing is left, or the work allowed is done."""
    rule, count = radau(precision.stages), len(stepper.labels)
    time = max(float(life.ppf(precision.skipped * life.cdf(HUGE))), 1e-280)
    last = stepper.begin(time)
    panels: list[Panel] = []
    blocks: list[Array] = []
    width, area, least, finished = 0.25, time, precision.floor, False
    while not finished and stepper.work < MOST_WORK:
        panel = Panel(time, min(width, math.log(HUGE) - math.log(time)), rule)
        rows, hidden = stepper.attempt(panel)
        block = np.c_[last, rows]
        roughness, imbalance = _errors(panel, block, count, float(life.cdf(time)), precision)
        excess = max(roughness, imbalance, hidden / precision.tolerance)
        change = 0.85 * max(excess, 1e-9) ** (-1 / rule.stages)
        width = min(max(panel.width * min(max(change, 0.25), 2.0), _NARROWEST), _WIDEST)
        if excess > 1 and panel.width > _NARROWEST:
            continue
        # No width resolves a jump in a hazard, so the narrowest step is taken if it loses no chance.
        if imbalance > 1:
            break
        stepper.accept()
        panels.append(panel)
        blocks.append(block)
        lasted = block[:count].sum(axis=0)
        area += float(panel.integral(lasted * panel.times))
        time, last = float(panel.times[-1]), block[:, -1]
        if panel.start < precision.until:
            least = precision.floor * lasted[-1]
        # What is left must be too little to move the second moment, too.
        finished = time > LAST_TIME or lasted[-1] < max(least * (area / time) ** 2, TINY)
        if last[count + len(CAUSES)] > _MOST_CALLS * abs(lasted[-1]):
            break
    if not panels:
        raise Unsupported("its grid cannot follow the laws near time zero")
    return Trace.of(panels, np.array(blocks), count, finished, stepper.work)


def _errors(panel: Panel, block: Array, count: int, risk: float, precision: Precision) -> tuple[float, float]:
    """As multiples of what is allowed: the rows' highest terms, and the chance that the step made or lost."""
    if not np.isfinite(block).all():
        return math.inf, math.inf
    sizes = np.abs(block)
    lasted, lost = block[:count].sum(axis=0), block[count : count + len(CAUSES)].sum(axis=0)
    alive = max(float(np.abs(lasted).min()), 1e-3 * abs(lasted[0]), TINY)
    peers = np.where(np.arange(len(block)) < count, min(alive, risk), np.abs(lost).min())
    scales = sizes.min(axis=1) + _LEAST_SHARE * peers + precision.floor * alive + TINY
    # A flow is a difference over the step, so a narrow step magnifies its rounding.
    if panel.width < 1e-3:
        scales[count:] += 1e3 * EPSILON * min(alive, risk) / (panel.width * precision.tolerance)
    tails = np.abs(block @ panel.rule.to_coefficients[-2:].T) @ [0.1, 1.0]
    imbalance = abs(lasted[-1] - lasted[0] + panel.integral(lost)) / alive
    # Each call leaves its rounding in the balance of what comes and goes.
    rounding = 100 * EPSILON * sizes[count + len(CAUSES), 0] / alive
    allowed = precision.tolerance + min(float(rounding), 1e-3)
    return float((tails / scales).max()) / allowed, float(imbalance) / allowed
