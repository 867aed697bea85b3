"""The availability of a constant-rate model, as formulas."""

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq

from standby import Estimate, Solution
from standby.extend import Array, Level, PastFailure, StateGraph
from standby_plugins.laplace.formula import Formula
from standby_plugins.laplace.solution import rounded
from standby_plugins.laplace.transform import Chain


class ClosedAvailability(Solution):
    def __init__(self, graph: StateGraph) -> None:
        self._size, chain = graph.size, Chain(graph)
        falls: Counter[int] = Counter()
        for source, target, weight, hazard in graph.moves:
            if source not in graph.down and target in graph.down:
                rate = graph.hazards[hazard]
                assert isinstance(rate, Fraction)
                falls[source] += fmpq(*(weight * rate).as_integer_ratio())
        up = [state for state in range(graph.size) if state not in graph.down]
        weights: list[Mapping[int, Any]] = [dict.fromkeys(up, 1), dict.fromkeys(graph.down, 1), falls]
        self._up, self._down, self._falls = (Formula(chain.transform(each)) for each in weights)

    def formulas(self) -> Mapping[str, Formula]:
        return {"availability": self._up, "unavailability": self._down}

    def availability(self, times: Array) -> Estimate:
        return rounded(np.minimum(self._up(times), 1.0), self._size)

    def unavailability(self, times: Array) -> Estimate:
        return rounded(np.minimum(self._down(times), 1.0), self._size)

    def failure_frequency(self, times: Array) -> Estimate:
        return rounded(self._falls(times), self._size)

    def _share(self, curve: Formula, times: Array) -> Estimate:
        areas = Formula(curve.transform.accumulated(0))(times)
        shares = np.where(times > 0, areas / np.where(times > 0, times, 1.0), float(curve.transform.at_start()))
        return rounded(np.minimum(shares, 1.0), self._size)

    def mean_availability(self, times: Array) -> Estimate:
        return self._share(self._up, times)

    def mean_unavailability(self, times: Array) -> Estimate:
        return self._share(self._down, times)

    def expected_failures(self, times: Array) -> Estimate:
        return rounded(Formula(self._falls.transform.accumulated(0))(times), self._size)

    def settled(self) -> PastFailure:
        limits = np.array([float(curve.transform.limit()) for curve in (self._up, self._down, self._falls)])
        return Level(limits, rounded(limits, self._size).error)
