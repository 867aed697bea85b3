"""A circuit's structure function as a binary decision diagram, evaluated on many times at once."""

import contextlib
import itertools
import math
import tempfile
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np

from standby.base.arrays import Array, Indices
from standby.base.errors import Unsupported
from standby.systems.bdd import new_manager, with_stack_for
from standby.systems.factoring import factors
from standby.systems.static import Gate
from standby.systems.variable_orders import other_orders

_CAPACITIES = (1 << 14, 1 << 18, 1 << 22)
# How many orders get each larger capacity: those that got furthest in the last. A poor one can take minutes to fill it.
_ORDERS_TRIED = (5, 3)
MOST_NODES = 1_000_000
TOO_LARGE = f"the structure's decision diagram has more than {MOST_NODES:,} nodes"
# A diagram this small is not worth a search for a better order.
_FEW_NODES_PER_LEAF = 4
# More nodes than this are read out through a file.
_MANY_NODES = 1000
DOWN, UP = 0, 1
# To find that out takes seconds, and one command may ask several times: of a factor, and of the whole.
_REFUSED: deque[tuple[int, tuple[Gate, ...]]] = deque(maxlen=4)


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
        circuit, pieces = (leaves, tuple(gates)), factors(leaves, gates) if _REFUSED else ()
        if not any(each in _REFUSED for each in (circuit, *((len(own.inputs), own.gates) for own in pieces))):
            if found := with_stack_for(leaves, lambda: cls._smallest(leaves, gates)):
                return found
            _REFUSED.append(circuit)
        raise Unsupported(TOO_LARGE)

    @staticmethod
    def _smallest(leaves: int, gates: Sequence[Gate]) -> "Diagram | None":
        # The manager takes its memory up front, so small structures get a small one.
        best = _attempt(_CAPACITIES[0], list(range(leaves)), gates)
        tried = [best]
        if best.size > _FEW_NODES_PER_LEAF * leaves:
            tried = [*(_attempt(_CAPACITIES[0], order, gates) for order in other_orders(leaves, gates)), best]
            best = min(tried, key=lambda attempt: attempt.size)
        for capacity, count in zip(_CAPACITIES[1:], _ORDERS_TRIED, strict=True):
            if best.size <= MOST_NODES:
                break
            promising, tried = sorted(tried, key=lambda attempt: -attempt.gates_built)[:count], []
            # To fill a larger manager takes longer than a better order would save.
            for earlier in promising:
                tried.append(best := _attempt(capacity, earlier.order, gates))
                if best.size <= MOST_NODES:
                    break
        return _exported(best.root, best.order) if best.size <= MOST_NODES else None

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


class _Attempt(NamedTuple):
    order: list[int]
    gates_built: int
    # If the capacity was too small, the count of nodes is infinite and there is no root.
    size: float = math.inf
    root: Any = None


def _attempt(capacity: int, order: list[int], gates: Sequence[Gate]) -> _Attempt:
    from oxidd.util import DDMemoryError

    manager, signals = new_manager(capacity, len(order)), list[Any]()
    try:
        signals += [manager.var(position) for position in np.argsort(order).tolist()]
        for need, inputs in gates:
            signals.append(_at_least(manager, need, [signals[index] for index in inputs]))
    except DDMemoryError:
        return _Attempt(order, len(signals) - len(order))
    return _Attempt(order, len(gates), signals[-1].node_count(), signals[-1])


def _at_least(manager: Any, need: int, inputs: list[Any]) -> Any:
    # Adding the inputs from the bottom of the order up keeps each step small.
    ordered = sorted(inputs, key=lambda signal: -(signal.node_level() or 0))
    at_least = [manager.true()] + [manager.false()] * need
    for seen, signal in enumerate(ordered, 1):
        for count in range(min(need, seen), max(0, need - (len(ordered) - seen) - 1), -1):
            at_least[count] = signal.ite(at_least[count - 1], at_least[count])
    return at_least[need]


def _exported(root: Any, order: list[int]) -> Diagram:
    positions, if_up, if_down = _listed(root)
    # From the bottom level up, after the two ends.
    ranked = np.argsort(-positions, kind="stable")
    number = np.argsort(ranked)
    positions, if_up, if_down = positions[ranked], number[if_up[ranked]], number[if_down[ranked]]
    starts = [*(np.flatnonzero(np.diff(positions[1:])) + 2).tolist(), len(positions)]
    spans = itertools.starmap(slice, itertools.pairwise(starts))
    return Diagram(tuple(Level(order[positions[s.start]], s, if_up[s], if_down[s]) for s in spans), len(positions))


def _listed(root: Any) -> Any:
    """For each node, from DOWN and UP on: its variable's position, and the numbers of its two branches."""
    ends = [(root.manager.num_vars(), DOWN, DOWN), (root.manager.num_vars(), UP, UP)]
    if root.node_count() > _MANY_NODES:
        with contextlib.suppress(OSError):
            return np.r_[ends, _read_from_dump(root)].T
    nodes, rows = [root], []
    number = {root.manager.false(): DOWN, root.manager.true(): UP, root: 2}
    for node in nodes:
        for branch in (branches := node.cofactors()):
            if number.setdefault(branch, len(number)) == len(nodes) + 2:
                nodes.append(branch)
        rows.append((node.node_var(), *map(number.get, branches)))
    return np.array(ends + rows).T


def _read_from_dump(root: Any) -> Any:
    """The inner nodes through a DDDMP file, which is several times quicker than to ask for them one by one."""
    with tempfile.TemporaryDirectory() as folder:
        root.manager.export_dddmp(path := Path(folder) / "diagram", [root], ascii=True)
        head, body = path.read_text().split(".nodes\n")
    variables = np.array(head.partition(".ids")[2].partition("\n")[0].split(), dtype=int)
    first, _, *lines, _ = body.splitlines()
    rows = np.loadtxt(lines, dtype=int)
    number = np.r_[-1, (DOWN, UP) if "F" in first else (UP, DOWN), 2 : len(rows) + 2]
    return np.c_[variables[rows[:, 1]], number[rows[:, 2:]]]
