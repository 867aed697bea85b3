"""Models in which at most one clock that is not exponential runs at a time, as Markov regenerative processes."""

import attrs

from standby import Component, Solution, Solver, System, Unsupported
from standby.extend import LawSolution, StateGraph, a_tolerance, hookimpl

# Its matrices are dense, and it needs one for each of many times and frequencies.
_MOST_STATES = 200


@attrs.frozen(kw_only=True)
class Renewal(Solver):
    """Any laws of life and repair, so long as only one that is not exponential is under way at a time."""

    name = "renewal"
    takes = StateGraph.takes | {"jumps"}
    rtol: float = attrs.field(default=1e-6, validator=a_tolerance)

    def check(self, system: System) -> str | None:
        try:
            if not _is_plain(system):
                _graph(system, past_failure=False)
        except Unsupported as refusal:
            return str(refusal)
        return None

    def solve(self, system: System) -> Solution:
        from standby_plugins.renewal.solutions import Life

        if isinstance(system, Component) and _is_plain(system):
            return LawSolution(system.life)
        return Life(_graph(system, past_failure=False))

    def solve_past_failure(self, system: System) -> Solution:
        from standby_plugins.renewal.solutions import Upkeep
        from standby_plugins.renewal.tested import TestedPart

        if isinstance(system, Component) and system.inspection:
            if system.hidden == "all" or not system.repair:
                return TestedPart(system)
            # A lone part never waits, so a test has nothing to find.
            system = attrs.evolve(system, inspection=None)
        return Upkeep(_graph(system, past_failure=True))

    def cost(self, system: System) -> float:
        return 0.5


def _is_plain(system: System) -> bool:
    return isinstance(system, Component) and not system.failed_at_start


def _graph(system: System, past_failure: bool) -> StateGraph:
    try:
        return StateGraph.of(system, _MOST_STATES, constant=True, past_failure=past_failure, ages=True)
    except Unsupported as refusal:
        reason = str(refusal).replace(" (the option max_states)", "").replace("the state graph does", "it does")
        raise Unsupported(reason) from None


@hookimpl
def standby_solvers() -> list[type]:
    return [Renewal]
