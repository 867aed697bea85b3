"""Carrying the uncertainty of parameters to a metric."""

import importlib
import math
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import attrs
import numpy as np

from standby.base import checks
from standby.base.arrays import Array
from standby.base.digits import to_few_digits
from standby.base.errors import ModelError, Unsupported
from standby.base.export import jsonable
from standby.files.analysis import Analysis, analysis_of
from standby.solving.estimate import Estimate
from standby.solving.solve import as_system
from standby.solving.solver import Metric, Solver
from standby.studies import parameters as named
from standby.studies.asking import Asker, caution, one_figure, single, solvers_of
from standby.studies.draws import drawn_models, sources_of
from standby.studies.editing import Parts
from standby.studies.study import Study, by_size
from standby.systems.features import laws_in
from standby.systems.slips import warn_of_slips
from standby.systems.system import System

_LEAST_DRAWS, _MOST_DRAWS = 16, 1 << 17
# A fit of the shares needs about so many draws for each of its terms, and says nothing with fewer than the least.
_DRAWS_PER_TERM, _LEAST_PER_TERM = 10, 3
_HIGHEST_DEGREE, _TAIL_RATES = 4, (-2, 2, 4)
# The share of the 90% interval past which the solver's own error is worth a warning.
_NOISY = 0.1
# The mean is off by up to about the part that its most extreme draw has in it.
_ONE_DRAW = 0.1
# The interval does not rest on such draws, so a report, which shows only that, leaves this warning out.
LONG_TAIL = "The mean and the shares rest on a few extreme draws, and need more draws than the interval does"


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Uncertainty(Study):
    """What `uncertainty` returns: a table of the share of the spread that each parameter causes, and the draws."""

    # The metric with every parameter at its own value, and at each draw.
    point: Estimate
    values: Array

    @property
    def mean(self) -> float:
        """That of the draws."""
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

    A law may be {"error_factor": 3}, around each part's own value. A fitted law brings its own covariance. With no
    `laws`, those of the model's file are used. Names that are joined by " & " share one draw too.
    """
    from scipy.stats import qmc

    parts, metric = Parts(as_system(system)), single(metric)
    if not (checks.is_count(draws := checks.whole(draws)) and _LEAST_DRAWS <= draws <= _MOST_DRAWS):
        limits = f"from {_LEAST_DRAWS} to {_MOST_DRAWS:,}"
        raise ModelError(f"draws must be a whole number {limits}, not {checks.brief(draws)}")
    if not (seed is None or (type(seed := checks.whole(seed)) is int and seed >= 0)):
        raise ModelError(f"seed must be a whole number, zero or more, not {checks.brief(seed)}")
    laws = analysis_of(system).uncertain_laws() if laws is None else laws
    if not (sources := sources_of(parts, laws)):
        raise ModelError("nothing is uncertain: give laws or error factors for some parameters, or use a fitted law")
    asker = Asker.of(system, solver, options)
    if seed is not None and "seed" in asker.options:
        asker = attrs.evolve(asker, options={**asker.options, "seed": seed})
    figure = one_figure(point := asker.one(system, metric))
    ends = np.cumsum([len(source.slots) for source in sources])
    sample = qmc.Sobol(int(ends[-1]), rng=seed).random_base2(math.ceil(math.log2(draws)))[:draws] + 2.0**-32
    shares = np.split(sample, ends[:-1], axis=1)
    models = drawn_models(system, sources, shares)
    warn_of_slips(models[0])
    estimates = [answer for (answer,) in asker.every(models, [metric], executor)]
    values, errors = np.array([one_figure(estimate)[2:] for estimate in estimates]).T
    if np.isnan(values).any():
        raise Unsupported("the metric has no value at some of the draws")
    used = solvers_of(estimate.solver for estimate in estimates)
    rows: list[dict[str, Any]] = [
        {"parameter": source.label, "share": share, "solver": used}
        for source, share in zip(sources, _explained(values, shares), strict=True)
    ]
    rows.sort(key=by_size("share"))
    low, high = _interval(values, 0.9)
    at_point, mean, *span = (to_few_digits(value) for value in (figure.value, values.mean(), low, high))
    notes = [
        f"{point.title(figure)} is {at_point} at the parameters' own values. Over {draws:,} draws its mean is {mean}, "
        f"and its 90% interval is {' to '.join(span)}.",
        "A share is that of the variance which the parameter explains alone.",
        *named.ties(parts, (name for label in laws for name in str(label).split(" & "))),
    ]
    if draws < _LEAST_PER_TERM * ends[-1]:
        notes.append(f"The shares of so many parameters need at least {_LEAST_PER_TERM * ends[-1]:,} draws.")
    if np.isfinite(values).all() and np.abs(values - values.mean()).max() > _ONE_DRAW * np.abs(values).sum():
        caution(notes, LONG_TAIL)
    if np.median(errors) > _NOISY * (high - low) > 0:
        caution(notes, "The solver's own error is a large part of this spread")
    return Uncertainty(tuple(rows[0]), rows, (*notes, *asker.notes(rows)), point=point, values=values)


def is_uncertain(system: System, analysis: Analysis) -> bool:
    return bool(analysis.uncertainty) or any(getattr(law, "covariance", None) for _, law in laws_in(system))


def _explained(values: Array, shares: list[Array]) -> list[float]:
    """First-order indices, from one additive fit of polynomials in each source's normal scores."""
    from scipy.special import ndtri

    per_term = values.size // sum(own.shape[1] for own in shares)
    if (values == values[0]).all():
        return [0.0] * len(shares)
    if len(shares) == 1:
        return [1.0]
    if not np.isfinite(values).all() or per_term < _LEAST_PER_TERM:
        return [math.nan] * len(shares)
    degree = int(np.clip(per_term // _DRAWS_PER_TERM, 1, _HIGHEST_DEGREE))
    # A power of a log-normal rate is exponential in its score, which no polynomial follows into the tail.
    rates = _TAIL_RATES if per_term >= _DRAWS_PER_TERM * (degree + len(_TAIL_RATES)) else ()
    scores = [ndtri(own) for own in shares]
    terms = [np.hstack([*(z ** (p + 1) for p in range(degree)), *(np.exp(r * z) for r in rates)]) for z in scores]
    terms = [(own - own.mean(axis=0)) / own.std(axis=0) for own in terms]
    scaled = (values - values.mean()) / np.ptp(values)
    weights = np.split(np.linalg.lstsq(np.hstack(terms), scaled)[0], np.cumsum([own.shape[1] for own in terms])[:-1])
    return [
        round(min(float((own @ fit).var() / scaled.var()), 1.0), 2) for own, fit in zip(terms, weights, strict=True)
    ]
