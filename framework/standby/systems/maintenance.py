"""How parts are repaired and tested."""

from typing import Any, Literal

import attrs

from standby.base import checks
from standby.base.checks import plain, whole
from standby.base.keywords import with_keyword_hints
from standby.distributions.distribution import Distribution
from standby.distributions.validation import a_law, as_law
from standby.systems.effects import Effect, described_by
from standby.systems.system import System, is_name


def optional_record(cls: type) -> checks.Validator:
    article = "an" if cls.__name__[0] in "AEIOU" else "a"
    return checks.must(f"{article} {cls.__name__}", lambda record: record is None or isinstance(record, cls))


@with_keyword_hints
@attrs.frozen(repr=False)
class Crew:
    """Those who do repairs, `size` at a time. The other repairs queue. Equal names mean one crew."""

    name: str = attrs.field(validator=checks.must("some text", is_name))
    size: int = attrs.field(default=1, converter=whole, validator=checks.count)

    def __repr__(self) -> str:
        return checks.call_text(self)


@with_keyword_hints
@attrs.frozen(repr=False)
class Inspection:
    """A proof test, at the time `first` and then after every `interval`. `first` is one interval if left out.

    It takes no time. A part that it finds failed starts its repair, or with no repair is made new at once.
    """

    interval: float = attrs.field(converter=plain, validator=checks.positive)
    first: float | None = attrs.field(
        default=None, converter=plain, validator=attrs.validators.optional(checks.not_negative)
    )

    @property
    def start(self) -> float:
        """The time of the first test, however it was given."""
        return self.interval if self.first is None else self.first

    def _words(self) -> str:
        return f"every {self.interval:.12g}" + f", first at {self.start:.12g}" * (self.start != self.interval)

    def __repr__(self) -> str:
        return checks.call_text(self)


def _crew(part: System, crew: Crew) -> Effect:
    return Effect(
        feature="crew",
        owner=part,
        clause=f"is repaired by the crew {crew.name!r}",
        sentence=lambda named: f"its repair waits for the crew {crew.name}, which does {crew.size} at a time",
        assumption="A crew interrupts no repair. The others queue, the higher priority first and then in order of "
        "arrival, and do not age meanwhile.",
        retimes=(part,),
        resource=crew,
        is_ordered=True,
    )


def _with_its_crew(part: System, _: Any) -> None:
    """A priority acts only through the crew, whose effect stands for both."""


@with_keyword_hints
@attrs.frozen(repr=False)
class Repair:
    """How a component or a switch is repaired once its failure is known.

    A "perfect" repair makes it new; a "minimal" one keeps its age, and counts as time operated. The hazard of
    `time` is read from the repair's start, or with `clock="calendar"` at the system's time. With a `crew`
    it may have to queue, where the higher `priority` goes first.
    """

    _basic = ("time", "kind", "clock")
    time: Distribution = attrs.field(converter=as_law, validator=a_law)
    kind: Literal["perfect", "minimal"] = attrs.field(default="perfect", validator=checks.one_of("perfect", "minimal"))
    clock: Literal["fresh", "calendar"] = attrs.field(default="fresh", validator=checks.one_of("fresh", "calendar"))
    crew: Crew | None = attrs.field(
        default=None, kw_only=True, validator=optional_record(Crew), metadata=described_by(_crew)
    )
    priority: int = attrs.field(
        default=0,
        kw_only=True,
        converter=whole,
        validator=checks.must("a whole number", lambda priority: type(priority) is int and abs(priority) < 10**9),
        metadata=described_by(_with_its_crew),
    )

    def __repr__(self) -> str:
        return checks.call_text(self)
