"""A network's decision diagram, by a sweep that remembers only which points on its frontier reach which.

A state has a row of bits for each slot on the frontier: the slots that it reaches. The source and the target keep
the first two slots throughout.
"""

from collections import defaultdict
from collections.abc import Hashable
from typing import Any

import numpy as np

from standby.systems.diagram import DOWN, MOST_NODES, UP, Diagram, Level
from standby.systems.network import Network, Point
from standby.systems.system import System

# The states grow about threefold with each slot.
_MOST_SLOTS = 16
_OWN = (1 << np.arange(_MOST_SLOTS)).astype(np.uint16)
_TARGET = _OWN[1]
Arc = tuple[Hashable, Hashable]
# The child that a step's arcs need, or None if they never fail.
Step = tuple[int | None, list[Arc]]


def swept(network: Network) -> Diagram | None:
    """The diagram over the network's children, or None if its frontier is too wide."""
    steps, ends = _steps(network), (_entry(network.source), _exit(network.target))
    plans = [plan for is_deep in (False, True) if (plan := _plan(_ordered(steps, ends[0], is_deep), ends))]
    if not plans:
        return None
    plan = min(plans, key=lambda plan: sum(3.0**width for *_, width in plan))
    states = _OWN[None, : max(width for *_, width in plan)].copy()
    # For each step: its child, and where each state leads. The ends are DOWN and UP, and the next states follow.
    moves: list[tuple[int | None, Any]] = []
    count = 0
    for child, arcs, leaving, _ in plan:
        outcomes = _joined(states, arcs) if child is None else np.r_[_joined(states, arcs), states]
        count += len(states) * (child is not None)
        states, targets = _settled(outcomes, leaving)
        moves.append((child, targets))
        if count > MOST_NODES:
            return None
    return _numbered(moves, len(states))


def _entry(point: Point) -> Hashable:
    return (point, "in") if isinstance(point, System) else point


def _exit(point: Point) -> Hashable:
    return (point, "out") if isinstance(point, System) else point


def _steps(network: Network) -> list[Step]:
    position = {child: index for index, child in enumerate(network.children)}
    needing: dict[int, list[Arc]] = defaultdict(list)
    free: list[Step] = []
    for start, end, *part in network.links.edges:
        arcs = [(_exit(start), _entry(end)), (_exit(end), _entry(start))][: 1 if network.links.directed else 2]
        if isinstance(carrier := part[0] if part else None, System):
            needing[position[carrier]] += arcs
        else:
            free.append((None, arcs))
    for point in dict.fromkeys(end for edge in network.links.edges for end in edge[:2]):
        if isinstance(point, System):
            needing[position[point]].append((_entry(point), _exit(point)))
    return [*needing.items(), *free]


def _ordered(steps: list[Step], source: Hashable, is_deep: bool) -> list[Step]:
    """In the order of a search from the source, breadth first or depth first."""
    import networkx as nx

    graph = nx.Graph()
    graph.add_edges_from(arc for _, arcs in steps for arc in arcs)
    edges = nx.dfs_edges(graph, source) if is_deep else nx.bfs_edges(graph, source)
    rank = {point: number for number, point in enumerate(dict.fromkeys([source, *(end for _, end in edges), *graph]))}
    return sorted(steps, key=lambda step: sorted((rank[point] for arc in step[1] for point in arc), reverse=True))


def _plan(steps: list[Step], ends: Arc) -> list[tuple[int | None, list[tuple[int, int]], list[int], int]]:
    """For each step: its child, its arcs between slots, the slots that are then done, and how many are in use."""
    last = {point: number for number, (_, arcs) in enumerate(steps) for arc in arcs for point in arc}
    slots, plan = {point: slot for slot, point in enumerate(ends)}, []
    for number, (child, arcs) in enumerate(steps):
        points = dict.fromkeys(point for arc in arcs for point in arc)
        for point in points:
            slots.setdefault(point, min(set(range(2, len(slots) + 1)).difference(slots.values())))
            if len(slots) > _MOST_SLOTS:
                return []
        own, width = [(slots[start], slots[end]) for start, end in arcs], max(slots.values()) + 1
        plan.append(
            (child, own, [slots.pop(point) for point in points if last[point] == number and point not in ends], width)
        )
    return plan


def _joined(states: Any, arcs: list[tuple[int, int]]) -> Any:
    for start, end in arcs:
        states = states | ((states >> np.uint16(start)) & 1) * states[:, end, None]
    return states


def _settled(states: Any, leaving: list[int]) -> tuple[Any, Any]:
    """The distinct states that are still open, less all that can no longer matter, and where each state went."""
    own, reached = _OWN[: states.shape[1]], states[:, :1]
    is_up = (reached[:, 0] & _TARGET) > 0
    rows = np.where(states & _TARGET, own | _TARGET, states & ~reached)
    rows = np.where(reached & own, np.uint16(0), rows)
    rows[:, 0] = reached[:, 0]
    rows &= ~np.bitwise_or.reduce(_OWN[leaving])
    rows[:, leaving] = _OWN[leaving]
    open_rows = np.ascontiguousarray(rows[~is_up])
    keys = open_rows.view(np.dtype((np.void, open_rows.itemsize * rows.shape[1]))).ravel()
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    targets = np.full(len(rows), UP)
    targets[~is_up] = numbers + 2
    return open_rows[firsts], targets


def _numbered(moves: list[tuple[int | None, Any]], left_open: int) -> Diagram:
    """From the last step back, with one node for states that lead to the same nodes."""
    nodes, size, levels = np.full(left_open, DOWN), 2, []
    for child, targets in reversed(moves):
        nodes = np.r_[DOWN, UP, nodes][targets]
        if child is not None:
            if_up, nodes = np.split(nodes, 2)
            matters = if_up != nodes
            pairs, numbers = np.unique(if_up[matters] * size + nodes[matters], return_inverse=True)
            nodes[matters] = size + numbers
            if pairs.size:
                levels.append(Level(child, slice(size, size + pairs.size), *np.divmod(pairs, size)))
                size += pairs.size
    return Diagram(tuple(levels), size)
