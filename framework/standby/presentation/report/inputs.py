"""The report's table of inputs: every figure that the model was given, with its source."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from standby.base.digits import to_few_digits
from standby.files.analysis import Analysis, ErrorFactor
from standby.presentation.pictures import wording
from standby.systems.component import Component
from standby.systems.groups import Group, Switch
from standby.systems.skeleton import switch_name
from standby.systems.slips import waiting_parts
from standby.systems.system import Rule, System, outline, unique_labels, walk

# A page or two of them. The model's file in the appendix has the rest.
_MOST_ROWS = 100
_MOST_NAMES = 3


class Input(NamedTuple):
    name: str
    description: str
    quantity: str
    failure: str
    upkeep: str
    source: str


def inputs(system: System, analysis: Analysis) -> list[Input]:
    """A row for each set of like components, each switch that can fail, each rule and each uncertain parameter."""
    parts, unit = walk(system), analysis.time_unit
    labels, waiting = unique_labels(parts), waiting_parts(parts)
    spares = {inner for part in parts if isinstance(part, Group) for spare in part.spares for inner in walk(spare)}
    families: dict[Hashable, list[Component]] = defaultdict(list)
    for part in parts:
        if isinstance(part, Component):
            families[outline(part), part.description, part.source].append(part)
    rows = [
        _components(own, not waiting.isdisjoint(own), not spares.isdisjoint(own), unit) for own in families.values()
    ]
    rows += [_switch(p, labels[p], unit) for p in parts if isinstance(p, Group) and p.switch != Switch()]
    rows += [Input(labels[p], "", "", wording.effect(p, labels), "", "") for p in parts if isinstance(p, Rule)]
    for name, law in analysis.uncertain_laws().items():
        words = f"error factor {law.factor:g}" if isinstance(law, ErrorFactor) else wording.law_text(law)
        rows.append(Input(name, "", "", f"uncertain: {words}", "", ""))
    if len(rows) <= _MOST_ROWS:
        return rows
    return [*rows[:_MOST_ROWS], Input(f"{len(rows) - _MOST_ROWS:,} more", "see the model's file", "", "", "", "")]


def names_of(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= _MOST_NAMES else f"{names[0]} … {names[-1]}"


def _components(family: list[Component], waits: bool, is_spare: bool, unit: str) -> Input:
    part = family[0]
    failure = [wording.brief_law(part.life, unit=unit)]
    if waits and part.standby_life:
        failure.append(f"in standby {wording.brief_law(part.standby_life, unit=unit)}")
    elif waits and (part.dormancy or is_spare):
        failure.append(f"dormancy {part.dormancy:g}" if part.dormancy else "cold in standby")
    failure += _chances({"fails to start": part.fail_to_start, "failed at start": part.failed_at_start})
    upkeep = "; ".join(_upkeep(part, part, unit)) or "not repaired"
    names = names_of([each.name for each in family])
    return Input(names, part.description, str(len(family)), "; ".join(failure), upkeep, part.source or "not given")


def _switch(group: Group, label: str, unit: str) -> Input:
    switch = group.switch
    failure = _chances({"fails on demand": switch.fail_on_demand, "fails on return": switch.fail_on_return})
    failure += [", then ".join(wording.brief_law(law, unit=unit) for law in switch.laws)] if switch.laws else []
    upkeep = "; ".join(_upkeep(group, switch, unit)) or "not repaired"
    return Input(switch_name(label), "", "1", "; ".join(failure) or "never fails", upkeep, "")


def _chances(chances: dict[str, float]) -> list[str]:
    return [f"{words} {to_few_digits(chance)}" for words, chance in chances.items() if chance]


def _upkeep(part: System, owner: Component | Switch, unit: str) -> Iterator[str]:
    if owner.repair:
        yield wording.repair(owner.repair, unit)
    if crew := owner.repair and owner.repair.crew:
        yield f"crew {crew.name}, {crew.size} at a time"
    if test := owner.inspection:
        first = f", first at {wording.with_unit(test.start, unit)}" * (test.start != test.interval)
        yield f"tested every {wording.with_unit(test.interval, unit)}{first}"
    if isinstance(part, Component):
        yield from (tag for tag in wording.tags(part) if not tag.startswith(("crew ", "tested ")))
