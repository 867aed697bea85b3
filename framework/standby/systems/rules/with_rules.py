"""The block that puts rules in force."""

from typing import Any

import attrs

from standby.base import checks
from standby.base.checks import listed
from standby.systems.effects import Effect, described_by
from standby.systems.part_checks import a_part, check_distinct, parts_list
from standby.systems.system import Rule, System


def _rules_list(owner: Any, field: "attrs.Attribute[Any]", rules: Any) -> None:
    if not isinstance(rules, tuple):
        given = f"the single rule {rules.label!r}" if isinstance(rules, Rule) else checks.brief(rules)
        checks.refuse(owner, f"rules must be a list, not {given}")
    for rule in rules:
        if not isinstance(rule, Rule):
            given = f"{rule.label!r}; a block goes in beside" if isinstance(rule, System) else checks.brief(rule)
            checks.refuse(owner, f"rules takes rules, such as a Trigger, not {given}")


def _stops_when_down(block: System, _: bool) -> Effect:
    return Effect(
        feature="stops_when_down",
        owner=block,
        clause="stops when it is down",
        sentence=lambda named: "all that is in it waits while it is down, and its hidden failures then come to light",
        reads=(block,),
        retimes=(block,),
    )


@attrs.frozen(eq=False, repr=False)
class WithRules(System):
    """`part`, with `rules` in force. It is up while `part` is.

    What is `beside` it operates and waits with it, and acts only through rules and shared spares. With `stays_on`,
    the block goes on operating once it has started, even when it is down and has been replaced. With
    `stops_when_down`, all that is in it waits while it is down, as in a line that is shut down for a repair.
    """

    key = "with_rules"
    _basic = ("part", "rules", "beside", "stays_on")
    _holds_rules = True
    part: System = attrs.field(validator=a_part)
    rules: tuple[Rule, ...] = attrs.field(default=(), converter=listed, validator=_rules_list)
    beside: tuple[System, ...] = attrs.field(default=(), kw_only=True, converter=listed, validator=parts_list)
    stays_on: bool = attrs.field(default=False, kw_only=True, validator=checks.flag)
    stops_when_down: bool = attrs.field(
        default=False, kw_only=True, validator=checks.flag, metadata=described_by(_stops_when_down)
    )

    def _validate(self) -> None:
        if self.stays_on and self.stops_when_down:
            checks.refuse(self, "it cannot both stay on and stop when it is down")
        if self.rules:
            check_distinct(self, self.rules)

    def _lists_parts(self) -> bool:
        return False

    def _effect(self) -> Effect:
        staying = "; once it has operated, it never waits again" * self.stays_on
        return Effect(
            feature="with_rules",
            owner=self,
            clause="is a block with rules",
            sentence=lambda named: f"up while its main part is{staying}",
            retimes=(self,) * self.stays_on,
        )
