"""Curves from their Laplace transforms, by a filtered Fourier series on each window of time.

The error is the distance to the series with half the terms, at the time itself and a little to either side, where a
jump would show.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy.fft import irfft
from scipy.ndimage import maximum_filter1d

from standby.extend import Array
from standby.extend.numerics import EPSILON, TINY, Indices

# The series repeats after this many times the window's end, by when it has been damped by exp(-30) more than the
# curve can rise. That is bounded by the transform at a real frequency, of so much for each period.
_PERIOD, _DAMPING, _SLOW = 4.0, 30.0, 4.0
# The laws are followed to this many times the window's end. The filter keeps the jump there out of the window.
_FOLLOWED = 1.3
# A grid with this many points for each term is read by Lagrange's formula on so many points, which errs by 1e-12.
OVERSAMPLING, STENCIL = 16, 12
# The distance between the two series is smooth enough for a coarser grid.
_GAP_SAMPLING = 4
# A wide window serves a factor of four in time. Of the narrow ones, there are this many to a factor of two.
_NARROW = 6
# The real frequencies among which a narrow window looks for its tilt, in units of one over its end: first all that
# the floats allow, and then those around the best.
_TILTS = np.linspace(-480.0, 480.0, 31) + 0.25, np.linspace(-32.0, 32.0, 33)
# A window whose sums miss more than this share of a law's mass says nothing, not even its own error.
_MOST_DOUBT = 1e-3
# Times are kept where their squares are floats.
EARLIEST, _LATEST = 1e-140, 1e140
# The terms of all the windows that are made together, which bounds the memory.
_TERMS_AT_ONCE = 16_384
_BINOMIALS = np.array([(-1) ** j * math.comb(STENCIL - 1, j) for j in range(STENCIL)], dtype=float)


class Effort(NamedTuple):
    terms: int
    # A narrow window is tilted, so that a value far into a tail stands out as the bulk does in a wide one.
    is_narrow: bool = False


class Window(NamedTuple):
    end: float
    terms: int
    # The real frequency at which the transform bounds the curve.
    slow: float

    @property
    def period(self) -> float:
        return _PERIOD * self.end

    @property
    def until(self) -> float:
        return _FOLLOWED * self.end

    @property
    def damping(self) -> float:
        return self.slow + _DAMPING / self.period


class Transforms(Protocol):
    """Those of some curves in some windows, by window, frequency and curve."""

    # For each window, the relative error of the laws' sums.
    doubts: Array

    def at_waves(self) -> tuple[Array, Array]:
        """And, by window and curve, what `at_reals` gives at its slow frequency."""

    def at_reals(self, reals: Array) -> Array:
        """Those of curves that are at least as large, or infinity where they have none."""


def stencils(places: Array) -> tuple[Indices, Array]:
    """For each place on a grid of whole numbers: the first of the points around it, and their weights."""
    first = places.astype(int) - STENCIL // 2 + 1
    weights = (places - first) - np.arange(STENCIL, dtype=float)[:, None]
    # A place on a point of the grid is moved off it by less than any rounding.
    weights[STENCIL // 2 - 1] += 1e-200
    np.divide(_BINOMIALS[:, None], weights, out=weights)
    weights *= 1 / weights.sum(axis=0)
    return first, weights.T


def frequencies(windows: Sequence[Window]) -> Array:
    """Those of the terms of each window's series."""
    dampings, periods = np.array([(window.damping, window.period) for window in windows]).T[:, :, None]
    return np.asarray(dampings + 2j * np.pi / periods * np.arange(windows[0].terms))


class _Series(NamedTuple):
    """A damped curve on an even grid, its errors on a coarser one, and the errors of the curve itself."""

    grid: Array
    gaps: Array
    repeated: float
    doubt: float


