"""The attributes of Galileo's basic events, and the laws that they stand for."""

import math
from collections.abc import Callable, Mapping

from standby.base import limits
from standby.base.errors import suggest
from standby.distributions.distribution import Distribution
from standby.distributions.laws import Exponential, Gamma, LogNormal, Weibull
from standby.files.galileo.tree import refuse

_PROBABILITY = ("a probability from 0 to 1", lambda value: 0 <= value <= 1)
_NOT_NEGATIVE = ("zero or more", lambda value: value >= 0)
_POSITIVE = ("above zero", lambda value: value > 0)
_COUNT = ("a whole number, 1 or more", lambda value: value >= 1 and value.is_integer())
_RANGES: dict[str, tuple[str, Callable[[float], bool]]] = {
    "lambda": _NOT_NEGATIVE,
    "phases": _COUNT,
    "prob": _PROBABILITY,
    "rate": _POSITIVE,
    "shape": _POSITIVE,
    "mean": ("from -700 to 700, since it is the mean of the life's logarithm", lambda value: abs(value) <= 700),
    "stddev": _POSITIVE,
    "dorm": _NOT_NEGATIVE,
    "cov": _PROBABILITY,
    "res": _PROBABILITY,
    "interval": _NOT_NEGATIVE,
    "repl": (
        f"a whole number from 1 to {limits.PARTS:,}",
        lambda value: 1 <= value <= limits.PARTS and value.is_integer(),
    ),
    "repair": _NOT_NEGATIVE,
}
_LAWS = ({"lambda"}, {"lambda", "phases"}, {"prob"}, {"rate", "shape"}, {"mean", "stddev"})
_LAW_KEYS = frozenset().union(*_LAWS)
# The attributes that are ignored, each with the value at which that changes nothing.
IGNORED = {"interval": 0}


def check_key(key: str, line: int) -> None:
    if key not in _RANGES:
        refuse(line, f"unknown attribute {key[:70]!r}; {suggest(key, _RANGES)}")


def check_value(key: str, value: float, line: int) -> None:
    expectation, holds = _RANGES[key]
    if not holds(value):
        refuse(line, f"{key} must be {expectation}, not {value:.15g}")


def check_law(name: str, values: Mapping[str, float], line: int) -> None:
    if (keys := values.keys() & _LAW_KEYS) not in _LAWS:
        given = " and ".join(f"{key}=" for key in sorted(keys)) or "none"
        choices = "lambda= (with phases= if Erlang), prob=, rate= and shape= (Weibull), or mean= and stddev="
        refuse(line, f"the event {name!r} needs one law: {choices}; it has {given}")


def law_of(values: Mapping[str, float], speed: float = 1.0) -> Distribution:
    """An event's life, on a clock that runs at `speed`."""
    if "prob" in values or speed * values.get("lambda", 1) == 0:
        return Exponential(rate=0)
    if "shape" in values:
        return Weibull(scale=values["rate"] / speed, shape=values["shape"])
    if "stddev" in values:
        return LogNormal(median=math.exp(values["mean"]) / speed, sigma=values["stddev"])
    rate, phases = speed * values["lambda"], int(values.get("phases", 1))
    return Exponential(rate=rate) if phases == 1 else Gamma(shape=phases, scale=1 / rate)
