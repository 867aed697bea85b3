"""What a model uses, beyond the rules that every solver knows."""

from collections.abc import Collection, Iterator

import attrs

from standby.base.errors import Unsupported
from standby.distributions.distribution import Distribution
from standby.systems.component import Component
from standby.systems.effects import Effect
from standby.systems.groups import Group
from standby.systems.system import System, values_of, walk

_LAWLESS = (str, float, int, System, type(None))


def effects(system: System) -> list[Effect]:
    """Those of all the model's parts and rules, in declared order."""
    return [effect for part in walk(system) for effect in part._effects]


def features(system: System) -> dict[str, str]:
    """Each feature that the model has, with a clause that says where. "jumps" is a law with no density."""
    found = dynamic_rules(system)
    if jumping := next(((part, law) for part, law in laws_in(system) if law.has_jumps), None):
        found["jumps"] = f"{jumping[0].label!r} has a law with jumps, {jumping[1]!r}"
    return found


def dynamic_rules(system: System) -> dict[str, str]:
    """The features that are rules, and not laws."""
    first: dict[str, Effect] = {}
    for effect in effects(system):
        first.setdefault(effect.feature, effect)
    return {feature: effect.where for feature, effect in first.items()}


def is_restored(system: System) -> bool:
    """Whether anything in it is ever repaired or made new."""
    return any(map(_restores, walk(system)))


def _restores(part: System) -> bool:
    if isinstance(part, Component | Group):
        is_known = all(effect.is_known for effect in part._effects)
        return not is_known or (part if isinstance(part, Component) else part.switch).is_restored
    return any(effect.restores for effect in part._effects)


def refuse_others(system: System, known: Collection[str], subject: str = "it") -> None:
    """Raise `Unsupported` for the first rule or field that is not among the known features."""
    for effect in effects(system):
        if effect.feature not in known:
            raise Unsupported(f"{effect.where}, which {subject} does not take")


def laws_in(system: System) -> Iterator[tuple[System, Distribution]]:
    """Each law that a part has, however deep in mixtures, repairs and switches."""
    seen: set[int] = set()
    for part in walk(system):
        pending = values_of(part)
        while pending:
            value = pending.pop()
            if isinstance(value, _LAWLESS) or id(value) in seen:
                continue
            seen.add(id(value))
            if isinstance(value, Distribution):
                yield part, value
            if isinstance(value, tuple):
                pending += value
            elif attrs.has(type(value)):
                pending += [getattr(value, field.name) for field in attrs.fields(type(value)) if field.eq]
