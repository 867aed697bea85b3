"""Progress bars on a terminal, for work that has turned out to be long."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

from standby.base.errors import printable

_PATIENCE = 1.5


class _Board:
    """One live display for all the work that is under way. It appears late, so that quick work shows nothing."""

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        self.bars = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
        self._timer = threading.Timer(_PATIENCE, self.bars.start)
        self._timer.daemon = True
        self._timer.start()

    def close(self) -> None:
        self._timer.cancel()
        self._timer.join()
        if self.bars.live.is_started:
            self.bars.stop()


_boards: list[_Board] = []
_lock = threading.Lock()


@contextlib.contextmanager
def progress(description: str, total: float | None = None) -> Iterator[Callable[[float], Any]]:
    """Gives a function to call with each further amount that is done. With no `total`, the bar only shows life."""
    if not getattr(sys.stderr, "isatty", bool)():
        yield lambda _: None
        return
    with _lock:
        if not _boards:
            _boards.append(_Board())
        bars = _boards[0].bars
        task = bars.add_task(printable(description, keep=""), total=total)
    try:
        yield lambda amount: bars.advance(task, amount)
    finally:
        with _lock:
            bars.remove_task(task)
            if not bars.tasks:
                _boards.pop().close()
