"""The four moments that fix a Pearson curve: of weighted values, and of a law."""

import math
from typing import NamedTuple

import numpy as np

from standby import Distribution
from standby.extend import Array, integrate

# Past these, the curve's features are too far apart for floats.
_WIDEST_RATIO = 1e15
_MOST_KURTOSIS = 1e30


class Moments(NamedTuple):
    """`kurtosis` is the plain one, which is 3 for a normal law."""

    mean: float
    sd: float
    skewness: float
    kurtosis: float

    @classmethod
    def from_central(cls, mean: float, unit: float, second: float, third: float, fourth: float) -> "Moments":
        """From central moments that are measured in `unit`."""
        if second <= 0:
            return cls(mean, 0.0, 0.0, 0.0)
        return cls(mean, unit * math.sqrt(second), third / second / math.sqrt(second), fourth / second / second)

    @classmethod
    def of_values(cls, values: Array, weights: Array) -> "Moments":
        """Of values that are not all zero, with weights that add up to 1."""
        mean = float(weights @ values)
        offsets = values / mean - 1
        # The weight goes in first: a far value's power may overflow where its share does not.
        second = weights * offsets * offsets
        third = second * offsets
        return cls.from_central(mean, mean, float(second.sum()), float(third.sum()), float(third @ offsets))

    @classmethod
    def of_law(cls, law: Distribution) -> "Moments | None":
        """None if they are not all finite."""
        with np.errstate(all="ignore"):
            mean = law.mean()
            if not 0 < mean < math.inf:
                return None
            # A fourth power of the time must neither overflow nor underflow.
            source, unit = (law, mean) if 1e-30 < mean < 1e30 else (_Rescaled(law, mean), 1.0)
            second, third, fourth = (source.moment(order) / unit**order for order in (2, 3, 4))
            if not math.isfinite(second + third + fourth):
                return None
            if second < 1.01:
                return cls.from_central(mean, mean, *_narrow_moments(law, mean))
        return cls.from_central(mean, mean, second - 1, third - 3 * second + 2, fourth - 4 * third + 6 * second - 3)

    @property
    def least_kurtosis(self) -> float:
        """That of a life with only two possible values. Every other law has more."""
        return 1 + self.skewness * self.skewness

    @property
    def is_possible(self) -> bool:
        return self.sd > 0 and self.kurtosis > self.least_kurtosis * (1 + 1e-12)

    @property
    def is_in_range(self) -> bool:
        return 1 / _WIDEST_RATIO <= self.sd / self.mean <= _WIDEST_RATIO and self.kurtosis <= _MOST_KURTOSIS


class _Rescaled(Distribution):
    def __init__(self, law: Distribution, unit: float) -> None:
        self._law, self._unit = law, unit

    def logsf(self, t: Array) -> Array:
        return np.asarray(np.log(self._law.sf(t * self._unit)))


def _narrow_moments(law: Distribution, mean: float) -> list[float]:
    """Central moments 2 to 4 in units of the mean, by quadrature: from raw moments they would cancel."""
    orders = np.array([[2], [3], [4]])
    levels = np.r_[np.geomspace(1e-30, 1, 16), np.geomspace(2, 690, 24)]
    marks = np.asarray(law.ilogsf(-levels)) / mean

    def shares(times: Array) -> tuple[Array, Array]:
        chances = np.where(times < 1, -law.cdf(times * mean), law.sf(times * mean))
        values = orders * chances * (times - 1) ** (orders - 1)
        return values, 1e-11 * np.abs(values)

    return [float(value) for value in integrate(shares, np.unique(np.r_[0.0, 1.0, marks[marks < 1e100]]))[0]]
