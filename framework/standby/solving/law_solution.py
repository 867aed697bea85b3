"""The solution of a system whose lifetime law is known."""

import math

import numpy as np

from standby.base.arrays import EPSILON, TINY, Array
from standby.base.errors import Unsupported
from standby.distributions.distribution import Distribution
from standby.distributions.laws import Exponential
from standby.distributions.named import Located
from standby.solving.estimate import Estimate, as_pair
from standby.solving.solution import Solution

# The relative error of a law's cumulative hazard, special functions included.
_PRECISION = 1e-12


class LawSolution(Solution):
    """Every curve metric, from a law that is taken to be exact."""

    def __init__(self, law: Distribution) -> None:
        self._law = law
        # Fault trees have many constant rates, which need none of the care that other laws do.
        rate = law.rate if type(law) is Exponential and not law.location else None
        self._rate = rate if rate and 1e-250 < rate < 1e250 else None
        self.is_quick = rate is not None
        self.time_scale = math.log(2) / self._rate if self._rate else law._typical_life()
        self._noise = law._logsf_rounding()

    def _curve(self, times: Array) -> tuple[Array, Array]:
        """The log-survival, and the error of the chances that follow from it."""
        if self._rate:
            logs = -self._rate * np.minimum(times, 1e3 / self._rate)
            return logs, np.exp(logs) * logs * -(_PRECISION + 2 * EPSILON)
        logs = self._law._guarded_logsf(times)
        relative = _PRECISION * np.minimum(-logs, 1e3) + (self._noise + self._steepness(times)) * (times > 0)
        return logs, np.exp(logs) * relative + self._law._sf_doubt(times)

    def _steepness(self, times: Array) -> Array:
        """What the rounding of the time itself does to the cumulative hazard: much, if the law is narrow."""
        if not self._law.has_exact_hazard:
            return np.zeros_like(times)
        with np.errstate(all="ignore"):
            return np.asarray(np.nan_to_num(2 * EPSILON * times * self._law.hazard(times), nan=0.0, posinf=0.0))

    def reliability(self, times: Array) -> Estimate:
        logs, error = self._curve(times)
        return Estimate(np.exp(logs), error + EPSILON * np.exp(logs) * (logs < 0))

    def unreliability(self, times: Array) -> Estimate:
        logs, error = self._curve(times)
        return Estimate(0.0 - np.expm1(logs), error - EPSILON * np.expm1(logs))

    def density(self, times: Array) -> Estimate:
        if self._law.has_jumps:
            raise Unsupported(f"the law {self._law!r} has jumps, and so no density")
        if not self._law.has_exact_hazard:
            return super().density(times)
        values = self._law.pdf(times)
        depth = np.minimum(-self._law._guarded_logsf(times), 1e3)
        relative = _PRECISION * (1 + depth) + 2 * self._steepness(times) / np.clip(depth, TINY, 1.0)
        return Estimate(values, np.where(np.isinf(values), 0.0, relative * values))

    def hazard_rate(self, times: Array) -> Estimate:
        if not self._law.has_exact_hazard:
            return super().hazard_rate(times)
        values = self._law.hazard(times)
        return Estimate(values, np.where(np.isinf(values), 0.0, _PRECISION * values))

    def mean_residual_life(self, times: Array) -> Estimate:
        # Conditioning the law itself works where the reliability underflows.
        lasts = self._law._guarded_logsf(times) > -math.inf
        means = [
            LawSolution(self._law.after(time)).mean() if alive else Estimate(math.nan, math.inf)
            for time, alive in zip(times, lasts, strict=True)
        ]
        return Estimate(np.array([mean.value for mean in means]), np.array([mean.error for mean in means]))

    def may_never_fail(self) -> bool:
        return not self._rate and bool(self._law.sf(math.inf) > 0)

    def _breaks(self) -> Array:
        # The named laws' single humps need no help, and a search for kinks costs more than the halving that it saves.
        is_hump = isinstance(self._law, Located) and not self._law.location
        if is_hump or type(self._law)._landmarks is Distribution._landmarks:
            return super()._breaks()
        marks = self._law._landmarks()
        return np.array([*marks.kinks, *marks.jumps], dtype=float)

    def _checked_reliability(self, times: Array) -> tuple[Array, Array]:
        return as_pair(self.reliability(times)) if self._is_plain else super()._checked_reliability(times)

    def _checked_unreliability(self, times: Array) -> tuple[Array, Array]:
        return as_pair(self.unreliability(times)) if self._is_plain else super()._checked_unreliability(times)

    @property
    def _is_plain(self) -> bool:
        return bool(self._rate) and type(self) is LawSolution
