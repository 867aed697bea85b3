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
from standby.base.errors import ModelWarning, OptionError, printable, warn
from standby.files.analysis import Analysis
from standby.metrics.life import Reliability, Unreliability
from standby.presentation.cli.common import (
    amount,
    app,
    check_image,
    check_suffix,
    chosen_metrics,
    chosen_solvers,
    cluster,
    files_in,
    loaded,
    reporting,
    solver_options,
    times_in,
    write_image,
)
from standby.presentation.cli.flags import (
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
    Solvers,
    Times,
    Without,
)
from standby.presentation.compare import compare
from standby.presentation.defaults import default_times, risk_of
from standby.solving.solver import all_solvers
from standby.systems.system import System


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


_DIAGRAMS = (Kind.BLOCK_DIAGRAM, Kind.STATE_DIAGRAM)
# The flags that only some pictures take.
_OF_SOLVING = ("--solver", "--seed", "--samples", "--rare-event", "--option", "--without")
_CURVE_FLAGS = (*_OF_SOLVING, "--until")
_FLAGS = {
    Kind.FAILURE_CAUSES: (*_OF_SOLVING, "--top", "--time"),
    Kind.IMPORTANCE: (*_OF_SOLVING, "--top", "--time", "--measure"),
    Kind.BLOCK_DIAGRAM: (),
    Kind.STATE_DIAGRAM: ("--max-states",),
}


@app.command("report")
def report_command(
    file: File,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="PATH", help="The page to write, as out.html.")],
    time: Times = None,
    target: Annotated[str | None, typer.Option(metavar="NAME=X", help="Such as reliability=0.9 or mttf=5y.")] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The page's title.")] = None,
    author: Annotated[str | None, typer.Option(metavar="TEXT", help="Who prepared it.")] = None,
    revision: Annotated[str | None, typer.Option(metavar="TEXT", help="Its revision.")] = None,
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
) -> None:
    """Write a report to sign, as one page of HTML. The flags take the place of what the file's analysis says."""
    from standby.presentation.report.page import write_report

    with reporting(), registry.switch_off(*without or ()), cluster(scheduler) as executor:
        check_suffix(output, (".html", ".htm"))
        with caught_warnings() as caught:
            system, analysis = loaded(file, encoding, param)
        for text, category in caught:
            warn(text, category)
        texts = {"title": title, "author": author, "revision": revision}
        given: dict[str, Any] = {"title": analysis.title or file.stem} | {k: text for k, text in texts.items() if text}
        given |= {"times": times_in(time, analysis), "mission_time": None} if time else {}
        given |= {"target": _target(target, analysis)} if target else {}
        analysis = attrs.evolve(analysis, **given)
        solvers = chosen_solvers(solver, without) if solver else None
        flags = {"--time": time, "--metric": metric, "--solver": solver, "--option": option, "--param": param}
        flags |= {f"--{name}": [text] for name, text in {**texts, "target": target}.items() if text}
        flags["--without"] = sorted(registry.switched_off())
        words: list[object] = [word for flag, given in flags.items() for value in given or () for word in (flag, value)]
        words += ["--samples", samples] * (samples is not None) + ["--encoding", encoding] * bool(encoding)
        words += ["--rare-event"] * rare_event + ["--budget", budget] * (budget != 60)
        options = solver_options(
            solvers or all_solvers(),
            option,
            seed=seed,
            samples=samples,
            rare_event=rare_event or None,
            executor=executor,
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


def _target(words: str, analysis: Analysis) -> dict[str, float]:
    """A bare number is a reliability."""
    name, _, level = words.rpartition("=")
    return {name or "reliability": amount(level, analysis, "--target")}


@app.command("plot")
def plot_command(
    file: File,
    kind: Annotated[Kind, typer.Argument(metavar="KIND", help=f"One of {', '.join(Kind)}.", show_default=False)],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="PATH", help="A .png, .svg or .pdf to write.")],
    until: Annotated[str | None, typer.Option(metavar="T", help="The end of the time axis.")] = None,
    time: Annotated[
        str | None, typer.Option(metavar="T", help="The time of the importance, or the end of the causes' span.")
    ] = None,
    measure: Annotated[str | None, typer.Option(metavar="NAME", help="The measure of importance.")] = None,
    top: Annotated[int | None, typer.Option(metavar="N", help="How many bars to draw.")] = None,
    max_states: Annotated[int | None, typer.Option(metavar="N", help="The most states in a diagram.")] = None,
    solver: Solvers = None,
    seed: Seed = None,
    samples: Samples = None,
    rare_event: RareEvent = False,
    option: Options = None,
    without: Without = None,
    encoding: Encoding = None,
    param: Params = None,
) -> None:
    """Draw one picture of the model."""
    from standby.presentation.pictures import curves, span

    agree = None
    with reporting(), registry.switch_off(*without or ()):
        check_image(output)
        given = {"until": until, "time": time, "measure": measure, "top": top, "max_states": max_states}
        flags = {"seed": seed, "samples": samples, "rare_event": rare_event or None}
        for name, value in {**given, **flags, "solver": solver, "option": option, "without": without}.items():
            if value is not None and (flag := f"--{name.replace('_', '-')}") not in _FLAGS.get(kind, _CURVE_FLAGS):
                if kind in _DIAGRAMS and flag in _OF_SOLVING[1:]:
                    warn(f"{flag} has no effect, since a diagram solves nothing", ModelWarning)
                else:
                    raise OptionError(f"the picture {kind} takes no {flag}")
        arguments: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
        system, analysis = loaded(file, encoding, param)
        arguments |= {key: amount(arguments[key], analysis, f"--{key}") for key in arguments.keys() & {"until", "time"}}
        solvers = chosen_solvers(solver, without) if solver and solver != ["auto"] else None
        options: dict[str, Any] = solver_options(solvers or all_solvers(), option, **flags)
        if kind in (Kind.CURVES, Kind.UNRELIABILITY):
            metric = Reliability if kind is Kind.CURVES else Unreliability
            times = tuple(span.grid(system, arguments.get("until"), curves.POINTS))
            curves.warn_of_faults(comparison := compare(system, metric(times), solvers, **options))
            write_image(output, lambda: curves.draw_curves(comparison, metric, analysis.time_unit))
            agree = comparison.agree
        elif solvers and len(solvers) > 1:
            raise OptionError(f"the picture {kind} takes one --solver")
        else:
            options["solver"] = solvers[0] if solvers else "auto"
            write_image(output, lambda: _picture(kind, system, analysis, arguments, options))
    _finish(output, agree)


def _picture(kind: Kind, system: System, analysis: Analysis, arguments: dict[str, Any], options: dict[str, Any]) -> Any:
    draw = getattr(standby.plot, kind.name.lower())
    if kind in _DIAGRAMS:
        return draw(system, **arguments)
    if kind is Kind.FAILURE_CAUSES:
        return draw(system, **arguments, **options)
    if kind is not Kind.IMPORTANCE:
        return draw(system, time_unit=analysis.time_unit, **arguments, **options)
    by: Any = risk_of(analysis)
    moment = arguments.pop("time", None)
    if moment is None and by != "unavailability":
        moment = analysis.mission or max(default_times(system))
    return draw(standby.importance(system, moment, by=by, **options), **arguments)


def _finish(output: Path, agree: bool | None) -> None:
    print(printable(f"Wrote {output}.") + " The solvers DISAGREE." * (agree is False))
    raise typer.Exit(1 if agree is False else 0)
