"""Laws from other libraries. They are known by their methods, so that none of the libraries is a dependency."""

import copy
import warnings
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from standby.base.arrays import Array
from standby.base.errors import ModelError, ModelWarning, warn
from standby.distributions.distribution import Distribution, exact, of_time
from standby.distributions.special import log_survival_from
from standby.numerics.derivative import derivative

_Function = Callable[[Array], Any]
_PROBE = np.r_[0.0, np.logspace(-9, 12, 85)]
_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(24)
_NEGLIGIBLE = 1e-9


class _Methods(NamedTuple):
    log_survival: _Function
    # The chance of failure, where the library gives it with its own digits.
    failed: _Function | None = None
    log_density: _Function | None = None
    jumps: bool = False


def is_foreign(law: Any) -> bool:
    """Whether it looks like a law of SciPy, surpyval, lifelines or reliability, or like a fit that holds one."""
    marks = ("logsf", "logccdf", "Hf", "CHF", "survival_function_at_times")
    holds_one = hasattr(getattr(law, "distribution", None), "CHF")
    return not isinstance(law, Distribution | type) and (holds_one or any(hasattr(law, mark) for mark in marks))


def _methods(law: Any) -> _Methods:
    kinds = " ".join(cls.__name__ for cls in type(law).__mro__).lower()
    jumps = any(word in kinds for word in ("discrete", "nonparametric", "nelsonaalen"))
    if hasattr(law, "survival_function_at_times"):
        return _lifelines(law, jumps)
    if hasattr(law, "Hf"):
        return _Methods(lambda t: -law.Hf(t), law.ff, None, jumps or getattr(law, "discrete", False) is True)
    if hasattr(law, "CHF"):
        return _reliability(law)
    if hasattr(law, "logccdf"):
        # Its own log may be a numerical integral, a thousand times slower.
        return _Methods(lambda t: np.log(law.ccdf(t)), law.cdf, None if jumps else law.logpdf, jumps)
    if hasattr(law, "logsf"):
        if hasattr(law, "freeze") and not any(word in kinds for word in ("histogram", "sample")):
            raise ModelError(f"scipy.stats.{law.name} is a family of laws; call it with its parameters")
        return _Methods(law.logsf, getattr(law, "cdf", None), None if jumps else getattr(law, "logpdf", None), jumps)
    return _methods(law.distribution)


def _lifelines(fitter: Any, jumps: bool) -> _Methods:
    try:
        fitter.cumulative_hazard_at_times(np.ones(1))
    except NotImplementedError:
        return _Methods(lambda t: np.log(fitter.survival_function_at_times(t).to_numpy()), jumps=jumps)
    # Its formulas keep times above a tiny floor, so they miss the zero at zero.
    return _Methods(lambda t: -fitter.cumulative_hazard_at_times(t).to_numpy() * (jumps or t > 0), jumps=jumps)


def _reliability(law: Any) -> _Methods:
    from scipy import stats

    # These three take the log of a survival that underflows, and SciPy has the same laws.
    match type(law).__name__:
        case "Gamma_Distribution":
            return _methods(stats.gamma(law.beta, law.gamma, law.alpha))
        case "Normal_Distribution":
            return _methods(stats.norm(law.mu, law.sigma))
        case "Lognormal_Distribution":
            return _methods(stats.lognorm(law.sigma, law.gamma, np.exp(law.mu)))
    # Unless told otherwise, each of its methods opens a figure.
    return _Methods(lambda t: -law.CHF(xvals=t, show_plot=False), lambda t: law.CDF(xvals=t, show_plot=False))


def _values(function: _Function, t: Array) -> Array:
    if not t.size:
        return np.empty_like(t)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        return np.array(function(t.ravel()), dtype=float).reshape(t.shape)


