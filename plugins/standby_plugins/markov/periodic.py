"""A chain with constant rates whose state jumps at tests. Late times come from powers of one period's matrix."""

import functools
import itertools
import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from standby import Unsupported
from standby.extend import Array, StateGraph, exact
from standby.extend.numerics import EPSILON, Powers, Propagator, Sparse, Stretch, Timetable

# Multiplications, of which a core does some ten billion in a second.
_MOST_WORK = 3e11
# The columns of what is earned: time up, time down, and failures.
UP, DOWN, FAILURES = range(3)


class Cycle(NamedTuple):
    """Stretches that repeat, with the matrix of chances over them all and what is earned from each state."""

    start: Fraction
    stretches: list[Stretch]
    matrix: Array
    earned: Array

    @property
    def length(self) -> float:
        return float(sum(stretch.length for stretch in self.stretches))

    @property
    def moves(self) -> Array:
        return np.asarray(self.matrix * (1 - np.eye(len(self.matrix))))


class PeriodicChain:
    """For the lifetime, each cause of failure is a further state, which is down and is never left."""

    def __init__(self, graph: StateGraph) -> None:
        self.size = size = graph.size + len(graph.causes)
        self.down = np.isin(np.arange(size), list(graph.down)) | (np.arange(size) >= graph.size)
        self.rates, self.start = np.zeros((size, size)), np.zeros(size)
        for source, target, weight, hazard in graph.moves:
            rate = graph.hazards[hazard]
            assert isinstance(rate, Fraction)
            self.rates[source, target] += float(weight * rate)
        for target, chance in graph.start:
            self.start[target] += float(chance)
        self.rewards = np.column_stack([~self.down, self.down, self._falls(self.rates)]).astype(float)
        self._propagator = Propagator(self.rates, self.rewards)
        self._jumps = [self._jump(test.outcomes) for test in graph.tests]
        self._jump_falls = [self._falls(jump) for jump in self._jumps]
        self.can_fail_at_tests = any(falls.any() for falls in self._jump_falls)
        self.tests = [(exact(test.inspection.start), exact(test.inspection.interval)) for test in graph.tests]
        self.timetable = Timetable(self.tests)
        self._across = functools.lru_cache(maxsize=max(4, 30_000_000 // size**2))(self._over_a_stretch)

    def _falls(self, matrix: Array | Sparse) -> Array:
        return np.asarray(~self.down * (matrix @ self.down.astype(float)))

    def _jump(self, outcomes: dict[int, list[tuple[int, Fraction | int]]]) -> Sparse:
        entries = [(s, target, float(p)) for s in range(self.size) for target, p in outcomes.get(s, [(s, 1)])]
        sources, targets, chances = zip(*entries, strict=True)
        return sparse.csr_array((chances, (sources, targets)), shape=(self.size, self.size))

    def _over_a_stretch(self, stretch: Stretch) -> tuple[Array, Array]:
        states, earned = self._propagator.advance(np.eye(self.size), np.full(self.size, float(stretch.length)))
        for test in stretch.tests:
            earned[:, FAILURES] += states @ self._jump_falls[test]
            states = states @ self._jumps[test]
        return states, earned

    def through(self, states: Array, stretches: list[Stretch]) -> tuple[Array, Array]:
        """Each row of `states` after the stretches, and what it has earned."""
        self._check_work(len(states), stretches)
        total = np.zeros((len(states), 3))
        for matrix, earned in map(self._across, stretches):
            states, total = states @ matrix, total + states @ earned
        return states / states.sum(axis=1, keepdims=True), total

    def _check_work(self, rows: int, stretches: list[Stretch]) -> None:
        if self.size**2 * (rows * len(stretches) + 20 * self.size * len(set(stretches))) > _MOST_WORK:
            raise Unsupported(f"{self.size:,} states are too many to follow through {len(stretches):,} tests")

    @functools.cached_property
    def cycles(self) -> list[Cycle]:
        """One for each of the timetable's windows."""
        found = []
        for start, end in self.timetable.windows():
            stretches = self.timetable.stretches(start, end)
            found.append(Cycle(start, stretches, *self.through(np.eye(self.size), stretches)))
        return found

    @functools.cached_property
    def lead_in(self) -> tuple[Array, Array]:
        """The chances when the tests start to repeat, and what has been earned by then."""
        stretches = self.timetable.stretches(Fraction(0), self.timetable.settled, from_zero=True)
        states, earned = self.through(self.start[None], stretches)
        return states[0], earned[0]

    @functools.cached_property
    def _periods(self) -> Powers:
        return Powers(self.cycles[0].matrix, self.cycles[0].earned)

    def at(self, times: Array) -> tuple[Array, Array, Array]:
        """The chances just before each time, what has been earned by then, and their relative error."""
        table, slack = self.timetable, 4 * EPSILON * times
        late = times - slack > float(table.settled) if table.is_short else np.zeros(times.size, dtype=bool)
        states, earned = np.empty((times.size, self.size)), np.empty((times.size, 3))
        if not late.all():
            stretches = table.stretches(Fraction(0), Fraction(times[~late].max()), from_zero=True)
            rows = np.zeros((~late).sum(), dtype=int)
            states[~late], earned[~late] = self.within(stretches, self.start[None], rows, times[~late], slack[~late])
        if late.any():
            counts, phases = self.phases(times[late], self.cycles[0])
            distinct, rows = np.unique(counts, return_inverse=True)
            starts, before = self._periods.advance(np.tile(self.lead_in[0], (distinct.size, 1)), distinct)
            states[late], since = self.within(self.cycles[0].stretches, starts, rows, phases, slack[late])
            earned[late] = self.lead_in[1] + before[rows] + since
        return states, earned, self.rounding * (times > 0) + EPSILON * np.count_nonzero(self.start[1:])

    @staticmethod
    def phases(times: Array, cycle: Cycle) -> tuple[Array, Array]:
        """The count of whole cycles before each time, and the time since. A cycle's end belongs to it."""
        since, length = times - float(cycle.start), cycle.length
        counts = np.ceil((since - 4 * EPSILON * times) / length) - 1
        return counts, np.clip(since - counts * length, 0.0, length)

    def within(
        self, stretches: list[Stretch], starts: Array, rows: Any, spans: Array, slack: Array
    ) -> tuple[Array, Array]:
        """The chances and earnings after each span, from that row of `starts`."""
        self._check_work(len(starts), stretches)
        edges = np.array([0.0, *map(float, itertools.accumulate(stretch.length for stretch in stretches))])
        index = np.clip(np.searchsorted(edges, spans - slack) - 1, 0, max(len(stretches) - 1, 0))
        order, bounds = np.argsort(index, kind="stable"), np.r_[0, np.cumsum(np.bincount(index))]
        states, earned, total = np.empty((spans.size, self.size)), np.empty((spans.size, 3)), np.zeros((len(starts), 3))
        for number, (first, end) in enumerate(itertools.pairwise(bounds)):
            if number:
                matrix, more = self._across(stretches[number - 1])
                starts, total = starts @ matrix, total + starts @ more
            own = order[first:end]
            states[own], earned[own] = starts[rows[own]], total[rows[own]]
        states, since = self._propagator.advance(states, np.maximum(spans - edges[index], 0.0))
        return states, earned + since

    @property
    def rounding(self) -> float:
        """The relative error of any chance. Its smallest values, with the most factors, set it."""
        tests = sum(float(min(self.timetable.period / interval, Fraction(3000))) for _, interval in set(self.tests))
        return float(EPSILON * (2000 + 8 * self.size) * math.sqrt(tests))
