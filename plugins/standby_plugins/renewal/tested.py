"""A lone component with any laws, whose failure is found only by its tests.

Each test that finds it failed starts a cycle of a repair and a life, so the chances of that obey a renewal equation
over the tests. The cycle's law is that of a cold pair, which the other solvers give.
"""

import functools
import math

import numpy as np

from standby import Component, Distribution, Estimate, Fixed, Solution, Standby, Unsupported, lifetime
from standby.extend import Array, PastFailure, caught_warnings, exact
from standby.extend.numerics import EPSILON, hard_times

_MOST_TESTS = 20_000
_NUMBERS_AT_ONCE = 500_000
# Cycles that last longer with less than this chance are left out.
_UNSEEN = 1e-17
_PAIRS_ERROR = 2e-8


class _Cycle:
    """The time from the test that finds a failure to the next failure."""

    def __init__(self, part: Component) -> None:
        self.life, self.repair = part.life, part.repair and part.repair.time
        if part.repair and (part.repair.kind != "perfect" or part.repair.clock != "fresh"):
            raise Unsupported("it takes a tested part only with a perfect repair on a fresh clock")
        if part.life.has_jumps or not math.isfinite(part.life.mean()):
            raise Unsupported(f"it needs a tested part's life to have a density and a mean, unlike {part.life!r}")
        self.law: Distribution = part.life
        self.shift, self.error = 0.0, 1e-12
        if isinstance(self.repair, Fixed):
            self.shift = self.repair.duration
        elif self.repair:
            pair = Standby(Component("repair", self.repair), [Component("life", part.life)])
            self.law, self.error = lifetime(pair), _PAIRS_ERROR
            if self.law.has_jumps:
                raise Unsupported("no solver gives the sum of its repair and its life exactly")
        self.longest = float(part.life.isf(_UNSEEN) + (self.repair.isf(_UNSEEN) if self.repair else 0))

    def fails_between(self, early: Array, late: Array) -> tuple[Array, Array]:
        """The chance, and the size of the terms whose difference it is."""
        return _between(self.law, early - self.shift, late - self.shift)

    def in_repair(self, times: Array) -> Array:
        return np.asarray(self.repair.sf(times)) if self.repair else np.zeros_like(times)


def _between(law: Distribution, early: Array, late: Array) -> tuple[Array, Array]:
    distinct, back = np.unique(early, return_inverse=True)
    # The errors that are stated here allow for those of the far tails.
    with caught_warnings():
        first, last = law.logsf(np.maximum(distinct, 0.0))[back].reshape(early.shape), law.logsf(np.maximum(late, 0.0))
    with np.errstate(invalid="ignore"):
        chances = np.exp(first) * -np.expm1(np.fmin(last - first, 0.0))
    return chances, np.minimum(np.exp(first), -np.expm1(last))


class TestedPart(Solution):
    def __init__(self, part: Component, cycle: _Cycle | None = None) -> None:
        """With the `cycle` of another, it is the long run of that."""
        assert part.inspection
        self._part, self._cycle, self._is_settled = part, cycle or _Cycle(part), cycle is not None
        self._first, self._interval = part.inspection.start, part.inspection.interval
        self.tests = frozenset({(exact(self._first), exact(self._interval))})
        self._reach = math.ceil(self._cycle.longest / self._interval) + 1
        self._found = np.zeros(0)

    def _steps(self, count: int) -> Array:
        if count > _MOST_TESTS:
            raise Unsupported(f"it would have to go through more than {_MOST_TESTS:,} tests")
        return self._interval * np.arange(count, dtype=float)

    def _finds(self, count: int) -> Array:
        """The chance that each test finds a failure."""
        if self._found.size < count:
            steps, part = self._steps(count), self._part
            times = self._first + steps
            found = (1 - part.failed_at_start) * _between(part.life, np.r_[0.0, times[:-1]], times)[0]
            found[0] += part.failed_at_start
            again = self._cycle.fails_between(steps[:-1], steps[1:])[0]
            for test in range(count - 1):
                found[test + 1 :] += found[test] * again[: count - 1 - test]
            self._found = found
        return self._found

    @functools.cached_property
    def _settled_chance(self) -> float:
        steps = self._steps(self._reach) - self._cycle.shift
        with caught_warnings():
            return 1 / float(self._cycle.law.sf(steps).sum())

    def _sums(self, times: Array, of_failures: bool) -> Estimate:
        """Over the cycles that earlier tests have started, and the first life."""
        latest = np.ceil((times * (1 - 4 * EPSILON) - self._first) / self._interval) - 1
        phases = np.maximum(times - self._first - latest * self._interval, 0.0)
        count = self._reach if self._is_settled else min(self._reach, int(latest.max(initial=0)) + 1)
        steps, cycle = self._steps(count), self._cycle
        values, sizes = np.zeros((2, times.size)) if self._is_settled else self._first_life(times, latest, of_failures)
        for rows in np.array_split(np.arange(times.size), times.size * count // _NUMBERS_AT_ONCE + 1):
            weights = (
                np.full((rows.size, count), self._settled_chance)
                if self._is_settled
                else self._weights(latest[rows], count)
            )
            (own, tests), terms = np.nonzero(weights), np.zeros((2, *weights.shape))
            since = phases[rows][own] + steps[tests]
            if of_failures:
                with caught_warnings():
                    terms[:, own, tests] = cycle.law.pdf(since - cycle.shift)
            else:
                terms[:, own, tests] = np.array(cycle.fails_between(steps[tests], since)) + cycle.in_repair(since)
            values[rows] += (weights * terms[0]).sum(axis=1)
            sizes[rows] += (weights * terms.sum(axis=0)).sum(axis=1)
        return Estimate(values, 2 * cycle.error * sizes)

    def _weights(self, latest: Array, count: int) -> Array:
        tests = latest.astype(int)[:, None] - np.arange(count)
        return np.where(tests >= 0, self._finds(int(tests.max(initial=0)) + 1)[np.maximum(tests, 0)], 0.0)

    def _first_life(self, times: Array, latest: Array, of_failures: bool) -> Array:
        life, lost = self._part.life, self._part.failed_at_start
        if of_failures:
            return np.array([(1 - lost) * life.pdf(times)] * 2)
        tested = np.where(latest >= 0, self._first + latest * self._interval, 0.0)
        return np.asarray((1 - lost) * np.array(_between(life, tested, times)) + lost * (latest < 0))

    def unavailability(self, times: Array) -> Estimate:
        down = self._sums(times, of_failures=False)
        return Estimate(np.minimum(down.value, 1.0), down.error)

    def failure_frequency(self, times: Array) -> Estimate:
        return self._sums(times, of_failures=True)

    @functools.cached_property
    def _settled(self) -> "TestedPart":
        return TestedPart(self._part, self._cycle)

    def settled(self) -> PastFailure:
        return self._settled

    def _breaks(self) -> Array:
        return hard_times([self._part.life])
