"""Compiled: the long run of a system that rarely fails, from cycles of failure and repair.

A plain run gives the states in which cycles start, and how long they are. Each cycle is also run a second time with
the bias, from the same state, for what it holds of outages. So parts that wear need no regeneration.
"""

import functools
import math
from typing import Any

from standby_plugins.monte_carlo.jit.compiling import compiled, entry_point
from standby_plugins.monte_carlo.jit.pointers import pointer_to, pointers_to
from standby_plugins.monte_carlo.kernel.clocks import next_clock
from standby_plugins.monte_carlo.kernel.draws import start_stream
from standby_plugins.monte_carlo.kernel.lifetimes import begin
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.layout import World
from standby_plugins.monte_carlo.rare_events.biasing import biased_cycle, bring_up_to_date, copy_state, step


@compiled
def _plain_cycle(w: World) -> tuple[float, float, float]:
    """Its length, its time down and its failures. If the system's life ends in it, a new one starts."""
    run, began, down, failures, is_over = w.run, w.run.now, 0.0, 0.0, False
    run.demand_bias = 0.0
    while not is_over and run.events < run.most_events:
        clock, was_up = next_clock(w), w.state[run.top].up
        if w.due[clock] == math.inf:
            run.events = run.most_events
            break
        down += 0.0 if was_up else w.due[clock] - run.now
        is_over = step(w, clock, w.due[clock]) or run.ending != k.GOING
        failures += was_up and not w.state[run.top].up
    length = run.now - began
    if run.ending != k.GOING:
        begin(w)
    return length, down, failures


@compiled
def _cycle(w: World, kept: World, risks: Any, plans: Any, seen: Any, picks: Any, row: Any) -> None:
    """The row gets the plain cycle's length, and the biased one's log weight, time down and failures."""
    run, was_up = w.run, w.state[w.run.top].up
    copy_state(w, kept)
    run.log_weight = 0.0
    is_over = biased_cycle(w, risks, plans, seen, picks, math.inf)
    row[1], row[2], row[3] = run.log_weight, 0.0, 1.0 if was_up and not w.state[run.top].up else 0.0
    if not is_over and run.ending == k.GOING and not w.state[run.top].up:
        bring_up_to_date(w, True)
        _, row[2], more = _plain_cycle(w)
        row[3] += more
    copy_state(kept, w)
    run.ending, run.tasks, run.dirty, run.trials, run.reveals = k.GOING, 0, 0, 0, 0
    row[0] = _plain_cycle(w)[0]


@functools.cache
def cycles_kernel() -> Any:
    def make(version: int) -> Any:
        def simulate_cycles(
            arrays: World, spare: World, key: Any, number: int, bias: k.Bias, results: Any, warm_up: float
        ) -> tuple[int, int]:
            """One run, with a row of `results` for each cycle. Returns the count of events, or -1 if too many."""
            w, kept = pointers_to(arrays, True), pointers_to(spare, True)
            risks, plans = pointer_to(bias.risks), pointer_to(bias.plans)
            start_stream(w.run, key, number)
            begin(w)
            w.run.events, passed = 0, 0.0
            while passed < warm_up and w.run.events < w.run.most_events:
                passed += _plain_cycle(w)[0]
            # To count from the first start after a set time would favour what follows a long cycle.
            for _ in range(20):
                _plain_cycle(w)
            for index in range(results.shape[0]):
                row = min(index, bias.seen.shape[0] - 1)
                seen, picks = pointer_to(bias.seen[row]), pointer_to(bias.picks[row])
                _cycle(w, kept, risks, plans, seen, picks, pointer_to(results[index]))
            return -1 if w.run.events >= w.run.most_events else w.run.events, version

        return simulate_cycles

    return entry_point(make, "the simulator for rare outages")
