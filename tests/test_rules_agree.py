"""The simulator and the state graph read the dynamic rules apart, so each is a witness to the other."""

import random

import pytest

import standby as sb
from random_models import random_model

TIMES = [0, 300, 1500]
CURVES = [sb.Unreliability(TIMES), sb.StateProbabilities(TIMES)]
METRICS = [*CURVES, sb.MTTF(), sb.FailureModes(), sb.ChanceOfVisiting()]


def assert_agree(seeds, metrics, laws):
    exact, compared = [sb.get_solver("laplace", max_states=15), sb.get_solver("markov", max_states=60)], 0
    for seed in seeds:
        model = random_model(random.Random(seed), dynamic=True, laws=laws, most=3)
        if exact[1].check(model):
            continue
        simulation = sb.get_solver("monte-carlo", samples=10_000, seed=seed, max_events=10**7)
        comparison = sb.compare(model, metrics, [*exact, simulation])
        assert not any(result.failure for result in comparison.results.values()), (seed, comparison)
        assert comparison.agree, (seed, comparison)
        compared += 1
    assert compared >= len(seeds) / 3


@pytest.mark.parametrize("first", range(0, 80, 20))
def test_the_three_solvers_agree(first):
    assert_agree(range(first, first + 20), METRICS, ("exponential",))


def test_they_agree_where_rates_vary():
    assert_agree(range(100, 120), CURVES, ("exponential",) * 4 + ("erlang", "weibull"))
