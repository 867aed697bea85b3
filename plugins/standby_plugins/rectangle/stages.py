"""A k-out-of-n pool of like exponential units, as stages with exponential stays (Liu, Ai and Wu 2024)."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import attrs
import numpy as np

from standby import Component, SparePool, Unsupported
from standby.extend import Array
from standby_plugins.rectangle.grid import Curve, Grid, Life, Term, Times
from standby_plugins.rectangle.laws import rate_of

_MOST_STAGES = 400


class Stage(NamedTuple):
    working: int
    spares: int
    # Units put in, counted only as far as the activation or the switch tells them apart.
    calls: int
    switch_alive: bool
    spare_lost: bool


@attrs.frozen(eq=False)
class Stages:
    k: int
    pool: SparePool

    @staticmethod
    def takes(pool: SparePool) -> bool:
        rates = {rate_of(unit.life) for unit in pool.units}
        waits = {(rate_of(spare.waiting_life), spare.fail_to_start) for spare in pool.spares}
        others = [rate for rate, _ in waits] + [rate_of(law) for law in pool.switch.laws]
        return len(rates) == len(waits) == 1 and None not in (*rates, *others)

    @classmethod
    def of(cls, pool: SparePool, k: int) -> "Stages":
        stages = cls(k, pool)
        stages.moves(by_cause=False)
        return stages

    @property
    def members(self) -> tuple[Component, ...]:
        return self.pool.places

    @property
    def spares(self) -> tuple[Component, ...]:
        return self.pool.spares

    def moves(self, by_cause: bool) -> dict[Stage, dict[Stage | str, float]]:
        """The rates from each stage to later ones and to the causes of failure. No stage leads to an earlier one."""
        rules = _Rules(self.k, self.pool, by_cause)
        found: dict[Stage, dict[Stage | str, float]] = {}
        pending = [Stage(len(self.members), len(self.spares), 0, True, False)]
        while pending:
            if (stage := pending.pop()) in found:
                continue
            rates = found[stage] = defaultdict(float)
            for target, rate in rules.events(stage):
                if rate > 0:
                    rates[target] += rate
            pending += [target for target in rates if isinstance(target, Stage)]
            if len(found) > _MOST_STAGES * (1 + by_cause):
                raise Unsupported(f"the pool passes through more than {_MOST_STAGES} stages; try markov")
        return dict(sorted(found.items(), key=lambda item: -(item[0].working + item[0].spares + item[0].switch_alive)))

    def life(self, grid: Grid, by_cause: bool) -> Life:
        entries: dict[Stage, list[Term]] = defaultdict(list)
        ends: dict[str, list[Term]] = defaultdict(list)
        lasts: list[Term] = []
        for stage, rates in self.moves(by_cause).items():
            stay: Curve = functools.partial(_stay, math.fsum(rates.values()))
            inside = grid.convolve(grid.total(entries[stage]), stay)[0] if lasts else stay
            lasts.append((inside,))
            for target, rate in rates.items():
                flow = (inside, _log_time, math.log(rate * grid.scale))
                (entries[target] if isinstance(target, Stage) else ends[target]).append(flow)
        return grid.group_life(lasts, ends, by_cause)


def _stay(rate: float, times: Times) -> Array:
    return -rate * times.t if rate else np.zeros_like(times.x)


def _log_time(times: Times) -> Array:
    return times.x


class _Rules:
    def __init__(self, k: int, pool: SparePool, by_cause: bool) -> None:
        spare = pool.spares[0]
        self._k, self._by_cause, self._thresholds = k, by_cause, pool.thresholds
        self._rate, self._waiting_rate = rate_of(spare.life) or 0.0, rate_of(spare.waiting_life) or 0.0
        self._switch_rates = [rate_of(law) or 0.0 for law in pool.switch.laws] or [0.0]
        self._no_start, self._no_switch = spare.fail_to_start, pool.switch.fail_on_demand
        self._most_calls = max(len(self._thresholds), len(self._switch_rates)) - 1

    def events(self, stage: Stage) -> Iterator[tuple[Stage | str, float]]:
        for target, chance in self._after_failure(stage._replace(working=stage.working - 1)):
            yield target, chance * stage.working * self._rate
        yield stage._replace(spares=stage.spares - 1, spare_lost=self._by_cause), stage.spares * self._waiting_rate
        if stage.switch_alive and stage.spares:
            yield _with_dead_switch(stage), self._switch_rates[min(stage.calls, len(self._switch_rates) - 1)]

    def _after_failure(self, stage: Stage) -> Iterator[tuple[Stage | str, float]]:
        threshold = self._thresholds[min(stage.calls, len(self._thresholds) - 1)]
        if stage.working >= max(self._k, threshold) or not (stage.spares and stage.switch_alive):
            yield self._unhelped(stage), 1.0
            return
        yield self._unhelped(_with_dead_switch(stage)), self._no_switch
        chance, calls = 1 - self._no_switch, min(stage.calls + 1, self._most_calls)
        for left in reversed(range(stage.spares)):
            yield stage._replace(working=stage.working + 1, spares=left, calls=calls), chance * (1 - self._no_start)
            if not (chance := chance * self._no_start):
                return
        yield self._unhelped(stage._replace(spares=0)), chance

    def _unhelped(self, stage: Stage) -> Stage | str:
        if stage.working >= self._k:
            return stage
        return "switch" if stage.spares else "standby_failure" if stage.spare_lost else "exhausted"


def _with_dead_switch(stage: Stage) -> Stage:
    return stage._replace(switch_alive=False, calls=0)
