"""How much life is left to a system that has been observed."""

import functools
from collections.abc import Iterable
from typing import Any

import attrs

from standby.base import checks
from standby.base.errors import ModelError, ModelWarning, Unsupported, listing, warn
from standby.base.table import Table
from standby.metrics.life import MTTF, DesignLife, Reliability, Unreliability
from standby.metrics.points import frozen_points
from standby.solving.solve import as_system
from standby.solving.solver import Metric, Solver
from standby.studies.ages import Ages
from standby.studies.asking import Asker
from standby.studies.editing import Parts, is_memoryless
from standby.studies.observation import Observation, arrangement
from standby.studies.pruning import pruned
from standby.studies.study import Study
from standby.systems.component import Component
from standby.systems.features import dynamic_rules
from standby.systems.rewriting import edited, evolved
from standby.systems.system import System, walk


def remaining(system: System, observation: Observation) -> System:
    """A model whose life is what is left to the observed system. Its time zero is the time of the observation.

    It is exact. Raises `Unsupported` for a state that no model can start from.
    """
    if not isinstance(observation, Observation):
        raise ModelError(f"the observation must be an Observation, not {checks.brief(observation)}")
    rules = [where for feature, where in dynamic_rules(as_system(system)).items() if feature != "failed_at_start"]
    if rules:
        raise Unsupported(
            f"{rules[0]}, and under such rules the life that is left depends on the order of past failures "
            "and on the times for which parts were blocked, which an observation does not give"
        )
    if observation.in_repair:
        return _with_repairs_under_way(system, observation)
    state = arrangement(Parts(system), observation)
    if system in state.down():
        checks.refuse(observation, "the system is already down")
    ages = Ages(state, observation)
    model = pruned(state, ages.components(), ages.switch_lives())
    assert model is not None
    return model


def _with_repairs_under_way(system: System, observation: Observation) -> System:
    """Outside any group, a part under repair is one that has failed at the start."""
    parts, names = Parts(system), set()
    for part in (part for name in observation.in_repair for part in parts.find(name)):
        if not isinstance(part, Component) or not part.repair:
            checks.refuse(observation, f"{part.label!r} has no repair to be under")
        if part in parts.grouped or (part.repair.kind == "minimal" and not is_memoryless(part.life)):
            raise Unsupported(
                f"{part.name!r} is under repair, and a model can start with that only outside a group and with no age "
                "to keep. To leave it out for good, list it as failed in a model in which it has no repair"
            )
        if not is_memoryless(part.repair.time):
            warn(f"the repair of {part.name!r} is taken to have only just begun", ModelWarning)
        names.add(part.name)
    # It comes back as new, so its past does not count.
    ages = {**observation.operated, **dict.fromkeys(names, 0)}
    rest = remaining(system, attrs.evolve(observation, in_repair=(), operated=ages))
    broken = (part for part in walk(rest) if part.name in names)
    return edited(rest, dict.fromkeys(broken, functools.partial(evolved, failed_at_start=1)))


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
    state = arrangement(parts, observation)
    known = state.operating() | state.down() | {part for name in observation.untested for part in parts.find(name)}
    unseen = [part for part in parts.all if isinstance(part, Component) and part not in known]
    spares = [part.name for part in unseen if part.failed_at_start or (part.waiting_life and observation.time)]
    unsure = set(parts.groups) - state.down() - state.dead_switches
    switches = [
        f"the switch of {parts.labels[g]}" for g in parts.groups if g.switch.laws and g in unsure and observation.time
    ]
    hidden = [*spares, *switches]
    return [f"These can fail unseen, and are taken as known to be sound: {listing(hidden)}."] if hidden else []
