"""Special functions in the forms that keep their digits in the tails."""

import math
from collections.abc import Callable

import numpy as np

from standby.base.arrays import Array
from standby.numerics.chebyshev import gauss

_NODES, _WEIGHTS = gauss(8)
# Below this chance SciPy's tail is about to underflow.
_SMALLEST_TAIL = 1e-250
# Above this shape SciPy's early tail has not converged.
_LARGE_SHAPE = 5e4


def normal_log_survival(z: Array) -> Array:
    from scipy.special import log_ndtr

    return np.asarray(log_ndtr(-z))


def normal_hazard(z: Array) -> Array:
    from scipy.special import erfcx

    return np.asarray(math.sqrt(2 / math.pi) / erfcx(z / math.sqrt(2)))


def gamma_log_survival(shape: float, x: Array) -> Array:
    from scipy.special import gammainc, gammaincc

    failed = gammainc(shape, x)
    if shape > _LARGE_SHAPE and (early := (x > 0) & (x < shape - 4 * math.sqrt(shape))).any():
        failed[early] = _gamma_early_tail(shape, x[early])
    logs: Array = np.log1p(-failed)
    late = failed > 0.5
    logs[late] = np.log(gammaincc(shape, x[late]))
    if (far := (logs < math.log(_SMALLEST_TAIL)) & (x < np.inf)).any():
        logs[far] = _gamma_log_density(shape, x[far]) - np.log(_gamma_far_hazard(shape, x[far]))
    return logs


def gamma_hazard(shape: float, x: Array) -> Array:
    from scipy.special import gammaincc

    survival = np.exp(gamma_log_survival(shape, x)) if shape > _LARGE_SHAPE else gammaincc(shape, x)
    rates: Array = np.exp(_gamma_log_density(shape, x)) / survival
    if (far := survival < _SMALLEST_TAIL).any():
        rates[far] = _gamma_far_hazard(shape, np.minimum(x[far], 1e300))
    return rates


def _gamma_log_density(shape: float, x: Array) -> Array:
    from scipy.special import xlogy

    if shape > 1000:
        # Stirling's form, in which nothing large cancels.
        excess = x / shape - 1
        stirling = math.log(2 * math.pi / shape) / 2 + 1 / (12 * shape) - 1 / (360 * shape**3)
        return np.where(x > 0, shape * (np.log1p(excess) - excess) - np.log(x) - stirling, -np.inf)
    return np.asarray(xlogy(shape - 1, x) - x - math.lgamma(shape))


def _gamma_early_tail(shape: float, x: Array) -> Array:
    """Temme's expansion. For so large a shape, SciPy's series stops before it has converged."""
    from scipy.special import ndtr

    excess = (x - shape) / shape
    eta = -np.sqrt(2 * (excess - np.log1p(excess)))
    series = 1 / excess - 1 / eta + (1 / eta**3 - 1 / excess**3 - 1 / excess**2 - 1 / (12 * excess)) / shape
    return np.asarray(
        ndtr(eta * math.sqrt(shape)) - np.exp(-shape * eta**2 / 2) / math.sqrt(2 * math.pi * shape) * series
    )


def _gamma_far_hazard(shape: float, x: Array) -> Array:
    """Legendre's continued fraction, which converges in a few terms where the survival underflows."""
    rest = np.zeros_like(x)
    for k in range(12, 0, -1):
        rest = k * (shape - k) / (x + 2 * k + 1 - shape + rest)
    return (x + 1 - shape + rest) / x


def log_gamma_tail(shape: float, power: Array, upper: bool) -> Array:
    """The log of a tail of the gamma law at x = shape * exp(power), which may be far outside the floats."""
    from scipy.special import hyp1f1

    x = shape * np.exp(power)
    above = gamma_log_survival(shape, x)
    below = np.where(above < -0.7, np.log1p(-np.exp(above)), np.log(0.0 - np.expm1(above)))
    if (faint := (x < 1e-200) | (above > -_SMALLEST_TAIL)).any():
        series = np.log(hyp1f1(1, shape + 1, x[faint]) / shape)
        below[faint] = _log_gamma_mass(shape, power[faint]) + series
        above[faint] = np.log1p(-np.exp(below[faint]))
    return above if upper else below


def log_gamma_slope(shape: float, power: Array, upper: bool) -> Array:
    """The log of how fast `log_gamma_tail` changes with `power`."""
    tail = log_gamma_tail(shape, power, upper)
    slope: Array = _log_gamma_mass(shape, power) - tail
    if upper and (far := tail < math.log(_SMALLEST_TAIL)).any():
        x = np.minimum(shape * np.exp(power[far]), 1e300)
        slope[far] = math.log(shape) + power[far] + np.log(_gamma_far_hazard(shape, x))
    return slope


def _log_gamma_mass(shape: float, power: Array) -> Array:
    """The log of the density of `power`."""
    peak = float(_gamma_log_density(shape, np.array([shape]))[0]) + math.log(shape)
    return np.asarray(peak + shape * (power - np.expm1(power)))


def log_survival_from(
    log_survival: Callable[[Array], Array], hazard: Callable[[Array], Array], age: float | Array, t: Array
) -> Array:
    """The log of the chance of lasting `t` more, at one age or at an age for each."""
    before = np.broadcast_to(log_survival(np.array(age, dtype=float, ndmin=1)), t.shape)
    logs: Array = np.minimum(log_survival(age + t) - before, 0.0)
    # Where the difference cancels, the hazard hardly changes, and a short rule integrates it.
    close = (logs > 1e-2 * before) & (t < np.inf) & (before < 0)
    if close.any():
        rates = hazard(np.broadcast_to(age, t.shape)[close, None] + t[close, None] * _NODES)
        integral = -t[close] * (rates @ _WEIGHTS)
        # If the two differ by more than the cancellation explains, the hazard has a feature in between.
        # Deep in the early tail, the rounding of the time alone moves the log-survival by more.
        rounding = -1e-13 * before[close] * np.maximum(1.0, -np.log(-before[close]) / 10)
        logs[close] = np.where(np.abs(integral - logs[close]) <= rounding, integral, logs[close])
    return logs
