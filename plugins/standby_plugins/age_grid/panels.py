"""Polynomials on panels of the logarithm of time, where powers of time and heavy tails are both smooth."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray

from standby import Distribution
from standby.extend import Array

Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

EPSILON = float(np.finfo(float).eps)
TINY, HUGE = 1e-300, 1e300
# Stands for an infinite hazard, in events for each unit of the logarithm of time.
_FASTEST = 1e40


@functools.cache
def gauss(count: int) -> tuple[Array, Array]:
    """Gauss's points and weights on [0, 1]."""
    points, weights = legendre.leggauss(count)
    return (1 + points) / 2, weights / 2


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


def log_survival(law: Distribution, times: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(law.logsf(times.ravel()), dtype=float).reshape(times.shape)


def density(law: Distribution, times: Array, survival: Array | None = None) -> Array:
    """Zero where a law has ended, or is so near its end that its hazard is not known."""
    hazards = law.hazard(times)
    return np.where(hazards < np.inf, hazards, 0.0) * (law.sf(times) if survival is None else survival)


def unseen_hazard(law: Distribution, panel: Panel, paces: Array, slack: float) -> float:
    """The share of the law's cumulative hazard that slips between the panel's points."""
    before, after = -log_survival(law, panel.times[[0, -1]])
    if paces.max() >= _FASTEST:
        return 0.0
    return 1.0 if np.isinf(after) else float(abs(panel.integral(paces) - (after - before)) / (after + slack))


def bisected(edges: Array, is_rough: Callable[[Array, Array], Mask], rounds: int, most: int = 2000) -> Array:
    """The edges after halving, again and again, each panel that is rough between its start and its end."""
    starts, ends = edges[:-1], edges[1:]
    for _ in range(rounds):
        rough = is_rough(starts, ends)
        if not rough.any() or edges.size > most:
            break
        middles = (starts[rough] + ends[rough]) / 2
        edges = np.r_[edges, middles]
        starts, ends = np.r_[starts[rough], middles], np.r_[middles, ends[rough]]
    return np.sort(edges)


def law_edges(laws: Sequence[Distribution], least: float, tolerance: float, last: float | None = None) -> Array:
    """Times between which six Gauss points find each law's mass.

    Masses below `least` are of no account, or in a law's far tail those below `last`.
    """
    last = least if last is None else last
    points, weights = gauss(6)
    high = min(max(float(law.isf(last)) for law in laws) * 1.01, HUGE)
    # The time that is spent before any law has begun counts too.
    firsts = (law.ppf(np.array([least, 0.5]) * law.cdf(HUGE)) * [1.0, 1e-16] for law in laws)
    low = max(min(float(times.min()) for times in firsts), TINY)

    def is_rough(starts: Array, ends: Array) -> Mask:
        times = np.exp(starts[:, None] + (ends - starts)[:, None] * points)
        rough = np.zeros(starts.size, dtype=bool)
        for law in laws:
            before, after = np.maximum(log_survival(law, np.exp([starts, ends])), -1e3)
            mass = -np.exp(before) * np.expm1(after - before)
            found = (density(law, times) * times) @ weights * (ends - starts)
            rounding = -1e-13 * before * np.exp(before)
            rough |= np.abs(found - mass) > tolerance * mass + rounding + np.where(before < -1, last, least)
        return rough

    start, end = np.log([low, high])
    return np.exp(bisected(np.linspace(start, end, 2 + int((end - start) / 4)), is_rough, rounds=28))
