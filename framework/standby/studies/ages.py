"""Components and switches as they are after the time that they have operated and waited."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from standby.base import checks
from standby.base.errors import ModelError, Unsupported
from standby.distributions.distribution import Distribution, is_memoryless
from standby.solving.modules import split
from standby.studies.arrangement import Arrangement
from standby.studies.observation import Observation, resolved
from standby.studies.pruning import is_entangled
from standby.systems.component import Component
from standby.systems.features import is_restored
from standby.systems.groups import Group, SparePool, Standby
from standby.systems.rewriting import evolved
from standby.systems.static import StaticBlock
from standby.systems.system import System, walk


class Ages:
    """The ages that an observation gives, and those that follow from it."""

    def __init__(self, state: Arrangement, seen: Observation) -> None:
        parts = state.parts
        self._state, self._seen, self._down = state, seen, state.down()
        self._operated = resolved(parts, seen, "operated", Component, "components")
        self._waited = resolved(parts, seen, "waited", Component, "components")
        self._untested = resolved(parts, seen, "untested", Component, "components")
        self._switch_ages = resolved(parts, seen, "switch_ages", Group, "groups")
        self._at_first, self._now = Arrangement(parts).operating(), state.operating()
        self._always = set(walk(parts.top, _static_children))
        # Repair can move these in and out of service any number of times.
        self._restless = {
            part for group in parts.groups if is_restored(group) for unit in group.children for part in walk(unit)
        } - self._always
        self._shared = {
            inner
            for part in parts.grouped - self._always
            if len(parts.parents[part]) > 1 and not all(isinstance(each, Group) for each in parts.parents[part])
            for inner in walk(part)
        } - self._always
        # When its block is replaced, such a group waits, and its parts can still fail and take shared spares.
        self._entangled = {
            part
            for group in parts.groups
            if group in parts.grouped and is_entangled(state, group)
            for part in walk(group)
        } - self._always
        self._unmoved = set(walk(parts.top, self._served_all_along))
        # The first failure of one of these ends its part in the system's life, so its repair is of no account.
        self._modules = set(split(parts.top).leaves)

    def components(self) -> dict[System, System]:
        for part in self._untested:
            self._check_untested(part)
        aged: dict[System, System] = {}
        for part in self._state.parts.all:
            if isinstance(part, Component) and part not in self._down:
                try:
                    aged[part] = self._aged(part)
                except ModelError as error:
                    checks.refuse(self._seen, f"for {part.name!r}, {error}")
        return aged

    def switch_lives(self) -> dict[System, Distribution]:
        lives: dict[System, Distribution] = {}
        for group in self._state.parts.groups:
            laws, calls = group.switch.laws, self._state.calls.get(group, 0)
            if not laws or group in self._down or group in self._state.dead_switches:
                continue
            law = laws[min(calls, len(laws) - 1)]
            if is_memoryless(law):
                continue
            was_renewed = calls > 0 and isinstance(group.switch.life, tuple) and group in self._now
            age = self._switch_ages.get(group, None if was_renewed else self._time_operated(group))
            if age is None:
                label = self._state.parts.labels[group]
                checks.refuse(self._seen, f"say in switch_ages how long the switch of {label!r} has worn")
            lives[group] = _after(law, age)
        return lives

    def _served_all_along(self, part: System) -> Sequence[System]:
        """What has operated for as long as `part` has, unless there is repair."""
        if not isinstance(part, Standby):
            return (part.structure,) if isinstance(part, SparePool) else part.children
        in_every_unit = set.intersection(*(set(walk(unit, _static_children)) for unit in part.units))
        return [*in_every_unit, part.primary] if part.primary in self._now else [*in_every_unit]

    def _time_operated(self, part: System) -> float | None:
        """That of a part which has done one thing all along."""
        operates = part in self._now
        may_have_moved = part in self._shared and bool(self._down) and not (operates and part in self._unmoved)
        is_steady = operates == (part in self._at_first) and part not in self._restless and not may_have_moved
        return self._seen.time * operates if is_steady or not self._seen.time else None

    def _times(self, part: Component) -> tuple[float, float]:
        """The time operated and the time waited."""
        time, steady = self._seen.time, self._time_operated(part)
        operated, waited = self._operated.get(part), self._waited.get(part)
        may_be_renewed = time and part.repair and part.repair.kind == "perfect" and part not in self._modules
        if steady is not None and not (may_be_renewed and operated is None):
            return steady if operated is None else operated, time - steady if waited is None else waited
        if operated is None and (waited is None or may_be_renewed):
            raise ModelError("say in operated how long it has operated since it was new")
        operated = max(time - (waited or 0), 0) if operated is None else operated
        return operated, max(time - operated, 0) if waited is None else waited

    def _aged(self, part: Component) -> System:
        will_wait = part not in self._now or any(
            part in some for some in (self._restless, self._shared, self._entangled)
        )
        changes: dict[str, Any] = {}
        if part in self._untested or not (is_memoryless(part.life) and is_memoryless(part.waiting_life)):
            if will_wait or not is_memoryless(part.life):
                operated, waited = self._times(part)
                changes = _worn(part, operated, waited, will_wait)
            if part in self._untested and ((resting := part.waiting_life) or part.failed_at_start):
                # With no repair in its groups, a spare that is dead acts as one that fails to start.
                lost = float(resting.cdf(operated + waited)) if resting else 0.0
                lost += (1 - lost) * part.failed_at_start
                changes["fail_to_start"] = min(lost + (1 - lost) * part.fail_to_start, 1.0)
        if part.repair and part in self._modules and changes:
            changes["repair"] = None
        elif part.repair:
            repair = part.repair
            if repair.clock == "calendar":
                repair = evolved(repair, time=_after(repair.time, self._seen.time))
            if repair.kind == "perfect" and changes:
                return self._until_renewed(
                    evolved(part, repair=repair, failed_at_start=0), changes.get("life", part.life)
                )
            changes["repair"] = repair
        if part.failed_at_start:
            # The start is past, and the observation says what came of it.
            changes["failed_at_start"] = 0
        aged: Component = evolved(part, **changes) if changes else part
        return aged

    def _until_renewed(self, part: Component, life: Distribution) -> System:
        """The aged part, and a new one as its spare. That fails to start, so its repair stands for the first."""
        if part in self._state.parts.grouped:
            raise Unsupported(
                f"{part.name!r} has aged, and a perfect repair would make it new: in a group, "
                "a component cannot have one law before its first repair and another after it"
            )
        renewed = Component(f"{part.name} once renewed", part.life, fail_to_start=1, repair=part.repair)
        return Standby(Component(f"{part.name} as it is", life), (renewed,), recovers=True, name=part.name)

    def _check_untested(self, part: Component) -> None:
        parts = self._state.parts
        is_held = any(part in self._state.holders(group) for group in parts.groups)
        if part in self._down or part in self._now or is_held:
            checks.refuse(self._seen, f"{part.name!r} is not a waiting spare, so it cannot be untested")
        if part in self._restless or not all(
            each in self._now and isinstance(each, Group) for each in parts.parents[part]
        ):
            raise Unsupported(
                f"{part.name!r} is untested, which a model can express only for a component that is itself a spare "
                "of groups that operate and have no repair"
            )


def _static_children(part: System) -> Sequence[System]:
    return part.children if isinstance(part, StaticBlock) else ()


def _worn(part: Component, operated: float, waited: float, will_wait: bool) -> dict[str, Any]:
    """The arguments that change, so that a new component's hazards are this one's from now on."""
    resting = part.waiting_life
    life = _after(part.life, operated + _age_from_waiting(part, waited))
    changes: dict[str, Any] = {} if life is part.life else {"life": life}
    if resting is None or not operated + waited:
        return changes
    if not will_wait:
        return {**changes, "standby_life": None, "dormancy": None} if changes else {}
    if part.aging == "partial" and not is_memoryless(part.life):
        # A new component would work out the age that waiting adds from its own, shifted laws.
        if (operated and part.dormancy != 1) or (part.standby_life and part.life.has_jumps):
            raise Unsupported(
                f"{part.name!r} may wait from now on, and its partial aging is counted from when it was new: "
                "a model cannot express that for a part that has operated, or whose law has jumps"
            )
        if part.dormancy:
            return changes
    if not changes and is_memoryless(resting):
        return {}
    return {**changes, "standby_life": _after(resting, operated + waited), "dormancy": None}


def _age_from_waiting(part: Component, waited: float) -> float:
    if part.aging != "partial":
        return waited if part.aging == "full" else 0.0
    if part.standby_life is None or not waited:
        return (part.dormancy or 0) * waited
    return float(part.life.ilogsf(part.standby_life.logsf(np.array([float(waited)]))[0]))


def _after(law: Distribution, age: float) -> Distribution:
    return law if not age or is_memoryless(law) else law.after(age)
