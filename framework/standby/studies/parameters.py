"""A model's parameters, under names such as "pump.life.scale"."""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs

from standby.base import checks
from standby.base.errors import ModelError, listing, suggest
from standby.distributions.derived import Mixture
from standby.distributions.distribution import Distribution
from standby.distributions.laws import Exponential, Weibull
from standby.solving.solve import as_system
from standby.studies.editing import Parts
from standby.systems.component import Component
from standby.systems.features import is_restored
from standby.systems.groups import Standby
from standby.systems.maintenance import Crew
from standby.systems.rewriting import edited, evolved
from standby.systems.rules import CommonCause, Restriction
from standby.systems.slips import waiting_parts
from standby.systems.system import Rule, System, outline, walk

Path = tuple[str, ...]
# They act only on a part that can wait.
_OF_WAITING = ("standby_life", "dormancy", "fail_to_start")
# The parts of a sequence or a mutual exclusion cannot have them.
_OF_DEMANDS = ("fail_to_start", "fail_on_demand", "fail_on_return")
# The members of a common cause have these in common.
_OF_MEMBERS = ("life", "failed_at_start")
# A file's short words name parameters too.
_SHORT: dict[Path, Path] = {("mtbf",): ("life", "mean"), ("mttr",): ("repair", "time", "mean")}
_OF_WEIBULL = {"eta": "scale", "beta": "shape"}
_COUNTS = frozenset({"k", "activation", "count", "size", "priority"})
# For each part, the ways to some of its values, each with the new value.
Settings = dict[System, list[tuple[Path, Any]]]


def parameters(system: System) -> dict[str, float]:
    """The model's continuous parameters and their values. Like numbered copies go together, under their bare name."""
    parts = Parts(as_system(system))
    waiting = waiting_parts(list(parts.all))
    restricted = {inner for part in parts.all if isinstance(part, Restriction) for inner in walk(part)}
    return {
        ".".join((name, *path)): value
        for name, part in families(parts).items()
        for path, value in _numbers(part, ())
        if _can_matter(parts.find(name), path, waiting)
        and (path[-1] not in _OF_DEMANDS or restricted.isdisjoint(parts.find(name)))
        and (path[0] not in _OF_MEMBERS or _with_members(parts, [part])[0] in parts.find(name))
        # Few solvers take it, so a model that does not use it is not asked about it.
        and (value or path[-1] not in ("failed_at_start", "location"))
    } | {f"{name}.size": crew.size for name, crew in crews(parts).items()}


def crews(parts: Parts) -> dict[str, Crew]:
    return {e.resource.name: e.resource for part in parts.all for e in part._effects if isinstance(e.resource, Crew)}


def _crew_named(parts: Parts, name: object) -> Crew | None:
    """The crew whose size the name stands for: "fitters.size", or the way to it through one of its users."""
    if not isinstance(name, str) or not name.endswith(".size"):
        return None
    if name.endswith("repair.crew.size"):
        crew: Crew = values_of(parts, name.removesuffix(".size"))[0]
        return crew
    return crews(parts).get(name.removesuffix(".size"))


def with_parameters(system: System, values: Mapping[str, Any]) -> System:
    """The model with the parameters that `values` names, such as "pump.life.scale", set to other values."""
    if not isinstance(values, Mapping):
        raise ModelError(f"values must be a dict of parameters' names and values, not {checks.brief(values)}")
    return with_values(Parts(as_system(system)), values)


def families(parts: Parts) -> dict[str, System]:
    """Each part by its label, but for like numbered copies, only the first, by their bare name."""
    names = dict(parts.labels)
    for label in parts.labels.values():
        copies = parts.copies(label[:-1]) if len(label) > 1 and label.endswith("1") else []
        if len(copies) > 1 and all(outline(copy) == outline(copies[0]) and copy in names for copy in copies):
            names[copies[0]] = label[:-1]
            for copy in copies[1:]:
                del names[copy]
    return {name: part for part, name in names.items()}


def has_parameters(law: Distribution) -> bool:
    return any(_numbers(law, ()))


def locate(parts: Parts, name: object) -> tuple[list[System], Path]:
    """The parts that a parameter's name stands for, and the way to it in each."""
    words = name.split(".") if isinstance(name, str) else []
    # A part's own name may have dots, so the longest that fits is taken.
    for cut in reversed(range(1, len(words))):
        label = ".".join(words[:cut])
        if label in parts.named or parts.copies(label):
            return parts.find(label), _SHORT.get(path := tuple(words[cut:]), path)
    raise ModelError(f"the model has no parameter {checks.brief(name)}; {suggest(name, parameters(parts.top))}")


