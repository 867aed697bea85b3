"""Adaptive integration of vectorised functions that carry errors of their own.

SciPy's integrators neither carry such errors nor stop at the noise that they cause.
"""

import math
from collections.abc import Callable

import numpy as np

from standby.base.arrays import EPSILON, HUGE, TINY, Array, Indices, Mask
from standby.base.errors import Impossible
from standby.numerics.chebyshev import chebyshev, panel_points, panel_weights

# Takes times; returns values and their errors, each with one row per integrand or as one flat row.
# An error that is NaN is unknown: the work goes on as if it were zero, and the result's error is NaN.
Integrand = Callable[[Array], tuple[Array, Array]]

# Takes points with a row for each panel, and the number of the integral that each panel is part of.
Integrands = Callable[[Array, Indices], Array]

NO_BREAKS: Array = np.zeros(0)
RTOL = 1e-12
# The panels that halving may add: to one integral, and to each of many. A jump takes about forty.
_MOST_PANELS, _MOST_PANELS_EACH = 3000, 500
# A panel this narrow, relative to its end, has no points left between the floats.
_NARROWEST = 40 * EPSILON
# A round that halves more panels than this, and leaves this share of the error, is only following noise.
_MANY_PANELS, _STALLED = 200, 0.9
# No work is spent on an error below this share of that which the integrand brings.
_BESIDE_CARRIED = 0.2
# The ratio between the times of a ladder.
_RUNG = 4.0
# A curve that is zero within this error has the integral zero, and not an unknown one.
_NEGLIGIBLE = 1e-9
# Shares whose logs differ by less than this from rung to rung are level, and their integral is infinite.
_LEVEL = 1e-9

_COUNT = 25
_WEIGHTS = panel_weights(_COUNT)
# The last terms of a panel's series are its error. Four are taken, since any one may vanish by chance.
_TO_LAST_TERMS = chebyshev(_COUNT)[1][:, -4:]


def integrate(function: Integrand, edges: Array) -> tuple[Array, Array]:
    """Each row's integral from the first edge to the last, and its error."""
    values, own, carried = _of_rows(function, edges, RTOL)[1].sum(axis=2)
    return values, own + carried + 16 * EPSILON * np.abs(values)


def running_integrals(function: Integrand, edges: Array, until: Array, rtol: float = RTOL) -> tuple[Array, Array]:
    """Each row's integral from the first edge to each of `until`, which are edges too, and its error."""
    ends, panels = _of_rows(function, edges, rtol)
    order = np.argsort(ends)
    sums = np.concatenate([np.zeros((*panels.shape[:2], 1)), panels[:, :, order].cumsum(axis=2)], axis=2)
    values, own, carried = sums[:, :, np.searchsorted(ends[order], until, side="right")]
    return values, own + carried + (16 + math.sqrt(ends.size)) * EPSILON * np.abs(values)


def integrate_each(function: Integrands, edges: Array, rtol: Array, added: Array) -> tuple[Array, Array]:
    """An integral of a positive function for each row of sorted `edges`, and its error.

    `rtol` is relative to the integral plus `added`, the rest of the sum that it goes into.
    """
    count, (first_owners, columns) = len(edges), np.nonzero(np.diff(edges, axis=1) > 0)

    def to_split(panels: Array, owners: Indices) -> Mask:
        (values,), (errors,), _ = panels
        allowed = rtol * (np.bincount(owners, values, count) + added) + 1e-5 * TINY
        sizes = np.bincount(owners, minlength=count)
        unfinished = (np.bincount(owners, errors, count) > allowed) & (sizes < _MOST_PANELS_EACH + edges.shape[1])
        return np.asarray(unfinished[owners] & (errors * sizes[owners] > allowed[owners]))

    def exact(points: Array, owners: Indices) -> tuple[Array, Array]:
        return function(points, owners), np.zeros(points.shape)

    first = edges[first_owners, columns], edges[first_owners, columns + 1], first_owners
    _, owners, ((values,), (errors,), _) = _refined(exact, *first, to_split)
    return np.bincount(owners, values, count).astype(float), np.bincount(owners, 2 * errors, count).astype(float)


