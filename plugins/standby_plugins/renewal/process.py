"""A model as a Markov regenerative process.

The process starts afresh whenever a clock with an age starts, and at every move between states that have none. Those
states are its entries. While such a clock runs, the rest moves on by itself: that is the clock's phase.
"""

import functools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from standby import Distribution
from standby.extend import Array, StateGraph
from standby.extend.numerics import EPSILON, Mask, limiting
from standby_plugins.renewal.phase import MarkovPhase, Means, Phase

# A wave that has fallen by the exponential of this is below every tolerance.
_DIED_OUT = 16.0


@attrs.frozen(eq=False, slots=False)
class Process:
    """For the lifetime, each cause of failure is a further state at the end, which is down and is never left."""

    start: Array
    down: Mask
    # For each state: the number of its clock among the `laws`, or -1.
    clocks: Any
    laws: Sequence[Distribution]
    # The rates of the moves that leave the clock running and of those that do not, and where a clock's end leads.
    within: Array
    exits: Array
    endings: Array
    causes: Sequence[str]
    labelled: Callable[[], dict[str, list[int]]]
    # The laws that have become rows of stages.
    staged: Sequence[Distribution] = ()

    @classmethod
    def of(cls, graph: StateGraph, staged: Sequence[Distribution]) -> "Process":
        assert graph.ages
        size = graph.size + len(graph.causes)
        clocks = np.array([*graph.ages.clocks, *[-1] * len(graph.causes)])
        within, exits, endings = np.zeros((3, size, size))
        for number, (source, target, weight, hazard) in enumerate(graph.moves):
            if not isinstance(rate := graph.hazards[hazard], Fraction):
                endings[source, target] += float(weight)
            elif clocks[source] == clocks[target] >= 0 and number not in graph.ages.restarts:
                within[source, target] += float(weight * rate) * (source != target)
            else:
                exits[source, target] += float(weight * rate)
        start, down = np.zeros(size), np.arange(size) >= graph.size
        for target, chance in graph.start:
            start[target] += float(chance)
        down[list(graph.down)] = True
        laws: Any = graph.hazards
        return cls(start, down, clocks, laws, within, exits, endings, graph.causes, lambda: graph.labelled, staged)

    @classmethod
    def alternating(cls, life: Distribution, repair: Distribution) -> "Process":
        states, none = np.arange(2), np.zeros((2, 2))
        return cls(np.eye(2)[0], states > 0, states, [life, repair], none, none, 1 - np.eye(2), (), dict)

    @property
    def size(self) -> int:
        return self.start.size

    @functools.cached_property
    def entries(self) -> Any:
        return np.flatnonzero((self.clocks < 0) | (self.start + self.exits.sum(axis=0) + self.endings.sum(axis=0) > 0))

    @functools.cached_property
    def plain(self) -> Any:
        """The positions of the entries that have no clock."""
        return np.flatnonzero(self.clocks[self.entries] < 0)

    @functools.cached_property
    def out(self) -> Array:
        return np.asarray(self.exits.sum(axis=1))

    @functools.cached_property
    def phases(self) -> list[Phase]:
        is_entry = np.zeros(self.size, dtype=bool)
        is_entry[self.entries] = True
        members = {clock: np.flatnonzero(self.clocks == clock) for clock in sorted({*self.clocks.tolist()} - {-1})}
        return [self._phase(c, own, np.flatnonzero(is_entry[own])) for c, own in members.items() if is_entry[own].any()]

    def _phase(self, clock: int, states: Any, entries: Any) -> Phase:
        if (within := self.within[states][:, states]).any() or self.out[states].any():
            return MarkovPhase(self.laws[clock], states, entries, within, self.out[states])
        return Phase(self.laws[clock], states, entries)

    def cells(self, phase: Phase) -> tuple[Any, Any]:
        """Where a phase's figures go in a matrix by entry and state."""
        return np.searchsorted(self.entries, phase.states[phase.entries])[:, None], phase.states

    def onward(self, spent: Array, ends: Array) -> Array:
        """The chances of the next entry, by entry."""
        return np.asarray(spent @ self.exits[:, self.entries] + ends @ self.endings[:, self.entries])

    def falls(self) -> tuple[Array, Array]:
        """For each state: the rate at which the system goes down, and the chance that its clock's end brings that."""
        return ~self.down * ((self.within + self.exits) @ self.down), ~self.down * (self.endings @ self.down)

    def means(self, power: int) -> Means:
        """From each entry until the next."""
        (spent, ends), is_endless = np.zeros((2, self.entries.size, self.size)), np.zeros(self.entries.size, dtype=bool)
        states, error = self.entries[self.plain], 0.0
        # A state that is never left gets a unit of time, and no next entry.
        spent[self.plain, states] = np.where(self.out[states] > 0, self.out[states], 1.0) ** -(power + 1.0)
        for phase in self.phases:
            cells = self.cells(phase)
            spent[cells], ends[cells], is_endless[cells[0][:, 0]], own = phase.means(power)
            error = max(error, own)
        # Every figure is a ratio of sums of products, with at most two factors for each entry.
        return Means(spent, ends, is_endless, 2 * self.entries.size * (error + 8 * EPSILON))

    @functools.cached_property
    def totals(self) -> Means:
        return self.means(0)

    @functools.cached_property
    def moves(self) -> Array:
        """The chances of the next entry that is another."""
        return self.onward(*self.totals[:2]) * (1 - np.eye(self.entries.size))

    @functools.cached_property
    def never(self) -> Array:
        """By entry: the chance that its clock runs for ever."""
        never = np.zeros(self.entries.size)
        for phase in self.phases:
            never[self.cells(phase)[0][:, 0]] = phase.never
        return never

    @functools.cached_property
    def fates(self) -> Array:
        """The long-run chance of each entry, and last that of a clock that runs for ever."""
        return limiting(np.pad(np.c_[self.moves, self.never], [(0, 1), (0, 0)]), np.append(self.start[self.entries], 0))

    def chance_of_visiting(self, states: Sequence[int]) -> tuple[float, float]:
        """And its error."""
        stays = ~np.isin(np.arange(self.size), states)[:, None]
        within, exits = self.within * stays * stays.T, (self.exits + self.within * ~stays.T) * stays
        clocks, endings = np.where(stays[:, 0], self.clocks, -1), self.endings * stays
        stopped = attrs.evolve(self, clocks=clocks, within=within, exits=exits, endings=endings)
        chance = float(stopped.fates[:-1] @ ~stays[stopped.entries, 0])
        return chance, chance * stopped.totals.error

    @functools.cached_property
    def longest_stay(self) -> float:
        """The typical time from an entry to the next, where that is longest."""
        rates = self.out[self.entries[self.plain]]
        stays = [
            min(phase.median, phase.shortest) if self.out[phase.states].all() else phase.median for phase in self.phases
        ]
        return max([*stays, *(1 / rates[rates > 0])], default=0.0)

    @functools.cached_property
    def longest_life(self) -> float:
        """For the lifetime: the time by which it has surely failed, if every law on the way has an end."""
        ends = np.where(self.down[self.entries], 0.0, math.inf)
        for phase in self.phases:
            ends[self.cells(phase)[0][:, 0]] = phase.profile.landmarks.end
        if np.isinf(ends).any():
            return math.inf
        links, left = self.onward(*self.totals[:2]) > 0, ends
        for _ in ends:
            before, left = left, ends + (links * left).max(axis=1)
        return float(left[self.start[self.entries] > 0].max()) if (left == before).all() else math.inf

    @property
    def starts_with_jumps(self) -> bool:
        return any(phase.law.has_jumps and self.start[phase.states].any() for phase in self.phases)

    def shortest_wave(self, time: float) -> float:
        """Narrow laws make waves that die out slowly. This is the length of those that may last until the time."""
        if time < 4 * min((phase.median for phase in self.phases), default=0.0 if self.staged else math.inf):
            return math.inf
        length, lasting = self._rhythm
        return length if time < lasting else math.inf

    @functools.cached_property
    def _rhythm(self) -> tuple[float, float]:
        """About the length of a cycle through the clocks, and the time in which waves of that length die out."""
        laws = [*(phase.law for phase in self.phases), *self.staged]
        quantiles = [np.minimum(law.isf([0.84, 0.5, 0.16]), 1e100) for law in laws]
        length, longest = sum(middle for _, middle, _ in quantiles), max(middle for _, middle, _ in quantiles)
        # The share of a wave that outlives the spread of each entry's stay.
        kept = self.out / np.hypot(self.out, 2 * math.pi / length)
        for phase, (early, _, late) in zip(self.phases, quantiles, strict=False):
            kept[phase.states] = math.exp(-((math.pi * (late - early) / length) ** 2) / 2)
        radius = np.abs(np.linalg.eigvals(kept[self.entries, None] * self.onward(*self.totals[:2]))).max()
        step = max([*(phase.median for phase in self.phases), *(law.var() / law.mean() for law in self.staged)])
        return longest, step * _DIED_OUT / max(-math.log(max(radius, 1e-300)), 1e-300)
