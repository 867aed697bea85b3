"""Totals over runs with forced sequences of failures: up to a time, or in the long run."""

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np

from standby import Unsupported
from standby.extend import Array, progress, warn
from standby_plugins.monte_carlo.estimates import intervals
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.losses import rotating
from standby_plugins.monte_carlo.rare_events.guide import first_guide
from standby_plugins.monte_carlo.rare_events.learning import FEWEST_EFFECTIVE, USUAL_WORK, first_plans, learnt
from standby_plugins.monte_carlo.simulation import Simulation

USUAL_PRECISION = 0.02
# The columns of a run's totals that follow its three scores: its length, and the time at which it began.
TIME, BEGAN = 3, 4
# Fewer sequences than this can miss a way to an outage that matters, and fewer runs give a poor interval.
_FIRST_SEQUENCES, _FEWEST_SEQUENCES, _FEWEST_RUNS = 30_000, 2000, 64
# A run starts about as many sequences as it has events, so that neither takes most of the time.
_FEWEST_IN_A_RUN, _MOST_IN_A_RUN = 4, 400
_MOST_EVENTS, _WORK_PER_BATCH = 3_000_000, 1_000_000
# It goes on past the usual work, up to this many times that, for an error that is worse than tolerable.
_TOLERABLE, _OVERTIME = 0.07, 4
_WIDE = 0.1


class _Job(NamedTuple):
    model: Any
    key: Any
    goes_on: bool
    warm_up: float
    span: float
    guide: Any
    plans: Any
    likings: Array
    # The score that the bias is learnt for.
    column: int
    per_run: int = 0

    def world(self) -> Any:
        return self.model.world(goes_on=self.goes_on)

    def simulate(self, first: int, count: int, learns: bool = False, world: Any = None) -> tuple[Array, int, Any]:
        """Each run's own totals, the events of all, and what each sequence did."""
        from standby_plugins.monte_carlo.rare_events.sequences import Steering, sequences_kernel

        worlds = (world or self.world(), self.world(), self.world())
        worlds[0].run["most_events"] = _MOST_EVENTS
        risks, runs, sequences = np.zeros(self.model.clocks, k.RISK), np.zeros((count, 5)), count * self.per_run
        risks["liking"], rows = self.likings, sequences if learns else 1
        seen, picks = np.zeros((rows, k.LEVELS), k.SEEN), np.zeros((rows, risks.size))
        guide, plans = np.array(self.guide, k.GUIDE), np.array(self.plans, k.PLAN)
        steering, shares = Steering(risks, guide, plans, seen, picks, np.zeros((sequences, 3))), np.zeros(self.per_run)
        events = sequences_kernel()(worlds, self.key, first, steering, shares, self.warm_up, self.span, runs)[0]
        if events < 0:
            raise Unsupported(f"a run, or a failure in it, lasts for more than {_MOST_EVENTS:,} events")
        return runs, events, steering

    def run(self, first: int, count: int, learns: bool) -> tuple[Array, int, Any]:
        """About so many sequences, in the form that the bias is learnt from: with the logs of their scores."""
        _, events, steering = self.simulate(first, math.ceil(count / self.per_run), learns)
        with np.errstate(divide="ignore"):
            logs = np.log(steering.scores[:, self.column])
        return np.c_[np.zeros_like(logs), logs], events * count // logs.size, steering

    def totals(self, first: int, count: int) -> tuple[Array, Array]:
        """Each run's, with its sequences' scores; and those scores in the column that matters, where not zero."""
        runs, _, steering = self.simulate(first, count)
        runs[:, :TIME] += steering.scores.reshape(count, self.per_run, 3).mean(axis=1)
        scores = steering.scores[:, self.column]
        return runs, scores[scores > 0]


