"""Our own law for each family that another library has, from its parameters."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from standby.base.errors import ModelError
from standby.distributions.distribution import Distribution, made
from standby.distributions.empirical import Fixed, Tabulated
from standby.distributions.foreign.methods import NEGLIGIBLE, note_cut, refuse_chance_at_zero
from standby.distributions.laws import (
    Exponential,
    Gamma,
    GeneralizedGamma,
    LogLogistic,
    LogNormal,
    Normal,
    Rayleigh,
    Uniform,
    Weibull,
)
from standby.distributions.named import fitted_arguments, is_covariance

Maker = Callable[..., Distribution]
Adopter = Callable[[Any], Distribution]


def _weibull(scale: float, shape: float) -> Distribution:
    return Weibull(scale=scale, shape=shape)


def _log_logistic(scale: float, shape: float) -> Distribution:
    return LogLogistic(scale=scale, shape=shape)


def _log_normal(mu: float, sigma: float) -> Distribution:
    return LogNormal(median=math.exp(mu), sigma=sigma)


def _normal(mean: float, sd: float) -> Distribution:
    return Normal(mean=mean, sd=sd)


def _gamma(shape: float, scale: float) -> Distribution:
    return Gamma(shape=shape, scale=scale)


def _stacy(a: float, c: float, scale: float) -> Distribution:
    q = math.copysign(a**-0.5, c)
    return GeneralizedGamma(mu=math.log(scale) + math.log(a) / c, sigma=q / c, q=q)


# Each takes the family's shapes and then its scale.
_SCIPY: dict[str, Maker] = {
    "expon": lambda scale: Exponential(mean=scale),
    "weibull_min": lambda c, scale: _weibull(scale, c),
    "gamma": _gamma,
    "erlang": _gamma,
    "chi2": lambda df, scale: _gamma(df / 2, 2 * scale),
    "lognorm": lambda s, scale: LogNormal(median=scale, sigma=s),
    "gibrat": lambda scale: LogNormal(median=scale, sigma=1),
    "rayleigh": lambda scale: Rayleigh(scale=scale),
    "fisk": lambda c, scale: _log_logistic(scale, c),
    "gengamma": _stacy,
    "invgamma": lambda a, scale: _stacy(a, -1, scale),
    "invweibull": lambda c, scale: _stacy(1, -c, scale),
    "norm": lambda scale: _normal(0, scale),
    "uniform": lambda scale: Uniform(low=0, high=scale),
}
_SCIPY_CLASSES = {"weibull": "weibull_min", "exponential": "expon", "lognormal": "lognorm", "chisquared": "chi2"}
_SURPYVAL: dict[str, Maker] = {
    "Exponential": lambda rate: Exponential(rate=rate),
    "Weibull": _weibull,
    "Gamma": lambda shape, rate: _gamma(shape, 1 / rate),
    "LogNormal": _log_normal,
    "Galton": _log_normal,
    "Normal": _normal,
    "Gauss": _normal,
    "LogLogistic": _log_logistic,
    "Rayleigh": lambda sigma: Rayleigh(scale=sigma),
    "Uniform": lambda low, high: Uniform(low=low, high=high),
    "GeneralizedGamma": lambda mu, sigma, q: GeneralizedGamma(mu=mu, sigma=sigma, q=q),
    "ExactEventTime": lambda time: Fixed(duration=time),
}
_LIFELINES: dict[str, Maker] = {
    "ExponentialFitter": lambda mean: Exponential(mean=mean),
    "WeibullFitter": _weibull,
    "LogNormalFitter": _log_normal,
    "LogLogisticFitter": _log_logistic,
    "GeneralizedGammaFitter": lambda mu, log_sigma, q: GeneralizedGamma(mu=mu, sigma=math.exp(log_sigma), q=q),
}
# With the names of the parameters.
_RELIABILITY: dict[str, tuple[Maker, tuple[str, ...]]] = {
    "Exponential_Distribution": (lambda rate: Exponential(rate=rate), ("Lambda",)),
    "Weibull_Distribution": (_weibull, ("alpha", "beta")),
    "Gamma_Distribution": (lambda scale, shape: _gamma(shape, scale), ("alpha", "beta")),
    "Lognormal_Distribution": (_log_normal, ("mu", "sigma")),
    "Loglogistic_Distribution": (_log_logistic, ("alpha", "beta")),
    "Normal_Distribution": (_normal, ("mu", "sigma")),
}


def own_law(source: Any, adopt: Adopter) -> Distribution | None:
    """None if we have no such family, or ours does not take the parameters. `adopt` takes a law within it."""
    reader = _READERS.get(type(source).__module__.partition(".")[0])
    if (chance := getattr(source, "f0", None) or getattr(source, "ZI", None) or 0) > NEGLIGIBLE:
        refuse_chance_at_zero(source, chance)
    try:
        return reader(source, adopt) if reader else None
    except (ModelError, ArithmeticError, AttributeError, KeyError, TypeError, ValueError):
        return None


def _scipy(source: Any, adopt: Adopter) -> Distribution | None:
    if hasattr(source, "logsf"):
        shapes, location, scale = source.dist._parse_args(*source.args, **source.kwds)
        return _moved(source, _SCIPY[source.dist.name](*map(float, (*shapes, scale))), float(location))
    if type(source).__name__ == "Mixture":
        # A member's mass below zero would change the weights.
        if source.cdf(0.0) > NEGLIGIBLE:
            return None
        return made("mixture", laws=[adopt(law) for law in source.components], weights=source.weights)
    base, location, scale = source, 0.0, 1.0
    if type(source).__name__ == "ShiftedScaledDistribution":
        base, location, scale = source._dist, float(source.loc), float(source.scale)
    name, shapes = str(base).partition("(")[0].lower(), [float(value) for value in base._parameters.values()]
    if name in ("normal", "standardnormal", "uniform") and len(shapes) != 1:
        start, second = shapes or (0.0, 1.0)
        location, scale = location + scale * start, scale * (second - start if name == "uniform" else second)
        name, shapes = "uniform" if name == "uniform" else "norm", []
    return _moved(source, _SCIPY[_SCIPY_CLASSES.get(name, name)](*shapes, scale), location)


def _surpyval(source: Any, _: Adopter) -> Distribution | None:
    make = _SURPYVAL[source.dist.name]
    if hasattr(source, "w"):
        laws = [make(*row) for row in source.params]
        is_cut = source.ff(np.zeros(1))[0] > NEGLIGIBLE
        return None if is_cut else made("mixture", laws=laws, weights=source.w)
    law = _fitted(make, source.params, getattr(source, "hess_inv", None))
    return _with_survivors(_moved(source, law, float(source.gamma or 0)), float(source.lfp_p))


def _lifelines(source: Any, _: Adopter) -> Distribution | None:
    name, fitted = type(source).__name__, source._fitted_parameters_
    if name == "PiecewiseExponentialFitter":
        times = np.r_[source.breakpoints, source.breakpoints[-1] + fitted[-1]]
        return Tabulated(times=times, reliabilities=np.exp(-np.cumsum(np.diff(times, prepend=0) / fitted)))
    covariance = np.asarray(source.variance_matrix_)
    if name == "MixtureCureFitter":
        law = _fitted(_LIFELINES[type(source._base_fitter).__name__], fitted[1:], covariance[1:, 1:])
        return _with_survivors(law, 1 - fitted[0])
    return _fitted(_LIFELINES[name], fitted, covariance)


def _reliability(source: Any, adopt: Adopter) -> Distribution | None:
    match type(source).__name__:
        case "Mixture_Model":
            if source.CDF(xvals=np.zeros(1), show_plot=False) > NEGLIGIBLE:
                return None
            return made("mixture", laws=[adopt(law) for law in source.distributions], weights=source.proportions)
        case "Competing_Risks_Model":
            return made("competing_risks", laws=[adopt(law) for law in source.distributions])
        case "DSZI_Model":
            return _with_survivors(adopt(source._DSZI_Model__base_distribution), source.DS)
    make, names = _RELIABILITY[type(source).__name__]
    errors = [getattr(source, f"{name}_SE", None) for name in names]
    covariance = None
    if None not in errors:
        covariance = np.diag(np.square(np.array(errors, dtype=float)))
        covariance += (1 - np.eye(len(names))) * (getattr(source, "_".join(("Cov", *names)), None) or 0.0)
    law = _fitted(make, [getattr(source, name) for name in names], covariance)
    return _moved(source, law, float(getattr(source, "gamma", 0)))


_READERS = {"scipy": _scipy, "surpyval": _surpyval, "lifelines": _lifelines, "reliability": _reliability}


def _fitted(make: Maker, parameters: Sequence[float], covariance: Any) -> Distribution:
    """The law, with the covariance carried over to our own arguments by the delta method."""
    given = np.array(parameters, dtype=float)
    law: Any = make(*given)
    if np.shape(covariance) != (given.size,) * 2 or not hasattr(law, "covariance"):
        return make(*given)
    fields = {field.alias: field.name for field in attrs.fields(type(law))}

    def ours(theirs: Any) -> Any:
        return np.array([getattr(make(*theirs), fields[name]) for name in fitted_arguments(law)])

    steps = np.diag(1e-6 * np.where(given == 0, 1, np.abs(given)))
    slopes = np.array([(ours(given + step) - ours(given - step)) / (2 * step.sum()) for step in steps]).T
    matrix = slopes @ np.asarray(covariance, dtype=float) @ slopes.T
    rows = tuple(map(tuple, ((matrix + matrix.T) / 2).tolist()))
    kept: Distribution = attrs.evolve(law, covariance=rows if is_covariance(rows, given.size) else None)
    return kept


def _moved(source: Any, law: Any, location: float) -> Distribution | None:
    if isinstance(law, Normal):
        moved = attrs.evolve(law, mean=law.loc + location)
        note_cut(source, math.erfc(moved.loc / moved.sd / math.sqrt(2)) / 2)
        return moved
    if isinstance(law, Uniform):
        note_cut(source, law.cdf(-location))
        return Uniform(low=max(law.low + location, 0), high=law.high + location)
    if location < 0:
        note_cut(source, law.cdf(-location))
        law = law.after(-location)
    elif location > 0:
        law = attrs.evolve(law, location=location) if hasattr(law, "location") else None
    return law if isinstance(law, Distribution) else None


def _with_survivors(law: Distribution | None, failing: float) -> Distribution | None:
    if law is None or failing == 1:
        return law
    return made("mixture", laws=[law, Exponential(rate=0)], weights=[failing, 1 - failing])
