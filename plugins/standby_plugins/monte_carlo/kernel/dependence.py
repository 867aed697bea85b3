"""Compiled: the shocks of common causes, and the speeds of shared loads."""

from standby_plugins.monte_carlo.kernel.clocks import schedule_aside
from standby_plugins.monte_carlo.kernel.draws import uniform
from standby_plugins.monte_carlo.kernel.dynamic_gates import make_due
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.layout import World, compiled


@compiled
def shock(w: World, node: int) -> None:
    """Draw its size, and then which members it hits, each set as likely as any other."""
    part, left, wanted = w.nodes[node], uniform(w.run), 0
    for link in range(part.inputs, part.inputs_end):
        wanted = w.nodes[w.links[link]].need if left > 0 else wanted
        left -= w.nodes[w.links[link]].chance
    for pair in range(part.places, part.places_end):
        if uniform(w.run) * (part.places_end - pair) < wanted:
            wanted -= 1
            if w.state[w.nodes[pair].target].up:
                make_due(w, pair)
    schedule_aside(w, node)


@compiled
def share_loads(w: World) -> None:
    for link in range(w.nodes[w.run.upkeep].inputs, w.nodes[w.run.upkeep].inputs_end):
        load, stopped = w.nodes[w.links[link]], 0
        for member in range(load.contents, load.contents_end):
            stopped += w.state[w.links[member]].status != k.OPERATING
        speed = w.nodes[w.links[min(load.inputs + stopped, load.inputs_end - 1)]].chance
        for member in range(load.contents, load.contents_end):
            state = w.state[w.links[member]]
            changes = state.status == k.OPERATING and not state.blocked and state.speed != speed
            if changes:
                state.operated, state.since = state.operated + (w.run.now - state.since) * state.speed, w.run.now
            state.speed = speed
            if changes:
                schedule_aside(w, w.links[member])
