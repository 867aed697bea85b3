"""Where the integrals over the time of a call are cut, so that no panel steps over a feature of a law."""

import math
from collections.abc import Sequence

import numpy as np

from standby.extend import Array
from standby.extend.numerics import HUGE, Profile, hard_times

# The integrals run over w, where log(x / (t - x)) = 2 sinh(w): both ends of (0, t) are stretched without limit.
_FIRST_CUTS = np.array([-3.5, -1.8, 0.0, 1.8, 3.5])
# A kink or a jump gets a panel of this relative width, which is just more than the rounding of w moves a time.
_SLIVER = 3e-14


def split_time(points: Array, times: Array) -> tuple[Array, Array, Array]:
    """The time of the call, the spare's run, and the run's share of t, which is d log(x) / d log(x / (t - x))."""
    # Both parts of t are worked out directly, since a difference would lose the smaller.
    half = np.exp(-np.abs(np.sinh(points)))
    larger = 1 / (1 + half * half)
    short, long, early = times * half * half * larger, times * larger, points < 0
    return np.where(early, short, long), np.where(early, long, short), np.where(early, larger, half * half * larger)


def call_edges(times: Array, earliest: float, of_calls: Array, of_runs: Array) -> Array:
    """A row of edges for each time, with one at each of the given times of the call and of the spare's run."""
    reach = np.arcsinh((np.log(times) - math.log(earliest)) / 2)[:, None]
    cuts = [-reach, reach, np.tile(_FIRST_CUTS, (times.size, 1))]
    for sign, marks in ((1, of_calls), (-1, of_runs)):
        with np.errstate(divide="ignore"):
            cuts.append(sign * np.arcsinh((np.log(marks) - np.log(np.maximum(times[:, None] - marks, 0.0))) / 2))
    return np.asarray(np.sort(np.clip(np.concatenate(cuts, axis=1), -reach, reach), axis=1))


def cut_times(lives: Sequence[Profile], scale: float) -> Array:
    """Times such that every feature of these laws fills a good part of its panel.

    Panels are snapped to powers of two in log time, so that many similar laws share a few.
    """
    kinks = hard_times((life.law for life in lives), narrow=0)
    surveys = [life.survey for life in lives if not life.law.has_jumps]
    stretches = [np.array([survey.edges[:-1], survey.edges[1:]])[:, survey.matters] for survey in surveys]
    starts, ends = np.concatenate([np.zeros((2, 0)), *stretches], axis=1)
    starts, ends = np.log(starts) - math.log(scale), np.log(ends) - math.log(scale)
    cells = 2.0 ** np.ceil(np.log2(3 * np.maximum(ends - starts, 1e-15)))
    logs = np.unique(np.r_[np.floor(starts / cells) * cells, np.ceil(ends / cells) * cells]) + math.log(scale)
    return np.concatenate([np.exp(logs[np.abs(logs) < math.log(HUGE)]), kinks * (1 - _SLIVER), kinks * (1 + _SLIVER)])
