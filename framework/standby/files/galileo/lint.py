"""Warnings of what a valid Galileo file says to no effect."""

from itertools import pairwise

from standby.files.galileo.activation import Activation
from standby.files.galileo.events import IGNORED
from standby.files.galileo.tree import Element, Tree, caution, named, reach, through_gates

_MEANINGS = {"csp": "cold (dorm=0)", "wsp": "warm (dorm between 0 and 1)", "hsp": "hot (dorm=1)"}


def warn_of_doubts(tree: Tree, activation: Activation) -> None:
    """One warning of each kind, at its first line."""
    elements = sorted(tree.elements, key=lambda element: element.line)
    events = [each for each in elements if each.kind == "event" and each in activation.used]
    gates = [each for each in elements if each.kind == "spare" and each in activation.used]
    for keyword, meaning in _MEANINGS.items():
        if wrong := [gate for gate in gates if gate.variant == keyword and keyword not in fitting_keywords(gate)]:
            cause = "but only dorm= counts, which is 1 if left out, and it says otherwise"
            cause += ". That is Storm's reading; in DFTCalc's, the spares of a csp are cold" * (keyword == "csp")
            caution(wrong[0].line, f"{keyword} calls the spares of {named(wrong)} {meaning}, {cause}")
    if found := [gate for gate in elements if gate.kind == "spare" and tree.top in gate.inputs]:
        cause = "It is active from the start here, but Storm may leave it dormant"
        caution(found[0].line, f"the top event is an input of the spare gate {named(found)}. {cause}")
    for key, harmless in IGNORED.items():
        if found := [event for event in events if event.values.get(key, harmless) != harmless]:
            caution(found[0].line, f"{key}= is ignored, in {named(found)}")
    fixed = [event for event in events if event.values.get("prob") and event.dormancy != 1]
    if found := [event for event in fixed if activation.starts_dormant(event)]:
        caution(found[0].line, f"dorm= is ignored in {named(found)}: prob= is drawn at time zero, even in a spare")
    if found := [rule for rule in tree.rules if rule.kind == "seq" and any(map(_can_tie, pairwise(rule.inputs)))]:
        cause = "an event may fail if that fails the input before it too, since ties are in order"
        caution(found[0].line, f"in {named(found)}, {cause}; Storm holds such an event back")
    if found := [rule for rule in tree.rules if len(rule.inputs) == 1]:
        caution(found[0].line, f"a rule over one input forbids nothing: {named(found)}")
    if found := [each for each in elements if each not in activation.used and not activation.connects(each)]:
        caution(found[0].line, f"defined but of no effect on the top event {tree.top.name!r}: {named(found)}")


def _can_tie(neighbours: tuple[Element, Element]) -> bool:
    before, after = neighbours
    return after.kind == "event" and after in reach([before], lambda element: element.inputs)


def fitting_keywords(gate: Element) -> list[str]:
    """Those of csp, hsp and wsp that are true of a spare gate's spares."""
    factors = {each.dormancy for each in through_gates(gate.inputs[1:]) if each.ages}
    is_warm = not factors or (min(factors) < 1 and max(factors) > 0)
    return [keyword for keyword, fits in (("csp", factors <= {0}), ("hsp", factors <= {1}), ("wsp", is_warm)) if fits]
