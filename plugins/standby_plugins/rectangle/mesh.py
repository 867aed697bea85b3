"""The points of the graded rectangle sums, laid out once to serve every model in its own unit of time.

The rectangles are even in a variable that crowds them towards both ends of an integral. There the integrand dies
out with all its derivatives, so the error falls faster than any power of the step, even for an infinite density.
"""

import itertools
import math

import attrs
import numpy as np

from standby.extend import Array
from standby_plugins.rectangle.logs import Indices
from standby_plugins.rectangle.table import REACH, Table, locate, nodes_of

_EARLY_EDGES = (-16.0, -8.0, -4.5)
_FIRST_EVEN_EDGE = -2.5


@attrs.frozen
class Layout:
    # Panels to a unit of log-time. It divides the rectangles' step too.
    sharpness: float
    # Nodes to a panel.
    points: int
    # The rectangles' width in v at late times.
    step: float
    # The first log-time, and how far the sums reach in v. They differ in a pair, to show what is cut off.
    bottom: float
    span: float

    @classmethod
    def pair(cls, sharpness: float) -> tuple["Layout", "Layout"]:
        return cls(sharpness, 20, 0.14, -32.0, 70.0), cls(sharpness, 22, 0.125, -35.0, 100.0)

    def edges(self, horizon: float) -> Array:
        even = np.arange(math.ceil((horizon - _FIRST_EVEN_EDGE) * self.sharpness) + 1) / self.sharpness
        return np.concatenate([[self.bottom, *_EARLY_EDGES], _FIRST_EVEN_EDGE + even])

    def rule(self, x: float) -> tuple[Array, Array]:
        """The points in v, and the logs of their weights, for a sum that ends at about log-time x."""
        step = self.step * float(np.interp(x, [-2.0, 2.0], [2.3, 1.0])) / self.sharpness
        # The step is about even as far as the laws' own features lie, and then grows exponentially.
        lift = 2 * math.exp(-2.0 - max(x, 0.0))
        count = math.ceil(math.asinh(self.span / lift) / step)
        w = step * np.arange(-count, count + 1)
        return w + lift * np.sinh(w), np.log(step * (1 + lift * np.cosh(w)))


@attrs.frozen(eq=False)
class Mesh:
    edges: Array
    # The log-times at which curves are tabulated, with a row for each panel.
    nodes: Array
    # Each node's sum is a run of points: where it starts, and how long it is.
    starts: Indices
    lengths: Indices
    # For each point: the logs of its weight, of s, of u and of u / t.
    weights: Array
    start: Array
    since: Array
    share: Array
    # For each panel: the Chebyshev polynomials at the starts that lie in it, where `read` puts them, and their points.
    _bases: tuple[tuple[Array, int, Indices], ...]
    start_order: Indices
    since_order: Indices

    @classmethod
    def of(cls, layout: Layout, edges: Array) -> "Mesh":
        nodes = nodes_of(edges[:-1], edges[1:], layout.points)
        rules = [layout.rule(middle) for middle in nodes.mean(axis=1)]
        lengths = np.repeat([v.size for v, _ in rules], layout.points)
        starts = np.cumsum(lengths) - lengths
        v, weights = (
            np.concatenate([np.tile(each, layout.points) for each in part]) for part in zip(*rules, strict=True)
        )
        # A node at a panel's top must not be rounded into the next.
        ends = np.minimum(np.repeat(nodes.ravel(), lengths), np.repeat(np.repeat(edges[1:], layout.points), lengths))
        share, start = -np.logaddexp(0.0, v), ends - np.logaddexp(0.0, -v)
        panels, places = locate(np.r_[edges[0] - REACH, edges], start)
        order = np.argsort(panels, kind="stable")
        cuts = np.searchsorted(panels[order], np.arange(edges.size + 1))
        bases = tuple(
            (_polynomials(places[order[low:high]], layout.points if panel else 2), low, order[low:high])
            for panel, (low, high) in enumerate(itertools.pairwise(cuts))
        )
        start_order = np.argsort(order)
        # Each sum is symmetric, so the times since are its starts in reverse.
        since_order = start_order[np.repeat(2 * starts + lengths - 1, lengths) - np.arange(v.size)]
        return cls(edges, nodes, starts, lengths, weights, start, ends + share, share, bases, start_order, since_order)

    def shortened(self, panels: int) -> "Mesh":
        """No sum looks ahead, so the mesh for an earlier horizon is a part of this one."""
        if panels == len(self.nodes):
            return self
        rows = self.nodes[:panels].size
        size = self.starts[rows]
        bases = tuple(
            (basis[:, : points.searchsorted(size)], first, points) for basis, first, points in self._bases[: panels + 1]
        )
        return Mesh(
            self.edges[: panels + 1],
            self.nodes[:panels],
            self.starts[:rows],
            self.lengths[:rows],
            self.weights[:size],
            self.start[:size],
            self.since[:size],
            self.share[:size],
            bases,
            self.start_order[:size],
            self.since_order[:size],
        )

    def read(self, table: Table) -> Array:
        """A table at all the starts, in the order that `start_order` and `since_order` undo."""
        found = np.empty(self._bases[-1][1] + self._bases[-1][2].size)
        # Most early panels are nearly straight, and their series end in rounding.
        sizes = np.abs(table.series)
        needed = sizes > 1e-16 * (sizes[:, :1] + 1)
        needed[:, 0] = True
        counts = (sizes.shape[1] - needed[:, ::-1].argmax(axis=1)).tolist()
        for (basis, first, _), series, count in zip(self._bases, table.series, counts, strict=False):
            np.matmul(series[:count], basis[:count], out=found[first : first + basis.shape[1]])
        return found


def _polynomials(places: Array, count: int) -> Array:
    return np.ascontiguousarray(np.polynomial.chebyshev.chebvander(places, count - 1).T)


_longest: dict[Layout, Mesh] = {}


def mesh_for(layout: Layout, horizon: float) -> Mesh:
    edges, mesh = layout.edges(horizon), _longest.get(layout)
    if mesh is None or mesh.edges.size < edges.size:
        mesh = _longest[layout] = Mesh.of(layout, edges)
    return mesh.shortened(edges.size - 1)
