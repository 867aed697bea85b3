"""Simulated lives in order, in memory that does not grow with their number."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from standby.extend import Array

# So many lives are kept one by one. Later ones are folded in, a block at a time.
EXACT = 1 << 20
_BLOCK = 1 << 18
_THINNING = 4
_TAIL = EXACT // 512


class Lives:
    """Each value stands for `counts` lives, and they are in order; or with no counts, for one, in any order."""

    def __init__(self, values: Array, counts: Any = None) -> None:
        # Means need no order, and must not change in their last bits once something else has needed it.
        self.unordered, self._counts = (values, counts), counts
        self._upto = None if counts is None else np.cumsum(counts)
        self.size = values.size if self._upto is None else int(self._upto[-1])

    @functools.cached_property
    def values(self) -> Array:
        return np.sort(self.unordered[0]) if self._counts is None else self.unordered[0]

    @functools.cached_property
    def longest(self) -> tuple[float, Array, Any]:
        """A time that about the square root of all the lives outlast, and the values and counts of those that do."""
        count = math.isqrt(self.size)
        if self._counts is not None or self.size < 10_000:
            return self[-count - 1], *self.longer_than(self[-count - 1])
        values = self.unordered[0]
        # A tenth of the lives shows where the longest begin, so that only those need sorting.
        high = np.sort(values[values >= np.partition(values[: self.size // 10], -count)[-count]])
        return float(high[-count - 1 :][0]), high[-count:], None

    def ended_by(self, times: Any, side: Any = "right") -> Any:
        rows = np.searchsorted(self.values, times, side=side)
        return rows if self._upto is None else np.where(rows > 0, self._upto[rows - 1], 0)

    def __getitem__(self, rank: int) -> float:
        """The life that has `rank` shorter ones."""
        rank %= self.size
        return float(self.values[rank if self._upto is None else np.searchsorted(self._upto, rank, side="right")])

    def longer_than(self, time: float) -> tuple[Array, Any]:
        """The values and their counts."""
        start = np.searchsorted(self.values, time, side="right")
        return self.values[start:], None if self._counts is None else self._counts[start:]


class Collector:
    """Takes lives in the order of their histories, so that the result is the same however they were batched.

    Past `EXACT`, a life in the body joins the nearest of a quarter of a million earlier ones, which then stands at
    their mean. That moves no chance by more than a few millionths. The far tails are kept exactly, and
    lives of zero and infinity are counted.
    """

    def __init__(self) -> None:
        self.count = 0
        self._waiting: list[Array] = []
        self._cuts: Array | None = None
        self._tails: list[Array] = []
        self._counts, self._sums, self._extremes = np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(2, dtype=np.int64)

    def add(self, lives: Array) -> None:
        self._waiting.append(lives)
        self.count += lives.size
        if self.count > EXACT:
            for block in self._whole_blocks():
                self._fold(block)

    def _whole_blocks(self) -> Iterator[Array]:
        size = EXACT if self._cuts is None else _BLOCK
        if sum(part.size for part in self._waiting) < size:
            return
        rest = np.concatenate(self._waiting)
        while rest.size >= size:
            yield rest[:size]
            rest, size = rest[size:], _BLOCK
        self._waiting = [rest.copy()]

    def _fold(self, block: Array) -> None:
        block = np.sort(block)
        if self._cuts is None:
            anchors = np.unique(block[_between_extremes(block)][_TAIL:-_TAIL:_THINNING])
            ends = [anchors[:1], (anchors[:-1] + anchors[1:]) / 2, np.nextafter(anchors[-1:], math.inf)]
            self._cuts = np.concatenate(ends)
            self._counts, self._sums = np.zeros(anchors.size, dtype=np.int64), np.zeros(anchors.size)
        tails, counts, sums, extremes = self._split(block)
        self._tails.append(tails)
        self._counts, self._sums, self._extremes = self._counts + counts, self._sums + sums, self._extremes + extremes

    def _split(self, block: Array) -> tuple[Array, Any, Any, Any]:
        assert self._cuts is not None
        between = _between_extremes(block)
        finite = block[between]
        start, end = np.searchsorted(finite, self._cuts[[0, -1]]) if self._cuts.size else (0, 0)
        bins = np.searchsorted(self._cuts, finite[start:end], side="right") - 1
        counts, sums = (np.bincount(bins, weights, self._counts.size) for weights in (None, finite[start:end]))
        return np.r_[finite[:start], finite[end:]], counts, sums, np.array([between.start, block.size - between.stop])

    def lives(self) -> Lives:
        waiting = np.concatenate(self._waiting)
        if self._cuts is None:
            return Lives(waiting)
        tails, counts, sums, extremes = self._split(np.sort(waiting))
        tails, counts = np.sort(np.concatenate([*self._tails, tails])), counts + self._counts
        means = np.maximum.accumulate((sums + self._sums)[counts > 0] / counts[counts > 0])
        at = np.searchsorted(tails, self._cuts[0]) if means.size else 0
        ones, extremes = np.ones(tails.size, dtype=np.int64), extremes + self._extremes
        values = np.concatenate([[0.0], tails[:at], means, tails[at:], [math.inf]])
        counts = np.concatenate([extremes[:1], ones[:at], counts[counts > 0], ones[at:], extremes[1:]])
        return Lives(values[counts > 0], counts[counts > 0])


def _between_extremes(ordered: Array) -> slice:
    return slice(int(np.searchsorted(ordered, 0.0, side="right")), int(np.searchsorted(ordered, math.inf)))