def values_of(parts: Parts, name: str) -> list[Any]:
    """The parameter's value in each part that has it."""
    if crew := _crew_named(parts, name):
        return [crew.size]
    found, path = locate(parts, name)
    if path == ("count",):
        return [len(found)]
    try:
        return [value_at(part, path) for part in found]
    except ModelError as error:
        raise ModelError(f"the model has no parameter {name!r}: {error}") from None


def value_at(part: System, path: Path) -> Any:
    return functools.reduce(_inner, path, part)


def canonical(part: System, path: Path) -> Path:
    """The way to the same value under the name that the model keeps it by."""
    holder = value_at(part, path[:-1])
    return (
        *path[:-1],
        "rate" if isinstance(holder, Exponential) and path[-1] == "mean" else _own_word(holder, path[-1]),
    )


def check_continuous(parts: Parts, name: str) -> None:
    value, path = values_of(parts, name)[0], ("size",) if _crew_named(parts, name) else locate(parts, name)[1]
    is_number = checks.is_number(value) or (value is None and path == ("dormancy",))
    if not is_number or not _COUNTS.isdisjoint(path):
        raise ModelError(f"{name} is not a continuous number; sweep it instead")


def setting_of(parts: Parts, name: str) -> float:
    """The one value of a continuous parameter."""
    check_continuous(parts, name)
    (found, path), values = locate(parts, name), [value or 0 for value in values_of(parts, name)]
    if any(value != values[0] for value in values):
        raise ModelError(f"{name} differs between {listing([part.label for part in found])}: name them singly")
    # A value that the part cannot have even now, as a dormancy beside a standby life, is the caller's mistake.
    _set(found[0], path, values[0])
    return float(values[0])


def is_share(path: Path) -> bool:
    """Whether the parameter lies between 0 and 1."""
    is_factor = path[0] in ("failed_at_start", "probability", "beta", "mgl", "alpha")
    return is_factor or path[-1] in _OF_DEMANDS or "weights" in path


def ties(parts: Parts, names: Iterable[str]) -> list[str]:
    """Notes on the parameters that act on more parts than they name."""
    notes = []
    for name in (name for name in names if not _crew_named(parts, name)):
        found, path = locate(parts, name)
        if path[0] in _OF_MEMBERS and (more := [p.label for p in _with_members(parts, found) if p not in set(found)]):
            notes.append(f"{name} is also that of {listing(more)}, since a common cause's members are alike.")
    return notes


def _with_members(parts: Parts, found: list[System]) -> list[System]:
    rules = dict.fromkeys(rule for part in found for rule in parts.parents[part] if isinstance(rule, CommonCause))
    return list(dict.fromkeys([*(member for rule in rules for member in rule.parts), *found]))


def with_values(parts: Parts, values: Mapping[str, Any]) -> System:
    """The model with the named parameters set, in their order."""
    for name, value in values.items():
        if not _crew_named(parts, name) and locate(parts, name)[1] == ("count",):
            rest = {other: held for other, held in values.items() if other != name}
            return with_values(Parts(recounted(parts, name.removesuffix(".count"), value)), rest)
    settings = settings_of(parts, values)
    try:
        return with_settings(parts.top, settings)
    except ModelError as error:
        given = listing([f"{name} = {checks.brief(value)}" for name, value in values.items()])
        raise ModelError(f"with {given}: {error}") from None


def settings_of(parts: Parts, values: Mapping[str, Any]) -> Settings:
    settings: Settings = {}
    for name, value in values.items():
        if crew := _crew_named(parts, name):
            for part in (part for part in parts.all if any(e.resource == crew for e in part._effects)):
                owner = () if isinstance(part, Component) else ("switch",)
                settings.setdefault(part, []).append(((*owner, "repair", "crew", "size"), value))
            continue
        found, path = locate(parts, name)
        for part in _with_members(parts, found) if path[0] in _OF_MEMBERS else found:
            settings.setdefault(part, []).append((path, value))
    return settings


def with_settings(system: System, settings: Settings) -> System:
    """Those of parts that are not in the system are passed over."""

    def apply(own: list[tuple[Path, Any]], part: System) -> System:
        for path, value in own:
            part = _set(part, path, value)
        return part

    return edited(system, {part: functools.partial(apply, settings[part]) for part in walk(system) if part in settings})


