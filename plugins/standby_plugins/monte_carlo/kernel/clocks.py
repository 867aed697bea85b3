"""The ages of parts, when each next fails or is repaired, and the log."""

import math
from typing import Any

from standby_plugins.monte_carlo.jit.compiling import compiled, inlined
from standby_plugins.monte_carlo.kernel.draws import age_at, as_typed, cumulative_hazard, time_left
from standby_plugins.monte_carlo.kernel.rules.inspection import next_test
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.layout import World


@inlined
def note(w: World, node: int, code: int, before: int) -> None:
    run = w.run
    if run.log_size:
        if run.logged < run.log_size:
            entry = w.log[run.logged]
            entry.time, entry.node, entry.code, entry.before = run.now, node, code, before
        run.logged += 1


@inlined
def update_queue(due: Any, winners: Any, match: int) -> None:
    left, right = winners[2 * match], winners[2 * match + 1]
    winners[match] = left if due[left] <= due[right] else right


@inlined
def set_clock(w: World, clock: int, time: float) -> None:
    w.due[clock] = time
    match = (w.run.leaves + clock) >> 1 if w.run.leaves else 0
    while match:
        update_queue(w.due, w.winners, match)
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
    if w.has_rules and state.blocked:
        pass
    elif state.status == k.WAITING:
        state.waited += now - state.since
    elif state.status == k.REPAIR and w.nodes[node].renews:
        state.operated = state.waited = 0.0
    elif w.has_rules:
        speed = state.speed if state.status == k.OPERATING else 0.0 if state.status == k.FAILED else 1.0
        state.operated += (now - state.since) * speed
    else:
        state.operated += now - state.since
    if w.has_rules and status == k.WAITING and state.status != k.WAITING and w.nodes[node].recharges:
        state.operated = state.waited = 0.0
    note(w, node, status, state.status)
    state.since, state.status = now, status


@inlined
def age_and_law(w: World, node: int) -> tuple[float, int]:
    """The law by which a component or a switch will leave its status, or -1, and the age at which it reads it."""
    table, links, laws, part, state = w.table, w.links, w.laws, w.nodes[node], w.state[node]
    age = state.operated
    if w.has_rules and (state.blocked or state.queued):
        return age, -1
    if w.has_rules and part.kind == k.SHOCK:
        return w.run.now, part.life
    if part.kind == k.GROUP:
        wears = state.operates and state.switch_lives and state.up
        return age, links[min(part.laws + state.calls - state.renewed, part.laws_end - 1)] if wears else -1
    if state.status == k.OPERATING:
        if state.waited and part.aging == k.IN_PROPORTION:
            age += part.age_factor * state.waited
        elif state.waited and part.aging == k.BY_RELIABILITY:
            spent = cumulative_hazard(table, links, laws[part.rest], state.waited)
            age += age_at(table, links, laws[part.life], spent)
        return age, part.life
    if state.status == k.WAITING:
        return age + state.waited, part.rest
    return w.run.now if part.calendar else 0.0, part.repair if state.status == k.REPAIR else -1


@inlined
def next_due(w: World, node: int) -> Any:
    """When a component or a switch, whose ages are up to date, will leave its status by itself."""
    age, law = age_and_law(w, node)
    if law < 0:
        is_tested = w.has_rules and w.nodes[node].interval > 0 and w.state[node].status == k.FAILED
        return next_test(w, node) if is_tested else math.inf
    left = time_left(w.table, w.links, w.run, w.laws[law], age)
    if w.has_rules and w.state[node].status == k.OPERATING and w.state[node].speed != 1:
        left = left / w.state[node].speed if w.state[node].speed else math.inf
    due = w.run.now + left
    return max(as_typed(due), w.run.now) if w.laws[law].jumps else due


@inlined
def schedule(w: World, node: int) -> None:
    if w.nodes[node].clock >= 0:
        set_clock(w, w.nodes[node].clock, next_due(w, node))


@compiled
def schedule_aside(w: World, node: int) -> None:
    """`schedule` as a call, for the less common places, which keeps the kernel small."""
    schedule(w, node)


@inlined
def add_task(w: World, place: int, task: int) -> None:
    if w.state[place].task == k.IDLE:
        w.stacks[w.run.tasks].tasks = place
        w.run.tasks += 1
    w.state[place].task = task


@inlined
def make_due(w: World, pair: int) -> None:
    w.state[w.run.pending_list].count += w.state[pair].task == k.IDLE
    w.state[pair].task = k.DUE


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
                schedule(w, node)
        elif state.operates != (state.demand > 0):
            state.operated += (run.now - state.since) * (state.operates and state.up)
            state.operates, state.since = state.demand > 0, run.now
            # A block that stays on demands itself from its first start.
            state.demand += w.nodes[node].stays_on
            if kind == k.GROUP:
                schedule_aside(w, node)
    run.dirty = 0
