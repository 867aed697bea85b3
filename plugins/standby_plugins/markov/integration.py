"""State probabilities under rates that change with time, with errors from two runs of the integrator."""

import math

import numpy as np
from scipy import sparse

from standby.extend import Array, caught_warnings, chebyshev
from standby.extend.numerics import Readout, Sparse
from standby_plugins.markov.chain import Chain
from standby_plugins.markov.steppers import Equations, dae_steps, ode_steps, stuck

_MOST_STEPS = 100_000
_STALL = 200
_MOST_KEPT_WHOLE = 400
_LOWEST_FLOOR = 1e-280
_COARSER = 16


class Integration:
    """Probabilities are relatively accurate down to a floor, which is lowered when a smaller one is needed."""

    def __init__(self, chain: Chain, rtol: float, algebraic: bool) -> None:
        self.equations = Equations(chain)
        self.steps = dae_steps if algebraic else ode_steps
        # LSODA's polynomials reach degree 12, and those of the BDF methods 5.
        self.degree = 12 if self.equations.is_dense and not algebraic else 5
        self._tolerance = min(max(1e-5 * rtol, 5e-14), 1e-8)
        # A hazard that is a numerical derivative may have noise, which a lower floor would try to follow.
        derived = not all(law.has_exact_hazard for law in chain.laws)
        self._floor = 1e-14 if derived else 1e-18
        self._runs: dict[int, tuple[_Run, _Run]] = {}

    def lower_floor(self, factor: float) -> bool:
        if self._floor <= _LOWEST_FLOOR or not self._runs:
            return False
        previous = self._floor, self._runs
        self._floor = max(self._floor / min(max(1e3 * factor, 1e6), 1e60), _LOWEST_FLOOR)
        self._runs = {key: self._pair(runs[0].weights) for key, runs in self._runs.items()}
        try:
            for old, new in zip(previous[1].values(), self._runs.values(), strict=True):
                for run in new:
                    run.extend(old[0].reached)
        except Exception:
            # Answers at the old floor, with a warning, are better than none.
            self._floor, self._runs = previous
            return False
        return True

    def follow_tail(self, curve: Readout) -> None:
        """Lower the floor until what is under it cannot move a moment, however long a law lets it last."""
        chain = self.equations.chain
        constant = chain.weights[chain.hazards == 0]
        while True:
            curve(np.array([1e300]))
            end = math.exp(min(max(runs[0].reached for runs in self._runs.values()), 690))
            with np.errstate(all="ignore"):
                lasting = [law.after(end).moment(2) ** 0.5 for law in chain.laws if law.logsf(np.array([end])) > -1e6]
                longest = np.max([*lasting, *(1 / constant), 0.0])
                excess = float(100 * self._floor * (longest / end) ** 2 / self._tolerance)
            if end > 1e299 or not excess > 1 or not self.lower_floor(excess):
                return

    def _pair(self, weights: Sparse) -> tuple["_Run", "_Run"]:
        fine, coarse = (_Run(self, weights, self._tolerance * k, self._floor * k) for k in (1, _COARSER))
        return fine, coarse

    def readout(self, weights: Sparse) -> Readout:
        # For a small chain one pair of runs keeps every state, and serves every readout.
        whole = weights.shape[0] <= _MOST_KEPT_WHOLE
        key = 0 if whole else id(weights)
        if key not in self._runs:
            self._runs[key] = self._pair(sparse.eye_array(weights.shape[0], format="csr") if whole else weights)

        def read(times: Array) -> tuple[Array, Array]:
            fine, coarse = self._runs[key]
            values, (rough, _) = fine.at(times), coarse.at(times)
            errors = np.abs(values[0] - rough) + values[1]
            return (values[0] @ weights, errors @ weights) if whole else (values[0], errors)

        return read


