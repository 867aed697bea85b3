"""The laws as the integrals see them: their values, where their features lie, and how far they can be trusted."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from standby import AccuracyWarning, Distribution, Unsupported
from standby.extend import Array, LawSolution, caught_warnings
from standby_plugins.signature.quadrature import NODES, WEIGHTS

LATEST = 1e300
# What lies beyond an integral's end is at most its last height times this, for any power of time above 0.001.
TAIL_LENGTH = 1000.0

# The cumulative hazards at which the survey of a law starts.
_LEVELS = np.array([1e-280, 1e-200, 1e-100, 1e-50, 1e-25, 1e-12, 1e-6, 1e-3, 0.03, 0.3, 1.5, 6, 25, 100, 300, 680])
# How closely the hazard must add up on a stretch, relatively and absolutely. A noisy law needs the later ones.
_DEMANDS = ((1e-12, 0.0), (1e-11, 0.0), (1e-11, 1e-14), (1e-10, 1e-12), (1e-8, 1e-10))
_MOST_STRETCHES = 400
_NARROWEST = 2.0**-26
_LARGEST_JUMP = 1e-6
_LOG_UNDERFLOW = -690.0
_NEAR_CORNER = 1e-5
_TIGHT_STEP = 2.0**-36


class _Survey(NamedTuple):
    """Stretches of time, in order."""

    starts: Array
    ends: Array
    # The chance of failing in the stretch that the density does not account for.
    missed: Array
    # The chance of failing by the stretch's end, if the miss is small beside it. Otherwise zero.
    rounded_from: Array
    matters: Array


class Life:
    """A law, with densities taken per unit of log time, so that they have no unit and stay finite at zero."""

    def __init__(self, law: Distribution) -> None:
        self.law = law
        self.solution = LawSolution(law)
        self.scale = self.solution.time_scale
        # Before this, time over scale underflows.
        self.earliest = min(1e-300 * max(1.0, self.scale), 1e-200)

    def log_survival(self, times: Array) -> Array:
        with np.errstate(all="ignore"):
            logs = np.asarray(self.law.logsf(np.minimum(times, LATEST).ravel()), dtype=float).reshape(times.shape)
        # A formula for a life with an end may give NaN past it.
        return np.where(np.isnan(logs), -np.inf, np.minimum(logs, 0.0))

    def density(self, times: Array, logs: Array) -> Array:
        return np.exp(logs) * self._hazard(times, logs)

    def _hazard(self, times: Array, logs: Array) -> Array:
        rates = np.zeros_like(times)
        if (live := (logs < 0) & (logs > _LOG_UNDERFLOW)).any():
            # A solved system's hazard is rough near underflow. The survey measures what that costs.
            with np.errstate(over="ignore"), caught_warnings(AccuracyWarning):
                rates[live] = times[live] * self.law.hazard(times[live])
        for corner in self._corners:
            if (near := live & (np.abs(times - corner) < _NEAR_CORNER * corner)).any():
                before, after = (self.log_survival(times[near] * (1 + step)) for step in (-_TIGHT_STEP, _TIGHT_STEP))
                rates[near] = -np.exp(before - logs[near]) * np.expm1(after - before) / (2 * _TIGHT_STEP)
        return np.where(np.isfinite(rates), rates, 0.0)

    @functools.cached_property
    def _corners(self) -> list[float]:
        """The first and last times at which the part can fail, if its hazard is only a numerical derivative.

        That derivative takes steps too wide for such a corner.
        """
        if type(self.law).hazard is not Distribution.hazard:
            return []
        return [time for time in self.law.ilogsf(np.array([-1e-300, -LATEST])) if self.earliest < time < LATEST]

    @property
    def features(self) -> Array:
        """The starts and ends of the stretches of time that an integral must not step over."""
        survey = self._survey
        return np.array([survey.starts, survey.ends])[:, survey.matters > 0]

    def doubt(self, times: Array) -> Array:
        """The share of the chance of failing by each time that the density does not account for."""
        survey, failed = self._survey, -np.expm1(self.log_survival(times))
        stretch = np.searchsorted(survey.starts, times)
        before = np.r_[0.0, 0.0, np.cumsum(survey.missed)][stretch]
        # A miss that is no more than rounding is spread over its stretch as the failures are.
        reference = np.maximum(failed, np.r_[0.0, survey.rounded_from][stretch])
        with np.errstate(all="ignore"):
            shares = before / failed + np.r_[0.0, survey.missed][stretch] / reference
        return np.where(failed > 0, np.minimum(shares, 1.0), 0.0)

    @functools.cached_property
    def _survey(self) -> _Survey:
        """Stretches on which the hazard adds up to the fall of the log-survival, which no narrow peak can escape."""
        edges = np.unique(np.clip(self.law.ilogsf(-_LEVELS), self.earliest, LATEST))
        first = self.log_survival(edges[:1])
        at_zero = edges[0] == self.earliest and -first[0] > TAIL_LENGTH * self._hazard(edges[:1], first)[0] + 1e-280
        for relative, absolute in _DEMANDS:
            if not at_zero and (stretches := self._stretches(edges, relative, absolute)) is not None:
                survey = _Survey(*stretches[:, np.argsort(stretches[0])])
                if survey.missed.sum() - np.expm1(first[0]) * (edges[0] > self.earliest) < _LARGEST_JUMP:
                    return survey
        raise Unsupported(f"the law {self.law!r} has a jump, or a density too rough to integrate")

    def _stretches(self, edges: Array, relative: float, absolute: float) -> Array | None:
        starts, ends, done = edges[:-1], edges[1:], np.zeros((len(_Survey._fields), 0))
        while starts.size:
            if starts.size + done.shape[1] > _MOST_STRETCHES:
                return None
            with np.errstate(all="ignore"):
                # A ratio keeps the digits of a narrow stretch, and a stretch too wide for one is halved anyway.
                widths = np.minimum(np.log(ends / starts), 700.0)
                times = starts[:, None] * np.exp(widths[:, None] * NODES)
                times[:, -1] = ends
                logs = self.log_survival(times)
                rates, alive = self._hazard(times, logs), np.exp(logs[:, 0])
                fall = logs[:, 0] - logs[:, -1]
                gap = np.abs(rates @ WEIGHTS * widths - fall)
                missed = np.fmin(gap * alive, np.abs(rates * np.exp(logs) @ WEIGHTS * widths + alive * np.expm1(-fall)))
                missed = np.nan_to_num(missed)
                is_close = gap < -relative * logs[:, -1]
                rounded_from = -np.expm1(logs[:, -1]) * is_close
                sound = is_close | (missed <= absolute) | (widths < _NARROWEST)
                # Where few have failed and the law is a gentle power of time, the integrals find their own way.
                powers = rates / -logs
                is_power = (powers.max(axis=1) < 2 * powers.min(axis=1)) & (logs[:, -1] > -2e-3) & (widths > 1)
                matters = ~is_power & (fall > -1e-14 * logs[:, 0])
            done = np.c_[done, np.array([starts, ends, missed, rounded_from, matters])[:, sound]]
            middles = np.sqrt(starts[~sound]) * np.sqrt(ends[~sound])
            starts, ends = np.r_[starts[~sound], middles], np.r_[middles, ends[~sound]]
        return done


def landmarks(lives: Sequence[Life], scale: float) -> Array:
    """Times at which to cut an integral, so that every feature of these laws fills a good part of its panel.

    Panels are snapped to powers of two in log time, so that many similar laws share a few.
    """
    starts, ends = np.concatenate([np.zeros((2, 0)), *(life.features for life in lives)], axis=1)
    starts, ends = np.log(starts) - math.log(scale), np.log(ends) - math.log(scale)
    cells = 2.0 ** np.ceil(np.log2(3 * np.maximum(ends - starts, 1e-15)))
    logs = np.unique(np.r_[np.floor(starts / cells) * cells, np.ceil(ends / cells) * cells]) + math.log(scale)
    return np.asarray(np.exp(logs[np.abs(logs) < math.log(LATEST)]))
