"""A metric as a weighted sum of the chance of being down at some times, which are its nodes.

At any one time that chance is linear in each independent module's. So such a metric can be had for a changed plant by
solving only the module that has changed.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from standby.base.arrays import EPSILON, Array
from standby.base.errors import Unsupported
from standby.distributions.distribution import exact
from standby.metrics.availability import Availability, MeanAvailability, MeanUnavailability, Unavailability
from standby.metrics.life import MTTF, DesignLife, Reliability, Unreliability
from standby.metrics.points import TimeMetric
from standby.numerics.timetable import Timetable
from standby.solving.estimate import Estimate
from standby.solving.solution import Solution
from standby.solving.solver import Metric
from standby.studies.bounded import Bounded
from standby.studies.editing import tests_in
from standby.systems.system import System

# Two Gauss rules on each panel. The first gives the sum, and its difference from the second bounds its error.
_ORDERS = (11, 8)
# The repairs that a test starts end within hours, so the panels after one widen from this share of the gap to the next.
_AFTER_A_TEST = np.r_[0.0, 4.0 ** np.arange(-6, 0)]
# The reliabilities at the edges of the panels under a life's curve. What lies past the last is far below any tolerance.
_LIFE_LEVELS = (0.999, 0.9, 0.5, 0.1, 1e-3, 1e-6, 1e-10, 1e-16)
# Every module keeps its chances at every node, and this many take some hundreds of megabytes.
_MOST_CHANCES = 2_000_000


@attrs.frozen(eq=False)
class Nodes:
    """What each module is asked, and how the answers add up. With no weights, each node is a figure of the metric."""

    up: Metric
    down: Metric
    # A row for each of the two rules.
    weights: Array | None = None

    def figures(self, curve: Bounded) -> list[Bounded]:
        values, errors = np.broadcast_arrays(np.atleast_1d(curve.value), curve.error)
        if self.weights is None:
            return list(map(Bounded.checked, values.tolist(), errors.tolist()))
        values, errors = (np.broadcast_to(each, self.weights.shape[1]) for each in (values, errors))
        value, check = self.weights @ values
        noise = self.weights[0] @ (errors + math.sqrt(values.size) * EPSILON * np.abs(values))
        return [Bounded.checked(float(value), float(noise + abs(value - check)))]


@attrs.frozen
class _Settled(TimeMetric):
    """The curve that the availability, or the unavailability, tends to. It repeats with the tests."""

    past_failure = True
    is_down: bool

    def at(self, solution: Solution, times: Array) -> Estimate:
        settled = solution.settled()
        return settled.unavailability(times) if self.is_down else settled.availability(times)


def nodes_of(metric: Metric, modules: tuple[System, ...], ask_whole: Callable[[Metric], Estimate]) -> Nodes:
    """Raises `Unsupported` if the metric is no such sum, or would need too many nodes."""
    kind = type(metric)
    time: Any = getattr(metric, "t", None)
    if kind in (Reliability, Unreliability):
        return Nodes(Reliability(time), Unreliability(time))
    if kind is MTTF:
        times, weights = _gauss(_life_edges(ask_whole(DesignLife(_LIFE_LEVELS)).value), len(modules))
        return Nodes(Reliability(times), Unreliability(times), weights)
    tested = list(filter(None, map(tests_in, modules)))
    tests = sorted({(exact(test.start), exact(test.interval)) for own in tested for test in own})
    if kind in (Availability, Unavailability):
        # Tests keep modules in step, so the long-run averages of two such modules do not multiply.
        if time is not None or len(tested) < 2:
            return Nodes(Availability(time), Unavailability(time))
        (start, end), *others = Timetable(tests).windows()
        if not others:
            times, weights = _gauss(_edges_between_tests(tests, float(start), float(end)), len(modules))
            return Nodes(_Settled(times, False), _Settled(times, True), weights / float(end - start))
    if kind in (MeanAvailability, MeanUnavailability) and np.size(time) == 1 and (end := np.ravel(time)[0]):
        times, weights = _gauss(_edges_between_tests(tests, 0.0, float(end)), len(modules))
        return Nodes(Availability(times), Unavailability(times), weights / end)
    raise Unsupported("the metric is not a short sum over time")


def _life_edges(lives: Array) -> Array:
    if not (np.isfinite(lives).all() and lives[0] > 0):
        raise Unsupported("the system may be down at the start, or never fail")
    doublings = math.ceil(math.log2(lives[-1] / lives[0]))
    # A curve that starts as a power of time needs panels that narrow towards zero.
    early = lives[0] * 4.0 ** np.arange(-4, 0)
    return np.unique(np.r_[0.0, early, lives, np.geomspace(lives[0], lives[-1], doublings + 1)])


def _edges_between_tests(tests: list[tuple[Fraction, Fraction]], start: float, end: float) -> Array:
    marks = np.r_[start, Timetable(tests).times(start, end) if tests else [], end]
    # With no test there is one long gap, in which the curve settles just as early.
    shares = _AFTER_A_TEST if tests else np.r_[0.0, 2.0 ** np.arange(-24, 0)]
    return np.append(marks[:-1, None] + np.diff(marks)[:, None] * shares, end)


def _gauss(edges: Array, modules: int) -> tuple[tuple[float, ...], Array]:
    if (edges.size - 1) * sum(_ORDERS) * modules > _MOST_CHANCES:
        raise Unsupported("the metric needs too many nodes")
    from scipy.linalg import block_diag

    halves = np.diff(edges)[:, None] / 2
    rules = [np.polynomial.legendre.leggauss(order) for order in _ORDERS]
    times = np.concatenate([(edges[:-1, None] + halves * (1 + points)).ravel() for points, _ in rules])
    return tuple(times.tolist()), block_diag(*((halves * weights).ravel() for _, weights in rules))