class _Run:
    """One run of the integrator, taken further as later times are asked for."""

    def __init__(self, owner: Integration, weights: Sparse, tolerance: float, floor: float) -> None:
        self.weights, self._tolerance, self._floor = weights, tolerance, floor
        self._chain = chain = owner.equations.chain
        points, self._to_series = chebyshev(owner.degree + 1)
        self._points = (1 + points) / 2
        self._across = weights.T.toarray() if weights.shape[0] <= 40 else weights.T.tocsr()
        # It starts where the chance that anything has happened is below the floor.
        most = np.array([chain.rates(hazard).sum(axis=1).max() for hazard in range(len(chain.laws) + 1)])
        firsts = [law.ilogsf(-floor / (most.sum() or 1)) for law in chain.laws] + [
            floor / most[0] if most[0] else 1e280
        ]
        start = max(min(firsts) * (1 - 1e-9), 1e-300)
        missed = most[0] * start + sum(count * law.cdf(start) for count, law in zip(most[1:], chain.laws, strict=True))
        # A failure that no move leads to keeps its first chance exactly.
        changes = np.append(np.full(chain.size, float(chain.sources.size > 0)), (chain.causes >= 0).any())
        self._absolute = (30 * floor + missed) * np.sqrt(changes @ weights.power(2))
        first = np.pad(chain.start, (0, owner.equations.size - chain.start.size))
        self._steps = owner.steps(owner.equations, math.log(start), first, tolerance, floor)
        self._ends, self._drift = np.array([math.log(start)]), np.zeros(1)
        self._series = np.empty((0, weights.shape[1], owner.degree + 1))
        self._first = self._last = chain.start @ weights
        # The most by which each law's integrated chance has differed from its known one.
        self._astray = np.zeros(len(chain.laws))
        self._moving, self._over = np.unique(chain.sources), not chain.sources.size
        self._fault: BaseException | None = None

    @property
    def reached(self) -> float:
        return float(self._ends[-1])

    def extend(self, log_time: float) -> None:
        if log_time <= self.reached or self._over:
            return
        if self._fault:
            raise self._fault
        states = self._chain.size
        ends: list[float] = []
        samples, rung = [], []
        try:
            with caught_warnings(), np.errstate(all="ignore"):
                for start, end, within in self._steps:
                    unknowns = within(start + (end - start) * self._points)
                    # At the end of a bounded life a hazard is infinite, and the steps shrink to nothing.
                    stalled = len(ends) > _STALL and end - ends[-_STALL] < 1e-8
                    if stalled or self._ends.size + len(ends) > _MOST_STEPS or not np.isfinite(unknowns).all():
                        raise stuck(start)
                    ends.append(end)
                    samples.append(self._across @ unknowns[: states + 1])
                    rung.append(unknowns[states + 1 :, -1])
                    self._over = np.abs(unknowns[self._moving, -1]).sum() < 10 * self._floor or end > 695
                    if self._over or end >= log_time:
                        break
        except BaseException as fault:
            self._fault = fault
            raise
        finally:
            if ends:
                self._keep(np.array(ends), np.array(samples), np.array(rung))

    def _keep(self, ends: Array, samples: Array, rung: Array) -> None:
        drift = np.zeros_like(ends)
        for index, law in enumerate(self._chain.laws):
            known = law.cdf(np.exp(ends))
            astray = np.maximum.accumulate(np.maximum(np.abs(rung[:, index] - known), self._astray[index]))
            self._astray[index] = astray[-1]
            drift += np.maximum(astray - 1000 * self._floor, 0.0) / np.maximum(known, self._floor)
        self._drift = np.r_[self._drift, drift]
        self._ends = np.r_[self._ends, ends]
        self._series = np.concatenate([self._series, samples @ self._to_series])
        self._last = samples[-1, :, -1]

    def at(self, times: Array) -> tuple[Array, Array]:
        """The weighted sums, and the part of their error that a second run would not show."""
        with np.errstate(divide="ignore"):
            logs = np.log(times)
        self.extend(logs.max(initial=-np.inf))
        step = np.searchsorted(self._ends, logs) - 1
        values = np.where((step < 0)[:, None], self._first, self._last)
        inside = np.flatnonzero((step >= 0) & (step < len(self._series)))
        start, end = self._ends[step[inside]], self._ends[step[inside] + 1]
        basis = np.polynomial.chebyshev.chebvander(
            2 * (logs[inside] - start) / (end - start) - 1, self._points.size - 1
        )
        values[inside] = np.einsum("tck,tk->tc", self._series[step[inside]], basis)
        values = np.maximum(values, 0.0)
        drift = self._drift[np.minimum(step + 1, self._drift.size - 1)]
        if (drift * values.max(axis=1, initial=0.0)).max(initial=0.0) > 1e-4:
            raise stuck(self._ends[np.argmax(self._drift > 1e-4)])
        depth = 2 + np.abs(np.log(np.clip(values, self._floor, 1.0)))
        errors = values * depth * (30 * self._tolerance + 2 * drift)[:, None] + self._absolute
        return values, errors * (times > 0)[:, None] + values * self._chain.start_rounding
