"""What must hold for any model."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import standby as sb
from random_models import random_model

SEEDS = st.integers(0, 10**6)
ANY_LAWS = ("exponential", "erlang", "weibull", "lognormal")


def metrics(unit=1.0):
    times = [100 * unit, 1000 * unit]
    return [sb.MTTF(), sb.Unreliability(times), sb.StateProbabilities(times), sb.FailureModes()]


@settings(max_examples=60)
@given(SEEDS, st.sampled_from([("exponential",), ("exponential", "exponential", "erlang")]))
def test_the_three_solvers_agree(seed, laws):
    model = random_model(random.Random(seed), laws=laws, most=4)
    solvers = [sb.get_solver("laplace", max_states=40), sb.get_solver("markov", max_states=400), "monte-carlo"]
    if solvers[0].check(model) and "erlang" in laws:
        return
    comparison = sb.compare(model, metrics(), solvers, samples=20_000, seed=seed)
    assert not any(result.failure for result in comparison.results.values())
    assert comparison.agree or solvers[1].check(model), comparison


@settings(max_examples=15)
@given(SEEDS, st.sampled_from([1e-9, 1e9]), st.sampled_from(["laplace", "markov", "monte-carlo"]))
def test_the_time_unit_changes_nothing(seed, unit, solver):
    laws, options = (ANY_LAWS, {"samples": 2000, "seed": 1}) if solver == "monte-carlo" else (("exponential",), {})
    plain, scaled = (random_model(random.Random(seed), unit=u, laws=laws, most=3) for u in (1, unit))
    if sb.get_solver(solver).check(plain):
        return
    before = sb.solve(plain, [*metrics(), sb.DesignLife(0.9)], solver, **options)
    after = sb.solve(scaled, [*metrics(unit), sb.DesignLife(0.9)], solver, **options)
    for one, other, factor in zip(before, after, [unit, 1, 1, 1, unit], strict=True):
        values = [np.array([figure.value for figure in estimate.figures()]) for estimate in (one, other)]
        assert values[1] == pytest.approx(factor * values[0], rel=1e-9, abs=0)


@settings(max_examples=100)
@given(SEEDS, st.sampled_from([".toml", ".json"]))
def test_saving_and_loading_gives_an_equal_model(tmp_path_factory, seed, suffix):
    model = random_model(random.Random(seed), laws=ANY_LAWS, most=12)
    path = tmp_path_factory.mktemp("saved") / f"model{suffix}"
    sb.save(model, path)
    assert sb.load(path) == model
