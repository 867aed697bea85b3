"""A failure that causes others."""

import attrs

from standby.base import checks
from standby.base.checks import listed, plain
from standby.systems.effects import Effect, Naming
from standby.systems.part_checks import a_part, check_distinct, parts_list
from standby.systems.system import Rule, System


@attrs.frozen(eq=False, repr=False)
class Trigger(Rule):
    """When `cause` goes down, the `dependents` fail, one by one in their order.

    One draw decides for them all, which fail with the chance `probability`.
    """

    key = "trigger"
    _basic = ("cause", "dependents", "probability")
    cause: System = attrs.field(validator=a_part)
    dependents: tuple[System, ...] = attrs.field(converter=listed, validator=parts_list)
    probability: float = attrs.field(default=1, converter=plain, validator=checks.probability)

    def _validate(self) -> None:
        if not self.dependents:
            checks.refuse(self, "it needs at least one dependent")
        check_distinct(self, self.dependents)

    def _lists_parts(self) -> bool:
        return False

    def _effect(self) -> Effect:
        return Effect(
            feature="trigger",
            owner=self,
            clause="is a trigger",
            sentence=self._sentence,
            assumption="A trigger acts after its cause's own effects, and takes no time. It fails waiting parts too. "
            "A block that it fails is down for good.",
            reads=(self.cause,),
            fails=self.dependents,
            is_ordered=True,
            may_merge=False,
        )

    def _sentence(self, named: Naming) -> str:
        chance = f", with the chance {self.probability:.12g}" * (self.probability != 1)
        fail = f"{named(self.dependents)} fails{chance}"
        if len(self.dependents) > 1:
            fail = f"these all fail in turn{chance}: {named(self.dependents)}"
        return f"when {named([self.cause])} goes down, {fail}"
