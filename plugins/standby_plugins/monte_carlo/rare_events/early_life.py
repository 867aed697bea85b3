"""The time by which a tiny share has failed, by secants in the logs, where the curve is nearly straight."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from standby import Estimate
from standby.extend import Array

# Each step costs an estimate, and changes the time by a factor of 100 at most.
_MOST_STEPS, _LONGEST_STEP = 20, math.log(100)
# In units of an estimate's error: how far past the chance sought a step aims, and how far is near enough.
_AIM, _NEAR = 1.7, 3.5


class _Point(NamedTuple):
    log_time: float
    # The log of the estimate over the chance sought, and its error.
    gap: float
    noise: float


def early_life(unreliability: Callable[[Array], Estimate], chance: float, guess: float) -> tuple[float, float] | None:
    """Its error reaches to a time that is surely too early and one that is surely too late. None without those."""
    if not (0 < guess < math.inf and chance > 0):
        return None
    points: list[_Point] = []
    log_time = math.log(guess)
    for _ in range(_MOST_STEPS):
        failed = unreliability(np.array([math.exp(log_time)]))
        value, error = float(failed.value[0]), float(failed.error[0])
        if not error < value / 2:
            if not points:
                return None
            log_time = (log_time + points[-1].log_time) / 2
            continue
        points.append(last := _Point(log_time, math.log(value / chance), max(error / value, 1e-3)))
        open_sides = [side for side in (1, -1) if not any(p.noise < side * p.gap < _NEAR * p.noise for p in points)]
        if not open_sides:
            break
        step = (open_sides[0] * _AIM * last.noise - last.gap) / _slope(points)
        log_time += min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
    early = max((point for point in points if point.gap < -point.noise), default=None)
    late = min((point for point in points if point.gap > point.noise), default=None)
    if not (early and late):
        return None
    time = math.exp(np.interp(0.0, [early.gap, late.gap], [early.log_time, late.log_time]))
    return time, max(abs(time - math.exp(early.log_time)), abs(math.exp(late.log_time) - time))


def _slope(points: list[_Point]) -> float:
    """From the last point to the nearest that noise lets it tell apart. At first, that of a constant rate."""
    last = points[-1]
    apart = [p for p in points if abs(p.gap - last.gap) > 2 * last.noise and p.log_time != last.log_time]
    if not (other := min(apart, key=lambda point: abs(point.log_time - last.log_time), default=None)):
        return 1.0
    return max((last.gap - other.gap) / (last.log_time - other.log_time), 0.01)
