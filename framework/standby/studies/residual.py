"""How much life is left to a system that has been observed."""

import functools
from collections.abc import Iterable
from typing import Any

import attrs

from standby.base import checks
from standby.base.errors import ModelError, Unsupported, listing
from standby.base.table import Table
from standby.distributions.distribution import exact, is_memoryless
from standby.metrics.life import MTTF, DesignLife, Reliability, Unreliability
from standby.metrics.points import frozen_points
from standby.solving.solve import as_system
from standby.solving.solver import Metric, Solver
from standby.studies.ages import Ages
from standby.studies.arrangement import Arrangement
from standby.studies.asking import Asker
from standby.studies.editing import Parts
from standby.studies.observation import Observation, arrangement, resolved, taken
from standby.studies.pruning import pruned
from standby.studies.study import Study
from standby.studies.under_repair import check_repairs, with_repairs_under_way
from standby.systems.component import Component
from standby.systems.features import dynamic_rules
from standby.systems.groups import Group
from standby.systems.maintenance import Inspection
from standby.systems.rewriting import edited, evolved
from standby.systems.system import System, walk

# The features under which the state that an observation gives is all that the future depends on.
_KNOWN = {
    "failed_at_start",
    "crew",
    "hidden",
    "inspection",
    "recharges",
    "recovers",
    "switch_inspection",
    "switch_repair",
}


def remaining(system: System, observation: Observation) -> System:
    """A model whose life is what is left to the observed system. Its time zero is the time of the observation.

    It is exact. Raises `Unsupported` for a state that no model can start from.
    """
    if not isinstance(observation, Observation):
        raise ModelError(f"the observation must be an Observation, not {checks.brief(observation)}")
    parts = Parts(as_system(system))
    _check_rules(parts)
    if broken := _under_repair(parts, observation):
        return _with_repairs(parts, observation, broken)
    state = arrangement(parts, observation)
    if system in state.down():
        checks.refuse(observation, "the system is already down")
    _check_losses(state)
    ages = Ages(state, observation)
    model = pruned(state, ages.components(), ages.switch_lives())
    assert model is not None
    return _with_tests_from(model, observation.time)


def _check_rules(parts: Parts) -> None:
    if rules := [where for feature, where in dynamic_rules(parts.top).items() if feature not in _KNOWN]:
        raise Unsupported(
            f"{rules[0]}, and under such rules the life that is left depends on the order of past failures "
            "and on the times for which parts were blocked, which an observation does not give"
        )
    for part in parts.all:
        laws: tuple[Any, ...] = (part.life, part.waiting_life) if isinstance(part, Component) else ()
        laws = part.switch.laws if isinstance(part, Group) and part.switch.is_restored else laws
        renews = any(effect.feature not in ("failed_at_start", "crew") for effect in part._effects)
        if renews and not all(map(is_memoryless, laws)):
            raise Unsupported(
                f"{parts.labels[part]!r} wears, and is tested, recharged or repaired unseen: "
                "a model cannot give it one law until then and another afterwards"
            )


def _check_losses(state: Arrangement) -> None:
    """What is down is left out of the new model, so it must be down for good."""
    parts, down = state.parts, state.down()
    recovering = {inner for group in parts.groups if group.recovers for inner in walk(group)}
    for part in parts.all:
        if isinstance(part, Component):
            comes_back = part in down and (part.inspection or (part.repair and part in recovering))
        elif isinstance(part, Group):
            comes_back = (part in down and part.recovers) or (part in state.dead_switches and part.switch.is_restored)
        else:
            continue
        if comes_back:
            raise Unsupported(
                f"what has failed of {parts.labels[part]!r} can be restored, so it is not down for good; "
                "a component whose failure is known goes in in_repair"
            )


def _with_tests_from(model: System, time: float) -> System:
    """Tests keep their dates. One at the time of the observation has just been done."""

    def edit(part: Any) -> Any:
        owner: Any = getattr(part, "switch", part)
        test = owner.inspection
        ahead = exact(test.start) - exact(time)
        first = float(ahead if ahead > 0 else ahead % exact(test.interval) or test.interval)
        changed = evolved(owner, inspection=Inspection(test.interval, first))
        return changed if owner is part else evolved(part, switch=changed)

    tested = (part for part in walk(model) if getattr(getattr(part, "switch", part), "inspection", None))
    return edited(model, dict.fromkeys(tested, edit)) if time else model


