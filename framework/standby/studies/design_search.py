"""The search among designs: dynamic programming over stages in series, and else trying them one by one."""

import functools
import itertools
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from standby.base.arrays import EPSILON, Array
from standby.base.errors import ModelError
from standby.metrics.availability import Availability, Unavailability
from standby.metrics.life import Reliability, Unreliability
from standby.solving.solver import Metric
from standby.studies.asking import Asker, one_figure
from standby.studies.designs import Designs
from standby.studies.editing import tests_in
from standby.systems.system import System, walk

# Up to this many designs are all solved, which takes seconds. A climb among more gives up after a few times as many.
_MOST_SOLVED = 1500
_LONGEST_CLIMB = 4 * _MOST_SOLVED
# The partial designs that dynamic programming keeps, which bounds its memory.
_MOST_KEPT = 200_000
# Costs that agree to so many decimals are equal, whatever the order of their sum.
_COST_DECIMALS = 9


class Found(NamedTuple):
    """A row for each design. Its merit is the higher the better."""

    spent: Array
    picks: Any
    merits: Array
    errors: Array


class Search:
    def __init__(self, designs: Designs, metric: Metric, asker: Asker, executor: Executor | None) -> None:
        self._designs, self._metric, self._asker, self._executor = designs, metric, asker, executor
        self.sign, self.is_whole, self._in_logs = -1.0 if metric.less_is_better else 1.0, True, False
        self.solvers: set[str] = set()

    def _solved(self, models: Sequence[System], metrics: Sequence[Metric]) -> Array:
        """By model and metric, the value and its error."""
        estimates = list(itertools.chain(*self._asker.every(models, metrics, self._executor)))
        self.solvers.update(estimate.solver for estimate in estimates)
        return np.array([one_figure(estimate)[2:] for estimate in estimates]).reshape(len(models), len(metrics), 2)

    def figures(self, merits: Array, errors: Array) -> tuple[Array, Array]:
        """The metric's values and errors."""
        if not self._in_logs:
            return self.sign * merits, errors
        up, down = np.exp(merits), -np.expm1(merits)
        values = up if self.sign > 0 else down
        return values, up * errors + 4 * EPSILON * values

    def in_series(self) -> Found | None:
        """Dynamic programming, where the metric is a product over independent stages with a place each at most."""
        designs, metric = self._designs, self._metric
        if not isinstance(metric, Reliability | Unreliability | Availability | Unavailability):
            return None
        if (stages := designs.stages()) is None:
            return None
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
        tested = sum(any(map(tests_in, own)) for own in variants) if metric.t is None else 0
        if max(Counter(key for own in keys for key in own - {None}).values()) > 1 or tested > 1:
            return None
        kinds = (Availability, Unavailability) if metric.past_failure else (Reliability, Unreliability)
        found = self._solved(list(itertools.chain(*variants)), [kind(metric.t) for kind in kinds])
        (up, up_error), (down, down_error) = found.transpose(1, 2, 0)
        with np.errstate(all="ignore"):
            logs = np.where(down < 0.5, np.log1p(-down), np.log(up))
            spreads = np.nan_to_num(np.where(down < 0.5, down_error, up_error) / up, posinf=0.0)
        cuts = np.cumsum(list(map(len, variants)))[:-1]
        self._in_logs = True
        state = Found(
            np.zeros((1, designs.budget.size)),
            np.zeros((1, len(designs.places)), dtype=np.int16),
            np.zeros(1),
            np.zeros(1),
        )
        for own, merits, errors in zip(inside, np.split(logs, cuts), np.split(spreads, cuts), strict=True):
            state = self._extended(state, own, merits, errors)
        return state

    def _extended(self, state: Found, place: list[int], gains: Array, doubts: Array) -> Found:
        spent, picks, merits, errors = state
        if not place:
            return Found(spent, picks, merits + gains, errors + doubts)
        prices = self._designs.prices[place[0]]
        rows, options = np.nonzero(self._designs.affordable(spent[:, None] + prices))
        if not rows.size:
            raise ModelError("no design is within the budget")
        totals, values = (spent[rows] + prices[options]).round(_COST_DECIMALS), merits[rows] + gains[options]
        order = np.lexsort((-values, *totals.T))
        # Among designs with the same further costs, a dearer one must be better.
        is_new = np.r_[True, (np.diff(totals[order, 1:], axis=0) != 0).any(axis=1)]
        ranks = np.unique(values[order], return_inverse=True)[1] + np.cumsum(is_new) * order.size
        kept = order[ranks > np.maximum.accumulate(np.r_[-1, ranks])[:-1]]
        if kept.size > _MOST_KEPT:
            kept, self.is_whole = kept[:: kept.size // _MOST_KEPT + 1], False
        picks = picks[rows[kept]]
        picks[:, place[0]] = options[kept]
        return Found(totals[kept], picks, values[kept], errors[rows[kept]] + doubts[options[kept]])

    def one_by_one(self, target: float | None) -> Found:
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
        self.is_whole = len(every) <= _MOST_SOLVED
        here = designs.cheapest() if designs.affordable(designs.total(designs.cheapest())) else every[0]
        judge(every if self.is_whole else [here])
        goal = np.inf if target is None else self.sign * target
        while not self.is_whole and len(known) < _LONGEST_CLIMB and known[here][0] < goal:
            for changes in (1, 2):
                judge(near := designs.near(here, changes))
                if better := [pick for pick in near if known[pick][0] > known[here][0] + known[here][1]]:
                    break
            else:
                break
            here = max(better, key=functools.partial(self._worth, known, here))
        merits, errors = np.array(list(known.values())).T
        return Found(np.array(list(map(designs.total, known))), np.array(list(known)), merits, errors)

    def _worth(self, known: dict[Any, tuple[float, float]], here: tuple[int, ...], pick: tuple[int, ...]) -> float:
        """The gain for each unit of further cost."""
        designs = self._designs
        units = np.where(np.isfinite(designs.budget) & (designs.budget > 0), designs.budget, 1.0)
        more = (designs.total(pick) - designs.total(here)) / units
        return (known[pick][0] - known[here][0]) / max(float(more.sum()), 10.0**-_COST_DECIMALS)
