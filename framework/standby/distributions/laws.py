"""The named lifetime laws. Each is exact far into both tails."""

import math
from fractions import Fraction

import attrs
import numpy as np

from standby.base import checks
from standby.base.arrays import Array
from standby.base.checks import plain
from standby.base.keywords import KeywordError
from standby.distributions import special
from standby.distributions.distribution import Distribution, elementwise, exact, of_time
from standby.distributions.landmarks import Landmarks
from standby.distributions.named import Located, Matrix, NamedLaw, covariance_field, location_field


@attrs.frozen(kw_only=True, repr=False, init=False)
class Exponential(Located):
    """A constant failure rate, given as the `rate` or as the `mean` life. With `rate=0` the part never fails.

    A `location` is a time before which no part fails. It adds to the `mean`, as it does to the life of every law.
    """

    key = "exponential"
    rate: float = attrs.field(converter=plain, validator=checks.not_negative)
    location: float = location_field()
    covariance: Matrix | None = covariance_field()

    def __init__(
        self,
        *,
        rate: float | None = None,
        mean: float | None = None,
        location: float = 0,
        covariance: Matrix | None = None,
    ) -> None:
        if (rate is None) == (mean is None):
            checks.refuse(self, "give one of rate and mean")
        if mean is not None and not (checks.is_number(plain(mean)) and mean > 0):
            checks.refuse(self, f"mean must be a positive, finite number, not {checks.brief(mean)}")
        if mean is not None and covariance is not None:
            checks.refuse(self, "a covariance is that of the rate, so give the rate and not the mean")
        self.__attrs_init__(rate=rate if mean is None else 1 / mean, location=location, covariance=covariance)

    def _past_logsf(self, t: Array) -> Array:
        return -self.rate * t if self.rate else np.zeros_like(t)

    def _past_hazard(self, t: Array) -> Array:
        return np.full_like(t, self.rate)

    def _past_ilogsf(self, logs: Array) -> Array:
        return np.where(logs == 0, 0.0, np.abs(logs) / self.rate)

    def _past_moment(self, order: int) -> float:
        return _gamma_moment(1, 1 / self.rate if self.rate else math.inf, order)

    def after(self, age: float) -> Distribution:
        super().after(age)
        return attrs.evolve(self, location=max(self.location - age, 0)) if self.location else self

    def erlang(self) -> tuple[int, Fraction] | None:
        return None if self.location and self.rate else (1, exact(self.rate))


class _PowerLaw(Located):
    """A cumulative hazard of (t / scale) ** shape."""

    __slots__ = ()

    def _scale_and_shape(self) -> tuple[float, float]:
        raise NotImplementedError

    def _past_logsf(self, t: Array) -> Array:
        scale, shape = self._scale_and_shape()
        return -((t / scale) ** shape)

    def _past_hazard(self, t: Array) -> Array:
        scale, shape = self._scale_and_shape()
        return shape / scale * (t / scale) ** (shape - 1.0)

    def _past_ilogsf(self, logs: Array) -> Array:
        scale, shape = self._scale_and_shape()
        return np.asarray(scale * np.abs(logs) ** (1 / shape))

    def _past_moment(self, order: int) -> float:
        scale, shape = self._scale_and_shape()
        return _exp(order * math.log(scale) + math.lgamma(1 + order / shape))


@attrs.frozen(kw_only=True, repr=False, init=False)
class Weibull(_PowerLaw):
    """Reliability exp(-(t / scale) ** shape). The part wears out if `shape` is above 1.

    They may be given as `eta` and `beta`.
    """

    key = "weibull"
    scale: float = attrs.field(converter=plain, validator=checks.positive)
    shape: float = attrs.field(converter=plain, validator=checks.positive)
    location: float = location_field()
    covariance: Matrix | None = covariance_field()

    def __init__(
        self,
        *,
        scale: float | None = None,
        shape: float | None = None,
        location: float = 0,
        covariance: Matrix | None = None,
        eta: float | None = None,
        beta: float | None = None,
    ) -> None:
        for word, own, other, alias in (("scale", scale, "eta", eta), ("shape", shape, "beta", beta)):
            if (own is None) == (alias is None):
                cause = f"the key {word!r} is missing" if own is None else f"{word} and {other} are the same argument"
                raise KeywordError(f"Weibull: {cause}")
        scale, shape = eta if scale is None else scale, beta if shape is None else shape
        self.__attrs_init__(scale=scale, shape=shape, location=location, covariance=covariance)

    def _scale_and_shape(self) -> tuple[float, float]:
        return self.scale, self.shape

    def erlang(self) -> tuple[int, Fraction] | None:
        return (1, 1 / exact(self.scale)) if self.shape == 1 and not self.location else None


