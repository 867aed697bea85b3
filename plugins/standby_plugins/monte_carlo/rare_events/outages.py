"""Totals over runs of biased cycles, for the long run and the mean life of a system that rarely fails."""

import contextlib
from typing import Any, NamedTuple

import numpy as np

from standby import Unsupported
from standby.extend import Array, progress, warn
from standby_plugins.monte_carlo.estimates import intervals
from standby_plugins.monte_carlo.estimates.long_run import RUNS, WARM_UP, Totals
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.losses import memory
from standby_plugins.monte_carlo.rare_events.importance_sampling import first_plans, learnt
from standby_plugins.monte_carlo.simulation import Simulation

_FIRST, _USUAL_WORK, _USUAL_PRECISION = 500, 150_000_000, 0.02


class _Cycles(NamedTuple):
    model: Any
    key: Any
    warm_up: float
    goes_on: bool
    plans: Any
    likings: Array

    def cycles(self, number: int, count: int, learns: bool = False) -> tuple[Array, int, Any]:
        from standby_plugins.monte_carlo.rare_events.cycles import cycles_kernel

        world, rows, results = self.model.world(goes_on=self.goes_on), count if learns else 1, np.empty((count, 4))
        world.run["most_events"] = 3_000_000 + 1000 * count
        risks = np.zeros(self.model.clocks, k.RISK)
        risks["liking"] = self.likings
        bias = k.Bias(risks, self.plans, np.zeros((rows, k.LEVELS), k.SEEN), np.zeros((rows, risks.size)))
        events = cycles_kernel()(world, self.model.world(), self.key, number, bias, results, self.warm_up)[0]
        if events < 0:
            raise Unsupported("it does not keep coming back to a state with no repair under way")
        return results, events, bias

    def run(self, first: int, count: int, learns: bool = False) -> tuple[Array, int, Any]:
        """In the form that the bias is learnt from: a finite life marks a cycle with an outage."""
        results, events, bias = self.cycles(first, count, learns)
        return np.c_[np.where(results[:, 3] > 0, 0.0, np.inf), results[:, 1]], events, bias

    def totals(self, number: int, count: int) -> Array:
        results, events, _ = self.cycles(number, count)
        lengths, logs, down, failures = results.T
        weights = np.exp(np.minimum(logs, 700.0))
        scores = weights * failures
        return np.array([lengths.sum(), weights @ down, scores.sum(), np.count_nonzero(scores), scores.max(), events])


def biased_totals(simulation: Simulation, samples: int | None, goes_on: bool, factor: float = 1.0) -> Totals:
    model, warm_up = simulation.model, float(WARM_UP * memory(simulation.wiring))
    with progress("learning which failures matter"):
        job = learnt(_Cycles(model, simulation.key, warm_up, goes_on, first_plans(), np.ones(model.clocks)))[0]
    count = max(int(factor * (samples or 0)) // RUNS, _FIRST)
    while True:
        results = simulation.workers.map(job.totals, ((number, count) for number in range(RUNS)))
        with progress(f"simulating {RUNS * count:,} biased cycles"), contextlib.closing(results):
            time, down, failures, seen, largest, events = np.array(list(results)).T
        found = [intervals.ratio(part, time, 0.95) for part in (down, failures) if part.any()]
        shortfall = max((error / value for value, error in found), default=np.inf) * factor**0.5 / _USUAL_PRECISION
        room = factor * _USUAL_WORK / (events.sum() * (4 + model.clocks))
        if samples or shortfall <= 1 or room < 2:
            break
        count = int(count * min(max(1.3 * min(shortfall, 10) ** 2, 2), room))
    if seen.any() and failures.sum() < 10 * largest.max():
        warn("a few cycles carry nearly all the weight, so the error may be too small")
    return {"time": time, "down": down, "up": time - down, "failures": failures, "seen": seen}
