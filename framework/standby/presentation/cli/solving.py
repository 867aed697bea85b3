"""The commands that solve a model, and those that list what is installed."""

import inspect
import json
from typing import Annotated, Any

import typer

from standby.base import registry
from standby.base.catching import caught_warnings
from standby.base.errors import (
    AccuracyWarning,
    Unsupported,
)
from standby.base.table import Table
from standby.files.schema import json_schema
from standby.presentation.cli.common import (
    AsJson,
    Budget,
    Encoding,
    File,
    Metrics,
    Options,
    Params,
    RareEvent,
    Samples,
    Scheduler,
    Seed,
    Times,
    Without,
    app,
    chosen_metrics,
    cluster,
    loaded,
    reporting,
    show,
    solver_options,
)
from standby.presentation.compare import compare
from standby.solving.estimate import Estimate
from standby.solving.solve import Inquiry, question
from standby.solving.solver import all_solvers, as_solver, option_names
from standby.systems.slips import warn_of_slips


@app.command("compare")
def compare_command(
    file: File,
    time: Times = None,
    metric: Metrics = None,
    solver: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this solver. Repeatable.")] = None,
    budget: Budget = 60.0,
    seed: Seed = None,
    samples: Samples = None,
    rare_event: RareEvent = False,
    scheduler: Scheduler = None,
    option: Options = None,
    without: Without = None,
    encoding: Encoding = None,
    param: Params = None,
    as_json: AsJson = False,
) -> None:
    """Run every solver that applies, and show the answers side by side."""
    with reporting(), registry.switch_off(*without or ()), cluster(scheduler) as executor:
        system, analysis = loaded(file, encoding, param)
        flags = {"seed": seed, "samples": samples, "rare_event": rare_event or None, "executor": executor}
        solvers = [as_solver(name) for name in solver] if solver else all_solvers()
        metrics = chosen_metrics(system, metric, time, analysis)
        options = solver_options(solvers, option, **flags)
        # The table shows them.
        with caught_warnings(AccuracyWarning):
            comparison = compare(system, metrics, solvers if solver else None, budget=budget, **options)
        show(analysis, comparison.to_dict() if as_json else str(comparison))
    if not any(result.answered for result in comparison.results.values()):
        raise typer.Exit(2)
    raise typer.Exit(1 if comparison.agree is False else 0)


@app.command("solve")
def solve_command(
    file: File,
    time: Times = None,
    metric: Metrics = None,
    solver: Annotated[str, typer.Option(metavar="NAME", help="The solver to use.")] = "auto",
    seed: Seed = None,
    samples: Samples = None,
    rare_event: RareEvent = False,
    scheduler: Scheduler = None,
    option: Options = None,
    without: Without = None,
    encoding: Encoding = None,
    param: Params = None,
    as_json: AsJson = False,
) -> None:
    """Solve the model with one solver, by default the best for each module."""
    with reporting(), registry.switch_off(*without or ()), cluster(scheduler) as executor:
        system, analysis = loaded(file, encoding, param)
        flags = {"seed": seed, "samples": samples, "rare_event": rare_event or None, "executor": executor}
        solvers = all_solvers() if solver == "auto" else [as_solver(solver)]
        warn_of_slips(system)
        inquiry = Inquiry(system, solver, solver_options(solvers, option, **flags))
        estimates, refusals = [], []
        for asked in chosen_metrics(system, metric, time, analysis):
            try:
                estimates.append(inquiry.answer(question(asked), type(asked).__name__)[0])
            except Unsupported as refusal:
                refusals.append(str(refusal))
        # A metric that the user did not ask for may be left out, so long as that is said.
        if refusals and (metric or not estimates):
            raise Unsupported(refusals[0])
        data = {"estimates": [estimate.to_dict() for estimate in estimates], "refusals": refusals}
        show(analysis, data if as_json else _table(estimates, refusals).text())


@app.command("formula")
def formula_command(
    file: File,
    states: Annotated[bool, typer.Option("--states", help="Also each state's probability.")] = False,
    latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX instead of text.")] = False,
    encoding: Encoding = None,
    param: Params = None,
) -> None:
    """Print the reliability of a constant-rate model as a formula in the time t."""
    with reporting():
        system, _ = loaded(file, encoding, param)
        formulas = {}

        def collect(solution: Any) -> Estimate:
            formulas.update(solution.formulas())
            return Estimate({}, {})

        Inquiry(system, "auto", {}).answer(collect, "a formula")
        for name, formula in formulas.items():
            if states or name == "reliability":
                print(f"{name}:\n  {formula.latex() if latex else formula}")


@app.command("solvers")
def solvers_command(as_json: AsJson = False) -> None:
    """List the installed solvers and their options."""
    with reporting():
        listed = [
            {
                "name": solver.name,
                "kind": solver.kind,
                "options": option_names(solver),
                "summary": (inspect.getdoc(solver) or "").partition("\n")[0],
            }
            for solver in all_solvers()
        ]
    if as_json:
        print(json.dumps(listed, indent=2))
        return
    for solver in listed:
        print(f"{solver['name']} ({solver['kind']})\n  {solver['summary']}")
        print(f"  Options: {', '.join(solver['options']) or 'none'}")
    if registry.switched_off():
        print(f"Switched off: {', '.join(sorted(registry.switched_off()))}")


@app.command("schema")
def schema_command() -> None:
    """Print the JSON Schema of model files, with the laws and blocks of the installed plugins."""
    with reporting():
        print(json.dumps(json_schema(), indent=2))


def _table(estimates: list[Estimate], refusals: list[str]) -> Table:
    rows = [
        [estimate.title(figure), estimate.text(figure), estimate.solver]
        for estimate in estimates
        for figure in estimate.figures()
        if figure.key is None or figure.value
    ]
    notes = dict.fromkeys(note for estimate in estimates for note in estimate.notes)
    return Table(["", "value", "solver"], rows, [*notes, *refusals])
