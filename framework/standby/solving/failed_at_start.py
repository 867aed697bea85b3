"""The solution of a component that may be failed at the start."""

import numpy as np

from standby.base.arrays import EPSILON, Array
from standby.distributions.distribution import exact
from standby.solving.estimate import Estimate
from standby.solving.solution import Solution


class FailedAtStart(Solution):
    """With the given chance the life is zero, and otherwise that of `sound`."""

    def __init__(self, sound: Solution, chance: float) -> None:
        self._sound, self._chance, self._rest = sound, chance, float(1 - exact(chance))
        self.time_scale, self.is_quick = sound.time_scale, sound.is_quick

    @property
    def notes(self) -> tuple[str, ...]:
        return self._sound.notes

    def _scaled(self, own: Estimate, added: float = 0.0) -> Estimate:
        if not self._rest:
            return Estimate(np.zeros_like(own.value) + added, np.zeros_like(own.value))
        value = added + self._rest * own.value
        return Estimate(value, self._rest * own.error + 2 * EPSILON * np.where(np.isinf(value), 0.0, value))

    def reliability(self, times: Array) -> Estimate:
        return self._scaled(self._sound.reliability(times))

    def unreliability(self, times: Array) -> Estimate:
        failed = self._scaled(self._sound.unreliability(times), self._chance)
        return Estimate(np.minimum(failed.value, 1.0), failed.error)

    def density(self, times: Array) -> Estimate:
        return self._scaled(self._sound.density(times))

    def may_never_fail(self) -> bool:
        return self._rest > 0 and self._sound.may_never_fail()

    def refine(self, factor: float) -> bool:
        return self._sound.refine(factor)

    def at_confidence(self, level: float) -> Solution | None:
        wider = self._sound.at_confidence(level)
        return FailedAtStart(wider, self._chance) if wider else None
