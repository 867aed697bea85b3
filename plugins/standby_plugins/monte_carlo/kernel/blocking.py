"""Compiled: which failures a sequence or a mutual exclusion holds back."""

from standby_plugins.monte_carlo.kernel.clocks import note, schedule_aside
from standby_plugins.monte_carlo.kernel.dynamic_gates import in_order
from standby_plugins.monte_carlo.kernel.structure import is_called, set_filled, stands
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.layout import World, compiled, inlined


@compiled
def is_blocked(w: World, source: int) -> bool:
    """Whether the node's failure would break a restriction. What would fall with it is marked for a moment."""
    first, end, breaks = w.nodes[source].ahead, w.nodes[source].ahead_end, False
    for link in range(first, end):
        node = w.links[link]
        part, state, losses = w.nodes[node], w.state[node], w.stacks[node].losses
        if node == source:
            state.marked = True
        elif not losses or not state.up:
            continue
        elif part.kind == k.GATE:
            state.marked = state.count - losses < part.need
        elif part.kind == k.GROUP:
            state.marked = _would_fall(w, node)
        elif part.kind == k.PRIORITY:
            state.marked = in_order(w, node) == part.need
        elif part.kind == k.EXCLUSION:
            breaks |= state.count + losses > 1
        else:
            before = w.state[w.links[part.inputs]]
            breaks |= before.up and not before.marked
        if state.marked:
            for above in range(part.parents, part.parents_end):
                w.stacks[w.links[above]].losses += 1
    for link in range(first, end):
        part, state = w.nodes[w.links[link]], w.state[w.links[link]]
        if state.marked:
            state.marked = False
            for above in range(part.parents, part.parents_end):
                w.stacks[w.links[above]].losses = 0
        if part.kind == k.GROUP:
            for unit in range(part.inputs, part.inputs_end):
                w.stacks[w.links[unit]].taken = False
    return breaks


@inlined
def _would_fall(w: World, node: int) -> bool:
    """Demands are taken to succeed. One failure empties at most one place, as a pool's units are components."""
    group = w.nodes[node]
    for place in range(group.places, group.places_end):
        if w.state[place].holder >= 0 and w.state[w.state[place].holder].marked:
            calls = is_called(w, node, place) and w.state[node].switch_lives
            falls = not stands(w, node)
            set_filled(w, node, place, True)
            for link in range(group.inputs, group.inputs_end if calls else 0):
                unit = w.links[link]
                if w.state[unit].up and w.state[unit].held < 0 and not (w.state[unit].marked or w.stacks[unit].taken):
                    w.stacks[unit].taken = True
                    return False
            return falls
    return False


@compiled
def set_blocked(w: World, node: int, blocked: bool) -> None:
    """Stop or start a component's ages and its clock."""
    state, now = w.state[node], w.run.now
    if blocked and state.status == k.WAITING:
        state.waited += now - state.since
    elif blocked:
        state.operated += (now - state.since) * state.speed
    state.since, state.blocked = now, blocked
    note(w, node, k.BLOCKED if blocked else k.RELEASED, 0)
    schedule_aside(w, node)


@compiled
def review(w: World, node: int) -> None:
    """Block or release the components in the node's contents."""
    for link in range(w.nodes[node].contents, w.nodes[node].contents_end):
        inner = w.links[link]
        if w.state[inner].blocked != (w.state[inner].up and is_blocked(w, inner)):
            set_blocked(w, inner, not w.state[inner].blocked)
