"""The fast grid: rectangle sums at points that are laid out once, and serve every model in its own unit of time.

The rectangles are even in a variable that crowds them towards both ends of an integral. There the integrand dies
out with all its derivatives, so the error falls faster than any power of the step, even for an infinite density.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from standby.extend import Array
from standby_plugins.rectangle.grid import Curve, Grid, Kernel, Pairs, Times
from standby_plugins.rectangle.logs import Indices, log_sum_runs
from standby_plugins.rectangle.table import REACH, Table, locate, nodes_of

_EARLY_EDGES = (-32.0, -16.0, -8.0, -4.5)
_FIRST_EVEN_EDGE = -2.5


@attrs.frozen
class Layout:
    # Panels to a unit of log-time. It divides the rectangles' step too.
    sharpness: float
    # How many even panels there are.
    panels: int
    # Points to a panel.
    points: int
    step: float
    # How far the sums reach in v.
    span: float

    @classmethod
    def pair(cls, sharpness: float, horizon: float) -> tuple["Layout", "Layout"]:
        """A coarse and a fine layout that reach log-time `horizon`."""
        panels = math.ceil((horizon - _FIRST_EVEN_EDGE) * sharpness)
        return cls(sharpness, panels, 20, 0.17, 60.0), cls(sharpness, panels, 23, 0.145, 90.0)


class Mesh:
    """The nodes of a layout, the points of each node's sum, and the means to read a table at those points."""

    def __init__(self, layout: Layout) -> None:
        self.edges = np.r_[_EARLY_EDGES, _FIRST_EVEN_EDGE + np.arange(layout.panels + 1) / layout.sharpness]
        # The layouts of a pair start apart, so that they differ by what their continuations miss.
        self.edges[0] -= layout.points - 20
        self.nodes = nodes_of(self.edges[:-1], self.edges[1:], layout.points)
        rules = [_rule(layout, middle) for middle in self.nodes.mean(axis=1) for _ in range(layout.points)]
        self.lengths = np.array([v.size for v, _ in rules])
        self.starts = np.cumsum(self.lengths) - self.lengths
        v, self.weights = (np.concatenate(parts) for parts in zip(*rules, strict=True))
        ends = np.repeat(self.nodes.ravel(), self.lengths)
        self.share = -np.logaddexp(0.0, v)
        self.start, self.since = ends - np.logaddexp(0.0, -v), ends + self.share
        panels, places = locate(np.r_[self.edges[0] - REACH, self.edges], np.minimum(self.start, self.edges[-1]))
        order = np.argsort(panels, kind="stable")
        cuts = np.searchsorted(panels[order], np.arange(self.edges.size + 1))
        self._bases = [
            (np.polynomial.chebyshev.chebvander(places[order[low:high]], layout.points - 1 if panel else 1), low, high)
            for panel, (low, high) in enumerate(itertools.pairwise(cuts))
        ]
        self.start_order: Indices = np.argsort(order)
        # Each sum is symmetric, so the times since are its starts in reverse.
        self.since_order = self.start_order[
            np.repeat(2 * self.starts + self.lengths - 1, self.lengths) - np.arange(v.size)
        ]

    def read(self, table: Table) -> Array:
        found = np.empty(self.start.size)
        for (basis, low, high), series in zip(self._bases, table.series, strict=False):
            np.dot(basis, series[: basis.shape[1]], out=found[low:high])
        return found


def _rule(layout: Layout, x: float) -> tuple[Array, Array]:
    """The points in v, and the logs of their weights, for a sum that ends at about log-time x."""
    step = layout.step * (1.8 if x < _FIRST_EVEN_EDGE + 1.5 else 1.0) / layout.sharpness
    # The step is about even as far as the laws' own features lie, and then grows exponentially.
    even, growth = 3.0 + max(x, 0.0), 1.0
    lift = 2 * math.exp(-even / growth)
    count = math.ceil(growth * math.asinh(layout.span / lift) / step)
    w = step * np.arange(-count, count + 1)
    return w + lift * np.sinh(w / growth), np.log(step * (1 + lift / growth * np.cosh(w / growth)))


_mesh = functools.lru_cache(maxsize=12)(Mesh)


class _Points(Times):
    def __init__(self, x: Array, scale: float, reader: Callable[[Table], Array]) -> None:
        super().__init__(x, scale)
        self._reader = reader

    def read(self, table: Any) -> Array:
        return self._reader(table)


class GradedGrid(Grid):
    def __init__(self, scale: float, layout: Layout, lean_high: bool) -> None:
        super().__init__(scale)
        self._mesh = mesh = _mesh(layout)
        self._lean_high = lean_high
        self._nodes = nodes = _Points(mesh.nodes.ravel(), scale, lambda table: table.values.ravel())
        read = functools.lru_cache(maxsize=8)(mesh.read)
        self._pairs = Pairs(
            _Points(mesh.start, scale, lambda table: read(table).take(mesh.start_order)),
            _Points(mesh.since, scale, lambda table: read(table).take(mesh.since_order)),
            mesh.share,
            lambda curve: np.repeat(curve(nodes), mesh.lengths),
        )

    def tables(self, formula: Callable[[Times], list[Array]]) -> Sequence[Curve]:
        return [self._table(values) for values in formula(self._nodes)]

    def integrals(self, kernel: Kernel, chances: int, coupled: bool = False) -> Sequence[Curve]:
        mesh = self._mesh
        sums = [log_sum_runs(logs + mesh.weights, mesh.starts, mesh.lengths) for logs in kernel(self._pairs)]
        self._pairs.start.known.clear()
        if len(self._pairs.since.known) > 8:
            self._pairs.since.known.clear()
        return [self._table(values) for values in sums]

    def _table(self, values: Array) -> Table:
        return Table.of(self._mesh.edges, values.reshape(self._mesh.nodes.shape), self._lean_high)
