"""The one way to make changed copies of parts. It goes through the constructor, so it keeps and checks every field."""

from collections.abc import Callable, Mapping
from typing import Any

from standby.base import checks
from standby.systems.system import System, swapped, walk


def evolved(value: Any, **changes: Any) -> Any:
    """A copy of a part, a law or a switch, with some of its constructor's arguments changed."""
    return type(value)(**{**checks.arguments(value), **changes})


def with_children(part: System, new: Mapping[System, System], **changes: Any) -> System:
    """The part around other children."""
    if not changes and all(new.get(child, child) is child for child in part.children):
        return part
    return type(part)(**{**swapped(checks.arguments(part), System, lambda child: new.get(child, child)), **changes})


def edited(system: System, edits: Mapping[System, Callable[[Any], System]]) -> System:
    """The model with each edit made to its part, after those to the parts inside it."""
    new: dict[System, System] = {}
    for part in walk(system) if edits else ():
        rebuilt = with_children(part, new)
        new[part] = edits[part](rebuilt) if part in edits else rebuilt
    return new.get(system, system)
