"""What a model takes for granted, in plain words."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

from standby.presentation.pictures.wording import law_text, rule
from standby.systems.component import Component
from standby.systems.groups import Group, Standby
from standby.systems.network import Network
from standby.systems.static import CutSets, PathSets
from standby.systems.system import System, outline, unique_labels, walk

_MOST_NAMES, _MOST_ENTRIES = 12, 300
_AGING = {
    "none": "The wait does not age it.",
    "partial": "It starts at the age that matches its chance of having survived the wait.",
    "full": "All of the wait counts as age.",
}


def general(system: System) -> list[str]:
    parts = walk(system)
    said = [
        "The system starts with every part working. Its life ends the first time that it is down.",
        "Parts fail independently: there are no common causes, and no load is shared.",
        "The laws and chances below are taken as exact. The errors on this page are those of the calculation alone.",
    ]
    if any(isinstance(part, Group) for part in parts):
        said.append("A change-over takes no time. A dead switch stops change-overs, but not the unit that is running.")
    if any(isinstance(part, Component) and part.repair for part in parts):
        said.append("A repair starts as soon as a part fails in operation, with no queue.")
    else:
        said.append("Nothing is repaired.")
    uses = Counter(child for part in parts for child in part.children)
    if shared := [part.label for part, count in uses.items() if count > 1]:
        said.append(f"Shared between blocks, each as one physical part: {_listing(shared)}.")
    return said


def particular(system: System) -> list[tuple[str, str]]:
    """Each block from the top down, and then each set of like components: its name, and what is assumed of it."""
    parts = walk(system)
    labels = unique_labels(parts)
    groups = [part for part in parts if isinstance(part, Group)]
    # A repaired unit waits as a spare, whatever it was at first.
    in_groups = _within([unit for group in groups for unit in group.units])
    spares = _within([spare for group in groups for spare in group.spares])
    families: dict[tuple[Hashable, bool], list[Component]] = defaultdict(list)
    for part in parts:
        if isinstance(part, Component):
            families[outline(part), part in spares or (part in in_groups and bool(part.repair))].append(part)
    blocks = [(labels[part], _block(part, labels)) for part in reversed(parts) if part.children]
    components = [
        (_listing([part.name for part in family]), _component(family[0], waits))
        for (_, waits), family in families.items()
    ]
    return [*_capped(blocks, "blocks"), *_capped(components, "kinds of component")]


def _within(blocks: Sequence[System]) -> set[System]:
    found: set[System] = set()
    for block in blocks:
        found.update(walk(block, lambda part: () if part in found else part.children))
    return found


def _capped(entries: list[tuple[str, str]], what: str) -> list[tuple[str, str]]:
    left = len(entries) - _MOST_ENTRIES
    return entries if left <= 0 else [*entries[:_MOST_ENTRIES], (f"{left:,} more {what}", "Not listed here.")]


def _listing(names: Sequence[str]) -> str:
    if len(names) <= _MOST_NAMES:
        return ", ".join(names)
    return f"{', '.join(names[:3])}, … {names[-1]} ({len(names):,} in all)"


def _block(block: System, labels: dict[System, str]) -> str:
    def named(parts: Sequence[System]) -> str:
        return _listing([labels[part] for part in parts]) or "none"

    said = [f"{rule(block)[0].upper()}{rule(block)[1:]}."]
    if isinstance(block, Group):
        first = (
            f"Primary: {labels[block.primary]}" if isinstance(block, Standby) else f"Serves {labels[block.structure]}"
        )
        said += [f"{first}. Spares, in the order of calls: {named(block.spares)}.", *_switch(block)]
    elif isinstance(block, PathSets | CutSets):
        kind, sets = ("Paths", block.paths) if isinstance(block, PathSets) else ("Cuts", block.cuts)
        said.append(f"{kind}: {_listing([f'({named(parts)})' for parts in sets])}.")
    else:
        said.append(f"Parts: {named(block.children)}.")
    if isinstance(block, Network):
        said.append(f"Links lead {'one way' if block.links.directed else 'both ways'}, and junctions never fail.")
    return " ".join(said)


def _switch(group: Group) -> list[str]:
    switch, said = group.switch, []
    if switch.fail_on_demand:
        said.append(f"The switch fails at each demand with the chance {switch.fail_on_demand}, and is then dead.")
    if switch.laws:
        clock = ", afresh with each unit put in" if isinstance(switch.life, tuple) else ""
        said.append(f"The switch wears out by {', then '.join(map(law_text, switch.laws))}{clock}.")
    if not said:
        said.append("The switch never fails to put a spare in.")
    if any(isinstance(part, Component) and part.repair for part in walk(group)):
        if not isinstance(group, Standby):
            said.append("A repaired unit fills an empty place, or else waits as a spare.")
        elif group.switch_back:
            risk = f", which fails the group with the chance {switch.fail_on_return}" * bool(switch.fail_on_return)
            said.append(f"While the switch is alive, a repaired primary takes over again at once{risk}.")
        else:
            said.append("A repaired unit waits as a spare.")
    return said


def _component(part: Component, waits: bool) -> str:
    said = [f"Life in operation: {law_text(part.life)}."]
    if waits and part.waiting_life is None:
        said.append("It cannot fail while it waits." + f" {_AGING['full']}" * (part.aging == "full"))
    elif waits:
        law = law_text(part.standby_life) if part.standby_life else f"that law at {part.dormancy} times the pace"
        said.append(f"While it waits it fails by {law}; such a failure is hidden, and never repaired.")
        said.append(_AGING[part.aging])
    if waits and part.fail_to_start:
        said.append(f"When called, it fails to start with the chance {part.fail_to_start}.")
    if repair := part.repair:
        clock = ", whose hazard is read at the system's time" * (repair.clock == "calendar")
        result = "makes it as good as new" if repair.kind == "perfect" else "leaves it its age, and counts as operation"
        said.append(f"Time to repair: {law_text(repair.time)}{clock}. A repair {result}.")
    return " ".join(said)
