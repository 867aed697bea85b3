"""The profile of a law: where its features lie, and how far its density can be trusted.

A law that knows its landmarks is asked for them. For any other they are read from one survey of its density.
"""

import functools
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import attrs
import numpy as np

from standby.base.arrays import EPSILON, HUGE, TINY, Array, Mask
from standby.base.catching import caught_warnings
from standby.base.errors import AccuracyWarning, Unsupported
from standby.distributions.landmarks import Landmarks
from standby.numerics.chebyshev import chebyshev, panel_weights
from standby.numerics.piecewise import halved

if TYPE_CHECKING:
    from standby.distributions.distribution import Distribution

# A mode is narrow if its width is below this share of its centre: a grid in log-time may then step over it.
NARROW = 0.02
# Past this many widths from its centre, a normal mode holds less than the rounding of a chance.
_REACH = (-8.5, -4.0, -2.0, 0.0, 2.0, 4.0, 8.5)
# What lies beyond an integral's end in log-time is at most its last height times this, for any power above 0.001.
TAIL_LENGTH = 1000.0

_NODES, _WEIGHTS = (1 + chebyshev(25)[0]) / 2, panel_weights(25)
# The cumulative hazards at which the survey starts.
_LEVELS = np.array([1e-280, 1e-200, 1e-100, 1e-50, 1e-25, 1e-12, 1e-6, 1e-3, 0.03, 0.3, 1.5, 6, 25, 100, 300, 680])
# How closely the hazard must add up on a stretch, relatively and absolutely. A noisy law needs the later ones.
_DEMANDS = ((1e-12, 0.0), (1e-11, 0.0), (1e-11, 1e-14), (1e-10, 1e-12), (1e-8, 1e-10))
# A law's doubt above this is more than rounding.
_NOISY = 1e-13
# Room for about fifteen kinks that have to be found by halving.
_MOST_STRETCHES = 400
# In log-time: the finest step of a numerical derivative, below which no halving helps.
_NARROWEST = 2.0**-26
# A stretch this narrow holds a kink, since no mode is.
_KINKED = 1e-7
# With less mass than this around it, a narrow stretch shows only the steepness or the noise of a tail.
_FAINTEST_FEATURE = 1e-13
# The density may miss this much of the mass, which is then counted as error.
_LARGEST_JUMP = 1e-6
_LOG_UNDERFLOW = -690.0
# This near to a law's first or last time, relatively, its hazard is taken from a difference with the tight step.
_NEAR_CORNER, _TIGHT_STEP = 1e-5, 2.0**-36
# A law that is changed in place differs at one of these times, and is surveyed again.
_FINGERPRINT = np.logspace(-9, 12, 22)


def hard_times(laws: Iterable["Distribution"], narrow: float = NARROW) -> Array:
    """Where a grid over these laws needs an edge: at each kink and jump, and across each narrow mode."""
    times: set[float] = set()
    for marks in (law._landmarks() for law in laws):
        times.update(marks.kinks, marks.jumps)
        times.update(c + steps * width for c, width in marks.modes if width < narrow * c for steps in _REACH)
    return np.array(sorted(times), dtype=float)


class Survey(NamedTuple):
    """Stretches of time on which the hazard adds up to the fall of the log-survival, so that no peak escapes them."""

    edges: Array
    # The chance of failing in the stretch that the density does not account for.
    missed: Array
    # The chance of failing by the stretch's end, if the miss is small beside it. Otherwise zero.
    rounded_from: Array
    # Whether an integral must not step over it.
    matters: Mask


