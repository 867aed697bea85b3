"""What the method reads from a system, and what it refuses."""

import attrs

from standby import Component, Distribution, SparePool, Standby, System, Unsupported
from standby.extend import Circuit, features
from standby_plugins.signature.structure import Structure


@attrs.frozen(eq=False)
class Spare:
    """The cold spare, and what can keep it from taking over."""

    life: Distribution
    fail_to_start: float
    fail_on_demand: float
    switch_life: Distribution | None


@attrs.frozen(eq=False)
class Model:
    structure: Structure
    spare: Spare | None
    # A group's failures are told apart by cause, and a static block's by component.
    is_group: bool

    @classmethod
    def of(cls, system: System) -> "Model":
        if not isinstance(system, Standby | SparePool):
            return cls(_structure(system), None, is_group=False)
        if unsound := next((unit for unit in system.units if "failed_at_start" in features(unit)), None):
            raise Unsupported(f"a group's units must be up at first, and {unsound.label!r} may be failed at the start")
        if len(system.spares) > 1:
            raise Unsupported(f"it takes one spare at most, and {system.label!r} has {len(system.spares)}")
        if isinstance(system, Standby) and system.spares:
            for unit in system.units:
                if not isinstance(unit, Component):
                    raise Unsupported(f"a spare must stand in for one component, and {unit.label!r} is a block")
        structure = _structure(system.primary if isinstance(system, Standby) else system.structure)
        if not system.spares:
            return cls(structure, None, is_group=True)
        spare = _unrepaired(system.spares[0])
        if not spare.is_cold:
            raise Unsupported(f"the spare must be cold, and {spare.label!r} fails or ages while it waits")
        # With fewer places working than its shortest path has, a structure is down anyway.
        if isinstance(system, SparePool) and system.thresholds[0] > 1 and system.thresholds[0] > structure.shortest:
            raise Unsupported(f"the spare must be called late, and {system.label!r} calls it while still up")
        switch = system.switch
        taking_over = Spare(spare.life, spare.fail_to_start, switch.fail_on_demand, next(iter(switch.laws), None))
        return cls(structure, taking_over, is_group=True)


def _structure(top: System) -> Structure:
    circuit = Circuit.of(top)
    return Structure([_unrepaired(leaf) for leaf in circuit.leaves], circuit.gates)


def _unrepaired(part: System) -> Component:
    if not isinstance(part, Component):
        raise Unsupported(f"the structure must be static, and {part.label!r} is a {type(part).__name__} block")
    if part.repair is not None:
        raise Unsupported(f"it takes no repair, and {part.label!r} is repaired")
    return part
