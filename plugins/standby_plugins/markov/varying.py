"""A chain with rates that change with time."""

import functools
from fractions import Fraction

import attrs
import numpy as np

from standby import Estimate, Solution
from standby.extend import Array, shares_of
from standby_plugins.markov.solution import ChainSolution


class VaryingRates(ChainSolution):
    _most_solved_labels = 40

    def may_never_fail(self) -> bool:
        return super().may_never_fail() or self._outlasts_the_floats

    @functools.cached_property
    def _outlasts_the_floats(self) -> bool:
        self._integration(self._life).follow_tail(self._curve)
        values, errors = self._curve(np.array([1e280, 1e300]))
        return bool(values[1, 0] > errors[1, 0] and values[1, 0] > 0.999 * values[0, 0])

    def _shares(self) -> Estimate:
        at_start = self._chain.failed_at_start
        if not at_start.any():
            return Solution.failure_modes(self)
        chances, errors = at_start, self._chain.start_rounding * at_start
        if (self._chain.can_fail * self._chain.start[:-1]).any() and (later := self._later_chances()):
            chances, errors = chances + later[0], errors + later[1]
        return shares_of(self._graph.causes, chances, errors)

    def _later_chances(self) -> tuple[Array, Array] | None:
        """The chance of failing by each cause after time zero, and its error."""
        graph, lasted = self._graph, self._survivors
        ever, ever_error = lasted._chance_of(None)
        if not ever:
            return None
        shares, weight = lasted.failure_modes(), self._chain.start[:-1].sum()
        values, errors = (np.array([held[cause] for cause in graph.causes]) for held in (shares.value, shares.error))
        return weight * ever * values, weight * (ever * errors + ever_error * values)

    @functools.cached_property
    def _survivors(self) -> "VaryingRates":
        """The chain, given that it is up at the start."""
        start = [(state, Fraction(chance)) for state, chance in self._graph.start if state < self._graph.size]
        total = sum(chance for _, chance in start)
        graph = attrs.evolve(self._graph, start=tuple((state, chance / total) for state, chance in start))
        return VaryingRates(graph, self._rtol, self._algebraic)

    def refine(self, factor: float) -> bool:
        own = super().refine(factor)
        return ("_survivors" in vars(self) and self._survivors.refine(factor)) or own

    def _chance_of(self, cause: str | None) -> tuple[float, float]:
        ever = self.unreliability(np.array([1e300]))
        value, error = float(ever.value[0]), float(ever.error[0])
        if cause is None or value == 0:
            return value, error
        shares = self.failure_modes()
        while shares.error[cause] > self._rtol * shares.value[cause] / 2 and shares.error[cause] < 1e-12:
            if not self.refine(1e12):
                break
            shares = self.failure_modes()
        return value * shares.value[cause], error * shares.value[cause] + value * shares.error[cause]
