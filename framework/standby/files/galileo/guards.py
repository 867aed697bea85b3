"""Where Storm can mistake a block that is safe from failure for one that has failed.

Storm never finds a gate safe that an event could fail, so an `or` with an event that never does is a guard.
"""

from standby.systems.groups import Standby
from standby.systems.priority import Priority
from standby.systems.wiring import Wiring


def can_turn_safe(wiring: Wiring) -> set[int]:
    """The priority blocks, and the blocks that they can keep up for ever."""
    safe: set[int] = set()
    for node, (part, need, inputs) in enumerate(zip(wiring.parts, wiring.need, wiring.inputs, strict=True)):
        if isinstance(part, Priority) or sum(each in safe for each in inputs) >= max(need, 1):
            safe.add(node)
    return safe


def exposed_units(wiring: Wiring) -> set[int]:
    """The units that can be in use when another unit of their group fails, just as they turn safe or having been so."""
    found: set[int] = set()
    for part, inputs in zip(wiring.parts, wiring.inputs, strict=True):
        if isinstance(part, Standby):
            is_shared = any(len(wiring.parents[unit]) > 1 for unit in inputs)
            found.update(inputs if is_shared else inputs[1:] * (len(inputs) > 2))
    return found
