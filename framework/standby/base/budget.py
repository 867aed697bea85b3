"""Giving up on work that takes too long."""

import contextvars
import ctypes
import threading
from collections.abc import Callable

_GRACE = 1.0
_POLL = 0.1
# The size of new threads' stacks is a setting of the whole process.
_STARTING = threading.Lock()


class _Cancelled(BaseException):
    """Like Ctrl-C, it passes through a solver's `except Exception`."""


def finishes_within(seconds: float | None, work: Callable[[], None], stack_bytes: int = 0) -> bool:
    """Run the work in a thread, and stop it if time runs out or the user presses Ctrl-C.

    It stops at its next line of Python. If it is stuck in foreign code, it is left to end there by itself.
    """
    if seconds is None:
        work()
        return True
    raised: list[BaseException] = []
    done = threading.Event()

    def run() -> None:
        try:
            work()
        except _Cancelled:
            pass
        except BaseException as error:
            raised.append(error)
        finally:
            done.set()

    worker = threading.Thread(target=contextvars.copy_context().run, args=(run,), daemon=True)
    with _STARTING:
        usual = threading.stack_size()
        try:
            threading.stack_size(max(usual, stack_bytes))
            worker.start()
        finally:
            threading.stack_size(usual)
    try:
        # Short waits, since on Windows a long one is deaf to Ctrl-C.
        while seconds > 0 and not done.wait(min(seconds, _POLL)):
            seconds -= _POLL
    finally:
        if not (finished := done.is_set()):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(worker.ident or 0), ctypes.py_object(_Cancelled))
            done.wait(_GRACE)
    if raised and finished:
        raise raised[0]
    return finished