@attrs.frozen(kw_only=True, repr=False)
class Rayleigh(_PowerLaw):
    """Reliability exp(-t**2 / (2 * scale**2))."""

    key = "rayleigh"
    scale: float = attrs.field(converter=plain, validator=checks.positive)
    location: float = location_field()
    covariance: Matrix | None = covariance_field()

    def _scale_and_shape(self) -> tuple[float, float]:
        return self.scale * math.sqrt(2), 2


@attrs.frozen(kw_only=True, repr=False)
class Gamma(Located):
    """A law with mean shape * scale. A whole `shape` makes it Erlang's: that many exponential stages."""

    key = "gamma"
    shape: float = attrs.field(converter=plain, validator=checks.positive)
    scale: float = attrs.field(converter=plain, validator=checks.positive)
    location: float = location_field()
    covariance: Matrix | None = covariance_field()

    def _past_logsf(self, t: Array) -> Array:
        return special.gamma_log_survival(self.shape, t / self.scale)

    def _past_hazard(self, t: Array) -> Array:
        return special.gamma_hazard(self.shape, t / self.scale) / self.scale

    def _past_ilogsf(self, logs: Array) -> Array:
        from scipy.special import gammainccinv, gammaincinv

        early, late = gammaincinv(self.shape, -np.expm1(logs)), gammainccinv(self.shape, np.exp(logs))
        times: Array = self.scale * np.where(logs > -0.7, early, late)
        # SciPy's inverse underflows in the late tail, and for a large shape it is wrong in the early one.
        if (far := (logs < -600) | ((logs > -1e-4) & (self.shape > 5e4))).any():
            times[far] = Distribution.ilogsf(attrs.evolve(self, location=0), logs[far])
        return times

    def _past_moment(self, order: int) -> float:
        return _gamma_moment(self.shape, self.scale, order)

    def var(self) -> float:
        return self.shape * self.scale * self.scale

    def erlang(self) -> tuple[int, Fraction] | None:
        is_erlang = self.shape == int(self.shape) and not self.location
        return (int(self.shape), 1 / exact(self.scale)) if is_erlang else None


@attrs.frozen(kw_only=True, repr=False)
class LogNormal(Located):
    """The log of the life is normal, with standard deviation `sigma`."""

    key = "lognormal"
    # `median` is also a method of every law, so the argument is kept under another name.
    scale: float = attrs.field(alias="median", converter=plain, validator=checks.positive)
    sigma: float = attrs.field(converter=plain, validator=checks.positive)
    location: float = location_field()
    covariance: Matrix | None = covariance_field()

    def _past_logsf(self, t: Array) -> Array:
        return special.normal_log_survival(np.log(t / self.scale) / self.sigma)

    def _past_hazard(self, t: Array) -> Array:
        rates = special.normal_hazard(np.log(t / self.scale) / self.sigma) / (self.sigma * t)
        return np.where((t > 0) & (t < np.inf), rates, 0.0)

    def _past_ilogsf(self, logs: Array) -> Array:
        from scipy.special import ndtri_exp

        return np.asarray(self.scale * np.exp(-self.sigma * ndtri_exp(logs)))

    def _past_moment(self, order: int) -> float:
        return _exp(order * math.log(self.scale) + (order * self.sigma) ** 2 / 2)


@attrs.frozen(kw_only=True, repr=False)
class Normal(NamedLaw):
    """A normal law cut off at zero. `mean` and `sd` are those before the cut; `mean()` is that after it."""

    key = "normal"
    loc: float = attrs.field(alias="mean", converter=plain, validator=checks.finite)
    sd: float = attrs.field(converter=plain, validator=checks.positive)
    covariance: Matrix | None = covariance_field()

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


