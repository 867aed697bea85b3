"""The least sets of failures that bring a plant down, with their probabilities."""

import functools
import math
from fractions import Fraction
from typing import Any

from standby.base import checks, registry
from standby.base.catching import caught_warnings
from standby.base.errors import ModelError, ModelWarning, Unsupported, listing
from standby.metrics.life import Unreliability
from standby.solving.solve import as_system, solve
from standby.solving.solver import Solver
from standby.studies.asking import Asker
from standby.studies.bounded import UNKNOWN, Bounded
from standby.studies.editing import Parts
from standby.studies.extremes import if_perfect
from standby.studies.study import Study, study
from standby.systems.component import Component
from standby.systems.groups import Group, Switch
from standby.systems.rewriting import edited, evolved
from standby.systems.rules import CommonCause
from standby.systems.skeleton import LEFT_OUT, restated_statically, skeleton, switch_name
from standby.systems.static import StaticBlock
from standby.systems.system import System, unique_labels
from standby.systems.wiring import Circuit, fatal_leaves


def single_points(system: System) -> list[str]:
    """What can bring the system down alone."""
    static = skeleton(system)
    fatal = fatal_leaves(circuit := Circuit.of(static)) if isinstance(static, StaticBlock) else {static}
    return [part.label for part in (circuit.leaves if isinstance(static, StaticBlock) else fatal) if part in fatal]


def cut_sets(system: System, time: float, *, top: int = 50, solver: str | Solver = "auto", **options: Any) -> Study:
    """The `top` smallest minimal cut sets, each with the chance of a failure by `time` if only its members could fail.

    Switches and common causes count as members. The sets of one are the single points of failure.
    """
    parts, asker = Parts(as_system(system)), Asker.of(system, solver, options)
    if not checks.is_count(top):
        raise ModelError(f"top must be a whole number, 1 or more, not {checks.brief(top)}")
    risk, sets = Unreliability(time), solve(skeleton(system), registry.provided("metrics")["minimal_cut_sets"]()).value
    chances = {
        part.name: Bounded(part.failed_at_start + (1 - part.failed_at_start) * part.life.cdf(time))
        for part in parts.all
        if isinstance(part, Component)
    }
    is_static = restated_statically(system) is None

    def rough(members: frozenset[str]) -> float:
        return math.prod(chances[name].value if name in chances else 1.0 for name in members)

    rows: list[dict[str, Any]] = []
    for members in sorted(sets, key=lambda own: (0 if is_static else len(own), -rough(own), sorted(own)))[:top]:
        chance = Bounded(rough(members), 1e-12 * rough(members)) if is_static else _alone(parts, members, asker, risk)
        rows.append({"cut_set": ", ".join(sorted(members)), "order": len(members), **chance.cells("probability")})
    rows.sort(key=lambda row: -row["probability"] if row["probability"] >= 0 else 1)
    singles = sorted(name for members in sets if len(members) == 1 for name in members)
    notes = [f"Single points of failure: {listing(singles, 20) or 'none'}."]
    notes += [f"These are {top} of {len(sets):,} cut sets."] * (len(sets) > top)
    return study(
        rows,
        notes
        + [LEFT_OUT, "A probability is that of a failure by then, if only the set's members could fail."]
        * (not is_static),
    )


def _alone(parts: Parts, members: frozenset[str], asker: Asker, risk: Unreliability) -> Bounded:
    labels = unique_labels(parts.all)
    rules = [part for part in parts.all if isinstance(part, CommonCause)]
    if shocks := [(rule, name) for rule in rules for name in members if name.startswith(labels[rule])]:
        rule, name = shocks[0]
        size = name.removeprefix(labels[rule]).count(", ") + 1 if name != labels[rule] else len(rule.parts)
        first = rule.parts[0]
        lost = float(rule.shares.get(size, 0)) * first.failed_at_start
        chance = lost + (1 - lost) * rule.law(rule.shares.get(size, Fraction(0))).cdf(risk.t)
        return Bounded(chance, 1e-12 * chance) if len(members) == 1 else UNKNOWN
    model = parts.top
    for rule in rules:
        model = if_perfect(Parts(model), rule)
    own = Parts(model)
    sound = [
        group
        for group in own.all
        if isinstance(group, Group) and switch_name(labels.get(group, group.label)) not in members
    ]
    model = edited(model, dict.fromkeys(sound, functools.partial(evolved, switch=Switch())))
    own = Parts(model)
    model = own.made_perfect(part for part in own.all if isinstance(part, Component) and part.name not in members)
    try:
        with caught_warnings(ModelWarning):
            return Bounded.of(asker.one(model, risk))
    except Unsupported:
        return UNKNOWN
