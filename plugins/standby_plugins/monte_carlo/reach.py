"""Which nodes bear on which."""

from collections.abc import Iterable, Sequence

from standby import Trigger
from standby.extend import Wiring


def closure(links: Sequence[Sequence[int]], nodes: Iterable[int]) -> set[int]:
    """The nodes, and all that their links lead to."""
    found = set(nodes)
    pending = list(found)
    while pending:
        more = set(links[pending.pop()]) - found
        found |= more
        pending += more
    return found


def restricted(wiring: Wiring) -> set[int]:
    """The nodes whose failure a sequence or a mutual exclusion might block."""
    parts = (node for rule, nodes in wiring.rules if not isinstance(rule, Trigger) for node in nodes)
    return closure(wiring.inputs, parts)


def shares_spares(wiring: Wiring, nodes: Iterable[int]) -> bool:
    groups = wiring.groups
    return any(sum(parent in groups for parent in wiring.parents[node]) > 1 for node in nodes)


def can_slip(wiring: Wiring) -> bool:
    """Whether a restriction can be broken: after a failed start, a group may take a spare that was counted on."""
    return shares_spares(wiring, restricted(wiring)) and any(part.fail_to_start for part in wiring.components.values())
