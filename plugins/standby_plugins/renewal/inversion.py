"""Curves from their Laplace transforms, by a filtered Fourier series on each window of time.

A window ends at a power of four, T, and serves the times from T / 4 on. The error is the distance to the series with
half the terms, at the time itself and a little to either side, where a jump would show.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d

from standby import Unsupported
from standby.extend import Array
from standby.extend.numerics import EPSILON

FEWEST_TERMS, MOST_TERMS = 512, 8192
# The series repeats after this many T, by when it has been damped by exp(-34).
_PERIOD, _DAMPING = 4.0, 34.0
# The series is summed on a grid with this many points for each term, and read between them by Lagrange's formula.
OVERSAMPLING, _STENCIL = 16, 12
_GAP_SAMPLING = 4
# The laws are followed to this many T. The filter keeps the jump there out of the window.
_FOLLOWED = 1.3
# Takes evenly spaced frequencies, then a real one, and the last time that matters.
# Gives a column for each curve, and their relative error.
Transform = Callable[[Array, float], tuple[Array, float]]


def stencils(places: Array, count: int) -> tuple[Any, Array]:
    """For each place on a grid of whole numbers: the first of `count` points around it, and their weights."""
    first = places.astype(int) - count // 2 + 1
    # A place on a point of the grid is moved off it by less than any rounding.
    weights = np.subtract.outer(places - first, np.arange(count))
    weights[:, count // 2 - 1] += 1e-200
    np.divide(_binomials(count), weights, out=weights)
    weights *= 1 / (weights @ np.ones(count))[:, None]
    return first, weights


@functools.cache
def _binomials(count: int) -> Array:
    return np.array([(-1) ** j * math.comb(count - 1, j) for j in range(count)], dtype=float)


class _Window:
    def __init__(self, transform: Transform, end: float, terms: int) -> None:
        self.terms, self._period = terms, _PERIOD * end
        s = (_DAMPING + 2j * np.pi * np.arange(terms)) / self._period
        slow = _DAMPING / self._period / 8
        values, self._doubt = transform(np.append(s, slow), _FOLLOWED * end)
        # The series adds the curve from a period later, damped. A rising curve is below its transform's Chernoff bound.
        self._repeated = 3 * slow * np.abs(values[-1]) * math.exp(slow * (self._period + end) - _DAMPING)
        self._values, self._series = values[:-1], dict[int, tuple[Array, Array, float]]()

    def _summed(self, column: int) -> tuple[Array, Array, float]:
        """The series on the grid, its distance to that with half the terms on a coarser one, and its rounding."""
        if column not in self._series:
            values, (fine, coarse) = self._values[:, column] / self._period, _filters(self.terms)
            grid = np.fft.irfft(values * fine, OVERSAMPLING * self.terms, norm="forward")
            gaps = np.abs(np.fft.irfft(values * (fine - coarse), _GAP_SAMPLING * self.terms, norm="forward"))
            widest = maximum_filter1d(gaps[: gaps.size // 3], 2 * _GAP_SAMPLING + 3)
            self._series[column] = grid[: grid.size // 3].copy(), widest, 16 * EPSILON * float(np.abs(values).sum())
        return self._series[column]

    def at(self, times: Array, column: int) -> tuple[Array, Array]:
        (grid, gaps, noise), shares = self._summed(column), times / self._period
        first, weights = stencils(shares * (OVERSAMPLING * self.terms), _STENCIL)
        growth = np.exp(_DAMPING * shares)
        values = growth * np.einsum("tj,tj->t", weights, grid[first[:, None] + np.arange(_STENCIL)])
        errors = growth * (3 * gaps[(shares * (_GAP_SAMPLING * self.terms)).astype(int)] + noise)
        return values, errors + self._repeated[column] + (4 * self._doubt + 1e-13) * np.abs(values)


@functools.cache
def _filters(terms: int) -> tuple[Array, Array]:
    """For the series, and for that with half the terms."""
    fine, coarse = (np.exp(-36 * np.minimum(k * np.arange(terms) / terms, 1.5) ** 8) for k in (1, 2))
    return fine, coarse


class Inversion:
    def __init__(self, transform: Transform, at_zero: Array, needed: Callable[[float, float], float]) -> None:
        """`needed` takes a time and the period, and gives the terms without which a lasting wave would be missed."""
        self._transform, self._at_zero, self._needed = transform, at_zero, needed
        self._windows: dict[int, _Window] = {}
        # The relative error of each window's worst value, since the last refinement.
        self._worst: dict[int, float] = {}

    def at(self, times: Array, column: int) -> tuple[Array, Array]:
        values, errors = np.full(times.size, self._at_zero[column]), np.zeros(times.size)
        times = np.where(times > 0, np.clip(times, 1e-140, 1e140), 0.0)
        numbers = (np.frexp(times)[1] + 1) // 2
        for number in np.unique(numbers[times > 0]).tolist():
            own = (numbers == number) & (times > 0)
            found, errors[own] = self._window(number).at(times[own], column)
            values[own] = np.maximum(found, 0.0)
            self._worst[number] = max(
                self._worst.get(number, 0.0), float(errors[own].max() / max(values.max(), 1e-300))
            )
        return values, errors

    def _window(self, number: int) -> _Window:
        if number not in self._windows:
            end = 4.0**number
            needed = max(self._needed(end / 4, _PERIOD * end), FEWEST_TERMS)
            if needed > MOST_TERMS:
                raise Unsupported(f"its lives are so regular that it cannot follow them to the time {end / 4:.3g}")
            self._windows[number] = _Window(self._transform, end, 2 ** math.ceil(math.log2(needed)))
        return self._windows[number]

    def refine(self, factor: float) -> bool:
        """Give more terms to the windows whose errors have counted most."""
        limit, worst, self._worst = max(0.3 / factor, 1e-3) * max(self._worst.values(), default=0.0), self._worst, {}
        rough = [n for n, error in worst.items() if error >= limit and self._windows[n].terms < MOST_TERMS]
        for number in rough:
            terms = min((2 if factor < 100 else 4) * self._windows[number].terms, MOST_TERMS)
            self._windows[number] = _Window(self._transform, 4.0**number, terms)
        return bool(rough)
