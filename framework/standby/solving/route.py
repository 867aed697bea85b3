"""A solution together with the solvers that made it, held to their tolerance."""

import contextlib
import math
from collections.abc import Callable

import attrs
import numpy as np

from standby.base.arrays import TINY, Array
from standby.base.blas import one_blas_thread
from standby.base.errors import warn
from standby.solving.estimate import Estimate
from standby.solving.faults import blamed, checked
from standby.solving.solution import Solution
from standby.solving.solver import KINDS, Solver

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

    @property
    def author(self) -> str | None:
        """The solver that answers for the solution's faults, if there is just one."""
        return self.solvers[0].name if len(self.solvers) == 1 else None

    def answer(self, question: Question) -> Estimate:
        estimate = self.refined(question)
        self.warn_of_shortfall(estimate)
        return estimate

    def refined(self, question: Question) -> Estimate:
        """The answer, once the solution has been refined as far as the tolerance needs and the solver can."""
        with blamed(self.author), one_blas_thread() if self.solvers else contextlib.nullcontext():
            estimate = question(self.solution)
            for _ in range(_MOST_REFINEMENTS):
                shortfall = self.relative_error(estimate) / (self.tolerance or math.inf)
                if not shortfall > 1 or not self.solution.refine(shortfall):
                    break
                before, estimate = estimate, question(self.solution)
                if _has_stalled(before, estimate):
                    break
            checked(estimate, estimate.metric or "an answer", (-math.inf, math.inf), self.kind != "approximate")
            notes = tuple(dict.fromkeys((*self.notes, *self.solution.notes, *estimate.notes)))
        name = ", ".join(dict.fromkeys(solver.name for solver in self.solvers)) or "exact"
        return attrs.evolve(estimate, solver=name, notes=notes)

    def warn_of_shortfall(self, estimate: Estimate) -> None:
        what, reached = estimate.metric or "an answer", self.relative_error(estimate)
        if math.isinf(reached) and (unknown := next((f for f in estimate.figures() if math.isnan(f.value)), None)):
            warn(f"{estimate.solver} has no value for {estimate.title(unknown) or what}")
        elif self.tolerance and reached > self.tolerance:
            missed = f"missed the tolerance {self.tolerance:g} on {what}"
            warn(f"{estimate.solver} {missed}: its relative error is {reached:.2g}")

    def relative_error(self, estimate: Estimate) -> float:
        """That of the worst figure."""
        if isinstance(estimate.value, float) and isinstance(estimate.error, float) and 1e-99 < estimate.value < 1e99:
            return float(estimate.error) / float(estimate.value) if estimate.error > 1e8 * TINY else 0.0
        sizes, errors = _flat(estimate)
        if self.kind == "simulation" and isinstance(estimate.value, dict):
            # No count of histories gives a relative precision to a cause that cannot happen.
            sizes = np.full_like(sizes, sizes.max(initial=0.0))
        with np.errstate(all="ignore"):
            ratios = np.where(np.isinf(errors), np.inf, np.where(errors > 1e8 * TINY, errors / sizes, 0.0))
        return float(np.nanmax(ratios, initial=0.0))


def _flat(estimate: Estimate) -> tuple[Array, Array]:
    """The sizes of all the figures, and their errors."""
    if isinstance(estimate.value, np.ndarray):
        return np.abs(estimate.value), estimate.error + np.zeros(estimate.value.shape)
    values, errors = np.array([figure[2:] for figure in estimate.figures()], dtype=float).reshape(-1, 2).T
    return np.abs(values), errors


def _has_stalled(before: Estimate, after: Estimate) -> bool:
    """Whether a refinement has left every error much as it was."""
    errors = {figure[:2]: figure.error for figure in before.figures()}
    return all(0.95 * errors.get(figure[:2], math.inf) <= figure.error < math.inf for figure in after.figures())
