"""The model as each kind of question reads it. Solvers then see a group recover exactly when `recovers` is true."""

import functools
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from standby.systems.component import Component
from standby.systems.features import effects, is_restored
from standby.systems.groups import Group, SparePool, Standby
from standby.systems.rewriting import edited, evolved
from standby.systems.rules import WithRules
from standby.systems.static import StaticBlock
from standby.systems.system import Rule, System, walk
from standby.systems.wiring import Circuit, fatal_leaves

# What acts only once its own part has failed.
AFTER_FAILURE = frozenset({"crew", "hidden", "inspection", "recharges", "recovers", "stops_when_down"})


def past_failure(system: System) -> System:
    """Each group that can recover does, unless it says that it does not."""
    able = recoverable(system)
    groups = (part for part in walk(system) if isinstance(part, Group) and part.recovers is not False)
    changed = {group: (group in able) or None for group in groups if bool(group.recovers) != (group in able)}
    return edited(system, {group: functools.partial(evolved, recovers=value) for group, value in changed.items()})


def until_failure(system: System) -> System:
    """Without what could act only after the system's first failure, so that more solvers take it."""
    if not any(effect.feature in AFTER_FAILURE for effect in effects(system)):
        return system
    fatal, able, parts = fatal_parts(system), recoverable(system), walk(system)
    primaries = {part.primary for part in parts if isinstance(part, Standby)}
    edits: dict[System, Callable[[Any], System]] = {}
    for part in parts:
        if isinstance(part, Group) and part.recovers:
            # Even while it is up, a pool that recovers keeps a primary from returning to its own group.
            competes = isinstance(part, SparePool) and not primaries.isdisjoint(part.units)
            if part not in able or (part in fatal and not competes):
                edits[part] = functools.partial(evolved, recovers=None)
        elif isinstance(part, WithRules) and part.stops_when_down and part in fatal:
            edits[part] = functools.partial(evolved, stops_when_down=False)
        elif isinstance(part, Component) and part._effects and part in fatal:
            repair = part.repair and evolved(part.repair, crew=None, priority=0)
            edits[part] = functools.partial(evolved, repair=repair, hidden="standby", inspection=None, recharges=False)
    return edited(system, edits)


def recoverable(system: System) -> set[System]:
    """The groups that could come up again, if they were allowed to."""
    parts = walk(system)
    groups = [part for part in parts if isinstance(part, Group)]
    if not groups or not is_restored(system):
        return set()
    # A return in one group can free a spare for another.
    uses = Counter(unit for group in groups for unit in group.units)
    found: set[System] = set()
    for part in parts:
        own = (
            part.switch.is_restored or any(uses[unit] > 1 for unit in part.units) if isinstance(part, Group) else False
        )
        if own or (isinstance(part, Component) and part.is_restored) or not found.isdisjoint(part.children):
            found.add(part)
    return found.intersection(groups)


def fatal_parts(system: System) -> set[System]:
    """The parts, other than static blocks, whose going down at once brings the system down."""
    found: set[System] = set()
    pending = [system]
    for top in pending:
        leaves = fatal_leaves(Circuit.of(top)) if isinstance(top, StaticBlock) else {top}
        pending += [leaf.part for leaf in leaves - found if isinstance(leaf, WithRules)]
        found |= leaves
    return found


def undecided_groups(system: System) -> list[System]:
    """Those that leave `recovers` out, though it can change the lifetime."""
    groups = [part for part in walk(system) if isinstance(part, Group) and part.recovers is None and part is not system]
    if not groups or not (able := recoverable(system)):
        return []
    fatal = fatal_parts(system)
    return [group for group in groups if group in able and group not in fatal and is_restored(group)]


def never_restored(system: System) -> list[str]:
    """In words, all that can be lost for good."""
    parts = walk(system)
    struck = {part for rule in parts if isinstance(rule, Rule) for effect in rule._effects for part in effect.fails}
    found = []
    for part in parts:
        if isinstance(part, Component):
            is_safe = part.life.erlang() == (1, Fraction(0)) and part.standby_life is None and part not in struck
            if part.inspection or (is_safe and not (part.fail_to_start or part.failed_at_start)):
                continue
            if not part.repair:
                found.append(f"{part.name!r} is never repaired")
            elif part.hidden == "all":
                found.append(f"the hidden failure of {part.name!r} is never found")
        elif part in struck:
            found.append(f"{part.label!r} stays down once a rule has failed it")
        if isinstance(part, Group):
            switch = part.switch
            if (switch.fail_on_demand or switch.fail_on_return or switch.laws) and not switch.is_restored:
                found.append(f"the switch of {part.label!r} is never repaired")
            if part.recovers is False:
                found.append(f"{part.label!r} does not recover")
    return found
