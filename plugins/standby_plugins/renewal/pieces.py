"""The Laplace transforms of one run of a clock, in many windows of time at once.

A law may be taken in pieces, each counted from its own onset: a jump, or the end of a time in which nothing fails.
Each piece is then smooth, where the whole would have a jump or a kink.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.fft import rfft

from standby import Distribution
from standby.extend import Array
from standby.extend.numerics import HUGE, TINY, Indices, Mask, gauss
from standby_plugins.renewal.inversion import OVERSAMPLING, STENCIL, Window, stencils
from standby_plugins.renewal.phase import Phase

_POINTS, _WEIGHTS = gauss(20)
# A panel of those points integrates this many waves to 1e-12, and the series gives the fastest waves no weight.
_WAVES = 4.5
# Towards zero the panels narrow by this ratio, in which those points follow any power of time.
_RUNG = 16.0
# The first panel is this share of the shortest time that matters, so that only its mass does. If it holds more than a
# trace of that, it is shortened by as much again.
_FIRST = 1e-7
# Just past a kink the density may be singular, as it may at zero. So many kinks get panels that narrow towards them,
# down to one so short that only its mass matters.
_KINKS_FOLLOWED, _PAST_A_KINK, _SLIVER = 3, 1 + 6.0 ** np.arange(-12, 1), 1e-9
# A window that looks into the late tail follows a law to these cumulative hazards too.
_FAR_HAZARDS = np.geomspace(75, 700, 16)
_NUMBERS_AT_ONCE = 1_000_000
# Up to this many columns, a sparse matrix costs more to make than it saves.
_FEW_COLUMNS = 8


class Piece(NamedTuple):
    """Times are counted from the `onset`."""

    phase: Phase
    onset: float
    # What it adds to the chance that the clock still runs.
    lasting: Callable[[Array], Array]
    # The law whose density it has, if any.
    law: Distribution | None
    # Its times with a chance of their own, and those chances.
    jumps: tuple[Array, Array] = (np.zeros(0), np.zeros(0))
    # Whether `lasting` falls to nothing with the phase's own law.
    is_whole: bool = False


def whole(phase: Phase) -> Piece:
    return Piece(phase, 0.0, phase.law.sf, None if phase.profile.is_discrete else phase.law, phase.profile.jumps, True)


def by_onsets(phase: Phase) -> list[Piece]:
    law, (times, chances) = phase.law, phase.profile.jumps
    if times.size:
        passed = np.r_[0.0, np.cumsum(chances)]

        def without_jumps(ages: Array) -> Array:
            return np.asarray(law.sf(ages) + passed[np.searchsorted(times, ages, side="right")])

        rest = (np.ones_like, None) if phase.profile.is_discrete else (without_jumps, law)
        return [Piece(phase, 0.0, *rest)] + [
            Piece(
                phase,
                time,
                functools.partial(np.full_like, fill_value=-chance),
                None,
                (np.zeros(1), np.array([chance])),
            )
            for time, chance in zip(times.tolist(), chances.tolist(), strict=True)
        ]
    if start := phase.profile.landmarks.start:
        later = law.after(start)
        return [Piece(phase, 0.0, np.ones_like, None), Piece(phase, start, lambda ages: -later.cdf(ages), later)]
    return [whole(phase)]


class Sampled:
    """A piece at the points of a rule for each window. The columns are by entry and state: stays, then ends."""

    def __init__(self, piece: Piece, windows: Sequence[Window]) -> None:
        self._windows, phase = windows, piece.phase
        edges = _edges(piece, windows)
        starts, ends = np.concatenate([own[:-1] for own in edges]), np.concatenate([own[1:] for own in edges])
        owners = np.repeat(np.arange(len(windows)), [own.size - 1 for own in edges])
        times, weights = _rule(starts, ends)
        ending, self.doubts = _endings(piece, starts, ends, times, weights, owners)
        times, owners = times.ravel(), np.repeat(owners, _POINTS.size)
        values = np.stack([piece.lasting(times) * weights.ravel(), ending.ravel()], axis=1)
        if piece.jumps[0].size:
            more, jumps = np.nonzero(piece.jumps[0] <= np.array([[window.until] for window in windows]))
            order = np.argsort(owners := np.r_[owners, more], kind="stable")
            times, owners = np.r_[times, piece.jumps[0][jumps]][order], owners[order]
            values = np.r_[values, piece.jumps[1][jumps, None] * [0, 1]][order]
        if type(phase) is not Phase or phase.states.size > 1:
            chances = phase.follow(piece.onset + times).reshape(times.size, 1, -1)
            values = (values[:, :, None] * chances).reshape(times.size, -1)
        cuts = np.searchsorted(owners, np.arange(len(windows) + 1)).tolist()
        self._samples = [(times[first:last], values[first:last]) for first, last in itertools.pairwise(cuts)]

    def at_reals(self, reals: Array) -> Array:
        """By window, real frequency and column. `reals` has a row for each window."""
        parts = zip(reals, self._samples, strict=True)
        return np.array([np.exp(-own[:, None] * times) @ values for own, (times, values) in parts])

    def at_waves(self) -> Array:
        """By window, term of its series and column. One window at a time fits the processor's cache."""
        return np.array([_waves(window, *own) for window, own in zip(self._windows, self._samples, strict=True)])


