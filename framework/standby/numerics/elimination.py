"""Mean times in a chain's states, by elimination with no subtraction.

Gaussian elimination finds each pivot as a difference, which on a stiff chain cancels to nothing. Following
Grassmann, Taksar and Heyman, a pivot here is the sum of the rates out of its state, so every result keeps
its digits however stiff the chain is.
"""

import graphlib
import itertools
from typing import Any

import numpy as np
import scipy

from standby.base.arrays import Array, Sparse
from standby.base.errors import Unsupported

# Small classes of states are eliminated together, up to this many states, since each batch has a fixed cost.
_BATCH = 64
# Dense elimination is the quicker for this few states, or past this share of links, or this many.
_SMALL = 300
_SPARSE_SHARE = 0.03
_MOST_LINKS = 2e7
# A dense matrix of this size takes 300 MB.
_MOST_DENSE = 6000


class MeanTimes:
    """The matrix N, where N[i, j] is the mean time spent in state j after a start in state i.

    `rates` are between the states, and `leaks` out of them all. Every state must be able to leave.
    """

    def __init__(self, rates: Array | Sparse, leaks: Array) -> None:
        self._order, bounds = _batches(rates)
        rates = rates[self._order][:, self._order]
        leaks = leaks[self._order]
        self._parts = []
        with np.errstate(all="ignore"):
            for start, end in itertools.pairwise(bounds):
                rows = rates[start:end]
                onward = rows[:, end:]
                inner = _Block(rows[:, start:end], leaks[start:end] + onward.sum(axis=1))
                self._parts.append((start, end, inner, onward))

    def total(self, rewards: Array) -> Array:
        """N @ rewards."""
        found = rewards[self._order]
        with np.errstate(all="ignore"):
            for start, end, inner, onward in reversed(self._parts):
                found[start:end] = inner.apply(found[start:end] + onward @ found[end:], transposed=False)
        return self._restored(found)

    def stays(self, first: Array) -> Array:
        """first @ N."""
        found = first[self._order]
        with np.errstate(all="ignore"):
            for start, end, inner, onward in self._parts:
                found[start:end] = inner.apply(found[start:end], transposed=True)
                found[end:] += found[start:end] @ onward
        return self._restored(found)

    def _restored(self, found: Array) -> Array:
        if not np.isfinite(found).all():
            raise Unsupported("a mean time is finite, but too large for a float")
        return found[np.argsort(self._order)]


def _batches(rates: Sparse) -> tuple[Any, list[int]]:
    """An order of the states, cut into batches such that no move leads to an earlier batch."""
    size = rates.shape[0]
    if size <= _BATCH:
        return np.arange(size), [0, size]
    # In a dense matrix SciPy takes entries below 1e-8 for no link.
    rates = scipy.sparse.csr_array(rates)
    count, component = scipy.sparse.csgraph.connected_components(rates, connection="strong")
    sources, targets = rates.nonzero()
    links = scipy.sparse.csr_array(
        (np.ones(sources.size), (component[targets], component[sources])), shape=(count, count)
    )
    before = {
        own: set(links.indices[a:b].tolist()) - {own} for own, (a, b) in enumerate(itertools.pairwise(links.indptr))
    }
    turns = np.fromiter(graphlib.TopologicalSorter(before).static_order(), dtype=int)
    bounds, end = [0], 0
    for members in np.bincount(component)[turns].tolist():
        if end > bounds[-1] and end + members - bounds[-1] > _BATCH:
            bounds.append(end)
        end += members
    return np.argsort(np.argsort(turns)[component], kind="stable"), [*bounds, size]


