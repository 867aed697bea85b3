"""Coherent structures with at most one late cold spare (Franko, Ozkut and Kan, 2015), and their signatures."""

import attrs

from standby import Solution, Solver, System, Unsupported
from standby.extend import a_tolerance, hookimpl
from standby_plugins.signature.metrics import MinimalCutSets, MinimalPathSets, Signature, SparePlaces, SurvivalSignature
from standby_plugins.signature.model import Model

__all__ = ["MinimalCutSets", "MinimalPathSets", "Signature", "SignatureSolver", "SparePlaces", "SurvivalSignature"]

_FEW_PLACES = 8


@attrs.frozen(kw_only=True)
class SignatureSolver(Solver):
    """Any coherent structure with any laws, and no spare or one late cold spare."""

    name = "signature"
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
        try:
            model = Model.of(system)
        except Unsupported:
            return 1.0
        structure = model.structure
        if model.spare is None:
            return 0.005
        # Such a structure's states double with each place, so no solver that lists them should be tried first.
        if len(structure.places) > _FEW_PLACES and not structure.is_like_vote:
            return 0.015
        return 0.1


@hookimpl
def standby_solvers() -> list[type]:
    return [SignatureSolver]


@hookimpl
def standby_metrics() -> list[type]:
    return [Signature, SurvivalSignature, MinimalPathSets, MinimalCutSets, SparePlaces]
