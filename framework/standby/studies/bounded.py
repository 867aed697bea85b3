"""Arithmetic that carries errors along as bounds."""

import math
from typing import Any

import attrs
import numpy as np

from standby.base.arrays import EPSILON, Array
from standby.solving.estimate import Estimate

# Solvers may give a probability below this as zero.
_UNDERFLOW = 1e-290


@attrs.frozen
class Bounded:
    """A number and its error. An error of NaN, which is an approximate solver's, stays NaN.

    Sums, differences and products also work on arrays.
    """

    value: Any
    error: Any = 0.0

    @classmethod
    def of(cls, estimate: Estimate) -> "Bounded":
        return cls(float(estimate.value), float(estimate.error))

    @classmethod
    def checked(cls, value: float, error: float) -> "Bounded":
        # Adding zero turns -0.0 into 0.0.
        return UNKNOWN if math.isnan(value) else cls(value + 0.0, error)

    @classmethod
    def of_band(cls, band: Array, rounding: float) -> "Bounded":
        value, low, high = band.reshape(3, -1)
        return cls(value, np.maximum(np.abs(high - value), np.abs(value - low)) + rounding * value)

    def band(self, width: int) -> Array:
        """A chance at so many nodes, then its lower bounds, and then its upper bounds."""
        value = self.value + np.zeros(width)
        return np.concatenate([value, value - self.error, value + self.error]).clip(0.0, 1.0)

    def __add__(self, other: "Bounded") -> "Bounded":
        return _rounded(self.value + other.value, self.error + other.error)

    def __sub__(self, other: "Bounded") -> "Bounded":
        return _rounded(self.value - other.value, self.error + other.error)

    def __mul__(self, other: "Bounded") -> "Bounded":
        error = abs(self.value) * other.error + (abs(other.value) + other.error) * self.error
        return _rounded(self.value * other.value, error)

    def __truediv__(self, other: "Bounded") -> "Bounded":
        if other.value == 0:
            is_infinite = other.error <= _UNDERFLOW and abs(self.value) > self.error
            return Bounded(math.copysign(math.inf, self.value)) if is_infinite else UNKNOWN
        ratio, margin = self.value / other.value, abs(other.value) - other.error
        return _rounded(ratio, math.inf if margin <= 0 else (self.error + abs(ratio) * other.error) / margin)

    def or_sharper(self, other: "Bounded") -> "Bounded":
        """Of two ways to one number, that with the smaller error."""
        return other if other.error < self.error / 2 else self

    def exceeds(self, other: "Bounded") -> bool:
        """Whether it is the greater for sure."""
        return bool(self.value - self.error > other.value + other.error)

    def cells(self, column: str) -> dict[str, float]:
        return {column: self.value, "error" if column == "value" else f"{column}_error": self.error}


UNKNOWN = Bounded(math.nan, math.inf)


def _rounded(value: Any, error: Any) -> Bounded:
    if isinstance(value, np.ndarray):
        return Bounded(value, error + EPSILON * np.abs(value))
    return Bounded.checked(value, error + (EPSILON * abs(value) if math.isfinite(value) else 0.0))
