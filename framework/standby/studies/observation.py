"""What has been seen of a system in service."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs

from standby.base import checks
from standby.base.errors import ModelError, ModelWarning, Unsupported, warn
from standby.studies.arrangement import Arrangement, Place, places
from standby.studies.editing import Parts
from standby.systems.component import Component
from standby.systems.features import is_restored
from standby.systems.groups import Group, SparePool, Standby
from standby.systems.system import System


def _names(value: Any) -> Any:
    if isinstance(value, set | frozenset):
        return tuple(value)
    return (value,) if isinstance(value, str | System) else checks.listed(value)


def _table(value: Any) -> Any:
    return {key: checks.whole(item) for key, item in value.items()} if isinstance(value, Mapping) else value


def _a_dict(what: str, holds: Callable[[Any], bool]) -> checks.Validator:
    return checks.must(f"a dict of {what}", lambda given: isinstance(given, dict) and all(map(holds, given.values())))


_some_names = checks.must("a list of names", lambda names: isinstance(names, tuple))
_places = _a_dict("names", lambda name: isinstance(name, str | System))
_ages = _a_dict("times, zero or more", lambda age: checks.is_number(age) and age >= 0)
_counts = _a_dict("whole numbers, zero or more", lambda count: type(count) is int and count >= 0)


@attrs.frozen(kw_only=True)
class Observation:
    """The state of a system at `time`. Parts go by their names, and what is not mentioned is up and where it began.

    `failed` is down for good, unlike `in_repair`. `in_service` maps a spare to the unit whose place it holds.
    `operated` and `waited` give components' ages. `untested` are waiting spares that may have failed unseen. `calls`
    counts the units that each group has put in. `dead_switches` and `switch_ages` go by the group's name.
    """

    time: float = attrs.field(converter=checks.plain, validator=checks.not_negative)
    failed: tuple[str, ...] = attrs.field(default=(), converter=_names, validator=_some_names)
    in_service: dict[str, str] = attrs.field(factory=dict, converter=_table, validator=_places)
    operated: dict[str, float] = attrs.field(factory=dict, converter=_table, validator=_ages)
    waited: dict[str, float] = attrs.field(factory=dict, converter=_table, validator=_ages)
    untested: tuple[str, ...] = attrs.field(default=(), converter=_names, validator=_some_names)
    in_repair: tuple[str, ...] = attrs.field(default=(), converter=_names, validator=_some_names)
    calls: dict[str, int] = attrs.field(factory=dict, converter=_table, validator=_counts)
    dead_switches: tuple[str, ...] = attrs.field(default=(), converter=_names, validator=_some_names)
    switch_ages: dict[str, float] = attrs.field(factory=dict, converter=_table, validator=_ages)


def resolved(parts: Parts, seen: Observation, field: str, kind: Any, what: str) -> dict[Any, Any]:
    """The parts that a field names, each with its entry if the field is a dict."""
    given, found = getattr(seen, field), {}
    for name in given:
        try:
            matches = parts.find(name)
        except ModelError as error:
            checks.refuse(seen, f"in {field}, {error}")
        for part in matches:
            if not isinstance(part, kind):
                checks.refuse(seen, f"{field} takes {what}, and {parts.labels[part]!r} is not one")
            found[part] = given[name] if isinstance(given, dict) else None
    return found


def arrangement(parts: Parts, seen: Observation) -> Arrangement:
    """The observation's parts and places, checked against the rules."""
    failed = resolved(parts, seen, "failed", Component | Group, "components and groups")
    for part in failed:
        # Only a hidden failure is never repaired.
        if isinstance(part, Component) and part.repair and not _stays_hidden(parts, part):
            raise Unsupported(f"{part.name!r} has a repair, so it is not down for good: list it as in_repair")
    dead = resolved(parts, seen, "dead_switches", Group, "groups")
    state = Arrangement(parts, frozenset(failed), taken(parts, seen), frozenset(dead))
    calls = resolved(parts, seen, "calls", Group, "groups")
    down = state.down()
    live = [group for group in parts.groups if group not in down]
    counts: dict[System, int] = {
        group: calls[group] if group in calls else _calls_made(state, group, seen) for group in live
    }
    state = attrs.evolve(state, calls=counts)
    for group in parts.groups:
        _check_group(state, group, down, seen)
    return state


