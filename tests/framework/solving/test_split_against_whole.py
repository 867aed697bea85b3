"""Splitting a model into modules never changes its answer. STANDBY_MODELS sets how many are tried."""

import os
import random

import numpy as np
import pytest

import standby as sb
from checking import assert_right, part
from random_models import random_model
from standby.solving.solve import question

MODELS, BATCHES = int(os.environ.get("STANDBY_MODELS", "240")), 4


def by_markov_alone(model, metric):
    return question(metric)(sb.get_solver("markov").solve(model))


@pytest.mark.filterwarnings("ignore::standby.AccuracyWarning", "ignore::standby.ModelWarning")
@pytest.mark.parametrize("batch", range(BATCHES))
def test_auto_agrees_with_markov_on_the_whole(batch):
    metric, tried, seeds = sb.Unreliability([400, 2500]), 0, range(batch, MODELS, BATCHES)
    for seed in seeds:
        model = random_model(random.Random(seed), dynamic=seed % 5 > 0)
        if sb.get_solver("markov").check(model) is None:
            split, whole = sb.solve(model, metric), by_markov_alone(model, metric)
            assert np.all(np.abs(split.value - whole.value) <= split.error + whole.error + 1e-14), seed
            tried += 1
    assert tried > 0.9 * len(seeds)


def test_a_trigger_on_a_block_under_repair():
    train = sb.Series([part("pump", 1, repair=sb.Repair(sb.Exponential(rate=1)))], name="train")
    plant = sb.WithRules(sb.Parallel([train, part("other", 0.1)]), [sb.Trigger(part("surge", 1), [train])])
    assert_right(sb.solve(plant, sb.MTTF()), 10.170437089791927, truth_rtol=1e-14)
