"""What a solver knows of a system that goes on after it has failed."""

import functools
import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from standby.base.arrays import EPSILON, Array
from standby.base.errors import Unsupported
from standby.numerics.quadrature import NO_BREAKS, RTOL, running_integrals, with_breaks
from standby.numerics.timetable import Timetable
from standby.solving.estimate import Estimate


class PastFailure:
    """The half of `Solution` that `Solver.solve_past_failure` fills in.

    `unavailability` and `failure_frequency` give every figure over a span, and `settled` those of the long run.
    """

    # The first time and the interval of each test. The curves may jump there, and give the value just before.
    tests: frozenset[tuple[Fraction, Fraction]] = frozenset()
    # How closely the curves are integrated over a span.
    _area_rtol = RTOL

    def unavailability(self, times: Array) -> Estimate:
        raise Unsupported("it gives no availability at a time")

    def availability(self, times: Array) -> Estimate:
        """Override it to keep the digits of small values."""
        down = self.unavailability(times)
        return Estimate(1 - down.value, down.error + EPSILON * (down.value > 0))

    def failure_frequency(self, times: Array) -> Estimate:
        """The rate at which the system goes down."""
        raise Unsupported("it gives no frequency of failure")

    def mean_availability(self, times: Array) -> Estimate:
        return self._mean(self.availability, times)

    def mean_unavailability(self, times: Array) -> Estimate:
        return self._mean(self.unavailability, times)

    def expected_failures(self, times: Array) -> Estimate:
        return self._area(self.failure_frequency, times)

    def settled(self) -> "PastFailure":
        """The curves that these tend to. They are level, or repeat with the `tests`."""
        raise Unsupported("it gives no long run")

    def long_run_availability(self) -> Estimate:
        return self._long_run("availability")

    def long_run_unavailability(self) -> Estimate:
        return self._long_run("unavailability")

    def long_run_frequency(self) -> Estimate:
        return self._long_run("failure_frequency")

    def mean_time_between_failures(self) -> Estimate:
        frequency = self.long_run_frequency()
        return _ratio(Estimate(1.0, 0.0), frequency) if frequency.value or frequency.error else Estimate(math.inf, 0.0)

    def mean_up_time(self) -> Estimate:
        return _ratio(self.long_run_availability(), self.long_run_frequency())

    def mean_down_time(self) -> Estimate:
        return _ratio(self.long_run_unavailability(), self.long_run_frequency())

    def _breaks(self) -> Array:
        """Times at which the curve is known to have a jump or a kink. They save the search for them."""
        return NO_BREAKS

    def _mean(self, curve: Callable[[Array], Estimate], times: Array) -> Estimate:
        area, first, later = self._area(curve, times), curve(np.zeros(1)), times > 0
        spans = np.where(later, times, 1.0)
        values = np.where(later, np.minimum(area.value / spans, 1.0), first.value)
        return Estimate(values, np.where(later, area.error / spans, first.error))

    def _area(self, curve: Callable[[Array], Estimate], times: Array) -> Estimate:
        if not (later := times[times > 0]).size:
            return Estimate(np.zeros_like(times), np.zeros_like(times))
        first, last = float(later.min()), float(later.max())
        # A curve that starts as a power of time needs panels that narrow towards zero. A rate may be infinite there.
        is_rate = curve == self.failure_frequency
        rungs = last * 0.25 ** np.arange(
            math.ceil(math.log(last / first, 4)) + (12 if is_rate or times.size > 1 else 2)
        )
        tests = Timetable(sorted(self.tests)).times(0.0, last) if self.tests else NO_BREAKS
        edges = with_breaks(np.r_[0.0, rungs, later], np.r_[tests, self._breaks()])
        integrand = functools.partial(_pair, curve, first * 1e-100 * is_rate)
        values, errors = running_integrals(integrand, edges, times, self._area_rtol)
        return Estimate(values[0], errors[0])

    def _long_run(self, name: str) -> Estimate:
        curve = getattr(self.settled(), name)
        if not self.tests:
            level: Estimate = curve(np.ones(1))
            return level.map(lambda held: float(np.ravel(held)[0]))
        timetable, found = Timetable(sorted(self.tests)), []
        for start, end in ((float(start), float(end)) for start, end in timetable.windows()):
            edges = with_breaks(np.array([start, end]), timetable.times(start, end))
            # At the window's start, the value just after any test there is wanted.
            area = running_integrals(functools.partial(_pair, curve, start + 16 * EPSILON * end), edges, edges[-1:])
            found.append(np.ravel(area) / (end - start))
        value, error = timetable.average(*np.array(found).T)
        return Estimate(float(value), float(error))


def _pair(curve: Callable[[Array], Estimate], earliest: float, times: Array) -> tuple[Array, Array]:
    found = curve(np.maximum(times, earliest))
    return found.value, found.error + np.zeros_like(times)


def _ratio(share: Estimate, frequency: Estimate) -> Estimate:
    if not frequency.value:
        if frequency.error:
            return Estimate(math.nan, math.inf)
        raise Unsupported("failures cease in the long run, so spells in service and outages have no mean length")
    value, least = share.value / frequency.value, frequency.value - frequency.error
    return Estimate(value, (share.error + value * frequency.error) / least + EPSILON * value if least > 0 else math.inf)


class Level(PastFailure):
    """Curves that do not change: the long run of a system with no tests."""

    def __init__(self, values: Array, errors: Array) -> None:
        """Each holds the availability, the unavailability and the frequency of failure."""
        self._values, self._errors = values, errors

    def _level(self, row: int, times: Array) -> Estimate:
        return Estimate(np.full_like(times, self._values[row]), np.full_like(times, self._errors[row]))

    def availability(self, times: Array) -> Estimate:
        return self._level(0, times)

    def unavailability(self, times: Array) -> Estimate:
        return self._level(1, times)

    def failure_frequency(self, times: Array) -> Estimate:
        return self._level(2, times)
