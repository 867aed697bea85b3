"""Which models are pairs, and the names of their states."""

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

    @classmethod
    def of(cls, system: System) -> "Pair":
        """Raises `Unsupported` with the reason for any other system."""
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
        return cls(system, primary, backup)

    @property
    def goes_by_calendar(self) -> bool:
        """Whether the primary's hazards go by the system's time, and it takes over again after each repair."""
        repair = self.primary.repair
        if self.group.switch.life is not None or repair is None:
            return self.group.switch.life is None
        keeps_age = repair.kind == "minimal" or is_memoryless(self.primary.life)
        return self.group.switch_back and keeps_age and (repair.clock == "calendar" or is_memoryless(repair.time))

    def call(self, unit: Component) -> tuple[float, float, float]:
        """The chances that a call for the unit fails at the switch, fails at the start, and succeeds."""
        refused = self.group.switch.fail_on_demand
        return refused, (1 - refused) * unit.fail_to_start, (1 - refused) * (1 - unit.fail_to_start)

    @functools.cached_property
    def _names(self) -> StateNames:
        return StateNames(Wiring.of(self.group))

    def label(self, primary: str, backup: str) -> str:
        """The label of the state in which the two units have these statuses."""
        names = self._names
        status = dict(zip(names.wiring.inputs[names.wiring.top], (primary, backup), strict=True))
        counts = [
            [sum(status[node] == each for node in family) for each in names.statuses] for family in names.families
        ]
        return names.label(counts, (), ())
