"""What the report's first screen says: the headline figure against its target, and what lies behind it."""

import math
from collections.abc import Callable
from typing import Any

import attrs

from standby.base import checks
from standby.base.budget import finishes_within
from standby.base.errors import ModelError, Unsupported, listing, warn
from standby.files.analysis import Analysis
from standby.files.units import hours_in
from standby.metrics.availability import Availability, MeanUnavailability
from standby.metrics.life import MTTF, Reliability
from standby.presentation.comparison import Comparison
from standby.solving.estimate import Estimate, Figure
from standby.solving.solver import Metric
from standby.studies.cut_sets import single_points
from standby.studies.importance import Importance, importance
from standby.studies.uncertainty import Uncertainty, is_uncertain, stated_laws, uncertainty
from standby.systems.recovery import never_restored
from standby.systems.system import System

_WORDS = {
    "Reliability": "Reliability over the mission",
    "Unreliability": "Chance of a failure in the mission",
    "Availability": "Long-run availability",
    "Unavailability": "Long-run unavailability",
    "MeanAvailability": "Mean availability over the mission",
    "MeanUnavailability": "Mean unavailability over the mission (PFDavg)",
    "ExpectedFailures": "Expected outages in the mission",
    "MeanDownTime": "Mean length of an outage",
    "MTTF": "Mean time to the first failure (MTTF)",
    "MTBF": "Mean time between failures (MTBF)",
}
_TIMES = ("MTTF", "MTBF", "MeanDownTime")


def figures(value: float, error: float = 0.0) -> str:
    """To four digits, or as many as the error leaves. A chance near one keeps two or three past its nines."""
    if not math.isfinite(value):
        return "unknown" if math.isnan(value) else "infinite"
    digits = 4 if not 0.99 < value < 1 else min(math.floor(-math.log10(1 - value)) + 2, 15)
    if value and 0 < error < math.inf:
        digits = max(min(digits, math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 1), 1)
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 1e3 <= abs(rounded) < 1e9 else f"{value:.{digits}g}"


def span(time: float, unit: str) -> str:
    years = time * float(hours) / 8760 if (hours := hours_in(unit)) and hours != 8760 else 0
    return f"{figures(time) if years else format(time, ',.10g')} {unit}".strip() + f" ({figures(years)} y)" * (
        years >= 1
    )


def headline_metric(analysis: Analysis, mission: float) -> tuple[Metric, float | None]:
    """With its target, if there is one."""
    kind, target = next(iter(checks.arguments(analysis.target).items())) if analysis.target else ("reliability", None)
    metrics = {"availability": Availability(), "mean_unavailability": MeanUnavailability(mission), "mttf": MTTF()}
    return metrics.get(kind, Reliability(mission)), target


def _best(comparison: Comparison, index: int) -> tuple[Estimate, Figure] | None:
    answers = filter(None, (result.estimates[index] for result in comparison.results.values()))
    found = [(answer, figure) for answer in answers for figure in answer.figures() if not math.isnan(figure.value)]
    return min(found, key=lambda pair: pair[1].error if pair[1].error >= 0 else math.inf, default=None)


def _text(estimate: Estimate, figure: Figure, unit: str) -> str:
    text = figures(figure.value, figure.error)
    if not figure.error < 1e-4 * min(abs(figure.value), abs(1 - figure.value)) and figure.error > 1e-15:
        text += " (approximate)" if math.isnan(figure.error) else f" ± {figures(figure.error, figure.error)}"
    return f"{text} {unit}".strip() if estimate.metric in _TIMES and math.isfinite(figure.value) else text


