"""The report: solving, drawing, and filling in the page."""

import datetime
import functools
import hashlib
import os
import platform
import secrets
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata, resources
from typing import Any

import attrs
from matplotlib.axes import Axes

from standby.base import checks
from standby.base.catching import caught_warnings
from standby.base.disk import check_writable, write_whole
from standby.base.errors import ModelError, OptionError, Unsupported, warn
from standby.files.analysis import Analysis, analysis_of
from standby.files.writing import to_dict
from standby.metrics.life import MTTF, Reliability
from standby.presentation.compare import compare_in_parts
from standby.presentation.comparison import Comparison
from standby.presentation.defaults import availability_metrics, default_metrics, default_times
from standby.presentation.pictures import bars, over_time
from standby.presentation.pictures.block_diagram import block_diagram
from standby.presentation.pictures.curves import POINTS, draw_curves
from standby.presentation.pictures.span import grid, horizon
from standby.presentation.pictures.state_diagram import state_diagram
from standby.presentation.report import assumptions
from standby.presentation.report.exhibits import Exhibit, exhibit
from standby.presentation.report.summary import Summary, headline_metric, span
from standby.solving.solve import as_metrics, as_system
from standby.solving.solver import KINDS, Metric, Solver, all_solvers, as_solver, option_names, with_options
from standby.solving.states.names import StateNames
from standby.systems.features import is_restored
from standby.systems.system import System
from standby.systems.wiring import Wiring

_LIBRARIES = ("numpy", "scipy", "numba", "python-flint", "oxidd", "matplotlib")
# The states multiply with each kind of component, and so does the time that they take.
_MOST_KINDS_FOR_STATES = 8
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
        headline, target = headline_metric(analysis, mission)
        key = list(dict.fromkeys([headline, Reliability(mission), MTTF(), *availability_metrics(system, mission)]))
        until = 1.25 * mission if analysis.mission else horizon(system)
        curve = Reliability(tuple(grid(system, until, POINTS)))
        columns: list[str | Solver] = [*chosen, *["auto"] * (solvers is None)]
        table, keyed, curves = compare_in_parts(system, [asked, key, [curve]], columns, budget, {}, _SPARE_BUDGET)
        summary, ways = Summary(), _ways(chosen, solvers is None, seed, options)
        summary.of_figures(keyed, key, target, unit)
        answering = [way for way in ways if "solver" not in way or keyed.results[way["solver"].name].answered] or ways
        summary.of_studies(system, analysis, headline, mission, answering[0], budget)
        diagram = exhibit("Block diagram", lambda: block_diagram(system))
        plots = [
            exhibit("Reliability by each solver", lambda: _marked(draw_curves(curves, Reliability, unit), mission))
        ]
        if is_restored(system):
            plots.append(
                _solved(system, ways, "Unavailability", over_time.unavailability, mission, until=until, time_unit=unit)
            )
        if spread := summary.spread:
            plots.append(exhibit("The spread from uncertain data", spread.plot))
        further = _further_plots(system, ways, until, unit, mission, summary)
    raised = dict(caught)
    comparison = table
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
        mission=span(mission, unit) + " (a default, since no mission time was given)" * (not analysis.mission),
        analysis=analysis,
        date=datetime.date.today().isoformat(),
        digest=digest
        or hashlib.sha256(_model_file(system).encode(errors="replace")).hexdigest() * bool(_model_file(system)),
        inputs=assumptions.inputs(system),
        rules=[entry for entry in assumptions.particular(system) if entry[0].startswith("Rule ")],
        general=assumptions.general(system),
        particular=assumptions.particular(system),
        seed=seed,
        command=command,
        solvers=[(solver.name, solver.kind, _settings(solver)) for solver in chosen],
        versions=_versions(),
        model=_model_file(system),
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


def _marked(ax: Axes, mission: float | None) -> Axes:
    if mission and mission <= ax.get_xlim()[1]:
        ax.axvline(mission, color="black", linestyle=":", linewidth=1)
        ax.annotate("mission ", (mission, 0.02), xycoords=("data", "axes fraction"), ha="right", fontsize=8)
    return ax


def _solved(
    system: System, ways: list[dict[str, Any]], title: str, draw: Any, mission: float | None, **given: Any
) -> Exhibit:
    def first_that_can() -> Axes:
        reasons = []
        for way in ways:
            try:
                return _marked(draw(system, **given, **way), mission)
            except Unsupported as refusal:
                reasons.append(str(refusal))
        raise Unsupported("\n".join(dict.fromkeys(reasons)))

    return exhibit(title, first_that_can)


def _further_plots(
    system: System, ways: list[dict[str, Any]], until: float, unit: str, mission: float, summary: Summary
) -> list[Exhibit]:
    def importance() -> Axes:
        if summary.ranking is None:
            raise Unsupported(summary.ranking_fault)
        return bars.importance(summary.ranking, "criticality")

    solved, span = functools.partial(_solved, system, ways), {"until": until, "time_unit": unit}
    return [
        solved("Hazard rate", over_time.hazard, mission, **span),
        solved("Causes of failure", bars.failure_causes, None),
        exhibit("Importance", importance),
        solved("State probabilities", _states_if_few, mission, **span),
        exhibit("State diagram", lambda: state_diagram(system, max_states=30)),
    ]


def _states_if_few(system: System, **options: Any) -> Axes:
    if (kinds := len(StateNames(Wiring.of(system)).families)) > _MOST_KINDS_FOR_STATES:
        raise Unsupported(f"the model has {kinds} kinds of component, and so too many states for a report")
    return over_time.state_probabilities(system, **options)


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