class _Block:
    """N for one batch. While that keeps it sparse, states with no moves between them go many at a time."""

    def __init__(self, rates: Sparse, leaks: Array) -> None:
        self._rounds = []
        while (size := rates.shape[0]) > _SMALL and rates.nnz < min(_SPARSE_SHARE * size * size, _MOST_LINKS):
            gone = _apart(rates)
            kept = np.setdiff1d(np.arange(size), gone)
            out, into = rates[gone][:, kept], rates[kept][:, gone]
            stay = 1 / (leaks[gone] + out.sum(axis=1))
            self._rounds.append((gone, kept, stay, out, into))
            through = into @ scipy.sparse.diags_array(stay)
            leaks = leaks[kept] + through @ leaks[gone]
            rates = rates[kept][:, kept] + through @ out
            rates = (scipy.sparse.triu(rates, 1) + scipy.sparse.tril(rates, -1)).tocsr()
        if size > _MOST_DENSE:
            raise Unsupported(f"more than {_MOST_DENSE:,} states are too closely linked for their mean times")
        self._core = _dense(rates if isinstance(rates, np.ndarray) else rates.toarray(), leaks)

    def apply(self, vector: Array, transposed: bool) -> Array:
        held = []
        for gone, kept, stay, out, into in self._rounds:
            held.append(vector[gone])
            vector = vector[kept] + (out.T if transposed else into) @ (stay * vector[gone])
        vector = (self._core.T if transposed else self._core) @ vector
        for (gone, kept, stay, out, into), own in zip(reversed(self._rounds), reversed(held), strict=True):
            whole = np.empty(gone.size + kept.size)
            whole[kept], whole[gone] = vector, stay * (own + (into.T if transposed else out) @ vector)
            vector = whole
        return vector


def _apart(rates: Sparse) -> Any:
    """Many states with few neighbours each, and no move between any two of them."""
    links = (rates + rates.T).tocsr()
    degrees = np.diff(links.indptr)
    blocked = degrees > 2 * np.median(degrees)
    chosen = []
    for state in np.argsort(degrees, kind="stable").tolist():
        if not blocked[state]:
            chosen.append(state)
            blocked[links.indices[links.indptr[state] : links.indptr[state + 1]]] = True
    return np.array(chosen)


def _dense(rates: Array, leaks: Array) -> Array:
    """N by halves. The diagonal of `rates` is never read."""
    if leaks.size <= 1:
        return (1 / leaks).reshape(leaks.size, leaks.size)
    half = leaks.size // 2
    across, back = rates[:half, half:], rates[half:, :half]
    first = _dense(rates[:half, :half], leaks[:half] + across.sum(axis=1))
    crossing, returning = first @ across, back @ first
    second = _dense(rates[half:, half:] + back @ crossing, leaks[half:] + returning @ leaks[:half])
    result = np.empty_like(rates)
    result[half:, half:] = second
    result[:half, half:] = crossing @ second
    result[half:, :half] = second @ returning
    result[:half, :half] = first + result[:half, half:] @ returning
    return result


def limiting(rates: Array | Sparse, start: Array) -> Array:
    """The long-run share of time in each state, over all the ways in which the chain can end up.

    `rates` has nothing on its diagonal. A matrix of chances, without its diagonal, has the same limit.
    """
    rates = scipy.sparse.csr_array(rates)
    rates.eliminate_zeros()
    count, label = scipy.sparse.csgraph.connected_components(rates, connection="strong")
    sources, targets = rates.nonzero()
    passing = np.isin(label, label[sources[label[sources] != label[targets]]])
    found = np.where(passing, 0.0, start)
    if start[passing].any():
        onward = rates[passing][:, ~passing]
        stays = MeanTimes(rates[passing][:, passing], onward.sum(axis=1)).stays(start[passing])
        found[~passing] += stays @ onward
    sizes = np.bincount(label, minlength=count)
    for closed in np.unique(label[(found > 0) & (sizes[label] > 1)]):
        members = np.flatnonzero(label == closed)
        found[members] = found[members].sum() * _stationary(rates[members][:, members])
    return found


def _stationary(rates: Sparse) -> Array:
    """From the mean times between two visits to one state, which must not be so rare that they overflow."""
    others = np.arange(rates.shape[0]) != (visited := _a_likely_state(rates))
    row, column = rates[[visited]].toarray()[0], rates[:, [visited]].toarray()[:, 0]
    times = np.ones(others.size)
    times[others] = MeanTimes(rates[others][:, others], column[others]).stays(row[others])
    times /= times.max()
    return np.asarray(times / times.sum())


def _a_likely_state(rates: Sparse) -> int:
    """Where the chain's jumps have gathered the most, from an even start. It needs to be right only within 1e300."""
    size = rates.shape[0]
    forward, chances = (scipy.sparse.diags_array(1 / rates.sum(axis=1)) @ rates).T.tocsr(), np.ones(size)
    for _ in range(min(size, 2000)):
        chances = (chances + forward @ chances) / 2
    return int(np.argmax(chances))
