"""The chain's differential equations in the log of time, and the integrators that step through them.

In log time a hazard that is infinite at zero becomes a rate that vanishes there, and the time unit drops out.
"""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from standby import Unsupported
from standby.extend import Array
from standby.extend.numerics import Sparse, hard_times
from standby_plugins.markov.chain import Chain

# A step's start and end, and the polynomial that gives the unknowns within it, a column for each point.
Step: TypeAlias = tuple[float, float, Callable[[Array], Array]]

_MOST_DENSE = 600
_LONGEST_STEP = 0.5
_LARGEST_RATE = 1e100


class Equations:
    """The unknowns are the states, the failure, and then each law's own chance of having rung.

    The last are known in closed form, so they show whether the integrator has followed every hazard.
    """

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self.size = chain.size + 1 + len(chain.laws)
        self.is_dense = self.size <= _MOST_DENSE
        # A narrow mode could otherwise fall between two steps.
        self.kinks: list[float] = np.log(hard_times(chain.laws)).tolist()
        self._parts = []
        for hazard in range(len(chain.laws) + 1):
            rates = chain.rates(hazard)
            own = -(np.arange(1, len(chain.laws) + 1) == hazard).astype(float)
            generator = (rates - sparse.diags_array(rates.sum(axis=1))).T
            blocks = [generator, sparse.diags_array(own)] if own.size else [generator]
            self._parts.append(sparse.block_diag(blocks, format="csr"))
        stacked = sparse.vstack(self._parts, format="csr")
        self._stacked = stacked.toarray() if stacked.shape[0] * self.size < 20_000 else stacked
        self._latest = (np.nan, np.empty(0))

    def _speeds(self, log_time: float) -> Array:
        if log_time != self._latest[0]:
            time = np.exp([log_time])
            self._latest = log_time, np.minimum(time * self.chain.hazards_at(time)[0], _LARGEST_RATE)
        return self._latest[1]

    def slope(self, log_time: float, unknowns: Array) -> Array:
        speeds = self._speeds(log_time)
        slope: Array = speeds @ (self._stacked @ unknowns).reshape(-1, self.size)
        slope[self.chain.size + 1 :] += speeds[1:]
        return slope

    def jacobian(self, log_time: float, _: Array) -> Sparse:
        speeds = self._speeds(log_time)
        if isinstance(self._stacked, np.ndarray):
            return np.tensordot(speeds, self._stacked.reshape(-1, self.size, self.size), 1)
        total: Sparse = sum(speed * part for speed, part in zip(speeds, self._parts, strict=True))
        return total.toarray() if self.is_dense else total.tocsc()


def ode_steps(equations: Equations, start: float, unknowns: Array, rtol: float, atol: float) -> Iterator[Step]:
    """LSODA for a small chain, and BDF with a sparse Jacobian for a large one."""
    from scipy.integrate import BDF, LSODA

    method = LSODA if equations.is_dense else BDF
    options = {"rtol": rtol, "atol": atol, "max_step": _LONGEST_STEP}
    # It starts afresh where a hazard jumps, and takes care to see only one side of the jump at a time.
    for end in (*(kink for kink in equations.kinks if start < kink < 700), 700.0):
        inside = start + 1e-14 * max(abs(start), 1), end - 1e-14 * max(abs(end), 1)
        if inside[0] < inside[1]:
            slope, jacobian = (_confined(function, *inside) for function in (equations.slope, equations.jacobian))
            first = min(1e-7, (end - start) / 2)
            integrator = method(slope, start, unknowns, end, first_step=first, jac=jacobian, **options)
            while integrator.status == "running":
                integrator.step()
                if integrator.status == "failed":
                    raise stuck(integrator.t)
                yield integrator.t_old, integrator.t, integrator.dense_output()
            start, unknowns = end, integrator.y


def _confined(function: Callable[[float, Array], Any], low: float, high: float) -> Callable[[float, Array], Any]:
    return lambda log_time, unknowns: function(min(max(log_time, low), high), unknowns)


def dae_steps(equations: Equations, start: float, unknowns: Array, rtol: float, atol: float) -> Iterator[Step]:
    """Tenekedjiev's index-1 form: the chance of failure is one more unknown, and all the chances sum to one.

    The Jacobian is dense, because scikit-sundae's sparse solver can crash the interpreter when it is freed.
    """
    from sksundae.ida import IDA

    states, size = equations.chain.size, equations.size

    def residual(log_time: float, y: Array, slope: Array, out: Array) -> None:
        out[:-1] = slope[:-1] - equations.slope(log_time, y[:-1])
        out[-1] = y[:states].sum() + y[-1] - 1

    def jacobian(log_time: float, y: Array, _: Array, __: Array, scale: float, out: Array) -> None:
        out[:] = 0.0
        out[:-1, :-1] = scale * np.eye(size) - equations.jacobian(log_time, y[:-1])
        out[-1, :states] = out[-1, -1] = 1.0

    floors = np.r_[np.full(size, atol), 10 * rtol]
    limits = {"max_step": _LONGEST_STEP, "first_step": 1e-7, "max_conv_fails": 30}
    integrator = IDA(residual, jacfn=jacobian, algebraic_idx=[size], rtol=rtol, atol=floors, **limits)
    slope = equations.slope(start, unknowns)
    integrator.init_step(start, np.r_[unknowns, 1 - unknowns[:states].sum()], np.r_[slope, slope[states]])

    def within(points: Array) -> Array:
        found = np.array([integrator.step(point).y for point in points]).T
        # One minus a sum has few digits while it is small, so there the integrated failures stand in for it.
        found[states] = np.where(found[-1] > 0.1, found[-1], found[states])
        return found[:-1]

    while start < 700:
        result = integrator.step(701.0, "onestep")
        if not result.success:
            raise stuck(start)
        if result.t > start:
            yield start, result.t, within
            start = result.t


def stuck(log_time: float) -> Unsupported:
    return Unsupported(f"the integrator cannot follow the hazards near the time {np.exp(log_time):.4g}")
