"""Histories that go on after the system has failed."""

import functools
import math
from typing import Any

from standby_plugins.monte_carlo.jit.compiling import compiled, entry_point, inlined
from standby_plugins.monte_carlo.jit.pointers import pointer_to, pointers_to
from standby_plugins.monte_carlo.kernel.clocks import next_clock
from standby_plugins.monte_carlo.kernel.draws import start_stream, time_left, uniform
from standby_plugins.monte_carlo.kernel.lifetimes import begin, fire
from standby_plugins.monte_carlo.kernel.safe_states import note_what_is_gone
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.layout import World


@compiled
def falls(w: World, clock: int) -> bool:
    """Ring the clock. Returns whether that brought the system down."""
    was_up = w.state[w.run.top].up
    fire(w, clock, w.due[clock])
    return bool(was_up and not w.state[w.run.top].up)


@compiled
def _outlast_the_losses(w: World) -> None:
    """Run until all that can be lost for good has been, or until the system itself is."""
    while w.run.events < w.run.most_events and w.run.ending == k.GOING:
        note_what_is_gone(w)
        is_settled = True
        for node in range(w.run.top + 1):
            part, state = w.nodes[node], w.state[node]
            is_lost = w.stacks[node].gone or (part.outlives_switch and not state.switch_lives and part.switch < 0)
            is_settled &= is_lost or not part.losable
        if is_settled or w.stacks[w.run.top].gone or w.due[next_clock(w)] == math.inf:
            return
        falls(w, next_clock(w))


@compiled
def settle_early(w: World) -> None:
    """Bring on what a run would be slow to reach: the ages of spares that seldom operate, and the losses for good."""
    for node in range(w.run.top + 1):
        left = w.nodes[node].head_start * (1 + uniform(w.run))
        while left > 0:
            w.state[node].operated = left
            left -= time_left(w.table, w.links, w.run, w.laws[w.nodes[node].life], 0.0)
    _outlast_the_losses(w)


@inlined
def is_later(w: World, clock: int, time: float) -> bool:
    """Whether the clock rings after a value is read, which is just before a test, but just after a law's jump."""
    node = w.stacks[clock].clocked
    if w.state[node].status == k.FAILED:
        return bool(w.due[clock] >= time * (1 - 1e-13))
    return bool(w.due[clock] > time * (1 + 1e-10 * w.run.has_jumps))


@inlined
def _observe(w: World, times: Any, count: int, shift: float, sums: Any) -> None:
    """At each time, add up whether the system is down, its time down and its failures; their squares; and if any."""
    run, down_time, failures = w.run, 0.0, 0.0
    for index in range(count):
        time = shift + times[index]
        while run.events < run.most_events:
            clock = next_clock(w)
            if is_later(w, clock, time):
                break
            down_time += 0.0 if w.state[run.top].up else w.due[clock] - run.now
            failures += falls(w, clock)
        is_down = 0.0 if w.state[run.top].up else 1.0
        for column, value in enumerate((is_down, down_time + is_down * max(time - run.now, 0.0), failures)):
            if value:
                sums[9 * index + 3 * column] += value
                sums[9 * index + 3 * column + 1] += value * value
                sums[9 * index + 3 * column + 2] += 1


@compiled
def _is_as_at_the_start(w: World) -> bool:
    for node in range(w.run.top + 1):
        now, first = w.state[node], w.fresh[node]
        if now.up != first.up or now.held != first.held or now.switch_lives != first.switch_lives:
            return False
    return True


@compiled
def _whole_cycles(w: World, length: float, sums: Any) -> None:
    """Run to the first regeneration after that length. Adds up the time, the time down and the failures."""
    run = w.run
    while run.events < run.most_events and (run.now < length or not _is_as_at_the_start(w)):
        clock = next_clock(w)
        if w.due[clock] == math.inf:
            run.events = run.most_events
            return
        sums[3] += 0.0 if w.state[run.top].up else w.due[clock] - run.now
        sums[6] += falls(w, clock)
    sums[0] += run.now


@functools.cache
def following_kernel() -> Any:
    def make(version: int) -> Any:
        def follow(
            arrays: World, key: Any, first: int, count: int, times: Any, stagger: float, sums: Any
        ) -> tuple[int, int]:
            """Returns the count of events, or -1 if a history had too many.

            With a `stagger` it is a run for the long run: the times count from when its losses are over, and from a
            random moment within the stagger, so that no period of the model keeps step with them. With
            `k.WHOLE_CYCLES` in its place, it is a run of regeneration cycles.
            """
            w, events = pointers_to(arrays, True), 0
            for index in range(count):
                start_stream(w.run, key, first + index)
                begin(w)
                w.run.events = 0
                if w.run.pending_list:
                    falls(w, 0)
                if stagger > 0:
                    settle_early(w)
                if stagger == k.WHOLE_CYCLES:
                    _whole_cycles(w, times[0], pointer_to(sums))
                else:
                    shift = w.run.now + stagger * uniform(w.run) if stagger else 0.0
                    _observe(w, pointer_to(times), times.size, shift, pointer_to(sums))
                if w.run.events >= w.run.most_events:
                    return -1, version
                events += w.run.events
            return events, version

        return follow

    return entry_point(make, "the simulator for availability")
