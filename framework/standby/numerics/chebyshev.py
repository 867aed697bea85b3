"""Chebyshev series on a panel."""

import functools

import numpy as np

from standby.base.arrays import Array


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
