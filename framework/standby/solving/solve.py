"""Asking a model questions."""

import contextlib
import functools
import secrets
import traceback
from collections.abc import Iterable, Iterator
from typing import Any, overload

import attrs
import numpy as np

from standby.base.checks import brief
from standby.base.errors import ModelError, Unsupported
from standby.base.progress import progress
from standby.distributions.distribution import Distribution
from standby.solving.able import can_answer
from standby.solving.choice import BothRoutes, Routes, Solved, asks_for_long_run
from standby.solving.estimate import Estimate
from standby.solving.faults import BLAMELESS, an_estimate, checked, described
from standby.solving.route import Question, Route
from standby.solving.solution import Solution
from standby.solving.solved_law import SolvedLaw
from standby.solving.solver import Metric, Solver, all_solvers, as_solver, option_names, with_options
from standby.systems.features import features
from standby.systems.slips import warn_of_slips
from standby.systems.system import Rule, System, misplaced
from standby.systems.wiring import Wiring


@overload
def solve(system: System, metrics: Metric, solver: str | Solver = "auto", **options: Any) -> Estimate: ...
@overload
def solve(
    system: System, metrics: Iterable[Metric], solver: str | Solver = "auto", **options: Any
) -> list[Estimate]: ...
def solve(
    system: System, metrics: Metric | Iterable[Metric], solver: str | Solver = "auto", **options: Any
) -> Estimate | list[Estimate]:
    """An estimate of the metric, or a list of them for a list of metrics.

    `solver` is a name or a `Solver`. "auto" picks the best one for each module, and gives each option to the
    solvers that have it. Raises `Unsupported` if the solver cannot do the job.
    """
    asked = as_metrics(metrics)
    warn_of_slips(as_system(system))
    inquiry = Inquiry(system, solver, options)
    estimates = [inquiry.answer(question(metric), type(metric).__name__)[0] for metric in asked]
    return estimates[0] if isinstance(metrics, Metric) else estimates


def lifetime(system: System, solver: str | Solver = "auto", **options: Any) -> Distribution:
    """The system's lifetime as a law, which a component of another model can have."""
    warn_of_slips(as_system(system))
    inquiry = Inquiry(system, solver, options)
    if any(getattr(each, "seed", 0) is None for each in inquiry.solvers):
        # A copy of the law is simulated anew, and must be the same law.
        inquiry = Inquiry(system, solver, {**options, "seed": secrets.randbits(32)})
    route = inquiry.answer(_at_the_start, "the lifetime")[1]
    if "failed_at_start" in features(system) and route.solution.unreliability(np.zeros(1)).value[0] > 0:
        raise Unsupported("the system may be down at the start, which no law can be; use it as a block instead")
    here: dict[str, Any] = {"executor": None}
    portable = [attrs.evolve(s, **here) if "executor" in option_names(s) else s for s in inquiry.solvers]
    return SolvedLaw(system, route, functools.partial(_route_to_lifetime, system, portable, solver == "auto"))


def _at_the_start(solution: Solution) -> Estimate:
    return solution.reliability(np.zeros(1))


def _route_to_lifetime(system: System, solvers: list[Solver], automatic: bool) -> Route:
    return Routes(system, solvers, automatic).answer(_at_the_start)[1]


class Inquiry:
    """One system and one choice of solver, whose refusals point to the solvers that can."""

    def __init__(
        self, system: System, solver: str | Solver, options: dict[str, Any], solved: Solved | None = None
    ) -> None:
        self._system = as_system(system)
        self._automatic = solver == "auto"
        solvers = [each for each in all_solvers() if each.in_auto] if self._automatic else [as_solver(solver)]
        self.solvers = with_options(solvers, options)
        self._routes = BothRoutes(system, self.solvers, self._automatic, solved)

    def answer(self, asked: Question, subject: str) -> tuple[Estimate, Route]:
        try:
            with progress(subject):
                return self._routes.answer(asked)
        except Unsupported as refusal:
            reason = str(refusal)
        if self._automatic:
            gap = "" if reason.startswith("\n") else " "
            raise Unsupported(f"no solver can give {subject}:{gap}{reason}")
        name = self.solvers[0].name
        if asks_for_long_run(asked) and (cause := Wiring.of(self._system).why_no_long_run()):
            raise Unsupported(f"{name} cannot give {subject}: {cause}. Ask for a figure at or up to a time instead.")
        able = [other.name for other in all_solvers() if other.name != name and can_answer(other, self._system, asked)]
        advice = f"Solvers that can: {', '.join(able)}" if able else "No other solver can give it for this model"
        raise Unsupported(f"{name} cannot give {subject}: {reason}. {advice}.")


@attrs.frozen
class _Asked:
    metric: Metric

    def __call__(self, solution: Solution) -> Estimate:
        return _evaluate(self.metric, solution)


def question(metric: Metric) -> Question:
    return _Asked(metric)


def _evaluate(metric: Metric, solution: Solution) -> Estimate:
    name = type(metric).__name__
    if type(metric).__module__.partition(".")[0] in ("standby", "standby_plugins"):
        estimate = metric.evaluate(solution)
    else:
        with _blamed_on_metric(name):
            estimate = an_estimate(metric.evaluate(solution), "its answer")
    checked(estimate, name, metric.bounds)
    return attrs.evolve(estimate, metric=estimate.metric or name)


@contextlib.contextmanager
def _blamed_on_metric(name: str) -> Iterator[None]:
    """What goes wrong outside the solution, or from a wrong call to it, is no solver's fault."""
    try:
        yield
    except BLAMELESS:
        raise
    except Exception as error:
        frames = (frame.f_locals for frame, _ in traceback.walk_tb(error.__traceback__))
        call = next((held for held in frames if isinstance(held.get("self"), Solution)), None)
        if call is None:
            fault = described(error)
        elif isinstance(call.get("times"), int | float | list | tuple):
            fault = f"it gave the solution {brief(call['times'])} as times, which must be a flat NumPy array"
        else:
            raise
        raise ModelError(f"the metric {name} is faulty: {fault}") from error


def as_system(system: object) -> System:
    if not isinstance(system, System):
        raise ModelError(f"the system must be a component or a block, not {brief(system)}")
    if isinstance(system, Rule):
        raise ModelError(misplaced(system))
    return system


def as_metrics(metrics: object) -> list[Metric]:
    listed: list[Any] = list(metrics) if isinstance(metrics, Iterable) and not isinstance(metrics, str) else [metrics]
    for metric in listed:
        if isinstance(metric, type) and issubclass(metric, Metric):
            raise ModelError(f"a metric is an instance, not a class: write {metric.__name__}(...)")
        if not isinstance(metric, Metric):
            raise ModelError(f"{brief(metric)} is not a metric, such as MTTF() or Reliability(1000)")
    return listed
