"""The commands that solve a model, and those that list what is installed."""

import inspect
import json
from pathlib import Path
from typing import Annotated, Any

import typer

from standby.base import registry
from standby.base.catching import caught_warnings
from standby.base.errors import (
    AccuracyWarning,
    ModelWarning,
    OptionError,
    Unsupported,
    warn,
)
from standby.base.table import Table
from standby.files.analysis import Analysis
from standby.files.schema import json_schema
from standby.files.units import hours_in
from standby.presentation.cli.common import (
    app,
    chosen_metrics,
    chosen_solvers,
    cluster,
    loaded,
    one_solver_options,
    reporting,
    show,
    solver_options,
    write_csv,
)
from standby.presentation.cli.flags import (
    AsJson,
    Budget,
    Csv,
    Encoding,
    File,
    Metrics,
    Options,
    Params,
    RareEvent,
    Samples,
    Scheduler,
    Seed,
    SolverName,
    Solvers,
    Times,
    Without,
)
from standby.presentation.compare import compare
from standby.solving.estimate import Estimate
from standby.solving.formulas import formulas
from standby.solving.solve import Inquiry, question
from standby.solving.solver import Metric, all_solvers, option_names
from standby.studies.asking import solvers_of
from standby.studies.study import Study
from standby.systems.slips import warn_of_slips
from standby.systems.system import System


@app.command("compare")
def compare_command(
    file: File,
    time: Times = None,
    metric: Metrics = None,
    solver: Solvers = None,
    budget: Budget = 60.0,
    seed: Seed = None,
    samples: Samples = None,
    rare_event: RareEvent = False,
    scheduler: Scheduler = None,
    option: Options = None,
    without: Without = None,
    encoding: Encoding = None,
    param: Params = None,
    csv: Csv = None,
    as_json: AsJson = False,
) -> None:
    """Run every solver that applies, and show the answers side by side."""
    with reporting(), registry.switch_off(*without or ()), cluster(scheduler) as executor:
        system, analysis = loaded(file, encoding, param)
        flags = {"seed": seed, "samples": samples, "rare_event": rare_event or None, "executor": executor}
        named = [name for name in solver or () if name != "auto"]
        solvers = chosen_solvers(named, without)
        metrics = chosen_metrics(system, metric, time, analysis)
        options = solver_options(solvers, option, **flags)
        # The table shows them.
        with caught_warnings(AccuracyWarning):
            comparison = compare(system, metrics, solver or None, budget=budget, **options)
        show(analysis, comparison.to_dict() if as_json else str(comparison))
        write_csv(comparison, csv, file)
    if not any(result.answered for result in comparison.results.values()):
        raise typer.Exit(2)
    raise typer.Exit(1 if comparison.agree is False else 0)


@app.command("solve")
def solve_command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="A model file, or several designs.")],
    time: Times = None,
    metric: Metrics = None,
    solver: SolverName = "auto",
    seed: Seed = None,
    samples: Samples = None,
    rare_event: RareEvent = False,
    scheduler: Scheduler = None,
    option: Options = None,
    without: Without = None,
    encoding: Encoding = None,
    param: Params = None,
    csv: Csv = None,
    as_json: AsJson = False,
) -> None:
    """Solve the model with one solver, by default the best for each module. Several files stand side by side."""
    with reporting(), registry.switch_off(*without or ()), cluster(scheduler) as executor:
        designs = {str(file): loaded(file, encoding, param) for file in files}
        (system, analysis), *others = designs.values()
        if len({hours_in(own.time_unit) or own.time_unit for _, own in designs.values()}) > 1:
            raise OptionError("designs that are set side by side must have the same time_unit")
        if not time and any(own.all_times not in ((), analysis.all_times) for _, own in others):
            warn(f"the files have different times, and all are solved at those of {files[0]}", ModelWarning)
        flags = {"seed": seed, "samples": samples, "rare_event": rare_event or None, "executor": executor}
        options = one_solver_options(solver, option, without, **flags)
        metrics = chosen_metrics(system, metric, time, analysis)
        # A design with repair has more to show than one without.
        usual = (chosen_metrics(own, None, time, analysis) for own, _ in others if not metric)
        metrics += {type(m): m for own in usual for m in own if type(m) not in map(type, metrics)}.values()
        found = {name: _answers(own, metrics, solver, options, bool(metric)) for name, (own, _) in designs.items()}
        data = {
            name: {"estimates": [estimate.to_dict() for estimate in estimates], "refusals": refusals}
            for name, (estimates, refusals) in found.items()
        }
        if others:
            show(Analysis(time_unit=analysis.time_unit), {"designs": data} if as_json else _side_by_side(found).text())
        else:
            show(analysis, data[str(files[0])] if as_json else _table(*found[str(files[0])], analysis).text())
        rows = [
            {"design": name} | row if others else row
            for name, (estimates, _) in found.items()
            for estimate in estimates
            for row in estimate._records()[1]
        ]
        write_csv(Study(tuple(rows[0]) if rows else (), rows), csv, *files)


