"""The repairable pair with any laws: a grid over time and operated time, or the renewal equation."""

import attrs

from standby import Component, Solution, Solver, System, Unsupported
from standby.extend import LawSolution, a_tolerance, hookimpl
from standby_plugins.age_grid.pair import Pair, is_single


@attrs.frozen(kw_only=True)
class AgeGrid(Solver):
    """A primary and one backup with any laws, under minimal repair with any aging or under perfect repair."""

    name = "age-grid"
    rtol: float = attrs.field(default=1e-6, validator=a_tolerance)

    def check(self, system: System) -> str | None:
        try:
            if not is_single(system):
                Pair.of(system)
        except Unsupported as refusal:
            return str(refusal)
        return None

    def solve(self, system: System) -> Solution:
        from standby_plugins.age_grid.methods import RenewalSolution, SingleSolution, WarmSolution

        if is_single(system):
            return LawSolution(system.life) if isinstance(system, Component) else SingleSolution(system)
        pair = Pair.of(system)
        return (RenewalSolution if pair.renews else WarmSolution)(pair, self.rtol)


@hookimpl
def standby_solvers() -> list[type]:
    return [AgeGrid]
