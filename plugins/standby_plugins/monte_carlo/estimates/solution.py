"""Every metric, from simulated histories."""

import copy
import functools
import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from standby import Estimate, Solution, Unsupported
from standby.extend import Array, square_root, warn
from standby_plugins.monte_carlo.estimates import intervals
from standby_plugins.monte_carlo.estimates.sample import Sample

_FEW = 10
_ADVICE = f"Fewer than {_FEW} histories failed by some of the times; rare_event=True (--rare-event) gives such chances."


class Simulated(Solution):
    def __init__(self, sample: Sample, level: float = 0.95) -> None:
        self._sample, self._level = sample, level
        self._simulation = sample.simulation

    @property
    def notes(self) -> tuple[str, ...]:
        return (f"{self._sample.count:,} histories with seed {self._simulation.seed}; errors are 95% intervals.",)

    def refine(self, factor: float) -> bool:
        return self._sample.grow(factor)

    def at_confidence(self, level: float) -> Solution:
        wider = copy.copy(self)
        wider._level = level
        return wider

    def _share_of_lives(self, times: Array, longer: bool) -> Estimate:
        lives = self._sample.lives(inclusive(times.max(initial=0.0)))
        can_end = self._simulation.can_end_by(times)
        failed = lives.ended_by(inclusive(times)) * can_end
        distinct, back = np.unique(lives.size - failed if longer else failed, return_inverse=True)
        values, errors = intervals.proportion(distinct, lives.size, self._level)
        notes = (_ADVICE,) if can_end.any() and failed[can_end].min() < _FEW else ()
        return Estimate(values[back], errors[back] * can_end, notes=notes)

    def reliability(self, times: Array) -> Estimate:
        return self._share_of_lives(times, longer=True)

    def unreliability(self, times: Array) -> Estimate:
        return self._share_of_lives(times, longer=False)

    def density(self, times: Array) -> Estimate:
        if "jumps" in self._simulation.features:
            raise Unsupported("a law has jumps, so the system's life may have no density")
        lives = self._sample.lives(2 * times.max(initial=0.0))
        return _stacked(intervals.density(lives, time, self._level) for time in times)

    def may_never_fail(self) -> bool:
        if math.isinf(self._sample.lives().unordered[0].max()):
            return True
        if self._might_never_fail:
            warn("every simulated history ended, but the system may never fail, so the true moments may be infinite")
        self._has_heavy_tail(1)
        return False

    def _has_heavy_tail(self, order: int) -> bool:
        """Warns if a moment's interval is in doubt, and is true if it is void. It needs twice that order to exist."""
        index = intervals.tail_index(self._sample.lives())
        if index < 2 * order:
            what = "mean" if order == 1 else "standard deviation"
            warn(f"the lives have so heavy a tail that the error of their simulated {what} may be too small")
        return index < 1.2 * order

    @functools.cached_property
    def _might_never_fail(self) -> bool:
        from standby_plugins.monte_carlo.model.finite_life import might_never_fail

        return might_never_fail(self._simulation.system, self._simulation.wiring)

    def _mean_of(self, values: Array, counts: Any, order: int) -> tuple[float, float]:
        """The mean of some power of the lives."""
        value, error = intervals.mean(values, counts, self._level)
        return value, math.inf if self._has_heavy_tail(order) else error

    def mean(self) -> Estimate:
        if self.may_never_fail():
            return Estimate(math.inf, 0.0)
        return self._doubted(Estimate(*self._mean_of(*self._sample.lives().unordered, 1)))

    def standard_deviation(self) -> Estimate:
        if self.may_never_fail():
            return Estimate(math.inf, 0.0)
        lives = self._sample.lives()
        values, counts = lives.unordered
        if not (centre := float(np.average(values, weights=counts))):
            return Estimate(0.0, math.inf)
        squares = (values / centre - 1) ** 2 * (lives.size / max(lives.size - 1, 1))
        return self._doubted(square_root(*self._mean_of(squares, counts, 2)).map(lambda held: held * centre))

    def mean_residual_life(self, times: Array) -> Estimate:
        if self.may_never_fail():
            return super().mean_residual_life(times)
        lives = self._sample.lives()
        left = ((time, *lives.longer_than(inclusive(time))) for time in times)
        return self._doubted(_stacked(self._mean_of(values - time, counts, 1) for time, values, counts in left))

    def _doubted(self, moment: Estimate) -> Estimate:
        return Estimate(moment.value, moment.error + math.inf) if self._might_never_fail else moment

    def design_life(self, reliabilities: Array) -> Estimate:
        lives = self._sample.lives()
        return _stacked(intervals.quantile(lives, 1 - level, self._level) for level in reliabilities)

    def interquartile_range(self) -> Estimate:
        whole = super().interquartile_range()
        early, late = self.design_life(np.array([0.75, 0.25])).error
        if not 0 < early + late < math.inf or math.isinf(whole.value):
            return whole
        # A sample's two quartiles have the correlation 1/3, whatever the law.
        return Estimate(whole.value, math.sqrt(early**2 + late**2 - 2 * early * late / 3))

    def failure_modes(self) -> Estimate:
        self._sample.lives()
        return self._causes(self._sample.endings)

    def failure_modes_by(self, time: float) -> Estimate:
        endings, count = Counter[int](), self._sample.lives(inclusive(time)).size
        for batch in self._simulation.batches(0, count, inclusive(time)):
            endings.update(batch.tally())
        return self._causes(endings)

    def _causes(self, endings: Counter[int]) -> Estimate:
        from standby_plugins.monte_carlo.model.layout import CAUSES

        if not (failures := sum(count for ending, count in endings.items() if ending >= 0)):
            raise Unsupported("no history ended in a failure, so there are no causes to count")
        counts: Counter[str] = Counter()
        for (node, cause), key in self._simulation.names.causes().items():
            counts[key] += endings[4 * node + (CAUSES.index(cause) if cause else 0)]
        return self._shares(counts, failures)

    def state_probabilities(self, times: Array) -> Estimate:
        from standby_plugins.monte_carlo.estimates.traces import count_states

        count = self._sample.lives(inclusive(times.max(initial=0.0))).size
        return self._shares(count_states(self._simulation, count, inclusive(times)), count)

    def chance_of_visiting(self) -> Estimate:
        from standby_plugins.monte_carlo.estimates.traces import count_visits

        count = self._sample.lives().size
        return self._shares(count_visits(self._simulation, count), count)

    def _shares(self, counts: dict[str, Any], trials: int) -> Estimate:
        values, errors = intervals.proportion(np.array(list(counts.values())), trials, self._level)
        return Estimate(
            dict(zip(counts, values, strict=True)),
            dict(zip(counts, errors, strict=True)),
            unlisted_error=float(intervals.proportion(0, trials, self._level)[1]),
        )


def inclusive(times: Any) -> Any:
    """A drawn life is true to about 1e-12, and one that ends at a law's jump has ended by the time of that jump."""
    return times * (1 + 1e-10)


def _stacked(pairs: Iterable[tuple[float, float]]) -> Estimate:
    return Estimate(*np.array(list(pairs)).reshape(-1, 2).T)
