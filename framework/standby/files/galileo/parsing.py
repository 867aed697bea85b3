"""From the statements of a Galileo file to its tree."""

import itertools
import re
from collections import Counter
from collections.abc import Mapping
from typing import NoReturn

from standby.base import checks, limits
from standby.base.errors import ModelError, suggest
from standby.files.galileo import arithmetic, events
from standby.files.galileo.dftcalc import in_storms_terms, replicas, with_replicas
from standby.files.galileo.tokens import Token, statements
from standby.files.galileo.tree import RULES, Element, Tree, caution, ordered, refuse
from standby.files.tables import loose

_ENDINGS = {"": "", "-incl": "", "<=": "", "-excl": "excl", "<": "excl"}
# The kind and the variant that each keyword stands for.
_KEYWORDS = {
    **{kind: (kind, "") for kind in ("and", "or", "sand", "fdep", "seq", "mutex")},
    **{word: ("spare", word) for word in ("csp", "wsp", "hsp", "spare")},
    **{kind + ending: (kind, variant) for kind in ("pand", "por") for ending, variant in _ENDINGS.items()},
}
_INSPECTION = re.compile(r"[0-9]*insp[0-9.e+-]*|inspection")
_VOTE = re.compile(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})")


def parse(text: str, parameters: Mapping[str, object]) -> Tree:
    directives: dict[str, list[Token]] = {"toplevel": [], "param": []}
    definitions = []
    for tokens in statements(text):
        first = tokens[0]
        if first.quoted or first.text.lower() not in directives or _is_definition(tokens):
            definitions.append(tokens)
        elif len(tokens) != 2 or first.value is not None:
            refuse(first.line, f"write {first.text.lower()} NAME;{_lost_semicolon(tokens)}")
        else:
            directives[first.text.lower()].append(tokens[1])
        if len(definitions) > limits.PARTS:
            refuse(first.line, f"a model can have up to {limits.PARTS:,} events and gates")
    values = _parameter_values(directives["param"], parameters)
    names = _Names(definitions)
    inputs = {names.add(_element(tokens, values)): tokens for tokens in definitions}
    copies = replicas(list(inputs))
    for element, tokens in inputs.items():
        if element.kind != "event":
            listed = [names.find(token) for token in tokens[2:]]
            found = with_replicas(element, listed, copies)
            if (
                (vote := _VOTE.fullmatch(_word(tokens[1])))
                and vote[3]
                and int(vote[3]) not in (len(listed), len(found))
            ):
                refuse(element.line, f"{tokens[0]} is {vote[0]}, but has {len(found)} inputs{_lost_semicolon(tokens)}")
            _connect(element, found)
    if not (tops := directives["toplevel"]):
        refuse(1, 'no statement names the top event; add toplevel "NAME";')
    if len(tops) > 1:
        refuse(tops[1].line, f"toplevel is given twice, first on line {tops[0].line}")
    if (top := names.find(tops[0])).kind in RULES:
        refuse(tops[0].line, f"{top.name!r} is a rule, which never fails, so it cannot be the top event")
    top, defined = in_storms_terms(top, list(inputs), copies)
    elements = ordered({element: element.inputs for element in defined if element.kind not in RULES}, _refuse_cycle)
    heights: dict[Element, int] = {}
    for element in elements:
        heights[element] = max((heights[each] + 1 for each in element.inputs), default=0)
        if heights[element] > limits.NESTING:
            refuse(element.line, f"gates can be nested up to {limits.NESTING:,} deep")
    return Tree(top, elements, [element for element in defined if element.kind in RULES])


def _is_definition(tokens: list[Token]) -> bool:
    """An event or a gate may be named toplevel or param."""
    return len(tokens) > 1 and (tokens[1].value is not None or (len(tokens) > 2 and _is_keyword(tokens[1])))


def _word(token: Token) -> str:
    return "" if token.quoted else token.text.lower().translate(arithmetic.HYPHENS)


def _is_keyword(token: Token) -> bool:
    word = _word(token)
    return word in _KEYWORDS or word in ("toplevel", "param") or bool(_VOTE.fullmatch(word))


def _lost_semicolon(tokens: list[Token]) -> str:
    """The end of a message, if a second statement seems to start among the tokens."""
    for index, (before, token) in enumerate(itertools.pairwise(tokens), 1):
        opens = index + 1 < len(tokens) and (tokens[index + 1].value is not None or _is_keyword(tokens[index + 1]))
        if index > 1 and token.value is None and (opens or _word(token) in ("toplevel", "param")):
            return f" (is a ';' missing after {before} on line {before.line}?)"
    return ""


def _parameter_values(declared: list[Token], given: Mapping[str, object]) -> dict[str, float]:
    names = [token.text for token in declared]
    for name in given:
        if name not in names:
            raise ModelError(f"the file declares no parameter {name!r}; {suggest(name, names)}")
    values = {}
    for token in declared:
        name = token.text
        if not arithmetic.NAME.fullmatch(name):
            refuse(token.line, f"{token} cannot name a parameter: use letters, digits and underscores")
        if name not in given:
            ways = f"parameters={{{name!r}: VALUE}} or --param {name}=VALUE"
            refuse(token.line, f"the parameter {name!r} has no value; give it one with {ways}")
        value = checks.plain(given[name])
        if isinstance(value, str):
            value = _number(token._replace(value=value), {})
        if not checks.is_number(value):
            refuse(token.line, f"the parameter {name!r} must be a finite number, not {checks.brief(value)}")
        values[name] = float(value)
    return values


