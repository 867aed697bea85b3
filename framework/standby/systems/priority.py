"""Blocks that go down only if their parts do so in a certain order."""

import attrs

from standby.base import checks
from standby.base.checks import listed
from standby.systems.system import System, check_distinct, parts_list


@attrs.frozen(eq=False, repr=False)
class Priority(System):
    parts: tuple[System, ...] = attrs.field(converter=listed, validator=parts_list)
    exclusive: bool = attrs.field(default=False, validator=checks.flag)

    def _validate(self) -> None:
        if not self.parts:
            checks.refuse(self, "it needs at least one part")
        check_distinct(self, self.parts)


@attrs.frozen(eq=False, repr=False)
class PriorityAnd(Priority):
    """Down when all its parts have gone down, from the first to the last.

    Parts that one failure brings down together are in order, unless `exclusive`.
    """

    key = "priority_and"


@attrs.frozen(eq=False, repr=False)
class PriorityOr(Priority):
    """Down when its first part goes down before any other.

    If one failure brings down the first with another, the first counts as earlier, unless `exclusive`.
    """

    key = "priority_or"
