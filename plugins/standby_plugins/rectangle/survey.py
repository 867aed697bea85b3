"""A look at a plan's laws, to choose the unit of time and the grids that are worth trying."""

import functools
import math
from collections.abc import Callable, Hashable, Iterator

import numpy as np

from standby import Component, Distribution
from standby.extend import Array
from standby_plugins.rectangle.adaptive import AdaptiveGrid
from standby_plugins.rectangle.graded import GradedGrid
from standby_plugins.rectangle.grid import Grid
from standby_plugins.rectangle.laws import is_smooth, law_key, mixed_in
from standby_plugins.rectangle.mesh import pair_of_meshes
from standby_plugins.rectangle.plan import Chain, LatePool, Plan, Static, walk
from standby_plugins.rectangle.stages import Stages

# Makes the grids for a coarse run and a fine one.
Attempt = Callable[[], list[Grid]]

_LEVELS = np.array([-0.1, -0.7, -2.3, -46.0])
_SHARPNESS = (1.0, 1.5, 2.25)
# The spread in log-time between the first and the third level that a sharpness of 1 resolves.
_PLAIN_SPREAD = 1.1
_LONGEST_HORIZON = 10.0
# A first attempt has shorter sums if no law is wider than an exponential, and no time lies far past the shortest life.
_EXPONENTIAL_SPREAD, _SHORT_HORIZON = 3.2, 5.5


class Survey:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._known: dict[Hashable, Array] = {}
        in_turn, beside = list(_in_turn(plan)), list(_side_laws(plan))
        lives = np.array([self._quantiles(law).max(axis=0) for law in in_turn])
        paced = [*((law, 1.0) for law in in_turn), *beside]
        every = np.concatenate([self._quantiles(law) / pace for law, pace in paced])
        pools = [each for each in walk(plan) if isinstance(each, LatePool | Stages)]
        with np.errstate(all="ignore"):
            spreads = np.log(every[:, 2] / every[:, 0])
            self._spread = float(spreads[np.isfinite(spreads)].min(initial=10.0))
            self._is_gentle = bool((spreads < _EXPONENTIAL_SPREAD).all())
            usable = every[:, 1][(every[:, 1] > 1e-200) & (every[:, 1] < 1e200)]
            self.scale = float(usable.min()) if usable.size else self._defective_scale()
            # The first of many places fails well before the median.
            self.scale *= (max([3, *(len(pool.members) for pool in pools)]) / 3) ** -min(self._spread / 3, 1.0)
            tails = (lives[:, 3] - lives[:, 1]) / self.scale
            self._horizon = float(np.log(lives[:, 1].sum() / self.scale + 1.3 * np.sqrt((tails**2).sum())))
        coupled = any(isinstance(pool, LatePool) and pool.k < pool.n and len(pool.spares) > 1 for pool in pools)
        # A fixed mesh could step over a feature of a law whose shape is unknown.
        known = all(is_smooth(law) for law, _ in paced)
        self._suits_graded = known and not coupled and self._horizon < _LONGEST_HORIZON

    def _quantiles(self, law: Distribution) -> Array:
        """With a row for each law of a mixture."""
        if (key := law_key(law)) not in self._known:
            self._known[key] = np.array([part.ilogsf(_LEVELS) for part in mixed_in(law)])
        return self._known[key]

    def _defective_scale(self) -> float:
        """For laws that do not reach their median."""
        times = [float(law.ppf(law.cdf(math.inf) / 2)) for law in _in_turn(self._plan)]
        return min((time for time in times if 1e-200 < time < 1e200), default=1.0)

    def attempts(self, rtol: float) -> list[Attempt]:
        """From the cheapest to the surest."""
        graded = [each for each in _SHARPNESS if each * self._spread >= _PLAIN_SPREAD] if self._suits_graded else []
        tolerance = min(max(rtol / 100, 1e-12), 1e-6)
        return [
            # A later attempt may be for a later time, so it reaches further too.
            *(functools.partial(self._graded, sharpness, 1.5 * turn) for turn, sharpness in enumerate(graded)),
            *(functools.partial(self._adaptive, each) for each in (tolerance, tolerance / 100) if each > 9e-13),
        ]

    def _graded(self, sharpness: float, further: float) -> list[Grid]:
        horizon = min(max(self._horizon, 1.0) + further, _LONGEST_HORIZON)
        is_short = not further and self._is_gentle and horizon < _SHORT_HORIZON
        return [GradedGrid(self.scale, pair_of_meshes(sharpness, horizon, is_short))]

    def _adaptive(self, tolerance: float) -> list[Grid]:
        return [AdaptiveGrid(self.scale, tolerance, True), AdaptiveGrid(self.scale, max(tolerance / 30, 1e-13), False)]


def _in_turn(plan: Plan) -> Iterator[Distribution]:
    """Lives that would outlast the system if they ran one after another."""
    for each in walk(plan):
        if isinstance(each, Component):
            yield each.life
        elif isinstance(each, LatePool):
            yield from (law for law, _ in each.places)
            yield from (spare.life for spare in each.spares)
        elif isinstance(each, Stages):
            yield from (unit.life for unit in (each.members[0], *each.spares))


def _side_laws(plan: Plan) -> Iterator[tuple[Distribution, float]]:
    """The laws of waits and of switches, each with the pace of its clock."""
    for each in walk(plan):
        if isinstance(each, Chain | Stages):
            yield from ((law, 1.0) for law in (each if isinstance(each, Chain) else each.pool).switch.laws)
        for part in each.spares[:1] if isinstance(each, Stages) else () if isinstance(each, Static) else (each,):
            if isinstance(part, Component) and part.standby_life is not None:
                yield part.standby_life, 1.0
            elif isinstance(part, Component) and part.dormancy:
                yield part.life, part.dormancy
