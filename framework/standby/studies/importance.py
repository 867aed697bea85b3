"""What to improve: the importance of each component and group."""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any, Literal, NamedTuple

import attrs

from standby.base import checks
from standby.base.catching import caught_warnings
from standby.base.errors import ModelError, ModelWarning, Unsupported, listing
from standby.metrics.availability import Availability, Unavailability
from standby.metrics.life import Reliability, Unreliability
from standby.solving.modules import likeness, split
from standby.solving.solve import as_system
from standby.solving.solver import Solver
from standby.studies.asking import Asker, caution, solvers_of
from standby.studies.bounded import UNKNOWN, Bounded
from standby.studies.editing import Parts
from standby.studies.extremes import cannot_fail, if_lost, if_perfect
from standby.studies.stakes import AllStakes, Stakes
from standby.studies.study import Study
from standby.studies.subsystems import subsystems
from standby.systems.component import Component
from standby.systems.features import dynamic_rules
from standby.systems.groups import Group
from standby.systems.rules import CommonCause
from standby.systems.static import KOutOfN, Parallel, Series
from standby.systems.system import System, outline
from standby.systems.wiring import Circuit

_MEASURES = ("birnbaum", "criticality", "fussell_vesely", "risk_achievement", "risk_reduction")


class _Chances(NamedTuple):
    """That a module lasts and that it fails, each with its own digits."""

    up: Bounded
    down: Bounded
    solver: str = "exact"

    def less(self, other: "_Chances") -> Bounded:
        """How much likelier it is to fail than the other."""
        return other.up - self.up if other.down.value > 0.5 else self.down - other.down


_SAFE, _LOST = _Chances(Bounded(1.0), Bounded(0.0)), _Chances(Bounded(0.0), Bounded(1.0))
_BY_LAW = Asker("auto", {}, {})
_NOT_KNOWN = _Chances(UNKNOWN, UNKNOWN, "")


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Importance(Study):
    """What `importance` returns."""

    _ranked: Callable[[], Study]

    @functools.cached_property
    def subsystems(self) -> Study:
        """The named blocks and the switches, by the share of the risk that would go if they could not fail."""
        return self._ranked()

    def __repr__(self) -> str:
        return "\n\n".join([self._table().text(), *([repr(self.subsystems)] if self.subsystems.rows else [])])

    def _repr_html_(self) -> str:
        return self._table().html() + (self.subsystems._repr_html_() if self.subsystems.rows else "")


def importance(
    system: System,
    time: float | None = None,
    *,
    by: Literal["unreliability", "unavailability"] = "unreliability",
    solver: str | Solver = "auto",
    **options: Any,
) -> Importance:
    """Five measures of each component's and group's importance to a failure by `time`, the most critical first.

    They compare the model with those in which the part cannot fail, and in which it is lost at the start. By
    "unavailability", the risk is that of being down at `time`, or with no time, in the long run.
    """
    parts, time = Parts(as_system(system)), checks.plain(time)
    if by not in ("unreliability", "unavailability"):
        raise ModelError(f"by must be 'unreliability' or 'unavailability', not {checks.brief(by)}")
    if not (checks.is_number(time) and time and time > 0) and (time is not None or by == "unreliability"):
        raise ModelError(f"time must be one positive, finite number, not {checks.brief(time)}")
    judge = _Judge(Asker.of(system, solver, options), time, by == "unavailability")
    # Tests keep modules in step, so their long-run averages do not multiply.
    is_in_step = time is None and not {"inspection", "switch_inspection"}.isdisjoint(dynamic_rules(system))
    circuit = Circuit.of(system, {}) if is_in_step else split(system, judge.past_failure)
    chances = [judge.chances(module) for module in circuit.leaves]
    structure = AllStakes(circuit, [each.up for each in chances], [each.down for each in chances])
    everyone = solvers_of(each.solver for each in chances)
    uses = defaultdict(list)
    for number, gate in enumerate(circuit.gates):
        for index in gate.inputs:
            uses[index].append(number)
    known: dict[Hashable, Stakes] = {}
    rows: list[dict[str, Any]] = []
    inner: list[str] = []
    for index, (module, own) in enumerate(zip(circuit.leaves, chances, strict=True)):
        # Like modules that feed the same gates can trade places.
        if (role := (likeness(module), *uses[index])) not in known:
            known[role] = structure.of(index)
        for part, (best, worst) in judge.extremes(module, parts).items():
            measures = _measures(structure.down, known[role], own, best, worst, part is module)
            rows.append(
                _row(parts.labels.get(part, part.label), measures, solvers_of([everyone, best.solver, worst.solver]))
            )
            inner += [] if part is module else [parts.labels.get(part, part.label)]
    # The split leaves out the parts that cannot reach the top by any rule.
    ranked = {row["part"] for row in rows}
    idle = list(map(Bounded, (0.0, 0.0, 0.0, 1.0, 1.0))) if structure.down.value else [Bounded(0.0), *[UNKNOWN] * 4]
    names = (parts.labels[part] for part in parts.all if isinstance(part, Component | Group))
    rows += [_row(name, idle, everyone) for name in names if name not in ranked]
    rows.sort(key=lambda row: math.inf if math.isnan(row["criticality"]) else -float(f"{row['criticality']:.7g}"))
    notes: list[str] = []
    if inner:
        places = "groups, repairs or rules" if dynamic_rules(system) else "groups or repairs"
        notes.append(f"Cut sets do not reach inside {places}, so there is no Fussell-Vesely for {listing(inner)}.")
    if structure.down.value and any(math.isnan(stakes.in_failed_cut.value) for stakes in known.values()):
        notes.append("The structure has too many minimal cut sets for some of the Fussell-Vesely measures.")
    if helpful := [row["part"] for row in rows if _is_negative(row, "birnbaum") or _is_negative(row, "criticality")]:
        notes.append(f"A negative measure means that a failure can protect the system, as for {listing(helpful)}.")
    for reason, labels in judge.refusals.items():
        caution(notes, f"Some measures of {listing(labels)} are unknown: {reason}")
    if not structure.down.value:
        when = "" if time is None else f" by {time:.12g}"
        caution(
            notes,
            f"No failure{when} was found, so the measures that are shares of it are unknown",
        )
    elif unresolved := [row["part"] for row in rows if _is_unresolved(row)]:
        caution(notes, f"The risk that is left without {listing(unresolved)} is too small for the solver to resolve")
    ranked_blocks = functools.partial(subsystems, parts, judge.asker, judge.metrics[1])
    return Importance(
        tuple(rows[0]), rows, tuple(dict.fromkeys([*notes, *judge.asker.notes(rows)])), ranked=ranked_blocks
    )


