"""Common causes as structure: each shock becomes a component, in series with each member that it fails."""

import functools
from collections import defaultdict
from typing import Any

from standby.base.errors import ModelError, Unsupported
from standby.distributions.distribution import exact
from standby.systems.component import Component
from standby.systems.rewriting import edited, evolved
from standby.systems.rules import CommonCause, WithRules
from standby.systems.static import Series, StaticBlock
from standby.systems.system import System, walk


def with_shocks_as_structure(system: System) -> System:
    """Only the first shock counts where the members always operate, are never repaired, and static blocks read them."""
    parts = walk(system)
    if not (rules := [part for part in parts if isinstance(part, CommonCause)]):
        return system
    # What a group, a priority block, another rule or a block that stops has any hold on.
    plain = StaticBlock | CommonCause | Component
    holders = (p for p in parts if not isinstance(p, plain) and not (isinstance(p, WithRules) and len(p._effects) == 1))
    held = {inner for holder in holders for inner in walk(holder)}
    taken, new, gone = {part.name for part in parts}, {}, set()
    for rule in rules:
        if held.isdisjoint(rule.parts) and not any(part.is_restored for part in rule.parts):
            try:
                new.update(_members(rule, taken))
                gone.add(rule)
            except Unsupported:
                continue
    try:
        bare = edited(
            system, {p: functools.partial(_without, gone) for p in parts if gone and isinstance(p, WithRules)}
        )
        return edited(bare, {part: functools.partial(_instead, block) for part, block in new.items()})
    except ModelError:
        return system


def _members(rule: CommonCause, taken: set[str | None]) -> dict[System, System]:
    shocks, laws = defaultdict(list), functools.cache(rule.law)
    for number, (positions, share) in enumerate(list(rule.sets()), 1):
        name = f"{rule.label} shock {number}"
        while name in taken:
            name += "'"
        taken.add(name)
        shock = Component(name, laws(share), failed_at_start=float(share * exact(rule.parts[0].failed_at_start)))
        for position in positions:
            shocks[position].append(shock)
    pairs = enumerate(zip(rule.parts, rule.own_parts(), strict=True))
    return {part: Series((*shocks[position], own)) for position, (part, own) in pairs}


def _without(gone: set[Any], block: WithRules) -> System:
    kept: System = evolved(block, rules=tuple(rule for rule in block.rules if rule not in gone))
    return kept


def _instead(block: System, _: System) -> System:
    return block
