"""The fast grid: graded rectangle sums on a fixed mesh."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from standby.extend import Array
from standby_plugins.rectangle.grid import Curve, Grid, Kernel, Pairs, Times
from standby_plugins.rectangle.logs import log_sum_runs
from standby_plugins.rectangle.mesh import Mesh
from standby_plugins.rectangle.table import Table


class _Points(Times):
    def __init__(self, x: Array, scale: float, reader: Callable[[Table], Array]) -> None:
        super().__init__(x, scale)
        self._reader = reader

    def read(self, table: Any) -> Array:
        return self._reader(table)


class GradedGrid(Grid):
    def __init__(self, scale: float, mesh: Mesh, coarse: bool) -> None:
        super().__init__(scale)
        self._mesh, self._coarse = mesh, coarse
        self._nodes = _Points(mesh.nodes.ravel(), scale, lambda table: table.values.ravel())
        self._pairs: Pairs | None = None

    def tables(self, formula: Callable[[Times], list[Array]]) -> Sequence[Curve]:
        return [self._table(values) for values in formula(self._nodes)]

    def integrals(self, kernel: Kernel, coupled: bool = False) -> Sequence[Curve]:
        mesh = self._mesh
        pairs = self._pairs = self._pairs or self._new_pairs()
        sums = [log_sum_runs(logs + mesh.weights, mesh.starts, mesh.lengths) for logs in kernel(pairs)]
        # The starts differ from one integral to the next, but like units have the same runs.
        pairs.start.known.clear()
        if len(pairs.since.known) > 8:
            pairs.since.known.clear()
        return [self._table(values) for values in sums]

    def release(self) -> None:
        self._pairs = None
        self._nodes.known.clear()

    def _new_pairs(self) -> Pairs:
        mesh, nodes, read = self._mesh, self._nodes, functools.lru_cache(maxsize=4)(self._mesh.read)
        return Pairs(
            _Points(mesh.start, self.scale, lambda table: read(table).take(mesh.start_order)),
            _Points(mesh.since, self.scale, lambda table: read(table).take(mesh.since_order)),
            mesh.share,
            lambda curve: np.repeat(curve(nodes), mesh.lengths),
        )

    def _table(self, values: Array) -> Table:
        return Table(self._mesh.edges, values.reshape(self._mesh.nodes.shape), self._coarse)
