"""A lone component with any laws, whose failure is found only by its tests.

Each test that finds it failed starts a cycle of a repair and a life, so the chances of that obey a renewal equation
over the tests.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from standby import Component, Estimate, Solution, Unsupported
from standby.extend import Array, PastFailure, exact, integrate
from standby.extend.numerics import EPSILON, Indices, hard_times, with_breaks
from standby_plugins.renewal.cycle import Cycle, Exact

# The work grows with the square of the count of tests, and this many take some seconds.
_MOST_TESTS = 100_000
_NUMBERS_AT_ONCE = 500_000
# The long run's sum over earlier tests becomes an integral from where the fourth differences of the cycle's
# survival are below this. It is looked for from so many tests on.
_SMOOTH, _FEWEST_SUMMED = 1e-9, 64
# That of a law's mean, which may be an integral.
_MEANS_ERROR = 1e-11
# So many of a cycle's kinks are listed for the integrals, which find any others by halving.
_KINKS_LISTED = 8


class _Tested(Solution):
    def __init__(self, part: Component, cycle: Cycle) -> None:
        assert part.inspection
        self._part, self._cycle = part, cycle
        self._first, self._interval = part.inspection.start, part.inspection.interval
        first, interval = exact(self._first), exact(self._interval)
        # A fixed repair ends so long after each test, and the curves then jump as they do at one.
        kinks = {(first + exact(kink)) % interval or interval for kink in cycle.kinks[:_KINKS_LISTED].tolist()}
        self.tests = frozenset((time, interval) for time in (first, *kinks))
        # Cycles that started more tests ago have ended.
        self._reach = math.ceil(min(cycle.longest / self._interval, 1e18)) + 1

    def _steps(self, count: int) -> Array:
        if count > _MOST_TESTS:
            raise Unsupported(f"it would have to go through more than {_MOST_TESTS:,} tests")
        return self._interval * np.arange(count, dtype=float)

    def _since_a_test(self, times: Array) -> tuple[Array, Array]:
        """The number of the latest test before each time, and the time since."""
        latest = np.ceil((times * (1 - 4 * EPSILON) - self._first) / self._interval) - 1
        return latest, np.maximum(times - self._first - latest * self._interval, 0.0)

    def _down(self, tested: Array, now: Array) -> Array:
        """For a cycle that has these ages at the latest test and now."""
        return self._cycle.between(tested, now) + self._cycle.in_repair(now)

    def _rate(self, _: Array, now: Array) -> Array:
        return self._cycle.density(now)

    def _over_cycles(
        self, term: Callable[[Array, Array], Array], phases: Array, count: int, weights: Callable[[Indices], Array]
    ) -> Array:
        """The sum, and its error, over the cycles that the last `count` tests have started."""
        steps, sums = self._steps(count), np.zeros((2, phases.size))
        for rows in np.array_split(np.arange(phases.size), phases.size * count // _NUMBERS_AT_ONCE + 1):
            chances = weights(rows)
            own, tests = np.nonzero(chances)
            terms = term(steps[tests], phases[rows][own] + steps[tests]) * chances[own, tests]
            sums[:, rows] = [np.bincount(own, each, rows.size) for each in terms]
        return sums


class TestedPart(_Tested):
    def __init__(self, part: Component) -> None:
        super().__init__(part, Cycle(part))
        self._life, self._sound = Exact(part.life), 1 - part.failed_at_start
        self._found, self._found_error = np.zeros(0), 0.0

    def _finds(self, count: int) -> Array:
        """The chance that each test finds a failure."""
        if self._found.size < count:
            steps = self._steps(count)
            times = self._first + steps
            found = self._sound * self._life.between(np.r_[0.0, times[:-1]], times)[0]
            found[0] += self._part.failed_at_start
            again, errors = self._cycle.between(steps[:-1], steps[1:])[:, : self._reach]
            for test in range(1, count):
                earlier = min(test, again.size)
                found[test] += found[test - earlier : test] @ again[:earlier][::-1]
            # What a cycle's law misses is missed again in each cycle.
            self._found, self._found_error = found, (errors.sum() + count * EPSILON) * (1 + found.sum())
        return self._found

    def _sums(self, term: Callable[[Array, Array], Array], times: Array, first_life: Array) -> Estimate:
        latest, phases = self._since_a_test(times)
        last = max(int(latest.max(initial=0)), 0)
        found, count = self._finds(last + 1), min(self._reach, last + 1)

        def weights(rows: Indices) -> Array:
            tests = latest[rows].astype(int)[:, None] - np.arange(count)
            return np.where(tests >= 0, found[np.maximum(tests, 0)], 0.0)

        values, errors = self._over_cycles(term, phases, count, weights)
        return Estimate(values + first_life[0], errors + first_life[1] + values * self._found_error)

    def unavailability(self, times: Array) -> Estimate:
        latest = self._since_a_test(times)[0]
        tested = np.where(latest >= 0, self._first + latest * self._interval, 0.0)
        first_life = self._sound * self._life.between(tested, times)
        first_life += np.outer([1, EPSILON], self._part.failed_at_start * (latest < 0))
        down = self._sums(self._down, times, first_life)
        return Estimate(np.minimum(down.value, 1.0), down.error)

    def failure_frequency(self, times: Array) -> Estimate:
        return self._sums(self._rate, times, self._sound * self._life.density(times))

    def expected_failures(self, times: Array) -> Estimate:
        """Each cycle that has ended is one failure, so no rate is needed."""
        values, errors = self._sound * self._life.between(0 * times, times)
        for row, latest in enumerate(self._since_a_test(times)[0].astype(int)):
            if latest >= 0:
                found, ages = self._finds(latest + 1)[: latest + 1], times[row] - self._first - self._steps(latest + 1)
                ended, error = self._cycle.between(0 * ages, ages) @ found
                values[row] += ended
                errors[row] += error + ended * self._found_error
        return Estimate(values, errors)

    @functools.cached_property
    def _long_run_part(self) -> "_Settled":
        return _Settled(self._part, self._cycle)

    def settled(self) -> PastFailure:
        if self._long_run_part.keeps_step():
            raise Unsupported("its cycles all last a multiple of several tests, so it may keep step with other parts")
        return self._long_run_part

    def long_run_availability(self) -> Estimate:
        return self._long_run_part.long_run_availability()

    def long_run_unavailability(self) -> Estimate:
        return self._long_run_part.long_run_unavailability()

    def long_run_frequency(self) -> Estimate:
        return Estimate(*(self._long_run_part.finding / self._interval).tolist())

    def _breaks(self) -> Array:
        return hard_times([self._part.life])


class _Settled(_Tested):
    """Every test finds a failure with the same chance."""

    def __init__(self, part: Component, cycle: Cycle) -> None:
        super().__init__(part, cycle)
        if not math.isfinite(cycle.mean):
            raise Unsupported("a law in it may never end, or has no mean")
        self._count, self._roughness = _FEWEST_SUMMED, 0.0
        while self._count < self._reach:
            if (steps := self._steps(self._count + 1)[self._count // 2 :])[0] > cycle.smooth_from:
                self._roughness = np.abs(np.diff(cycle.lasts(steps)[0], 4)).max()
                if self._roughness + cycle.in_repair(steps[:1])[0, 0] < _SMOOTH:
                    break
            self._count *= 2
        if self._count >= self._reach:
            self._count, self._roughness = self._reach, 0.0
        # By the midpoint rule, the terms that are not summed are an integral from here on.
        self._rest = self._interval * (self._count - 0.5)

    def settled(self) -> PastFailure:
        return self

    def keeps_step(self) -> bool:
        steps = self._steps(self._count + 1)
        chances, errors = self._cycle.between(steps[:-1], steps[1:])
        return self._count == self._reach and np.gcd.reduce(np.flatnonzero(chances > errors) + 1) > 1

    @functools.cached_property
    def finding(self) -> Array:
        """That chance, which is one over the mean count of tests in a cycle, and its error."""
        cycle, interval = self._cycle, self._interval
        tests, error = cycle.lasts(self._steps(self._count)).sum(axis=1)
        if self._count < self._reach:
            edges = with_breaks(np.append(0.0, self._rest * 0.25 ** np.arange(20)), cycle.kinks)
            (area,), (area_error,) = integrate(lambda times: tuple(cycle.lasts(times)), edges)
            slope = cycle.between(np.array([self._rest - interval / 2]), np.array([self._rest + interval / 2]))[0, 0]
            tests += (cycle.mean - area) / interval - slope / 24
            error += (area_error + _MEANS_ERROR * cycle.mean) / interval + self._count * self._roughness
        return np.array([1 / tests, error / tests**2])

    def _rest_at(self, phases: Array, bend: Array | float) -> Array:
        """The cycle's survival where the integral starts, less `bend` times Euler and Maclaurin's next term."""
        before, here, after = (self._cycle.lasts(self._rest + phases + step * self._interval) for step in (-1, 0, 1))
        return np.array([here[0] - bend * (before[0] - 2 * here[0] + after[0]) / 24, 2 * here[1]])

    def _sums(self, term: Callable[[Array, Array], Array], phases: Array, rest: Array, unit: Array | float) -> Estimate:
        """`rest` times `unit` stands for the terms that are not summed."""
        values, errors = self._over_cycles(term, phases, self._count, lambda rows: np.ones((rows.size, self._count)))
        if self._count < self._reach:
            values, errors = values + unit * rest[0], errors + unit * (rest[1] + self._roughness)
            errors += self._cycle.in_repair(np.array([self._rest]))[0, 0] * self._count * (term == self._down)
        chance, error = self.finding
        return Estimate(chance * values, chance * errors + error * values)

    def unavailability(self, times: Array) -> Estimate:
        phases = self._since_a_test(times)[1]
        shares = phases / self._interval
        down = self._sums(self._down, phases, self._rest_at(phases / 2, 1 - shares**2), shares)
        return Estimate(np.minimum(down.value, 1.0), down.error)

    def failure_frequency(self, times: Array) -> Estimate:
        phases = self._since_a_test(times)[1]
        return self._sums(self._rate, phases, self._rest_at(phases, 1.0), 1 / self._interval)
