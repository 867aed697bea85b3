"""Room for OxiDD's decision diagrams. Where it lacks memory or stack, it ends the process rather than raise."""

import math
import mmap
import os
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from standby.base.budget import finishes_within
from standby.base.errors import Unsupported

_Result = TypeVar("_Result")
_MEBIBYTE = 1 << 20
# Its operations recurse once for each variable, in frames of about 110 bytes.
_STACK_PER_VARIABLE = 512
# So few fit in the stack of any thread.
_FEW_VARIABLES = 1000
# A node, with its share of the tables and of the cache.
_BYTES_PER_NODE = 64
_STACK_SETTING = "OXIDD_STACK_SIZE"
_SETTING = threading.Lock()


def new_manager(capacity: int, variables: int) -> Any:
    """A manager with room for that many nodes. Use it within `with_stack_for`."""
    from oxidd.bdd import BDDManager

    stack = _stack_bytes(variables)
    _check_room(_BYTES_PER_NODE * capacity + 2 * stack)
    with _SETTING:
        # Left to itself, each manager takes a gibibyte of address space for its thread's stack.
        is_ours = _STACK_SETTING not in os.environ
        os.environ.setdefault(_STACK_SETTING, str(stack))
        try:
            manager = BDDManager(capacity, capacity // 4, 1)
        finally:
            if is_ours:
                del os.environ[_STACK_SETTING]
    manager.add_vars(variables)
    return manager


def with_stack_for(variables: int, work: Callable[[], _Result]) -> _Result:
    """The result of work on a diagram that deep."""
    if variables <= _FEW_VARIABLES:
        return work()
    results: list[_Result] = []
    _check_room(_stack_bytes(variables))
    finishes_within(math.inf, lambda: results.append(work()), _stack_bytes(variables))
    return results[0]


def _stack_bytes(variables: int) -> int:
    return (4 + _STACK_PER_VARIABLE * variables // _MEBIBYTE) * _MEBIBYTE


def _check_room(size: int) -> None:
    try:
        mmap.mmap(-1, size).close()
    except OSError:
        raise Unsupported("the structure's decision diagram needs more memory than this process may have") from None