def _row(label: str, measures: list[Bounded], solver: str) -> dict[str, Any]:
    row: dict[str, Any] = {"part": label}
    for name, measure in zip(_MEASURES, measures, strict=True):
        row |= measure.cells(name)
    return row | {"solver": solver}


def _is_negative(row: dict[str, Any], measure: str) -> bool:
    return bool(row[measure] + row[f"{measure}_error"] < 0)


def _is_unresolved(row: dict[str, Any]) -> bool:
    return math.isnan(row["risk_reduction"]) and not math.isnan(row["criticality"])


def _measures(
    risk: Bounded, stakes: Stakes, own: _Chances, best: _Chances, worst: _Chances, is_module: bool
) -> list[Bounded]:
    """The system's unreliability is linear in that of each module, so only the module need be solved again."""

    def risk_with(module: _Chances) -> Bounded:
        return stakes.down_if_up + stakes.critical * module.down

    return [
        stakes.critical * worst.less(best),
        stakes.critical * own.less(best) / risk,
        stakes.in_failed_cut / risk if is_module else UNKNOWN,
        risk_with(worst) / risk,
        risk / risk_with(best),
    ]


class _Judge:
    """Solves modules and their variants, like ones only once."""

    def __init__(self, asker: Asker, time: Any, past_failure: bool) -> None:
        self.asker, self.past_failure = asker, past_failure
        kinds = (Availability, Unavailability) if past_failure else (Reliability, Unreliability)
        self.metrics = [kind(time) for kind in kinds]
        self._known: dict[Hashable, _Chances] = {}
        self.refusals: dict[str, list[str]] = defaultdict(list)

    def chances(self, module: System) -> _Chances:
        if (key := likeness(module)) not in self._known:
            if cannot_fail(module):
                return _SAFE
            is_law = isinstance(module, Component) and not (self.past_failure and module.is_restored)
            # A part that is lost for good is what some of these models are about.
            with caught_warnings(ModelWarning):
                up, down = (_BY_LAW if is_law else self.asker).many(module, self.metrics)
            self._known[key] = _Chances(Bounded.of(up), Bounded.of(down), solvers_of([up.solver, down.solver]))
        return self._known[key]

    def extremes(self, module: System, whole: Parts) -> dict[System, list[_Chances]]:
        """For each part of a module, the module's chances if that part cannot fail, and if it is lost at once."""
        found: dict[System, list[_Chances]] = {module: [_SAFE, _LOST]} if isinstance(module, Component | Group) else {}
        parts = Parts(module)
        # Parts that are failed at the start fail in their declared order, which tells like ones apart.
        is_ordered = "failed_at_start" in dynamic_rules(module)
        parts.labels.update({part: whole.labels[part] for part in parts.all if part in whole.labels})
        by_role: dict[Hashable, tuple[list[_Chances], list[str]]] = {}
        for part in parts.all[:-1]:
            if isinstance(part, CommonCause):
                found[part] = [self._if_perfect(parts, part), _NOT_KNOWN]
            if not isinstance(part, Component | Group):
                continue
            blocks = parts.parents[part]
            votes = all(isinstance(b, Series | Parallel | KOutOfN) and len(b.parts) == len(b.children) for b in blocks)
            has_peers = isinstance(part, Component) and votes and not is_ordered and not part.life.has_jumps
            if (role := (outline(part), *blocks) if has_peers else part) not in by_role:
                by_role[role] = self._variants(parts, part)
            found[part], reasons = by_role[role]
            for reason in dict.fromkeys(reasons):
                self.refusals[reason].append(whole.labels[part])
        return found

    def _variants(self, parts: Parts, part: System) -> tuple[list[_Chances], list[str]]:
        variants, reasons = [], []
        for variant in (self._if_perfect, self._if_lost):
            try:
                variants.append(variant(parts, part))
            except Unsupported as refusal:
                variants.append(_NOT_KNOWN)
                reasons.append(str(refusal).rstrip("."))
        return variants, reasons

    def _if_perfect(self, parts: Parts, part: System) -> _Chances:
        return self.chances(if_perfect(parts, part))

    def _if_lost(self, parts: Parts, part: System) -> _Chances:
        up, down, solvers = Bounded(0.0), Bounded(0.0), []
        for chance, model in if_lost(parts, part, self.past_failure):
            outcome = _LOST if model is None else self.chances(model)
            up, down = up + Bounded(chance) * outcome.up, down + Bounded(chance) * outcome.down
            solvers.append(outcome.solver)
        return _Chances(up, down, solvers_of(solvers))
