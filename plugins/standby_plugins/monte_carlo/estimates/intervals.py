"""Confidence intervals, each as a value and the half-width that reaches its farther end."""

import bisect
import math
from typing import Any

import numpy as np
from scipy import special

from standby.extend import Array
from standby_plugins.monte_carlo.estimates.lives import Lives

_PIECE = 16_384


def proportion(hits: Any, trials: int, level: float) -> tuple[Any, Any]:
    """Clopper and Pearson's exact interval, which has a width even when there is no hit."""
    tail, share = (1 - level) / 2, hits / trials
    low = np.where(hits > 0, special.betaincinv(np.maximum(hits, 1), trials - hits + 1, tail), 0.0)
    high = np.where(hits < trials, special.betainccinv(hits + 1, np.maximum(trials - hits, 1), tail), 1.0)
    return share, np.maximum(share - low, high - share)


def mean(values: Array, counts: Any, level: float) -> tuple[float, float]:
    """Student's interval, widened by the first Cornish-Fisher term, since lives are often far from symmetric.

    Each value stands for `counts` of its like, or for one if that is None.
    """
    count = values.size if counts is None else int(counts.sum())
    if not count:
        return math.nan, math.inf
    centre = float((values if counts is None else values * counts).sum()) / count
    if count < 2 or centre == 0:
        return centre, math.inf
    squares = cubes = 0.0
    # In pieces that stay in the processor's cache.
    for start in range(0, values.size, _PIECE):
        deviations = values[start : start + _PIECE] / centre - 1
        powers = deviations * deviations
        powers = powers if counts is None else powers * counts[start : start + _PIECE]
        squares, cubes = squares + float(powers.sum()), cubes + float((powers * deviations).sum())
    variance = squares / (count - 1)
    skewness = cubes / count / variance**1.5 if variance else 0.0
    t = float(special.stdtrit(count - 1, (1 + level) / 2))
    spread = (t + abs(skewness) * (2 * t * t + 1) / (6 * math.sqrt(count))) * math.sqrt(variance / count)
    # However alike the values are, an early failure too rare to have been seen could lower their mean by this.
    return centre, centre * max(spread, -math.log((1 - level) / 2) / count)


def quantile(ordered: Lives, chance: float, level: float) -> tuple[float, float]:
    """The interval between two order statistics, which holds for any law."""
    count, tail = ordered.size, (1 - level) / 2

    def at_most(hits: int) -> float:
        return float(special.betaincc(hits + 1, count - hits, chance))

    low = bisect.bisect_left(range(count), tail, key=at_most) - 1
    high = bisect.bisect_left(range(count), 1 - tail, key=at_most)
    value = float(ordered[min(max(math.ceil(chance * count) - 1, 0), count - 1)])
    soonest, latest = (ordered[low] if low >= 0 else 0.0), (ordered[high] if high < count else math.inf)
    if math.isinf(value):
        return value, 0.0 if math.isinf(soonest) else math.inf
    return value, float(max(value - soonest, latest - value))


def density(ordered: Lives, time: float, level: float) -> tuple[float, float]:
    """The share of lives in a window round `time`, so narrow that its bias is lost in its noise."""
    before = int(ordered.ended_by(time, "left"))
    after = int(ordered.ended_by(math.inf, "left")) - before
    # The window keeps clear of the step at time zero.
    earlier = max(before - int(ordered.ended_by(0.0)), 0)
    if (reach := int(min(earlier, after) ** (2 / 3))) < 10:
        return math.nan, math.inf
    # Lives are dense on the near side of a peak, and that side must set the width.
    half = min(time - ordered[before - reach], ordered[before + reach - 1] - time)
    if not half > 0:
        return math.nan, math.inf
    inside = ordered.ended_by(time + half) - ordered.ended_by(time - half, "left")
    share, error = proportion(inside - 1, ordered.size, level)
    return float(share / (2 * half)), float(error / (2 * half))


def tail_index(ordered: Lives) -> float:
    """Hill's estimate of the power at which the reliability falls. Moments of that order and above are infinite."""
    count, (floor, values, counts) = math.isqrt(ordered.size), ordered.longest
    if count < 30 or not floor > 0:
        return math.inf
    excess = float((np.log(values / floor) * (1 if counts is None else counts)).sum()) / count
    return 1 / excess if excess else math.inf


def normal_quantile(level: float) -> float:
    return float(special.ndtri((1 + level) / 2))


def ratio(above: Array, below: Array, level: float) -> tuple[float, float]:
    """Of the sums over independent runs. The interval is that of `mean`, for the runs' residuals."""
    value = float(above.sum() / below.sum())
    # In units of the value, since the square of a rare event's chance may underflow.
    residuals = (above / (value or 1.0) - below * bool(value)) / below.mean()
    if not (spread := float(residuals.std(ddof=1))):
        return value, 1e-12 * value
    t, root = float(special.stdtrit(above.size - 1, (1 + level) / 2)), math.sqrt(above.size)
    skewness = float(((residuals / spread) ** 3).mean())
    return value, (t + abs(skewness) * (2 * t * t + 1) / (6 * root)) * spread / root * value + 1e-12 * value
