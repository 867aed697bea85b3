"""The split of a system into independent modules whose lifetimes settle its own."""

from collections.abc import Callable, Hashable

from standby.base.errors import ModelError
from standby.solving.splitting.dependencies import Dependencies
from standby.solving.splitting.regions import Regions
from standby.solving.splitting.triggers import absorbed, is_trigger
from standby.systems.component import Component
from standby.systems.features import effects, features
from standby.systems.groups import Group
from standby.systems.rules import WithRules
from standby.systems.static import StaticBlock
from standby.systems.system import Rule, System, outline, walk
from standby.systems.wiring import Circuit


def split(system: System, past_failure: bool = False) -> Circuit:
    """A circuit whose leaves are the modules, each with the rules that concern it.

    Past the first failure only the state at each time counts, so repairable parts can be modules under any block.
    """
    if not isinstance(system, StaticBlock | WithRules):
        return Circuit.of(system)
    return _circuit(system, Dependencies.of, past_failure) or Circuit.of(system, {})


def split_finely(system: System) -> Circuit | None:
    """A split in which triggers have become structure, or None if none can. It keeps the lifetime, not its causes."""
    has_triggers = any(map(is_trigger, walk(system)))
    return _circuit(system, lambda whole: absorbed(Dependencies.of(whole))) if has_triggers else None


def _circuit(
    system: System, prepare: Callable[[System], Dependencies | None], past_failure: bool = False
) -> Circuit | None:
    if not all(effect.is_known for effect in effects(system)):
        return None
    try:
        if (model := prepare(system)) is None:
            return None
        circuit = Regions(model, past_failure).circuit()
    except ModelError:
        # The blocks that were made anew have passed a limit on a model's size.
        return None
    parts = walk(system)
    if not any(isinstance(part, WithRules) for part in parts):
        return circuit
    only, *others = circuit.leaves
    if not others and isinstance(only, WithRules) and set(walk(only)).issuperset(parts[:-1]):
        return None
    originals = set(map(id, parts))
    made = [walk(module) for module in circuit.leaves if id(module) not in originals]
    is_faithful = not made or (_keep_their_turns(system, made) and not any(map(_may_strike_amiss, made)))
    return circuit if is_faithful else None


def _keep_their_turns(system: System, modules: list[list[System]]) -> bool:
    """Ties are settled in declared order, so a module whose parts have changed places is another system."""
    has_jumps = "jumps" in features(system)

    def can_tie(part: System) -> bool:
        if isinstance(part, Component):
            return bool(has_jumps or part.fail_to_start or part._effects)
        # A rule that only holds failures back has no turn.
        return isinstance(part, Group) or any(e.is_ordered and (e.fails or not e.retimes) for e in part._effects)

    turn = {part: index for index, part in enumerate(walk(system)) if can_tie(part)}
    turns = ([turn[part] for part in parts if part in turn] for parts in modules)
    return all(own == sorted(own) for own in turns)


def _may_strike_amiss(parts: list[System]) -> bool:
    """A static block that was made anew could equal a dependent with no name, and so be taken for it."""
    rules = (part for part in parts if isinstance(part, Rule))
    dependents = (dependent for rule in rules for effect in rule._effects for dependent in effect.fails)
    return any(isinstance(dependent, StaticBlock) and dependent.name is None for dependent in dependents)


def likeness(module: System) -> Hashable:
    """Equal for modules that differ only in their names, so that one solution serves them all."""
    if not isinstance(module, Component | Group):
        # The causes of its failure carry its parts' names.
        return module
    parts = walk(module)
    number = {part: index for index, part in enumerate(parts)}
    return tuple((outline(part), *(number[child] for child in part.children)) for part in parts)
