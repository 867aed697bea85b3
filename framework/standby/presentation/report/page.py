"""The report: solving, drawing, and filling in the page."""

import datetime
import hashlib
import os
import platform
import secrets
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata, resources
from typing import Any

import attrs

from standby.base import checks
from standby.base.catching import caught_warnings
from standby.base.disk import check_writable, write_whole
from standby.base.errors import ModelError, OptionError, warn
from standby.files.analysis import Analysis, analysis_of
from standby.files.writing import to_dict
from standby.metrics.life import MTTF, Reliability
from standby.presentation.compare import compare_in_parts
from standby.presentation.comparison import Comparison
from standby.presentation.defaults import availability_metrics, default_metrics, default_times
from standby.presentation.pictures.block_diagram import block_diagram
from standby.presentation.pictures.curves import POINTS
from standby.presentation.pictures.span import grid
from standby.presentation.report import assumptions
from standby.presentation.report.contributors import percent
from standby.presentation.report.exhibits import exhibit
from standby.presentation.report.inputs import inputs
from standby.presentation.report.plots import Plots
from standby.presentation.report.summary import Summary, span
from standby.solving.solve import as_metrics, as_system
from standby.solving.solver import KINDS, Metric, Solver, all_solvers, as_solver, option_names, with_options
from standby.systems.system import System

_LIBRARIES = ("numpy", "scipy", "numba", "python-flint", "oxidd", "matplotlib")
# The plots span this many missions.
_PAST_THE_MISSION = 1.25
# The seconds that a report waits for a third method. The page says which ones were stopped.
_SPARE_BUDGET = 5.0


def report(
    system: System,
    path: str | os.PathLike[str],
    *,
    title: str = "",
    time_unit: str = "",
    times: float | Sequence[float] = (),
    mission_time: float | None = None,
    target: float | Mapping[str, float] | None = None,
    author: str = "",
    revision: str = "",
    metrics: Metric | Iterable[Metric] | None = None,
    solvers: Iterable[str | Solver] | None = None,
    seed: int | None = None,
    budget: float | None = 60.0,
    **options: Any,
) -> Comparison:
    """Write one self-contained page of HTML, and return the comparison that it shows.

    `metrics`, `solvers`, `budget` and `options` are as in `compare`, and `times` are those of the default metrics.
    What is left out is taken from the [analysis] of the model's file, where `target` has the same form.
    With no `seed`, one is drawn, and the page records it. If the writing fails, an existing file is kept.
    """
    given = Analysis(
        title=title,
        time_unit=time_unit,
        times=times,
        mission_time=mission_time,
        target=target,
        author=author,
        revision=revision,
    )
    analysis = attrs.evolve(analysis_of(system), **checks.arguments(given))
    return write_report(as_system(system), path, analysis, metrics, solvers, seed, options, budget=budget)


