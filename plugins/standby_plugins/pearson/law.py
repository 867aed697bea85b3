"""The lifetime law of a part that is known only by four moments."""

import functools
import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Self

import attrs
import numpy as np

from standby import Distribution, ModelError, ModelWarning
from standby.extend import Array, a_number, a_positive_number, elementwise, plain, warn
from standby_plugins.pearson.curve import Curve
from standby_plugins.pearson.moments import Moments

_NOTABLE_CUT = 0.01
_CONVENTION = "kurtosis is the plain one, 3 for a normal law: add 3 to an excess kurtosis, as SciPy and Excel give"


@attrs.frozen(kw_only=True, repr=False)
class Pearson(Distribution):
    """The law of Pearson's family, of whichever type, that has these four moments.

    `kurtosis` is the plain one, not the excess: 3 for a normal law and 9 for an exponential one. Mass below zero
    is cut off and the rest scaled up. The arguments are the moments before the cut; `mean()` is that after it.
    """

    key = "pearson"
    # `mean` is also a method of every law, so the argument is kept under another name.
    loc: float = attrs.field(alias="mean", converter=plain, validator=a_positive_number)
    sd: float = attrs.field(converter=plain, validator=a_positive_number)
    skewness: float = attrs.field(converter=plain, validator=a_number)
    kurtosis: float = attrs.field(converter=plain, validator=a_number)

    def __attrs_post_init__(self) -> None:
        moments = self._moments
        if not moments.is_possible:
            raise ModelError(
                f"Pearson: kurtosis must be above 1 + skewness**2 = {moments.least_kurtosis:.6g}, "
                f"not {self.kurtosis}; {_CONVENTION}"
            )
        if not moments.is_in_range:
            raise ModelError("Pearson: sd must be within a factor of 1e15 of mean, and kurtosis at most 1e30")
        if self._curve.is_u_shaped:
            warn(f"{self!r} is U-shaped, with an infinite density at each end; {_CONVENTION}", ModelWarning)
        if self.mass_below_zero > _NOTABLE_CUT:
            warn(
                f"{self!r} has {self.mass_below_zero:.1%} of its mass below zero; with that cut off, "
                f"its mean is {self.mean():.6g} and its sd {self.std():.6g}",
                ModelWarning,
            )

    @classmethod
    def from_sample(cls, values: Iterable[float]) -> Self:
        """The law with the moments of these lives, each an average over the sample with no correction for bias.

        Every life must have ended in a failure: one that was cut short would make the law too gloomy.
        """
        given = [plain(value) for value in values] if isinstance(values, Iterable) else [None]
        if isinstance(values, dict | bytes) or not all(
            type(value) in (int, float) and 0 <= value < 1e308 for value in given
        ):
            raise ModelError("Pearson: a sample must be a flat list of lives, each a finite number, zero or more")
        if len(given) < 4 or len(set(given)) < 3:
            raise ModelError("Pearson: a sample needs at least four lives, with at least three different values")
        moments = Moments.of_values(np.array(given, dtype=float), np.full(len(given), 1 / len(given)))
        return cls(mean=moments.mean, sd=moments.sd, skewness=moments.skewness, kurtosis=moments.kurtosis)

    @functools.cached_property
    def mass_below_zero(self) -> float:
        """The share of the curve that was cut off."""
        return math.exp(Curve(self._moments).logcdf(np.zeros(1))[0]) if self._curve.is_cut else 0.0

    @property
    def _moments(self) -> Moments:
        return Moments(float(self.loc), float(self.sd), float(self.skewness), float(self.kurtosis))

    @functools.cached_property
    def _curve(self) -> Curve:
        return Curve(self._moments, cut=True)

    @elementwise
    def logsf(self, t: Array) -> Array:
        return np.where(np.isnan(t), np.nan, self._curve.logsf(t))

    @elementwise
    def logcdf(self, t: Array) -> Array:
        return np.where(np.isnan(t), np.nan, self._curve.logcdf(t))

    @elementwise
    def logpdf(self, t: Array) -> Array:
        return np.where(np.isnan(t), np.nan, self._curve.logpdf(t))

    @elementwise
    def hazard(self, t: Array) -> Array:
        return np.where(np.isnan(t), np.nan, self._curve.hazard(t))

    @elementwise
    def ilogsf(self, logs: Array) -> Array:
        return np.where(np.isnan(logs) | (logs == 0), np.abs(logs), self._curve.ilogsf(logs))

    def moment(self, order: int) -> float:
        if order > 4 and (order - 1) * self._curve.square >= 1:
            return math.inf
        standard = self._standard_moments()
        if standard is None or order not in range(5):
            return super().moment(order)
        order, spread = int(order), self.sd / self.loc
        relative = sum(math.comb(order, k) * spread**k * standard[k] for k in range(order + 1))
        return math.prod([float(self.loc)] * order, start=relative)

    def std(self) -> float:
        if (standard := self._standard_moments()) is None:
            return math.sqrt(super().var())
        return self.sd * math.sqrt(standard[2] - standard[1] ** 2)

    def var(self) -> float:
        return self.std() * self.std()

    def _standard_moments(self) -> list[float] | None:
        """None if the cut took most of the spread away: what is left is then a difference that has lost digits."""
        found = self._curve.standard_moments()
        return found if min(found[2] - found[1] ** 2, found[4] / self.kurtosis) > 0.01 else None

    def erlang(self) -> tuple[int, Fraction] | None:
        shape = (self.loc / self.sd) ** 2
        if self._curve.is_gamma and math.isclose(shape, round(shape), rel_tol=1e-14):
            return round(shape), round(shape) / Fraction(repr(self.loc))
        return None

    def __repr__(self) -> str:
        return f"Pearson(mean={self.loc}, sd={self.sd}, skewness={self.skewness}, kurtosis={self.kurtosis})"
