"""The simulator and the state graph read the dynamic rules apart, so each is a witness to the other."""

import random

import pytest

import standby as sb
from random_models import random_model

TIMES = [0, 300, 1500]
METRICS = [sb.Unreliability(TIMES), sb.MTTF(), sb.FailureModes(), sb.StateProbabilities(TIMES), sb.ChanceOfVisiting()]


def compared(seed, most=4):
    laws = ("exponential",) * 4 + ("erlang",) * (seed % 4 == 0)
    model = random_model(random.Random(seed), dynamic=True, laws=laws, most=most)
    solvers = [sb.get_solver("laplace", max_states=25), sb.get_solver("markov", max_states=150)]
    if solvers[1].check(model):
        return None
    simulation = sb.get_solver("monte-carlo", samples=20_000, seed=seed, max_events=10**8)
    return sb.compare(model, METRICS, [*solvers, simulation])


@pytest.mark.parametrize("first", range(0, 80, 20))
def test_the_three_solvers_agree(first):
    comparisons = {seed: comparison for seed in range(first, first + 20) if (comparison := compared(seed))}
    assert len(comparisons) >= 8
    for seed, comparison in comparisons.items():
        assert not any(result.failure for result in comparison.results.values()), (seed, comparison)
        assert comparison.agree, (seed, comparison)
