"""What follows from a lifetime curve, with the curve's errors carried along."""

import math
from collections.abc import Callable

import numpy as np

from standby.base.arrays import EPSILON, HUGE, TINY, Array, Indices, Mask
from standby.base.errors import Unsupported
from standby.numerics.quadrature import NO_BREAKS, Integrand, integrate, ladder, moment, with_breaks
from standby.solving.estimate import Estimate

_POINTS_PER_ROUND = 48


def given_survival(amount: Estimate, lasted: Estimate) -> Estimate:
    """An amount divided by the reliability. Unknown where the reliability is lost in its error."""
    with np.errstate(all="ignore"):
        ratio = amount.value / lasted.value
        error = (amount.error + ratio * lasted.error) / (lasted.value - lasted.error) + EPSILON * ratio
    lost = (lasted.value <= np.nan_to_num(lasted.error) + TINY) | np.isnan(amount.value)
    return Estimate(np.where(lost, np.nan, ratio), np.where(lost, np.inf, np.where(np.isinf(ratio), 0, error)))


def standard_deviation(
    lasted: Integrand, failed: Integrand, scale: float, mean: Estimate, breaks: Array = NO_BREAKS
) -> Estimate:
    """From the two sides of the mean, each a sum of positive terms, so that a narrow life keeps its digits."""
    centre = float(mean.value)
    if math.isinf(centre):
        return Estimate(math.inf, 0.0)
    if not centre > 0:
        return Estimate(centre, mean.error and math.inf)

    # In units of the mean, whose square may overflow.
    def before(shares: Array) -> tuple[Array, Array]:
        values, errors = failed(centre * shares)
        return 2 * (1 - shares) * values, 2 * (1 - shares) * errors

    def after(shares: Array) -> tuple[Array, Array]:
        with np.errstate(over="ignore"):
            return lasted(np.minimum(centre * (1 + shares), HUGE))

    rungs = ladder(lasted, scale)[0] / centre
    early, early_error = integrate(before, with_breaks(np.r_[0.0, rungs[rungs < 1], 1.0], breaks / centre))
    late, late_error = moment(after, 1.0, 2, breaks=breaks / centre - 1)
    variance = float(early[0]) + late, float(early_error[0]) + late_error + (mean.error / centre) ** 2
    return square_root(*variance).map(lambda held: held * centre)


def square_root(variance: float, error: float) -> Estimate:
    if math.isinf(variance):
        return Estimate(math.inf, 0.0)
    if math.isnan(variance):
        return Estimate(math.nan, math.inf)
    root = math.sqrt(variance)
    spread = error / (root + math.sqrt(variance - error)) if error < variance else math.sqrt(error)
    return Estimate(root, spread + EPSILON * root)


