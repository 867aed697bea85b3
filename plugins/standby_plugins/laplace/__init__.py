"""Closed forms for constant-rate models, by inverting the state graph's Laplace transform exactly."""

import attrs

from standby import Solution, Solver, System, Unsupported
from standby.extend import StateGraph, a_count, a_tolerance, hookimpl, whole

_USUAL_STATES = 100


@attrs.frozen(kw_only=True)
class Laplace(Solver):
    """Exact formulas for small models with exponential and Erlang laws, with or without repair."""

    name = "laplace"
    takes = StateGraph.takes - {"inspection", "switch_inspection"}
    rtol: float = attrs.field(default=1e-8, validator=a_tolerance)
    max_states: int = attrs.field(default=_USUAL_STATES, converter=whole, validator=a_count)

    def check(self, system: System) -> str | None:
        try:
            self._graph(system)
        except Unsupported as refusal:
            too_large = "max_states" in str(refusal)
            return str(refusal) + ", and so long a formula is of no use; try markov" * too_large
        return None

    def solve(self, system: System) -> Solution:
        from standby_plugins.laplace.solution import ClosedForm

        return ClosedForm(self._graph(system))

    def solve_past_failure(self, system: System) -> Solution:
        from standby_plugins.laplace.availability import ClosedAvailability

        return ClosedAvailability(StateGraph.of(system, self.max_states, constant=True, past_failure=True))

    def cost(self, system: System) -> float:
        # Exact sums grow steeply with the states, and a max_states that is raised for markov reaches this solver too.
        return 0.2 * min(max(self.max_states / _USUAL_STATES, 1), 1e9) ** 4

    def _graph(self, system: System) -> StateGraph:
        return StateGraph.of(system, self.max_states, constant=True)


@hookimpl
def standby_solvers() -> list[type]:
    return [Laplace]
