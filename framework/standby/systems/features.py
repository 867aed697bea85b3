"""What a model uses, beyond the rules that every solver knows."""

from collections.abc import Iterator

import attrs

from standby.distributions.distribution import Distribution
from standby.systems.component import Component
from standby.systems.priority import Priority
from standby.systems.rules import MutualExclusion, Sequence, Trigger, WithRules
from standby.systems.system import System, values_of, walk

_LAWLESS = (str, float, int, System, type(None))
_BY_KIND = (
    (Priority, "priority", "is a priority block"),
    (Trigger, "trigger", "is a trigger"),
    (Sequence, "sequence", "is a sequence"),
    (MutualExclusion, "mutual_exclusion", "is a mutual exclusion"),
    (WithRules, "with_rules", "is a block with rules"),
)


def features(system: System) -> dict[str, str]:
    """Each feature that the model has, with a clause that says where. "jumps" is a law with no density."""
    found = dynamic_rules(system)
    if jumping := next(((part, law) for part, law in laws_in(system) if law.has_jumps), None):
        found["jumps"] = f"{jumping[0].label!r} has a law with jumps, {jumping[1]!r}"
    return found


def dynamic_rules(system: System) -> dict[str, str]:
    """The features that are rules, and not laws."""
    found: dict[str, str] = {}
    for part in walk(system):
        if not isinstance(part, Component):
            for kind, feature, clause in _BY_KIND:
                if isinstance(part, kind) and feature not in found:
                    found[feature] = f"{part.label!r} {clause}"
        elif part.failed_at_start:
            found.setdefault("failed_at_start", f"{part.label!r} may be failed at the start")
    return found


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
