"""A curve from a fine grid, with errors from its distance to that of a coarse one."""

import math

import attrs
import numpy as np

from standby.extend import Array
from standby_plugins.rectangle.logs import EPSILON, NEGLIGIBLE, ZERO
from standby_plugins.rectangle.table import Table, evaluate, place

# The relative error that both grids may share: that of the laws' own special functions, and of the sums' rounding.
_SHARED_ERROR = 3e-13


@attrs.frozen(eq=False)
class Checked:
    # The log-times at which one panel takes over from the last.
    cuts: Array
    series: Array
    # Each panel's two edges, the log of its relative error, and that of an absolute error where that says more.
    panels: Array

    @classmethod
    def of(cls, coarse: Table, fine: Table) -> "Checked":
        x, values = fine.nodes, fine.values
        other = coarse.at(x.ravel()).reshape(x.shape)
        gaps = np.where(np.maximum(other, values) < NEGLIGIBLE, 0.0, np.abs(other - values))
        peaks, floors = values.max(axis=1), np.maximum(values.min(axis=1), NEGLIGIBLE)
        rise = np.maximum(peaks - floors, 0.0)
        inner = fine.series[1:-1]
        unfitted = np.where(inner[:, 1:].any(axis=1), np.abs(inner[:, -2:]).sum(axis=1), rise)
        rounding = 8 * EPSILON * (np.abs(floors) + (1 + np.abs(x[:, 0])) * rise / (x[:, -1] - x[:, 0]))
        spreads = np.fmin(2 * gaps.max(axis=1) + unfitted + rounding + _SHARED_ERROR, 10.0)
        panels = np.array([fine.edges[:-1], fine.edges[1:], *np.zeros((2, len(fine.series)))])
        panels[2, 1:-1] = np.log(np.minimum(np.expm1(spreads), 1.0))
        # Where the grids are far apart, all that is known is about how high the curve can be.
        panels[3, 1:-1] = np.where(spreads > math.log(2), np.maximum(peaks, other.max(axis=1)) + spreads, ZERO)
        # Beyond the panels a curve has no digit. Before them it is below its first value. After them it is below
        # its continuation as a power of time, or failing that, below its last value.
        panels[3, 0] = values[0, 0] + spreads[0]
        panels[3, -1] = ZERO if fine.series[-1, 0] > ZERO else values[-1, -1] + spreads[-1]
        return cls(fine.inner_edges, fine.series, panels)

    def until(self, x: float, later: "Checked") -> "Checked":
        """This curve up to a log-time, and another after it."""
        own, first = int(self.cuts.searchsorted(x)), int(later.cuts.searchsorted(x, side="right"))
        return Checked(
            np.concatenate([self.cuts[:own], [x], later.cuts[first:]]),
            np.concatenate([self.series[: own + 1], later.series[first:]]),
            np.concatenate([self.panels[:, : own + 1], later.panels[:, first:]], axis=1),
        )

    def at(self, x: Array) -> tuple[Array, Array]:
        """The logarithm of the curve, and that of its error."""
        panels = self.cuts.searchsorted(x)
        lows, highs, shares, bounds = self.panels.take(panels, axis=1)
        logs = evaluate(self.series, panels, place(x, lows, highs))
        return logs, np.maximum(logs + shares, bounds)

    def with_errors(self, values: Array) -> Array:
        """Like `at`, for the values from which its table was made."""
        return np.array([values, np.maximum(values + self.panels[2, 1:-1, None], self.panels[3, 1:-1, None])])
