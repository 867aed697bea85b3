"""A short cut for the commonest model, one voting group of components with no repair.

Nothing there happens to a spare but its own failure, so its wait can be drawn when a call first looks at it, and only
the places need clocks. That takes a third of the time of the general loop, against which the tests hold it.
"""

import math

from standby_plugins.monte_carlo.jit.compiling import compiled, inlined
from standby_plugins.monte_carlo.kernel.clocks import next_due
from standby_plugins.monte_carlo.kernel.draws import happens, time_left
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.layout import World


@inlined
def _new_life(w: World, law: int) -> float:
    return math.inf if law < 0 else float(time_left(w.table, w.links, w.run, w.laws[law], 0.0))


@compiled
def lone_history(w: World, horizon: float) -> int:
    """Run one history, and return its count of events."""
    run, group = w.run, w.nodes[w.run.top]
    places = filled = group.places_end - group.places
    for place in range(places):
        w.due[place] = _new_life(w, w.nodes[w.links[group.inputs + place]].life)
    switch_dies = _new_life(w, w.links[group.laws]) if group.clock >= 0 else math.inf
    # The next spare, and when it fails if it is left waiting. That is negative until it has been drawn.
    spare, spare_dies, lost, calls, events = group.inputs + places, -1.0, False, 0, 0
    while True:
        place, now = 0, w.due[0]
        for other in range(1, places):
            place, now = (other, w.due[other]) if w.due[other] < now else (place, now)
        if now > horizon or now == math.inf:
            run.ending = k.LASTS
            return events
        run.now, w.due[place], filled, events = now, math.inf, filled - 1, events + 1
        if filled >= group.need and filled >= w.links[min(group.thresholds + calls, group.thresholds_end - 1)]:
            continue
        cause, has_demanded = -1, False
        while cause < 0:
            if spare == group.inputs_end:
                cause = k.BY_STANDBY_FAILURE if lost else k.BY_EXHAUSTION
                break
            unit = w.links[spare]
            spare_dies = _new_life(w, w.nodes[unit].rest) if spare_dies < 0 else spare_dies
            if spare_dies >= now and not has_demanded and (switch_dies < now or happens(run, group.fail_on_demand)):
                cause, switch_dies = k.BY_SWITCH, -1.0
                break
            is_up = spare_dies >= now
            lost, has_demanded, spare, spare_dies = lost or not is_up, has_demanded or is_up, spare + 1, -1.0
            if is_up and not happens(run, w.nodes[unit].fail_to_start):
                w.state[unit].status, w.state[unit].waited = k.OPERATING, now
                w.due[place], filled, calls = next_due(w, unit), filled + 1, calls + 1
                if group.restarts:
                    switch_dies = now + _new_life(w, w.links[min(group.laws + calls, group.laws_end - 1)])
                break
        if filled < group.need:
            run.ending = 4 * run.top + cause
            return events
