"""A curve's logarithm as a Chebyshev series on each panel of log-time."""

import functools

import attrs
import numpy as np

from standby.extend import Array
from standby_plugins.rectangle.grid import Times
from standby_plugins.rectangle.logs import ZERO, Indices

# How far a table goes on as a power of time beyond its ends: farther than any float.
REACH = 4000.0


@functools.cache
def chebyshev(count: int) -> tuple[Array, Array]:
    """Points from -1 to 1, and the matrix that turns a row of values at them into coefficients.

    The points include both ends, so no step of a monotone curve can hide between panels.
    """
    angles = np.pi * np.arange(count)[::-1] / (count - 1)
    halved = np.r_[0.5, np.ones(count - 2), 0.5]
    return np.cos(angles), np.cos(np.outer(angles, np.arange(count))) * np.outer(halved, halved) * 2 / (count - 1)


def nodes_of(lows: Array, highs: Array, count: int) -> Array:
    """A row of points for each panel."""
    return np.asarray(lows[:, None] + (highs - lows)[:, None] * (1 + chebyshev(count)[0]) / 2)


def coefficients(values: Array) -> Array:
    # Taking out one value first keeps a large constant from leaking into the higher terms.
    found = (values - values[..., :1]) @ chebyshev(values.shape[-1])[1]
    found[..., 0] += values[..., 0]
    return np.asarray(found)


@attrs.frozen(eq=False)
class Table:
    # The first and the last panel are the straight continuations.
    edges: Array
    series: Array
    # The values that it was made from, with a row for each inner panel.
    values: Array
    # Where an integral of it should be cut, to find its steep parts.
    landmarks: Array | None = None

    @classmethod
    def of(cls, edges: Array, values: Array, lean_high: bool, landmarks: Array | None = None) -> "Table":
        """A panel that no series fits is held at its highest or its lowest value, so that two runs differ there."""
        series = np.zeros((len(values) + 2, values.shape[1]))
        inner = series[1:-1] = coefficients(values)
        fits = np.abs(inner[:, -2]) + np.abs(inner[:, -1]) < 0.01
        if not fits.all():
            rough = np.flatnonzero(~fits)
            series[rough + 1] = 0.0
            series[rough + 1, 0] = values[rough].max(axis=1) if lean_high else values[rough].min(axis=1)
        for panel, outward in ((0, -1), (-1, 1)):
            if not fits[panel]:
                series[panel, 0] = series[panel - outward, 0] if lean_high and outward > 0 else ZERO
                continue
            end, other = values[panel, panel], values[panel, -1 - panel]
            drop = min(end - other, 0.0) / abs(edges[panel] - edges[panel - outward]) * REACH / 2
            series[panel, :2] = end + drop, outward * drop
        return cls(np.concatenate([[edges[0] - REACH], edges, [edges[-1] + REACH]]), series, values, landmarks)

    @functools.cached_property
    def nodes(self) -> Array:
        """The log-times of `values`, with each panel's ends moved just inside it."""
        lows, highs = self.edges[1:-2], self.edges[2:-1]
        x = nodes_of(lows, highs, self.values.shape[1])
        x[:, 0], x[:, -1] = np.nextafter(lows, np.inf), highs
        return x

    def __call__(self, times: Times) -> Array:
        if self not in times.known:
            times.known[self] = times.read(self)
        return times.known[self]

    def at(self, x: Array) -> Array:
        return evaluate(self.series, *locate(self.edges, x))


def locate(edges: Array, x: Array) -> tuple[Indices, Array]:
    """Each point's panel, and its place from -1 to 1 in it."""
    panels = np.searchsorted(edges[1:-1], x)
    lows = edges[panels]
    return panels, np.maximum(2 * (x - lows) / (edges[panels + 1] - lows) - 1, -1.0)


def evaluate(series: Array, panels: Indices, places: Array) -> Array:
    """Clenshaw's recurrence."""
    terms = np.ascontiguousarray(series.T)
    twice, last, before = 2 * places, terms[-1].take(panels), np.zeros_like(places)
    for row in terms[-2:0:-1]:
        np.subtract(row.take(panels), before, out=before)
        before += twice * last
        last, before = before, last
    return np.asarray(terms[0].take(panels) + (places * last - before))
