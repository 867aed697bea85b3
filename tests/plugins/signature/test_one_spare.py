"""One spare in any structure, warm or called early, against other methods. STANDBY_RANDOM_MODELS sets how many."""

import math
import os
import random

import numpy as np
import pytest

import standby as sb
from checking import assert_right

SEEDS = range(int(os.environ.get("STANDBY_RANDOM_MODELS", "10")))
METRICS = [sb.Unreliability([0.2, 1.1]), sb.MTTF()]


def random_model(draw, law):
    places = [sb.Component(name, law()) for name in "abcd"[: draw.randint(2, 4)]]
    aging, switch = draw.choice(["none", "partial", "full"]), sb.Switch(fail_on_demand=draw.choice([0, 0.1]))
    spare = sb.Component(
        "spare", law(), dormancy=draw.choice([0.2, 1]), aging=aging, fail_to_start=draw.choice([0, 0.1])
    )
    if draw.random() < 0.25:
        return sb.Series([sb.Standby(place, [spare], switch) for place in places])
    structure = draw.choice([sb.KOutOfN, sb.Consecutive])(draw.randint(1, len(places)), places)
    return sb.SparePool(structure, [spare], switch, activation=draw.choice(["late", "immediate", 2]))


@pytest.mark.parametrize("seed", SEEDS)
def test_random_models_with_constant_rates(seed):
    draw = random.Random(seed)
    system = random_model(draw, lambda: sb.Exponential(rate=draw.uniform(0.3, 2)))
    for found, truth in zip(*(sb.solve(system, METRICS, name) for name in ("signature", "markov")), strict=True):
        assert_right(found, truth.value, truth_rtol=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_models_that_wear(seed):
    draw = random.Random(seed)
    system = random_model(draw, lambda: sb.Weibull(scale=draw.uniform(0.5, 2), shape=draw.uniform(0.8, 3)))
    simulated = sb.solve(system, METRICS, "monte-carlo", samples=200_000, seed=seed)
    for found, other in zip(sb.solve(system, METRICS, "signature"), simulated, strict=True):
        assert np.all(np.abs(found.value - other.value) <= 2.3 * other.error)


def test_a_spare_that_holds_for_a_fixed_time():
    generator = sb.Component("generator", sb.Weibull(scale=1000, shape=2))
    supply = sb.Standby(generator, [sb.Component("battery", sb.Fixed(duration=8))])
    assert_right(sb.solve(supply, sb.Reliability(508), "signature"), math.exp(-0.25))
