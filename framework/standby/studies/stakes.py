"""The chances behind importance, for all of a circuit's leaves in one pass down its factors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from standby.base.arrays import EPSILON, Array
from standby.studies.bounded import Bounded
from standby.studies.cuts import of_diagram
from standby.systems.structure import factored, tallies_around, vote
from standby.systems.wiring import Circuit


class Stakes(NamedTuple):
    """Chances that concern one leaf."""

    # The top's state hangs on the leaf's.
    critical: Bounded
    down_if_up: Bounded
    # All the leaves of some minimal cut set that has this leaf are down. NaN if the structure is too large for that.
    in_failed_cut: Bounded


class AllStakes:
    """A circuit whose leaves are independent, with the chances that each is up and down.

    Each chance is a sum of positive terms, and is carried with its two bounds beside it.
    """

    def __init__(self, circuit: Circuit, up: Sequence[Bounded], down: Sequence[Bounded]) -> None:
        self._size, ups, downs = len(up), dict(enumerate(map(_band, up))), dict(enumerate(map(_band, down)))
        within = []
        for factor, diagram in factored(circuit):
            own = [np.array([chances[signal] for signal in factor.inputs]) for chances in (ups, downs)]
            whole = diagram.chances(own[0], own[1]) if diagram else vote(factor.gates[0].need, own[0], own[1])
            ups[factor.output], downs[factor.output], _ = whole
            within.append((factor, of_diagram(diagram, *own) if diagram else _of_vote(factor.gates[0].need, *own)))
        top = within[-1][0].output
        self.down, self._downs = self._bounded(downs[top]), downs
        # For each signal: that the top hangs on it; that it is down even so; that the rest of a cut through it is down.
        self._signals = {top: (np.ones(3), np.zeros(3), np.ones(3))}
        for factor, chances in reversed(within):
            hangs, down_anyway, in_cut = self._signals[factor.output]
            for signal, (critical, falls, cut) in zip(factor.inputs, chances, strict=True):
                self._signals[signal] = hangs * critical, down_anyway + hangs * falls, in_cut * cut

    def of(self, leaf: int) -> Stakes:
        if leaf not in self._signals:
            return Stakes(Bounded(0.0), self.down, Bounded(0.0))
        hangs, down_anyway, in_cut = self._signals[leaf]
        return Stakes(*map(self._bounded, (hangs, down_anyway, in_cut * self._downs[leaf])))

    def _bounded(self, chances: Array) -> Bounded:
        value, low, high = chances.tolist()
        return Bounded(value, float(np.maximum(high - value, value - low)) + 4 * EPSILON * self._size * value)


def _band(chance: Bounded) -> Array:
    return np.clip([chance.value, chance.value - chance.error, chance.value + chance.error], 0.0, 1.0)


def _of_vote(need: int, up: Array, down: Array) -> Array:
    """What `of_diagram` gives."""
    fails = len(up) - need + 1
    most, counted, rest = (need, up, down) if need <= fails else (fails, down, up)
    before, after = tallies_around(most, counted, rest)
    critical = (before[:, :most] * after[:, most - 1 :: -1]).sum(axis=1)
    if need <= fails:
        falls = (before[:, : most - 1] * np.cumsum(after, axis=1)[:, : most - 1][:, ::-1]).sum(axis=1)
    else:
        falls = (before * np.cumsum(after[:, ::-1], axis=1)).sum(axis=1)
    return np.stack((critical, falls, critical + falls), axis=1)
