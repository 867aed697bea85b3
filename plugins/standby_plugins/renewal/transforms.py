"""The Laplace transforms of a process's curves, whole or as a sum of curves that each start at a later time."""

import heapq
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from standby.extend import Array, exact
from standby.extend.numerics import Mask
from standby_plugins.renewal.inversion import Window, frequencies
from standby_plugins.renewal.pieces import Piece, Sampled
from standby_plugins.renewal.process import Process

# The size of the matrices that are made for many frequencies together, which bounds the memory.
_NUMBERS_AT_ONCE = 1_000_000
# A frequency whose real part, times a stay, is below minus this makes that stay's chances add up to far more than one.
_STEEP_TILT = 0.5


class Rewards(NamedTuple):
    """By state and curve: what counts for each unit of time there, and what counts when its clock ends."""

    staying: Array
    ending: Array


class Delay(NamedTuple):
    """A sum of onsets at which the process can be. Each way to it is an onset and the number of an earlier delay."""

    time: float
    ways: list[tuple[float, int]]


def delays(process: Process, pieces: Sequence[Piece], most: int) -> tuple[list[Delay], float]:
    """The first few, and the time until which there are no others."""
    onsets, latest = sorted({piece.onset for piece in pieces} - {0.0}), max(piece.onset for piece in pieces)
    nothing = Rewards(*np.zeros((2, process.size, 1)))
    sampled = CurveTransforms(process, pieces, nothing, [], [Window(4 * latest, 512, 1 / latest)])
    links = {onset: onward[:, :, 0] > 0 for onset, (onward, _, _) in sampled.steps_at(np.array([[1 / latest]])).items()}
    has_piece = {onset: np.zeros(process.entries.size, dtype=bool) for onset in onsets}
    for piece in pieces:
        has_piece.get(piece.onset, np.zeros(process.entries.size))[process.cells(piece.phase)[0]] = True
    found: list[Delay] = []
    pending: dict[Fraction, tuple[Mask, list[tuple[float, int]]]] = {
        Fraction(0): (process.start[process.entries] > 0, [])
    }
    queue = [Fraction(0)]
    while queue and len(found) < most:
        entered, ways = pending.pop(time := heapq.heappop(queue))
        while not ((more := entered | entered @ links[0.0]) == entered).all():
            entered = more
        for onset in (onset for onset in onsets if entered @ has_piece[onset]):
            if (later := time + exact(onset)) not in pending:
                heapq.heappush(queue, later)
            before, earlier = pending.get(later, (np.zeros_like(entered), []))
            pending[later] = before | entered @ links[onset], [*earlier, (onset, len(found))]
        found.append(Delay(float(time), ways))
    return found, float(queue[0]) if queue else np.inf