@attrs.frozen(kw_only=True, repr=False)
class LogLogistic(Located):
    """Reliability 1 / (1 + (t / scale) ** shape). The mean is infinite unless `shape` is above 1."""

    key = "loglogistic"
    scale: float = attrs.field(converter=plain, validator=checks.positive)
    shape: float = attrs.field(converter=plain, validator=checks.positive)
    location: float = location_field()
    covariance: Matrix | None = covariance_field()

    def _past_logsf(self, t: Array) -> Array:
        odds = (t / self.scale) ** self.shape
        return np.where(odds < 1e300, -np.log1p(odds), -self.shape * (np.log(t) - math.log(self.scale)))

    def _past_hazard(self, t: Array) -> Array:
        x = t / self.scale
        return np.asarray(self.shape / self.scale / (x ** (1.0 - self.shape) + x))

    def _past_ilogsf(self, logs: Array) -> Array:
        return np.asarray(self.scale * np.abs(np.expm1(logs)) ** (1 / self.shape) * np.exp(-logs / self.shape))

    def _past_moment(self, order: int) -> float:
        return (
            _exp(order * math.log(self.scale)) / float(np.sinc(order / self.shape)) if order < self.shape else math.inf
        )


# Nearer to zero, the gamma function's argument has lost the digits that tell the times apart.
_a_skew = checks.must(
    "a number that is 0.001 or more away from zero, at which the law is LogNormal",
    lambda q: checks.is_number(q) and abs(q) >= 1e-3,
)


@attrs.frozen(kw_only=True, repr=False)
class GeneralizedGamma(NamedLaw):
    """Prentice's form, in which `mu` and `sigma` place and spread the log of the life.

    It is Weibull's law at `q=1` and a gamma law at `q=sigma`, and nears a log-normal one as `q` nears zero.
    """

    key = "generalized_gamma"
    mu: float = attrs.field(converter=plain, validator=checks.finite)
    sigma: float = attrs.field(converter=plain, validator=checks.positive)
    q: float = attrs.field(converter=plain, validator=_a_skew)
    covariance: Matrix | None = covariance_field()

    def _power(self, t: Array) -> Array:
        return np.asarray(self.q * (np.log(t) - self.mu) / self.sigma)

    @of_time
    def logsf(self, t: Array) -> Array:
        return special.log_gamma_tail(self.q**-2, self._power(t), upper=self.q > 0)

    @of_time
    def hazard(self, t: Array) -> Array:
        # At zero the formula is 0 / 0, and the smallest float stands in.
        t = np.clip(t, 1e-300, 1e300)
        slope = special.log_gamma_slope(self.q**-2, self._power(t), upper=self.q > 0)
        return np.asarray(np.exp(slope - np.log(t)) * abs(self.q) / self.sigma)

    def moment(self, order: int) -> float:
        from scipy.special import poch

        shape, power = self.q**-2, order * self.sigma / self.q
        if shape + power <= 0:
            return math.inf
        if not 1e-300 < (ratio := float(poch(shape, power))) < math.inf:
            return super().moment(order)
        return _exp(order * self.mu + math.log(ratio) - power * math.log(shape))


@attrs.frozen(kw_only=True, repr=False)
class Uniform(NamedLaw):
    """Every life from `low` to `high` is as likely as any other."""

    key = "uniform"
    low: float = attrs.field(converter=plain, validator=checks.not_negative)
    high: float = attrs.field(converter=plain, validator=checks.positive)

    def __attrs_post_init__(self) -> None:
        if self.high <= self.low:
            checks.refuse(self, f"high must be above low, which is {self.low}, not {self.high}")

    @of_time
    def logsf(self, t: Array) -> Array:
        t, width = np.clip(t, self.low, self.high), self.high - self.low
        return np.where(t < self.low + width / 2, np.log1p((self.low - t) / width), np.log((self.high - t) / width))

    @of_time
    def hazard(self, t: Array) -> Array:
        return np.where(t < self.low, 0.0, 1 / np.maximum(self.high - t, 0.0))

    @elementwise
    def ilogsf(self, logs: Array) -> Array:
        return np.where(logs == 0, 0.0, self.low - (self.high - self.low) * np.expm1(logs))

    def moment(self, order: int) -> float:
        return float(
            np.mean([np.float64(self.low) ** k * np.float64(self.high) ** (order - k) for k in range(order + 1)])
        )

    def var(self) -> float:
        return (self.high - self.low) ** 2 / 12

    def after(self, age: float) -> Distribution:
        super().after(age)
        return Uniform(low=max(self.low - age, 0), high=self.high - age)

    def _landmarks(self) -> Landmarks:
        return Landmarks(self.low, self.high, kinks=(self.low, self.high) if self.low else (self.high,))


def _exp(power: float) -> float:
    return math.exp(power) if power < 709 else math.inf


def _gamma_moment(shape: float, scale: float, order: int) -> float:
    return math.prod(((shape + k) * scale for k in range(order)), start=1.0)
