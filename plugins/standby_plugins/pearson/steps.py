"""The three steps of van Gemund and Reijns (2012).

The structure first needs its spare at X, the failure that leaves k - 1 units. The next of those fails a gap Z later.
With a spare of life Y, the group lasts X + min(Z, Y), and Y is independent of Z.
"""

import math
from collections.abc import Callable

import numpy as np

from standby import Distribution
from standby.extend import Array, integrate
from standby_plugins.pearson.curve import Curve
from standby_plugins.pearson.moments import Moments

_STEP = 1 / 16
_MARKS = -np.array([1e-16, 1e-8, 1e-4, 1e-2, 0.1, 0.7, 2, 4, 8, 16, 28, 40])


def gap_moments(unit: Curve, k: int, n: int) -> Moments:
    """Step 1: the moments of Z. The fourth may lie far out in the tail."""
    return Moments.of_values(*_gaps(unit.ilogsf, k, n, _STEP, least=1e-270))


def mean_of_shorter(gap: Curve, spare: Curve) -> float:
    """Step 2: the mean of min(Z, Y). Like the paper's, it counts what the curves have below zero."""
    marks = np.array([gap.ilogsf(_MARKS), spare.ilogsf(_MARKS)])
    edges = np.unique(np.r_[0.0, marks[marks <= marks[:, -1].min()]])

    def both_last(times: Array) -> tuple[Array, Array]:
        logs = gap.logsf(times) + spare.logsf(times)
        return np.exp(logs), 1e-9 * np.exp(logs)

    def either_fails(times: Array) -> tuple[Array, Array]:
        chances = -np.expm1(gap.logsf(times) + spare.logsf(times))
        return chances, 1e-9 * chances + 1e-12

    below = integrate(either_fails, edges[edges <= 0])[0][0] if edges[0] < 0 else 0.0
    return float(integrate(both_last, edges[edges >= 0])[0][0] - below)


def mean_of_failure(ilogsf: Callable[[Array], Array], k: int, n: int) -> float:
    """Step 3: the mean of X, from the inverse of a unit's log-survival."""
    logs, weights = _failure_rule(k, n)
    return float(weights @ ilogsf(logs))


def rough_gain(unit: Distribution, spare: Distribution, k: int, n: int) -> float:
    """The mean of min(Z, Y) from the laws themselves, on a coarse rule: a check on steps 1 and 2."""
    gaps, weights = _gaps(unit.ilogsf, k, n, 3 * _STEP, least=1e-12)
    logs, spare_weights = _failure_rule(1, 1)
    return float(weights @ np.minimum(gaps[:, None], spare.ilogsf(logs)) @ spare_weights)


def _gaps(ilogsf: Callable[[Array], Array], k: int, n: int, step: float, least: float) -> tuple[Array, Array]:
    """Values of Z and their weights. From X on, the log-survival falls as it does for the first of k - 1 new units."""
    called, weights = _failure_rule(k, n, step)
    further, further_weights = _failure_rule(k - 1, k - 1, step, least)
    ended = ilogsf((called[:, None] + further).ravel()).reshape(called.size, -1)
    return np.maximum(ended - ilogsf(called)[:, None], 0.0).ravel(), np.outer(weights, further_weights).ravel()


def _failure_rule(k: int, n: int, step: float = _STEP, least: float = 1e-30) -> tuple[Array, Array]:
    """Nodes and weights for a unit's log-survival at the failure that leaves k - 1 of n working.

    The survival is a beta variable, whatever the law. This is the trapezoidal rule on its log-odds, stretched by
    sinh, so it sits on the peak at any n, and no infinite density or long tail troubles it. It goes on into the late
    tail until the weights fall to `least`.
    """
    failed = n - k + 1
    steps = np.arange(-5, 7.25, step)
    log_odds = math.log(failed / k) + math.sqrt(1 / failed + 1 / k) * np.sinh(steps)
    logs = -np.logaddexp(0.0, log_odds)
    log_weights = k * logs - failed * np.logaddexp(0.0, -log_odds)
    weights = np.exp(log_weights - log_weights.max()) * np.cosh(steps)
    kept = weights > np.where(steps < 0, 1e-20, least)
    return logs[kept], weights[kept] / weights[kept].sum()
