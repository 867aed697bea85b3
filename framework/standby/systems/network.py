"""A block that is up while a path of working parts joins two points of a network."""

import heapq
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import attrs

from standby.base import checks
from standby.base.errors import ModelError
from standby.systems.static import Gate, GateBlock
from standby.systems.system import System

# A part, or the name of a junction, which never fails.
Point: TypeAlias = System | str
_ALWAYS = -1


class Links(NamedTuple):
    """A frozen network. An edge is its two ends, and then the part on it, if there is one."""

    edges: tuple[tuple[Point, ...], ...]
    directed: bool = False


@attrs.frozen(eq=False, repr=False, init=False)
class Network(GateBlock):
    """Up while a path of working parts leads from `source` to `target`.

    `graph` is a networkx graph, directed or not, or a list of edges `(a, b)` and `(a, b, part)`. A node may
    itself be a part, and a node or an edge may hold one in an attribute. Other nodes and edges never fail.
    """

    key = "network"
    # `graph` is every system's structure graph, so the argument is kept under another name.
    links: Links = attrs.field(alias="graph")
    source: Point
    target: Point

    def __init__(self, graph: Any, source: Any, target: Any, *, name: str | None = None) -> None:
        try:
            links, points = _read(graph)
            start, end = _point("source", source, points), _point("target", target, points)
        except ModelError as error:
            raise ModelError(f"Network{f' {name!r}' if name else ''}: {error}") from None
        self.__attrs_init__(links, start, end, name=name)

    def _validate(self) -> None:
        GateBlock._validate(self)
        names = {child.name for child in self.children}
        for edge in self.links.edges:
            if clash := next((end for end in edge[:2] if isinstance(end, str) and end in names), None):
                checks.refuse(self, f"{clash!r} names both a junction and a part")
        if self.source == self.target:
            checks.refuse(self, "the source and the target are the same point")
        self.gates()

    def gates(self) -> list[Gate]:
        """Remove the inner points one by one, each time joining its neighbours through it."""
        position = {child: index for index, child in enumerate(self.children)}
        gates: list[Gate] = []
        ahead: dict[Point, dict[Point, int]] = defaultdict(dict)
        behind: dict[Point, dict[Point, int]] = defaultdict(dict)

        def add(need: int, inputs: list[int]) -> int:
            if len(inputs) < 2:
                return inputs[0] if inputs else _ALWAYS
            gates.append(Gate(need, tuple(inputs)))
            return len(position) + len(gates) - 1

        def along(*signals: int) -> int:
            needed = [signal for signal in dict.fromkeys(signals) if signal != _ALWAYS]
            return add(len(needed), needed)

        def join(start: Point, end: Point, signal: int) -> None:
            if start != end and start != self.target and end != self.source:
                either = list(dict.fromkeys([ahead[start].get(end, signal), signal]))
                ahead[start][end] = behind[end][start] = _ALWAYS if _ALWAYS in either else add(1, either)

        def own(point: Point) -> int:
            return position[point] if isinstance(point, System) else _ALWAYS

        for start, end, *part in self.links.edges:
            signal = own(part[0]) if part else _ALWAYS
            join(start, end, signal)
            if not self.links.directed:
                join(end, start, signal)

        inner = [point for point in {**ahead, **behind} if point not in (self.source, self.target)]
        queue = [(len(ahead[point]) * len(behind[point]), index) for index, point in enumerate(inner)]
        heapq.heapify(queue)
        while queue:
            cost, index = heapq.heappop(queue)
            point = inner[index]
            if (now := len(ahead[point]) * len(behind[point])) > cost:
                heapq.heappush(queue, (now, index))
                continue
            exits, entries = ahead.pop(point), behind.pop(point)
            for end in exits:
                del behind[end][point]
            for start, entry in entries.items():
                del ahead[start][point]
                for end, leave in exits.items():
                    if start != end:
                        join(start, end, along(entry, own(point), leave))

        if self.target not in ahead[self.source]:
            checks.refuse(self, "no path leads from the source to the target")
        whole = along(own(self.source), ahead[self.source][self.target], own(self.target))
        if whole == _ALWAYS:
            checks.refuse(self, "a path with no part on it joins the source to the target, so it cannot fail")
        return [*gates, Gate(1, (whole,))]


def _read(graph: Any) -> tuple[Links, dict[Any, Point]]:
    """The frozen network, and the point that each of the user's nodes became."""
    attached: dict[Any, System | None] = {}
    directed = isinstance(graph, Links) and graph.directed
    if hasattr(graph, "is_directed"):
        directed = graph.is_directed()
        attached = {node: _held(data, f"the node {node!r}") for node, data in graph.nodes(data=True)}
        parts = [(a, b, _held(data, f"the edge {(a, b)!r}")) for a, b, data in graph.edges(data=True)]
        edges: Any = tuple(edge[:2] if edge[2] is None else edge for edge in parts)
    else:
        edges = checks.listed(graph.edges if isinstance(graph, Links) else graph)
    if not isinstance(edges, tuple):
        raise ModelError(f"graph must be a networkx graph or a list of edges, not {checks.brief(graph)}")
    for edge in edges:
        sized = isinstance(edge, tuple | list) and len(edge) in (2, 3)
        if not sized or not all(isinstance(part, System) for part in edge[2:]):
            raise ModelError(f"an edge must be (a, b) or (a, b, part), not {checks.brief(edge)}")
    points: dict[Any, Point] = {}
    nodes: dict[Point, Any] = {}
    for node in (end for edge in edges for end in edge[:2]):
        point = points[node] = node if isinstance(node, System) else attached.get(node) or str(node)
        if nodes.setdefault(point, node) != node:
            raise ModelError(f"the nodes {nodes[point]!r} and {node!r} stand for the same point")
    return Links(tuple((points[a], points[b], *part) for a, b, *part in edges), directed), points


def _held(attributes: Mapping[Any, Any], where: str) -> System | None:
    parts = [value for value in attributes.values() if isinstance(value, System)]
    if len(parts) > 1:
        raise ModelError(f"{where} holds more than one part; join them in a block")
    return parts[0] if parts else None


def _point(role: str, end: Any, points: dict[Any, Point]) -> Point:
    for node, point in points.items():
        if end in (node, point):
            return point
    raise ModelError(f"the {role} {checks.brief(end)} is on no edge of the graph")