class Outages:
    """With `goes_on` the runs go past the system's failure. Else they end there, and their failures are first ones."""

    def __init__(self, simulation: Simulation, goes_on: bool, samples: int | None, precision: float | None) -> None:
        self._simulation, self._goes_on, self._samples = simulation, goes_on, samples
        self._precision, self._overtime = precision or USUAL_PRECISION, 30 if precision else 1
        self._learnt: tuple[_Job, float] | None = None
        self.sequences = 0

    def by(self, time: float, column: int, share: float = 1.0) -> Array:
        """A score of each run from the start to that time. The work is a `share` of the usual."""
        job = self._learnt and self._learnt[0]
        if not (job and job.column == column and time / 2 <= job.span <= 2 * time):
            self._learn(self._simulation.model, 0.0, time, column)
        return self._totals(time, share)[:, column]

    def settled(self, warm_up: float, span: float, model: Any = None) -> Array:
        """The totals of each run over a span, once it has settled."""
        self._learn(model or self._simulation.model, warm_up, span, k.DOWN_TIME if self._goes_on else k.FAILURES)
        return self._totals(span, 1.0)

    def _learn(self, model: Any, warm_up: float, span: float, column: int) -> None:
        plans, guide = first_plans(), first_guide(self._simulation.wiring, span)
        plans[0]["shaped"] *= not warm_up
        key, likings = self._simulation.key, np.ones(model.clocks)
        job = _Job(model, key, self._goes_on, float(warm_up), float(span), guide, plans, likings, column)
        events = job.simulate(-8, 8, world=(pilot := job.world()))[1]
        per_run = min(max(events // 8, _FEWEST_IN_A_RUN), _MOST_IN_A_RUN)
        if not warm_up:
            # What frequent calls change, the plain runs show by themselves.
            wiring, nodes = self._simulation.wiring, model.nodes.copy()
            changing = [node for node, group in wiring.groups.items() if len(group.switch.laws) > 1]
            nodes["remembers"][changing + rotating(wiring, set())] = True
            nodes["remembers"] &= pilot.state["calls"] == 0
            job = job._replace(model=model._replace(nodes=nodes))
        with progress("learning which failures matter"):
            self._learnt = learnt(job._replace(per_run=per_run))

    def _totals(self, span: float, share: float) -> Array:
        assert self._learnt
        job, work = self._learnt[0]._replace(span=float(span)), self._learnt[1] * self._learnt[0].per_run
        wanted = self._samples or max(share * _FIRST_SEQUENCES, _FEWEST_SEQUENCES)
        count, usual = max(int(wanted / job.per_run), _FEWEST_RUNS), share * self._overtime * USUAL_WORK / work
        runs, scores = np.empty((0, 5)), np.empty(0)
        columns = {job.column, k.FAILURES} if job.warm_up else {job.column}
        while count > len(runs):
            more_runs, more_scores = self._run(job, len(runs), count, max(1, int(_WORK_PER_BATCH / work)))
            runs, scores = np.r_[runs, more_runs], np.r_[scores, more_scores]
            error = max(_relative_error(runs[:, column]) for column in columns)
            goal, most = (self._precision, usual) if count < usual else (_TOLERABLE, _OVERTIME * usual)
            if error > max(goal, self._precision) and not self._samples:
                count = int(min(count * min(max(1.2 * min(error / goal, 4) ** 2, 1.5), 10), max(most + 1, count)))
        self.sequences += len(runs) * job.per_run
        total = job.per_run * runs[:, job.column].sum()
        # If so much work leaves a wide interval, the weights have a heavy tail, of which more is likely unseen.
        is_wide = (
            not self._samples and share == 1 and _relative_error(runs[:, job.column]) > max(_WIDE, self._precision)
        )
        if scores.size and (is_wide or ((scores / total) ** 2).sum() * FEWEST_EFFECTIVE > 1):
            warn("a few forced failures carry nearly all the weight, so the error may be too small")
        return runs

    def _run(self, job: _Job, first: int, end: int, size: int) -> tuple[Array, Array]:
        tasks = ((start, min(size, end - start)) for start in range(first, end, size))
        results = self._simulation.workers.map(job.totals, tasks)
        with progress(f"forcing {end * job.per_run:,} sequences of failures"), contextlib.closing(results):
            runs, scores = zip(*results, strict=True)
        return np.concatenate(runs), np.concatenate(scores)


def _relative_error(scores: Array) -> float:
    value, error = intervals.ratio(scores, np.ones_like(scores), 0.95)
    return error / value if value else math.inf
