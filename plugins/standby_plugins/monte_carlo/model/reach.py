"""What a failure can reach, from the structure alone."""

import math
from collections.abc import Iterable

from standby import Component, Distribution, MutualExclusion, PriorityOr, Sequence, SparePool, Standby, Switch
from standby.extend import Wiring, closure


def restricted(wiring: Wiring) -> set[int]:
    """The nodes whose failure a sequence or a mutual exclusion might block."""
    parts = (node for rule, nodes in wiring.rules if isinstance(rule, Sequence | MutualExclusion) for node in nodes)
    return closure(wiring.inputs, parts)


def tied(wiring: Wiring) -> set[int]:
    """The nodes that a group, a rule or a block with an effect of its own has any hold on."""
    named = (node for wired in wiring.effects if wired.owner not in wiring.components for node in wired.concerns)
    return closure([(*a, *b) for a, b in zip(wiring.inputs, wiring.contents, strict=True)], {*wiring.groups, *named})


def shares_spares(wiring: Wiring, nodes: Iterable[int]) -> bool:
    """Whether any of the nodes is a unit of several groups."""
    return any(sum(not wiring.need[parent] for parent in wiring.parents[node]) > 1 for node in nodes)


def can_slip(wiring: Wiring) -> bool:
    """Whether a restriction can be broken: after a failed start, a group may take a spare that was counted on."""
    return shares_spares(wiring, restricted(wiring)) and any(part.fail_to_start for part in wiring.components.values())


def is_harmless(law: Distribution | None) -> bool:
    return law is None or bool(law.cdf(math.inf) == 0)


def can_fail(wiring: Wiring, at_once: bool) -> bool:
    """False only if the system cannot go down, or with `at_once`, cannot by time zero."""
    struck = {node for wired in wiring.rule_effects for node in wired.fails}
    falls: list[bool] = []
    for node, (part, inputs) in enumerate(zip(wiring.parts, wiring.inputs, strict=True)):
        inner = [falls[each] for each in inputs]
        if isinstance(part, Component):
            wears = not (at_once or (is_harmless(part.life) and is_harmless(part.standby_life)))
            own = wears or bool(part.failed_at_start or part.fail_to_start)
        elif isinstance(part, Standby):
            is_sure = part.switch == Switch() and not shares_spares(wiring, inputs)
            own = all(inner) if is_sure else inner[0]
        elif isinstance(part, SparePool | PriorityOr):
            own = any(inner)
        else:
            own = inner.count(False) < wiring.need[node]
        falls.append(own or node in struck)
    return falls[-1]