class CurveTransforms:
    """In some windows. The curves are numbered by delay, and within that as the columns of the rewards are."""

    def __init__(
        self,
        process: Process,
        pieces: Sequence[Piece],
        rewards: Rewards,
        delays: list[Delay],
        windows: Sequence[Window],
    ) -> None:
        self._process, self._pieces, self._rewards, self._delays = process, pieces, rewards, delays
        self._windows, self._sampled = windows, [Sampled(piece, windows) for piece in pieces]
        self.doubts = sum((sampled.doubts for sampled in self._sampled), np.zeros(len(windows)))

    def at_waves(self) -> tuple[Array, Array]:
        slows = np.array([[window.slow] for window in self._windows])
        s, pieces = frequencies(self._windows), [sampled.at_waves() for sampled in self._sampled]
        if (slows < 0).any():
            return self._curves(s, slows, pieces), self.at_reals(slows)[:, 0]
        # No positive frequency is past a pole, so the bounds can be worked out in the same pass.
        pieces = [np.concatenate(both, axis=1) for both in zip(pieces, self._sizes(slows), strict=True)]
        found = self._curves(np.concatenate([s, slows], axis=1), slows, pieces)
        return found[:, :-1], found[:, -1].real

    def at_reals(self, reals: Array) -> Array:
        found = self._curves(reals, reals, self._sizes(reals))
        return np.where(found >= 0, found, np.inf)

    def steps_at(self, reals: Array) -> dict[float, tuple[Array, Array, Array]]:
        return self._steps(reals.ravel(), [own.reshape(reals.size, -1) for own in self._sizes(reals)])

    def _sizes(self, reals: Array) -> list[Array]:
        return [np.abs(sampled.at_reals(reals)) for sampled in self._sampled]

    def _curves(self, s: Array, slows: Array, pieces: list[Array]) -> Array:
        # The two kinds of pivot give curves that differ past the window. A series needs the same as its bound.
        grows = np.broadcast_to(slows * self._process.longest_stay < -_STEEP_TILT, s.shape).ravel()
        flat, pieces = s.ravel(), [own.reshape(s.size, -1) for own in pieces]
        step = max(1, _NUMBERS_AT_ONCE // (self._process.entries.size * self._process.size))
        parts = (slice(first, first + step) for first in range(0, s.size, step))
        found = [self._summed(flat[part], grows[part], [own[part] for own in pieces]) for part in parts]
        return np.concatenate(found, axis=1).T.reshape(*s.shape, -1)

    def _steps(self, s: Array, pieces: list[Array]) -> dict[float, tuple[Array, Array, Array]]:
        """For each onset, from each entry: the next entries, what those lack of one, and the rewards until then."""
        process, steps = self._process, {}
        for onset in sorted({0.0, *(piece.onset for piece in self._pieces)}):
            spent, ends = np.zeros((2, process.entries.size, process.size, s.size), dtype=s.dtype)
            if not onset:
                states = process.entries[process.plain]
                spent[process.plain, states] = 1 / (s + process.out[states, None])
            for piece, values in zip(self._pieces, pieces, strict=True):
                if piece.onset == onset:
                    cells = process.cells(piece.phase)
                    spent[cells], ends[cells] = values.T.reshape(2, cells[0].size, cells[1].size, -1)
            onward = _mixed(process.exits[:, process.entries], spent) + _mixed(
                process.endings[:, process.entries], ends
            )
            # What the next entries lack of one is known directly, and need not be found as a difference.
            leaks = s * spent.sum(axis=1)
            if not np.iscomplexobj(s):
                # Past a pole the formula goes on, but is no transform. A failed system's state counts only if paid.
                leaks[((spent < 0) & ~(process.down & (process.out == 0))[:, None]).any(axis=1)] = np.nan
            steps[onset] = onward, leaks, _mixed(self._rewards.staying, spent) + _mixed(self._rewards.ending, ends)
        return steps

    def _summed(self, s: Array, grows: Mask, pieces: list[Array]) -> Array:
        """By curve and frequency."""
        steps = self._steps(s, pieces)
        start, (onward, leaks, paid) = self._process.start[self._process.entries], steps[0.0]
        if not self._delays:
            return np.tensordot(start, _solved(onward, leaks, paid, grows), 1)
        visits = _solved(onward, leaks, np.eye(start.size)[:, :, None] + np.zeros_like(onward), grows)
        flows: list[Array] = []
        curves = []
        for delay in self._delays:
            arriving = np.sum([_through(flows[earlier], steps[onset][0]) for onset, earlier in delay.ways], axis=0)
            flows.append(_through(arriving if delay.ways else start[:, None], visits))
            curves.append(sum(_through(flows[earlier], steps[onset][2]) for onset, earlier in [(0.0, -1), *delay.ways]))
        return np.concatenate(curves)


def _through(flows: Array, matrices: Array) -> Array:
    return np.asarray((flows[:, None] * matrices).sum(axis=0))


def _mixed(matrix: Array, figures: Array) -> Array:
    """Figures by entry, state and frequency, with the states summed by each column of a real matrix."""
    return np.asarray((matrix.T @ figures.view(float)).view(figures.dtype))


def _solved(onward: Array, leaks: Array, earned: Array, grows: Mask) -> Array:
    """x = earned + onward @ x at each frequency, with pivots that are sums, after Grassmann, Taksar and Heyman.

    Where the frequency `grows` the chances far past one, it is those sums that would cancel.
    """
    for last in reversed(range(len(leaks))):
        pivots = np.where(grows, 1 - onward[last, last], leaks[last] + onward[last, :last].sum(axis=0))
        # A real frequency is past a pole if its pivot is not positive, or its leak is marked.
        is_sound = True if np.iscomplexobj(pivots) else (pivots > 0) & ~np.isnan(leaks[last])
        shares = np.where(is_sound, 1 / pivots, np.nan)
        onward[last, :last] *= shares
        earned[last] *= shares
        rows = np.flatnonzero(onward[:last, last].any(axis=1))
        into = onward[rows, last]
        onward[rows, :last] += into[:, None] * onward[last, :last]
        leaks[rows] += into * (leaks[last] * shares)
        earned[rows] += into[:, None] * earned[last]
    for state in range(1, len(leaks)):
        earlier = np.flatnonzero(onward[state, :state].any(axis=1))
        earned[state] += _through(onward[state, earlier], earned[earlier])
    return earned
