"""The chance of a rare failure of one module, by importance sampling whose bias is learnt by cross-entropy."""

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np

from standby import Unsupported
from standby.extend import Array, progress, warn
from standby_plugins.monte_carlo.estimates import intervals
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.simulation import Simulation

_PILOT = 2000
_MOST_ROUNDS = 30
_ENOUGH_TO_LEARN_FROM = 60
_FIRST, _MOST = 20_000, 5_000_000
_WORK_PER_BATCH, _USUAL_WORK = 200_000, 60_000_000
_MOST_EVENTS = 1_000_000
_FEWEST_EFFECTIVE = 50
_TOLERABLE = 0.06
# Pilot histories have numbers of their own, so the bias is independent of the histories that it is used on.
_PILOT_NUMBERS = 1 << 50


class _Job(NamedTuple):
    model: Any
    key: Any
    horizon: float
    plans: Any
    likings: Array

    def run(self, first: int, count: int, learns: bool = False) -> tuple[Array, int, Any]:
        """Each history's life and log weight, the events of all, and what each did."""
        from standby_plugins.monte_carlo.rare_events.biasing import biased_kernel

        world, rows, results = self.model.world(), count if learns else 1, np.empty((count, 2))
        world.run["most_events"] = _MOST_EVENTS
        risks = np.zeros(self.model.clocks, k.RISK)
        risks["liking"] = self.likings
        bias = k.Bias(risks, self.plans, np.zeros((rows, k.LEVELS), k.SEEN), np.zeros((rows, risks.size)))
        events = biased_kernel()(world, self.model.world(), self.key, first, bias, results, self.horizon)[0]
        if events < 0:
            raise Unsupported(f"a history takes more than {_MOST_EVENTS:,} events to reach the time {self.horizon:g}")
        return results, events, bias if learns else None


class Weighted:
    """Biased histories up to one horizon. They also tell of earlier times, ever less precisely."""

    def __init__(
        self, simulation: Simulation, horizon: float, samples: int | None, precision: float, insists: bool
    ) -> None:
        self._simulation, self.horizon = simulation, horizon
        job = _Job(simulation.model, simulation.key, float(horizon), first_plans(), np.ones(simulation.model.clocks))
        self.count, self._lives, self._log_weights = 0, np.empty(0), np.empty(0)
        with progress("learning which failures matter"):
            self._job, self._work = learnt(job)
        self._run(samples or _FIRST)
        if not samples:
            self._improve(precision, _USUAL_WORK)
            self._improve(precision if insists else _TOLERABLE, (30 if insists else 6) * _USUAL_WORK)
        if self._lives.size and _effective(np.exp(self._log_weights - self._log_weights.max())) < _FEWEST_EFFECTIVE:
            warn(f"a few histories carry nearly all the weight at the time {horizon:g}, so the error may be too small")

    def chance(self, time: float, level: float = 0.95) -> tuple[float, float]:
        """Of a failure by then, and its error. That is infinite if too few histories bear on it."""
        logs = self._log_weights[self._lives <= time]
        if logs.size < 10:
            return float(np.exp(logs).sum() / self.count), math.inf
        weights, counts = (
            np.append(np.exp(logs - logs.max()), 0.0),
            np.append(np.ones(logs.size), self.count - logs.size),
        )
        value, error = intervals.mean(weights, counts, level)
        is_sound = time >= self.horizon or _effective(weights) >= _FEWEST_EFFECTIVE
        return value * math.exp(logs.max()), error * math.exp(logs.max()) if is_sound else math.inf

    def relative_error(self, time: float) -> float:
        value, error = self.chance(time)
        return error / value if value else math.inf

    def _improve(self, precision: float, work: float) -> None:
        most = int(min(work / self._work, _MOST))
        while self.count < most and (reached := self.relative_error(self.horizon)) > precision:
            self._run(min(int(self.count * min(max(1.1 * min(reached / precision, 4) ** 2, 1.5), 10)), most))

    def _run(self, end: int) -> None:
        size = max(1, int(_WORK_PER_BATCH / self._work))
        tasks = ((start, min(size, end - start)) for start in range(self.count, end, size))
        found = [np.c_[self._lives, self._log_weights]]
        with (
            progress(f"simulating {end:,} biased histories", end - self.count) as advance,
            contextlib.closing(self._simulation.workers.map(self._job.run, tasks)) as batches,
        ):
            for results, _, _ in batches:
                found.append(results[np.isfinite(results).all(axis=1)])
                advance(len(results))
        (self._lives, self._log_weights), self.count = np.concatenate(found).T, end


def _effective(weights: Array) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def _tempered(logs: Array) -> tuple[Array, bool]:
    """The weights to the highest power at which enough histories still count, and whether that is one."""
    for power in 0.7 ** np.arange(40):
        weights = np.exp(power * (logs - logs.max()))
        if _effective(weights) >= min(_ENOUGH_TO_LEARN_FROM, logs.size / 3):
            break
    return weights / weights.sum(), bool(power == 1 and logs.size > 3 * _ENOUGH_TO_LEARN_FROM)


def _refitted(job: _Job, seen: Any, picks: Array, weights: Array) -> _Job:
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
        }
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
        if steady == 3 or spent > _USUAL_WORK:
            break
        count = int(min(max(2e6 / work, 200), _PILOT))
    return job, work
