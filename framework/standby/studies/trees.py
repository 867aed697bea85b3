"""The chances behind importance for a circuit in which nothing is shared, for all the leaves in one pass."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from standby.base.arrays import EPSILON, Array
from standby.studies.bounded import Bounded
from standby.studies.cuts import Stakes, band
from standby.systems.wiring import Circuit


def is_tree(circuit: Circuit) -> bool:
    inputs = [index for gate in circuit.gates for index in gate.inputs]
    return len(inputs) == len(set(inputs)) == len(circuit.leaves) + len(circuit.gates) - 1


class Tree:
    """What `Structure` gives. Each chance is a sum of positive terms, with its two bounds beside it."""

    def __init__(self, circuit: Circuit, up: Sequence[Bounded], down: Sequence[Bounded]) -> None:
        self._size, ups, downs = len(circuit.leaves), list(map(band, up)), list(map(band, down))
        others = []
        for need, inputs in circuit.gates:
            others.append(
                own := _of_the_others(need, np.array([ups[i] for i in inputs]), np.array([downs[i] for i in inputs]))
            )
            holds, critical, falls = own[0]
            ups.append(holds + critical * ups[inputs[0]])
            downs.append(falls + critical * downs[inputs[0]])
        self.down, self._downs = self._bounded(downs[-1]), downs
        # For each node: that the top hangs on it; that the top is down though it is up; that a cut through it is down.
        self._nodes = {len(downs) - 1: (np.ones(3), np.zeros(3), np.ones(3))}
        for gate in reversed(range(len(circuit.gates))):
            hangs, down_anyway, in_cut = self._nodes[self._size + gate]
            for index, (_, critical, falls) in zip(circuit.gates[gate].inputs, others[gate], strict=True):
                self._nodes[index] = hangs * critical, down_anyway + hangs * falls, in_cut * (critical + falls)

    def stakes(self, leaf: int) -> Stakes:
        hangs, down_anyway, in_cut = self._nodes[leaf]
        return Stakes(*map(self._bounded, (hangs, down_anyway, down_anyway + hangs, in_cut * self._downs[leaf])))

    def _bounded(self, chances: Array) -> Bounded:
        value, low, high = chances.tolist()
        return Bounded(value, float(np.maximum(high - value, value - low)) + 4 * EPSILON * self._size * value)


def _of_the_others(need: int, up: Array, down: Array) -> Any:
    """For each input, the chances that the gate is up without it, that it hangs on it, and that it is down anyway."""
    fails = len(up) - need + 1
    # The shorter count is kept: of the inputs that are up, or of those that are down.
    most, counted, rest = (need, up, down) if need <= fails else (fails, down, up)
    before, after = _tallies(most, counted, rest)[:-1], _tallies(most, counted[::-1], rest[::-1])[-2::-1]
    at_least, at_most = np.cumsum(after[:, ::-1], axis=1)[:, ::-1], np.cumsum(after, axis=1)
    enough = (before * at_least[:, ::-1]).sum(axis=1)
    critical = (before[:, :most] * after[:, most - 1 :: -1]).sum(axis=1)
    too_few = (before[:, : most - 1] * at_most[:, : most - 1][:, ::-1]).sum(axis=1)
    return np.stack((enough, critical, too_few) if need <= fails else (too_few, critical, enough), axis=1)


def _tallies(most: int, counted: Array, rest: Array) -> Array:
    """For the first so many inputs, the chance of each count. The last stands for all from `most` on."""
    found = np.zeros((len(counted) + 1, most + 1, 3))
    found[0, 0] = 1.0
    for row, (yes, no) in enumerate(zip(counted, rest, strict=True)):
        found[row + 1] = found[row] * no
        found[row + 1, 1:] += found[row, :-1] * yes
        found[row + 1, -1] += found[row, -1] * yes
    return found