def _stays_hidden(parts: Parts, part: Component) -> bool:
    return part.hidden == "all" or (part.hidden == "standby" and _can_fail_unseen(part) and part in parts.grouped)


def _can_fail_unseen(part: Component) -> bool:
    return bool(part.waiting_life or part.failed_at_start)


def taken(parts: Parts, seen: Observation) -> dict[Place, System]:
    """The spare in each place that has been taken over."""
    held: dict[Place, System] = {}
    for spare, name in resolved(parts, seen, "in_service", System, "units").items():
        named = parts.find(name)
        found = [
            (group, place)
            for group in parts.groups
            for place in places(group)
            if spare in group.spares and (named == [place] or (named == [group] and isinstance(group, Standby)))
        ]
        if not found:
            checks.refuse(seen, f"{parts.labels[spare]!r} is not a spare for the place of {checks.brief(name)}")
        found.sort(key=lambda match: named != [match[1]])
        if held.setdefault(found[0], spare) is not spare:
            checks.refuse(seen, f"two spares cannot both hold the place of {checks.brief(name)}")
    for spare in held.values():
        homes = [group for group in parts.groups if spare in places(group) and (group, spare) not in held]
        if homes:
            checks.refuse(seen, f"{parts.labels[spare]!r} still holds its own place in {parts.labels[homes[0]]!r}")
    return held


def _calls_made(state: Arrangement, group: Group, seen: Observation) -> int:
    """The count of units put in, where the arrangement tells it or it does not matter."""
    in_service = sum(unit in group.spares for unit in state.holders(group))
    has_levels = isinstance(group, SparePool) and len(group.thresholds) > 1
    if not (has_levels or isinstance(group.switch.life, tuple)) or group in state.dead_switches:
        return in_service
    down = state.down()
    used = [spare for spare in group.spares if spare in down]
    were_all_put_in = all(
        isinstance(spare, Component)
        and not (_can_fail_unseen(spare) or spare.fail_to_start)
        and len(state.parts.parents[spare]) == 1
        for spare in used
    )
    if not were_all_put_in or (seen.time and is_restored(group)):
        checks.refuse(seen, f"say in calls how many units {state.parts.labels[group]!r} has put in")
    return in_service + len(used)


def _check_group(state: Arrangement, group: Group, down: set[System], seen: Observation) -> None:
    labels, holders = state.parts.labels, state.holders(group)
    switch_works = group not in state.dead_switches
    for place, unit in zip(places(group), holders, strict=True):
        if unit == place:
            continue
        if unit in down:
            checks.refuse(seen, f"{labels[unit]!r} cannot be both down and in service")
        returns = isinstance(group, Standby) and group.switch_back and switch_works
        if place not in down and (returns or not is_restored(place)):
            why = "it would have taken over again" if is_restored(place) else "list what has failed"
            checks.refuse(seen, f"{labels[unit]!r} holds the place of {labels[place]!r}, which is up: {why}")
    working = sum(unit not in down for unit in holders)
    if working == len(holders) or group in state.failed or not switch_works or not state.candidates(group, down):
        return
    advice = "say which is in service, or that its switch is dead"
    if group in down:
        checks.refuse(seen, f"{labels[group]!r} would have called a spare: {advice}, or list the group as failed")
    if isinstance(group, SparePool) and working < min(group.thresholds):
        warn(f"{labels[group]!r} has an empty place, for which it would have called a spare: {advice}", ModelWarning)
