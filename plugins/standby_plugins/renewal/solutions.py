"""The metrics of a Markov regenerative process: totals from its chain of entries, and curves from transforms."""

import functools
import math

import numpy as np

from standby import Estimate, Solution, Unsupported
from standby.extend import Array, Level, PastFailure, StateNames, shares_of, square_root
from standby.extend.numerics import EPSILON, Mask, MeanTimes, limiting
from standby_plugins.renewal.curves import Curves
from standby_plugins.renewal.process import Process
from standby_plugins.renewal.transforms import Rewards

# The curves: the chances of being up and down, and the rate of failure.
UP, DOWN, FAILURES = range(3)
# An answer may add up the errors of many values, so each aims this far below the tolerance. A later refinement aims
# lower by no more than the same factor again, and never below what the series' rounding allows.
_MARGIN, _FINEST = 20.0, 3e-11
# The curves have a kink at each sum of two of the laws' own. So many of those are added up.
_KINKS_SUMMED = 8


class _Curves(Solution):
    def __init__(self, process: Process, rtol: float) -> None:
        self._process, self._rtol, self._aim = process, rtol, math.inf
        self._all: list[Curves] = []
        (falls, at_ends), none = process.falls(), np.zeros(process.size)
        self._curves = self._new(np.array([~process.down, process.down, falls]).T, np.array([none, none, at_ends]).T)
        medians = [phase.median for phase in process.phases if process.start[phase.states].any()]
        rate = float(process.start @ process.out)
        self.time_scale = min([*medians, *([1 / rate] if rate else [])], default=1.0)

    def _new(self, staying: Array, ending: Array) -> Curves:
        self._all.append(curves := Curves(self._process, Rewards(staying, ending)))
        curves.refine(self._aim)
        return curves

    def refine(self, factor: float) -> bool:
        before, self._aim = self._aim, max(min(self._aim / min(2 * factor, _MARGIN), self._rtol / _MARGIN), _FINEST)
        for curves in self._all:
            curves.refine(self._aim)
        return self._aim < before

    def _curve(self, times: Array, curve: int, integrated: bool = False, beside: float = 0.0) -> Estimate:
        values, errors = self._curves.at(times, curve, integrated, beside)
        return Estimate(values, errors + EPSILON * values * (self._process.start.max() < 1))

    def _chance(self, times: Array, curve: int) -> Estimate:
        """The smaller of the two chances is read, and the larger is what that lacks of one."""
        down = self._curve(times, DOWN, beside=float(curve == UP))
        values, errors, is_late = down.value, down.error, down.value > 0.5
        if is_late.any():
            up = self._curve(times[is_late], UP, beside=float(curve == DOWN))
            values[is_late], errors[is_late] = up.value, up.error
        values, is_turned = np.minimum(values, 1.0), is_late == (curve == DOWN)
        return Estimate(np.where(is_turned, 1 - values, values), errors + EPSILON * (is_turned & (values > 0)))

    def availability(self, times: Array) -> Estimate:
        return self._chance(times, UP)

    def unavailability(self, times: Array) -> Estimate:
        return self._chance(times, DOWN)

    def failure_frequency(self, times: Array) -> Estimate:
        if self._process.starts_with_jumps:
            raise Unsupported("it can fail at a fixed time, so its failures have no rate")
        return self._curve(times, FAILURES)

    def _breaks(self) -> Array:
        marks = np.unique(np.concatenate([np.zeros(0), *(phase.marks for phase in self._process.phases)]))
        return np.append(marks, marks[:_KINKS_SUMMED, None] + marks[:_KINKS_SUMMED])


class Upkeep(_Curves):
    def _share(self, times: Array, curve: int) -> Estimate:
        area, first = self._curve(times, curve, integrated=True), self._curve(0 * times, curve)
        spans = np.where(times > 0, times, 1)
        return Estimate(
            np.where(times > 0, np.minimum(area.value / spans, 1.0), first.value), area.error / spans + first.error
        )

    def mean_availability(self, times: Array) -> Estimate:
        return self._share(times, UP)

    def mean_unavailability(self, times: Array) -> Estimate:
        return self._share(times, DOWN)

    def expected_failures(self, times: Array) -> Estimate:
        return self._curve(times, FAILURES, integrated=True)

    @functools.cached_property
    def _level(self) -> Level:
        process, (spent, ends, is_endless, error) = self._process, self._process.totals
        if is_endless.any():
            raise Unsupported("a law in it may never end, or has no mean")
        lengths, (falls, at_ends) = spent.sum(axis=1), process.falls()
        # A chain with these rates spends the same shares of time at the entries, however it ends up.
        shares = limiting(process.moves / lengths[:, None], process.start[process.entries])
        values = shares / lengths @ np.c_[spent @ ~process.down, spent @ process.down, spent @ falls + ends @ at_ends]
        values[:2] /= values[:2].sum()
        return Level(values, error * values * [values[1] > 0, values[0] > 0, 1])

    def settled(self) -> PastFailure:
        process = self._process
        if process.phases and not process.out.any() and all(phase.profile.is_discrete for phase in process.phases):
            raise Unsupported("its lives and repairs are fixed, so it may keep step with other parts for ever")
        return self._level

    def _long_run(self, name: str) -> Estimate:
        level: Estimate = getattr(self._level, name)(np.ones(1))
        return level.map(lambda held: float(held[0]))


