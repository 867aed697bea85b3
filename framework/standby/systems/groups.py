"""Groups: blocks that call in spares through a switch."""

from collections.abc import Iterable
from typing import Any, Literal

import attrs

from standby.base import checks
from standby.base.checks import listed, plain
from standby.base.keywords import with_keyword_hints
from standby.distributions.distribution import Distribution
from standby.distributions.validation import a_law, as_law, some_laws
from standby.systems.component import Component
from standby.systems.effects import Effect, described_by
from standby.systems.maintenance import Inspection, Repair, optional_record
from standby.systems.part_checks import a_part, check_distinct, parts_list
from standby.systems.static import StaticBlock
from standby.systems.system import System, walk


def _law_or_laws(owner: Any, field: "attrs.Attribute[Any]", life: Any) -> None:
    if life is not None:
        (some_laws if isinstance(life, tuple) else a_law)(owner, field, life)


def _switch_repair(group: System, _: Repair) -> Effect:
    return Effect(
        feature="switch_repair",
        owner=group,
        clause="has a switch that is repaired",
        sentence=lambda named: "its switch is repaired once it is found dead",
        assumption="A dead switch is found by the demand or return that kills it, by a call or by a test.",
        retimes=(group,),
    )


def _switch_inspection(group: System, inspection: Inspection) -> Effect:
    return Effect(
        feature="switch_inspection",
        owner=group,
        clause="has a switch that is inspected",
        sentence=lambda named: f"its switch is tested {inspection._words()}",
        retimes=(group,),
        is_ordered=True,
    )


def _recovers(group: System, recovers: bool) -> Effect | None:
    if not recovers:
        return None
    return Effect(
        feature="recovers",
        owner=group,
        clause="recovers",
        sentence=lambda named: "it is up again whenever its places hold enough units",
        assumption="A group that recovers waits while it is down, and the hidden failures in it then come to light.",
        restores=(group,),
    )


@with_keyword_hints
@attrs.frozen(repr=False)
class Switch:
    """What changes a group over to a spare. The default never fails.

    `life` wears only while the group operates. One law is one clock; with a list, each unit that a call puts in
    starts a fresh clock with the next law, and the last law repeats. Its `repair` starts when a demand, a return, a
    call or its `inspection` finds it dead.
    """

    _basic = ("fail_on_demand", "fail_on_return", "life")
    _records = ("repair",)
    fail_on_demand: float = attrs.field(default=0, converter=plain, validator=checks.probability)
    fail_on_return: float = attrs.field(default=0, converter=plain, validator=checks.probability)
    life: Distribution | tuple[Distribution, ...] | None = attrs.field(
        default=None, converter=as_law, validator=_law_or_laws
    )
    repair: Repair | None = attrs.field(
        default=None, kw_only=True, validator=optional_record(Repair), metadata=described_by(_switch_repair)
    )
    inspection: Inspection | None = attrs.field(
        default=None, kw_only=True, validator=optional_record(Inspection), metadata=described_by(_switch_inspection)
    )

    def __attrs_post_init__(self) -> None:
        if self.repair and self.repair.kind != "perfect":
            checks.refuse(self, "its repair must be perfect, since a repaired switch is new")

    @property
    def is_restored(self) -> bool:
        """Whether it can work again after it has died."""
        return self.repair is not None or self.inspection is not None

    @property
    def laws(self) -> tuple[Distribution, ...]:
        """`life` as a tuple, however it was given."""
        return () if self.life is None else self.life if isinstance(self.life, tuple) else (self.life,)

    def __repr__(self) -> str:
        return checks.call_text(self)


_PERFECT = Switch()
_a_choice = attrs.validators.optional(checks.flag)
_a_switch = checks.must("a Switch", lambda switch: isinstance(switch, Switch))


def _or_perfect(switch: Switch | None) -> Switch:
    return _PERFECT if switch is None else switch


