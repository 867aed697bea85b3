"""Curves from a fine grid, with errors from their distance to those of a coarse one."""

import functools
import math

import attrs
import numpy as np

from standby.extend import Array
from standby_plugins.rectangle.grid import Curve, Grid, never
from standby_plugins.rectangle.logs import EPSILON, NEGLIGIBLE, ZERO
from standby_plugins.rectangle.plan import Plan
from standby_plugins.rectangle.lives import life_of
from standby_plugins.rectangle.table import Table, evaluate, locate

# The relative error that both grids may share: that of the laws' own special functions, and of the sums' rounding.
_SHARED_ERROR = 3e-13
_UNDERFLOW = math.exp(NEGLIGIBLE + 1)


@attrs.frozen(eq=False)
class Checked:
    table: Table
    # The error of the logarithm on each panel.
    spreads: Array

    @classmethod
    def of(cls, coarse: Table, fine: Table) -> "Checked":
        x, values = fine.nodes, fine.values
        other = coarse.at(x.ravel()).reshape(x.shape)
        gaps = np.where(np.maximum(other, values) < NEGLIGIBLE, 0.0, np.abs(other - values))
        peaks, floors = values.max(axis=1), np.maximum(values.min(axis=1), NEGLIGIBLE)
        rise = np.maximum(peaks - floors, 0.0)
        last_terms = np.abs(fine.series[1:-1, -2:]).sum(axis=1)
        unfitted = np.where(fine.series[1:-1, 1:].any(axis=1), last_terms, rise)
        rounding = 8 * EPSILON * (np.abs(floors) + (1 + np.abs(x[:, 0])) * rise / (x[:, -1] - x[:, 0]))
        spreads = 2 * gaps.max(axis=1) + unfitted + rounding + _SHARED_ERROR
        return cls(fine, np.concatenate([[math.inf], np.nan_to_num(spreads, nan=math.inf), [math.inf]]))

    def at(self, x: Array) -> tuple[Array, Array]:
        """The logarithm of the curve, and that of its error."""
        panels, places = locate(self.table.edges, x)
        logs = evaluate(self.table.series, panels, places)
        return logs, np.maximum(logs + self._log_shares[panels], self._log_bounds[panels])

    def at_nodes_of(self, other: "Checked") -> tuple[Array, Array]:
        if not np.array_equal(self.table.edges, other.table.edges):
            return self.at(other.table.nodes.ravel())
        logs = self.table.values
        return logs.ravel(), np.maximum(logs + self._log_shares[1:-1, None], self._log_bounds[1:-1, None]).ravel()

    @functools.cached_property
    def _log_shares(self) -> Array:
        return np.log(np.expm1(np.minimum(self.spreads, math.log(2))))

    @functools.cached_property
    def _log_bounds(self) -> Array:
        """Where the grids are far apart, all that is known is about how high the curve can be."""
        spreads = self.spreads[1:-1]
        bounds = np.where(spreads > math.log(2), self.table.values.max(axis=1) + np.minimum(spreads, 10.0), ZERO)
        return np.concatenate([[ZERO], bounds, [ZERO]])


