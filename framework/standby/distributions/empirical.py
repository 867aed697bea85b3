"""Laws that are given by plain numbers."""

import itertools
import math
from typing import Any

import attrs
import numpy as np

from standby.base import checks
from standby.base.arrays import Array
from standby.base.checks import listed, plain
from standby.distributions.distribution import elementwise, of_time
from standby.distributions.landmarks import Landmarks
from standby.distributions.named import NamedLaw


@attrs.frozen(kw_only=True, repr=False)
class Fixed(NamedLaw):
    """A life, or a repair, that always takes exactly `duration`."""

    key = "fixed"
    duration: float = attrs.field(converter=plain, validator=checks.positive)

    @of_time
    def logsf(self, t: Array) -> Array:
        return np.where(t < self.duration, 0.0, -np.inf)

    @elementwise
    def ilogsf(self, logs: Array) -> Array:
        return np.where(logs < 0, self.duration, logs + 0.0)

    def moment(self, order: int) -> float:
        return float(np.float64(self.duration) ** order)

    def var(self) -> float:
        return 0.0

    @property
    def has_jumps(self) -> bool:
        return True

    def _landmarks(self) -> Landmarks:
        return Landmarks(self.duration, self.duration, jumps=(self.duration,))


def _numbers(values: Any) -> bool:
    return isinstance(values, tuple) and bool(values) and all(map(checks.is_number, values))


_a_column = checks.must("a list of one or more numbers", _numbers, minItems=1)


@attrs.frozen(kw_only=True, repr=False)
class Tabulated(NamedLaw):
    """A law through a table of `times` and `reliabilities`, which starts from 1 at time zero.

    The hazard is constant between rows, and after the last row it stays as it was. If the reliability reaches
    zero, it falls there in a straight line.
    """

    key = "tabulated"
    times: tuple[float, ...] = attrs.field(converter=listed, validator=_a_column)
    reliabilities: tuple[float, ...] = attrs.field(converter=listed, validator=_a_column)
    _knots: Array = attrs.field(init=False, eq=False)
    _logs: Array = attrs.field(init=False, eq=False)
    _end: float = attrs.field(init=False, eq=False)

    def __attrs_post_init__(self) -> None:
        if len(self.times) != len(self.reliabilities):
            checks.refuse(self, f"there are {len(self.times)} times but {len(self.reliabilities)} reliabilities")
        rows = list(zip(self.times, self.reliabilities, strict=True))
        rows = rows if rows[0] == (0, 1) else [(0, 1), *rows]
        if len(rows) < 2:
            checks.refuse(self, "the table needs a row after time zero")
        for (before, higher), (time, reliability) in itertools.pairwise(rows):
            if time <= before:
                checks.refuse(self, f"the times must rise from a reliability of 1 at zero, but {time} follows {before}")
            if not 0 <= reliability <= higher:
                checks.refuse(self, f"the reliability must fall from 1 to 0, but is {reliability} at the time {time}")
        object.__setattr__(self, "_knots", np.array([time for time, left in rows if left], dtype=float))
        object.__setattr__(self, "_logs", np.log([left for _, left in rows if left]))
        object.__setattr__(self, "_end", next((time for time, left in rows if not left), math.inf))

    def _rates(self) -> Array:
        """The hazard from each knot on."""
        rates = -np.diff(self._logs) / np.diff(self._knots)
        return np.append(rates, rates[-1] if rates.size else 0.0)

    @of_time
    def logsf(self, t: Array) -> Array:
        row = np.searchsorted(self._knots, t, side="right") - 1
        since = np.minimum(t, 1e300) - self._knots[row]
        last = np.log1p(-np.minimum(since / (self._end - self._knots[-1]), 1.0))
        ending = (row == self._knots.size - 1) & (self._end < math.inf)
        return np.asarray(self._logs[row] + np.where(ending, last, -self._rates()[row] * since))

    @of_time
    def hazard(self, t: Array) -> Array:
        row = np.searchsorted(self._knots, t, side="right") - 1
        ending = (row == self._knots.size - 1) & (self._end < math.inf)
        return np.where(ending, 1 / np.maximum(self._end - t, 0.0), self._rates()[row])

    def _landmarks(self) -> Landmarks:
        edges = [*self._knots.tolist(), self._end]
        start = edges[np.count_nonzero(self._logs == 0) - 1]
        return Landmarks(start, self._end, kinks=tuple(edge for edge in edges if 0 < edge < math.inf))


@attrs.frozen(kw_only=True, repr=False)
class Discrete(NamedLaw):
    """A part that fails only at one of the `times`, with the `chances`: a count of cycles, or a Kaplan-Meier estimate.

    If the chances add up to less than 1, the rest never fail.
    """

    key = "discrete"
    times: tuple[float, ...] = attrs.field(converter=listed, validator=_a_column)
    chances: tuple[float, ...] = attrs.field(converter=listed, validator=_a_column)
    _knots: Array = attrs.field(init=False, eq=False)
    # The log-survival before the first time, and from each time on.
    _logs: Array = attrs.field(init=False, eq=False)

    def __attrs_post_init__(self) -> None:
        if len(self.times) != len(self.chances):
            checks.refuse(self, f"there are {len(self.times)} times but {len(self.chances)} chances")
        for before, time in itertools.pairwise((0, *self.times)):
            if time <= before:
                checks.refuse(self, f"the times must rise from above zero, but {time} follows {before}")
        never = 1 - math.fsum(self.chances)
        if min(self.chances) < 0 or never < -1e-9:
            checks.refuse(self, "the chances must be zero or more, and add up to 1 at most")
        # What is missing only through rounding would make the mean infinite.
        chances = np.array([*self.chances, never if never > 1e-9 else 0.0])
        chances /= math.fsum(chances)
        failed, left = np.r_[0.0, np.cumsum(chances[:-1])], np.cumsum(chances[::-1])[::-1]
        with np.errstate(all="ignore"):
            object.__setattr__(self, "_logs", np.where(failed < 0.5, np.log1p(-failed), np.log(left)))
        object.__setattr__(self, "_knots", np.array(self.times, dtype=float))

    @of_time
    def logsf(self, t: Array) -> Array:
        return self._logs[np.searchsorted(self._knots, t, side="right")]

    @elementwise
    def ilogsf(self, logs: Array) -> Array:
        times = np.r_[0.0, self._knots, np.inf][np.searchsorted(-self._logs, -logs)]
        return np.where(np.isnan(logs), np.nan, times)

    def moment(self, order: int) -> float:
        if order and self._logs[-1] > -math.inf:
            return math.inf
        return float(np.average(self._knots**order, weights=self.chances)) if order else 1.0

    def var(self) -> float:
        mean = self.mean()
        return mean if math.isinf(mean) else float(np.average((self._knots - mean) ** 2, weights=self.chances))

    @property
    def has_jumps(self) -> bool:
        return True

    def _landmarks(self) -> Landmarks:
        jumps = tuple(float(time) for time, chance in zip(self.times, self.chances, strict=True) if chance)
        return Landmarks(min(jumps, default=0.0), jumps[-1] if self._logs[-1] == -math.inf else math.inf, jumps=jumps)

    def __repr__(self) -> str:
        if len(self.times) <= 8:
            return super().__repr__()
        return f"<Discrete law with {len(self.times):,} times from {self.times[0]:g} to {self.times[-1]:g}>"
