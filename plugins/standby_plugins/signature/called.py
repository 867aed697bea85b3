"""The life of any structure with one spare, warm or cold and called at any point, by one integral over the call."""

import functools
import math
from typing import Any

import numpy as np

from standby import Component, Estimate, Solution, Unsupported
from standby.extend import Array, Diagram
from standby.extend.numerics import EPSILON, hard_times
from standby_plugins.signature.calls import Calls, State
from standby_plugins.signature.lives import LATEST, TAIL_LENGTH, Life, landmarks
from standby_plugins.signature.quadrature import integrate_each
from standby_plugins.signature.spared import call_edges, split_time

_FINEST = 1e-13
_NUMBERS_AT_ONCE = 1_000_000
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


class CalledSolution(Solution):
    def __init__(self, calls: Calls, rtol: float) -> None:
        self._calls, self._spare, self._tolerance = calls, calls.spare, max(rtol / 5, _FINEST)
        lives: dict[int, Life] = {}
        places = [place for place in calls.whole.leaves if isinstance(place, Component)]
        self._lives = [lives.setdefault(id(place.life), Life(place.life)) for place in places]
        self._distinct, self._diagram = list(lives.values()), Diagram.of(len(places), calls.whole.gates)
        self._rows = [self._distinct.index(life) for life in self._lives]
        self.time_scale = min(life.scale for life in self._distinct)
        self._earliest = max(life.earliest for life in self._distinct)
        spare, resting = calls.spare, calls.spare.waiting_life
        # The age that a unit of time spent waiting adds, or None if that goes by the reliability.
        self._pace = {"none": 0.0, "full": 1.0}.get(spare.aging, spare.dormancy or (None if resting else 0.0))
        self._side_laws = [law for law in (resting, *(law for own in calls.switches for law in own.laws[:1])) if law]

    def refine(self, factor: float) -> bool:
        before, self._tolerance = self._tolerance, max(self._tolerance / (4 * factor), _FINEST)
        return self._tolerance < before

    def _logs(self, times: Array) -> Array:
        return np.array([life.log_survival(times) for life in self._distinct])[self._rows]

    @staticmethod
    def _chance(state: State, logs: Array) -> Array:
        """That of the state's failures, and of the survival of all the other places but the caller."""
        is_failed = np.isin(np.arange(len(logs)), state.failed)
        is_sound = ~is_failed & (np.arange(len(logs)) != state.caller)
        return np.asarray(
            float(state.ways) * (0.0 - np.expm1(logs[is_failed])).prod(axis=0) * np.exp(logs[is_sound].sum(axis=0))
        )

    def _serving(self, call: Array, run: Array) -> Array:
        """The log of the chance that the spare, once its switch has worked, still runs."""
        spare, resting = self._spare, self._spare.waiting_life
        with np.errstate(all="ignore"):
            waited = resting.logsf(call) if resting else np.zeros_like(call)
            age = self._pace * call if self._pace is not None else np.nan_to_num(spare.life.ilogsf(waited), posinf=0.0)
            before = spare.life.logsf(age)
            more = np.fmin(spare.life.logsf(age + run) - before, 0.0)
            more[np.isneginf(before)] = -np.inf
            # Where the difference cancels, a short rule integrates the hazard instead.
            if (close := (more > 1e-4 * before) & (run < 1e-4 * age) & (not spare.life.has_jumps)).any():
                rates = spare.life.hazard(age[close, None] + run[close, None] * (1 + _NODES) / 2)
                more[close] = -run[close] * (rates @ _WEIGHTS) / 2
            return np.asarray(waited + more + np.log1p(-spare.fail_to_start))

    def _outcomes(self, call: Array, run: Array, late: Array, flows: Array, failed: bool) -> Array:
        """The sum over the ways of calling: each one's flow, times the chance that the system then is up, or down."""
        logs, serving, total = self._logs(call), self._serving(call, run), np.zeros_like(call)
        with np.errstate(all="ignore"):
            onward = np.fmin(late - logs, 0.0)
            for state in self._calls.calls:
                switch, own = self._calls.switches[state.caller], onward.copy()
                own[list(state.failed)] = -np.inf
                own[state.caller] = (
                    serving + np.log1p(-switch.fail_on_demand) + sum(law.logsf(call) for law in switch.laws[:1])
                )
                after = self._diagram.chances(np.exp(own), 0.0 - np.expm1(own))[failed]
                total += self._chance(state, logs) * flows[state.caller] * after
        return total

    def _after_a_call(self, times: Array, failed: bool, added: Array) -> Estimate:
        values, errors, times = np.zeros_like(times), np.zeros_like(times), np.minimum(times, LATEST)
        if self._lives[0].law.has_jumps:
            values = self._at_single_times(times, failed)
        elif (rows := np.flatnonzero(times > 4 * self._earliest)).size:
            for some in np.array_split(rows, rows.size // 256 + 1):
                values[some], errors[some] = self._integrals(times[some], failed, added[some])
        depth = np.abs(np.log(np.maximum(values + added, 1e-300)))
        return Estimate(
            np.minimum(values + added, 1.0),
            (errors + (values + added) * 1e-13 * (len(self._lives) + depth)) * (times > 0),
        )

    def _at_single_times(self, times: Array, failed: bool) -> Array:
        law = self._lives[0].law
        calls = hard_times([law])
        chances = law.sf(calls * (1 - 4 * EPSILON)) - law.sf(calls)
        if abs(chances.sum() - law.cdf(math.inf)) > 1e-12 or calls.size > 2000:
            raise Unsupported(f"the law {law!r} must have a density, or only a few single times")
        owners, atoms = np.nonzero(calls <= times[:, None])
        # A spare's fixed life has ended by the time that is typed as the sum of the two.
        run = times[owners] * (1 + 2 * EPSILON) - calls[atoms]
        heights = self._outcomes(calls[atoms], run, np.zeros((1, run.size)), chances[atoms][None], failed)
        return np.bincount(owners, heights, times.size).astype(float)

    def _integrals(self, times: Array, failed: bool, added: Array) -> tuple[Array, Array]:
        late, step = self._logs(times), max(256, _NUMBERS_AT_ONCE // (len(self._lives) + self._diagram.size))

        def heights(points: Array, owners: Any) -> Array:
            flat, whose, found = points.ravel(), np.repeat(owners, points.shape[1]), np.empty(points.size)
            for part in (slice(start, start + step) for start in range(0, flat.size, step)):
                call, run, share = split_time(flat[part], times[whose[part]])
                flows = np.array([life.density(call, life.log_survival(call)) for life in self._distinct])[self._rows]
                found[part] = self._outcomes(call, run, late[:, whose[part]], flows, failed) * share
            return found.reshape(points.shape)

        of_calls, of_runs = self._landmarks
        # The run after which an aged spare reaches each landmark of its life.
        pace = self._pace or 0.0
        runs = (of_runs - pace * times[:, None]) / (1 - pace) if pace != 1 else of_runs
        edges = call_edges(times, self._earliest, of_calls, np.maximum(runs, 0.0))
        doubt = np.max([life.doubt(times) for life in self._distinct], axis=0)
        tolerance = np.maximum(self._tolerance, np.minimum(doubt, 1e-3))
        values, errors = integrate_each(lambda w, own: heights(w, own) * 2 * np.cosh(w), edges, tolerance, added)
        beyond = TAIL_LENGTH * heights(edges[:, [0, -1]], np.arange(times.size)).sum(axis=1)
        return values, errors + beyond + (doubt + 64 * EPSILON) * values

    @functools.cached_property
    def _landmarks(self) -> tuple[Array, Array]:
        of_calls = np.r_[landmarks(self._distinct, self.time_scale), hard_times(self._side_laws)]
        return of_calls, np.r_[hard_times([self._spare.life])[:200], min(self._spare.life.median(), LATEST)]

    def reliability(self, times: Array) -> Estimate:
        logs = self._logs(times)
        return self._after_a_call(
            times, False, np.sum([self._chance(state, logs) for state in self._calls.quiet], axis=0)
        )

    def unreliability(self, times: Array) -> Estimate:
        return self._after_a_call(times, True, np.zeros_like(times))

    def density(self, times: Array) -> Estimate:
        if self._lives[0].law.has_jumps and self._spare.life.has_jumps:
            raise Unsupported("its laws have jumps, so its life has no density")
        return super().density(times)

    def may_never_fail(self) -> bool:
        if not any(law.sf(math.inf) > 0 for law in (self._spare.life, *(life.law for life in self._distinct))):
            return False
        far, farthest = self.reliability(np.array([1e280, LATEST])).value
        return bool(farthest > far * (1 - 1e-6) > 0)

    def _breaks(self) -> Array:
        firsts, runs = hard_times((life.law for life in self._distinct), 0), hard_times([self._spare.life], 0)
        return np.concatenate([firsts, runs, (firsts[:30, None] + runs[:30]).ravel()])