def recounted(parts: Parts, stem: str, count: Any) -> System:
    """The model with so many numbered copies. New ones follow the last, in every list that has it."""
    if not (old := parts.copies(stem)) or not checks.is_count(count := checks.whole(count)):
        raise ModelError(f"{stem}.count needs numbered copies and a whole number, 1 or more, not {checks.brief(count)}")
    more = old[-1]._renamed(stem, None, {}).copies(count)[len(old) :]
    gone = set(old[count:])

    def relisted(block: System) -> System:
        lists = {
            key: held for key, held in checks.arguments(block).items() if isinstance(held, tuple) and old[-1] in held
        }
        if not lists or (isinstance(block, Standby) and block.primary in gone):
            raise ModelError(f"{stem}.count cannot change, since {block.label!r} names its copies singly")
        new = {
            k: [n for p in held for n in ([p, *more] if p == old[-1] else [p]) if n not in gone]
            for k, held in lists.items()
        }
        changed: System = evolved(block, **new)
        return changed

    holders = {block for part in (old[-1], *gone) for block in parts.parents[part]}
    return edited(parts.top, dict.fromkeys(holders, relisted)) if more or gone else parts.top


def _members(holder: Any) -> dict[str, Any]:
    """What is directly inside a value: its arguments, or a list's entries, numbered from 1."""
    if isinstance(holder, tuple):
        return {str(number): item for number, item in enumerate(holder, 1)}
    # The core's wrappers of solved systems and of other libraries' laws have no key, and no parameters of their own.
    is_wrapper = isinstance(holder, Distribution) and type(holder).__module__.startswith("standby.")
    if not attrs.has(type(holder)) or (is_wrapper and not hasattr(holder, "key")):
        return {}
    held = {field.alias: getattr(holder, field.name) for field in attrs.fields(type(holder)) if field.init}
    return {key: value for key, value in held.items() if key not in ("name", "covariance") and not _holds_parts(value)}


def _holds_parts(value: Any) -> bool:
    return isinstance(value, System) or (isinstance(value, tuple) and any(map(_holds_parts, value)))


def _numbers(holder: Any, path: Path) -> Iterator[tuple[Path, float]]:
    for key, value in _members(holder).items():
        # A block's own numbers are counts, and a table's are data.
        is_continuous = not isinstance(holder, System | tuple) or isinstance(holder, Component | Rule)
        if key in ("crew", "priority"):
            continue
        if checks.is_number(value) and (
            is_continuous or path[-1:] in (("weights",), ("mgl",), ("alpha",), ("speeds",))
        ):
            yield (*path, key), value
        else:
            yield from _numbers(value, (*path, key))


def _can_matter(found: list[System], path: Path, waiting: set[System]) -> bool:
    if path == ("switch", "fail_on_return"):
        return isinstance(found[0], Standby) and found[0].switch_back and is_restored(found[0].primary)
    return path[0] not in _OF_WAITING or not waiting.isdisjoint(found)


def _own_word(holder: Any, key: str) -> str:
    return _OF_WEIBULL.get(key, key) if isinstance(holder, Weibull) else key


def _inner(holder: Any, key: str) -> Any:
    if isinstance(holder, Exponential) and key == "mean":
        return 1 / holder.rate if holder.rate else math.inf
    members, key = _members(holder), _own_word(holder, key)
    if key not in members:
        short = ("mtbf", "mttr") if isinstance(holder, Component) else ()
        hint = f"; {suggest(key, [*members, *short])}" if members else ""
        raise ModelError(f"{checks.brief(getattr(holder, 'label', holder))} has no {key!r}{hint}")
    return members[key]


def _set(holder: Any, path: Path, value: Any) -> Any:
    if not path:
        return value
    key, rest = _own_word(holder, path[0]), path[1:]
    old = _inner(holder, key)
    if isinstance(holder, Exponential) and key == "mean":
        return Exponential(mean=value, location=holder.location)
    if isinstance(holder, Mixture | CommonCause) and key in ("weights", "alpha") and rest:
        return evolved(holder, **{key: _reweighted(old, rest[0], value)})
    new = _set(old, rest, value)
    if isinstance(holder, tuple):
        return tuple(new if number == key else item for number, item in _members(holder).items())
    return evolved(holder, **{key: new})


def _reweighted(weights: tuple[float, ...], number: str, weight: Any) -> tuple[float, ...]:
    """The other weights share what is left in their old proportions, or equally if they were all zero."""
    if not checks.is_number(weight):
        raise ModelError(f"a weight must be a number, not {checks.brief(weight)}")
    others = math.fsum(old for key, old in _members(weights).items() if key != number)
    return tuple(
        weight if key == number else (1 - weight) * (old / others if others else 1 / (len(weights) - 1))
        for key, old in _members(weights).items()
    )


def fitted_laws(holder: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """The laws in a part that have a covariance, each with the way to it."""
    if getattr(holder, "covariance", None):
        yield path, holder
    for key, value in _members(holder).items():
        yield from fitted_laws(value, (*path, key))
