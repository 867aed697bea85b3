"""The chances behind importance, each as a sum of positive terms over a decision diagram."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from standby.base.arrays import EPSILON, Array
from standby.base.errors import Unsupported
from standby.systems.bdd import new_manager, with_stack_for
from standby.systems.diagram import Diagram

Result = TypeVar("Result")


# To follow each leaf through the diagram costs its nodes times its leaves, which past these is many seconds.
_MOST_VISITS, _MOST_LEAVES = 500_000, 200


def of_diagram(diagram: Diagram, up: Array, down: Array) -> Array:
    """For each leaf, the chances that the top hangs on it, that the top is down though the leaf is up, and that the
    rest of some minimal cut set with the leaf is down. The leaves' chances and these are bands.
    """
    if diagram.size * len(diagram.levels) > _MOST_VISITS or len(diagram.levels) > _MOST_LEAVES:
        return _in_one_pass(diagram, up, down)
    return with_stack_for(len(diagram.levels), lambda: _Functions(diagram, up, down).chances())


def _in_one_pass(diagram: Diagram, up: Array, down: Array) -> Array:
    """It tells nothing of cut sets. Its results are differences, so their bounds allow for all that could cancel."""
    width = up.shape[1] // 3
    chance, sides = down[:, :width], np.repeat([0.0, -1.0, 1.0], width)
    critical = diagram.chances(up[:, :width], chance, importance=True)[2]
    failed, low, high = diagram.chances(up, down)[1].reshape(3, width)
    noise = high - low + 4 * EPSILON * len(up) * failed
    falls = np.tile((failed - chance * critical).clip(0.0), 3) + sides * 2 * np.tile(noise, 3)
    # Where the leaf bears most of the risk, the difference has lost its digits.
    for leaf in np.flatnonzero((chance * critical > failed / 2).any(axis=1)):
        is_leaf = np.arange(len(up))[:, None] == leaf
        falls[leaf] = diagram.chances(np.where(is_leaf, 1.0, up), np.where(is_leaf, 0.0, down))[1]
    with np.errstate(all="ignore"):
        # A leaf's failure adds its chance times its importance to the risk, which bounds the importance's error.
        spread = np.fmin(2 * noise / chance, 1.0)
    hangs = np.tile(critical, 3) + sides * np.tile(spread, 3)
    return np.stack((hangs, falls, np.full_like(falls, np.nan)), axis=1).clip(0.0)


class _Functions:
    def __init__(self, diagram: Diagram, up: Array, down: Array) -> None:
        self._up, self._down = up, down
        self._leaves = [level.leaf for level in reversed(diagram.levels)]
        self._manager = new_manager(min(max(1 << 14, 256 * diagram.size), 1 << 23), len(self._leaves))
        # A variable is true while its leaf is down, and so is the root while the top is.
        self._failed = {leaf: self._manager.var(number) for number, leaf in enumerate(self._leaves)}
        nodes = [self._manager.true(), self._manager.false()]
        for level in diagram.levels:
            branches = zip(level.if_down.tolist(), level.if_up.tolist(), strict=True)
            nodes += [self._failed[level.leaf].ite(nodes[bad], nodes[good]) for bad, good in branches]
        self._root = nodes[-1]

    def chances(self) -> Array:
        from oxidd.util import DDMemoryError

        found = np.zeros((len(self._up), 3, self._up.shape[1]))
        found[:, 1] = self._chance(self._root)
        for leaf, failed in self._failed.items():
            try:
                # The structure is monotone, so the leaf's two states are its best case and its worst.
                if_up, if_down = self._root.forall(failed), self._root.exists(failed)
                critical = if_down & ~if_up
                # The least sets of failures that make the leaf critical are the minimal cuts that have it, without it.
                found[leaf] = list(map(self._chance, (critical, if_up, self._with_more_failures(critical))))
            except DDMemoryError:
                raise Unsupported("the decision diagram of the structure's minimal cut sets is too large") from None
            self._manager.gc()
        return found

    def _with_more_failures(self, function: Any) -> Any:
        """True wherever the function is true for the same failures or for fewer."""

        def widened(leaf: int, bad: Any, good: Any) -> Any:
            return self._failed[leaf].ite(bad | good, good)

        return self._fold(function, self._manager.true(), self._manager.false(), widened)

    def _chance(self, function: Any) -> Array:
        def joined(leaf: int, bad: Array, good: Array) -> Array:
            return np.asarray(self._down[leaf] * bad + self._up[leaf] * good)

        return self._fold(function, np.ones(self._up.shape[1]), np.zeros(self._up.shape[1]), joined)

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
