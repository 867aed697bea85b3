"""The robust grid's integrals: sums with positive weights, on panels that are halved where the integrand is steep."""

import functools

import attrs
import numpy as np

from standby import Unsupported
from standby.extend import Array, chebyshev
from standby_plugins.rectangle.grid import Kernel, Pairs, Times
from standby_plugins.rectangle.logs import EPSILON, NEGLIGIBLE, ZERO, Indices, log_sum_runs
from standby_plugins.rectangle.table import nodes_of

_OUTER_CUTS = np.array([4.0, 14.0, 45.0, 200.0, 2000.0])
_MOST_PANELS = 400
_NARROWEST = 2e-14
_MOST_PANELS_IN_ALL = 500_000
_MOST_ROUNDS = 50
_PANELS_AT_ONCE = 600


@functools.cache
def _onward_weights(count: int) -> Array:
    """Column j integrates a row of values from point j to the end of a panel of width 1."""
    points, to_series = chebyshev(count)
    integrals = np.polynomial.chebyshev.chebint(to_series.T, lbnd=1)
    return np.asarray(-np.polynomial.chebyshev.chebval(points, integrals) / 2)


@attrs.define(eq=False)
class Quadrature:
    kernel: Kernel
    scale: float
    # The log-times near which the integrand is steep: in the start, and in the time since.
    start_marks: Array
    since_marks: Array
    points: int
    tolerance: float
    coupled: bool
    _panels_summed: int = 0

    def __call__(self, x: Array) -> Array:
        """The integrals that end at each log-time, with a row for each of the kernel's results."""
        rows, lows, highs = self._first_panels(x)
        found, results = self._sums(x, rows, lows, highs)
        for _ in range(_MOST_ROUNDS):
            (sums, errors, cuts), lengths = found, np.bincount(rows)
            totals = log_sum_runs(sums, np.cumsum(lengths) - lengths, lengths)
            # A large logarithm has fewer digits after the point, and a negligible integral needs none.
            allowed = np.log(self.tolerance + 30 * EPSILON * np.minimum(np.abs(totals), 1e3))
            excess = errors - (allowed + np.maximum(totals, NEGLIGIBLE + 15))[:, rows]
            split = (excess.max(axis=0) > 0) & (lengths < _MOST_PANELS)[rows]
            split &= highs - lows > _NARROWEST * (1 + np.abs(lows) + np.abs(x[rows]))
            if not split.any():
                break
            stale = np.isin(rows, rows[split]) if self.coupled else split
            middles = cuts[excess[:, split].argmax(axis=0), split]
            first = np.flatnonzero(split) + np.arange(middles.size)
            source = np.repeat(np.arange(rows.size), 1 + split)
            rows, lows, highs = rows[source], lows[source], highs[source]
            stale, found = stale[source], found[..., source]
            highs[first] = lows[first + 1] = middles
            found[..., stale] = self._sums(x, rows[stale], lows[stale], highs[stale])[0]
        return totals[:results]

    def _first_panels(self, x: Array) -> tuple[Indices, Array, Array]:
        def place(marks: Array) -> Array:
            gaps = x[:, None] - marks
            return np.where(gaps > 0, -gaps - np.log(-np.expm1(-gaps)), np.nan)

        fixed = np.tile(np.r_[-_OUTER_CUTS, 0.0, _OUTER_CUTS], (x.size, 1))
        cuts = np.sort(np.c_[fixed, place(self.start_marks), -place(self.since_marks)], axis=1)
        rows, columns = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
        return rows, cuts[rows, columns], cuts[rows, columns + 1]

    def _sums(self, x: Array, rows: Indices, lows: Array, highs: Array) -> tuple[Array, int]:
        """Each panel's integrals, their errors, and where to cut it; and how many integrals are the kernel's own.

        The others are its inner integrals, so a batch must hold whole rows.
        """
        self._panels_summed += rows.size
        if self._panels_summed > _MOST_PANELS_IN_ALL:
            raise Unsupported("its sums do not settle, because a law has too many kinks or too much noise")
        cuts = np.unique(np.r_[np.searchsorted(rows, rows[::_PANELS_AT_ONCE]), rows.size])
        batches = [self._batch(x, rows[part], lows[part], highs[part]) for part in map(slice, cuts[:-1], cuts[1:])]
        return np.concatenate([found for found, _ in batches], axis=2), batches[0][1]

    def _batch(self, x: Array, rows: Indices, lows: Array, highs: Array) -> tuple[Array, int]:
        v = nodes_of(lows, highs, self.points).ravel()
        ends, log_widths = np.repeat(x[rows], self.points), np.log(highs - lows)
        softened = np.log1p(np.exp(-np.minimum(np.abs(v), 700.0)))
        share = -np.maximum(v, 0.0) - softened
        inner: list[Array] = []

        def onward(logs: Array) -> Array:
            inner.append(logs)
            return self._onward(logs.reshape(-1, self.points), rows, log_widths).ravel()

        at_ends = Times(x[rows], self.scale)
        start, since = Times(ends + (np.minimum(v, 0.0) - softened), self.scale), Times(ends + share, self.scale)
        results = self.kernel(Pairs(start, since, share, lambda curve: np.repeat(curve(at_ends), self.points), onward))
        peaks, values = _scaled(np.array(results + inner).reshape(-1, rows.size, self.points))
        sums = values @ _onward_weights(self.points)[:, 0]
        errors = np.abs(values @ chebyshev(self.points)[1][:, -3:]).max(axis=2)
        cuts = lows + (highs - lows) * _where_to_cut(values)
        return np.array([peaks + log_widths + np.log(sums), peaks + log_widths + np.log(errors), cuts]), len(results)

    def _onward(self, logs: Array, rows: Indices, log_widths: Array) -> Array:
        peaks, values = _scaled(logs)
        within = (peaks + log_widths)[:, None] + np.log(np.maximum(values @ _onward_weights(self.points), 0.0))
        within[:, -1] = ZERO
        _, firsts, row = np.unique(rows, return_index=True, return_inverse=True)
        column = np.arange(rows.size) - firsts[row]
        wholes = np.full((firsts.size, column.max() + 2), ZERO)
        wholes[row, column] = within[:, 0]
        later = np.logaddexp.accumulate(wholes[:, ::-1], axis=1)[:, ::-1]
        return np.asarray(np.logaddexp(within, later[row, column + 1, None]))


def _scaled(logs: Array) -> tuple[Array, Array]:
    """Each panel's largest logarithm, and its values as shares of that one."""
    peaks = logs.max(axis=-1)
    return peaks, np.exp(np.maximum(logs - np.maximum(peaks, -1e300)[..., None], -200.0))


def _where_to_cut(values: Array) -> Array:
    """In the middle, unless nearly all of the change is one jump. The cut then leaves that in the smaller part."""
    steps = np.abs(np.diff(values))
    jump, count = steps.argmax(axis=-1), values.shape[-1]
    beside = (1 + chebyshev(count)[0][jump + (2 * jump < count - 1)]) / 2
    return np.where(steps.max(axis=-1) > 0.95 * steps.sum(axis=-1), beside, 0.5)
