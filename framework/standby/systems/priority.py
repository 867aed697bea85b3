"""Blocks that go down only if their parts do so in a certain order."""

from typing import ClassVar

import attrs

from standby.base import checks
from standby.base.checks import listed
from standby.systems.effects import Effect
from standby.systems.part_checks import check_distinct, parts_list
from standby.systems.system import System


@attrs.frozen(eq=False, repr=False)
class Priority(System):
    _basic = ("parts", "exclusive")
    _goes_down: ClassVar[str]
    parts: tuple[System, ...] = attrs.field(converter=listed, validator=parts_list)
    exclusive: bool = attrs.field(default=False, validator=checks.flag)

    def _validate(self) -> None:
        if not self.parts:
            checks.refuse(self, "it needs at least one part")
        check_distinct(self, self.parts)

    def _effect(self) -> Effect:
        tie = "does not count" if self.exclusive else "counts"
        return Effect(
            feature="priority",
            owner=self,
            clause="is a priority block",
            sentence=lambda named: f"down when {self._goes_down}; a tie {tie}",
            assumption="A priority block whose parts go down in a wrong order stays up, so the system may never fail. "
            "A tie is when one failure brings several parts down together.",
            reads=self.parts,
            is_ordered=True,
            may_merge=False,
        )


@attrs.frozen(eq=False, repr=False)
class PriorityAnd(Priority):
    """Down when all its parts have gone down, from the first to the last.

    Parts that one failure brings down together are in order, unless `exclusive`.
    """

    key = "priority_and"
    _goes_down = "all parts have gone down, in this order"


@attrs.frozen(eq=False, repr=False)
class PriorityOr(Priority):
    """Down when its first part goes down before any other.

    If one failure brings down the first with another, the first counts as earlier, unless `exclusive`.
    """

    key = "priority_or"
    _goes_down = "the first part goes down before any other"
