"""The life of a structure with one spare, by integrating over the time x at which the spare is called."""

import functools
from collections.abc import Callable

import numpy as np

from standby import Estimate, Unsupported
from standby.extend import Array, LawSolution, shares_of
from standby.extend.numerics import EPSILON, HUGE, TAIL_LENGTH, TINY, Indices, hard_times, integrate_each
from standby_plugins.signature import events
from standby_plugins.signature.cuts import call_edges, cut_times, split_time
from standby_plugins.signature.events import FALLS_AGAIN, Event
from standby_plugins.signature.metrics import Structured
from standby_plugins.signature.model import Model, Spare
from standby_plugins.signature.plain import CAUSES, PlainSolution, by_cause, from_zero
from standby_plugins.signature.serving import Serving

# The integrals' rounding leaves no tighter tolerance within reach.
_FINEST = 2e-14
# These bound the memory that one batch takes.
_MOST_WEIGHTS, _TIMES_AT_ONCE = 500_000, 512
# The curve has a kink at each sum of a kink of a place's law and one of the spare's. So many of each are listed.
_KINKS_SUMMED = 30


class _Moments:
    """What is known at many pairs of a call at x and a later time t. Arrays have a row for each kind of place."""

    def __init__(
        self, plain: PlainSolution, call: Array, run: Array, logs: Array, late_logs: Array, flows: Array
    ) -> None:
        """`logs` and `late_logs` are the log-survivals at x and at t, and `flows` weigh a failure at x."""
        self.call, self.run, self._plain, self._flows = call, run, plain, flows
        self._early, self._alive = 0.0 - np.expm1(logs), np.exp(late_logs)
        with np.errstate(invalid="ignore"):
            self._between = np.exp(logs) * (0.0 - np.expm1(np.fmin(late_logs - logs, 0.0)))

    def chance(self, event: Event, factors: Array | float, *second: Array) -> Array:
        """Times the factor of the place that calls."""
        weights = np.array([self._early, self._alive, self._flows * factors, self._between, *second])
        return self._plain.form(event).chance(weights)


# Takes the moments and, for each, the position of its t among the times asked for.
_Kernel = Callable[[_Moments, Indices], Array]


