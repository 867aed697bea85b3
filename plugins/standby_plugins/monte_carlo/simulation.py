"""Running the kernel in batches, within a budget of events."""

import contextlib
import functools
import secrets
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from standby import System, Unsupported
from standby.extend import Array, StateNames, Wiring, features, progress
from standby_plugins.monte_carlo.workers import Workers

_WORK_PER_BATCH = 400_000
_PILOT = 200


class TooManyEvents(Unsupported):
    pass


class Batch(NamedTuple):
    lives: Array
    endings: Any
    # Events, and the draws that start each history.
    work: int
    log: Any

    def tally(self) -> dict[int, int]:
        lowest = int(self.endings.min())
        if lowest == self.endings.max():
            return {lowest: self.endings.size}
        counts = np.bincount(self.endings - lowest)
        return {int(ending) + lowest: int(counts[ending]) for ending in np.flatnonzero(counts)}


class Job(NamedTuple):
    """All that a worker needs, as plain arrays and numbers. No law and no model has to be pickled."""

    model: Any
    key: Any
    horizon: float
    max_events: int

    def run(self, first: int, count: int, log_size: int = 0, budget: int | None = None, longest: int = 0) -> Batch:
        from standby_plugins.monte_carlo.kernel.lifetimes import kernel
        from standby_plugins.monte_carlo.model.layout import TOO_LONG

        world = self.model.world(log_size)
        lives, endings = np.empty(count), np.empty(count, dtype=np.int32)
        longest = longest or min(max(self.max_events // 200, 1000), 10**8)
        budget = min(budget or self.max_events, self.max_events)
        done, events, _ = kernel()(world, self.key, first, lives, endings, float(self.horizon), longest, budget)
        if endings[done - 1] == TOO_LONG:
            raise TooManyEvents(
                f"a history was still going after {longest:,} events (the option max_events): "
                "the system fails too rarely for its histories to be run to the end"
            )
        logged = int(world.run["logged"][0])
        if logged > log_size:
            return self.run(first, count, logged, budget)
        return Batch(lives[:done], endings[:done], events + done * self.model.clocks, world.log[:logged])


class Simulation:
    """One model and one seed. History number i is the same however, wherever and whenever it is run."""

    def __init__(self, system: System, seed: int | None, workers: Workers, max_events: int) -> None:
        self.system, self.wiring, self.features = system, Wiring.of(system), features(system)
        self.seed = secrets.randbits(32) if seed is None else seed
        self.max_events, self.workers = min(max_events, 2**62), workers
        self.key = np.random.SeedSequence(self.seed).generate_state(1, np.uint64)[0]

    @functools.cached_property
    def names(self) -> StateNames:
        return StateNames(self.wiring)

    @functools.cached_property
    def model(self) -> Any:
        from standby_plugins.monte_carlo.encoding import encoded

        return encoded(self.wiring)

    def can_end_by(self, times: Array) -> Any:
        return (times > 0) | ("failed_at_start" in self.features)

    def job(self, horizon: float) -> Job:
        return Job(self.model, self.key, horizon, self.max_events)

    def work_per_history(self, count: int, horizon: float) -> float:
        """From a few histories. Refuses soon if `count` of them would pass the budget."""
        pilot, work, done = min(_PILOT, count), 0, 0
        allowed = 2 * self.max_events * pilot // count
        # The kernel comes back often, so that Ctrl-C is heard.
        while done < pilot and work <= allowed:
            batch = self.job(horizon).run(done, pilot - done, budget=_WORK_PER_BATCH)
            work, done = work + batch.work, done + batch.lives.size
        if done < pilot or work / done * count > self.max_events:
            raise TooManyEvents(
                f"a history takes about {work / done:.2g} events, so {count:,} of them would pass "
                f"max_events={self.max_events:,}; lower samples, or raise that limit"
            )
        return work / done

    def batches(self, first: int, end: int, horizon: float, logged: bool = False) -> Iterator[Batch]:
        """The histories from `first` to `end`, in order."""
        each = self.work_per_history(end, horizon)
        size = max(1, int(_WORK_PER_BATCH * (0.25 if logged else 4 if self.workers.are_remote else 1) / each))
        starts, log_size, work = range(first, end, size), int(8 * each * size) * logged, 0
        results = self.workers.map(
            self.job(horizon).run, ((start, min(size, end - start), log_size) for start in starts)
        )
        with progress(f"simulating {end:,} histories", end - first) as advance, contextlib.closing(results):
            for batch in results:
                if (work := work + batch.work) > self.max_events:
                    raise TooManyEvents(f"the histories took more than max_events={self.max_events:,} events")
                yield batch
                advance(batch.lives.size)
