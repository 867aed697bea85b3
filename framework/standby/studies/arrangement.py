"""Who has failed for good, and which unit holds which place."""

from collections.abc import Iterator

import attrs

from standby.base.errors import Unsupported
from standby.studies.editing import Parts
from standby.systems.component import Component
from standby.systems.groups import Group, SparePool, Standby
from standby.systems.static import StaticBlock
from standby.systems.system import System, walk
from standby.systems.wiring import Circuit

Place = tuple[Group, System]


def places(group: Group) -> tuple[System, ...]:
    """A place goes by the unit that starts in it."""
    return group.places if isinstance(group, SparePool) else (group.primary,)


@attrs.frozen(eq=False)
class Arrangement:
    """A state of a model, without its ages. A place whose unit is down is empty."""

    parts: Parts
    failed: frozenset[System] = frozenset()
    # The places that another unit has taken over.
    taken: dict[Place, System] = attrs.Factory(dict)
    dead_switches: frozenset[System] = frozenset()
    calls: dict[System, int] = attrs.Factory(dict)

    def holders(self, group: Group) -> list[System]:
        return [self.taken.get((group, place), place) for place in places(group)]

    def down(self) -> set[System]:
        found = set(self.failed)
        for part in self.parts.all:
            if isinstance(part, StaticBlock):
                up = [child not in found for child in part.children]
                stands = all(up) or part.works(up)
            elif isinstance(part, Group):
                up = [unit not in found for unit in self.holders(part)]
                stands = all(up) or (isinstance(part, SparePool) and Circuit.of(part.structure).works(up))
            else:
                continue
            if not stands:
                found.add(part)
        return found

    def operating(self) -> set[System]:
        down = self.down()

        def running(part: System) -> list[System]:
            if isinstance(part, Group):
                return [] if part in down else [unit for unit in self.holders(part) if unit not in down]
            return list(part.children)

        return set(walk(self.parts.top, running))

    def candidates(self, group: Group, down: set[System]) -> list[System]:
        held = {unit for each in self.parts.groups for unit in self.holders(each)}
        return [unit for unit in group.units if unit not in down and unit not in held]

    def threshold(self, group: Group) -> int:
        """With fewer working places than this, a failure calls a spare."""
        levels = (1,) if isinstance(group, Standby) else group.thresholds
        return levels[min(self.calls.get(group, 0), len(levels) - 1)]


def after_failure(parts: Parts, failed: frozenset[System]) -> Iterator[tuple[float, Arrangement]]:
    """Each way in which the calls can end when those parts fail at time zero, with its chance."""
    pending: list[tuple[float, Arrangement, frozenset[Place]]] = [(1.0, Arrangement(parts, failed), frozenset())]
    while pending:
        chance, state, given_up = pending.pop()
        down = state.down()
        # The groups are listed inner ones first, which is the order of their calls.
        vacancies = (
            (group, place)
            for group in parts.groups
            for place, unit in zip(places(group), state.holders(group), strict=True)
            if unit in down and group not in state.failed and (group, place) not in given_up
        )
        if (vacancy := next(vacancies, None)) is None:
            yield chance, state
            continue
        for share, outcome, is_filled in _call(state, vacancy, down):
            if share:
                pending.append((chance * share, outcome, given_up if is_filled else given_up | {vacancy}))


def _call(state: Arrangement, vacancy: Place, down: set[System]) -> Iterator[tuple[float, Arrangement, bool]]:
    group = vacancy[0]
    working = sum(unit not in down for unit in state.holders(group))
    candidates = state.candidates(group, down)
    if not candidates or group in state.dead_switches or (group not in down and working >= state.threshold(group)):
        yield 1.0, state, False
        return
    yield group.switch.fail_on_demand, attrs.evolve(state, dead_switches=state.dead_switches | {group}), False
    chance = 1 - group.switch.fail_on_demand
    # While its call is under way the group counts as down, but what holds it still runs the rest.
    running = Arrangement(state.parts).operating()
    for unit in candidates:
        idle = [part for part in walk(unit) if isinstance(part, Component) and part not in running | down]
        risky = [part for part in idle if part.fail_to_start]
        if risky and (risky[0] is not unit or risky[0].repair):
            raise Unsupported(f"{risky[0].label!r} may fail to start at once, in a block or with a repair to follow")
        risk = risky[0].fail_to_start if risky else 0
        calls = {**state.calls, group: state.calls.get(group, 0) + 1}
        yield chance * (1 - risk), attrs.evolve(state, taken={**state.taken, vacancy: unit}, calls=calls), True
        chance, state = chance * risk, attrs.evolve(state, failed=state.failed | {unit})
        if not chance:
            return
    yield chance, state, False
