"""A process's curves to a tolerance: a value that misses it is tried again, with more effort or in pieces."""

import functools
import math

import numpy as np

from standby import Unsupported
from standby.extend import Array
from standby.extend.numerics import EPSILON, Indices
from standby_plugins.renewal.inversion import Effort, Inversion
from standby_plugins.renewal.pieces import Piece, by_onsets, whole
from standby_plugins.renewal.process import Process
from standby_plugins.renewal.transforms import CurveTransforms, Delay, Rewards, delays

# From the cheapest, which serves nearly every time, to the surest.
_EFFORTS = Effort(512), Effort(512, True), Effort(2048), Effort(8192), Effort(4096, True), Effort(32_768, True)
# A curve is taken in so many pieces at most. Each count serves until its last delay.
_COUNTS_OF_DELAYS = (8, 64, 1024)
# In rough seconds: what one refinement may spend, and what a term costs alone and for each number of its matrices.
_MOST_WORK, _TERM, _NUMBER = 1.5, 2e-6, 3e-8
# A piece is read at its very start just after it. One that is below this there starts from zero.
_STARTS_FROM_ZERO = 1e-25


class Curves:
    def __init__(self, process: Process, rewards: Rewards) -> None:
        self._process, self._rewards = process, rewards
        self._whole = self._inversion([whole(phase) for phase in process.phases], [])
        self._delayed: dict[int, tuple[Inversion, Array, float]] = {}
        self._tolerance, self._work_left = math.inf, _MOST_WORK

    def _inversion(self, pieces: list[Piece], delays: list[Delay]) -> Inversion:
        transforms = functools.partial(CurveTransforms, self._process, pieces, self._rewards, delays)
        # The waves that fixed times make are in the delays.
        has_waves = not delays or any(piece.law for piece in pieces) or self._process.staged
        return Inversion(transforms, self._process.shortest_wave if has_waves else lambda _: math.inf)

    def refine(self, tolerance: float) -> None:
        self._tolerance, self._work_left = tolerance, _MOST_WORK

    def at(self, times: Array, curve: int, integrated: bool = False, beside: float = 0.0) -> tuple[Array, Array]:
        """A curve or its integral, and the errors. These need be small only beside the value plus `beside`."""
        values, errors = np.zeros(times.size), np.where(times > 0, np.inf, 0.0)
        if not integrated and not times.all():
            values[times == 0] = self._at_zero[curve]
        if beside and math.isinf(self._tolerance) and (later := times > 0).any():
            curves = np.full(later.sum(), curve)
            values[later], errors[later] = self._whole.at(times[later], curves, integrated, _EFFORTS[0], math.inf, True)
        for effort in _EFFORTS:
            for attempt in (self._as_a_whole, self._in_pieces):
                is_poor = (
                    errors > self._tolerance * (np.abs(values) + beside) if self._tolerance < 1 else np.isinf(errors)
                )
                rows = np.flatnonzero(is_poor)
                if not rows.size:
                    return np.maximum(values, 0.0), errors
                found, spread = attempt(times[rows], curve, integrated, effort)
                is_better = spread < errors[rows]
                values[rows[is_better]], errors[rows[is_better]] = found[is_better], spread[is_better]
        if np.isinf(errors).any():
            for phase in (phase for phase in self._process.phases if not phase.law.has_jumps):
                # This raises the truer reason if a law has a jump that it does not declare.
                _ = phase.profile.survey
            late = times[np.isinf(errors)].min()
            raise Unsupported(f"its lives are so regular that it cannot follow them to the time {late:.3g}")
        return np.maximum(values, 0.0), errors

    @functools.cached_property
    def _at_zero(self) -> Array:
        process, first = self._process, self._process.start @ self._rewards.staying
        for phase in process.phases:
            if (weights := process.start[phase.states] @ self._rewards.ending[phase.states]).any():
                first[weights > 0] += weights[weights > 0] * (0.0 if phase.law.has_jumps else phase.law.hazard(0.0))
        return np.asarray(first)

    def _paid(
        self, inversion: Inversion, times: Array, curves: Indices, integrated: bool, effort: Effort, count: int = 0
    ) -> tuple[Array, Array]:
        """The first effort on the whole is always made. Any other is made while there is work left."""
        size = self._process.entries.size
        cost, before = _TERM + _NUMBER * size * (self._process.size + count * (size + 3)), inversion.terms
        is_free = inversion is self._whole and (effort == _EFFORTS[0] or math.isinf(self._tolerance))
        found = inversion.at(times, curves, integrated, effort, math.inf if is_free else self._work_left / cost)
        self._work_left -= 0.0 if is_free else cost * (inversion.terms - before)
        return found

    def _as_a_whole(self, times: Array, curve: int, integrated: bool, effort: Effort) -> tuple[Array, Array]:
        return self._paid(self._whole, times, np.full(times.size, curve), integrated, effort)

    @functools.cached_property
    def _pieces(self) -> list[Piece]:
        return [piece for phase in self._process.phases for piece in by_onsets(phase)]

    def _in_pieces(self, times: Array, curve: int, integrated: bool, effort: Effort) -> tuple[Array, Array]:
        values, errors, left = np.zeros(times.size), np.full(times.size, np.inf), np.ones(times.size, dtype=bool)
        for count in (
            _COUNTS_OF_DELAYS if 1 < len({piece.onset for piece in self._pieces}) < _COUNTS_OF_DELAYS[1] else ()
        ):
            if not left.any():
                break
            if count not in self._delayed:
                found, until = delays(self._process, self._pieces, count)
                self._delayed[count] = self._inversion(self._pieces, found), np.array([d.time for d in found]), until
            inversion, starts, until = self._delayed[count]
            rows = np.flatnonzero(left & (times < until * (1 - 4 * EPSILON)))
            left[rows] = False
            if rows.size:
                since = times[rows, None] - starts
                # A time that is typed as a sum of durations is that sum.
                since[np.abs(since) < 4 * EPSILON * starts] = 0.0
                owners, numbers = np.nonzero(since >= 0)
                curves = numbers * self._rewards.staying.shape[1] + curve
                terms, spreads = self._paid(inversion, since[owners, numbers], curves, integrated, effort, starts.size)
                is_nothing = (since[owners, numbers] == 0) & (np.abs(terms) + spreads < _STARTS_FROM_ZERO)
                terms[is_nothing] = spreads[is_nothing] = 0.0
                values[rows], errors[rows] = np.bincount(owners, terms), np.bincount(owners, spreads)
        return values, errors
