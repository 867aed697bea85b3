"""How a component's laws become rates of a Markov chain.

An Erlang law becomes a row of exponential stages, and any other law a rate that is read at the system's time.
Each reading is exact only as long as certain changes never happen to the component.
"""

import enum
from collections.abc import Iterator
from fractions import Fraction

import attrs

from standby.base.errors import Unsupported
from standby.distributions.distribution import Distribution
from standby.systems.component import Component
from standby.systems.groups import Group
from standby.systems.hashing import hashable
from standby.systems.maintenance import Repair

_MOST_STAGES = 250


class Change(enum.Enum):
    START = "it starts after a wait"
    PAUSE = "it waits after it has operated"
    BREAK = "its repair starts at a random time"
    RESUME = "it operates after a repair"
    RESTOCK = "it waits after a repair"
    BLOCK = "a rule can block it"
    IDLE = "it does not age in a queue, or while its failure is hidden"
    HASTEN = "the load changes its speed"


_AFTER_REPAIR = frozenset({Change.RESUME, Change.RESTOCK})
_NONE: frozenset[Change] = frozenset()


class Misread(Exception):
    """A change has happened that the chosen reading of a component's laws does not allow."""

    def __init__(self, node: int, change: Change) -> None:
        self.node, self.change = node, change


@attrs.frozen
class Clock:
    """`stages` steps at a constant `rate`, or one step at the hazard of `law` at the system's time."""

    law: Distribution = attrs.field(eq=False)
    stages: int = 1
    rate: Fraction | None = None
    # Whether the hazard is read instead at the time since the clock started, which a Markov chain cannot do.
    has_age: bool = False


@attrs.frozen
class Reading:
    operating: Clock
    waiting: Clock | None
    repair: Clock | None
    # Whether the stages passed while waiting are stages of the operating life.
    shares_stages: bool
    forbidden: frozenset[Change]


def staged(law: Distribution) -> Clock | None:
    found = law.erlang()
    return Clock(law, *found) if found and found[0] <= _MOST_STAGES else None


def switch_repair(group: Group, name: str, with_ages: bool) -> Clock:
    for clock, forbidden in _repair_clocks(group.switch.repair, with_ages):
        if clock and not forbidden:
            return clock
    raise Unsupported(
        f"the repair of the switch of {name!r} depends on its history and not on the system's time alone, "
        f"since {Change.BREAK.value}"
    )


def reading(component: Component, seen: set[Change], with_ages: bool = False) -> Reading:
    """The best reading that is exact for a component to which the changes in `seen` happen."""
    readings = list(_readings(component, with_ages))
    for candidate in readings:
        if not candidate.forbidden & seen:
            return candidate
    change = next(change for change in Change if change in readings[-1].forbidden & seen)
    if with_ages:
        raise Unsupported(f"the clock of {component.name!r} does not always run from age zero, since {change.value}")
    raise Unsupported(
        f"a hazard of {component.name!r} depends on its history and not on the system's time alone, "
        f"since {change.value}"
    )


def _readings(component: Component, with_ages: bool) -> Iterator[Reading]:
    for repair, by_repair in _repair_clocks(component.repair, with_ages):
        for operating, waiting, shares, by_life in (_aged_clocks if with_ages else _life_clocks)(component):
            # A unit that never starts when called can still get from a wait to work, by way of a repair.
            if component.fail_to_start == 1 and Change.START in by_life:
                by_life |= {Change.RESUME}
            if operating.rate is None or (waiting and waiting.rate is None):
                by_life |= {Change.BLOCK, Change.IDLE, Change.HASTEN}
                if component.recharges and not operating.has_age:
                    by_life |= {Change.PAUSE, Change.RESTOCK}
                elif operating.has_age:
                    by_life -= {Change.IDLE}
            elif waiting and waiting.stages > 1 and shares is False:
                by_life |= {Change.HASTEN}
            yield Reading(operating, waiting, repair, shares, by_repair | by_life)


def _repair_clocks(repair: Repair | None, with_ages: bool) -> Iterator[tuple[Clock | None, frozenset[Change]]]:
    if repair is None:
        yield None, _NONE
        return
    clock, fresh = staged(repair.time), repair.clock == "fresh"
    if clock and (fresh or clock.stages == 1):
        yield clock, _NONE
    elif fresh and with_ages:
        yield Clock(repair.time, has_age=True), _NONE
    else:
        yield Clock(repair.time), frozenset({Change.BREAK}) if fresh else _NONE


def _life_clocks(component: Component) -> Iterator[tuple[Clock, Clock | None, bool, frozenset[Change]]]:
    life, resting, aging = component.life, component.waiting_life, component.aging
    renewed = _is_renewed(component)
    hot = hashable(resting) == hashable(life) and aging != "none"
    # A minimal repair ages a unit with no risk, which stages cannot do. A perfect one resets its age.
    by_stages, by_time = (_NONE, _AFTER_REPAIR) if renewed else (_AFTER_REPAIR, _NONE)
    lives = []
    if (clock := staged(life)) and clock.stages == 1:
        lives.append((clock, _NONE))
    else:
        if clock and resting and (hot or (component.dormancy and aging == "partial")):
            yield clock, staged(resting), True, by_stages | (_NONE if hot else {Change.PAUSE})
        if clock:
            frozen = aging == "none" or (aging == "partial" and resting is None)
            lives.append((clock, by_stages | (_NONE if frozen else {Change.START})))
        lives.append((Clock(life), by_time | (_NONE if hot or aging == "full" else {Change.START})))
    for operating, by_life in lives:
        for waiting, by_rest in _waiting_clocks(resting, renewed):
            yield operating, waiting, False, by_life | by_rest


def _aged_clocks(component: Component) -> Iterator[tuple[Clock, Clock | None, bool, frozenset[Change]]]:
    """Stages if they serve, and else a life that keeps its own age, from a start as new."""
    for found in _life_clocks(component):
        if found[0].rate is not None and (found[1] is None or found[1].rate is not None):
            yield found
    resting = component.waiting_life
    waiting = staged(resting) if resting else None
    if resting and (waiting is None or waiting.stages > 1):
        raise Unsupported(f"{component.name!r} wears while it waits")
    if (stages := staged(component.life)) is None or stages.stages > 1:
        frozen = component.aging == "none" or (component.aging == "partial" and resting is None)
        forbidden = (_NONE if frozen else {Change.START}) | (_NONE if component.recharges else {Change.PAUSE})
        clock = Clock(component.life, has_age=True)
        yield clock, waiting, False, frozenset(forbidden | (_NONE if _is_renewed(component) else _AFTER_REPAIR))


def _is_renewed(component: Component) -> bool:
    return component.repair.kind == "perfect" if component.repair else component.is_restored


def _waiting_clocks(law: Distribution | None, renewed: bool) -> Iterator[tuple[Clock | None, frozenset[Change]]]:
    clock = staged(law) if law else None
    if law is None or (clock and clock.stages == 1):
        yield clock, _NONE
        return
    if clock:
        yield clock, frozenset({Change.PAUSE} if renewed else {Change.PAUSE, Change.RESTOCK})
    yield Clock(law), frozenset({Change.PAUSE, Change.RESTOCK}) if renewed else _NONE