def _of_rows(function: Integrand, edges: Array, rtol: float) -> tuple[Array, Array]:
    """The ends of panels that are narrow enough for every row, and what `_panels` gives for them."""
    roughness = np.array(np.inf)

    def to_split(panels: Array, owners: Indices) -> Mask:
        nonlocal roughness
        values, own, carried = panels
        allowed = np.maximum(rtol * np.abs(values).sum(axis=1), _BESIDE_CARRIED * np.nansum(carried, axis=1)) + TINY
        before, roughness = roughness, own.sum(axis=1)
        unfinished = roughness > allowed
        split: Mask = (own[unfinished] > allowed[unfinished, None] / owners.size).any(axis=0)
        # Noise that the integrand does not own up to stays as large however many panels there are.
        is_noise = split.sum() > _MANY_PANELS and (roughness > _STALLED * before)[unfinished].all()
        return split & (not is_noise and owners.size < _MOST_PANELS + edges.size)

    owners = np.zeros(edges.size - 1, dtype=int)
    ends, _, panels = _refined(lambda points, _: function(points.ravel()), edges[:-1], edges[1:], owners, to_split)
    return ends, panels


_OnPanels = Callable[[Array, Indices], tuple[Array, Array]]


def _refined(
    function: _OnPanels, starts: Array, ends: Array, owners: Indices, to_split: Callable[[Array, Indices], Mask]
) -> tuple[Array, Indices, Array]:
    """Halve panels until `to_split` picks none. Gives their ends, their owners, and what `_panels` does."""
    panels = _panels(function, starts, ends, owners)
    while (split := to_split(panels, owners) & (ends - starts > _NARROWEST * np.abs(ends))).any():
        middles = (starts[split] + ends[split]) / 2
        halves = np.concatenate([starts[split], middles]), np.concatenate([middles, ends[split]])
        whose = np.tile(owners[split], 2)
        panels = np.concatenate([panels[:, :, ~split], _panels(function, *halves, whose)], axis=2)
        starts, ends = np.concatenate([starts[~split], halves[0]]), np.concatenate([ends[~split], halves[1]])
        owners = np.concatenate([owners[~split], whose])
    return ends, owners, panels


def _panels(function: _OnPanels, starts: Array, ends: Array, owners: Indices) -> Array:
    """The integral, its own error and the integrand's, by row and panel."""
    points = panel_points(starts, ends, _COUNT)
    values, errors = (part.reshape(-1, *points.shape) for part in function(points, owners))
    carried = errors @ _WEIGHTS
    own = np.abs(values @ _TO_LAST_TERMS).sum(axis=2) / 2
    # Roughness that the integrand's own error explains does not shrink with the panel.
    return np.asarray(np.array([values @ _WEIGHTS, np.maximum(own - _known(carried), 0.0), carried]) * (ends - starts))


def _known(errors: Array) -> Array:
    return np.where(np.isnan(errors), 0.0, errors)


