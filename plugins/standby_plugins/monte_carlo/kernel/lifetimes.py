"""Whole histories, one after another."""

import functools
import math
from typing import Any

from standby_plugins.monte_carlo.jit.compiling import compiled, entry_point, inlined, shared
from standby_plugins.monte_carlo.jit.pointers import pointers_to
from standby_plugins.monte_carlo.kernel.calls import bring_down, fail, kill_switch, restore, settle
from standby_plugins.monte_carlo.kernel.clocks import commit_modes, next_clock, next_due, note, update_queue
from standby_plugins.monte_carlo.kernel.draws import start_stream
from standby_plugins.monte_carlo.kernel.lone_group import lone_history
from standby_plugins.monte_carlo.kernel.pending_failures import draw_start_failures, next_pending
from standby_plugins.monte_carlo.kernel.rules.common_cause import shock
from standby_plugins.monte_carlo.kernel.rules.crews import find, take_next_job
from standby_plugins.monte_carlo.kernel.rules.load_sharing import share_loads
from standby_plugins.monte_carlo.kernel.rules.recovery import renew_switch, reveal
from standby_plugins.monte_carlo.kernel.safe_states import cannot_fail
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.layout import World

_FIRST_LOOK_FOR_A_SAFE_STATE = 64


@inlined
def begin(w: World) -> None:
    run = w.run
    run.now, run.ending = 0.0, k.GOING
    run.tasks = run.dirty = run.trials = run.reveals = 0
    run.test_time = -1.0
    for node in range(w.run.size):
        w.state[node] = w.fresh[node]
        if w.nodes[node].clock >= 0:
            w.due[w.nodes[node].clock] = next_due(w, node)
    if w.has_rules and run.pending_list:
        w.due[0] = 0.0
    for match in range(run.leaves - 1, 0, -1):
        update_queue(w.due, w.winners, match)


@inlined
def _fire(w: World, clock: int, time: float) -> None:
    """The clock's event and all that follows from it in no time: its own step, and one for each failure then due."""
    run, node = w.run, w.stacks[clock].clocked
    run.now, ending = time, 4 * node
    run.events += 1
    while True:
        kind, status = w.nodes[node].kind, w.state[node].status
        if w.has_rules and _is_tended(w, node):
            _tend(w, node)
        elif kind == k.COMPONENT and status == k.REPAIR:
            restore(w, node)
        elif kind == k.COMPONENT:
            fail(w, node, k.FAILS_WAITING if status == k.WAITING else k.FAILS, ending)
        elif not w.has_rules or (kind == k.GROUP and ending == 4 * node):
            kill_switch(w, node, k.WEARS_OUT)
        elif kind == k.SHOCK:
            shock(w, node)
        elif kind == k.PENDING_LIST:
            draw_start_failures(w)
        else:
            w.state[node].count = k.STRUCK
            bring_down(w, node, ending)
        settle(w)
        if run.ending != k.GOING:
            return
        commit_modes(w)
        if w.has_rules and run.reveals:
            reveal(w)
        pair = next_pending(w) if w.has_rules and run.pending_list else -1
        if pair < 0:
            if w.has_rules and run.upkeep:
                share_loads(w)
            return
        node, ending = w.nodes[pair].target, w.nodes[pair].ending


@shared
def fire(version: int) -> Any:
    def step(w: World, clock: int, time: float) -> int:
        _fire(w, clock, time)
        return version

    return step


@inlined
def just_after(time: float) -> float:
    """A life that a test ends has not ended at the time of the test, where a value is that just before."""
    return time * (1 + 3e-10) + 1e-300


@inlined
def _is_tended(w: World, node: int) -> bool:
    """Whether its clock is that of a test, of a crew's work or of a switch's repair."""
    part, status = w.nodes[node], w.state[node].status
    is_due = status == k.FAILED or (status == k.REPAIR and part.crew >= 0)
    return bool(part.kind == k.SWITCH or (part.kind == k.COMPONENT and is_due))


@compiled
def _tend(w: World, node: int) -> None:
    part, state = w.nodes[node], w.state[node]
    if state.status == k.FAILED:
        w.run.tested, w.run.test_time = part.clock, w.run.now
        if part.repair >= 0:
            find(w, node)
            return
        state.operated = state.waited = 0.0
    elif part.crew >= 0:
        take_next_job(w, part.crew)
    if part.kind == k.SWITCH:
        renew_switch(w, part.group)
    else:
        restore(w, node)


@inlined
def _history(w: World, horizon: float, most_events: int) -> int:
    """Run until the system fails, can no longer fail or passes the horizon. Returns the count of events."""
    run, events, next_look = w.run, 0, _FIRST_LOOK_FOR_A_SAFE_STATE
    begin(w)
    while run.ending == k.GOING:
        clock = next_clock(w)
        if w.due[clock] > horizon or w.due[clock] == math.inf:
            run.ending = k.LASTS
            break
        if w.has_rules:
            fire(w, clock, w.due[clock])
        else:
            _fire(w, clock, w.due[clock])
        events += 1
        if run.ending != k.GOING:
            break
        note(w, 0, k.STEP_ENDS, 0)
        if events >= most_events:
            run.ending = k.TOO_LONG
        elif events == next_look and horizon == math.inf:
            next_look *= 2
            run.ending = k.LASTS_BUSILY if cannot_fail(w) else k.GOING
    note(w, 0, k.HISTORY_ENDS, run.ending)
    return events


@compiled
def _history_aside(w: World, horizon: float, most_events: int) -> int:
    """A second copy of the loop, so that the first can do without the dynamic rules."""
    return _history(w, horizon, most_events)


@functools.cache
def kernel() -> Any:
    """The compiled loop, from numba's cache if it is there."""

    def make(version: int) -> Any:
        def simulate(
            arrays: World, key: Any, first: int, lives: Any, endings: Any, horizon: float, most_events: int, budget: int
        ) -> tuple[int, int, int]:
            """Fill `lives` and `endings`, or stop early past the budget. Returns the histories and their events."""
            w, events = pointers_to(arrays, False), 0
            for index in range(lives.size):
                start_stream(w.run, key, first + index)
                if w.run.is_lone:
                    events += lone_history(w, horizon)
                elif arrays.has_rules:
                    events += _history_aside(pointers_to(arrays, True), horizon, most_events)
                else:
                    events += _history(w, horizon, most_events)
                lives[index], endings[index] = w.run.now if w.run.ending >= 0 else math.inf, w.run.ending
                if arrays.has_rules and w.run.now == w.run.test_time:
                    lives[index] = just_after(lives[index])
                if w.run.ending == k.TOO_LONG or events > budget:
                    return index + 1, events, version
            return lives.size, events, version

        return simulate

    return entry_point(make, "the simulator")
