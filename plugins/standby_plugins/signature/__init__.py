"""Coherent structures with at most one spare (Franko, Ozkut and Kan, 2015), and their signatures."""

import attrs

from standby import Solution, Solver, SparePool, Standby, System, Unsupported
from standby.extend import a_tolerance, hookimpl
from standby_plugins.signature.metrics import MinimalCutSets, MinimalPathSets, Signature, SparePlaces, SurvivalSignature
from standby_plugins.signature.model import Model

__all__ = ["MinimalCutSets", "MinimalPathSets", "Signature", "SignatureSolver", "SparePlaces", "SurvivalSignature"]


@attrs.frozen(kw_only=True)
class SignatureSolver(Solver):
    """Any coherent structure with any laws, and no spare or one."""

    name = "signature"
    takes = frozenset({"failed_at_start", "jumps"})
    rtol: float = attrs.field(default=1e-8, validator=a_tolerance)

    def check(self, system: System) -> str | None:
        try:
            Model.of(system)
        except Unsupported as refusal:
            return str(refusal)
        return None

    def solve(self, system: System) -> Solution:
        from standby_plugins.signature.plain import PlainSolution
        from standby_plugins.signature.spared import SparedSolution

        model = Model.of(system)
        return PlainSolution(model) if model.spare is None else SparedSolution(model, model.spare, self.rtol)

    def cost(self, system: System) -> float:
        return 0.1 if isinstance(system, Standby | SparePool) and system.spares else 0.03


@hookimpl
def standby_solvers() -> list[type]:
    return [SignatureSolver]


@hookimpl
def standby_metrics() -> list[type]:
    return [Signature, SurvivalSignature, MinimalPathSets, MinimalCutSets, SparePlaces]
