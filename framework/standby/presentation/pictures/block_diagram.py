"""The reliability block diagram, with spares and switches."""

import itertools
import re
from collections.abc import Sequence

from matplotlib.axes import Axes

from standby.base.errors import Unsupported
from standby.presentation.pictures import arranging, wording
from standby.presentation.pictures.canvas import GREY
from standby.presentation.pictures.layers import Link, in_layers
from standby.presentation.pictures.lettering import wrapped
from standby.presentation.pictures.placement import Cast, listed
from standby.presentation.pictures.sketch import INK, ROOM, Box, Line, Sketch, card, draw, text
from standby.presentation.pictures.style import default_style
from standby.solving.solve import as_system
from standby.systems.component import Component
from standby.systems.groups import Group, SparePool, Standby
from standby.systems.network import Network, Point
from standby.systems.priority import Priority
from standby.systems.rules import WithRules
from standby.systems.static import CutSets, KOutOfN, Parallel, PathSets, Series
from standby.systems.system import Rule, System, outline

_DEEPEST, _MOST_BOXES, _SHORTEST_RUN = 12, 400, 6
_OPERATING, _WAITING, _SHARED = "#dcecf8", "#ffffff", "#a0358a"
_RULE, _RULE_FILL = "#8a4b00", "#fdf1dc"


@default_style()
def block_diagram(system: System, *, ax: Axes | None = None) -> Axes:
    """The blocks, spares, switches and rules. Six or more numbered copies in a row share one box.

    A new figure is as large as the diagram needs. On `ax`, the diagram is scaled to fit.
    """
    drafter = _Drafter(as_system(system))
    diagram = arranging.in_series([_junction(), drafter.part(system, ROOM, 0, False), _junction()], float("inf"))
    return draw(diagram, text([Line(note, 7.5, GREY) for note in drafter.key]), ax)


