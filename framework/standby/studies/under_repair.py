"""A model that starts with some repairs under way: such a part is one that has failed at the start."""

import functools
from collections import Counter
from collections.abc import Mapping

from standby.base.errors import ModelWarning, Unsupported, warn
from standby.distributions.distribution import is_memoryless
from standby.studies.arrangement import Arrangement, after_failure, places
from standby.studies.editing import Parts
from standby.systems.component import Component
from standby.systems.groups import Group, Standby
from standby.systems.rewriting import edited, evolved
from standby.systems.system import System, outline

_ADVICE = "To leave it out for good, list it as failed in a model in which it has no repair"


def check_repairs(parts: Parts, broken: list[Component]) -> None:
    """Raises `Unsupported` for a repair that a failure at the start does not stand for."""
    for part in broken:
        assert part.repair
        if part.hidden == "all":
            _refuse(part, "a failure at the start would stay hidden")
        if part.repair.kind == "minimal" and not is_memoryless(part.life):
            _refuse(part, "it has an age to keep")
        groups = [group for group in parts.groups if part in group.units]
        if part in parts.grouped and not (len(groups) == 1 and _is_plain(parts, groups[0])):
            _refuse(part, "its group has blocks, shared spares, lists of laws or levels, or parts that wear")
        if not is_memoryless(part.repair.time):
            warn(f"the repair of {part.name!r} is taken to have only just begun", ModelWarning)
    for crew, jobs in Counter(part.repair.crew for part in broken if part.repair).items():
        if crew and jobs > crew.size:
            warn(f"the repairs that wait for {crew.name!r} are taken to have come in the model's order", ModelWarning)


def with_repairs_under_way(system: System, names: list[str], stand_ins: Mapping[str, str]) -> System:
    """`stand_ins` has the spare that holds the place of each part whose place is held."""
    for name, spare in stand_ins.items():
        system = _swapped_if_alike(Parts(system), name, spare)
    parts = Parts(system)
    broken = frozenset(parts.named[name] for name in names)
    if system in Arrangement(parts, broken, held := _held(parts, stand_ins)).down():
        raise Unsupported("the system is down while those repairs are under way")
    try:
        outcomes = [state.taken for _, state in after_failure(parts, broken)]
    except Unsupported:
        outcomes = []
    first = next((part for part in parts.all if part in broken and part in parts.grouped), None)
    if first and outcomes != [held]:
        why = "a new model would have to make a call that can fail" if len(outcomes) != 1 else None
        _refuse(first, why or "in_service does not have the spares that its failure calls")
    waiting = broken - Arrangement(parts).operating()
    if hidden := next((p for p in parts.all if p in waiting and _may_hide_a_failure(p)), None):
        _refuse(hidden, "a spare's failure at the start would stay hidden")
    edits = {
        part: functools.partial(evolved, failed_at_start=1, **({"hidden": "none"} if part in waiting else {}))
        for part in broken
    }
    return edited(system, edits)


def _is_plain(parts: Parts, group: Group) -> bool:
    has_lists = isinstance(group.switch.life, tuple) or isinstance(getattr(group, "activation", None), tuple)
    return (
        not has_lists
        and group not in parts.grouped
        and all(
            isinstance(unit, Component)
            and is_memoryless(unit.life)
            and is_memoryless(unit.waiting_life)
            and len(parts.parents[unit]) == 1
            for unit in group.units
        )
    )


def _may_hide_a_failure(part: System) -> bool:
    return isinstance(part, Component) and part.waiting_life is not None and part.hidden != "none"


def _swapped_if_alike(parts: Parts, name: str, spare_name: str) -> System:
    """Among like units it does not matter which began in the place, so no call need be made to put the spare in."""
    part, spare = parts.named[name], parts.named[spare_name]
    group = next(group for group in parts.groups if part in group.units)
    return_is_risky = isinstance(group, Standby) and group.switch_back and group.switch.fail_on_return
    if len(set(map(outline, group.units))) > 1 or return_is_risky or _may_hide_a_failure(part):
        return parts.top
    return edited(parts.top, {part: lambda _: spare, spare: lambda _: part})


def _held(parts: Parts, stand_ins: Mapping[str, str]) -> dict[tuple[Group, System], System]:
    pairs = [(parts.named[name], parts.named[spare]) for name, spare in stand_ins.items()]
    return {(group, part): spare for part, spare in pairs for group in parts.groups if part in places(group)}


def _refuse(part: System, why: str) -> None:
    raise Unsupported(f"{part.label!r} is under repair, and no model can start with that, since {why}. {_ADVICE}")
