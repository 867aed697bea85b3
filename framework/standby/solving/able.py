"""Which solvers a refusal can point to."""

import contextlib
from typing import Any

from standby.base.catching import caught_warnings
from standby.base.errors import Unsupported
from standby.solving.choice import Routes, looks_past_failure
from standby.solving.route import Question, Route
from standby.solving.solution import Solution
from standby.solving.solver import Solver
from standby.systems.system import System


def can_answer(solver: Solver, system: System, question: Question) -> bool:
    """Whether it takes the model and has what the question needs. The answer, which may take long, is not found."""
    if (metric := getattr(question, "metric", None)) and (other := metric.restated(system)):
        system = other[0]
    # A bystander's fault must not hide the refusal that is being reported.
    with contextlib.suppress(Exception), caught_warnings():
        return any(_offers(route, question) for route in Routes(system, [solver], False, looks_past_failure(question)))
    return False


def _offers(route: Route, question: Question) -> bool:
    try:
        # An approximation is quick, and whether it has a curve depends on the model.
        question(route.solution if route.kind == "approximate" else _StandIn(route.solution))
    except (Unsupported, _Offered) as outcome:
        return isinstance(outcome, _Offered)
    return True


class _Offered(BaseException):
    """It passes through a metric's `except Exception`."""


class _StandIn(Solution):
    """Passes for a solution, and stops a question as soon as that reaches for something of the solution's own."""

    def __init__(self, solution: Solution) -> None:
        self._kind = type(solution)

    def __getattribute__(self, name: str) -> Any:
        if name == "__class__":
            return self._kind
        if name.startswith("_") or getattr(self._kind, name, None) is getattr(Solution, name, _Offered):
            return object.__getattribute__(self, name)
        raise _Offered
