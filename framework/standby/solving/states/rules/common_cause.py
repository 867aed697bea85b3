"""The shocks of common causes."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from standby.base.errors import Unsupported
from standby.distributions.distribution import exact
from standby.solving.states.clocks import Clock, staged
from standby.solving.states.state_layout import StateLayout
from standby.solving.states.step import Step
from standby.systems.rules import CommonCause
from standby.systems.rules.common_cause import MOST_SETS


class Shocks:
    """Those of one common cause. Like members are counted, so a shock is known by how many of each kind it hits."""

    def __init__(self, layout: StateLayout, number: int, rule: CommonCause, nodes: tuple[int, ...]) -> None:
        self._layout, self.rule, self._nodes, self._dues = layout, rule, nodes, layout.due_by_rule[number]
        self._shares = {size: share for size, share in rule.shares.items() if size > 1}
        self._hit_all = self._shares.keys() <= {len(nodes)}
        constant = staged(life := rule.parts[0].life)
        self.clock = constant if constant and constant.stages == 1 else Clock(life)

    def steps(self, state: list[int]) -> Iterator[Step]:
        """Each way in which a shock can make failures due, with its share of the hazard."""
        up = [state[self._layout.up[due.node]] for due in self._dues]
        if not self._hit_all and math.prod(count + 1 for count in up) > MOST_SETS:
            raise Unsupported(f"a shock of {self.rule.label!r} can hit its members in more than {MOST_SETS:,} ways")
        down = len(self._nodes) - sum(up)
        for hits in [tuple(up)] if self._hit_all else itertools.product(*(range(count + 1) for count in up)):
            share = sum(q * math.comb(down, size - sum(hits)) for size, q in self._shares.items() if size >= sum(hits))
            if share and any(hits) and self.clock.rate != 0:
                step = Step(state, share * math.prod(map(math.comb, up, hits)))
                for due, count in zip(self._dues, hits, strict=True):
                    step.state[due.cell] = max(state[due.cell], count)
                yield step

    def at_start(self) -> dict[frozenset[int], Fraction]:
        """The chance of each set of members that the shocks have together failed by time zero."""
        found, chance = {frozenset[int](): Fraction(1)}, exact(self.rule.parts[0].failed_at_start)
        if chance and len(self._nodes) > 6 and not self._hit_all:
            raise Unsupported(f"{self.rule.label!r} has too many sets of members that may be failed at the start")
        for positions, share in self.rule.sets() if chance else ():
            before, found = found, defaultdict(Fraction)
            for failed, weight in before.items():
                found[failed] += weight * (1 - share * chance)
                found[failed.union(self._nodes[position] for position in positions)] += weight * share * chance
        return {failed: weight for failed, weight in found.items() if weight}


def shocks_of(layout: StateLayout) -> list[Shocks]:
    numbered = enumerate(layout.wiring.rules, len(layout.wiring.parts))
    return [Shocks(layout, number, rule, nodes) for number, (rule, nodes) in numbered if isinstance(rule, CommonCause)]
