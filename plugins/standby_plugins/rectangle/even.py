"""The plain sum of Liu, Ai and Wu (2024): rectangles of one fixed width, at every point from 0 to t."""

import functools
import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from standby import Distribution, Estimate, Solution, Unsupported
from standby.extend import Array
from standby_plugins.rectangle.grid import Curve, Grid, Kernel, Pairs, Times
from standby_plugins.rectangle.laws import law_logs
from standby_plugins.rectangle.lives import life_of
from standby_plugins.rectangle.logs import ZERO, Indices, zero_if_undefined
from standby_plugins.rectangle.plan import Plan

_MOST_STEPS = 200_000
# Where a run depends on its start, every pair of points is visited in turn.
_MOST_STEPS_IN_PAIRS = 10_000
_PAIRS_AT_ONCE = 200_000
# Time zero has no logarithm, so this share of a step stands for it.
_ALMOST_ZERO = 1e-100
# The grid ends where the reliability has fallen to this.
_HORIZON_LEVEL = 1e-12


@attrs.frozen(eq=False)
class _Samples:
    values: Array

    def __call__(self, times: Times) -> Array:
        return self.values[times.steps] if isinstance(times, _Steps) else self.values[: times.x.size]


class _Steps(Times):
    def __init__(self, x: Array, scale: float, steps: Indices) -> None:
        super().__init__(x[steps], scale)
        self.steps = steps


class EvenGrid(Grid):
    """Its unit of time is the step."""

    def __init__(self, step: float, steps: int) -> None:
        super().__init__(step)
        self._x = np.log(np.r_[_ALMOST_ZERO, 1 : steps + 1])
        self.nodes = Times(self._x, step)

    def tables(self, formula: Callable[[Times], list[Array]]) -> Sequence[Curve]:
        return [_Samples(values) for values in formula(self.nodes)]

    def _law_tables(self, law: Distribution) -> tuple[Curve, Curve, Curve]:
        lasts, fails, density = law_logs(law, self.nodes.t)
        if math.isinf(law.hazard(0.0)):
            # The first rectangle has no height, so it takes the chance of failing within it.
            density[0] = fails[1] + self._x[0]
        return _Samples(lasts), _Samples(fails), _Samples(density)

    def convolve(self, entry: Curve, chance: Curve, densities: Sequence[Curve] = ()) -> Sequence[Curve]:
        starts = np.exp(entry(self.nodes) - self._x)

        def summed(logs: Array, unit: Array | float) -> Curve:
            return _Samples(np.log(np.convolve(starts, np.exp(logs - unit))[: starts.size]) + unit)

        return [summed(chance(self.nodes), 0.0), *(summed(each(self.nodes), self._x) for each in densities)]

    def accumulated(self, density: Curve) -> Curve:
        return _Samples(np.r_[ZERO, np.logaddexp.accumulate(density(self.nodes) - self._x)[:-1]])

    def integrals(self, kernel: Kernel, coupled: bool = False) -> Sequence[Curve]:
        size = self._x.size
        _check_steps(size - 1, _MOST_STEPS_IN_PAIRS)
        blocks = np.array_split(np.arange(size), math.ceil(size * size / _PAIRS_AT_ONCE))
        return [_Samples(values) for values in np.concatenate([self._sums(kernel, ends) for ends in blocks], axis=1)]

    def _sums(self, kernel: Kernel, ends: Indices) -> Array:
        x, width = self._x, ends[-1] + 1
        end, start = np.repeat(ends, width), np.tile(np.arange(width), ends.size)
        since = np.maximum(end - start, 0)
        # A rectangle's width in v.
        widths = np.where(start <= end, x[end] - x[start] - x[since], ZERO)

        def onward(logs: Array) -> Array:
            return np.asarray(
                np.logaddexp.accumulate((logs + widths).reshape(-1, width)[:, ::-1], axis=1)[:, ::-1].ravel()
            )

        steps = functools.partial(_Steps, x, self.scale)
        pairs = Pairs(steps(start), steps(since), x[since] - x[end], lambda curve: curve(steps(end)), onward)
        terms = zero_if_undefined(np.array(kernel(pairs)) + widths)
        # At time zero there is no rectangle.
        terms[:, end == 0] = ZERO
        return np.asarray(
            np.log(np.exp(terms - x[end].clip(0)).reshape(-1, ends.size, width).sum(axis=2)) + x[ends].clip(0)
        )