def _waves(window: Window, times: Array, values: Array) -> Array:
    """The values are spread over an even grid, and its FFT is taken."""
    size = OVERSAMPLING * window.terms
    first, weights = stencils(times * (size / window.period))
    cells, weights = (first + np.arange(STENCIL)[:, None]).ravel(), weights.T
    # The grid is the window's period, so the first few cells before zero are its last.
    cells[cells < 0] += size
    columns = values.T * np.exp(-window.damping * times)
    found, used = np.zeros((window.terms, len(columns)), dtype=complex), np.flatnonzero(columns.any(axis=1))
    if used.size > _FEW_COLUMNS:
        spread = sparse.csr_array(
            (weights.ravel(), (cells, np.tile(np.arange(times.size), STENCIL))), (size, times.size)
        )
    step = max(1, _NUMBERS_AT_ONCE // size)
    for own in (used[start : start + step] for start in range(0, used.size, step)):
        if used.size > _FEW_COLUMNS:
            grids = (spread @ columns[own].T).T
        else:
            grids = np.array([np.bincount(cells, (weights * column).ravel(), size) for column in columns[own]])
        found[:, own] = rfft(grids, overwrite_x=True)[:, : window.terms].T
    return found


def _edges(piece: Piece, windows: Sequence[Window]) -> list[Array]:
    """For each window, those of panels that follow the law, the waves and the phase's own moves."""
    phase, quantiles = piece.phase, piece.phase.quantiles - piece.onset
    kinks = np.array(phase.profile.landmarks.kinks[:_KINKS_FOLLOWED])
    fixed = (
        np.concatenate([phase.marks, phase.steps, phase.bends, (kinks[:, None] * _PAST_A_KINK).ravel()]) - piece.onset
    )
    fixed = np.concatenate([fixed, quantiles])
    far = phase.law.ilogsf(-_FAR_HAZARDS) - piece.onset if any(window.slow < 0 for window in windows) else fixed[:0]
    found = []
    for window in windows:
        own = np.concatenate([fixed, far]) if window.slow < 0 else fixed
        last = far[-1] if window.slow < 0 else quantiles[-1]
        end = min(window.until, last) if piece.is_whole else window.until
        widest = _WAVES * window.period / window.terms
        least = _FIRST * min(widest, end, phase.shortest, quantiles[5] if quantiles[5] > 0 else end)
        if piece.law and least > quantiles[2]:
            least = max(_FIRST * least, TINY)
        elif type(phase) is Phase and quantiles[5] < end:
            # Nothing at all happens before the law has begun.
            least = max(least, min(quantiles[0], widest, *own[own > 0]))
        top = min(widest / 4, end)
        rungs = top / _RUNG ** np.arange(math.log(top / least, _RUNG))
        edges = np.concatenate([[least], np.arange(widest, end, widest), rungs, own])
        found.append(np.concatenate([[0.0], np.unique(edges[(edges >= least) & (edges < end)]), [end]]))
    return found


def _rule(starts: Array, ends: Array) -> tuple[Array, Array]:
    """A row of Gauss's points and weights for each panel. They are even in log-time where it spans a wide ratio."""
    weights = (ends - starts)[:, None] * _WEIGHTS
    times, is_wide = starts[:, None] + (ends - starts)[:, None] * _POINTS, (ends > 4.001 * starts) & (starts > 0)
    widths = np.log(ends[is_wide] / starts[is_wide])[:, None]
    times[is_wide] = starts[is_wide, None] * np.exp(widths * _POINTS)
    weights[is_wide] = times[is_wide] * widths * _WEIGHTS
    return times, weights


def _endings(
    piece: Piece, starts: Array, ends: Array, times: Array, weights: Array, owners: Indices
) -> tuple[Array, Array]:
    """The chance that the density gives to each point, and for each window the share of the mass that it misses."""
    if (law := piece.law) is None:
        return np.zeros_like(times), np.zeros(owners[-1] + 1)
    (jumps, chances), logs = piece.phase.profile.jumps, law.logsf(times.ravel()).reshape(times.shape)
    ending = weights * np.exp(logs) * np.where(logs > -np.inf, np.fmin(law.hazard(times), HUGE), 0.0)
    is_short: Mask = (starts == 0) | (ends < starts * (1 + _SLIVER))
    edges = np.concatenate([starts[is_short], ends[is_short], ends[np.append(np.diff(owners) > 0, True)]])
    failed = law.cdf(edges) - np.append(0.0, np.cumsum(chances))[np.searchsorted(jumps, edges, side="right")]
    before, after, mass = np.split(failed, np.array([1, 2]) * is_short.sum())
    ending[is_short] = (after - before)[:, None] * _WEIGHTS
    found = np.bincount(owners, ending.sum(axis=1))
    return ending, np.abs(found - mass) / np.maximum(np.maximum(mass, found), TINY)
