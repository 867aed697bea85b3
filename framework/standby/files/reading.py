"""From the plain data of a model file to the model."""

import graphlib
from collections.abc import Callable, Mapping
from typing import Any

from standby.base import checks
from standby.base.errors import ModelError, ModelWarning, suggest, warn
from standby.files.analysis import Analysis
from standby.files.tables import arguments_for, as_table, at, check_keys, chosen_class
from standby.systems.component import Component
from standby.systems.network import Links, Network
from standby.systems.system import System, walk

VERSION = 1
_MOST_COPIES = 1_000_000

# Takes a name and the place where it stands, and gives all the parts that it stands for.
_Lookup = Callable[[str, str], list[Any]]


def from_dict(data: Mapping[str, Any]) -> System:
    """The model that the data of a model file describes."""
    return read_model(data)[0]


def read_model(data: Mapping[str, Any]) -> tuple[System, Analysis]:
    version = checks.whole(as_table(data, "the model").get("version", VERSION))
    if not checks.is_count(version):
        raise ModelError(f"version: must be a whole number, not {checks.brief(version)}")
    if version > VERSION:
        raise ModelError(f"the file has format version {version}, and this release reads up to {VERSION}; upgrade")
    check_keys(data, ["version", "top", "analysis", "components", "blocks"], "the model")
    if "top" not in data:
        raise ModelError("the model: the key 'top' is missing; it names the block whose life is the system's")
    settings = arguments_for(Analysis, as_table(data.get("analysis", {}), "analysis"), "analysis")
    with at("analysis"):
        analysis = Analysis(**settings)
    parts = _Parts()
    for name, table in as_table(data.get("components", {}), "components").items():
        parts.add_component(name, table)
    parts.add_blocks(as_table(data.get("blocks", {}), "blocks"))
    top: System = _one(data["top"], "top", parts.look_up)
    parts.warn_of_unused(top)
    return top, analysis


class _Parts:
    def __init__(self) -> None:
        self._named: dict[str, list[System]] = {}
        self._places: dict[str, str] = {}

    def look_up(self, name: str, place: str) -> list[Any]:
        if name not in self._places:
            raise ModelError(f"{place}: no component or block is named {name!r}; {suggest(name, self._places)}")
        return self._named.get(name, [])

    def _declare(self, name: str, place: str) -> None:
        if name in self._places:
            raise ModelError(f"{place}: the name {name!r} is already taken by {self._places[name]}")
        self._places[name] = place

    def add_component(self, name: str, table: Any) -> None:
        place = f"components.{name}"
        arguments = arguments_for(Component, as_table(table, place), place, ["count"])
        self._declare(name, place)
        with at(place):
            component = Component(name, **arguments)
            if checks.is_number(table.get("count")) and table["count"] > _MOST_COPIES:
                raise ModelError(f"count is limited to {_MOST_COPIES:,}")
            copies = component.copies(table["count"]) if "count" in table else [component]
        self._named[name] = list(copies)
        for copy in copies if "count" in table else ():
            self._declare(copy.name, f"a copy of {place}")
            self._named[copy.name] = [copy]

    def add_blocks(self, tables: Mapping[str, Any]) -> None:
        for name in tables:
            self._declare(name, f"blocks.{name}")
        needs: dict[str, list[str]] = {name: [] for name in tables}
        for name, table in tables.items():

            def note(used: str, place: str, user: str = name) -> list[Any]:
                if used not in tables:
                    return self.look_up(used, place)
                needs[user].append(used)
                return [used]

            self._arguments(name, table, note)
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            raise ModelError(f"blocks.{circle[0]}: the block contains itself: {' -> '.join(circle)}") from None
        for name in order:
            cls, arguments = self._arguments(name, tables[name], self.look_up)
            with at(f"blocks.{name}"):
                self._named[name] = [cls(**arguments)]

    def _arguments(self, name: str, table: Any, look_up: _Lookup) -> tuple[type, dict[str, Any]]:
        place = f"blocks.{name}"
        cls = chosen_class(as_table(table, place), "type", "blocks", place)
        own_keys = ["type", "anonymous"]
        if not isinstance(anonymous := table.get("anonymous", False), bool):
            raise ModelError(f"{place}.anonymous: must be true or false, not {checks.brief(anonymous)}")
        if issubclass(cls, Network):
            arguments = _network(arguments_for(cls, table, place, own_keys, lambda raw, _: raw), place, look_up)
        else:
            arguments = arguments_for(cls, table, place, own_keys, lambda raw, where: _parts(raw, where, look_up))
        return cls, {**arguments, "name": None if anonymous else name}

    def warn_of_unused(self, top: System) -> None:
        used = set(walk(top))
        unused = [name for name, parts in self._named.items() if len(parts) == 1 and parts[0] not in used]
        if unused:
            listed = ", ".join(map(repr, unused[:10])) + (f" and {len(unused) - 10} more" if unused[10:] else "")
            warn(f"defined but not part of the top block {top.label!r}: {listed}", ModelWarning)


def _parts(names: Any, place: str, look_up: _Lookup) -> Any:
    """In a list, the bare name of numbered copies stands for all of them."""
    if not isinstance(names, list | tuple):
        return _one(names, place, look_up)
    found = []
    for name in names:
        found += look_up(name, place) if isinstance(name, str) else [_parts(name, place, look_up)]
    return tuple(found)


def _one(name: Any, place: str, look_up: _Lookup) -> Any:
    if not isinstance(name, str):
        raise ModelError(f"{place}: must be the name of a component or a block, not {checks.brief(name)}")
    parts = look_up(name, place)
    if len(parts) != 1:
        raise ModelError(f"{place}: {name!r} stands for {len(parts)} copies; name one, or use a list")
    return parts[0]


def _network(table: dict[str, Any], place: str, look_up: _Lookup) -> dict[str, Any]:
    """Junctions must be declared, so that a misspelt part cannot turn into a point that never fails."""
    graph = as_table(table["graph"], f"{place}.graph")
    check_keys(graph, ["edges", "junctions", "directed"], f"{place}.graph")
    edges, junctions, directed = graph.get("edges"), graph.get("junctions", []), graph.get("directed", False)
    if not isinstance(edges, list) or not all(isinstance(edge, list) and len(edge) in (2, 3) for edge in edges):
        raise ModelError(f"{place}.graph.edges: must be a list of [from, to] and [from, to, part]")
    if not isinstance(junctions, list) or not all(isinstance(junction, str) for junction in junctions):
        raise ModelError(f"{place}.graph.junctions: must be a list of names")
    if not isinstance(directed, bool):
        raise ModelError(f"{place}.graph.directed: must be true or false, not {checks.brief(directed)}")

    def point(name: Any, key: str) -> Any:
        if name in junctions:
            return name
        try:
            return _one(name, f"{place}.{key}", look_up)
        except ModelError as error:
            raise ModelError(f"{error} (a point that never fails goes in graph.junctions)") from None

    links = tuple(
        (point(a, "graph.edges"), point(b, "graph.edges"), *_parts(part, f"{place}.graph.edges", look_up))
        for a, b, *part in edges
    )
    return {"graph": Links(links, directed), **{key: point(table[key], key) for key in ("source", "target")}}
