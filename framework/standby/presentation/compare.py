"""Running several solvers on one model."""

import itertools
import math
import time
from collections.abc import Iterable, Sequence
from typing import Any

import attrs

from standby.base.budget import finishes_within
from standby.base.catching import caught_warnings
from standby.base.errors import AccuracyWarning, OptionError, SolverError, Unsupported, warn
from standby.base.progress import progress
from standby.presentation.comparison import Comparison, SolverResult
from standby.presentation.defaults import default_metrics
from standby.solving import agreement
from standby.solving.choice import BothRoutes
from standby.solving.estimate import Estimate
from standby.solving.route import Route
from standby.solving.solve import as_metrics, as_system, question
from standby.solving.solver import Metric, Solver, all_solvers, as_solver, with_options
from standby.systems.slips import warn_of_slips
from standby.systems.system import System

_Answers = dict[int, tuple[Estimate, Route]]


def compare(
    system: System,
    metrics: Metric | Iterable[Metric] | None = None,
    solvers: Iterable[str | Solver] | None = None,
    *,
    budget: float | None = 60.0,
    **options: Any,
) -> Comparison:
    """Run every installed solver, or those in `solvers`, and set their answers side by side.

    With no metrics it picks the usual ones. Each option goes to the solvers that have it. A solver that
    refuses, raises or takes more than `budget` seconds is reported in the result, and the others go on. Where
    "auto" gives the modules to different solvers, it has a column too, unless `solvers` leaves it out.
    """
    asked = None if metrics is None else as_metrics(metrics)
    return compare_in_parts(system, [asked], solvers, budget, options)[0]


def compare_in_parts(
    system: System,
    lists: Sequence[list[Metric] | None],
    solvers: Iterable[str | Solver] | None,
    budget: float | None,
    options: dict[str, Any],
    spare_budget: float = math.inf,
) -> list[Comparison]:
    """A comparison for each list of metrics, from one solution by each solver.

    Once two methods have given all the figures, a further one gets no more than `spare_budget`.
    """
    as_system(system)
    if budget is not None and not (isinstance(budget, int | float) and budget > 0):
        raise OptionError(f"budget must be a positive number of seconds, or None, not {budget!r}")
    named = [solvers] if isinstance(solvers, str | Solver) else ["auto"] if solvers is None else list(solvers)
    listed = [as_solver(solver) for solver in named if solver != "auto"]
    chosen = with_options(listed or (all_solvers() if named else []), options)
    if not chosen:
        raise OptionError("there is no solver to compare")
    warn_of_slips(system)
    parts = [default_metrics(system) if metrics is None else metrics for metrics in lists]
    asked = list(itertools.chain(*parts))
    columns: dict[str, Solver] = {}
    has_columns = solvers is None or bool(listed)
    for solver in chosen if has_columns else ():
        name, number = solver.name, 1
        while name in columns:
            number += 1
            name = f"{solver.name} #{number}"
        columns[name] = solver
    runs: dict[str, tuple[SolverResult, _Answers]] = {}
    for name in columns if math.isinf(spare_budget) else sorted(columns, key=lambda name: _cost(columns[name], system)):
        done = sum(len(own) == len(asked) and columns[other].kind != "approximate" for other, (_, own) in runs.items())
        seconds = min(budget, spare_budget) if budget and done > 1 else budget
        runs[name] = _run(name, BothRoutes(system, [columns[name]], automatic=False), asked, seconds)
    results, answers = {name: runs[name][0] for name in columns}, {name: runs[name][1] for name in columns}
    if "auto" in named:
        sound = [s for s in chosen if s.in_auto and not (s.name in results and results[s.name].failure)]
        routes = BothRoutes(system, sound, automatic=True)
        result, own = _run("auto", routes, asked, budget, only_if_mixed=has_columns)
        if not has_columns or any(len(route.solvers) > 1 for _, route in own.values()):
            results, answers = {"auto": result, **results}, {"auto": own, **answers}
    for message in dict.fromkeys(message for result in results.values() for message in result.warnings):
        warn(message)
    found = []
    for first, end in itertools.pairwise([0, *itertools.accumulate(map(len, parts))]):
        shown = {name: attrs.evolve(result, estimates=result.estimates[first:end]) for name, result in results.items()}
        given_here = {
            name: {n - first: a for n, a in given.items() if first <= n < end} for name, given in answers.items()
        }
        found.append(Comparison(shown, *_judge(asked[first:end], given_here)))
    return found


def _cost(solver: Solver, system: System) -> float:
    """A simulation counts as free, since it is the check that shares least with the others."""
    try:
        return 0.0 if solver.kind == "simulation" else float(solver.cost(system))
    except Exception:
        # Its own run reports the fault.
        return math.inf


def _run(
    name: str, routes: BothRoutes, metrics: list[Metric], budget: float | None, only_if_mixed: bool = False
) -> tuple[SolverResult, _Answers]:
    found: _Answers = {}
    refusals: list[str] = []
    failures: list[str] = []

    def work() -> None:
        for index, metric in enumerate(metrics):
            try:
                if not only_if_mixed or routes.of(metric.past_failure).mixes_solvers():
                    found[index] = routes.answer(question(metric))
            except Unsupported as refusal:
                refusals.append(str(refusal))
            except SolverError as error:
                failures.append(error.fault)
            except Exception as error:
                failures.append(f"{type(error).__name__}: {error}")

    start = time.perf_counter()
    with caught_warnings() as caught, progress(name):
        if not finishes_within(budget, work):
            refusals.append(f"it was stopped after the budget of {budget:g} s")
    # A solver that could not be stopped may still add to what it has found.
    answers = dict(found)
    result = SolverResult(
        name,
        tuple(answers[index][0] if index in answers else None for index in range(len(metrics))),
        time.perf_counter() - start,
        tuple(dict.fromkeys(refusals)),
        failures[0] if failures else None,
        tuple(dict.fromkeys(text for text, _ in caught)),
    )
    return result, answers


def _judge(metrics: list[Metric], answers: dict[str, _Answers]) -> tuple[bool | None, tuple[tuple[str, str, str], ...]]:
    by_metric = [
        {name: own[index] for name, own in answers.items() if index in own and own[index][1].kind != "approximate"}
        for index in range(len(metrics))
    ]
    by_chance = sum(
        len(agreement.aligned({name: estimate for name, (estimate, _) in given.items()}))
        * sum(route.kind == "simulation" for _, route in given.values())
        for given in by_metric
        if len(given) > 1
    )
    votes, disagreements = 0, []
    for metric, given in zip(metrics, by_metric, strict=True):
        if len(given) < 2:
            continue
        with caught_warnings(AccuracyWarning):
            estimates = {
                name: agreement.strict(estimate, route, question(metric), by_chance)
                if route.kind == "simulation"
                else estimate
                for name, (estimate, route) in given.items()
            }
        rows = agreement.aligned(estimates)
        for figure, one, other, meet in agreement.verdicts(estimates):
            votes += 1
            if not meet:
                disagreements.append((estimates[one].title(rows[figure][one]), one, other))
    return (not disagreements if votes else None), tuple(disagreements)
