"""The named lifetime laws. Each is exact far into both tails."""

import math
from fractions import Fraction

import attrs
import numpy as np

from standby.base import checks
from standby.base.arrays import Array
from standby.base.checks import plain
from standby.distributions import special
from standby.distributions.distribution import Distribution, elementwise, exact, of_time
from standby.distributions.landmarks import Landmarks


class NamedLaw(Distribution):
    """A law that prints as the call that makes it."""

    __slots__ = ()

    def __repr__(self) -> str:
        return checks.call_text(self)

    def _landmarks(self) -> Landmarks | None:
        """Unless it says otherwise, it is one smooth hump."""
        early, middle, late = self.isf([0.84, 0.5, 0.16]).tolist()
        return Landmarks(modes=((middle, (late - early) / 2),) if early < late < math.inf else ())


@attrs.frozen(kw_only=True, repr=False, init=False)
class Exponential(NamedLaw):
    """A constant failure rate, given as the `rate` or as the `mean` life. With `rate=0` the part never fails."""

    key = "exponential"
    rate: float = attrs.field(converter=plain, validator=checks.not_negative)

    def __init__(self, *, rate: float | None = None, mean: float | None = None) -> None:
        if (rate is None) == (mean is None):
            checks.refuse(self, "give one of rate and mean")
        if mean is not None and not (checks.is_number(plain(mean)) and mean > 0):
            checks.refuse(self, f"mean must be a positive, finite number, not {checks.brief(mean)}")
        self.__attrs_init__(rate=rate if mean is None else 1 / mean)

    @of_time
    def logsf(self, t: Array) -> Array:
        return -self.rate * t if self.rate else np.zeros_like(t)

    @of_time
    def hazard(self, t: Array) -> Array:
        return np.full_like(t, self.rate)

    @elementwise
    def ilogsf(self, logs: Array) -> Array:
        return np.where(logs == 0, 0.0, np.abs(logs) / self.rate)

    def moment(self, order: int) -> float:
        return _gamma_moment(1, 1 / self.rate if self.rate else math.inf, order)

    def after(self, age: float) -> Distribution:
        super().after(age)
        return self

    def erlang(self) -> tuple[int, Fraction]:
        return 1, exact(self.rate)


class _PowerLaw(NamedLaw):
    """A cumulative hazard of (t / scale) ** shape."""

    __slots__ = ()

    def _scale_and_shape(self) -> tuple[float, float]:
        raise NotImplementedError

    @of_time
    def logsf(self, t: Array) -> Array:
        scale, shape = self._scale_and_shape()
        return -((t / scale) ** shape)

    @of_time
    def hazard(self, t: Array) -> Array:
        scale, shape = self._scale_and_shape()
        return shape / scale * (t / scale) ** (shape - 1.0)

    @elementwise
    def ilogsf(self, logs: Array) -> Array:
        scale, shape = self._scale_and_shape()
        return np.asarray(scale * np.abs(logs) ** (1 / shape))

    def moment(self, order: int) -> float:
        scale, shape = self._scale_and_shape()
        return _exp(order * math.log(scale) + math.lgamma(1 + order / shape))


@attrs.frozen(kw_only=True, repr=False)
class Weibull(_PowerLaw):
    """Reliability exp(-(t / scale) ** shape). The part wears out if `shape` is above 1."""

    key = "weibull"
    scale: float = attrs.field(converter=plain, validator=checks.positive)
    shape: float = attrs.field(converter=plain, validator=checks.positive)

    def _scale_and_shape(self) -> tuple[float, float]:
        return self.scale, self.shape

    def erlang(self) -> tuple[int, Fraction] | None:
        return (1, 1 / exact(self.scale)) if self.shape == 1 else None


@attrs.frozen(kw_only=True, repr=False)
class Rayleigh(_PowerLaw):
    """Reliability exp(-t**2 / (2 * scale**2))."""

    key = "rayleigh"
    scale: float = attrs.field(converter=plain, validator=checks.positive)

    def _scale_and_shape(self) -> tuple[float, float]:
        return self.scale * math.sqrt(2), 2


