"""A state graph as a Markov regenerative process.

The process starts afresh whenever a clock with an age starts, and at every move between states that have none. Those
states are its entries. While such a clock runs, the constant rates move it on as a Markov chain: the clock's phase.
"""

import functools
import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from standby import Distribution, LogNormal, Weibull
from standby.extend import Array, StateGraph, integrate
from standby.extend.numerics import EPSILON, Propagator, hard_times

# The logs of the cumulative hazards between which a law is followed.
_LEVELS = np.array([-80.0, -45, -25, -14, -8, -4, -2, -0.5, 0.7, 1.7, 2.7, 3.7, 5, 6.55])
# The cumulative hazards at which the panels of its transform end.
_HAZARDS = np.r_[np.logspace(-16, -2, 8), 0.05, 0.2, 0.5, 1, 2, 4, 7, 11, 16, 23, 32, 45]
# Their means are exponentials of sums, right to the last three digits.
_WITH_EXACT_MEANS = (LogNormal, Weibull)


class Phase:
    """The states in which one law's clock runs. `entries` are the positions among them at which it starts."""

    def __init__(self, law: Distribution, states: Any, entries: Any, within: Array, out: Array) -> None:
        self.law, self.states, self.entries = law, states.astype(int), entries.astype(int)
        self.marks, self.quantiles, size = hard_times([law]), law.ilogsf(-_HAZARDS), states.size
        self.median = law.median()
        rates = np.zeros((size + 1, size + 1))
        rates[:size, :size], rates[:size, size] = within, out
        self.moves, self.pace = bool(rates.any()), float(rates.sum(axis=1).max())
        self._propagator = Propagator(rates, np.eye(size + 1, size)) if self.moves else None
        self._starts = np.eye(size + 1)[self.entries]

    def follow(self, times: Array) -> tuple[Array, Array]:
        """By time, entry and state: the chance of being there if the clock has not ended, and the time spent there."""
        if self._propagator is None:
            chances = np.tile(self._starts[:, :-1], (times.size, 1, 1))
            return chances, chances * times[:, None, None]
        chances, spent = self._propagator.spread(self._starts, times)
        return chances[:, :, :-1], spent

    def totals(self) -> tuple[Array, Array, float]:
        """By entry and state: the chance that the clock ends there, and the mean time there; and their error."""
        if not self.moves and type(self.law) in _WITH_EXACT_MEANS and self.law.mean() < 1e280:
            return self._starts[:, :-1], self._starts[:, :-1] * self.law.mean(), 2000 * EPSILON
        ending = -float(self.law.logsf(np.array([1e300]))[0])

        def integrand(levels: Array) -> tuple[Array, Array]:
            hazards = np.exp(levels - 100)
            times = np.minimum(self.law.ilogsf(-hazards), 1e280)
            values = np.stack(self.follow(times), axis=1).reshape(times.size, -1).T * (hazards * np.exp(-hazards))
            return values, 1e-13 * values

        with np.errstate(divide="ignore"):
            marks = np.log(-self.law.logsf(self.marks))
        # The integrator's edges must be positive.
        edges = np.unique(np.clip(np.r_[_LEVELS, marks], _LEVELS[0], _LEVELS[-1])) + 100
        values, errors = integrate(integrand, edges)
        ends, spent = values.reshape(2, self.entries.size, self.states.size)
        is_heavy = ending < 700 or not math.isfinite(self.law.mean())
        worst = float((errors / np.maximum(values, 1e-250)).max())
        return ends, spent, math.inf if is_heavy else worst + 200 * EPSILON


class Totals(NamedTuple):
    """From each entry until the next: the mean time in each state, and the chance that a clock ends there."""

    spent: Array
    ends: Array
    error: float


class Process:
    """For the lifetime, each cause of failure is a further state, which is down and is never left."""

    def __init__(self, graph: StateGraph) -> None:
        assert graph.ages
        self.size = size = graph.size + len(graph.causes)
        self.down = np.isin(np.arange(size), list(graph.down)) | (np.arange(size) >= graph.size)
        clocks = np.array([*graph.ages.clocks, *[-1] * len(graph.causes)])
        # The rates of the moves that leave the clock running and of those that do not, and where a clock's end leads.
        within, self.exits, self.endings = np.zeros((3, size, size))
        for number, (source, target, weight, hazard) in enumerate(graph.moves):
            if not isinstance(rate := graph.hazards[hazard], Fraction):
                self.endings[source, target] += float(weight)
            elif clocks[source] == clocks[target] >= 0 and number not in graph.ages.restarts:
                within[source, target] += float(weight * rate) * (source != target)
            else:
                self.exits[source, target] += float(weight * rate)
        self.start = np.zeros(size)
        for target, chance in graph.start:
            self.start[target] += float(chance)
        self.entries = np.flatnonzero(
            (clocks < 0) | (self.start + self.exits.sum(axis=0) + self.endings.sum(axis=0) > 0)
        )
        self.is_plain, self.out = clocks[self.entries] < 0, self.exits.sum(axis=1)
        # For each state: the rate at which the system goes down, and the chance that its clock's end brings that.
        self.falls, self.falls_at_end = (
            ~self.down * (moves @ self.down) for moves in (within + self.exits, self.endings)
        )
        self.phases = []
        for clock in np.unique(clocks[clocks >= 0]):
            law, own = graph.hazards[clock], np.flatnonzero(clocks == clock)
            assert isinstance(law, Distribution)
            entries = np.flatnonzero(np.isin(own, self.entries))
            self.phases.append(Phase(law, own, entries, within[own][:, own], self.out[own]))

    def cells(self, phase: Phase) -> tuple[Any, ...]:
        """Where a phase's figures go in a matrix by entry and state."""
        return np.ix_(np.searchsorted(self.entries, phase.states[phase.entries]), phase.states)

    def onward(self, spent: Array, ends: Array) -> Array:
        """The chances of the next entry, by entry."""
        return np.asarray(spent @ self.exits[:, self.entries] + ends @ self.endings[:, self.entries])

    @functools.cached_property
    def totals(self) -> Totals:
        spent, ends = np.zeros((2, self.entries.size, self.size))
        plain = self.entries[self.is_plain]
        # A state that is never left gets a unit of time, and no next entry.
        spent[np.flatnonzero(self.is_plain), plain] = 1 / np.where(self.out[plain] > 0, self.out[plain], 1.0)
        error = 0.0
        for phase in self.phases:
            ends[self.cells(phase)], spent[self.cells(phase)], own = phase.totals()
            error = max(error, own)
        # Every figure is a ratio of sums of products, with at most two factors for each entry.
        return Totals(spent, ends, 2 * self.entries.size * (error + 8 * EPSILON))

    @property
    def starts_with_jumps(self) -> bool:
        return any(phase.law.has_jumps and self.start[phase.states].any() for phase in self.phases)
