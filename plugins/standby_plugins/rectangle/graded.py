"""The fast grid: graded rectangle sums on fixed meshes, which are worked through together."""

import functools
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from standby import Distribution
from standby.extend import Array
from standby_plugins.rectangle.grid import Curve, Grid, Kernel, Pairs, Times
from standby_plugins.rectangle.laws import closed_forms, law_logs
from standby_plugins.rectangle.logs import log_sum_runs
from standby_plugins.rectangle.mesh import Meshes
from standby_plugins.rectangle.table import Table

# How many curves stay read at the times since, for like units, and how many readings serve both kinds of time.
_KEPT_RUNS, _KEPT_READINGS = 8, 4


class _Points(Times):
    """The starts of the sums, or the times since."""

    def __init__(self, x: Array, scale: float, reader: Callable[["_Sampled"], Array]) -> None:
        super().__init__(x, scale)
        self.reader = reader


class _Sampled:
    """A curve by its values at the meshes' nodes. A formula in log-time, if it has one, is quicker to read."""

    def __init__(self, meshes: Meshes, values: Array, formula: Callable[[Array], Array] | None = None) -> None:
        self._meshes, self._values, self._formula = meshes, values, formula

    @functools.cached_property
    def tables(self) -> list[Table]:
        return self._meshes.tables(self._values)

    def scaled(self, constant: float) -> "_Sampled":
        formula = self._formula
        return _Sampled(self._meshes, self._values + constant, (lambda x: formula(x) + constant) if formula else None)

    def __call__(self, times: Times) -> Array:
        if times.x is self._meshes.nodes:
            return self._values
        if self not in times.known:
            assert isinstance(times, _Points)
            times.known[self] = self._formula(times.x) if self._formula else times.reader(self)
        return times.known[self]


class GradedGrid(Grid):
    def __init__(self, scale: float, meshes: Meshes) -> None:
        super().__init__(scale)
        self._meshes, self._nodes = meshes, Times(meshes.nodes, scale)
        self._pairs: Pairs | None = None

    def tables(self, formula: Callable[[Times], list[Array]]) -> Sequence[Curve]:
        return [_Sampled(self._meshes, values) for values in formula(self._nodes)]

    def _law_tables(self, law: Distribution) -> tuple[Curve, Curve, Curve]:
        sample, (lasts, fails, density) = functools.partial(_Sampled, self._meshes), law_logs(law, self._nodes.t)
        lasts_formula, density_formula = closed_forms(law, self.scale)
        return sample(lasts, lasts_formula), sample(fails), sample(density, density_formula)

    def _scaled(self, curve: Curve, constant: float) -> Curve | None:
        return curve.scaled(constant) if constant and isinstance(curve, _Sampled) else super()._scaled(curve, constant)

    def kept(self, curve: Curve) -> list[Table]:
        return curve.tables if isinstance(curve, _Sampled) else self._meshes.tables(curve(self._nodes))

    def integrals(self, kernel: Kernel, coupled: bool = False) -> Sequence[Curve]:
        return self._summed(logs + self._meshes.weights for logs in kernel(self._current_pairs()))

    def _summed(self, rows: Iterable[Array]) -> list[Curve]:
        meshes, pairs = self._meshes, self._current_pairs()
        sums = [log_sum_runs(logs, meshes.starts, meshes.lengths) for logs in rows]
        # The starts differ from one integral to the next, but like units have the same runs.
        pairs.start.known.clear()
        if len(pairs.since.known) > _KEPT_RUNS:
            pairs.since.known.clear()
        return [_Sampled(meshes, values) for values in sums]

    def _current_pairs(self) -> Pairs:
        self._pairs = self._pairs or self._new_pairs()
        return self._pairs

    def convolve(self, entry: Curve, chance: Curve, densities: Sequence[Curve] = ()) -> Sequence[Curve]:
        """As in the base class, with fewer passes over the points, which are most of the work."""
        meshes, pairs = self._meshes, self._current_pairs()
        starts = entry(pairs.start) + meshes.weights
        logs = np.empty((1 + len(densities), starts.size))
        for row, curve in zip(logs, (chance, *densities), strict=True):
            np.add(starts, curve(pairs.since), out=row)
        logs[0] += meshes.share
        return self._summed(logs)

    def release(self) -> None:
        self._pairs = None

    def _new_pairs(self) -> Pairs:
        meshes, nodes = self._meshes, self._nodes
        read = functools.lru_cache(_KEPT_READINGS)(lambda curve: meshes.read(curve.tables))
        return Pairs(
            _Points(meshes.start, self.scale, lambda curve: read(curve).take(meshes.start_order)),
            _Points(meshes.since, self.scale, lambda curve: read(curve).take(meshes.since_order)),
            meshes.share,
            lambda curve: np.repeat(curve(nodes), meshes.lengths),
        )
