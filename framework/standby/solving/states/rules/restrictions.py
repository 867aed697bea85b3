"""Which failures a sequence or a mutual exclusion holds back."""

import itertools

from standby.solving.states.calls import Calls
from standby.solving.states.state_layout import StateLayout
from standby.solving.states.step import Step
from standby.systems.rules import Restriction, Sequence
from standby.systems.wiring import closure


class Restrictions:
    def __init__(self, layout: StateLayout, calls: Calls) -> None:
        self._calls = calls
        # For each node whose failure could break a rule: whether that is a sequence, and its parts' cells.
        self.over: dict[int, list[tuple[bool, list[int]]]] = {}
        for rule, nodes in layout.wiring.rules:
            if isinstance(rule, Restriction):
                ups = [layout.up[node] for node in nodes]
                for node in closure(layout.wiring.inputs, nodes):
                    self.over.setdefault(node, []).append((isinstance(rule, Sequence), ups))

    def block(self, state: list[int], node: int, cell: int | None = None) -> bool:
        """Whether the node cannot fail now. `cell` tells which of several like components is meant."""
        if node not in self.over:
            return False
        rehearsal = Step(state, is_rehearsal=True)
        self._calls.force_failure(rehearsal, node, (node, None), cell)
        (end,) = self._calls.settle(rehearsal)
        after = end.state
        for is_sequence, ups in self.over[node]:
            if is_sequence:
                if any(after[earlier] and state[up] and not after[up] for earlier, up in itertools.pairwise(ups)):
                    return True
            elif sum(not after[up] for up in ups) > max(1, sum(not state[up] for up in ups)):
                return True
        return False
