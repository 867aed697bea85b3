"""The interface of a system, and the walk over its structure.

Nothing here recurses over the nesting, so a deep model is as safe as a wide one.
"""

import functools
import operator
import zlib
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, cast

import attrs

from standby.base import checks, limits
from standby.base.keywords import with_keyword_hints
from standby.systems.effects import Effect, field_effects
from standby.systems.hashing import hashable

if TYPE_CHECKING:
    import networkx as nx

_LONGEST_CLOSING = 18
_TALLEST_REPR = 8
# A solve walks a model dozens of times. To keep every walk of a deep model would take the square of its size.
_LONGEST_WALK_KEPT = 200
_LISTS = (tuple, list)
_PLAIN = frozenset({str, int, float, bool, type(None)})
_CHILDREN = operator.attrgetter("_children")


def is_name(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip())


@attrs.frozen(eq=False, repr=False)
class System:
    """A component or a block: a frozen value, equal to any other that is built the same way."""

    _plugin_kind: ClassVar[str] = "blocks"
    _holds_rules: ClassVar[bool] = False
    # The fields that every solver knows if it knows the class. Any other is a feature when it is not at its default.
    _basic: ClassVar[tuple[str, ...]] = ("name",)
    # The fields that hold a record, such as a repair, whose own fields count too.
    _records: ClassVar[tuple[str, ...]] = ()
    key: ClassVar[str]
    name: str | None = attrs.field(
        default=None, kw_only=True, validator=checks.must("some text", lambda n: n is None or is_name(n))
    )
    _children: tuple["System", ...] = attrs.field(init=False, eq=False, repr=False)
    _digest: int = attrs.field(init=False, eq=False, repr=False)
    _height: int = attrs.field(init=False, eq=False, repr=False)
    _first_name: str = attrs.field(init=False, eq=False, repr=False)
    _effects: tuple[Effect, ...] = attrs.field(init=False, eq=False, repr=False)
    # All the parts inside, or nothing once a larger block has taken the census over.
    _census: list["_Census"] = attrs.field(init=False, eq=False, repr=False)
    # What `walk` gives before the part itself, once that is known and if it is short.
    _inner: tuple["System", ...] | None = attrs.field(init=False, eq=False, repr=False)

    @classmethod
    def __attrs_init_subclass__(cls) -> None:
        with_keyword_hints(cls)
        # What attrs writes for a plugin's block would recurse.
        for method in ("__eq__", "__hash__", "__repr__"):
            if "attrs generated" in getattr(getattr(vars(cls).get(method), "__code__", None), "co_filename", ""):
                delattr(cls, method)

    def __attrs_post_init__(self) -> None:
        found = _systems_in(values_of(self))
        object.__setattr__(self, "_children", tuple(dict.fromkeys(found)))
        object.__setattr__(self, "_inner", None if found else ())
        # Python salts the hash of text anew in each process, and this one is the same in all.
        own = zlib.crc32(f"{type(self).__name__} {self.name}".encode(errors="replace"))
        object.__setattr__(self, "_digest", hash((own, *[child._digest for child in found])))
        object.__setattr__(self, "_height", max([child._height for child in found]) + 1 if found else 0)
        object.__setattr__(self, "_first_name", self.name or (found[0]._first_name if found else ""))
        object.__setattr__(self, "_census", [])
        if self._height > limits.NESTING:
            checks.refuse(self, f"blocks can be nested up to {limits.NESTING:,} deep")
        if found and not self._holds_rules and (rule := next((part for part in found if isinstance(part, Rule)), None)):
            checks.refuse(self, misplaced(rule))
        self._validate()
        object.__setattr__(self, "_effects", self._describe())
        if found:
            self._take_census()

    def _validate(self) -> None:
        """Checks that involve several arguments."""

    def _effect(self) -> Effect | None:
        """That of the class itself, unless every solver knows the class."""
        return None

    def _describe(self) -> tuple[Effect, ...]:
        own = self._effect()
        return (*([own] if own else ()), *field_effects(self, self))

    def _reserved(self) -> Iterable["System"]:
        """The units that this block holds at the start, which no other block can hold then."""
        return ()

    def _claims(self) -> Iterable[tuple[Hashable, Any, str]]:
        """What must be the same throughout a model: a subject, its value here, and the complaint about another, {}."""
        for resource in (effect.resource for effect in self._effects if effect.is_known):
            if name := getattr(resource, "name", None):
                yield (
                    (type(resource), name),
                    resource,
                    f"{self.label!r} has {resource!r}, but its name is also that of {{}}",
                )

    def _take_census(self) -> None:
        """Check all the parts together. Taking over the largest child's census keeps a deep model linear."""
        largest = max(self.children, key=lambda child: sum(len(census.parts) for census in child._census))
        try:
            census = largest._census.pop()
        except IndexError:
            census = _Census(set(), {}, {}, {})
        for part in walk(self, lambda part: () if part in census.parts else part.children):
            if part in census.parts:
                continue
            census.parts.add(part)
            if part.name is not None and census.named.setdefault(part.name, part) is not part:
                both = f"{_sketch(census.named[part.name])} and {_sketch(part)}"
                checks.refuse(self, f"the name {part.name!r} is given to two different parts: {both}")
            for unit in part._reserved():
                if census.holders.setdefault(unit, part) is not part:
                    both = f"{census.holders[unit].label!r} and {part.label!r}"
                    checks.refuse(self, f"{unit.label!r} cannot start in two groups, {both}; only spares can be shared")
            for subject, claim, conflict in part._claims() if part._effects else ():
                if (other := census.claims.setdefault(subject, claim)) != claim:
                    checks.refuse(self, conflict.replace("{}", checks.brief(getattr(other, "label", other))))
        if len(census.parts) > limits.PARTS:
            checks.refuse(self, f"a model can have up to {limits.PARTS:,} components and blocks")
        self._census.append(census)

    @property
    def children(self) -> tuple["System", ...]:
        """The parts directly inside, each once, in the order in which the arguments name them."""
        return self._children

    def copies(self, count: int) -> list[Self]:
        """Like parts, in which every name has a number from 1 to `count` added."""
        count, parts = checks.whole(count), walk(self)
        if type(count) is not int or not 0 <= count <= limits.PARTS // len(parts):
            most = limits.PARTS // len(parts)
            checks.refuse(self, f"count must be a whole number from 0 to {most:,}, not {checks.brief(count)}")
        batch, found = object(), []
        for number in range(1, count + 1):
            new: dict[System, Any] = {}
            for part in parts:
                # A point keeps the first copy of pump1 apart from pump11.
                name = part.name and part.name + "." * (len(parts) > 1 and part.name[-1].isdigit()) + str(number)
                new[part] = part._renamed(name, batch, new)
            found.append(new[self])
        return found

    def _renamed(self, name: Any, batch: object, children: dict["System", Any]) -> "System":
        return type(self)(**{**swapped(checks.arguments(self), System, children.get), "name": name})

    @property
    def label(self) -> str:
        """The name, or for a block with none, its kind and its first part: "standby(pump1)"."""
        opening, closing, part = "", "", self
        while part.name is None and len(closing) < _LONGEST_CLOSING:
            opening += f"{getattr(part, 'key', type(part).__name__)}("
            closing = (", ...)" if part._lists_parts() else ")") + closing
            part = part._first()
        return opening + part._first_name + closing

    def _lists_parts(self) -> bool:
        return len(self.children) > 1

    def _first(self) -> "System":
        return self.children[0]

    @property
    def graph(self) -> "nx.DiGraph":
        """The structure graph: a node for each part, and an edge from each block to each part inside it.

        Nodes are labels, and the node attribute `system` is the part. An edge's `role` is the argument that
        holds the part. A shared part is one node with several parents.

        A node's `effects` are the `Effect`s of the rule or of the part's fields, and an edge's say what they do to the
        part: "reads", "fails", "restores" or "retimes". A resource that parts share, such as a crew, is a node
        whose `system` is None, with the attribute `resource`, and an edge with that role leads to it from each.
        """
        import networkx as nx

        graph = nx.DiGraph()
        nodes = unique_labels(walk(self))
        for part, node in nodes.items():
            graph.add_node(node, system=part, effects=part._effects)
            for role, value in checks.arguments(part).items():
                graph.add_edges_from(((node, nodes[child]) for child in _systems_in([value])), role=role)
            for effect in part._effects:
                for verb in ("reads", "fails", "restores", "retimes"):
                    for child in set(getattr(effect, verb)).intersection(part.children):
                        edge = graph.edges[node, nodes[child]]
                        edge["effects"] = (*edge.get("effects", ()), verb)
                if effect.resource is not None:
                    graph.add_node(effect.resource, system=None, effects=(), resource=effect.resource)
                    graph.add_edge(node, effect.resource, role="resource")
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
        return checks.call_text(self) if self._height <= _TALLEST_REPR else f"<{type(self).__name__} {self.label}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """A flat list of the parts, because pickle and copy recurse over nested values."""
        number = {part: _Earlier(index) for index, part in enumerate(walk(self))}
        return _rebuilt, ([(type(part), swapped(checks.arguments(part), System, number.get)) for part in number],)


@attrs.frozen(eq=False, repr=False)
class Rule(System):
    """It acts on parts, and is itself neither up nor down. A subclass writes `_effect`, or no solver takes it."""

    def _describe(self) -> tuple[Effect, ...]:
        cls = type(self)
        declaring = next(base for base in cls.__mro__ if "_effect" in vars(base))
        if declaring is not System and getattr(declaring, "key", None) == getattr(cls, "key", None):
            return System._describe(self)
        feature = getattr(cls, "key", cls.__name__)
        return (Effect.unknown(feature, self, f"is a rule of the kind {cls.__name__}", self.children),)

    @property
    def _mentions(self) -> list[System]:
        """The parts in the order of its arguments, as often as it names them."""
        return _systems_in(values_of(self))


def misplaced(rule: Rule) -> str:
    return f"{rule.label!r} is a rule, which is neither up nor down; it goes in the rules of a WithRules block"


class _Census(NamedTuple):
    parts: set[System]
    named: dict[str, System]
    holders: dict[System, System]
    claims: dict[Hashable, Any]


@attrs.frozen
class _Earlier:
    index: int


def _rebuilt(recipes: list[tuple[type[System], dict[str, Any]]]) -> System:
    parts: list[System] = []
    for cls, arguments in recipes:
        parts.append(cls(**swapped(arguments, _Earlier, lambda earlier: parts[earlier.index])))
    return parts[-1]


def swapped(value: Any, kind: type, swap: Callable[[Any], Any]) -> Any:
    if isinstance(value, kind):
        return swap(value)
    if isinstance(value, dict):
        return {key: swapped(item, kind, swap) for key, item in value.items()}
    if isinstance(value, tuple):
        return getattr(type(value), "_make", tuple)(swapped(item, kind, swap) for item in value)
    return value


def walk(top: System, inside: Callable[[System], Sequence[System]] = _CHILDREN) -> list[System]:
    """Every distinct part, each after the parts inside it, and otherwise in declared order."""
    if inside is _CHILDREN and top._inner is not None:
        return [*top._inner, top]
    done: dict[System, None] = {}
    stack = [(top, iter(inside(top)))]
    while stack:
        part, rest = stack[-1]
        for child in rest:
            if child not in done:
                if inner := inside(child):
                    stack.append((child, iter(inner)))
                    break
                done[child] = None
        else:
            done[part] = None
            stack.pop()
    if inside is _CHILDREN and len(done) <= _LONGEST_WALK_KEPT:
        object.__setattr__(top, "_inner", tuple(done)[:-1])
    return list(done)


def unique_labels(parts: Sequence[System]) -> dict[System, str]:
    """Each part's label, with a number added where blocks with no name would share one."""
    taken = {part.name for part in parts}
    labels: dict[System, str] = {}
    uses: Counter[str] = Counter()
    for part in parts:
        label = plain = part.label
        while part.name is None and label in taken:
            uses[plain] += 1
            label = f"{plain} #{uses[plain] + 1}"
        taken.add(label)
        labels[part] = label
    return labels


def outline(part: System) -> tuple[Any, ...]:
    """All that defines a part but its name and its children's insides. Like parts have equal outlines."""
    position = {child: (System, index) for index, child in enumerate(part._children)}

    def hollow(value: Any) -> Any:
        if type(value) in _PLAIN:
            return value
        if isinstance(value, System):
            return position[value]
        if isinstance(value, _LISTS):
            return tuple(map(hollow, value))
        return hashable(value)

    return (type(part), *[value if type(value) in _PLAIN else hollow(value) for value in values_of(part)])


def values_of(part: System) -> list[Any]:
    return [getattr(part, name) for name in _argument_names(cast(Any, type(part)))]


@functools.cache
def _argument_names(cls: type) -> list[str]:
    return [field.name for field in attrs.fields(cls) if field.init and field.name != "name" and field.eq]


def _systems_in(values: Iterable[Any]) -> list[System]:
    found: list[System] = []
    for value in values:
        if isinstance(value, System):
            found.append(value)
        elif isinstance(value, _LISTS):
            found += _systems_in(value)
    return found


def _sketch(part: System) -> str:
    return f"a {type(part).__name__} block" if part.children else repr(part)