@attrs.frozen(kw_only=True, repr=False)
class Gamma(NamedLaw):
    """A law with mean shape * scale. A whole `shape` makes it Erlang's: that many exponential stages."""

    key = "gamma"
    shape: float = attrs.field(converter=plain, validator=checks.positive)
    scale: float = attrs.field(converter=plain, validator=checks.positive)

    @of_time
    def logsf(self, t: Array) -> Array:
        return special.gamma_log_survival(self.shape, t / self.scale)

    @of_time
    def hazard(self, t: Array) -> Array:
        return special.gamma_hazard(self.shape, t / self.scale) / self.scale

    @elementwise
    def ilogsf(self, logs: Array) -> Array:
        from scipy.special import gammainccinv, gammaincinv

        early, late = gammaincinv(self.shape, -np.expm1(logs)), gammainccinv(self.shape, np.exp(logs))
        times: Array = self.scale * np.where(logs > -0.7, early, late)
        # SciPy's inverse underflows in the late tail, and for a large shape it is wrong in the early one.
        if (far := (logs < -600) | ((logs > -1e-4) & (self.shape > 5e4))).any():
            times[far] = Distribution.ilogsf(self, logs[far])
        return times

    def moment(self, order: int) -> float:
        return _gamma_moment(self.shape, self.scale, order)

    def var(self) -> float:
        return self.shape * self.scale * self.scale

    def erlang(self) -> tuple[int, Fraction] | None:
        return (int(self.shape), 1 / exact(self.scale)) if self.shape == int(self.shape) else None


@attrs.frozen(kw_only=True, repr=False)
class LogNormal(NamedLaw):
    """The log of the life is normal, with standard deviation `sigma`."""

    key = "lognormal"
    # `median` is also a method of every law, so the argument is kept under another name.
    scale: float = attrs.field(alias="median", converter=plain, validator=checks.positive)
    sigma: float = attrs.field(converter=plain, validator=checks.positive)

    @of_time
    def logsf(self, t: Array) -> Array:
        return special.normal_log_survival(np.log(t / self.scale) / self.sigma)

    @of_time
    def hazard(self, t: Array) -> Array:
        rates = special.normal_hazard(np.log(t / self.scale) / self.sigma) / (self.sigma * t)
        return np.where((t > 0) & (t < np.inf), rates, 0.0)

    @elementwise
    def ilogsf(self, logs: Array) -> Array:
        from scipy.special import ndtri_exp

        return np.asarray(self.scale * np.exp(-self.sigma * ndtri_exp(logs)))

    def moment(self, order: int) -> float:
        return _exp(order * math.log(self.scale) + (order * self.sigma) ** 2 / 2)


@attrs.frozen(kw_only=True, repr=False)
class Normal(NamedLaw):
    """A normal law cut off at zero. `mean` and `sd` are those before the cut; `mean()` is that after it."""

    key = "normal"
    loc: float = attrs.field(alias="mean", converter=plain, validator=checks.finite)
    sd: float = attrs.field(converter=plain, validator=checks.positive)

    @of_time
    def logsf(self, t: Array) -> Array:
        return special.log_survival_from(
            special.normal_log_survival, special.normal_hazard, -self.loc / self.sd, t / self.sd
        )

    @of_time
    def hazard(self, t: Array) -> Array:
        return special.normal_hazard((t - self.loc) / self.sd) / self.sd

    def _landmarks(self) -> Landmarks:
        return Landmarks(modes=((max(self.loc, 0.0), self.sd / max(-self.loc / self.sd, 1.0)),))


def _exp(power: float) -> float:
    return math.exp(power) if power < 709 else math.inf


def _gamma_moment(shape: float, scale: float, order: int) -> float:
    return math.prod(((shape + k) * scale for k in range(order)), start=1.0)
