"""Adaptive integration of vectorised functions that carry errors of their own.

SciPy's integrators neither carry such errors nor stop at the noise that they cause.
"""

import math
from collections.abc import Callable

import numpy as np

from standby.base.arrays import EPSILON, HUGE, TINY, Array
from standby.base.errors import Impossible
from standby.numerics.chebyshev import chebyshev, panel_weights

# Takes times; returns values and their errors, each with one row per integrand or as one flat row.
# An error that is NaN is unknown: the work goes on as if it were zero, and the result's error is NaN.
Integrand = Callable[[Array], tuple[Array, Array]]

NO_BREAKS: Array = np.zeros(0)
RTOL = 1e-12
_MOST_PANELS = 3000
_RUNG = 4.0
_NEGLIGIBLE = 1e-9

_DEGREE = 24
_POINTS, _TO_SERIES = chebyshev(_DEGREE + 1)
_WEIGHTS = panel_weights(_DEGREE + 1)


def integrate(function: Integrand, edges: Array) -> tuple[Array, Array]:
    """Each row's integral from the first edge to the last, and its error."""
    values, own, carried = _fitted(function, edges, RTOL)[1].sum(axis=2)
    return values, own + carried + 16 * EPSILON * np.abs(values)


def running_integrals(function: Integrand, edges: Array, until: Array, rtol: float = RTOL) -> tuple[Array, Array]:
    """Each row's integral from the first edge to each of `until`, which are edges too, and its error."""
    ends, panels = _fitted(function, edges, rtol)
    order = np.argsort(ends)
    sums = np.concatenate([np.zeros((*panels.shape[:2], 1)), panels[:, :, order].cumsum(axis=2)], axis=2)
    values, own, carried = sums[:, :, np.searchsorted(ends[order], until, side="right")]
    return values, own + carried + (16 + math.sqrt(ends.size)) * EPSILON * np.abs(values)


def _fitted(function: Integrand, edges: Array, rtol: float) -> tuple[Array, Array]:
    """The ends of panels that are narrow enough, and what `_panels` gives for them."""
    starts, ends = edges[:-1], edges[1:]
    panels = _panels(function, starts, ends)
    roughness = np.full(panels.shape[1], np.inf)
    while starts.size < _MOST_PANELS + edges.size:
        values, own, carried = panels
        allowed = np.maximum(rtol * np.abs(values).sum(axis=1), 0.2 * np.nansum(carried, axis=1)) + TINY
        unfinished = own.sum(axis=1) > allowed
        split = (own[unfinished] > allowed[unfinished, None] / starts.size).any(axis=0)
        split &= ends - starts > 40 * EPSILON * ends
        # Noise that the integrand does not own up to stays as large however many panels there are.
        is_noise = split.sum() > 200 and (own.sum(axis=1) > 0.9 * roughness)[unfinished].all()
        if is_noise or not split.any():
            break
        roughness = own.sum(axis=1)
        middles = (starts[split] + ends[split]) / 2
        new_starts, new_ends = np.r_[starts[split], middles], np.r_[middles, ends[split]]
        panels = np.concatenate([panels[:, :, ~split], _panels(function, new_starts, new_ends)], axis=2)
        starts, ends = np.r_[starts[~split], new_starts], np.r_[ends[~split], new_ends]
    return ends, panels


def _panels(function: Integrand, starts: Array, ends: Array) -> Array:
    """The integral, its own error and the integrand's, by row and panel."""
    widths = ends - starts
    times = starts[:, None] + widths[:, None] * (1 + _POINTS) / 2
    values, errors = (part.reshape(-1, *times.shape) for part in function(times.ravel()))
    carried = errors @ _WEIGHTS
    own = np.abs(values @ _TO_SERIES[:, -4:]).sum(axis=2) / 2
    # Roughness that the integrand's own error explains does not shrink with the panel.
    return np.asarray(np.array([values @ _WEIGHTS, np.maximum(own - _known(carried), 0.0), carried]) * widths)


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
        tail = _beyond(log_shares) if values[-1] > 0 and times.size > 1 else 0.0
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


def _beyond(log_shares: Array) -> float:
    """What the rungs past the last would add, if they kept falling as the last two do."""
    log_ratio = log_shares[-1] - log_shares[-2]
    if log_ratio > -1e-9:
        return math.inf
    return float(_RUNG * np.exp(log_shares[-1] + log_ratio) / -np.expm1(log_ratio))
