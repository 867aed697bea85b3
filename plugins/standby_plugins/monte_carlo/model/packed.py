"""A model as plain arrays, and the workspace that one thread makes from them."""

import math
from typing import Any, NamedTuple

import numpy as np

from standby_plugins.monte_carlo.model import layout as k


class Packed(NamedTuple):
    """A model as plain arrays."""

    nodes: Any
    links: Any
    laws: Any
    table: Any
    fresh: Any
    clocked: Any
    top: int
    upkeep: int

    @property
    def clocks(self) -> int:
        return len(self.clocked)

    @property
    def pending_list(self) -> int:
        """The pending list's node, or 0 if no failure can be due or blocked."""
        return int(self.clocked[0]) if self.nodes[self.clocked[0]]["kind"] == k.PENDING_LIST else 0

    @property
    def _is_lone_group(self) -> bool:
        group, inside = self.nodes[self.top], self.nodes[: self.top]
        is_small_vote = group["need"] > 0 and group["places_end"] - group["places"] <= k.MOST_SCANNED_CLOCKS
        is_plain = (inside["kind"] == k.COMPONENT).all() and (inside["repair"] < 0).all() and not self.upkeep
        return bool(
            group["kind"] == k.GROUP
            and is_small_vote
            and is_plain
            and not self.pending_list
            and not self.laws["jumps"].any()
        )

    def world(self, log_size: int = 0, goes_on: bool = False) -> k.World:
        """A workspace for one thread."""
        run = _apart(np.zeros(1, k.RUN))
        leaves = 0 if self.clocks <= k.MOST_SCANNED_CLOCKS else 2 ** math.ceil(math.log2(self.clocks))
        run["size"], run["top"], run["log_size"] = self.nodes.size, self.top, log_size
        run["clocks"], run["leaves"], run["has_jumps"] = self.clocks, leaves, self.laws["jumps"].any()
        run["has_repair"] = ((self.nodes["repair"] >= 0) | (self.nodes["interval"] > 0)).any()
        run["pending_list"], run["upkeep"], run["fatal"] = self.pending_list, self.upkeep, -1 if goes_on else self.top
        # The short cut writes no log.
        run["is_lone"] = self._is_lone_group and not log_size
        stacks = np.zeros(self.nodes.size, k.STACKS)
        stacks["clocked"][: self.clocks] = self.clocked
        # An array that has come over a network may be read-only or unaligned, which would need another compile.
        kinds: list[Any] = [k.NODE, np.int32, k.LAW, float, k.STATE]
        nodes, links, laws, table, fresh = (
            np.require(own, kind, ["C", "A", "W"]) for own, kind in zip(self, kinds, strict=False)
        )
        due, winners = np.full(max(leaves, self.clocks), np.inf), np.arange(-leaves, leaves, dtype=np.int32)
        log = np.zeros(log_size, k.ENTRY)
        state, due, winners, stacks = map(_apart, (fresh, due, winners, stacks))
        has_rules = bool((nodes["kind"] > k.PLACE).any())
        return k.World(nodes, links, laws, table, fresh, state, due, winners, stacks, run, log, has_rules)


def _apart(array: Any) -> Any:
    """A copy with room on both sides, so that no two threads write to one line of the processor's cache."""
    room = -(-256 // array.itemsize)
    padded = np.zeros(array.size + 2 * room, array.dtype)[room:-room]
    padded[:] = array
    return padded
