import math

import numpy as np
import pytest

import standby as sb
from checking import EXACT, assert_right, part

SOLVERS = ["auto", *EXACT]
UNSURE = part("a", failed_at_start=0.2)
# Each has the life of UNSURE: alone, as a module among others, and in a group.
SAME_LIFE = [
    UNSURE,
    sb.Series([UNSURE, part("b", 0)]),
    sb.Standby(UNSURE, [part("b", failed_at_start=1)]),
]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("system", SAME_LIFE)
@pytest.mark.parametrize(
    ("metric", "truth"),
    [
        (sb.Reliability([0, 500]), 0.8 * np.exp([0, -0.5])),
        (sb.Unreliability([0, 500]), 1 - 0.8 * np.exp([0, -0.5])),
        (sb.Density([0, 500]), 8e-4 * np.exp([0, -0.5])),
        (sb.HazardRate([0, 500]), [1e-3, 1e-3]),
        (sb.MTTF(), 800),
        (sb.StandardDeviation(), 1000 * math.sqrt(1.6 - 0.64)),
        (sb.MeanResidualLife([0, 500]), [1000, 1000]),
        (sb.DesignLife([0.9, 0.5]), [0, 1000 * math.log(1.6)]),
    ],
)
def test_every_metric_allows_for_the_step_at_zero(system, solver, metric, truth):
    assert_right(sb.solve(system, metric, solver), truth, truth_rtol=1e-15)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("system", [part("a", failed_at_start=1), sb.Standby(part("a", failed_at_start=1), [])])
def test_a_system_that_is_surely_down(system, solver):
    lasted, mean, spread = sb.solve(system, [sb.Reliability([0, 5]), sb.MTTF(), sb.StandardDeviation()], solver)
    assert (*lasted.value, mean.value, spread.value) == (0, 0, 0, 0)


@pytest.mark.parametrize("life", [sb.Exponential(rate=0.001), sb.Weibull(scale=1000, shape=2)])
def test_causes_count_the_failures_at_the_start(life):
    system = sb.Series([sb.Component("a", life, failed_at_start=0.2), sb.Component("b", life)])
    assert_right(sb.solve(system, sb.FailureModes()), {"a": 0.6, "b": 0.4})


@pytest.mark.parametrize("method", ["auto", "ode"])
def test_a_failed_spare_is_hidden_before_a_failed_primary_calls(method):
    system = sb.Standby(part("a", failed_at_start=0.5), [part("b", failed_at_start=0.3)], sb.Switch(0.1))
    found = sb.solve(system, sb.FailureModes(), "markov", method=method)
    assert_right(found, {"switch": 0.07, "standby_failure": 0.3, "exhausted": 0.63}, truth_rtol=1e-15)


def test_like_spares_are_counted():
    first, *rest = part("u", 1, failed_at_start=0.25).copies(30)
    assert_right(sb.solve(sb.Standby(first, rest), sb.MTTF(), "markov", max_states=100), 22.5)


def test_no_law_can_be_down_at_the_start():
    with pytest.raises(sb.Unsupported, match="may be down at the start"):
        sb.lifetime(UNSURE)
    assert sb.lifetime(sb.Parallel([UNSURE, part("b")])).mean() == pytest.approx(1400)
