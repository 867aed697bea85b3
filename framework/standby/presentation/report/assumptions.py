"""What a model takes for granted, in plain words."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

from standby.presentation.pictures.placement import Cast
from standby.presentation.pictures.wording import effect, law_text, listing, rule, upkeep
from standby.systems.component import Component
from standby.systems.features import effects, is_restored
from standby.systems.groups import Group, Standby
from standby.systems.network import Network
from standby.systems.rules import WithRules
from standby.systems.static import CutSets, PathSets
from standby.systems.system import Rule, System, outline, walk

_MOST_ENTRIES = 300
_AGING = {
    "none": "The wait does not age it.",
    "partial": "It starts at the age that matches its chance of having survived the wait.",
    "full": "All of the wait counts as age.",
}
_ENDS = "Its life ends the first time that it is down."
_ABSENT = {"common_cause": "there are no common causes", "load_sharing": "no load is shared"}


def general(system: System, is_uncertain: bool = False) -> list[str]:
    parts, found = walk(system), effects(system)
    features = {effect.feature for effect in found}
    start = "" if "failed_at_start" in features else "The system starts with every part working. "
    # A trigger is a common cause too.
    features |= {"common_cause"} if "trigger" in features else set()
    absent = [words for feature, words in _ABSENT.items() if feature not in features]
    ties = ", except as the rules say" * any(isinstance(part, Rule) for part in parts)
    said = [
        f"{start}{'Its reliability and MTTF count only its first failure.' if is_restored(system) else _ENDS}",
        f"Parts fail independently{ties}{': ' * bool(absent)}{', and '.join(absent)}.",
        f"The inputs are taken as exact{', except in the range from uncertain data' * is_uncertain}. "
        "A figure after ± is the error of the calculation alone.",
        *dict.fromkeys(effect.assumption for effect in found if effect.assumption),
    ]
    if any(isinstance(part, Group) for part in parts):
        said.append("A change-over takes no time. A dead switch stops change-overs, but not the unit that is running.")
    if not is_restored(system):
        said.append("Nothing is repaired.")
    else:
        queue = "" if "crew" in features else ", with no queue"
        said.append(f"A repair starts as soon as its failure is known{queue}. Repairs go on while the system is down.")
    uses = Counter(child for part in parts if not isinstance(part, Rule) for child in part.children)
    if shared := [part.label for part, count in uses.items() if count > 1]:
        said.append(f"Shared between blocks, each as one physical part: {listing(shared)}.")
    return said


def particular(system: System) -> list[tuple[str, str]]:
    """Each block from the top down, each rule, and each set of like components: its name, and what is assumed of it."""
    parts, cast = walk(system), Cast(system)
    labels = cast.labels
    groups = [part for part in parts if isinstance(part, Group)]
    # A repaired unit waits as a spare, whatever it was at first.
    in_groups = _within([unit for group in groups for unit in group.units], cast)
    spares = _within([spare for group in groups for spare in group.spares], cast)
    dependents = {each for part in parts if isinstance(part, Rule) for own in part._effects for each in own.fails}
    families: dict[tuple[Hashable, bool], list[Component]] = defaultdict(list)
    for part in parts:
        if isinstance(part, Component):
            families[outline(part), part in spares or (part in in_groups and part.is_restored)].append(part)
    blocks = [(labels[part], _block(part, cast)) for part in reversed(parts) if not isinstance(part, Component | Rule)]
    rules = [(f"Rule {n}: {labels[part]}", f"{effect(part, labels)}.") for part, n in cast.numbers.items()]
    components = [
        (listing([part.name for part in family]), _component(family[0], waits, not dependents.isdisjoint(family)))
        for (_, waits), family in families.items()
    ]
    return [*_capped(blocks, "blocks"), *_capped(rules, "rules"), *_capped(components, "kinds of component")]


def _within(blocks: Sequence[System], cast: Cast) -> set[System]:
    found: set[System] = set()
    for block in blocks:
        found.update(walk(block, lambda part: () if part in found else cast.contents(part)))
    return found


def _capped(entries: list[tuple[str, str]], what: str) -> list[tuple[str, str]]:
    left = len(entries) - _MOST_ENTRIES
    return entries if left <= 0 else [*entries[:_MOST_ENTRIES], (f"{left:,} more {what}", "Not listed here.")]


def _sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def _block(block: System, cast: Cast) -> str:
    labels = cast.labels

    def named(parts: Sequence[System]) -> str:
        return listing([labels[part] for part in parts]) or "none"

    said = [_sentence(rule(block))]
    if isinstance(block, Group):
        first = (
            f"Primary: {labels[block.primary]}" if isinstance(block, Standby) else f"Serves {labels[block.structure]}"
        )
        said += [f"{first}. Spares, in the order of calls: {named(block.spares)}.", *_switch(block)]
        said += map(_sentence, upkeep(block))
    elif isinstance(block, WithRules):
        lists = {
            "Main part": [labels[block.part]],
            "Beside it, operating and waiting with it": [labels[part] for part in block.beside],
            "Rules": [cast.numbers[each] for each in block.rules],
            "Only in the rules": [labels[part] for part in cast.strays[block]],
        }
        said += [f"{title}: {listing(names)}." for title, names in lists.items() if names]
    elif isinstance(block, PathSets | CutSets):
        kind, sets = ("Paths", block.paths) if isinstance(block, PathSets) else ("Cuts", block.cuts)
        said.append(f"{kind}: {listing([f'({named(parts)})' for parts in sets])}.")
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
    if is_restored(group):
        if not isinstance(group, Standby):
            said.append("A repaired unit fills an empty place, or else waits as a spare.")
        elif group.switch_back:
            risk = f", which fails the group with the chance {switch.fail_on_return}" * bool(switch.fail_on_return)
            said.append(f"While the switch is alive, a repaired primary takes over again at once{risk}.")
        else:
            said.append("A repaired unit waits as a spare.")
    return said


def _component(part: Component, waits: bool, is_dependent: bool) -> str:
    said = [f"Life in operation: {law_text(part.life)}."]
    if part.failed_at_start:
        said.append(f"It is failed at the start with the chance {part.failed_at_start}.")
    if waits and part.waiting_life is None:
        said.append(
            f"It cannot fail{' by itself' * is_dependent} while it waits."
            + f" {_AGING['full']}" * (part.aging == "full")
        )
    elif waits:
        law = law_text(part.standby_life) if part.standby_life else f"that law at {part.dormancy} times the pace"
        said.append(f"While it waits it fails by {law}{'; such a failure is hidden' * (part.hidden != 'none')}.")
        said.append(_AGING[part.aging])
    if waits and part.fail_to_start:
        said.append(f"When called, it fails to start with the chance {part.fail_to_start}.")
    if repair := part.repair:
        clock = ", whose hazard is read at the system's time" * (repair.clock == "calendar")
        result = "makes it as good as new" if repair.kind == "perfect" else "leaves it its age, and counts as operation"
        said.append(f"Time to repair: {law_text(repair.time)}{clock}. A repair {result}.")
    said += map(_sentence, upkeep(part))
    return " ".join(said)
