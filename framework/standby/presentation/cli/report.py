"""The commands that draw and report. They import matplotlib only when they run."""

import enum
import hashlib
import shlex
from pathlib import Path
from typing import Annotated, Any

import attrs
import typer

import standby
from standby.base import registry
from standby.base.catching import caught_warnings
from standby.base.disk import check_writable, write_whole
from standby.base.errors import OptionError, suggest, warn
from standby.metrics.life import Reliability, Unreliability
from standby.presentation.cli.common import (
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
    amount,
    app,
    chosen_metrics,
    cluster,
    files_in,
    loaded,
    reporting,
    solver_options,
    times_in,
)
from standby.presentation.compare import compare
from standby.presentation.defaults import default_times
from standby.solving.solver import all_solvers, as_solver

_IMAGES = (".png", ".svg", ".pdf")
_Solvers = Annotated[list[str] | None, typer.Option("--solver", metavar="NAME", help="Only this solver. Repeatable.")]


class Kind(enum.StrEnum):
    CURVES = "curves"
    UNRELIABILITY = "unreliability"
    UNAVAILABILITY = "unavailability"
    HAZARD = "hazard"
    RESIDUAL_LIFE = "residual-life"
    STATE_PROBABILITIES = "state-probabilities"
    FAILURE_CAUSES = "failure-causes"
    IMPORTANCE = "importance"
    BLOCK_DIAGRAM = "block-diagram"
    STATE_DIAGRAM = "state-diagram"


# The flags that only some pictures take.
_CURVE_FLAGS = ("--solver", "--until")
_FLAGS = {
    Kind.FAILURE_CAUSES: ("--solver", "--top"),
    Kind.IMPORTANCE: ("--solver", "--top", "--time", "--measure"),
    Kind.BLOCK_DIAGRAM: (),
    Kind.STATE_DIAGRAM: ("--max-states",),
}


@app.command("report")
def report_command(
    file: File,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="PATH", help="The page to write, as out.html.")],
    time: Times = None,
    metric: Metrics = None,
    solver: _Solvers = None,
    budget: Budget = 60.0,
    seed: Seed = None,
    samples: Samples = None,
    rare_event: RareEvent = False,
    scheduler: Scheduler = None,
    option: Options = None,
    without: Without = None,
    encoding: Encoding = None,
    param: Params = None,
) -> None:
    """Write one page of HTML with the diagram, the assumptions, the results and the plots."""
    from standby.presentation.report.page import write_report

    with reporting(), registry.switch_off(*without or ()), cluster(scheduler) as executor:
        _check_suffix(output, (".html", ".htm"))
        with caught_warnings() as caught:
            system, analysis = loaded(file, encoding, param)
        for text, category in caught:
            warn(text, category)
        given: dict[str, Any] = {"times": times_in(time, analysis), "mission_time": None} if time else {}
        analysis = attrs.evolve(analysis, title=analysis.title or file.stem, **given)
        solvers = [as_solver(name) for name in solver] if solver else None
        flags = {"--time": time, "--metric": metric, "--solver": solver, "--option": option}
        flags["--param"] = param
        flags["--without"] = sorted(registry.switched_off())
        words: list[object] = [word for flag, given in flags.items() for value in given or () for word in (flag, value)]
        words += ["--samples", samples] * (samples is not None) + ["--encoding", encoding] * bool(encoding)
        words += ["--rare-event"] * rare_event + ["--budget", budget] * (budget != 60)
        options = solver_options(
            solvers or all_solvers(), option, samples=samples, rare_event=rare_event or None, executor=executor
        )
        comparison = write_report(
            system,
            output,
            analysis,
            chosen_metrics(system, metric, None, analysis),
            solvers,
            options.pop("seed", seed),
            options,
            budget=budget,
            digest=hashlib.sha256(b"".join(own.read_bytes() for own in files_in(file))).hexdigest(),
            command=shlex.join(map(str, ["standby", "report", file.name, "-o", output.name, *words])),
            earlier_warnings=[text for text, _ in caught],
        )
    if not any(result.answered for result in comparison.results.values()):
        typer.echo(f"error: no solver gave an answer; {output} has their reasons", err=True)
        raise typer.Exit(2)
    _finish(output, comparison.agree)


