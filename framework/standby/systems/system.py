"""The interface of a system, and the walk over its structure.

Nothing here recurses over the nesting, so a deep model is as safe as a wide one.
"""

import zlib
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, cast

import attrs

from standby.base import checks

if TYPE_CHECKING:
    import networkx as nx


def is_name(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip())


@attrs.frozen(eq=False, repr=False)
class System:
    """A component or a block: a frozen value, equal to any other that is built the same way."""

    key: ClassVar[str]
    name: str | None = attrs.field(
        default=None, kw_only=True, validator=checks.must("some text", lambda n: n is None or is_name(n))
    )
    _children: tuple["System", ...] = attrs.field(init=False, eq=False, repr=False)
    _digest: int = attrs.field(init=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        found = [system for value in _values(self) for system in _systems_in(value)]
        object.__setattr__(self, "_children", tuple(dict.fromkeys(found)))
        # Python salts the hash of text anew in each process, and this one must survive pickling.
        own = zlib.crc32(f"{type(self).__name__} {self.name}".encode(errors="replace"))
        object.__setattr__(self, "_digest", hash((own, *(child._digest for child in found))))
        self._validate()
        if found:
            self._check_whole()

    def _validate(self) -> None:
        """Checks that involve several arguments."""

    def _reserved(self) -> Iterable["System"]:
        """The units that this block holds at the start, which no other block can hold then."""
        return ()

    def _check_whole(self) -> None:
        named: dict[str, System] = {}
        holders: dict[System, System] = {}
        for part in walk(self):
            if part.name is not None and named.setdefault(part.name, part) is not part:
                checks.refuse(
                    self,
                    f"the name {part.name!r} is given to two different parts: "
                    f"{_sketch(named[part.name])} and {_sketch(part)}",
                )
            for unit in part._reserved():
                if holders.setdefault(unit, part) is not part:
                    checks.refuse(
                        self,
                        f"{unit.label!r} cannot start in two groups, {holders[unit].label!r} and "
                        f"{part.label!r}; only spares can be shared",
                    )

    @property
    def children(self) -> tuple["System", ...]:
        """The parts directly inside, each once, in the order in which the arguments name them."""
        return self._children

    @property
    def label(self) -> str:
        """The name, or for a block with none, its kind and its first part: "standby(pump1)"."""
        opening, closing, part = "", "", self
        while part.name is None:
            opening += f"{getattr(part, 'key', type(part).__name__)}("
            closing = (", ...)" if part._lists_parts() else ")") + closing
            part = part._first()
        return opening + part.name + closing

    def _lists_parts(self) -> bool:
        return len(self.children) > 1

    def _first(self) -> "System":
        return self.children[0]

    @property
    def graph(self) -> "nx.DiGraph":
        """The structure graph: a node for each part, and an edge from each block to each part inside it.

        Nodes are labels, and the node attribute `system` is the part. An edge's `role` is the argument that
        holds the part. A shared part is one node with several parents.
        """
        import networkx as nx

        graph = nx.DiGraph()
        nodes = unique_labels(walk(self))
        for part, node in nodes.items():
            graph.add_node(node, system=part)
            for role, value in checks.arguments(part).items():
                graph.add_edges_from(((node, nodes[child]) for child in _systems_in(value)), role=role)
        graph.graph["top"] = nodes[self]
        return nx.freeze(graph)

    def __hash__(self) -> int:
        return self._digest

    def __eq__(self, other: object) -> bool:
        if self is other:
            return True
        if not isinstance(other, System):
            return NotImplemented
        pending, seen = [(self, other)], set()
        while pending:
            left, right = pending.pop()
            if left is right or (id(left), id(right)) in seen:
                continue
            seen.add((id(left), id(right)))
            if left._digest != right._digest or left.name != right.name or outline(left) != outline(right):
                return False
            pending.extend(zip(left.children, right.children, strict=True))
        return True

    def __repr__(self) -> str:
        return checks.call_text(self)


def walk(top: System, inside: Callable[[System], Sequence[System]] = lambda part: part.children) -> list[System]:
    """Every distinct part, each after the parts inside it, and otherwise in declared order."""
    done: dict[System, None] = {}
    stack = [(top, iter(inside(top)))]
    while stack:
        part, rest = stack[-1]
        child = next((child for child in rest if child not in done), None)
        if child is None:
            done[part] = None
            stack.pop()
        else:
            stack.append((child, iter(inside(child))))
    return list(done)


def unique_labels(parts: Sequence[System]) -> dict[System, str]:
    """Each part's label, with a number added where blocks with no name would share one."""
    taken = {part.name for part in parts}
    labels = {}
    for part in parts:
        label, number = part.label, 1
        while part.name is None and label in taken:
            number += 1
            label = f"{part.label} #{number}"
        taken.add(label)
        labels[part] = label
    return labels


def outline(part: System) -> tuple[Any, ...]:
    """All that defines a part but its name and its children's insides. Like parts have equal outlines."""
    position = {child: (System, index) for index, child in enumerate(part.children)}

    def hollow(value: Any) -> Any:
        if isinstance(value, System):
            return position[value]
        if isinstance(value, tuple | list):
            return tuple(map(hollow, value))
        return hashable(value)

    return (type(part), *map(hollow, _values(part)))


def hashable(value: Any) -> Hashable:
    """The value in a form that can be a key, even if it is a user's law with no hash."""
    try:
        hash(value)
    except TypeError:
        return _Unhashable(value)
    return cast(Hashable, value)


@attrs.frozen
class _Unhashable:
    value: Any = attrs.field(hash=False)


def _values(part: System) -> list[Any]:
    fields = attrs.fields(type(part))
    return [getattr(part, field.name) for field in fields if field.init and field.name != "name"]


def _systems_in(value: Any) -> Iterator[System]:
    if isinstance(value, System):
        yield value
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _systems_in(item)


def _sketch(part: System) -> str:
    return f"a {type(part).__name__} block" if part.children else repr(part)


def a_part(owner: Any, field: "attrs.Attribute[Any]", part: Any) -> None:
    if not isinstance(part, System):
        checks.refuse(owner, f"{field.alias} takes components and blocks, not {checks.brief(part)}")


def parts_list(owner: Any, field: "attrs.Attribute[Any]", parts: Any) -> None:
    if not isinstance(parts, tuple):
        given = f"the single part {parts.label!r}" if isinstance(parts, System) else checks.brief(parts)
        checks.refuse(owner, f"{field.alias} must be a list, not {given}")
    for part in parts:
        a_part(owner, field, part)