def write_report(
    system: System,
    path: str | os.PathLike[str],
    analysis: Analysis,
    metrics: Metric | Iterable[Metric] | None,
    solvers: Iterable[str | Solver] | None,
    seed: int | None,
    options: dict[str, Any],
    *,
    budget: float | None,
    command: str = "",
    digest: str = "",
    earlier_warnings: Sequence[str] = (),
) -> Comparison:
    """`command` is the command line that repeats the report, but for its seed. `digest` is that of the model's file."""
    check_writable(path)
    chosen, seed = _seeded(solvers, seed, options)
    with caught_warnings() as caught:
        times = analysis.all_times or default_times(system)
        mission, unit = analysis.mission or times[len(times) // 2], analysis.time_unit
        asked = default_metrics(system, times) if metrics is None else as_metrics(metrics)
        headline = analysis.goal.metric(mission) if analysis.goal else Reliability(mission)
        key = list(dict.fromkeys([headline, Reliability(mission), MTTF(), *availability_metrics(system, mission)]))
        curve = Reliability(tuple(grid(system, _PAST_THE_MISSION * mission, POINTS)))
        columns: list[str | Solver] = [*chosen, *["auto"] * (solvers is None)]
        table, keyed, curves = compare_in_parts(system, [asked, key, [curve]], columns, budget, {}, _SPARE_BUDGET)
        summary, ways = Summary(), _ways(chosen, solvers is None, seed, options)
        summary.of_figures(keyed, key, analysis.goal, unit)
        answering = [way for way in ways if "solver" not in way or keyed.results[way["solver"].name].answered] or ways
        summary.of_parts(system, analysis, mission, answering[0], budget)
        summary.of_data(system, analysis, headline, answering[0], budget)
        diagram = exhibit("Block diagram", lambda: block_diagram(system))
        pictures = Plots(system, mission, _PAST_THE_MISSION * mission, unit, ways, curves, summary)
        plots, further = pictures.main(), pictures.further()
    raised, comparison, model = dict(caught), table, _model_file(system)
    if disagreements := tuple(dict.fromkeys(table.disagreements + keyed.disagreements + curves.disagreements)):
        comparison = attrs.evolve(table, agree=False, disagreements=disagreements)
    page = _filled(
        title=analysis.title or system.label,
        time_unit=analysis.time_unit,
        comparison=comparison,
        table=table._table(),
        faults=[
            f"{name} FAILED: {result.failure}"
            for run in (table, curves)
            for name, result in run.results.items()
            if result.failure
        ],
        warnings=[*earlier_warnings, *raised],
        diagram=diagram,
        plots=plots,
        further=further,
        summary=summary,
        percent=percent,
        mission=span(mission, unit),
        analysis=analysis,
        date=datetime.date.today().isoformat(),
        digest=digest or (hashlib.sha256(model.encode(errors="replace")).hexdigest() if model else ""),
        inputs=inputs(system, analysis),
        general=assumptions.general(system, summary.spread is not None),
        particular=assumptions.particular(system),
        seed=seed,
        command=command,
        solvers=[(solver.name, solver.kind, _settings(solver)) for solver in chosen],
        versions=_versions(),
        model=model,
    )
    write_whole(path, page.encode(errors="backslashreplace"))
    for message, category in raised.items():
        warn(message, category)
    return comparison


def _seeded(
    solvers: Iterable[str | Solver] | None, seed: int | None, options: dict[str, Any]
) -> tuple[list[Solver], int]:
    """The solvers with their options, and the seed. One that came with a seed keeps it, unless `seed` is given."""
    named = [solvers] if isinstance(solvers, str | Solver) else solvers
    chosen = all_solvers() if named is None else list(map(as_solver, named))
    if not chosen:
        raise OptionError("there is no solver to report on")
    # The most exact come first, since a narrow screen shows only the first columns.
    chosen.sort(key=lambda solver: KINDS.index(solver.kind))
    own = [None if seed is not None else getattr(solver, "seed", None) for solver in chosen]
    if seed is None:
        seed = next((kept for kept in own if kept is not None), secrets.randbelow(10**9))
    return [
        with_options([solver], {"seed": seed})[0] if kept is None and "seed" in option_names(solver) else solver
        for solver, kept in zip(with_options(chosen, options), own, strict=True)
    ], seed


def _ways(chosen: list[Solver], is_free: bool, seed: int, options: dict[str, Any]) -> list[dict[str, Any]]:
    """The arguments that a plot tries in turn: "auto", or if the user named solvers, those."""
    if not is_free:
        return [{"solver": solver} for solver in chosen]
    return [{**options, "seed": seed} if any("seed" in option_names(solver) for solver in chosen) else options]


def _settings(solver: Solver) -> str:
    held = ((field.alias, getattr(solver, field.name)) for field in attrs.fields(type(solver)) if field.init)
    return ", ".join(f"{option}={value!r}" for option, value in held if value is not None and option != "executor")


def _versions() -> dict[str, str]:
    plugins = [entry.dist.name for entry in metadata.entry_points(group="standby") if entry.dist]
    found = {name: metadata.version(name) for name in ("standby", *plugins, *_LIBRARIES) if _is_installed(name)}
    return {**found, "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}"}


def _is_installed(name: str) -> bool:
    return next(iter(metadata.distributions(name=name)), None) is not None


def _model_file(system: System) -> str:
    """Empty if no file can hold the model."""
    import tomli_w

    try:
        return tomli_w.dumps(to_dict(system))
    except ModelError:
        return ""


def _filled(**facts: Any) -> str:
    import jinja2

    engine = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    template = resources.files("standby.presentation.report").joinpath("page.html").read_text(encoding="utf-8")
    return engine.from_string(template).render(facts)