def _check_steps(steps: float, most: int) -> None:
    if not steps <= most:
        raise Unsupported(
            f"the plain sum would take {steps:.3g} steps, and at most {most:,} are allowed here; "
            "give a longer step, or none"
        )


class Plain(Solution):
    """Its error is its distance from the refined method's answer, plus that one's error."""

    def __init__(self, plan: Plan, step: float, refined: Solution) -> None:
        self._plan, self._step, self._refined = plan, step, refined
        self.time_scale = refined.time_scale
        self._steps = 0
        self._curves = np.zeros((3, 1))

    @property
    def notes(self) -> tuple[str, ...]:
        return (f"The plain rectangle sum, with the step {self._step:g}.",)

    def reliability(self, times: Array) -> Estimate:
        return _measured(self._read(0, times, 0.0), self._refined.reliability(times))

    def unreliability(self, times: Array) -> Estimate:
        return _measured(self._read(1, times, 1.0), self._refined.unreliability(times))

    def density(self, times: Array) -> Estimate:
        return _measured(self._read(2, times, 0.0), self._refined.density(times))

    def may_never_fail(self) -> bool:
        return self._refined.may_never_fail()

    def mean(self) -> Estimate:
        return self.mean_residual_life(np.zeros(1)).map(lambda held: float(held[0]))

    def mean_residual_life(self, times: Array) -> Estimate:
        refined = self._refined.mean_residual_life(times)
        if np.isinf(refined.value).all():
            return refined
        self._reach(self._horizon)
        areas = self._step * np.cumsum(self._curves[0, ::-1])[::-1]
        with np.errstate(all="ignore"):
            left = np.interp(times / self._step, np.arange(areas.size), areas, right=0.0) / self._read(0, times, 0.0)
        return _measured(left, refined)

    def standard_deviation(self) -> Estimate:
        refined = self._refined.standard_deviation()
        if math.isinf(refined.value):
            return refined
        self._reach(self._horizon)
        times, weights = self._step * np.arange(self._steps + 1), self._curves[2]
        variance = np.average((times - np.average(times, weights=weights)) ** 2, weights=weights)
        return _measured(math.sqrt(variance), refined)

    def design_life(self, reliabilities: Array) -> Estimate:
        refined = self._refined.design_life(reliabilities)
        reached = np.isfinite(refined.value)
        self._reach(2 * refined.value[reached].max(initial=0.0))
        failed = np.maximum.accumulate(self._curves[1])
        times = self._step * np.interp(1 - reliabilities, failed, np.arange(failed.size))
        return _measured(np.where(reached, times, math.inf), refined)

    @functools.cached_property
    def _horizon(self) -> float:
        return float(self._refined.design_life(np.array([_HORIZON_LEVEL])).value[0])

    def _read(self, row: int, times: Array, beyond: float) -> Array:
        """Between the points the curves are straight. Past the horizon the system has failed."""
        last = float(times.max(initial=0.0))
        self._reach(last if last < self._step * 2000 else min(last, self._horizon))
        return np.asarray(np.interp(times, self._step * np.arange(self._steps + 1), self._curves[row], right=beyond))

    def _reach(self, time: float) -> None:
        if self._steps and time <= self._steps * self._step:
            return
        _check_steps(time / self._step, _MOST_STEPS)
        steps = math.ceil(time / self._step) + 1
        with np.errstate(all="ignore"):
            grid = EvenGrid(self._step, steps)
            life, nodes = life_of(self._plan, grid), grid.nodes
            lasts, fails = np.exp(life.lasts(nodes)), np.exp(life.fails(nodes))
            # The sums of the two chances miss 1 by the order of the step, so each is given as its share of both.
            total = np.maximum(lasts + fails, 1e-300)
            self._curves = np.array([lasts / total, fails / total, np.exp(life.density(nodes) - nodes.x) / self._step])
        self._steps = steps


def _measured(value: Array | float, refined: Estimate) -> Estimate:
    with np.errstate(invalid="ignore"):
        distance = np.where(value == refined.value, 0.0, np.abs(value - refined.value))
    return Estimate(value, distance * (1 + 1e-15) + refined.error)
