"""From the gates of an Open-PSA model to static blocks."""

import graphlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from standby.base import limits
from standby.base.errors import ModelError, listing
from standby.distributions.laws import Exponential
from standby.files.analysis import Analysis
from standby.files.formats import FileFormat
from standby.files.open_psa.definitions import Definition, Definitions
from standby.files.open_psa.elements import Element, parse
from standby.files.open_psa.expressions import Expressions
from standby.files.writing import to_dict
from standby.systems.component import Component
from standby.systems.rules import CommonCause, WithRules
from standby.systems.static import KOutOfN, Parallel, Series
from standby.systems.system import System, walk

_REFERENCES = ("event", "gate", "basic-event", "house-event")
# A part, or whether an event that cannot change has happened.
_Event = System | bool
_Made = TypeVar("_Made")


class OpenPsa(FileFormat):
    key = ".xml"

    def read(self, text: str) -> dict[str, Any]:
        return to_dict(self._open({"the text": text.encode()}, "utf-8", {})[0])

    def write(self, data: dict[str, Any]) -> str:
        raise ModelError("Open-PSA can be read but not written; save the model as TOML")

    def _open(
        self, contents: Mapping[str, bytes], encoding: str | None, parameters: Mapping[str, object]
    ) -> tuple[System, Analysis]:
        roots = [parse(content, name, encoding) for name, content in contents.items()]
        if unknown := parameters.keys() - {"top"}:
            roots[0].refuse(f"it has no parameter {min(unknown)!r}; 'top' chooses among its top gates")
        return _Builder(roots).model(parameters.get("top"))


