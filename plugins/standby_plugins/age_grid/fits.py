"""Quick stand-ins for the slow functions of a law, which the grid needs at thousands of points in every step."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from standby import Distribution
from standby.extend import Array
from standby_plugins.age_grid.pair import is_never
from standby_plugins.age_grid.panels import HUGE, TINY, Mask, basis, bisected, gauss, law_edges, log_survival

Function = Callable[[Array], Array]

_DEGREE = 13
_POINTS = gauss(_DEGREE + 1)[0]
_TO_COEFFICIENTS = np.linalg.inv(basis(_POINTS, _DEGREE))
_TOLERANCE = 1e-11
# Logarithms of cumulative hazards. Below them a wait adds no age to speak of, and above them no backup survives it.
_HAZARD_EDGES = np.array([-680.0, -340.0, -170.0, -80.0, -40.0, -20.0, -10.0, -6.0, -3.0, -1.0, 1.0, 3.0, 5.0, 7.0])


class Fit:
    """A positive function, as polynomials in the logarithms. Where none fits, the function itself is called."""

    def __init__(self, function: Function, log_edges: Array) -> None:
        self._function = function
        self._fits: dict[float, Array] = {}
        self._edges = bisected(log_edges, self._is_rough, rounds=30, most=log_edges.size + 200)
        unknown = np.full(_DEGREE + 1, np.nan)
        self._coefficients = np.array([self._fits.get(start, unknown) for start in self._edges[:-1]])

    def _is_rough(self, starts: Array, ends: Array) -> Mask:
        values = self._function(np.exp(starts[:, None] + (ends - starts)[:, None] * _POINTS))
        coefficients = np.log(np.clip(values, TINY, HUGE)) @ _TO_COEFFICIENTS.T
        # Where the function is steep, the rounding of its argument shows.
        allowed = _TOLERANCE + 1e-14 * np.abs(coefficients[:, 1]) / (ends - starts)
        rough: Mask = ~(np.abs(coefficients[:, -2:]).sum(axis=1) <= allowed)
        self._fits.update(zip(starts[~rough].tolist(), coefficients[~rough], strict=True))
        return rough

    def __call__(self, arguments: Array) -> Array:
        logs = np.log(arguments.ravel())
        panel = np.clip(np.searchsorted(self._edges, logs) - 1, 0, self._edges.size - 2)
        positions = (logs - self._edges[panel]) / np.diff(self._edges)[panel]
        terms = basis(np.clip(positions, 0.0, 1.0), _DEGREE)
        values: Array = np.exp(np.einsum("td,td->t", self._coefficients[panel], terms))
        if (unfitted := np.isnan(values) | (np.abs(positions - 0.5) > 0.5 + 1e-12)).any():
            values[unfitted] = self._function(arguments.ravel()[unfitted])
        return values.reshape(arguments.shape)


def equivalent_age(life: Distribution, waiting: Distribution) -> Function:
    """The age at which `life` has the reliability that `waiting` has after a wait. Most laws invert by a search."""
    inverse = Fit(lambda hazards: np.minimum(life.ilogsf(-hazards), HUGE), _HAZARD_EDGES)

    def age(waits: Array) -> Array:
        hazards = -log_survival(waiting, waits)
        return np.where(hazards > 0, inverse(np.clip(hazards, *np.exp(_HAZARD_EDGES[[0, -1]]))), 0.0)

    return age


class _Quick(Distribution):
    def __init__(self, law: Distribution) -> None:
        self._law = law

    def __repr__(self) -> str:
        return repr(self._law)

    def logsf(self, t: Any) -> Any:
        return self._law.logsf(t)

    @functools.cached_property
    def _hazard(self) -> Fit:
        return Fit(self._law.hazard, np.log(law_edges([self._law], 1e-120, 1e-6)))

    def hazard(self, t: Any) -> Any:
        return self._hazard(np.asarray(t))


def quickened(law: Distribution) -> Distribution:
    """The same law, for arrays of positive times. One with only `logsf` takes dozens of differences for a hazard."""
    return _Quick(law) if type(law).hazard is Distribution.hazard and not is_never(law) else law
