"""Running tasks on this machine's threads or on any executor, with the results in order."""

import contextlib
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, TypeVar

Result = TypeVar("Result")
_IN_FLIGHT_ON_AN_EXECUTOR = 32


class Workers:
    def __init__(self, threads: int | None, executor: Executor | None) -> None:
        self._executor = executor
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        limit = os.environ.get("NUMBA_NUM_THREADS", "").strip()
        self._threads = threads or (limit.isdecimal() and int(limit)) or cores
        self._in_flight = 2 * self._threads if threads or not executor else _IN_FLIGHT_ON_AN_EXECUTOR

    @property
    def are_remote(self) -> bool:
        return self._executor is not None

    def map(self, task: Callable[..., Result], arguments: Iterable[tuple[Any, ...]]) -> Generator[Result, None, None]:
        """Only a few tasks are out at a time, so memory stays small and Ctrl-C leaves little to wait for."""
        pending: deque[Future[Result]] = deque()
        with contextlib.ExitStack() as stack:
            pool = self._executor or stack.enter_context(ThreadPoolExecutor(self._threads))
            stack.callback(lambda: [future.cancel() for future in pending])
            for each in arguments:
                pending.append(pool.submit(task, *each))
                if len(pending) >= self._in_flight:
                    yield _awaited(pending)
            while pending:
                yield _awaited(pending)


def _awaited(pending: deque[Future[Result]]) -> Result:
    # Short waits, so that a time budget or Ctrl-C can end even a wait for a cluster that has no workers.
    while True:
        try:
            pending[0].exception(timeout=0.2)
        except TimeoutError:
            continue
        return pending.popleft().result()
