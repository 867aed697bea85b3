"""The metrics of a chain with tests."""

import functools
import math
from typing import Any

import numpy as np

from standby import Estimate, Solution, Unsupported
from standby.extend import Array, PastFailure, StateGraph, StateNames, shares_of
from standby.extend.numerics import EPSILON, MeanTimes, limiting
from standby_plugins.markov.periodic import DOWN, FAILURES, UP, PeriodicChain


class _Curves(Solution):
    def __init__(self, chain: PeriodicChain) -> None:
        self._chain, self.tests = chain, frozenset(chain.tests)
        self._latest: tuple[bytes, tuple[Array, Array, Array]] | None = None

    def _follow(self, times: Array) -> tuple[Array, Array, Array]:
        return self._chain.at(times)

    def _at(self, times: Array) -> tuple[Array, Array, Array]:
        if self._latest is None or self._latest[0] != times.tobytes():
            self._latest = times.tobytes(), self._follow(times)
        return self._latest[1]

    def _weighed(self, times: Array, weights: Array) -> Estimate:
        states, _, rounding = self._at(times)
        values = states @ weights
        # The rounding of a late time moves it within its stretch.
        rates = self._chain.rates
        slopes = np.abs(states @ (rates @ weights - rates.sum(axis=1) * weights))
        return Estimate(values, values * rounding + 4 * EPSILON * times * slopes)

    def availability(self, times: Array) -> Estimate:
        return _at_most_one(self._weighed(times, self._chain.rewards[:, UP]))

    def unavailability(self, times: Array) -> Estimate:
        return _at_most_one(self._weighed(times, self._chain.rewards[:, DOWN]))

    def failure_frequency(self, times: Array) -> Estimate:
        if self._chain.can_fail_at_tests:
            raise Unsupported("it can fail at the moment of a test, so its failures have no rate")
        return self._weighed(times, self._chain.rewards[:, FAILURES])


class _Settled(_Curves):
    def __init__(self, chain: PeriodicChain, start: Array) -> None:
        super().__init__(chain)
        self._start = start

    def _follow(self, times: Array) -> tuple[Array, Array, Array]:
        chain, (cycle,) = self._chain, self._chain.cycles
        rows, phases = np.zeros(times.size, dtype=int), chain.phases(times, cycle)[1]
        states, earned = chain.within(cycle.stretches, self._start[None], rows, phases, 4 * EPSILON * times)
        return states, earned, np.full_like(times, chain.rounding)


class TestedAvailability(_Curves):
    def _earned(self, times: Array, column: int) -> Estimate:
        _, earned, rounding = self._at(times)
        return Estimate(earned[:, column], earned[:, column] * rounding)

    def _share(self, times: Array, column: int) -> Estimate:
        earned, first = self._earned(times, column), self._chain.start @ self._chain.rewards[:, column]
        spans = np.where(times > 0, times, 1.0)
        return _at_most_one(
            Estimate(np.where(times > 0, earned.value / spans, first), earned.error / spans + EPSILON * first)
        )

    def mean_availability(self, times: Array) -> Estimate:
        return self._share(times, UP)

    def mean_unavailability(self, times: Array) -> Estimate:
        return self._share(times, DOWN)

    def expected_failures(self, times: Array) -> Estimate:
        return self._earned(times, FAILURES)

    @functools.cached_property
    def _limits(self) -> list[Array]:
        return [limiting(cycle.moves, self._chain.lead_in[0]) for cycle in self._chain.cycles]

    def settled(self) -> PastFailure:
        if not self._chain.timetable.is_short:
            raise Unsupported("its tests have no short common period")
        return _Settled(self._chain, self._limits[0])

    def _long_run(self, name: str) -> Estimate:
        chain, column = self._chain, {"availability": UP, "unavailability": DOWN}.get(name, FAILURES)
        rates = np.array([limit @ c.earned / c.length for limit, c in zip(self._limits, chain.cycles, strict=True)])
        rates[:, :2] /= rates[:, :2].sum(axis=1, keepdims=True)
        value, error = chain.timetable.average(rates[:, column], chain.rounding * rates[:, column])
        return Estimate(float(value), float(error))


class TestedLife(_Curves):
    def __init__(self, graph: StateGraph) -> None:
        super().__init__(PeriodicChain(graph))
        self._graph, self.time_scale = graph, float(min(interval for _, interval in self.tests))
        self.is_quick = self._chain.size < 50 and self._chain.timetable.is_short

    def reliability(self, times: Array) -> Estimate:
        return self.availability(times)

    def unreliability(self, times: Array) -> Estimate:
        return self.unavailability(times)

    def density(self, times: Array) -> Estimate:
        return self.failure_frequency(times)

    def cause_densities(self, times: Array) -> Estimate:
        self.density(times)
        columns = self._chain.rates[:, self._graph.size :].T
        return _keyed(
            {cause: self._weighed(times, own) for cause, own in zip(self._graph.causes, columns, strict=True)}
        )

    def state_probabilities(self, times: Array) -> Estimate:
        numbers = np.arange(self._chain.size)
        members = {label: np.isin(numbers, states) for label, states in self._graph.labelled.items()}
        members[StateNames.failed] = self._chain.down
        return _keyed({label: _at_most_one(self._weighed(times, own.astype(float))) for label, own in members.items()})

    @functools.cached_property
    def _ends(self) -> Array:
        """The chance of ending in each state, with a row for each window."""
        return np.array([limiting(cycle.moves, self._chain.lead_in[0]) for cycle in self._chain.cycles])

    def may_never_fail(self) -> bool:
        return bool(self._ends[:, : self._graph.size].any())

    def failure_modes(self) -> Estimate:
        chances = self._ends[:, self._graph.size :]
        return shares_of(self._graph.causes, *self._chain.timetable.average(chances, self._chain.rounding * chances))

    def mean(self) -> Estimate:
        if self.may_never_fail():
            return Estimate(math.inf, 0.0)
        chain, size = self._chain, self._graph.size
        start, before = chain.lead_in
        if not chain.timetable.is_short:
            # The first window is the true one, and the others stand in for all that follows.
            start, before = start @ chain.cycles[0].matrix, before + start @ chain.cycles[0].earned
        later = []
        for cycle in chain.cycles:
            moves = cycle.moves[:size]
            reached = _reached(moves[:, :size], start[:size] > 0)
            stays = (
                MeanTimes(moves[reached][:, :size][:, reached], moves[reached, size:].sum(axis=1))
                if reached.any()
                else None
            )
            later.append(stays.stays(start[:size][reached]) @ cycle.earned[:size][reached, UP] if stays else 0.0)
        value, error = chain.timetable.average(np.array(later), chain.rounding * np.array(later))
        return Estimate(float(before[UP] + value), float(error + chain.rounding * before[UP]))


def _reached(moves: Array, found: Any) -> Any:
    while (more := (found @ moves > 0) & ~found).any():
        found = found | more
    return found


def _at_most_one(chance: Estimate) -> Estimate:
    return Estimate(np.minimum(chance.value, 1.0), chance.error)


def _keyed(figures: dict[str, Estimate]) -> Estimate:
    return Estimate(
        {key: each.value for key, each in figures.items()}, {key: each.error for key, each in figures.items()}
    )
