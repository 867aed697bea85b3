"""From the plain data of a model file to the model."""

import graphlib
from collections.abc import Callable, Mapping
from typing import Any

from standby.base import checks, limits
from standby.base.checks import folded
from standby.base.errors import ModelError, ModelWarning, listing, suggest, warn
from standby.files import units
from standby.files.analysis import Analysis
from standby.files.parameters import parameters
from standby.files.tables import arguments_for, as_flag, as_number, as_table, at, chosen_class, loose, with_keys
from standby.solving.solve import as_system
from standby.systems.component import Component
from standby.systems.network import Links, Network
from standby.systems.system import System, walk

VERSION = 1

# Takes a name and the place where it stands, and gives all the parts that it stands for.
_Lookup = Callable[[Any, str], list[Any]]


def from_dict(data: Mapping[str, Any]) -> System:
    """The model that the data of a model file describes."""
    return read_model(data)[0]


def read_model(data: Mapping[str, Any]) -> tuple[System, Analysis]:
    # A later version may have keys that this one lacks, so its number is read first.
    given = next((held for key, held in as_table(data, "the model").items() if folded(key) == "version"), VERSION)
    version = checks.whole(as_number(given, "version"))
    if checks.is_number(version) and version > VERSION:
        raise ModelError(f"the file has format version {version}, newer than this release's {VERSION}; upgrade standby")
    if not checks.is_count(version):
        raise ModelError(f"version: must be a whole number from 1, not {checks.brief(version)}")
    model = with_keys(data, ["$schema", "version", "top", "analysis", "components", "blocks"], "the model")
    if "top" not in model:
        raise ModelError("the model: the key 'top' is missing; it names the block whose life is the system's")
    unit = with_keys(model.get("analysis", {}), parameters(Analysis), "analysis").get("time_unit")
    token = units.time_unit.set(unit if isinstance(unit, str) else "")
    try:
        return _in_its_unit(model)
    finally:
        units.time_unit.reset(token)


def _in_its_unit(model: dict[str, Any]) -> tuple[System, Analysis]:
    settings = arguments_for(Analysis, model.get("analysis", {}), "analysis")
    with at("analysis"):
        analysis = Analysis(**settings)
    parts = _Parts()
    for name, table in as_table(model.get("components", {}), "components").items():
        parts.add_component(name, table)
    parts.add_blocks(as_table(model.get("blocks", {}), "blocks"))
    top: System = _one(model["top"], "top", parts.look_up)
    with at("top"):
        as_system(top)
    parts.warn_of_unused(top)
    return top, analysis


