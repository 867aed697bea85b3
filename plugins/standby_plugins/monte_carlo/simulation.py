"""Running the kernel on all cores, within a budget of events."""

import functools
import secrets
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np

from standby import System, Unsupported
from standby.extend import Array, StateNames, Wiring, features

Result = TypeVar("Result")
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


class Simulation:
    """One model and one seed. History number i is the same however, wherever and whenever it is run."""

    def __init__(self, system: System, seed: int | None, threads: int | None, max_events: int) -> None:
        self.wiring, self.features = Wiring.of(system), features(system)
        self.seed = secrets.randbits(32) if seed is None else seed
        self.max_events, self._threads = min(max_events, 2**62), threads
        self._key = np.random.SeedSequence(self.seed).generate_state(1, np.uint64)[0]

    @functools.cached_property
    def names(self) -> StateNames:
        return StateNames(self.wiring)

    @functools.cached_property
    def encoding(self) -> Any:
        from standby_plugins.monte_carlo.encoding import Encoding

        return Encoding(self.wiring)

    def work_per_history(self, count: int, horizon: float) -> float:
        """From a few histories. Refuses soon if `count` of them would pass the budget."""
        pilot = min(_PILOT, count)
        batch = self.run(0, pilot, horizon, budget=2 * self.max_events * pilot // count)
        each = batch.work / batch.lives.size
        if batch.lives.size < pilot or each * count > self.max_events:
            raise TooManyEvents(
                f"a history takes about {each:.2g} events, so {count:,} of them would pass "
                f"max_events={self.max_events:,}; lower samples, or raise that limit"
            )
        return each

    def run(self, first: int, count: int, horizon: float, budget: int | None = None, log_size: int = 0) -> Batch:
        from standby_plugins.monte_carlo.kernel import kernel
        from standby_plugins.monte_carlo.layout import TOO_LONG

        world = self.encoding.world(log_size)
        lives, endings = np.empty(count), np.empty(count, dtype=np.int32)
        longest, budget = max(self.max_events // 200, 1000), min(budget or self.max_events, self.max_events)
        done, events, _ = kernel()(world, self._key, first, lives, endings, float(horizon), longest, budget)
        if endings[done - 1] == TOO_LONG:
            raise TooManyEvents(
                f"a history was still going after {longest:,} events, a 200th of max_events: "
                "the system fails too rarely for its histories to be run to the end"
            )
        logged = int(world.run["logged"][0])
        if logged > log_size:
            return self.run(first, count, horizon, budget, logged)
        return Batch(lives[:done], endings[:done], events + done * self.encoding.clocks, world.log[:logged])

    def batches(
        self, first: int, end: int, horizon: float, digest: Callable[[Batch], Result], logged: bool = False
    ) -> Iterator[Result]:
        """The digests of the histories from `first` to `end`, in order. Short batches keep Ctrl-C prompt."""
        import numba

        each = self.work_per_history(end, horizon)
        size = max(1, int(_WORK_PER_BATCH / (4 if logged else 1) / each))

        def job(start: int) -> tuple[int, Result]:
            count = min(size, end - start)
            batch = self.run(start, count, horizon, log_size=int(8 * each * count) * logged)
            return batch.work, digest(batch)

        threads = self._threads or numba.get_num_threads()
        starts, work = iter(range(first, end, size)), 0
        pending: deque[Future[tuple[int, Result]]] = deque()
        pool = ThreadPoolExecutor(threads)
        try:
            while True:
                while len(pending) < 2 * threads and (start := next(starts, None)) is not None:
                    pending.append(pool.submit(job, start))
                if not pending:
                    return
                done, result = pending.popleft().result()
                if (work := work + done) > self.max_events:
                    raise TooManyEvents(f"the histories took more than max_events={self.max_events:,} events")
                yield result
        finally:
            pool.shutdown(cancel_futures=True)
