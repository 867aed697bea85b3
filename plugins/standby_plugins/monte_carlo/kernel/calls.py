"""Failures, repairs and calls, read afresh for single units. The core's state graph shares none of this."""

import math
from typing import Any

from standby_plugins.monte_carlo.jit.compiling import compiled, inlined
from standby_plugins.monte_carlo.kernel.clocks import add_task, mark_dirty, note, schedule_aside, set_clock, set_status
from standby_plugins.monte_carlo.kernel.draws import happens
from standby_plugins.monte_carlo.kernel.places import asks_for_a_call, is_called, set_filled, stands
from standby_plugins.monte_carlo.kernel.rules.crews import find, request
from standby_plugins.monte_carlo.kernel.rules.priority import look
from standby_plugins.monte_carlo.kernel.rules.recovery import is_open, offer, rise
from standby_plugins.monte_carlo.kernel.structure import (
    change_demand,
    hold,
    is_due_back,
    release,
    spread_down,
    spread_up,
)
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.layout import World


@inlined
def fail(w: World, node: int, how: int, ending: int) -> None:
    part = w.nodes[node]
    note(w, node, how, 0)
    is_hidden = how == k.FAILS_WAITING
    if w.has_rules and part.hides != k.HIDES_WAITING:
        is_hidden = part.hides == k.HIDES_ALL
    status = k.FAILED if is_hidden or part.repair < 0 else k.REPAIR
    if how != k.FAILS_WAITING:
        # A start failure counts as one in operation, and the spread reads that from the status.
        set_status(w, node, status)
    spread_down(w, node, ending)
    if how == k.FAILS_WAITING:
        set_status(w, node, status)
    if w.has_rules and status == k.FAILED:
        w.run.reveals |= part.findable
        schedule_aside(w, node)
    elif status == k.FAILED or w.run.ending != k.GOING:
        set_clock(w, part.clock, math.inf)
    elif w.has_rules:
        request(w, node)
    else:
        schedule_aside(w, node)


@compiled
def _fail_to_start(w: World, node: int) -> None:
    fail(w, node, k.FAILS_TO_START, 4 * node)


@inlined
def restore(w: World, node: int) -> None:
    note(w, node, k.REPAIRED, 0)
    w.state[node].renewals += 1
    set_status(w, node, k.JUST_REPAIRED)
    mark_dirty(w, node)
    spread_up(w, node)
    place = -1 if (w.has_rules and w.nodes[node].may_fill) or is_due_back(w, node) else _empty_place(w, node)
    if place >= 0:
        note(w, node, k.REFILLS, w.nodes[place].group)
        hold(w, place, node)
        set_filled(w, w.nodes[place].group, place, True)


@inlined
def _empty_place(w: World, unit: int) -> Any:
    """Its own place, else the first of its own pool, else the first of another pool that lists it."""
    part = w.nodes[unit]
    own = w.nodes[part.home].group if part.home >= 0 else -1
    for link in range(part.parents - 1, part.parents_end):
        node = own if link < part.parents else w.links[link]
        if node < 0 or not (w.nodes[node].is_pool and w.state[node].up):
            continue
        if node == own and not w.state[part.home].up:
            return part.home
        group = w.nodes[node]
        if w.state[node].count < group.places_end - group.places:
            for place in range(group.places, group.places_end):
                if not w.state[place].up:
                    return place
    return -1


@inlined
def kill_switch(w: World, node: int, how: int) -> None:
    if w.state[node].switch_lives:
        w.state[node].switch_lives = False
        note(w, node, how, 0)
        note(w, node, k.DEAD_SWITCH, k.LIVE_SWITCH)
        if w.nodes[node].clock >= 0:
            set_clock(w, w.nodes[node].clock, math.inf)
    if w.has_rules and w.nodes[node].switch >= 0:
        _tend_dead_switch(w, w.nodes[node].switch, how != k.WEARS_OUT)


@compiled
def _tend_dead_switch(w: World, job: int, is_noticed: bool) -> None:
    if w.state[job].status == k.JUST_REPAIRED:
        w.state[job].status = k.FAILED
        schedule_aside(w, job)
    if is_noticed and w.state[job].status == k.FAILED and w.nodes[job].repair >= 0:
        find(w, job)


@inlined
def settle(w: World) -> None:
    """Do what the places need, inner blocks first and then as declared, until the step is over."""
    run, stacks = w.run, w.stacks
    while run.tasks and run.ending == k.GOING:
        first = 0
        for position in range(1, run.tasks):
            first = position if stacks[position].tasks < stacks[first].tasks else first
        place = stacks[first].tasks
        run.tasks -= 1
        stacks[first].tasks = stacks[run.tasks].tasks
        task, node = w.state[place].task, w.nodes[place].group
        w.state[place].task = k.IDLE
        if w.has_rules and task == k.LOOK:
            if look(w, node):
                bring_down(w, node, w.stacks[node].ending)
            continue
        if w.has_rules and task == k.OFFER:
            offer(w, place, False)
            continue
        if not is_open(w, node):
            continue
        if w.has_rules and task == k.RECALL and (w.state[place].up or not asks_for_a_call(w, node)):
            continue
        cause = -1
        if task == k.RETURN:
            cause = _take_back(w, node, place)
        elif task == k.CONFIRM and _confirm(w, node, place):
            continue
        elif task != k.VACANT or is_called(w, node, place):
            cause = _call(w, node, place, (task == k.VACANT) | (task == k.RECALL))
        if cause == k.BY_SWITCH_BACK or (cause >= 0 and w.state[node].up and not stands(w, node)):
            bring_down(w, node, 4 * node + cause)


