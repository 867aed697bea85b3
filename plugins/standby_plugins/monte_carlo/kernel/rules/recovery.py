"""Blocks that recover or stop: what comes to light while they are down, and the places that repaired units take."""

from typing import Any

from standby import WithRules
from standby_plugins.monte_carlo.jit.compiling import compiled, inlined
from standby_plugins.monte_carlo.kernel.clocks import add_task, note, schedule_aside
from standby_plugins.monte_carlo.kernel.places import set_filled, stands
from standby_plugins.monte_carlo.kernel.rules.crews import find
from standby_plugins.monte_carlo.kernel.structure import change_demand, hold, is_due_back, spread_up
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.builder import Builder
from standby_plugins.monte_carlo.model.layout import World


def encode(model: Builder) -> None:
    """The UPKEEP's contents are the components whose hidden failure comes to light when one of their inputs is down."""
    wiring = model.wiring
    for node, blocks in (revealers := wiring.revealers()).items():
        model.set(node, findable=True)
        model.link(node, inputs=blocks)
    if revealers:
        model.link(model.upkeep, contents=revealers)
    for node, part in enumerate(wiring.parts):
        if isinstance(part, WithRules):
            model.set(node, stops=part.stops_when_down)
    for node in (node for node, group in wiring.groups.items() if group.recovers):
        model.set(node, recovers=True, outlives_switch=True)
        model.nodes["may_fill"][list(wiring.inputs[node])] = True


@compiled
def reveal(w: World) -> None:
    """At the end of a step, the hidden failures in the blocks that are down come to light."""
    upkeep, w.run.reveals = w.nodes[w.run.upkeep], 0
    for link in range(upkeep.contents, upkeep.contents_end):
        node = w.links[link]
        for above in range(w.nodes[node].inputs, w.nodes[node].inputs_end):
            block = w.state[w.links[above]]
            if w.state[node].status == k.FAILED and not block.up and block.count >= 0:
                find(w, node)


@inlined
def is_open(w: World, node: int) -> bool:
    """Whether a group still makes calls and takes units: it is up, or it can recover."""
    return bool(w.state[node].up or (w.has_rules and w.nodes[node].recovers and w.state[node].count >= 0))


@compiled
def offer(w: World, unit: int, is_freed: bool) -> None:
    """The unit fills an empty place, or else returns as a primary."""
    if not w.state[unit].up or w.state[unit].held >= 0:
        return
    place = _best_place(w, unit, is_freed)
    if place >= 0:
        node = w.nodes[place].group
        note(w, unit, k.REFILLS, node)
        hold(w, place, unit)
        set_filled(w, node, place, True)
        rise(w, node)
    elif not is_freed and is_due_back(w, unit) and w.state[w.nodes[unit].home].task == k.IDLE:
        add_task(w, w.nodes[unit].home, k.RETURN)


@inlined
def _best_place(w: World, unit: int, only_down: bool) -> Any:
    """Its own; else one in a group that is down, if it can be one that brings that up; else the first."""
    part, best, best_rank = w.nodes[unit], -1, 5
    for link in range(part.parents, part.parents_end):
        node = w.links[link]
        group, is_up = w.nodes[node], w.state[node].up
        if group.kind != k.GROUP or not is_open(w, node) or (only_down and is_up):
            continue
        takes = group.recovers or (group.is_pool and not is_due_back(w, unit))
        for place in range(group.places, group.places_end if takes else 0):
            if w.state[place].up or w.state[place].task != k.IDLE:
                continue
            if place == part.home:
                return place
            rank = 3 if group.places <= part.home < group.places_end else 4
            if not is_up:
                set_filled(w, node, place, True)
                rank = 1 if stands(w, node) else 2
                set_filled(w, node, place, False)
            best, best_rank = (place, rank) if rank < best_rank else (best, best_rank)
    return best


@compiled
def rise(w: World, node: int) -> None:
    """A group that is down comes up, if its places now hold enough."""
    group, state = w.nodes[node], w.state[node]
    if state.up or not stands(w, node):
        return
    for place in range(group.places, group.places_end):
        if state.demand and w.state[place].holder >= 0:
            change_demand(w, w.state[place].holder, 1)
    state.since, state.lost = w.run.now, False
    spread_up(w, node)
    schedule_aside(w, node)


@compiled
def renew_switch(w: World, node: int) -> None:
    group, state = w.nodes[node], w.state[node]
    w.state[group.switch].status = k.JUST_REPAIRED
    schedule_aside(w, group.switch)
    note(w, node, k.SWITCH_RENEWED, 0)
    note(w, node, k.LIVE_SWITCH, k.DEAD_SWITCH)
    state.switch_lives, state.renewed, state.operated, state.since = True, state.calls, 0.0, w.run.now
    schedule_aside(w, node)
    for place in range(group.places, group.places_end):
        if not w.state[place].up:
            add_task(w, place, k.RECALL)
