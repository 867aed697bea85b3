"""From a model to the plain data of its file."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from standby.base import checks, registry
from standby.base.errors import ModelError
from standby.distributions.distribution import Distribution
from standby.files.reading import VERSION
from standby.solving.solve import as_system
from standby.systems.component import Component
from standby.systems.features import laws_in
from standby.systems.network import Network
from standby.systems.system import System, outline, walk


def to_dict(system: System) -> dict[str, Any]:
    """The data of the model's file. Raises `ModelError` for a law or a block that no file can hold."""
    return _Writer(as_system(system)).data()


class _Writer:
    def __init__(self, top: System) -> None:
        self._top, self._parts = top, walk(top)
        self._laws, self._blocks = registry.provided("laws"), registry.provided("blocks")
        taken = {part.name for part in self._parts}
        self._copies = dict(_numbered_copies(self._parts, taken))
        self._stem = {run[0]: stem for stem, run in self._copies.items()}
        taken.update(self._copies)
        taken.update(end for part in self._parts if isinstance(part, Network) for end in _junctions(part))
        self._keys: dict[System, str] = {}
        number = 0
        for part in self._parts:
            key = part.name
            while key is None or (part.name is None and key in taken):
                number += 1
                key = f"{getattr(part, 'key', 'block')}_{number}"
            self._keys[part] = key

    def data(self) -> dict[str, Any]:
        components, blocks = {}, {}
        copied = {copy for run in self._copies.values() for copy in run}
        for part in self._parts:
            if not isinstance(part, Component):
                blocks[self._keys[part]] = self._block(part)
            elif stem := self._stem.get(part):
                components[stem] = {"count": len(self._copies[stem]), **self._table(part, part)}
            elif part not in copied:
                components[part.name] = self._table(part, part)
        data = {"version": VERSION, "top": self._keys[self._top], "components": components}
        return {**data, "blocks": blocks} if blocks else data

    def _block(self, block: System) -> dict[str, Any]:
        key = getattr(block, "key", "")
        if self._blocks.get(key) is not type(block):
            raise ModelError(f"{block.label!r} cannot be saved: no plugin registers {type(block).__name__}")
        table = {"type": key, **({} if block.name else {"anonymous": True})}
        if not isinstance(block, Network):
            return {**table, **self._table(block, block)}
        graph: dict[str, Any] = {"edges": [[self._data(end, block) for end in edge] for edge in block.links.edges]}
        graph.update({"junctions": _junctions(block)}, **({"directed": True} if block.links.directed else {}))
        ends = {"source": self._data(block.source, block), "target": self._data(block.target, block)}
        return {**table, "graph": graph, **ends}

    def _table(self, value: Any, owner: System) -> dict[str, Any]:
        arguments = checks.arguments(value)
        if value is owner:
            arguments.pop("name", None)
        return {key: self._data(held, owner) for key, held in arguments.items()}

    def _data(self, value: Any, owner: System) -> Any:
        if isinstance(value, System):
            return self._keys[value]
        if isinstance(value, tuple | list):
            return self._list(value, owner)
        if isinstance(value, Distribution):
            key = getattr(value, "key", "")
            if self._laws.get(key) is not type(value) or not attrs.has(type(value)):
                raise ModelError(f"{owner.label!r} cannot be saved: a file cannot hold its law {checks.brief(value)}")
            return {"law": key, **self._table(value, owner)}
        if attrs.has(type(value)):
            return self._table(value, owner)
        if not isinstance(value, str | int | float):
            raise ModelError(f"{owner.label!r} cannot be saved: a file cannot hold {checks.brief(value)}")
        return value

    def _list(self, items: Sequence[Any], owner: System) -> list[Any]:
        data, position = [], 0
        while position < len(items):
            stem = self._stem.get(items[position]) if isinstance(items[position], System) else None
            run = self._copies[stem] if stem else []
            whole = bool(run) and list(items[position : position + len(run)]) == run
            data.append(stem if whole else self._data(items[position], owner))
            position += len(run) if whole else 1
        return data


def _numbered_copies(parts: list[System], taken: set[str | None]) -> Iterator[tuple[str, list[System]]]:
    """Each run of like components named stem1, stem2 ..., which one table with `count` can stand for."""
    left = {part.name: part for part in parts if isinstance(part, Component)}
    for name in sorted(left, key=len):
        stem = name[:-1]
        if name in left and name.endswith("1") and stem.strip() and stem not in taken:
            run: list[System] = [left[name]]
            while (more := left.get(f"{stem}{len(run) + 1}")) and _is_copy(more, left[name]):
                run.append(more)
            if len(run) > 1:
                yield stem, [left.pop(f"{stem}{number}") for number in range(1, len(run) + 1)]


def _is_copy(one: Component, other: Component) -> bool:
    """In all that a file holds, though equal parts may differ in their words and in their fits' covariances."""

    def unseen(part: Component) -> list[object]:
        return [part.description, part.source, *(getattr(law, "covariance", None) for _, law in laws_in(part))]

    return outline(one) == outline(other) and (one._batch is other._batch is not None or unseen(one) == unseen(other))


def _junctions(network: Network) -> list[str]:
    return list(dict.fromkeys(end for edge in network.links.edges for end in edge if isinstance(end, str)))
