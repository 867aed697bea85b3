"""The state graph as a sparse Markov chain, with constant or time-dependent rates."""

import importlib.util
from typing import Literal

import attrs

from standby import Solution, Solver, System, Unsupported
from standby.extend import StateGraph, a_count, a_tolerance, hookimpl, one_of, whole
from standby_plugins.markov.cost import estimated_seconds

# Of the ODE and of the DAE.
_MOST_UNKNOWNS = (5000, 400)
# Their matrices are dense.
_MOST_TESTED_STATES = 1500


@attrs.frozen(kw_only=True)
class Markov(Solver):
    """A Markov chain, for constant rates and for hazards that depend on the system's time alone."""

    name = "markov"
    takes = StateGraph.takes
    rtol: float = attrs.field(default=1e-8, validator=a_tolerance)
    method: Literal["auto", "ode", "dae"] = attrs.field(default="auto", validator=one_of("auto", "ode", "dae"))
    max_states: int = attrs.field(default=100_000, converter=whole, validator=a_count)

    def check(self, system: System) -> str | None:
        if self.method == "dae" and importlib.util.find_spec("sksundae") is None:
            return 'method="dae" needs scikit-sundae, which the extra "dae" installs'
        try:
            self._within_limits(StateGraph.of(system, self.max_states, merged=True, tests=True))
        except Unsupported as refusal:
            return str(refusal)
        return None

    def solve(self, system: System) -> Solution:
        return self._solution(StateGraph.of(system, self.max_states, merged=True, tests=True))

    def solve_past_failure(self, system: System) -> Solution:
        from standby_plugins.markov.availability import Repaired
        from standby_plugins.markov.periodic import PeriodicChain
        from standby_plugins.markov.tested import TestedAvailability

        graph = StateGraph.of(system, self.max_states, merged=True, past_failure=True, tests=True)
        self._within_limits(graph)
        if graph.tests:
            return TestedAvailability(PeriodicChain(graph))
        return Repaired(graph, self.rtol, self._integrates(graph), self.method == "dae")

    def _solution(self, graph: StateGraph) -> Solution:
        from standby_plugins.markov.constant import ConstantRates
        from standby_plugins.markov.tested import TestedLife
        from standby_plugins.markov.varying import VaryingRates

        self._within_limits(graph)
        if graph.tests:
            return TestedLife(graph)
        detailed = (lambda: self._solution(unmerged())) if (unmerged := graph.unmerged) else None
        kind = VaryingRates if self._integrates(graph) else ConstantRates
        return kind(graph, self.rtol, self.method == "dae", detailed)

    def _within_limits(self, graph: StateGraph) -> None:
        if graph.tests and self._integrates(graph):
            raise Unsupported("it takes inspections only with constant rates, which it does not integrate")
        if graph.tests and graph.size > _MOST_TESTED_STATES:
            raise Unsupported(f"it takes inspections on up to {_MOST_TESTED_STATES:,} states, not {graph.size:,}")
        size, most = graph.size + len(graph.hazards), _MOST_UNKNOWNS[self.method == "dae"]
        if self._integrates(graph) and size > most:
            raise Unsupported(f"it integrates up to {most:,} states and rates, and the model has {size:,}")

    def cost(self, system: System) -> float:
        return estimated_seconds(system)

    def _integrates(self, graph: StateGraph) -> bool:
        return self.method != "auto" or not graph.is_constant


@hookimpl
def standby_solvers() -> list[type]:
    return [Markov]
