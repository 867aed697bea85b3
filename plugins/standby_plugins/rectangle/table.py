"""A curve's logarithm as a Chebyshev series on each panel of log-time."""

import functools

import numpy as np

from standby.extend import Array, chebyshev
from standby_plugins.rectangle.grid import Times
from standby_plugins.rectangle.logs import ZERO, Indices

# How far a table goes on as a power of time beyond its ends: farther than any float.
REACH = 4000.0


def nodes_of(lows: Array, highs: Array, count: int) -> Array:
    """A row of points for each panel."""
    return np.asarray(lows[:, None] + (highs - lows)[:, None] * (1 + chebyshev(count)[0]) / 2)


def coefficients(values: Array) -> Array:
    # Taking out one value first keeps a large constant from leaking into the higher terms.
    found = (values - values[..., :1]) @ chebyshev(values.shape[-1])[1]
    found[..., 0] += values[..., 0]
    return np.asarray(found)


class Table:
    """Beyond its panels it goes on straight, which is as a power of time."""

    def __init__(self, inner_edges: Array, values: Array, lean_high: bool, landmarks: Array | None = None) -> None:
        # The values have a row for each inner panel. An integral of the table is best cut at the landmarks.
        self.inner_edges, self.values, self.landmarks = inner_edges, values, landmarks
        self._lean_high = lean_high

    @functools.cached_property
    def edges(self) -> Array:
        return np.concatenate([self.inner_edges[:1] - REACH, self.inner_edges, self.inner_edges[-1:] + REACH])

    @functools.cached_property
    def series(self) -> Array:
        """A panel that no series fits is held at its highest or its lowest value, so that two runs differ there."""
        edges, values = self.inner_edges, self.values
        series = np.zeros((len(values) + 2, values.shape[1]))
        inner = series[1:-1] = coefficients(values)
        fits = np.abs(inner[:, -2]) + np.abs(inner[:, -1]) < 0.01
        if not fits.all():
            rough = np.flatnonzero(~fits)
            series[rough + 1] = 0.0
            series[rough + 1, 0] = values[rough].max(axis=1) if self._lean_high else values[rough].min(axis=1)
        for panel, outward in ((0, -1), (-1, 1)):
            end, other = float(values[panel, panel]), float(values[panel, -1 - panel])
            if fits[panel]:
                drop = min(end - other, 0.0) / abs(float(edges[panel] - edges[panel - outward])) * REACH / 2
                series[panel, 0], series[panel, 1] = end + drop, outward * drop
            else:
                series[panel, 0] = ZERO
        return series

    @functools.cached_property
    def nodes(self) -> Array:
        """The log-times of `values`, with each panel's ends moved just inside it."""
        lows, highs = self.inner_edges[:-1], self.inner_edges[1:]
        x = nodes_of(lows, highs, self.values.shape[1])
        x[:, 0], x[:, -1] = np.nextafter(lows, np.inf), highs
        return x

    def __call__(self, times: Times) -> Array:
        if self not in times.known:
            times.known[self] = self.at(times.x)
        return times.known[self]

    def at(self, x: Array) -> Array:
        return evaluate(self.series, *locate(self.edges, x))


def locate(edges: Array, x: Array) -> tuple[Indices, Array]:
    """Each point's panel, and its place from -1 to 1 in it."""
    panels = np.searchsorted(edges[1:-1], x)
    return panels, place(x, edges.take(panels), edges.take(panels + 1))


def place(x: Array, lows: Array, highs: Array) -> Array:
    return np.asarray(np.maximum(2 * (x - lows) / (highs - lows) - 1, -1.0))


def evaluate(series: Array, panels: Indices, places: Array) -> Array:
    """Clenshaw's recurrence."""
    terms = series.T.take(panels, axis=1)
    twice, last, before = 2 * places, terms[-1], np.zeros_like(places)
    for term in terms[-2:0:-1]:
        term -= before
        term += np.multiply(twice, last, out=before)
        last, before = term, last
    return np.asarray(terms[0] + (places * last - before))
