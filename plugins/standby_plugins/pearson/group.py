"""A model as the method sees it: k out of n like units, and the spares that follow them."""

import math
from typing import NamedTuple

from standby import Component, Distribution, KOutOfN, Parallel, Series, SparePool, Standby, Switch, System, Unsupported
from standby_plugins.pearson.moments import Moments


class Spare(NamedTuple):
    life: Distribution
    moments: Moments
    chance_of_running: float


class Group(NamedTuple):
    k: int
    n: int
    unit: Component
    moments: Moments
    spares: list[Spare]

    @classmethod
    def of(cls, system: System) -> "Group":
        """Raises `Unsupported` for a model that is not such a group."""
        spares: list[Spare] = []
        if type(system) is Standby:
            k, units = 1, [_component(system.primary)]
            spares = _spares(system.spares, system.switch)
        elif type(system) is SparePool:
            k, units = _vote(system.structure)
            if len(system.spares) > 1 and k > 1:
                raise Unsupported(f"there are {len(system.spares)} spares, and the method takes one unless k is 1")
            if any(threshold > k for threshold in system.thresholds[: len(system.spares)]):
                raise Unsupported("a spare is put in before the structure needs it")
            spares = _spares(system.spares, system.switch)
        else:
            k, units = _vote(system)
        return cls(k, len(units), units[0], _moments(units[0]), spares)


def _vote(structure: System) -> tuple[int, list[Component]]:
    """How many of the structure's like units must work, and the units."""
    if type(structure) is Component:
        return 1, [_component(structure)]
    if type(structure) is KOutOfN:
        k, parts = structure.k, structure.parts
    elif type(structure) is Series:
        k, parts = len(structure.parts), structure.parts
    elif type(structure) is Parallel:
        k, parts = 1, structure.parts
    else:
        raise Unsupported(f"{structure.label!r} is not a k-out-of-n, series or parallel block")
    first, *others = units = [_component(part) for part in parts]
    if len(structure.children) < len(units):
        raise Unsupported(f"{structure.label!r} lists a part more than once")
    for other in others:
        if other.life is not first.life and other.life != first.life:
            raise Unsupported(f"{first.name!r} and {other.name!r} have different laws, and the method takes like units")
    return k, units


def _spares(parts: tuple[System, ...], switch: Switch) -> list[Spare]:
    if parts and not all(map(_never_fails, switch.laws)):
        raise Unsupported("the switch wears")
    spares = []
    tried = 1 - switch.fail_on_demand
    for spare in map(_component, parts):
        if not spare.is_cold:
            raise Unsupported(f"the spare {spare.name!r} is not cold: it fails or ages while it waits")
        starts = 1 - spare.fail_to_start
        spares.append(Spare(spare.life, _moments(spare), tried * starts))
        # The next spare is tried in the same call if this one fails to start, and else after a new demand.
        tried *= 1 - starts * switch.fail_on_demand
    return spares


def _component(part: System) -> Component:
    if type(part) is not Component:
        raise Unsupported(f"{part.label!r} is not a plain component, and the method takes one group of those")
    if part.repair is not None:
        raise Unsupported(f"{part.name!r} is repaired")
    if part.failed_at_start:
        raise Unsupported(f"{part.name!r} may be failed at the start")
    return part


def _moments(part: Component) -> Moments:
    moments = Moments.of_law(part.life)
    if moments is None:
        raise Unsupported(f"the first four moments of the life of {part.name!r} are not all finite")
    if not (moments.is_possible and moments.is_in_range):
        raise Unsupported(f"the moments of the life of {part.name!r} are too extreme for a Pearson curve")
    return moments


def _never_fails(law: Distribution) -> bool:
    return bool(law.cdf(math.inf) == 0)
