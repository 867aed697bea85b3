"""The numbers and the laws of basic events."""

import itertools
import math
import operator
from collections.abc import Callable, Container
from functools import reduce
from typing import Any, NamedTuple

from standby.base.errors import ModelError
from standby.distributions.laws import Exponential, Weibull
from standby.files.open_psa.definitions import Definitions
from standby.files.open_psa.deviates import DEVIATES, Law, scaled
from standby.files.open_psa.elements import Element
from standby.systems.maintenance import Inspection, Repair


def _folded(step: Callable[[float, float], float]) -> Callable[..., float]:
    return lambda first, *rest: reduce(step, rest, first)


# A random deviate stands for its mean.
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: _folded(getattr(operator, name)) for name in ("add", "sub", "mul")},
    **{
        name: getattr(math, name)
        for name in ("exp", "log", "log10", "sqrt", "pow", "floor", "ceil", "sin", "cos", "tan")
    },
    "div": _folded(operator.truediv),
    "min": _folded(min),
    "max": _folded(max),
    "neg": operator.neg,
    "abs": abs,
    "pi": lambda: math.pi,
    "mean": lambda *values: sum(values) / len(values),
    **{tag: deviate.mean for tag, deviate in DEVIATES.items()},
}
# Each law's arguments before the time: the component's parameter, if a deviate can stand for it, and then 1 for a rate,
# -1 for a duration, or 0 for a plain number.
_LAWS = {
    "exponential": (("life.rate", 1),),
    "Weibull": (("life.scale", -1), ("life.shape", 0), (None, -1)),
    "GLM": (("failed_at_start", 0), ("life.rate", 1), ("repair.time.rate", 1)),
    "periodic-test": (("life.rate", 1), (None, -1), (None, -1)),
}
_OTHER_UNITS = ("years", "years-1", "fit")
_NEVER = Exponential(rate=0)
# A product is searched for its factors only so far, since shared parameters could make that exponential.
_DEEPEST_PRODUCT, _WIDEST_PRODUCT = 3, 10
Scope = tuple[str, ...]


class _Multiple(NamedTuple):
    factor: float
    element: Element
    scope: Scope


