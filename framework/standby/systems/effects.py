"""What a rule, a kind of block or a field does, beyond the rules that every solver knows.

Each is described once, where it is declared. All that splits, merges, prunes, draws or writes a model reads that.
"""

import enum
import functools
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs

from standby.base import checks

if TYPE_CHECKING:
    from standby.systems.system import System

# Gives the names of some parts as a list in a sentence.
Naming = Callable[[Sequence["System"]], str]
_DESCRIBER = "standby.effect"


class _Resource(enum.Enum):
    # That of an effect which nobody has described, and which may therefore tie any parts together.
    EVERYTHING = enum.auto()


@attrs.frozen(kw_only=True, eq=False)
class Effect:
    """One way in which a model goes beyond the basic rules, and the parts that it concerns."""

    # Its name in `Solver.takes`.
    feature: str
    # The rule, or the part that has the field.
    owner: "System"
    # What a refusal says after the owner's name: "is a trigger".
    clause: str
    # What it does, for a reader, without a capital or a full stop.
    sentence: Callable[[Naming], str]
    # What a reader must know about every effect of this kind, in whole sentences.
    assumption: str = ""
    # The parts whose state it looks at.
    reads: tuple["System", ...] = ()
    # The parts that it can bring down.
    fails: tuple["System", ...] = ()
    # The parts that it can bring up, or make new.
    restores: tuple["System", ...] = ()
    # The parts in which it can stop, slow, hasten or delay a failure or a repair.
    retimes: tuple["System", ...] = ()
    # What the owner competes for with every other part that has an equal resource.
    resource: Hashable = None
    # Whether the order of events, ties included, changes what it does.
    is_ordered: bool = False
    # Whether like parts that it concerns in the same way stay interchangeable.
    may_merge: bool = True

    @property
    def is_known(self) -> bool:
        """If not, it must be taken to do anything to any part."""
        return self.resource is not _Resource.EVERYTHING

    @property
    def where(self) -> str:
        return f"{self.owner.label!r} {self.clause}"

    @classmethod
    def unknown(cls, feature: str, owner: "System", clause: str, parts: tuple["System", ...]) -> "Effect":
        return cls(
            feature=feature,
            owner=owner,
            clause=clause,
            sentence=lambda named: f"{named([owner])} {clause}, whose effect is not described",
            reads=parts,
            fails=parts,
            restores=parts,
            retimes=parts,
            resource=_Resource.EVERYTHING,
            is_ordered=True,
            may_merge=False,
        )


# Takes the part and the field's value, which is not the default. None means that the value changes nothing.
Describer = Callable[[Any, Any], Effect | None]


def described_by(describer: Describer) -> dict[str, Describer]:
    """The metadata of a field that not every solver knows. The others are listed in their class's `_basic`."""
    return {_DESCRIBER: describer}


class _Field(NamedTuple):
    name: str
    default: Any
    describer: Describer | None
    is_basic: bool


@functools.cache
def declared_fields(cls: Any) -> list[_Field]:
    basic = {name for base in cls.__mro__ for name in vars(base).get("_basic", ())}
    return [
        _Field(field.name, _default(field), field.metadata.get(_DESCRIBER), field.name in basic)
        for field in attrs.fields(cls)
        if field.init
    ]


def _default(field: "attrs.Attribute[Any]") -> Any:
    default: Any = field.default
    return default.factory() if getattr(default, "takes_self", None) is False else default


@functools.cache
def _telling_fields(cls: Any) -> list[_Field]:
    """The fields that can have an effect, themselves or through the record that they hold."""
    records = getattr(cls, "_records", ())
    return [field for field in declared_fields(cls) if not field.is_basic or field.name in records]


def field_effects(owner: "System", holder: Any) -> Iterator[Effect]:
    """Those of the fields of `holder`, which is the part itself or a record in it, such as its repair."""
    kind: Any = type(holder)
    for name, default, describer, is_basic in _telling_fields(kind):
        value = getattr(holder, name)
        if value is default or (value == default) is True:
            continue
        if describer:
            if effect := describer(owner, value):
                yield effect
        elif not is_basic:
            clause = f"has {name}={checks.brief(value)}"
            yield Effect.unknown(f"{kind.__name__}.{name}", owner, clause, (owner, *owner.children))
        if name in getattr(holder, "_records", ()):
            yield from field_effects(owner, value)
