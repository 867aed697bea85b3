"""The events whose chances the method needs, each as conditions on the structure function.

The structure first goes down at the time x, and is looked at again at t. A place is then `EARLY` (failed before x),
`BETWEEN` (failed after x and before t) or `ALIVE`. One place, `FIRST`, fails at x exactly and gets the spare. One,
`SECOND`, may fail at t exactly. Each condition counts some of these fates as up, and asks for the structure to be
up or down.
"""

from typing import NamedTuple

EARLY, ALIVE, FIRST, BETWEEN, SECOND = range(5)
# Exactly one place has each of these fates, if the event has them at all. Their weights are densities.
SINGLE = (FIRST, SECOND)


class Condition(NamedTuple):
    counted_up: tuple[int, ...]
    is_up: bool


class Event(NamedTuple):
    # The event uses the fates numbered below this.
    fates: int
    conditions: tuple[Condition, ...]


_DOWN_AT_X = Condition((ALIVE, BETWEEN, SECOND), is_up=False)
_UP_BEFORE_X = Condition((ALIVE, BETWEEN, SECOND, FIRST), is_up=True)
_UP_BEFORE_T = Condition((ALIVE, FIRST, SECOND), is_up=True)
_DOWN_AT_T = Condition((ALIVE, FIRST), is_up=False)

# With no spare, at one time.
UP = Event(2, (Condition((ALIVE,), is_up=True),))
DOWN = Event(2, (Condition((ALIVE,), is_up=False),))
FALLS = Event(3, (_DOWN_AT_X, _UP_BEFORE_X))
# It falls at x, and with a spare that does not fail it is up at t, is down by t, or falls again at t.
HOLDS = Event(4, (_DOWN_AT_X, _UP_BEFORE_T))
HAS_FALLEN_AGAIN = Event(4, (_DOWN_AT_X, _UP_BEFORE_X, _DOWN_AT_T))
FALLS_AGAIN = Event(5, (_DOWN_AT_X, _UP_BEFORE_T, _DOWN_AT_T))
