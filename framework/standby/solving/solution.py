"""What a solver knows about one system."""

import math
from collections.abc import Mapping
from typing import Protocol

import numpy as np

from standby.base.arrays import EPSILON, TINY, Array
from standby.base.errors import Unsupported
from standby.numerics.derivative import derivative, slope_at_zero
from standby.numerics.quadrature import Integrand, moment
from standby.solving import curves
from standby.solving.estimate import Estimate
from standby.solving.faults import an_estimate, checked
from standby.solving.past_failure import PastFailure


class Formula(Protocol):
    """A closed form in the time `t`. `str()` gives it as text."""

    def latex(self) -> str: ...


class Solution(PastFailure):
    """A subclass overrides what its method knows. The rest is derived from that, or raises `Unsupported`.

    `reliability` alone gives every curve metric. `times` is a flat float array, in any order, from zero up, and
    each answer is an `Estimate` whose arrays are as long.
    """

    # Where searches along the time axis start. It saves work, and changes no result.
    time_scale: float = 1.0
    # Whether many times, however late, cost little more than one. Searches then ask for more at once.
    is_quick: bool = False

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know about how the answers were made."""
        return ()

    def reliability(self, times: Array) -> Estimate:
        raise Unsupported("it gives no lifetime curve")

    def unreliability(self, times: Array) -> Estimate:
        """Override it to keep the digits of small values."""
        lasted = an_estimate(self.reliability(times), "a reliability")
        return Estimate(1 - lasted.value, lasted.error + EPSILON * (times > 0))

    def density(self, times: Array) -> Estimate:
        values, errors = np.zeros_like(times), np.zeros_like(times)
        early = self._checked_reliability(times)[0] > 0.5
        for where, curve in ((early & (times > 0), self._checked_unreliability), (~early, self._checked_reliability)):
            if where.any():
                slopes, errors[where] = derivative(curve, times[where])
                values[where] = np.abs(slopes)
        if (times == 0).any():
            values[times == 0], errors[times == 0] = slope_at_zero(self._checked_unreliability)
        return Estimate(values, errors)

    def hazard_rate(self, times: Array) -> Estimate:
        return curves.given_survival(self.density(times), self.reliability(times))

    def may_never_fail(self) -> bool:
        """True if the system is known to last for ever with some chance. It is asked before any moment is."""
        return False

    def mean(self) -> Estimate:
        if self.may_never_fail():
            return Estimate(math.inf, 0.0)
        return Estimate(*moment(self._curve_for_moments, self.time_scale, quick=self.is_quick, breaks=self._breaks()))

    def standard_deviation(self) -> Estimate:
        return curves.standard_deviation(
            self._curve_for_moments, self._checked_unreliability, self.time_scale, self.mean(), self._breaks()
        )

    def mean_residual_life(self, times: Array) -> Estimate:
        if self.may_never_fail():
            return Estimate(np.full_like(times, np.inf), np.zeros_like(times))
        later = (moment(self._curve_for_moments_from(t), self.time_scale, breaks=self._breaks() - t) for t in times)
        areas = np.array(list(later)).reshape(-1, 2)
        return curves.given_survival(Estimate(areas[:, 0], areas[:, 1]), self.reliability(times))

    def design_life(self, reliabilities: Array) -> Estimate:
        """The times at which the reliability has fallen to each level."""
        return curves.crossings(
            self._checked_reliability, self._checked_unreliability, self.time_scale, reliabilities, 1 - reliabilities
        )

    def interquartile_range(self) -> Estimate:
        quartiles = self.design_life(np.array([0.75, 0.25]))
        early, late = quartiles.value
        return Estimate(math.inf if math.isinf(late) else float(late - early), float(quartiles.error.sum()))

    def state_probabilities(self, times: Array) -> Estimate:
        """A dict of arrays, keyed by the labels of `StateNames`."""
        raise Unsupported("it does not follow the system's states")

    def chance_of_visiting(self) -> Estimate:
        """A dict of the chance that each state is ever entered."""
        raise Unsupported("it does not follow the system's states")

    def cause_densities(self, times: Array) -> Estimate:
        """The density split by cause, as a dict of arrays. It lets the core trace a plant's failures."""
        raise Unsupported("it does not tell the causes of failure apart")

    def failure_modes(self) -> Estimate:
        """A dict of each cause's share of the failures."""
        return curves.shares(
            self.cause_densities, self._checked_reliability, self._checked_unreliability, self.time_scale
        )

    def failure_modes_by(self, time: float) -> Estimate:
        """Likewise, of the failures by that time."""
        return curves.shares_by(self.cause_densities, self._checked_unreliability, time, self._breaks())

    def formulas(self) -> Mapping[str, Formula]:
        """Closed forms: "reliability", and each state's probability under its label."""
        raise Unsupported("it gives no formulas")

    def refine(self, factor: float) -> bool:
        """Try to make later answers' errors `factor` times smaller. False if nothing more can be done."""
        return False

    def at_confidence(self, level: float) -> "Solution | None":
        """For a simulation: the same values, with errors that cover with the chance `level`, not 0.95."""
        return None

    def _checked_reliability(self, times: Array) -> tuple[Array, Array]:
        return _chances(self.reliability(times), "a reliability", times)

    def _curve_for_moments(self, times: Array) -> tuple[Array, Array]:
        """The curve as moments see it: they follow it until it is lost in its error."""
        return self._checked_reliability(times)

    def _checked_unreliability(self, times: Array) -> tuple[Array, Array]:
        return _chances(self.unreliability(times), "an unreliability", times)

    def _curve_for_moments_from(self, start: float) -> Integrand:
        return lambda times: self._curve_for_moments(np.minimum(start + times, 1 / TINY))


def _chances(estimate: Estimate, what: str, times: Array) -> tuple[Array, Array]:
    checked(estimate, what, (0, 1), at=times)
    return np.asarray(estimate.value, dtype=float), estimate.error + np.zeros_like(times)
