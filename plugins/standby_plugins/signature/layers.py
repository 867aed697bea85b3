"""An event as a decision diagram over the places' fates, made by walking the structure's once for each condition."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from standby import Unsupported
from standby.extend import Array, Diagram
from standby.extend.numerics import Indices, Mask
from standby_plugins.signature.events import FIRST, SINGLE, Event

# The walk then holds about a gigabyte.
_MOST_STATES = 4_000_000
_NUMBERS_IN_CACHE = 1 << 16
# From this many nodes, compiling a loop takes less time than it saves on a mean.
_WORTH_COMPILING = 1500


@attrs.frozen(eq=False, slots=False)
class Layers:
    """A layer for each place that matters, from the top.

    A layer's table has a row for each node and a column for each fate, and gives the node that follows in the next
    layer. In every layer node 0 is the dead end. Node 1 is the root in the first, and the goal after the last.
    """

    places: tuple[int, ...]
    kinds: tuple[int, ...]
    tables: tuple[Indices, ...]

    @classmethod
    def of(cls, diagram: Diagram, kinds: Sequence[int], event: Event) -> "Layers":
        places = tuple(level.leaf for level in reversed(diagram.levels) if level.leaf < len(kinds))
        return cls(places, tuple(kinds[place] for place in places), _reduced(*_walked(diagram, event, len(kinds))))

    @property
    def size(self) -> int:
        return sum(map(len, self.tables))

    def chance(self, weights: Array) -> Array:
        """The event's chance, as a sum of positive terms. `weights` is indexed by fate, law and case."""
        cases = weights.shape[2]
        if self.size > _WORTH_COMPILING and self.size * cases > 1e7:
            return self._compiled(weights)
        step = max(64, _NUMBERS_IN_CACHE // max(map(len, self.tables)))
        parts = [self._upward(weights[:, :, start : start + step])[-1][1] for start in range(0, cases, step)]
        return np.concatenate([np.zeros(0), *parts])

    def chance_by_place(self, weights: Array, count: int) -> Array:
        """The chance, split by the place that is `FIRST`."""
        shares = np.zeros((count, weights.shape[2]))
        step = max(1, 64 * _NUMBERS_IN_CACHE // self.size)
        for start in range(0, weights.shape[2], step):
            some = weights[:, :, start : start + step]
            ahead = self._upward(some, keep=True)
            reached = ahead.pop() * 0 + 1
            for place, kind, table in zip(self.places, self.kinds, self.tables, strict=True):
                below = ahead.pop()
                shares[place, start : start + step] = some[FIRST, kind] * (reached * below[table[:, FIRST]]).sum(axis=0)
                onward = np.zeros_like(below)
                for fate, following in enumerate(table.T):
                    np.add.at(onward, following, reached * some[fate, kind])
                reached = onward
        return shares

    def _upward(self, weights: Array, keep: bool = False) -> list[Array]:
        """Each node's chance of reaching the goal, for the top layer, or with `keep` for all from the bottom."""
        found = [np.outer([0.0, 1.0], np.ones(weights.shape[2]))]
        for kind, table in zip(reversed(self.kinds), reversed(self.tables), strict=True):
            below = found[-1] if keep else found.pop()
            here = below[table[:, 0]] * weights[0, kind]
            for fate in range(1, table.shape[1]):
                here += below[table[:, fate]] * weights[fate, kind]
            found.append(here)
        return found

    @functools.cached_property
    def _compiled(self) -> Callable[[Array], Array]:
        from standby_plugins.signature.sweep import sweep

        ends = np.cumsum([0, *map(len, self.tables)])
        table, kinds = np.concatenate(self.tables).astype(np.int32), np.array(self.kinds)
        return lambda weights: sweep(table, ends, kinds, np.ascontiguousarray(weights))


def _walked(diagram: Diagram, event: Event, places: int) -> tuple[list[Indices], Indices]:
    """The tables of all states that can be reached, and which of the last states meet the event.

    A state is a node of the structure's diagram for each condition, and the set of single fates given out so far.
    A leaf past the `places` is no layer: each condition sets it to tell the alarms from the structure.
    """
    wanted = np.array([[int(condition.is_up)] for condition in event.conditions])
    bits = [1 << SINGLE.index(fate) if fate in SINGLE else 0 for fate in range(event.fates)]
    shape = (sum(bits) + 1, *[diagram.size] * len(wanted))
    given, nodes = np.zeros(1, dtype=np.int64), np.full((len(wanted), 1), diagram.size - 1)
    too_many = Unsupported(f"following the structure through its failure takes more than {_MOST_STATES:,} nodes")
    if math.prod(shape) >= 2**63:
        raise too_many
    tables: list[Indices] = []
    total, is_set = 0, False
    for level in reversed(diagram.levels):
        asked = nodes >= level.nodes.start
        rows = np.where(asked, nodes - level.nodes.start, 0)
        if_up, if_down = (np.where(asked, branch[rows], nodes) for branch in (level.if_up, level.if_down))
        if level.leaf == places:
            nodes, is_set = np.where([[condition.of_alarm] for condition in event.conditions], if_down, if_up), True
            continue
        codes = np.full((given.size + 1, event.fates), -1)
        for fate, bit in enumerate(bits):
            after = np.where([[fate in condition.counted_up] for condition in event.conditions], if_up, if_down)
            is_open = (after != 1 - wanted).all(axis=0) & (given & bit == 0)
            is_open &= ~_contradict(event, bits, given | bit, after, is_set)
            codes[1:, fate] = np.where(is_open, np.ravel_multi_index((given | bit, *after), shape), -1)
        distinct, following = np.unique(codes, return_inverse=True)
        tables.append(following.reshape(codes.shape))
        given, *walks = np.unravel_index(distinct[1:], shape)
        nodes = np.array(walks)
        if (total := total + given.size) > _MOST_STATES:
            raise too_many
    return tables, np.r_[0, (given == sum(bits)) & (nodes == wanted).all(axis=0)]


def _contradict(event: Event, bits: list[int], given: Indices, nodes: Indices, is_set: bool) -> Mask:
    """Two walks at one node cannot part so that the one which sees fewer places up is the one that ends up."""
    hopeless = np.zeros(given.size, dtype=bool)
    for (one, up), (other, down) in itertools.permutations(enumerate(event.conditions), 2):
        if up.is_up and not down.is_up and (is_set or up.of_alarm >= down.of_alarm):
            ahead = [bit for fate, bit in enumerate(bits) if fate in up.counted_up and fate not in down.counted_up]
            if all(ahead):
                hopeless |= (nodes[one] == nodes[other]) & (given & sum(ahead) == sum(ahead))
    return hopeless


def _reduced(tables: list[Indices], merged: Indices) -> tuple[Indices, ...]:
    """From the bottom up, nodes with the same followers become one, and those that lead nowhere become node 0."""
    reduced = []
    for table in reversed(tables):
        rows = merged[table]
        order = np.lexsort(rows.T)
        is_new = np.r_[True, (np.diff(rows[order], axis=0) != 0).any(axis=1)]
        merged = np.empty(len(rows), dtype=np.int64)
        merged[order] = np.cumsum(is_new) - 1
        reduced.append(rows[order[is_new]])
    if len(reduced[-1]) == 1:
        # The event cannot happen, so its root leads nowhere.
        reduced[-1] = np.repeat(reduced[-1], 2, axis=0)
    return tuple(reversed(reduced))
