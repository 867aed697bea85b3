"""What the method reads from a system, and what it refuses."""

from collections.abc import Iterator

import attrs
import numpy as np

from standby import Component, Series, SparePool, Standby, Switch, System, Unsupported
from standby.extend import Circuit, Gate, features
from standby.extend.numerics import Profile
from standby_plugins.signature.structure import Structure

# Each time with a chance of its own is one term of a sum, at every time that is asked for.
_MOST_JUMPS = 2000
# That of a part in series with the groups, whose place the spare cannot take.
_NO_SWITCH = Switch(fail_on_demand=1)


@attrs.frozen(eq=False)
class Spare:
    unit: Component
    # The places as its calls see them, and the switch of each kind of place.
    structure: Structure
    switches: tuple[Switch, ...]


@attrs.frozen(eq=False)
class Model:
    structure: Structure
    spare: Spare | None
    # A group's failures are told apart by cause, and a static block's by component.
    is_group: bool

    @classmethod
    def of(cls, system: System) -> "Model":
        parts = list(_in_series(system))
        groups = [part for part in parts if isinstance(part, Standby | SparePool)]
        is_group = isinstance(system, Standby | SparePool)
        if not is_group and len(groups) < 2:
            return cls(_without_spare(system), None, is_group)
        for group in groups:
            _check_group(group, groups[0])
        if not groups[0].spares:
            return cls(_without_spare(_served(system) if is_group else system), None, is_group)
        structure = _structure(_served(system) if is_group else Series([_served(part) for part in parts]))
        return cls(structure, _spare(structure, groups), is_group)

    @property
    def has_late_cold_spare(self) -> bool:
        return self.is_group and self.spare is not None and self.spare.unit.is_cold and not self.spare.structure.alarms


def _in_series(system: System) -> Iterator[System]:
    if type(system) is Series:
        for part in system.parts:
            yield from _in_series(part)
    else:
        yield system


def _served(part: System) -> System:
    return part.primary if isinstance(part, Standby) else part.structure if isinstance(part, SparePool) else part


def _check_group(group: Standby | SparePool, first: Standby | SparePool) -> None:
    if unsound := next((unit for unit in group.units if "failed_at_start" in features(unit)), None):
        raise Unsupported(f"a group's units must be up at first, and {unsound.label!r} may be failed at the start")
    if len(group.spares) > 1:
        raise Unsupported(f"it takes one spare at most, and {group.label!r} has {len(group.spares)}")
    if group.spares != first.spares:
        raise Unsupported("its groups must all have the same single spare")
    if isinstance(group, Standby) and group.spares:
        for unit in group.units:
            if not isinstance(unit, Component):
                raise Unsupported(f"a spare must stand in for one component, and {unit.label!r} is a block")


def _spare(structure: Structure, groups: list[Standby | SparePool]) -> Spare:
    unit, number = _unrepaired(groups[0].spares[0]), {place: index for index, place in enumerate(structure.places)}
    if unit in number or any(place.failed_at_start for place in number):
        raise Unsupported("the parts in series with its groups must be up at first, and must not be the spare")
    switches, alarms = [_NO_SWITCH] * len(number), []
    for group in groups:
        own = structure if len(groups) == 1 else _structure(_served(group))
        for place in own.places:
            switches[number[place]] = group.switch
        need = min(group.thresholds[0], len(own.places)) if isinstance(group, SparePool) else 0
        # With fewer places working than its shortest path has, a structure is down anyway.
        if need > 1 and need > own.shortest:
            alarms.append(Gate(need, tuple(number[place] for place in own.places)))
            if len(groups) > 1 and (group.switch.fail_on_demand or group.switch.laws):
                raise Unsupported("groups that share a spare must call it late, or have perfect switches")
    _check_jumps(structure, unit, switches)
    # Places that fail at the same moment do so in their order, so each that can is a kind of its own.
    tags = [(switches[index], place.life.has_jumps and place.name) for place, index in number.items()]
    called = Structure(structure.places, structure.gates, tags, alarms)
    if not alarms and called.kinds == structure.kinds:
        called = structure
    return Spare(unit, called, tuple(switches[called.kinds.index(kind)] for kind in range(len(called.laws))))


def _check_jumps(structure: Structure, unit: Component, switches: list[Switch]) -> None:
    lives = [Profile(place.life) for place in structure.places if place.life.has_jumps]
    if odd := next((life.law for life in lives if not life.is_discrete or life.jumps[0].size > _MOST_JUMPS), None):
        raise Unsupported(f"the law {odd!r} must have a density, or only a few single times")
    for law in filter(None, (unit.waiting_life, *(law for switch in switches for law in switch.laws[:1]))):
        if any(np.isin(Profile(law).jumps[0], life.jumps[0]).any() for life in lives):
            raise Unsupported("its switch or its waiting spare can fail at the very moment of a call")
    if unit.life.has_jumps and unit.aging == "partial" and unit.standby_life:
        raise Unsupported(f"the life of {unit.name!r} has jumps, so no one age of it matches a wait")
    pace = {"none": 0.0, "full": 1.0}.get(unit.aging, unit.dormancy or 0.0)
    if any(np.isin(Profile(unit.life).jumps[0], pace * life.jumps[0]).any() for life in lives):
        raise Unsupported("its spare can be called at the very age at which it fails")


def _without_spare(top: System) -> Structure:
    structure = _structure(top)
    if jumps := features(top).get("jumps"):
        raise Unsupported(f"{jumps}, which it takes only in a group with one spare")
    return structure


def _structure(top: System) -> Structure:
    circuit = Circuit.of(top)
    return Structure([_unrepaired(leaf) for leaf in circuit.leaves], circuit.gates)


def _unrepaired(part: System) -> Component:
    if not isinstance(part, Component):
        raise Unsupported(f"the structure must be static, and {part.label!r} is a {type(part).__name__} block")
    if part.repair is not None:
        raise Unsupported(f"it takes no repair, and {part.label!r} is repaired")
    return part
