"""A chain with constant rates, whose moments and chances need no integration."""

import functools
import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from standby import Estimate
from standby.extend import Array, given_survival, shares_of, square_root
from standby.extend.numerics import EPSILON, MeanTimes, Readout, Sparse, Transient
from standby_plugins.markov.chain import Chain
from standby_plugins.markov.solution import ChainSolution


class ConstantRates(ChainSolution):
    _most_solved_labels = 500

    @functools.cached_property
    def _transients(self) -> dict[Chain, Transient]:
        return {}

    @property
    def is_quick(self) -> bool:  # type: ignore[override]
        return self._chain.is_small

    def _readout(self, weights: Array | Sparse, chain: Chain) -> Readout:
        if chain not in self._transients:
            integrated = functools.partial(super()._readout, chain=chain)
            self._transients[chain] = Transient(chain.matrix, chain.start, chain.start_rounding, integrated)
        return self._transients[chain].readout(weights)

    @property
    def _rounding(self) -> float:
        return 8 * EPSILON * (self._chain.size + 4)

    @functools.cached_property
    def _mean_times(self) -> MeanTimes:
        """Over the states that can fail. To enter any other is to leave for good."""
        rates, inside = self._chain.matrix, np.flatnonzero(self._chain.can_fail)
        leaks = rates[inside][:, np.flatnonzero(~np.append(self._chain.can_fail, False))].sum(axis=1)
        return MeanTimes(rates[inside][:, inside], leaks)

    @functools.cached_property
    def _lives(self) -> Array:
        """The mean life that is left in each state."""
        return self._mean_times.total(np.ones(self._chain.size))

    @functools.cached_property
    def _stays(self) -> Array:
        """The mean time in each state that can fail, and zero for the rest."""
        stays = np.zeros(self._chain.size)
        if (start := self._chain.start[:-1][self._chain.can_fail]).any():
            stays[self._chain.can_fail] = self._mean_times.stays(start)
        return stays

    def mean(self) -> Estimate:
        if self.may_never_fail():
            return Estimate(math.inf, 0.0)
        mean = self._chain.start[:-1] @ self._lives
        return Estimate(mean, self._rounding * mean)

    def standard_deviation(self) -> Estimate:
        if self.may_never_fail():
            return Estimate(math.inf, 0.0)
        # In units of the mean, whose square may overflow.
        if not (mean := self.mean().value):
            return Estimate(0.0, 0.0)
        second = 2 * float((self._stays / mean) @ (self._lives / mean))
        # Rounding acts like a small change of the rates, which moves both moments together.
        spread = square_root(
            second - 1, self._rounding * (second - 1) + 16 * EPSILON * math.sqrt(self._chain.size) * second
        )
        return spread.map(lambda held: held * mean)

    @functools.cached_property
    def _life_left(self) -> Readout:
        return self._readout(sparse.csr_array(np.r_[self._lives, 0.0][:, None]), self._life)

    def mean_residual_life(self, times: Array) -> Estimate:
        if self.may_never_fail():
            return super().mean_residual_life(times)
        values, errors = (part[:, 0] for part in self._life_left(times))
        return given_survival(Estimate(values, errors + self._rounding * values), self.reliability(times))

    def _single_visits(self) -> dict[str, tuple[float, float]]:
        """A label that cannot be entered twice is visited as often as there is flow into it."""
        if self.may_never_fail():
            return {}
        chain, labelled = self._chain, self._graph.labelled
        label = np.full(chain.size + 1, len(labelled))
        for number, states in enumerate(labelled.values()):
            label[states] = number
        sources, targets = label[chain.sources], label[chain.targets]
        links = sparse.csr_array((np.ones(sources.size), (sources, targets)), shape=(len(labelled) + 1,) * 2)
        circle = connected_components(links, connection="strong")[1]
        once = np.bincount(circle)[circle] == 1
        flows = self._stays[chain.sources] * chain.weights * (sources != targets)
        entries = np.minimum(np.bincount(np.r_[targets, label], np.r_[flows, chain.start]), 1.0)
        return {key: (entries[n], self._rounding * entries[n]) for n, key in enumerate(labelled) if once[n]}

    def _chances(self) -> Array:
        chain, fatal = self._chain, self._chain.causes >= 0
        flows = (self._stays[chain.sources] * chain.weights)[fatal]
        return np.bincount(chain.causes[fatal], flows, minlength=len(self._graph.causes)) + chain.failed_at_start

    def _shares(self) -> Estimate:
        chances = self._chances()
        return shares_of(self._graph.causes, chances, self._rounding * chances)

    def _chance_of(self, cause: str | None) -> tuple[float, float]:
        chances = self._chances()
        chance = min(float(chances.sum() if cause is None else chances[self._graph.causes.index(cause)]), 1.0)
        return chance, self._rounding * chance
