"""flint's working precision, which is one setting for the whole process."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any

from flint import ctx

from standby import Unsupported

_PRECISIONS = [128 << doubling for doubling in range(11)]
_ONE_THREAD = threading.RLock()


@contextlib.contextmanager
def working_precision(bits: int) -> Iterator[None]:
    with _ONE_THREAD, ctx.workprec(bits):
        yield


def certified(compute: Callable[[], Any]) -> float:
    """A ball's value as a float, computed at ever higher precision until cancellation leaves every bit sure."""
    for bits in _PRECISIONS:
        with working_precision(bits):
            ball = compute()
            if ball.rel_accuracy_bits() >= 55:
                return float(ball)
            if abs(ball) < 1e-320:
                return 0.0
    raise Unsupported(f"its formula cancels beyond {_PRECISIONS[-1]:,} bits; try markov")