@inlined
def _call(w: World, node: int, place: int, demands: bool) -> Any:
    """Try the next candidate. Returns the cause if the place stays empty, else -1."""
    run, group, state = w.run, w.nodes[node], w.state[node]
    # All units before the cursor are down or taken; a repair or a release sets it back.
    unit = -1
    while unit < 0 and group.inputs + state.cursor < group.inputs_end:
        unit = w.links[group.inputs + state.cursor]
        if not w.state[unit].up or w.state[unit].held >= 0:
            unit, state.cursor = -1, state.cursor + 1
    if unit < 0:
        return k.BY_STANDBY_FAILURE if state.lost else k.BY_EXHAUSTION
    if demands and (not state.switch_lives or happens(run, group.fail_on_demand)):
        kill_switch(w, node, k.DEMAND_FAILS)
        return k.BY_SWITCH
    part = w.nodes[unit]
    if part.kind != k.COMPONENT:
        hold(w, place, unit)
        add_task(w, place, k.CONFIRM)
        run.trials += 1
        if part.may_not_start:
            _start_block(w, unit)
    elif w.state[unit].status != k.OPERATING and happens(run, part.fail_to_start):
        add_task(w, place, k.TRY)
        _fail_to_start(w, unit)
    else:
        hold(w, place, unit)
        state.cursor += 1
        _put_in(w, node, place)
    return -1


@compiled
def _start_block(w: World, block: int) -> None:
    """Each waiting component that the block would run may fail to start."""
    w.state[block].marked = True
    for node in range(block, -1, -1):
        part = w.nodes[node]
        if w.state[node].marked and part.kind != k.GROUP:
            for link in range(part.contents, part.contents_end):
                w.state[w.links[link]].marked = True
        elif w.state[node].marked and w.state[node].up:
            for place in range(part.places, part.places_end):
                if w.state[place].holder >= 0:
                    w.state[w.state[place].holder].marked = True
    for node in range(block + 1):
        state = w.state[node]
        starts = state.marked and w.nodes[node].kind == k.COMPONENT and state.up and state.status != k.OPERATING
        state.marked = False
        if starts and w.run.ending == k.GOING and happens(w.run, w.nodes[node].fail_to_start):
            _fail_to_start(w, node)


@compiled
def _confirm(w: World, node: int, place: int) -> bool:
    """Whether the block that was tried has started."""
    w.run.trials -= 1
    if w.state[w.state[place].holder].up:
        _put_in(w, node, place)
        return True
    release(w, place)
    return False


@inlined
def _put_in(w: World, node: int, place: int) -> None:
    state = w.state[node]
    note(w, w.state[place].holder, k.PUT_IN, node)
    set_filled(w, node, place, True)
    state.calls += 1
    w.state[place].renewals += 1
    if w.nodes[node].restarts:
        state.operated, state.since = 0.0, w.run.now
        schedule_aside(w, node)
    if w.has_rules and not state.up:
        rise(w, node)


@inlined
def _take_back(w: World, node: int, place: int) -> Any:
    primary, spare = w.links[w.nodes[node].inputs], w.state[place].holder
    if not w.state[primary].up or w.state[primary].held >= 0 or not w.state[node].up:
        return -1
    fails = happens(w.run, w.nodes[node].fail_on_return)
    if fails and not (w.has_rules and w.nodes[node].recovers):
        note(w, node, k.RETURN_FAILS, 0)
        return k.BY_SWITCH_BACK
    release(w, place)
    for link in range(w.nodes[spare].parents, w.nodes[spare].parents_end):
        if w.nodes[w.links[link]].kind == k.GROUP:
            w.state[w.links[link]].cursor = 0
    if w.has_rules and fails:
        kill_switch(w, node, k.RETURN_FAILS)
        set_filled(w, node, place, False)
        return k.BY_SWITCH_BACK
    note(w, primary, k.RETURNS, node)
    hold(w, place, primary)
    if w.has_rules and w.nodes[spare].may_fill:
        offer(w, spare, True)
    return -1


@compiled
def bring_down(w: World, node: int, ending: int) -> None:
    """A block goes down. A group keeps the units that it holds, and they wait."""
    group = w.nodes[node]
    if node != w.run.fatal:
        w.state[node].operated += (w.run.now - w.state[node].since) * w.state[node].operates
        w.state[node].since = w.run.now
        for place in range(group.places, group.places_end):
            if w.state[node].demand and w.state[place].holder >= 0:
                change_demand(w, w.state[place].holder, -1)
        if group.clock >= 0:
            set_clock(w, group.clock, math.inf)
    spread_down(w, node, ending)
