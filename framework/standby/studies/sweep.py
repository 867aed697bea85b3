"""What if: a model solved on a grid of parameters."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from typing import Any

from standby.base import checks
from standby.base.errors import ModelError, ModelWarning, Unsupported, warn
from standby.solving.estimate import Estimate
from standby.solving.solve import as_metrics, as_system
from standby.solving.solver import Metric, Solver
from standby.studies.asking import Asker, caution
from standby.studies.editing import Parts
from standby.studies.parameters import ties, values_of, with_values
from standby.studies.study import Study, study
from standby.systems.slips import warn_of_slips
from standby.systems.system import System

_MOST_POINTS = 100_000


def sweep(
    system: System,
    values: Mapping[str, Iterable[Any]],
    metrics: Metric | Iterable[Metric],
    *,
    executor: Executor | None = None,
    solver: str | Solver = "auto",
    **options: Any,
) -> Study:
    """The metrics at every combination of `values`, which maps parameters' names to lists. A row for each figure.

    `executor` is a pool of threads or processes. Simulations use the same random numbers at every point.
    """
    parts, asked, asker = Parts(as_system(system)), as_metrics(metrics), Asker.of(system, solver, options)
    if not asked:
        raise ModelError("a sweep needs at least one metric")
    points = _grid(parts, values)
    # Every model is built first, so that a wrong value is found before any time is spent.
    models = [with_values(parts, point) for point in points]
    # A value may be one that can have no effect, though the model's own was not.
    for model in (models[0], models[-1]):
        warn_of_slips(model)
    outcomes = asker.all(models, asked, executor)
    for column in zip(*outcomes, strict=True):
        if all(isinstance(answer, Unsupported) for answer in column):
            raise column[0]
    rows: list[dict[str, Any]] = []
    notes = ties(parts, values)
    for point, answers in zip(points, outcomes, strict=True):
        cells = {name: _cell(value) for name, value in point.items()}
        for metric, answer in zip(asked, answers, strict=True):
            if isinstance(answer, Unsupported):
                where = ", ".join(f"{name} = {value}" for name, value in cells.items())
                caution(notes, f"No answer with {where}: {str(answer).rstrip('.')}")
                answer = Estimate(math.nan, math.inf, metric=type(metric).__name__)
            rows += [{**cells, **row} for row in answer._records()[1]]
    for name in _idle(points, outcomes):
        warn(f"{name} has no effect on any of the figures", ModelWarning)
    return study(rows, [*notes, *asker.notes(rows)])


def _grid(parts: Parts, values: object) -> list[dict[str, Any]]:
    if not isinstance(values, Mapping) or not values:
        raise ModelError(f'values must be a dict such as {{"pump.life.scale": [1, 2]}}, not {checks.brief(values)}')
    lists = {name: checks.listed(given) for name, given in values.items()}
    for name, listed in lists.items():
        values_of(parts, name)
        if not isinstance(listed, tuple) or not listed:
            raise ModelError(f"{name} needs a list of one or more values, not {checks.brief(values[name])}")
    if (size := math.prod(map(len, lists.values()))) > _MOST_POINTS:
        raise ModelError(f"a sweep can have up to {_MOST_POINTS:,} points, not {size:,}")
    return [dict(zip(lists, point, strict=True)) for point in itertools.product(*lists.values())]


def _idle(points: list[dict[str, Any]], outcomes: list[list[Estimate | Unsupported]]) -> Iterator[str]:
    """The parameters whose values all give the same figures, to the last digit."""
    figures = [
        tuple(figure[:3] for answer in answers if isinstance(answer, Estimate) for figure in answer.figures())
        for answers in outcomes
    ]
    for name in points[0]:
        others = [tuple(_cell(value) for other, value in point.items() if other != name) for point in points]
        is_varied = len({_cell(point[name]) for point in points}) > 1
        if is_varied and len(set(zip(others, figures, strict=True))) == len(set(others)):
            yield name


def _cell(value: Any) -> Any:
    return value if isinstance(value, int | float | str) else repr(value)
