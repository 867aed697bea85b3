"""Warnings of what a valid model says to no effect, and so probably by mistake."""

import functools
from collections import defaultdict
from collections.abc import Iterator

from standby.base.errors import ModelWarning, listing, warn
from standby.systems.component import Component
from standby.systems.features import is_restored
from standby.systems.groups import Group, SparePool, Standby
from standby.systems.recovery import undecided_groups
from standby.systems.rules import CommonCause, LoadSharing, WithRules
from standby.systems.system import System, outline, walk

# What is wrong and what to do about it, with "{}" for the parts that it is true of.
_Slip = tuple[str, System]


def warn_of_slips(system: System) -> None:
    parts = walk(system)
    found: dict[str, list[str]] = defaultdict(list)
    for text, part in (
        *_of_components(parts),
        *_of_groups(parts),
        *_of_holders(parts),
        *_of_copies(system),
        *_of_upkeep(parts),
    ):
        found[text].append(repr(part.label))
    for text, labels in found.items():
        warn(text.format(listing(list(dict.fromkeys(labels)))), ModelWarning)


def callable_parts(parts: list[System]) -> set[System]:
    """Those that a call can reach: the spares, and any unit that can come back from a repair and wait."""
    groups = (part for part in parts if isinstance(part, Group))
    units = (unit for group in groups for unit in (group.units if is_restored(group) else group.spares))
    return {inner for unit in dict.fromkeys(units) for inner in walk(unit)}


def waiting_parts(parts: list[System]) -> set[System]:
    """Those that can ever wait."""
    held = (inner for part in parts if isinstance(part, WithRules) and len(part._effects) > 1 for inner in walk(part))
    return {*callable_parts(parts), *held}


def _of_components(parts: list[System]) -> Iterator[_Slip]:
    components = [part for part in parts if isinstance(part, Component)]
    idle = [part for part in components if part.fail_to_start or part.waiting_life or part.aging != "partial"]
    if not idle:
        return
    called, waiting = callable_parts(parts), waiting_parts(parts)
    # A duty unit is often a copy of its spares, and a group that holds it may wait in another model.
    in_groups = {inner for part in parts if isinstance(part, Group) for inner in walk(part)}
    kinds_that_wait = {outline(part) for part in idle if part in waiting}
    for part in idle:
        if part.fail_to_start and part not in called:
            yield (
                "fail_to_start has no effect on {}, which no call for a spare ever reaches; "
                "for a part that may not start when the mission does, use failed_at_start",
                part,
            )
        if part not in waiting and not (part in in_groups and outline(part) in kinds_that_wait):
            # A Galileo primary with no dorm= is hot, which is no slip.
            dormancy = part.dormancy and not (part.dormancy == 1 and part in in_groups)
            given = {"dormancy": dormancy, "standby_life": part.standby_life, "aging": part.aging != "partial"}
            for name in filter(given.get, given):
                yield f"{name} has no effect on {{}}, which can never wait as a spare", part


def _of_upkeep(parts: list[System]) -> Iterator[_Slip]:
    for group in undecided_groups(parts[-1]):
        yield (
            "the lifetime counts {} as down for good after a failure, but availability lets a group recover; "
            "say which is meant with recovers=True or recovers=False",
            group,
        )
    waiting = functools.cache(lambda: waiting_parts(parts))
    for part in parts:
        repair = part.repair if isinstance(part, Component) else part.switch.repair if isinstance(part, Group) else None
        if repair and repair.priority and not repair.crew:
            yield "priority has no effect on the repair of {}, which has no crew to queue for", part
        if isinstance(part, Component) and part._effects:
            if part.hidden != "standby" and not (part.repair or part.inspection):
                yield "hidden has no effect on {}, which has no repair to hold back", part
            if part.recharges and part not in waiting():
                yield "recharges has no effect on {}, which can never wait as a spare", part
            can_hide = part.hidden == "all" or (part.hidden == "standby" and part.inspection and part in waiting())
            if part.inspection and part.repair and not can_hide:
                yield 'inspection has no effect on {}, whose failures are all seen at once; see hidden="all"', part
        if isinstance(part, CommonCause):
            for member in (member for member in part.parts if member.standby_life or member.fail_to_start):
                yield (
                    "a common cause has no effect on the standby_life or fail_to_start of {}; "
                    "write diesels that fail to start together with failed_at_start",
                    member,
                )
        if isinstance(part, LoadSharing) and len(part.speeds) > len(part.parts):
            yield "the last speed has no effect on {}, since none of its parts would then operate", part


def _of_groups(parts: list[System]) -> Iterator[_Slip]:
    for group in (part for part in parts if isinstance(part, Group)):
        switch, is_repaired = group.switch, is_restored(group)
        returns = isinstance(group, Standby) and is_restored(group.primary) and bool(group.spares)
        if isinstance(group, Standby) and not group.switch_back and not returns:
            yield "switch_back has no effect on {}, whose primary never comes back from a repair", group
        if switch.fail_on_return and not (returns and isinstance(group, Standby) and group.switch_back):
            yield "fail_on_return has no effect on {}, whose primary never returns", group
        if is_repaired:
            continue
        if not group.spares and (switch.fail_on_demand or switch.laws):
            yield "the switch has no effect on {}, which has no spare to call", group
        elif len(switch.laws) > max(len(group.spares), 1):
            yield "the switch's last law has no effect on {}, which has more laws than spares to call", group
        if isinstance(group, SparePool) and len(group.thresholds) > max(len(group.spares), 1):
            yield "the last entry of activation has no effect on {}, which has more entries than spares", group


def _of_holders(parts: list[System]) -> Iterator[_Slip]:
    holders = [part for part in parts if isinstance(part, WithRules)]
    units = {inner for part in parts if holders and isinstance(part, Group) for inner in walk(part)}
    for holder in holders:
        if holder.stays_on and holder not in units:
            yield "stays_on has no effect on {}, which is in no group and so never waits", holder
    if beside := [part for holder in holders for part in holder.beside]:
        uses = defaultdict(set)
        for part in parts:
            for child in part.children:
                uses[child].add(part)
        for part in beside:
            inside = set(walk(part))
            if len(uses[part]) == 1 and all(inside.issuperset(uses[inner]) for inner in inside - {part}):
                yield "beside has no effect for {}, which no rule names and which shares no spare", part


def _of_copies(system: System) -> Iterator[_Slip]:
    """Equal parts are one part, so this walk tells them apart by identity."""
    batches: dict[str, object] = {}
    seen, pending = {id(system)}, [system]
    for part in pending:
        if (
            isinstance(part, Component)
            and part._batch
            and batches.setdefault(part.name, part._batch) is not part._batch
        ):
            yield (
                "separate calls of copies() made {}, and equal names mean one physical part; "
                "for separate parts, give the originals different names",
                part,
            )
        pending += [child for child in part.children if id(child) not in seen]
        seen.update(map(id, part.children))
