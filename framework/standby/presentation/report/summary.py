"""What the report's first screen says: the headline figure against its target, and what lies behind it."""

import math
from collections.abc import Callable
from typing import Any

import attrs

from standby.base.budget import finishes_within
from standby.base.catching import caught_warnings
from standby.base.digits import to_few_digits
from standby.base.errors import AccuracyWarning, ModelError, Unsupported, listing, warn
from standby.files.analysis import Analysis, Target
from standby.files.units import hours_in
from standby.presentation.comparison import Comparison
from standby.presentation.defaults import risk_of
from standby.presentation.report.contributors import Contributor, contributors
from standby.solving.estimate import Estimate, Figure
from standby.solving.solver import Metric
from standby.studies.cut_sets import single_points
from standby.studies.importance import Importance, importance
from standby.studies.uncertainty import LONG_TAIL, Uncertainty, is_uncertain, uncertainty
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
# An error below this share of a figure, or of its complement, does not reach the digits that are shown.
_SHARP = 1e-4
# Enough for a 90% interval to two digits.
_DRAWS = 256
_MOST_SINGLE_POINTS = 12


def span(time: float, unit: str) -> str:
    """With the years, if it is a year or more in another unit."""
    years = time * float(hours) / 8760 if (hours := hours_in(unit)) and hours != 8760 else 0
    return f"{time:,.10g} {unit}".strip() + f" ({to_few_digits(years)} y)" * (years >= 1)


def _best(comparison: Comparison, index: int) -> tuple[Estimate, Figure] | None:
    answers = filter(None, (result.estimates[index] for result in comparison.results.values()))
    found = [(answer, figure) for answer in answers for figure in answer.figures() if not math.isnan(figure.value)]
    return min(found, key=lambda pair: pair[1].error if pair[1].error >= 0 else math.inf, default=None)


def _roughness(figure: Figure) -> float:
    """The error as a share of the figure, or for a chance near one, of its complement."""
    size = min(figure.value, 1 - figure.value) if 0 <= figure.value <= 1 else figure.value
    return figure.error / size if size else math.inf if figure.error else 0.0


def _text(estimate: Estimate, figure: Figure, unit: str) -> str:
    text = to_few_digits(figure.value, figure.error)
    if not _roughness(figure) < _SHARP and not figure.error <= 1e-15:
        text += " (approximate)" if math.isnan(figure.error) else f" ± {to_few_digits(figure.error, figure.error)}"
    return f"{text} {unit}".strip() if estimate.metric in _TIMES and math.isfinite(figure.value) else text


def _how_checked(key: Comparison, estimate: Estimate) -> str:
    """By the methods that give the first metric with a known error."""
    votes = {name: own for name, result in key.results.items() if (own := result.estimates[0]) and own.error >= 0}
    # A mix of solvers is a further method only if none of them has a vote of its own.
    if (mix := votes.pop("auto", None)) and votes.keys().isdisjoint(mix.solver.split(", ")):
        votes = {mix.solver.replace(", ", " with "): mix, **votes}
    # Where a solver hands the model to another, the two give the same bits, and are one method.
    methods: dict[tuple[float, float], str] = {}
    for name, own in votes.items():
        figure = next(own.figures())
        methods.setdefault((figure.value, figure.error), name)
    votes = {name: votes[name] for name in methods.values()}
    if len(votes) < 2:
        return f"It rests on {next(iter(votes), estimate.solver)}, and no second method has checked all of it."
    second = sorted(_roughness(next(own.figures())) for own in votes.values())[1]
    said = f"These {len(votes)} methods give it within their errors: {listing(list(votes), 10)}."
    if second < _SHARP:
        return said
    if second > 1:
        return f"{said} But only one is precise enough to tell."
    return f"{said} The check holds to {100 * second:.2g}% of {'it' if estimate.metric in _TIMES else 'the risk'}."


@attrs.define
class Summary:
    label: str = ""
    value: str = ""
    # The target in words, and "good", "doubtful", "bad" or "" for whether it is met.
    verdict: str = ""
    mood: str = ""
    checked: str = ""
    others: list[tuple[str, str]] = attrs.Factory(list)
    contributors: list[Contributor] = attrs.Factory(list)
    single_points: str = ""
    ranking: Importance | None = None
    ranking_fault: str = ""
    spread: Uncertainty | None = None
    interval: str = ""

    def of_figures(self, key: Comparison, metrics: list[Metric], goal: Target | None, unit: str) -> None:
        """`key` compares the solvers on the metrics, of which the first is the headline."""
        self.label = _WORDS[type(metrics[0]).__name__]
        found = [_best(key, index) for index in range(len(metrics))]
        self.others = [(_WORDS[pair[0].metric], _text(*pair, unit)) for pair in found[1:] if pair]
        if not (first := found[0]):
            self.value, self.checked = "no answer", "No solver could give this figure."
            return
        estimate, figure = first
        self.value, self.verdict = _text(estimate, figure, unit), "No target was given."
        if goal:
            is_met, words = goal.verdict(figure.value, figure.error)
            self.mood, self.verdict = {True: "good", False: "bad", None: ""}[is_met], f"It {words}."
        if any(title == estimate.title(figure) for title, _, _ in key.disagreements):
            self.checked, self.mood = "The solvers DISAGREE on this figure.", "bad"
        else:
            self.checked = _how_checked(key, estimate)
        self.checked += " This checks the calculation alone, and not that the model or its data are right."

    def of_parts(
        self, system: System, analysis: Analysis, mission: float, way: dict[str, Any], budget: float | None
    ) -> None:
        try:
            self.single_points = listing(single_points(system), _MOST_SINGLE_POINTS) or "none"
        except Unsupported as refusal:
            self.single_points = f"not known, since {refusal}"
        by: Any = risk_of(analysis)
        # What ends up down for good has no long run to share out.
        by = "mean_unavailability" if by == "unavailability" and never_restored(system) else by

        def rank() -> None:
            ranking = importance(system, None if by == "unavailability" else mission, by=by, **way)
            self.ranking, self.contributors = ranking, contributors(system, ranking)

        self.ranking_fault = _attempt("the importance", rank, budget)

    def of_data(
        self, system: System, analysis: Analysis, metric: Metric, way: dict[str, Any], budget: float | None
    ) -> None:
        def draw() -> None:
            with caught_warnings(AccuracyWarning) as caught:
                self.spread = uncertainty(system, metric, analysis.uncertain_laws(), draws=_DRAWS, **{"seed": 0, **way})
            for text, category in caught:
                if LONG_TAIL not in text:
                    warn(text, category)

        if not is_uncertain(system, analysis):
            return
        reason = _attempt("the uncertainty", draw, budget)
        if not self.spread:
            self.interval = f"Its range from uncertain data is not known: {reason}."
            return
        unit = f" {analysis.time_unit}".rstrip() * (type(metric).__name__ in _TIMES)
        low, high = (to_few_digits(end, 0.01 * min(end, abs(1 - end))) for end in self.spread.interval())
        self.interval = f"From uncertain data, its 90% interval is {low} to {high}{unit}."
        if goal := analysis.goal:
            met = float((goal.margin(self.spread.values) >= 0).mean())
            self.interval += f" The target is met in {math.floor(100 * met)}% of the draws."
            # A pass that the data's own range does not bear out is no plain pass.
            is_sure = all(goal.margin(end) >= 0 for end in self.spread.interval())
            self.mood = "doubtful" if self.mood == "good" and not is_sure else self.mood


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
