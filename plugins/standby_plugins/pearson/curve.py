"""The member of Pearson's family that has four given moments, whole or cut off at time zero."""

import decimal
import math
from collections.abc import Callable
from decimal import Decimal

import numpy as np

from standby.extend import Array
from standby_plugins.pearson.moments import Moments
from standby_plugins.pearson.tail import Root, Tail

# Moments that miss a boundary between types, or a start at zero, by no more than rounding are meant to be on it.
_ON_BOUNDARY = Decimal("1e-14")
_AT_ZERO = Decimal("1e-12")
_DIGITS = decimal.Context(prec=60)


class Curve:
    """With x in standard deviations from the mean, (q f)' = -x f, where q = 1 + linear x + square (x**2 - 1).

    The density f lives on the stretch around the mean where q is positive. Methods take flat arrays.
    """

    def __init__(self, moments: Moments, cut: bool = False) -> None:
        self._mean, self._sd = float(moments.mean), float(moments.sd)
        # The ends are found to more digits than a float has, since the tails are read at tiny distances from them.
        with decimal.localcontext(_DIGITS), np.errstate(all="ignore"):
            mean, sd, skewness, kurtosis = map(Decimal, moments)
            linear, square = _quadratic(skewness, kurtosis)
            zero = -mean / sd
            roots = [
                (zero if not imaginary and abs(real / zero - 1) < _AT_ZERO else real, imaginary)
                for real, imaginary in _roots(1 - square, linear, square)
            ]
            ends = [real for real, imaginary in roots if not imaginary]
            low = max((end for end in ends if end < 0), default=Decimal("-inf"))
            high = min((end for end in ends if end > 0), default=Decimal("inf"))
            self.is_cut = cut and low < zero
            low = zero if self.is_cut else low
            self._start, self._end = (0.0, 0.0) if low == zero else _split(mean + sd * low), _split(mean + sd * high)
            self._early, self._late = (
                Tail(float(1 - square), [_seen(root, end) for root in roots], float(abs(end))) for end in (low, high)
            )
        self.linear, self.square = float(linear), float(square)
        # Near a root the density goes as a power of the distance, which is negative if |x| < |q'| there.
        self.is_u_shaped = self.square < 0 and all(
            abs(end) < abs(self.linear + 2 * self.square * end) * (1 - 1e-9) for end in map(float, ends)
        )
        self.is_gamma = not square and low == zero and not self.is_cut
        self._log_total = float(np.logaddexp(self._early.log_whole, self._late.log_whole))

    def logsf(self, t: Array) -> Array:
        return self._by_side(t, self._early_logsf, lambda y: self._log_share(self._late, y))

    def logcdf(self, t: Array) -> Array:
        return self._by_side(
            t, lambda y: self._log_share(self._early, y), lambda y: _log_rest(self._log_share(self._late, y))
        )

    def logpdf(self, t: Array) -> Array:
        logs = self._by_side(t, self._early.log_density, self._late.log_density)
        outside = (self._since_start(t) < 0) | (self._until_end(t) < 0)
        return np.where(outside, -np.inf, logs - self._log_total - math.log(self._sd))

    def hazard(self, t: Array) -> Array:
        def early(depths: Array) -> Array:
            return self._early.log_density(depths) - self._log_total - self._early_logsf(depths)

        rates = np.exp(self._by_side(t, early, self._late.log_hazard) - math.log(self._sd))
        return np.where(self._since_start(t) < 0, 0.0, rates)

    def ilogsf(self, logs: Array) -> Array:
        times = np.empty_like(logs)
        late = logs < self._late.log_whole - self._log_total
        with np.errstate(all="ignore"):
            for chosen, tail, shares, sign, (end, rest) in (
                (~late, self._early, _log_rest(logs[~late]), -1, self._start),
                (late, self._late, logs[late], 1, self._end),
            ):
                distance, left = tail.place(tail.depth_of(shares + self._log_total))
                from_end = end + (rest - sign * self._sd * left)
                times[chosen] = np.where(left < distance, from_end, self._mean + sign * self._sd * distance)
        return times

    def standard_moments(self) -> list[float]:
        """The means of x**0 to x**4, from the differential equation by parts. The cut adds a boundary term."""
        boundary = math.exp(self._early.log_last_g - self._log_total) if self.is_cut else 0.0
        found = [1.0, boundary]
        for k in (1, 2, 3):
            boundary *= -self._mean / self._sd
            inner = (1 - self.square) * found[k - 1] + self.linear * found[k]
            found.append((boundary + k * inner) / (1 - k * self.square))
        return found

    def _log_share(self, tail: Tail, depths: Array) -> Array:
        return np.minimum(tail.log_mass(depths) - self._log_total, 0.0)

    def _early_logsf(self, depths: Array) -> Array:
        return _log_rest(self._log_share(self._early, depths))

    def _since_start(self, t: Array) -> Array:
        return t - self._start[0] - self._start[1]

    def _until_end(self, t: Array) -> Array:
        return self._end[0] - t + self._end[1]

    def _by_side(self, t: Array, early: Callable[[Array], Array], late: Callable[[Array], Array]) -> Array:
        """Apply a function of depth to the times on each side of the mean."""
        values = np.empty_like(t)
        before = t < self._mean
        with np.errstate(all="ignore"):
            if (at := t[before]).size:
                values[before] = early(self._early.depth(self._mean - at, self._since_start(at), self._sd))
            if (at := t[~before]).size:
                values[~before] = late(self._late.depth(at - self._mean, self._until_end(at), self._sd))
        return values


def _quadratic(skewness: Decimal, kurtosis: Decimal) -> tuple[Decimal, Decimal]:
    """q's coefficients. The usual scaling divides by zero at the uniform law, and this one nowhere."""
    skewness = skewness if abs(skewness) > _ON_BOUNDARY else Decimal(0)
    past_gamma = 2 * kurtosis - 3 * skewness**2 - 6
    if abs(past_gamma) < _ON_BOUNDARY * kurtosis:
        return skewness / 2, Decimal(0)
    room = 6 * (kurtosis - skewness**2 - 1)
    return skewness * (kurtosis + 3) / room, past_gamma / room


def _roots(constant: Decimal, linear: Decimal, square: Decimal) -> list[tuple[Decimal, Decimal]]:
    """The real and imaginary parts of each root."""
    real = Decimal(0)
    if not square:
        return [(-constant / linear, real)] if linear else []
    discriminant = linear**2 - 4 * constant * square
    if abs(discriminant) < _ON_BOUNDARY * linear**2:
        return [(-linear / (2 * square), real)] * 2
    if discriminant < 0:
        return [(-linear / (2 * square), (-discriminant).sqrt() / (2 * square))] * 2
    larger = -(linear + discriminant.sqrt().copy_sign(linear)) / 2
    return [(larger / square, real), (constant / larger, real)]


def _seen(root: tuple[Decimal, Decimal], end: Decimal) -> Root:
    """A root as the side that runs to `end` measures it."""
    sign = 1 if end > 0 else -1
    return Root(sign * float(root[0]), sign * float(root[0] - end), float(root[1]))


def _split(number: Decimal) -> tuple[float, float]:
    """The nearest float, and what it leaves out."""
    return float(number), float(number - Decimal(float(number))) if math.isfinite(number) else 0.0


def _log_rest(logs: Array) -> Array:
    """log(1 - exp(logs))."""
    return np.where(logs < -0.7, np.log1p(-np.exp(logs)), np.log(0.0 - np.expm1(logs)))