class _Parts:
    def __init__(self) -> None:
        self._named: dict[str, list[System]] = {}
        self._places: dict[str, str] = {}
        self._spellings: dict[str, list[str]] = {}
        self._listed = 0

    def look_up(self, name: Any, place: str) -> list[Any]:
        parts = self._named.get(self._declared(name, place), [])
        self._listed += len(parts)
        if self._listed > limits.GATE_INPUTS:
            raise ModelError(f"{place}: the blocks of a file can list up to {limits.GATE_INPUTS:,} parts in all")
        return parts

    def _declared(self, name: Any, place: str) -> str:
        """The name itself, else the one that differs from it only in case, spacing or Unicode form."""
        if type(name) is int and abs(name) < 10**18:
            name = str(name)
        if not isinstance(name, str):
            hint = "; give it a table of its own, and name it here" * isinstance(name, Mapping)
            raise ModelError(f"{place}: must be the name of a component or a block, not {checks.brief(name)}{hint}")
        like = [name] if name in self._places else self._spellings.get(loose(name), [])
        if len(like) > 1:
            raise ModelError(f"{place}: {name!r} could be {like[0]!r} or {like[1]!r}")
        if not like:
            raise ModelError(
                f"{place}: no component or block is named {checks.brief(name)}; {suggest(name, self._places)}"
            )
        return like[0]

    def _declare(self, name: str, place: str) -> None:
        if not isinstance(name, str):
            raise ModelError(f"{place}: a name must be text")
        if name in self._places:
            raise ModelError(f"{place}: the name {name!r} is already taken by {self._places[name]}")
        self._make_room(1, place)
        self._places[name] = place
        self._spellings.setdefault(loose(name), []).append(name)

    def _make_room(self, count: float, place: str) -> None:
        if len(self._places) + count > limits.PARTS:
            raise ModelError(f"{place}: a model can have up to {limits.PARTS:,} components and blocks")

    def add_component(self, name: str, table: Any) -> None:
        place = f"components.{name}"
        arguments = arguments_for(Component, table, place, ["count"])
        count = as_number(arguments.pop("count", None), f"{place}.count")
        self._declare(name, place)
        self._make_room(count if checks.is_number(count) else 0, place)
        with at(place):
            component = Component(name, **arguments)
            copies = [] if count is None else component.copies(count)
        self._named[name] = [component] if count is None else list(copies)
        for copy in copies:
            self._declare(copy.name, f"a copy of {place}")
            self._named[copy.name] = [copy]

    def add_blocks(self, tables: Mapping[str, Any]) -> None:
        for name in tables:
            self._declare(name, f"blocks.{name}")
        needs: dict[str, list[str]] = {name: [] for name in tables}
        for name, table in tables.items():

            def note(used: Any, place: str, user: str = name) -> list[Any]:
                if (declared := self._declared(used, place)) in tables:
                    needs[user].append(declared)
                return [declared]

            self._arguments(name, table, note)
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            raise ModelError(f"blocks.{circle[0]}: the block contains itself: {' -> '.join(circle[:12])}") from None
        for name in order:
            cls, arguments = self._arguments(name, tables[name], self.look_up)
            with at(f"blocks.{name}"):
                self._named[name] = [cls(**arguments)]

    def _arguments(self, name: str, table: Any, look_up: _Lookup) -> tuple[type, dict[str, Any]]:
        place = f"blocks.{name}"
        cls = chosen_class(table, "type", "blocks", place)
        own_keys = ["type", "anonymous"]
        if issubclass(cls, Network):
            arguments = _network(with_keys(table, ["graph", "source", "target", *own_keys], place), place, look_up)
        else:
            arguments = arguments_for(cls, table, place, own_keys, lambda raw, where: _parts(raw, where, look_up))
        del arguments["type"]
        anonymous = as_flag(arguments.pop("anonymous", False), f"{place}.anonymous")
        return cls, {**arguments, "name": None if anonymous else name}

    def warn_of_unused(self, top: System) -> None:
        used = set(walk(top))
        unused = list(
            dict.fromkeys(part.name or name for name, own in self._named.items() for part in own if part not in used)
        )
        if unused:
            listed = listing(list(map(repr, unused)), 10)
            warn(f"defined but not part of the top block {top.label!r}: {listed}", ModelWarning)


def _parts(names: Any, place: str, look_up: _Lookup, depth: int = 0) -> Any:
    """In a list, the bare name of numbered copies stands for all of them."""
    if not isinstance(names, list | tuple):
        return _one(names, place, look_up)
    if depth > limits.VALUE_NESTING:
        raise ModelError(f"{place}: the lists are nested too deeply")
    found = []
    for name in names:
        found += [_parts(name, place, look_up, depth + 1)] if isinstance(name, list | tuple) else look_up(name, place)
    return tuple(found)


def _one(name: Any, place: str, look_up: _Lookup) -> Any:
    parts = look_up(name, place)
    if len(parts) != 1:
        raise ModelError(f"{place}: {name!r} stands for {len(parts)} copies; name one, or use a list")
    return parts[0]


def _network(table: dict[str, Any], place: str, look_up: _Lookup) -> dict[str, Any]:
    """Junctions must be declared, so that a misspelt part cannot turn into a point that never fails."""
    if missing := next((key for key in ("graph", "source", "target") if key not in table), None):
        raise ModelError(f"{place}: the key {missing!r} is missing")
    graph = with_keys(table["graph"], ["edges", "junctions", "directed"], f"{place}.graph")
    edges, junctions = graph.get("edges"), graph.get("junctions", [])
    if not isinstance(edges, list) or not all(isinstance(edge, list) and len(edge) in (2, 3) for edge in edges):
        raise ModelError(f"{place}.graph.edges: must be a list of [from, to] and [from, to, part]")
    if not isinstance(junctions, list) or not all(type(junction) in (str, int) for junction in junctions):
        raise ModelError(f"{place}.graph.junctions: must be a list of names")
    declared = set(map(str, junctions))

    def point(name: Any, key: str) -> Any:
        if type(name) in (str, int) and str(name) in declared:
            return str(name)
        try:
            return _one(name, f"{place}.{key}", look_up)
        except ModelError as error:
            raise ModelError(f"{error} (a point that never fails goes in graph.junctions)") from None

    links = tuple(
        (point(a, "graph.edges"), point(b, "graph.edges"), *(_one(on, f"{place}.graph.edges", look_up) for on in part))
        for a, b, *part in edges
    )
    directed = as_flag(graph.get("directed", False), f"{place}.graph.directed")
    return {**table, "graph": Links(links, directed), **{key: point(table[key], key) for key in ("source", "target")}}
