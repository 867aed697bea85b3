"""Another library's law of a family that we do not have. Its numbers are checked against each other."""

import copy
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from standby.base.arrays import EPSILON, Array
from standby.base.catching import caught_warnings
from standby.base.errors import ModelError, ModelWarning
from standby.distributions.distribution import Distribution, exact, of_time
from standby.distributions.foreign.methods import (
    NEGLIGIBLE,
    Function,
    end_of,
    methods_of,
    note_cut,
    refuse_chance_at_zero,
    title,
    values,
)
from standby.distributions.special import log_survival_from
from standby.numerics.derivative import derivative
from standby.numerics.quadrature import integrate

_PROBE = np.r_[0.0, np.logspace(-9, 12, 85)]
_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(24)
# Log-survivals: where a plain survival nears underflow, and where one that is 1 - cdf begins to lose digits.
_UNDERFLOWING, _CANCELLING = -600.0, -9.0
# A survival that stays at a level below this has been clipped, as no fit could find so few survivors.
_CLIPPED = 1e-11
# A library whose survival and density disagree by more than this has failed, and is not merely rough.
_BROKEN = 1e-4


class Foreign(Distribution):
    """Another library's law as it was when it was given. Any mass below zero is cut off, as in `Normal`."""

    def __init__(self, source: Any) -> None:
        # A fitter can be fitted again, and the model must not change with it. SciPy's new laws cannot, and a
        # copy of its Normal turns into the standard one.
        self._origin, self._source = source, source if hasattr(source, "logccdf") else copy.deepcopy(source)
        self._methods = methods_of(self._source)
        self._end = end_of(source)
        # From this time on, the survival is the integral of the density.
        self._lost_from = np.inf
        self._doubt = 0.0
        # The time from which the tail is a plain power of time, the log-survival there, and the power.
        self._power_tail = np.inf, 0.0, 0.0
        self._check_start()
        if self._methods.log_density:
            self._check_against_density(self._methods.log_density)
        self._check_end()
        self._probe = self.logsf(_PROBE).tobytes()

    def _check_start(self) -> None:
        self._at_zero = float(self._uncut(np.zeros(1))[0])
        early = -np.expm1(self._at_zero)
        if NEGLIGIBLE < early < 1:
            try:
                below = -np.expm1(self._uncut(np.array([-1e-300]))[0])
            except Exception:
                below = 0.0
            if not below >= early * (1 - 1e-6):
                refuse_chance_at_zero(self._source, early)
        note_cut(self._source, early)

    def _check_against_density(self, log_density: Function) -> None:
        """Find how rough the library's survival is, and whether its tail has any digits."""
        times = self._times_at(self._at_zero + np.log([0.9, 0.7, 0.5, 0.3, 0.1, 1e-2, 1e-3]))
        left = np.exp(self._given(times))
        for start, end, fall in zip(times, times[1:], -np.diff(left), strict=False):
            if end < np.inf and end - start > 1e-6 * end:
                edges = np.geomspace(start, end, 2)
                area, error = integrate(lambda t: (np.exp(values(log_density, t)), np.zeros_like(t)), edges)
                self._doubt = max(self._doubt, 10 * (abs(area[0] - fall) - error[0] - 1e-13))
        if self._doubt > 10 * _BROKEN:
            raise ModelError(f"{self!r} has a survival and a density that disagree by {self._doubt / 10:.1g}")
        (start,) = self._times_at(np.array([self._at_zero + _CANCELLING]))
        late = start * (1 + np.logspace(-2, 12, 57))
        given, found = self._given(late), _tail(log_density, late)
        is_seen = (found > _UNDERFLOWING) & (found < _CANCELLING)
        if self._end < np.inf:
            self._doubt += 4 * EPSILON
        elif not np.allclose(given[is_seen], found[is_seen], rtol=0, atol=1e-5):
            self._lost_from = start
            gap = abs(np.exp(_tail(log_density, np.array([start]))[0]) - np.exp(self._given(np.array([start]))[0]))
            if not gap < 1e-9 + self._doubt:
                raise ModelError(f"{self!r} has no digits in its tail, which cannot be rebuilt from its density")
            self._doubt = max(self._doubt, 4 * gap, 4 * EPSILON)
        # A heavy tail's density overflows while its survival still counts in the mean.
        far = start * np.array([1e20, 1e25, 1e30])
        logs = _tail(log_density, far)
        if np.isfinite(logs).all() and np.isclose(logs[1] - logs[0], logs[2] - logs[1], rtol=1e-10):
            self._power_tail = far[2], logs[2], (logs[2] - logs[1]) / np.log(1e5)

    def _times_at(self, logs: Array) -> Array:
        """Roughly. The search goes upward, since a library may give nonsense long after the last failure."""
        low, high = np.zeros_like(logs), np.full_like(logs, np.inf)
        for time in 16.0 ** np.arange(-10, 250):
            high = np.where(np.isinf(high) & ~(self._given(np.array([time])) > logs), time, high)
            low = np.where(np.isinf(high), time, low)
            if np.isfinite(high).all():
                break
        for _ in range(60):
            if not (np.isfinite(high) & ~(self._given(high) > logs - 0.05)).any():
                break
            middle = (low + high) / 2
            reached = ~(self._given(middle) > logs)
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high

    def _check_end(self) -> None:
        if 0 < (left := self.sf(np.inf)) < _CLIPPED:
            raise ModelError(f"{self!r} has a tail that its library clips at {left:.1g}, so a part would never fail")

    def _given(self, t: Array) -> Array:
        logs = np.full_like(t, -np.inf)
        logs[t < self._end] = values(self._methods.log_survival, t[t < self._end])
        return logs

    def _uncut(self, t: Array) -> Array:
        start, height, power = self._power_tail
        if (far := t > start).any():
            logs = height + power * (np.log(np.maximum(t, start)) - np.log(start))
            logs[~far] = self._uncut(t[~far])
            return np.asarray(logs)
        _, failed, log_density = self._methods
        logs, lost = np.full_like(t, -np.inf), t > self._lost_from
        logs[~lost] = self._given(t[~lost])
        if failed and (early := logs > -0.5).any():
            logs[early] = np.log1p(-values(failed, t[early]))
        if log_density and (far := ~(logs > _UNDERFLOWING) & (t > 0) & (t < self._end)).any():
            given, found = logs[far], _tail(log_density, t[far])
            is_sound = (given > -690) | ((given < -746) & (given > -np.inf))
            logs[far] = np.where(is_sound | ~(lost[far] | (found < _UNDERFLOWING)), given, found)
        # A formula may give NaN long after the last failure, or at the very end of a bounded life.
        return np.where(np.isnan(logs) & ((t > 1e30) | (t > self._end * (1 - 1e-6))), -np.inf, logs)

    def _sf_doubt(self, t: Array) -> Array | float:
        """In a tail that is right or rebuilt, it falls with the survival."""
        if not self._doubt:
            return 0.0
        fading = t < self._end if self._end < np.inf else np.minimum(self.sf(t) * np.exp(-_CANCELLING), 1.0)
        return np.asarray(self._doubt * np.exp(-self._at_zero) * fading * (t > 0))

    @of_time
    def logsf(self, t: Array) -> Array:
        if self._at_zero and self._methods.log_density:
            return log_survival_from(self._uncut, self.hazard, 0.0, t)
        return np.minimum(self._uncut(t) - self._at_zero, 0.0)

    @of_time
    def hazard(self, t: Array) -> Array:
        if self._methods.log_density is None:
            return np.asarray(Distribution.hazard(self, t))
        logs = self._uncut(t)
        rates = np.exp(values(self._methods.log_density, t) - logs)
        # Far out, that difference of two large logs has lost its digits.
        if (far := (logs < -1e3) | (t > self._power_tail[0])).any():
            rates[far] = np.where(np.isinf(logs[far]), np.inf, _slope(self._uncut, t[far]))
        return np.asarray(rates)

    @property
    def has_exact_hazard(self) -> bool:
        return self._methods.log_density is not None

    def erlang(self) -> tuple[int, Fraction] | None:
        """An exponential law is known by its cumulative hazard, which is a straight line."""
        hazards = -np.frombuffer(self._probe)
        seen = (hazards > 1e-7) & (hazards < 500)
        rates = hazards[seen] / _PROBE[seen]
        if rates.size < 20 or np.ptp(rates) > 2e-14 * rates[0]:
            return None
        return 1, exact(float(f"{np.median(rates):.15g}"))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Foreign) and self._origin is other._origin and self._probe == other._probe

    def __hash__(self) -> int:
        return hash(self._probe)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._source, self._probe)

    def __deepcopy__(self, _: Any) -> "Foreign":
        return self

    def __repr__(self) -> str:
        return title(self._source)


