"""How many spares a target needs, or what caps the system below it."""

import math
from typing import Any

import attrs

from standby.base import checks
from standby.base.digits import with_error
from standby.base.errors import ModelError, Unsupported, listing
from standby.distributions.distribution import exact
from standby.distributions.laws import Exponential
from standby.metrics.availability import Availability, Unavailability
from standby.metrics.life import MTTF, Reliability, Unreliability
from standby.solving.estimate import Estimate
from standby.solving.solve import as_system
from standby.solving.solver import Solver
from standby.studies.asking import Asker, caution
from standby.studies.bounded import Bounded
from standby.studies.editing import Parts
from standby.studies.stock import Stock, stock_of
from standby.studies.study import Study
from standby.systems.system import System

# An answer this close to the target, and no less exact, is the target: three lives of 1000 make an MTTF of 3000.
_TIE = 1e-8
_CAP_RTOL = 1e-6


@attrs.frozen(eq=False, repr=False, kw_only=True)
class SparesNeeded(Study):
    """What `spares_needed` returns: a table of what each count gives, and the answer."""

    # The least count that is known to suffice, or None.
    count: int | None
    # False if the errors, or the end of the search, leave the answer open.
    certain: bool
    # What no count can exceed, if that is below the target.
    cap: Estimate | None
    # The model with `count` spares.
    system: System | None

    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON."""
        cap = self.cap.to_dict() if self.cap else None
        return {"count": self.count, "certain": self.certain, "cap": cap, **Study.to_dict(self)}


def spares_needed(
    system: System,
    *,
    reliability: float | None = None,
    time: float | None = None,
    mttf: float | None = None,
    availability: float | None = None,
    group: str | System | None = None,
    spare: System | None = None,
    max_spares: int = 50,
    solver: str | Solver = "auto",
    **options: Any,
) -> SparesNeeded:
    """The least count of spares in `group` that gives `reliability` at `time`, the `mttf` or the `availability`.

    That is at `time`, or with none in the long run. For a `KOutOfN` or a `Parallel`, the count is the m of N+m.

    A count takes the group's spares in order, and then copies of its last. With `spare`, all are copies of that.
    """
    target = _Target(reliability, time, mttf, availability, Asker.of(system, solver, options))
    if not checks.is_count(max_spares := checks.whole(max_spares)):
        raise ModelError(f"max_spares must be a whole number, 1 or more, not {checks.brief(max_spares)}")
    stock = stock_of(Parts(as_system(system)), group, spare)
    notes = [f"{listing(stock.labels)} share one stock of spares."] if len(stock.groups) > 1 else []
    notes += ["The triggers that fail the model's own spares do not fail these."] * stock.escapes_triggers
    cap = target.bound(stock.without_failures()) if stock.can_be_capped and stock.group is not system else None
    cap = cap if cap and target.level.exceeds(cap) else None
    if cap:
        notes.append(
            f"Even if {listing(stock.labels)} never failed, the other parts would allow only {target.text(cap)}."
        )
    culprit = "the other parts"
    rows: list[dict[str, Any]] = []
    merits: list[Bounded] = []
    # More spares can do harm, as when they let a risky return happen, so no count is skipped.
    for count in range(max_spares + 1):
        merit, cells = target.measure(stock.model(count))
        merits.append(merit)
        rows.append({"spares": count, **cells})
        if cells["suffices"] in ("yes", "probably"):
            cap = None
            break
        if (
            stock.can_be_capped
            and target.word != "availability"
            and stock.has_bad_switch
            and (limit := _limit(stock, target, merits, count == max_spares))
        ):
            cap, culprit = limit, "the switch and the other parts" if stock.group is not system else "the switch"
            break
        if cap and not stock.has_bad_switch and count >= stock.present:
            break

    found = rows[-1]["spares"] if rows[-1]["suffices"] in ("yes", "probably") else None
    doubtful = [str(row["spares"]) for row in rows if row["suffices"] not in ("yes", "no")]
    cap = None if doubtful else cap
    if found is not None:
        notes.insert(0, f"Spares needed for {target}: {found}.")
    elif cap:
        notes.insert(0, f"No count of spares gives {target}. The cap, set by {culprit}, is {target.text(cap)}.")
    else:
        why = (
            "no cap below it could be proved" if stock.can_be_capped else "under the model's rules no cap can be known"
        )
        caution(notes, f"No count up to {rows[-1]['spares']} is known to give {target}, and {why}")
    if doubtful:
        caution(notes, f"The solver's errors cannot tell whether these counts suffice: {listing(doubtful)}")
    return SparesNeeded(
        tuple(rows[0]),
        rows,
        (*notes, *target.asker.notes(rows)),
        count=found,
        certain=not doubtful and (found is not None or cap is not None),
        cap=target.estimate(cap, rows[-1]["solver"]) if cap else None,
        system=None if found is None else stock.model(found),
    )


class _Target:
    """Judges models by their merit: the MTTF, a low reliability, or else minus the unreliability, for its digits."""

    def __init__(self, reliability: Any, time: Any, mttf: Any, availability: Any, asker: Asker) -> None:
        reliability, time, mttf, availability = map(checks.plain, (reliability, time, mttf, availability))
        has_one = [reliability, mttf, availability].count(None) == 2
        if not has_one or (availability is None and (reliability is None) != (time is None)):
            raise ModelError("give the target as a reliability and a time, or as an mttf, or as an availability")
        self.word = "mttf" if mttf is not None else "reliability" if availability is None else "availability"
        reliability = reliability if availability is None else availability
        if mttf is None and not (checks.is_number(reliability) and 0 < reliability < 1):
            raise ModelError(f"{self.word} must be a number between 0 and 1, not {checks.brief(reliability)}")
        name, span = ("time", time) if mttf is None else ("mttf", mttf)
        if span is not None and not (checks.is_number(span) and span > 0):
            raise ModelError(f"{name} must be a positive, finite number, not {checks.brief(span)}")
        self.asker, self.time, self._reliability = asker, time, reliability
        self._by_failures = mttf is None and reliability > 0.5
        self.level = Bounded(float(exact(reliability) - 1) if self._by_failures else mttf or reliability)

    def __str__(self) -> str:
        if self.word == "availability":
            return f"an availability of {self._reliability}" + ("" if self.time is None else f" at {self.time:.12g}")
        if self.time is None:
            return f"an MTTF of {self.level.value:.12g}"
        return f"a reliability of {self._reliability} at {self.time:.12g}"

    def measure(self, system: System) -> tuple[Bounded, dict[str, Any]]:
        """The merit, and the cells of the model's row."""
        kinds = (Reliability, Unreliability) if self.word == "reliability" else (Availability, Unavailability)
        metrics = [MTTF()] if self.word == "mttf" else [kind(self.time) for kind in kinds]
        estimates = self.asker.many(system, metrics)
        cells: dict[str, Any] = {}
        for metric, estimate in zip(metrics, estimates, strict=True):
            cells |= Bounded.of(estimate).cells(metric.key)
        judged = estimates[self._by_failures]
        merit = Bounded(float(-judged.value if self._by_failures else judged.value), float(judged.error))
        return merit, {**cells, "suffices": self._verdict(merit), "solver": judged.solver}

    def bound(self, system: System) -> Bounded | None:
        """The merit of an idealised model, unless the solver refuses it or cannot know its error."""
        try:
            merit = self.measure(system)[0]
        except Unsupported:
            return None
        return merit if math.isfinite(merit.value + merit.error) else None

    def _verdict(self, merit: Bounded) -> str:
        if math.isnan(merit.error):
            return "probably" if merit.value >= self.level.value else "probably not"
        if self.level.exceeds(merit):
            return "no"
        is_tie = merit.error <= _TIE * abs(self.level.value)
        return "yes" if is_tie or merit.exceeds(self.level) else "cannot tell"

    def estimate(self, merit: Bounded, solver: str = "") -> Estimate:
        if self.word == "mttf":
            return Estimate(merit.value, merit.error, solver, metric="MTTF")
        lasted = Bounded(1.0) + merit if self._by_failures else merit
        return Estimate(
            lasted.value,
            lasted.error,
            solver,
            metric=self.word.capitalize(),
            at=() if self.time is None else (float(self.time),),
        )

    def text(self, merit: Bounded) -> str:
        estimate = self.estimate(merit)
        return with_error(estimate.value, estimate.error)


def _limit(stock: Stock, target: _Target, merits: list[Bounded], is_last: bool) -> Bounded | None:
    """The most that any count can give, once that is known closely and lies below the target."""
    best = max(merits, key=lambda merit: merit.value)
    if not target.level.exceeds(best):
        return None
    # Perfect spares give a lone group an infinite MTTF, which bounds nothing.
    top_up = stock.endless_life(len(merits) - 1) if target.time is None else None
    if top_up is None and target.time is None and stock.group is stock.top:
        return None
    ceiling = target.bound(stock.model(len(merits) - 1, top_up or Exponential(rate=0)))
    if ceiling is None:
        return None
    if not is_last and ceiling.value - best.value > _CAP_RTOL * abs(best.value) + ceiling.error + best.error:
        return None
    gap = max(ceiling.value - best.value, 0.0) / 2
    limit = ceiling if top_up else Bounded(best.value + gap, gap + max(ceiling.error, best.error))
    return limit if target.level.exceeds(limit) else None