@attrs.define
class Summary:
    label: str = ""
    value: str = ""
    # The target in words, and "good", "bad" or "" for whether it is met.
    verdict: str = ""
    mood: str = ""
    checked: str = ""
    others: list[tuple[str, str]] = attrs.Factory(list)
    contributors: str = ""
    single_points: str = ""
    ranking: Importance | None = None
    ranking_fault: str = ""
    spread: Uncertainty | None = None
    interval: str = ""

    def of_figures(self, key: Comparison, metrics: list[Metric], target: float | None, unit: str) -> None:
        """`key` compares the solvers on the metrics, of which the first is the headline."""
        self.label = _WORDS[type(metrics[0]).__name__]
        found = [_best(key, index) for index in range(len(metrics))]
        self.others = [(_WORDS[pair[0].metric], _text(*pair, unit)) for pair in found[1:] if pair]
        if not (first := found[0]):
            self.value, self.checked = "no answer", "No solver could give this figure."
            return
        (estimate, figure), sign = first, -1 if metrics[0].less_is_better else 1
        self.value = _text(estimate, figure, unit)
        if target is not None:
            margin, goal = (
                sign * (figure.value - target),
                f"the target of {target:.12g} or {'less' if sign < 0 else 'more'}",
            )
            self.mood = "good" if margin >= figure.error else "bad" if margin < -figure.error else ""
            verdicts = {"good": f"It meets {goal}.", "bad": f"It MISSES {goal}."}
            self.verdict = verdicts.get(self.mood, f"It is too close to {goal} to tell.")
        votes = {
            name: own.solver
            for name, result in key.results.items()
            if (own := result.estimates[0]) and own.error == own.error
        }
        # A mix of solvers is a further method only if none of them has a vote of its own.
        mixed = votes.pop("auto", "").split(", ")
        voters = [*[" with ".join(mixed)] * (any(mixed) and votes.keys().isdisjoint(mixed)), *votes]
        if any(title == estimate.title(figure) for title, _, _ in key.disagreements):
            self.checked, self.mood = "The solvers DISAGREE on this figure.", "bad"
        elif len(voters) > 1:
            self.checked = f"{len(voters)} methods give it within their errors: {listing(voters, 10)}."
        else:
            self.checked = (
                f"It rests on {(voters or [estimate.solver])[0]}, and no second method has checked all of it."
            )
        self.checked += " This checks the calculation alone, and not that the model or its data are right."

    def of_studies(
        self,
        system: System,
        analysis: Analysis,
        metric: Metric,
        mission: float,
        way: dict[str, Any],
        budget: float | None,
    ) -> None:
        try:
            self.single_points = listing(single_points(system), 8) or "none"
        except Unsupported as refusal:
            self.single_points = f"not known, since {refusal}"

        def rank() -> None:
            time = None if metric.past_failure else mission
            by: Any = "unavailability" if metric.past_failure else "unreliability"
            self.ranking = importance(system, mission if never_restored(system) else time, by=by, **way)

        def draw() -> None:
            self.spread = uncertainty(system, metric, stated_laws(system, analysis), draws=256, **{"seed": 0, **way})

        self.ranking_fault = _attempt("the importance", rank, budget)
        rows = [row for row in (self.ranking.rows if self.ranking else ()) if row["criticality"] > 0]
        rows = [row for row in rows if row["part"] not in (system.name, "system")] or rows
        self.contributors = (
            ", ".join(f"{row['part']} ({100 * row['criticality']:.3g}%)" for row in rows[:3]) or "not known"
        )
        if is_uncertain(system, analysis):
            reason = _attempt("the uncertainty", draw, budget)
            ends = " to ".join(map(figures, self.spread.interval())) if self.spread else ""
            self.interval = f"{ends}, with the chance 0.9" if ends else f"not known: {reason}"


def _attempt(what: str, work: Callable[[], None], budget: float | None) -> str:
    """Why the work could not be done, if it could not."""
    try:
        reason = "" if finishes_within(budget, work) else f"it was stopped after the budget of {budget:g} s"
    except Unsupported as refusal:
        reason = str(refusal)
    except ModelError:
        raise
    except Exception as fault:
        warn(f"{what} failed: {type(fault).__name__}: {fault}", RuntimeWarning)
        return f"working it out raised {type(fault).__name__}: {fault}"
    return reason