def ladder(curve: Integrand, scale: float, quick: bool = False) -> tuple[Array, Array, Array]:
    """Times in geometric steps, with a falling curve's values and errors at them.

    They run from where the curve has hardly begun to fall to where it is lost in its error, or to HUGE. A `quick`
    curve is asked for many at once.
    """
    powers = np.arange(-7.0, 10.0) if quick and 1e-250 < scale < 1e250 else np.arange(-3.0, 2.0)
    times = scale * _RUNG**powers
    values, errors = curve(np.append(times, 0.0))
    start, start_error = float(values[-1]), float(errors[-1])
    first = int(np.argmax(powers == -3)) if values[np.argmax(powers == -3)] >= 0.999 * start else 0
    times, values, errors = times[first:], values[first:-1], errors[first:-1]
    while values[0] < start * 0.999 - _known(errors[0]) and times[0] > TINY:
        more = times[0] * _RUNG ** np.arange(-4.0, 0.0)
        lower = curve(more)
        times, values, errors = np.r_[more, times], np.r_[lower[0], values], np.r_[lower[1], errors]
    while values[-1] > _known(errors[-1]) + TINY and times[-1] < HUGE:
        # Far times can be costly, so the stride grows only once the tail has proved long.
        room = math.ceil(math.log(HUGE, _RUNG) - math.log(times[-1], _RUNG))
        more = times[-1] * _RUNG ** np.arange(1.0, 1 + max(1, min(room, times.size // 4)))
        upper = curve(more)
        times, values, errors = np.r_[times, more], np.r_[values, upper[0]], np.r_[errors, upper[1]]
    if values[-1] - _known(errors[-1]) > start + _known(np.array(start_error)) + 0.01:
        raise Impossible(f"its reliability rises from {start:.3g} to {values[-1]:.3g}; is that the unreliability?")
    lost = np.flatnonzero(values <= _known(errors) + TINY)
    end = lost[0] + 1 if lost.size else times.size
    return times[:end], values[:end], errors[:end]


def moment(
    curve: Integrand, scale: float, power: int = 1, quick: bool = False, breaks: Array = NO_BREAKS
) -> tuple[float, float]:
    """The integral of power * t**(power - 1) * curve(t) over all time, and its error.

    The curve must be positive and falling. The result is infinite where it falls too slowly, and unknown where
    all of it is lost in its error. `breaks` are times at which it is known not to be smooth.
    """
    times, values, errors = ladder(curve, scale, quick)
    seen = values > _known(errors) + TINY
    if not seen.any():
        if errors[-1] > _NEGLIGIBLE:
            return math.nan, math.inf
        return 0.0, float(times[-1] ** power * errors[-1])
    with np.errstate(all="ignore"):
        log_shares = power * np.log(times) + np.log(np.maximum(values, 0.0))
        tail = power * _beyond(log_shares, values[-1], float(_known(errors[-1])), times[-1] ** power)
    # A curve that was lost in its error may yet fall faster. One followed to the floats' end does not.
    if math.isinf(tail) and (seen[-1] or values[-1] <= 2 * TINY):
        return math.inf, 0.0
    last = min(int(np.flatnonzero(log_shares > log_shares.max() - 42)[-1]) + 1, times.size - 1)

    def weighted(t: Array) -> tuple[Array, Array]:
        value, error = curve(t)
        weight = power * t ** (power - 1)
        return weight * value, weight * error

    # Where the curve is steep the panels would be halved anyway, in a second round.
    halves = 2 * times[:last][values[1 : last + 1] < 0.05 * values[0]] if quick else []
    total, error = integrate(weighted, with_breaks(np.concatenate([[0.0], times[: last + 1], halves]), breaks))
    return float(total[0]), float(error[0]) + tail


def with_breaks(edges: Array, breaks: Array) -> Array:
    """The edges in order, with a sliver of a panel around each break, so that a jump is in no wide one."""
    inside = breaks[(breaks > 0) & (breaks < edges.max())]
    return np.unique(np.concatenate([edges, inside * (1 - 16 * EPSILON), inside * (1 + 16 * EPSILON)]))


def _beyond(log_shares: Array, value: float, error: float, weight: float) -> float:
    """Twice the integral in log-time past the last rung, if the shares keep falling as the last two do."""
    if log_shares.size < 2 or not value + error > 0:
        return 0.0
    # A curve that has fallen to zero, within its error, is taken to go on falling by a rung's ratio at least.
    log_ratio = log_shares[-1] - log_shares[-2] if value > 0 else -math.log(_RUNG)
    if log_ratio > -_LEVEL:
        return math.inf
    share = np.exp(log_shares[-1]) * (1 + error / value) if value > 0 else weight * error
    return float(2 * share * math.log(_RUNG) / -log_ratio)
