"""Fitting the bias to pilot histories, by cross-entropy."""

from typing import Any

import numpy as np

from standby.extend import Array
from standby_plugins.monte_carlo.model import layout as k

# In events times clocks: about three seconds.
USUAL_WORK = 60_000_000
# With fewer histories that count than this, their spread says little about the error.
FEWEST_EFFECTIVE = 50
_PILOT, _MOST_ROUNDS, _ENOUGH_TO_LEARN_FROM = 2000, 30, 60
# Pilot histories have numbers of their own, so the bias is independent of the histories that it is used on.
_PILOT_NUMBERS = 1 << 50


def effective(weights: Array) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def _tempered(logs: Array) -> tuple[Array, bool]:
    """The weights to the highest power at which enough histories still count, and whether that is one."""
    for power in 0.7 ** np.arange(40):
        weights = np.exp(power * (logs - logs.max()))
        if effective(weights) >= min(_ENOUGH_TO_LEARN_FROM, logs.size / 3):
            break
    return weights / weights.sum(), bool(power == 1 and logs.size > 3 * _ENOUGH_TO_LEARN_FROM)


def _refitted(job: Any, seen: Any, picks: Array, weights: Array) -> Any:
    total = {name: weights @ seen[name] for name in seen.dtype.names}
    plans = job.plans.copy()
    with np.errstate(all="ignore"):
        centre = total["logits"] / total["forced"]
        # A logistic law's standard deviation is 1.81 times its width. A little more keeps the weights bounded.
        width = np.sqrt(np.maximum(total["squares"] / total["forced"] - centre**2, 0.0)) / 1.6
        fits = {
            "forcing": (np.clip(total["taken"] / total["offered"], 0.02, 0.97), "offered"),
            "shaped": (np.clip(total["shaped"] / total["forced"], 0.1, 0.9), "forced"),
            "centre": (np.clip(centre, -100, 30), "forced"),
            "width": (np.clip(width, 0.02, 10), "forced"),
            "guided": (np.clip(total["guided"] / total["forced"], 0.1, 0.9), "forced"),
            "stretch": (np.clip(total["stretch"] / total["repairs"], 1, 30), "repairs"),
        }
        if not job.plans[0]["shaped"]:
            # The first failure's time is to stay even.
            fits["shaped"][0][0] = 0.0
        for name, (fit, basis) in fits.items():
            # A level that few histories reached is moved little.
            own = weights[:, None] * seen[basis]
            evidence = np.nan_to_num(own.sum(axis=0) ** 2 / (own**2).sum(axis=0))
            plans[name] += 0.8 * evidence / (evidence + 8) * np.nan_to_num(fit - plans[name])
    likings = weights @ picks
    return job._replace(
        plans=plans, likings=0.3 * job.likings / job.likings.sum() + 0.7 * likings / (likings.sum() or 1)
    )


def first_plans() -> Any:
    plans = np.zeros(k.LEVELS, k.PLAN)
    plans["forcing"], plans["shaped"], plans["width"] = 0.5, 0.5, 1.0
    plans["guided"], plans["stretch"] = 0.6, 1.5
    return plans


def learnt(job: Any) -> tuple[Any, float]:
    """The job with its bias fitted to the failed histories, until their weights are even; and the work of one."""
    steady, count, spent = 0, 50, 0.0
    for turn in range(_MOST_ROUNDS):
        results, events, bias = job.run(_PILOT_NUMBERS + turn * _PILOT, count, learns=True)
        work = events / count * (4 + job.model.clocks)
        spent += work * count
        failed = np.isfinite(results).all(axis=1)
        if failed.sum() >= 5 and turn:
            weights, is_whole = _tempered(results[failed, 1])
            job = _refitted(job, bias.seen[failed], bias.picks[failed], weights)
            steady += is_whole
        elif turn:
            job.plans["forcing"] = (job.plans["forcing"] + 0.97) / 2
        # Where parts fail only at the start, there is nothing to learn.
        if steady == 3 or spent > USUAL_WORK or (turn and not bias.seen["forced"].any()):
            break
        count = int(min(max(2e6 / work, 200), _PILOT))
    return job, work
