"""A life on a pair of grids, read at any times."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from standby.extend import Array, integrate
from standby_plugins.rectangle.checked import Checked
from standby_plugins.rectangle.grid import Curve, Grid, Life, never
from standby_plugins.rectangle.lives import life_of
from standby_plugins.rectangle.logs import EPSILON, NEGLIGIBLE, ZERO
from standby_plugins.rectangle.plan import Plan
from standby_plugins.rectangle.table import Table

_UNDERFLOW = NEGLIGIBLE + 1
_LAST_LOG_TIME = 690.0


class Answers:
    def __init__(self, plan: Plan, grids: Sequence[Grid]) -> None:
        """Between them, the grids make a coarse run and then a fine one."""
        self._plan, self._grids, self._scale = plan, grids, grids[0].scale
        with np.errstate(all="ignore"):
            self._lives = self._solve(by_cause=False)
            lasts, fails = (self._tables([getattr(life, side) for life in self._lives]) for side in ("lasts", "fails"))
            self._lasts = lasts[1]
            self._join(Checked.of(*lasts), Checked.of(*fails), fails[1])

    def _solve(self, by_cause: bool) -> list[Life]:
        lives = []
        for grid in self._grids:
            lives.append(life_of(self._plan, grid, by_cause))
            grid.release()
        return lives

    def _tables(self, curves: Sequence[Curve]) -> list[Table]:
        return [table for curve, grid in zip(curves, self._grids, strict=True) for table in grid.kept(curve)]

    def _join(self, late: Checked, early: Checked, fails_table: Table) -> None:
        """The smaller of the two chances is kept. What the two lack of 1, beyond their errors, both grids missed."""
        x = self._lasts.nodes.ravel()
        lasts, lasts_error = np.exp(late.with_errors(self._lasts.values)).reshape(2, -1)
        same_nodes = fails_table.inner_edges is self._lasts.inner_edges
        fails, fails_error = np.exp(early.with_errors(fails_table.values) if same_nodes else early.at(x)).reshape(2, -1)
        missed = np.fmax(np.abs(lasts + fails - 1) - lasts_error - fails_error - 8 * EPSILON, 0.0)
        self._missed = 2 * float(missed.max())
        self._missed_from = x[max(int((missed > 0).argmax()) - 1, 0)]
        past = (lasts < 0.5) | ((fails > 0.01) & (lasts_error < fails_error))
        self._middle = float(x[max(int(past.argmax()) - 1, 0)]) if past.any() else math.inf
        self._smaller = early.until(self._middle, late)
        shares = np.where(x <= self._middle, fails_error / fails, lasts_error / lasts)[np.minimum(lasts, fails) > 1e-3]
        self._body_error = float(shares.max(initial=0.0)) + self._missed
        # About how much of the mean life lies beyond the grid. One that ends with the floats leaves out nothing.
        self.whole = x[-1] + math.log(self._scale) > _LAST_LOG_TIME
        self._beyond = 0.0 if self.whole else float((lasts[-1] + lasts_error[-1]) * np.exp(x[-1]))

    def is_sound(self, rtol: float) -> bool:
        """Whether it is within tolerance away from the tails, and reaches far enough for the mean."""
        return self._body_error < min(rtol, 1e-4) and self._beyond < 1e-4 * rtol

    def chances(self, times: Array, of_lasting: bool) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            x = self._log_times(times)
            values, errors = np.exp(np.minimum(self._smaller.at(x), 0.0))
        turned, later = (x <= self._middle) == of_lasting, times > 0
        errors += np.where(turned, EPSILON, math.exp(_UNDERFLOW))
        if self._missed:
            errors += self._missed * (x > self._missed_from)
        values *= later
        return np.where(turned, 1 - values, values), errors * later

    def mean(self) -> tuple[float, float] | None:
        """The mean life, if the tail is known to be short."""
        if self.whole:
            return None
        edges = self._scale * np.exp(self._lasts.inner_edges)
        area, error = integrate(functools.partial(self.chances, of_lasting=True), np.r_[0.0, edges[1:]])
        return float(area[0]), float(error[0]) + self._beyond * self._scale

    def levels_off(self) -> bool:
        """Whether the chance of lasting has stopped falling by the end of the floats."""
        if not self.whole:
            return False
        with np.errstate(all="ignore"):
            before, last = self._lasts.at(self._lasts.inner_edges[-1] - np.array([40.0, 0.0]))
        return bool(last > NEGLIGIBLE and before - last < 1e-10)

    def density(self, times: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            return self._per_time(self._density, times)

    def cause_densities(self, times: Array) -> dict[str, tuple[Array, Array]]:
        """Only the causes that can happen are listed."""
        with np.errstate(all="ignore"):
            return {cause: self._per_time(curve, times) for cause, curve in self._causes.items()}

    @functools.cached_property
    def _density(self) -> Checked:
        return Checked.of(*self._tables([life.density for life in self._lives]))

    @functools.cached_property
    def _causes(self) -> dict[str, Checked]:
        lives = self._solve(by_cause=True)
        causes = {cause: [life.causes.get(cause, never) for life in lives] for cause in lives[-1].causes}
        tables = {cause: self._tables(curves) for cause, curves in causes.items()}
        return {cause: Checked.of(*pair) for cause, pair in tables.items() if pair[1].values.max() > ZERO}

    def _log_times(self, times: Array) -> Array:
        x = np.log(times / self._scale)
        # The ratio keeps more digits than the difference of logarithms, unless it leaves the range of the floats.
        if not (within := np.abs(x) < 700).all():
            x = np.where(within, x, np.maximum(np.log(times) - math.log(self._scale), -2e3))
        return np.asarray(np.minimum(x, self._lasts.inner_edges[-1]) if self.whole else x)

    def _per_time(self, curve: Checked, times: Array) -> tuple[Array, Array]:
        x, log_scale = self._log_times(times), math.log(self._scale)
        logs, log_errors = curve.at(x)
        values, errors = np.exp(np.array([logs, np.logaddexp(log_errors, _UNDERFLOW)]) - x - log_scale)
        errors += values * (self._missed + 2 * EPSILON * (np.abs(x) + abs(log_scale)))
        if (at_zero := times == 0).any():
            values[at_zero], errors[at_zero] = self._density_at_zero(curve)
        return values, errors

    def _density_at_zero(self, curve: Checked) -> tuple[float, float]:
        """The limit of a density that starts as a power of time."""
        x = curve.cuts[0] + np.array([1e-9, 8.0])
        logs, log_errors = curve.at(x)
        first, second = logs - x
        change = abs(first - second)
        # On a short grid, a slight slope may be a power close to zero or a term that dies out at earlier times.
        if first == ZERO or change > (1e-9 if self.whole else 0.1):
            return (math.inf if first > second else 0.0), 0.0
        value, error = math.exp(first) / self._scale, float(np.exp(log_errors - x).max()) / self._scale
        return value, error + value * change if change < 1e-9 else math.inf
