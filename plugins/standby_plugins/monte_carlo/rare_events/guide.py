"""Which failures would bring the system nearest to an outage, judged roughly, as if every block were a vote.

This only steers the bias, and the weights undo it. Without it, most failures in a plant would miss the weakened group.
"""

import math
from typing import Any

import numpy as np

from standby import Distribution
from standby.extend import Wiring
from standby_plugins.monte_carlo.jit.compiling import compiled
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.layout import World

# Products of more chances than this could underflow.
_MOST_ORDER = 8
_LEAST_CHANCE = 1e-30


def first_guide(wiring: Wiring, span: float) -> Any:
    """With each component's usual chance of being down. One that is never restored is down for about the span."""
    guide, known = np.zeros(len(wiring.parts) + _MOST_ORDER, k.GUIDE), dict[int, float]()

    def median(law: Distribution | None) -> float:
        if id(law) not in known:
            known[id(law)] = float(law.median()) if law else math.inf
        return known[id(law)]

    for node, part in wiring.components.items():
        hidden = (part.inspection.interval / 2 if part.inspection else span) * (part.hidden == "all" or not part.repair)
        down = min(hidden + (median(part.repair.time) if part.repair else 0.0), span)
        guide[node]["usual"] = down / min(median(part.life), median(part.standby_life)) + part.fail_to_start
    guide["usual"] = np.clip(np.nan_to_num(guide["usual"]), _LEAST_CHANCE, 0.5)
    return guide


@compiled
def share_out(w: World, guide: Any) -> None:
    """Give each node its share in the likely ways to the system's failure."""
    top = w.run.top
    for node in range(top + 1):
        guide[node].share, guide[node].chance = 0.0, guide[node].usual
        if w.state[node].up and w.nodes[node].kind != k.COMPONENT:
            _judge_block(w, guide, node)
    guide[top].share = 1.0
    for node in range(top, -1, -1):
        part, own, total = w.nodes[node], guide[node], 0.0
        if part.kind == k.COMPONENT or not (own.share and w.state[node].up):
            continue
        for link in range(part.inputs, part.inputs_end):
            total += _criticality(w, guide, w.links[link], own.margin)
        for link in range(part.inputs, part.inputs_end if total else 0):
            guide[w.links[link]].share += own.share * _criticality(w, guide, w.links[link], own.margin) / total


@compiled
def _criticality(w: World, guide: Any, node: int, margin: float) -> Any:
    return guide[node].chance / (guide[node].chance + margin) if w.state[node].up else 0.0


@compiled
def _judge_block(w: World, guide: Any, node: int) -> None:
    """Its chance of going down, to leading order, and the chance above which an input is mostly among the causes."""
    part, left = w.nodes[node], 0
    need = 1 if part.kind == k.PRIORITY else part.need if part.need else part.places_end - part.places
    for link in range(part.inputs, part.inputs_end):
        left += w.state[w.links[link]].up
    order = min(max(left - need + 1, 1), _MOST_ORDER) if w.state[node].switch_lives else 1
    # Entry j becomes the sum, over all the sets of j inputs, of the product of their chances.
    for size in range(order + 1):
        guide[size].sums = size == 0
    for link in range(part.inputs, part.inputs_end):
        for size in range(order if w.state[w.links[link]].up else 0, 0, -1):
            guide[size].sums += guide[size - 1].sums * guide[w.links[link]].chance
    guide[node].chance = min(max(guide[order].sums + part.fail_on_demand * guide[1].sums, 1e-290), 0.5)
    guide[node].margin = guide[order].sums / max(guide[order - 1].sums, 1e-300)