def crossings(
    lasted: Integrand, failed: Integrand, scale: float, reliabilities: Array, unreliabilities: Array
) -> Estimate:
    """The first times at which the curve reaches the given levels, each given both ways to keep its digits."""
    # Three searches per level: on the curve, and on the two edges of its error band.
    lean = np.repeat([0.0, -1.0, 1.0], reliabilities.size)
    wanted_lasted, wanted_failed = np.tile(reliabilities, 3), np.tile(unreliabilities, 3)
    early = wanted_failed < 0.5

    def reached(times: Array, rows: Indices) -> Mask:
        result = np.zeros(times.shape, dtype=bool)
        for side, curve, wanted, sign in ((early, failed, wanted_failed, 1), (~early, lasted, wanted_lasted, -1)):
            if (mine := side[rows]).any():
                distinct, back = np.unique(times[mine], return_inverse=True)
                values, errors = (part[back].reshape(-1, times.shape[1]) for part in curve(distinct))
                margin = lean[rows][mine, None] * np.nan_to_num(errors)
                result[mine] = sign * (values - wanted[rows][mine, None]) >= margin
        return result

    low, high = _brackets(reached, lean.size, ladder(lasted, scale)[0])
    while (rows := np.flatnonzero(np.isfinite(high) & (high - low > 1e-14 * high + TINY))).size:
        sections = max(2, _POINTS_PER_ROUND // rows.size)
        # A bracket that starts at zero is searched in the exponent, over a range that a float can hold.
        start = np.maximum(low[rows], TINY * np.maximum(high[rows], 1.0))[:, None]
        inner = start * np.exp(np.log(high[rows, None] / start) * np.arange(1, sections) / sections)
        low[rows], high[rows] = _narrowed(np.c_[low[rows], inner, high[rows]], reached(inner, rows))
    value, soonest, latest = np.where(high <= 3 * TINY, 0.0, high).reshape(3, -1)
    with np.errstate(invalid="ignore"):
        error = np.maximum(value - soonest, latest - value) + 2e-14 * value
    error = np.where(np.isinf(value), np.where(np.isinf(soonest), 0.0, np.inf), error)
    knows_error = not np.isnan(lasted(np.array([scale]))[1][0])
    return Estimate(value, error if knows_error else np.full_like(value, np.nan))


def _brackets(reached: Callable[[Array, Indices], Mask], count: int, rungs: Array) -> tuple[Array, Array]:
    times = np.tile(np.r_[0.0, rungs, np.inf], (count, 1))
    return _narrowed(times, reached(times[:, 1:-1], np.arange(count)))


def _narrowed(times: Array, reached: Mask) -> tuple[Array, Array]:
    """In each row, the first time that has reached the level and the one before. The last one has."""
    first = np.c_[reached, np.ones(len(times), dtype=bool)].argmax(axis=1)
    rows = np.arange(len(times))
    return times[rows, first], times[rows, first + 1]


def shares(densities: Callable[[Array], Estimate], lasted: Integrand, failed: Integrand, scale: float) -> Estimate:
    """Each cause's share of the failures, from the causes' densities."""
    at_zero = densities(np.zeros(1))
    causes = list(at_zero.value)
    edges, left, left_error = ladder(lasted, scale)
    beyond = float(left[-1] + left_error[-1])
    if left[-1] > left_error[-1]:
        edges, beyond = _until_level(densities, failed, edges)
    if all(np.isfinite(figure.value + figure.error) for figure in at_zero.figures()):
        edges = np.r_[0.0, edges]
    else:
        while edges[0] > TINY and np.subtract(*failed(edges[:1]))[0] > 1e-25:
            edges = np.r_[edges[0] * 4.0 ** np.arange(-8.0, 0.0), edges]

    def rows(times: Array) -> tuple[Array, Array]:
        found = densities(times)
        # The curve rides along so that the panels find its steep parts, where the densities have their peaks.
        values, errors = lasted(times)
        fading = 1 / (1 + times / scale)
        return (
            np.array([*(found.value[cause] for cause in causes), values * fading]),
            np.array([*(found.error[cause] for cause in causes), errors * fading]),
        )

    amounts, errors = (part[:-1] for part in integrate(rows, edges))
    (skipped, total), (skipped_error, total_error) = failed(edges[[0, -1]])
    unexplained = max(abs(total - skipped - amounts.sum()) - errors.sum() - total_error - skipped_error, 0.0)
    errors = errors + np.where(amounts > 0, skipped + skipped_error + beyond, 0.0) + unexplained
    return shares_of(causes, amounts, errors)


def shares_by(densities: Callable[[Array], Estimate], failed: Integrand, time: float, breaks: Array) -> Estimate:
    """Each cause's share of the failures by a time."""
    edges = time * 4.0 ** np.arange(-40.0, 1.0)
    (at_start, skipped, total), errors = failed(np.array([0.0, edges[0], time]))
    if at_start:
        raise Unsupported("it does not tell the causes of a failure at the start")
    causes = list(densities(edges[-1:]).value)

    def rows(times: Array) -> tuple[Array, Array]:
        found = densities(times)
        return np.array([found.value[cause] for cause in causes]), np.array([found.error[cause] for cause in causes])

    amounts, spreads = integrate(rows, with_breaks(edges, breaks))
    unexplained = max(abs(total - skipped - amounts.sum()) - spreads.sum() - errors.sum(), 0.0)
    return shares_of(causes, amounts, spreads + skipped * (amounts > 0) + unexplained)


def _until_level(densities: Callable[[Array], Estimate], failed: Integrand, edges: Array) -> tuple[Array, float]:
    """For a system that may last for ever: the edges as far as failures are seen, and the chance of any later.

    A density's error would otherwise be summed over all time.
    """
    found, (values, errors) = densities(edges), failed(edges)
    seen = values[-1] - values > errors + errors[-1]
    for cause, density in found.value.items():
        seen |= density > found.error[cause]
    last = min(int(np.flatnonzero(seen).max(initial=0)) + 1, edges.size - 1)
    is_sure = last == edges.size - 1 or not any(error[last:].any() for error in found.error.values())
    return edges[: last + 1], 0.0 if is_sure else float(2 * (errors[last] + errors[-1]))


def shares_of(causes: list[str], amounts: Array, errors: Array) -> Estimate:
    """The chances of failing by each cause, as shares of their sum."""
    total = amounts.sum()
    if not total > 0:
        raise Unsupported("the system never fails, so its failures have no causes")
    values = amounts / total
    spread = ((1 - values) * errors + values * (errors.sum() - errors)) / total + 4 * EPSILON * values
    return Estimate(dict(zip(causes, values.tolist(), strict=True)), dict(zip(causes, spread.tolist(), strict=True)))
