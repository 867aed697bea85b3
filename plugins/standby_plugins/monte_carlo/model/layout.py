"""The arrays in which the kernel takes a model, so that a new model needs no compiling."""

from typing import Any, NamedTuple

import numpy as np

# Nodes. A pool's structure is gates over places; a Standby has one place and no gates.
COMPONENT, GATE, GROUP, PLACE = range(4)
# Nodes that watch their inputs. These and the rest are described where they are encoded.
PRIORITY, TRIGGER, SEQUENCE, EXCLUSION = range(4, 8)
# A PAIR is a failure of its target that can be due. The PENDING_LIST's first `need` pairs are drawn at the start, when
# its clock rings. Its inputs are the sets of them that can be drawn together.
PAIR, PENDING_LIST = range(8, 10)
# A SWITCH has the clock of a switch's test and repair. A NUMBER only holds a figure for another node.
SWITCH, CREW, SHOCK, LOAD, NUMBER, UPKEEP = range(10, 16)
# Which failures of a component are hidden.
HIDDEN = ("standby", "none", "all")
HIDES_WAITING, HIDES_NONE, HIDES_ALL = range(3)
# The count of a block that a trigger has failed, so low that no repair lifts it.
STRUCK = -(2**30)
# Laws.
CONSTANT, POWER, TABLE = range(3)
# How the age at which a part operates follows from its wait.
NO_AGING, IN_PROPORTION, BY_RELIABILITY = range(3)
# What a place or a pair needs next.
IDLE, VACANT, TRY, CONFIRM, RETURN, LOOK, DUE, RECALL, OFFER = range(9)
# A group's causes.
CAUSES = ("switch", "switch_back", "standby_failure", "exhausted")
BY_SWITCH, BY_SWITCH_BACK, BY_STANDBY_FAILURE, BY_EXHAUSTION = range(4)
# How a history ends if the system does not fail. A failure is 4 * node + cause; the rules follow the wiring's nodes.
GOING, LASTS, LASTS_BUSILY, TOO_LONG = -1, -2, -3, -4

# The log's codes. First the conditions of a node: a component is JUST_REPAIRED only within the step that repairs it.
OPERATING, WAITING, REPAIR, FAILED, JUST_REPAIRED, UP, DOWN, LIVE_SWITCH, DEAD_SWITCH, SAFE = range(10)
CONDITIONS = 10
# Then what happens.
FAILS, FAILS_WAITING, FAILS_TO_START, REPAIRED, REFILLS, PUT_IN, RETURNS = range(10, 17)
WEARS_OUT, DEMAND_FAILS, RETURN_FAILS, STEP_ENDS, HISTORY_ENDS = range(17, 22)
FAILS_AT_START, TRIGGERED, BLOCKED, RELEASED, FOUND, QUEUES, SWITCH_RENEWED = range(22, 29)

GUIDE_BINS = 2048
# Past these, a log of the cumulative hazard stands for zero and for infinity.
LOG_LIMIT = 700.0
MOST_SCANNED_CLOCKS = 16


def _record(floats: str = "", ints: str = "", flags: str = "") -> np.dtype[Any]:
    kinds = ((floats, "f8"), (ints, "i4"), (flags, "?"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


# A field `x` with a field `x_end` is a range of `links`, or for `places`, of nodes. `ahead` has the nodes through which
# a failure could break a restriction, and `threats` the pairs whose target the node is.
NODE = _record(
    floats="fail_to_start age_factor fail_on_demand fail_on_return chance first interval head_start",
    ints="kind need clock inputs inputs_end parents parents_end contents contents_end "
    "life rest repair aging home group places places_end root laws laws_end thresholds thresholds_end "
    "target ending ahead ahead_end threats threats_end crew priority hides switch",
    flags="renews calendar switch_back restarts is_pool may_not_start may_pause never_fails exclusive stays_on holds "
    "recovers recharges stops may_fill findable losable outlives_switch is_tied remembers",
)
STATE = _record(
    floats="operated waited since speed",
    ints="status count demand held holder task calls cursor renewed origin switch_origin call_origin noted renewals",
    flags="up operates switch_lives lost dirty marked blocked queued halted",
)
LAW = _record(
    floats="scale shape root time_from time_bins hazard_from hazard_bins",
    ints="kind rows rows_end time_guide hazard_guide",
    flags="jumps",
)
RUN = np.dtype(
    [
        ("random", "u8"),
        ("now", "f8"),
        *((name, "i8") for name in ("size", "top", "clocks", "leaves", "log_size", "is_lone", "pending_list")),
        *((name, "i8") for name in ("ending", "tasks", "dirty", "trials", "logged")),
        # The node whose fall ends a history, which is the top or none; the UPKEEP or 0; and the latest test.
        *((name, "i8") for name in ("fatal", "upkeep", "reveals", "tested")),
        ("test_time", "f8"),
        # Only histories that are biased, or that go on past a failure, use the rest.
        *((name, "f8") for name in ("log_weight", "demand_bias")),
        # The latest forced failure of a tied node that is still felt. Then counts of losses: to forced failures, all
        # and of nodes that are not tied; and to other failures, all and of tied nodes.
        *((name, "i8") for name in ("latest", "forced", "forced_apart", "unforced", "unforced_tied")),
        *((name, "i8") for name in ("events", "most_events", "has_repair", "has_jumps", "is_settled")),
    ]
)
ENTRY = _record(floats="time", ints="node code before")
# Five stacks, the node that each clock belongs to, and notes on each node that no later step needs.
STACKS = _record(ints="tasks dirty spread demands stirred clocked ending losses", flags="taken gone")


# The bias differs with the count of parts that are down, up to this many.
LEVELS = 64
# A level's bias: the chance of forcing a failure; of drawing its time from a logistic law of this centre and width; and
# of picking its part by the structure. The cumulative hazard at which its repair ends is drawn with the mean `stretch`.
PLAN = _record(floats="forcing shaped centre width guided stretch")
# What a history did at a level, for fitting the plan.
SEEN = _record(floats="offered taken forced shaped logits squares guided repairs stretch")
# A failure clock within a window, or at a moment.
RISK = _record(floats="age spent amount liking speed", ints="law")
# A node's usual chance of being down, and a workspace for judging which failures matter.
GUIDE = _record(floats="usual chance margin share sums")
# What is counted past a failure: being down at the last time, the time down, and the failures.
IS_DOWN, DOWN_TIME, FAILURES = range(3)


class Bias(NamedTuple):
    risks: Any
    plans: Any
    # These two have a row for each history, or one row that is written over.
    seen: Any
    picks: Any


class World(NamedTuple):
    """The model, and one thread's workspace: arrays in Python, and pointers to them in the kernel."""

    nodes: Any
    links: Any
    laws: Any
    # Pairs of log time and log cumulative hazard, for the laws with no closed form.
    table: Any
    fresh: Any
    state: Any
    # When each clock rings, and a tournament among them if they are many.
    due: Any
    winners: Any
    stacks: Any
    run: Any
    log: Any
    # False if no node is of the dynamic rules. Where it is a constant, the compiler drops their code.
    has_rules: Any


# In place of a run's stagger: it ends when the system is next as it was at the start.
WHOLE_CYCLES = -1.0
