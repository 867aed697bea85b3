"""The chances behind importance, each as a sum of positive terms over a decision diagram."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from standby.base.arrays import EPSILON
from standby.base.errors import Unsupported
from standby.studies.bounded import Bounded
from standby.systems.bdd import new_manager
from standby.systems.diagram import Diagram
from standby.systems.wiring import Circuit

Result = TypeVar("Result")


class Stakes(NamedTuple):
    """Chances that concern one leaf."""

    # The top's state hangs on the leaf's.
    critical: Bounded
    down_if_up: Bounded
    down_if_down: Bounded
    # All the leaves of some minimal cut set that has this leaf are down.
    in_failed_cut: Bounded


class Structure:
    """A circuit whose leaves are independent, with the chances that each is up and down."""

    def __init__(self, circuit: Circuit, up: Sequence[Bounded], down: Sequence[Bounded]) -> None:
        diagram = Diagram.of(len(circuit.leaves), circuit.gates)
        self._up, self._down = np.array([band(each) for each in up]), np.array([band(each) for each in down])
        self._leaves = [level.leaf for level in reversed(diagram.levels)]
        capacity = min(max(1 << 16, 256 * diagram.size), 1 << 23)
        self._manager = new_manager(capacity, len(self._leaves))
        # A variable is true while its leaf is down, and so is the root while the top is.
        self._failed = {leaf: self._manager.var(number) for number, leaf in enumerate(self._leaves)}
        nodes = [self._manager.true(), self._manager.false()]
        for level in diagram.levels:
            branches = zip(level.if_down.tolist(), level.if_up.tolist(), strict=True)
            nodes += [self._failed[level.leaf].ite(nodes[bad], nodes[good]) for bad, good in branches]
        self._root = nodes[-1]
        self.down = self._chance(self._root)

    def stakes(self, leaf: int) -> Stakes:
        from oxidd.util import DDMemoryError

        if leaf not in self._failed:
            return Stakes(Bounded(0.0), self.down, self.down, Bounded(0.0))
        failed = self._failed[leaf]
        try:
            # The structure is monotone, so the leaf's two states are its best case and its worst.
            if_up, if_down = self._root.forall(failed), self._root.exists(failed)
            critical = if_down & ~if_up
            # The least sets of failures that make the leaf critical are the minimal cuts that have it, without it.
            in_cut = failed & self._with_more_failures(critical)
            stakes = Stakes(*map(self._chance, (critical, if_up, if_down, in_cut)))
        except DDMemoryError:
            raise Unsupported("the decision diagram of the structure's minimal cut sets is too large") from None
        self._manager.gc()
        return stakes

    def _with_more_failures(self, function: Any) -> Any:
        """True wherever the function is true for the same failures or for fewer."""

        def widened(leaf: int, bad: Any, good: Any) -> Any:
            return self._failed[leaf].ite(bad | good, good)

        return self._fold(function, self._manager.true(), self._manager.false(), widened)

    def _chance(self, function: Any) -> Bounded:
        bounds = self._fold(
            function, np.ones(3), np.zeros(3), lambda leaf, bad, good: self._down[leaf] * bad + self._up[leaf] * good
        )
        value, low, high = bounds.tolist()
        return Bounded(value, float(np.maximum(high - value, value - low)) + 4 * EPSILON * len(self._leaves) * value)

    def _fold(self, root: Any, true: Result, false: Result, join: Callable[[int, Result, Result], Result]) -> Result:
        done = {self._manager.true(): true, self._manager.false(): false}
        stack = [root]
        while stack:
            if (node := stack.pop()) in done:
                continue
            bad, good = node.cofactors()
            if bad in done and good in done:
                done[node] = join(self._leaves[node.node_var()], done[bad], done[good])
            else:
                stack += [node, bad, good]
        return done[root]


def band(chance: Bounded) -> Any:
    return np.clip([chance.value, chance.value - chance.error, chance.value + chance.error], 0.0, 1.0)
