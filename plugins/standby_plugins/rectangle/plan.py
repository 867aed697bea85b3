"""A model read into the kinds of block that the method knows. Anything else is refused here."""

import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from standby import Component, Distribution, SparePool, Standby, StaticBlock, Switch, System, Unsupported
from standby.extend import Circuit
from standby_plugins.rectangle.laws import is_smooth, rate_of
from standby_plugins.rectangle.stages import Stages

_DEEPEST = 40


@attrs.frozen(eq=False)
class Static:
    circuit: Circuit
    leaves: tuple["Plan", ...]


@attrs.frozen(eq=False)
class Chain:
    """Units that run one after another."""

    units: tuple["Plan", ...]
    switch: Switch


@attrs.frozen(eq=False)
class LatePool:
    """k out of n places, with like cold spares that are called only when they are needed."""

    k: int
    # Each law among the places, and how many have it. There is only one unless k is n.
    places: tuple[tuple[Distribution, int], ...]
    spares: tuple[Component, ...]
    fail_on_demand: float
    members: tuple[Component, ...]

    @property
    def n(self) -> int:
        return sum(count for _, count in self.places)


Plan = Component | Static | Chain | LatePool | Stages


def read(system: System) -> Plan:
    return _read(system, set(), 0)


def _read(system: System, seen: set[System], depth: int) -> Plan:
    if depth > _DEEPEST:
        raise Unsupported(f"its groups are nested more than {_DEEPEST} deep")
    if type(system) is Component:
        return _claim(system, seen)
    if isinstance(system, StaticBlock):
        circuit = Circuit.of(system)
        return Static(circuit, tuple(_read(leaf, seen, depth + 1) for leaf in circuit.leaves))
    if type(system) is Standby:
        return _chain(system.units, system.switch, seen, depth)
    if type(system) is SparePool:
        return _pool(system, seen, depth)
    raise Unsupported(f"{system.label!r} is a {type(system).__name__}, a kind of part that it does not know")


def _claim(component: Component, seen: set[System]) -> Component:
    if type(component) is not Component:
        raise Unsupported(f"{component.label!r} is a {type(component).__name__}, a kind of part that it does not know")
    if component.repair is not None:
        raise Unsupported(f"{component.label!r} is repaired, and a convolution follows each unit only once")
    if component.failed_at_start:
        raise Unsupported(f"{component.label!r} may be failed at the start, and a convolution needs a density")
    if component in seen:
        raise Unsupported(
            f"{component.label!r} is shared by a group and another block, so their lives are not independent"
        )
    seen.add(component)
    return component


def _chain(units: Sequence[System], switch: Switch, seen: set[System], depth: int) -> Chain:
    plans = tuple(_read(unit, seen, depth + 1) for unit in units)
    for unit, plan in zip(units[1:], plans[1:], strict=True):
        for leaf in plan.leaves if isinstance(plan, Static) else (plan,):
            if isinstance(leaf, Component):
                _check_aging(leaf)
            else:
                _check_waiting_group(leaf, unit)
    return Chain(plans, switch)


def _check_aging(spare: Component) -> None:
    life, wait = spare.life, spare.standby_life
    if not ages(spare):
        return
    if spare.aging == "full":
        if is_smooth(life):
            return
        with np.errstate(all="ignore"):
            end = life.ilogsf(-600.0)
            if math.isfinite(end) and life.sf(end * (1 + 1e-6)) == 0:
                raise Unsupported(f"{spare.label!r} can age past the end of its life while it waits")
    elif wait is not None and life.sf(math.inf) > wait.sf(math.inf):
        raise Unsupported(f"{spare.label!r} may never fail in operation, so a long wait has no equivalent age")


def _check_waiting_group(group: Plan, spare: System) -> None:
    for plan in walk(group):
        if changed := next((each for each in _components(plan) if not stays_new(each)), None):
            raise Unsupported(
                f"the spare {spare.label!r} holds a group in which {changed.label!r} fails or ages while it waits"
            )
        if isinstance(plan, LatePool | Stages) and any(place.fail_to_start for place in plan.members):
            raise Unsupported(f"the spare {spare.label!r} holds a pool whose places may fail to start")


def _pool(pool: SparePool, seen: set[System], depth: int) -> Plan:
    places, spares, switch = pool.places, pool.spares, pool.switch
    if not spares:
        return _chain((pool.structure,), switch, seen, depth)
    k = _votes_needed(pool)
    late = k == len(places) or max(pool.thresholds) <= k
    if k == 1 and late:
        return _chain((pool.structure, *spares), switch, seen, depth)
    for unit in pool.units:
        _claim(unit, seen)
    lives = _counted([place.life for place in places])
    like_spares = len(_counted([spare.life for spare in spares])) == 1
    if Stages.takes(pool):
        return Stages.of(pool, k)
    if not late:
        raise Unsupported("it takes an early activation only if all units are alike and all rates constant")
    if len(lives) > 1 and k < len(places):
        raise Unsupported("the pool's places have unlike lives")
    if not like_spares:
        raise Unsupported("the pool's spares have unlike lives")
    if switch.laws or not all(map(stays_new, spares)):
        fault = "switch wears" if switch.laws else "spares fail or age while they wait"
        raise Unsupported(f"the pool's {fault}, which it takes only if all units are alike and all rates constant")
    return LatePool(k, lives, spares, switch.fail_on_demand, places)


def _votes_needed(pool: SparePool) -> int:
    """The k of a k-out-of-n structure."""
    circuit = Circuit.of(pool.structure)
    size, (need, inputs) = len(circuit.leaves), circuit.gates[-1]
    if len(circuit.gates) == 1 and sorted(inputs) == list(range(size)):
        return need
    if all(gate.need == len(gate.inputs) for gate in circuit.gates):
        used = {index for gate in circuit.gates for index in gate.inputs}
        if len(used) == size + len(circuit.gates) - 1:
            return size
    raise Unsupported("the pool's structure is not k-out-of-n, series or parallel")


def _counted(laws: Sequence[Distribution]) -> tuple[tuple[Distribution, int], ...]:
    """A user's law may have no hash, so like ones are found by comparing."""
    kinds: list[Distribution] = []
    for law in laws:
        if law not in kinds:
            kinds.append(law)
    return tuple((kind, laws.count(kind)) for kind in kinds)


def ages(component: Component) -> bool:
    """Whether its life in operation depends on how long it has waited."""
    if component.aging == "none" or rate_of(component.life) is not None:
        return False
    return component.aging == "full" or component.waiting_life is not None


def stays_new(component: Component) -> bool:
    return component.waiting_life is None and not ages(component)


def walk(plan: Plan) -> Iterator[Plan]:
    yield plan
    for inner in plan.leaves if isinstance(plan, Static) else plan.units if isinstance(plan, Chain) else ():
        yield from walk(inner)


def _components(plan: Plan) -> tuple[Component, ...]:
    if isinstance(plan, LatePool | Stages):
        return (*plan.members, *plan.spares)
    return (plan,) if isinstance(plan, Component) else ()
