"""A graph laid out in layers, after Sugiyama: wires pass between the boxes, never through them."""

import itertools
import random
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from standby.presentation.pictures.sketch import INK, Point, Sketch, Wire


class Link(NamedTuple):
    start: int
    end: int
    arrow: bool = False
    colour: str = INK
    # Whether it meets a box at a point of its own, so that its direction can be seen.
    spread: bool = False


def in_layers(nodes: Sequence[Sketch], links: Sequence[Link], room: float, wired: bool = False) -> Sketch:
    """Nodes are listed from the start onwards. Layers run left to right, or downwards if that fits the room better.

    With `wired`, the first node is the sketch's entry and the last is its exit.
    """
    rank = [0] + [1] * (len(nodes) - 1)
    for low, high in sorted(sorted(link[:2]) for link in links):
        rank[high] = max(rank[high], rank[low] + 1)
    if wired:
        rank[-1] = max(rank[:-1]) + 1
    # A link that spans layers gets an empty node in each, which keeps a lane free for it.
    nodes, routes = list(nodes), []
    exit_node = len(nodes) - 1 if wired else None
    for link in links:
        low, high = sorted(link[:2])
        lanes = range(rank[low] + 1, rank[high])
        routes.append([low, *range(len(nodes), len(nodes) + len(lanes)), high])
        nodes += [Sketch(0, 0) for _ in lanes]
        rank += lanes
    layout = _Layout(nodes, rank, routes)
    across = layout.sketch(links, exit_node, downwards=False)
    if across.width <= room:
        return across
    down = layout.sketch(links, exit_node, downwards=True)
    return down if down.width < across.width else across


class _Layout:
    def __init__(self, nodes: list[Sketch], rank: list[int], routes: list[list[int]]) -> None:
        self.nodes, self.rank, self.routes = nodes, rank, routes
        self.before: list[list[int]] = [[] for _ in nodes]
        self.after: list[list[int]] = [[] for _ in nodes]
        for low, high in (pair for route in routes for pair in itertools.pairwise(route)):
            self.after[low].append(high)
            self.before[high].append(low)
        self.layers: list[list[int]] = [[] for _ in range(max(rank) + 1)]
        for node, layer in enumerate(rank):
            self.layers[layer].append(node)
        self._untangle()

    def _untangle(self) -> None:
        """Sort each layer by its neighbours' places, from several starts, and keep the order that crosses least."""
        chance = random.Random(0)
        best = (self._crossings(), [list(layer) for layer in self.layers])
        for sweep in range(120):
            if not best[0]:
                break
            place = {node: index for layer in self.layers for index, node in enumerate(layer)}
            if sweep % 12 == 11:
                place = {node: chance.randrange(100) for node in place}
            step = -1 if sweep % 2 else 1
            for layer in self.layers[::step]:
                # The neighbours on the side that the sweep comes from decide, and the others break ties.
                for neighbours in (self.after, self.before)[::step]:
                    layer.sort(key=lambda node: fmean(place[other] for other in neighbours[node] or [node]))
                place.update((node, index) for index, node in enumerate(layer))
            if (crossings := self._crossings()) < best[0]:
                best = (crossings, [list(layer) for layer in self.layers])
        self.layers = best[1]

    def _crossings(self) -> int:
        place = {node: index for layer in self.layers for index, node in enumerate(layer)}
        count = 0
        for layer in self.layers:
            ends = np.array([end for node in layer for end in sorted(map(place.__getitem__, self.after[node]))])
            count += int(np.triu(ends[:, None] > ends).sum())
        return count

    def _centres(self, breadth: list[float]) -> list[float]:
        """Sweep to and fro, moving each node as near to its neighbours' mean as the others in its layer allow."""
        from scipy.optimize import isotonic_regression

        centre = [0.0] * len(self.nodes)
        for sweep in range(10):
            neighbours = self.after if sweep % 2 else self.before
            for layer in filter(None, self.layers[:: -1 if sweep % 2 else 1]):
                wish = {node: fmean(centre[other] for other in neighbours[node] or [node]) for node in layer}
                sizes = np.array([breadth[node] + 10 for node in layer])
                packed = sizes.cumsum() - sizes / 2
                places = packed + isotonic_regression(np.array([wish[node] for node in layer]) - packed).x
                for node, place in zip(layer, places.tolist(), strict=True):
                    centre[node] = place
        least = min(place - size / 2 for place, size in zip(centre, breadth, strict=True))
        return [place - least for place in centre]

    def sketch(self, links: Sequence[Link], exit_node: int | None, downwards: bool) -> Sketch:
        def turned(along: float, across: float) -> Point:
            return (across, along) if downwards else (along, across)

        length, breadth = map(list, zip(*(turned(node.width, node.height) for node in self.nodes), strict=True))
        centre = self._centres(breadth)
        spans: list[tuple[float, float]] = []
        reach = 0.0
        for layer in self.layers:
            slant = max((abs(centre[node] - centre[up]) for node in layer for up in self.before[node]), default=0)
            start = reach + min(14 + slant / 4, 110) * bool(spans)
            reach = start + max((length[node] for node in layer), default=0)
            spans.append((start, reach))
        made = Sketch(*turned(reach, max(place + size / 2 for place, size in zip(centre, breadth, strict=True))))
        corners = [
            turned(fmean(spans[layer]) - length[node] / 2, centre[node] - breadth[node] / 2)
            for node, layer in enumerate(self.rank)
        ]
        for sketch, corner in zip(self.nodes, corners, strict=True):
            made.put(sketch, *corner)

        def port(node: int, other: int, side: int, spread: bool) -> list[Point]:
            """From the node's edge to the edge of its layer."""
            sketch, place = self.nodes[node], centre[node]
            if spread:
                fellows = sorted((self.after if side else self.before)[node], key=centre.__getitem__)
                place += 0.8 * breadth[node] * ((fellows.index(other) + 0.5) / len(fellows) - 0.5)
            elif not downwards:
                place += (sketch.exit if side else sketch.entry) - sketch.height / 2
            span = spans[self.rank[node]]
            return [turned(fmean(span) + (side - 0.5) * length[node], place), turned(span[side], place)]

        for link, route in zip(links, self.routes, strict=True):
            points: list[Point] = []
            for low, high in itertools.pairwise(route):
                points += port(low, high, 1, link.spread) + port(high, low, 0, link.spread)[::-1]
            points = list(dict.fromkeys((round(x, 2), round(y, 2)) for x, y in points))
            made.put(Wire(points[:: 1 if link.start < link.end else -1], arrow=link.arrow, colour=link.colour))
        if exit_node is not None:
            first, last = self.nodes[0], self.nodes[exit_node]
            made.entry, made.exit = corners[0][1] + first.entry, corners[exit_node][1] + last.exit
            made.wire((0, made.entry), (corners[0][0], made.entry))
            made.wire((corners[exit_node][0] + last.width, made.exit), (made.width, made.exit))
        return made
