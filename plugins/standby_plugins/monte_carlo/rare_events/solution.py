"""Simulation whose small unreliabilities come from importance sampling, module by module."""

import copy
import functools
import math
from collections.abc import Callable
from typing import ClassVar, Literal

import attrs
import numpy as np

from standby import Component, Estimate, Solution, Solver, System, Unreliability, Unsupported, solve
from standby.extend import Array, Wiring
from standby_plugins.monte_carlo.estimates import intervals
from standby_plugins.monte_carlo.estimates.sample import Sample
from standby_plugins.monte_carlo.estimates.solution import Simulated, inclusive
from standby_plugins.monte_carlo.model.layout import FAILURES
from standby_plugins.monte_carlo.model.reach import can_fail, is_harmless
from standby_plugins.monte_carlo.rare_events.early_life import early_life
from standby_plugins.monte_carlo.rare_events.importance_sampling import Weighted
from standby_plugins.monte_carlo.rare_events.long_life import LongLife, outlasts_the_budget
from standby_plugins.monte_carlo.rare_events.outages import USUAL_PRECISION, Outages
from standby_plugins.monte_carlo.simulation import Simulation

# How much less precise an earlier time may be before it gets a run of its own.
_SLACK = 2.5
_MOST_RUNS = 40
_SCOUTS = 20_000
_COMMON, _SCARCE = 0.05, 0.003
# Sequences of failures serve a repaired system with up to so many components that are never restored.
_MOST_LASTING = 6


class _Biased(Solution):
    """One module's unreliability. A run that is biased for one time serves those a little earlier too."""

    def __init__(self, simulation: Simulation, samples: int | None, precision: float | None) -> None:
        self._simulation, self._samples = simulation, samples
        self._precision, self._insists = (precision / _SLACK, True) if precision else (USUAL_PRECISION, False)
        self.runs: list[Weighted] = []
        self.level = 0.95
        # Ever, and by time zero. No count of histories would show that a chance is zero.
        self._can_fail = [can_fail(simulation.wiring, at_once) for at_once in (False, True)]
        self._outages = Outages(simulation, False, samples, precision) if _suits_sequences(simulation.wiring) else None
        self._scores: dict[float, Array] = {}
        self._refusals: dict[bytes, Unsupported] = {}
        self.refusal: Unsupported | None = None

    @property
    def histories(self) -> int:
        return sum(run.count for run in self.runs) + (self._outages.sequences if self._outages else 0)

    def unreliability(self, times: Array) -> Estimate:
        """A refusal is kept for the caller to raise. The core would first try every other solver, for its advice."""
        if (key := times.tobytes()) not in self._refusals:
            try:
                return self._unreliability(times)
            except Unsupported as refusal:
                self._refusals[key] = refusal
        self.refusal = self._refusals[key]
        return Estimate(np.zeros(times.size), np.ones(times.size))

    def _unreliability(self, times: Array) -> Estimate:
        values, errors = np.zeros((2, times.size))
        if isinstance(part := self._simulation.system, Component) and is_harmless(part.life):
            return Estimate(values + part.failed_at_start, errors)
        for index in np.argsort(-times)[: np.count_nonzero(np.where(times > 0, *self._can_fail))]:
            if self._outages and (scores := self._forced(self._outages, float(times[index]), 1 / times.size)).any():
                values[index], errors[index] = intervals.ratio(scores, np.ones_like(scores), self.level)
                continue
            time = float(inclusive(times[index]))
            later = [run for run in self.runs if run.horizon >= time]
            best = min(later, key=lambda run: run.horizon, default=None)
            if best is None or (best.horizon > time and len(self.runs) < _MOST_RUNS and self._is_poor(best, time)):
                self.runs.append(
                    best := Weighted(self._simulation, time, self._samples, self._precision, self._insists)
                )
            values[index], errors[index] = best.chance(time, self.level)
            if math.isinf(errors[index]):
                # It is no more than at any later time, nor than plain histories that saw no failure would allow.
                bounds = [sum(run.chance(run.horizon, self.level)) for run in [best, *later]]
                errors[index] = min(*bounds, float(intervals.proportion(0, best.count, self.level)[1]))
        return Estimate(np.minimum(values, 1.0), errors)

    def _forced(self, outages: Outages, time: float, share: float) -> Array:
        if time not in self._scores:
            self._scores[time] = outages.by(time, FAILURES, share)
        return self._scores[time]

    def _is_poor(self, run: Weighted, time: float) -> bool:
        own = run.relative_error(run.horizon)
        return bool(math.isfinite(own) and run.relative_error(time) > _SLACK * max(own, self._precision))


@attrs.frozen(kw_only=True)
class _ByModules(Solver):
    """Lets the core split the model. Biasing a whole plant would waste most failures on groups that survive them."""

    name = "monte-carlo"
    kind: ClassVar[Literal["simulation"]] = "simulation"
    # The whole model's features, which the simulator has taken.
    takes: frozenset[str]  # type: ignore[misc]
    make: Callable[[System], _Biased]
    solved: dict[System, _Biased] = attrs.Factory(dict)

    def check(self, system: System) -> str | None:
        return None

    def solve(self, system: System) -> Solution:
        if system not in self.solved:
            self.solved[system] = self.make(system)
        return self.solved[system]


