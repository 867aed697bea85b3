"""The chances behind importance, for all of a circuit's leaves in one pass down its factors."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from standby.base.arrays import EPSILON, Array
from standby.studies.bounded import Bounded
from standby.studies.cuts import of_diagram
from standby.systems.structure import factored, vote
from standby.systems.wiring import Circuit

# Up to this many numbers, a vote's tallies are worked out in one run.
_NUMBERS_IN_A_RUN = 100_000


class Stakes(NamedTuple):
    """Chances that concern one leaf."""

    # The top's state hangs on the leaf's.
    critical: Bounded
    down_if_up: Bounded
    # All the leaves of some minimal cut set that has this leaf are down. NaN if the structure is too large for that.
    in_failed_cut: Bounded


class AllStakes:
    """A circuit whose leaves are independent, with the band of the chance that each is up, and that it is down.

    Each result is a sum of positive terms, so the ends of the bands bound it.
    """

    def __init__(self, circuit: Circuit, up: Array, down: Array) -> None:
        self._size, ups, downs = len(up), dict(enumerate(up)), dict(enumerate(down))
        within = []
        for factor, diagram in factored(circuit):
            own = [np.array([chances[signal] for signal in factor.inputs]) for chances in (ups, downs)]
            whole = diagram.chances(own[0], own[1]) if diagram else vote(factor.gates[0].need, own[0], own[1])
            ups[factor.output], downs[factor.output], _ = whole
            within.append((factor, of_diagram(diagram, *own) if diagram else _of_vote(factor.gates[0].need, *own)))
        top = within[-1][0].output
        self.down, self._downs = self._bounded(downs[top]), downs
        # For each signal: that the top hangs on it; that it is down even so; that the rest of a cut through it is down.
        self._signals = {top: (np.ones_like(up[0]), np.zeros_like(up[0]), np.ones_like(up[0]))}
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
        return Bounded.of_band(chances, 4 * EPSILON * self._size)


def _of_vote(need: int, up: Array, down: Array) -> Array:
    """What `of_diagram` gives."""
    fails = len(up) - need + 1
    most, counted, rest = (need, up, down) if need <= fails else (fails, down, up)
    found = []
    for before, after in _tallies_around(most, counted, rest):
        critical = (before[:, :most] * after[:, most - 1 :: -1]).sum(axis=1)
        if need <= fails:
            falls = (before[:, : most - 1] * np.cumsum(after, axis=1)[:, : most - 1][:, ::-1]).sum(axis=1)
        else:
            falls = (before * np.cumsum(after[:, ::-1], axis=1)).sum(axis=1)
        found.append(np.stack((critical, falls, critical + falls), axis=1))
    return np.concatenate(found)


def _tallies_around(most: int, counted: Array, rest: Array) -> Iterator[tuple[Array, Array]]:
    """For one run of inputs after another, the tallies of those before each input and of those after it.

    Only the tallies at the ends of the runs are kept, so that a wide vote's memory does not grow as its square.
    """

    def tallied(tally: Array, inputs: range) -> list[Array]:
        found = [tally]
        for index in inputs:
            new = found[-1] * rest[index]
            new[1:] += found[-1][:-1] * counted[index]
            # The last count stands for all from `most` on.
            new[-1] += found[-1][-1] * counted[index]
            found.append(new)
        return found

    size, none = len(counted), np.zeros((most + 1, counted.shape[1]))
    none[0] = 1.0
    length = max(math.isqrt(size), _NUMBERS_IN_A_RUN // none.size)
    runs = [range(start, min(start + length, size)) for start in range(0, size, length)]
    behind = [none]
    for run in runs[:0:-1]:
        behind.append(tallied(behind[-1], run[::-1])[-1])
    ahead = none
    for run in runs:
        *before, ahead = tallied(ahead, run)
        yield np.array(before), np.array(tallied(behind.pop(), run[:0:-1])[::-1])
