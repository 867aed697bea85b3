"""What to improve: the importance of each component and group."""

import contextlib
import functools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from typing import Any, Literal

import attrs

from standby.base import checks
from standby.base.errors import ModelError, Unsupported, listing, suggest
from standby.metrics.availability import Availability, MeanAvailability, MeanUnavailability, Unavailability
from standby.metrics.life import Reliability, Unreliability
from standby.solving.modules import likeness, split
from standby.solving.solve import as_system
from standby.solving.solver import Solver
from standby.studies.asking import Asker, caution, solvers_of
from standby.studies.bounded import UNKNOWN, Bounded
from standby.studies.editing import Parts
from standby.studies.extremes import if_lost, if_perfect
from standby.studies.modular import LOST, NOT_KNOWN, SAFE, Chances, Modular
from standby.studies.nodes import Nodes
from standby.studies.stakes import AllStakes, Stakes
from standby.studies.study import Ranking, Study, by_size
from standby.studies.subsystems import risk_reduction, subsystems
from standby.systems.component import Component
from standby.systems.features import dynamic_rules
from standby.systems.groups import Group
from standby.systems.recovery import until_failure
from standby.systems.rules import CommonCause, LoadSharing
from standby.systems.static import KOutOfN, Parallel, Series
from standby.systems.system import System, outline
from standby.systems.wiring import Circuit