class Life(_Curves):
    # A solver that hands its model on to this one says so here.
    notes: tuple[str, ...] = ()

    def _chance(self, times: Array, curve: int) -> Estimate:
        """Past the end of a bounded life, the series would leave its rounding where nothing is left."""
        is_over = times >= self._process.longest_life
        found = super()._chance(np.where(is_over, 0.0, times), curve)
        return Estimate(np.where(is_over, float(curve == DOWN), found.value), found.error * ~is_over)

    def reliability(self, times: Array) -> Estimate:
        return self.availability(times)

    def unreliability(self, times: Array) -> Estimate:
        return self.unavailability(times)

    def density(self, times: Array) -> Estimate:
        return self.failure_frequency(times)

    @functools.cached_property
    def _by_cause(self) -> Curves:
        return self._new(self._process.exits[:, self._process.down], self._process.endings[:, self._process.down])

    def cause_densities(self, times: Array) -> Estimate:
        self.density(times[:0])
        causes = self._process.causes
        return _keyed({cause: self._by_cause.at(times, curve) for curve, cause in enumerate(causes)})

    @functools.cached_property
    def _by_label(self) -> Curves:
        numbers = np.arange(self._process.size)
        members = np.column_stack([np.isin(numbers, own) for own in self._process.labelled().values()])
        return self._new(members.astype(float), np.zeros(members.shape))

    def state_probabilities(self, times: Array) -> Estimate:
        found = {label: self._by_label.at(times, curve) for curve, label in enumerate(self._process.labelled())}
        failed = self.unreliability(times)
        found = {label: (np.minimum(values, 1.0), errors) for label, (values, errors) in found.items()}
        return _keyed({**found, StateNames.failed: (failed.value, failed.error)})

    def chance_of_visiting(self) -> Estimate:
        process, ever = self._process, float(self._by_fate.sum())
        found = {label: process.chance_of_visiting(states) for label, states in process.labelled().items()}
        found[StateNames.failed] = ever, ever * process.totals.error
        return _keyed({label: (min(float(chance), 1.0), float(error)) for label, (chance, error) in found.items()})

    @property
    def _is_up(self) -> Mask:
        return np.asarray(~self._process.down[self._process.entries])

    @property
    def _by_fate(self) -> Array:
        """The chance of ever failing by each cause."""
        return self._process.fates[:-1][~self._is_up]

    def may_never_fail(self) -> bool:
        return bool(self._process.fates[np.append(self._is_up, True)].any())

    def failure_modes(self) -> Estimate:
        return shares_of(list(self._process.causes), self._by_fate, self._process.totals.error * self._by_fate)

    @functools.cached_property
    def _visits(self) -> tuple[MeanTimes, Array]:
        """The chain of the entries that can be reached while it is up, and the mean count of visits to each."""
        process, up = self._process, self._is_up
        chain = MeanTimes(process.moves[up][:, up], process.moves[up][:, ~up].sum(axis=1))
        return chain, chain.stays(process.start[process.entries][up])

    def mean(self) -> Estimate:
        spent, _, is_endless, error = self._process.totals
        if self.may_never_fail() or (visits := self._visits[1]) @ is_endless[self._is_up]:
            return Estimate(math.inf, 0.0)
        mean = float(visits @ spent[self._is_up].sum(axis=1))
        return Estimate(mean, error * mean)

    def standard_deviation(self) -> Estimate:
        """From the second moment. Where that cancels, as for a narrow life, the curve may do better."""
        process, up, mean = self._process, self._is_up, self.mean()
        spent, ends, is_endless, error = process.means(1)
        if math.isinf(mean.value) or self._visits[1] @ is_endless[up]:
            return Estimate(math.inf, 0.0)
        chain, visits = self._visits
        left = chain.total(process.totals.spent[up].sum(axis=1))
        second = 2 * float(visits @ (spent[up].sum(axis=1) + process.onward(spent, ends)[up][:, up] @ left))
        spread = second * (error + 4 * process.totals.error)
        found = square_root(max(second - mean.value**2, 0.0), spread)
        if found.error > self._rtol * found.value:
            return min(found, super().standard_deviation(), key=lambda estimate: estimate.error)
        return found


def _keyed(pairs: dict[str, tuple[Array, Array]] | dict[str, tuple[float, float]]) -> Estimate:
    return Estimate({key: pair[0] for key, pair in pairs.items()}, {key: pair[1] for key, pair in pairs.items()})
