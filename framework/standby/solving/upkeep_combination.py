"""The availability of a system from those of its independent modules, combined at each time and then averaged."""

import functools
from collections.abc import Sequence

import numpy as np

from standby.base.arrays import Array
from standby.solving.combination import combine
from standby.solving.estimate import Estimate
from standby.solving.past_failure import PastFailure
from standby.solving.route import Route
from standby.solving.solution import Solution
from standby.systems.wiring import Circuit


class _AsLife(Solution):
    """At any one time, availability combines as reliability does, and the frequency of failure as the density."""

    def __init__(self, module: PastFailure) -> None:
        self._module = module

    def reliability(self, times: Array) -> Estimate:
        return self._module.availability(times)

    def unreliability(self, times: Array) -> Estimate:
        return self._module.unavailability(times)

    def density(self, times: Array) -> Estimate:
        return self._module.failure_frequency(times)


class CombinedAvailability(Solution):
    def __init__(self, circuit: Circuit, routes: Sequence[Route], is_settled: bool = False) -> None:
        self._circuit, self._routes = circuit, routes
        self._modules = list({id(route.solution): route.solution for route in routes}.values())
        self.tests = frozenset().union(*(module.tests for module in self._modules))
        # Far below what the modules promise, more panels would only cost them work.
        self._area_rtol = max(self._area_rtol, 1e-2 * max(route.tolerance or 0.0 for route in routes))
        views = {id(module): _AsLife(module.settled() if is_settled else module) for module in self._modules}
        self._whole = combine(circuit, [Route(views[id(route.solution)], route.solvers) for route in routes])

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(note for module in self._modules for note in module.notes))

    def availability(self, times: Array) -> Estimate:
        return self._whole.reliability(times)

    def unavailability(self, times: Array) -> Estimate:
        return self._whole.unreliability(times)

    def failure_frequency(self, times: Array) -> Estimate:
        return self._whole.density(times)

    @functools.cached_property
    def _settled(self) -> PastFailure:
        return CombinedAvailability(self._circuit, self._routes, is_settled=True)

    def settled(self) -> PastFailure:
        return self._settled

    def refine(self, factor: float) -> bool:
        vars(self).pop("_settled", None)
        return sum(module.refine(factor) for module in self._modules) > 0

    def _breaks(self) -> Array:
        return np.unique(np.concatenate([module._breaks() for module in self._modules]))
