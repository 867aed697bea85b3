"""The split of a system into independent modules whose lifetimes settle its own."""

from collections.abc import Hashable

from standby.solving.splitting.regions import Regions
from standby.solving.splitting.ties import Tied
from standby.solving.splitting.triggers import absorbed
from standby.systems.component import Component
from standby.systems.groups import Group
from standby.systems.priority import Priority
from standby.systems.rules import WithRules
from standby.systems.static import StaticBlock
from standby.systems.system import System, outline, walk
from standby.systems.wiring import Circuit


def split(system: System) -> Circuit:
    """A circuit whose leaves are the modules, each with the rules that concern it."""
    if not isinstance(system, StaticBlock | WithRules):
        return Circuit.of(system)
    return _circuit(system, Tied.of(system)) or Circuit.of(system, {})


def split_finely(system: System) -> Circuit | None:
    """A split in which triggers have become structure, or None if none can. It keeps the lifetime, not its causes."""
    model = Tied.of(system)
    return None if (plainer := absorbed(model)) is model else _circuit(system, plainer)


def _circuit(system: System, model: Tied) -> Circuit | None:
    circuit = Regions(model).circuit()
    if model.top is system:
        return circuit
    parts = walk(system)
    (only, *others) = circuit.leaves
    if not others and isinstance(only, WithRules) and set(walk(only)).issuperset(parts[:-1]):
        return None
    # Ties are settled in declared order, so a module whose parts have changed places is another system.
    turn = {part: index for index, part in enumerate(parts) if _takes_turns(part)}
    turns = ([turn[part] for part in walk(module) if part in turn] for module in circuit.leaves)
    return circuit if all(own == sorted(own) for own in turns) else None


def _takes_turns(part: System) -> bool:
    return (
        bool(part.failed_at_start or part.fail_to_start)
        if isinstance(part, Component)
        else isinstance(part, Group | Priority)
    )


def likeness(module: System) -> Hashable:
    """Equal for modules that differ only in their names, so that one solution serves them all."""
    if not isinstance(module, Component | Group):
        # The causes of its failure carry its parts' names.
        return module
    parts = walk(module)
    number = {part: index for index, part in enumerate(parts)}
    return tuple((outline(part), *(number[child] for child in part.children)) for part in parts)
