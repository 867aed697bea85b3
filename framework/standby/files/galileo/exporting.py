"""From a model to the text of a Galileo file that means the same, here and in Storm."""

import json
import re

from standby.base.catching import caught_warnings
from standby.base.errors import ModelError, ModelWarning, listing
from standby.files.galileo.building import build
from standby.files.galileo.comparing import note_differences
from standby.files.galileo.lint import fitting_keywords
from standby.files.galileo.parsing import parse
from standby.files.galileo.translation import Translation
from standby.files.galileo.tree import RULES, Element
from standby.systems.system import System

_LISTED = 20


def export(system: System) -> str:
    """Raises `ModelError` with all that does not fit."""
    translation = Translation(system)
    text = _text(translation)
    try:
        with caught_warnings(ModelWarning):
            reread = build(parse(text, {}))
    except ModelError as error:
        translation.misfit(system, f"gives a tree in which {re.sub(r'^line [0-9]+: ', '', str(error))}")
    else:
        note_differences(translation, reread)
    if translation.misfits:
        reasons = (f"{_listed(labels)} {reason}" for reason, labels in translation.misfits.items())
        raise ModelError("Galileo cannot hold this model:\n  " + "\n  ".join(reasons))
    return text


def _listed(labels: list[str]) -> str:
    return "each of " * (len(labels) > 1) + listing(list(map(repr, labels)), _LISTED)


def _text(translation: Translation) -> str:
    elements = translation.elements
    gates = [each for each in reversed(elements) if each.kind not in {"event", *RULES}]
    rules = [each for each in elements if each.kind in RULES]
    lines = [f'toplevel "{translation.top.name}";']
    for element in (*gates, *rules, *(each for each in elements if each.kind == "event")):
        words = [f'"{element.name}"', _keyword(element), *(f'"{each.name}"' for each in element.inputs)]
        lines.append(" ".join(words) + ";")
        if element.name in translation.renamed:
            # No slash is left, which could open a comment within this one.
            lines[-1] += " // " + json.dumps(translation.renamed[element.name]).replace("/", r"\u002f")
    return "\n".join(lines) + "\n"


def _keyword(element: Element) -> str:
    values = element.values
    if element.kind == "event":
        return " ".join(f"{key}={_number(value)}" for key, value in values.items())
    if element.kind == "vot":
        return f"{values['failures']}of{len(element.inputs)}"
    if element.kind == "spare":
        return next(iter(fitting_keywords(element)), "spare")
    if values.get("probability", 1) != 1:
        return f"pdep={_number(values['probability'])}"
    return element.kind + (f"-{element.variant}" if element.variant else "")


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