class Profile:
    """A law as integrals see it. Densities are per unit of log-time, so they have no unit and are finite at zero."""

    def __init__(self, law: "Distribution") -> None:
        self.law = law

    @functools.cached_property
    def landmarks(self) -> Landmarks:
        return self.law._landmarks()

    @functools.cached_property
    def scale(self) -> float:
        """A time by which about half of the parts that ever fail have failed."""
        return self.law._typical_life()

    @functools.cached_property
    def earliest(self) -> float:
        """Before this, time over scale underflows."""
        return min(TINY * max(1.0, self.scale), 1e-200)

    @functools.cached_property
    def jumps(self) -> tuple[Array, Array]:
        """The times that have a chance of their own, and those chances."""
        times = np.array(self.landmarks.jumps if self.law.has_jumps else (), dtype=float)
        before, after = self.log_survival(times * (1 - 4 * EPSILON)), self.log_survival(times)
        with np.errstate(invalid="ignore"):
            return times, np.exp(before) * -np.expm1(np.fmin(after - before, 0.0))

    @functools.cached_property
    def is_discrete(self) -> bool:
        """Whether its jumps hold all of its mass, to the rounding of their sum."""
        return self.law.has_jumps and abs(self.jumps[1].sum() - self.law.cdf(math.inf)) < 1e-12

    def log_survival(self, times: Array) -> Array:
        if not times.size:
            return times
        with np.errstate(all="ignore"):
            logs = np.asarray(self.law.logsf(np.minimum(times, HUGE).ravel()), dtype=float).reshape(times.shape)
        # A formula for a life with an end may give NaN past it.
        return np.where(np.isnan(logs), -np.inf, np.minimum(logs, 0.0))

    def density(self, times: Array, logs: Array) -> Array:
        """`logs` is the log-survival at the times."""
        return np.exp(logs) * self.rates(times, logs)

    def rates(self, times: Array, logs: Array) -> Array:
        """The hazard per unit of log-time, or zero where no part is left to have one."""
        rates = np.zeros_like(times)
        if not self.is_discrete and (live := (logs < 0) & (logs > _LOG_UNDERFLOW)).any():
            # A solved system's hazard is rough near underflow. The survey measures what that costs.
            with np.errstate(over="ignore"), caught_warnings(AccuracyWarning):
                rates[live] = times[live] * self.law.hazard(times[live])
            for corner in self._corners:
                if (near := live & (np.abs(times - corner) < _NEAR_CORNER * corner)).any():
                    before, after = (self.log_survival(times[near] * (1 + s)) for s in (-_TIGHT_STEP, _TIGHT_STEP))
                    rates[near] = -np.exp(before - logs[near]) * np.expm1(after - before) / (2 * _TIGHT_STEP)
        return np.where(np.isfinite(rates), rates, 0.0)

    @functools.cached_property
    def _corners(self) -> list[float]:
        """The first and last times at which the part can fail, if its hazard is only a numerical derivative."""
        if self.law.has_exact_hazard or self.law.has_jumps:
            return []
        return [time for time in self.law.ilogsf(np.array([-TINY, -HUGE])) if self.earliest < time < HUGE]

    @functools.cached_property
    def survey(self) -> Survey:
        """Raises `Unsupported` for a law that its density does not account for."""
        survey = _surveyed(_Surveyed(self, id(self.law), self.log_survival(_FINGERPRINT).tobytes()))
        if survey is None:
            raise Unsupported(f"the law {self.law!r} has a jump, or a density too rough to integrate")
        return survey

    def doubt(self, times: Array) -> Array:
        """The share of the chance of failing by each time that the density does not account for."""
        survey, failed = self.survey, -np.expm1(self.log_survival(times))
        stretch = np.searchsorted(survey.edges[:-1], times)
        before = np.r_[0.0, 0.0, np.cumsum(survey.missed)][stretch]
        # A miss that is no more than rounding is spread over its stretch as the failures are.
        reference = np.maximum(failed, np.r_[0.0, survey.rounded_from][stretch])
        with np.errstate(all="ignore"):
            shares = before / failed + np.r_[0.0, survey.missed][stretch] / reference
        return np.where(failed > 0, np.minimum(shares, 1.0), 0.0)

    def _search(self) -> Survey | None:
        if self.is_discrete:
            return Survey(np.array([self.earliest, HUGE]), np.zeros(1), np.zeros(1), np.zeros(1, dtype=bool))
        with caught_warnings(AccuracyWarning):
            edges = np.unique(np.clip(self.law.ilogsf(-_LEVELS), self.earliest, HUGE))
        first = self.log_survival(edges[:1])
        if edges[0] == self.earliest and -first[0] > TAIL_LENGTH * self.rates(edges[:1], first)[0] + _LEVELS[0]:
            return None
        if edges.size == 1:
            edges = np.array([self.earliest, HUGE])
        # Times are counted from the scale, so that their logs keep the digits of a narrow stretch.
        origin = math.log(self.scale)
        # Noise that the law owns up to would be halved in vain, and such a law is often slow.
        noise = float(np.max(self.law._sf_doubt(np.array([self.scale]))))
        for relative, absolute in _DEMANDS:
            examine = functools.partial(self._examine, relative, max(absolute, noise * (noise > _NOISY)))
            logs, rows, rough = halved(np.log(edges) - origin, examine, _MOST_STRETCHES)
            missed, rounded_from, matters = rows.T
            if not rough.any() and missed.sum() - np.expm1(first[0]) * (edges[0] > self.earliest) < _LARGEST_JUMP:
                return Survey(self._times(logs), missed, rounded_from, matters > 0)
        return None

    def _times(self, logs: Array) -> Array:
        half = np.exp(logs / 2)
        return np.asarray(self.scale * half * half)

    def _examine(self, relative: float, absolute: float, starts: Array, ends: Array) -> tuple[Mask, Array]:
        with np.errstate(all="ignore"):
            starts, ends = self._times(starts), self._times(ends)
            # A stretch too wide for a ratio is halved anyway.
            widths = np.minimum(np.log(ends / starts), 700.0)
            times = starts[:, None] * np.exp(widths[:, None] * _NODES)
            times[:, -1] = ends
            logs = self.log_survival(times)
            rates, alive = self.rates(times, logs), np.exp(logs[:, 0])
            fall = logs[:, 0] - logs[:, -1]
            gap = np.abs(rates @ _WEIGHTS * widths - fall)
            missed = np.fmin(gap * alive, np.abs(rates * np.exp(logs) @ _WEIGHTS * widths + alive * np.expm1(-fall)))
            missed = np.nan_to_num(missed)
            is_close = gap < -relative * logs[:, -1]
            sound = is_close | (missed <= absolute) | (widths < _NARROWEST)
            # Where few have failed and the law is a gentle power of time, the integrals find their own way.
            powers = rates / -logs
            is_power = (powers.max(axis=1) < 2 * powers.min(axis=1)) & (logs[:, -1] > -2e-3) & (widths > 1)
            matters = ~is_power & (fall > -1e-14 * logs[:, 0])
        return ~sound, np.column_stack([missed, -np.expm1(logs[:, -1]) * is_close, matters])


