"""The events whose chances the method needs, each as conditions on the structure function.

The spare is called at the time x, and the structure is looked at again at t. A place is then `EARLY` (failed before x),
`BETWEEN` (failed after x and before t) or `ALIVE`. One place, `FIRST`, fails at x exactly and gets the spare. One,
`SECOND`, may fail at t exactly. Each condition counts some of these fates as up, and asks for the structure to be
up or down. One that is `of_alarm` asks instead whether the spare has yet to be called, which differs from that only
if it is put in early.
"""

from typing import NamedTuple

EARLY, ALIVE, FIRST, BETWEEN, SECOND = range(5)
# Exactly one place has each of these fates, if the event has them at all. Their weights are densities.
SINGLE = (FIRST, SECOND)


class Condition(NamedTuple):
    counted_up: tuple[int, ...]
    is_up: bool
    of_alarm: bool = False


class Event(NamedTuple):
    # The event uses the fates numbered below this.
    fates: int
    conditions: tuple[Condition, ...]

    @property
    def asks_alarm(self) -> bool:
        return any(condition.of_alarm for condition in self.conditions)


_DOWN_AT_X = Condition((ALIVE, BETWEEN, SECOND), is_up=False)
_UP_BEFORE_X = Condition((ALIVE, BETWEEN, SECOND, FIRST), is_up=True)
_UP_BEFORE_T = Condition((ALIVE, FIRST, SECOND), is_up=True)
_DOWN_AT_T = Condition((ALIVE, FIRST), is_up=False)

# With no spare, at one time.
UP = Event(2, (Condition((ALIVE,), is_up=True),))
DOWN = Event(2, (Condition((ALIVE,), is_up=False),))
FALLS = Event(3, (_DOWN_AT_X, _UP_BEFORE_X))
# The spare is called at x. At t the structure is up just if the spare is, or is down even with it.
LATE = Event(4, (_DOWN_AT_X, _UP_BEFORE_T)), Event(4, (_DOWN_AT_X, _UP_BEFORE_X, _DOWN_AT_T))
_CALLED_AT_X = _DOWN_AT_X._replace(of_alarm=True), _UP_BEFORE_X._replace(of_alarm=True)
EARLY_CALLS = (
    Event(4, (*_CALLED_AT_X, _UP_BEFORE_T, Condition((ALIVE,), is_up=False))),
    Event(4, (*_CALLED_AT_X, _DOWN_AT_T)),
)
# It falls at x, and with a spare that does not fail it falls again at t.
FALLS_AGAIN = Event(5, (_DOWN_AT_X, _UP_BEFORE_T, _DOWN_AT_T))
