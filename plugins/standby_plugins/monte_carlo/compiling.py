"""Compiling a kernel once, and keeping it in numba's cache."""

import gc
import hashlib
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from standby_plugins.monte_carlo.layout import OPTIONS

_KERNEL_FILES = (
    *("layout", "pointers", "draws", "clocks", "watchers", "structure", "rules", "blocking", "agenda", "immortality"),
    *("lone_group", "kernel", "biasing", "pipeline"),
)


class _Compiling(event.Listener):  # type: ignore[misc]
    """Announces the compile, and rests the garbage collector, which would take a sixth of its time."""

    def __init__(self, dispatcher: Any, what: str) -> None:
        self._dispatcher, self._what, self._once = dispatcher, what, threading.Lock()
        self._collects = False

    def on_start(self, compiling: Any) -> None:
        if compiling.data["dispatcher"] is self._dispatcher and self._once.acquire(blocking=False):
            print(f"standby: compiling {self._what}, which takes some seconds the first time.", file=sys.stderr)
            self._collects = gc.isenabled()
            gc.disable()

    def on_end(self, compiling: Any) -> None:
        if compiling.data["dispatcher"] is self._dispatcher and self._collects:
            self._collects = False
            gc.enable()


def entry_point(make: Callable[[int], Any], what: str) -> Any:
    """`make` gives the function to compile, which must close over the number that it is given.

    numba notices a change to a function's own file alone, but it also keys its cache on what a function closes over.
    """
    sources = b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in _KERNEL_FILES)
    function = make(int(hashlib.sha256(sources).hexdigest()[:12], 16))
    try:
        # If the package's folder is read-only, numba falls back on the user's cache folder.
        dispatcher = numba.njit(**OPTIONS, nogil=True, cache=True)(function)
    except RuntimeError:
        dispatcher = numba.njit(**OPTIONS, nogil=True)(function)
    event.register("numba:compile", _Compiling(dispatcher, what))
    return dispatcher
