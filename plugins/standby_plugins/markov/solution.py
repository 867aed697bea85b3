"""Every metric of a Markov chain, from weighted sums of its state probabilities."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from standby import Estimate, Solution, Unsupported
from standby.extend import Array, StateGraph, StateNames
from standby.extend.numerics import EPSILON, Readout, Sparse
from standby_plugins.markov.chain import Chain
from standby_plugins.markov.integration import Integration


class ChainSolution(Solution):
    _most_solved_labels: int

    def __init__(
        self, graph: StateGraph, rtol: float, algebraic: bool, detailed: Callable[[], Solution] | None = None
    ) -> None:
        """If like blocks are merged in the graph, `detailed` makes the solution that tells states and causes apart."""
        self._make_detailed = detailed
        self._integrations: dict[Chain, Integration] = {}
        self._graph, self._chain, self._rtol, self._algebraic = graph, Chain(graph), rtol, algebraic
        first = self._chain.weights[(self._chain.sources == 0) & (self._chain.hazards == 0)].sum()
        scales = [*([1 / first] if first else []), *(law.median() for law in self._chain.laws)]
        self.time_scale = min((float(scale) for scale in scales if 0 < scale < math.inf), default=1.0)

    @functools.cached_property
    def _detailed(self) -> Solution | None:
        return self._make_detailed() if self._make_detailed else None

    @functools.cached_property
    def _life(self) -> Chain:
        """The chain for the lifetime. To follow repairs that go on for ever in safe states would take too long."""
        return self._chain.frozen_once_safe()

    def _readout(self, weights: Array | Sparse, chain: Chain) -> Readout:
        return self._integration(chain).readout(sparse.csr_array(weights))

    def _integration(self, chain: Chain) -> Integration:
        if chain not in self._integrations:
            self._integrations[chain] = Integration(chain, self._rtol, self._algebraic)
        return self._integrations[chain]

    def refine(self, factor: float) -> bool:
        own = sum(integration.lower_floor(factor) for integration in self._integrations.values())
        return bool(((detailed := vars(self).get("_detailed")) and detailed.refine(factor)) or own)

    @functools.cached_property
    def _curve(self) -> Readout:
        up = np.arange(self._chain.size + 1) < self._chain.size
        return self._readout(np.array([up, ~up], dtype=float).T, self._life)

    def _side(self, times: Array, column: int) -> Estimate:
        values, errors = self._curve(times)
        # Near one, the other side's complement is the more accurate.
        other = errors[:, 1 - column] + EPSILON * ((times > 0) | (values[:, 1] > 0))
        use_other = (other < errors[:, column]) & (values[:, column] > 0.5)
        value = np.where(use_other, 1 - values[:, 1 - column], np.minimum(values[:, column], 1.0))
        return Estimate(value, np.where(use_other, other, errors[:, column]))

    def reliability(self, times: Array) -> Estimate:
        return self._side(times, 0)

    def unreliability(self, times: Array) -> Estimate:
        return self._side(times, 1)

    def _flows(self, by_cause: bool) -> Callable[[Array], tuple[Array, Array]]:
        weights, hazards, causes = self._chain.exits(by_cause)
        read = self._readout(weights, self._life)
        shape = (causes.size, len(self._graph.causes) if by_cause else 1)
        gather = sparse.csr_array((np.ones(causes.size), (np.arange(causes.size), causes)), shape=shape)

        def flows(times: Array) -> tuple[Array, Array]:
            (values, errors), rates = read(times), self._chain.hazards_at(times)[:, hazards]
            with np.errstate(invalid="ignore"):
                # An infinite hazard counts for nothing once its states are empty, but at time zero it might.
                rates = np.where(np.isinf(rates) & (times > 0)[:, None], 0.0, rates)
                unsure = values * self._chain.hazard_errors(times)[:, hazards]
                found, spread = (values * rates) @ gather, (errors * rates + unsure) @ gather
            return found, np.where(np.isnan(found), np.inf, np.where(np.isinf(found), 0.0, spread))

        return flows

    @functools.cached_property
    def _density(self) -> Readout:
        return self._flows(by_cause=False)

    @functools.cached_property
    def _cause_densities(self) -> Readout:
        return self._flows(by_cause=True)

    @functools.cached_property
    def _states(self) -> Readout:
        members = [*self._graph.labelled.values(), [self._chain.size]]
        columns = np.repeat(np.arange(len(members)), [len(states) for states in members])
        return self._readout(sparse.csr_array((np.ones(columns.size), (np.concatenate(members), columns))), self._chain)

    def density(self, times: Array) -> Estimate:
        values, errors = self._density(times)
        return Estimate(values[:, 0], errors[:, 0])

    def cause_densities(self, times: Array) -> Estimate:
        if self._detailed:
            return self._detailed.cause_densities(times)
        return _keyed(self._graph.causes, *(part.T for part in self._cause_densities(times)))

    def state_probabilities(self, times: Array) -> Estimate:
        if self._detailed:
            return self._detailed.state_probabilities(times)
        return _keyed([*self._graph.labelled, StateNames.failed], *(part.T for part in self._states(times)))

    def may_never_fail(self) -> bool:
        return not self._chain.can_fail.all()

    def failure_modes(self) -> Estimate:
        return self._detailed.failure_modes() if self._detailed else self._shares()

    def _shares(self) -> Estimate:
        raise NotImplementedError

    def chance_of_visiting(self) -> Estimate:
        if self._detailed:
            return self._detailed.chance_of_visiting()
        labelled = self._graph.labelled
        sure = {next(iter(labelled)): (1.0, 0.0)} if self._graph.start == ((0, 1),) else {}
        chances = {**self._single_visits(), **sure, StateNames.failed: self._chance_of(None)}
        rest = [label for label in labelled if label not in chances]
        if len(rest) > self._most_solved_labels:
            raise Unsupported(
                f"it would solve the chain once for each of {len(rest):,} states, "
                f"and does so for up to {self._most_solved_labels}"
            )
        chances.update((label, self._stopped(label)._chance_of(label)) for label in rest)
        keys = [*labelled, StateNames.failed]
        return _keyed(keys, *np.array([chances[key] for key in keys]).T)

    def _single_visits(self) -> dict[str, tuple[float, float]]:
        """The chances and errors of those visits that need no chain of their own."""
        return {}

    def _stopped(self, label: str) -> "ChainSolution":
        return type(self)(self._graph.stopped_at(label), self._rtol, self._algebraic)

    def _chance_of(self, cause: str | None) -> tuple[float, float]:
        """The chance of ever failing by one cause, or by any."""
        raise NotImplementedError


def _keyed(keys: list[str], values: Any, errors: Any) -> Estimate:
    return Estimate(dict(zip(keys, values, strict=True)), dict(zip(keys, errors, strict=True)))