class Expressions:
    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions
        self._values: dict[int, float] = {}
        # For each expression, the first two random deviates in it.
        self._random: dict[int, dict[int, Element]] = {}
        # The deviates that some number has only the mean of, with the name of the event or group that it belongs to.
        self.averaged: list[tuple[str, Element]] = []
        # For each deviate that stands directly for parameters of the model: each one's owner, name and law.
        self.deviates: dict[int, list[tuple[str, str, Law]]] = {}

    def _resolved(self, element: Element, scope: Scope) -> tuple[Element, Scope]:
        for _ in range(100):
            if element.tag != "parameter":
                return element, scope
            definition = self._definitions.find("parameter", element, scope)
            element, scope = definition.element.only, definition.scope
            # Taking the unit out makes it warn once.
            if (unit := definition.element.attributes.pop("unit", "")) in _OTHER_UNITS:
                definition.element.warn(f"the unit {unit!r} is not converted: every time is taken to be in hours")
        return element.refuse("the parameter is defined by itself")

    def _value(self, element: Element, scope: Scope, depth: int = 0) -> float:
        element, scope = self._resolved(element, scope)
        if id(element) not in self._values:
            if depth > 150:
                element.refuse("the expression is defined by itself, or is nested too deeply")
            if element.tag not in (*_FUNCTIONS, "float", "int"):
                element.refuse(f"<{element.tag[:50]}> is not supported in a number")
            given = [self._value(child, scope, depth + 1) for child in _operands(element)]
            within = {id(element): element} if element.tag in DEVIATES else {}
            for child in _operands(element):
                within |= self._random[id(self._resolved(child, scope)[0])]
            self._random[id(element)] = dict(itertools.islice(within.items(), 2))
            try:
                found = float(
                    element.need("value") if element.tag in ("float", "int") else _FUNCTIONS[element.tag](*given)
                )
            except ModelError:
                raise
            except (ArithmeticError, TypeError, ValueError) as error:
                element.refuse(f"<{element.tag}> has no value: {error}")
            self._values[id(element)] = found if math.isfinite(found) else element.refuse("the number is not finite")
        return self._values[id(element)]

    def arguments(self, name: str, element: Element, scope: Scope) -> dict[str, Any]:
        """Those of the component with this probability."""
        element, scope = self._resolved(element, scope)
        if element.tag not in _LAWS:
            return {"life": _NEVER, "failed_at_start": self.number(element, scope, name, "failed_at_start")}
        if len(element.body) != len(_LAWS[element.tag]) + 1:
            element.refuse(
                f"<{element.tag}> is supported with {len(_LAWS[element.tag]) + 1} arguments, not {len(element.body)}"
            )
        *given, time = element.body
        # A part's own time may run some times as fast as the mission's.
        running = self._multiple(time, scope, ["system-mission-time"])
        pace, fixed = (running.factor, None) if running else (1.0, self.number(time, scope, name))
        numbers = [
            self.number(child, scope, name, parameter if running else None, pace if power > 0 else (1 / pace) ** -power)
            for child, (parameter, power) in zip(given, _LAWS[element.tag], strict=True)
        ]
        try:
            found = _timed(element.tag, *numbers)
        except ModelError as error:
            element.refuse(str(error))
        if fixed is None:
            return found
        if len(found) > 1:
            element.refuse(f"<{element.tag}> is supported only at the system's mission time")
        return {"life": _NEVER, "failed_at_start": found["life"].cdf(fixed)}

    def _multiple(self, element: Element, scope: Scope, tags: Container[str], depth: int = 0) -> _Multiple | None:
        """An expression as a constant times one element with such a tag, if it is that."""
        element, scope = self._resolved(element, scope)
        if element.tag not in ("mul", "div") or depth > _DEEPEST_PRODUCT or len(element.body) > _WIDEST_PRODUCT:
            return _Multiple(1.0, element, scope) if element.tag in tags else None
        inner = [self._multiple(child, scope, tags, depth + 1) for child in element.body]
        if len(found := [each for each in inner if each]) != 1 or (element.tag == "div" and not inner[0]):
            return None
        given = [
            own.factor if own else self._value(child, scope) for own, child in zip(inner, element.body, strict=True)
        ]
        return found[0]._replace(factor=_FUNCTIONS[element.tag](*given)) if min(given) > 0 else None

    def number(self, element: Element, scope: Scope, owner: str, parameter: str | None = None, by: float = 1) -> float:
        """Its value times `by`. If that is a multiple of a deviate, the owner's `parameter` gets the law of that."""
        value, within = by * self._value(element, scope), self._random[id(self._resolved(element, scope)[0])]
        if parameter and len(within) == 1 and (multiple := self._multiple(element, scope, DEVIATES)):
            factor, deviate, scope = multiple
            law = DEVIATES[deviate.tag].law(*(self._value(child, scope) for child in _operands(deviate)))
            uses, law = self.deviates.setdefault(id(deviate), []), scaled(law, by * factor)
            # Parameters can share a draw only if they have one law.
            if not uses or uses[0][2] == law:
                uses.append((owner, parameter, law))
                return value
        self.averaged += [(owner, deviate) for deviate in within.values()]
        return value


def _operands(element: Element) -> list[Element]:
    is_histogram = element.tag == "histogram"
    return [each for child in element.body for each in (child.body if is_histogram and child.tag == "bin" else [child])]


def _timed(tag: str, *numbers: float) -> dict[str, Any]:
    if tag == "Weibull":
        return {"life": Weibull(scale=numbers[0], shape=numbers[1], location=numbers[2])}
    if tag == "GLM":
        repair = Repair(Exponential(rate=numbers[2])) if numbers[2] else None
        return {"life": Exponential(rate=numbers[1]), "failed_at_start": numbers[0], "repair": repair}
    tested = {"hidden": "all", "inspection": Inspection(*numbers[1:])} if tag == "periodic-test" else {}
    return {"life": Exponential(rate=numbers[0]), **tested}
