"""Availability and its kin, over a span of time from histories that stop at the last time asked for."""

import contextlib
import copy

import numpy as np

from standby import Estimate, Solution, Unsupported
from standby.extend import Array, progress, warn
from standby_plugins.monte_carlo.estimates import intervals
from standby_plugins.monte_carlo.estimates.long_run import Following, LongRun
from standby_plugins.monte_carlo.model.layout import DOWN_TIME, FAILURES, IS_DOWN
from standby_plugins.monte_carlo.model.reach import can_fail
from standby_plugins.monte_carlo.rare_events.outages import Outages
from standby_plugins.monte_carlo.simulation import Simulation, TooManyEvents

_WORK_PER_BATCH, _USUAL_WORK = 400_000, 30_000_000
_FEWEST, _MOST = 10_000, 1_000_000
_FEW = 10
# Where fewer histories than this have an outage, their error is above some 10%, and failures are forced if allowed.
_SCARCE = 400


class Followed(Solution):
    def __init__(self, simulation: Simulation, samples: int | None, precision: float | None, is_rare: bool) -> None:
        self._simulation, self._samples, self._grows = simulation, samples, precision is not None
        self._rare = Outages(simulation, True, samples, precision) if is_rare else None
        self._long = LongRun(simulation, samples, self._rare)
        # For a time and a column: the scores of the runs with forced failures.
        self._forced: dict[tuple[float, int], Array] = {}
        self._level, self._factor = 0.95, 1.0
        # For each list of times: the count of histories, and their sums.
        self._sums: dict[bytes, tuple[int, Array]] = {}

    def _moments(self, times: Array, column: int) -> tuple[int, Array, Array, Array]:
        rising, back = np.unique(times, return_inverse=True)
        if (key := rising.tobytes()) not in self._sums:
            self._sums[key] = self._run(rising)
        count, sums = self._sums[key]
        total, squares, seen = sums[back, column].T
        return count, total, squares, seen

    def _run(self, times: Array) -> tuple[int, Array]:
        simulation = self._simulation
        job, fixed = Following.of(simulation, times), 1 + simulation.model.clocks + times.size / 4
        pilot = int(min(max(_WORK_PER_BATCH / (fixed + job.run(0, 1)[1]), 1), 200))
        each = fixed + job.run(0, pilot)[1] / pilot
        count = int(self._factor * (self._samples or min(max(_USUAL_WORK / each, _FEWEST), _MOST)))
        if count * each > simulation.max_events:
            raise TooManyEvents(
                f"a history takes about {each:.2g} events, so {count:,} of them would pass "
                f"max_events={simulation.max_events:,}; lower samples, or raise that limit"
            )
        size, sums = max(1, int(_WORK_PER_BATCH / each)), np.zeros((times.size, 3, 3))
        tasks = [(first, min(size, count - first)) for first in range(0, count, size)]
        results = simulation.workers.map(job.run, tasks)
        with progress(f"simulating {count:,} histories", count) as advance, contextlib.closing(results):
            for (found, _), (_, done) in zip(results, tasks, strict=True):
                sums += found
                advance(done)
        return count, sums

    def _told(self, times: Array, column: int, values: Array, errors: Array) -> Estimate:
        """With the scarce figures replaced. An error of zero marks one that is sure."""
        count, _, _, seen = self._moments(times, column)
        errors = errors * can_fail(self._simulation.wiring, at_once=False)
        scarce, is_known = np.flatnonzero((seen < _SCARCE) & (errors > 0)), seen >= _FEW
        note = f"{count:,} histories with seed {self._simulation.seed}; errors are 95% intervals."
        for index in scarce if self._rare else ():
            if (scores := self._scores(float(times[index]), column, 1 / scarce.size)).any():
                values[index], errors[index] = intervals.ratio(scores, np.ones_like(scores), self._level)
                is_known[index] = True
        if errors.any() and not is_known[errors > 0].any():
            warn(f"fewer than {_FEW} of {count:,} histories had an outage, so the simulation gives little but a bound")
        forced = ("Outages are rare, so sequences of failures were forced.",) * bool(self._rare and scarce.size)
        return Estimate(values, errors, notes=(note, *forced))

    def _scores(self, time: float, column: int, share: float) -> Array:
        assert self._rare
        if (time, column) not in self._forced:
            self._forced[time, column] = np.zeros(0)
            with contextlib.suppress(Unsupported):
                self._forced[time, column] = self._rare.by(time, column, share)
        return self._forced[time, column]

    def availability(self, times: Array) -> Estimate:
        return _complement(self.unavailability(times))

    def unavailability(self, times: Array) -> Estimate:
        count, down, _, _ = self._moments(times, IS_DOWN)
        values, errors = intervals.proportion(np.round(down).astype(int), count, self._level)
        return self._told(times, IS_DOWN, values, errors * self._simulation.can_end_by(times))

    def _mean_of(self, times: Array, column: int, most: Array) -> Estimate:
        """Few histories may have an outage, so the interval allows for unseen ones, as Wilson's does."""
        count, total, squares, seen = self._moments(times, column)
        z, means = intervals.normal_quantile(self._level), total / count
        variances = np.maximum(squares - total * means, 0.0) / max(count - 1, 1) / count
        sizes = np.maximum(squares / np.maximum(total, 1e-300), most * (seen < _FEW))
        unseen = z * z * sizes / count / 2
        errors = (unseen + np.sqrt(z * z * variances + unseen**2)) * (times > 0)
        return self._told(times, column, means, errors)

    def mean_unavailability(self, times: Array) -> Estimate:
        area, spans = self._mean_of(times, DOWN_TIME, times), np.where(times > 0, times, 1.0)
        values, errors = np.minimum(area.value / spans, 1.0), area.error / spans
        if (times == 0).any():
            first = self.unavailability(times)
            values, errors = np.where(times > 0, values, first.value), np.where(times > 0, errors, first.error)
        return Estimate(values, errors, notes=area.notes)

    def mean_availability(self, times: Array) -> Estimate:
        return _complement(self.mean_unavailability(times))

    def expected_failures(self, times: Array) -> Estimate:
        return self._mean_of(times, FAILURES, np.ones_like(times))

    def long_run_availability(self) -> Estimate:
        return self._long.ratio("up", "time", self._level)

    def long_run_unavailability(self) -> Estimate:
        return self._long.ratio("down", "time", self._level)

    def long_run_frequency(self) -> Estimate:
        return self._long.ratio("failures", "time", self._level)

    def mean_time_between_failures(self) -> Estimate:
        return self._long.ratio("time", "failures", self._level)

    def mean_up_time(self) -> Estimate:
        return self._long.ratio("up", "failures", self._level)

    def mean_down_time(self) -> Estimate:
        return self._long.ratio("down", "failures", self._level)

    def refine(self, factor: float) -> bool:
        if not self._grows or self._factor > 1e3:
            return False
        more = min(1.2 * min(factor, 10) ** 2, 1.1e3 / self._factor)
        self._factor, self._sums = self._factor * more, {}
        self._long.grow(more)
        return True

    def at_confidence(self, level: float) -> Solution:
        wider = copy.copy(self)
        wider._level = level
        return wider


def _complement(chance: Estimate) -> Estimate:
    return Estimate(1 - chance.value, chance.error + np.spacing(1.0) * (chance.value > 0), notes=chance.notes)
