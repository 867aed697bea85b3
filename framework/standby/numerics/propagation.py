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
        states, rest = self._powers.advance(states, np.floor(np.minimum(spans / self._step, 1e300)))
        return states, first + rest

    def _within_a_step(self, states: Array, spans: Array) -> tuple[Array, Array]:
        means = self._pace * spans
        chances = np.cumprod(np.c_[np.exp(-means), means[:, None] / np.arange(1, self._jumps + 1)], axis=1)
        # The mean time that is spent after so many jumps, and before the next.
        stays = np.cumsum(chances[:, :0:-1], axis=1)[:, ::-1] / self._pace
        found, earned = np.zeros_like(states), np.zeros((len(states), self._rewards.shape[1]))
        for jumps in range(self._jumps):
            found += chances[:, jumps, None] * states
            earned += stays[:, jumps, None] * (states @ self._rewards)
            states = states @ self._jump
        return found, earned
