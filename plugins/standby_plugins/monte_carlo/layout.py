"""The arrays in which the kernel takes a model, so that a new model needs no compiling."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Nodes. A pool's structure is gates over places; a Standby has one place and no gates.
COMPONENT, GATE, GROUP, PLACE = range(4)
# Laws.
CONSTANT, POWER, TABLE = range(3)
# How the age at which a part operates follows from its wait.
NO_AGING, IN_PROPORTION, BY_RELIABILITY = range(3)
# What a place needs next.
IDLE, VACANT, TRY, CONFIRM, RETURN = range(5)
# A group's causes.
CAUSES = ("switch", "switch_back", "standby_failure", "exhausted")
BY_SWITCH, BY_SWITCH_BACK, BY_STANDBY_FAILURE, BY_EXHAUSTION = range(4)
# How a history ends if the system does not fail. A failure is 4 * node + cause.
GOING, LASTS, LASTS_BUSILY, TOO_LONG = -1, -2, -3, -4

# The log's codes. First the conditions of a node: a component is MENDED only within the step that repairs it.
OPERATING, WAITING, REPAIR, FAILED, MENDED, UP, DOWN, LIVE_SWITCH, DEAD_SWITCH = range(9)
CONDITIONS = 9
# Then what happens.
FAILS, FAILS_WAITING, FAILS_TO_START, REPAIRED, REFILLS, PUT_IN, RETURNS = range(9, 16)
WEARS_OUT, DEMAND_FAILS, RETURN_FAILS, STEP_ENDS, HISTORY_ENDS = range(16, 21)

GUIDE_BINS = 2048
# Past these, a log of the cumulative hazard stands for zero and for infinity.
LOG_LIMIT = 700.0
MOST_SCANNED_CLOCKS = 16


def _record(floats: str = "", ints: str = "", flags: str = "") -> np.dtype[Any]:
    kinds = ((floats, "f8"), (ints, "i4"), (flags, "?"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


# A field `x` with a field `x_end` is a range of `links`.
NODE = _record(
    floats="fail_to_start age_factor fail_on_demand fail_on_return",
    ints="kind need clock inputs inputs_end parents parents_end contents contents_end "
    "life rest repair aging home group places places_end root laws laws_end thresholds thresholds_end",
    flags="renews calendar switch_back restarts is_pool may_not_start may_pause never_fails",
)
STATE = _record(
    floats="operated waited since",
    ints="status count demand held holder task calls cursor",
    flags="up operates switch_lives lost dirty marked",
)
LAW = _record(
    floats="scale shape root time_from time_bins hazard_from hazard_bins",
    ints="kind rows rows_end time_guide hazard_guide",
)
RUN = np.dtype(
    [
        ("random", "u8"),
        ("now", "f8"),
        *((name, "i8") for name in ("top", "ending", "tasks", "dirty", "trials", "leaves", "logged")),
        ("logs", "?"),
    ],
    align=True,
)
ENTRY = _record(floats="time", ints="node code before")
# The rows of `stacks`.
TASKS, DIRTY, SPREAD, DEMANDS, CLOCKED = range(5)


class World(NamedTuple):
    """The model, and one thread's workspace."""

    nodes: Any
    links: Any
    laws: Any
    # Rows of log time and log cumulative hazard, for the laws with no closed form.
    table: Any
    fresh: Any
    state: Any
    # When each clock rings, and a tournament among them if they are many.
    due: Any
    winners: Any
    stacks: Any
    run: Any
    log: Any


def compiled(function: Function) -> Function:
    # The kernel allocates nothing, so it can do without reference counts, which would double its time.
    return cast(Function, numba.njit(_nrt=False, error_model="numpy", no_cpython_wrapper=True)(function))


def inlined(function: Function) -> Function:
    options = {"_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))
