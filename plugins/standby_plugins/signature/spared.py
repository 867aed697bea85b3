"""The life of a structure with one late cold spare, by integrating over the time x at which the spare is called.

The place that brought the structure down stays critical, so from then on the system needs the spare.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from standby import Estimate, Unsupported
from standby.extend import Array, shares_of
from standby_plugins.signature.events import FALLS, FALLS_AGAIN, HAS_FALLEN_AGAIN, HOLDS, Event
from standby_plugins.signature.layers import Indices
from standby_plugins.signature.lives import LATEST, TAIL_LENGTH, Life, landmarks
from standby_plugins.signature.metrics import Structured
from standby_plugins.signature.model import Model, Spare
from standby_plugins.signature.plain import CAUSES, EPSILON, PlainSolution, by_cause, from_zero
from standby_plugins.signature.quadrature import integrate_each

_FINEST = 2e-14
_MOST_WEIGHTS = 500_000
_TIMES_AT_ONCE = 512
# The integrals run over w, where log(x / (t - x)) = 2 sinh(w): both ends of (0, t) are stretched without limit.
_FIRST_CUTS = np.array([-3.5, -1.8, 0.0, 1.8, 3.5])


def split_time(points: Array, times: Array) -> tuple[Array, Array, Array]:
    """The time of the call, the spare's run, and the run's share of t, which is d log(x) / d log(x / (t - x))."""
    # Both parts of t are worked out directly, since a difference would lose the smaller.
    half = np.exp(-np.abs(np.sinh(points)))
    larger = 1 / (1 + half * half)
    short, long, early = times * half * half * larger, times * larger, points < 0
    return np.where(early, short, long), np.where(early, long, short), np.where(early, larger, half * half * larger)


def call_edges(times: Array, earliest: float, of_calls: Array, of_runs: Array) -> Array:
    """A row of edges for each time, with one at each landmark of the call's time and of the spare's run."""
    reach = np.arcsinh((np.log(times) - math.log(earliest)) / 2)[:, None]
    cuts = [-reach, reach, np.tile(_FIRST_CUTS, (times.size, 1))]
    for sign, marks in ((1, of_calls), (-1, of_runs)):
        with np.errstate(divide="ignore"):
            cuts.append(sign * np.arcsinh((np.log(marks) - np.log(np.maximum(times[:, None] - marks, 0.0))) / 2))
    return np.asarray(np.sort(np.clip(np.concatenate(cuts, axis=1), -reach, reach), axis=1))


class _Moments:
    """What is known at many pairs of a call at x and a later time t."""

    def __init__(self, plain: PlainSolution, points: Array, times: Array, late_logs: Array) -> None:
        self.call, self.run, self.share = split_time(points, times)
        self._plain, self._late_logs = plain, late_logs
        logs = plain.logs(self.call)
        self._alive = np.exp(logs)
        self._early, self._first = 0.0 - np.expm1(logs), plain.densities(self.call, logs)
        with np.errstate(invalid="ignore"):
            self._between = self._alive * (0.0 - np.expm1(np.fmin(late_logs - logs, 0.0)))

    def falls(self) -> Array:
        return self._plain.form(FALLS).chance(np.array([self._early, self._alive, self._first]))

    def chance(self, event: Event, *second: Array) -> Array:
        weights = np.array([self._early, np.exp(self._late_logs), self._first, self._between, *second])
        return self._plain.form(event).chance(weights)


# Takes the moments and, for each, the position of its t among the times asked for.
_Kernel = Callable[[_Moments, Indices], Array]


class SparedSolution(Structured):
    def __init__(self, model: Model, spare: Spare, rtol: float) -> None:
        self.model, self._spare = model, spare
        self._plain = PlainSolution(model)
        self._life = Life(spare.life)
        self._switch = [] if spare.switch_life is None else [Life(spare.switch_life)]
        self._tolerance = max(rtol / 5, _FINEST)
        self._earliest = max(life.earliest for life in (*self._plain.lives, *self._switch, self._life))
        self.time_scale = self._plain.time_scale

    def refine(self, factor: float) -> bool:
        before, self._tolerance = self._tolerance, max(self._tolerance / (4 * factor), _FINEST)
        return self._tolerance < before

    def _switching(self, times: Array) -> tuple[Array, Array]:
        """The chances that the switch works on a call at each time, and that it does not."""
        logs = self._switch[0].log_survival(times) if self._switch else np.zeros_like(times)
        demand = self._spare.fail_on_demand
        return (1 - demand) * np.exp(logs), demand - (1 - demand) * np.expm1(logs)

    def _starting(self, times: Array) -> Array:
        return self._switching(times)[0] * (1 - self._spare.fail_to_start)

    def _holding(self, at: _Moments, _: Indices) -> Array:
        lasts = self._starting(at.call) * np.exp(self._life.log_survival(at.run))
        return np.asarray(lasts * at.chance(HOLDS) * at.share)

    def _failing(self, at: _Moments, _: Indices) -> Array:
        works, fails = self._switching(at.call)
        starts = works * (1 - self._spare.fail_to_start)
        worn_out = 0.0 - np.expm1(self._life.log_survival(at.run))
        spare_lost = fails + works * self._spare.fail_to_start + starts * worn_out
        return np.asarray((spare_lost * at.falls() + starts * (1 - worn_out) * at.chance(HAS_FALLEN_AGAIN)) * at.share)

    def reliability(self, times: Array) -> Estimate:
        alone = self._plain.reliability(times)
        gain = self._integral(self._holding, times, alone.value)
        return Estimate(np.minimum(alone.value + gain.value, 1.0), alone.error + gain.error)

    def unreliability(self, times: Array) -> Estimate:
        # A difference needs only the smaller diagram. Where it cancels, the sum of positive terms takes over.
        alone = self._plain.unreliability(times)
        gain = self._integral(self._holding, times, np.zeros_like(times))
        values, errors = np.maximum(alone.value - gain.value, 0.0), alone.error + gain.error
        if (poor := errors > 4 * self._tolerance * values).any() and self._can_follow(HAS_FALLEN_AGAIN):
            direct = self._integral(self._failing, times[poor], np.zeros(poor.sum()))
            values[poor], errors[poor] = np.minimum(direct.value, 1.0), direct.error
        return Estimate(values, errors)

    def _can_follow(self, event: Event) -> bool:
        try:
            self._plain.form(event)
        except Unsupported:
            return False
        return True

    def density(self, times: Array) -> Estimate:
        if not self._can_follow(FALLS_AGAIN):
            return super().density(times)
        return from_zero(self._by_cause, times, self.time_scale).map(lambda rows: rows.sum(axis=0))

    def cause_densities(self, times: Array) -> Estimate:
        found = from_zero(self._by_cause, times, self.time_scale)
        return by_cause(found.map(lambda rows: rows[0]), found.map(lambda rows: rows[1]))

    def _by_cause(self, times: Array) -> Estimate:
        """The densities of failing by the switch, and for want of a unit."""
        second = self._plain.densities(times, self._plain.logs(times))

        def ending(at: _Moments, owners: Indices) -> Array:
            logs = self._life.log_survival(at.run)
            by_spare = self._life.density(at.run, logs) * at.chance(HOLDS)
            by_another = np.exp(logs) * at.chance(FALLS_AGAIN, second[:, owners]) * at.share
            return np.asarray(self._starting(at.call) * (by_spare + by_another))

        later = self._integral(ending, times, np.zeros_like(times))
        own = [life.solution.density(times) for life in self._plain.lives]
        with np.errstate(all="ignore"):
            rough = np.nan_to_num([np.minimum(each.error / each.value, 1.0) for each in own]).max(axis=0)
        later_error = later.error + later.value * (rough + 2 * self._life.doubt(times))
        falls, (works, fails) = self._plain.density(times), self._switching(times)
        at_call = np.array([fails, works * self._spare.fail_to_start])
        values, errors = at_call * falls.value, at_call * falls.error
        values[1] += later.value / times
        errors[1] += later_error / times
        return Estimate(values, errors + self._plain.rounding(values))

    @functools.cached_property
    def _landmarks(self) -> tuple[Array, Array]:
        """Those of the time of the call, and of the time for which the spare runs."""
        return landmarks([*self._plain.lives, *self._switch], self.time_scale), landmarks([self._life], self.time_scale)

    def _integral(self, kernel: _Kernel, times: Array, added: Array) -> Estimate:
        """For each time t, the integral of the kernel over log(x / (t - x))."""
        values, errors = np.zeros_like(times), np.zeros_like(times)
        if (too_early := (times > 0) & (times <= 4 * self._earliest)).any():
            errors[too_early] = self._plain.unreliability(times[too_early]).value
        rows = np.flatnonzero(times > 4 * self._earliest)
        for start in range(0, rows.size, _TIMES_AT_ONCE):
            some = rows[start : start + _TIMES_AT_ONCE]
            values[some], errors[some] = self._some_integrals(
                kernel, np.minimum(times[some], LATEST), added[some], some
            )
        return Estimate(values, errors)

    def _some_integrals(self, kernel: _Kernel, times: Array, added: Array, rows: Indices) -> tuple[Array, Array]:
        plain, late_logs = self._plain, self._plain.logs(times)
        step = max(256, _MOST_WEIGHTS // (5 * len(plain.lives)))

        def heights(points: Array, owners: Indices) -> Array:
            flat, whose = points.ravel(), np.repeat(owners, points.shape[1])
            found = np.empty_like(flat)
            for start in range(0, flat.size, step):
                part = slice(start, start + step)
                own = whose[part]
                found[part] = kernel(_Moments(plain, flat[part], times[own], late_logs[:, own]), rows[own])
            return found.reshape(points.shape)

        edges, doubt = call_edges(times, self._earliest, *self._landmarks), plain.doubt(times)
        tolerance = np.maximum(self._tolerance, np.minimum(doubt, 1e-3))
        values, errors = integrate_each(lambda w, own: heights(w, own) * 2 * np.cosh(w), edges, tolerance, added)
        beyond = TAIL_LENGTH * heights(edges[:, [0, -1]], np.arange(times.size)).sum(axis=1)
        return values, errors + beyond + plain.rounding(values) + (doubt + 64 * EPSILON) * values

    def may_never_fail(self) -> bool:
        if self._plain.may_never_fail():
            return True
        if not self._life.solution.may_never_fail():
            return False
        far, farthest = self.reliability(np.array([1e280, LATEST])).value
        return bool(farthest > far * (1 - 1e-6) > 0)

    def failure_modes(self) -> Estimate:
        def split(times: Array, falls: Array) -> Array:
            works, fails = self._switching(times)
            return np.asarray(np.array([fails, 0 * works, 0 * works, works]) * falls.sum(axis=0))

        # If every history ends, whatever gets past the switch ends for want of a unit.
        amounts, errors = self._plain.over_all_time(split, self._switch)
        if self._life.solution.may_never_fail():
            ever = self.unreliability(np.array([LATEST]))
            amounts[-1], errors[-1] = ever.value[0] - amounts[0], ever.error[0] + errors[0]
            if errors[-1] > 4 * self._tolerance * amounts[-1]:
                return super().failure_modes()
        return shares_of(list(CAUSES), amounts, errors)

    def spare_places(self) -> Estimate:
        found = self._plain.over_all_time(lambda times, falls: falls * self._starting(times), self._switch)
        return self._plain.named(*found).map(float)
