"""The failures that may have happened by time zero."""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction

from standby.distributions.distribution import exact
from standby.solving.states.state_layout import OPERATING, Due, StateLayout
from standby.solving.states.step import Step


def in_turn(layout: StateLayout, state: list[int]) -> list[Due]:
    """Those of components that wait come first, so that no call takes one."""

    def operates(due: Due) -> bool:
        return any(state[cell] for (_, mode, _), cell in layout.kind_of[due.node].cells.items() if mode == OPERATING)

    return sorted(layout.due_at_start, key=operates)


def draws(layout: StateLayout, state: list[int], together: list[dict[frozenset[int], Fraction]]) -> Iterator[Step]:
    """Each way in which they can be due. `together` has the chances of the sets that each common cause fails."""
    pending = []
    for shocked in itertools.product(*(sets.items() for sets in together)):
        pending.append((Step(state, math.prod(chance for _, chance in shocked)), 0))
        for due in layout.due_at_start:
            if any(due.node in failed for failed, _ in shocked):
                pending[-1][0].state[due.cell] = len(layout.kind_of[due.node].nodes)
    while pending:
        step, drawn = pending.pop()
        if drawn == len(layout.due_at_start):
            yield step
            continue
        due = layout.due_at_start[drawn]
        kind = layout.kind_of[due.node]
        chance, size = 1 if step.state[due.cell] else exact(kind.component.failed_at_start), len(kind.nodes)
        for count in reversed(range(size if chance == 1 else 0, size + 1 if chance else 1)):
            share = math.comb(size, count) * chance**count * (1 - chance) ** (size - count)
            pending.append((Step(step.state, step.chance * share), drawn + 1))
            pending[-1][0].state[due.cell] = count