class _Builder:
    def __init__(self, roots: list[Element]) -> None:
        self._root, self._definitions = roots[0], Definitions(roots)
        if len(self._definitions.all) > limits.PARTS:
            self._root.refuse(f"a model can have up to {limits.PARTS:,} events and gates")
        self._expressions = Expressions(self._definitions)
        self._events: dict[str, _Event] = {}

    def model(self, chosen: object) -> tuple[System, Analysis]:
        gates = {each.name: each for each in self._definitions.all if each.element.tag == "define-gate"}
        needs = {name: [each.name for each in self._inputs(gate.element.only, gate)] for name, gate in gates.items()}
        try:
            order = [name for name in graphlib.TopologicalSorter(needs).static_order() if name in gates]
        except graphlib.CycleError as error:
            gates[error.args[1][0]].element.refuse(f"the gate contains itself: {' -> '.join(error.args[1][:12])}")
        used = {name for own in needs.values() for name in own}
        tops = [name for name in gates if (name == chosen if chosen else name not in used)]
        if len(tops) != 1:
            choice = f"the top gates {listing(list(map(repr, tops)))}; choose one with the parameter top"
            self._root.refuse(f"it has {choice}" if tops else f"it has no gate{f' {chosen!r}' if chosen else ''}")
        for name in order:
            self._events[name] = self._formula(gates[name].element.only, gates[name], name)
        if isinstance(top := self._events[tops[0]], bool):
            gates[tops[0]].element.refuse(f"its constants make the top event {'certain' if top else 'impossible'}")
        inside = {part.name for part in walk(top)} if self._definitions.groups else set()
        rules = [rule for group in self._definitions.groups if (rule := self._common_cause(group, inside))]
        system = _made(self._root, lambda: WithRules(top, tuple(rules))) if rules else top
        return system, Analysis(time_unit="h", uncertainty=self._uncertainty(system) or None)

    def _uncertainty(self, system: System) -> dict[str, Any]:
        """The laws of the parameters. Those that share a deviate share its draw."""
        deviates, averaged = self._expressions.deviates, self._expressions.averaged
        inside = {part.name for part in walk(system)} if deviates or averaged else set()
        if used := [(owner, deviate) for owner, deviate in averaged if owner in inside]:
            owners = listing([repr(owner) for owner in dict(used)])
            cause = "it varies one only where the parameters that use it are all the same multiple of it"
            used[0][1].warn(f"uncertainty will not vary the deviates in {owners}: {cause}")
        shared = ([(f"{owner}.{key}", law) for owner, key, law in own if owner in inside] for own in deviates.values())
        return {" & ".join(name for name, _ in own): own[0][1] for own in shared if own}

    def _inputs(self, formula: Element, gate: Definition) -> Iterator[Definition]:
        if formula.tag in _REFERENCES:
            yield self._definitions.find("event", formula, gate.scope)
        elif formula.tag not in ("and", "or", "atleast", "constant"):
            formula.refuse(f"<{formula.tag[:50]}> is not supported; a gate is and, or or atleast")
        for child in formula.body:
            yield from self._inputs(child, gate)

    def _formula(self, formula: Element, gate: Definition, name: str | None = None) -> _Event:
        if formula.tag in _REFERENCES:
            return self._event(self._definitions.find("event", formula, gate.scope))
        if formula.tag == "constant":
            return _constant(formula)
        events = [self._formula(child, gate) for child in formula.body]
        least = formula.need("min") if formula.tag == "atleast" else str(len(events) if formula.tag == "and" else 1)
        if not (least.isdecimal() and len(least) < 9 and 1 <= int(least) <= len(events)):
            formula.refuse(f"<{formula.tag}> has {len(events)} inputs, and cannot need {least[:20]} of them")
        parts = [event for event in events if not isinstance(event, bool)]
        if not 0 < (failures := int(least) - sum(event is True for event in events)) <= len(parts):
            return failures <= 0
        if 1 < failures < len(parts):
            return _made(formula, lambda: KOutOfN(len(parts) - failures + 1, parts, name=name))
        return _made(formula, lambda: (Series if failures == 1 else Parallel)(list(dict.fromkeys(parts)), name=name))

    def _event(self, definition: Definition) -> _Event:
        name, element, scope = definition
        if name not in self._events:
            if element.tag == "define-house-event":
                self._events[name] = bool(element.body) and _constant(element.only)
            else:
                holder = _child(element, "distribution") if element.tag == "define-CCF-group" else element
                if not holder.body:
                    holder.refuse(f"the basic event {name!r} has no probability")
                given = self._expressions.arguments(name, holder.only, scope)
                self._events[name] = _made(element, lambda: Component(name, **given, description=element.label))
        return self._events[name]

    def _common_cause(self, group: Definition, inside: set[str | None]) -> CommonCause | None:
        name, element, scope = group
        members: list[Any] = [
            self._event(self._definitions.find("event", m, scope)) for m in _child(element, "members").body
        ]
        if inside.isdisjoint(member.name for member in members):
            return None
        listed = next((child.body for child in element.body if child.tag == "factors"), None) or [
            _child(element, "factor")
        ]
        factors = [self._expressions.number(factor.only, scope, name) for factor in listed]
        first = 1 if (model := element.need("model")) == "alpha-factor" else 2
        given: Any = {
            "beta-factor": {"beta": factors[0]},
            "MGL": {"mgl": factors},
            "alpha-factor": {"alpha": factors},
        }.get(model)
        if given is None:
            element.refuse(f"the model {model[:50]!r} is not supported; choose from beta-factor, MGL and alpha-factor")
        for level, factor in enumerate(listed if model != "beta-factor" else (), first):
            if factor.attributes.get("level", str(level)) != str(level):
                factor.refuse(f"the factors must come in the order of their levels, from {first}")
        if members[0].life != Exponential(rate=0):
            differs = "the format splits the probability, and this splits the hazard; they agree only while it is small"
            element.warn(f"in the common-cause group {name!r}, {differs}")
        rule: CommonCause = _made(
            element, lambda: CommonCause(members, **given, name=f"{name}'" if name in self._events else name)
        )
        return rule


def _child(element: Element, tag: str) -> Element:
    return next((child for child in element.body if child.tag == tag), None) or element.refuse(f"it needs a <{tag}>")


def _constant(element: Element) -> bool:
    if (value := element.need("value")) not in ("true", "false") or element.tag != "constant":
        element.refuse('it must be a <constant> whose value is "true" or "false"')
    return value == "true"


def _made(element: Element, make: Callable[[], _Made]) -> _Made:
    try:
        return make()
    except ModelError as error:
        element.refuse(str(error))
