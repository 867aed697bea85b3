"""The life of a system that is repaired many times over before it fails. It then fails at a nearly constant rate."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from standby import Estimate, Unsupported
from standby.extend import Array, warn
from standby_plugins.monte_carlo.estimates import intervals
from standby_plugins.monte_carlo.estimates.long_run import renewal_time, rotation_time, unseen_endings
from standby_plugins.monte_carlo.model.layout import FAILURES
from standby_plugins.monte_carlo.model.losses import (
    WARM_UP,
    check_has_long_run,
    is_fatal,
    lasting_damage,
    memory,
    slow_to_age,
)
from standby_plugins.monte_carlo.rare_events.outages import BEGAN, TIME, Outages
from standby_plugins.monte_carlo.simulation import Simulation

# A history with more events than this is too long to simulate often enough.
_LONG_HISTORY = 3000
# The warm-up must be below this share of the mean life, and the ripple below this share of a time.
_SLIGHT = 0.02


def outlasts_the_budget(simulation: Simulation, horizon: float, events: int = _LONG_HISTORY) -> bool:
    """Whether histories up to that time take so many events."""
    try:
        batch = simulation.job(horizon).run(0, 10, budget=10 * events, longest=10 * events)
    except Unsupported:
        return True
    return bool(batch.work - batch.lives.size * simulation.model.clocks > 10 * events)


class LongLife(NamedTuple):
    """It survives a warm-up with some chance, and from there on it is exponential."""

    # Each run's time and its failures.
    spans: Array
    failures: Array
    # The warm-up's end, and the chance of a failure by then, with its standard error.
    start: float
    early: float
    early_spread: float
    # The most by which a rate that swings, as between tests, can move a life.
    ripple: float
    notes: tuple[str, ...]
    warnings: list[str]

    @classmethod
    def of(cls, simulation: Simulation, outages: Outages, failed: Callable[[Array], Estimate]) -> "LongLife | None":
        """None where plain histories serve, or where the rate does not become constant long before the end."""
        wiring, model = simulation.wiring, simulation.model
        try:
            check_has_long_run(wiring)
            if not outlasts_the_budget(simulation, math.inf):
                return None
            nodes, lost, span = model.nodes.copy(), lasting_damage(wiring), 5 * WARM_UP * memory(wiring)
            nodes["losable"] = np.isin(np.arange(nodes.size), list(lost))
            nodes["outlives_switch"][[node for node in wiring.groups if is_fatal(wiring, node)]] = True
            while span < 1e280 and not outlasts_the_budget(simulation, span, 50):
                span *= 4
            if not (renewed := renewal_time(simulation, slow_to_age(wiring), span)):
                return None
            span, doubts = rotation_time(simulation, lost, renewed)
            runs = outages.settled(span / 5, span, model._replace(nodes=nodes))
            start = float(runs[:, BEGAN].max())
            if not 0 < runs[:, FAILURES].sum() * start < _SLIGHT * runs[:, TIME].sum():
                return None
            early = failed(np.array([start]))
        except Unsupported:
            return None
        doubts += unseen_endings(simulation, lost)
        note = (
            "Failures are rare, so sequences of them were forced, and after a warm-up the life is taken as "
            f"exponential; seed {simulation.seed}; errors are 95% intervals."
        )
        chance, spread = float(early.value[0]), float(early.error[0]) / intervals.normal_quantile(0.95)
        return cls(runs[:, TIME], runs[:, FAILURES], start, chance, spread, 2 * memory(wiring), (note,), doubts)

    @property
    def settled(self) -> float:
        """The time from which the constant rate tells the chance of a failure."""
        return max(self.start, self.ripple / _SLIGHT)

    def _figures(self, level: float) -> tuple[float, float, float]:
        """The mean life after the warm-up, its error, and the error of the chance of a failure before."""
        for warning in self.warnings:
            warn(warning)
        left, error = intervals.ratio(self.spans, self.failures, level)
        return left, error, self.early_spread * intervals.normal_quantile(level)

    def mean(self, level: float) -> Estimate:
        (left, error, doubt), unknown = self._figures(level), self.early * self.start / 2
        mean = (1 - self.early) * (self.start + left) + unknown
        return Estimate(mean, error + doubt * (self.start + left) + unknown + self.ripple, notes=self.notes)

    def standard_deviation(self, level: float) -> Estimate:
        left, error, doubt = self._figures(level)
        value, least = (left * math.sqrt(1 - min(early, 1) ** 2) for early in (self.early, self.early + doubt))
        return Estimate(value, error + value - least + self.start, notes=self.notes)

    def residual(self, times: Array, level: float) -> Estimate:
        """Within the warm-up, it lies between the mean life and the mean life after the warm-up."""
        left, error, doubt = self._figures(level)
        gaps = (times < self.start) * ((self.early + doubt) * left + self.start)
        return Estimate(np.full(times.size, left), error + gaps + self.ripple, notes=self.notes)

    def design_life(self, reliabilities: Array, level: float) -> Estimate:
        left, error, doubt = self._figures(level)
        spent = math.log1p(-self.early) - np.log(reliabilities)
        values = self.start + left * np.maximum(spent, 0.0)
        errors = error * np.maximum(spent, 0.0) + left * doubt / (1 - self.early) * (spent > -2 * doubt) + self.ripple
        return Estimate(values, errors + self.start * (spent < 2 * doubt), notes=self.notes)

    def chances(self, times: Array, longer: bool, level: float) -> tuple[Array, Array]:
        """Of a life that is longer than each time, or that is not, and their errors."""
        (left, error, doubt), past = self._figures(level), np.maximum(times - self.start, 0.0)
        with np.errstate(over="ignore"):
            spent, least = past / left, np.maximum(past - self.ripple, 0.0) * max(1 - error / left, 0.0) / left
        errors = np.exp(-least) * (doubt - np.expm1(least - spent) + self.early * (times < self.start))
        spent = spent - math.log1p(-self.early)
        return np.exp(-spent) if longer else -np.expm1(-spent), errors
