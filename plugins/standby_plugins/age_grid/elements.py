"""The grid across the backup's operated time: discontinuous Galerkin elements in u = log(operated / waited).

While the backup operates, chance moves up in u, and while it waits, down. Whatever leaves an element enters the next,
so none is lost. The error of a smooth average over u has the order 2 * points - 1, even where the density has a peak
that the elements cannot show.
"""

import numpy as np
from numpy.polynomial import chebyshev

from standby.extend import Array
from standby.extend.numerics import gauss
from standby_plugins.age_grid.panels import Panel, basis

# The density falls off exponentially in u on both sides, so the elements can widen fast.
_HALF = np.array([1.5, 3.0, 5.0, 7.5, 11.0, 16.0, 26.0, 48.0, 120.0, 600.0])
FIRST_EDGES = np.r_[-_HALF[::-1], 0.0, _HALF]
WAITING, OPERATING = 0, 1


class Elements:
    """Arrays are indexed by element, by what the backup does, by stage in time and by point, in that order."""

    def __init__(self, edges: Array, count: int) -> None:
        self.edges, self.count = edges, count
        points, weights = gauss(count)
        widths = np.diff(edges)[:, None]
        odds = np.exp(edges[:-1, None] + widths * points)
        # As shares of the time.
        self.waited, self.operated = 1 / (1 + odds), odds / (1 + odds)
        # The unknowns are fluxes, which stay smooth where the speeds run off. These turn them into chances.
        self._holds = np.stack([self.waited, self.operated], axis=1) * (widths * weights)[:, None]
        lagrange = np.linalg.inv(basis(points, count - 1))
        low, high = basis(np.array([0.0, 1.0]), count - 1) @ lagrange
        slopes = chebyshev.chebval(2 * points - 1, chebyshev.chebder(lagrange, scl=2)) * weights
        self._inlets, self._outlets = np.array([high, low]), np.array([low, high])
        self._transport = np.tile(np.array([-slopes, slopes]), (widths.size, 1, 1, 1))
        self._transport -= np.array([np.outer(low, low), np.outer(high, high)])
        # What runs off an end of the grid comes back into the same element.
        self._transport[0, WAITING] += np.outer(high, low)
        self._transport[-1, OPERATING] += np.outer(low, high)
        self._last_term = lagrange[-1] / weights

    def empty(self) -> Array:
        return np.zeros(self._holds.shape)

    def roughness(self, chances: Array) -> Array:
        """The size of the highest term of the density, along the last axis."""
        return np.asarray(np.abs(chances @ self._last_term))

    def advance(self, before: Array, panel: Panel, leaving: Array, crossing: Array, entering: Array) -> Array:
        """The chances at the panel's stages, by Radau's collocation.

        `leaving` is the pace at which chance leaves each point. `crossing`, by status and stage, is the part of it
        that goes to the other status. `entering` is the flow, by stage, of backups that start for the first time.
        """
        slopes = panel.rule.slopes[1:] / panel.width
        size, stages, count = len(before), len(slopes), self.count
        holds = self._holds[:, :, None, :]
        matrix = np.zeros((size, 2, stages, count, 2, stages, count))
        np.einsum("efkifji->efkji", matrix)[...] = slopes[:, 1:, None] * holds[:, :, None]
        np.einsum("efkifkj->efkij", matrix)[...] -= self._transport[:, :, None]
        np.einsum("efkifki->efki", matrix)[...] += leaving * holds
        np.einsum("efkifki->efki", matrix[:, ::-1])[...] -= crossing[:, :, None] * holds
        # Each element is solved for its own past, and for a unit flux from either neighbour at each stage.
        inlets = np.zeros((2, stages, count, 2, stages))
        np.einsum("fkifk->fki", inlets)[...] = self._inlets[:, None]
        known = np.empty((size, 2 * stages * count, 2 * stages + 1))
        known[:, :, :-1] = inlets.reshape(-1, 2 * stages)
        known[:, :, -1] = (-slopes[:, :1] * before[:, :, None]).reshape(size, -1)
        responses = np.linalg.solve(matrix.reshape(size, known.shape[1], -1), known)
        outflows = np.einsum("efkic,fi->efkc", responses.reshape(size, 2, stages, count, -1), self._outlets)
        fluxes = responses @ _inflows(outflows, entering)[:, :, None]
        return np.asarray(fluxes.reshape(size, 2, stages, count) * holds)


def _inflows(outflows: Array, entering: Array) -> Array:
    """What each element gets from above, then from below, then a 1 for its own past: a sweep up and one down."""
    size, _, stages, _ = outflows.shape
    # What comes up into an element, as an affine function of what it sends down.
    echo, source = np.zeros((stages, stages)), entering
    identity = np.eye(stages)
    # Each element's inflows, as an affine function of what it gets from above.
    plans = np.zeros((size, 2 * stages + 1, stages + 1))
    plans[:, :stages, :stages], plans[:, -1, -1] = identity, 1.0
    for plan, (down, up) in zip(plans, outflows, strict=True):
        known = echo @ down @ plan
        known[:, -1] += source
        plan[stages:-1] = np.linalg.solve(identity - echo @ down[:, stages:-1], known)
        sent = up @ plan
        echo, source = sent[:, :-1], sent[:, -1]
    inflows, above = np.empty((size, 2 * stages + 1)), np.append(np.zeros(stages), 1.0)
    for element in reversed(range(size)):
        inflows[element] = plans[element] @ above
        above[:-1] = outflows[element, WAITING] @ inflows[element]
    return inflows
