"""Rules that tie the failures of parts to one another, and the block that puts them in force."""

from typing import Any

import attrs

from standby.base import checks
from standby.base.checks import listed, plain
from standby.systems.component import Component
from standby.systems.groups import Group
from standby.systems.system import Rule, System, a_part, check_distinct, parts_list, walk


@attrs.frozen(eq=False, repr=False)
class Trigger(Rule):
    """When `cause` goes down, the `dependents` fail, one by one in their order.

    One draw decides for them all, which fail with the chance `probability`.
    """

    key = "trigger"
    cause: System = attrs.field(validator=a_part)
    dependents: tuple[System, ...] = attrs.field(converter=listed, validator=parts_list)
    probability: float = attrs.field(default=1, converter=plain, validator=checks.probability)

    def _validate(self) -> None:
        if not self.dependents:
            checks.refuse(self, "it needs at least one dependent")
        check_distinct(self, self.dependents)

    def _lists_parts(self) -> bool:
        return False


@attrs.frozen(eq=False, repr=False)
class Restriction(Rule):
    """A failure that would break it cannot happen, and the component does not age meanwhile."""

    parts: tuple[System, ...] = attrs.field(converter=listed, validator=parts_list)

    def _validate(self) -> None:
        if len(self.parts) < 2:
            checks.refuse(self, "it needs at least two parts")
        check_distinct(self, self.parts)
        for part in walk(self)[:-1]:
            by_start = isinstance(part, Component) and part.fail_to_start
            if by_start or (isinstance(part, Group) and (part.switch.fail_on_demand or part.switch.fail_on_return)):
                checks.refuse(self, f"{part.label!r} can fail on demand, which no rule can hold back")


@attrs.frozen(eq=False, repr=False)
class Sequence(Restriction):
    """No part can go down while the one before it is up."""

    key = "sequence"


@attrs.frozen(eq=False, repr=False)
class MutualExclusion(Restriction):
    """At most one of the parts can be down."""

    key = "mutual_exclusion"


def _rules_list(owner: Any, field: "attrs.Attribute[Any]", rules: Any) -> None:
    if not isinstance(rules, tuple):
        given = f"the single rule {rules.label!r}" if isinstance(rules, Rule) else checks.brief(rules)
        checks.refuse(owner, f"rules must be a list, not {given}")
    for rule in rules:
        if not isinstance(rule, Rule):
            given = f"{rule.label!r}; a block goes in beside" if isinstance(rule, System) else checks.brief(rule)
            checks.refuse(owner, f"rules takes a Trigger, a Sequence or a MutualExclusion, not {given}")


@attrs.frozen(eq=False, repr=False)
class WithRules(System):
    """`part`, with `rules` in force. It is up while `part` is.

    What is `beside` it operates and waits with it, and acts only through rules and shared spares. With `stays_on`,
    the block goes on operating once it has started, even when it is down and has been replaced.
    """

    key = "with_rules"
    _holds_rules = True
    part: System = attrs.field(validator=a_part)
    rules: tuple[Rule, ...] = attrs.field(default=(), converter=listed, validator=_rules_list)
    beside: tuple[System, ...] = attrs.field(default=(), kw_only=True, converter=listed, validator=parts_list)
    stays_on: bool = attrs.field(default=False, kw_only=True, validator=checks.flag)

    def _validate(self) -> None:
        if self.rules:
            check_distinct(self, self.rules)

    def _lists_parts(self) -> bool:
        return False
