"""The age that a wait stands for under partial aging."""

import numpy as np

from standby import Distribution
from standby.extend import Array
from standby_plugins.age_grid.panels import HUGE, TINY, Mask, basis, bisected, gauss, log_survival

_DEGREE = 13
_POINTS = gauss(_DEGREE + 1)[0]
_TO_COEFFICIENTS = np.linalg.inv(basis(_POINTS, _DEGREE))
# In the logarithm of the cumulative hazard. Outside them the age is none, or past all chance of being reached.
_EDGES = np.array([-680.0, -340.0, -170.0, -80.0, -40.0, -20.0, -10.0, -6.0, -3.0, -1.0, 1.0, 3.0, 5.0, 7.0])


class EquivalentAge:
    """Most laws invert by a slow search, so the inverse is fitted once, wherever it is smooth."""

    def __init__(self, life: Distribution, waiting: Distribution) -> None:
        self._life, self._waiting = life, waiting
        self._fits: dict[float, Array] = {}
        self._edges = bisected(_EDGES, self._fit, rounds=12, most=200)
        if missing := [start not in self._fits for start in self._edges[:-1]]:
            self._fit(self._edges[:-1][missing], self._edges[1:][missing])
        unknown = np.full(_DEGREE + 1, np.nan)
        self._coefficients = np.array([self._fits.get(start, unknown) for start in self._edges[:-1]])

    def _invert(self, logs: Array) -> Array:
        return np.asarray(np.clip(self._life.ilogsf(-np.exp(logs)), TINY, HUGE))

    def _fit(self, starts: Array, ends: Array) -> Mask:
        """Keep the fits that are good, and tell which are not."""
        logs = np.log(self._invert(starts[:, None] + (ends - starts)[:, None] * _POINTS))
        coefficients = logs @ _TO_COEFFICIENTS.T
        # A wait that is so safe, or so rarely survived, has next to no weight.
        allowed = np.where(ends <= -80, np.inf, 1e-11)
        rough: Mask = np.abs(coefficients[:, -2:]).sum(axis=1) > allowed
        self._fits.update(zip(starts[~rough].tolist(), coefficients[~rough], strict=True))
        return rough

    def __call__(self, waits: Array) -> Array:
        hazards = -log_survival(self._waiting, waits.ravel())
        logs = np.clip(np.log(np.maximum(hazards, TINY)), _EDGES[0], _EDGES[-1])
        panel = np.clip(np.searchsorted(self._edges, logs) - 1, 0, self._edges.size - 2)
        terms = basis((logs - self._edges[panel]) / np.diff(self._edges)[panel], _DEGREE)
        ages = np.exp(np.minimum(np.einsum("td,td->t", self._coefficients[panel], terms), np.log(HUGE)))
        if (rough := np.isnan(ages)).any():
            ages[rough] = self._invert(logs[rough])
        return np.where(hazards > 0, ages, 0.0).reshape(waits.shape)
