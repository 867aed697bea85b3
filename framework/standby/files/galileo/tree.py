"""A fault tree as a Galileo file states it, and the walks over it."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import NoReturn, TypeVar

import attrs

from standby.base.errors import ModelError, ModelWarning, listing, warn

RULES = frozenset({"fdep", "seq", "mutex"})
Node = TypeVar("Node", bound=Hashable)


@attrs.define(eq=False)
class Element:
    """An event, a gate or a rule."""

    name: str
    # One of event, and, or, vot, pand, por, spare, fdep, seq and mutex.
    kind: str
    line: int = 0
    inputs: list["Element"] = attrs.field(factory=list, repr=False)
    # An event's attributes, the `failures` that fail a vot, or the `probability` of an fdep.
    values: dict[str, float] = attrs.Factory(dict)
    # The keyword of a spare gate, or "excl" for an exclusive priority gate.
    variant: str = ""

    @property
    def is_leaf(self) -> bool:
        """Whether it is active or dormant by itself. Other gates only follow their inputs."""
        return self.kind in ("event", "spare")

    @property
    def ages(self) -> bool:
        """Whether it is an event that can fail as time passes."""
        return self.kind == "event" and "prob" not in self.values and self.values.get("lambda") != 0

    @property
    def never_fails(self) -> bool:
        """Whether it is an event that only a trigger can fail."""
        return self.kind == "event" and not self.ages and not self.values.get("prob")

    @property
    def dormancy(self) -> float:
        return self.values.get("dorm", 1.0)


@attrs.frozen
class Tree:
    top: Element
    # Events and gates, each after its inputs.
    elements: list[Element]
    # In the order of the file.
    rules: list[Element]


def refuse(line: int, cause: str) -> NoReturn:
    raise ModelError(f"line {line}: {cause}")


def caution(line: int, cause: str) -> None:
    warn(f"line {line}: {cause}", ModelWarning)


def named(elements: Sequence[Element]) -> str:
    return listing([repr(element.name) for element in elements])


def reach(starts: Iterable[Node], links: Callable[[Node], Iterable[Node]]) -> dict[Node, None]:
    """The starts and all that the links lead to, as an ordered set."""
    found = dict.fromkeys(starts)
    pending = list(found)
    for node in pending:
        for other in links(node):
            if other not in found:
                found[other] = None
                pending.append(other)
    return found


def through_gates(starts: Iterable[Element]) -> dict[Element, None]:
    """The starts and all below them, down to events and spare gates."""
    return reach(starts, lambda element: () if element.is_leaf else element.inputs)


def ordered(needs: Mapping[Node, Sequence[Node]], on_cycle: Callable[[list[Node]], NoReturn]) -> list[Node]:
    """Each node after those that it needs."""
    done: dict[Node, None] = {}
    for start in needs:
        path = {} if start in done else {start: iter(needs[start])}
        while path:
            node = next(reversed(path))
            for other in path[node]:
                if other in path:
                    on_cycle([*list(path)[list(path).index(other) :], other])
                if other not in done:
                    path[other] = iter(needs[other])
                    break
            else:
                done[path.popitem()[0]] = None
    return list(done)
