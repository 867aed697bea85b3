"""Units that run one after another: each one's density of starts, carried through its run to the next call."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from standby import Distribution, Switch
from standby.extend import Array
from standby_plugins.rectangle.grid import Curve, Grid, Life, Pairs, Term, Times, never
from standby_plugins.rectangle.laws import log_survival_from, rate_of
from standby_plugins.rectangle.logs import ZERO, complement, log_not, log_of
from standby_plugins.rectangle.units import Unit


class History(NamedTuple):
    """All of the past that matters at a call."""

    # Which of the switch's laws the next run has.
    clock: int
    # Whether a unit that was passed over had failed while waiting.
    spare_lost: bool


class Succession:
    def __init__(self, units: Sequence[Unit], switch: Switch, grid: Grid, by_cause: bool) -> None:
        self._units, self._switch, self._grid, self._by_cause = units, switch, grid, by_cause
        self._fresh_clocks = isinstance(switch.life, tuple) or rate_of(switch.life) is not None
        self._lasts: list[Term] = []
        self._ends: dict[str, list[Term]] = defaultdict(list)

    def unit(self) -> Unit:
        """The whole group. It can fail to start only if its primary can, which is when it is itself a spare."""
        grid = self._grid
        # The calls that have passed the switch and now try a unit: their density, and their chance at time zero.
        calls: dict[History, list[Term]] = {}
        at_zero, start_failure = {History(0, False): 1.0}, 0.0
        starts = 0.0
        for index, unit in enumerate(self._units):
            trying, calls = calls, defaultdict(list)
            trying_at_zero, at_zero = at_zero, defaultdict(float)
            for history, chance in trying_at_zero.items():
                if chance:
                    assert not callable(unit.starts)
                    assert not callable(unit.start_failure)
                    runs, passes = chance * math.exp(unit.starts), chance * math.exp(unit.start_failure)
                    self._record(index, history, self._run_from_zero(index, history, log_of(runs)), calls)
                    starts += runs
                    if index == 0 and len(self._units) > 1:
                        # A primary that does not start makes a call, with a demand of its own.
                        start_failure, passes = (
                            passes * self._switch.fail_on_demand,
                            passes * (1 - self._switch.fail_on_demand),
                        )
                    at_zero[self._next(history) if index == 0 else history] += passes
            for history, terms in trying.items():
                if (density := grid.total(terms)) is never:
                    continue
                if (entry := grid.total([(density, unit.starts)])) is not never:
                    self._record(index, history, self._run(index, history, entry), calls)
                calls[history].append((density, unit.start_failure))
                calls[history._replace(spare_lost=self._by_cause)].append((density, unit.lost))
        for history, terms in calls.items():
            self._ends[_no_unit_left(history)] += terms
        start_failure += math.fsum(at_zero.values())
        given = -math.log(starts) if starts else 0.0
        ends = {cause: [(*term, given) for term in terms] for cause, terms in self._ends.items()}
        life = grid.group_life([(*term, given) for term in self._lasts], ends, self._by_cause)
        return Unit(ZERO, 0.0, log_of(start_failure), log_of(starts), life)

    def _next(self, history: History) -> History:
        return history._replace(clock=min(history.clock + 1, max(len(self._switch.laws) - 1, 0)))

    def _clock(self, index: int, history: History) -> Distribution | None:
        """The switch's law during a unit's run, if its wear matters then."""
        laws = self._switch.laws
        return laws[history.clock] if laws and index < len(self._units) - 1 else None

    def _run_from_zero(self, index: int, history: History, chance: float) -> Sequence[Term]:
        life = self._units[index].life
        assert isinstance(life, Life)
        if (clock := self._clock(index, history)) is None:
            return (life.lasts, chance), (life.density, chance)
        wear = self._grid.life(clock)
        return (life.lasts, chance), (life.density, wear.lasts, chance), (life.density, wear.fails, chance)

    def _run(self, index: int, history: History, entry: Curve) -> Sequence[Term]:
        """The chance that the unit runs, and the density of its failure with the switch alive, and with it dead."""
        grid, life, clock = self._grid, self._units[index].life, self._clock(index, history)
        wear = grid.life(clock) if clock is not None else None
        if isinstance(life, Life) and (wear is None or self._fresh_clocks):
            ends = [grid.total([(life.density, state)]) for state in ((wear.lasts, wear.fails) if wear else (0.0,))]
            return [(curve,) for curve in grid.convolve(entry, life.lasts, ends)]

        def kernel(pairs: Pairs) -> list[Array]:
            starts = entry(pairs.start)
            lasts, density = (
                (life.lasts(pairs.since), life.density(pairs.since)) if isinstance(life, Life) else life(pairs)
            )
            runs, ends = starts + lasts + pairs.share, starts + density
            if clock is None or wear is None:
                return [runs, ends]
            if self._fresh_clocks:
                return [runs, ends + wear.lasts(pairs.since), ends + wear.fails(pairs.since)]
            pairs.start.shaped_by.append(wear.density)
            alive = log_survival_from(clock, pairs.start.t, pairs.since.t)
            return [runs, ends + alive, ends + complement(alive)]

        return [(curve,) for curve in grid.integrals(kernel)]

    def _record(self, index: int, history: History, run: Sequence[Term], calls: dict[History, list[Term]]) -> None:
        runs, alive, *dead = run
        self._lasts.append(runs)
        if index == len(self._units) - 1:
            self._ends[_no_unit_left(history)].append(alive)
            return
        demand = self._switch.fail_on_demand
        calls[self._next(history)].append((*alive, log_not(demand)))
        stuck = [*dead, (*alive, log_of(demand))]
        losses = [unit.lost for unit in self._units[index + 1 :] if callable(unit.lost)]
        if not self._by_cause or len(losses) < len(self._units) - index - 1:
            self._ends["switch"] += stuck
            return

        # With no candidate left, the switch is not the cause.
        def some_candidate(times: Times) -> Array:
            ready = [unit.ready(times) for unit in self._units[index + 1 :] if callable(unit.ready)]
            passed = np.cumsum([np.zeros_like(times.x), *(lost(times) for lost in losses[:-1])], axis=0)
            return np.asarray(np.logaddexp.reduce(passed + np.array(ready), axis=0))

        self._ends["switch"] += [(*term, some_candidate) for term in stuck]
        self._ends["standby_failure"] += [(*term, *losses) for term in stuck]


def _no_unit_left(history: History) -> str:
    return "standby_failure" if history.spare_lost else "exhausted"
