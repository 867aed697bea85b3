"""The mean life of a k-out-of-n group from four moments (van Gemund and Reijns, 2012), and the `Pearson` law."""

import attrs

from standby import Solution, Solver, System, Unsupported
from standby.extend import hookimpl
from standby_plugins.pearson.group import Group
from standby_plugins.pearson.law import Pearson


@attrs.frozen(kw_only=True)
class PearsonSolver(Solver):
    """An approximate MTTF, from four moments, of k out of n like units with at most one late cold spare."""

    name = "pearson"
    kind = "approximate"

    def check(self, system: System) -> str | None:
        try:
            Group.of(system)
        except Unsupported as refusal:
            return str(refusal)
        return None

    def solve(self, system: System) -> Solution:
        from standby_plugins.pearson.solution import MeanOnly

        return MeanOnly(Group.of(system))

    def cost(self, system: System) -> float:
        return 0.03


@hookimpl
def standby_solvers() -> list[type]:
    return [PearsonSolver]


@hookimpl
def standby_laws() -> list[type]:
    return [Pearson]
