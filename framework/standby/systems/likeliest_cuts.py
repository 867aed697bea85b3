"""A circuit's cheapest minimal cut sets, found without listing the rest, of which a real tree has billions."""

import heapq
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from standby.base.errors import Unsupported
from standby.systems.diagram import DOWN, UP, Diagram
from standby.systems.structure import factored
from standby.systems.wiring import Circuit

# A set's cost, which is the sum of its members', and its leaves.
Cut = tuple[int, tuple[int, ...]]
# About ten seconds of search.
_MOST_STEPS = 2_000_000


def cheapest_cuts(circuit: Circuit, costs: Sequence[int], count: int) -> list[tuple[int, ...]]:
    """At most that many, the cheapest first. The leaves' costs are whole numbers, so that ties are exact."""
    found: dict[int, list[Cut]] = {leaf: [(cost, (leaf,))] for leaf, cost in enumerate(costs)}
    for factor, diagram in factored(circuit):
        inputs = [found[signal] for signal in factor.inputs]
        least = [cuts[0][0] for cuts in inputs]
        sets = _of_diagram(diagram, least) if diagram else _of_vote(len(inputs) - factor.gates[0].need + 1, least)
        best: list[Cut] = []
        for members in itertools.islice(sets, count):
            if len(best) == count and best[-1][0] <= sum(least[member] for member in members):
                break
            best = sorted(best + _one_from_each([inputs[member] for member in members], count))[:count]
        found[factor.output] = best
    return [leaves for _, leaves in best]


def _one_from_each(lists: list[list[Cut]], count: int) -> list[Cut]:
    lone = [cuts[0] for cuts in lists if len(cuts) == 1]
    found = [(sum(cost for cost, _ in lone), tuple(leaf for _, leaves in lone for leaf in leaves))]
    for cuts in (cuts for cuts in lists if len(cuts) > 1):
        # The i-th of one list with the j-th of another has i * j pairs that cost no more.
        pairs = ((first, second) for rank, first in enumerate(found, 1) for second in cuts[: count // rank])
        found = sorted((first[0] + second[0], first[1] + second[1]) for first, second in pairs)[:count]
    return found


def _of_vote(size: int, costs: Sequence[int]) -> Iterator[Sequence[int]]:
    """All sets of that size, the cheapest first."""
    ranked = sorted(range(len(costs)), key=costs.__getitem__)
    pending, seen = [(0, tuple(range(size)))], set()
    while pending:
        cost, ranks = heapq.heappop(pending)
        yield [ranked[rank] for rank in ranks]
        for place, (rank, following) in enumerate(itertools.pairwise((*ranks, len(costs)))):
            if rank + 1 < following and (moved := (*ranks[:place], rank + 1, *ranks[place + 1 :])) not in seen:
                seen.add(moved)
                heapq.heappush(pending, (cost + costs[ranked[rank + 1]] - costs[ranked[rank]], moved))


def _of_diagram(diagram: Diagram, costs: Sequence[int]) -> Iterator[Sequence[int]]:
    """The minimal cut sets, the cheapest first, by an A* search of the paths to "down".

    For each failure on it, a path keeps the node that it would have reached without that failure. The failure is
    needed only while that node is another, and is not "down".
    """
    ahead, nodes = np.zeros(diagram.size), np.full((3, diagram.size), -1)
    ahead[UP] = np.inf
    for level in diagram.levels:
        ahead[level.nodes] = np.minimum(ahead[level.if_up], costs[level.leaf] + ahead[level.if_down])
        nodes[:, level.nodes] = np.broadcast_arrays(level.leaf, level.if_up, level.if_down)
    least, (leaf_of, if_up, if_down) = ahead.tolist(), nodes.tolist()
    # Among equal costs the lowest node, which is the nearest to an end, goes first.
    pending: list[tuple[float, int, int, tuple[int, ...], set[int]]] = [(0.0, diagram.size - 1, 0, (), set())]
    for _ in range(_MOST_STEPS):
        if not pending:
            return
        _, node, cost, members, without = heapq.heappop(pending)
        if node == DOWN:
            yield members
            continue
        leaf = leaf_of[node]
        for branches, price, added in ((if_up, 0, ()), (if_down, costs[leaf], (leaf,))):
            if (reached := branches[node]) == UP:
                continue
            others = {if_up[node]} if added else set()
            others.update(branches[other] if leaf_of[other] == leaf else other for other in without)
            # Leaves that the path skips are up. They lie above the node reached, and so have the higher numbers.
            kept = set()
            for other in others:
                while other > reached and leaf_of[other] != leaf_of[reached]:
                    other = if_up[other]
                kept.add(other)
            if reached not in kept and DOWN not in kept:
                total = cost + price
                heapq.heappush(pending, (total + least[reached], reached, total, members + added, kept - {UP}))
    raise Unsupported("the search for its likeliest cut sets is too long; ask for fewer")
