"""From a component's laws to the attributes of a Galileo event."""

import math
from typing import NamedTuple

from standby.base.checks import brief
from standby.base.errors import ModelError
from standby.distributions.distribution import Distribution
from standby.distributions.laws import Gamma, LogNormal, Rayleigh, Weibull
from standby.distributions.named import Located
from standby.systems.component import Component


class _Form(NamedTuple):
    """A law's attributes, and the speed of its clock. Laws with the same `family` differ only in that."""

    values: dict[str, float]
    family: tuple[str, float]
    speed: float


def attributes(component: Component, waits: bool) -> dict[str, float]:
    """Those of its life and its dormancy. Raises `ModelError` for what has none, if it can matter."""
    life = _form(component.life)
    if life is None:
        raise ModelError(f"has the law {brief(component.life)}; an event is exponential, Erlang, Weibull or log-normal")
    try:
        return {**life.values, "dorm": _dormancy(component, life)}
    except ModelError:
        if waits:
            raise
        return {**life.values, "dorm": 1.0}


def _dormancy(component: Component, life: _Form) -> float:
    factor = float(component.dormancy or 0)
    if component.standby_life is not None:
        resting = _form(component.standby_life)
        if resting is None or (resting.speed and (resting.family != life.family or not life.speed)):
            raise ModelError("has a standby_life that is not its life slowed by some factor")
        factor = resting.speed and resting.speed / life.speed
    has_memory = life.family != ("erlang", 1)
    if has_memory and component.aging != "partial" and factor != (component.aging == "full"):
        raise ModelError(f'has aging="{component.aging}", and dorm= stands for partial aging')
    return factor


def _form(law: Distribution) -> _Form | None:
    if isinstance(law, Located) and law.location:
        return None
    if type(law) is Weibull or type(law) is Rayleigh:
        scale, shape = law._scale_and_shape()
        if shape != 1:
            return _Form({"rate": scale, "shape": shape}, ("weibull", shape), 1 / scale)
    if type(law) is LogNormal:
        return _Form({"mean": math.log(law.scale), "stddev": law.sigma}, ("lognormal", law.sigma), 1 / law.scale)
    if (stages := law.erlang()) is None:
        return None
    phases, rate = stages[0] if stages[1] else 1, float(stages[1])
    if type(law) is Gamma and 1 / (short := float(f"{rate:.15g}")) == law.scale:
        rate = short
    return _Form({"lambda": rate, **({"phases": phases} if phases > 1 else {})}, ("erlang", phases), rate)