class RareEvents(Simulated):
    """What is not rare comes from plain histories."""

    def __init__(self, sample: Sample, samples: int | None, precision: float | None, sparing: bool) -> None:
        """If `sparing`, the bias is used only where plain histories would say little."""
        super().__init__(sample)
        whole, self._samples, self._common = sample.simulation, samples, _SCARCE if sparing else _COMMON

        def biased(module: System) -> _Biased:
            own = Simulation(module, whole.seed, whole.workers, whole.max_events)
            return _Biased(own, samples, precision)

        self._precision = precision
        self._modules = _ByModules(takes=frozenset({*whole.features, "with_rules", "failed_at_start"}), make=biased)

    @property
    def notes(self) -> tuple[str, ...]:
        biased = sum(module.histories for module in self._modules.solved.values())
        if not biased:
            return super().notes if self._sample.count else ()
        plain = f" and {self._sample.count:,} plain" * (self._sample.count > 0)
        return (f"{biased:,} biased{plain} histories with seed {self._simulation.seed}; errors are 95% intervals.",)

    def _share_of_lives(self, times: Array, longer: bool) -> Estimate:
        values, errors = np.zeros((2, times.size))
        is_late = np.zeros(times.size, dtype=bool)
        if self._is_far(times.max(initial=0.0)) and self._long_life:
            is_late = times > self._long_life.settled
            values[is_late], errors[is_late] = self._long_life.chances(times[is_late], longer, self._level)
        if not is_late.all():
            early = self._simulated_share(times[~is_late], longer)
            values[~is_late], errors[~is_late] = early.value, early.error
        return Estimate(values, errors, notes=self._long_life.notes if is_late.any() and self._long_life else ())

    def _is_far(self, time: float) -> bool:
        return outlasts_the_budget(self._simulation, float(time))

    def _simulated_share(self, times: Array, longer: bool) -> Estimate:
        horizon = float(inclusive(times.max(initial=0.0)))
        scouts = min(_SCOUTS, max(200, int(2e6 / self._simulation.work_per_history(200, horizon))))
        lives = np.sort(self._simulation.job(horizon).run(0, scouts).lives)
        is_rare = np.searchsorted(lives, inclusive(times), side="right") < self._common * scouts
        values, errors = np.zeros((2, times.size))
        if not is_rare.all():
            plain = super()._share_of_lives(times[~is_rare], longer)
            values[~is_rare], errors[~is_rare] = plain.value, plain.error
        if is_rare.any():
            rare = self._rare(times[is_rare])
            values[is_rare], errors[is_rare] = 1 - rare.value if longer else rare.value, rare.error
            errors += longer * np.spacing(values) * self._simulation.can_end_by(times)
        return Estimate(values, errors)

    @functools.cached_property
    def _long_life(self) -> LongLife | None:
        usual = copy.copy(self)
        usual._level = 0.95
        outages = Outages(self._simulation, False, self._samples, self._precision)
        return LongLife.of(self._simulation, outages, functools.partial(usual._simulated_share, longer=False))

    def _curve_for_moments(self, times: Array) -> tuple[Array, Array]:
        if self._long_life:
            return self._long_life.chances(times, True, self._level)
        lasted = super()._share_of_lives(times, longer=True)
        return lasted.value, lasted.error

    def may_never_fail(self) -> bool:
        return not self._long_life and super().may_never_fail()

    def mean(self) -> Estimate:
        return self._long_life.mean(self._level) if self._long_life else super().mean()

    def standard_deviation(self) -> Estimate:
        return self._long_life.standard_deviation(self._level) if self._long_life else super().standard_deviation()

    def mean_residual_life(self, times: Array) -> Estimate:
        return self._long_life.residual(times, self._level) if self._long_life else super().mean_residual_life(times)

    def design_life(self, reliabilities: Array) -> Estimate:
        life = self._long_life
        found = life.design_life(reliabilities, self._level) if life else super().design_life(reliabilities)
        values, errors, is_kept = found.value.copy(), found.error.copy(), np.ones(reliabilities.size, dtype=bool)
        for index in np.flatnonzero(values < life.settled if life else 1 - reliabilities < self._common):
            if early := early_life(self._rare, 1 - reliabilities[index], values[index]):
                (values[index], errors[index]), is_kept[index] = early, False
        return Estimate(values, errors, notes=found.notes if is_kept.any() else ())

    def interquartile_range(self) -> Estimate:
        # Both quartiles come from one rate, so their errors do not partly cancel as a sample's do.
        return Solution.interquartile_range(self) if self._long_life else super().interquartile_range()

    def _rare(self, times: Array) -> Estimate:
        for module in self._modules.solved.values():
            module.level, module.refusal = self._level, None
        found = solve(self._simulation.system, Unreliability(times), self._modules)
        for module in self._modules.solved.values():
            if module.refusal:
                raise module.refusal
        return found


def _suits_sequences(wiring: Wiring) -> bool:
    """Where most failures are for good, it is better to bias the whole history, which wastes none."""
    lasting = sum(not part.is_restored for part in wiring.components.values())
    return lasting < len(wiring.components) and lasting <= _MOST_LASTING
