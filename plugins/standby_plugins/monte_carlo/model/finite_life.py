"""Whether a system might last for ever. No sample can rule that out, and it would make every moment infinite."""

import itertools
import math
from collections.abc import Collection
from typing import Any

import attrs

from standby import (
    Component,
    Distribution,
    Exponential,
    LoadSharing,
    MutualExclusion,
    PriorityAnd,
    PriorityOr,
    Repair,
    Sequence,
    SparePool,
    Switch,
    System,
    Trigger,
    Unsupported,
)
from standby.extend import Circuit, StateGraph, Wiring, closure, features
from standby_plugins.monte_carlo.model.reach import can_slip

_MOST_STATES = 5000
_MOST_PARTS = 200


def might_never_fail(system: System, wiring: Wiring) -> bool:
    """False only if every history must end."""
    if _Proof(wiring).holds() and not any(
        isinstance(rule, LoadSharing) and 0 in rule.speeds for rule, _ in wiring.rules
    ):
        return False
    has_rules = bool(features(system).keys() - {"jumps"})
    return not (has_rules and len(wiring.parts) <= _MOST_PARTS and _every_state_can_fail(system, wiring))


class _Proof:
    """Finds, from the structure alone, the nodes that must go down."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring, self._recovers = wiring, wiring.can_recover()
        laws = {id(part.life): part.life for part in wiring.parts if isinstance(part, Component)}
        self._proper = {key for key, law in laws.items() if not law.sf(math.inf) > 0}
        groups = wiring.groups
        passes_on = [() if node in groups else inside for node, inside in enumerate(wiring.contents)]
        self._always_on = closure(passes_on, [wiring.top])
        self._sequences = [nodes for rule, nodes in wiring.rules if isinstance(rule, Sequence)]
        # For each node, the causes that are certain to fail it, and the parts that must be down before it can fail.
        self._causes: list[list[int]] = [[] for _ in wiring.parts]
        self._awaits: list[list[int]] = [[] for _ in wiring.parts]
        for rule, nodes in wiring.rules:
            if isinstance(rule, Trigger) and rule.probability == 1:
                for node in nodes[1:]:
                    self._causes[node].append(nodes[0])
        for nodes in self._sequences:
            for before, part in itertools.pairwise(nodes):
                for node in closure(wiring.inputs, [part]):
                    self._awaits[node].append(before)
        # For each node, what is in the mutual exclusions that could block it.
        self._rivals: list[list[set[int]]] = [[] for _ in wiring.parts]
        for rule, nodes in wiring.rules:
            inside = closure(wiring.inputs, nodes) if isinstance(rule, MutualExclusion) else set()
            for node in inside:
                self._rivals[node].append(inside)
        self._can_slip = can_slip(wiring)
        # Whether it must go down if it goes on operating, and whether it must anyway.
        self._if_run, self._anyway = [False] * len(wiring.parts), [False] * len(wiring.parts)

    def holds(self) -> bool:
        while True:
            before = sum(self._if_run) + sum(self._anyway)
            for node in range(len(self._if_run)):
                self._if_run[node] = self._must_fall(node, self._if_run, runs=True)
                is_on = node in self._always_on
                self._anyway[node] = self._if_run[node] if is_on else self._must_fall(node, self._anyway, runs=False)
            if self._if_run[-1] or not self._wiring.rules or sum(self._if_run) + sum(self._anyway) == before:
                return self._if_run[-1]

    def _must_fall(self, node: int, known: list[bool], runs: bool, unless: Collection[int] = ()) -> bool:
        """Whether it goes down, unless one of those other components does."""
        wiring, part = self._wiring, self._wiring.parts[node]
        is_free = all(rivals.issubset(unless) for rivals in self._rivals[node]) and all(
            self._anyway[before] and not self._recovers[before] for before in self._awaits[node]
        )
        is_struck = any(self._anyway[cause] for cause in self._causes[node])
        is_struck |= isinstance(part, Component) and part.failed_at_start == 1
        if is_free and is_struck and not self._recovers[node]:
            return True
        falls = [known[inner] for inner in wiring.inputs[node]]
        if isinstance(part, Component):
            return is_free and runs and id(part.life) in self._proper
        if isinstance(part, PriorityAnd | PriorityOr):
            return all(falls if isinstance(part, PriorityAnd) else falls[:1]) and self._is_forced(node, part)
        if isinstance(part, SparePool):
            places = len(part.places)
            spare_lasts = not all(falls[places:])
            return not Circuit.of(part.structure).works([spare_lasts or not own for own in falls[:places]])
        if wiring.need[node] == len(falls) and not any(falls):
            # A series falls by whichever of its exclusive components is first.
            own = {inner for inner in wiring.inputs[node] if not wiring.inputs[inner]}
            return any(self._must_fall(inner, known, runs, own) for inner in own if self._rivals[inner])
        return falls.count(False) < max(wiring.need[node], 1)

    def _is_forced(self, node: int, block: PriorityAnd | PriorityOr) -> bool:
        """Whether sequences leave its parts no wrong order."""
        inputs = self._wiring.inputs[node]
        can_tie = block.exclusive and not all(isinstance(part, Component) for part in block.parts)
        is_and = isinstance(block, PriorityAnd)
        return all(
            not (can_tie or self._can_slip) and any(self._orders(nodes, first, second) for nodes in self._sequences)
            for first, second in (itertools.pairwise(inputs) if is_and else itertools.product(inputs[:1], inputs[1:]))
        )

    def _orders(self, sequence: tuple[int, ...], first: int, second: int) -> bool:
        is_later = first in sequence and second in sequence[sequence.index(first) :]
        return is_later and not any(self._recovers[node] for node in sequence)


def _every_state_can_fail(system: System, wiring: Wiring) -> bool:
    """With constant rates, events can come in every order that the true laws allow, and in no fewer."""
    if "jumps" in features(system) and any(wiring.can_recover()):
        # Fixed times can repeat one order for ever.
        return False
    try:
        graph = StateGraph.of(_stand_in(system, {}), _MOST_STATES, constant=True, tests=True)
    except (Unsupported, RecursionError):
        return False
    sources: list[list[int]] = [[] for _ in range(graph.size + 1)]
    for move in graph.moves:
        if move.weight and graph.hazards[move.hazard]:
            sources[min(move.target, graph.size)].append(move.source)
    for source, outcomes in (pair for test in graph.tests for pair in test.outcomes.items()):
        for target, _ in outcomes:
            sources[min(target, graph.size)].append(source)
    return len(closure(sources, [graph.size])) > graph.size


def _stand_in(value: Any, known: dict[int, Any]) -> Any:
    """The same with a rate of one for each law that must end, and of zero for each that cannot."""
    if isinstance(value, Distribution):
        if (lasts := float(value.sf(math.inf))) > 0 and value.cdf(math.inf) > 0:
            raise Unsupported("a law may or may not end")
        return Exponential(rate=0 if lasts else 1)
    if isinstance(value, tuple):
        return getattr(type(value), "_make", tuple)(_stand_in(item, known) for item in value)
    if not isinstance(value, System | Repair | Switch):
        return value
    if id(value) not in known:
        fields = (field for field in attrs.fields(type(value)) if field.init)
        known[id(value)] = type(value)(
            **{field.alias: _stand_in(getattr(value, field.name), known) for field in fields}
        )
    return known[id(value)]
