"""Components."""

from fractions import Fraction
from typing import Any, Literal

import attrs
from attrs.validators import optional

from standby.base import checks
from standby.base.checks import plain
from standby.base.errors import ModelError
from standby.base.keywords import KeywordError
from standby.distributions.derived import Slowed
from standby.distributions.distribution import Distribution, is_memoryless
from standby.distributions.laws import Exponential
from standby.distributions.validation import a_law, as_law
from standby.systems.effects import Effect, described_by
from standby.systems.maintenance import Inspection, Repair, optional_record
from standby.systems.system import System, is_name

_text = checks.must("text", lambda value: isinstance(value, str))


def _failed_at_start(part: System, chance: float) -> Effect:
    return Effect(
        feature="failed_at_start",
        owner=part,
        clause="may be failed at the start",
        sentence=lambda named: f"it is failed at the start with the chance {chance:.12g}",
        assumption="Some parts may be failed at the start, and so the system may be down at time zero.",
        fails=(part,),
    )


def _hidden(part: System, hidden: str) -> Effect:
    words = "every failure of it is hidden" if hidden == "all" else "it is monitored, so no failure of it is hidden"
    return Effect(
        feature="hidden",
        owner=part,
        clause=f'has hidden="{hidden}"',
        sentence=lambda named: words,
        assumption="A hidden failure has all its effects, but its repair does not start until it is found.",
        retimes=(part,),
    )


def _inspection(part: System, inspection: Inspection) -> Effect:
    return Effect(
        feature="inspection",
        owner=part,
        clause="is inspected",
        sentence=lambda named: f"it is tested {inspection._words()}",
        assumption="A test takes no time, finds every failure, and leaves a sound part as it is. "
        "A failed part that has no repair is made new at once.",
        restores=(part,),
        is_ordered=True,
    )


def _recharges(part: System, _: bool) -> Effect:
    words = "it is as new whenever it goes back to waiting"
    return Effect(feature="recharges", owner=part, clause="recharges", sentence=lambda named: words, retimes=(part,))


@attrs.frozen(eq=False, repr=False, init=False)
class Component(System):
    """One physical part.

    It fails by `life` while it operates. While it waits it fails by `standby_life`, or by `life` slowed by
    `dormancy`; with neither it is cold. `aging` says how much of the wait counts as age once it operates.
    With the chance `failed_at_start` it has failed by time zero.

    The repair of a `hidden` failure waits until it is found, as by an `inspection`: "standby" hides the failures
    while it waits, "all" every one, and "none" none. With `recharges` it is as new whenever it goes back to waiting.

    `mtbf` stands for an exponential life with that mean, and `mttr` for such a repair. `description` and `source`,
    where its figures come from, are for the report.
    """

    key = "component"
    _basic = ("life", "standby_life", "dormancy", "aging", "fail_to_start", "repair", "description", "source")
    _records = ("repair",)
    name: str = attrs.field(validator=checks.must("some text", is_name))
    life: Distribution = attrs.field(converter=as_law, validator=a_law)
    standby_life: Distribution | None = attrs.field(
        default=None, kw_only=True, converter=as_law, validator=optional(a_law)
    )
    dormancy: float | None = attrs.field(
        default=None, kw_only=True, converter=plain, validator=optional(checks.not_negative)
    )
    aging: Literal["none", "partial", "full"] = attrs.field(
        default="partial", kw_only=True, validator=checks.one_of("none", "partial", "full")
    )
    fail_to_start: float = attrs.field(default=0, kw_only=True, converter=plain, validator=checks.probability)
    failed_at_start: float = attrs.field(
        default=0, kw_only=True, converter=plain, validator=checks.probability, metadata=described_by(_failed_at_start)
    )
    repair: Repair | None = attrs.field(default=None, kw_only=True, validator=optional_record(Repair))
    hidden: Literal["standby", "none", "all"] = attrs.field(
        default="standby",
        kw_only=True,
        validator=checks.one_of("standby", "none", "all"),
        metadata=described_by(_hidden),
    )
    inspection: Inspection | None = attrs.field(
        default=None, kw_only=True, validator=optional_record(Inspection), metadata=described_by(_inspection)
    )
    recharges: bool = attrs.field(default=False, kw_only=True, validator=checks.flag, metadata=described_by(_recharges))
    description: str = attrs.field(default="", kw_only=True, eq=False, validator=_text)
    source: str = attrs.field(default="", kw_only=True, eq=False, validator=_text)
    # What the components from one call of `copies` share.
    _batch: object = attrs.field(default=None, init=False, eq=False, repr=False)

    def __init__(
        self,
        name: str,
        life: Distribution | None = None,
        *,
        standby_life: Distribution | None = None,
        dormancy: float | None = None,
        aging: str = "partial",
        fail_to_start: float = 0,
        failed_at_start: float = 0,
        repair: Repair | None = None,
        hidden: str = "standby",
        inspection: Inspection | None = None,
        recharges: bool = False,
        mtbf: float | None = None,
        mttr: float | None = None,
        description: str = "",
        source: str = "",
    ) -> None:
        given: dict[str, Any] = dict(locals())
        del given["self"]
        for word, full in (("mtbf", "life"), ("mttr", "repair")):
            if (mean := plain(given.pop(word))) is None:
                continue
            if given[full] is not None:
                raise ModelError(f"Component {name!r}: give {full} or {word}, not both")
            if not (checks.is_number(mean) and mean > 0):
                raise ModelError(
                    f"Component {name!r}: {word} must be a positive, finite number, not {checks.brief(mean)}"
                )
            given[full] = Exponential(mean=mean) if word == "mtbf" else Repair(Exponential(mean=mean))
        if given["life"] is None:
            raise KeywordError(f"Component {name!r}: the key 'life' is missing; give a law as life, or an mtbf")
        self.__attrs_init__(**given)

    def _validate(self) -> None:
        if self.standby_life is not None and self.dormancy is not None:
            checks.refuse(self, "give standby_life or dormancy, not both")

    @property
    def waiting_life(self) -> Distribution | None:
        """The law by which it fails while it waits, however that was given. None if it is cold."""
        if not self.dormancy:
            return self.standby_life
        return self.life if self.dormancy == 1 else Slowed(life=self.life, factor=self.dormancy)

    @property
    def is_restored(self) -> bool:
        """Whether it can come up again after a failure: by a repair, or made new by a test."""
        return self.repair is not None or self.inspection is not None

    @property
    def is_cold(self) -> bool:
        """Whether a wait leaves it as it was: it neither fails nor, to any effect, ages."""
        resting = self.waiting_life
        is_safe = resting is None or resting.erlang() == (1, Fraction(0))
        return is_safe and (self.aging != "full" or is_memoryless(self.life))

    def _renamed(self, name: Any, batch: object = None, children: object = None) -> "Component":
        """A copy, without checking the same laws again."""
        copy = object.__new__(type(self))
        for field in attrs.fields(type(self)):
            object.__setattr__(copy, field.name, name if field.name == "name" else getattr(self, field.name))
        object.__setattr__(copy, "_batch", batch)
        copy.__attrs_post_init__()
        return copy
