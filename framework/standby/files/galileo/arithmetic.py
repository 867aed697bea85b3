"""The numbers of a Galileo file, which may be arithmetic on its parameters."""

import math
import operator
import re
from collections.abc import Callable, Mapping

from standby.base.checks import brief
from standby.base.errors import ModelError

# The minus sign and the dashes that a word processor puts for a hyphen.
DASHES = "\u2212\u2010\u2011\u2013"
HYPHENS = str.maketrans(dict.fromkeys(DASHES, "-"))
NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"([0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|\*\*|\S")
# How tightly each operator binds, and what it does. A sign is a product with 1 or -1.
_OPERATORS: dict[str, tuple[int, Callable[[float, float], float]]] = {
    "+": (1, operator.add),
    "-": (1, operator.sub),
    "*": (2, operator.mul),
    "/": (2, operator.truediv),
    "a sign": (3, operator.mul),
    "^": (4, math.pow),
}


def evaluate(text: str, parameters: Mapping[str, float]) -> float:
    """The value of numbers and parameters joined by + - * / ^ and brackets."""
    try:
        value = _number(plain) if (plain := _NUMBER.fullmatch(text)) else _expression(text, parameters)
    except ModelError:
        raise
    except (ArithmeticError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise ModelError(f"{brief(text)} has no value that a float can hold")
    return value


def _number(match: re.Match[str]) -> float:
    value = float(match[0])
    if math.isinf(value) or (value == 0 and match[1].strip("0.")):
        raise OverflowError
    return value


def _expression(text: str, parameters: Mapping[str, float]) -> float:
    if "," in text:
        raise ModelError(f"{brief(text)} has a comma; write a number with a decimal point and no commas")
    malformed = ModelError(f"{brief(text)} is not a number, nor arithmetic with + - * / ^ and brackets")
    values: list[float] = []
    waiting: list[str] = []

    def apply(tightness: int) -> None:
        while waiting and waiting[-1] != "(" and _OPERATORS[waiting[-1]][0] >= tightness:
            right = values.pop()
            values[-1] = _OPERATORS[waiting.pop()][1](values[-1], right)

    wants_value = True
    for match in _TOKEN.finditer(text.translate(HYPHENS)):
        token = "^" if match[0] == "**" else match[0]
        if not wants_value:
            if token in _OPERATORS:
                # Programs differ on whether a^b^c groups from the left or from the right.
                if token == "^" and next((each for each in reversed(waiting) if each != "a sign"), "") == "^":
                    raise ModelError(f"{brief(text)} has a power of a power, which needs brackets")
                apply(_OPERATORS[token][0])
                waiting.append(token)
                wants_value = True
                continue
            apply(0)
            if token != ")" or not waiting:
                raise malformed
            waiting.pop()
        elif token == "(":
            waiting.append(token)
        elif token in ("+", "-"):
            values.append(float(f"{token}1"))
            waiting.append("a sign")
        elif match[1] or token in parameters:
            values.append(_number(match) if match[1] else parameters[token])
            wants_value = False
        elif NAME.fullmatch(token):
            raise ModelError(f"{brief(token)} is neither a number nor a parameter that `param` declares")
        else:
            raise malformed
    if wants_value or "(" in waiting:
        raise malformed
    apply(0)
    return values[0]
