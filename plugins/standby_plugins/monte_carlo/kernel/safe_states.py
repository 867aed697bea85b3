"""Whether a history can no longer fail, though repairs would keep it going for ever."""

import math

from standby_plugins.monte_carlo.jit.compiling import compiled, inlined
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.layout import World


@compiled
def cannot_fail(w: World) -> bool:
    """Marks the nodes that will stay up. A rule can tie a node to a later one, so it goes on until nothing is new."""
    run, is_new = w.run, True
    note_what_is_gone(w)
    while is_new:
        is_new = False
        for node in range(run.top + 1):
            if w.state[node].up and not w.state[node].marked and _stays_up(w, node):
                w.state[node].marked, is_new = True, run.pending_list > 0
    safe = w.state[run.top].marked
    for node in range(run.size):
        w.state[node].marked = False
    return bool(safe)


@compiled
def note_what_is_gone(w: World) -> None:
    for node in range(w.run.top + 1):
        w.stacks[node].gone = _is_gone(w, node)


@inlined
def _is_gone(w: World, node: int) -> bool:
    """Whether it is down for good."""
    part, state = w.nodes[node], w.state[node]
    if part.kind == k.COMPONENT:
        return bool(state.status == k.FAILED and not part.findable and not part.interval)
    left = 0
    for link in range(part.inputs, part.inputs + part.need if part.kind == k.PRIORITY else part.inputs_end):
        left += not w.stacks[w.links[link]].gone
    can_return = (
        (part.kind != k.GROUP or part.recovers)
        and state.count >= 0
        and left >= (part.need if part.kind == k.GATE else 1)
    )
    return not (state.up or can_return)


@inlined
def _stays_up(w: World, node: int) -> bool:
    part, state = w.nodes[node], w.state[node]
    for link in range(part.parents, part.parents_end):
        rule = w.nodes[w.links[link]]
        if rule.kind == k.SEQUENCE and rule.holds and w.state[w.links[rule.inputs]].marked:
            return True
        for other in range(rule.inputs, rule.inputs_end if rule.kind == k.EXCLUSION and rule.holds else 0):
            if w.stacks[w.links[other]].gone:
                return True
    for link in range(part.threats, part.threats_end):
        pair = w.links[link]
        cause = w.nodes[pair].group
        if w.state[pair].task == k.DUE or (cause >= 0 and not (w.state[cause].marked or w.stacks[cause].gone)):
            return False
    if part.kind == k.COMPONENT:
        at_work = state.status == k.OPERATING and w.due[part.clock] == math.inf and not part.may_pause
        return bool(at_work or part.never_fails)
    if part.kind == k.GATE:
        return bool(_marked_inputs(w, node) >= part.need)
    if part.kind == k.PRIORITY:
        for rank in range(state.count, part.inputs_end - part.inputs):
            inner = w.links[part.inputs + rank]
            if w.stacks[inner].gone or (rank < part.need and w.state[inner].marked):
                return True
        return False
    for inner in range(part.places, part.root + 1):
        if inner < part.places_end:
            w.state[inner].marked = w.state[inner].holder >= 0 and w.state[w.state[inner].holder].marked
        else:
            w.state[inner].marked = _marked_inputs(w, inner) >= w.nodes[inner].need
    stays = w.state[part.places].holder == w.links[part.inputs] or (not state.switch_lives and part.switch < 0)
    return bool(w.state[part.root].marked and (stays or not part.may_pause))


@compiled
def _marked_inputs(w: World, gate: int) -> int:
    count = 0
    for link in range(w.nodes[gate].inputs, w.nodes[gate].inputs_end):
        count += w.state[w.links[link]].marked
    return count
