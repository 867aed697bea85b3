"""A new model that starts from a given arrangement of an old one."""

from collections.abc import Mapping, Sequence

import attrs

from standby.base.errors import Unsupported
from standby.distributions.distribution import Distribution
from standby.studies.arrangement import Arrangement, places
from standby.systems.features import is_restored
from standby.systems.groups import Group, SparePool, Standby, Switch
from standby.systems.rewriting import evolved, with_children
from standby.systems.static import Gate, GateBlock, KOutOfN, Parallel, Series, StaticBlock
from standby.systems.system import System, walk
from standby.systems.wiring import Circuit


@attrs.frozen(eq=False, repr=False)
class Remainder(GateBlock):
    """What is left of a static structure. It may hold parts that no longer affect it, but run with it."""

    parts: tuple[System, ...]
    wires: tuple[Gate, ...]

    def gates(self) -> list[Gate]:
        return list(self.wires)


def pruned(
    state: Arrangement, aged: Mapping[System, System], switch_lives: Mapping[System, Distribution]
) -> System | None:
    """The model without what has failed, or None if it is down.

    `aged` has the components to put in the old ones' stead, and `switch_lives` what is left of running clocks.
    """
    parts, down = state.parts, state.down()
    if parts.top in down:
        return None
    holder = {unit: group for group in parts.groups for unit in state.holders(group)}
    new: dict[System, System] = {}
    # The live parts of static blocks that are down. They go on running, and calling spares.
    strays: dict[System, list[System]] = {}
    for part in parts.all:
        if isinstance(part, StaticBlock):
            loose = [stray for child in part.children for stray in strays.get(child, ())]
            if part in down:
                live = [child for child in part.children if child not in down]
                strays[part] = [*loose, *(child for child in live if is_entangled(state, child))]
            elif down.isdisjoint(part.children):
                new[part] = with_children(part, new)
            else:
                units = [new.get(child) for child in part.children]
                new[part] = _restricted(part, part.gates(), units, [new[each] for each in loose], parts.labels[part])
        elif part in down:
            continue
        elif isinstance(part, Group):
            free = [
                unit
                for unit in part.units
                if unit not in down and (unit not in holder or _may_come_free(unit, holder[unit], part, down))
            ]
            new[part] = _group(state, part, new, free, _switch(state, part, switch_lives.get(part)))
        else:
            new[part] = aged.get(part, part)
    kept = set(walk(new[parts.top]))
    for group in parts.groups:
        if group in new and new[group] not in kept and any(new.get(unit) in kept for unit in group.units):
            raise Unsupported(f"{parts.labels[group]!r} is in a block that is down, but can still hold shared units")
    return new[parts.top]


def is_entangled(state: Arrangement, part: System) -> bool:
    return any(inner in state.parts.grouped and len(state.parts.parents[inner]) > 1 for inner in walk(part))


def _may_come_free(unit: System, holder: System, caller: System, down: set[System]) -> bool:
    return holder is not caller and holder not in down and is_restored(unit)


def _restricted(
    block: System | None, gates: Sequence[Gate], units: list[System | None], strays: list[System], name: str | None
) -> System:
    """The gates over `units`, in which None is down for good."""
    live = tuple(filter(None, units))
    if not strays and isinstance(block, Series | Parallel | KOutOfN) and len(block.parts) == len(units):
        if isinstance(block, KOutOfN):
            return KOutOfN(block.k, live, name=name)
        return type(block)(live, name=name)
    held = tuple(dict.fromkeys((*live, *strays)))
    position = {unit: index for index, unit in enumerate(held)}
    signals = [None if unit is None else position[unit] for unit in units]
    wires: list[Gate] = []
    for need, inputs in gates:
        left = tuple(signal for index in inputs if (signal := signals[index]) is not None)
        signals.append(len(held) + len(wires) if len(left) >= need else None)
        if len(left) >= need:
            wires.append(Gate(need, left))
    return Remainder(held, tuple(wires), name=name)


def _switch(state: Arrangement, group: Group, running: Distribution | None) -> Switch:
    switch = group.switch
    if group in state.dead_switches:
        return Switch(fail_on_demand=1)
    if isinstance(switch.life, tuple):
        ahead = switch.life[min(state.calls.get(group, 0), len(switch.life) - 1) :]
        life: Switch = evolved(switch, life=(running, *(ahead[1:] or ahead)) if running else ahead)
        return life
    return attrs.evolve(switch, life=running) if running else switch


def _group(state: Arrangement, group: Group, new: dict[System, System], free: list[System], switch: Switch) -> System:
    holders, label = state.holders(group), state.parts.labels[group]
    spares = tuple(new[unit] for unit in free)
    if isinstance(group, Standby):
        (unit,) = holders
        returns = group.switch_back and unit == group.primary and group not in state.dead_switches
        # The unit in service must be listed first, and after a repair that would also be its turn.
        if len(free) > 1 and is_restored(unit) and group.units.index(free[0]) < group.units.index(unit):
            raise Unsupported(f"in {label!r}, {unit.label!r} is in service ahead of its turn, and can be repaired")
        return Standby(new[unit], spares, switch, returns, recovers=group.recovers, name=label)
    if holders == list(places(group)) and all(unit in new for unit in holders):
        structure = new[group.structure]
    elif any(is_restored(unit) for unit in group.units if unit in new):
        raise Unsupported(
            f"in {label!r} a repaired unit goes to its own place or to an empty one, "
            "and a new model cannot start with a place empty or held by another unit"
        )
    else:
        flat = group.structure if group.structure.children == group.places else None
        units = [new.get(unit) for unit in holders]
        structure = _restricted(flat, Circuit.of(group.structure).gates, units, [], None)
    activation = group.activation
    if isinstance(activation, tuple):
        activation = activation[min(state.calls.get(group, 0), len(activation) - 1) :]
    return SparePool(structure, spares, switch, activation, recovers=group.recovers, name=label)
