"""The points of the graded rectangle sums, laid out once to serve every model in its own unit of time.

The rectangles are even in a variable that crowds them towards both ends of an integral. There the integrand dies
out with all its derivatives, so the error falls faster than any power of the step, even for an infinite density.
"""

import functools
import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from standby.extend import Array
from standby_plugins.rectangle.logs import Indices, keep_memory
from standby_plugins.rectangle.table import REACH, Table, locate, nodes_of

_EARLY_EDGES = (-16.0, -8.0, -4.5)
_FIRST_EVEN_EDGE = -2.5
# The last terms of a series are rounding where they are below this share of its first, and are not read.
_NOISE = 1e-15
# About how many arrays over all the points a sum holds at once.
_ARRAYS_IN_USE = 10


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
    def pair(cls, sharpness: float, is_short: bool) -> tuple["Layout", "Layout"]:
        coarse, fine = (28.0, 36.0) if is_short else (70.0, 100.0)
        return cls(sharpness, 20, 0.14, -32.0, coarse), cls(sharpness, 22, 0.125, -35.0, fine)

    def edges(self, even_panels: int) -> Array:
        even = np.arange(even_panels + 1) / self.sharpness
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

    @property
    def reading_size(self) -> int:
        return self._bases[-1][1] + self._bases[-1][2].size

    def read(self, table: Table, found: Array) -> None:
        """Fill `found` with a table at all the starts, in the order that `start_order` and `since_order` undo."""
        sizes = np.abs(table.series)
        needed = sizes > _NOISE * (sizes[:, :1] + 1)
        needed[:, 0] = True
        counts = (sizes.shape[1] - needed[:, ::-1].argmax(axis=1)).tolist()
        for (basis, first, _), series, count in zip(self._bases, table.series, counts, strict=False):
            np.matmul(series[:count], basis[:count], out=found[first : first + basis.shape[1]])


class Meshes:
    """Several meshes as one, so that each step of a model is taken once for them all. The last is the finest."""

    def __init__(self, meshes: Sequence[Mesh]) -> None:
        self._meshes = meshes
        self.nodes = np.concatenate([mesh.nodes.ravel() for mesh in meshes])
        self.lengths, self.weights, self.start, self.since, self.share = (
            np.concatenate([getattr(mesh, name) for mesh in meshes])
            for name in ("lengths", "weights", "start", "since", "share")
        )
        self.starts = np.cumsum(self.lengths) - self.lengths
        keep_memory(_ARRAYS_IN_USE * self.start.size)
        self._rows = _slices([mesh.nodes.size for mesh in meshes])
        self._readings = _slices([mesh.reading_size for mesh in meshes])
        self.start_order, self.since_order = (
            np.concatenate([getattr(mesh, name) + own.start for mesh, own in zip(meshes, self._readings, strict=True)])
            for name in ("start_order", "since_order")
        )

    def tables(self, values: Array) -> list[Table]:
        """One for each mesh, from a curve's values at all the nodes."""
        return [
            Table(mesh.edges, values[rows].reshape(mesh.nodes.shape), lean_high=mesh is not self._meshes[-1])
            for mesh, rows in zip(self._meshes, self._rows, strict=True)
        ]

    def read(self, tables: Sequence[Table]) -> Array:
        found = np.empty(self._readings[-1].stop)
        for mesh, table, own in zip(self._meshes, tables, self._readings, strict=True):
            mesh.read(table, found[own])
        return found


def _slices(sizes: Sequence[int]) -> list[slice]:
    return [slice(*ends) for ends in itertools.pairwise(itertools.accumulate(sizes, initial=0))]


def _polynomials(places: Array, count: int) -> Array:
    return np.ascontiguousarray(np.polynomial.chebyshev.chebvander(places, count - 1).T)


_longest: dict[Layout, Mesh] = {}


def pair_of_meshes(sharpness: float, horizon: float, is_short: bool) -> Meshes:
    """A coarse one and a fine one. Short sums serve laws whose densities are finite at zero."""
    return _pair(sharpness, is_short, math.ceil((horizon - _FIRST_EVEN_EDGE) * sharpness))


@functools.lru_cache(32)
def _pair(sharpness: float, is_short: bool, even_panels: int) -> Meshes:
    meshes = []
    for layout in Layout.pair(sharpness, is_short):
        edges, mesh = layout.edges(even_panels), _longest.get(layout)
        if mesh is None or mesh.edges.size < edges.size:
            mesh = _longest[layout] = Mesh.of(layout, edges)
        meshes.append(mesh.shortened(edges.size - 1))
    return Meshes(meshes)