def _answers(
    system: System, metrics: list[Metric], solver: str, options: dict[str, Any], were_named: bool
) -> tuple[list[Estimate], list[str]]:
    warn_of_slips(system)
    inquiry, estimates, refusals = Inquiry(system, solver, options), [], []
    for asked in metrics:
        try:
            estimates.append(inquiry.answer(question(asked), type(asked).__name__)[0])
        except Unsupported as refusal:
            refusals.append(str(refusal))
    # A metric that the user did not ask for may be left out, so long as that is said.
    if refusals and (were_named or not estimates):
        raise Unsupported(refusals[0])
    return estimates, refusals


def _side_by_side(found: dict[str, tuple[list[Estimate], list[str]]]) -> Table:
    cells: dict[str, dict[str, str]] = {}
    for name, (estimates, _) in found.items():
        for estimate in estimates:
            for figure in (figure for figure in estimate.figures() if figure.key is None or figure.value):
                cells.setdefault(estimate.title(figure), {})[name] = estimate.text(figure)
    rows = [[title, *(own.get(name, "-") for name in found)] for title, own in cells.items()]
    rows.append(["solver", *(solvers_of(each.solver for each in estimates) for estimates, _ in found.values())])
    return Table(["", *found], rows, [f"{name}: {text}" for name, (_, refusals) in found.items() for text in refusals])


@app.command("formula")
def formula_command(
    file: File,
    states: Annotated[bool, typer.Option("--states", help="Also each state's probability.")] = False,
    availability: Annotated[bool, typer.Option("--availability", help="The availability instead.")] = False,
    latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX instead of text.")] = False,
    encoding: Encoding = None,
    param: Params = None,
) -> None:
    """Print the reliability of a constant-rate model as a formula in the time t."""
    with reporting():
        system, _ = loaded(file, encoding, param)
        for name, formula in formulas(system, past_failure=availability).items():
            if states or name in ("reliability", "availability"):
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


def _table(estimates: list[Estimate], refusals: list[str], analysis: Analysis) -> Table:
    rows = [
        [estimate.title(figure), estimate.text(figure), estimate.solver]
        for estimate in estimates
        for figure in estimate.figures()
        if figure.key is None or figure.value
    ]
    notes = list(dict.fromkeys(note for estimate in estimates for note in estimate.notes))
    if len(solvers := {estimate.solver for estimate in estimates}) == 1:
        # The lifetime and the long run have modules of their own, but one list says enough of one solver.
        repeats = [note for note in notes if note.startswith(f"{min(solvers)} solved ")][1:]
        notes = [note for note in notes if note not in repeats]
    return Table(["", "value", "solver"], rows, [*_verdict(estimates, analysis), *notes, *refusals])


def _verdict(estimates: list[Estimate], analysis: Analysis) -> list[str]:
    if not (goal := analysis.goal):
        return []
    metric = goal.metric(analysis.mission or 0)
    times = () if getattr(metric, "t", None) is None else (analysis.mission,)
    return [
        f"{estimate.title(figure)} {goal.verdict(figure.value, figure.error)[1]}."
        for estimate in estimates
        for figure in estimate.figures()
        if estimate.metric == type(metric).__name__ and estimate.at[figure.position : figure.position + 1] == times
    ][:1]
