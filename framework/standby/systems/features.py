"""What a model uses, beyond the rules that every solver knows."""

from collections.abc import Iterator

import attrs

from standby.distributions.distribution import Distribution
from standby.systems.system import System, walk


def features(system: System) -> dict[str, str]:
    """Each feature that the model has, with a clause that says where. "jumps" is a law with no density."""
    jumping = next(((part, law) for part, law in laws_in(system) if law.has_jumps), None)
    return {"jumps": f"{jumping[0].label!r} has a law with jumps, {jumping[1]!r}"} if jumping else {}


def laws_in(system: System) -> Iterator[tuple[System, Distribution]]:
    """Each law that a part has, however deep in mixtures, repairs and switches."""
    seen: set[int] = set()
    for part in walk(system):
        pending = [getattr(part, field.name) for field in attrs.fields(type(part)) if field.init]
        while pending:
            value = pending.pop()
            if isinstance(value, str | float | int | System | None) or id(value) in seen:
                continue
            seen.add(id(value))
            if isinstance(value, Distribution):
                yield part, value
            if isinstance(value, tuple):
                pending += value
            elif attrs.has(type(value)):
                pending += [getattr(value, field.name) for field in attrs.fields(type(value)) if field.eq]
