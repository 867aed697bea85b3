"""Asking a model for its closed forms."""

from collections.abc import Mapping

from standby.solving.estimate import Estimate
from standby.solving.solution import Formula, Solution
from standby.solving.solve import Inquiry, question
from standby.solving.solver import Metric
from standby.systems.features import is_restored
from standby.systems.system import System


def formulas(system: System, *, past_failure: bool = False) -> Mapping[str, Formula]:
    """The "reliability" and each state's probability as formulas in t, or with `past_failure`, "availability"."""
    found: dict[str, Formula] = {}

    class Formulas(Metric):
        t = 0

        def evaluate(self, solution: Solution) -> Estimate:
            found.update(solution.formulas())
            return Estimate({}, {})

    Formulas.past_failure = past_failure and is_restored(system)
    Inquiry(system, "auto", {}).answer(question(Formulas()), "a formula")
    return {"availability": found["reliability"]} if past_failure and "reliability" in found else found
