"""The numbers and the laws of basic events."""

import math
import operator
from collections.abc import Callable
from functools import reduce
from statistics import NormalDist
from typing import Any

from standby.base.errors import ModelError
from standby.distributions.laws import Exponential, Weibull
from standby.files.open_psa.definitions import Definitions
from standby.files.open_psa.elements import Element
from standby.systems.maintenance import Inspection, Repair


def _log_normal(*given: float) -> dict[str, Any]:
    """By its mean, its error factor and that factor's level, or else by the mean and the spread of its logarithm."""
    if len(given) == 2:
        return {"law": "lognormal", "median": math.exp(given[0]), "sigma": given[1]}
    mean, factor, level = given
    sigma = math.log(factor) / NormalDist().inv_cdf(level)
    return {"law": "lognormal", "median": mean * math.exp(-sigma * sigma / 2), "sigma": sigma}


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
    "uniform-deviate": lambda low, high: (low + high) / 2,
    "normal-deviate": lambda mean, _: mean,
    "lognormal-deviate": lambda *given: (law := _log_normal(*given))["median"] * math.exp(law["sigma"] ** 2 / 2),
    "gamma-deviate": operator.mul,
    "beta-deviate": lambda a, b: a / (a + b),
}
_DEVIATES: dict[str, Callable[..., dict[str, Any]]] = {
    "uniform-deviate": lambda low, high: {"law": "uniform", "low": low, "high": high},
    "normal-deviate": lambda mean, sd: {"law": "normal", "mean": mean, "sd": sd},
    "lognormal-deviate": _log_normal,
    "gamma-deviate": lambda shape, scale: {"law": "gamma", "shape": shape, "scale": scale},
}
# Each law's arguments before the time: 1 for a rate, -1 for a duration, and 0 for a plain number.
_LAWS = {"exponential": (1,), "Weibull": (-1, 0, -1), "GLM": (0, 1, 1), "periodic-test": (1, -1, -1)}
_NEVER = Exponential(rate=0)
Scope = tuple[str, ...]


class Expressions:
    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions
        self._values: dict[int, float] = {}
        # For each deviate that stands directly for parameters of the model: their names, each with its law.
        self.deviates: dict[int, list[tuple[str, dict[str, Any]]]] = {}

    def _resolved(self, element: Element, scope: Scope) -> tuple[Element, Scope]:
        for _ in range(100):
            if element.tag != "parameter":
                return element, scope
            definition = self._definitions.find("parameter", element, scope)
            element, scope = definition.element.only, definition.scope
        return element.refuse("the parameter is defined by itself")

    def value(self, element: Element, scope: Scope, depth: int = 0) -> float:
        element, scope = self._resolved(element, scope)
        if id(element) not in self._values:
            if depth > 150:
                element.refuse("the expression is defined by itself, or is nested too deeply")
            if element.tag not in (*_FUNCTIONS, "float", "int"):
                element.refuse(f"<{element.tag[:50]}> is not supported in a number")
            given = [self.value(child, scope, depth + 1) for child in element.body]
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
            self._note_deviate(f"{name}.failed_at_start", element, scope)
            return {"life": _NEVER, "failed_at_start": self.value(element, scope)}
        if len(element.body) != len(_LAWS[element.tag]) + 1:
            element.refuse(
                f"<{element.tag}> is supported with {len(_LAWS[element.tag]) + 1} arguments, not {len(element.body)}"
            )
        *given, time = element.body
        numbers, pace = [self.value(child, scope) for child in given], self._pace(time, scope)
        fixed = None if pace else self.value(time, scope)
        try:
            found = _timed(element.tag, *_at_pace(element.tag, numbers, pace or 1.0))
        except ModelError as error:
            element.refuse(str(error))
        if pace == 1:
            parameter = "scale" if element.tag == "Weibull" else "rate"
            self._note_deviate(f"{name}.life.{parameter}", given[element.tag == "GLM"], scope)
        if fixed is None:
            return found
        if len(found) > 1:
            element.refuse(f"<{element.tag}> is supported only at the system's mission time")
        return {"life": _NEVER, "failed_at_start": found["life"].cdf(fixed)}

    def _pace(self, element: Element, scope: Scope, depth: int = 0) -> float:
        """The multiple of the mission time that an expression is, or zero if it is none."""
        element, scope = self._resolved(element, scope)
        if element.tag not in ("mul", "div") or depth > 3 or len(element.body) > 10:
            return float(element.tag == "system-mission-time")
        paces = [self._pace(child, scope, depth + 1) for child in element.body]
        if sum(map(bool, paces)) != 1 or (element.tag == "div" and not paces[0]):
            return 0.0
        given = [pace or self.value(child, scope) for pace, child in zip(paces, element.body, strict=True)]
        return _FUNCTIONS[element.tag](*given) if min(given) > 0 else element.refuse("a time must be positive")

    def _note_deviate(self, parameter: str, element: Element, scope: Scope) -> None:
        element, scope = self._resolved(element, scope)
        if element.tag in _DEVIATES:
            self.value(element, scope)
            law = _DEVIATES[element.tag](*(self.value(child, scope) for child in element.body))
            self.deviates.setdefault(id(element), []).append((parameter, law))


def _at_pace(tag: str, numbers: list[float], pace: float) -> list[float]:
    """A law's arguments, for a part whose own time runs that much faster than the mission's."""
    return [number * {1: pace, 0: 1.0, -1: 1 / pace}[power] for number, power in zip(numbers, _LAWS[tag], strict=True)]


def _timed(tag: str, *numbers: float) -> dict[str, Any]:
    if tag == "Weibull":
        return {"life": Weibull(scale=numbers[0], shape=numbers[1], location=numbers[2])}
    if tag == "GLM":
        repair = Repair(Exponential(rate=numbers[2])) if numbers[2] else None
        return {"life": Exponential(rate=numbers[1]), "failed_at_start": numbers[0], "repair": repair}
    tested = {"hidden": "all", "inspection": Inspection(*numbers[1:])} if tag == "periodic-test" else {}
    return {"life": Exponential(rate=numbers[0]), **tested}
