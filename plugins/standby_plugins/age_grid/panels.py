"""Polynomials on panels of the logarithm of time, where powers of time and heavy tails are both smooth."""

import functools

import attrs
import numpy as np
from numpy.polynomial import chebyshev, legendre

from standby import Distribution
from standby.extend import Array
from standby.extend.numerics import Profile

# Stands for an infinite hazard, in events for each unit of the logarithm of time.
_FASTEST = 1e40


def basis(positions: Array, degree: int) -> Array:
    """Chebyshev's polynomials on [0, 1], along a new last axis."""
    return np.asarray(chebyshev.chebvander(2 * positions - 1, degree))


@attrs.frozen(eq=False)
class Rule:
    """A panel's left end and Radau's points after it. Each matrix acts on the values at these `points`."""

    points: Array
    to_coefficients: Array
    slopes: Array
    weights: Array

    @property
    def stages(self) -> int:
        return self.points.size - 1


@functools.cache
def radau(stages: int) -> Rule:
    roots = np.sort(legendre.legroots(np.r_[np.zeros(stages - 1), -1.0, 1.0]).real)
    points = np.r_[0.0, (1 + roots[:-1]) / 2, 1.0]
    to_coefficients = np.asarray(np.linalg.inv(basis(points, stages)), dtype=float)
    slopes = basis(points, stages - 1) @ chebyshev.chebder(to_coefficients, scl=2)
    weights = chebyshev.chebint(to_coefficients, lbnd=-1, scl=0.5).sum(axis=0)
    return Rule(points, to_coefficients, slopes, weights)


@attrs.frozen(eq=False)
class Panel:
    """The times from `start` to `start * exp(width)`."""

    start: float
    width: float
    rule: Rule

    @property
    def times(self) -> Array:
        return self.start * np.exp(self.width * self.rule.points)

    def integral(self, flows: Array) -> Array:
        """Over the logarithm of time, along the last axis."""
        return np.asarray(self.width * (flows @ self.rule.weights))


def pace(hazards: Array, times: Array) -> Array:
    """Hazards for each unit of the logarithm of time."""
    with np.errstate(over="ignore"):
        return np.asarray(np.fmin(hazards * times, _FASTEST))


def unseen_hazard(law: Distribution, panel: Panel, paces: Array, slack: float) -> float:
    """The share of the law's cumulative hazard that slips between the panel's points."""
    before, after = -Profile(law).log_survival(panel.times[[0, -1]])
    if paces.max() >= _FASTEST:
        return 0.0
    return 1.0 if np.isinf(after) else float(abs(panel.integral(paces) - (after - before)) / (after + slack))
