"""The chance of a rare failure of one module, by importance sampling whose bias is learnt by cross-entropy."""

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np

from standby import Unsupported
from standby.extend import Array, progress, warn
from standby_plugins.monte_carlo.estimates import intervals
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.reach import can_fail
from standby_plugins.monte_carlo.rare_events.learning import (
    FEWEST_EFFECTIVE,
    USUAL_WORK,
    effective,
    first_plans,
    learnt,
)
from standby_plugins.monte_carlo.simulation import Simulation

_FIRST, _MOST = 20_000, 5_000_000
# Work is counted in events times clocks, of which a core does some twenty million in a second.
_WORK_PER_BATCH = 200_000
_MOST_EVENTS = 1_000_000
# The error that it settles for, where the usual precision would cost much more work.
_TOLERABLE = 0.06
_FEW, _MANY_CHANCES = 10, 100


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
            self._check_finds_failures()
            self._improve(precision, USUAL_WORK)
            self._improve(precision if insists else _TOLERABLE, (30 if insists else 6) * USUAL_WORK)
        if self._lives.size and effective(np.exp(self._log_weights - self._log_weights.max())) < FEWEST_EFFECTIVE:
            warn(f"a few histories carry nearly all the weight at the time {horizon:g}, so the error may be too small")

    def chance(self, time: float, level: float = 0.95) -> tuple[float, float]:
        """Of a failure by then, and its error. That is infinite if too few histories bear on it."""
        logs = self._log_weights[self._lives <= time]
        if logs.size < _FEW:
            return float(np.exp(logs).sum() / self.count), math.inf
        weights, counts = (
            np.append(np.exp(logs - logs.max()), 0.0),
            np.append(np.ones(logs.size), self.count - logs.size),
        )
        value, error = intervals.mean(weights, counts, level)
        is_sound = time >= self.horizon or effective(weights) >= FEWEST_EFFECTIVE
        return value * math.exp(logs.max()), error * math.exp(logs.max()) if is_sound else math.inf

    def relative_error(self, time: float) -> float:
        value, error = self.chance(time)
        return error / value if value else math.inf

    def _check_finds_failures(self) -> None:
        """Failures at the start share one bias, which does nothing for the few that matter among very many."""
        wiring = self._simulation.wiring
        chances = sum(part.failed_at_start > 0 for part in wiring.components.values())
        if self._lives.size < _FEW and chances > _MANY_CHANCES and can_fail(wiring, at_once=True):
            raise Unsupported(
                f"{self._lives.size} of {self.count:,} biased histories failed, since the bias cannot pick out "
                f"the sets that matter among {chances:,} failures at the start; give samples in the millions"
            )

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
