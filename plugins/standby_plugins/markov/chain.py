"""A state graph as sparse matrices."""

import copy
import functools
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from standby import Distribution
from standby.extend import Array, LawSolution, StateGraph
from standby.extend.numerics import EPSILON, Sparse

_MOST_DENSE = 49


class Chain:
    """Each move's rate is its weight times a hazard. Hazard 0 is one, and hazard j that of `laws[j - 1]`.

    State `size` is the system's failure.
    """

    def __init__(self, graph: StateGraph) -> None:
        self.size = graph.size
        self.laws = [hazard for hazard in graph.hazards if isinstance(hazard, Distribution)]
        varies = np.array([isinstance(hazard, Distribution) for hazard in graph.hazards], dtype=bool)
        factors = np.array([1.0 if isinstance(h, Distribution) else float(h) for h in graph.hazards])
        sources, targets, weights, hazards = zip(*graph.moves, strict=True) if graph.moves else ((),) * 4
        own = np.array(hazards, dtype=int)
        self.sources, ends = np.array(sources, dtype=int), np.array(targets, dtype=int)
        self.targets, self.causes = np.minimum(ends, self.size), ends - self.size
        self.weights = np.array(weights, dtype=float) * factors[own]
        self.hazards = (np.cumsum(varies) * varies)[own]
        opening = np.zeros(self.size + len(graph.causes))
        np.add.at(opening, [target for target, _ in graph.start], [float(chance) for _, chance in graph.start])
        # The chances at time zero: of each state, and of having failed by each cause.
        self.failed_at_start = opening[self.size :]
        self.start = np.append(opening[: self.size], self.failed_at_start.sum())
        self.start_rounding = EPSILON * (len(graph.start) - 1)

    def rates(self, hazard: int | None = None) -> Sparse:
        """The weights from state to state, of one hazard's moves or of all."""
        own = slice(None) if hazard is None else self.hazards == hazard
        shape = (self.size + 1, self.size + 1)
        return sparse.csr_array((self.weights[own], (self.sources[own], self.targets[own])), shape=shape)

    @property
    def is_small(self) -> bool:
        """Whether it is quicker to work with dense matrices."""
        return self.size < _MOST_DENSE

    @functools.cached_property
    def matrix(self) -> Any:
        """All the weights from state to state: dense if the chain is small, else sparse."""
        if not self.is_small:
            return self.rates()
        dense = np.zeros((self.size + 1, self.size + 1))
        np.add.at(dense, (self.sources, self.targets), self.weights)
        return dense

    def frozen_once_safe(self) -> "Chain":
        """The chain with the same lifetime, in which a state that cannot fail is never left."""
        kept = self.can_fail[self.sources]
        if kept.all():
            return self
        frozen = copy.copy(self)
        del frozen.matrix
        for name in ("sources", "targets", "causes", "weights", "hazards"):
            setattr(frozen, name, getattr(self, name)[kept])
        return frozen

    def exits(self, by_cause: bool) -> tuple[Sparse, Any, Any]:
        """The weights of the moves into failure, with a column for each hazard and cause, and what those are."""
        fatal = self.causes >= 0
        kinds = np.c_[self.hazards[fatal], self.causes[fatal] * by_cause]
        distinct, column = np.unique(kinds, axis=0, return_inverse=True)
        entries = (self.weights[fatal], (self.sources[fatal], column.ravel()))
        return sparse.csr_array(entries, shape=(self.size + 1, len(distinct))), distinct[:, 0], distinct[:, 1]

    def hazards_at(self, times: Array) -> Array:
        return np.column_stack([np.ones_like(times), *(law.hazard(times) for law in self.laws)])

    def hazard_errors(self, times: Array) -> Array:
        """They matter where a hazard is a numerical derivative."""
        errors = np.column_stack([np.zeros_like(times), *(law.hazard_rate(times).error for law in self._solved_laws)])
        return np.where(np.isfinite(errors), errors, 0.0)

    @functools.cached_property
    def _solved_laws(self) -> list[LawSolution]:
        return [LawSolution(law) for law in self.laws]

    @functools.cached_property
    def can_fail(self) -> Any:
        """For each state, whether a path leads from it to failure."""
        found = np.zeros(self.size + 1, dtype=bool)
        if self.is_small:
            links, found[-1] = self.matrix > 0, True
            while (more := links @ found & ~found).any():
                found |= more
        else:
            found[breadth_first_order(self.matrix.T, self.size, return_predecessors=False)] = True
        return found[:-1]
