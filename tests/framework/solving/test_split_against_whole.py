"""Splitting a model into modules never changes its answer. STANDBY_MODELS sets how many are tried."""

import os
import random
from itertools import count, islice

import numpy as np
import pytest

import standby as sb
from checking import assert_right, part
from random_models import random_model
from standby.solving.solve import question

MODELS, BATCHES = int(os.environ.get("STANDBY_MODELS", "240")), 4
# A larger chain takes seconds, and has no feature that the small ones lack.
MARKOV = sb.get_solver("markov", max_states=5000)


@pytest.mark.filterwarnings("ignore::standby.AccuracyWarning", "ignore::standby.ModelWarning")
@pytest.mark.parametrize("batch", range(BATCHES))
def test_auto_agrees_with_markov_on_the_whole(batch):
    metric = sb.Unreliability([400, 2500])
    drawn = ((seed, random_model(random.Random(seed), dynamic=seed % 5 > 0)) for seed in count(batch, BATCHES))
    for seed, model in islice((pair for pair in drawn if MARKOV.check(pair[1]) is None), MODELS // BATCHES):
        whole, split = question(metric)(MARKOV.solve(model)), sb.solve(model, metric)
        assert np.all(np.abs(split.value - whole.value) <= split.error + whole.error + 1e-14), seed
    assert seed < 1.25 * MODELS + BATCHES


def test_a_trigger_on_a_block_under_repair():
    train = sb.Series([part("pump", 1, repair=sb.Repair(sb.Exponential(rate=1)))], name="train")
    plant = sb.WithRules(sb.Parallel([train, part("other", 0.1)]), [sb.Trigger(part("surge", 1), [train])])
    assert_right(sb.solve(plant, sb.MTTF()), 10.170437089791927, truth_rtol=1e-14)
