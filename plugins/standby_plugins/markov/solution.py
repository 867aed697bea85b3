"""Every metric of a Markov chain, from weighted sums of its state probabilities."""

import functools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from standby import Estimate, Solution, Unsupported
from standby.extend import Array, StateGraph, StateNames, given_survival, shares_of, square_root
from standby_plugins.markov.chain import EPSILON, Chain, Readout, Sparse
from standby_plugins.markov.elimination import MeanTimes
from standby_plugins.markov.integration import Integration
from standby_plugins.markov.transient import Transient


class _ChainSolution(Solution):
    _most_solved_labels: int

    def __init__(
        self, graph: StateGraph, rtol: float, algebraic: bool, detailed: Callable[[], Solution] | None = None
    ) -> None:
        """If like blocks are merged in the graph, `detailed` makes the solution that tells states and causes apart."""
        self._make_detailed = detailed
        self._graph, self._chain, self._rtol, self._algebraic = graph, Chain(graph), rtol, algebraic
        first = self._chain.weights[(self._chain.sources == 0) & (self._chain.hazards == 0)].sum()
        scales = [*([1 / first] if first else []), *(law.median() for law in self._chain.laws)]
        self.time_scale = min((float(scale) for scale in scales if 0 < scale < math.inf), default=1.0)

    @functools.cached_property
    def _detailed(self) -> Solution | None:
        return self._make_detailed() if self._make_detailed else None

    def _readout(self, weights: Array | Sparse) -> Readout:
        return self._integration.readout(sparse.csr_array(weights))

    @functools.cached_property
    def _integration(self) -> Integration:
        return Integration(self._chain, self._rtol, self._algebraic)

    def refine(self, factor: float) -> bool:
        own = "_integration" in vars(self) and self._integration.lower_floor(factor)
        return bool(((detailed := vars(self).get("_detailed")) and detailed.refine(factor)) or own)

    @functools.cached_property
    def _curve(self) -> Readout:
        up = np.arange(self._chain.size + 1) < self._chain.size
        return self._readout(np.array([up, ~up], dtype=float).T)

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
        read = self._readout(weights)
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
        return self._readout(sparse.csr_array((np.ones(columns.size), (np.concatenate(members), columns))))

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

    def _stopped(self, label: str) -> "_ChainSolution":
        return type(self)(self._graph.stopped_at(label), self._rtol, self._algebraic)

    def _chance_of(self, cause: str | None) -> tuple[float, float]:
        """The chance of ever failing by one cause, or by any."""
        raise NotImplementedError


class VaryingRates(_ChainSolution):
    _most_solved_labels = 40

    def may_never_fail(self) -> bool:
        return super().may_never_fail() or self._outlasts_the_floats

    @functools.cached_property
    def _outlasts_the_floats(self) -> bool:
        self._integration.follow_tail(self._curve)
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


class ConstantRates(_ChainSolution):
    _most_solved_labels = 500

    @functools.cached_property
    def _transient(self) -> Transient:
        return Transient(self._chain, super()._readout)

    @property
    def is_quick(self) -> bool:  # type: ignore[override]
        return self._chain.is_small

    def _readout(self, weights: Array | Sparse) -> Readout:
        return self._transient.readout(weights)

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
        return self._readout(sparse.csr_array(np.r_[self._lives, 0.0][:, None]))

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


def _keyed(keys: list[str], values: Any, errors: Any) -> Estimate:
    return Estimate(dict(zip(keys, values, strict=True)), dict(zip(keys, errors, strict=True)))
