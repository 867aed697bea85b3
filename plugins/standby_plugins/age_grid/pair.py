"""Which models are pairs that one of the two methods solves exactly, and the names of their states."""

import functools
import math

import attrs

from standby import Component, Distribution, Exponential, Standby, System, Unsupported
from standby.extend import StateNames, Wiring

CAUSES = StateNames.group_causes
NEVER = Exponential(rate=0)


def is_single(system: System) -> bool:
    """Whether it is one component that is up at first, bare or in a group with no spare."""
    if type(system) is Standby and not system.spares and system.switch.life is None:
        system = system.primary
    return type(system) is Component and not system.failed_at_start


def is_memoryless(law: Distribution) -> bool:
    stages = law.erlang()
    return stages is not None and stages[0] == 1


def is_never(law: Distribution) -> bool:
    return bool(law.sf(math.inf) == 1)


def may_last(law: Distribution) -> bool:
    return bool(law.sf(1e280) == law.sf(math.inf) > 0)


def repair_time(unit: Component) -> Distribution:
    return unit.repair.time if unit.repair else NEVER


def waiting_life(unit: Component) -> Distribution:
    return unit.waiting_life or NEVER


def when_down(unit: Component) -> str:
    """The status of a unit that has failed in operation."""
    return "in repair" if unit.repair else "failed"


@attrs.frozen(eq=False, slots=False)
class Pair:
    group: Standby
    primary: Component
    backup: Component
    # Whether every change-over starts the future afresh. If not, the primary's hazards go by the system's time.
    renews: bool

    @classmethod
    def of(cls, system: System) -> "Pair":
        """Raises `Unsupported` with the reason if neither method is exact for the system."""
        for unit in (system, *system.children):
            if isinstance(unit, Component) and unit.failed_at_start:
                raise Unsupported(f"all units must be up at first, and {unit.name!r} may be failed at the start")
        if type(system) is not Standby:
            raise Unsupported("it takes only a Standby of one primary and one spare")
        if len(system.spares) != 1:
            raise Unsupported(f"it takes one spare, and the group has {len(system.spares)}")
        primary, backup = system.units
        if type(primary) is not Component or type(backup) is not Component:
            raise Unsupported("the primary and the spare must be components, not blocks")
        if is_never(primary.life):
            raise Unsupported(f"{primary.name!r} never fails, so there is no life to lay a grid over")
        if primary.repair and not system.switch_back:
            _check_turns(system, primary, backup)
            return cls(system, primary, backup, renews=True)
        if system.switch.life is not None:
            if primary.repair:
                raise Unsupported("it takes a switch that wears only with switch_back=False")
            _check_turns(system, primary, backup)
            return cls(system, primary, backup, renews=True)
        if _goes_by_calendar(primary):
            return cls(system, primary, backup, renews=False)
        _check_renewed(primary)
        if not (is_memoryless(backup.life) and is_memoryless(waiting_life(backup))):
            raise Unsupported(
                f"with switch_back, the age of {backup.name!r} and the clocks of {primary.name!r} all depend on the "
                "history; it needs a spare with constant rates, or minimal repair on the calendar clock"
            )
        return cls(system, primary, backup, renews=True)

    @property
    def returns(self) -> bool:
        """Whether the primary takes over again after a repair."""
        return self.group.switch_back and self.primary.repair is not None

    def call(self, unit: Component) -> tuple[float, float, float]:
        """The chances that a call for the unit fails at the switch, fails at the start, and succeeds."""
        refused = self.group.switch.fail_on_demand
        return refused, (1 - refused) * unit.fail_to_start, (1 - refused) * (1 - unit.fail_to_start)

    @functools.cached_property
    def _names(self) -> StateNames:
        return StateNames(Wiring.of(self.group))

    def label(self, primary: str, backup: str, switch_dead: bool = False) -> str:
        """The label of the state in which the two units have these statuses."""
        names = self._names
        status = dict(zip(names.wiring.inputs[names.wiring.top], (primary, backup), strict=True))
        counts = [
            [sum(status[node] == each for node in family) for each in names.statuses] for family in names.families
        ]
        return names.label(counts, [names.wiring.top] * switch_dead, ())


def _goes_by_calendar(unit: Component) -> bool:
    repair = unit.repair
    if repair is None:
        return True
    keeps_age = repair.kind == "minimal" or is_memoryless(unit.life)
    return keeps_age and (repair.clock == "calendar" or is_memoryless(repair.time))


def _check_renewed(unit: Component) -> None:
    if unit.repair is None:
        return
    if unit.repair.kind == "minimal" and not is_memoryless(unit.life):
        raise Unsupported(f'the minimal repair of {unit.name!r} needs switch_back and clock="calendar"')
    if unit.repair.clock == "calendar" and not is_memoryless(unit.repair.time):
        raise Unsupported(f'the calendar clock of the repair of {unit.name!r} needs switch_back and kind="minimal"')


def _check_turns(group: Standby, primary: Component, backup: Component) -> None:
    """Units that take turns must start each turn as new, and so must the switch."""
    for unit in (primary, backup) if primary.repair else (backup,):
        if not is_never(waiting_life(unit)):
            why = "with switch_back=False" if primary.repair else "with a switch that wears"
            raise Unsupported(f"{why} a unit must be cold, and {unit.name!r} can fail while it waits")
        if unit.aging == "full" and not is_memoryless(unit.life):
            raise Unsupported(f"{unit.name!r} must start each turn as new, but under full aging its wait counts as age")
        if primary.repair:
            _check_renewed(unit)
    life = group.switch.life
    if isinstance(life, tuple) and any(law != life[-1] for law in life[1:]):
        raise Unsupported("the switch must have the same law after every change-over")
    if isinstance(life, Distribution) and not is_memoryless(life):
        raise Unsupported("a switch that wears must have a constant rate, or a list of laws so that it starts afresh")
