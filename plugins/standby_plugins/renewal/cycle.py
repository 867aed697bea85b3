"""The time from the test that finds a failure to the next failure: a repair, and then a life."""

import functools
import math
from collections.abc import Callable

import numpy as np

from standby import Component, Distribution, Estimate, OptionError, Standby, Unsupported, get_solver
from standby.extend import Array, caught_warnings
from standby.extend.numerics import Piecewise, Profile, hard_times

# A time that is outlasted, or not reached, with less than this chance is left out.
_UNSEEN = 1e-17
# The relative error of a law's chances, and the absolute one that a table of a sum aims at.
_PRECISION = 1e-12
# A sum has a kink at each sum of its two laws' own. So many of each are added up.
_KINKS_SUMMED = 12
# Each single time of one law is a term for every value of the other.
_MOST_JUMPS = 200


class Exact:
    """A law, with the errors of its chances."""

    def __init__(self, law: Distribution) -> None:
        self._law = law

    def between(self, early: Array, late: Array) -> Array:
        """The chance of ending between the two times, and its error."""
        distinct, back = np.unique(early, return_inverse=True)
        # The errors that are stated here allow for those of the far tails.
        with caught_warnings(), np.errstate(invalid="ignore"):
            first, last = self._law.logsf(np.maximum(distinct, 0.0))[back], self._law.logsf(np.maximum(late, 0.0))
            chances = np.exp(first) * -np.expm1(np.fmin(last - first, 0.0))
        is_level = (first == last) & self._law.has_jumps
        return np.array([chances, 2 * _PRECISION * np.minimum(np.exp(first), -np.expm1(last)) * ~is_level])

    def density(self, times: Array) -> Array:
        if self._law.has_jumps:
            raise Unsupported("it can fail at a fixed time, so its failures have no rate")
        with caught_warnings():
            return np.outer([1.0, 4 * _PRECISION if self._law.has_exact_hazard else 1e-9], self._law.pdf(times))


class _Sum:
    """That of two laws, which is the life of a cold pair, as tables over the log of time."""

    def __init__(self, first: Distribution, second: Distribution) -> None:
        pair = Standby(Component("repair", first), [Component("life", second)])
        try:
            solver = get_solver("signature", rtol=_PRECISION)
        except OptionError as absence:
            raise Unsupported(f"it adds a repair to a life by signature, but {absence}") from None
        if reason := solver.check(pair):
            raise Unsupported(reason)
        self._solution = solver.solve(pair)
        low, high = (
            max(float(first.ppf(_UNSEEN)), float(second.ppf(_UNSEEN)), 1e-290),
            first.isf(_UNSEEN) + second.isf(_UNSEEN),
        )
        chances = np.array([1 - 1e-9, 0.999, 0.9, 0.5, 0.1, 1e-3, 1e-9])
        times = np.r_[low, high, first.isf(chances), first.median() + second.isf(chances), _kinks(first, second)]
        self._edges = np.log(np.unique(np.clip(times, low, high)))

    def _table(self, curve: Callable[[Array], Estimate], power: int) -> Callable[[Array], Array]:
        def known(logs: Array) -> tuple[Array, Array]:
            with caught_warnings():
                found = curve(times := np.exp(logs))
            return found.value * times**power, found.error * times**power

        table, errors = Piecewise.fitted(known, self._edges, _PRECISION)
        earliest = math.exp(self._edges[0])

        def read(times: Array) -> Array:
            logs = np.log(clipped := np.maximum(times, earliest))
            return np.asarray(
                np.array([table(logs), errors[table.panel_of(logs)]]) * (times > earliest) / clipped**power
            )

        return read

    @functools.cached_property
    def _failed(self) -> Callable[[Array], Array]:
        return self._table(self._solution.unreliability, 0)

    @functools.cached_property
    def density(self) -> Callable[[Array], Array]:
        return self._table(self._solution.density, 1)

    def between(self, early: Array, late: Array) -> Array:
        distinct, back = np.unique(early, return_inverse=True)
        before, after = self._failed(distinct)[:, back], self._failed(late)
        return np.array([np.maximum(after[0] - before[0], 0.0), after[1] + before[1] + _UNSEEN])


def _kinks(*laws: Distribution) -> Array:
    sums = np.zeros(1)
    for law in laws:
        sums = np.add.outer(sums, np.append(0.0, hard_times([law], narrow=0)[:_KINKS_SUMMED])).ravel()
    return np.unique(sums)[1:]


class Cycle:
    """Each method gives values and their errors."""

    def __init__(self, part: Component) -> None:
        if part.repair and (part.repair.kind != "perfect" or part.repair.clock != "fresh"):
            raise Unsupported("it takes a tested part only with a perfect repair on a fresh clock")
        self._repair = part.repair and part.repair.time
        laws = [law for law in (self._repair, part.life) if law]
        self.mean, self.longest = sum(law.mean() for law in laws), sum(float(law.isf(_UNSEEN)) for law in laws)
        # The times at which the chance of being down has a kink or a jump, and one after which it is smooth.
        self.kinks, self.smooth_from = _kinks(*laws), sum(hard_times([law]).max(initial=0.0) for law in laws)
        # It is a law, delayed by one of some times with their chances.
        self._law: Exact | _Sum = Exact(part.life)
        self._delays = np.zeros(1), np.ones(1)
        if fixed := next((own for own in map(Profile, laws if self._repair else ()) if _has_few_times(own)), None):
            self._law, self._delays = Exact(laws[fixed.law is laws[0]]), fixed.jumps
        elif self._repair:
            if not math.isfinite(self.longest):
                raise Unsupported("a tested part's life or repair may never end")
            starts = [Profile(law).landmarks.start * (not law.has_jumps) for law in laws]
            self._law = _Sum(*(law.after(start) if start else law for law, start in zip(laws, starts, strict=True)))
            self._delays = np.array([sum(starts)]), np.ones(1)

    def between(self, early: Array, late: Array) -> Array:
        """The chance that the next failure comes between the two times."""
        terms = (
            chance * self._law.between(early - delay, late - delay) for delay, chance in zip(*self._delays, strict=True)
        )
        return np.sum(list(terms), axis=0)  # type: ignore[no-any-return]

    def density(self, times: Array) -> Array:
        terms = (chance * self._law.density(times - delay) for delay, chance in zip(*self._delays, strict=True))
        return np.sum(list(terms), axis=0)  # type: ignore[no-any-return]

    def in_repair(self, times: Array) -> Array:
        return np.outer([1.0, 2 * _PRECISION], self._repair.sf(times) if self._repair else np.zeros_like(times))

    def lasts(self, times: Array) -> Array:
        return self.between(times, np.full_like(times, np.inf))


def _has_few_times(law: Profile) -> bool:
    return law.is_discrete and law.jumps[0].size <= _MOST_JUMPS
