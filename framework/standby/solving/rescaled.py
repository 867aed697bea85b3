"""Groups that differ only in how fast time runs for them, so that one solution serves them all."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from standby.base.arrays import EPSILON, HUGE, Array
from standby.distributions.distribution import Distribution
from standby.distributions.laws import Exponential, Gamma, LogNormal, Weibull
from standby.numerics.quadrature import Integrand
from standby.solving.estimate import Estimate
from standby.solving.solution import Solution
from standby.systems.groups import Group, Switch
from standby.systems.maintenance import Repair
from standby.systems.system import System, walk

# Under a steeper law, the rounding of a time would cost more digits than `_ROUNDING` allows for.
_STEEPEST, _ROUNDING = 50, 256 * EPSILON
# Within these scales no ratio leaves the floats.
_SCALES = (1e-30, 1e30)
# A solver's work on more would not stay in the processor's cache.
_TIMES_AT_ONCE = 3000


def without_scale(module: System, likeness: Any) -> tuple[Hashable, float] | None:
    """What a group is like in its first law's unit of time, and that unit. None if it has any other kind of time."""
    if not isinstance(module, Group) or any(part._effects for part in walk(module)):
        return None
    scales: list[float] = []
    key: list[Hashable] = []
    for outline, *children in likeness:
        for value in outline:
            if isinstance(value, Distribution):
                if not (form := _form(value)):
                    return None
                scales.append(form[0])
                key.append((type(value), form[0] / scales[0], form[1]))
            elif isinstance(value, Repair) or (isinstance(value, Switch) and value.laws) or _is_wrapped(value):
                return None
            else:
                key.append(value)
        key.append(tuple(children))
    return tuple(key), scales[0]


def _is_wrapped(value: object) -> bool:
    """A law with no hash is, and its times cannot be seen."""
    return not (value is None or isinstance(value, str | float | int | tuple | type | Switch))


def _form(law: Any) -> tuple[float, float] | None:
    """Its scale, and how steep it is."""
    if type(law) not in (Exponential, Weibull, Gamma, LogNormal) or law.location:
        return None
    if isinstance(law, Exponential):
        scale, steepness = 1 / law.rate if law.rate else math.inf, 1.0
    else:
        scale, steepness = law.scale, 1 / law.sigma if isinstance(law, LogNormal) else law.shape
    return (scale, steepness) if _SCALES[0] < scale < _SCALES[1] and steepness <= _STEEPEST else None


class Rescaled(Solution):
    """As a module of a system: the solution `base`, with time running `speed` times as fast."""

    def __init__(self, base: Solution, speed: float) -> None:
        self.base, self.speed = base, speed
        self.time_scale, self.is_quick = base.time_scale / speed, base.is_quick

    @property
    def notes(self) -> tuple[str, ...]:
        return self.base.notes

    def reliability(self, times: Array) -> Estimate:
        return Estimate(*self._checked_reliability(times))

    def unreliability(self, times: Array) -> Estimate:
        return Estimate(*self._checked_unreliability(times))

    def _checked_reliability(self, times: Array) -> tuple[Array, Array]:
        return _at_speeds(self.base._checked_reliability, self.speed, times)

    def _checked_unreliability(self, times: Array) -> tuple[Array, Array]:
        return _at_speeds(self.base._checked_unreliability, self.speed, times)

    def _curve_for_moments(self, times: Array) -> tuple[Array, Array]:
        return _at_speeds(self.base._curve_for_moments, self.speed, times)

    def density(self, times: Array) -> Estimate:
        found = self.base.density(_sped_up(times, self.speed))
        return Estimate(*self._rates(found.value, found.error, times))

    def cause_densities(self, times: Array) -> Estimate:
        found = self.base.cause_densities(_sped_up(times, self.speed))
        own = {cause: self._rates(value, found.error[cause], times) for cause, value in found.value.items()}
        values, errors = ({cause: pair[side] for cause, pair in own.items()} for side in (0, 1))
        return Estimate(values, errors)

    def _rates(self, values: Array, errors: Array, times: Array) -> tuple[Array, Array]:
        # Times the base's scale a density is a pure number, whose logarithm tells how far into a tail it is.
        unit = self.base.time_scale
        values, errors = _widened(values * unit, errors * unit, np.ones_like(times))
        return values * (self.speed / unit), errors * (self.speed / unit)

    def may_never_fail(self) -> bool:
        return self.base.may_never_fail()

    def refine(self, factor: float) -> bool:
        return self.base.refine(factor)

    def _breaks(self) -> Array:
        return self.base._breaks() / self.speed


def original(solution: Solution) -> Solution:
    return solution.base if isinstance(solution, Rescaled) else solution


def read_together(solutions: Sequence[Solution], curve: str, times: Array) -> tuple[Array, Array]:
    """A curve's values and errors, with a row for each of some solutions that have one original."""
    read = getattr(original(solutions[0]), curve)
    if len(solutions) == 1:
        values, errors = getattr(solutions[0], curve)(times)
        return values[None], errors[None]
    speeds = np.array([[solution.speed if isinstance(solution, Rescaled) else 1.0] for solution in solutions])
    step = 1 + _TIMES_AT_ONCE // (1 + times.size)
    parts = [_at_speeds(read, speeds[first : first + step], times) for first in range(0, len(speeds), step)]
    return np.concatenate([values for values, _ in parts]), np.concatenate([errors for _, errors in parts])


def _sped_up(times: Array, speeds: Array | float) -> Array:
    return np.asarray(np.minimum(times, HUGE / np.maximum(speeds, 1.0)) * speeds)


def _at_speeds(curve: Integrand, speeds: Array | float, times: Array) -> tuple[Array, Array]:
    own = _sped_up(times, speeds)
    values, errors = curve(own.ravel())
    return _widened(values.reshape(own.shape), errors.reshape(own.shape), times)


def _widened(values: Array, errors: Array, times: Array) -> tuple[Array, Array]:
    """A rounded time moves a value the more, the deeper that is in a tail."""
    finite = np.where(np.isfinite(values) & (times > 0), values, 0.0)
    return values, errors + _ROUNDING * finite * (1 + np.abs(np.log(np.maximum(finite, 1e-300))))
