"""What DFTCalc's dialect has beyond Storm's, rewritten in Storm's terms: `repl=`, `sand`, `res=` and `cov=`."""

from collections import Counter

import attrs

from standby.base import limits
from standby.distributions.distribution import exact
from standby.files.galileo.tree import RULES, Element, caution, reach, refuse

Replicas = dict[Element, list[Element]]


def replicas(elements: list[Element]) -> Replicas:
    """The copies of each event that has `repl=`."""
    taken, found = {element.name for element in elements}, {}
    for event in elements:
        if (count := int(event.values.get("repl", 1))) > 1:
            if len(taken) + count > limits.PARTS:
                refuse(event.line, f"a model can have up to {limits.PARTS:,} events and gates")
            names = (_free(f"{event.name}{number}", taken) for number in range(1, count + 1))
            found[event] = [attrs.evolve(event, name=name, values=dict(event.values)) for name in names]
    return found


def with_replicas(gate: Element, inputs: list[Element], copies: Replicas) -> list[Element]:
    # The order of the copies would matter to these, or they take one event where there are several.
    single = inputs if gate.kind in ("pand", "por", "seq", "mutex") else inputs[: gate.kind in ("fdep", "spare")]
    if event := next((each for each in single if each in copies), None):
        refuse(gate.line, f"{gate.name!r} needs a single event where it has {event.name!r}, which has repl=")
    return [copy for each in inputs for copy in copies.get(each, [each])]


def in_storms_terms(top: Element, elements: list[Element], copies: Replicas) -> tuple[Element, list[Element]]:
    """The top event, and all the elements."""
    if top in copies:
        refuse(top.line, f"the top event {top.name!r} has repl=; put its copies under a gate")
    elements = [copy for element in elements for copy in copies.get(element, [element])]
    for element in elements:
        if element.values.get("res") and "prob" in element.values:
            caution(element.line, f"res= is ignored on {element.name!r}, whose prob= is its chance of being failed")
        elif element.values.get("res"):
            _thin(element)
        if element.values.get("repair") and "prob" in element.values:
            refuse(element.line, f"{element.name!r} has repair=, which needs a rate and not prob=")
    for gate in (element for element in elements if element.kind == "sand"):
        _start_in_turn(gate, elements)
    used = reach([top, *(each for each in elements if each.kind in RULES)], lambda element: element.inputs)
    uncovered = [event for event in elements if event.values.get("cov", 1) < 1 and event in used]
    return _with_coverage(top, elements, uncovered) if uncovered else (top, elements)


def _thin(event: Element) -> None:
    """Faults that clear themselves leave a lower rate of those that do not."""
    if "lambda" not in event.values or event.values.get("phases", 1) != 1:
        refuse(event.line, f"{event.name!r} has res=, which needs a constant rate, lambda=")
    event.values["lambda"] *= 1 - event.values.pop("res")


def _start_in_turn(gate: Element, elements: list[Element]) -> None:
    """A sequential AND is a spare gate whose spares are cold."""
    uses = Counter(each for element in elements if element.kind not in RULES for each in element.inputs)
    for position, head in enumerate(gate.inputs):
        below = reach([head], lambda element: element.inputs)
        inner_uses = Counter([head, *(each for element in below for each in element.inputs)])
        for element in below:
            is_warm_spare = (
                element.kind == "spare"
                and element.variant
                and any(each.ages and each.dormancy for each in reach(element.inputs[1:], lambda inner: inner.inputs))
            )
            if element.values.get("repair"):
                cause = "is repaired"
            elif uses[element] > inner_uses[element] and len(gate.inputs) > 1:
                cause = "is an input elsewhere too"
            elif position and is_warm_spare:
                cause = "has spares that fail while they wait"
            else:
                continue
            refuse(gate.line, f"the sand gate {gate.name!r} starts its inputs in turn, but {element.name!r} {cause}")
        for event in (element for element in below if position and element.ages):
            event.values["dorm"] = 0.0
    gate.kind = "spare"


def _with_coverage(top: Element, elements: list[Element], events: list[Element]) -> tuple[Element, list[Element]]:
    """An uncovered fault triggers a further event, which fails the system."""
    taken = {element.name for element in elements}
    dependents = {each for rule in elements if rule.kind == "fdep" for each in rule.inputs[1:]}
    fault = Element(_free("uncovered_fault", taken), "event", top.line, values={"lambda": 0.0})
    new_top = Element(_free(f"{top.name}_or_uncovered", taken), "or", top.line, [top, fault])
    triggers = []
    for event in events:
        if event in dependents:
            refuse(event.line, f"{event.name!r} has cov= and is a dependent, whose failures need not be its own faults")
        chance = {"probability": float(1 - exact(event.values["cov"]))}
        triggers.append(Element(_free(f"{event.name}_uncovered", taken), "fdep", event.line, [event, fault], chance))
    return new_top, [*elements, fault, new_top, *triggers]


def _free(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    taken.add(name)
    return name
