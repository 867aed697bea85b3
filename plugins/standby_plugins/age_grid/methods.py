"""The solutions: that of a lone primary, and what the warm pair adds to the march."""

import numpy as np

from standby import Component, Estimate, Standby, System
from standby.extend import Array, LawSolution, StateNames, Wiring, shares_of
from standby.extend.numerics import HUGE
from standby_plugins.age_grid import warm
from standby_plugins.age_grid.elements import FIRST_EDGES, Elements
from standby_plugins.age_grid.laws import check_continuous, check_unbounded
from standby_plugins.age_grid.marching import Precision, march
from standby_plugins.age_grid.pair import CAUSES, Pair, is_never, may_last, repair_time, waiting_life
from standby_plugins.age_grid.solution import MarchedSolution, keyed
from standby_plugins.age_grid.trace import LAST_TIME, Trace


class SingleSolution(LawSolution):
    """A group whose life is its primary's."""

    def __init__(self, group: System) -> None:
        assert isinstance(group, Standby)
        assert isinstance(group.primary, Component)
        super().__init__(group.primary.life)
        self._label = StateNames(Wiring.of(group)).label([[1, 0, 0, 0]], (), ())

    def state_probabilities(self, times: Array) -> Estimate:
        up, down = self.reliability(times), self.unreliability(times)
        return keyed(
            [self._label, StateNames.failed], np.array([up.value, down.value]), np.array([up.error, down.error])
        )

    def chance_of_visiting(self) -> Estimate:
        ever = self.unreliability(np.array([HUGE]))
        return keyed([self._label, StateNames.failed], np.r_[1.0, ever.value], np.r_[0.0, ever.error])

    def cause_densities(self, times: Array) -> Estimate:
        density, none = self.density(times), [np.zeros_like(times)] * (len(CAUSES) - 1)
        return keyed(list(CAUSES), np.array([*none, density.value]), np.array([*none, density.error]))


class WarmSolution(MarchedSolution):
    def __init__(self, pair: Pair, rtol: float) -> None:
        given = pair.primary.life, repair_time(pair.primary), pair.backup.life, waiting_life(pair.backup)
        laws = [law for law in given if not is_never(law)]
        for law in laws:
            check_unbounded(law)
        super().__init__(pair, rtol, laws)
        if warm.needs_grid(pair.backup) and not is_never(pair.backup.life):
            check_continuous(pair.backup.life)
        self.labels, self._hazard = warm.labels_of(pair), warm.hazard_of(pair.backup)
        # The elements' edges at each level.
        self._edges: dict[int, Array] = {0: FIRST_EDGES}

    def _march(self, precision: Precision) -> Trace:
        if not warm.needs_grid(self._pair.backup):
            one = Elements(np.array([-1.0, 1.0]), 1)
            return march(warm.WarmStepper(self._pair, self._hazard, one, precision), self._life, precision)
        level = precision.level
        if level not in self._edges:
            # A quick march shows where the first grid needs more elements.
            self._march(Precision(1e-5, level=0, floor=1e-4))
        edges = self._edges[level]
        stepper = warm.WarmStepper(self._pair, self._hazard, Elements(edges, min(4 + level, 8)), precision)
        trace = march(stepper, self._life, precision)
        self._edges[level + 1] = _split(edges, stepper.roughness, level)
        return trace

    def may_never_fail(self) -> bool:
        pair = self._pair
        called = pair.call(pair.backup)[2]
        if may_last(self._life):
            return True
        if not (called and may_last(pair.backup.life)):
            return False
        is_safe = called == 1 and not pair.group.switch.fail_on_return and may_last(waiting_life(pair.backup))
        return is_safe or may_last(repair_time(pair.primary))

    def _can_visit(self, label: str) -> bool:
        backup = self._pair.backup
        return [True, self._pair.call(backup)[2] > 0, not is_never(waiting_life(backup))][self.labels.index(label)]

    def _can_cause(self) -> Array:
        pair = self._pair
        refused, stalled, called = pair.call(pair.backup)
        returned = called and pair.group.switch.fail_on_return and not is_never(repair_time(pair.primary))
        worn = called and not is_never(pair.backup.life)
        return np.array([refused, returned, self._can_visit(self.labels[2]), stalled or worn], dtype=bool).astype(float)

    def _chances(self, rows: slice, possible: Array) -> tuple[Array, Array]:
        """The chances that some flows ever carry."""
        self._require_whole_life()
        band = self._band
        outside = float(self._life.cdf(band.fine.edges[0])) + (self._left() if band.end < LAST_TIME else 0.0)
        return np.maximum(band.fine.totals[rows], 0.0), band.total_errors[:-2][rows] + possible * outside

    def _causes(self) -> tuple[Array, Array]:
        return self._chances(slice(len(self.labels), len(self.labels) + len(CAUSES)), self._can_cause())

    def failure_modes(self) -> Estimate:
        return shares_of(list(CAUSES), *self._causes())

    def chance_of_visiting(self) -> Estimate:
        (causes, errors), (called, called_error) = self._causes(), self._chances(slice(-1, None), np.ones(1))
        # The backup's failure in waiting ends in the system's, unless the primary lasts for ever.
        left, left_error = self._band.at(np.array([HUGE]), slice(2, 3))
        spoilt = CAUSES.index("standby_failure")
        values = np.r_[1.0, called, causes[spoilt] + left[0], causes.sum()]
        spreads = np.r_[0.0, called_error, errors[spoilt] + left_error[0], errors.sum()]
        rows = [*(row for row, label in enumerate(self.labels) if self._can_visit(label)), -1]
        labels = [*self.labels, StateNames.failed]
        return keyed([labels[row] for row in rows], np.minimum(values[rows], 1.0), spreads[rows])


def _split(edges: Array, roughness: Array, level: int) -> Array:
    """Halve the roughest elements."""
    rough = roughness > max(1e-2 * roughness.max(), 1e-3 * 0.1**level)
    return np.sort(np.r_[edges, ((edges[:-1] + edges[1:]) / 2)[rough]])