class _Drafter:
    def __init__(self, system: System) -> None:
        self._cast = Cast(system)
        self._opened: set[System] = set()
        self._boxes = 0
        # What the reader must be told, in the order in which it was met.
        self.key: dict[str, None] = {}

    def part(self, part: System, room: float, depth: int, waits: bool) -> Sketch:
        waits = waits and part not in self._cast.operating
        if isinstance(part, Component):
            return self._components([part], waits)
        if part in self._opened or depth > _DEEPEST:
            why = "drawn in full elsewhere" if part in self._opened else "nested too deep to draw"
            return self._card(part, self._cast.labels[part], [why], waits)
        self._opened.add(part)
        is_shared, mentions = self._is_shared(part), self._mentions(part, 34)
        is_plain = isinstance(part, Series | Parallel)
        inside, wired = self._inside(part, room - 20, depth + 1, waits)
        if is_plain and part.name is None and not is_shared and not mentions:
            return inside
        letters = max(34, int(inside.width / 4.6))
        name = self._cast.labels[part] if is_shared or mentions else part.name
        title = [Line(line, 9, _SHARED if is_shared else INK) for line in wrapped(name, letters - 6)] if name else []
        notes = [] if is_plain else [wording.rule(part), *(_switch_notes(part) if isinstance(part, Group) else ())]
        title += [Line(line, 7.5, GREY) for note in notes for line in wrapped(note, letters, 4)]
        return arranging.framed(inside, title + mentions, wired, _SHARED if is_shared else "#aab1b9")

    def _inside(self, block: System, room: float, depth: int, waits: bool) -> tuple[Sketch, bool]:
        """What is in a block, and whether wires can show its rule."""

        def each(parts: Sequence[System], joined: str = "parts", waiting: bool = waits) -> list[Sketch]:
            return [
                self._components(run, waiting and run[0] not in self._cast.operating, joined)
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
            case Priority():
                ends = itertools.accumulate(map(len, self._runs(block.parts)), initial=0)
                turns = [f"{start + 1}" + f" to {end}" * (end > start + 1) for start, end in itertools.pairwise(ends)]
                return arranging.in_rows(list(map(arranging.numbered, turns, each(block.parts))), room), False
            case WithRules():
                (part,) = each([block.part])
                width = min(room - 20, max(part.width, 520))
                # A rule makes nothing operate, so what it mentions may be a spare that waits.
                shelves = {
                    "beside it, and not needed by it": each(block.beside),
                    "only in the rules": each(self._cast.strays[block], waiting=True),
                    "rules": list(map(self._rule, block.rules)),
                }
                filled = {title: arranging.in_rows(held, width) for title, held in shelves.items() if held}
                return arranging.with_shelves(part, filled), True
        return arranging.in_rows(each(listed(block)), room), False

    def _rule(self, rule: Rule) -> Sketch:
        self._count_box()
        self.key["Brown marks the rules, and the parts that they name."] = None
        title = f"rule {self._cast.numbers[rule]}" + f": {rule.name}" * bool(rule.name)
        lines = [Line(line, 8, _RULE) for line in wrapped(title, 32, 2)]
        lines += [Line(line, 7.5) for line in wrapped(wording.effect(rule, self._cast.labels), 34, 12)]
        return card(lines, _RULE_FILL, _RULE)

    def _mentions(self, part: System, letters: int) -> list[Line]:
        numbers = self._cast.mentions[part]
        words = f"rule{'s' * (len(numbers) > 1)} {', '.join(numbers)}"
        return [Line(line, 7, _RULE) for line in wrapped(words, letters, 2) if numbers]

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
            role = (self._cast.uses[part], part in self._cast.operating, *self._cast.mentions[part])
            return (numbered[1], int(numbered[2]) - index, outline(part), role) if numbered else index

        runs = ([part for _, part in run] for _, run in itertools.groupby(enumerate(parts), family))
        return [piece for run in runs for piece in ([run] if len(run) >= _SHORTEST_RUN else [[part] for part in run])]

    def _components(self, run: Sequence[System], waits: bool, joined: str = "") -> Sketch:
        first = run[0]
        assert isinstance(first, Component)
        traits = [wording.warmth(first)] * waits + ([wording.repair(first.repair)] if first.repair else [])
        traits += [f"fails to start {first.fail_to_start:.4g}"] * bool(waits and first.fail_to_start)
        notes = [wording.brief_law(first.life), ", ".join(traits)]
        notes += [f"failed at start {first.failed_at_start:.4g}"] * bool(first.failed_at_start)
        notes += [", ".join(tags)] if (tags := wording.tags(first)) else []
        if len(run) == 1:
            return self._card(first, first.name, notes, waits)
        self.key["A pile of boxes stands for like parts."] = None
        front = self._card(first, f"{len(run)} {joined}: {first.name} … {run[-1].name}", notes, waits)
        pile = Sketch(front.width + 6, front.height + 6, front.entry + 6, front.exit + 6)
        for shift in (6, 3):
            pile.put(Box(front.width, front.height, _WAITING if waits else _OPERATING, GREY), shift, 6 - shift)
        pile.put(front, 0, 6)
        return pile

    def _count_box(self) -> None:
        self._boxes += 1
        if self._boxes > _MOST_BOXES:
            raise Unsupported(f"the block diagram would have more than {_MOST_BOXES} boxes; draw its blocks one by one")

    def _card(self, part: System, name: str, notes: list[str], waits: bool) -> Sketch:
        self._count_box()
        colour = _SHARED if self._is_shared(part) else INK
        lines = [Line(line, 9, colour) for line in wrapped(name, 22, 4)]
        lines += [Line(line, 7, GREY) for note in notes if note for line in wrapped(note, 24, 2)]
        if colour == _SHARED:
            lines.append(Line("shared", 7, _SHARED))
        return card(lines + self._mentions(part, 24), _WAITING if waits else _OPERATING, colour, dashed=waits)

    def _is_shared(self, part: System) -> bool:
        if self._cast.uses[part] > 1:
            self.key["Purple marks one physical part that is drawn in several places."] = None
        return self._cast.uses[part] > 1


def _switch_notes(group: Group) -> list[str]:
    switch = group.switch
    faults = [f"fails on demand {switch.fail_on_demand:.4g}"] * bool(switch.fail_on_demand)
    faults += [f"fails on return {switch.fail_on_return:.4g}"] * bool(switch.fail_on_return)
    faults += [f"life {', then '.join(map(wording.brief_law, switch.laws))}"] * bool(switch.laws)
    return [f"switch: {', '.join(faults) or 'perfect'}", *wording.tags(group)]


def _junction() -> Sketch:
    dot = Sketch(6, 6, 3, 3)
    dot.put(Box(6, 6, INK))
    return dot
