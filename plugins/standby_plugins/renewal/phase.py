"""The states through which a process moves while one clock with an age runs, and the means over one run of it."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from standby import Distribution, Exponential, Gamma, LogNormal, Uniform, Weibull
from standby.extend import Array, integrate
from standby.extend.numerics import EPSILON, Indices, Mask, Piecewise, Profile, Propagator, hard_times

# The logs of the cumulative hazards at which the panels of a mean end. Outside them the chances underflow.
_LEVELS = np.array([-660.0, -330, -160, -80, -45, -25, -14, -8, -4, -2, -0.5, 0.7, 1.7, 2.7, 3.7, 5, 6.55])
# The cumulative hazards between which twenty of Gauss's points follow a smooth law.
_HAZARDS = np.array([1e-16, 1e-10, 1e-6, 1e-3, 0.05, 0.5, 2, 6, 14, 28, 45, 60])
# No time is followed past this many medians, so that its square is a float.
_FARTHEST = 1e130
# The relative error of a law's chances and of the moves' own.
_PRECISION = 1e-13
# A tail that falls by a smaller power of time than this has no integral.
_LEAST_DECAY = 1e-9
# Their means are exponentials of sums, right to the last three digits.
_WITH_EXACT_MEANS = (LogNormal, Weibull)
# These are smooth between their quantiles. Any other law is halved until a series fits it so closely, which Gauss's
# rule, of twice the degree, takes to the rounding.
_ONE_HUMP, _FITTED = (Exponential, Gamma, LogNormal, Uniform, Weibull), 1e-9


class Means(NamedTuple):
    """By entry and state, over one run of the clock, with each moment weighed by a power of its age."""

    spent: Array
    ends: Array
    # By entry: whether its time is infinite, which `spent` then holds only the start of.
    is_endless: Mask
    error: float


def mean_over(law: Distribution, function: Callable[[Array], Array], marks: Array) -> tuple[Array, Array]:
    """The means of a function's rows over the times at which the law ends, and their errors.

    It is an integral over the log of the cumulative hazard, in which no density is steep or narrow.
    """
    if (profile := Profile(law)).is_discrete:
        values = function(profile.jumps[0]) @ profile.jumps[1]
        return values, _PRECISION * values
    farthest = _FARTHEST * profile.scale
    if law.sf(math.inf) == 1:
        return (nothing := np.zeros(len(function(np.ones(1))))), nothing

    def weighted(levels: Array) -> tuple[Array, Array]:
        hazards = np.exp(levels)
        values = function(np.minimum(law.ilogsf(-hazards), farthest)) * (hazards * np.exp(-hazards))
        return values, _PRECISION * values

    with np.errstate(divide="ignore"):
        levels = np.log(-profile.log_survival(np.append(marks, farthest)))
    return integrate(weighted, np.unique(np.clip(np.r_[_LEVELS, levels], _LEVELS[0], min(levels[-1], _LEVELS[-1]))))


def _bends(law: Distribution) -> Array:
    """Times between which a law is smooth in log-time. Quantiles miss where one mode of a mixture runs out."""
    if type(law) in _ONE_HUMP or (profile := Profile(law)).is_discrete or law.sf(math.inf) == 1:
        return np.zeros(0)
    times = np.r_[law.ilogsf(-_HAZARDS), hard_times([law]), profile.scale * np.array([0.5, 1])]
    edges = np.log(np.unique(np.clip(times, profile.scale / _FARTHEST, profile.scale * _FARTHEST)))
    passed = np.r_[0.0, np.cumsum(profile.jumps[1])]

    def without_jumps(logs: Array) -> tuple[Array, Array]:
        ages = np.exp(logs)
        return np.exp(profile.log_survival(ages)) + passed[np.searchsorted(profile.jumps[0], ages, "right")], 0 * logs

    return np.exp(np.setdiff1d(Piecewise.fitted(without_jumps, edges, _FITTED)[0].edges, edges))


class Phase:
    """`entries` are the positions among the `states` at which the clock starts. Here nothing moves while it runs."""

    def __init__(
        self, law: Distribution, states: Indices, entries: Indices, others: Sequence[Distribution] = ()
    ) -> None:
        """`others` are the laws of any clocks that start with it."""
        self.law, self.states, self.entries, self.others = law, states, entries, others
        self.profile, self.marks = Profile(law), hard_times([law, *others])
        self.quantiles = law.ilogsf(-_HAZARDS)
        self.median = min(float(self.quantiles[5]), self.profile.scale) if others else self.profile.scale
        # The times between which `follow` is smooth in log-time, and one before which it hardly changes.
        self.steps = np.concatenate([np.zeros(0), *(other.ilogsf(-_HAZARDS) for other in others)])
        self.shortest = min((Profile(other).scale for other in others), default=math.inf)

    def follow(self, times: Array) -> Array:
        """By time, entry and state: the chance of being there if the clock has not ended."""
        return np.tile(np.eye(self.states.size)[self.entries], (times.size, 1, 1))

    @functools.cached_property
    def bends(self) -> Array:
        return np.concatenate([_bends(law) for law in (self.law, *self.others)])

    @functools.cached_property
    def never(self) -> Array:
        """By entry: the chance that the phase lasts for ever."""
        if not (lasts := float(self.law.sf(math.inf))):
            return np.zeros(self.entries.size)
        return np.asarray(lasts * self.follow(np.array([_FARTHEST * self.median]))[0].sum(axis=1))

    def means(self, power: int) -> Means:
        shape = self.entries.size, self.states.size
        if type(self) is Phase and type(self.law) in _WITH_EXACT_MEANS and self.law.moment(2) < 1e280:
            stays, moment = self.follow(np.zeros(1))[0], self.law.moment
            spent = stays * moment(power + 1) / (power + 1)
            return Means(spent, stays * moment(power), np.zeros(shape[0], dtype=bool), 2000 * EPSILON)

        def rows(times: Array) -> Array:
            return np.asarray(self.follow(times).reshape(times.size, -1).T * times**power)

        ends, end_errors = mean_over(self.law, rows, np.r_[self.marks, self.steps])
        spent, spent_errors, is_endless = self._time_spent(rows)
        shares = np.r_[end_errors / np.maximum(ends, 1e-250), spent_errors / np.maximum(spent, 1e-250)]
        error = float(shares.max()) + 200 * EPSILON
        return Means(spent.reshape(shape), ends.reshape(shape), is_endless.reshape(shape).sum(axis=1) > 0, error)

    def _time_spent(self, rows: Callable[[Array], Array]) -> tuple[Array, Array, Mask]:
        """Over log-time. A heavy tail goes on past the last edge as a power of time."""

        def heights(logs: Array) -> tuple[Array, Array]:
            times = self.median * np.exp(logs)
            values = rows(times) * np.exp(self.profile.log_survival(times) + np.log(times))
            return values, _PRECISION * values

        last = min(float(self.law.ilogsf(-math.exp(_LEVELS[-1]))) / self.median, _FARTHEST)
        first = EPSILON**2 * min(self.shortest / self.median, 1.0)
        times = np.r_[self.quantiles, self.steps, self.marks * (1 - 1e-14), self.marks * (1 + 1e-14)] / self.median
        edges = np.log(np.unique(np.clip(np.r_[times, np.geomspace(first, last, 24)], first, last)))
        values, errors = integrate(heights, edges)
        if last < _FARTHEST:
            return values, errors, np.zeros(values.size, dtype=bool)
        early, middle, late = heights(edges[-1] - np.array([20.0, 10.0, 0.0]))[0].T
        with np.errstate(all="ignore"):
            before, decay = np.log(early / middle) / 10, np.log(middle / late) / 10
            is_endless = (late > 0) & (decay < _LEAST_DECAY)
            tail = np.where((late > 0) & ~is_endless, late / decay, 0.0)
            doubt = np.where(tail > 0, tail * (4 * np.abs(before - decay) + _PRECISION) / decay, 0.0)
        return values + tail, errors + doubt, is_endless


class MarkovPhase(Phase):
    """Constant rates move it `within` its states, and `out` of them."""

    def __init__(self, law: Distribution, states: Indices, entries: Indices, within: Array, out: Array) -> None:
        super().__init__(law, states, entries)
        rates = np.pad(np.c_[within, out], [(0, 1), (0, 0)])
        self._propagator, self._starts = Propagator(rates, np.zeros((len(rates), 0))), np.eye(len(rates))[entries]
        self.shortest = 1 / float(rates.sum(axis=1).max())
        # A row of like stages makes a hump that narrows as it lengthens.
        self.steps = self.shortest * np.r_[0.1, 1, np.arange(2, 3 + 2 * math.sqrt(states.size), 1.5) ** 2]

    def follow(self, times: Array) -> Array:
        return self._propagator.spread(self._starts, times)[0][:, :, :-1]
