"""The kernel's nodes for crews, tests, recovery, common causes and shared loads."""

import math
from fractions import Fraction
from typing import Any

from standby import CommonCause, Crew, Inspection, LoadSharing, Repair, WithRules
from standby.extend import Wiring, exact
from standby_plugins.monte_carlo import UPKEEP
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.tables import LawBook


class UpkeepNodes:
    """The fields of the new nodes, numbered from `first`, and those that the wiring's nodes gain.

    A field that holds a list is a range of links.
    """

    def __init__(self, wiring: Wiring, book: LawBook, first: int) -> None:
        self._wiring, self._book, self.end = wiring, book, first
        self.fields: dict[int, dict[str, Any]] = {}
        # The new nodes that need a clock; each common cause's node, by its rule's number; and the sets of components
        # that may have failed together by the start, each under its node.
        self.clocked: list[int] = []
        self.shocks: dict[int, int] = {}
        self.at_start: dict[int, list[int]] = {}
        self._crews: dict[Crew, int] = {}
        self.root = self._new(kind=k.UPKEEP, inputs=[], contents=[]) if wiring.uses(*UPKEEP) else 0
        if self.root:
            self._parts()
            self._rules()

    def _new(self, **fields: Any) -> int:
        self.fields[self.end] = fields
        self.end += 1
        return self.end - 1

    def _gains(self, node: int, **fields: Any) -> None:
        self.fields.setdefault(node, {}).update(fields)

    def _parts(self) -> None:
        wiring = self._wiring
        for node, part in wiring.components.items():
            self._gains(node, hides=k.HIDDEN.index(part.hidden), recharges=part.recharges, may_pause=True)
            self._job(node, part.repair, part.inspection)
        for node, blocks in wiring.revealers().items():
            self._gains(node, findable=True, inputs=blocks)
            self.fields[self.root]["contents"].append(node)
        for node, group in wiring.groups.items():
            self._gains(node, recovers=bool(group.recovers))
            for unit in wiring.inputs[node] if group.recovers else ():
                self._gains(unit, may_fill=True)
            if group.switch.is_restored:
                self.clocked.append(job := self._new(kind=k.SWITCH, group=node))
                self._gains(node, switch=job)
                self._job(job, group.switch.repair, group.switch.inspection)
        for node, block in enumerate(wiring.parts):
            if isinstance(block, WithRules):
                self._gains(node, stops=block.stops_when_down)

    def _job(self, node: int, repair: Repair | None, inspection: Inspection | None) -> None:
        if inspection:
            self._gains(node, first=inspection.start, interval=inspection.interval)
        if repair:
            self._gains(node, repair=self._book.number(repair.time), calendar=repair.clock == "calendar")
        if repair and repair.crew:
            if repair.crew not in self._crews:
                self._crews[repair.crew] = self._new(kind=k.CREW, need=min(repair.crew.size, 2**30), contents=[])
            self._gains(node, crew=self._crews[repair.crew], priority=repair.priority)
            self.fields[self._crews[repair.crew]]["contents"].append(node)

    def _rules(self) -> None:
        for number, (rule, nodes) in enumerate(self._wiring.rules, len(self._wiring.parts)):
            if isinstance(rule, LoadSharing):
                speeds = [self._new(kind=k.NUMBER, chance=speed) for speed in rule.speeds]
                self.fields[self.root]["inputs"].append(self._new(kind=k.LOAD, inputs=speeds, contents=list(nodes)))
            elif isinstance(rule, CommonCause):
                self._common_cause(number, rule, nodes)

    def _common_cause(self, number: int, rule: CommonCause, nodes: tuple[int, ...]) -> None:
        shares = {size: math.comb(len(nodes), size) * share for size, share in rule.shares.items() if size > 1}
        total = sum(shares.values(), Fraction(0))
        sizes = [self._new(kind=k.NUMBER, need=size, chance=float(share / total)) for size, share in shares.items()]
        self.shocks[number] = self._new(kind=k.SHOCK, inputs=sizes, life=self._book.number(rule.law(total)))
        self.clocked.append(self.shocks[number])
        chance = exact(rule.parts[0].failed_at_start)
        for positions, share in rule.sets() if chance else ():
            self.at_start[self._new(kind=k.NUMBER, chance=float(share * chance))] = [nodes[at] for at in positions]