def _tail(log_density: Function, t: Array) -> Array:
    """The log of the density's integral from each time on, by Gauss and Laguerre's rule in log-time."""
    with np.errstate(all="ignore"):
        here = values(log_density, t)
        rate = (here - values(log_density, t * np.exp(1e-5))) / 1e-5 - 1
        steps = _NODES / np.where(rate > 0, rate, np.nan)[:, None]
        later = values(log_density, np.nan_to_num(t[:, None] * np.exp(steps), nan=1.0, posinf=1e300)) + steps
        shares = np.exp(np.minimum(np.nan_to_num(later - here[:, None] + _NODES, nan=-np.inf), 50))
        found = here + np.log(t / rate) + np.log(shares @ _WEIGHTS)
    return np.where(here < -1e12, here, np.where(np.isnan(found) & ~(here > -700), -np.inf, found))


def _unpickled(source: Any, probe: bytes) -> Foreign:
    with caught_warnings(ModelWarning), np.errstate(all="ignore"):
        law = Foreign(source)
    if not np.allclose(np.frombuffer(law._probe), np.frombuffer(probe), rtol=1e-9, atol=0):
        raise ModelError(f"{law!r} is another law after pickling; use a named law with its parameters")
    return law


def _slope(log_survival: Callable[[Array], Array], t: Array) -> Array:
    return derivative(lambda at: (-log_survival(at), np.zeros_like(at)), t)[0]
