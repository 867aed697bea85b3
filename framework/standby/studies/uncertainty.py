"""Carrying the uncertainty of parameters to a metric."""

import functools
import importlib
import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import Any, NamedTuple

import attrs
import numpy as np

from standby.base import checks
from standby.base.arrays import Array
from standby.base.errors import ModelError, Unsupported, listing
from standby.base.export import jsonable
from standby.distributions.named import fitted_arguments
from standby.files.analysis import Analysis, analysis_of
from standby.solving.estimate import Estimate
from standby.solving.solve import as_system
from standby.solving.solver import Metric, Solver
from standby.studies import parameters as named
from standby.studies.asking import Asker, caution, single, solvers_of
from standby.studies.editing import Parts
from standby.studies.study import Study
from standby.systems.features import laws_in
from standby.systems.hashing import hashable
from standby.systems.system import System

_MOST_DRAWS = 1 << 17
# The arguments of laws that can be negative. The others are drawn in their logarithms.
_SIGNED = ("mean", "mu", "q")


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Uncertainty(Study):
    """What `uncertainty` returns: a table of the share of the spread that each parameter causes, and the draws."""

    # The metric with every parameter at its own value, and at each draw.
    point: Estimate
    values: Array

    @property
    def mean(self) -> float:
        return float(self.values.mean())

    @property
    def shares(self) -> dict[str, float]:
        return {row["parameter"]: row["share"] for row in self.rows}

    def interval(self, level: float = 0.9) -> tuple[float, float]:
        """The central range in which the metric lies with that chance."""
        if not (checks.is_number(level := checks.plain(level)) and 0 < level < 1):
            raise ModelError(f"level must be a number between 0 and 1, not {checks.brief(level)}")
        return _interval(self.values, level)

    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON."""
        own = {"mean": self.mean, "interval_90": list(self.interval())}
        return {**jsonable(own), "point": self.point.to_dict(), **Study.to_dict(self)}

    def plot(self, ax: Any = None) -> Any:
        """A histogram of the draws, as `standby.plot.uncertainty` draws it."""
        return importlib.import_module("standby.plot").uncertainty(self, ax=ax)


def _interval(values: Array, level: float) -> tuple[float, float]:
    low, high = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], method="inverted_cdf").tolist()
    return low, high


class _Source(NamedTuple):
    """What is drawn as one: from so many shares between 0 and 1, a column of values for each list of names."""

    label: str
    names: list[list[str]]
    drawn: Callable[[Array], Array]


def uncertainty(
    system: System,
    metric: Metric,
    laws: Mapping[str, Any] | None = None,
    *,
    draws: int = 1024,
    seed: int | None = None,
    executor: Executor | None = None,
    solver: str | Solver = "auto",
    **options: Any,
) -> Uncertainty:
    """The spread of the metric when `laws`, by parameters' names, give their uncertainty. Copies share one draw.

    A fitted law brings its own covariance. With no `laws`, those of the model's file are used. Names that are joined
    by " & " share one draw too.
    """
    from scipy.stats import qmc

    parts, metric = Parts(as_system(system)), single(metric)
    if not (checks.is_count(draws := checks.whole(draws)) and 16 <= draws <= _MOST_DRAWS):
        raise ModelError(f"draws must be a whole number from 16 to {_MOST_DRAWS:,}, not {checks.brief(draws)}")
    if not (sources := _sources(parts, stated_laws(system, analysis_of(system)) if laws is None else laws)):
        raise ModelError("nothing is uncertain: give laws for some parameters, or use a fitted law")
    asker = Asker.of(system, solver, options)
    if seed is not None and "seed" in asker.options:
        asker = attrs.evolve(asker, options={**asker.options, "seed": seed})
    point = asker.one(system, metric)
    if len(figures := list(point.figures())) != 1:
        raise ModelError(f"the metric must be one number, but it gives {len(figures)}")
    ends = np.cumsum([len(source.names) for source in sources])
    sample = qmc.Sobol(int(ends[-1]), rng=seed).random_base2(math.ceil(math.log2(draws)))[:draws] + 2.0**-32
    shares = np.split(sample, ends[:-1], axis=1)
    columns = {
        name: column.tolist()
        for source, own in zip(sources, shares, strict=True)
        for names, column in zip(source.names, source.drawn(own).T, strict=True)
        for name in names
    }
    models = [named.with_values(parts, {name: own[draw] for name, own in columns.items()}) for draw in range(draws)]
    estimates = []
    for (answer,) in asker.all(models, [metric], executor):
        if isinstance(answer, Unsupported):
            raise answer
        estimates.append(answer)
    values, errors = np.array([next(estimate.figures())[2:] for estimate in estimates]).T
    if np.isnan(values).any():
        raise Unsupported("the metric has no value at some of the draws")
    used = solvers_of(estimate.solver for estimate in estimates)
    rows: list[dict[str, Any]] = [
        {"parameter": s.label, "share": share, "solver": used}
        for s, share in zip(sources, _explained(values, shares), strict=True)
    ]
    rows.sort(key=lambda row: -row["share"])
    low, high = _interval(values, 0.9)
    notes = [
        f"{point.title(figures[0])} is {figures[0].value:.4g} at the parameters' own values. Over {draws:,} draws its "
        f"mean is {values.mean():.4g}, and it lies between {low:.4g} and {high:.4g} with the chance 0.9.",
        "A share is that of the variance which the parameter explains alone.",
    ]
    if np.median(errors) > 0.1 * (high - low) > 0:
        caution(notes, "The solver's own error is a large part of this spread")
    return Uncertainty(tuple(rows[0]), rows, (*notes, *asker.notes(rows)), point=point, values=values)


def stated_laws(system: System, analysis: Analysis) -> dict[str, Any]:
    parts = Parts(system)
    return analysis.uncertain_laws(lambda name: named.values_of(parts, name.split(" & ")[0])[0])


def is_uncertain(system: System, analysis: Analysis) -> bool:
    return bool(analysis.uncertainty) or any(getattr(law, "covariance", None) for _, law in laws_in(system))


def _sources(parts: Parts, laws: object) -> list[_Source]:
    if not isinstance(laws, Mapping):
        raise ModelError(f"laws must be a dict of parameters' names and distributions, not {checks.brief(laws)}")
    sources, taken = [], set()
    for label, law in laws.items():
        names = str(label).split(" & ")
        for name in names:
            if not checks.is_number(named.values_of(parts, name)[0]) or name.endswith((".size", ".count")):
                raise ModelError(f"{name} is not a continuous number; sweep it instead")
            found, path = named.locate(parts, name)
            taken |= {(part, path[:-1]) for part in found}
        if not callable(quantile := getattr(law, "ppf", None) or getattr(law, "icdf", None)):
            raise ModelError(f"{label} needs a distribution, such as LogNormal(...), not {checks.brief(law)}")
        sources.append(_Source(label, [names], quantile))
    # Parts that were given the same fit are as uncertain as that one fit.
    fits: dict[Any, tuple[Any, list[str]]] = {}
    for name, part in named.families(parts).items():
        for path, law in named.fitted_laws(part):
            if (part, path) not in taken:
                fits.setdefault((hashable(law), law.covariance), (law, []))[1].append(".".join((name, *path)))
    for law, places in fits.values():
        lists = [[f"{place}.{argument}" for place in places] for argument in fitted_arguments(law)]
        sources.append(_Source(listing(places), lists, functools.partial(_around_the_fit, law)))
    return sources


def _around_the_fit(law: Any, shares: Array) -> Array:
    """Normal in each argument, or in its logarithm if it must be positive, with the fit's covariance."""
    from scipy.special import ndtri

    given = checks.arguments(law)
    centre, is_signed = np.array([[given[name], name in _SIGNED] for name in fitted_arguments(law)], dtype=float).T
    units = np.where(is_signed, 1.0, centre)
    variances, directions = np.linalg.eigh(np.array(law.covariance) / np.outer(units, units))
    moves = ndtri(shares) * np.sqrt(np.maximum(variances, 0.0)) @ directions.T
    return np.asarray(np.where(is_signed, centre + moves, centre * np.exp(np.where(is_signed, 0.0, moves))))


def _explained(values: Array, shares: list[Array]) -> list[float]:
    """First-order indices, from one additive fit of polynomials in each source's normal scores."""
    from scipy.special import ndtri

    if not np.isfinite(values).all() or not np.ptp(values):
        return [math.nan if np.ptp(np.isfinite(values) * 1.0) else 0.0] * len(shares)
    degree = int(np.clip(values.size // (10 * sum(own.shape[1] for own in shares)), 1, 4))
    terms = [np.hstack([ndtri(own) ** power for power in range(1, degree + 1)]) for own in shares]
    terms = [own - own.mean(axis=0) for own in terms]
    scaled = (values - values.mean()) / np.ptp(values)
    weights = np.split(np.linalg.lstsq(np.hstack(terms), scaled)[0], np.cumsum([own.shape[1] for own in terms])[:-1])
    return [
        round(min(float((own @ fit).var() / scaled.var()), 1.0), 2) for own, fit in zip(terms, weights, strict=True)
    ]
