"""A function as a Chebyshev series on each of many panels, and the halving that finds the panels."""

from collections.abc import Callable

import attrs
import numpy as np

from standby.base.arrays import EPSILON, Array, Indices, Mask
from standby.numerics.chebyshev import clenshaw, panel_points, series_of

# The points of a fitted panel. More would need fewer panels, but cost more to read.
_POINTS = 17
# After so many halvings a panel is as narrow as the floats allow.
_MOST_ROUNDS = 50
# Enough for a few kinks, each of which takes about forty panels.
_MOST_PANELS = 600

# Takes the starts and ends of panels. Gives which are too rough, and a row of whatever was found on each.
Examiner = Callable[[Array, Array], tuple[Mask, Array]]


def halved(edges: Array, examine: Examiner, most: int = _MOST_PANELS) -> tuple[Array, Array, Mask]:
    """Halve each rough panel again and again, until none is or there would be more than `most` new ones.

    Gives the edges, the panels' rows, and which are still rough.
    """
    starts, ends, done, count = edges[:-1], edges[1:], [], 0
    for left in reversed(range(_MOST_ROUNDS)):
        rough, rows = examine(starts, ends)
        count += int(rough.sum())
        split = rough & (left > 0) & (count <= most)
        done.append((starts[~split], rows[~split], rough[~split]))
        if not split.any():
            break
        middles = (starts[split] + ends[split]) / 2
        starts, ends = np.r_[starts[split], middles], np.r_[middles, ends[split]]
    starts, rows, rough = (np.concatenate(parts) for parts in zip(*done, strict=True))
    order = np.argsort(starts)
    return np.append(starts[order], edges[-1]), rows[order], rough[order]


@attrs.frozen(eq=False)
class Piecewise:
    """`series` has a row of coefficients for each panel. Outside the `edges` it keeps its value at the nearer end."""

    edges: Array
    series: Array

    @classmethod
    def fitted(
        cls, function: Callable[[Array], tuple[Array, Array]], edges: Array, tolerance: float
    ) -> tuple["Piecewise", Array]:
        """The table of a function that gives values and their errors, and its own error on each panel."""

        def examine(starts: Array, ends: Array) -> tuple[Mask, Array]:
            values, errors = (
                part.reshape(-1, _POINTS) for part in function(panel_points(starts, ends, _POINTS).ravel())
            )
            series = series_of(values)
            # Where the function is steep, the rounding of its argument shows.
            rounding = 8 * EPSILON * (1 + np.abs(starts)) * np.abs(series[:, 1]) / (ends - starts)
            noise, roughness = errors.max(axis=1) + rounding, np.abs(series[:, -2:]).sum(axis=1)
            return roughness > tolerance + noise, np.c_[series, 2 * (roughness + noise)]

        edges, rows, _ = halved(edges, examine)
        return cls(edges, rows[:, :-1]), rows[:, -1]

    def panel_of(self, points: Array) -> Indices:
        return np.searchsorted(self.edges[1:-1], points)

    def __call__(self, points: Array) -> Array:
        panels, points = self.panel_of(points), np.clip(points, self.edges[0], self.edges[-1])
        starts = self.edges.take(panels)
        return clenshaw(self.series, panels, 2 * (points - starts) / (self.edges.take(panels + 1) - starts) - 1)
