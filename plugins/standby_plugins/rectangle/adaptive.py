"""The robust grid: each curve gets panels of its own over the whole range of the floats, halved until they fit."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from standby.extend import Array
from standby_plugins.rectangle.grid import Curve, Grid, Kernel, Pairs, Times
from standby_plugins.rectangle.logs import EPSILON, NEGLIGIBLE
from standby_plugins.rectangle.quadrature import Quadrature
from standby_plugins.rectangle.table import Table, coefficients, nodes_of

_MOST_PANELS = 500
_NARROWEST = 1e-13
_FIRST_EDGES = np.array([-100.0, -25.0, -6.0, 0.0, 6.0, 25.0, 100.0])


class AdaptiveGrid(Grid):
    def __init__(self, scale: float, tolerance: float, coarse: bool) -> None:
        super().__init__(scale)
        self._tolerance, self._coarse = tolerance, coarse
        self._points = 19 if coarse else 22
        # The two runs of a pair share no edge but those that the laws force on them.
        stretch = 0.87 if coarse else 1.0
        low, high = max(-500.0, -690 - math.log(scale)) * stretch, 691 - math.log(scale)
        inner = _FIRST_EDGES * stretch + (1 - stretch)
        self._edges = np.r_[low, inner[(inner > low + 1) & (inner < high - 1)], high]

    def tables(self, formula: Callable[[Times], list[Array]]) -> Sequence[Curve]:
        probe = Times(np.zeros(1), self.scale)
        formula(probe)
        return self._fit(lambda x: np.array(formula(Times(x, self.scale))), _landmarks(probe))

    def integrals(self, kernel: Kernel, coupled: bool = False) -> Sequence[Curve]:
        start, since = Times(np.zeros(1), self.scale), Times(np.zeros(1), self.scale)
        kernel(Pairs(start, since, np.zeros(1), lambda curve: curve(start), lambda logs: logs))
        marks = _landmarks(start), _landmarks(since)
        quadrature = Quadrature(kernel, self.scale, *marks, self._points, 10 * self._tolerance, coupled)
        return self._fit(quadrature, np.zeros(0))

    def _fit(self, formula: Callable[[Array], Array], seeds: Array) -> list[Table]:
        edges = np.union1d(self._edges, seeds[(seeds > self._edges[0] + 1) & (seeds < self._edges[-1] - 1)])
        lows, highs = edges[:-1], edges[1:]
        before = np.full(lows.size, np.inf)
        kept_lows, kept_values = [], []
        count = lows.size
        while lows.size:
            values = formula(nodes_of(lows, highs, self._points).ravel()).reshape(-1, lows.size, self._points)
            misfit, widths = self._misfit(values, lows, highs), highs - lows
            # What halving does not cure is noise or a kink, which matters less the narrower it is.
            allowed = np.where(misfit > before / 8, np.maximum(30.0, 1e-3 / widths), 1.0)
            split = (misfit > allowed) & (widths > _NARROWEST * (1 + np.abs(lows))) & (count < _MOST_PANELS)
            kept_lows.append(lows[~split])
            kept_values.append(values[:, ~split])
            lows, highs, before = lows[split], highs[split], np.tile(misfit[split], 2)
            middles = _middles(lows, highs)
            lows, highs = np.r_[lows, middles], np.r_[middles, highs]
            count += middles.size
        order = np.argsort(lows := np.concatenate(kept_lows))
        edges = np.r_[lows[order], edges[-1]]
        values = np.concatenate(kept_values, axis=1)[:, order]
        marks = _steep_parts(edges, values)
        return [Table(edges, each, self._coarse, marks) for each in values]

    def _misfit(self, values: Array, lows: Array, highs: Array) -> Array:
        """How many times too large the last terms of each panel's series are."""
        peaks, floors = values.max(axis=2), values.min(axis=2)
        last_terms = np.abs(coefficients(values)[..., -3:]).max(axis=2)
        slopes = (peaks - floors) / (highs - lows)
        rounding = 4 * EPSILON * (np.minimum(np.abs(floors), 2e3) + (1 + np.abs(lows)) * slopes)
        allowed = self._tolerance * np.exp(np.clip(NEGLIGIBLE + 20 - peaks, 0, 30)) + np.minimum(rounding, 1e-4)
        misfit = np.where(np.isfinite(last_terms), last_terms / allowed, np.inf)
        return np.asarray(np.where(peaks < NEGLIGIBLE, 0.0, misfit).max(axis=0))


def _middles(lows: Array, highs: Array) -> Array:
    """Far from the model's own scale, a wide panel is cut nearer to that scale."""
    return np.asarray(
        np.where(highs - lows > 8, np.sinh((np.arcsinh(lows) + np.arcsinh(highs)) / 2), (lows + highs) / 2)
    )


def _steep_parts(edges: Array, values: Array) -> Array:
    """The edges of the locally narrowest panels, and a few on the way to them."""
    widths = np.r_[np.inf, np.diff(edges), np.inf]
    narrowest = (widths[1:-1] < 0.9 * widths[:-2]) & (widths[1:-1] < 1.1 * widths[2:])
    chosen = np.r_[narrowest, False] | np.r_[False, narrowest] | (np.arange(edges.size) % 3 == 0)
    alive = values.max(axis=(0, 2)) > NEGLIGIBLE
    chosen &= (np.r_[alive, False] | np.r_[False, alive]) & (np.minimum(widths[:-1], widths[1:]) < 10)
    return np.asarray(edges[chosen])


def _landmarks(probe: Times) -> Array:
    tables = [curve for curve in (*probe.known, *probe.shaped_by) if isinstance(curve, Table)]
    return np.unique(np.concatenate([np.zeros(0), *(each.landmarks for each in tables if each.landmarks is not None)]))
