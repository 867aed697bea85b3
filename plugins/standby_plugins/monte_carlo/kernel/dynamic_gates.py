"""Compiled: the nodes that watch others rise and fall. They are priority blocks, triggers and restrictions."""

from typing import Any

from standby_plugins.monte_carlo.kernel.clocks import add_task, note
from standby_plugins.monte_carlo.kernel.draws import happens
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.layout import World, compiled, inlined


@compiled
def tell_of_fall(w: World, node: int, ending: int) -> None:
    """A node that this one watches has gone down, with that cause."""
    part = w.nodes[node]
    if part.kind == k.PRIORITY:
        w.stacks[node].ending = ending
        add_task(w, part.places, k.LOOK)
    elif part.kind != k.TRIGGER:
        stir(w, node, 1)
    elif happens(w.run, part.chance):
        # Which dependents are up is judged later, since a call that is under way can still bring a group up.
        for pair in range(part.places, part.places_end):
            make_due(w, pair)


@inlined
def stir(w: World, rule: int, fallen: int) -> None:
    """So many more of a restriction's parts are down. The pending list's cursor counts the rules that are stirred."""
    w.state[rule].count += fallen
    if not w.state[rule].dirty:
        w.state[rule].dirty = True
        w.stacks[w.state[w.run.pending_list].cursor].stirred = rule
        w.state[w.run.pending_list].cursor += 1


@inlined
def make_due(w: World, pair: int) -> None:
    w.state[w.run.pending_list].count += w.state[pair].task == k.IDLE
    w.state[pair].task = k.DUE


@compiled
def tell_of_repair(w: World, node: int, repaired: int) -> bool:
    """A node that this one watches is up again. Returns whether this one now is too."""
    part, state = w.nodes[node], w.state[node]
    if part.kind != k.PRIORITY:
        if part.kind != k.TRIGGER:
            stir(w, node, -1)
        return False
    rank = 0
    while w.links[part.inputs + rank] != repaired:
        rank += 1
    w.state[part.places + rank].up = True
    state.count = min(state.count, rank)
    return bool(not state.up and 0 <= state.count < part.need)


@compiled
def in_order(w: World, node: int) -> Any:
    """How many inputs of a priority block are down in order, once it has seen the falls since its last look.

    Its places are up while it last saw their inputs up. A marked input counts as fallen.
    """
    part, count = w.nodes[node], w.state[node].count
    for rank in range(part.inputs_end - part.inputs):
        was_up, inner = w.state[part.places + rank].up, w.state[w.links[part.inputs + rank]]
        is_down = inner.marked or not inner.up
        if rank == count < part.need and was_up and is_down:
            count += not part.exclusive or count == w.state[node].count
        elif rank >= part.need and is_down and (part.exclusive or not was_up):
            # Only a `PriorityOr` has inputs that it does not need.
            return w.state[node].count
    return count


@compiled
def look(w: World, node: int) -> bool:
    """Whether the priority block goes down. All that fell since it last looked is a tie."""
    part, state = w.nodes[node], w.state[node]
    state.count, is_out_of_order = in_order(w, node), False
    for rank in range(part.inputs_end - part.inputs):
        w.state[part.places + rank].up = w.state[w.links[part.inputs + rank]].up
        is_out_of_order |= rank >= state.count and not w.state[part.places + rank].up
    if state.up and state.count < part.need and is_out_of_order and not state.lost:
        # This lasts only if nothing in it is repaired, and no label tells of it otherwise.
        state.lost = True
        note(w, node, k.SAFE, k.UP)
    return bool(state.up and state.count == part.need)
