"""The commands that look into one design's risk: where it lies, what moves it, and what is left of its life."""

import enum
import re
from typing import Annotated, Any

import typer

from standby.base.errors import OptionError
from standby.presentation.cli.common import amount, app, chosen_metrics, loaded, reporting, show, times_in
from standby.presentation.cli.flags import AsJson, Encoding, File, Metrics, Params, Times, Words
from standby.presentation.cli.job import (
    Job,
    Jobs,
    OneMetric,
    Picture,
    Time,
    flag,
    numbers,
    pairs,
    processes,
    study_command,
)
from standby.presentation.defaults import risk_of
from standby.studies.cut_sets import cut_sets
from standby.studies.importance import importance
from standby.studies.observation import Observation
from standby.studies.parameters import parameters
from standby.studies.residual import life_left
from standby.studies.sensitivity import sensitivity
from standby.studies.study import Study
from standby.studies.sweep import sweep
from standby.studies.uncertainty import uncertainty


class Risk(enum.StrEnum):
    UNRELIABILITY = "unreliability"
    UNAVAILABILITY = "unavailability"
    MEAN_UNAVAILABILITY = "mean_unavailability"


@study_command("importance")
def importance_command(
    job: Job,
    time: Time = None,
    by: Annotated[
        Risk | None,
        typer.Option(
            help="The risk. By default that of the file's target. An unavailability with no --time is long-run."
        ),
    ] = None,
) -> Study:
    """Rank the components, groups, subsystems and switches by their importance."""
    risk: Any = str(by or risk_of(job.analysis))
    moment = None if risk == "unavailability" and time is None else job.time(time)
    return importance(job.system, moment, by=risk, **job.options)


@study_command("cut-sets")
def cut_sets_command(
    job: Job, time: Time = None, top: Annotated[int, typer.Option(metavar="N", help="How many to list.")] = 50
) -> Study:
    """List the minimal cut sets with their probabilities, and the single points of failure."""
    return cut_sets(job.system, job.time(time), top=top, **job.options)


@study_command("uncertainty", draws=True)
def uncertainty_command(
    job: Job,
    metric: OneMetric = None,
    time: Time = None,
    error_factor: Annotated[Words, flag("--error-factor", "NAME=F", "Of a parameter. Repeatable.")] = None,
    draws: Annotated[int, typer.Option(metavar="N", help="How many sets of parameters to draw.")] = 1024,
    jobs: Jobs = 1,
    plot: Picture = None,
) -> Study:
    """Carry the uncertainty of parameters, from the model file and from flags, to a metric."""
    flagged = {name: {"error_factor": factor} for name, factor in numbers("--error-factor", error_factor).items()}
    laws = {**job.analysis.uncertain_laws(), **flagged}
    with processes(jobs) as executor:
        return uncertainty(job.system, job.metric(metric, time), laws, draws=draws, executor=executor, **job.options)


@study_command("sensitivity")
def sensitivity_command(
    job: Job,
    metric: OneMetric = None,
    time: Time = None,
    parameter: Annotated[Words, flag("--parameter", "NAME", "Only this parameter. Repeatable.")] = None,
) -> Study:
    """Rank the parameters by how much they move a metric."""
    return sensitivity(job.system, job.metric(metric, time), parameter or None, **job.options)


@study_command("sweep")
def sweep_command(
    job: Job,
    vary: Annotated[Words, flag("--vary", "NAME=A,B,...", "A parameter and its values. Repeatable.")] = None,
    metric: Metrics = None,
    time: Times = None,
    jobs: Jobs = 1,
) -> Study:
    """Solve the model at every combination of some parameters' values."""
    if not vary:
        raise OptionError("say what to vary, as in --vary pump.mtbf=500,1000; standby parameters lists the names")
    values = {
        name: [job.setting(name, word.strip()) for word in re.split(r",(?![^[]*\])", text)]
        for name, text in pairs("--vary", vary).items()
    }
    goal = job.analysis.goal
    metrics = chosen_metrics(job.system, metric or [goal.key if goal else "mttf"], time, job.analysis)
    with processes(jobs) as executor:
        return sweep(job.system, values, metrics, executor=executor, **job.options)


@study_command("life-left")
def life_left_command(
    job: Job,
    at: Annotated[str | None, flag("--at", "T", "The time of the observation.")] = None,
    time: Annotated[Words, flag("--time", "T", "A further time to last. Repeatable.")] = None,
    failed: Annotated[Words, flag("--failed", "PART", "Down for good.")] = None,
    in_service: Annotated[Words, flag("--in-service", "SPARE=UNIT", "A spare in a unit's place.")] = None,
    operated: Annotated[Words, flag("--operated", "PART=T", "Its time operated.")] = None,
    waited: Annotated[Words, flag("--waited", "PART=T", "Its time waited.")] = None,
    untested: Annotated[Words, flag("--untested", "SPARE", "It may have failed unseen.")] = None,
    in_repair: Annotated[Words, flag("--in-repair", "PART", "Under repair.")] = None,
    calls: Annotated[Words, flag("--calls", "GROUP=N", "How many units it has put in.")] = None,
    dead_switch: Annotated[Words, flag("--dead-switch", "GROUP", "Its switch is dead.")] = None,
    switch_age: Annotated[Words, flag("--switch-age", "GROUP=T", "The age of its switch's clock.")] = None,
) -> Study:
    """Give the life that is left to a system in an observed state. The flags that name parts are repeatable."""
    if at is None:
        raise OptionError("give the time of the observation with --at")

    def ages(flag: str, words: Words) -> dict[str, float]:
        return {name: amount(text, job.analysis, flag) for name, text in pairs(flag, words).items()}

    observation = Observation(
        time=amount(at, job.analysis, "--at"),
        failed=tuple(failed or ()),
        in_service=pairs("--in-service", in_service),
        operated=ages("--operated", operated),
        waited=ages("--waited", waited),
        untested=tuple(untested or ()),
        in_repair=tuple(in_repair or ()),
        calls=numbers("--calls", calls),
        dead_switches=tuple(dead_switch or ()),
        switch_ages=ages("--switch-age", switch_age),
    )
    return life_left(job.system, observation, times_in(time, job.analysis) or job.analysis.all_times, **job.options)


@app.command("parameters")
def parameters_command(file: File, encoding: Encoding = None, param: Params = None, as_json: AsJson = False) -> None:
    """List the names and values of the model's parameters."""
    with reporting():
        system, analysis = loaded(file, encoding, param)
        rows = [{"parameter": name, "setting": value} for name, value in parameters(system).items()]
        table = Study(("parameter", "setting"), rows)
        show(analysis, table.to_dict() if as_json else str(table))
