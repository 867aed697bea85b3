"""Compiled: the ages of parts, when each next fails or is repaired, and the log."""

import math
from typing import Any

from standby_plugins.monte_carlo import layout as k
from standby_plugins.monte_carlo.draws import age_at, cumulative_hazard, time_left
from standby_plugins.monte_carlo.layout import World, compiled, inlined


@inlined
def note(w: World, node: int, code: int, before: int) -> None:
    run = w.run
    if run.log_size:
        if run.logged < run.log_size:
            entry = w.log[run.logged]
            entry.time, entry.node, entry.code, entry.before = run.now, node, code, before
        run.logged += 1


@inlined
def play_off(due: Any, winners: Any, match: int) -> None:
    left, right = winners[2 * match], winners[2 * match + 1]
    winners[match] = left if due[left] <= due[right] else right


@inlined
def set_clock(w: World, clock: int, time: float) -> None:
    w.due[clock] = time
    match = (w.run.leaves + clock) >> 1 if w.run.leaves else 0
    while match:
        play_off(w.due, w.winners, match)
        match >>= 1


@inlined
def next_clock(w: World) -> Any:
    if w.run.leaves:
        return w.winners[1]
    first, soonest = 0, w.due[0]
    for clock in range(1, w.run.clocks):
        first, soonest = (clock, w.due[clock]) if w.due[clock] < soonest else (first, soonest)
    return first


@inlined
def set_status(w: World, node: int, status: int) -> None:
    """Add the time in the old status to the component's ages."""
    state, now = w.state[node], w.run.now
    if state.status == k.WAITING:
        state.waited += now - state.since
    elif state.status == k.REPAIR and w.nodes[node].renews:
        state.operated = state.waited = 0.0
    else:
        state.operated += now - state.since
    note(w, node, status, state.status)
    state.since, state.status = now, status


@compiled
def component_due(table: Any, links: Any, laws: Any, run: Any, part: Any, state: Any) -> Any:
    """When a component that has just taken its status will leave it by itself."""
    if state.status == k.OPERATING:
        law, age = part.life, state.operated
        if state.waited and part.aging == k.IN_PROPORTION:
            age += part.age_factor * state.waited
        elif state.waited and part.aging == k.BY_RELIABILITY:
            age += age_at(table, links, laws[law], cumulative_hazard(table, links, laws[part.rest], state.waited))
    elif state.status == k.WAITING:
        law, age = part.rest, state.operated + state.waited
    else:
        law, age = part.repair, run.now if part.calendar else 0.0
    return math.inf if law < 0 else run.now + time_left(table, links, run, laws[law], age)


@inlined
def wind_component(w: World, node: int) -> None:
    part = w.nodes[node]
    set_clock(w, part.clock, component_due(w.table, w.links, w.laws, w.run, part, w.state[node]))


@compiled
def switch_due(table: Any, links: Any, laws: Any, run: Any, group: Any, state: Any) -> Any:
    if not (state.operates and state.switch_lives and state.up):
        return math.inf
    law = links[min(group.laws + state.calls, group.laws_end - 1)]
    return run.now + time_left(table, links, run, laws[law], state.operated)


@inlined
def wind_switch(w: World, node: int) -> None:
    group = w.nodes[node]
    if group.clock >= 0:
        set_clock(w, group.clock, switch_due(w.table, w.links, w.laws, w.run, group, w.state[node]))


@inlined
def mark_dirty(w: World, node: int) -> None:
    if not w.state[node].dirty:
        w.state[node].dirty = True
        w.stacks[w.run.dirty].dirty = node
        w.run.dirty += 1


@inlined
def commit_modes(w: World) -> None:
    """At a step's end, what the step has started or stopped begins to operate or to wait."""
    run = w.run
    for position in range(run.dirty):
        node = w.stacks[position].dirty
        state, kind = w.state[node], w.nodes[node].kind
        state.dirty = False
        if kind == k.COMPONENT:
            status = k.OPERATING if state.demand else k.WAITING
            if state.up and status != state.status:
                set_status(w, node, status)
                wind_component(w, node)
        elif state.operates != (state.demand > 0):
            state.operated += (run.now - state.since) * state.operates
            state.operates, state.since = state.demand > 0, run.now
            if kind == k.GROUP:
                wind_switch(w, node)
    run.dirty = 0