class SparedSolution(Structured):
    def __init__(self, model: Model, spare: Spare, rtol: float) -> None:
        self.model, self._spare = model, Serving(spare)
        self._plain = PlainSolution(Model(spare.structure, None, model.is_group))
        self._is_late = not spare.structure.alarms
        self._holds, self._has_fallen = events.LATE if self._is_late else events.EARLY_CALLS
        self._tolerance = max(rtol / 5, _FINEST)
        lives = [*self._plain.lives, *self._spare.others, self._spare.life]
        self._earliest, self._has_jumps = (
            max(life.earliest for life in lives),
            any(life.law.has_jumps for life in lives),
        )
        self.time_scale = self._plain.time_scale

    def refine(self, factor: float) -> bool:
        before, self._tolerance = self._tolerance, max(self._tolerance / (4 * factor), _FINEST)
        return self._tolerance < before

    def _serving(self, at: _Moments) -> Array:
        return self._spare.started(at.call) + self._spare.lasted(at.call, at.run)

    def _holding(self, at: _Moments, _: Indices) -> Array:
        return at.chance(self._holds, np.exp(self._serving(at)))

    def _failing(self, at: _Moments, _: Indices) -> Array:
        return at.chance(self._holds, 0.0 - np.expm1(self._serving(at))) + at.chance(self._has_fallen, 1.0)

    def reliability(self, times: Array) -> Estimate:
        alone = self._plain.reliability(times)
        gain = self._over_calls(self._holding, times, alone.value)
        return Estimate(np.minimum(alone.value + gain.value, 1.0), alone.error + gain.error)

    def unreliability(self, times: Array) -> Estimate:
        # A difference needs only the smaller diagram. Where it cancels, the sum of positive terms takes over.
        alone = self._plain.unreliability(times)
        gain = self._over_calls(self._holding, times, np.zeros_like(times))
        values, errors = np.maximum(alone.value - gain.value, 0.0), alone.error + gain.error
        if (poor := errors > 4 * self._tolerance * values).any() and self._can_follow(self._has_fallen):
            direct = self._over_calls(self._failing, times[poor], np.zeros(poor.sum()))
            values[poor], errors[poor] = np.minimum(direct.value, 1.0), direct.error
        return Estimate(values, errors)

    def _can_follow(self, event: Event) -> bool:
        try:
            self._plain.form(event)
        except Unsupported:
            return False
        return True

    @property
    def _has_density(self) -> bool:
        """Whether `_by_cause` applies."""
        return self._is_late and self._spare.pace is not None and not self._has_jumps

    def density(self, times: Array) -> Estimate:
        if any(life.law.has_jumps for life in self._plain.lives):
            raise Unsupported("it can fail at a fixed time, so its life has no density")
        if not (self._has_density and self._can_follow(FALLS_AGAIN)):
            return super().density(times)
        return from_zero(self._by_cause, times, self.time_scale).map(lambda rows: rows.sum(axis=0))

    def cause_densities(self, times: Array) -> Estimate:
        if not (self._has_density and self.model.is_group):
            return super().cause_densities(times)
        return by_cause(from_zero(self._by_cause, times, self.time_scale))

    def _lost_at_call(self, times: Array) -> Array:
        """The chance that a call brings no spare, by cause and kind of place."""
        waited, switched = self._spare.waited(times), self._spare.switched(times)
        sound, none = np.exp(waited), np.zeros_like(switched)
        stalled = sound * np.exp(switched) * self._spare.fail_to_start
        return np.array([sound * (0.0 - np.expm1(switched)), none, none - np.expm1(waited), stalled])

    def _by_cause(self, times: Array) -> Estimate:
        """The place that brought the structure down stays critical, so from then on the system needs the spare."""
        plain, spare = self._plain, self._spare
        second = plain.densities(times, plain.logs(times))

        def ending(at: _Moments, owners: Indices) -> Array:
            serving, ages = np.exp(self._serving(at)), spare.ages(at.call) + at.run
            rates = spare.life.rates(ages, spare.life.log_survival(ages)) / np.maximum(ages / times[owners], TINY)
            return at.chance(self._holds, serving * rates) + at.chance(FALLS_AGAIN, serving, second[:, owners])

        later = self._over_calls(ending, times, np.zeros_like(times))
        own = [solution.density(times) for solution in plain.solutions]
        with np.errstate(all="ignore"):
            rough = np.nan_to_num([np.minimum(each.error / each.value, 1.0) for each in own]).max(axis=0)
        at_call = [plain.falling(times, lost) for lost in self._lost_at_call(times)]
        values, errors = np.array([[each.value for each in at_call], [each.error for each in at_call]])
        values[-1] += later.value / times
        errors[-1] += (later.error + later.value * (rough + 2 * spare.life.doubt(times))) / times
        return Estimate(values, errors + plain.rounding(values))

    @functools.cached_property
    def _cuts(self) -> tuple[Array, Array]:
        """Those of the time of the call, and of the spare's age."""
        callers = [*self._plain.lives, *self._spare.others]
        return cut_times(callers, self.time_scale), cut_times([self._spare.life], self.time_scale)

    def _over_calls(self, kernel: _Kernel, times: Array, added: Array) -> Estimate:
        """For each time t, the kernel's sum over the single times of a call, and its integral over the rest."""
        times, errors = np.minimum(times, HUGE), np.zeros_like(times)
        values = self._at_jumps(kernel, times)
        if (too_early := (times > 0) & (times <= 4 * self._earliest)).any():
            errors[too_early] = self._plain.unreliability(times[too_early]).value
        if not all(life.is_discrete for life in self._plain.lives):
            rows = np.flatnonzero(times > 4 * self._earliest)
            for some in (rows[start : start + _TIMES_AT_ONCE] for start in range(0, rows.size, _TIMES_AT_ONCE)):
                integrals, errors[some] = self._integrals(kernel, times[some], (added + values)[some], some)
                values[some] += integrals
        return Estimate(values, errors + self._plain.rounding(values))

    def _at_jumps(self, kernel: _Kernel, times: Array) -> Array:
        plain, total = self._plain, np.zeros_like(times)
        for kind, life in enumerate(plain.lives):
            owners, jumps = np.nonzero(life.jumps[0] <= times[:, None])
            if owners.size:
                calls = life.jumps[0][jumps]
                # Of the places that fail at this very moment, those declared later have not done so yet.
                logs = np.r_[plain.logs(calls)[:kind], plain.logs(calls * (1 - 4 * EPSILON))[kind:]]
                flows = np.zeros_like(logs)
                flows[kind] = life.jumps[1][jumps]
                # A spare's fixed life has ended by the time that is typed as the sum of the two.
                runs = times[owners] * (1 + 2 * EPSILON) - calls
                at = _Moments(plain, calls, runs, logs, plain.logs(times)[:, owners], flows)
                total += np.bincount(owners, kernel(at, owners), times.size)
        return total

    def _integrals(self, kernel: _Kernel, times: Array, added: Array, rows: Indices) -> tuple[Array, Array]:
        plain, late_logs = self._plain, self._plain.logs(times)
        step = max(256, _MOST_WEIGHTS // (5 * len(plain.lives)))

        def heights(points: Array, owners: Indices) -> Array:
            flat, whose = points.ravel(), np.repeat(owners, points.shape[1])
            found = np.empty_like(flat)
            for part in (slice(start, start + step) for start in range(0, flat.size, step)):
                own = whose[part]
                calls, runs, shares = split_time(flat[part], times[own])
                logs = plain.logs(calls)
                at = _Moments(plain, calls, runs, logs, late_logs[:, own], plain.densities(calls, logs) * shares)
                found[part] = kernel(at, rows[own])
            return found.reshape(points.shape)

        (of_calls, of_ages), pace = self._cuts, self._spare.pace or 0.0
        # The runs after which the spare has those ages. Under full aging its age is t, whatever the run.
        of_runs = np.maximum(of_ages - pace * times[:, None], 0.0) / (1 - pace) if pace < 1 else of_ages[:0]
        edges, doubt = call_edges(times, self._earliest, of_calls, of_runs), plain.doubt(times)
        tolerance = np.maximum(self._tolerance, np.minimum(doubt, 1e-3))
        values, errors = integrate_each(lambda w, own: heights(w, own) * 2 * np.cosh(w), edges, tolerance, added)
        beyond = TAIL_LENGTH * heights(edges[:, [0, -1]], np.arange(times.size)).sum(axis=1)
        return values, errors + beyond + (doubt + 64 * EPSILON) * values

    def may_never_fail(self) -> bool:
        if self._plain.may_never_fail():
            return True
        if not LawSolution(self._spare.life.law).may_never_fail():
            return False
        far, farthest = self.reliability(np.array([1e280, HUGE])).value
        return bool(farthest > far * (1 - 1e-6) > 0)

    def _over_first_falls(self, split: Callable[[Array, Array], Array]) -> tuple[Array, Array]:
        if not self._is_late or any(life.law.has_jumps for life in self._plain.lives):
            raise Unsupported("it tells causes and places only for a spare that is called late, at no fixed time")
        return self._plain.over_all_time(split, self._spare.others)

    def failure_modes(self) -> Estimate:
        if not self.model.is_group:
            raise Unsupported("it does not tell the causes of groups that share a spare")

        def split(times: Array, falls: Array) -> Array:
            chances = self._lost_at_call(times)[:, 0]
            # If every history ends, whatever gets past the switch ends for want of a unit.
            chances[-1] = np.exp(self._spare.waited(times) + self._spare.switched(times)[0])
            return np.asarray(chances * falls.sum(axis=0))

        amounts, errors = self._over_first_falls(split)
        if LawSolution(self._spare.life.law).may_never_fail():
            ever = self.unreliability(np.array([HUGE]))
            amounts[-1], errors[-1] = ever.value[0] - amounts[:-1].sum(), ever.error[0] + errors[:-1].sum()
            if errors[-1] > 4 * self._tolerance * amounts[-1]:
                return super().failure_modes()
        return shares_of(list(CAUSES), amounts, errors)

    def spare_places(self) -> Estimate:
        kinds = self._plain.model.structure.kinds
        found = self._over_first_falls(lambda times, falls: falls * np.exp(self._spare.started(times))[kinds])
        return self._plain.named(*found).map(float)

    def _breaks(self) -> Array:
        firsts = hard_times((life.law for life in (*self._plain.lives, *self._spare.others)), narrow=0)
        runs = hard_times([self._spare.life.law], narrow=0)
        return np.concatenate([firsts, runs, (firsts[:_KINKS_SUMMED, None] + runs[:_KINKS_SUMMED]).ravel()])
