"""The repairable pair with any laws: a grid over time and operated time."""

import attrs

from standby import Component, OptionError, Solution, Solver, System, Unsupported, get_solver
from standby.extend import LawSolution, a_tolerance, hookimpl
from standby_plugins.age_grid.pair import Pair, is_single

_HANDED_ON = "For this pair, renewal and age-grid are one method, and do not check each other."


@attrs.frozen(kw_only=True)
class AgeGrid(Solver):
    """A primary and one backup with any laws, under minimal repair with any aging or under perfect repair."""

    name = "age-grid"
    rtol: float = attrs.field(default=1e-6, validator=a_tolerance)

    def check(self, system: System) -> str | None:
        try:
            if not is_single(system) and not Pair.of(system).goes_by_calendar:
                return self._renewal().check(system)
        except Unsupported as refusal:
            return str(refusal)
        return None

    def solve(self, system: System) -> Solution:
        from standby_plugins.age_grid.methods import SingleSolution, WarmSolution

        if is_single(system):
            return LawSolution(system.life) if isinstance(system, Component) else SingleSolution(system)
        pair = Pair.of(system)
        if pair.goes_by_calendar:
            return WarmSolution(pair, self.rtol)
        solution = self._renewal().solve(system)
        solution.notes = (_HANDED_ON,)  # type: ignore[misc]
        return solution

    def _renewal(self) -> Solver:
        """A pair that starts afresh at each change-over needs no grid."""
        try:
            return get_solver("renewal", rtol=self.rtol)
        except OptionError as absence:
            raise Unsupported(f"it hands this pair to renewal, but {absence}") from None


@hookimpl
def standby_solvers() -> list[type]:
    return [AgeGrid]
