"""Whether several solvers' answers to one question can all be right."""

import itertools
import math
from collections.abc import Iterator, Mapping

import attrs

from standby.base.arrays import EPSILON, TINY
from standby.solving.estimate import Estimate, Figure
from standby.solving.route import Question, Route

# Half of the promised 1 in 1,000, since the intervals of means rest on approximations.
_FALSE_ALARM = 5e-4

FigureId = tuple[str | None, int]


def strict(estimate: Estimate, route: Route, question: Question, figures: int) -> Estimate:
    """A simulated estimate with errors so wide that `figures` like it all cover the truth, but for a false alarm."""
    level = 1 - _FALSE_ALARM / figures
    if wider := route.solution.at_confidence(level):
        return question(wider)
    from statistics import NormalDist

    factor = NormalDist().inv_cdf((1 + level) / 2) / NormalDist().inv_cdf(0.975)
    widened = estimate.map(lambda held: held * factor)
    return attrs.evolve(widened, value=estimate.value, unlisted_error=factor * estimate.unlisted_error)


def aligned(estimates: Mapping[str, Estimate]) -> dict[FigureId, dict[str, Figure]]:
    """Each figure that any solver gives, by solver. A key that a solver's dict lacks is its zero."""
    rows: dict[FigureId, dict[str, Figure]] = {}
    for solver, estimate in estimates.items():
        for figure in estimate.figures():
            rows.setdefault(figure[:2], {})[solver] = figure
    for (key, position), row in rows.items():
        for solver, estimate in estimates.items():
            row.setdefault(solver, Figure(key, position, 0.0, estimate.unlisted_error))
    return rows


def verdicts(estimates: Mapping[str, Estimate]) -> Iterator[tuple[FigureId, str, str, bool]]:
    """For each figure and each pair of solvers that know their errors: whether the two ranges meet."""
    for figure, row in aligned(estimates).items():
        voters = [item for item in row.items() if math.isfinite(item[1].error) and not math.isnan(item[1].value)]
        for (one, first), (other, second) in itertools.combinations(voters, 2):
            if math.isinf(first.value) or math.isinf(second.value):
                yield figure, one, other, first.value == second.value
            else:
                rounding = 8 * EPSILON * max(abs(first.value), abs(second.value)) + TINY
                yield figure, one, other, abs(first.value - second.value) <= first.error + second.error + rounding
