"""The life of a whole plan on one grid, from the inside out."""

import functools
import itertools

import numpy as np

from standby import Component, Switch
from standby_plugins.rectangle.chain import Succession
from standby_plugins.rectangle.grid import Grid, Life
from standby_plugins.rectangle.plan import Chain, LatePool, Plan, Static
from standby_plugins.rectangle.pool import pool_life
from standby_plugins.rectangle.units import Structure, Unit, spare_component

_PERFECT = Switch()


def life_of(plan: Plan, grid: Grid, by_cause: bool = False) -> Life:
    """The life of a block that operates from time zero."""
    with np.errstate(all="ignore"):
        if isinstance(plan, Component):
            return grid.life(plan.life)
        if isinstance(plan, Static):
            return Structure(plan.circuit).life([life_of(leaf, grid) for leaf in plan.leaves], grid)
        if isinstance(plan, LatePool):
            return pool_life(plan, grid, by_cause)
        if not isinstance(plan, Chain):
            return plan.life(grid, by_cause)
        life = _group(plan, Unit.sure(life_of(plan.units[0], grid)), grid, by_cause).life
        assert isinstance(life, Life)
        return life


def _spare(plan: Plan, grid: Grid) -> Unit:
    """A block that waits until it is called."""
    if isinstance(plan, Component):
        return spare_component(plan, grid)
    if isinstance(plan, Static):
        return Structure(plan.circuit).spare([_spare(leaf, grid) for leaf in plan.leaves], grid)
    if isinstance(plan, Chain):
        return _group(plan, _spare(plan.units[0], grid), grid, by_cause=False)
    return Unit.sure(life_of(plan, grid))


def _group(chain: Chain, primary: Unit, grid: Grid, by_cause: bool) -> Unit:
    units = [primary, *(_spare(spare, grid) for spare in chain.units[1:])]
    if chain.switch == _PERFECT:
        units = _merged(units, grid)
    return Succession(units, chain.switch, grid, by_cause).unit()


def _merged(units: list[Unit], grid: Grid) -> list[Unit]:
    """A run of like units that are sure to start is one unit, whose life is found by doubling."""
    merged = []
    for life, like in itertools.groupby(units, lambda unit: unit.life if unit.is_sure else None):
        run = list(like)
        merged += [Unit.sure(_repeated(life, len(run), grid))] if isinstance(life, Life) else run
    return merged


def _repeated(life: Life, count: int, grid: Grid) -> Life:
    if count == 1:
        return life
    half = _repeated(life, count // 2, grid)
    both = _followed(half, half, grid)
    return _followed(both, life, grid) if count % 2 else both


def _followed(first: Life, second: Life, grid: Grid) -> Life:
    running, density = grid.convolve(first.density, second.lasts, [second.density])
    fails = functools.cache(lambda: grid.accumulated(density))
    return Life(grid.total([(first.lasts,), (running,)]), lambda times: fails()(times), density)
