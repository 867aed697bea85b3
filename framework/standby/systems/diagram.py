"""A circuit's structure function as a binary decision diagram, evaluated on many times at once."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from standby.base.arrays import Array, Indices
from standby.base.errors import Unsupported
from standby.systems.static import Gate

_CAPACITIES = (1 << 14, 1 << 18, 1 << 22)
_MOST_NODES = 1_000_000
DOWN, UP = 0, 1


@attrs.frozen(eq=False)
class Level:
    """The nodes that ask about one leaf, and the node that follows each if the leaf is up or down."""

    leaf: int
    nodes: slice
    if_up: Indices
    if_down: Indices


@attrs.frozen(eq=False)
class Diagram:
    """Node 0 is "down" and node 1 is "up". Levels are listed from the bottom, and the last node is the root."""

    levels: tuple[Level, ...]
    size: int

    @classmethod
    def of(cls, leaves: int, gates: Sequence[Gate]) -> "Diagram":
        from oxidd.bdd import BDDManager
        from oxidd.util import DDMemoryError

        # The manager takes its memory up front, so small structures get a small one.
        for capacity in _CAPACITIES:
            try:
                root = _build(BDDManager(capacity, capacity // 4, 1), leaves, gates)
            except DDMemoryError:
                continue
            if root.node_count() <= _MOST_NODES:
                return _exported(root)
        raise Unsupported(f"the structure's decision diagram has more than {_MOST_NODES:,} nodes")

    def chances(self, up: Array, down: Array, importance: bool = False) -> tuple[Array, Array, Array]:
        """The chances that the top is up and down, from the leaves', as sums of positive terms.

        Rows are leaves and columns are cases. The third result, if asked for, is each leaf's Birnbaum importance:
        the chance that the top's state hangs on that leaf's.
        """
        cases = up.shape[1]
        ends = np.zeros((self.size, 2, cases))
        ends[UP, 0] = ends[DOWN, 1] = 1.0
        for level in self.levels:
            ends[level.nodes] = up[level.leaf] * ends[level.if_up] + down[level.leaf] * ends[level.if_down]
        critical = np.zeros_like(up)
        if importance:
            reached = np.zeros((self.size, cases))
            reached[-1] = 1.0
            for level in reversed(self.levels):
                here, good, bad = reached[level.nodes], ends[level.if_up], ends[level.if_down]
                # Of the two equal differences, the one between small numbers keeps its digits.
                gain = np.where(good[:, 0] < bad[:, 1], good[:, 0] - bad[:, 0], bad[:, 1] - good[:, 1])
                critical[level.leaf] = (here * np.maximum(gain, 0.0)).sum(axis=0)
                np.add.at(reached, level.if_up, here * up[level.leaf])
                np.add.at(reached, level.if_down, here * down[level.leaf])
        return ends[-1, 0], ends[-1, 1], critical


def _build(manager: Any, leaves: int, gates: Sequence[Gate]) -> Any:
    signals = [manager.var(number) for number in manager.add_vars(leaves)]
    for need, inputs in gates:
        # Adding the inputs from the bottom of the order up keeps each step small.
        ordered = sorted((signals[index] for index in inputs), key=lambda signal: -(signal.node_level() or 0))
        at_least = [manager.true()] + [manager.false()] * need
        for seen, signal in enumerate(ordered, 1):
            for count in range(min(need, seen), max(0, need - (len(ordered) - seen) - 1), -1):
                at_least[count] = signal.ite(at_least[count - 1], at_least[count])
        signals.append(at_least[need])
    return signals[-1]


def _exported(root: Any) -> Diagram:
    number = {root.manager.false(): DOWN, root.manager.true(): UP}
    by_leaf: dict[int, list[tuple[Any, Any, Any]]] = defaultdict(list)
    seen, stack = {root, *number}, [root]
    while stack:
        node = stack.pop()
        branches = node.cofactors()
        by_leaf[node.node_var()].append((node, *branches))
        stack += [branch for branch in branches if branch not in seen]
        seen.update(branches)
    levels = []
    for leaf in sorted(by_leaf, reverse=True):
        first = len(number)
        nodes, if_up, if_down = zip(*by_leaf[leaf], strict=True)
        number.update((node, first + offset) for offset, node in enumerate(nodes))
        following = (np.array([number[node] for node in branch]) for branch in (if_up, if_down))
        levels.append(Level(leaf, slice(first, len(number)), *following))
    return Diagram(tuple(levels), len(number))
