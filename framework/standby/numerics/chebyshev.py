"""Polynomials on a panel: the rules that integrate them, and their Chebyshev series."""

import functools

import numpy as np

from standby.base.arrays import Array, Indices


@functools.cache
def chebyshev(count: int) -> tuple[Array, Array]:
    """Points from -1 to 1, and the matrix that turns a row of values at them into coefficients.

    The points include both ends, so no step of a monotone curve can hide between panels.
    """
    angles = np.pi * np.arange(count)[::-1] / (count - 1)
    halved = np.r_[0.5, np.ones(count - 2), 0.5]
    return np.cos(angles), np.cos(np.outer(angles, np.arange(count))) * np.outer(halved, halved) * 2 / (count - 1)


def panel_weights(count: int) -> Array:
    """Those with which a row of values at the points gives their mean over the panel, after Clenshaw and Curtis."""
    return np.asarray(chebyshev(count)[1] @ [0 if k % 2 else 1 / (1 - k * k) for k in range(count)])


@functools.cache
def gauss(count: int) -> tuple[Array, Array]:
    """Gauss's points and weights on a panel from 0 to 1."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return (1 + points) / 2, weights / 2


def panel_points(starts: Array, ends: Array, count: int) -> Array:
    """A row of Chebyshev's points for each panel."""
    return np.asarray(starts[:, None] + (ends - starts)[:, None] * (1 + chebyshev(count)[0]) / 2)


def series_of(values: Array, to_series: Array | None = None) -> Array:
    """The coefficients of each row of values at Chebyshev's points, or at those that `to_series` is for."""
    # Taking out one value first keeps a large constant from leaking into the higher terms.
    series: Array = (values - values[..., :1]) @ (chebyshev(values.shape[-1])[1] if to_series is None else to_series)
    series[..., 0] += values[..., 0]
    return series


def clenshaw(series: Array, panels: Indices, places: Array) -> Array:
    """The sum of each panel's series at its place, from -1 to 1. `series` is by panel, by any rows, and by degree.

    It takes one degree at a time, where NumPy's own sum would copy every point's whole series.
    """
    first, *terms = np.moveaxis(series, (0, -1), (-1, 0))
    twice, near = 2 * places, np.zeros_like(places)
    far = near
    for term in reversed(terms):
        near, far = term.take(panels, axis=-1) + twice * near - far, near
    return np.asarray(first.take(panels, axis=-1) + places * near - far)
