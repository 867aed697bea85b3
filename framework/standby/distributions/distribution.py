"""The interface of a lifetime law."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from standby.base import registry
from standby.base.arrays import EPSILON, HUGE, Array
from standby.distributions.landmarks import Landmarks
from standby.distributions.profile import searched_landmarks
from standby.numerics.derivative import derivative, slope_at_zero
from standby.numerics.quadrature import integrate, ladder, moment

Law = TypeVar("Law", bound="Distribution")
_CLOSED_FORMS = {
    *("sf", "cdf", "logcdf", "hazard", "logpdf", "pdf", "ilogsf", "isf", "ppf"),
    *("median", "moment", "mean", "var", "std", "rvs", "after", "erlang", "has_exact_hazard", "_landmarks"),
}


def elementwise(method: Callable[[Law, Array], Array]) -> Callable[[Law, ArrayLike], Any]:
    """Let a method written for a flat float array take a number or any array, and answer in kind."""

    @functools.wraps(method)
    def shaped(self: Law, values: ArrayLike) -> Any:
        given = np.asarray(values, dtype=float)
        with np.errstate(all="ignore"):
            result = method(self, given.ravel())
        return result.reshape(given.shape) if given.ndim else float(result[0])

    return shaped


def of_time(method: Callable[[Law, Array], Array]) -> Callable[[Law, ArrayLike], Any]:
    """`elementwise`, for a function of time that is zero before time zero."""

    @functools.wraps(method)
    def from_zero(self: Law, t: Array) -> Array:
        return np.where(t < 0, 0.0, method(self, np.maximum(t, 0.0)))

    return elementwise(from_zero)


class Distribution(ABC):
    """A lifetime law. A subclass writes `logsf`, and may override any other method with a closed form.

    Every method takes a number or an array. To use a law in model files, make it an attrs class, give it
    a `key`, and register it through the `standby_laws` hook.
    """

    __slots__ = ()
    _plugin_kind: ClassVar[str] = "laws"
    key: ClassVar[str]

    def __init_subclass__(cls) -> None:
        # A subclass with a new `logsf` is another law, for which its parent's closed forms are wrong.
        if "logsf" in vars(cls) and not getattr(super(cls, cls).logsf, "__isabstractmethod__", False):  # type: ignore[misc]
            for name in _CLOSED_FORMS - vars(cls).keys():
                setattr(cls, name, vars(Distribution)[name])

    @abstractmethod
    def logsf(self, t: Any) -> Any:
        """The log of the chance of lasting past each time in `t`, a NumPy array of times from zero up.

        It is zero at time zero and never rises. If it levels off, the part may never fail.
        """

    @of_time
    def _guarded_logsf(self, t: Array) -> Array:
        values = np.array(self.logsf(np.minimum(t, HUGE)), dtype=float)
        if (endless := np.isinf(t)).any():
            # A formula may give NaN at infinity, so the limit is its value at the floats' end, if it is level there.
            late, last = self.logsf(np.array([1e-20 * HUGE, HUGE]))
            values[endless] = last if last >= late * (1 + 1e-9) else -np.inf
        return values

    def sf(self, t: ArrayLike) -> Any:
        """The chance of lasting past `t`."""
        return np.exp(self._guarded_logsf(t))

    def cdf(self, t: ArrayLike) -> Any:
        """The chance of failing by `t`."""
        return 0.0 - np.expm1(self._guarded_logsf(t))

    @elementwise
    def logcdf(self, t: Array) -> Array:
        logs: Array = self._guarded_logsf(t)
        return np.where(logs < -0.7, np.log1p(-np.exp(logs)), np.log(0.0 - np.expm1(logs)))

    @of_time
    def hazard(self, t: Array) -> Array:
        """The failure rate at `t` of a part that has lasted until then."""
        rates = np.zeros_like(t)
        later = t > 0
        rates[later] = derivative(lambda at: (-self._guarded_logsf(at), np.zeros_like(at)), t[later])[0]
        if not later.all():
            rates[~later] = slope_at_zero(lambda at: (-self._guarded_logsf(at), np.zeros_like(at)))[0]
        return np.where(np.isnan(rates), np.inf, np.maximum(rates, 0.0))

    @elementwise
    def logpdf(self, t: Array) -> Array:
        logs: Array = self._guarded_logsf(t)
        return np.where(np.isneginf(logs) | (t < 0), -np.inf, logs + np.log(self.hazard(np.maximum(t, 0))))

    def pdf(self, t: ArrayLike) -> Any:
        return np.exp(self.logpdf(t))

    @elementwise
    def ilogsf(self, logs: Array) -> Array:
        """The inverse of `logsf`: the first time at which it has fallen to each value, or infinity."""
        # Positive floats are ordered as their bits are, so 63 halvings find the time exactly.
        low = np.zeros(logs.size, dtype=np.int64)
        high = np.full(logs.size, HUGE).view(np.int64)
        for _ in range(63):
            middle = low + (high - low) // 2
            reached = ~(self._guarded_logsf(middle.view(float)) > logs)
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        times = high.view(float)
        # Where the log-survival merely overflows, the law has not come to an end.
        endless = (times >= HUGE) | (np.isneginf(logs) & (self._guarded_logsf(low.view(float)) < -1e250))
        return np.where(np.isnan(logs), np.nan, np.where(endless, np.inf, times))

    @elementwise
    def isf(self, chance: Array) -> Array:
        """The time at which the chance of having lasted is `chance`."""
        return np.asarray(self.ilogsf(np.where(chance > 1, np.nan, np.log(chance))))

    @elementwise
    def ppf(self, chance: Array) -> Array:
        """The time by which the chance of having failed is `chance`."""
        return np.asarray(self.ilogsf(np.where(chance < 0, np.nan, np.log1p(-chance))))

    def median(self) -> float:
        return float(self.isf(0.5))

    def moment(self, order: int) -> float:
        """The mean of the life raised to the power `order`."""
        return moment(self._sf_with_error, self._typical_life(), order)[0] if order else 1.0

    def mean(self) -> float:
        return self.moment(1)

    def var(self) -> float:
        mean = self.mean()
        if math.isinf(mean):
            return math.inf
        # Both sides of the mean are sums of positive terms, so a narrow law keeps its digits.
        times = ladder(self._sf_with_error, self._typical_life())[0]
        early = integrate(
            lambda t: (2 * (mean - t) * self.cdf(t), np.zeros_like(t)), np.r_[0.0, times[times < mean], mean]
        )
        return float(early[0][0]) + moment(lambda t: self._sf_with_error(mean + t), mean, 2)[0]

    def std(self) -> float:
        return math.sqrt(self.var())

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Random lives. `random_state` is a seed or a NumPy generator."""
        return self.ilogsf(-np.random.default_rng(random_state).standard_exponential(size))

    def after(self, age: float) -> "Distribution":
        """The life that is left to a part which has already worked for `age`."""
        return made("used", life=self, age=age)

    def erlang(self) -> tuple[int, Fraction] | None:
        """The number of exponential stages and their exact rate, if the law is made of like ones."""
        return None

    @property
    def has_jumps(self) -> bool:
        """Whether some single time has a chance of its own. Solvers that need a density then refuse the law."""
        return False

    @property
    def has_exact_hazard(self) -> bool:
        """Whether `hazard` is a closed form, and not a numerical derivative."""
        return type(self).hazard is not Distribution.hazard

    def _landmarks(self) -> Landmarks:
        """Its support, kinks, jumps and modes. A law that knows them from its parameters saves the search."""
        return searched_landmarks(self)

    def _sf_with_error(self, t: Array) -> tuple[Array, Array]:
        values = self.sf(t)
        return values, 8 * EPSILON * values

    def _logsf_rounding(self) -> float:
        """The absolute rounding of a `logsf` that passes through a number near one, as log(1 + x) does."""
        if self.has_exact_hazard or self.has_jumps:
            return 0.0
        first = -float(self._guarded_logsf(self.ilogsf(-1e-30)))
        return 4 * first if 1e-24 < first < 1e-12 else 0.0

    def _sf_doubt(self, t: Array) -> Array | float:
        """The absolute error of `sf` beyond its rounding, for a law that rests on another library's numbers."""
        return 0.0

    def _typical_life(self) -> float:
        """A time by which about half of the parts that ever fail have failed."""
        time = float(self.ppf(self.cdf(np.inf) / 2))
        return time if 0 < time < math.inf else 1.0


def made(key: str, **arguments: Any) -> Distribution:
    """A law by its name in files. Laws that hold laws import this module, so it cannot import them."""
    law: Distribution = registry.registry().built_in["laws", key](**arguments)
    return law


def is_memoryless(law: Distribution | None) -> bool:
    return law is None or (law.erlang() or (0,))[0] == 1


@functools.lru_cache(maxsize=4096, typed=True)
def exact(number: float) -> Fraction:
    """The number as it was typed, so that 0.001 + 0.002 is 0.003."""
    return Fraction(repr(number))
