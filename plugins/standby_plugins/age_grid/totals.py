"""The moments, causes and visits of alternating phases, which need only integrals over one turn of each."""

import functools
import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from standby import Estimate
from standby.extend import Array, LawSolution, StateNames, integrate, square_root
from standby_plugins.age_grid.pair import CAUSES, may_last
from standby_plugins.age_grid.panels import density, law_edges
from standby_plugins.age_grid.phases import ONWARD, Phase, laws_of

# The relative error of a density, which may be a numerical derivative.
_DENSITY_ERROR = 1e-11
# The mass that is left out at each end of a law.
_LEAST = 1e-280


@attrs.frozen
class Bounded:
    """A number that is not negative, and its error. Only sums, products and ratios are needed, so nothing cancels."""

    value: float
    error: float = 0.0

    def __add__(self, other: "Bounded") -> "Bounded":
        return Bounded(self.value + other.value, self.error + other.error)

    def __mul__(self, other: "Bounded") -> "Bounded":
        # A phase that is never reached adds nothing, however long it would be.
        if not (self.value and other.value):
            return Bounded(0.0)
        value = self.value * other.value
        spread = self.error / self.value + other.error / other.value
        return Bounded(value, 0.0 if math.isinf(value) else value * (spread + spread**2))

    def inverse(self) -> "Bounded":
        if not self.value:
            return Bounded(math.inf)
        room = self.value - self.error
        return Bounded(1 / self.value, self.error / self.value / room if room > 0 else math.inf)


_ZERO, _ONE, _TWO = Bounded(0.0), Bounded(1.0), Bounded(2.0)


class Totals:
    def __init__(self, phases: Sequence[Phase], scale: float) -> None:
        self._phases, self._scale = phases, scale
        laws = laws_of(phases)
        self._edges = np.log(law_edges(laws, _LEAST, 1e-3))
        # A numerical derivative is wrong right next to a jump. The laws' own masses show by how much.
        self._mislaid = 0.0
        masses = self._integrals(lambda times: np.array([density(law, times) for law in laws]))
        self._mislaid = 2 * sum(
            _LEAST + max(abs(mass.value - law.cdf(math.exp(self._edges[-1]))) - mass.error, 0.0)
            for mass, law in zip(masses, laws, strict=True)
        )
        self._exits = [self._exits_of(phase) for phase in phases]
        self._onward = [exits[ONWARD] for exits in self._exits]
        self._endless = [Bounded(float(phase.stay.sf(math.inf)) * may_last(phase.stay)) for phase in phases]
        lost = [
            sum((exits.get(cause, _ZERO) for cause in CAUSES), endless)
            for exits, endless in zip(self._exits, self._endless, strict=True)
        ]
        # One over the chance that a round of both phases is the last.
        self._rounds = (lost[1] + self._onward[1] * lost[2]).inverse()
        second = self._onward[0] * self._rounds
        # The mean number of times that each phase is entered.
        self._turns = [_ONE, second, second * self._onward[1]]

    def _integrals(self, densities: Callable[[Array], Array]) -> list[Bounded]:
        def flows(logs: Array) -> tuple[Array, Array]:
            values = densities(np.exp(logs + self._edges[0])) * np.exp(logs + self._edges[0])
            return values, _DENSITY_ERROR * values

        values, errors = integrate(flows, self._edges - self._edges[0])
        errors += self._mislaid * (values > 0)
        return [Bounded(*pair) for pair in zip(values.tolist(), errors.tolist(), strict=True)]

    def _exits_of(self, phase: Phase) -> dict[str, Bounded]:
        ways = phase.course(np.array([self._scale])).exits
        found = self._integrals(lambda times: np.array(list(phase.course(times).exits.values())))
        return dict(zip(ways, found, strict=True))

    def _over_turns(self, amounts: Sequence[Bounded]) -> Bounded:
        return sum((turns * amount for turns, amount in zip(self._turns, amounts, strict=True)), _ZERO)

    def may_never_fail(self) -> bool:
        return math.isinf(self._turns[1].value) or self._over_turns(self._endless).value > 0

    def causes(self) -> list[Bounded]:
        return [self._over_turns([exits.get(cause, _ZERO) for exits in self._exits]) for cause in CAUSES]

    @functools.cached_property
    def _stays(self) -> list[Bounded]:
        """Like all times here, in units of the scale, so that squares do not overflow."""
        return [self._scaled(LawSolution(phase.stay).mean()) for phase in self._phases]

    def _scaled(self, time: Estimate) -> Bounded:
        return Bounded(float(time.value) / self._scale, float(time.error) / self._scale)

    def mean(self) -> Estimate:
        mean = self._over_turns(self._stays) * Bounded(self._scale)
        return Estimate(mean.value, mean.error)

    def standard_deviation(self) -> Estimate:
        stays, onward = self._stays, self._onward
        mean = self._over_turns(stays)
        if math.isinf(mean.value):
            return Estimate(math.inf, 0.0)
        # The mean life that is left when each phase goes onward.
        from_second = self._rounds * (stays[1] + onward[1] * stays[2])
        left = [from_second, stays[2] + onward[2] * from_second, from_second]
        squares = []
        for phase, stay, rest in zip(self._phases, stays, left, strict=True):
            spread = self._scaled(LawSolution(phase.stay).standard_deviation())
            squares.append(stay * stay + spread * spread + _TWO * self._time_onward(phase) * rest)
        second, centre = self._over_turns(squares), mean * mean
        root = square_root(max(second.value - centre.value, 0.0), second.error + centre.error)
        return root.map(lambda held: held * self._scale)

    def _time_onward(self, phase: Phase) -> Bounded:
        return self._integrals(lambda times: phase.course(times).exits[ONWARD] * times / self._scale)[0]

    def visits(self) -> dict[str, Bounded]:
        reached = [_ONE, self._onward[0], self._onward[0] * self._onward[1]]
        chances: dict[str, Bounded] = {}
        for phase, once, turns in zip(self._phases, reached, self._turns, strict=True):
            for label, flow, is_last in phase.entries:
                chance = _ONE if flow is None else self._integrals(flow)[0]
                if is_last:
                    chances[label] = chances.get(label, _ZERO) + turns * chance
                else:
                    chances.setdefault(label, once * chance)
        return {**chances, StateNames.failed: sum(self.causes(), _ZERO)}
