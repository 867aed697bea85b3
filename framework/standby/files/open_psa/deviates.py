"""Random deviates: each one's mean, and its law as a model file would write it."""

import itertools
import math
import operator
from collections.abc import Callable
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

Law = dict[str, Any]
# The log-odds of the quantiles in a beta law's table. Between them it is true to about a thousandth.
_ODDS = np.linspace(-12, 12, 241)
_LENGTHS = ("low", "high", "mean", "sd", "median", "scale", "times")


class Deviate(NamedTuple):
    mean: Callable[..., float]
    law: Callable[..., Law]


def _log_normal(*given: float) -> Law:
    """By its mean, its error factor and that factor's level, or else by the mean and the spread of its logarithm."""
    if len(given) == 2:
        return {"law": "lognormal", "median": math.exp(given[0]), "sigma": given[1]}
    mean, factor, level = given
    sigma = math.log(factor) / NormalDist().inv_cdf(level)
    return {"law": "lognormal", "median": mean * math.exp(-sigma * sigma / 2), "sigma": sigma}


def _log_normal_mean(*given: float) -> float:
    law = _log_normal(*given)
    return float(law["median"] * math.exp(law["sigma"] ** 2 / 2))


def _beta(a: float, b: float) -> Law:
    from scipy.special import betainccinv, expit

    above = np.r_[expit(-_ODDS), 0.0]
    values, first = np.unique(betainccinv(a, b, above), return_index=True)
    return {
        "law": "tabulated",
        "times": values[values > 0].tolist(),
        "reliabilities": above[first][values > 0].tolist(),
    }


def _bins(low: float, *rest: float) -> list[tuple[float, float, float]]:
    """A histogram's lower end is followed by each bin's upper end and weight."""
    weights = rest[1::2]
    spans = zip(itertools.pairwise((low, *rest[::2])), weights, strict=True)
    return [(start, end, weight / sum(weights)) for (start, end), weight in spans if weight]


def _uniform(low: float, high: float) -> Law:
    return {"law": "uniform", "low": low, "high": high}


def _histogram(*given: float) -> Law:
    bins = _bins(*given)
    return {"law": "mixture", "laws": [_uniform(*each[:2]) for each in bins], "weights": [each[2] for each in bins]}


def _histogram_mean(*given: float) -> float:
    if not (bins := _bins(*given)) or any(end <= start or weight < 0 for start, end, weight in bins):
        raise ValueError("its bins must rise, and have weights of zero or more")
    return sum((start + end) / 2 * weight for start, end, weight in bins)


def scaled(law: Law, factor: float) -> Law:
    def changed(key: str, value: Any) -> Any:
        if isinstance(value, list):
            return [changed(key, each) for each in value]
        return scaled(value, factor) if key == "laws" else value * factor if key in _LENGTHS else value

    return {key: changed(key, value) for key, value in law.items()}


DEVIATES = {
    "uniform-deviate": Deviate(lambda low, high: (low + high) / 2, _uniform),
    "normal-deviate": Deviate(lambda mean, _: mean, lambda mean, sd: {"law": "normal", "mean": mean, "sd": sd}),
    "lognormal-deviate": Deviate(_log_normal_mean, _log_normal),
    "gamma-deviate": Deviate(operator.mul, lambda shape, scale: {"law": "gamma", "shape": shape, "scale": scale}),
    "beta-deviate": Deviate(lambda a, b: a / (a + b), _beta),
    "histogram": Deviate(_histogram_mean, _histogram),
}
