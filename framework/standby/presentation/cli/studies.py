"""The commands that answer design questions."""

import contextlib
import enum
import inspect
import multiprocessing
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Annotated, Any

import attrs
import typer

from standby.base import checks, registry
from standby.base.errors import OptionError
from standby.files.analysis import Analysis
from standby.metrics.points import TimeMetric
from standby.presentation.cli.common import (
    AsJson,
    Csv,
    Encoding,
    File,
    Metrics,
    Options,
    Params,
    RareEvent,
    Samples,
    Seed,
    Times,
    Without,
    amount,
    app,
    chosen_metrics,
    loaded,
    reporting,
    show,
    solver_options,
    times_in,
)
from standby.solving.solver import Metric, all_solvers, as_solver
from standby.studies.allocation import allocate
from standby.studies.cut_sets import cut_sets
from standby.studies.importance import importance
from standby.studies.observation import Observation
from standby.studies.parameters import parameters
from standby.studies.policies import aging_spread, rank_orders, rank_policies
from standby.studies.residual import life_left
from standby.studies.sensitivity import sensitivity
from standby.studies.spares import spares_needed
from standby.studies.study import Study
from standby.studies.sweep import sweep
from standby.studies.uncertainty import stated_laws, uncertainty
from standby.systems.system import System


def _flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


SolverName = Annotated[str, typer.Option("--solver", metavar="NAME", help="The solver to use.")]
Time = Annotated[str | None, _flag("--time", "T", "The mission time. By default the file's.")]
OneMetric = Annotated[str, typer.Option("--metric", metavar="NAME", help="Such as unreliability or design_life=0.9.")]
GroupName = Annotated[str | None, _flag("--group", "NAME", "The group, if the model has several.")]
Jobs = Annotated[int, typer.Option(metavar="N", min=1, help="How many processes to use.")]
Words = list[str] | None


class Choice(enum.StrEnum):
    ACTIVATION = "activation"
    ORDER = "order"
    AGING = "aging"


@attrs.frozen
class _Job:
    """A loaded model, the solver's keywords, and where the result goes."""

    system: System
    analysis: Analysis
    options: dict[str, Any]
    csv: Path | None
    as_json: bool

    def time(self, given: str | None) -> float:
        if (time := self.analysis.mission if given is None else amount(given, self.analysis)) is None:
            raise OptionError("give the mission time with --time, or in the file's [analysis]")
        return time

    def metric(self, name: str, time: str | None) -> Metric:
        needs_time = issubclass(registry.provided("metrics").get(name, Metric), TimeMetric)
        return chosen_metrics(
            self.system, [name], [str(self.time(time))] if needs_time or time else None, self.analysis
        )[0]

    def show(self, result: Study) -> None:
        show(self.analysis, result.to_dict() if self.as_json else str(result))
        if self.csv:
            result.to_csv(self.csv)


@contextlib.contextmanager
def _job(
    file: Path,
    encoding: str | None,
    param: Words,
    solver: str,
    without: Words,
    csv: Path | None,
    as_json: bool,
    named: Words,
    **flags: int | None,
) -> Iterator[_Job]:
    with reporting(), registry.switch_off(*without or ()):
        if csv and csv.resolve() == file.resolve():
            raise OptionError("--csv would overwrite the model file")
        options = solver_options(all_solvers() if solver == "auto" else [as_solver(solver)], named, **flags)
        yield _Job(*loaded(file, encoding, param), {"solver": solver, **options}, csv, as_json)


def _command(name: str) -> Callable[[Callable[..., Study]], Callable[..., Study]]:
    """Add a study as a command. Its first argument is the job, and the flags that all studies share follow its own."""

    def add(run: Callable[..., Study]) -> Callable[..., Study]:
        def command(
            file: File,
            *,
            solver: SolverName = "auto",
            seed: Seed = None,
            samples: Samples = None,
            rare_event: RareEvent = False,
            option: Options = None,
            without: Without = None,
            encoding: Encoding = None,
            param: Params = None,
            csv: Csv = None,
            as_json: AsJson = False,
            **own: Any,
        ) -> None:
            flags = {"seed": seed, "samples": samples, "rare_event": rare_event or None}
            with _job(file, encoding, param, solver, without, csv, as_json, option, **flags) as job:
                job.show(run(job, **own))

        file, *shared, _ = inspect.signature(command).parameters.values()
        flags = [file, *list(inspect.signature(run).parameters.values())[1:], *shared]
        vars(command)["__signature__"] = inspect.Signature(flags)
        command.__annotations__ = {flag.name: flag.annotation for flag in flags}
        app.command(name, help=run.__doc__)(command)
        return run

    return add


