"""The commands that choose among designs."""

import enum
from typing import Annotated, Any

import typer

from standby.base.errors import OptionError
from standby.presentation.cli.common import amount
from standby.presentation.cli.flags import Words
from standby.presentation.cli.job import (
    GroupName,
    Job,
    Jobs,
    OneMetric,
    Picture,
    Time,
    flag,
    numbers,
    processes,
    study_command,
)
from standby.studies.allocation import allocate
from standby.studies.policies import aging_spread, rank_orders, rank_policies
from standby.studies.spares import spares_needed
from standby.studies.study import Study


class Choice(enum.StrEnum):
    ACTIVATION = "activation"
    ORDER = "order"
    AGING = "aging"


@study_command("spares")
def spares_command(
    job: Job,
    reliability: Annotated[float | None, flag("--reliability", "R", "The reliability to reach.")] = None,
    time: Time = None,
    mttf: Annotated[str | None, flag("--mttf", "T", "The MTTF to reach.")] = None,
    availability: Annotated[float | None, flag("--availability", "A", "The availability to reach.")] = None,
    mean_unavailability: Annotated[float | None, flag("--mean-unavailability", "P", "The PFDavg to reach.")] = None,
    group: GroupName = None,
    max_spares: Annotated[int, typer.Option(metavar="N", help="Where the search ends.")] = 50,
) -> Study:
    """Find the least count of spares, or the m of N+m, that reaches a target: by default, the file's."""
    levels = {"reliability": reliability, "availability": availability, "mean_unavailability": mean_unavailability}
    levels["mttf"] = None if mttf is None else amount(mttf, job.analysis, "--mttf")
    goal: dict[str, Any] = {key: level for key, level in levels.items() if level is not None}
    if not goal and (target := job.analysis.goal):
        goal = {target.key: target.level}
    span = job.time(time) if time or goal.keys() & {"reliability", "mean_unavailability"} else None
    return spares_needed(job.system, **goal, time=span, group=group, max_spares=max_spares, **job.options)


@study_command("policies")
def policies_command(
    job: Job,
    of: Annotated[Choice, typer.Option("--of", help="What to compare.")] = Choice.ACTIVATION,
    metric: OneMetric = None,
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


@study_command("allocate")
def allocate_command(
    job: Job,
    cost: Annotated[Words, flag("--cost", "GROUP=C", "The cost of a spare for that group. Repeatable.")] = None,
    budget: Annotated[float | None, flag("--budget", "C", "The most that the spares may cost.")] = None,
    target: Annotated[
        str | None, flag("--target", "X", "What the metric must reach. With no budget, the file's.")
    ] = None,
    metric: OneMetric = None,
    time: Time = None,
    jobs: Jobs = 1,
    plot: Picture = None,
) -> Study:
    """Share out spares among groups: the best within a budget, or the cheapest that reaches a target."""
    if not cost:
        raise OptionError("give the cost of a spare for each group, as in --cost pumps=4")
    asked, goal = job.metric(metric, time, "reliability"), job.analysis.goal
    level = None if target is None else amount(target, job.analysis, "--target")
    if level is None and budget is None and goal and goal.key == asked.key:
        level = goal.level
    with processes(jobs) as executor:
        costs = numbers("--cost", cost)
        return allocate(job.system, asked, costs=costs, budget=budget, target=level, executor=executor, **job.options)
