"""A k-out-of-n pool with any number of late cold spares.

From the failure that first calls a spare, the k places left are in series, and each is a renewal process of its own.
The pool is up while their counts of replacements add up to no more than the spares can serve.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from standby import Distribution
from standby.extend import Array
from standby_plugins.rectangle.grid import Curve, Grid, Life, Pairs, Term, Times
from standby_plugins.rectangle.logs import ZERO, log_of, log_sum
from standby_plugins.rectangle.plan import LatePool


class Counts(NamedTuple):
    """For each j: the chance of exactly j failures so far, and the density of the next."""

    chances: list[Array]
    densities: list[Array]

    def plus(self, other: "Counts") -> "Counts":
        def terms(left: list[Array], right: list[Array], count: int) -> list[Array]:
            return [left[j] + right[count - j] for j in range(count + 1)]

        counts = range(len(self.chances))
        return Counts(
            [log_sum(terms(self.chances, other.chances, j)) for j in counts],
            [
                log_sum(terms(self.densities, other.chances, j) + terms(self.chances, other.densities, j))
                for j in counts
            ],
        )

    def times(self, places: int) -> "Counts":
        if places == 1:
            return self
        half = self.times(places // 2)
        return half.plus(half).plus(self) if places % 2 else half.plus(half)


# A place's counts as curves: for each j, the chance and the density.
Renewals = list[Sequence[Curve]]


def pool_life(pool: LatePool, grid: Grid, by_cause: bool) -> Life:
    served, refused = _outcomes_of_calls(pool)
    spare = grid.life(pool.spares[0].life)
    fresh: Renewals = [(spare.lasts, spare.density)]
    for _ in pool.spares[1:]:
        fresh.append(grid.convolve(fresh[-1][1], spare.lasts, [spare.density]))
    if pool.k == pool.n:
        lasts, *ends = _in_series(pool, grid, fresh, served, refused)
        return grid.group_life(
            [(lasts,)], {cause: [(end,)] for cause, end in zip(refused, ends, strict=True)}, by_cause
        )
    unit = grid.life(pool.places[0][0])
    before, first_call = grid.tables(functools.partial(_before_any_call, pool, unit))
    later = {cause: chances[1:] for cause, chances in refused.items() if max(chances[1:]) > ZERO}

    def kernel(pairs: Pairs) -> list[Array]:
        counts = _after_first_call(pool, unit, fresh, pairs)
        entry = _ways(pool) + (pool.n - pool.k) * unit.fails(pairs.start) + unit.density(pairs.start)
        return [entry + logs for logs in _weighted(counts, served[1:], later)]

    after, *ends = grid.integrals(kernel, coupled=len(fresh) > 1)
    terms: dict[str, list[Term]] = {cause: [(first_call, chances[0])] for cause, chances in refused.items()}
    for cause, end in zip(later, ends, strict=True):
        terms[cause].append((end,))
    return grid.group_life([(before,), (after,)], terms, by_cause)


def _outcomes_of_calls(pool: LatePool) -> tuple[list[float], dict[str, list[float]]]:
    """For each c: the log of the chance that c calls are served, and by cause, that the next then is not."""
    no_switch = pool.fail_on_demand
    # By how many spares are gone.
    reached = [1.0] + [0.0] * len(pool.spares)
    served, switch, exhausted = [], [], []
    for _ in range(len(pool.spares) + 1):
        served.append(log_of(math.fsum(reached)))
        switch.append(log_of(no_switch * math.fsum(reached[:-1])))
        trying, following = 0.0, [0.0]
        for spare, chance in zip(pool.spares, reached, strict=False):
            trying += chance * (1 - no_switch)
            following.append(trying * (1 - spare.fail_to_start))
            trying *= spare.fail_to_start
        exhausted.append(log_of(reached[-1] + trying))
        reached = following
    refused = {"switch": switch, "exhausted": exhausted}
    return served, {cause: chances for cause, chances in refused.items() if max(chances) > ZERO}


def _weighted(counts: Counts, served: list[float], refused: dict[str, list[float]]) -> list[Array]:
    """The chance that the pool is up, and the density of each cause."""
    return [
        log_sum(
            [each + weight for each, weight in zip(logs, weights, strict=True) if weight > ZERO] or [logs[0] + ZERO]
        )
        for logs, weights in ((counts.chances, served), *((counts.densities, each) for each in refused.values()))
    ]


def _in_series(
    pool: LatePool, grid: Grid, fresh: Renewals, served: list[float], refused: dict[str, list[float]]
) -> Sequence[Curve]:
    def renewals(law: Distribution) -> Renewals:
        if law == pool.spares[0].life:
            return [*fresh, grid.convolve(fresh[-1][1], fresh[0][0], [fresh[0][1]])]
        first = grid.life(law)
        return [(first.lasts, first.density), *(grid.convolve(first.density, up, [end]) for up, end in fresh)]

    places = [(renewals(law), count) for law, count in pool.places]

    def formula(times: Times) -> list[Array]:
        counts = (_read(curves, times).times(count) for curves, count in places)
        return _weighted(functools.reduce(Counts.plus, counts), served, refused)

    return grid.tables(formula)


def _read(renewals: Renewals, times: Times) -> Counts:
    return Counts([chance(times) for chance, _ in renewals], [density(times) for _, density in renewals])


def _ways(pool: LatePool) -> float:
    """The log of the ways to pick the place whose failure makes the first call, and those that failed before it."""
    return math.log(pool.k * math.comb(pool.n, pool.k))


def _before_any_call(pool: LatePool, unit: Life, times: Times) -> list[Array]:
    up, down, n, k = unit.lasts(times), unit.fails(times), pool.n, pool.k
    states = [math.log(math.comb(n, j)) + j * up + ((n - j) * down if j < n else 0.0) for j in range(k, n + 1)]
    return [log_sum(states), _ways(pool) + (n - k) * down + (k - 1) * up + unit.density(times)]


def _after_first_call(pool: LatePool, unit: Life, fresh: Renewals, pairs: Pairs) -> Counts:
    """The further failures: in the place that got the first spare, and in the k - 1 whose own units still ran."""
    read = _read(fresh, pairs.since)
    new = Counts([chance + pairs.share for chance in read.chances], read.densities)
    old = Counts([pairs.at_end(unit.lasts)], [pairs.at_end(unit.density)])
    for own, replaced in zip(old, new, strict=True):
        for logs in replaced[:-1]:
            assert pairs.onward is not None
            own.append(pairs.onward(np.asarray(unit.density(pairs.start) + logs)))
    return new.plus(old.times(pool.k - 1))
