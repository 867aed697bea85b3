"""The `standby` command. It exits with 0 if all is fine, 1 if the solvers disagree, and 2 on bad input."""

import contextlib
import inspect
import io
import json
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from standby.base import registry
from standby.base.digits import with_error
from standby.base.errors import (
    AccuracyWarning,
    ModelError,
    ModelWarning,
    OptionError,
    PluginWarning,
    SolverError,
    Unsupported,
    suggest,
)
from standby.base.table import Table
from standby.files.analysis import Analysis
from standby.files.schema import json_schema
from standby.files.storage import load_with_analysis
from standby.metrics.points import TimeMetric
from standby.presentation.compare import compare
from standby.presentation.defaults import default_metrics, default_times
from standby.solving.estimate import Estimate
from standby.solving.solve import Inquiry, question
from standby.solving.solver import Metric, Solver, all_solvers, as_solver, option_names
from standby.systems.system import System

app = typer.Typer(
    help="Reliability of systems with spares.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)

File = Annotated[Path, typer.Argument(metavar="FILE", help="A model file.", show_default=False)]
Times = Annotated[list[float] | None, typer.Option("--time", metavar="T", help="A time to report on. Repeatable.")]
Metrics = Annotated[
    list[str] | None,
    typer.Option("--metric", metavar="NAME", help="Such as mttf, hazard_rate or design_life=0.9. Repeatable."),
]
Seed = Annotated[int | None, typer.Option("--seed", metavar="N", help="The seed of any simulation.")]
Samples = Annotated[int | None, typer.Option("--samples", metavar="N", help="How many histories to simulate.")]
Without = Annotated[list[str] | None, typer.Option("--without", metavar="NAME", help="Not this solver. Repeatable.")]
Encoding = Annotated[str | None, typer.Option("--encoding", metavar="NAME", help="The file's code page, as cp1251.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]


@app.command("compare")
def compare_command(
    file: File,
    time: Times = None,
    metric: Metrics = None,
    solver: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this solver. Repeatable.")] = None,
    seed: Seed = None,
    samples: Samples = None,
    without: Without = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Run every solver that applies, and show the answers side by side."""
    with _reporting(), registry.switch_off(*without or ()):
        system, analysis = load_with_analysis(file, encoding)
        solvers = [as_solver(name) for name in solver] if solver else all_solvers()
        metrics = _metrics(system, metric, tuple(time or analysis.times))
        with warnings.catch_warnings():
            # The table shows them.
            warnings.simplefilter("ignore", AccuracyWarning)
            comparison = compare(system, metrics, solvers, **_options(solvers, seed=seed, samples=samples))
        _show(analysis, comparison.to_dict() if as_json else str(comparison))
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
    without: Without = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Solve the model with one solver, by default the best for each module."""
    with _reporting(), registry.switch_off(*without or ()):
        system, analysis = load_with_analysis(file, encoding)
        solvers = all_solvers() if solver == "auto" else [as_solver(solver)]
        inquiry = Inquiry(system, solver, _options(solvers, seed=seed, samples=samples))
        estimates, refusals = [], []
        for asked in _metrics(system, metric, tuple(time or analysis.times)):
            try:
                estimates.append(inquiry.answer(question(asked), type(asked).__name__)[0])
            except Unsupported as refusal:
                refusals.append(str(refusal))
        # A metric that the user did not ask for may be left out, so long as that is said.
        if refusals and (metric or not estimates):
            raise Unsupported(refusals[0])
        data = {"estimates": [estimate.to_dict() for estimate in estimates], "refusals": refusals}
        _show(analysis, data if as_json else _table(estimates, refusals).text())


@app.command("formula")
def formula_command(
    file: File,
    states: Annotated[bool, typer.Option("--states", help="Also each state's probability.")] = False,
    latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX instead of text.")] = False,
    encoding: Encoding = None,
) -> None:
    """Print the reliability of a constant-rate model as a formula in the time t."""
    with _reporting():
        system, _ = load_with_analysis(file, encoding)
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
    with _reporting():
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
    with _reporting():
        print(json.dumps(json_schema(), indent=2))


def _metrics(system: System, names: list[str] | None, times: tuple[float, ...]) -> list[Metric]:
    if not names:
        return default_metrics(system, times)
    classes = registry.provided("metrics")
    metrics = []
    for name in names:
        key, _, given = name.partition("=")
        if key not in classes:
            raise OptionError(f"there is no metric {key!r}; {suggest(key, classes)}")
        try:
            arguments: list[Any] = [float(given)] if given else []
        except ValueError:
            raise OptionError(f"--metric {name}: {given!r} is not a number") from None
        if not given and issubclass(classes[key], TimeMetric):
            times = times or default_times(system)
            arguments = [times]
        try:
            inspect.signature(classes[key]).bind(*arguments)
        except TypeError:
            fix = f"takes no value: write {key}" if given else f"needs a value: write {key}=NUMBER"
            raise OptionError(f"the metric {key} {fix}") from None
        metrics.append(classes[key](*arguments))
    return metrics


def _options(solvers: list[Solver], **flags: int | None) -> dict[str, int]:
    """A seed or a count means nothing to a solver that draws nothing, so there it is no error."""
    known = {option for solver in solvers for option in option_names(solver)}
    return {option: value for option, value in flags.items() if value is not None and option in known}


def _table(estimates: list[Estimate], refusals: list[str]) -> Table:
    rows = [
        [estimate.title(figure), with_error(figure.value, figure.error), estimate.solver]
        for estimate in estimates
        for figure in estimate.figures()
        if figure.key is None or figure.value
    ]
    notes = dict.fromkeys(note for estimate in estimates for note in estimate.notes)
    return Table(["", "value", "solver"], rows, [*notes, *refusals])


def _show(analysis: Analysis, result: str | dict[str, Any]) -> None:
    if isinstance(result, dict):
        print(json.dumps({"title": analysis.title, "time_unit": analysis.time_unit, **result}, indent=2))
        return
    unit = f"(times in {analysis.time_unit})" if analysis.time_unit else ""
    print(*filter(None, [f"{analysis.title} {unit}".strip(), result]), sep="\n\n")


@contextlib.contextmanager
def _reporting() -> Iterator[None]:
    """Warnings as single lines, and bad input as a message with no traceback."""
    with warnings.catch_warnings():
        for category in (AccuracyWarning, ModelWarning, PluginWarning):
            warnings.simplefilter("default", category)
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
        try:
            yield
        except (ModelError, OptionError, SolverError, Unsupported) as error:
            print(f"error: {error}", file=sys.stderr)
            raise typer.Exit(2) from None
        except OSError as error:
            if error.filename is None:
                raise
            print(f"error: {error.filename}: {error.strerror}", file=sys.stderr)
            raise typer.Exit(2) from None


def main() -> None:
    # A terminal that lacks a character of a name, or the sign for an error, must still get the numbers.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    app()