@attrs.frozen(eq=False, repr=False)
class Standby(System):
    """One block operates, and `spares` take over in turn.

    With `switch_back`, the primary takes over again as soon as it has been repaired. A group that `recovers` is up
    again once it holds a unit. Left out, that is true for availability and its kin, and false for the lifetime.
    """

    key = "standby"
    _basic = ("primary", "spares", "switch", "switch_back")
    _records = ("switch",)
    primary: System = attrs.field(validator=a_part)
    spares: tuple[System, ...] = attrs.field(converter=listed, validator=parts_list)
    switch: Switch = attrs.field(default=_PERFECT, converter=_or_perfect, validator=_a_switch)
    switch_back: bool = attrs.field(default=True, validator=checks.flag)
    recovers: bool | None = attrs.field(
        default=None, kw_only=True, validator=_a_choice, metadata=described_by(_recovers)
    )

    @property
    def units(self) -> tuple[System, ...]:
        """The primary and then the spares: the order in which a call tries them."""
        return (self.primary, *self.spares)

    def _validate(self) -> None:
        check_distinct(self, self.units)

    def _reserved(self) -> Iterable[System]:
        return (self.primary,)

    def _lists_parts(self) -> bool:
        return False


def _is_activation(value: object) -> bool:
    if isinstance(value, tuple):
        return bool(value) and all(map(checks.is_count, value))
    return checks.is_count(value) or (isinstance(value, str) and value in ("late", "immediate"))


def _activation(value: Any) -> Any:
    value = listed(value)
    return tuple(map(checks.whole, value)) if isinstance(value, tuple) else checks.whole(value)


@attrs.frozen(eq=False, repr=False)
class SparePool(System):
    """Spare components that take the place of any failed component of a static structure.

    A spare is called when a failure would bring the structure down. With `activation=j` it is also called when
    fewer than j places would be working, and with "immediate" at every failure. A list gives j for the first,
    second ... unit put in, and its last entry repeats. `recovers` is as in `Standby`.
    """

    key = "spare_pool"
    _basic = ("structure", "spares", "switch", "activation")
    _records = ("switch",)
    structure: System = attrs.field(validator=a_part)
    spares: tuple[Component, ...] = attrs.field(converter=listed, validator=parts_list)
    switch: Switch = attrs.field(default=_PERFECT, converter=_or_perfect, validator=_a_switch)
    activation: Literal["late", "immediate"] | int | tuple[int, ...] = attrs.field(
        default="late",
        converter=_activation,
        validator=checks.must("'late', 'immediate', a count of places or a list of counts", _is_activation),
    )
    recovers: bool | None = attrs.field(
        default=None, kw_only=True, validator=_a_choice, metadata=described_by(_recovers)
    )

    @property
    def places(self) -> tuple[Component, ...]:
        """The structure's components, in the order in which they first appear in it."""
        return tuple(part for part in walk(self.structure) if isinstance(part, Component))

    @property
    def units(self) -> tuple[Component, ...]:
        """The structure's components and then the spares: the order in which a call tries them."""
        return (*self.places, *self.spares)

    @property
    def thresholds(self) -> tuple[int, ...]:
        """`activation` as a tuple of j, however it was given. "late" is (0,)."""
        if isinstance(self.activation, str):
            return (len(self.places) if self.activation == "immediate" else 0,)
        return self.activation if isinstance(self.activation, tuple) else (self.activation,)

    def _validate(self) -> None:
        for part in walk(self.structure):
            if not isinstance(part, Component | StaticBlock):
                kind = "group" if isinstance(part, Group) else "block"
                checks.refuse(self, f"the structure must be static, but it holds the {kind} {part.label!r}")
        for spare in self.spares:
            if not isinstance(spare, Component):
                checks.refuse(self, f"spares must be components, but {spare.label!r} is a block; see Standby")
        check_distinct(self, self.units)

    def _reserved(self) -> Iterable[System]:
        return self.places

    def _lists_parts(self) -> bool:
        return False

    def _first(self) -> System:
        return self.places[0]


Group = Standby | SparePool