class Answers:
    """A life on a pair of grids, read at any times."""

    def __init__(self, plan: Plan, grids: tuple[Grid, Grid]) -> None:
        self._plan, self._grids, self._scale = plan, grids, grids[0].scale
        self._lives = [life_of(plan, grid) for grid in grids]
        self._lasts = self._checked([life.lasts for life in self._lives])
        self._fails = self._checked([life.fails for life in self._lives])
        with np.errstate(all="ignore"):
            self._compare_sides()

    def _checked(self, curves: list[Curve]) -> Checked:
        with np.errstate(all="ignore"):
            return Checked.of(*map(_as_table, curves, self._grids))

    def _compare_sides(self) -> None:
        """The two chances are separate sums. What they lack of 1, beyond their errors, both grids have missed."""
        x = self._lasts.table.nodes.ravel()
        (lasts, lasts_error), (fails, fails_error) = (
            np.exp(side.at_nodes_of(self._lasts)) for side in (self._lasts, self._fails)
        )
        missed = np.nan_to_num(np.abs(lasts + fails - 1) - lasts_error - fails_error - 8 * EPSILON)
        self._missed = float(max(2 * missed.max(), 0.0))
        self._missed_from = x[max((missed > 0).argmax() - 1, 0)]
        self._middle = x[(lasts < 0.5).argmax()] if lasts.min() < 0.5 else math.inf
        body = np.minimum(lasts, fails) > 1e-4
        shares = np.where(x <= self._middle, fails_error / fails, lasts_error / lasts)
        self._body_error = float(np.nan_to_num(shares[body], nan=math.inf).max(initial=0.0)) + self._missed
        # About how much of the mean life lies beyond the grid. A grid that ends with the floats leaves out none.
        self._whole = x[-1] + math.log(self._scale) > 690
        self._beyond = 0.0 if self._whole else float((lasts[-1] + lasts_error[-1]) * np.exp(x[-1]))

    def is_sound(self, rtol: float) -> bool:
        """Whether it is within tolerance away from the tails, and reaches far enough for the mean."""
        return self._body_error < min(rtol, 1e-4) and self._beyond < 1e-4 * rtol

    def chances(self, times: Array, of_lasting: bool) -> tuple[Array, Array]:
        """The smaller of the two chances is read, and the other follows from it."""
        with np.errstate(all="ignore"):
            x = self._log_times(times)
            early = x <= self._middle
            values, errors = np.empty_like(x), np.empty_like(x)
            for where, side in ((early, self._fails), (~early, self._lasts)):
                if where.any():
                    values[where], errors[where] = np.exp(np.minimum(side.at(x[where]), 0.0))
        values[times == 0] = 0.0
        turned = early == of_lasting
        errors += np.where(turned, EPSILON, _UNDERFLOW) + self._missed * (x > self._missed_from)
        errors[times == 0] = 0.0
        return np.where(turned, 1 - values, values), errors

    def density(self, times: Array) -> tuple[Array, Array]:
        return self._per_time(self._density, times)

    def cause_densities(self, times: Array) -> dict[str, tuple[Array, Array]]:
        return {cause: self._per_time(curve, times) for cause, curve in self._causes.items()}

    def levels_off(self) -> bool:
        """Whether the chance of lasting has stopped falling by the end of the floats."""
        if not self._whole:
            return False
        table = self._lasts.table
        before, last = table.at(table.edges[-2] - np.array([40.0, 0.0]))
        return bool(last > NEGLIGIBLE and before - last < 1e-10)

    @functools.cached_property
    def _density(self) -> Checked:
        return self._checked([life.density for life in self._lives])

    @functools.cached_property
    def _causes(self) -> dict[str, Checked]:
        lives = [life_of(self._plan, grid, by_cause=True) for grid in self._grids]
        causes = {cause for life in lives for cause, curve in life.causes.items() if curve is not never}
        return {cause: self._checked([life.causes.get(cause, never) for life in lives]) for cause in causes}

    def _log_times(self, times: Array) -> Array:
        x = np.log(times / self._scale)
        if not (np.abs(x) < 700).all():
            x = np.where(np.abs(x) < 700, x, np.clip(np.log(times) - math.log(self._scale), -2e3, 2e3))
        return np.asarray(x)

    def _per_time(self, curve: Checked, times: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            x = self._log_times(times)
            logs, log_errors = curve.at(x)
            values, errors = np.exp(
                np.array([logs, np.logaddexp(log_errors, NEGLIGIBLE + 1)]) - x - math.log(self._scale)
            )
            errors += values * (self._missed + 2 * EPSILON * (np.abs(x) + abs(math.log(self._scale))))
            if (at_zero := times == 0).any():
                values[at_zero], errors[at_zero] = self._density_at_zero(curve)
        return values, errors

    def _density_at_zero(self, curve: Checked) -> tuple[float, float]:
        """The limit of a density that starts as a power of time."""
        x = curve.table.edges[1] + np.array([1e-9, 8.0])
        logs, log_errors = curve.at(x)
        (first, second), error = logs - x, np.exp(log_errors - x).sum() / self._scale
        if first == ZERO or abs(first - second) > 0.1:
            return (math.inf if first > second else 0.0), 0.0
        value, change = math.exp(first) / self._scale, abs(first - second)
        # A slight slope may be a power close to zero, or a correction that has died out at an earlier time.
        if x[0] < -200 and change > 1e-9:
            return (math.inf if first > second else 0.0), 0.0
        return value, float(error + value * change) if change < 1e-9 else math.inf


def _as_table(curve: Curve, grid: Grid) -> Table:
    table = curve if isinstance(curve, Table) else grid.tables(lambda times: [curve(times)])[0]
    assert isinstance(table, Table)
    return table
