"""The reliability block diagram, with spares and switches."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from matplotlib.axes import Axes

from standby.base.errors import Unsupported
from standby.presentation.pictures import arranging, wording
from standby.presentation.pictures.canvas import GREY
from standby.presentation.pictures.layers import Link, in_layers
from standby.presentation.pictures.lettering import wrapped
from standby.presentation.pictures.sketch import INK, ROOM, Box, Line, Sketch, card, draw, text
from standby.solving.solve import as_system
from standby.systems.component import Component
from standby.systems.groups import Group, SparePool, Standby
from standby.systems.network import Network, Point
from standby.systems.static import Consecutive, CutSets, KOutOfN, Parallel, PathSets, Series
from standby.systems.system import System, outline, unique_labels, walk

_DEEPEST, _MOST_BOXES, _SHORTEST_RUN = 12, 400, 6
_OPERATING, _WAITING, _SHARED = "#dcecf8", "#ffffff", "#a0358a"


def block_diagram(system: System, *, ax: Axes | None = None) -> Axes:
    """The blocks, spares and switches. Six or more numbered copies in a row share one box.

    A new figure is as large as the diagram needs. On `ax`, the diagram is scaled to fit.
    """
    drafter = _Drafter(as_system(system))
    diagram = arranging.in_series([_junction(), drafter.part(system, ROOM, 0, False), _junction()], float("inf"))
    return draw(diagram, text([Line(note, 7.5, GREY) for note in drafter.key]), ax)


class _Drafter:
    def __init__(self, system: System) -> None:
        parts = walk(system)
        self._labels = unique_labels(parts)
        self._uses = Counter(child for part in parts for child in _listed(part))
        # A part that a spare shares with a running block operates, and does not wait.
        self._operating = set(walk(system, _running))
        self._opened: set[System] = set()
        self._boxes = 0
        # What the reader must be told, in the order in which it was met.
        self.key: dict[str, None] = {}

    def part(self, part: System, room: float, depth: int, waits: bool) -> Sketch:
        waits = waits and part not in self._operating
        if isinstance(part, Component):
            return self._components([part], waits)
        if part in self._opened or depth > _DEEPEST:
            why = "drawn in full elsewhere" if part in self._opened else "nested too deep to draw"
            return self._card(part, self._labels[part], [why], waits)
        self._opened.add(part)
        is_shared = self._is_shared(part)
        is_plain = isinstance(part, Series | Parallel)
        inside, wired = self._inside(part, room - 20, depth + 1, waits)
        if is_plain and part.name is None and not is_shared:
            return inside
        letters = max(34, int(inside.width / 4.6))
        name = self._labels[part] if is_shared else part.name
        title = [Line(line, 9, _SHARED if is_shared else INK) for line in wrapped(name, letters - 6)] if name else []
        notes = [] if is_plain else [wording.rule(part), *(_switch_notes(part) if isinstance(part, Group) else ())]
        title += [Line(line, 7.5, GREY) for note in notes for line in wrapped(note, letters, 4)]
        return arranging.framed(inside, title, wired, _SHARED if is_shared else "#aab1b9")

    def _inside(self, block: System, room: float, depth: int, waits: bool) -> tuple[Sketch, bool]:
        """What is in a block, and whether wires can show its rule."""

        def each(parts: Sequence[System], joined: str = "parts", waiting: bool = waits) -> list[Sketch]:
            return [
                self._components(run, waiting and run[0] not in self._operating, joined)
                if len(run) > 1
                else self.part(run[0], room - 40, depth, waiting)
                for run in self._runs(parts)
            ]

        if isinstance(block, Group):
            self.key["S is a switch. A dashed box waits as a spare."] = None
        match block:
            case Series():
                return arranging.in_series(each(block.parts, "in series"), room), True
            case Parallel():
                return arranging.in_parallel(each(block.parts, "in parallel"), room), True
            case KOutOfN():
                voter = card([Line(f"{block.k}/{len(block.parts)}")], "#eceef0", rounding=9)
                parts = arranging.in_parallel(each(block.parts), room - 50)
                return arranging.in_series([parts, voter], float("inf")), True
            case PathSets():
                paths = [arranging.in_series(each(path, "in series"), room - 40) for path in block.paths]
                return arranging.in_parallel(paths, room), True
            case CutSets():
                return arranging.in_series(
                    [arranging.in_parallel(each(cut, "in parallel"), room) for cut in block.cuts], room
                ), True
            case Standby():
                units = arranging.in_parallel(
                    [*each([block.primary]), *each(block.spares, "spares", True)], room - 40, True
                )
                return arranging.in_series([arranging.switch(), units], float("inf")), True
            case SparePool():
                (structure,) = each([block.structure])
                if isinstance(block.structure, Series | Parallel) and block.structure.name is None:
                    structure = arranging.framed(structure, [])
                if not block.spares:
                    return structure, True
                spares = arranging.in_rows(
                    each(block.spares, "spares", True), min(room - 20, max(structure.width, 420))
                )
                return arranging.with_pool(structure, spares), True
            case Network():
                return self._network(block, room, depth, waits), True
        return arranging.in_rows(each(_listed(block)), room), False

    def _network(self, network: Network, room: float, depth: int, waits: bool) -> Sketch:
        import networkx as nx

        edges = [edge for edge in network.links.edges if edge[0] != edge[1]]
        graph = nx.Graph(edge[:2] for edge in edges)
        distance = nx.single_source_shortest_path_length(graph, network.source)
        points = sorted(graph, key=lambda point: (point == network.target, distance.get(point, len(graph))))
        place = {point: index for index, point in enumerate(points)}

        def node(point: Point) -> Sketch:
            if isinstance(point, str):
                return card([Line(line, 7.5) for line in wrapped(point, 12)], "#eceef0", GREY, rounding=8)
            made = self.part(point, room / 2, depth, waits)
            # Wires may meet it at the top, so a block needs an outline for them to end on.
            return made if isinstance(point, Component) else arranging.framed(made, [])

        # A part on an edge is a node that comes just before the edge's later end.
        spots = [((index, 1, 0), point) for index, point in enumerate(points)]
        pairs: list[tuple[tuple[int, int, int], ...]] = []
        for index, (start, end, *held) in enumerate(edges):
            route = [(place[start], 1, 0), (place[end], 1, 0)]
            if held:
                route.insert(1, (max(place[start], place[end]), 0, index))
                spots.append((route[1], held[0]))
            pairs += itertools.pairwise(route)
        spots.sort(key=lambda spot: spot[0])
        number = {spot: index for index, (spot, _) in enumerate(spots)}
        links = [Link(number[start], number[end], network.links.directed) for start, end in pairs]
        return in_layers([node(point) for _, point in spots], links, 1.3 * room, wired=True)

    def _runs(self, parts: Sequence[System]) -> list[Sequence[System]]:
        """The parts one by one, except for long runs of numbered copies."""

        def family(item: tuple[int, System]) -> object:
            index, part = item
            numbered = isinstance(part, Component) and re.fullmatch(r"(.*?)([0-9]{1,9})", part.name, re.S)
            return (numbered[1], int(numbered[2]) - index, outline(part), self._uses[part]) if numbered else index

        runs = ([part for _, part in run] for _, run in itertools.groupby(enumerate(parts), family))
        return [piece for run in runs for piece in ([run] if len(run) >= _SHORTEST_RUN else [[part] for part in run])]

    def _components(self, run: Sequence[System], waits: bool, joined: str = "") -> Sketch:
        first = run[0]
        assert isinstance(first, Component)
        traits = [wording.warmth(first)] * waits + ["repaired"] * (first.repair is not None)
        traits += [f"fails to start {first.fail_to_start:.4g}"] * bool(waits and first.fail_to_start)
        notes = [wording.brief_law(first.life), ", ".join(traits)]
        if len(run) == 1:
            return self._card(first, first.name, notes, waits)
        self.key["A pile of boxes stands for like parts."] = None
        front = self._card(first, f"{len(run)} {joined}: {first.name} … {run[-1].name}", notes, waits)
        pile = Sketch(front.width + 6, front.height + 6, front.entry + 6, front.exit + 6)
        for shift in (6, 3):
            pile.put(Box(front.width, front.height, _WAITING if waits else _OPERATING, GREY), shift, 6 - shift)
        pile.put(front, 0, 6)
        return pile

    def _card(self, part: System, name: str, notes: list[str], waits: bool) -> Sketch:
        self._boxes += 1
        if self._boxes > _MOST_BOXES:
            raise Unsupported(f"the block diagram would have more than {_MOST_BOXES} boxes; draw its blocks one by one")
        colour = _SHARED if self._is_shared(part) else INK
        lines = [Line(line, 9, colour) for line in wrapped(name, 22, 4)]
        lines += [Line(line, 7, GREY) for note in notes if note for line in wrapped(note, 24, 2)]
        if colour == _SHARED:
            lines.append(Line("shared", 7, _SHARED))
        return card(lines, _WAITING if waits else _OPERATING, colour, dashed=waits)

    def _is_shared(self, part: System) -> bool:
        if self._uses[part] > 1:
            self.key["Purple marks one physical part that is drawn in several places."] = None
        return self._uses[part] > 1


def _listed(block: System) -> Sequence[System]:
    """The parts directly inside, as often as the diagram shows each."""
    match block:
        case Series() | Parallel() | KOutOfN() | Consecutive():
            return block.parts
        case PathSets():
            return [part for path in block.paths for part in path]
        case CutSets():
            return [part for cut in block.cuts for part in cut]
        case Network():
            ends = dict.fromkeys(end for edge in block.links.edges for end in edge[:2])
            held = [*ends, *(part for edge in block.links.edges for part in edge[2:])]
            return [part for part in held if isinstance(part, System)]
    return block.children


def _running(block: System) -> Sequence[System]:
    return block.children[:1] if isinstance(block, Group) else block.children


def _switch_notes(group: Group) -> list[str]:
    switch = group.switch
    faults = [f"fails on demand {switch.fail_on_demand:.4g}"] * bool(switch.fail_on_demand)
    faults += [f"fails on return {switch.fail_on_return:.4g}"] * bool(switch.fail_on_return)
    faults += [f"life {', then '.join(map(wording.brief_law, switch.laws))}"] * bool(switch.laws)
    return [f"switch: {', '.join(faults) or 'perfect'}"]


def _junction() -> Sketch:
    dot = Sketch(6, 6, 3, 3)
    dot.put(Box(6, 6, INK))
    return dot
