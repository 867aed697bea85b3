"""What is known of a law's shape, and its curves as logarithms."""

import math
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from standby import Distribution, Exponential, Gamma, LogNormal, Mixture, Normal, Rayleigh, Used, Weibull
from standby.extend import Array
from standby_plugins.rectangle.logs import NEGLIGIBLE, complement, zero_if_undefined

_NAMED = (Exponential, Gamma, LogNormal, Normal, Rayleigh, Weibull)
_FAINTEST = 1e-291
# Past this shape, the terms of a gamma law's density cancel too many digits.
_MOST_PLAIN_SHAPE = 30

Formula = Callable[[Array], Array]


def mixed_in(law: Distribution) -> list[Distribution]:
    return [part for each in law.laws for part in mixed_in(each)] if type(law) is Mixture else [law]


def is_smooth(law: Distribution) -> bool:
    """Whether it is made of laws with one peak and no kink, so that nothing in it can hide between two points."""
    parts: list[Any] = mixed_in(law)
    new = (part.life if type(part) is Used else part for part in parts)
    return all(type(law) in _NAMED and not getattr(law, "location", 0) for law in new)


def law_key(law: Distribution) -> Hashable:
    """A user's law may have no hash."""
    return law if type(law) in _NAMED else id(law)


def rate_of(law: Distribution | None) -> float | None:
    """The failure rate of a law, if it is constant. No law has the rate 0."""
    stages = (1, 0) if law is None else law.erlang()
    return float(stages[1]) if stages and stages[0] == 1 else None


def law_logs(law: Distribution, t: Array) -> list[Array]:
    """The chances of lasting and of failing, and the density per unit of log-time."""
    lasts = log_survival(law, t)
    fails = complement(lasts)
    # A hazard that is found by differences needs room on both sides, and laws end at 1e300.
    t = np.minimum(t, 1e299)
    if is_smooth(law) or not law.has_exact_hazard:
        return [lasts, fails, zero_if_undefined(lasts + np.log(t * law.hazard(t)))]
    # A law's own hazard may be unknown where a chance is about to underflow, so that chance stands in.
    density = np.minimum(lasts, fails)
    if (known := density > np.log(_FAINTEST)).any():
        density[known] = lasts[known] + np.log(t[known] * law.hazard(t[known]))
    return [lasts, fails, zero_if_undefined(density)]


def closed_forms(law: Distribution, scale: float) -> tuple[Formula | None, Formula | None]:
    """Its chance of lasting and its density, as `law_logs` has them, where they are plain in x = log(t / scale)."""
    if type(law) is Exponential and law.rate and not law.location:
        return _power_forms(1.0, -math.log(law.rate) - math.log(scale))
    if type(law) is Weibull and not law.location:
        return _power_forms(law.shape, math.log(law.scale) - math.log(scale))
    if type(law) is LogNormal and not law.location:
        centre, height = math.log(law.scale) - math.log(scale), -math.log(law.sigma * math.sqrt(2 * math.pi))
        return None, lambda x: height - np.square(x - centre) * (0.5 / law.sigma**2)
    if type(law) is Gamma and not law.location and law.shape < _MOST_PLAIN_SHAPE:
        centre, height = math.log(law.scale) - math.log(scale), -math.lgamma(law.shape)
        return None, lambda x: (height + law.shape * (z := x - centre)) - _exp(z)
    return None, None


def _power_forms(shape: float, centre: float) -> tuple[Formula, Formula]:
    return lambda x: -_exp(shape * (x - centre)), lambda x: ((z := shape * (x - centre)) + math.log(shape)) - _exp(z)


def _exp(logs: Array) -> Array:
    """`exp` is slow where it underflows."""
    return np.asarray(np.exp(logs.clip(NEGLIGIBLE, math.inf)))


def log_survival(law: Distribution, t: Array) -> Array:
    return np.minimum(zero_if_undefined(np.asarray(law.logsf(t), dtype=float)), 0.0)


def log_survival_from(law: Distribution, age: Array, more: Array) -> Array:
    """The log of the chance of lasting `more`, at `age`."""
    before = log_survival(law, age)
    logs = np.minimum(zero_if_undefined(log_survival(law, age + more) - before), 0.0)
    # Where the difference cancels, the hazard hardly changes.
    if (close := np.flatnonzero((logs > 1e-5 * before) & (more < 1e-5 * age))).size:
        logs[close] = -more[close] * law.hazard(age[close] + more[close] / 2)
    return zero_if_undefined(logs)
