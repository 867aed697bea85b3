"""A chain that goes on past the system's failure, and has no tests."""

import functools

import numpy as np
from scipy import sparse

from standby import Estimate, Solution, Unsupported
from standby.extend import Array, Level, PastFailure, StateGraph
from standby.extend.numerics import EPSILON, Readout, Transient, hard_times, limiting
from standby_plugins.markov.chain import Chain
from standby_plugins.markov.integration import Integration


class Repaired(Solution):
    def __init__(self, graph: StateGraph, rtol: float, integrates: bool, algebraic: bool) -> None:
        self._chain = chain = Chain(graph)
        self._rtol, self._integrates, self._algebraic = rtol, integrates, algebraic
        # The columns: up, down, and for each hazard the weight of its moves from up to down.
        down = np.isin(np.arange(chain.size + 1), list(graph.down))
        falls = ~down[chain.sources] & down[chain.targets]
        self._weights = np.zeros((chain.size + 1, 3 + len(chain.laws)))
        self._weights[:-1, 0], self._weights[:, 1] = ~down[:-1], down
        np.add.at(self._weights, (chain.sources[falls], 2 + chain.hazards[falls]), chain.weights[falls])
        self._latest: tuple[bytes, tuple[Array, Array]] | None = None

    @functools.cached_property
    def _integration(self) -> Integration:
        return Integration(self._chain, self._rtol, self._algebraic)

    @functools.cached_property
    def _readout(self) -> Readout:
        chain, weights = self._chain, sparse.csr_array(self._weights)
        if self._integrates:
            return self._integration.readout(weights)
        return Transient(chain.matrix, chain.start, chain.start_rounding, self._integration.readout).readout(weights)

    def _read(self, times: Array) -> tuple[Array, Array]:
        """The three curves are mostly asked for at the same times, one after the other."""
        if self._latest is None or self._latest[0] != times.tobytes():
            self._latest = times.tobytes(), self._readout(times)
        return self._latest[1]

    def availability(self, times: Array) -> Estimate:
        values, errors = self._read(times)
        return Estimate(np.minimum(values[:, 0], 1.0), errors[:, 0])

    def unavailability(self, times: Array) -> Estimate:
        values, errors = self._read(times)
        return Estimate(np.minimum(values[:, 1], 1.0), errors[:, 1])

    def failure_frequency(self, times: Array) -> Estimate:
        values, errors = (part[:, 2:] for part in self._read(times))
        rates = self._chain.hazards_at(np.maximum(times, 1e-300))
        spread = errors * rates + values * self._chain.hazard_errors(times)
        return Estimate((values * rates).sum(axis=1), spread.sum(axis=1))

    @functools.cached_property
    def _level(self) -> Level:
        chain = self._chain
        if chain.laws:
            raise Unsupported(
                f"the hazard of {chain.laws[0]!r} keeps changing with the system's age, so there is no long run"
            )
        values = limiting(chain.matrix, chain.start) @ self._weights
        values[:2] /= values[:2].sum()
        return Level(values, 8 * EPSILON * (chain.size + 4) * values * [values[1] > 0, values[0] > 0, 1])

    def settled(self) -> PastFailure:
        return self._level

    def refine(self, factor: float) -> bool:
        self._latest = None
        return "_integration" in vars(self) and self._integration.lower_floor(factor)

    def _breaks(self) -> Array:
        return hard_times(self._chain.laws)
