"""The best design within a budget, or the cheapest that meets a target."""

import importlib
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import attrs
import numpy as np

from standby.base import checks
from standby.base.errors import ModelError, ModelWarning, Unsupported, warn
from standby.solving.estimate import Estimate
from standby.solving.solve import as_system
from standby.solving.solver import Metric, Solver
from standby.studies.asking import Asker, caution, one_figure, single, solvers_of
from standby.studies.design_search import Found, Search
from standby.studies.designs import Designs
from standby.studies.editing import Parts
from standby.studies.study import Study
from standby.systems.slips import warn_of_slips
from standby.systems.system import System

_MAX_SPARES = 20
# A figure that misses the target by this share of it, which is rounding, reaches it.
_ROUNDING = 1e-14
# An error above this share of the target is more than a deterministic solver's.
_ROUGH = 1e-8


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Allocation(Study):
    """What `allocate` returns: the best design, and a table of the best at each lower cost."""

    system: System
    estimate: Estimate
    cost: float | dict[str, float]
    # The count of spares for each group in `costs`, and the position of the choice for each place in `choices`.
    counts: dict[str, int]
    chosen: dict[str, int]
    # Whether no other design can be better, beyond the solvers' errors.
    proved: bool

    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON."""
        own = {"cost": self.cost, "counts": self.counts, "chosen": self.chosen, "proved": self.proved}
        return {**own, "estimate": self.estimate.to_dict(), **Study.to_dict(self)}

    def plot(self, ax: Any = None) -> Any:
        """The metric against the cost, as `standby.plot.allocation` draws it."""
        return importlib.import_module("standby.plot").allocation(self, ax=ax)


def allocate(
    system: System,
    metric: Metric,
    *,
    costs: Mapping[Any, Any] | None = None,
    choices: Mapping[Any, Sequence[tuple[System, Any]]] | None = None,
    budget: float | Mapping[str, float] | None = None,
    target: float | None = None,
    max_spares: int = _MAX_SPARES,
    executor: Executor | None = None,
    solver: str | Solver = "auto",
    **options: Any,
) -> Allocation:
    """The design with the best `metric` within the `budget`, or the cheapest that reaches the `target`.

    `costs` has the cost of a spare for each group whose count is to be chosen. `choices` has, for each named place,
    the blocks that could stand there with their costs. A cost is a number, or a dict such as of cost and weight.
    """
    parts, metric, asker = Parts(as_system(system)), single(metric), Asker.of(system, solver, options)
    if budget is None and target is None:
        raise ModelError("give a budget, a target, or both")
    if target is not None and not checks.is_number(target := checks.plain(target)):
        raise ModelError(f"target must be a number, not {checks.brief(target)}")
    if not costs and max_spares != _MAX_SPARES:
        warn("max_spares has no effect, since no group has a cost for its spares", ModelWarning)
    designs = Designs(parts, costs or {}, choices or {}, budget, max_spares)
    search = Search(designs, metric, asker, executor)
    front = _front(search.in_series() or search.one_by_one(target))
    values, errors = search.figures(front.merits, front.errors)
    best = len(values) - 1
    if target is not None:
        if not (reached := np.flatnonzero((values - target) * search.sign >= -_ROUNDING * abs(target))).size:
            tried = "no design" if search.is_whole else "no design that was tried"
            raise Unsupported(f"{tried} reaches {target:.12g}; the best gives {values[-1]:.10g}")
        best = reached[0]
    warn_of_slips(model := designs.model(front.picks[best]))
    estimate, used = asker.one(model, metric), solvers_of(sorted(search.solvers))
    rows = [
        designs.cells(front.spent[row], front.picks[row])
        | {"value": float(values[row]), "error": float(errors[row]), "solver": used}
        for row in range(best + 1)
    ]
    proved = search.is_whole and not any(asker.used(kind, search.solvers) for kind in ("simulation", "approximate"))
    kind = "best design" if target is None else "cheapest design that reaches the target"
    verdict = f"The last row is the {kind}{', and that is proved' if proved else ', of those that were found'}."
    notes = [f"The value is {estimate.title(one_figure(estimate))}. {verdict}", *designs.notes(front.picks[best])]
    if not proved:
        why = "its figures are not exact" if search.is_whole else "the designs are too many to try them all"
        caution(notes, f"It is not proved best, since {why}")
    if target is not None and errors[best] > max(abs(values[best] - target), _ROUGH * abs(target)):
        caution(notes, "The solver's error cannot tell whether it reaches the target")
    (counts, chosen), cost = designs.named(front.picks[best]), designs.cost(front.spent[best])
    table = tuple(rows[0]), rows, (*notes, *asker.notes(rows))
    return Allocation(*table, system=model, estimate=estimate, cost=cost, counts=counts, chosen=chosen, proved=proved)


def _front(found: Found) -> Found:
    """The designs that are better than every cheaper one, the cheapest first."""
    order = np.lexsort((-found.merits, found.spent[:, 0]))
    is_better = found.merits[order] > np.fmax.accumulate(np.r_[-np.inf, found.merits[order]])[:-1]
    kept = order[is_better] if is_better.any() else order[:1]
    return Found(*(column[kept] for column in found))
