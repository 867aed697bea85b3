"""The curve, the states and the causes' densities, from two marches of different precision."""

import functools
from abc import ABC, abstractmethod

import attrs
import numpy as np

from standby import Distribution, Estimate, Solution, Unsupported
from standby.extend import Array, StateNames
from standby.extend.numerics import EPSILON, HUGE, TINY, Mask
from standby_plugins.age_grid.laws import density_error
from standby_plugins.age_grid.marching import MOST_WORK, Precision
from standby_plugins.age_grid.pair import CAUSES, Pair, waiting_life
from standby_plugins.age_grid.trace import LAST_TIME, Band, Trace

# Past these, a finer grid or a lower floor gains nothing in floats.
_LAST_LEVEL, _LAST_FLOOR = 6, 1e-280
# In rough seconds: no refinement starts once all the marches together have done this much work.
_MOST_WORK_IN_ALL = 12.0
# A shortfall this large means that the answer lies outside the march, and not that the grid is coarse.
_OUTSIDE = 1e50


class MarchedSolution(Solution, ABC):
    labels: list[str]

    def __init__(self, pair: Pair, rtol: float, laws: list[Distribution]) -> None:
        self._pair, self._life = pair, pair.primary.life
        self.time_scale = float(self._life.ppf(self._life.cdf(HUGE) / 2))
        self._law_error = 1e-11 + 10 * sum(density_error(law, self.time_scale) for law in laws)
        self._precision = self._first_precision = Precision(rtol)
        self._traces: dict[Precision, Trace] = {}
        self._latest_asked = 0.0

    @abstractmethod
    def _march(self, precision: Precision) -> Trace:
        """Every part of the grid must be finer at a higher level."""

    def _band_at(self, fine: Precision) -> Band:
        coarse = attrs.evolve(fine, level=fine.level - 1)
        for precision in (coarse, fine):
            if precision not in self._traces:
                with np.errstate(over="ignore", invalid="ignore"):
                    self._traces[precision] = self._march(precision)
        return Band(self._traces[fine], self._traces[coarse], self._law_error)

    @functools.cached_property
    def _band(self) -> Band:
        return self._band_at(self._precision)

    def refine(self, factor: float) -> bool:
        works = [trace.work for trace in self._traces.values()]
        if not works or max(works) >= MOST_WORK or sum(works) >= _MOST_WORK_IN_ALL:
            return False
        better = self._better(factor)
        if better == self._precision:
            return False
        band = self._band_at(better)
        if self._band.finished and not band.finished:
            return False
        self._precision, self._band = better, band
        return True

    def _better(self, factor: float) -> Precision:
        """An answer is poor because the march stops too soon, because it is near the floor, or the grid is coarse."""
        now = self._precision
        # Integrals ask past the end too, but lose few digits by it.
        is_past = self._latest_asked > self._band.end and factor * now.rtol > 0.5
        deepest = max(now.floor**3, _LAST_FLOOR)
        if is_past and self._latest_asked > now.until:
            return attrs.evolve(now, until=self._latest_asked)
        if factor > _OUTSIDE and not is_past:
            return attrs.evolve(now, floor=deepest)
        finer = attrs.evolve(now, level=min(now.level + 1, _LAST_LEVEL))
        is_coarse = self._band.bulk_error > now.rtol / 4 or (factor < 1e3 and now.level == self._first_precision.level)
        return finer if is_past or is_coarse else attrs.evolve(finer, floor=max(now.floor / (1e3 * factor), deepest))

    def _require_whole_life(self) -> None:
        if not self._band.finished:
            raise Unsupported(f"its grid cannot follow the system past the time {self._band.end:.3g}")

    def _left(self) -> float:
        """The most that can be alive at the march's end."""
        return float(np.sum(self._band.at(np.array([self._band.end]), slice(-2, -1))))

    def _decay(self) -> float:
        """The power of time by which the reliability falls at the march's end."""
        band = self._band
        lost = band.at(np.array([band.end]), slice(band.fine.states, band.fine.states + len(CAUSES)))[0].sum()
        return float(np.clip(lost / (self._left() + TINY), 2, 100))

    def _tail(self, times: Array) -> Array:
        """A guess at the reliability past the march. It is not zero, so that integrals count the error there."""
        return np.asarray(self._left() * (self._band.end / times) ** self._decay())

    def mean_residual_life(self, times: Array) -> Estimate:
        found = super().mean_residual_life(times)
        if self.may_never_fail() or self._band.end > LAST_TIME:
            return found
        # Near the march's end, the area past it is no small part of the answer.
        area = 2 * self._left() * self._band.end / (self._decay() - 1)
        return Estimate(found.value, found.error + area / (self.reliability(times).value + TINY))

    def _is_past(self, times: Array) -> Mask:
        self._latest_asked = min(float(times.max(initial=0.0)), LAST_TIME)
        past: Mask = np.minimum(times, LAST_TIME) > self._band.end
        if past.any():
            self._require_whole_life()
        return past

    def _curves(self, times: Array) -> tuple[Array, Array]:
        """The reliability and the unreliability. The larger is the complement of the smaller."""
        band = self._band
        values, errors = band.at(times, slice(-2, None))
        early, past = times < band.start, self._is_past(times)
        if past.any():
            values[0, past], errors[0, past] = self._tail(times[past]), self._left()
        # Before the march, the system can only have failed if the primary has.
        values[1, early], errors[1, early] = 0.0, self._life.cdf(times[early])
        errors[1, ~early] += self._life.cdf(band.fine.edges[0])
        smaller = (values[1] < 0.5).astype(int), np.arange(times.size)
        is_smaller = np.arange(2)[:, None] == smaller[0]
        value, error = np.minimum(values[smaller], 1.0), errors[smaller]
        return np.where(is_smaller, value, 1 - value), np.where(is_smaller, error, error + EPSILON * (times > 0))

    def reliability(self, times: Array) -> Estimate:
        values, errors = self._curves(times)
        return Estimate(values[0], errors[0])

    def unreliability(self, times: Array) -> Estimate:
        values, errors = self._curves(times)
        return Estimate(values[1], errors[1])

    def state_probabilities(self, times: Array) -> Estimate:
        band = self._band
        values, errors = band.at(times, slice(band.fine.states))
        early, past = times < band.start, self._is_past(times)
        values[:, past], errors[:, past] = 0.0, self._left()
        values[:, early], errors[:, early] = self._before_any_call(times[early]), self._life.cdf(times[early])
        errors[:, early] += 1e-12 * values[:, early] * (times[early] > 0)
        failed = self.unreliability(times)
        rows = [row for row, label in enumerate(self.labels) if self._can_visit(label)]
        labels = [*(self.labels[row] for row in rows), StateNames.failed]
        return keyed(labels, np.vstack([values[rows], failed.value]), np.vstack([errors[rows], failed.error]))

    def _before_any_call(self, times: Array) -> Array:
        pair, values = self._pair, np.zeros((len(self.labels), times.size))
        law, worn = waiting_life(pair.backup), pair.label("operating", "failed")
        values[0] = law.sf(times)
        if worn in self.labels:
            values[self.labels.index(worn)] = law.cdf(times)
        return values

    @abstractmethod
    def _can_visit(self, label: str) -> bool: ...

    @abstractmethod
    def _can_cause(self) -> Array:
        """For each cause, 1 if it can happen and 0 if not."""

    def cause_densities(self, times: Array) -> Estimate:
        band, possible = self._band, self._can_cause()[:, None]
        flows = band.at(times, slice(band.fine.states, band.fine.states + len(CAUSES)))
        values, errors = (part / np.clip(times, band.start, band.end) for part in flows)
        early, past = times < band.start, self._is_past(times)
        errors[:, past] = (values + errors)[:, past].sum(axis=0) * band.end / times[past]
        values[:, past] = 0.0
        # So early, a failure of the primary ends the system only if the call fails.
        refused, stalled, _ = self._pair.call(self._pair.backup)
        shares, first = np.array([[refused], [0.0], [0.0], [stalled]]), self._life.pdf(times[early])
        with np.errstate(invalid="ignore"):
            values[:, early] = np.where(possible, shares * first, 0.0)
        errors[:, early] = np.where(times[early] > 0, first, 1e-10 * np.nan_to_num(values[:, early], posinf=0.0))
        return keyed(list(CAUSES), values, np.where(np.isnan(values), np.inf, np.where(possible, errors, 0.0)))

    def density(self, times: Array) -> Estimate:
        causes = self.cause_densities(times)
        values, errors = np.array(list(causes.value.values())), np.array(list(causes.error.values()))
        infinite = np.isinf(values).any(axis=0)
        return Estimate(np.where(infinite, np.inf, values.sum(axis=0)), np.where(infinite, 0.0, errors.sum(axis=0)))


def keyed(keys: list[str], values: Array, errors: Array) -> Estimate:
    return Estimate(dict(zip(keys, values, strict=True)), dict(zip(keys, errors, strict=True)))
