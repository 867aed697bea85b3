"""Blocks that judge the order in which their parts go down."""

from typing import Any

from standby import PriorityAnd, PriorityOr
from standby_plugins.monte_carlo.jit.compiling import compiled
from standby_plugins.monte_carlo.kernel.clocks import note
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.builder import Builder
from standby_plugins.monte_carlo.model.layout import World


def encode(model: Builder, node: int, block: PriorityAnd | PriorityOr) -> None:
    """It has a place for each input, and needs so many down in order."""
    places = [model.new(k.PLACE, group=node) for _ in block.parts]
    need = len(places) if isinstance(block, PriorityAnd) else 1
    model.set(node, kind=k.PRIORITY, need=need, exclusive=block.exclusive, places=places[0], places_end=model.size)


@compiled
def holds_again(w: World, node: int, repaired: int) -> bool:
    """One of its inputs is up again. Returns whether that brings the block up."""
    part, state, rank = w.nodes[node], w.state[node], 0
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
