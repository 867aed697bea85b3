"""A solution together with the solvers that made it, held to their tolerance."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from standby.base.arrays import TINY
from standby.base.errors import warn
from standby.solving.estimate import Estimate
from standby.solving.solution import Solution
from standby.solving.solver import Solver

KINDS = ("deterministic", "simulation", "approximate")
_DEFAULT_TOLERANCE = 1e-8
_MOST_REFINEMENTS = 12

Question = Callable[[Solution], Estimate]


@attrs.frozen(eq=False)
class Route:
    """A solution, and the solvers that made it. With none, it comes straight from the model's laws."""

    solution: Solution
    solvers: tuple[Solver, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def kind(self) -> str:
        return max((solver.kind for solver in self.solvers), key=KINDS.index, default=KINDS[0])

    @property
    def tolerance(self) -> float | None:
        """The loosest of the solvers' tolerances, which is all that their combination can promise."""
        tolerances = [solver.tolerance for solver in self.solvers]
        return None if None in tolerances else max(filter(None, tolerances), default=_DEFAULT_TOLERANCE)

    def answer(self, question: Question) -> Estimate:
        """Refine the solution until the answer is within tolerance, and warn if it cannot be."""
        estimate = question(self.solution)
        for _ in range(_MOST_REFINEMENTS):
            shortfall = self._shortfall(estimate)
            if shortfall <= 1 or not self.solution.refine(shortfall):
                break
            before, estimate = estimate, question(self.solution)
            if _has_stalled(before, estimate):
                break
        name = ", ".join(dict.fromkeys(solver.name for solver in self.solvers)) or "exact"
        notes = tuple(dict.fromkeys((*self.notes, *self.solution.notes, *estimate.notes)))
        estimate = attrs.evolve(estimate, solver=name, notes=notes)
        what = estimate.metric or "an answer"
        if unknown := next((figure for figure in estimate.figures() if math.isnan(figure.value)), None):
            warn(f"{name} has no value for {estimate.title(unknown) or what}")
        elif self.tolerance and (shortfall := self._shortfall(estimate)) > 1:
            reached = shortfall * self.tolerance
            warn(f"{name} missed the tolerance {self.tolerance:g} on {what}: its relative error is {reached:.1g}")
        return estimate

    def _shortfall(self, estimate: Estimate) -> float:
        """How many times too large the worst error is."""
        figures = np.array([figure[2:] for figure in estimate.figures()], dtype=float).reshape(-1, 2)
        if not self.tolerance or not figures.size:
            return 0.0
        sizes, errors = np.abs(figures[:, 0]), figures[:, 1]
        if self.kind == "simulation" and isinstance(estimate.value, dict):
            # No count of histories gives a relative precision to a cause that cannot happen.
            sizes = np.full_like(sizes, sizes.max())
        with np.errstate(all="ignore"):
            ratios = np.where(np.isinf(errors), np.inf, errors / (self.tolerance * sizes + 1e8 * TINY))
        return float(np.nan_to_num(ratios, nan=0.0, posinf=np.inf).max())


def _has_stalled(before: Estimate, after: Estimate) -> bool:
    """Whether a refinement has left every error much as it was."""
    errors = {figure[:2]: figure.error for figure in before.figures()}
    return all(0.95 * errors.get(figure[:2], math.inf) <= figure.error < math.inf for figure in after.figures())
