"""Derivatives of functions of time that are known only by their values."""

from collections.abc import Callable

import numpy as np

from standby.base.arrays import EPSILON, Array

_STEPS = 2.0 ** -np.arange(3, 27, 2)
_OFFSETS = np.array([-3.0, -2.0, -1.0, 1.0, 2.0, 3.0])
_SIXTH_ORDER = np.array([-1.0, 9.0, -45.0, 45.0, -9.0, 1.0]) / 60
_FOURTH_ORDER = np.array([0.0, 1.0, -8.0, 8.0, -1.0, 0.0]) / 12
_NEAR_ZERO = np.array([1e-100, 1e-90])


def derivative(function: Callable[[Array], tuple[Array, Array]], times: Array) -> tuple[Array, Array]:
    """The slope and its error at positive times. `function` returns values and their errors.

    The right step depends on the function's scale, which is unknown, so a range of steps is tried in one
    call, and each time takes the step with the least error.
    """
    points = times[:, None, None] * (1 + _STEPS[:, None] * _OFFSETS)
    values, noise = (part.reshape(points.shape) for part in function(points.ravel()))
    with np.errstate(all="ignore"):
        widths = times[:, None] * _STEPS
        slopes = values @ _SIXTH_ORDER / widths
        errors = np.abs(slopes - values @ _FOURTH_ORDER / widths)
        errors += (noise + 2 * EPSILON * np.abs(values)) @ np.abs(_SIXTH_ORDER) / widths
        errors = np.where(np.isnan(errors), np.inf, errors)
        # A wide step can jump over a narrow feature, so it must also agree with the next finer one.
        unexplained = np.abs(np.diff(slopes, axis=1)) - errors[:, 1:]
        errors[:, :-1] += np.where(unexplained > 0, unexplained, 0.0)
    best = (np.arange(times.size), errors.argmin(axis=1))
    return slopes[best], errors[best]


def slope_at_zero(function: Callable[[Array], Array]) -> float:
    """The slope at zero of a function that starts as a power of time: 0, finite or infinite."""
    inner, outer = function(_NEAR_ZERO) / _NEAR_ZERO
    if inner > outer * (1 + 1e-9):
        return np.inf
    return 0.0 if inner < outer * (1 - 1e-9) else float(inner)
