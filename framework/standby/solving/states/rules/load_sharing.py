"""The speeds of components that share a load."""

from fractions import Fraction

from standby.distributions.distribution import exact
from standby.solving.states.state_layout import OPERATING, Kind, StateLayout
from standby.systems.rules import LoadSharing


class Loads:
    def __init__(self, layout: StateLayout) -> None:
        # For each kind that shares a load: the speeds, the count of members, and the cells of those that operate.
        self.shared: dict[Kind, tuple[list[Fraction], int, list[int]]] = {}
        for rule, nodes in layout.wiring.rules:
            if isinstance(rule, LoadSharing):
                kinds = dict.fromkeys(layout.kind_of[node] for node in nodes)
                running = [cell for kind in kinds for (_, mode, _), cell in kind.cells.items() if mode == OPERATING]
                self.shared.update(dict.fromkeys(kinds, (list(map(exact, rule.speeds)), len(nodes), running)))

    def speed(self, state: list[int], kind: Kind) -> Fraction:
        speeds, members, running = self.shared[kind]
        return speeds[min(members - sum(map(state.__getitem__, running)), len(speeds) - 1)]
