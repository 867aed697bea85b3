"""Compiled: whole histories, one after another."""

import functools
import math
from typing import Any

from standby_plugins.monte_carlo import layout as k
from standby_plugins.monte_carlo.clocks import commit_modes, next_clock, next_due, note, play_off
from standby_plugins.monte_carlo.compiling import entry_point
from standby_plugins.monte_carlo.draws import start_stream
from standby_plugins.monte_carlo.layout import World, compiled, inlined
from standby_plugins.monte_carlo.lone_group import lone_history
from standby_plugins.monte_carlo.pointers import pointers_to
from standby_plugins.monte_carlo.rules import fail, kill_switch, mend, settle

_FIRST_LOOK_FOR_IMMORTALITY = 64


@inlined
def begin(w: World) -> None:
    run = w.run
    run.now, run.ending = 0.0, k.GOING
    run.tasks = run.dirty = run.trials = 0
    for node in range(w.run.size):
        w.state[node] = w.fresh[node]
        if w.nodes[node].clock >= 0:
            w.due[w.nodes[node].clock] = next_due(w, node)
    for match in range(run.leaves - 1, 0, -1):
        play_off(w.due, w.winners, match)


@compiled
def _cannot_fail(w: World) -> bool:
    """Whether parts that will never fail hold the system up, so that repairs elsewhere would go on for ever."""
    for node in range(w.run.top + 1):
        part, state = w.nodes[node], w.state[node]
        if part.kind == k.COMPONENT:
            at_work = state.status == k.OPERATING and w.due[part.clock] == math.inf and not part.may_pause
            state.marked = state.up and (at_work or part.never_fails)
        elif part.kind == k.GATE:
            state.marked = _marked_inputs(w, node) >= part.need
        else:
            for inner in range(part.places, part.root + 1):
                if inner < part.places_end:
                    w.state[inner].marked = w.state[inner].holder >= 0 and w.state[w.state[inner].holder].marked
                else:
                    w.state[inner].marked = _marked_inputs(w, inner) >= w.nodes[inner].need
            stays = w.state[part.places].holder == w.links[part.inputs] or not state.switch_lives
            state.marked = state.up and w.state[part.root].marked and (stays or not part.may_pause)
    safe = w.state[w.run.top].marked
    for node in range(w.run.size):
        w.state[node].marked = False
    return bool(safe)


@compiled
def _marked_inputs(w: World, gate: int) -> int:
    count = 0
    for link in range(w.nodes[gate].inputs, w.nodes[gate].inputs_end):
        count += w.state[w.links[link]].marked
    return count


@inlined
def ring(w: World, clock: int, time: float) -> None:
    """The clock's event and all that follows from it in no time."""
    w.run.now, node = time, w.stacks[clock].clocked
    w.run.events += 1
    status = w.state[node].status
    if w.nodes[node].kind == k.GROUP:
        kill_switch(w, node, k.WEARS_OUT)
    elif status == k.REPAIR:
        mend(w, node)
    else:
        fail(w, node, k.FAILS_WAITING if status == k.WAITING else k.FAILS)
    settle(w)


@inlined
def _history(w: World, horizon: float, most_events: int) -> int:
    """Run until the system fails, can no longer fail or passes the horizon. Returns the count of events."""
    run, events, next_look = w.run, 0, _FIRST_LOOK_FOR_IMMORTALITY
    begin(w)
    while run.ending == k.GOING:
        clock = next_clock(w)
        if w.due[clock] > horizon or w.due[clock] == math.inf:
            run.ending = k.LASTS
            break
        ring(w, clock, w.due[clock])
        events += 1
        if run.ending != k.GOING:
            break
        commit_modes(w)
        note(w, 0, k.STEP_ENDS, 0)
        if events >= most_events:
            run.ending = k.TOO_LONG
        elif events == next_look and horizon == math.inf:
            next_look *= 2
            run.ending = k.LASTS_BUSILY if _cannot_fail(w) else k.GOING
    note(w, 0, k.HISTORY_ENDS, run.ending)
    return events


@functools.cache
def kernel() -> Any:
    """The compiled loop, from numba's cache if it is there."""

    def make(version: int) -> Any:
        def simulate(
            arrays: World, key: Any, first: int, lives: Any, endings: Any, horizon: float, most_events: int, budget: int
        ) -> tuple[int, int, int]:
            """Fill `lives` and `endings`, or stop early past the budget. Returns the histories and their events."""
            w, events = pointers_to(arrays), 0
            for index in range(lives.size):
                start_stream(w.run, key, first + index)
                events += lone_history(w, horizon) if w.run.is_lone else _history(w, horizon, most_events)
                lives[index], endings[index] = w.run.now if w.run.ending >= 0 else math.inf, w.run.ending
                if w.run.ending == k.TOO_LONG or events > budget:
                    return index + 1, events, version
            return lives.size, events, version

        return simulate

    return entry_point(make, "the simulator")
