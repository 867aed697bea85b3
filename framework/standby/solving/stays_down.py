"""The availability of a system in which nothing is ever repaired."""

import numpy as np

from standby.base.arrays import HUGE, Array
from standby.solving.estimate import Estimate
from standby.solving.past_failure import Level, PastFailure
from standby.solving.solution import Solution


class StaysDown(Solution):
    """It is up just while it has not failed, so its lifetime tells all."""

    def __init__(self, life: Solution) -> None:
        self._life, self.is_quick = life, life.is_quick

    @property
    def notes(self) -> tuple[str, ...]:
        return self._life.notes

    def availability(self, times: Array) -> Estimate:
        return self._life.reliability(times)

    def unavailability(self, times: Array) -> Estimate:
        return self._life.unreliability(times)

    def failure_frequency(self, times: Array) -> Estimate:
        return self._life.density(times)

    def expected_failures(self, times: Array) -> Estimate:
        failed, at_start = self._life.unreliability(times), self._life.unreliability(np.zeros(1))
        return Estimate(np.maximum(failed.value - at_start.value, 0.0), failed.error + at_start.error)

    def settled(self) -> PastFailure:
        if not self._life.may_never_fail():
            return Level(np.array([0.0, 1.0, 0.0]), np.zeros(3))
        up, down = self.availability(np.array([HUGE])), self.unavailability(np.array([HUGE]))
        return Level(np.r_[up.value, down.value, 0.0], np.r_[up.error, down.error, 0.0])

    def refine(self, factor: float) -> bool:
        return self._life.refine(factor)

    def at_confidence(self, level: float) -> Solution | None:
        return (wider := self._life.at_confidence(level)) and StaysDown(wider)

    def _breaks(self) -> Array:
        return self._life._breaks()