def _under_repair(parts: Parts, observation: Observation) -> list[Component]:
    broken = list(resolved(parts, observation, "in_repair", Component, "components"))
    if unrepaired := next((part for part in broken if not part.repair), None):
        checks.refuse(observation, f"{unrepaired.name!r} has no repair; list it as failed")
    return broken


def _with_repairs(parts: Parts, observation: Observation, broken: list[Component]) -> System:
    check_repairs(parts, broken)
    held = {place: spare for (_, place), spare in taken(parts, observation).items()}
    stand_ins = {place.label: spare.label for place, spare in held.items() if place in broken}
    others = {parts.labels[spare]: parts.labels[place] for place, spare in held.items() if place not in broken}
    names = [part.name for part in broken]
    if both := next((part for part in resolved(parts, observation, "failed", System, "parts") if part in broken), None):
        checks.refuse(observation, f"{both.name!r} cannot be both under repair and down for good")
    # It comes back as new, so its past does not count.
    ages = {**observation.operated, **dict.fromkeys(names, 0)}
    rest = remaining(parts.top, attrs.evolve(observation, in_repair=(), operated=ages, in_service=others))
    kept = Parts(rest).named
    if gone := next((name for name in (*names, *stand_ins.values()) if name not in kept), None):
        raise Unsupported(f"{gone!r} is in a block that is down for good, so leave it out of the observation")
    return with_repairs_under_way(rest, names, stand_ins)


def life_left(
    system: System,
    observation: Observation,
    times: float | Iterable[float] = (),
    *,
    solver: str | Solver = "auto",
    **options: Any,
) -> Study:
    """The observed system's mean residual life, its B10 and median, and its chance of lasting `times` longer."""
    model, asker, ahead = remaining(system, observation), Asker.of(system, solver, options), frozen_points(times)
    metrics: list[Metric] = [MTTF(), DesignLife((0.9, 0.5))]
    metrics += [] if ahead == () else [Reliability(ahead), Unreliability(ahead)]
    mean, *others = asker.many(model, metrics)
    estimates = [attrs.evolve(mean, metric="MeanResidualLife"), *others]
    rows = [row for estimate in estimates for row in estimate._records()[1]]
    notes = [f"Times count from the observation, at {observation.time:.12g}.", *_assumptions(system, observation)]
    return _LifeLeft(tuple(rows[0]), rows, (*notes, *asker.notes(rows)))


class _LifeLeft(Study):
    def _table(self) -> Table:
        """A file's mission times count from the start, so each heading says that these do not."""
        rows = [{**row, "metric": f"{row['metric']} from the observation"} for row in self.rows]
        return Study(self.columns, rows, self.notes)._table()


def _assumptions(system: System, observation: Observation) -> list[str]:
    """What may have failed unseen, and is taken to be sound."""
    parts = Parts(system)
    named = functools.partial(resolved, parts, observation, kind=System, what="parts")
    failed = frozenset([*named("failed"), *named("in_repair")])
    state = Arrangement(parts, failed, taken(parts, observation), frozenset(named("dead_switches")))
    running, settled = state.operating(), state.down() | set(named("untested"))
    spares = [
        part.name
        for part in parts.all
        if isinstance(part, Component) and part not in settled and _may_be_dead(part, part in running, observation.time)
    ]
    unsure = set(parts.groups) - state.down() - state.dead_switches
    switches = [
        f"the switch of {parts.labels[g]}" for g in parts.groups if g.switch.laws and g in unsure and observation.time
    ]
    hidden = [*spares, *switches]
    return [f"These can fail unseen, and are taken as known to be sound: {listing(hidden)}."] if hidden else []


def _may_be_dead(part: Component, operates: bool, time: float) -> bool:
    if part.hidden != "standby":
        return part.hidden == "all"
    return not operates and bool(part.failed_at_start or (part.waiting_life and time))