class Foreign(Distribution):
    """Another library's law as it was when it was given. Any mass below zero is cut off, as in `Normal`."""

    def __init__(self, source: Any) -> None:
        # A fitter can be fitted again, and the model must not change with it. SciPy's new laws cannot, and a
        # copy of its Normal turns into the standard one.
        self._origin, self._source = source, source if hasattr(source, "logccdf") else copy.deepcopy(source)
        try:
            self._methods = _methods(self._source)
            self._at_zero = float(self._uncut(np.zeros(1))[0])
            self._probe = self.logsf(_PROBE).tobytes()
        except ModelError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise ModelError(f"{self!r} cannot be evaluated; has it been fitted? It raised {cause}") from None
        self._check_ends()

    def _check_ends(self) -> None:
        early = -np.expm1(self._at_zero)
        if not early < 1:
            raise ModelError(f"{self!r} gives no chance to a positive life; check its parameters")
        if early > _NEGLIGIBLE:
            try:
                below = -np.expm1(self._uncut(np.array([-1e-300]))[0])
            except Exception:
                below = 0.0
            if not below >= early * (1 - 1e-6):
                raise ModelError(f"{self!r} fails at time zero with the chance {early:.3g}, and a part must start up")
            warn(f"{self!r} has {early:.3g} of its mass below zero, which is cut off", ModelWarning)
        if self.has_jumps and (left := self.sf(np.inf)) > 0:
            warn(f"{self!r} ends at the reliability {left:.3g}, so a part with it may never fail", ModelWarning)

    def _uncut(self, t: Array) -> Array:
        log_survival, failed, log_density, _ = self._methods
        logs = _values(log_survival, t)
        if failed and (early := logs > -0.5).any():
            logs[early] = np.log1p(-_values(failed, t[early]))
        if log_density and (lost := ~(logs > -600)).any():
            logs[lost] = self._far_tail(log_density, t[lost], logs[lost])
        # A formula may overflow to NaN long after the last failure.
        return np.where(np.isnan(logs) & (t > 1e30), -np.inf, logs)

    @staticmethod
    def _far_tail(log_density: _Function, t: Array, given: Array) -> Array:
        """Where a library's survival underflows, Gauss-Laguerre integrates its density, which does not."""
        with np.errstate(all="ignore"):
            here = _values(log_density, t)
            rate = (here - _values(log_density, t * (1 + 1e-6))) / (t * 1e-6)
            later = _values(log_density, t[:, None] + _NODES / rate[:, None])
            found = here - np.log(rate) + np.log(np.exp(np.minimum(later - here[:, None] + _NODES, 50)) @ _WEIGHTS)
        is_sound = (given > -690) | ((given < -746) & (given > -np.inf))
        return np.where(is_sound | ~(found < -600), np.where(np.isfinite(here) & (here < -1e12), here, given), found)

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
        rates = np.exp(_values(self._methods.log_density, t) - logs)
        # Far out, that difference of two large logs has lost its digits.
        if (far := logs < -1e3).any():
            rates[far] = np.where(np.isinf(logs[far]), np.inf, _slope(self._uncut, t[far]))
        return np.asarray(rates)

    @property
    def has_exact_hazard(self) -> bool:
        return self._methods.log_density is not None

    @property
    def has_jumps(self) -> bool:
        return self._methods.jumps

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
        source = self._source
        family = getattr(getattr(source, "dist", None), "name", None) or type(source).__name__
        library = type(source).__module__.partition(".")[0]
        return f"{library}'s {source if hasattr(source, 'logccdf') else family}"


def _unpickled(source: Any, probe: bytes) -> Foreign:
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        law = Foreign(source)
    if not np.allclose(np.frombuffer(law._probe), np.frombuffer(probe), rtol=1e-9, atol=0):
        raise ModelError(f"{law!r} is another law after pickling; use a named law with its parameters")
    return law


def _slope(log_survival: Callable[[Array], Array], t: Array) -> Array:
    return derivative(lambda at: (-log_survival(at), np.zeros_like(at)), t)[0]
