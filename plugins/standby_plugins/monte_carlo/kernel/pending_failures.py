"""The failures that are due in no time, those at the start and those that rules cause."""

import math
from collections import defaultdict

from standby.extend import closure
from standby_plugins.monte_carlo.jit.compiling import compiled
from standby_plugins.monte_carlo.kernel.clocks import make_due, note, set_clock
from standby_plugins.monte_carlo.kernel.draws import happens
from standby_plugins.monte_carlo.kernel.rules.restrictions import is_blocked, review, set_blocked, stir
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.builder import Builder
from standby_plugins.monte_carlo.model.layout import World


def encode(model: Builder) -> None:
    """The pending list's places are all the pairs, in their turns. Each rule sets the `group` of its own."""
    wiring, components, first = model.wiring, model.wiring.components, model.size
    at_start = [wired.owner for wired in wiring.effects if wired.effect.feature == "failed_at_start"]
    for node in sorted(at_start, key=lambda node: bool(model.fresh[node]["operates"])):
        model.new(k.PAIR, target=node, group=-1, ending=4 * node, chance=components[node].failed_at_start)
    for wired in wiring.rule_effects:
        if pairs := [model.new(k.PAIR, target=node, ending=4 * wired.owner, is_tied=True) for node in wired.fails]:
            model.pairs[wired.owner - len(wiring.parts)] = range(pairs[0], model.size)
    model.set(model.pending_list, need=len(at_start), places=first, places_end=model.size)
    # No law sets its clock.
    model.fresh[model.pending_list]["status"] = k.FAILED
    threats = defaultdict(list)
    for pair in range(first, model.size):
        threats[int(model.nodes[pair]["target"])].append(pair)
    for node, own in threats.items():
        model.link(node, threats=own)
    # A rule may read a component after its group has stopped it, or may stop it itself.
    named = closure(wiring.inputs, (node for _, nodes in wiring.rules for node in nodes))
    model.nodes["may_pause"][list(named.intersection(components))] = True


@compiled
def draw_start_failures(w: World) -> None:
    """Draw which components have failed by time zero."""
    run, pending_list, bias = w.run, w.nodes[w.run.pending_list], w.run.demand_bias
    set_clock(w, pending_list.clock, math.inf)
    # A biased history has about one such failure, however many there could be.
    run.demand_bias = (bias > 0) / (pending_list.need + pending_list.inputs_end - pending_list.inputs + 1)
    for pair in range(pending_list.places, pending_list.places + pending_list.need):
        if happens(run, w.nodes[pair].chance):
            make_due(w, pair)
    for link in range(pending_list.inputs, pending_list.inputs_end):
        common = w.nodes[w.links[link]]
        for pair in range(common.contents, common.contents_end if happens(run, common.chance) else 0):
            make_due(w, w.links[pair])
    run.demand_bias = bias
    for rule in range(pending_list.root, run.size):
        stir(w, rule, 0)


@compiled
def next_pending(w: World) -> int:
    """Take the first pair that is due and not blocked. With none, settle which components are blocked, and give -1."""
    pending_list, pending = w.nodes[w.run.pending_list], w.state[w.run.pending_list]
    for pair in range(pending_list.places, pending_list.places_end if pending.count else 0):
        node = w.nodes[pair].target
        if w.state[pair].task != k.DUE:
            continue
        if w.state[node].up and is_blocked(w, node):
            # It may outlast many repairs, so for rare events the first wait of each pair counts as lasting damage.
            pending.calls += not w.state[pair].lost
            w.state[pair].lost = True
            continue
        w.state[pair].task = k.IDLE
        pending.count -= 1
        if w.state[node].blocked:
            set_blocked(w, node, False)
        if w.state[node].up:
            note(w, node, k.TRIGGERED if w.nodes[pair].group >= 0 else k.FAILS_AT_START, w.nodes[pair].ending)
            return pair
    for position in range(pending.cursor):
        w.state[w.stacks[position].stirred].dirty = False
        review(w, w.stacks[position].stirred)
    pending.cursor = 0
    review(w, w.run.pending_list)
    return -1
