"""Many integrals of positive functions at once, each refined to its own relative error."""

from collections.abc import Callable

import numpy as np

from standby.extend import Array, chebyshev, panel_weights
from standby_plugins.signature.layers import Indices

_DEGREE = 24
_POINTS, _TO_SERIES = chebyshev(_DEGREE + 1)
# The rule on a panel from 0 to 1.
NODES: Array = (1 + _POINTS) / 2
WEIGHTS = panel_weights(_DEGREE + 1)

_MOST_PANELS = 500
_MOST_ROUNDS = 50
_UNDERFLOW = 1e-305

# Takes points with a row for each panel, and the number of the integral that each panel is part of.
Integrand = Callable[[Array, Indices], Array]


def integrate_each(function: Integrand, edges: Array, tolerance: Array, added: Array) -> tuple[Array, Array]:
    """An integral for each row of sorted `edges`, and its error.

    `tolerance` is relative to the integral plus `added`, the rest of the sum that it goes into.
    """
    count = len(edges)
    owners, columns = np.nonzero(np.diff(edges, axis=1) > 0)
    panels = _panels(function, edges[owners, columns], edges[owners, columns + 1], owners)
    for _ in range(_MOST_ROUNDS):
        starts, ends, values, errors = panels
        allowed = tolerance * (np.bincount(owners, values, count) + added) + _UNDERFLOW
        sizes = np.bincount(owners, minlength=count)
        unfinished = (np.bincount(owners, errors, count) > allowed) & (sizes < _MOST_PANELS)
        split = unfinished[owners] & (errors * sizes[owners] > allowed[owners])
        if not split.any():
            break
        middles = (starts[split] + ends[split]) / 2
        halved = np.tile(owners[split], 2)
        halves = _panels(function, np.r_[starts[split], middles], np.r_[middles, ends[split]], halved)
        panels, owners = np.c_[panels[:, ~split], halves], np.r_[owners[~split], halved]
    return np.bincount(owners, panels[2], count).astype(float), np.bincount(owners, panels[3], count).astype(float)


def _panels(function: Integrand, starts: Array, ends: Array, owners: Indices) -> Array:
    widths = ends - starts
    values = function(starts[:, None] + widths[:, None] * NODES, owners)
    errors = np.abs(values @ _TO_SERIES[:, -4:]).sum(axis=1)
    return np.array([starts, ends, values @ WEIGHTS * widths, errors * widths])
