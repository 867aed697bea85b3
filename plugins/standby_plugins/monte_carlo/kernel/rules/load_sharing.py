"""The speeds of components that share a load."""

from standby import LoadSharing
from standby_plugins.monte_carlo.jit.compiling import compiled
from standby_plugins.monte_carlo.kernel.clocks import schedule_aside
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.builder import Builder
from standby_plugins.monte_carlo.model.layout import World


def encode(model: Builder) -> None:
    """A LOAD's contents are its members, and its inputs hold the speeds. The loads are the UPKEEP's inputs."""
    loads = []
    for rule, nodes in model.wiring.rules:
        if isinstance(rule, LoadSharing):
            loads.append(model.new(k.LOAD))
            model.link(loads[-1], inputs=[model.new(k.NUMBER, chance=speed) for speed in rule.speeds], contents=nodes)
            stopped = int((model.fresh["status"][list(nodes)] != k.OPERATING).sum())
            model.fresh["speed"][list(nodes)] = rule.speeds[min(stopped, len(rule.speeds) - 1)]
    if loads:
        model.link(model.upkeep, inputs=loads)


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
