"""The least sets of failures that bring a plant down, with their probabilities."""

import functools
import math
from typing import Any, NamedTuple

from standby.base import checks
from standby.base.catching import caught_warnings
from standby.base.errors import ModelError, ModelWarning, Unsupported, listing
from standby.metrics.life import Unreliability
from standby.solving.solve import as_system
from standby.solving.solver import Metric, Solver
from standby.studies.asking import Asker, caution
from standby.studies.bounded import UNKNOWN, Bounded
from standby.studies.editing import Parts
from standby.studies.extremes import if_perfect
from standby.studies.study import Ranking, Study, by_size
from standby.systems.component import Component
from standby.systems.groups import Switch
from standby.systems.likeliest_cuts import cheapest_cuts
from standby.systems.rewriting import edited, evolved
from standby.systems.rules import CommonCause, WithRules
from standby.systems.skeleton import LEFT_OUT, skeleton, switch_name
from standby.systems.static import StaticBlock
from standby.systems.system import System
from standby.systems.wiring import Circuit, fatal_leaves

# That of a law's tail, and of a product of some.
_ROUNDING = 1e-12
# The search counts a member's -log(chance) in these steps. Where the order ranks first, a member costs far more.
_STEPS, _ONE_MEMBER = 2**20, 2**36


def single_points(system: System) -> list[str]:
    """What can bring the system down alone."""
    return _single_points(Circuit.of(skeleton(system)))


def _single_points(circuit: Circuit) -> list[str]:
    fatal = fatal_leaves(circuit)
    return [part.label for part in circuit.leaves if part in fatal]


def cut_sets(system: System, time: float, *, top: int = 50, solver: str | Solver = "auto", **options: Any) -> Study:
    """The first `top` minimal cut sets, each with the chance of a failure by `time` if only its members could fail.

    Switches and common causes count as members. The sets of one are the single points of failure.
    """
    parts, asker = Parts(as_system(system)), Asker.of(system, solver, options)
    if not checks.is_count(top):
        raise ModelError(f"top must be a whole number, 1 or more, not {checks.brief(top)}")
    if not (checks.is_number(time := checks.plain(time)) and time >= 0):
        raise ModelError(f"time must be one finite number, zero or more, not {checks.brief(time)}")
    risk, circuit = Unreliability(time), Circuit.of(skeleton(system))
    events, is_static = _events(parts), all(map(_is_static, parts.all))
    names = [leaf.label for leaf in circuit.leaves]
    chances = [_chance(events[name].law, time) if name in events else 1.0 for name in names]
    costs = [round(-_STEPS * math.log(max(chance, 1e-300))) + (0 if is_static else _ONE_MEMBER) for chance in chances]
    sets = cheapest_cuts(circuit, costs, top + 1)
    rows: list[dict[str, Any]] = []
    for members, leaves in sorted((sorted(names[leaf] for leaf in leaves), leaves) for leaves in sets[:top]):
        if is_static:
            product = math.prod(sorted(chances[leaf] for leaf in leaves))
            chance = Bounded(product, _ROUNDING * product)
        else:
            chance = _alone(parts, frozenset(members), events, asker, risk)
        rows.append({"cut_set": ", ".join(members), "order": len(members), **chance.cells("probability")})
    rows.sort(key=by_size("probability"))
    notes = [f"Single points of failure: {listing(sorted(_single_points(circuit)), 20) or 'none'}."]
    if len(sets) > top:
        notes.append(f"These are the {top} {'likeliest' if is_static else 'smallest'} cut sets, and there are more.")
    if not is_static:
        notes += [LEFT_OUT, f"A probability is that of a failure by {time:.12g}, if only the set's members could fail."]
    if unknown := [f"({row['cut_set']})" for row in rows if math.isnan(row["probability"])]:
        caution(notes, f"No solver gives the probability of {listing(unknown)}")
    return Ranking(("cut_set", "order", "probability", "probability_error"), rows, tuple(notes))


class _Event(NamedTuple):
    """A component's own failure, or a shock. `law` is a component that fails just as often."""

    law: Component
    fails: tuple[Component, ...]


def _events(parts: Parts) -> dict[str, _Event]:
    """By their names in the skeleton."""
    found = {part.name: _Event(part, (part,)) for part in parts.all if isinstance(part, Component)}
    for rule in (part for part in parts.all if isinstance(part, CommonCause)):
        found |= {own.name: _Event(own, (own,)) for own in rule.own_parts()}
        for positions, share in rule.sets():
            members = tuple(rule.parts[position] for position in positions)
            whom = "" if len(members) == len(rule.parts) else f" of {', '.join(part.name for part in members)}"
            name, lost = parts.labels[rule] + whom, float(share) * members[0].failed_at_start
            found[name] = _Event(Component(name, rule.law(share), failed_at_start=lost), members)
    return found


def _chance(part: Component, time: float) -> float:
    return part.failed_at_start + (1 - part.failed_at_start) * float(part.life.cdf(time))


def _is_static(part: System) -> bool:
    """Whether it leaves a set's chance the product of its members'."""
    if isinstance(part, WithRules):
        return not part.stops_when_down
    return isinstance(part, StaticBlock | CommonCause) or (isinstance(part, Component) and not part.is_restored)


def _alone(parts: Parts, members: frozenset[str], events: dict[str, _Event], asker: Asker, risk: Metric) -> Bounded:
    model, chosen = parts.top, [events[name] for name in members if name in events]
    if len(at_risk := {part.name for event in chosen for part in event.fails}) < sum(len(e.fails) for e in chosen):
        # A component can be in only one common cause.
        return UNKNOWN
    for rule in (part for part in parts.all if isinstance(part, CommonCause)):
        model = if_perfect(Parts(model), rule)
    own = Parts(model)
    sound = [group for group in own.groups if switch_name(own.labels[group]) not in members]
    own = Parts(edited(model, dict.fromkeys(sound, functools.partial(evolved, switch=Switch()))))
    model = own.made_perfect(part for part in own.all if isinstance(part, Component) and part.name not in at_risk)
    for shock in (event for event in chosen if len(event.fails) > 1):
        model = _struck_only_by(shock, Parts(model))
    try:
        with caught_warnings(ModelWarning):
            return Bounded.of(asker.one(model, risk))
    except Unsupported:
        return UNKNOWN


def _struck_only_by(shock: _Event, parts: Parts) -> System:
    changes: dict[str, Any] = {"life": shock.law.life, "failed_at_start": shock.law.failed_at_start}
    changes |= {"standby_life": None, "dormancy": None, "fail_to_start": 0}
    new = {old: evolved(old, **changes) for old in (parts.named[part.name] for part in shock.fails)}
    return WithRules(
        edited(parts.top, dict.fromkeys(new, new.__getitem__)), (CommonCause(tuple(new.values()), beta=1),)
    )