@app.command("plot")
def plot_command(
    file: File,
    kind: Annotated[Kind, typer.Argument(metavar="KIND", help=f"One of {', '.join(Kind)}.", show_default=False)],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="PATH", help="A .png, .svg or .pdf to write.")],
    until: Annotated[str | None, typer.Option(metavar="T", help="The end of the time axis.")] = None,
    time: Annotated[str | None, typer.Option(metavar="T", help="The time of the importance.")] = None,
    measure: Annotated[str | None, typer.Option(metavar="NAME", help="The measure of importance.")] = None,
    top: Annotated[int | None, typer.Option(metavar="N", help="How many bars to draw.")] = None,
    max_states: Annotated[int | None, typer.Option(metavar="N", help="The most states in a diagram.")] = None,
    solver: _Solvers = None,
    seed: Seed = None,
    samples: Samples = None,
    rare_event: RareEvent = False,
    option: Options = None,
    without: Without = None,
    encoding: Encoding = None,
    param: Params = None,
) -> None:
    """Draw one picture of the model."""
    from standby.presentation.pictures import curves, saving, span, style

    agree = None
    with reporting(), registry.switch_off(*without or ()), style.default_style():
        _check_suffix(output, _IMAGES)
        check_writable(output)
        given = {"until": until, "time": time, "measure": measure, "top": top, "max_states": max_states}
        for name, value in {**given, "solver": solver}.items():
            if value is not None and (flag := f"--{name.replace('_', '-')}") not in _FLAGS.get(kind, _CURVE_FLAGS):
                raise OptionError(f"the picture {kind} takes no {flag}")
        arguments: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
        system, analysis = loaded(file, encoding, param)
        arguments |= {
            name: amount(arguments[name], analysis, f"--{name}") for name in ("until", "time") if name in arguments
        }
        solvers = [as_solver(name) for name in solver] if solver and solver != ["auto"] else None
        options: dict[str, Any] = solver_options(
            solvers or all_solvers(), option, seed=seed, samples=samples, rare_event=rare_event or None
        )
        draw: Any = getattr(standby.plot, kind.name.lower(), None)
        if kind in (Kind.CURVES, Kind.UNRELIABILITY):
            metric = Reliability if kind is Kind.CURVES else Unreliability
            comparison = compare(
                system, metric(tuple(span.grid(system, arguments.get("until"), curves.POINTS))), solvers, **options
            )
            curves.warn_of_faults(comparison)
            ax, agree = curves.draw_curves(comparison, metric, analysis.time_unit), comparison.agree
        elif solvers and len(solvers) > 1:
            raise OptionError(f"the picture {kind} takes one --solver")
        elif kind in (Kind.BLOCK_DIAGRAM, Kind.STATE_DIAGRAM):
            ax = draw(system, **arguments)
        elif kind is Kind.IMPORTANCE:
            moment = arguments.pop("time") if time is not None else analysis.mission or max(default_times(system))
            table = standby.importance(system, moment, solver=solvers[0] if solvers else "auto", **options)
            ax = standby.plot.importance(table, **arguments)
            ax.set_xlabel(f"{ax.get_xlabel()} at time {moment:g}")
        else:
            unit = {} if kind is Kind.FAILURE_CAUSES else {"time_unit": analysis.time_unit}
            ax = draw(system, solver=solvers[0] if solvers else "auto", **unit, **arguments, **options)
        write_whole(output, saving.rendered(ax, output.suffix[1:].lower()))
    _finish(output, agree)


def _check_suffix(output: Path, suffixes: tuple[str, ...]) -> None:
    """This also keeps a slip from writing over a model file."""
    if output.suffix.lower() not in suffixes:
        raise OptionError(f"{output}: the output cannot have the suffix {output.suffix!r}; {suggest('', suffixes)}")


def _finish(output: Path, agree: bool | None) -> None:
    print(f"Wrote {output}." + " The solvers DISAGREE." * (agree is False))
    raise typer.Exit(1 if agree is False else 0)
