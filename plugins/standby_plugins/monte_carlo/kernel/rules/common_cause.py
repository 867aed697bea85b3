"""The shocks of common causes."""

import math
from fractions import Fraction

from standby import CommonCause
from standby.extend import exact
from standby_plugins.monte_carlo.jit.compiling import compiled
from standby_plugins.monte_carlo.kernel.clocks import make_due, schedule_aside
from standby_plugins.monte_carlo.kernel.draws import uniform
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.builder import Builder
from standby_plugins.monte_carlo.model.layout import World


def encode(model: Builder) -> None:
    """A SHOCK's places are its members' pairs, and its inputs hold each size with its chance."""
    pending_list, together = model.nodes[model.pending_list], []
    first, count = pending_list["places"], pending_list["need"]
    at_start = {int(model.nodes[pair]["target"]): pair for pair in range(first, first + count * bool(model.pairs))}
    for number, (rule, nodes) in enumerate(model.wiring.rules):
        if not isinstance(rule, CommonCause):
            continue
        shares = {size: math.comb(len(nodes), size) * share for size, share in rule.shares.items() if size > 1}
        total, pairs = sum(shares.values(), Fraction(0)), model.pairs[number]
        node = model.new(k.SHOCK, life=model.laws.number(rule.law(total)), places=pairs.start, places_end=pairs.stop)
        model.link(node, inputs=[model.new(k.NUMBER, need=n, chance=float(own / total)) for n, own in shares.items()])
        model.set(node, is_tied=True)
        model.add_clock(node)
        model.nodes["group"][pairs], model.fresh[node]["status"] = node, k.JUST_REPAIRED
        chance = exact(rule.parts[0].failed_at_start)
        for positions, share in rule.sets() if chance else ():
            together.append(model.new(k.NUMBER, chance=float(share * chance)))
            model.link(together[-1], contents=(at_start[nodes[position]] for position in positions))
    if together:
        model.link(model.pending_list, inputs=together)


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
