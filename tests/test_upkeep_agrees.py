"""On random maintained models the two engines agree, and splitting changes nothing. STANDBY_MODELS sets how many."""

import contextlib
import os
import random

import attrs
import numpy as np
import pytest

import standby as sb
from random_models import maintained_model
from standby.solving.solve import question
from standby.solving.states.symmetry import Symmetry
from standby.systems import recovery
from standby.systems.wiring import Wiring

MODELS, BATCHES = int(os.environ.get("STANDBY_MODELS", "72")), 4
TIMES = [400, 3100]
METRICS = [sb.Unavailability(TIMES), sb.MeanUnavailability(TIMES), sb.ExpectedFailures(TIMES), sb.Unreliability(TIMES)]
MARKOV = sb.get_solver("markov", max_states=400)


def whole(model, metrics):
    past, life = MARKOV.solve_past_failure(recovery.past_failure(model)), MARKOV.solve(model)
    return [question(metric)(past if metric.past_failure else life) for metric in metrics]


def differences(seed):
    model = maintained_model(random.Random(seed), laws=("exponential",) * 30 + ("erlang",))
    *exact, long_run = whole(model, [*METRICS, sb.Unavailability()])
    simulated = sb.solve(model, METRICS, "monte-carlo", samples=30_000, seed=seed, threads=1)
    split = sb.solve(model, [*METRICS, sb.Unavailability()], seed=seed)
    pairs = [*zip(exact, simulated, strict=True), *zip([*exact, long_run], split, strict=True)]
    # 2.5 times a 95% interval is 4.9 standard errors.
    return [
        (seed, other.solver, other.metric)
        for truth, other in pairs
        if np.any(np.abs(other.value - truth.value) > 2.5 * other.error + truth.error + 1e-13)
    ]


@pytest.mark.filterwarnings("ignore::standby.AccuracyWarning", "ignore::standby.ModelWarning")
@pytest.mark.parametrize("batch", range(BATCHES))
def test_the_engines_and_the_split_agree(batch):
    found, left = [], MODELS // BATCHES
    # Nearly half of the models are too large for so few states, or have no long run.
    for seed in range(batch, 4 * MODELS, BATCHES):
        with contextlib.suppress(sb.Unsupported):
            found += differences(seed)
            left -= 1
        if not left:
            break
    assert (found, left) == ([], 0)


def unmerged(_, wiring):
    pools = {node: group for node, group in wiring.groups.items() if isinstance(group, sb.SparePool)}
    places = {node: list(range(len(pool.units) - len(pool.spares))) for node, pool in pools.items()}
    return Symmetry([[node] for node in wiring.components], places, {})


def merging_changes(seed, monkeypatch):
    model = maintained_model(random.Random(seed), laws=("exponential",))
    if all(len(peers) == 1 for peers in Symmetry.of(Wiring.of(model)).peers):
        return False
    metrics = [sb.Unavailability(1500), sb.Unreliability(1500)]
    with monkeypatch.context() as patch:
        patch.setattr(Symmetry, "of", classmethod(unmerged))
        plain = whole(attrs.evolve(model), metrics)
    merged = whole(model, metrics)
    return any(abs(a.value - b.value) > a.error + b.error + 1e-13 for a, b in zip(plain, merged, strict=True))


@pytest.mark.filterwarnings("ignore::standby.AccuracyWarning", "ignore::standby.ModelWarning")
def test_counting_like_parts_changes_nothing(monkeypatch):
    changed = []
    for seed in [534, 939, *range(3 * MODELS)]:
        with contextlib.suppress(sb.Unsupported):
            changed += [seed] * merging_changes(seed, monkeypatch)
    assert changed == []