class Inversion:
    def __init__(
        self, transforms: Callable[[Sequence[Window]], Transforms], shortest_wave: Callable[[float], float]
    ) -> None:
        self._transforms, self._shortest_wave = transforms, shortest_wave
        # For each window: the transforms at its terms and at its slow frequency, and their relative error.
        self._known: dict[Window, tuple[Array, Array, float]] = {}
        self._tilted: dict[tuple[float, int, bool], float] = {}
        self._series: dict[tuple[Window, int, bool], _Series] = {}
        # The terms that have been worked out so far.
        self.terms = 0

    def at(
        self, times: Array, curves: Indices, integrated: bool, effort: Effort, most: float, is_rough: bool = False
    ) -> tuple[Array, Array]:
        """Each curve, or its integral, at its own time. The error is infinite where the effort cannot serve.

        No more than about `most` new terms are worked out. If a rough value will do, the earliest window so far also
        serves the times of the one before it, unless there are waves in those.
        """
        times, per_octave = np.clip(times, EARLIEST, _LATEST), _NARROW if effort.is_narrow else 0.5
        numbers = np.ceil(np.log2(times) * per_octave).astype(int)
        if is_rough and self._known and math.isinf(self._shortest_wave((end := min(self._known).end) / 16)):
            earliest = round(math.log2(end) * per_octave)
            numbers[numbers == earliest - 1] = earliest
        _, firsts, rows = np.unique(numbers * (curves.max() + 1) + curves, return_index=True, return_inverse=True)
        wanted = [(2.0 ** (numbers[first] / per_octave), int(curves[first])) for first in firsts]
        windows = self._windows(wanted, integrated, effort, most)
        values, errors = np.zeros(times.size), np.full(times.size, np.inf)
        served = [row for row, window in enumerate(windows) if window]
        if served:
            own = np.isin(rows, served) if len(served) < len(windows) else slice(None)
            keys = [(window, curve, integrated) for window, (_, curve) in zip(windows, wanted, strict=True) if window]
            with np.errstate(all="ignore"):
                values[own], errors[own] = self._read(keys, np.searchsorted(served, rows[own]), times[own])
        is_known = np.isfinite(values + errors)
        return np.where(is_known, values, 0.0), np.where(is_known, errors, np.inf)

    def _windows(
        self, wanted: list[tuple[float, int]], integrated: bool, effort: Effort, most: float
    ) -> list[Window | None]:
        """A window for each end and curve. Two series that both missed a lasting wave would agree, so none may."""
        ratio = 2 ** (1 / _NARROW) if effort.is_narrow else 4
        can_serve = {end: 2 * _PERIOD * end / self._shortest_wave(end / ratio) <= effort.terms for end, _ in wanted}
        slows = {(end, curve, integrated): _SLOW / (_PERIOD * end) for end, curve in wanted if can_serve[end]}
        if effort.is_narrow:
            self._tilt([key for key in slows if key not in self._tilted][: int(min(most, 1e9) // effort.terms)])
            slows = {key: self._tilted[key] for key in slows if key in self._tilted}
        windows = {key[:2]: Window(key[0], effort.terms, slow) for key, slow in slows.items()}
        new = [window for window in dict.fromkeys(windows.values()) if window not in self._known]
        new, step = new[: int(min(most, 1e9) // effort.terms)], max(1, _TERMS_AT_ONCE // effort.terms)
        for batch in (new[first : first + step] for first in range(0, len(new), step)):
            with np.errstate(all="ignore"):
                found = self._transforms(batch)
                self._known.update(zip(batch, zip(*found.at_waves(), found.doubts, strict=True), strict=True))
        self.terms += len(new) * effort.terms
        return [windows[key] if windows.get(key) in self._known else None for key in wanted]

    def _tilt(self, keys: list[tuple[float, int, bool]]) -> None:
        """Find the saddle point: the real frequency at which the transform's bound on the value is tightest."""
        if not keys:
            return
        ends, curves, integrated = (np.array(column) for column in zip(*keys, strict=True))
        rows, best = np.arange(len(keys)), np.zeros(len(keys))
        with np.errstate(all="ignore"):
            found = self._transforms([Window(end, 512, -1.0) for end in ends.tolist()])
            for tilts in _TILTS:
                reals = (best[:, None] + tilts) / ends[:, None]
                values = found.at_reals(reals)[rows, :, curves] / np.where(integrated[:, None], reals, 1.0)
                bounds = np.where(values > TINY, np.log(values) + best[:, None] + tilts, np.inf)
                best += tilts[bounds.argmin(axis=1)]
        self._tilted.update(zip(keys, (best / ends).tolist(), strict=True))

    def _read(self, keys: list[tuple[Window, int, bool]], rows: Indices, times: Array) -> tuple[Array, Array]:
        self._sum([key for key in keys if key not in self._series])
        grids, gaps, repeated, doubts = (np.array(parts) for parts in zip(*map(self._series.get, keys), strict=True))
        periods, dampings, slows = np.array([(key[0].period, key[0].damping, key[0].slow) for key in keys])[rows].T
        places, growth = times / periods * keys[0][0].terms, np.exp(dampings * times)
        first, weights = stencils(places * OVERSAMPLING)
        around = grids.ravel()[np.arange(STENCIL)[:, None] + (first + rows * grids.shape[1])]
        values = growth * np.einsum("jt,jt->t", weights.T, around)
        errors = growth * gaps[rows, (places * _GAP_SAMPLING).astype(int)] + repeated[rows] * np.exp(slows * times)
        return values, errors + doubts[rows] * np.abs(values)

    def _sum(self, keys: list[tuple[Window, int, bool]]) -> None:
        if not keys:
            return
        windows, terms, integrated = [key[0] for key in keys], keys[0][0].terms, keys[0][2]
        values = np.array([self._known[window][0][:, curve] / window.period for window, curve, _ in keys])
        values = values / frequencies(windows) if integrated else values
        fine, coarse = _filters(terms)
        # Only the start of the period is ever read.
        grids = irfft(values * fine, OVERSAMPLING * terms, norm="forward")[:, : OVERSAMPLING * terms // 3].copy()
        gaps = irfft(values * (fine - coarse), _GAP_SAMPLING * terms, norm="forward")[:, : _GAP_SAMPLING * terms // 3]
        rounding = 16 * EPSILON * np.abs(values).sum(axis=1, keepdims=True)
        gaps = 3 * maximum_filter1d(np.abs(gaps), 2 * _GAP_SAMPLING + 3) + rounding
        for key, grid, gap in zip(keys, grids, gaps, strict=True):
            window, (_, bounds, doubt) = key[0], self._known[key[0]]
            # The series adds the curve from a period later, damped. That is below its transform's Chernoff bound.
            bound = abs(bounds[key[1]] / (window.slow if integrated else 1.0))
            repeated = 3 * max(abs(window.slow), _SLOW / window.period) * bound * math.exp(-_DAMPING)
            self._series[key] = _Series(grid, gap, repeated, 4 * doubt + 1e-11 if doubt < _MOST_DOUBT else math.inf)


@functools.cache
def _filters(terms: int) -> tuple[Array, Array]:
    """For the series, and for that with half the terms. Each falls to the rounding at its last term."""
    fine, coarse = (np.exp(-36 * np.minimum(k * np.arange(terms) / terms, 1.5) ** 8) for k in (1, 2))
    return fine, coarse
