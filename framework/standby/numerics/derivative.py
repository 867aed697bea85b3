"""Derivatives of functions of time that are known only by their values."""

from collections.abc import Callable

import numpy as np

from standby.base.arrays import EPSILON, Array

_STEPS = 2.0 ** -np.arange(3, 27, 2)
_OFFSETS = np.array([-3.0, -2.0, -1.0, 1.0, 2.0, 3.0])
_SIXTH_ORDER = np.array([-1.0, 9.0, -45.0, 45.0, -9.0, 1.0]) / 60
_FOURTH_ORDER = np.array([0.0, 1.0, -8.0, 8.0, -1.0, 0.0]) / 12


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


def slope_at_zero(function: Callable[[Array], tuple[Array, Array]]) -> tuple[float, float]:
    """The slope at zero, and its error, of a function that rises from zero as a power of time."""
    start, first = _first_above(function, 1e-290, 1e-250)
    # One that starts with a leap is rounded near zero or starts late, so it is read where rounding is small.
    leaps = first > 1e-30
    start = _first_above(function, 1e-7, start)[0] if leaps else start
    if start == np.inf:
        return 0.0, 0.0
    times = start * np.array([1.0, 2.0, 4.0])
    values, errors = function(times)
    slopes = values / times
    if abs(power := np.log2(slopes[1] / slopes[0])) > 0.01:
        return (0.0, 0.0) if power > 0 else (np.inf, 0.0)
    rounding = (errors[0] + 4 * EPSILON * (1.0 if leaps else values[0])) / start
    return float(2 * slopes[0] - slopes[1]), float(2 * abs(slopes[2] - 3 * slopes[1] + 2 * slopes[0]) + 4 * rounding)


def _first_above(function: Callable[[Array], tuple[Array, Array]], level: float, time: float) -> tuple[float, float]:
    """The first of a rising row of times at which the function is above `level` and its error, and its value there."""
    while time < 1e250:
        times = time * 10.0 ** np.arange(20 if time < 1e-50 else 2)
        values, errors = function(times)
        if (clear := values > np.maximum(1e3 * np.nan_to_num(errors), level)).any():
            return float(times[clear][0]), float(values[clear][0])
        time = 10 * times[-1]
    return np.inf, 0.0
