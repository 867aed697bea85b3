"""The metrics of a Markov regenerative process: totals from its chain of entries, and curves from transforms."""

import functools
import math

import numpy as np

from standby import Estimate, Solution, Unsupported
from standby.extend import Array, Level, PastFailure, StateGraph, StateNames, shares_of
from standby.extend.numerics import EPSILON, MeanTimes, hard_times, limiting
from standby_plugins.renewal.inversion import Inversion
from standby_plugins.renewal.process import Process, Totals
from standby_plugins.renewal.transforms import transforms

# The curves: the chances of being up and down, and the rate of failure. Then come their integrals.
UP, DOWN, FAILURES = range(3)


class _Curves(Solution):
    def __init__(self, graph: StateGraph) -> None:
        self._graph, self._process = graph, (process := Process(graph))
        self._inversion = self._inverted(
            np.column_stack([~process.down, process.down, process.falls]),
            np.column_stack([0 * process.out, 0 * process.out, process.falls_at_end]),
        )
        medians = [phase.median for phase in process.phases if process.start[phase.states].any()]
        rate = float(process.start @ process.out)
        self.time_scale = min(
            (time for time in (*medians, 1 / rate if rate else 0) if 0 < time < math.inf), default=1.0
        )
        self._inversions = [self._inversion]

    def _inverted(self, rewards: Array, at_ends: Array) -> Inversion:
        process = self._process

        def transform(s: Array, until: float) -> tuple[Array, float]:
            values, error = transforms(process, s, until, rewards, at_ends)
            return np.c_[values, values / s[:, None]], error

        first = process.start @ rewards
        for phase in process.phases:
            if (weights := process.start[phase.states] @ at_ends[phase.states]).any() and not phase.law.has_jumps:
                first[weights > 0] += weights[weights > 0] * phase.law.hazard(0.0)
        return Inversion(transform, np.r_[first, np.zeros_like(first)], self._terms_needed)

    @functools.cached_property
    def _rhythm(self) -> tuple[float, float]:
        """About the length of a cycle through the aged clocks, and the time in which waves of that length die out."""
        process = self._process
        quantiles = [np.minimum(phase.law.isf([0.84, 0.5, 0.16]), 1e100) for phase in process.phases]
        if not (length := sum(middle for _, middle, _ in quantiles)):
            return 1.0, 0.0
        # The share of a wave that outlives the spread of each entry's stay.
        kept = process.out / np.hypot(process.out, 2 * math.pi / length)
        for phase, (early, _, late) in zip(process.phases, quantiles, strict=True):
            kept[phase.states] = math.exp(-((math.pi * (late - early) / length) ** 2) / 2)
        radius = np.abs(np.linalg.eigvals(kept[process.entries, None] * process.onward(*process.totals[:2]))).max()
        longest = max(middle for _, middle, _ in quantiles)
        return longest, longest * 16 / max(-math.log(max(radius, 1e-300)), 1e-300)

    def _terms_needed(self, time: float, period: float) -> float:
        """Narrow laws make waves that die out slowly. Two series that both missed them would agree."""
        if time < 4 * min((phase.median for phase in self._process.phases), default=math.inf):
            return 0.0
        length, lasting = self._rhythm
        return 2 * period / length if time < lasting else 0.0

    def _curve(self, times: Array, column: int, most: float = math.inf) -> Estimate:
        values, errors = self._inversion.at(times, column)
        return Estimate(np.minimum(values, most), errors + EPSILON * values * (len(self._graph.start) > 1))

    def _chance(self, times: Array, column: int) -> Estimate:
        """The smaller of the two chances is read, and the larger is what that lacks of one."""
        down = self._curve(times, DOWN, 1.0)
        values, errors, is_late = down.value, down.error, down.value > 0.5
        if is_late.any():
            up = self._curve(times[is_late], UP, 1.0)
            values[is_late], errors[is_late] = up.value, up.error
        is_turned = is_late == (column == DOWN)
        return Estimate(np.where(is_turned, 1 - values, values), errors + EPSILON * (is_turned & (values > 0)))

    def availability(self, times: Array) -> Estimate:
        return self._chance(times, UP)

    def unavailability(self, times: Array) -> Estimate:
        return self._chance(times, DOWN)

    def failure_frequency(self, times: Array) -> Estimate:
        if self._process.starts_with_jumps:
            raise Unsupported("it can fail at a fixed time, so its failures have no rate")
        return self._curve(times, FAILURES)

    def refine(self, factor: float) -> bool:
        return sum(inversion.refine(factor) for inversion in self._inversions) > 0

    @functools.cached_property
    def _totals(self) -> Totals:
        if math.isinf((totals := self._process.totals).error):
            raise Unsupported("a law in it may never end, or has no mean")
        return totals

    @functools.cached_property
    def _onward(self) -> Array:
        """The chances of the next entry that is another."""
        return self._process.onward(*self._totals[:2]) * (1 - np.eye(self._process.entries.size))

    def _breaks(self) -> Array:
        return hard_times(phase.law for phase in self._process.phases)


