"""Rules that hold failures back: a sequence, and a mutual exclusion."""

import attrs

from standby.base import checks
from standby.base.checks import listed
from standby.systems.component import Component
from standby.systems.effects import Effect
from standby.systems.groups import Group
from standby.systems.part_checks import check_distinct, parts_list
from standby.systems.system import Rule, System, walk


@attrs.frozen(eq=False, repr=False)
class Restriction(Rule):
    """A failure that would break it cannot happen, and the component does not age meanwhile."""

    _basic = ("parts",)
    parts: tuple[System, ...] = attrs.field(converter=listed, validator=parts_list)

    def _validate(self) -> None:
        if len(self.parts) < 2:
            checks.refuse(self, "it needs at least two parts")
        check_distinct(self, self.parts)
        for part in walk(self)[:-1]:
            by_start = isinstance(part, Component) and part.fail_to_start
            if by_start or (isinstance(part, Group) and (part.switch.fail_on_demand or part.switch.fail_on_return)):
                checks.refuse(self, f"{part.label!r} can fail on demand, which no rule can hold back")

    def _blocking(self, opening: str) -> Effect:
        return Effect(
            feature=self.key,
            owner=self,
            clause=f"is a {self.key.replace('_', ' ')}",
            sentence=lambda named: f"{opening}: {named(self.parts)}",
            assumption="A component whose failure would break a sequence or a mutual exclusion cannot fail, "
            "and does not age.",
            reads=self.parts,
            retimes=self.parts,
            is_ordered=True,
            may_merge=False,
        )


@attrs.frozen(eq=False, repr=False)
class Sequence(Restriction):
    """No part can go down while the one before it is up."""

    key = "sequence"

    def _effect(self) -> Effect:
        return self._blocking("these can go down only in this order")


@attrs.frozen(eq=False, repr=False)
class MutualExclusion(Restriction):
    """At most one of the parts can be down."""

    key = "mutual_exclusion"

    def _effect(self) -> Effect:
        return self._blocking("at most one of these can be down")
