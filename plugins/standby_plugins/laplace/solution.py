"""Every metric of a constant-rate model, from its formulas."""

import functools
import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from flint import arb

from standby import Estimate, Solution, Unsupported
from standby.extend import Array, StateGraph, StateNames, shares_of
from standby_plugins.laplace.formula import Formula
from standby_plugins.laplace.precision import certified
from standby_plugins.laplace.transform import Chain

_EPSILON = float(np.finfo(float).eps)


class ClosedForm(Solution):
    def __init__(self, graph: StateGraph) -> None:
        self._graph, self._chain = graph, Chain(graph)
        self._reliability = Formula(self._chain.transform(dict.fromkeys(range(graph.size), 1)))
        exits: Counter[int] = Counter()
        for by_state in self._chain.exits:
            exits.update(by_state)
        self._density = Formula(self._chain.transform(exits))
        self._down_at_start = self._chain.start[graph.size :]
        self._unreliability = Formula(self._density.transform.accumulated(sum(self._down_at_start)))
        self.time_scale = 1 / (-float(self._chain.generator[0, 0]) or 1.0)

    def _estimate(self, values: Any) -> Estimate:
        return rounded(values, self._graph.size)

    def reliability(self, times: Array) -> Estimate:
        return self._estimate(np.minimum(self._reliability(times), 1.0))

    def unreliability(self, times: Array) -> Estimate:
        return self._estimate(np.minimum(self._unreliability(times), 1.0))

    def density(self, times: Array) -> Estimate:
        return self._estimate(self._density(times))

    def hazard_rate(self, times: Array) -> Estimate:
        return self._given_survival(self._density, times)

    def mean_residual_life(self, times: Array) -> Estimate:
        if self.may_never_fail():
            return super().mean_residual_life(times)
        return self._given_survival(Formula(self._reliability.transform.remaining()), times)

    def _given_survival(self, amount: Formula, times: Array) -> Estimate:
        """Balls do not underflow, so the ratio is right however far out in the tail."""

        def ratio(time: float) -> Any:
            return amount.ball(time) / self._reliability.ball(time)

        return self._estimate(np.array([certified(functools.partial(ratio, float(time))) for time in times]))

    def may_never_fail(self) -> bool:
        return self._reliability.transform.lasts

    def mean(self) -> Estimate:
        if self.may_never_fail():
            return Estimate(math.inf, 0.0)
        return self._estimate(_as_float(lambda: arb(self._reliability.transform.area())))

    def standard_deviation(self) -> Estimate:
        if self.may_never_fail():
            return Estimate(math.inf, 0.0)
        transform = self._reliability.transform
        variance = 2 * transform.remaining().area() - transform.area() ** 2
        return self._estimate(_as_float(lambda: arb(variance).sqrt()))

    @functools.cached_property
    def _states(self) -> dict[str, Formula]:
        labelled = self._graph.labelled.items()
        up = {label: Formula(self._chain.transform(dict.fromkeys(states, 1))) for label, states in labelled}
        return {**up, StateNames.failed: self._unreliability}

    @functools.cached_property
    def _causes(self) -> dict[str, Formula]:
        exits = zip(self._graph.causes, self._chain.exits, strict=True)
        return {cause: Formula(self._chain.transform(rates)) for cause, rates in exits}

    def formulas(self) -> Mapping[str, Formula]:
        return {"reliability": self._reliability, **self._states}

    def state_probabilities(self, times: Array) -> Estimate:
        return self._estimate({label: formula(times) for label, formula in self._states.items()})

    def cause_densities(self, times: Array) -> Estimate:
        return self._estimate({cause: formula(times) for cause, formula in self._causes.items()})

    def failure_modes(self) -> Estimate:
        causes = zip(self._causes.values(), self._down_at_start, strict=True)
        chances = self._estimate(np.array([float(later.transform.area() + at_start) for later, at_start in causes]))
        return shares_of(self._graph.causes, chances.value, chances.error)

    def chance_of_visiting(self) -> Estimate:
        labelled = self._graph.labelled.items()
        chances = {label: float(self._chain.chance_of_reaching(states)) for label, states in labelled}
        ever = self._density.transform.area() + sum(self._down_at_start)
        return self._estimate({**chances, StateNames.failed: float(ever)})


def _as_float(compute: Any) -> float:
    if math.isinf(value := certified(compute)):
        raise Unsupported("the answer is finite, but too large for a float")
    return value


def rounded(values: Any, states: int) -> Estimate:
    """The formulas are exact. What is left is rounding: of the result, and of the rates to binary."""
    if isinstance(values, dict):
        errors = {key: rounded(value, states).error for key, value in values.items()}
        return Estimate(values, errors)
    depth = np.abs(np.log(np.maximum(values, 1e-320)))
    return Estimate(values, values * (2e-14 + 2 * _EPSILON * (states + depth)))
