"""What one march found, as polynomials in time, and its error by comparison with a coarser march."""

import attrs
import numpy as np
from numpy.polynomial import chebyshev

from standby.extend import Array
from standby.extend.numerics import EPSILON, HUGE, TINY, Indices, clenshaw
from standby_plugins.age_grid.pair import CAUSES
from standby_plugins.age_grid.panels import Panel

# A march that gets this far has reached the end of the floats, and holds for all later times.
LAST_TIME = 0.999 * HUGE
_PROBES = np.linspace(0.0, 1.0, 17)


@attrs.frozen(eq=False)
class Trace:
    """The rows of the march, then the reliability, then the unreliability."""

    edges: Array
    widths: Array
    # By panel, row and degree.
    coefficients: Array
    # The integral of each row over the logarithm of time. For a flow it is a chance.
    totals: Array
    states: int
    # False if the march stopped with the system still alive.
    finished: bool
    work: float

    @classmethod
    def of(cls, panels: list[Panel], blocks: Array, states: int, finished: bool, work: float) -> "Trace":
        widths = np.array([panel.width for panel in panels])
        rows = blocks @ panels[0].rule.to_coefficients.T
        integrals = chebyshev.chebint(rows, lbnd=-1, scl=0.5, axis=2) * widths[:, None, None]
        failed = integrals[:, states : states + len(CAUSES)].sum(axis=1)
        failed[1:, 0] += np.cumsum(failed.sum(axis=1))[:-1]
        rows = np.pad(rows, [(0, 0), (0, 0), (0, 1)])
        coefficients = np.concatenate([rows, rows[:, :states].sum(axis=1, keepdims=True), failed[:, None]], axis=1)
        edges = np.array([*(panel.start for panel in panels), panels[-1].times[-1]])
        return cls(edges, widths, coefficients, integrals.sum(axis=(0, 2)), states, finished, work)

    def panel_of(self, times: Array) -> Indices:
        return np.clip(np.searchsorted(self.edges, times) - 1, 0, self.widths.size - 1)

    def at(self, times: Array, rows: slice) -> Array:
        """By row and time. Outside the march, the values at its nearer end."""
        times = np.clip(times, self.edges[0], self.edges[-1])
        panel = self.panel_of(times)
        return clenshaw(
            self.coefficients[:, rows], panel, 2 * np.log(times / self.edges[panel]) / self.widths[panel] - 1
        )


class Band:
    """The finer of two traces, with their distance as its error.

    Two curves cross, so the distance at one time says little. Each panel takes the largest in and around it.
    """

    def __init__(self, fine: Trace, coarse: Trace, shared_error: float) -> None:
        """`shared_error` is a relative error that both traces have, and so their distance does not show."""
        self.fine = fine
        self.start, self.end = max(fine.edges[0], coarse.edges[0]), min(fine.edges[-1], coarse.edges[-1])
        self.finished = fine.finished and coarse.finished
        times = fine.edges[:-1, None] * np.exp(fine.widths[:, None] * _PROBES)
        times = np.clip(times, self.start, self.end).ravel()
        values, others = (
            trace.at(times, slice(None)).reshape(-1, fine.widths.size, _PROBES.size) for trace in (fine, coarse)
        )
        sizes = np.abs(values)
        calls = sizes[fine.states + len(CAUSES)] / (sizes[-2] + TINY)
        cycles = np.cumsum(np.minimum(calls, 1 / EPSILON).mean(axis=1) * fine.widths)
        rounding = shared_error + 20 * EPSILON * (cycles + np.arange(cycles.size))
        own = np.abs(fine.coefficients[:, :, -3:]).transpose(1, 0, 2) @ [0.01, 0.1, 0.1]
        gaps = np.abs(values - others) + own[:, :, None] + rounding[:, None] * sizes.max(axis=2, keepdims=True)
        with np.errstate(over="ignore"):
            self._relative = _with_neighbours(np.minimum(gaps / (sizes + TINY), 1 / TINY).max(axis=2))
        self._absolute = _with_neighbours(gaps.max(axis=2))
        self.total_errors = gaps.mean(axis=2) @ fine.widths
        bulk = (values[-2:] > 1e-3).all(axis=(0, 2))
        # The relative error where the curve is far from both of its ends.
        self.bulk_error = float(self._relative[-2:, bulk].max(initial=0.0))

    def at(self, times: Array, rows: slice) -> tuple[Array, Array]:
        """Values and errors, by row and time. Outside the band, those at its nearer end."""
        times = np.clip(times, self.start, self.end)
        values, panel = self.fine.at(times, rows), self.fine.panel_of(times)
        relative, absolute = self._relative[rows][:, panel], self._absolute[rows][:, panel]
        errors = np.where(relative < 0.1, np.minimum(np.minimum(relative, 0.1) * np.abs(values), absolute), absolute)
        return np.maximum(values, 0.0), errors


def _with_neighbours(errors: Array) -> Array:
    padded = np.pad(errors, [(0, 0), (1, 1)])
    return np.asarray(np.maximum(errors, np.maximum(padded[:, :-2], padded[:, 2:]) / 4))
