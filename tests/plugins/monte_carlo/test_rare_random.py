"""On random reliable models, rare-event intervals cover the exact answer. STANDBY_RANDOM_MODELS sets how many."""

import contextlib
import itertools
import math
import os
import random
import warnings
from collections import Counter

import pytest
from scipy import stats

import standby as sb
from random_models import ReliableMaker, maintained_model

MODELS = int(os.environ.get("STANDBY_RANDOM_MODELS", "6"))
CHANCES = [sb.Unreliability(3100), sb.Unavailability(3100), sb.MeanUnavailability(3100), sb.Unavailability()]
METRICS = [*CHANCES, sb.MTTF(), sb.DesignLife(0.999)]
LAWS = ("exponential",) * 12 + ("erlang", "weibull", "lognormal")


def exact(model, metric):
    for solver in (sb.get_solver("markov", max_states=200, rtol=1e-4), sb.get_solver("renewal", rtol=1e-4)):
        with contextlib.suppress(sb.Unsupported):
            found = sb.solve(model, metric, solver)
            is_rare = found.value < 1e-4 if metric in CHANCES else 1e6 < found.value < math.inf
            return found if is_rare and found.error < 1e-3 * found.value else None
    return None


def verdicts():
    """Each model is asked one metric, and the metrics take turns."""
    seeds = itertools.count(1)
    for metric in itertools.cycle(METRICS):
        truth = None
        while truth is None:
            model = maintained_model(random.Random(seed := next(seeds)), ReliableMaker, laws=LAWS)
            truth = exact(model, metric)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", sb.AccuracyWarning)
            try:
                found = sb.solve(model, metric, "monte-carlo", rare_event="auto", seed=seed, max_events=10**8)
            except sb.Unsupported:
                yield "refused"
                continue
        miss = abs(found.value - truth.value) / (found.error + truth.error)
        print(seed, metric, f"{truth.value:.4g}: {found.value:.4g} ± {found.error:.2g}", *{w.message for w in caught})
        if caught:
            yield "warned, and covers" if miss <= 1 else "warned"
        else:
            # 2.5 times a 95% interval is 4.9 standard errors.
            yield (
                "wrong"
                if miss > 2.5
                else "misses"
                if miss > 1
                else "wide"
                if found.error > truth.value / 8
                else "covers"
            )


@pytest.mark.filterwarnings("ignore::standby.AccuracyWarning", "ignore::standby.ModelWarning")
def test_rare_event_intervals_cover():
    counts = Counter(itertools.islice(verdicts(), MODELS))
    print(counts)
    silent = counts["covers"] + counts["wide"] + counts["misses"]
    assert not counts["wrong"]
    assert silent - counts["misses"] >= stats.binom.ppf(0.01, silent, 0.95)
    assert counts["covers"] >= 0.75 * MODELS