class Upkeep(_Curves):
    def _share(self, times: Array, column: int) -> Estimate:
        area, first, spans = (
            self._curve(times, 3 + column),
            self._curve(0 * times, column),
            np.where(times > 0, times, 1),
        )
        return Estimate(
            np.where(times > 0, np.minimum(area.value / spans, 1.0), first.value), area.error / spans + first.error
        )

    def mean_availability(self, times: Array) -> Estimate:
        return self._share(times, UP)

    def mean_unavailability(self, times: Array) -> Estimate:
        return self._share(times, DOWN)

    def expected_failures(self, times: Array) -> Estimate:
        return self._curve(times, 3 + FAILURES)

    @functools.cached_property
    def _level(self) -> Level:
        process, (spent, ends, error) = self._process, self._totals
        lengths = spent.sum(axis=1)
        # A chain with these rates spends the same shares of time at the entries, however it ends up.
        shares = limiting(self._onward / lengths[:, None], process.start[process.entries])
        earned = np.column_stack(
            [spent @ ~process.down, spent @ process.down, spent @ process.falls + ends @ process.falls_at_end]
        )
        values = shares / lengths @ earned
        values[:2] /= values[:2].sum()
        return Level(values, error * values * [values[1] > 0, values[0] > 0, 1])

    def settled(self) -> PastFailure:
        if self._process.phases and not self._process.out.any() and all(p.law.has_jumps for p in self._process.phases):
            raise Unsupported("its lives and repairs are fixed, so it may keep step with other parts for ever")
        return self._level

    def _long_run(self, name: str) -> Estimate:
        level: Estimate = getattr(self._level, name)(np.ones(1))
        return level.map(lambda held: float(held[0]))


class Life(_Curves):
    def _curve(self, times: Array, column: int, most: float = math.inf) -> Estimate:
        if self._process.starts_with_jumps:
            raise Unsupported("its life can end at a fixed time, which a Fourier series cannot follow")
        return super()._curve(times, column, most)

    def reliability(self, times: Array) -> Estimate:
        return self.availability(times)

    def unreliability(self, times: Array) -> Estimate:
        return self.unavailability(times)

    def density(self, times: Array) -> Estimate:
        return self.failure_frequency(times)

    def _keyed(self, inversion: Inversion, keys: list[str], times: Array, most: float) -> Estimate:
        if inversion not in self._inversions:
            self._inversions.append(inversion)
        found = {key: inversion.at(times, column) for column, key in enumerate(keys)}
        return Estimate({k: np.minimum(v, most) for k, (v, _) in found.items()}, {k: e for k, (_, e) in found.items()})

    @functools.cached_property
    def _by_cause(self) -> Inversion:
        return self._inverted(self._process.exits[:, self._graph.size :], self._process.endings[:, self._graph.size :])

    def cause_densities(self, times: Array) -> Estimate:
        self.density(times[:0])
        return self._keyed(self._by_cause, self._graph.causes, times, math.inf)

    @functools.cached_property
    def _by_label(self) -> Inversion:
        numbers = np.arange(self._process.size)
        members = np.column_stack(
            [*(np.isin(numbers, own) for own in self._graph.labelled.values()), self._process.down]
        )
        return self._inverted(members.astype(float), np.zeros(members.shape))

    def state_probabilities(self, times: Array) -> Estimate:
        return self._keyed(self._by_label, [*self._graph.labelled, StateNames.failed], times, 1.0)

    @functools.cached_property
    def _ends(self) -> Array:
        """The long-run chance of each entry. The last are the causes of failure."""
        return limiting(self._onward, self._process.start[self._process.entries])

    def may_never_fail(self) -> bool:
        return bool(self._ends[: -len(self._graph.causes)].any())

    def failure_modes(self) -> Estimate:
        chances = self._ends[-len(self._graph.causes) :]
        return shares_of(self._graph.causes, chances, self._totals.error * chances)

    def mean(self) -> Estimate:
        if self.may_never_fail():
            return Estimate(math.inf, 0.0)
        process, (spent, _, error) = self._process, self._totals
        up = ~process.down[process.entries]
        visits = MeanTimes(self._onward[up][:, up], self._onward[up][:, ~up].sum(axis=1)).stays(
            process.start[process.entries][up]
        )
        mean = float(visits @ spent[up].sum(axis=1))
        return Estimate(mean, error * mean)
