"""Checks on the arguments of a block that hold its parts."""

from collections import Counter
from typing import Any

import attrs

from standby.base import checks
from standby.systems.system import Rule, System, misplaced


def a_part(owner: Any, field: "attrs.Attribute[Any]", part: Any) -> None:
    if not isinstance(part, System):
        checks.refuse(owner, f"{field.alias} takes components and blocks, not {checks.brief(part)}")
    if isinstance(part, Rule):
        checks.refuse(owner, misplaced(part))


def parts_list(owner: Any, field: "attrs.Attribute[Any]", parts: Any) -> None:
    if not isinstance(parts, tuple):
        given = f"the single part {parts.label!r}" if isinstance(parts, System) else checks.brief(parts)
        checks.refuse(owner, f"{field.alias} must be a list, not {given}")
    for part in parts:
        a_part(owner, field, part)


def check_distinct(owner: System, parts: tuple[System, ...]) -> None:
    part, times = Counter(parts).most_common(1)[0]
    if times > 1:
        checks.refuse(
            owner,
            f"{part.label!r} is listed {times} times, and equal names mean one physical part; "
            "for several like parts, use copies() or count",
        )
