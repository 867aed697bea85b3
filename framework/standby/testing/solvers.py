"""The checks of a solver."""

import copy
import functools
import inspect
import math
from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from standby.base.errors import Unsupported
from standby.solving.choice import BothRoutes, Routes
from standby.solving.estimate import Estimate
from standby.solving.route import Route
from standby.solving.solve import question
from standby.solving.solver import KINDS, Solver, as_solver, option_names
from standby.systems.features import dynamic_rules, features
from standby.testing.cases import Case, known_cases
from standby.testing.check import Check, require, run_all
from standby.testing.rule_cases import rule_cases
from standby.testing.upkeep_cases import upkeep_cases

_SAMPLES = 20_000
# 4.5 standard errors, in half-widths of a 95% interval.
_SIMULATED_REACH = 2.3


def check_solver(solver: Solver | str, cases: Iterable[Case] = (), roughness: float = 0.05) -> dict[str, str]:
    """Run all of `solver_checks`. Raises `ConformanceError` with every failure, or returns each check's outcome."""
    return run_all(f"the solver {as_solver(solver).name!r}", solver_checks(solver, cases, roughness))


def solver_checks(solver: Solver | str, cases: Iterable[Case] = (), roughness: float = 0.05) -> list[Check]:
    """On each known case, and on your own `cases`, the solver must be right within its error or refuse clearly.

    A solver that cannot know its error must be within `roughness`: absolute for a chance, and else relative.
    The cases with dynamic rules are put only to a solver that has those rules in `takes`.
    """
    solver = as_solver(solver)
    wanted = {"seed": 1, "samples": _SAMPLES}
    unset = {
        key: value for key, value in wanted.items() if key in option_names(solver) and getattr(solver, key) is None
    }
    solver = attrs.evolve(solver, **unset) if unset else solver
    with_rules = list(rule_cases())
    all_cases = [
        *known_cases(),
        *(case for case in (*with_rules, *upkeep_cases()) if _is_offered(solver, case)),
        *cases,
    ]
    claims = sorted({rule for case in with_rules for rule in dynamic_rules(case.system) if rule in solver.takes})
    return [
        Check("declares itself", functools.partial(_declares_itself, solver)),
        *(Check(case.name, functools.partial(_is_right, solver, case, roughness)) for case in all_cases),
        *(Check(f"is tried on {rule}", functools.partial(_is_tried, solver, all_cases, rule)) for rule in claims),
        Check("repeats itself", functools.partial(_repeats, solver, all_cases)),
        Check("leaves its inputs unchanged", functools.partial(_leaves_inputs, solver, all_cases)),
    ]


def _declares_itself(solver: Solver) -> None:
    name = getattr(solver, "name", None)
    require(isinstance(name, str) and name.strip() and name != "auto", "it needs a `name` of its own")
    require(solver.kind in KINDS, f"its kind is {solver.kind!r}, not one of {', '.join(KINDS)}")
    for option in inspect.get_annotations(type(solver)).keys() - dir(Solver) - {"name"}:
        is_constant = option.startswith("_") or "ClassVar" in str(inspect.get_annotations(type(solver))[option])
        require(
            is_constant or option in option_names(solver), f"{option!r} is no option: decorate it with attrs.frozen"
        )


def _answers(solver: Solver, case: Case) -> tuple[dict[Any, Estimate], str]:
    """What it gives, and its reason for the first thing that it does not."""
    routes, answers, reasons = BothRoutes(case.system, [solver], automatic=False), {}, []
    # The core's split can turn a rule into plain structure, and the solver would then never meet it.
    is_whole = dynamic_rules(case.system) and _is_offered(solver, case) and solver.check(case.system) is None
    whole = functools.cache(lambda: Route(solver.solve(case.system), (solver,)))
    for metric in case.answers:
        try:
            asked = question(metric)
            answers[metric] = whole().answer(asked) if is_whole and not metric.past_failure else routes.answer(asked)[0]
        except Unsupported as refusal:
            reasons.append(str(refusal))
            require(len(reasons[-1].rpartition("', ")[2].split()) > 1, f"its refusal gives no reason: {reasons[-1]!r}")
    return answers, reasons[0] if reasons else ""


def _is_right(solver: Solver, case: Case, roughness: float) -> str:
    answers, reason = _answers(solver, case)
    for metric, estimate in answers.items():
        truths = {(f.key, f.position): f.value for f in _as_estimate(case.answers[metric]).figures()}
        given = {figure[:2]: figure for figure in estimate.figures()}
        for place, truth in truths.items():
            require(place in given, f"{estimate.metric} has no figure for {place[0] or place[1]!r}")
            *_, value, error = figure = given[place]
            told = f"{estimate.title(figure)} is {value:.10g} ± {error:.2g}, and the truth is {truth:.10g}"
            if math.isnan(error):
                allowed = roughness * (1 if metric.bounds == (0, 1) else truth)
            else:
                allowed = error * (_SIMULATED_REACH if solver.kind == "simulation" else 1) + case.rtol * truth
            require(value == truth if math.isinf(truth) else not abs(value - truth) > allowed + 1e-300, told)
            # An error as large as the value covers anything, and says nothing.
            is_main = estimate.metric == "MTTF" and math.isfinite(truth)
            require(not is_main or not error > truth / 2, f"{told}: that error is too large to mean anything")
    return f"right on {len(answers)} of {len(case.answers)} metrics" if answers else f"refused: {reason}"


def _is_offered(solver: Solver, case: Case) -> bool:
    return all(feature in solver.takes for feature in features(case.system))


def _is_tried(solver: Solver, cases: Sequence[Case], rule: str) -> None:
    having = (case for case in cases if rule in dynamic_rules(case.system) and _is_offered(solver, case))
    require(
        any(solver.check(case.system) is None for case in having),
        f"it has {rule!r} in `takes`, but takes no case with it. Triggers and restrictions need 'with_rules' too; "
        "else give it `cases` of your own",
    )


def _as_estimate(truth: Any) -> Estimate:
    return Estimate(truth, dict.fromkeys(truth, 0.0) if isinstance(truth, dict) else 0.0)


def _some_taken(solver: Solver, cases: Sequence[Case]) -> list[Case]:
    lives = (case for case in cases if not any(metric.past_failure for metric in case.answers))
    taken = [case for case in lives if any(Routes(case.system, [solver], automatic=False))]
    require(taken, "it takes none of the cases, so nothing was tried; give it `cases` of your own")
    return [taken[0], taken[-1]]


def _repeats(solver: Solver, cases: Sequence[Case]) -> None:
    first, second = _some_taken(solver, cases)
    before, _, after = (_answers(solver, case)[0] for case in (first, second, first))
    require(before, "it takes a model, but then gives no metric")
    for metric, estimate in before.items():
        require(
            metric in after and estimate.to_dict() == after[metric].to_dict(),
            f"{estimate.metric} changed on a second run",
        )


def _leaves_inputs(solver: Solver, cases: Sequence[Case]) -> None:
    for case in _some_taken(solver, cases):
        system, laws, options = copy.deepcopy(case.system), repr(case.system), repr(solver)
        _answers(solver, case)
        require(case.system == system and repr(case.system) == laws, f"it changed the model {case.name!r}")
        require(repr(solver) == options, "it changed its own options")
        if _is_offered(solver, case) and solver.check(case.system) is None:
            times = np.array([2.0, 0.0, 1.0])
            try:
                solver.solve(case.system).reliability(times)
            except Unsupported:
                continue
            require(times.tolist() == [2.0, 0.0, 1.0], "it changed the array of times that it was given")