_MEASURES = ("birnbaum", "criticality", "fussell_vesely", "risk_achievement", "risk_reduction")
# Each kind of risk, and before it its complement.
_RISKS: dict[str, tuple[Any, Any]] = {
    "unreliability": (Reliability, Unreliability),
    "unavailability": (Availability, Unavailability),
    "mean_unavailability": (MeanAvailability, MeanUnavailability),
}


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Importance(Ranking):
    """What `importance` returns."""

    # The risk that the measures are about, in words.
    risk: str
    _ranked: Callable[[], Study]

    @functools.cached_property
    def subsystems(self) -> Study:
        """The named blocks and the switches, by the share of the risk that would go if they could not fail."""
        return self._ranked()

    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON."""
        return {**Study.to_dict(self), "subsystems": self.subsystems.to_dict()}

    def __repr__(self) -> str:
        return "\n\n".join([self._table().text(), *([repr(self.subsystems)] if self.subsystems.rows else [])])

    def _repr_html_(self) -> str:
        return self._table().html() + (self.subsystems._repr_html_() if self.subsystems.rows else "")


def importance(
    system: System,
    time: float | None = None,
    *,
    by: Literal["unreliability", "unavailability", "mean_unavailability"] = "unreliability",
    solver: str | Solver = "auto",
    **options: Any,
) -> Importance:
    """Five measures of each component's and group's importance to a failure by `time`, the most critical first.

    They compare the model with those in which the part cannot fail, and in which it is lost at the start. By
    "unavailability", the risk is that of being down at `time`, or with no time, in the long run. By
    "mean_unavailability" it is the PFDavg until `time`.
    """
    system, time = as_system(system), checks.plain(time)
    if not isinstance(by, str) or by not in _RISKS:
        raise ModelError(f"by cannot be {checks.brief(by)}; {suggest(by, _RISKS)}")
    if not (checks.is_number(time) and time and time > 0) and (time is not None or by != "unavailability"):
        raise ModelError(f"time must be one positive, finite number, not {checks.brief(time)}")
    whole, asker = Nodes(*(kind(time) for kind in _RISKS[by])), Asker.of(system, solver, options)
    parts = Parts(system if whole.down.past_failure else until_failure(system))
    measures = _Measures(parts, plant := _in_modules(parts.top, whole, asker))
    rows = sorted(measures.rows(), key=by_size("criticality"))
    notes = dict.fromkeys([f"The risk is {_in_words(by, time)}.", *measures.notes(rows), *asker.notes(rows)])
    shares = {row["part"]: row["criticality"] for row in rows}
    ranked_blocks = functools.partial(subsystems, parts, plant, measures.stakes, whole.down, shares)
    return Importance(tuple(rows[0]), rows, tuple(notes), risk=_in_words(by, time), ranked=ranked_blocks)


def _in_words(by: str, time: float | None) -> str:
    if time is None:
        return "the long-run unavailability"
    return f"the {by.replace('_', ' ')} {'until' if by == 'mean_unavailability' else 'at'} {time:.12g}"


def _in_modules(system: System, whole: Nodes, asker: Asker) -> Modular:
    if not whole.down.past_failure:
        return Modular.of(system, whole.down, asker)
    # An average over time is more exact from the solver itself than from a sum over nodes.
    if len((circuit := split(system, True)).leaves) > 1:
        with contextlib.suppress(Unsupported):
            return Modular.of(system, whole.down, asker, circuit)
    return Modular(Circuit.of(system, {}), whole, asker)


class _Measures:
    """The plant's risk is linear in that of each module, so only a part's own module need be solved again."""

    def __init__(self, parts: Parts, plant: Modular) -> None:
        self._parts, self._plant = parts, plant
        self.stakes = AllStakes(plant.circuit, plant.ups, plant.downs)
        self._risk = plant.figure(self.stakes.down)
        self._inner: list[str] = []
        self._refusals: dict[str, list[str]] = defaultdict(list)

    def rows(self) -> Iterator[dict[str, Any]]:
        plant, labels, uses, ranked = self._plant, self._parts.labels, defaultdict(list), set()
        for number, gate in enumerate(plant.circuit.gates):
            for index in gate.inputs:
                uses[index].append(number)
        known: dict[Hashable, Stakes] = {}
        for index, (module, own) in enumerate(zip(plant.circuit.leaves, plant.own, strict=True)):
            # Like modules that feed the same gates can trade places.
            if (role := (likeness(module), *uses[index])) not in known:
                known[role] = self.stakes.of(index)
            for part, (best, worst) in self._extremes(module).items():
                ranked.add(label := labels.get(part, part.label))
                self._inner += [] if part is module else [label]
                measures = self._measures(known[role], own, best, worst, part is module)
                yield _row(label, measures, solvers_of([plant.solvers, best.solver, worst.solver]))
        # The split leaves out the parts that cannot reach the top by any rule.
        idle = list(map(Bounded, (0.0, 0.0, 0.0, 1.0, 1.0))) if self._risk.value else [Bounded(0.0), *[UNKNOWN] * 4]
        names = (labels[part] for part in self._parts.all if isinstance(part, Component | Group))
        yield from (_row(name, idle, plant.solvers) for name in names if name not in ranked)

    def notes(self, rows: list[dict[str, Any]]) -> list[str]:
        notes: list[str] = []
        if inner := set(self._inner):
            places = "groups, repairs or rules" if dynamic_rules(self._parts.top) else "groups or repairs"
            notes.append(
                f"Cut sets do not reach inside {places}, so there is no Fussell-Vesely for {listing(self._inner)}."
            )
        if self._risk.value and any(math.isnan(row["fussell_vesely"]) and row["part"] not in inner for row in rows):
            notes.append("The structure has too many minimal cut sets for some of the Fussell-Vesely measures.")
        if helpful := [row["part"] for row in rows if _is_negative(row)]:
            notes.append(f"A negative measure means that a failure can protect the system, as for {listing(helpful)}.")
        for reason, labels in self._refusals.items():
            caution(notes, f"Some measures of {listing(labels)} are unknown: {reason}")
        if not self._risk.value:
            caution(notes, "No failure was found, so the measures that are shares of the risk are unknown")
        elif names := [row["part"] for row in rows if _is_unresolved(row)]:
            caution(notes, f"The risk that is left without {listing(names)} is too small for the solver to resolve")
        return notes

    def _measures(self, stakes: Stakes, own: Chances, best: Chances, worst: Chances, is_module: bool) -> list[Bounded]:
        figure, risk = self._plant.figure, self._risk
        share = figure(stakes.critical * own.less(best)) / risk
        return [
            figure(stakes.critical * worst.less(best)),
            share,
            figure(stakes.in_failed_cut) / risk if is_module else UNKNOWN,
            figure(stakes.down_if_up + stakes.critical * worst.down) / risk,
            risk_reduction(risk, figure(stakes.down_if_up + stakes.critical * best.down), share),
        ]

    def _extremes(self, module: System) -> dict[System, list[Chances]]:
        """For each part of a module, the module's chances if that part cannot fail, and if it is lost at once."""
        found: dict[System, list[Chances]] = {module: [SAFE, LOST]} if isinstance(module, Component | Group) else {}
        if not module.children:
            return found
        parts = self._parts.within(module)
        by_role: dict[Hashable, tuple[list[Chances], list[str]]] = {}
        for part, role in _roles(parts):
            if role not in by_role:
                by_role[role] = self._variants(parts, part)
            found[part], reasons = by_role[role]
            for reason in dict.fromkeys(reasons):
                self._refusals[reason].append(parts.labels[part])
        return found

    def _variants(self, parts: Parts, part: System) -> tuple[list[Chances], list[str]]:
        variants, reasons = [], []
        for variant in (self._if_perfect, self._if_lost):
            try:
                variants.append(variant(parts, part))
            except Unsupported as refusal:
                variants.append(NOT_KNOWN)
                reasons.append(str(refusal).rstrip("."))
        return variants, reasons

    def _if_perfect(self, parts: Parts, part: System) -> Chances:
        return self._plant.chances(if_perfect(parts, part))

    def _if_lost(self, parts: Parts, part: System) -> Chances:
        up, down, solvers = Bounded(0.0), Bounded(0.0), []
        for chance, model in if_lost(parts, part, self._plant.past_failure):
            outcome = LOST if model is None else self._plant.chances(model)
            up, down = up + Bounded(chance) * outcome.up, down + Bounded(chance) * outcome.down
            solvers.append(outcome.solver)
        return Chances(up, down, solvers_of(solvers))


