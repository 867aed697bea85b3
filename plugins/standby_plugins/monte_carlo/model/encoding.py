"""A model as the kernel's arrays."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np

from standby import (
    CommonCause,
    Component,
    LoadSharing,
    MutualExclusion,
    PriorityAnd,
    PriorityOr,
    Sequence,
    SparePool,
    Standby,
    Trigger,
    WithRules,
)
from standby.extend import Circuit, Wiring, closure
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.losses import losable_nodes
from standby_plugins.monte_carlo.model.packed import Packed
from standby_plugins.monte_carlo.model.reach import can_slip, is_harmless, restricted, shares_spares
from standby_plugins.monte_carlo.model.tables import LawBook
from standby_plugins.monte_carlo.model.upkeep_encoding import UpkeepNodes


class Encoding:
    """The wiring's nodes keep their numbers. Then come each block's places, with a pool's gates, and last the rules."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._links: list[int] = []
        self._book = LawBook(self._links)
        circuits = {n: Circuit.of(g.structure) for n, g in wiring.groups.items() if isinstance(g, SparePool)}
        extra = [len(circuits[n].leaves) + len(circuits[n].gates) if n in circuits else 1 for n in wiring.groups]
        free = len(wiring.parts)
        places = sum(extra) + sum(len(wiring.inputs[node]) for node in wiring.priorities)
        self._upkeep = UpkeepNodes(wiring, self._book, free + places)
        first_rule = self._upkeep.end
        at_start = [wired.owner for wired in wiring.effects if wired.effect.feature == "failed_at_start"]
        has_pending_list = bool(wiring.rules or at_start)
        size = first_rule + has_pending_list + len(at_start) + sum(_size(*rule) for rule in wiring.rules)
        self._nodes, self.fresh = np.zeros(size, k.NODE), np.zeros(size, k.STATE)
        for name in ("clock", "rest", "repair", "home", "crew", "switch"):
            self._nodes[name] = -1
        self.fresh["held"] = self.fresh["holder"] = -1
        self.fresh["up"] = self.fresh["switch_lives"] = True
        self.fresh["speed"] = 1.0
        self._clocked: list[int] = []
        self._recovers = wiring.can_recover()
        self._parents = [list(parents) for parents in wiring.parents]
        if has_pending_list:
            # Its clock is the first, to win a tie at time zero.
            self._add_clock(first_rule)
        for node, part in enumerate(wiring.parts):
            self._link(node, inputs=wiring.inputs[node], contents=wiring.contents[node])
            if isinstance(part, Component):
                self._component(node, wiring.components[node])
            elif isinstance(part, Standby | SparePool):
                free = self._group(node, part, circuits.get(node), free)
            elif isinstance(part, PriorityAnd | PriorityOr):
                free = self._priority(node, part, free)
            else:
                self._gate(node, wiring.need[node], len(wiring.inputs[node]))
                self._set(node, stays_on=isinstance(part, WithRules) and part.stays_on)
            inside = list(wiring.contents[node])
            self._nodes[node]["may_not_start"] |= self._nodes["may_not_start"][inside].any()
        self._start()
        self._add_upkeep()
        if has_pending_list:
            self._restrictions(first_rule, self._pending_list(first_rule, at_start))
        for node, parents in enumerate(self._parents):
            self._link(node, parents=parents)

    def packed(self) -> "Packed":
        clocked, links = np.array(self._clocked, dtype=np.int32), np.array(self._links, dtype=np.int32)
        return Packed(
            self._nodes, links, *self._book.arrays(), self.fresh, clocked, self._wiring.top, self._upkeep.root
        )

    def _set(self, node: int, **fields: Any) -> None:
        record = self._nodes[node]
        for name, value in fields.items():
            record[name] = value

    def _link(self, node: int, **ranges: Iterable[int]) -> None:
        for name, items in ranges.items():
            # Listing a law's number can add its guides to the links, so that must be over first.
            numbers = list(items)
            self._set(node, **{name: len(self._links), f"{name}_end": len(self._links) + len(numbers)})
            self._links += numbers

    def _add_clock(self, node: int) -> None:
        self._set(node, clock=len(self._clocked))
        self._clocked.append(node)

    def _gate(self, node: int, need: int, inputs: int) -> None:
        self._set(node, kind=k.GATE, need=need)
        self.fresh[node]["count"] = inputs

    def _component(self, node: int, part: Component) -> None:
        self._add_clock(node)
        self._set(node, kind=k.COMPONENT, life=self._book.number(part.life), fail_to_start=part.fail_to_start)
        self._set(node, may_not_start=part.fail_to_start > 0)
        if part.standby_life:
            self._set(node, rest=self._book.number(part.standby_life))
        elif part.dormancy:
            self._set(node, rest=self._book.number(part.life, part.dormancy))
        if part.aging == "full" or (part.aging == "partial" and part.dormancy):
            self._set(node, aging=k.IN_PROPORTION, age_factor=1 if part.aging == "full" else part.dormancy)
        elif part.aging == "partial" and part.standby_life and not is_harmless(part.life):
            # A life that never ends has no age with the reliability of the wait.
            self._set(node, aging=k.BY_RELIABILITY)
        if part.repair:
            renews, calendar = part.repair.kind == "perfect", part.repair.clock == "calendar"
            self._set(node, repair=self._book.number(part.repair.time), renews=renews, calendar=calendar)
        harmless = is_harmless(part.life) and is_harmless(part.standby_life)
        self._set(node, never_fails=harmless and not part.fail_to_start)

    def _group(self, node: int, group: Standby | SparePool, circuit: Circuit | None, first: int) -> int:
        """Returns the next free node."""
        places, gates = (len(circuit.leaves), circuit.gates) if circuit else (1, ())
        end, units, switch = first + places + len(gates), self._wiring.inputs[node], group.switch
        self._set(node, kind=k.GROUP, places=first, places_end=first + places, root=end - 1)
        if not gates or (len(gates) == 1 and gates[0].inputs == tuple(range(places))):
            self._set(node, need=gates[0].need if gates else 1)
        self._set(node, fail_on_demand=switch.fail_on_demand, fail_on_return=switch.fail_on_return)
        self._set(node, restarts=isinstance(switch.life, tuple))
        self._link(node, laws=map(self._book.number, switch.laws))
        if switch.laws:
            self._add_clock(node)
        if isinstance(group, SparePool):
            self._set(node, is_pool=True)
            self._link(node, thresholds=(min(threshold, places) for threshold in group.thresholds))
        else:
            self._set(node, switch_back=group.switch_back, may_pause=group.switch_back and self._recovers[units[0]])
        self.fresh[node]["count"] = self.fresh[node]["cursor"] = places
        parents: list[list[int]] = [[] for _ in range(first, end)]
        for gate, (need, inputs) in enumerate(gates, first + places):
            self._gate(gate, need, len(inputs))
            self._link(gate, inputs=(first + index for index in inputs))
            for index in inputs:
                parents[index].append(gate)
        for inner, above in enumerate(parents, first):
            self._link(inner, parents=above)
        for place, unit in enumerate(units[:places], first):
            self._set(place, kind=k.PLACE, group=node)
            self._set(unit, home=place)
            self.fresh[place]["holder"], self.fresh[unit]["held"] = unit, place
        return end

    def _priority(self, node: int, block: PriorityAnd | PriorityOr, first: int) -> int:
        """Returns the next free node."""
        end, need = first + len(block.parts), len(block.parts) if isinstance(block, PriorityAnd) else 1
        self._set(node, kind=k.PRIORITY, need=need, exclusive=block.exclusive, places=first, places_end=end)
        for place in range(first, end):
            self._set(place, kind=k.PLACE, group=node)
        return end

    def _add_upkeep(self) -> None:
        for node, fields in self._upkeep.fields.items():
            self._link(node, **{name: value for name, value in fields.items() if isinstance(value, list)})
            self._set(node, **{name: value for name, value in fields.items() if not isinstance(value, list)})
        # Their clocks are the last, since switches are tested after components.
        for node in self._upkeep.clocked:
            self._add_clock(node)
            self.fresh[node]["status"] = k.JUST_REPAIRED
        for rule, nodes in self._wiring.rules:
            if isinstance(rule, LoadSharing):
                stopped = int((self.fresh["status"][list(nodes)] != k.OPERATING).sum())
                self.fresh["speed"][list(nodes)] = rule.speeds[min(stopped, len(rule.speeds) - 1)]
        if any(self._recovers) or self._upkeep.root:
            self._nodes["losable"][list(losable_nodes(self._wiring))] = True

    def _pending_list(self, pending_list: int, at_start: list[int]) -> int:
        """The pending list, its pairs in the order of their turns, and the triggers. Returns the next free node."""
        wiring = self._wiring
        components = wiring.components
        pairs = [
            {"target": node, "group": -1, "ending": 4 * node, "chance": components[node].failed_at_start}
            for node in sorted(at_start, key=lambda node: bool(self.fresh[node]["operates"]))
        ]
        first_pair = {int(fields["target"]): pair for pair, fields in enumerate(pairs, pending_list + 1)}
        self._link(pending_list, inputs=self._upkeep.at_start)
        for common, members in self._upkeep.at_start.items():
            self._link(common, contents=map(first_pair.__getitem__, members))
        triggers = []
        for number, (rule, (cause, *dependents)) in enumerate(wiring.rules, len(wiring.parts)):
            if isinstance(rule, Trigger):
                first = pending_list + 1 + len(pairs)
                triggers.append((cause, rule.probability, first, first + len(dependents)))
                pairs += [{"target": node, "group": cause, "ending": 4 * number} for node in dependents]
            elif isinstance(rule, CommonCause):
                first, shock = pending_list + 1 + len(pairs), self._upkeep.shocks[number]
                self._set(shock, places=first, places_end=first + len(rule.parts))
                pairs += [{"target": node, "group": shock, "ending": 4 * number} for node in (cause, *dependents)]
        end = pending_list + 1 + len(pairs)
        self._set(pending_list, kind=k.PENDING_LIST, need=len(at_start), places=pending_list + 1, places_end=end)
        # No law winds its clock.
        self.fresh[pending_list]["status"] = k.FAILED
        threats: dict[int, list[int]] = {}
        for pair, fields in enumerate(pairs, pending_list + 1):
            self._set(pair, kind=k.PAIR, **fields)
            threats.setdefault(int(fields["target"]), []).append(pair)
        for node, own in threats.items():
            self._link(node, threats=own)
        for trigger, (cause, chance, first, last) in enumerate(triggers, end):
            self._set(trigger, kind=k.TRIGGER, chance=chance, places=first, places_end=last)
            self._parents[cause].append(trigger)
        # A rule may read a component after its group has stopped it, or may stop it itself.
        self._nodes["may_pause"][
            [
                node
                for node in closure(wiring.inputs, (node for _, nodes in wiring.rules for node in nodes))
                if self._nodes[node]["kind"] == k.COMPONENT
            ]
        ] = True
        return end + len(triggers)

    def _restrictions(self, pending_list: int, first: int) -> None:
        """They are the last nodes, from the pending list's root on."""
        wiring, inside = self._wiring, restricted(self._wiring)
        rules: list[tuple[int, tuple[int, ...]]] = []
        for rule, nodes in wiring.rules:
            if isinstance(rule, Sequence):
                rules += [(k.SEQUENCE, pair) for pair in itertools.pairwise(nodes)]
            elif isinstance(rule, MutualExclusion):
                rules.append((k.EXCLUSION, nodes))
        # Any group, restricted or not, may be the first to call a shared spare.
        is_shared, holds = shares_spares(wiring, inside), not can_slip(wiring)
        above = [[up for up in parents if up in inside or is_shared] for parents in wiring.parents]
        components = {node for node in inside if self._nodes[node]["kind"] == k.COMPONENT}
        plain = {node for node in components if not above[node]}
        above += [[] for _ in range(len(above), self._nodes.size)]
        for number, (kind, nodes) in enumerate(rules, first):
            held = nodes[kind == k.SEQUENCE :]
            self._set(number, kind=kind, holds=holds)
            self._link(number, inputs=nodes, contents=(node for node in held if node in plain))
            for node in nodes:
                self._parents[node].append(number)
            for node in held:
                above[node].append(number)
        for node in sorted(inside):
            if node in components or self._nodes[node]["threats_end"]:
                self._link(node, ahead=sorted(closure(above, [node])))
        self._set(pending_list, root=first)
        self._link(pending_list, contents=sorted(components - plain))

    def _start(self) -> None:
        """From the top down: what operates at first, and which components may ever be stopped while up."""
        wiring, fresh = self._wiring, self.fresh
        fresh[wiring.top]["demand"] = 1
        may_stop = [False] * len(wiring.parts)
        for node in reversed(range(len(wiring.parts))):
            part, contents, operates = self._nodes[node], wiring.contents[node], fresh[node]["demand"] > 0
            is_group = part["kind"] == k.GROUP
            fresh[node]["operates"], fresh[node]["status"] = operates, k.OPERATING if operates else k.WAITING
            fresh[node]["demand"] += operates and part["stays_on"]
            for inner in contents[: part["places_end"] - part["places"]] if is_group else contents:
                fresh[inner]["demand"] += operates
            for inner in contents:
                is_block = bool(wiring.contents[inner])
                may_stop[inner] |= may_stop[node] or bool(is_group and (part["may_pause"] or is_block))
            if part["kind"] == k.COMPONENT:
                part["may_pause"] = may_stop[node]


def _size(rule: object, nodes: tuple[int, ...]) -> int:
    """The count of a rule's own nodes."""
    if isinstance(rule, LoadSharing):
        return 0
    return 1 if isinstance(rule, MutualExclusion) else len(nodes) - isinstance(rule, Sequence)
