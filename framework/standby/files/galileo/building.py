"""From a Galileo tree to the model."""

import itertools
from typing import NoReturn

from standby.base.catching import caught_warnings
from standby.base.errors import ModelError, ModelWarning
from standby.distributions.distribution import Distribution
from standby.distributions.laws import Exponential
from standby.files.galileo.activation import Activation, Wrapping
from standby.files.galileo.events import law_of
from standby.files.galileo.lint import warn_of_doubts
from standby.files.galileo.tree import Element, Tree, ordered, refuse
from standby.systems.component import Component
from standby.systems.groups import Standby
from standby.systems.maintenance import Repair
from standby.systems.priority import PriorityAnd, PriorityOr
from standby.systems.rules import MutualExclusion, Sequence, Trigger, WithRules
from standby.systems.static import KOutOfN, Parallel, Series
from standby.systems.system import System

# An element, and whether it stands as a spare gate's input, which may need a block around it.
_Node = tuple[Element, bool]


def build(tree: Tree) -> System:
    _check_primaries(tree)
    activation = Activation(tree)
    model = _Builder(tree, activation).model()
    warn_of_doubts(tree, activation)
    return model


def _check_primaries(tree: Tree) -> None:
    holders: dict[Element, Element] = {}
    for gate in tree.elements:
        if gate.kind == "spare" and (other := holders.setdefault(gate.inputs[0], gate)) is not gate:
            both = f"{other.name!r} and {gate.name!r}"
            cause = f"{gate.inputs[0].name!r} is the primary of two spare gates, {both}; only spares can be shared"
            refuse(max(gate.line, other.line), cause)


class _Builder:
    def __init__(self, tree: Tree, activation: Activation) -> None:
        self._tree, self._activation = tree, activation
        self._parts: dict[_Node, System] = {}
        self._laws: dict[tuple[object, ...], Distribution] = {}

    def model(self) -> System:
        tree, plan = self._tree, self._activation
        needs = {(each, False): self._inputs(each) for each in tree.elements if each in plan.used}
        for head, wrapping in plan.units.items():
            needs[head, True] = [(each, False) for each in (head, *wrapping.beside)]
        # A rule over one part forbids nothing.
        rules = [rule for rule in tree.rules if len(rule.inputs) > 1]
        line = 0
        try:
            nodes = ordered(needs, _refuse_cycle) if plan.units else needs
            for element, wrapped in (*nodes, *((rule, False) for rule in rules)):
                line = element.line
                part = self._wrapped(element, plan.units[element]) if wrapped else self._part(element)
                self._parts[element, wrapped] = part
            line, top = tree.top.line, self._parts[tree.top, False]
            beside = self._plain(plan.top.beside) + ([self._idle()] if plan.idle else [])
            return WithRules(top, self._plain(rules), beside=beside) if rules or beside else top
        except ModelError as error:
            if not line:
                raise
            refuse(line, str(error))

    def _inputs(self, element: Element) -> list[_Node]:
        return [(each, element.kind == "spare" and each in self._activation.units) for each in element.inputs]

    def _plain(self, elements: list[Element]) -> list[System]:
        return [self._parts[element, False] for element in elements]

    def _wrapped(self, head: Element, wrapping: Wrapping) -> System:
        return WithRules(self._parts[head, False], beside=self._plain(wrapping.beside), stays_on=wrapping.stays_on)

    def _idle(self) -> System:
        """A group that never calls its spares, and so keeps them waiting."""
        taken = {element.name for element in (*self._tree.elements, *self._tree.rules)}
        name = next(name for count in itertools.count() if (name := "never" + "_" * count) not in taken)
        return Standby(Component(name, Exponential(rate=0)), self._plain(self._activation.idle))

    def _part(self, element: Element) -> System:
        kind, name = element.kind, element.name
        if kind == "event":
            return self._component(element)
        parts = [self._parts[node] for node in self._inputs(element)]
        if kind == "spare":
            return Standby(parts[0], parts[1:], name=name)
        if kind == "fdep":
            probability = element.values.get("probability", 1)
            return Trigger(parts[0], parts[1:], probability, name=name)
        if kind in ("pand", "por"):
            return (PriorityAnd if kind == "pand" else PriorityOr)(parts, element.variant == "excl", name=name)
        if kind in ("seq", "mutex"):
            return (Sequence if kind == "seq" else MutualExclusion)(parts, name=name)
        if kind != "vot" or len(set(element.inputs)) == len(parts):
            return _static(element, parts)
        # The parser has warned of the repeated input, with its line.
        with caught_warnings(ModelWarning):
            return _static(element, parts)

    def _component(self, event: Element) -> Component:
        asleep = event in self._activation.asleep
        speed = event.dormancy if asleep else 1.0
        if (key := (speed, *event.values.items())) not in self._laws:
            self._laws[key] = law_of(event.values, speed)
        # An event that is never activated has its dormant law for a life, whether it operates or waits.
        dormancy = 1.0 if asleep else event.dormancy
        waits = event.ages and (event in self._activation.held or self._activation.starts_dormant(event))
        return Component(
            event.name,
            self._laws[key],
            dormancy=dormancy if waits and dormancy and speed else None,
            failed_at_start=event.values.get("prob", 0),
            repair=Repair(Exponential(rate=rate)) if (rate := event.values.get("repair")) else None,
        )


def _static(gate: Element, parts: list[System]) -> System:
    if gate.kind == "vot":
        return KOutOfN(len(parts) - int(gate.values["failures"]) + 1, parts, name=gate.name)
    return (Series if gate.kind == "or" else Parallel)(parts, name=gate.name)


def _refuse_cycle(cycle: list[_Node]) -> NoReturn:
    head = next(element for element, wrapped in cycle if wrapped)
    refuse(head.line, f"the spare module of {head.name!r} is connected to a spare gate that can take that very module")
