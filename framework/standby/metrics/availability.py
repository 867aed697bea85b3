"""Metrics of a system that goes on past its first failure."""

import math

import attrs

from standby.base.arrays import Array
from standby.metrics.points import TimeMetric, at_points, each, frozen_points
from standby.solving.estimate import Estimate
from standby.solving.solution import Solution
from standby.solving.solver import Metric

_times_or_none = attrs.validators.optional(each("a finite time, zero or more", lambda time: time >= 0))


@attrs.frozen
class Availability(Metric):
    """The chance that the system is up at `t`. With no `t`, its long-run share of the time."""

    key = "availability"
    bounds = (0, 1)
    past_failure = True
    t: float | tuple[float, ...] | None = attrs.field(default=None, converter=frozen_points, validator=_times_or_none)

    def evaluate(self, solution: Solution) -> Estimate:
        return solution.long_run_availability() if self.t is None else at_points(self.t, solution.availability)


@attrs.frozen
class Unavailability(Metric):
    """The chance that the system is down at `t`, with its own digits. With no `t`, its long-run share of the time."""

    key = "unavailability"
    bounds = (0, 1)
    past_failure = less_is_better = True
    t: float | tuple[float, ...] | None = attrs.field(default=None, converter=frozen_points, validator=_times_or_none)

    def evaluate(self, solution: Solution) -> Estimate:
        return solution.long_run_unavailability() if self.t is None else at_points(self.t, solution.unavailability)


@attrs.frozen
class MeanAvailability(TimeMetric):
    """The share of the time until `t` that the system is up."""

    key = "mean_availability"
    bounds = (0, 1)
    past_failure = True

    def at(self, solution: Solution, times: Array) -> Estimate:
        return solution.mean_availability(times)


@attrs.frozen
class MeanUnavailability(TimeMetric):
    """The share of the time until `t` that the system is down: IEC 61508's PFDavg."""

    key = "mean_unavailability"
    bounds = (0, 1)
    past_failure = less_is_better = True

    def at(self, solution: Solution, times: Array) -> Estimate:
        return solution.mean_unavailability(times)


@attrs.frozen
class ExpectedFailures(TimeMetric):
    """The mean count of times that the system goes down by `t`. Being down at the start is not one."""

    key = "expected_failures"
    bounds = (0, math.inf)
    past_failure = less_is_better = True

    def at(self, solution: Solution, times: Array) -> Estimate:
        return solution.expected_failures(times)


@attrs.frozen
class MeanUpTime(Metric):
    """The mean length of a spell in service, in the long run."""

    key = "mean_up_time"
    bounds = (0, math.inf)
    past_failure = True

    def evaluate(self, solution: Solution) -> Estimate:
        return solution.mean_up_time()


@attrs.frozen
class MeanDownTime(Metric):
    """The mean length of an outage, in the long run."""

    key = "mean_down_time"
    bounds = (0, math.inf)
    past_failure = less_is_better = True

    def evaluate(self, solution: Solution) -> Estimate:
        return solution.mean_down_time()


@attrs.frozen
class MTBF(Metric):
    """The mean time from one failure of the system to the next, the outage included, in the long run."""

    key = "mtbf"
    bounds = (0, math.inf)
    past_failure = True

    def evaluate(self, solution: Solution) -> Estimate:
        return solution.mean_time_between_failures()
