"""The models in which one part cannot fail, and in which it is lost at the start."""

import contextlib
import functools
from fractions import Fraction

from standby.base.errors import Unsupported
from standby.distributions.laws import Exponential
from standby.studies.arrangement import after_failure
from standby.studies.editing import Parts, without_rules
from standby.studies.pruning import pruned
from standby.systems.component import Component
from standby.systems.features import dynamic_rules, is_restored
from standby.systems.groups import Group, SparePool, Standby, Switch
from standby.systems.priority import Priority, PriorityAnd
from standby.systems.rewriting import edited, evolved
from standby.systems.rules import CommonCause, Trigger, WithRules
from standby.systems.static import StaticBlock
from standby.systems.system import Rule, System, walk
from standby.systems.wiring import Circuit


def if_perfect(parts: Parts, part: System) -> System:
    if isinstance(part, CommonCause):
        # Its members keep only their own failures.
        own = dict(zip(part.parts, part.own_parts(), strict=True))
        return edited(without_rules(parts.top, [part]), dict.fromkeys(own, own.__getitem__))
    if isinstance(part, Group) and (rule := _rule_through(parts, part)):
        raise Unsupported(
            f"{parts.labels[rule]!r} lets the parts of a group act outside it, so no perfect part can stand for it"
        )
    return parts.made_perfect([part])


def with_perfect_switch(parts: Parts, group: System) -> System:
    return edited(parts.top, {group: functools.partial(evolved, switch=Switch())})


def if_lost(parts: Parts, part: System, past_failure: bool = False) -> list[tuple[float, System | None]]:
    """Each model that can follow the loss, with its chance. None is down. A common cause takes all its members."""
    if not past_failure and not dynamic_rules(parts.top):
        # Every solver takes these, since they have no failure at the start.
        with contextlib.suppress(Unsupported):
            return [(chance, pruned(state, {}, {})) for chance, state in after_failure(parts, frozenset({part}))]
    for_good = functools.partial(evolved, repair=None, inspection=None)
    if isinstance(part, Component) and not any(isinstance(rule, CommonCause) for rule in parts.parents[part]):
        return [(1.0, edited(parts.top, {part: functools.partial(for_good, failed_at_start=1)}))]
    members = part.parts if isinstance(part, CommonCause) else (part,)
    # A trigger passes over a group that is down already, so that too must not recover.
    lost = {each: for_good(each) if isinstance(each, Component) else evolved(each, recovers=False) for each in members}
    loss = Component(parts.free_name("loss"), Exponential(rate=0), failed_at_start=1)
    model = edited(parts.top, dict.fromkeys(lost, lost.__getitem__))
    return [(1.0, WithRules(model, (Trigger(loss, tuple(lost.values())),)))]


def _rule_through(parts: Parts, group: Group) -> Rule | None:
    """A rule by which what happens in the group can matter other than through the group's own state."""
    rules = [part for part in parts.all if isinstance(part, Rule)]
    own, inside = (parts.own(group) - {group}, set(walk(group))) if rules else (set(), set())
    for rule in rules:
        if rule in inside:
            acts_on = rule.dependents if isinstance(rule, Trigger) else walk(rule)
            if not own.issuperset(acts_on):
                return rule
            continue
        # A component that is only a dependent has no effect once its group is gone.
        passive = {each for each in getattr(rule, "dependents", ()) if isinstance(each, Component)}
        passive -= {getattr(rule, "cause", None)}
        for child in set(rule.children) - passive:
            if own.intersection(walk(child, lambda part: () if part == group else part.children)):
                return rule
    return None


def cannot_fail(system: System) -> bool:
    """Whether its structure shows that it lasts for ever. No simulation could tell that from a rare failure."""
    parts = Parts(system)
    safe: set[System] = set()
    for part in parts.all:
        if isinstance(part, Rule) or part in parts.dependents:
            continue
        if isinstance(part, Component):
            is_safe = part.life.erlang() == (1, Fraction(0)) and part.waiting_life is None
            is_safe = is_safe and not (part.fail_to_start or part.failed_at_start)
        elif isinstance(part, Priority):
            is_safe = not safe.isdisjoint(part.parts if isinstance(part, PriorityAnd) else part.parts[:1])
        elif isinstance(part, WithRules):
            is_safe = part.part in safe
        elif isinstance(part, StaticBlock):
            is_safe = part.works([child in safe for child in part.children])
        else:
            assert isinstance(part, Group)
            is_safe = (part.primary if isinstance(part, Standby) else part.structure) in safe
            is_safe = is_safe or any(spare in safe and _is_sure_to_serve(parts, part, spare) for spare in part.spares)
        if is_safe:
            safe.add(part)
    return system in safe


def _is_sure_to_serve(parts: Parts, group: Group, spare: System) -> bool:
    switch = group.switch
    if switch.fail_on_demand or switch.laws or len(parts.parents[spare]) > 1:
        return False
    if isinstance(group, SparePool):
        circuit, size = Circuit.of(group.structure), len(group.places)
        return all(circuit.works([place == only for place in range(size)]) for only in range(size))
    return not (switch.fail_on_return and group.switch_back and is_restored(group.primary))
