"""A group's mean life, which is all that the method knows."""

import functools
import math

import numpy as np

from standby import Estimate, Solution, Unsupported
from standby.extend import Array, warn
from standby_plugins.pearson import steps
from standby_plugins.pearson.curve import Curve
from standby_plugins.pearson.group import Group
from standby_plugins.pearson.moments import Moments

_NOTABLE_MISFIT = 0.01
_MEAN_ONLY = "it gives the mean life only"


class MeanOnly(Solution):
    def __init__(self, group: Group) -> None:
        self._group = group
        self.time_scale = group.moments.mean

    @property
    def notes(self) -> tuple[str, ...]:
        return ("Approximated from four moments.",)

    def reliability(self, times: Array) -> Estimate:
        raise Unsupported(_MEAN_ONLY)

    def standard_deviation(self) -> Estimate:
        raise Unsupported(_MEAN_ONLY)

    def mean(self) -> Estimate:
        group = self._group
        first = group.moments.mean if group.n == 1 else steps.mean_of_failure(self._unit.ilogsf, group.k, group.n)
        mean = first + sum(spare.chance_of_running * self._gain(spare.moments) for spare in group.spares)
        if not mean > 0:
            raise Unsupported(f"the Pearson curve of {group.unit.name!r} has too much mass below zero for this group")
        if group.n > 1:
            self._warn_of_misfit(mean)
        return Estimate(mean, math.nan)

    @functools.cached_property
    def _unit(self) -> Curve:
        return Curve(self._group.moments)

    def _gain(self, spare: Moments) -> float:
        """What a spare adds to the mean life, if it runs."""
        group = self._group
        if group.k == 1:
            return spare.mean
        with np.errstate(all="ignore"):
            gap = steps.gap_moments(self._unit, group.k, group.n)
        if not (gap.is_possible and gap.is_in_range):
            raise Unsupported(f"the moments of the life of {group.unit.name!r} are too extreme for this group")
        return steps.mean_of_shorter(Curve(gap), self._unit if spare == group.moments else Curve(spare))

    def _warn_of_misfit(self, mean: float) -> None:
        """Four moments can miss the part of a law that matters. The laws themselves show it, and change no answer."""
        group = self._group
        life = group.unit.life
        rough = steps.mean_of_failure(life.ilogsf, group.k, group.n)
        for spare in group.spares:
            gain = spare.moments.mean if group.k == 1 else steps.rough_gain(life, spare.life, group.k, group.n)
            rough += spare.chance_of_running * gain
        if abs(mean - rough) > _NOTABLE_MISFIT * rough:
            warn(
                f"four moments describe the group of {group.unit.name!r} poorly: pearson gives the MTTF {mean:.4g}, "
                f"and a rough sum over the laws themselves {rough:.4g}; use another solver"
            )
