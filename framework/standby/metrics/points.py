"""Metrics that are asked at one point or at many."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from standby.base import checks
from standby.base.arrays import Array
from standby.solving.estimate import Estimate
from standby.solving.faults import an_estimate
from standby.solving.solution import Solution
from standby.solving.solver import Metric


def frozen_points(points: Any) -> Any:
    if isinstance(points, np.ndarray):
        return tuple(points.tolist()) if points.ndim else points.item()
    return checks.plain(checks.listed(points))


def each(expectation: str, holds: Callable[[float], bool]) -> checks.Validator:
    def is_valid(point: Any) -> bool:
        return checks.is_number(point) and holds(point)

    single = checks.must(f"{expectation}, or a list of such", is_valid)

    def validate(owner: Any, field: "attrs.Attribute[Any]", points: Any) -> None:
        for point in points if isinstance(points, tuple) and points else (points,):
            if not (type(point) is float and point < math.inf and holds(point)):
                single(owner, field, point)

    return validate


def at_points(points: float | tuple[float, ...], ask: Callable[[Array], Estimate]) -> Estimate:
    """Floats for one point, and arrays for a list."""
    grid = np.array(points, dtype=float, ndmin=1)
    estimate = an_estimate(ask(grid), "a list of points").map(
        lambda held: np.array(np.broadcast_to(held, grid.shape), dtype=float)
    )
    if not isinstance(points, tuple):
        estimate = estimate.map(lambda held: float(held[0]))
    return attrs.evolve(estimate, at=tuple(grid.tolist()))


@attrs.frozen
class TimeMetric(Metric):
    """A metric at a time `t` or at a list of times. A subclass writes `at`, for a flat array of times."""

    t: float | tuple[float, ...] = attrs.field(
        converter=frozen_points, validator=each("a finite time, zero or more", lambda time: time >= 0)
    )

    @abstractmethod
    def at(self, solution: Solution, times: Array) -> Estimate: ...

    def evaluate(self, solution: Solution) -> Estimate:
        return at_points(self.t, lambda times: self.at(solution, times))
