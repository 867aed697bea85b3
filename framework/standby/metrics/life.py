"""Metrics of the system's lifetime."""

import math

import attrs

from standby.base.arrays import Array
from standby.metrics.points import TimeMetric, at_points, each, frozen_points
from standby.solving.estimate import Estimate
from standby.solving.faults import an_estimate
from standby.solving.solution import Solution
from standby.solving.solver import Metric


@attrs.frozen
class Reliability(TimeMetric):
    """The chance that the system has not failed by `t`."""

    key = "reliability"
    bounds = (0, 1)

    def at(self, solution: Solution, times: Array) -> Estimate:
        return solution.reliability(times)


@attrs.frozen
class Unreliability(TimeMetric):
    """The chance that the system has failed by `t`, with its own digits however small it is."""

    key = "unreliability"
    less_is_better = True
    bounds = (0, 1)

    def at(self, solution: Solution, times: Array) -> Estimate:
        return solution.unreliability(times)


@attrs.frozen
class Density(TimeMetric):
    """The probability density of the system's life at `t`."""

    key = "density"
    less_is_better = True
    bounds = (0, math.inf)

    def at(self, solution: Solution, times: Array) -> Estimate:
        return solution.density(times)


@attrs.frozen
class HazardRate(TimeMetric):
    """The failure rate at `t` of a system that has lasted until then."""

    key = "hazard_rate"
    less_is_better = True
    bounds = (0, math.inf)

    def at(self, solution: Solution, times: Array) -> Estimate:
        return solution.hazard_rate(times)


@attrs.frozen
class MeanResidualLife(TimeMetric):
    """The mean life that is left to a system that has lasted until `t`."""

    key = "mean_residual_life"
    bounds = (0, math.inf)

    def at(self, solution: Solution, times: Array) -> Estimate:
        return solution.mean_residual_life(times)


@attrs.frozen
class MTTF(Metric):
    """The mean time to failure. It is infinite if the system may never fail."""

    key = "mttf"
    bounds = (0, math.inf)

    def evaluate(self, solution: Solution) -> Estimate:
        return an_estimate(solution.mean(), "mean()").map(float)


@attrs.frozen
class StandardDeviation(Metric):
    """The standard deviation of the system's life."""

    key = "standard_deviation"
    bounds = (0, math.inf)

    def evaluate(self, solution: Solution) -> Estimate:
        return an_estimate(solution.standard_deviation(), "standard_deviation()").map(float)


@attrs.frozen
class DesignLife(Metric):
    """The time at which the reliability has fallen to `reliability`: 0.9 gives the B10 life, 0.5 the median."""

    key = "design_life"
    bounds = (0, math.inf)
    reliability: float | tuple[float, ...] = attrs.field(
        converter=frozen_points, validator=each("a number between 0 and 1", lambda level: 0 < level < 1)
    )

    def evaluate(self, solution: Solution) -> Estimate:
        return at_points(self.reliability, solution.design_life)


@attrs.frozen
class InterquartileRange(Metric):
    """The span of time in which the middle half of the systems fail."""

    key = "interquartile_range"
    bounds = (0, math.inf)

    def evaluate(self, solution: Solution) -> Estimate:
        return an_estimate(solution.interquartile_range(), "interquartile_range()").map(float)


@attrs.frozen
class B10(Metric):
    """The time by which a tenth of the systems have failed."""

    key = "b10"
    bounds = (0, math.inf)

    def evaluate(self, solution: Solution) -> Estimate:
        return attrs.evolve(at_points(0.9, solution.design_life), at=())
