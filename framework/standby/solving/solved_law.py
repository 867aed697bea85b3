"""A solved system as a lifetime law."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from standby.base.arrays import Array
from standby.base.errors import printable
from standby.distributions.distribution import Distribution, elementwise, of_time
from standby.distributions.landmarks import Landmarks
from standby.solving import curves
from standby.solving.estimate import Estimate
from standby.solving.route import Route
from standby.solving.solution import Solution
from standby.systems.features import features
from standby.systems.system import System


@attrs.frozen(eq=False, repr=False)
class SolvedLaw(Distribution):
    """What `lifetime` returns. It is as accurate as its solver's tolerance, or warns."""

    system: System
    route: Route
    solve_again: Callable[[], Route]

    def __reduce__(self) -> tuple[Any, ...]:
        """A solution may hold anything, such as an integrator under way, so a copy is solved anew."""
        return _solved_again, (self.system, self.solve_again)

    @of_time
    def logsf(self, t: Array) -> Array:
        t = np.minimum(t, 1e300)
        early = self.route.solution.reliability(t).value > 0.5
        logs = np.empty_like(t)
        if early.any():
            logs[early] = np.log1p(-self._ask(lambda solution: solution.unreliability(t[early])))
        if not early.all():
            logs[~early] = np.log(self._ask(lambda solution: solution.reliability(t[~early])))
        return logs

    @of_time
    def hazard(self, t: Array) -> Array:
        return self._ask(lambda solution: solution.hazard_rate(t))

    @of_time
    def pdf(self, t: Array) -> Array:
        return self._ask(lambda solution: solution.density(t))

    @elementwise
    def ilogsf(self, logs: Array) -> Array:
        def search(solution: Solution) -> Estimate:
            levels = np.exp(logs), 0.0 - np.expm1(logs)
            return curves.crossings(
                solution._checked_reliability, solution._checked_unreliability, solution.time_scale, *levels
            )

        return np.where(np.isneginf(logs), np.inf, np.where(np.isnan(logs), np.nan, self._ask(search)))

    def mean(self) -> float:
        return float(self._ask(lambda solution: solution.mean()))

    def var(self) -> float:
        return float(self._ask(lambda solution: solution.standard_deviation())) ** 2

    @property
    def has_jumps(self) -> bool:
        return self.route.kind == "simulation" or "jumps" in features(self.system)

    def _landmarks(self) -> Landmarks:
        return Landmarks(kinks=tuple(np.unique(self.route.solution._breaks()).tolist()))

    def _ask(self, question: Any) -> Array:
        return np.asarray(np.maximum(self.route.answer(question).value, 0.0))

    def _sf_with_error(self, t: Array) -> tuple[Array, Array]:
        return self.route.solution._checked_reliability(t)

    def __repr__(self) -> str:
        return f"lifetime({printable(self.system.label)})"


def _solved_again(system: System, solve: Callable[[], Route]) -> SolvedLaw:
    return SolvedLaw(system, solve(), solve)
