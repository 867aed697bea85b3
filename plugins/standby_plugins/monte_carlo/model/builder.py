"""The kernel's arrays while they are being filled."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from standby import Component, Switch
from standby.extend import Wiring
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.packed import Packed
from standby_plugins.monte_carlo.model.tables import LawBook


class Builder:
    """The wiring's nodes keep their numbers, and new ones follow. `fresh` holds each node's state at the start."""

    def __init__(self, wiring: Wiring) -> None:
        self.wiring, self.size = wiring, len(wiring.parts)
        self.nodes, self.fresh = _blank(2 * self.size)
        self.parents = [list(parents) for parents in wiring.parents]
        self._links: list[int] = []
        self._clocked: list[int] = []
        self.laws = LawBook(self._links)
        # The nodes of these two kinds, or 0 if the model needs none.
        self.pending_list = self.upkeep = 0
        # For each rule that can fail parts, by its number among the wiring's rules: their pairs.
        self.pairs: dict[int, range] = {}
        # By its node: each component, and each switch that is repaired or tested.
        self.jobs: dict[int, Component | Switch] = dict(wiring.components)

    def new(self, kind: int, **fields: Any) -> int:
        if self.size == self.nodes.size:
            nodes, fresh = _blank(2 * self.size)
            nodes[: self.size], fresh[: self.size] = self.nodes, self.fresh
            self.nodes, self.fresh = nodes, fresh
        self.parents.append([])
        self.size += 1
        self.set(self.size - 1, kind=kind, **fields)
        return self.size - 1

    def set(self, node: int, **fields: Any) -> None:
        record = self.nodes[node]
        for name, value in fields.items():
            record[name] = value

    def link(self, node: int, **ranges: Iterable[int]) -> None:
        for name, items in ranges.items():
            # Listing a law's number can add its guides to the links, so that must be over first.
            numbers = list(items)
            self.set(node, **{name: len(self._links), f"{name}_end": len(self._links) + len(numbers)})
            self._links += numbers

    def add_clock(self, node: int) -> None:
        """Of clocks that ring together, that which was added first goes first."""
        self.set(node, clock=len(self._clocked))
        self._clocked.append(node)

    def packed(self) -> Packed:
        for node, parents in enumerate(self.parents):
            self.link(node, parents=parents)
        clocked, links = np.array(self._clocked, dtype=np.int32), np.array(self._links, dtype=np.int32)
        nodes, fresh = self.nodes[: self.size].copy(), self.fresh[: self.size].copy()
        return Packed(nodes, links, *self.laws.arrays(), fresh, clocked, self.wiring.top, self.upkeep)


def _blank(size: int) -> tuple[Any, Any]:
    nodes, fresh = np.zeros(size, k.NODE), np.zeros(size, k.STATE)
    for name in ("clock", "rest", "repair", "home", "crew", "switch"):
        nodes[name] = -1
    fresh["held"] = fresh["holder"] = -1
    fresh["up"] = fresh["switch_lives"] = True
    fresh["speed"] = 1.0
    return nodes, fresh
