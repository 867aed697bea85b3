"""Arithmetic that carries errors along as bounds."""

import math

import attrs

from standby.base.arrays import EPSILON
from standby.solving.estimate import Estimate

# Solvers may give a probability below this as zero.
_UNDERFLOW = 1e-290


@attrs.frozen
class Bounded:
    """A number and its error. An error of NaN, which is an approximate solver's, stays NaN."""

    value: float
    error: float = 0.0

    @classmethod
    def of(cls, estimate: Estimate) -> "Bounded":
        return cls(float(estimate.value), float(estimate.error))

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

    def exceeds(self, other: "Bounded") -> bool:
        """Whether it is the greater for sure."""
        return self.value - self.error > other.value + other.error

    def cells(self, column: str) -> dict[str, float]:
        return {column: self.value, "error" if column == "value" else f"{column}_error": self.error}


UNKNOWN = Bounded(math.nan, math.inf)


def _rounded(value: float, error: float) -> Bounded:
    if math.isnan(value):
        return UNKNOWN
    # Adding zero turns -0.0 into 0.0.
    return Bounded(value + 0.0, error + (EPSILON * abs(value) if math.isfinite(value) else 0.0))
