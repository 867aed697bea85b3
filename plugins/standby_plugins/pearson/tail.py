"""One side of a Pearson curve, from the mean outwards, tabulated from the curve's differential equation.

At s standard deviations from the mean, let g = q * density, where q is Pearson's quadratic. Then g' = -s g / q,
and the ratio r of the mass beyond s to g obeys r' = (s r - 1) / q. Neither equation knows of Pearson's types, whose
closed forms lose their digits near the boundaries between them.

Both are solved in the depth y = log(1 + s / (unit * (1 - s / reach))), which runs from 0 at the mean to infinity at
the end of the side. It resolves the neighbourhood of the mean and that of the end alike.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from standby.extend import Array
from standby.extend.numerics import Piecewise, series_of

_ORDER = 16
# For a panel's last terms: a few hundred roundings, which the collocation's own noise stays below.
_TOLERANCE = 1e-13
# Far more than any curve in range needs. It only stops the halving where rounding would keep it going.
_MOST_PANELS = 2000

# Radau's nodes, with the inner end of the panel: collocation at them is stable however steeply g falls.
_NODES = np.r_[-1.0, np.sort(legendre.legroots([0] * (_ORDER - 1) + [1, 1]).real)[1:]]
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _ORDER - 1)).astype(float)
_TO_OUTER_END = -chebyshev.chebvander(_NODES, _ORDER) @ chebyshev.chebint(_TO_SERIES, lbnd=1)
_FROM_INNER_END = _TO_OUTER_END[0] - _TO_OUTER_END


class Root(NamedTuple):
    """A root of q, measured outwards. Each offset is rounded on its own, so that a small one keeps its digits."""

    from_mean: float
    from_end: float
    imaginary: float


class Tail:
    """The mass beyond each depth, on the scale at which g and q are 1 and `q_at_mean` at the mean."""

    def __init__(self, q_at_mean: float, roots: list[Root], reach: float) -> None:
        self._q_at_mean, self._roots, self._reach = q_at_mean, roots, reach
        sizes = [1.0, *(math.hypot(root.from_mean, root.imaginary) for root in roots)]
        gaps = [math.hypot(root.from_end, root.imaginary) for root in roots]
        bounded = reach < math.inf
        sizes += [reach] * bounded
        self._unit = min(sizes)
        nearness = max([1.0, *(reach / gap for gap in gaps if gap)]) if bounded else 1.0
        # From here on every root is either at the end or far from it, and the tail has its limiting form.
        self._last = min(42 + 3 * math.log(max(sizes) / self._unit) + 2 * math.log(nearness), 300.0)
        # There, the slope of s over q goes as exp(power * y), and the decay of the mass as exp(growth * y).
        power = gaps.count(0.0) - 1 if bounded else 1 - len(roots)
        self._growth = max(power if bounded else power + 1, 0)
        distance, slope = self._coefficients(np.array([self._last]))
        self._last_decay = float(distance[0] * slope[0]) - power
        if abs(self._last_decay - 1) < 1e-12:
            self._last_decay = 1.0
        self._tabulate(float(slope[0]) / self._last_decay)

    def depth(self, distance: Array, left: Array, sd: float) -> Array:
        """The depth of points at `distance` from the mean and with `left` to go to the end, both in time."""
        stretched, logs = distance / (sd * self._unit), np.log(distance) - math.log(sd * self._unit)
        if self._reach < math.inf:
            left = np.maximum(left, 0.0)
            stretched, logs = stretched * (sd * self._reach / left), logs + math.log(sd * self._reach) - np.log(left)
        return np.where(stretched < math.inf, np.log1p(stretched), logs)

    def place(self, depths: Array) -> tuple[Array, Array]:
        """The distance from the mean and what is left to the end, in standard deviations."""
        stretched = self._unit * np.expm1(depths)
        if self._reach == math.inf:
            return stretched, np.full_like(depths, math.inf)
        return 1 / (1 / stretched + 1 / self._reach), self._reach / (1 + stretched / self._reach)

    def log_mass(self, depths: Array) -> Array:
        beyond = np.maximum(depths - self._last, 0.0)
        fall = np.expm1(self._growth * beyond) / self._growth if self._growth else beyond
        return self._log_masses(depths) - self._last_decay * fall

    def log_hazard(self, depths: Array) -> Array:
        """The log of the density over the mass beyond."""
        within = np.minimum(depths, self._last)
        logs = self._log_decays(within) - within - math.log(self._unit)
        if self._reach < math.inf:
            logs += 2 * np.log1p(self._unit * np.expm1(within) / self._reach)
        power = self._growth + (1 if self._reach < math.inf else -1)
        return logs + power * (depths - within) if power else logs

    def log_density(self, depths: Array) -> Array:
        if self._growth:
            logs = self.log_mass(depths)
            return np.where(np.isneginf(logs), logs, logs + self.log_hazard(depths))
        within = np.minimum(depths, self._last)
        logs = self.log_mass(within) + self.log_hazard(within)
        power = (1 if self._reach < math.inf else -1) - self._last_decay
        return logs + power * (depths - within) if power else logs

    def depth_of(self, log_masses: Array) -> Array:
        """The inverse of `log_mass`, by Newton's method between two nodes of the table."""
        after = np.clip(np.searchsorted(self._falls, -log_masses), 1, self._depths.size - 1)
        depths = np.interp(-log_masses, self._falls, self._depths)
        for _ in range(4):
            excess = self._log_masses(depths) - log_masses
            step = excess * np.exp(-self._log_decays(depths))
            depths = np.clip(depths + step, self._depths[after - 1], self._depths[after])
        fall = np.maximum(-log_masses - self._falls[-1], 0.0) / self._last_decay
        return np.asarray(depths + (np.log1p(self._growth * fall) / self._growth if self._growth else fall))

    def _coefficients(self, depths: Array) -> tuple[Array, Array]:
        """s, and its slope in depth over q."""
        distance, left = self.place(depths)
        shrink = left / self._reach if self._reach < math.inf else 1.0
        slope = self._unit * np.exp(depths) * shrink * shrink / self._q_at_mean
        for root in self._roots:
            offset = np.where(left < distance, root.from_end + left, root.from_mean - distance)
            slope *= math.hypot(root.from_mean, root.imaginary) / np.hypot(offset, root.imaginary)
        return distance, slope

    def _tabulate(self, last_ratio: float) -> None:
        edges = np.r_[0.0, 0.5, np.linspace(1.0, self._last, math.ceil(self._last))]
        while True:
            halves = np.diff(edges)[:, None] / 2
            depths = edges[:-1, None] + halves * (1 + _NODES)
            distance, slope = self._coefficients(depths)
            rough = _is_rough(slope, depths)
            if not rough.any() or edges.size > _MOST_PANELS:
                ratio = _collocate(halves * distance * slope, halves * slope, last_ratio)
                rough = _is_rough(ratio, depths)
                if not rough.any() or edges.size > _MOST_PANELS:
                    break
            edges = np.sort(np.r_[edges, (edges[:-1] + halves[:, 0])[rough]])
        falls = halves * distance * slope
        totals = np.cumsum(falls @ _TO_OUTER_END[0])
        log_masses = np.log(ratio) - np.r_[0.0, totals[:-1]][:, None] - falls @ _FROM_INNER_END.T
        self._log_masses = Piecewise(edges, series_of(log_masses, _TO_SERIES.T))
        self._log_decays = Piecewise(edges, series_of(np.log(slope / ratio), _TO_SERIES.T))
        self._depths = np.r_[depths.ravel(), self._last]
        self._falls = np.maximum.accumulate(-np.r_[log_masses.ravel(), math.log(last_ratio) - totals[-1]])
        self.log_whole = float(log_masses[0, 0])
        self.log_last_g = -float(totals[-1])


def _is_rough(values: Array, depths: Array) -> Array:
    """Which panels hold more detail than their series, beyond what the rounding of the depths explains."""
    sizes = np.abs(values).max(axis=1)
    noise = 2e-15 * (1 + depths[:, -1]) * np.ptp(values, axis=1) / np.ptp(depths, axis=1)
    return np.asarray(np.abs(series_of(values, _TO_SERIES.T)[:, -2:]).sum(axis=1) > _TOLERANCE * sizes + noise)


def _collocate(rate: Array, source: Array, last: float) -> Array:
    """Solve r' = rate * r - source inwards from `last`, the direction in which errors die out."""
    weights = 1 / (1 + rate)
    matrices = (np.eye(_ORDER) + _TO_OUTER_END * rate[:, None, :]) * weights[:, None, :]
    sides = np.stack([source @ _TO_OUTER_END.T, np.ones_like(source)], axis=2)
    own, carried = np.moveaxis(np.linalg.solve(matrices, sides), 2, 0) * weights
    outer = [last]
    for gain, share in zip(own[:0:-1, 0].tolist(), carried[:0:-1, 0].tolist(), strict=True):
        outer.append(gain + share * outer[-1])
    return np.asarray(own + carried * np.array(outer[::-1])[:, None])