@_command("spares")
def spares_command(
    job: _Job,
    reliability: Annotated[float | None, _flag("--reliability", "R", "The reliability to reach.")] = None,
    time: Time = None,
    mttf: Annotated[str | None, _flag("--mttf", "T", "The MTTF to reach.")] = None,
    availability: Annotated[float | None, _flag("--availability", "A", "The availability to reach.")] = None,
    group: GroupName = None,
    max_spares: Annotated[int, typer.Option(metavar="N", help="Where the search ends.")] = 50,
) -> Study:
    """Find the least count of spares that reaches a reliability, an availability or an MTTF: by default, the file's."""
    goal: dict[str, Any] = {
        "reliability": reliability,
        "availability": availability,
        "mttf": mttf and amount(mttf, job.analysis, "--mttf"),
    }
    if all(value is None for value in goal.values()) and job.analysis.target:
        goal |= {key: value for key, value in checks.arguments(job.analysis.target).items() if key in goal}
    span = job.time(time) if time or goal["reliability"] is not None else None
    return spares_needed(job.system, **goal, time=span, group=group, max_spares=max_spares, **job.options)


@_command("policies")
def policies_command(
    job: _Job,
    of: Annotated[Choice, typer.Option("--of", help="What to compare.")] = Choice.ACTIVATION,
    metric: OneMetric = "mttf",
    time: Time = None,
    group: GroupName = None,
) -> Study:
    """Compare activation policies, orders of spares, or assumptions on aging."""
    asked = job.metric(metric, time)
    if of is Choice.AGING:
        if group is not None:
            raise OptionError("--of aging applies to the whole model, so it takes no --group")
        return aging_spread(job.system, asked, **job.options)
    if of is Choice.ORDER:
        return rank_orders(job.system, asked, group=group, **job.options)
    return rank_policies(job.system, asked, group=group, **job.options)


@_command("importance")
def importance_command(
    job: _Job,
    time: Time = None,
    by_unavailability: Annotated[
        bool, typer.Option("--unavailability", help="By that, in the long run if no --time.")
    ] = False,
) -> Study:
    """Rank the components, groups, subsystems and switches by their importance."""
    if by_unavailability:
        return importance(job.system, None if time is None else job.time(time), by="unavailability", **job.options)
    return importance(job.system, job.time(time), **job.options)


@_command("cut-sets")
def cut_sets_command(
    job: _Job, time: Time = None, top: Annotated[int, typer.Option(metavar="N", help="How many to list.")] = 50
) -> Study:
    """List the minimal cut sets with their probabilities, and the single points of failure."""
    return cut_sets(job.system, job.time(time), top=top, **job.options)


@_command("uncertainty")
def uncertainty_command(
    job: _Job,
    metric: OneMetric = "mttf",
    time: Time = None,
    error_factor: Annotated[Words, _flag("--error-factor", "NAME=F", "Of a parameter. Repeatable.")] = None,
    draws: Annotated[int, typer.Option(metavar="N", help="How many sets of parameters to draw.")] = 1024,
    jobs: Jobs = 1,
) -> Study:
    """Carry the uncertainty of parameters, from the model file and from flags, to a metric."""
    stated = {name: {"error_factor": factor} for name, factor in _pairs("--error-factor", error_factor, _value).items()}
    laws = stated_laws(
        job.system, attrs.evolve(job.analysis, uncertainty={**(job.analysis.uncertainty or {}), **stated})
    )
    with _processes(jobs) as executor:
        return uncertainty(job.system, job.metric(metric, time), laws, draws=draws, executor=executor, **job.options)


@_command("allocate")
def allocate_command(
    job: _Job,
    cost: Annotated[Words, _flag("--cost", "GROUP=C", "The cost of a spare for that group. Repeatable.")] = None,
    budget: Annotated[float | None, _flag("--budget", "C", "The most that the spares may cost.")] = None,
    target: Annotated[float | None, _flag("--target", "X", "The value that the metric must reach.")] = None,
    metric: OneMetric = "reliability",
    time: Time = None,
    jobs: Jobs = 1,
) -> Study:
    """Share out spares among groups: the best within a budget, or the cheapest that reaches a target."""
    costs, asked = _pairs("--cost", cost, _value), job.metric(metric, time)
    with _processes(jobs) as executor:
        return allocate(job.system, asked, costs=costs, budget=budget, target=target, executor=executor, **job.options)