def _number(token: Token, parameters: Mapping[str, float]) -> float:
    try:
        return arithmetic.evaluate(token.value or "", parameters)
    except ModelError as error:
        refuse(token.line, f"{token.text}: {error}")


def _element(tokens: list[Token], parameters: Mapping[str, float]) -> Element:
    first = tokens[0]
    name, line = first.text, first.line
    if first.value is not None or not name.strip():
        refuse(line, f"a statement must start with a name, not with {first}")
    if len(tokens) == 1:
        refuse(line, f"{first} needs a gate's keyword and inputs, or attributes such as lambda=0.001")
    second = tokens[1]
    word = _word(second)
    if _INSPECTION.fullmatch(word):
        refuse(second.line, f"{first} is an inspection module, which is not supported; use Inspection in a model file")
    if word == "rdep":
        refuse(second.line, f"{first} is a rate dependency (rdep), which is not supported")
    if second.value is not None and word != "pdep":
        return Element(name, "event", line, values=_attributes(tokens, parameters))
    if misplaced := next((token for token in tokens[2:] if token.value is not None), None):
        refuse(line, f"the gate {first} has {misplaced} among its inputs{_lost_semicolon(tokens)}")
    if second.value is not None:
        if not 0 <= (probability := _number(second, parameters)) <= 1:
            refuse(second.line, f"pdep must be a probability from 0 to 1, not {probability}")
        return Element(name, "fdep", line, values={"probability": probability})
    if word in _KEYWORDS:
        return Element(name, _KEYWORDS[word][0], line, variant=_KEYWORDS[word][1])
    if not (vote := _VOTE.fullmatch(word)):
        if second.quoted:
            refuse(second.line, f"{first} must be followed by a keyword or an attribute, not by the name {second}")
        hint = suggest(word, [*_KEYWORDS, "vot2", "2of3", "pdep=0.5", "lambda=0.001"])
        refuse(second.line, f"{second}, after {first}, is no kind of gate; {hint}")
    return Element(name, "vot", line, values={"failures": int(vote[1] or vote[2])})


def _attributes(tokens: list[Token], parameters: Mapping[str, float]) -> dict[str, float]:
    values: dict[str, float] = {}
    for token in tokens[1:]:
        if token.value is None:
            cause = f"the event {tokens[0]} has {token} where key=value belongs"
            refuse(token.line, cause + _lost_semicolon(tokens))
        if (key := token.text.lower()) in values:
            refuse(token.line, f"{tokens[0]} has {key}= twice")
        events.check_key(key, token.line)
        values[key] = _number(token, parameters)
        events.check_value(key, values[key], token.line)
    events.check_law(tokens[0].text, values, tokens[0].line)
    return values


class _Names:
    def __init__(self, definitions: list[list[Token]]) -> None:
        self._elements: dict[str, Element] = {}
        self._spellings: dict[str, list[Element]] = {}
        self._statements = definitions

    def add(self, element: Element) -> Element:
        if (earlier := self._elements.setdefault(element.name, element)) is not element:
            refuse(element.line, f"{element.name!r} is defined twice, first on line {earlier.line}")
        return element

    def find(self, token: Token) -> Element:
        """The element of that name, else the only one that differs just in case, spacing or Unicode form."""
        if token.text in self._elements:
            return self._elements[token.text]
        if not self._spellings:
            for name, element in self._elements.items():
                self._spellings.setdefault(loose(name), []).append(element)
        like = self._spellings.get(loose(token.text), [])
        if len(like) != 1 or _is_keyword(token):
            # A gate's statement that runs on swallows the next one's definition.
            lost = next(filter(None, map(_lost_semicolon, self._statements)), "")
            refuse(token.line, f"no event or gate is named {token}{lost or '; ' + suggest(token.text, self._elements)}")
        caution(token.line, f"nothing is named exactly {token}, so it is read as {like[0].name!r}")
        return like[0]


def _connect(element: Element, inputs: list[Element]) -> None:
    name, line = repr(element.name), element.line
    element.inputs = [each for each in inputs if each.kind not in RULES]
    if element.kind in RULES and len(element.inputs) < len(inputs):
        refuse(line, f"the rule {name} lists another rule, which never fails")
    if dropped := next((each for each in inputs if each.kind == "seq"), None):
        storm = f"{name} lists the sequence {dropped.name!r}, which here, as in Storm, only restricts its inputs"
        caution(line, f"{storm}; DFTCalc reads a gate that fails once they all have, so for that write sand")
    if len(set(counted := element.inputs[element.kind == "fdep" :])) < len(counted):
        repeats = f"{name} lists {Counter(counted).most_common(1)[0][0].name!r} more than once"
        if element.kind in ("pand", "por", "sand", "seq", "mutex"):
            refuse(line, f"{repeats}, and equal names mean one event")
        caution(line, f"{repeats}, and equal names mean one event")
        if element.kind != "vot":
            element.inputs[element.kind == "fdep" :] = dict.fromkeys(counted)
    if element.kind == "fdep" and len(inputs) < 2:
        refuse(line, f"the dependency {name} needs a trigger and at least one dependent")
    if not element.inputs:
        refuse(line, f"{name} has no inputs" + (" but rules, which never fail" if inputs else ""))
    if not 1 <= (failures := element.values.get("failures", 1)) <= len(element.inputs):
        refuse(line, f"{name} fails at {failures} failures, which must be from 1 to its {len(element.inputs)} inputs")


def _refuse_cycle(cycle: list[Element]) -> NoReturn:
    refuse(cycle[0].line, f"the gate contains itself: {' -> '.join(element.name for element in cycle[:12])}")
