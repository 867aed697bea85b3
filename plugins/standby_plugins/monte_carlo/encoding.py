"""A model as the kernel's arrays. Components, gates and groups are put in here, and each rule by its own file."""

from standby import Component, PriorityAnd, PriorityOr, SparePool, Standby, WithRules
from standby.extend import Circuit, Wiring
from standby_plugins.monte_carlo.kernel import pending_failures
from standby_plugins.monte_carlo.kernel.rules import (
    common_cause,
    crews,
    inspection,
    load_sharing,
    priority,
    recovery,
    restrictions,
    trigger,
)
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.builder import Builder
from standby_plugins.monte_carlo.model.losses import head_starts, losable_nodes
from standby_plugins.monte_carlo.model.packed import Packed
from standby_plugins.monte_carlo.model.reach import is_harmless, tied

# The restrictions come last, since the kernel takes the last nodes to be theirs.
_RULES = (crews, inspection, recovery, load_sharing, common_cause, trigger, restrictions)
# The features that need no UPKEEP node.
_WITHOUT_UPKEEP = ("priority", "trigger", "sequence", "mutual_exclusion", "with_rules", "failed_at_start")


def encoded(wiring: Wiring) -> Packed:
    model, recovers = Builder(wiring), wiring.can_recover()
    if wiring.rules or wiring.uses("failed_at_start"):
        model.pending_list = model.new(k.PENDING_LIST)
        # Its clock is the first, to win a tie at time zero.
        model.add_clock(model.pending_list)
    for node, part in enumerate(wiring.parts):
        model.link(node, inputs=wiring.inputs[node], contents=wiring.contents[node])
        if isinstance(part, Component):
            _component(model, node, wiring.components[node])
        elif isinstance(part, Standby | SparePool):
            _group(model, node, part, recovers[wiring.inputs[node][0]])
        elif isinstance(part, PriorityAnd | PriorityOr):
            priority.encode(model, node, part)
        else:
            _gate(model, node, wiring.need[node], len(wiring.inputs[node]))
            model.set(node, stays_on=isinstance(part, WithRules) and part.stays_on)
        model.nodes[node]["may_not_start"] |= model.nodes["may_not_start"][list(wiring.contents[node])].any()
    _start(model)
    if any(wired.effect.feature not in _WITHOUT_UPKEEP for wired in wiring.effects):
        _upkeep(model)
    if any(recovers) or model.upkeep:
        model.nodes["losable"][list(losable_nodes(wiring))] = True
        for node, time in head_starts(wiring).items():
            model.set(node, head_start=time)
        model.nodes["is_tied"][list(tied(wiring))] = True
    if model.pending_list:
        pending_failures.encode(model)
    for rule in _RULES if model.upkeep or model.pending_list else ():
        rule.encode(model)
    return model.packed()


def _gate(model: Builder, node: int, need: int, inputs: int) -> None:
    model.set(node, kind=k.GATE, need=need)
    model.fresh[node]["count"] = inputs


def _component(model: Builder, node: int, part: Component) -> None:
    model.add_clock(node)
    model.set(node, kind=k.COMPONENT, life=model.laws.number(part.life), fail_to_start=part.fail_to_start)
    model.set(node, may_not_start=part.fail_to_start > 0)
    if part.standby_life:
        model.set(node, rest=model.laws.number(part.standby_life))
    elif part.dormancy:
        model.set(node, rest=model.laws.number(part.life, part.dormancy))
    if part.aging == "full" or (part.aging == "partial" and part.dormancy):
        model.set(node, aging=k.IN_PROPORTION, age_factor=1 if part.aging == "full" else part.dormancy)
    elif part.aging == "partial" and part.standby_life and not is_harmless(part.life):
        # A life that never ends has no age with the reliability of the wait.
        model.set(node, aging=k.BY_RELIABILITY)
    if part.repair:
        renews, calendar = part.repair.kind == "perfect", part.repair.clock == "calendar"
        model.set(node, repair=model.laws.number(part.repair.time), renews=renews, calendar=calendar)
    harmless = is_harmless(part.life) and is_harmless(part.standby_life)
    model.set(node, never_fails=harmless and not part.fail_to_start)


def _group(model: Builder, node: int, group: Standby | SparePool, primary_recovers: bool) -> None:
    circuit = Circuit.of(group.structure) if isinstance(group, SparePool) else None
    places, gates = (len(circuit.leaves), circuit.gates) if circuit else (1, ())
    first, switch = model.size, group.switch
    for unit in model.wiring.inputs[node][:places]:
        place = model.new(k.PLACE, group=node)
        model.set(unit, home=place)
        model.fresh[place]["holder"], model.fresh[unit]["held"] = unit, place
    for need, inputs in gates:
        _gate(model, gate := model.new(k.GATE), need, len(inputs))
        model.link(gate, inputs=(first + index for index in inputs))
        for index in inputs:
            model.parents[first + index].append(gate)
    model.set(node, kind=k.GROUP, places=first, places_end=first + places, root=model.size - 1)
    if not gates or (len(gates) == 1 and gates[0].inputs == tuple(range(places))):
        model.set(node, need=gates[0].need if gates else 1)
    model.set(node, fail_on_demand=switch.fail_on_demand, fail_on_return=switch.fail_on_return)
    model.set(node, restarts=isinstance(switch.life, tuple))
    model.link(node, laws=map(model.laws.number, switch.laws))
    if switch.laws:
        model.add_clock(node)
    if isinstance(group, SparePool):
        model.set(node, is_pool=True)
        model.link(node, thresholds=(min(threshold, places) for threshold in group.thresholds))
    else:
        model.set(node, switch_back=group.switch_back, may_pause=group.switch_back and primary_recovers)
    model.fresh[node]["count"] = model.fresh[node]["cursor"] = places


def _upkeep(model: Builder) -> None:
    model.upkeep = model.new(k.UPKEEP)
    for node, part in model.wiring.components.items():
        model.set(node, hides=k.HIDDEN.index(part.hidden), recharges=part.recharges, may_pause=True)
    for node, group in model.wiring.groups.items():
        if group.switch.is_restored:
            job = model.new(k.SWITCH, group=node)
            # Its clock follows those of the components, since switches are tested after them.
            model.add_clock(job)
            model.set(node, switch=job)
            model.jobs[job], model.fresh[job]["status"] = group.switch, k.JUST_REPAIRED
            if repair := group.switch.repair:
                model.set(job, repair=model.laws.number(repair.time), calendar=repair.clock == "calendar")


def _start(model: Builder) -> None:
    """From the top down: what operates at first, and which components may ever be stopped while up."""
    wiring, fresh = model.wiring, model.fresh
    fresh[wiring.top]["demand"] = 1
    may_stop = [False] * len(wiring.parts)
    for node in reversed(range(len(wiring.parts))):
        part, contents, operates = model.nodes[node], wiring.contents[node], fresh[node]["demand"] > 0
        is_group = part["kind"] == k.GROUP
        fresh[node]["operates"], fresh[node]["status"] = operates, k.OPERATING if operates else k.WAITING
        fresh[node]["demand"] += operates and part["stays_on"]
        for inner in contents[: part["places_end"] - part["places"]] if is_group else contents:
            fresh[inner]["demand"] += operates
        for inner in contents:
            is_block = bool(wiring.contents[inner])
            may_stop[inner] |= may_stop[node] or bool(is_group and (part["may_pause"] or is_block))
        if part["kind"] == k.COMPONENT:
            part["may_pause"] = may_stop[node]