def _processes(count: int) -> contextlib.AbstractContextManager[Any]:
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn")) if count > 1 else contextlib.nullcontext()


@_command("sensitivity")
def sensitivity_command(
    job: _Job,
    metric: OneMetric = "mttf",
    time: Time = None,
    parameter: Annotated[Words, _flag("--parameter", "NAME", "Only this parameter. Repeatable.")] = None,
) -> Study:
    """Rank the parameters by how much they move a metric."""
    return sensitivity(job.system, job.metric(metric, time), parameter or None, **job.options)


@_command("sweep")
def sweep_command(
    job: _Job,
    vary: Annotated[Words, _flag("--vary", "NAME=A,B,...", "A parameter and its values. Repeatable.")] = None,
    metric: Metrics = None,
    time: Times = None,
    jobs: Jobs = 1,
) -> Study:
    """Solve the model at every combination of some parameters' values."""
    if not vary:
        raise OptionError("say what to vary, as in --vary pump.life.scale=500,1000; standby parameters lists the names")
    values = _pairs("--vary", vary, lambda text: [_value(word.strip()) for word in re.split(r",(?![^[]*\])", text)])
    metrics = chosen_metrics(job.system, metric or ["mttf"], time, job.analysis)
    with _processes(jobs) as executor:
        return sweep(job.system, values, metrics, executor=executor, **job.options)


@_command("life-left")
def life_left_command(
    job: _Job,
    at: Annotated[str | None, _flag("--at", "T", "The time of the observation.")] = None,
    time: Annotated[Words, _flag("--time", "T", "A further time to last. Repeatable.")] = None,
    failed: Annotated[Words, _flag("--failed", "PART", "Down for good.")] = None,
    in_service: Annotated[Words, _flag("--in-service", "SPARE=UNIT", "A spare in a unit's place.")] = None,
    operated: Annotated[Words, _flag("--operated", "PART=T", "Its time operated.")] = None,
    waited: Annotated[Words, _flag("--waited", "PART=T", "Its time waited.")] = None,
    untested: Annotated[Words, _flag("--untested", "SPARE", "It may have failed unseen.")] = None,
    in_repair: Annotated[Words, _flag("--in-repair", "PART", "Under repair.")] = None,
    calls: Annotated[Words, _flag("--calls", "GROUP=N", "How many units it has put in.")] = None,
    dead_switch: Annotated[Words, _flag("--dead-switch", "GROUP", "Its switch is dead.")] = None,
    switch_age: Annotated[Words, _flag("--switch-age", "GROUP=T", "The age of its switch's clock.")] = None,
) -> Study:
    """Give the life that is left to a system in an observed state. The flags that name parts are repeatable."""
    if at is None:
        raise OptionError("give the time of the observation with --at")
    observation = Observation(
        time=amount(at, job.analysis, "--at"),
        failed=tuple(failed or ()),
        in_service=_pairs("--in-service", in_service, str),
        operated=_pairs("--operated", operated, _value),
        waited=_pairs("--waited", waited, _value),
        untested=tuple(untested or ()),
        in_repair=tuple(in_repair or ()),
        calls=_pairs("--calls", calls, _value),
        dead_switches=tuple(dead_switch or ()),
        switch_ages=_pairs("--switch-age", switch_age, _value),
    )
    return life_left(job.system, observation, times_in(time, job.analysis) or job.analysis.all_times, **job.options)


@app.command("parameters")
def parameters_command(file: File, encoding: Encoding = None, param: Params = None, as_json: AsJson = False) -> None:
    """List the names and values of the model's parameters."""
    with _job(file, encoding, param, "auto", None, None, as_json, None) as job:
        rows = [{"parameter": name, "setting": value} for name, value in parameters(job.system).items()]
        job.show(Study(("parameter", "setting"), rows))


def _pairs(flag: str, words: Words, read: Callable[[str], Any]) -> dict[str, Any]:
    pairs = {}
    for word in words or ():
        name, _, text = word.rpartition("=")
        if not name or not text:
            raise OptionError(f"{flag} takes NAME=VALUE, not {checks.brief(word)}")
        if name in pairs:
            raise OptionError(f"{flag} is given twice for {name!r}")
        pairs[name] = read(text)
    return pairs


def _value(text: str) -> Any:
    """A number, a truth value or a list if it reads as one. Other text is left for the model to take or refuse."""
    if text.startswith("[") and text.endswith("]"):
        return [_value(word.strip()) for word in text[1:-1].split(",")]
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    return {"true": True, "false": False}.get(text.lower(), text)
