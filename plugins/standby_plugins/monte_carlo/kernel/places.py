"""Which places of a group are filled, and what follows from that."""

from standby_plugins.monte_carlo.jit.compiling import compiled, inlined
from standby_plugins.monte_carlo.model.layout import World


@inlined
def set_filled(w: World, node: int, place: int, filled: bool) -> None:
    """A pool's gates read its places, so they change only when a place is given up or filled."""
    w.state[node].count += 1 if filled else -1
    w.state[place].up = filled
    if not w.nodes[node].need:
        _spread_from_place(w, place, filled)


@inlined
def stands(w: World, node: int) -> bool:
    """Whether the group is up with the places that are filled now. A plain vote among them needs no gates."""
    need = w.nodes[node].need
    return bool(w.state[node].count >= need if need else w.state[w.nodes[node].root].up)


@inlined
def is_called(w: World, node: int, place: int) -> bool:
    """Give the place up. Returns whether that calls a spare."""
    set_filled(w, node, place, False)
    return asks_for_a_call(w, node)


@inlined
def asks_for_a_call(w: World, node: int) -> bool:
    group, state = w.nodes[node], w.state[node]
    return not stands(w, node) or state.count < w.links[min(group.thresholds + state.calls, group.thresholds_end - 1)]


@compiled
def _spread_from_place(w: World, place: int, filled: bool) -> None:
    w.stacks[0].spread, size = place, 1
    while size:
        size -= 1
        part = w.nodes[w.stacks[size].spread]
        for link in range(part.parents, part.parents_end):
            parent = w.links[link]
            above = w.state[parent]
            above.count += 1 if filled else -1
            if above.up != (above.count >= w.nodes[parent].need):
                above.up = filled
                w.stacks[size].spread = parent
                size += 1
