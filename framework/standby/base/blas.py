"""One BLAS thread while a solver works. Our matrices are too small to gain from more, and the threads of two
processes would fight over the cores.
"""

import contextlib
import functools
import sys
import threading
from collections.abc import Iterator
from typing import Any

_LOCK = threading.Lock()
# The libraries' own counts of threads, which come back when the last user, in any thread, is done.
_limits: list[Any] = []
_users = 0


@functools.cache
def _libraries(has_scipy: bool) -> Any:
    """SciPy brings a BLAS of its own, which can be found only once it is loaded."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    global _users
    with _LOCK:
        _users += 1
        for library in _libraries("scipy.linalg" in sys.modules):
            if (count := library.get_num_threads()) and count > 1:
                _limits.append((library, count))
                library.set_num_threads(1)
    try:
        yield
    finally:
        with _LOCK:
            _users -= 1
            while _limits and not _users:
                library, count = _limits.pop()
                library.set_num_threads(count)
