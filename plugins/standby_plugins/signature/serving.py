"""The chance that a spare which is called at one time still runs at a later one."""

import numpy as np

from standby.extend import Array
from standby.extend.numerics import Profile, log_survival_from
from standby_plugins.signature.model import Spare


class Serving:
    """Chances are logs, so that both they and their complements keep their digits."""

    def __init__(self, spare: Spare) -> None:
        unit, resting = spare.unit, None if spare.unit.is_cold else spare.unit.waiting_life
        self.life, self._resting = Profile(unit.life), resting and Profile(resting)
        self._switches = [(each.fail_on_demand, each.laws and Profile(each.laws[0])) for each in spare.switches]
        self.fail_to_start = unit.fail_to_start
        # The age that a unit of time spent waiting adds, or None if that goes by the reliability.
        by_dormancy = unit.dormancy or (None if resting else 0.0)
        self.pace = 0.0 if unit.is_cold else {"none": 0.0, "full": 1.0}.get(unit.aging, by_dormancy)
        # The laws of the wait and of the switches.
        self.others = list(
            {id(own.law): own for own in (self._resting, *(s for _, s in self._switches)) if own}.values()
        )

    def waited(self, calls: Array) -> Array:
        """That the spare is still sound."""
        return self._resting.log_survival(calls) if self._resting else np.zeros_like(calls)

    def switched(self, calls: Array) -> Array:
        """That the switch works, with a row for each kind of place."""
        with np.errstate(divide="ignore"):
            return np.array(
                [
                    np.log1p(-demand) + (life.log_survival(calls) if life else 0 * calls)
                    for demand, life in self._switches
                ]
            )

    def started(self, calls: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(self.switched(calls) + (self.waited(calls) + np.log1p(-self.fail_to_start)))

    def ages(self, calls: Array) -> Array:
        if self.pace is not None:
            return self.pace * calls
        return np.asarray(np.nan_to_num(self.life.law.ilogsf(self.waited(calls)), posinf=0.0))

    def lasted(self, calls: Array, runs: Array) -> Array:
        """That a spare which has started lasts for the run."""
        life = self.life
        if self.pace == 0:
            return life.log_survival(runs)
        with np.errstate(all="ignore"):
            hazard = np.zeros_like if life.law.has_jumps else life.law.hazard
            logs = log_survival_from(life.log_survival, hazard, self.ages(calls), runs)
        # A spare that is older than its law allows fails at once.
        return np.where(np.isnan(logs), -np.inf, logs)
