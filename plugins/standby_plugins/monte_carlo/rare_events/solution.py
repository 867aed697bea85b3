"""Simulation whose small unreliabilities come from importance sampling, module by module."""

import contextlib
import functools
import math
from collections.abc import Callable
from typing import Any, ClassVar, Literal

import attrs
import numpy as np

from standby import Component, Estimate, Solution, Solver, SparePool, Standby, System, Unreliability, Unsupported, solve
from standby.extend import Array, Wiring
from standby_plugins.monte_carlo import MonteCarlo
from standby_plugins.monte_carlo.estimates import intervals
from standby_plugins.monte_carlo.estimates.long_run import Totals
from standby_plugins.monte_carlo.estimates.sample import Sample
from standby_plugins.monte_carlo.estimates.solution import Simulated, inclusive
from standby_plugins.monte_carlo.model.losses import check_has_long_run, losable_nodes, memory, unseen
from standby_plugins.monte_carlo.model.reach import can_fail, is_harmless
from standby_plugins.monte_carlo.rare_events.importance_sampling import Weighted
from standby_plugins.monte_carlo.rare_events.outages import biased_totals
from standby_plugins.monte_carlo.simulation import Simulation, TooManyEvents

_USUAL_PRECISION = 0.02
# How much less precise an earlier time may be before it gets a run of its own.
_SLACK = 2.5
_MOST_RUNS = 40
_SCOUTS = 20_000
_COMMON, _SCARCE = 0.05, 0.003
# A life with more events than this is too long to simulate often enough.
_LONG_LIFE = 20_000


class _Biased(Solution):
    """One module's unreliability. A run that is biased for one time serves those a little earlier too."""

    def __init__(self, simulation: Simulation, samples: int | None, precision: float | None) -> None:
        self._simulation, self._samples = simulation, samples
        self._precision, self._insists = (precision / _SLACK, True) if precision else (_USUAL_PRECISION, False)
        self.runs: list[Weighted] = []
        self.level = 0.95
        # Ever, and by time zero. No count of histories would show that a chance is zero.
        self._can_fail = [can_fail(simulation.wiring, at_once) for at_once in (False, True)]

    def unreliability(self, times: Array) -> Estimate:
        values, errors = np.zeros((2, times.size))
        if isinstance(part := self._simulation.system, Component) and is_harmless(part.life):
            return Estimate(values + part.failed_at_start, errors)
        for index in np.argsort(-times)[: np.count_nonzero(np.where(times > 0, *self._can_fail))]:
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

    def _is_poor(self, run: Weighted, time: float) -> bool:
        own = run.relative_error(run.horizon)
        return bool(math.isfinite(own) and run.relative_error(time) > _SLACK * max(own, self._precision))


@attrs.frozen(kw_only=True)
class _ByModules(Solver):
    """Lets the core split the model. Biasing a whole plant would waste most failures on groups that survive them."""

    name = "monte-carlo"
    kind: ClassVar[Literal["simulation"]] = "simulation"
    takes = MonteCarlo.takes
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

        self._modules = _ByModules(make=biased)

    @property
    def notes(self) -> tuple[str, ...]:
        biased = sum(run.count for module in self._modules.solved.values() for run in module.runs)
        if not biased:
            return super().notes if self._sample.count else ()
        plain = f" and {self._sample.count:,} plain" * (self._sample.count > 0)
        return (f"{biased:,} biased{plain} histories with seed {self._simulation.seed}; errors are 95% intervals.",)

    def _share_of_lives(self, times: Array, longer: bool) -> Estimate:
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
    def _cycles(self) -> Totals | None:
        """For a system that is repaired many times over before it fails. It then fails at a nearly constant rate."""
        wiring = self._simulation.wiring
        try:
            check_has_long_run(wiring)
            if losable_nodes(wiring, until_failure=True) - _ends_with_its_switch(wiring) or unseen(wiring):
                return None
            with contextlib.suppress(TooManyEvents):
                self._simulation.job(math.inf)._replace(max_events=200 * _LONG_LIFE).run(0, 5)
                return None
            totals = biased_totals(self._simulation, self._samples, goes_on=False)
        except Unsupported:
            return None
        rate = totals["failures"].sum() / totals["time"].sum()
        return totals if 0 < rate * memory(wiring) < 0.01 else None

    def _life(self, factors: Any) -> Estimate:
        """Multiples of the mean life. The start, when all is new, moves them by about the model's memory at most."""
        assert self._cycles
        mean, error = intervals.ratio(self._cycles["time"], self._cycles["failures"], self._level)
        note = (
            "Failures are rare, so they were biased within cycles of failure and repair, and the life is taken as "
            f"exponential; seed {self._simulation.seed}; errors are 95% intervals, widened for the start."
        )
        return Estimate(factors * mean, factors * error + 2 * memory(self._simulation.wiring), notes=(note,))

    def may_never_fail(self) -> bool:
        return not self._cycles and super().may_never_fail()

    def mean(self) -> Estimate:
        return self._life(1.0) if self._cycles else super().mean()

    def standard_deviation(self) -> Estimate:
        return self._life(1.0) if self._cycles else super().standard_deviation()

    def mean_residual_life(self, times: Array) -> Estimate:
        return self._life(np.ones_like(times)) if self._cycles else super().mean_residual_life(times)

    def design_life(self, reliabilities: Array) -> Estimate:
        return self._life(-np.log(reliabilities)) if self._cycles else super().design_life(reliabilities)

    def interquartile_range(self) -> Estimate:
        return self._life(math.log(3)) if self._cycles else super().interquartile_range()

    def _rare(self, times: Array) -> Estimate:
        for module in self._modules.solved.values():
            module.level = self._level
        return solve(self._simulation.system, Unreliability(times), self._modules)


def _ends_with_its_switch(wiring: Wiring) -> set[int]:
    """A dead switch is lasting damage, unless the demand that kills it also ends the life."""
    top = wiring.parts[wiring.top]
    is_late = isinstance(top, Standby) or (isinstance(top, SparePool) and top.thresholds == (0,))
    return {wiring.top} if is_late and not wiring.groups[wiring.top].switch.laws else set()
