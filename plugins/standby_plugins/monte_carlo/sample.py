"""The simulated lives and endings, which are run when first needed and can be added to."""

import math
from collections import Counter
from typing import Any

import numpy as np

from standby.extend import Array
from standby_plugins.monte_carlo.simulation import Batch, Simulation, TooManyEvents

_DEFAULT = 1_000_000
_FEWEST_BY_DEFAULT = 2000
_DEFAULT_WORK = 60_000_000
_FIRST_FOR_PRECISION = 20_000
_MOST_FOR_PRECISION = 50_000_000


class Sample:
    def __init__(self, simulation: Simulation, count: int | None, growing: bool) -> None:
        self.simulation, self._wanted, self._growing = simulation, count, growing
        self._lives, self._horizon = np.empty(0), -1.0
        self._work = 1.0
        self._refusal: TooManyEvents | None = None
        self.endings: Counter[int] = Counter()

    @property
    def count(self) -> int:
        return self._lives.size

    def lives(self, horizon: float = math.inf) -> Array:
        """In order. Histories run to their end if they can, else to the horizon, past which a life is infinite."""
        if horizon > self._horizon:
            try:
                if self._refusal:
                    raise self._refusal
                self._start(math.inf)
            except TooManyEvents as refusal:
                self._refusal = refusal
                if math.isinf(horizon):
                    raise
                self._start(horizon)
        return self._lives

    def grow(self, factor: float) -> bool:
        """Add the histories that should make errors `factor` times smaller, as far as the limits allow."""
        most = min(_MOST_FOR_PRECISION, int(0.9 * self.simulation.max_events / self._work))
        count = min(int(self.count * min(max(1.1 * min(factor, 10) ** 2, 1.25), 30)), most)
        if not self._growing or count <= self.count:
            return False
        try:
            self._extend(self._lives, self.endings, count, self._horizon)
        except TooManyEvents:
            return False
        return True

    def _start(self, horizon: float) -> None:
        self._work = self.simulation.work_per_history(self._wanted or _FEWEST_BY_DEFAULT, horizon)
        usual = _FIRST_FOR_PRECISION if self._growing else _DEFAULT
        affordable = min(_DEFAULT_WORK, 0.5 * self.simulation.max_events) / self._work
        count = self._wanted or int(float(f"{min(usual, max(affordable, _FEWEST_BY_DEFAULT)):.2g}"))
        self._extend(np.empty(0), Counter(), count, horizon)

    def _extend(self, known: Array, endings: Counter[int], count: int, horizon: float) -> None:
        lives, filled, endings = np.empty(count), known.size, endings.copy()
        lives[:filled] = known
        for more, tally in self.simulation.batches(filled, count, horizon, _digest):
            lives[filled : filled + more.size] = more
            filled += more.size
            endings.update(tally)
        lives.sort()
        self._lives, self.endings, self._horizon = lives, endings, horizon


def _digest(batch: Batch) -> tuple[Array, dict[int, Any]]:
    lowest = int(batch.endings.min())
    counts = np.bincount(batch.endings - lowest)
    return batch.lives, {int(ending) + lowest: int(counts[ending]) for ending in np.flatnonzero(counts)}
