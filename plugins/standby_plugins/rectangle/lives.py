"""The life of a whole plan on one grid, from the inside out."""

import numpy as np

from standby import Component
from standby_plugins.rectangle.chain import Succession
from standby_plugins.rectangle.grid import Grid, Life
from standby_plugins.rectangle.plan import Chain, LatePool, Plan, Static
from standby_plugins.rectangle.pool import pool_life
from standby_plugins.rectangle.units import Structure, Unit, spare_component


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
    return Succession(units, chain.switch, grid, by_cause).unit()