def _roles(parts: Parts) -> Iterator[tuple[System, Hashable]]:
    """The parts that get a row. Those with one role can trade places, and so get one figure."""
    # Failures at the start come in their declared order, which tells like parts apart.
    is_ordered = "failed_at_start" in dynamic_rules(parts.top)
    # So do the jobs that a test or a shock brings to a crew, unless the like parts follow one another.
    has_queue, run, last = "crew" in dynamic_rules(parts.top), 0, None
    for part in parts.all[:-1]:
        if isinstance(part, Component) and not is_ordered and not part.life.has_jumps:
            holders = parts.parents[part]
            run, last = run + (has_queue and last != (outline(part), holders)), (outline(part), holders)
            are_alike = all(_treats_alike(holder, part in parts.grouped or has_queue) for holder in holders)
            yield part, (outline(part), run, *holders) if are_alike else part
        elif isinstance(part, Component | Group | CommonCause):
            yield part, part


def _treats_alike(holder: System, order_can_matter: bool) -> bool:
    if isinstance(holder, Series | Parallel | KOutOfN):
        return len(holder.parts) == len(holder.children)
    return isinstance(holder, LoadSharing) or (isinstance(holder, CommonCause) and not order_can_matter)


def _row(label: str, measures: list[Bounded], solver: str) -> dict[str, Any]:
    row: dict[str, Any] = {"part": label}
    for name, measure in zip(_MEASURES, measures, strict=True):
        row |= measure.cells(name)
    return row | {"solver": solver}


def _is_negative(row: dict[str, Any]) -> bool:
    return any(row[measure] + row[f"{measure}_error"] < 0 for measure in ("birnbaum", "criticality"))


def _is_unresolved(row: dict[str, Any]) -> bool:
    return math.isnan(row["risk_reduction"]) and not math.isnan(row["criticality"])
