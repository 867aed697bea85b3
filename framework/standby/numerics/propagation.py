"""Carrying the chances of a chain's states forward from any start, with the rewards earned on the way."""

import math

import numpy as np
import scipy

from standby.base.arrays import EPSILON, Array

# The jumps that one step allows for. A step holds at most one on average, so the rest have a chance below 1e-110.
_JUMPS = 75


class Powers:
    """A step's matrix of chances and its rewards, doubled again and again. Only sums of positive terms are formed."""

    def __init__(self, matrix: Array, rewards: Array) -> None:
        self._doubled = [(matrix, rewards)]

    def advance(self, states: Array, counts: Array) -> tuple[Array, Array]:
        """Each row after its own count of steps, which is a whole float, and what it has earned."""
        states, earned = states.copy(), np.zeros((len(states), self._doubled[0][1].shape[1]))
        for digit in range(math.frexp(counts.max(initial=0.0))[1]):
            if digit == len(self._doubled):
                self._double()
            matrix, rewards = self._doubled[digit]
            rows = np.flatnonzero(np.floor(np.ldexp(counts, -digit)) % 2)
            earned[rows] += states[rows] @ rewards
            states[rows] = states[rows] @ matrix
        return states, earned

    def _double(self) -> None:
        matrix, rewards = self._doubled[-1]
        is_settled = len(self._doubled) > 1 and np.allclose(matrix, self._doubled[-2][0], rtol=64 * EPSILON, atol=0)
        square = matrix if is_settled else matrix @ matrix
        if not is_settled:
            # Rounding would otherwise double each time, and swamp the slow leak of a stiff chain.
            square /= square.sum(axis=1, keepdims=True)
            square[square < 1e-305] = 0.0
        with np.errstate(over="ignore", invalid="ignore"):
            self._doubled.append((square, rewards + matrix @ rewards))


class Propagator:
    """For a dense matrix of `rates` with nothing on its diagonal. `rewards` are earned per unit of time in a state."""

    def __init__(self, rates: Array, rewards: Array) -> None:
        out = rates.sum(axis=1)
        self._pace = float(out.max(initial=0.0)) or 1.0
        self._step, self._rewards = 2.0 ** math.floor(-math.log2(self._pace)), rewards
        jump = rates / self._pace + np.diag(1 - out / self._pace)
        self._jump = jump if len(jump) < 100 else scipy.sparse.csr_array(jump)
        self._jumps = min(_JUMPS, 22 + len(jump))
        matrix, earned = self._within_a_step(np.eye(len(jump)), np.full(len(jump), self._step))
        self._powers = Powers(matrix / matrix.sum(axis=1, keepdims=True), earned)

    def advance(self, states: Array, spans: Array) -> tuple[Array, Array]:
        """Each row of `states` after its own span of time, and what it has earned."""
        states, first = self._within_a_step(states, np.fmod(spans, self._step))
        states, rest = self._powers.advance(
            states, np.floor(np.minimum(spans, 1e300 * min(self._step, 1.0)) / self._step)
        )
        return states, first + rest

    def spread(self, starts: Array, times: Array) -> tuple[Array, Array]:
        """What `advance` gives for every row of `starts` at every time, by time and row."""
        chances, stays = self._poisson(np.fmod(times, self._step))
        terms = [starts]
        for _ in range(self._jumps - 1):
            terms.append(terms[-1] @ self._jump)
        states = np.tensordot(chances, terms, 1).reshape(-1, starts.shape[1])
        first = np.tensordot(stays, np.array(terms) @ self._rewards, 1)
        counts = np.floor(np.minimum(times, 1e300 * min(self._step, 1.0)) / self._step)
        states, rest = self._powers.advance(states, np.repeat(counts, len(starts)))
        return states.reshape(times.size, *starts.shape), first + rest.reshape(first.shape)

    def _poisson(self, spans: Array) -> tuple[Array, Array]:
        """For each count of jumps: its chance, and the mean time that is spent after it and before the next."""
        means = self._pace * spans
        chances = np.cumprod(np.c_[np.exp(-means), means[:, None] / np.arange(1, self._jumps + 1)], axis=1)
        return chances[:, :-1].astype(float), np.cumsum(chances[:, :0:-1], axis=1)[:, ::-1] / self._pace

    def _within_a_step(self, states: Array, spans: Array) -> tuple[Array, Array]:
        found, earned = states.copy(), np.zeros((len(states), self._rewards.shape[1]))
        rows = np.flatnonzero(spans)
        (chances, stays), states = self._poisson(spans[rows]), states[rows]
        sums, gains = np.zeros_like(states), earned[rows]
        for jumps in range(self._jumps if rows.size else 0):
            sums += chances[:, jumps, None] * states
            gains += stays[:, jumps, None] * (states @ self._rewards)
            states = states @ self._jump
        found[rows], earned[rows] = sums, gains
        return found, earned
