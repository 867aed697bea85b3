"""Which failures a sequence or a mutual exclusion holds back."""

import itertools

from standby import MutualExclusion, Sequence
from standby.extend import closure
from standby_plugins.monte_carlo.jit.compiling import compiled, inlined
from standby_plugins.monte_carlo.kernel.clocks import note, schedule_aside
from standby_plugins.monte_carlo.kernel.places import is_called, set_filled, stands
from standby_plugins.monte_carlo.kernel.rules.priority import in_order
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.builder import Builder
from standby_plugins.monte_carlo.model.layout import World
from standby_plugins.monte_carlo.model.reach import can_slip, restricted, shares_spares


def encode(model: Builder) -> None:
    """A SEQUENCE watches a part and the one before it, and an EXCLUSION counts its parts that are down.

    Their contents are the components that nothing else can block, which need a new look only when the rule is
    stirred. The other components that can be blocked are the pending list's contents.
    """
    if not model.pending_list:
        return
    wiring, inside = model.wiring, restricted(model.wiring)
    rules: list[tuple[int, tuple[int, ...]]] = []
    for rule, nodes in wiring.rules:
        if isinstance(rule, Sequence):
            rules += [(k.SEQUENCE, pair) for pair in itertools.pairwise(nodes)]
        elif isinstance(rule, MutualExclusion):
            rules.append((k.EXCLUSION, nodes))
    # Any group, restricted or not, may be the first to call a shared spare.
    is_shared, holds = shares_spares(wiring, inside), not can_slip(wiring)
    above = [[up for up in parents if up in inside or is_shared] for parents in wiring.parents]
    components = inside.intersection(wiring.components)
    plain = {node for node in components if not above[node]}
    above += [[] for _ in range(len(above), model.size + len(rules))]
    model.set(model.pending_list, root=model.size)
    for kind, nodes in rules:
        number, held = model.new(kind, holds=holds), nodes[kind == k.SEQUENCE :]
        model.link(number, inputs=nodes, contents=(node for node in held if node in plain))
        for node in nodes:
            model.parents[node].append(number)
        for node in held:
            above[node].append(number)
    for node in sorted(inside):
        if node in components or model.nodes[node]["threats_end"]:
            model.link(node, ahead=sorted(closure(above, [node])))
    model.link(model.pending_list, contents=sorted(components - plain))


@inlined
def stir(w: World, rule: int, fallen: int) -> None:
    """So many more of a restriction's parts are down. The pending list's cursor counts the rules that are stirred."""
    w.state[rule].count += fallen
    if not w.state[rule].dirty:
        w.state[rule].dirty = True
        w.stacks[w.state[w.run.pending_list].cursor].stirred = rule
        w.state[w.run.pending_list].cursor += 1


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
