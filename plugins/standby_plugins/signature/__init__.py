"""Coherent structures with at most one spare (Franko, Ozkut and Kan, 2015), and their signatures."""

import attrs

from standby import Component, Series, Solution, Solver, SparePool, Standby, System, Unsupported
from standby.extend import a_tolerance, features, hookimpl
from standby_plugins.signature.calls import Calls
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
            _read(system)
        except Unsupported as refusal:
            return str(refusal)
        return None

    def solve(self, system: System) -> Solution:
        from standby_plugins.signature.called import CalledSolution
        from standby_plugins.signature.plain import PlainSolution
        from standby_plugins.signature.spared import SparedSolution

        if isinstance(model := _read(system), Calls):
            return CalledSolution(model, self.rtol)
        return PlainSolution(model) if model.spare is None else SparedSolution(model, model.spare, self.rtol)

    def cost(self, system: System) -> float:
        return 0.1 if isinstance(system, Standby | SparePool) and system.spares else 0.03


def _read(system: System) -> Model | Calls:
    """A late cold spare has a form of its own, which scales to large structures."""
    groups = system.parts if isinstance(system, Series) else (system,)
    try:
        if jumps := features(system).get("jumps"):
            raise Unsupported(f"{jumps}, which it takes only in a group with one spare")
        return Model.of(system)
    except Unsupported:
        has_one_spare = all(isinstance(group, Standby | SparePool) and len(group.spares) == 1 for group in groups)
        if not has_one_spare or any(
            not isinstance(u, Component) or u.repair or u.failed_at_start
            for g in groups
            for u in getattr(g, "units", ())
        ):
            raise
    return Calls.of(system)


@hookimpl
def standby_solvers() -> list[type]:
    return [SignatureSolver]


@hookimpl
def standby_metrics() -> list[type]:
    return [Signature, SurvivalSignature, MinimalPathSets, MinimalCutSets, SparePlaces]
