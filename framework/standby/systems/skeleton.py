"""A plant as static blocks alone, for its cut sets: which failures together can bring it down, in whatever order."""

import graphlib
from collections import Counter, defaultdict
from collections.abc import Callable

from standby.base.errors import Unsupported
from standby.distributions.laws import Exponential
from standby.systems.component import Component
from standby.systems.features import effects, is_restored
from standby.systems.groups import Group, SparePool, Standby
from standby.systems.priority import PriorityAnd, PriorityOr
from standby.systems.rewriting import with_children
from standby.systems.rules import CommonCause, Trigger, WithRules
from standby.systems.static import KOutOfN, Parallel, Series, StaticBlock
from standby.systems.system import Rule, System, unique_labels, walk

LEFT_OUT = (
    "Cut sets leave out the order of failures: a cold spare cannot fail before its call, a switch matters only if it "
    "fails before it is needed, and a repair may come between. A failed return is left out."
)
_ANY = Exponential(rate=1)


def switch_name(label: str) -> str:
    return f"the switch of {label}"


def skeleton(system: System) -> System:
    """Its components stand for the plant's, for its switches and for its common causes. Their laws mean nothing."""
    parts = walk(system)
    if unknown := next((effect for effect in effects(system) if not effect.is_known), None):
        raise Unsupported(f"{unknown.where}, whose cut sets are not known")
    labels, uses = (
        unique_labels(parts),
        Counter(unit for part in parts if isinstance(part, Group) for unit in part.units),
    )
    causes: dict[System, list[System]] = defaultdict(list)
    for rule in (part for part in parts if isinstance(part, Rule)):
        if isinstance(rule, CommonCause):
            for positions, _ in rule.sets():
                members = [rule.parts[position] for position in positions]
                whom = "" if len(members) == len(rule.parts) else f" of {', '.join(part.name for part in members)}"
                for member in members:
                    causes[member].append(Component(labels[rule] + whom, _ANY))
        elif isinstance(rule, Trigger):
            for dependent in rule.dependents:
                causes[dependent].append(rule.cause)
    new: dict[System, System] = {}

    def inside(part: System) -> list[System]:
        return [*([part.part] if isinstance(part, WithRules) else part.children), *causes.get(part, ())]

    def rebuilt(part: System) -> System:
        if isinstance(part, Component):
            return Component(part.name, _ANY)
        if isinstance(part, StaticBlock):
            return with_children(part, new)
        if isinstance(part, WithRules | PriorityOr):
            return new[part.children[0]]
        if isinstance(part, PriorityAnd):
            return Parallel(list(dict.fromkeys(new[inner] for inner in part.parts)))
        assert isinstance(part, Group)
        if any(uses[unit] > 1 for unit in part.units):
            raise Unsupported(
                f"{labels[part]!r} shares a spare, and which group gets it depends on the order of failures"
            )
        return _group(part, labels[part], new)

    for part in _in_order(system, inside):
        own = rebuilt(part)
        new[part] = (
            Series(list(dict.fromkeys([own, *(new[cause] for cause in causes[part])]))) if causes.get(part) else own
        )
    return new[system]


def _in_order(system: System, inside: Callable[[System], list[System]]) -> list[System]:
    needs, pending = {}, [system]
    for part in pending:
        if part not in needs:
            needs[part] = inside(part)
            pending += needs[part]
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError:
        raise Unsupported("its triggers form a loop") from None


def _group(group: Group, label: str, new: dict[System, System]) -> System:
    first = group.primary if isinstance(group, Standby) else group.structure
    if isinstance(group, SparePool) and group.spares and group.structure is not group.places[0]:
        if not (isinstance(first, Series | Parallel | KOutOfN) and first.parts == group.places):
            raise Unsupported(f"the place that a spare takes in {label!r} depends on the order of failures")
        needed = len(first.parts) if isinstance(first, Series) else getattr(first, "k", 1)
    else:
        needed = 1
    units = KOutOfN(needed, [new[unit] for unit in group.units]) if group.spares else new[first]
    if not (group.switch.fail_on_demand or group.switch.laws) or not group.spares:
        return units
    return Series([units, Parallel([new[first], Component(switch_name(label), _ANY)])])


def restated_statically(system: System) -> tuple[System, str] | None:
    """The skeleton and what it leaves out, for `Metric.restated`. None if the model is static already."""
    parts = walk(system)
    is_static = all(isinstance(p, StaticBlock) or (isinstance(p, Component) and not is_restored(p)) for p in parts)
    return None if is_static else (skeleton(system), LEFT_OUT)
