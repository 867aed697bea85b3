"""How many spares a target needs, or what caps the system below it."""

import math
from typing import Any

import attrs

from standby.base import checks
from standby.base.digits import with_error
from standby.base.errors import ModelError, Unsupported, listing
from standby.distributions.distribution import exact
from standby.distributions.laws import Exponential
from standby.metrics.availability import Availability, MeanUnavailability, Unavailability
from standby.metrics.life import MTTF, Reliability, Unreliability
from standby.solving.estimate import Estimate
from standby.solving.solve import as_system
from standby.solving.solver import Metric, Solver
from standby.studies.asking import Asker, caution
from standby.studies.bounded import Bounded
from standby.studies.editing import Parts
from standby.studies.stock import Stock, stock_of
from standby.studies.study import Study
from standby.systems.system import System

# An answer this close to the target, and no less exact, is the target: three lives of 1000 make an MTTF of 3000.
_TIE = 1e-8
# A cap is stated once a count has come this close to it.
_CAP_RTOL = 1e-6
_LEVEL_COUNTS = 4
# The metric of each kind of target, and its complement.
_METRICS: dict[str, tuple[Any, ...]] = {
    "reliability": (Reliability, Unreliability),
    "availability": (Availability, Unavailability),
    "mean_unavailability": (MeanUnavailability,),
}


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
    mean_unavailability: float | None = None,
    group: str | System | None = None,
    spare: System | None = None,
    max_spares: int = 50,
    solver: str | Solver = "auto",
    **options: Any,
) -> SparesNeeded:
    """The least count of spares in `group` that gives `reliability` at `time`, the `mttf` or the `availability`.

    That is at `time`, or with none in the long run. A `mean_unavailability` is the PFDavg until `time`. For a
    `KOutOfN` or a `Parallel`, the count is the m of N+m.

    A count takes the group's spares in order, and then copies of its last. With `spare`, all are copies of that.
    """
    levels = {"reliability": reliability, "mttf": mttf, "availability": availability}
    target = _Target(levels | {"mean_unavailability": mean_unavailability}, time, Asker.of(system, solver, options))
    if not checks.is_count(max_spares := checks.whole(max_spares)):
        raise ModelError(f"max_spares must be a whole number, 1 or more, not {checks.brief(max_spares)}")
    stock = stock_of(Parts(as_system(system)), group, spare)
    notes = [f"{listing(stock.labels)} share one stock of spares."] if len(stock.groups) > 1 else []
    notes += ["The rules that fail the model's own spares do not fail these."] * stock.escapes_rules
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
        may_limit = stock.can_be_capped and stock.has_bad_switch and not target.past_failure
        if may_limit and (limit := _limit(stock, target, merits, count == max_spares)):
            cap, culprit = limit, "the switch and the other parts" if stock.group is not system else "the switch"
            break
        if count >= stock.present and ((cap and not may_limit) or (target.past_failure and _has_levelled(merits))):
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


def _has_levelled(merits: list[Bounded]) -> bool:
    """Whether the last counts give one figure, to all its digits. Under repair, further ones only cost more states."""
    last = merits[-_LEVEL_COUNTS:]
    spread = max(merit.value for merit in last) - min(merit.value for merit in last)
    return len(last) == _LEVEL_COUNTS and spread + max(merit.error for merit in last) <= _TIE * abs(last[0].value)


class _Target:
    """Judges models by their merit: the MTTF, a low chance of being up, or else minus that of being down."""

    def __init__(self, levels: dict[str, Any], time: Any, asker: Asker) -> None:
        given = {key: checks.plain(level) for key, level in levels.items() if level is not None}
        self.key = next(iter(given), "")
        self._asked: Any = given.get(self.key, 0)
        self.asker, self.time = asker, checks.plain(time)
        if len(given) != 1 or (self.key != "availability" and (self.key == "mttf") != (time is None)):
            raise ModelError(
                "give the target as a reliability and a time, or as an mttf, or as an availability, "
                "or as a mean_unavailability and a time"
            )
        if self.key != "mttf" and not (checks.is_number(self._asked) and 0 < self._asked < 1):
            raise ModelError(f"{self.key} must be a number between 0 and 1, not {checks.brief(self._asked)}")
        name, span = ("mttf", self._asked) if self.key == "mttf" else ("time", self.time)
        if span is not None and not (checks.is_number(span) and span > 0):
            raise ModelError(f"{name} must be a positive, finite number, not {checks.brief(span)}")
        self._metrics: list[Metric] = [kind(self.time) for kind in _METRICS.get(self.key, ())] or [MTTF()]
        self.past_failure, self._is_risk = self._metrics[0].past_failure, self._metrics[0].less_is_better
        # The complement of a chance near one has the digits.
        self._by_complement = len(self._metrics) > 1 and self._asked > 0.5
        level = float(exact(self._asked) - 1) if self._by_complement else self._asked
        self.level = Bounded(-level if self._is_risk else level)

    def __str__(self) -> str:
        if self.key == "mttf":
            return f"an MTTF of {self._asked:.12g}"
        when = "" if self.time is None else f" {'until' if self._is_risk else 'at'} {self.time:.12g}"
        return f"{'an' if self.key == 'availability' else 'a'} {self.key.replace('_', ' ')} of {self._asked}{when}"

    def measure(self, system: System) -> tuple[Bounded, dict[str, Any]]:
        """The merit, and the cells of the model's row."""
        estimates = self.asker.many(system, self._metrics)
        cells: dict[str, Any] = {}
        for metric, estimate in zip(self._metrics, estimates, strict=True):
            cells |= Bounded.of(estimate).cells(metric.key)
        judged, sign = estimates[self._by_complement], -1 if self._by_complement or self._is_risk else 1
        merit = Bounded(sign * float(judged.value), float(judged.error))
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
        own = Bounded(1.0) + merit if self._by_complement else Bounded(abs(merit.value), merit.error)
        at = () if self.time is None else (float(self.time),)
        return Estimate(own.value, own.error, solver, metric=type(self._metrics[0]).__name__, at=at)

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
