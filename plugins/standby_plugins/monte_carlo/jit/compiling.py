"""Compiling a kernel once, and keeping it in numba's cache."""

import contextlib
import functools
import gc
import hashlib
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import intrinsic

from standby_plugins.monte_carlo.jit.pipeline import PIPELINE

Function = TypeVar("Function", bound=Callable[..., Any])

# The kernel allocates nothing, so it can do without reference counts.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_COMPILING = threading.RLock()
# Full collections would take a sixth of a compile's time, and none at all would add 50 MB to its peak.
_YOUNG_GARBAGE_ONLY = (20_000, 10**6, 10**6)


@contextlib.contextmanager
def jit_enabled() -> Iterator[None]:
    """The kernel cannot run as plain Python, so NUMBA_DISABLE_JIT must not apply to it."""
    with _COMPILING:
        was_disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = was_disabled


@jit_enabled()
def compiled(function: Function, inline: bool = False) -> Function:
    dispatcher = numba.njit(**OPTIONS, no_cpython_wrapper=True, forceinline=inline, pipeline_class=PIPELINE)(function)
    resolve = dispatcher.get_call_template
    # numba would compile a function anew for each constant and each width of integer that it is called with.
    dispatcher.get_call_template = lambda args, keywords: resolve(tuple(map(_widened, args)), keywords)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    return compiled(function, inline=True)


def _widened(argument: Any) -> Any:
    plain = numba.types.unliteral(argument)
    return numba.types.int64 if plain == numba.types.int32 else plain


class _Compiling(event.Listener):  # type: ignore[misc]
    """Announces the compile, and eases the garbage collector while it lasts."""

    def __init__(self, dispatcher: Any, what: str) -> None:
        self._dispatcher, self._what, self._once = dispatcher, what, threading.Lock()
        self._thresholds: tuple[int, ...] = ()

    def on_start(self, compiling: Any) -> None:
        if compiling.data["dispatcher"] is self._dispatcher and self._once.acquire(blocking=False):
            print(f"standby: compiling {self._what}, which takes some seconds the first time.", file=sys.stderr)
            self._thresholds = gc.get_threshold()
            gc.set_threshold(*_YOUNG_GARBAGE_ONLY)

    def on_end(self, compiling: Any) -> None:
        if compiling.data["dispatcher"] is self._dispatcher and self._thresholds:
            gc.set_threshold(*self._thresholds)
            self._thresholds = ()


def entry_point(make: Callable[[int], Any], what: str = "") -> Any:
    """`make` gives the function to compile, which must close over the number that it is given.

    numba notices a change to a function's own file alone, but it also keys its cache on what a function closes over.
    """
    return _Kernel(make(_digest_of_sources()), what)


@functools.cache
def _digest_of_sources() -> int:
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.parent.rglob("*.py")))
    return int(hashlib.sha256(sources).hexdigest()[:12], 16)


def shared(make: Callable[[int], Any]) -> Any:
    """A step that several kernels take, from a world, a clock and a time. Its own cache spares each its compile."""
    kernel = entry_point(make)

    def call(_: Any, world: Any, clock: Any, time: Any) -> Any:
        dispatcher = kernel.ready((world, numba.types.int64, numba.types.float64))
        callee, (signature,) = numba.typeof(dispatcher), dispatcher.nopython_signatures
        return signature, lambda context, builder, _, values: context.get_function(callee, signature)(builder, values)

    return intrinsic(call)


class _Kernel:
    """A compiled function, which does without the cache if that is damaged or cannot be written."""

    def __init__(self, function: Any, what: str) -> None:
        self._function, self._what = function, what
        self.dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return (self.dispatcher or self.ready(tuple(map(numba.typeof, arguments))))(*arguments)

    def ready(self, signature: tuple[Any, ...]) -> Any:
        with jit_enabled():
            self.dispatcher = self.dispatcher or self._compiled(signature)
        return self.dispatcher

    def _compiled(self, signature: tuple[Any, ...]) -> Any:
        # If the package's folder is read-only, numba falls back on the user's cache folder.
        with contextlib.suppress(Exception):
            dispatcher = self._dispatcher(cache=True)
            try:
                dispatcher.compile(signature)
            except Exception:
                if not dispatcher.signatures:
                    # This empties the cache, so that the next process finds a sound one.
                    dispatcher.recompile()
                    dispatcher.compile(signature)
            return dispatcher
        dispatcher = self._dispatcher(cache=False)
        dispatcher.compile(signature)
        return dispatcher

    def _dispatcher(self, cache: bool) -> Any:
        dispatcher = numba.njit(**OPTIONS, nogil=True, cache=cache)(self._function)
        if self._what:
            event.register("numba:compile", _Compiling(dispatcher, self._what))
        return dispatcher
