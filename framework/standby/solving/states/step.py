"""One branch of all that follows, in no time, from one failure or repair."""

from fractions import Fraction
from typing import NamedTuple

Chance = Fraction | int
# What brought a part down: a node and the cause if it is a group, or the number of a trigger.
Cause = tuple[int, str | None]
# What a place needs next: a call, a candidate, a look at the block that it has just tried, or its primary back.
# Then a priority block's look at a part that has gone down, and a trigger's draw. Last, an empty place's call once
# its switch is repaired, and the offer of a block that is up again to the groups that list it.
VACANT, TRY, CONFIRM, RETURN, LOOK, FIRE, RECALL, OFFER = range(8)


class Task(NamedTuple):
    """Tasks are done in this order: inner blocks first, and then as declared. The rules' numbers follow the nodes'."""

    node: int
    slot: int
    action: int
    unit: int = -1
    cause: Cause = (-1, None)


class Step:
    __slots__ = ("cause", "chance", "ended", "is_rehearsal", "restarted", "state", "stirred", "tasks")

    def __init__(self, state: list[int], chance: Chance = 1, is_rehearsal: bool = False) -> None:
        self.state, self.chance = state[:], chance
        # A rehearsal shows what a failure would do: no demand fails in it, and it goes on past the system's end.
        self.is_rehearsal = is_rehearsal
        self.tasks: list[Task] = []
        # What brought the system down.
        self.cause: Cause | None = None
        # Whether a unit has moved, and whether a block has gone down or become safe.
        self.stirred = self.ended = False
        # Whether a clock that keeps its own age has been stopped.
        self.restarted = False

    def split(self, chance: Fraction) -> tuple["Step | None", "Step | None"]:
        """The branches in which a thing with this chance happens and does not. None if one cannot be."""
        if not chance or self.is_rehearsal:
            return None, self
        if chance == 1:
            return self, None
        other = Step(self.state, self.chance * chance)
        other.tasks, other.cause = self.tasks[:], self.cause
        other.stirred, other.ended, other.restarted = self.stirred, self.ended, self.restarted
        self.chance *= 1 - chance
        return other, self
