"""The best design within a budget, or the cheapest that meets a target."""

import functools
import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import attrs
import numpy as np

from standby.base import checks
from standby.base.arrays import Array
from standby.base.errors import ModelError, Unsupported
from standby.metrics.availability import Availability, Unavailability
from standby.metrics.life import Reliability, Unreliability
from standby.solving.estimate import Estimate
from standby.solving.solve import as_system
from standby.solving.solver import Metric, Solver
from standby.studies.asking import Asker, caution, single
from standby.studies.designs import Designs
from standby.studies.editing import Parts
from standby.studies.study import Study
from standby.systems.features import dynamic_rules
from standby.systems.static import Series
from standby.systems.system import System, walk

_MOST_SOLVED, _MOST_KEPT = 1500, 200_000
# Each design's cost, its choice in each place, its merit, which is the higher the better, and that merit's error.
_Found = tuple[Array, Any, Array, Array]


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


def allocate(
    system: System,
    metric: Metric,
    *,
    costs: Mapping[Any, Any] | None = None,
    choices: Mapping[Any, Sequence[tuple[System, Any]]] | None = None,
    budget: float | Mapping[str, float] | None = None,
    target: float | None = None,
    max_spares: int = 20,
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
    designs = Designs(parts, costs or {}, choices or {}, budget, max_spares)
    search = _Search(designs, metric, asker, executor)
    spent, picks, merits, errors = search.in_series() or search.one_by_one(target)
    order = np.lexsort((-merits, spent[:, 0]))
    front = (
        order[merits[order] > np.maximum.accumulate(np.r_[-np.inf, merits[order]])[:-1]]
        if np.isfinite(merits).any()
        else order[:1]
    )
    values, spreads = search.figures(merits[front], errors[front])
    if target is not None:
        reached = np.flatnonzero((values - target) * search.sign >= -1e-12 * abs(target))
        if not reached.size:
            tried = "no design" if search.is_whole else "no design that was tried"
            raise Unsupported(f"{tried} reaches {target:.12g}; the best gives {values[-1]:.6g}")
        front = front[: reached[0] + 1]
    model = designs.model(picks[front[-1]])
    estimate, notes = asker.one(model, metric), list[str]()
    rows = [
        designs.cells(spent[row], picks[row])
        | {"value": float(value), "error": float(spread), "solver": estimate.solver}
        for row, value, spread in zip(front, values, spreads, strict=False)
    ]
    proved = (
        search.is_whole
        and not asker.used("simulation", search.solvers)
        and not asker.used("approximate", search.solvers)
    )
    notes.append(f"The last row is the best design{', and that is proved' if proved else ' that was found'}.")
    if not proved:
        caution(
            notes,
            "It is not proved best, since "
            + ("its figures are not exact" if search.is_whole else "the designs are too many to try them all"),
        )
    if target is not None and abs(values[len(front) - 1] - target) < spreads[len(front) - 1] > 1e-8 * abs(target):
        caution(notes, "The solver's error cannot tell whether it reaches the target")
    notes += designs.at_their_limit(picks[front[-1]])
    counts, chosen = designs.named(picks[front[-1]])
    cost = designs.cost(spent[front[-1]])
    table = tuple(rows[0]), rows, (*notes, *asker.notes(rows))
    return Allocation(*table, system=model, estimate=estimate, cost=cost, counts=counts, chosen=chosen, proved=proved)


class _Search:
    def __init__(self, designs: Designs, metric: Metric, asker: Asker, executor: Executor | None) -> None:
        self._designs, self._metric, self._asker, self._executor = designs, metric, asker, executor
        self.sign, self.is_whole, self._in_logs = -1.0 if metric.less_is_better else 1.0, True, False
        self.solvers: set[str] = set()

    def _solved(self, models: Sequence[System], metrics: Sequence[Metric]) -> Array:
        """By model and metric, the value and its error."""
        rows = []
        for answer in itertools.chain(*self._asker.all(models, metrics, self._executor)):
            if isinstance(answer, Unsupported):
                raise answer
            if len(figures := list(answer.figures())) != 1:
                raise ModelError(f"the metric must be one number, but it gives {len(figures)}")
            self.solvers.add(answer.solver)
            rows.append(figures[0][2:])
        return np.array(rows).reshape(len(models), len(metrics), 2)

    def figures(self, merits: Array, errors: Array) -> tuple[Array, Array]:
        if not self._in_logs:
            return self.sign * merits, errors
        return np.exp(merits) if self.sign > 0 else -np.expm1(merits), np.exp(merits) * errors + 1e-15 * -np.expm1(
            merits
        )

    def in_series(self) -> _Found | None:
        """Dynamic programming, where the metric is a product over independent stages with a place each at most."""
        designs, metric = self._designs, self._metric
        if not isinstance(metric, Reliability | Unreliability | Availability | Unavailability):
            return None
        top = designs.parts.top
        opened = walk(
            top, lambda part: part.children if isinstance(part, Series) and part not in designs.places else ()
        )
        stages = [part for part in opened if not isinstance(part, Series) or part in designs.places]
        inside = [
            [n for n, place in enumerate(designs.places) if place in own] for own in (set(walk(s)) for s in stages)
        ]
        if any(len(own) > 1 for own in inside):
            return None
        variants = [
            designs.variants(stage, own[0]) if own else [stage] for stage, own in zip(stages, inside, strict=True)
        ]
        # A name or a resource in two stages ties them together, and so do tests in the long run.
        keys = (
            {k for v in own for p in walk(v) for k in (p.name, *(e.resource for e in p._effects))} for own in variants
        )
        is_tested = any("inspection" in rule for own in variants for variant in own for rule in dynamic_rules(variant))
        if max(Counter(key for own in keys for key in own - {None}).values()) > 1 or (metric.t is None and is_tested):
            return None
        kinds = (Availability, Unavailability) if metric.past_failure else (Reliability, Unreliability)
        found = self._solved(list(itertools.chain(*variants)), [kind(metric.t) for kind in kinds])
        (up, up_error), (down, down_error) = found.transpose(1, 2, 0)
        with np.errstate(all="ignore"):
            logs = np.where(down < 0.5, np.log1p(-down), np.log(up))
            spreads = np.nan_to_num(np.where(down < 0.5, down_error, up_error) / up, posinf=0.0)
        cuts = np.cumsum(list(map(len, variants)))[:-1]
        self._in_logs = True
        state: _Found = (
            np.zeros((1, designs.budget.size)),
            np.zeros((1, len(designs.places)), dtype=np.int16),
            np.zeros(1),
            np.zeros(1),
        )
        for own, merits, errors in zip(inside, np.split(logs, cuts), np.split(spreads, cuts), strict=True):
            state = self._extended(state, own, merits, errors)
        return state

    def _extended(self, state: _Found, place: list[int], gains: Array, doubts: Array) -> _Found:
        spent, picks, merits, errors = state
        if not place:
            return spent, picks, merits + gains, errors + doubts
        prices = self._designs.prices[place[0]]
        rows, options = np.nonzero(self._designs.affordable(spent[:, None] + prices))
        if not rows.size:
            raise ModelError("no design is within the budget")
        totals, values = (spent[rows] + prices[options]).round(9), merits[rows] + gains[options]
        order = np.lexsort((-values, *totals.T))
        # Among designs with the same further costs, a dearer one must be better.
        is_new = np.r_[True, (np.diff(totals[order, 1:], axis=0) != 0).any(axis=1)]
        ranks = np.unique(values[order], return_inverse=True)[1] + np.cumsum(is_new) * order.size
        kept = order[ranks > np.maximum.accumulate(np.r_[-1, ranks])[:-1]]
        if kept.size > _MOST_KEPT:
            kept, self.is_whole = kept[:: kept.size // _MOST_KEPT + 1], False
        picks = picks[rows[kept]]
        picks[:, place[0]] = options[kept]
        return totals[kept], picks, values[kept], errors[rows[kept]] + doubts[options[kept]]

    def one_by_one(self, target: float | None) -> _Found:
        """Every design that is within the budget if they are few, and otherwise a climb from the cheapest."""
        designs = self._designs
        known: dict[tuple[int, ...], tuple[float, float]] = {}

        def judge(picks: list[tuple[int, ...]]) -> None:
            new = [pick for pick in picks if pick not in known]
            for pick, ((value, error),) in zip(
                new, self._solved(list(map(designs.model, new)), [self._metric]), strict=True
            ):
                known[pick] = self.sign * value, error

        every = list(itertools.islice(designs.all(), _MOST_SOLVED + 1))
        if not every:
            raise ModelError("no design is within the budget")
        self.is_whole, here = (
            len(every) <= _MOST_SOLVED,
            designs.cheapest() if designs.affordable(designs.total(designs.cheapest())) else every[0],
        )
        judge(every if self.is_whole else [here])
        while (
            not self.is_whole
            and len(known) < 4 * _MOST_SOLVED
            and not (target is not None and known[here][0] >= self.sign * target)
        ):
            for changes in (1, 2):
                judge(near := designs.near(here, changes))
                if better := [pick for pick in near if known[pick][0] > known[here][0] + known[here][1]]:
                    break
            else:
                break
            here = max(better, key=functools.partial(self._worth, known, here))
        merits, errors = np.array(list(known.values())).T
        return np.array(list(map(designs.total, known))), np.array(list(known)), merits, errors

    def _worth(self, known: dict[Any, tuple[float, float]], here: tuple[int, ...], pick: tuple[int, ...]) -> float:
        """The gain for each unit of further cost."""
        designs = self._designs
        more = (designs.total(pick) - designs.total(here)) / np.where(
            np.isfinite(designs.budget), designs.budget, 1.0
        ).clip(1e-300)
        return (known[pick][0] - known[here][0]) / max(float(more.sum()), 1e-9)
