"""A plugin for standby: the central-limit approximation for many cold spares, and a metric."""

import math

import attrs
from scipy.special import ndtr

import standby as sb
from standby.extend import hookimpl


class NormalSum(sb.Solution):
    """The sum of many lives, taken as normal."""

    def __init__(self, laws):
        self.centre = self.time_scale = sum(law.mean() for law in laws)
        self.spread = math.sqrt(sum(law.var() for law in laws))
        # Berry and Esseen bound the error of the curve by the third absolute moments, which the fourth bound.
        third = sum(math.sqrt(law.var() * fourth_central_moment(law)) for law in laws)
        self.bound = 0.56 * third / self.spread**3

    def reliability(self, times):
        return sb.Estimate(ndtr((self.centre - times) / self.spread), self.bound)

    def mean(self):
        return sb.Estimate(self.centre, 1e-10 * self.centre)

    def standard_deviation(self):
        return sb.Estimate(self.spread, 1e-10 * self.spread)


def fourth_central_moment(law):
    return sum(math.comb(4, k) * law.moment(k) * (-law.mean()) ** (4 - k) for k in range(5))


@attrs.frozen(kw_only=True)
class CentralLimit(sb.Solver):
    """The normal approximation for a standby group with many cold spares."""

    name = "clt"
    fewest: int = 10

    def check(self, system):
        if not isinstance(system, sb.Standby) or len(system.units) < self.fewest:
            return f"it needs a standby group of {self.fewest} or more units"
        if system.switch != sb.Switch():
            return "it needs a perfect switch"
        for unit in system.units:
            # Comparing with a plain component refuses every other setting, even one that is added later.
            if not isinstance(unit, sb.Component) or unit != sb.Component(unit.name, unit.life):
                return f"{unit.label!r} is not a plain cold component"
            if math.isinf(unit.life.moment(4)):
                return f"the life of {unit.label!r} has too heavy a tail"
        return None

    def solve(self, system):
        return NormalSum([unit.life for unit in system.units])


class Variation(sb.Metric):
    """The standard deviation of the life, as a share of its mean."""

    key = "variation"

    def evaluate(self, solution):
        mean, spread = solution.mean(), solution.standard_deviation()
        if math.isinf(mean.value):
            raise sb.Unsupported("the mean life is infinite")
        ratio = spread.value / mean.value
        return sb.Estimate(ratio, (spread.error + ratio * mean.error) / mean.value)


@hookimpl
def standby_solvers():
    return [CentralLimit]


@hookimpl
def standby_metrics():
    return [Variation]