@attrs.frozen
class _Surveyed:
    """A user's law may have no hash. The profile keeps the law alive, so that its id cannot pass to another."""

    profile: Profile = attrs.field(eq=False)
    identity: int
    fingerprint: bytes


@functools.lru_cache(maxsize=32)
def _surveyed(law: _Surveyed) -> Survey | None:
    return law.profile._search()


def searched_landmarks(law: "Distribution") -> Landmarks:
    """A kink or a mode is where the survey's stretches are narrower than those to either side."""
    try:
        survey = None if law.has_jumps else Profile(law).survey
    except Unsupported:
        survey = None
    if survey is None:
        return Landmarks()
    centres = survey.edges[:-1] / 2 + survey.edges[1:] / 2
    widths = np.diff(survey.edges) / centres
    # The halves of one stretch are equally wide, but for rounding.
    is_least = (widths < 0.9 * np.r_[np.inf, widths[:-1]]) & (0.9 * widths < np.r_[widths[1:], np.inf])
    logs = Profile(law).log_survival(np.outer([1 - NARROW, 1 + NARROW], centres))
    with np.errstate(invalid="ignore"):
        is_least &= np.exp(logs[0]) * -np.expm1(logs[1] - logs[0]) > _FAINTEST_FEATURE
    is_kink, is_mode = is_least & (widths < _KINKED), is_least & (widths >= _KINKED) & survey.matters
    # A stretch spans about four standard deviations of a mode.
    modes = zip(centres[is_mode].tolist(), ((widths * centres)[is_mode] / 4).tolist(), strict=True)
    return Landmarks(kinks=tuple(centres[is_kink].tolist()), modes=tuple(modes))
