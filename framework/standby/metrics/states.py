"""Metrics of the states that a system passes through, and of how it ends. Their values are dicts."""

import attrs

from standby.base import checks
from standby.base.arrays import Array
from standby.metrics.points import TimeMetric
from standby.solving.estimate import Estimate
from standby.solving.faults import an_estimate
from standby.solving.solution import Solution
from standby.solving.solver import Metric


@attrs.frozen
class StateProbabilities(TimeMetric):
    """The chance of being in each state at `t`. The state "failed" is the system's failure."""

    key = "state_probabilities"
    bounds = (0, 1)

    def at(self, solution: Solution, times: Array) -> Estimate:
        return solution.state_probabilities(times)


@attrs.frozen
class ChanceOfVisiting(Metric):
    """The chance that each state is ever entered."""

    key = "chance_of_visiting"
    bounds = (0, 1)

    def evaluate(self, solution: Solution) -> Estimate:
        return an_estimate(solution.chance_of_visiting(), "chance_of_visiting()").map(float)


@attrs.frozen
class FailureModes(Metric):
    """Each cause's share of the failures. For a plant, a key also names the part that brought it down.

    With `t`, only the failures by that time count.
    """

    key = "failure_modes"
    bounds = (0, 1)
    t: float | None = attrs.field(
        default=None, converter=checks.plain, validator=attrs.validators.optional(checks.positive)
    )

    def evaluate(self, solution: Solution) -> Estimate:
        if self.t is not None:
            found = an_estimate(solution.failure_modes_by(self.t), "failure_modes_by()").map(float)
            return attrs.evolve(found, at=(float(self.t),))
        return an_estimate(solution.failure_modes(), "failure_modes()").map(float)
