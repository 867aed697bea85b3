"""The robust grid: each curve gets panels of its own over the whole range of the floats, halved until they fit."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from standby import Distribution
from standby.extend import Array
from standby.extend.numerics import hard_times
from standby_plugins.rectangle.grid import Curve, Grid, Kernel, Pairs, Times
from standby_plugins.rectangle.laws import law_logs
from standby_plugins.rectangle.logs import EPSILON, NEGLIGIBLE, keep_memory
from standby_plugins.rectangle.quadrature import Quadrature
from standby_plugins.rectangle.table import Table, coefficients, nodes_of

_MOST_PANELS = 500
_NARROWEST = 1e-13
_NARROW = 1e-4
_LOUDEST_NOISE = 1e-7
_FIRST_EDGES = np.array([-100.0, -25.0, -6.0, 0.0, 6.0, 25.0, 100.0])


class AdaptiveGrid(Grid):
    def __init__(self, scale: float, tolerance: float, coarse: bool) -> None:
        super().__init__(scale)
        keep_memory()
        self._tolerance, self._coarse = tolerance, coarse
        self._points = 19 if coarse else 22
        # The two runs of a pair share no edge but those that the laws force on them.
        stretch = 0.87 if coarse else 1.0
        low, high = max(-500.0, -690 - math.log(scale)) * stretch, math.log(1e300) - math.log(scale)
        inner = _FIRST_EDGES * stretch + (1 - stretch)
        self._edges = np.r_[low, inner[(inner > low + 1) & (inner < high - 1)], high]

    def tables(self, formula: Callable[[Times], list[Array]]) -> Sequence[Curve]:
        probe = Times(np.zeros(1), self.scale)
        formula(probe)
        return self._fit(lambda x: np.array(formula(Times(x, self.scale))), _landmarks(probe))

    def _law_tables(self, law: Distribution) -> tuple[Curve, Curve, Curve]:
        seeds = np.log(hard_times([law]) / self.scale)
        lasts, fails, density = self._fit(lambda x: np.array(law_logs(law, Times(x, self.scale).t)), seeds)
        return lasts, fails, density

    def kept(self, curve: Curve) -> list[Table]:
        table = curve if isinstance(curve, Table) else self.tables(lambda times: [curve(times)])[0]
        assert isinstance(table, Table)
        return [table]

    def integrals(self, kernel: Kernel, coupled: bool = False) -> Sequence[Curve]:
        start, since = Times(np.zeros(1), self.scale), Times(np.zeros(1), self.scale)
        kernel(Pairs(start, since, np.zeros(1), lambda curve: curve(start), lambda logs: logs))
        marks = _landmarks(start), _landmarks(since)
        quadrature = Quadrature(kernel, self.scale, *marks, self._points, 10 * self._tolerance, coupled)
        return self._fit(quadrature, marks[0])

    def _fit(self, formula: Callable[[Array], Array], seeds: Array) -> list[Table]:
        edges = np.union1d(self._edges, seeds[(seeds > self._edges[0] + 1) & (seeds < self._edges[-1] - 1)])
        edges = edges[np.r_[True, np.diff(edges) > 1e-10]]
        lows, highs = edges[:-1], edges[1:]
        before = np.full(lows.size, np.inf)
        kept_lows, kept_values = [], []
        count = lows.size
        while lows.size:
            values = formula(nodes_of(lows, highs, self._points).ravel()).reshape(-1, lows.size, self._points)
            (misfit, doubt), widths = self._misfit(values, lows, highs), highs - lows
            # What halving does not cure is noise if both halves keep it. Else it is a kink or the end of a law's
            # range, which is closed in until the area that is in doubt is too small to matter.
            stalled = misfit >= np.maximum(before / 8, 1.0)
            noisy = stalled & np.roll(stalled, stalled.size // 2)
            excused = noisy & (misfit * self._tolerance < _LOUDEST_NOISE)
            excused |= stalled & (widths < _NARROW) & (doubt * widths < self._tolerance / 10)
            split = (misfit > 1) & ~excused & (widths > _NARROWEST * (1 + np.abs(lows))) & (count < _MOST_PANELS)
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

    def _misfit(self, values: Array, lows: Array, highs: Array) -> tuple[Array, Array]:
        """How many times too large the last terms of each panel's series are, and the absolute error they stand for."""
        peaks, floors = values.max(axis=2), values.min(axis=2)
        last_terms = np.abs(coefficients(values)[..., -3:]).max(axis=2)
        slopes = (peaks - floors) / (highs - lows)
        rounding = 4 * EPSILON * (np.minimum(np.abs(floors), 2e3) + (1 + np.abs(lows)) * slopes)
        allowed = self._tolerance * np.exp(np.clip(NEGLIGIBLE + 20 - peaks, 0, 30)) + np.minimum(rounding, 1e-4)
        misfit = np.where(np.isfinite(last_terms), last_terms / allowed, np.inf)
        doubt = np.exp(peaks) * np.fmin(last_terms, 1.0)
        return np.where(peaks < NEGLIGIBLE, 0.0, misfit).max(axis=0), doubt.max(axis=0)


def _middles(lows: Array, highs: Array) -> Array:
    """Far from the model's own scale, a wide panel is cut nearer to that scale."""
    return np.asarray(
        np.where(highs - lows > 8, np.sinh((np.arcsinh(lows) + np.arcsinh(highs)) / 2), (lows + highs) / 2)
    )


def _steep_parts(edges: Array, values: Array) -> Array:
    """The edges of the curves' peaks and of the locally narrowest panels, and a few on the way to them."""
    widths = np.diff(edges)
    around = np.r_[np.inf, widths, np.inf]
    peaks = values.max(axis=2)
    beside = np.pad(peaks, ((0, 0), (1, 1)), constant_values=np.inf)
    summits = (peaks >= np.maximum(beside[:, :-2], beside[:, 2:])) & (peaks - values.min(axis=2) > 1e-3)
    chosen = (summits & (peaks > NEGLIGIBLE)).any(axis=0) | ((widths < 0.9 * around[:-2]) & (widths < 1.1 * around[2:]))
    chosen |= (np.arange(widths.size) % 3 == 0) & (widths > 1e-4)
    chosen &= (peaks.max(axis=0) > NEGLIGIBLE) & (widths < 10)
    marks: list[tuple[float, float]] = []
    # A kink is closed in by ever narrower panels, and the narrowest stands for them all.
    for width, low in sorted(zip(widths[chosen], edges[:-1][chosen], strict=True)):
        if width > 1e-7 or all(abs(low - other) > 1e-5 for other, _ in marks):
            marks.append((low, low + width))
    return np.unique([mark[0] if mark[1] - mark[0] > 1e-7 else sum(mark) / 2 for mark in marks])


def _landmarks(probe: Times) -> Array:
    tables = [curve for curve in (*probe.known, *probe.shaped_by) if isinstance(curve, Table)]
    return np.unique(np.concatenate([np.zeros(0), *(each.landmarks for each in tables if each.landmarks is not None)]))
