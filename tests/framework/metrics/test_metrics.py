"""Every curve metric against SciPy's gamma law, which three cold units follow."""

import math

import attrs
import numpy as np
import pytest
from scipy import stats

import standby as sb
from checking import assert_right, part
from standby.extend import TimeMetric

TRIO = sb.Standby(part("a"), part("s").copies(2))
LIFE = stats.gamma(3, scale=1000)
TIMES = np.array([1500.0, 4000.0])
TRUTHS = [
    (sb.Reliability(TIMES), LIFE.sf(TIMES)),
    (sb.Unreliability(TIMES), LIFE.cdf(TIMES)),
    (sb.Density(TIMES), LIFE.pdf(TIMES)),
    (sb.HazardRate(TIMES), LIFE.pdf(TIMES) / LIFE.sf(TIMES)),
    (sb.MTTF(), 3000),
    (sb.StandardDeviation(), LIFE.std()),
    (sb.MeanResidualLife(TIMES), 3000 * stats.gamma.sf(TIMES, 4, scale=1000) / LIFE.sf(TIMES) - TIMES),
    (sb.DesignLife([0.99, 0.5, 0.01]), LIFE.isf([0.99, 0.5, 0.01])),
    (sb.InterquartileRange(), LIFE.ppf(0.75) - LIFE.ppf(0.25)),
]


class OnlyACurve(sb.Solution):
    def reliability(self, times):
        return sb.Estimate(LIFE.sf(times), 1e-15 * LIFE.sf(times))


class CurveSolver(sb.Solver):
    name = "curve"

    def check(self, system):
        return None

    def solve(self, system):
        return OnlyACurve()


SOLVERS = {
    "laplace": "laplace",
    "markov": "markov",
    "ode": sb.get_solver("markov", method="ode"),
    "monte-carlo": sb.get_solver("monte-carlo", samples=400_000, seed=1),
    "a solver that gives only a curve": CurveSolver(),
}


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_curve_metric(solver):
    estimates = sb.solve(TRIO, [metric for metric, _ in TRUTHS], SOLVERS[solver])
    for estimate, (_, truth) in zip(estimates, TRUTHS, strict=True):
        assert_right(estimate, truth, truth_rtol=1e-14)


def test_every_curve_metric_of_a_plain_law():
    component = sb.Component("a", sb.Gamma(shape=3, scale=1000))
    for metric, truth in TRUTHS:
        assert_right(sb.solve(component, metric), truth, truth_rtol=1e-14)


def test_a_solution_refuses_what_it_does_not_know():
    with pytest.raises(sb.Unsupported, match="curve cannot give FailureModes: it does not tell the causes"):
        sb.solve(TRIO, sb.FailureModes(), CurveSolver())


@attrs.frozen
class Odds(TimeMetric):
    def at(self, solution, times):
        lasted = solution.reliability(times)
        return sb.Estimate(lasted.value / (1 - lasted.value), lasted.error / (1 - lasted.value) ** 2)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_new_metric_works_with_every_solver(solver):
    assert_right(sb.solve(TRIO, Odds(3000), SOLVERS[solver]), LIFE.sf(3000) / LIFE.cdf(3000), truth_rtol=1e-14)


@pytest.mark.parametrize("solver", ["laplace", "markov", "ode", "monte-carlo"])
def test_a_system_that_may_never_fail(solver):
    system = sb.Standby(part("a"), [part("s", 0)], sb.Switch(0.4))
    lasting = [sb.MTTF(), sb.StandardDeviation(), sb.MeanResidualLife(10), sb.DesignLife(0.5), sb.InterquartileRange()]
    *infinite, early, late = sb.solve(system, [*lasting, sb.DesignLife(0.8), sb.Reliability(1e9)], SOLVERS[solver])
    assert [estimate.value for estimate in infinite] == [math.inf] * 5
    assert_right(early, 1000 * math.log(2))
    assert_right(late, 0.6)


def test_a_law_is_conditioned_where_its_reliability_underflows():
    component = sb.Component("a", sb.Weibull(scale=1, shape=2))
    hazard, left = sb.solve(component, [sb.HazardRate(1e4), sb.MeanResidualLife(1e4)])
    assert_right(hazard, 2e4)
    assert_right(left, (1 - 0.5e-8) / 2e4, truth_rtol=1e-15)


def test_a_value_that_is_lost_to_underflow_is_nan_and_warns():
    with pytest.warns(sb.AccuracyWarning, match=r"markov has no value for HazardRate\(1000000000\)"):
        assert math.isnan(sb.solve(TRIO, sb.HazardRate(1e9), "markov").value)
