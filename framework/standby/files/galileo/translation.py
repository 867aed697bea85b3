"""From a model to the events, gates and rules of a Galileo tree, with a note of each part that has none."""

import re
from collections import Counter
from collections.abc import Sequence as Listed

from standby.base.errors import ModelError
from standby.distributions.distribution import Distribution
from standby.files.galileo.guards import can_turn_safe, exposed_units
from standby.files.galileo.holding import Holding
from standby.files.galileo.lives import attributes
from standby.files.galileo.tree import Element, reach
from standby.systems.component import Component
from standby.systems.groups import Group, SparePool, Standby
from standby.systems.priority import Priority, PriorityAnd
from standby.systems.rules import MutualExclusion, Sequence, Trigger, WithRules
from standby.systems.system import Rule, System, walk
from standby.systems.wiring import Circuit, Wiring, closure, fatal_leaves

_NOT_IN_A_NAME = re.compile(r"[^\w.'-]")
_MOST_STAGES = 1000
_FEATURES = ("priority", "with_rules", "failed_at_start", "trigger", "sequence", "mutual_exclusion")


class Translation:
    def __init__(self, system: System) -> None:
        self.wiring = wiring = Wiring.of(system)
        self.holding = Holding(wiring)
        # The parts that do not fit, under the reason.
        self.misfits: dict[str, list[str]] = {}
        self.elements: list[Element] = []
        # The element that is down when a node is.
        self.element: dict[int, Element] = {}
        # The same, as the input of a spare gate.
        self.unit: dict[int, Element] = {}
        # The events that stand for a component, and the spare gates that stand for a group.
        self.leaves: dict[int, list[Element]] = {}
        # The names that had to be changed, under the new ones.
        self.renamed: dict[str, str] = {}
        self._taken = {part.name for part in walk(system)}
        self._components = wiring.components
        self._numbers: Counter[str] = Counter()
        self.dependents = {node for rule, nodes in wiring.rules if isinstance(rule, Trigger) for node in nodes[1:]}
        restricted = [(rule, nodes) for rule, nodes in wiring.rules if not isinstance(rule, Trigger)]
        self._blocked = closure(
            wiring.inputs, (n for rule, nodes in restricted for n in nodes[isinstance(rule, Sequence) :])
        )
        self._read = {
            node for rule, nodes in wiring.rules for node in nodes[: 1 if isinstance(rule, Trigger) else None]
        }
        self._safe = can_turn_safe(wiring)
        fragile = self._safe & exposed_units(wiring)
        for effect in (wired.effect for wired in wiring.effects if wired.effect.feature not in _FEATURES):
            self.misfit(effect.owner, f"{effect.clause}, which Galileo lacks")
        for node, part in enumerate(wiring.parts):
            self.element[node] = self._node(node, part)
            self.unit[node] = self._guarded(self.element[node]) if node in fragile else self.element[node]
        for rule, nodes in wiring.rules:
            self._rule(rule, nodes)
        self.top = self.element[wiring.top]
        if any(gate.kind == "spare" and self.top in gate.inputs for gate in self.elements):
            # Storm does not activate a top event that is a spare gate's input.
            self.top = self._add(self._fresh("top"), "or", [self.top])

    def misfit(self, part: System | None, reason: str) -> None:
        self.misfits.setdefault(reason, []).append(part.label if part else "")

    def _add(self, name: str, kind: str, inputs: Listed[Element] = (), **values: float) -> Element:
        self.elements.append(Element(name, kind, inputs=list(inputs), values=values))
        return self.elements[-1]

    def _name(self, part: System | None) -> str:
        if part is None or part.name is None:
            return self._fresh(getattr(part, "key", "gate"))
        if not _NOT_IN_A_NAME.search(part.name):
            return part.name
        name = self._fresh(part.name)
        self.renamed[name] = part.name
        return name

    def _fresh(self, stem: str) -> str:
        name = stem = _NOT_IN_A_NAME.sub("_", stem)
        while name in self._taken:
            self._numbers[stem] += 1
            name = f"{stem}_{self._numbers[stem] + 1}"
        self._taken.add(name)
        return name

    def _node(self, node: int, part: System | None) -> Element:
        inputs = [self.element[each] for each in self.wiring.inputs[node]]
        if isinstance(part, Component):
            return self._component(node, part)
        if isinstance(part, Group):
            return self._group(node, part, [self.unit[each] for each in self.wiring.inputs[node]])
        if isinstance(part, Priority):
            return self._priority(node, part, inputs)
        if isinstance(part, WithRules):
            return self._with_rules(node, part, inputs[0])
        return self._vote(self._name(part), self.wiring.need[node], inputs)

    def _guarded(self, unit: Element) -> Element:
        never = self._add(self._fresh(f"{unit.name}_never"), "event", (), **{"lambda": 0, "dorm": 1})
        return self._add(self._fresh(f"{unit.name}_guarded"), "or", [unit, never])

    def _vote(self, name: str, need: int, inputs: list[Element]) -> Element:
        if not 1 <= need <= len(inputs):
            return self._add(name, "event", prob=float(need > 0))
        if need in (1, len(inputs)):
            return self._add(name, "or" if need == len(inputs) else "and", list(dict.fromkeys(inputs)))
        distinct: dict[Element, None] = {}
        for each in inputs:
            distinct[self._add(self._fresh(each.name), "or", [each]) if each in distinct else each] = None
        return self._add(name, "vot", list(distinct), failures=len(inputs) - need + 1)

    def _waits(self, node: int) -> bool:
        """Whether a component can be up and not operating."""
        for group, unit, _ in self.holding.holders[node]:
            is_primary = unit == node == self.wiring.inputs[group][0]
            if is_primary and group in self.holding.always and group not in self.dependents:
                return False
        return node not in self.holding.always

    def _component(self, node: int, part: Component) -> Element:
        name, waits = self._name(part), self._waits(node)
        if part.repair:
            self.misfit(part, "is repaired")
        if part.fail_to_start and waits:
            self.misfit(part, "can fail to start")
        try:
            values = attributes(part, waits)
        except ModelError as error:
            self.misfit(part, str(error))
            values = {"lambda": 0}
        if node in self.holding.always or values.get("lambda") == 0:
            values["dorm"] = 1.0
        if not part.failed_at_start:
            return self._life(node, name, values, waits)
        if values.get("lambda") == 0:
            self.leaves[node] = [self._add(name, "event", prob=part.failed_at_start)]
            return self.leaves[node][0]
        at_start = self._add(self._fresh(f"{name}_at_start"), "event", prob=part.failed_at_start)
        return self._add(name, "or", [at_start, self._life(node, self._fresh(f"{name}_life"), values, waits)])

    def _life(self, node: int, name: str, values: dict[str, float], waits: bool) -> Element:
        phases = int(values.get("phases", 1))
        if phases > 1 and node in self._blocked:
            self.misfit(self.wiring.parts[node], "has an Erlang life, which in Storm ages even while a rule blocks it")
        elif phases > 1 and (node in self.dependents or (waits and values["dorm"] != 1)):
            # Storm runs all phases but the last at the active rate, and lets no trigger cut them short.
            if phases <= _MOST_STAGES:
                stage = {"lambda": values["lambda"], "dorm": values["dorm"]}
                stages = [self._add(self._fresh(f"{name}_phase{k + 1}"), "event", (), **stage) for k in range(phases)]
                self._add(self._fresh(f"{name}_phases"), "seq", stages)
                self.leaves[node] = stages
                return self._add(name, "and", stages)
            self.misfit(self.wiring.parts[node], f"has more than {_MOST_STAGES} phases, each of which needs an event")
        self.leaves[node] = [self._add(name, "event", (), **values)]
        return self.leaves[node][0]

    def _group(self, node: int, group: Group, units: list[Element]) -> Element:
        switch = group.switch
        if group.spares and (switch.fail_on_demand or not all(map(_never_fails, switch.laws))):
            self.misfit(group, "has a switch that can fail")
        if isinstance(group, Standby):
            self.leaves[node] = [self._add(self._name(group), "spare", units)]
            return self.leaves[node][0]
        circuit = Circuit.of(group.structure)
        self._check_pool(node, group, circuit)
        spares = units[len(circuit.leaves) :]
        self.leaves[node] = [
            self._add(self._fresh(f"{unit.name}_place"), "spare", [unit, *spares])
            for unit in units[: len(circuit.leaves)]
        ]
        signals = list(self.leaves[node])
        for number, (need, inputs) in enumerate(circuit.gates, 1):
            name = self._name(group if number == len(circuit.gates) else None)
            signals.append(self._vote(name, need, [signals[index] for index in inputs]))
        return signals[-1]

    def _check_pool(self, node: int, pool: SparePool, circuit: Circuit) -> None:
        """A spare gate for each place calls at every failure, and goes on when the structure is down."""
        if pool.spares and min(pool.thresholds[: len(pool.spares)]) < len(circuit.leaves) and not _is_series(circuit):
            self.misfit(pool, "lets a place stay empty while it has a spare, and a spare gate calls at every failure")
        wiring = self.wiring
        read = (
            unit in self._read or any(not isinstance(wiring.parts[parent], Group) for parent in wiring.parents[unit])
            for unit in wiring.inputs[node]
            if self.leaves[unit][0].ages and self.leaves[unit][0].dormancy != 1
        )
        if not self._ends_the_system(node) and (node in self.dependents or any(read)):
            self.misfit(pool, "stops its units when it is down, and the spare gates of its places would go on")

    def _ends_the_system(self, node: int) -> bool:
        """Whether gates that need all their inputs lead from it to the top."""
        wiring = self.wiring

        def needed(gate: int) -> tuple[int, ...]:
            return wiring.inputs[gate] if wiring.need[gate] == len(wiring.inputs[gate]) else ()

        return node in reach([wiring.top], needed)

    def _priority(self, node: int, block: Priority, inputs: list[Element]) -> Element:
        gate = self._add(self._name(block), "pand" if isinstance(block, PriorityAnd) else "por", inputs)
        if block.exclusive:
            gate.variant = "excl"
            first, *others = (closure(self.wiring.inputs, [each]) for each in self.wiring.inputs[node])
            before = [first, *others] if gate.kind == "pand" else [first] * len(others)
            if any(one & other for one, other in zip(before, others, strict=False)):
                self.misfit(block, "is exclusive, and its parts can go down together, which Storm counts as in order")
        return gate

    def _with_rules(self, node: int, block: WithRules, inner: Element) -> Element:
        wiring = self.wiring
        # Two blocks around one part are two units, and a block that a trigger fails leaves its part up.
        wrappers = [wiring.parts[parent] for parent in wiring.parents[wiring.inputs[node][0]]]
        is_distinct = node in self.dependents or sum(isinstance(each, Group | WithRules) for each in wrappers) > 1
        is_ordered = node in self._read or any(
            isinstance(wiring.parts[each], Priority) for each in wiring.parents[node]
        )
        beside = list(wiring.contents[node][1:])
        if node in self.holding.always:
            # All else is active from the start with no help.
            beside = [each for each in beside if self.holding.holders[each] and each not in self._components]
        tied = [self.element[each] for each in beside if self.element[each] is not inner and self._is_dormant(each)]
        # A gate over the block and what is beside it makes them one module, unless the block is a spare gate.
        needs_gate = block.name or is_distinct or is_ordered or (tied and inner.kind == "spare")
        element = self._add(self._name(block), "or", [inner]) if needs_gate else inner
        if tied:
            self._add(self._fresh(f"{element.name}_module"), "or", [element, *tied])
        return element

    def _is_dormant(self, node: int) -> bool:
        """Whether anything in it fails differently while it waits."""
        leaves = (leaf for each in sorted(closure(self.wiring.inputs, [node])) for leaf in self.leaves.get(each, ()))
        return any(leaf.ages and leaf.dormancy != 1 for leaf in leaves)

    def _targets(self, node: int) -> list[Element]:
        return self.leaves[node] if node in self._components else [self.element[node]]

    def _rule(self, rule: Rule, nodes: tuple[int, ...]) -> None:
        inputs = [self.element[node] for node in nodes]
        if isinstance(rule, Trigger):
            dependents = [each for node in nodes[1:] for each in self._targets(node)]
            self._add(self._name(rule), "fdep", [inputs[0], *dependents], probability=rule.probability)
        elif isinstance(rule, Sequence | MutualExclusion):
            inputs = [self._guarded(self.element[node]) if node in self._safe else self.element[node] for node in nodes]
            for index in range(1, len(nodes)) if isinstance(rule, Sequence) else ():
                # Storm lets a gate fail together with the input before it, but not an event.
                if nodes[index] in self._components and nodes[index] in closure(self.wiring.inputs, [nodes[index - 1]]):
                    inputs[index] = self._add(self._fresh(inputs[index].name), "or", [inputs[index]])
            self._add(self._name(rule), "seq" if isinstance(rule, Sequence) else "mutex", inputs)


def _is_series(circuit: Circuit) -> bool:
    return len(fatal_leaves(circuit)) == len(circuit.leaves)


def _never_fails(law: Distribution) -> bool:
    return (stages := law.erlang()) is not None and not stages[1]
