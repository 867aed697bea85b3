"""State probabilities under constant rates, as sums of positive terms, so that the smallest keep their digits.

Early times use uniformization. Its work grows with the time, so late times use a transition matrix squared
again and again. Each square is scaled to rows that sum to one, or rounding would double every time and swamp
the slow leak of a stiff chain. A small chain uses the squares at all times.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import scipy

from standby.base.arrays import EPSILON, Array, Sparse
from standby.base.errors import Unsupported

# Takes times, and gives weighted sums of the state probabilities and their errors, with a row for each time.
Readout: TypeAlias = Callable[[Array], tuple[Array, Array]]

# One square of a matrix of this size takes about a tenth of a second.
_MOST_SQUARED_STATES = 1200
_MOST_SQUARES_BYTES = 1.5e9
# A step holds one jump on average, and more than this many with a chance below 1e-26.
_JUMPS_PER_STEP = 25
# Work arrays of this size stay in the processor's cache.
_NUMBERS_AT_ONCE = 200_000


class Transient:
    """The state probabilities of a Markov chain at any times.

    `rates[i, j]` is the rate from state i to state j, with nothing on the diagonal: a NumPy array for a chain of up
    to about 50 states, else a sparse array. `start` holds the chances at time zero, which are good to the relative
    error `start_rounding`. `beyond` makes the readout for the late times of a chain that is both large and stiff,
    which are otherwise refused.
    """

    def __init__(
        self,
        rates: Array | Sparse,
        start: Array,
        start_rounding: float = 0.0,
        beyond: Callable[[Sparse], Readout] | None = None,
    ) -> None:
        out, is_small = rates.sum(axis=1), isinstance(rates, np.ndarray)
        self.size, self._beyond = start.size, beyond or _refuse
        self.start, self.start_rounding = start, start_rounding
        self.pace = float(out.max()) or 1.0
        diagonal = np.diag if is_small else scipy.sparse.diags_array
        jump = (rates / self.pace + diagonal(1 - out / self.pace)).T
        self.jump = jump if is_small else jump.tocsr()
        self.moving = (out > 0).astype(float)
        self._is_small, self._jumps_per_step = is_small, _JUMPS_PER_STEP
        seconds_per_jump = 5e-6 + 2e-9 * rates.size
        if is_small:
            # One step must be able to pass through every state.
            self._jumps_per_step += self.size
        elif self.size <= _MOST_SQUARED_STATES:
            # The squares need more steps than the chain has states, so that few jumps fall in any one step.
            self._reach = max(100, 2 * self.size, min(1e-9 * self.size**3 / seconds_per_jump, 1e5))
        else:
            self._reach = min(20 / seconds_per_jump, 1e6)
        self._step = 2.0 ** math.floor(-math.log2(self.pace))
        self._squares: list[Array] = []
        self._settled = False

    def readout(self, weights: Array | Sparse) -> Readout:
        """The function of times that gives `probabilities @ weights`, and its errors. No weight may be negative."""
        if self._is_small:
            return functools.partial(
                self._by_squares, weights if isinstance(weights, np.ndarray) else weights.toarray()
            )
        jumps = _Jumps(self, weights)
        beyond = functools.cache(lambda: self._beyond(weights))

        def read(times: Array) -> tuple[Array, Array]:
            values, errors = np.empty((2, times.size, weights.shape[1]))
            with np.errstate(over="ignore"):
                means = self.pace * times
            near = means <= self._reach
            if self.size > _MOST_SQUARED_STATES and not near.all() and jumps.come_to_rest(self._reach):
                near[:] = True
            values[near], rounding = jumps.mixed(means[near])
            errors[near] = values[near] * (rounding[:, None] + self.start_rounding)
            if near.all():
                return values, errors
            if self.size > _MOST_SQUARED_STATES:
                values[~near], errors[~near] = beyond()(times[~near])
                return values, errors
            values[~near], errors[~near] = self._by_squares(weights, times[~near])
            return values, errors

        return read

    @functools.cached_property
    def _first_jumps(self) -> Array:
        first = [self.start]
        for _ in range(self._jumps_per_step):
            first.append(self.jump @ first[-1])
        return np.array(first)

    def _by_squares(self, weights: Array | Sparse, times: Array) -> tuple[Array, Array]:
        latest, first = times.max(initial=0.0), self._first_jumps
        states = _few_jumps(len(first), self.pace * np.fmod(times, self._step)) @ first
        if latest >= self._step:
            self._square_up_to(latest)
        squares = self._squares[: max(0, math.frexp(latest)[1] - math.frexp(self._step)[1] + 1)]
        spans = np.ldexp(self._step, np.arange(len(squares)))[:, None]
        # Each binary digit of a time calls for one square. The last stands for all those past it.
        due = np.concatenate([np.fmod(times, spans[1:]), times[None]]) >= spans if squares else ()
        for square, rows in zip(squares, due, strict=True):
            states[rows] = states[rows] @ square
        depth = 1 - np.log(np.maximum(states, 1e-320))
        rounding = EPSILON * (8 * len(squares) + 4 * self.size) * (times > 0) + self.start_rounding
        return states @ weights, rounding[:, None] * ((states * depth) @ weights)

    def _square_up_to(self, time: float) -> None:
        if not self._squares:
            power, total = np.eye(self.size), np.zeros((self.size, self.size))
            for weight in _few_jumps(self._jumps_per_step + 1, np.array([self.pace * self._step]))[0]:
                total += weight * power
                power = self.jump @ power
            self._squares.append((total / total.sum(axis=0)).T.copy())
        while not self._settled and len(self._squares) <= math.log2(time) - math.log2(self._step):
            last = self._squares[-1]
            if last.nbytes * len(self._squares) > _MOST_SQUARES_BYTES:
                raise Unsupported("the chain is both too large and too stiff for a time so late")
            square = last @ last
            square /= square.sum(axis=1, keepdims=True)
            # Subnormal numbers are slow, and hold nothing that is promised.
            square[square < 1e-305] = 0.0
            self._settled = bool((np.abs(square - last) <= 64 * EPSILON * last).all())
            self._squares.append(square)


def _refuse(_: Sparse) -> Readout:
    raise Unsupported("the chain is both too large and too stiff for a time so late")


class _Jumps:
    """The weighted sums after each jump of the uniformized chain, kept for any later time."""

    def __init__(self, chain: Transient, weights: Array | Sparse) -> None:
        self._chain, self._weights = chain, weights
        self._state = chain.start.copy()
        self._sums = np.empty((0, weights.shape[1]))
        self._at_rest = False

    def come_to_rest(self, within: float) -> bool:
        self._extend(within)
        return self._at_rest

    def _extend(self, count: float) -> None:
        batches, known = [self._sums], len(self._sums)
        while known < count and not self._at_rest:
            states = np.empty((max(1, min(128, _NUMBERS_AT_ONCE // self._chain.size)), self._chain.size))
            for row in states:
                row[:], self._state = self._state, self._chain.jump @ self._state
            self._state[self._state < 1e-305] = 0.0
            self._at_rest = not states[-1] @ self._chain.moving
            batches.append(states @ self._weights)
            known += len(states)
            if known * batches[-1].shape[1] > 2e8:
                raise Unsupported("too many states' probabilities are asked for at so late a time")
        self._sums = np.concatenate(batches) if len(batches) > 1 else self._sums

    def mixed(self, means: Array) -> tuple[Array, Array]:
        """The sums after a Poisson number of jumps with each mean, and their relative rounding errors."""
        self._extend(_last_count(min(means.max(initial=0.0), 1e12)))
        # Long after the chain has come to rest, one time is as good as another.
        means = np.minimum(means, 2.0 * len(self._sums) + 6000)
        values = np.empty((means.size, self._sums.shape[1]))
        order, start = np.argsort(means), 0
        while start < order.size:
            least = means[order[start]]
            first = max(0, int(least - 38 * math.sqrt(least)))
            width = _last_count(least) - first
            end = int(np.searchsorted(means[order], least + width / 2, side="right"))
            rows = order[start : min(end, start + max(1, _NUMBERS_AT_ONCE // width))]
            counts = np.arange(first, _last_count(means[rows[-1]]))
            values[rows] = poisson(counts, means[rows]) @ self._sums[np.minimum(counts, len(self._sums) - 1)]
            start += rows.size
        depth = np.abs(np.log(np.clip(values, 1e-320, 1.0), where=values > 0, out=np.zeros_like(values)))
        return values, EPSILON * (40 + 4 * means + 8 * depth.max(axis=1, initial=0.0)) * (means > 0)


def _last_count(mean: float) -> int:
    """The count of jumps past which a Poisson tail underflows, by Bernstein's inequality."""
    return int(mean + 237 + math.sqrt(237**2 + 1420 * mean))


def _few_jumps(count: int, means: Array) -> Array:
    """The first Poisson probabilities for means up to 1, a row for each, each from the one before."""
    return np.cumprod(np.column_stack([np.exp(-means), means[:, None] / np.arange(1, count)]), axis=1)


def poisson(counts: Any, means: Array) -> Array:
    """Poisson probabilities, a row for each mean, in Loader's form, which does not cancel for large counts."""
    k, mean = np.maximum(counts, 1.0), means[:, None]
    series = (1 / 12 - (1 / 360 - (1 / 1260 - (1 / 1680 - 1 / (1188 * k**2)) / k**2) / k**2) / k**2) / k
    stirling = np.where(k > 15, series + 0.5 * np.log(2 * np.pi * k), scipy.special.gammaln(k + 1) - k * np.log(k) + k)
    with np.errstate(all="ignore"):
        deviance = k * np.log1p((k - mean) / mean) + (mean - k)
    return np.exp(np.where(counts == 0, -mean, -stirling - deviance))
