"""The simulated lives and endings, which are run when first needed and can be added to."""

import math
from collections import Counter

from standby_plugins.monte_carlo.estimates.lives import Collector, Lives
from standby_plugins.monte_carlo.simulation import Simulation, TooManyEvents

_DEFAULT = 1_000_000
_FEWEST_BY_DEFAULT = 2000
_DEFAULT_WORK = 60_000_000
_FIRST_FOR_PRECISION = 20_000
_MOST_FOR_PRECISION = 100_000_000


class Sample:
    def __init__(self, simulation: Simulation, count: int | None, growing: bool) -> None:
        self.simulation, self._wanted, self._growing = simulation, count, growing
        self._collector, self._horizon, self._work = Collector(), -1.0, 1.0
        self._lives: Lives | None = None
        self._refusal: TooManyEvents | None = None
        self.endings: Counter[int] = Counter()

    @property
    def count(self) -> int:
        return self._collector.count

    def lives(self, horizon: float = math.inf) -> Lives:
        """Histories run to their end if they can, else to the horizon, past which a life is infinite."""
        if horizon > self._horizon:
            try:
                if self._refusal:
                    raise self._refusal
                self._start(horizon if self._are_lives_long(horizon) else math.inf)
            except TooManyEvents as refusal:
                self._refusal = refusal
                if math.isinf(horizon):
                    raise
                self._start(horizon)
        self._lives = self._lives or self._collector.lives()
        return self._lives

    def _are_lives_long(self, horizon: float) -> bool:
        """Whether to follow them past the horizon would cost histories, or much time."""
        return horizon < math.inf and self.simulation.work_per_history(20, math.inf) > _DEFAULT_WORK / _DEFAULT

    def grow(self, factor: float) -> bool:
        """Add the histories that should make errors `factor` times smaller, as far as the limits allow."""
        before, most = self.count, min(_MOST_FOR_PRECISION, int(0.9 * self.simulation.max_events / self._work))
        count = min(int(before * min(max(1.1 * min(factor, 10) ** 2, 1.25), 30)), most)
        if not self._growing or count <= before:
            return False
        self._lives = None
        try:
            self._run(self._collector, self.endings, count, self._horizon)
        except TooManyEvents:
            self._growing = False
        return self.count > before

    def _start(self, horizon: float) -> None:
        self._work = self.simulation.work_per_history(self._wanted or _FEWEST_BY_DEFAULT, horizon)
        usual = _FIRST_FOR_PRECISION if self._growing else _DEFAULT
        affordable = min(_DEFAULT_WORK, 0.5 * self.simulation.max_events) / self._work
        count = self._wanted or int(float(f"{min(usual, max(affordable, _FEWEST_BY_DEFAULT)):.2g}"))
        collector, endings = Collector(), Counter[int]()
        self._run(collector, endings, count, horizon)
        self._collector, self.endings, self._horizon, self._lives = collector, endings, horizon, None

    def _run(self, collector: Collector, endings: Counter[int], count: int, horizon: float) -> None:
        for batch in self.simulation.batches(collector.count, count, horizon):
            collector.add(batch.lives)
            endings.update(batch.tally())
