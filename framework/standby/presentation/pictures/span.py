"""The times that a curve is drawn at."""

import math

import numpy as np

from standby.base import checks
from standby.base.arrays import Array
from standby.base.errors import OptionError
from standby.presentation.defaults import default_times, rough_lives
from standby.systems.system import System


def grid(system: System, until: float | None, points: int) -> Array:
    until = horizon(system) if until is None else checks.plain(until)
    if not (checks.is_number(until) and until > 0):
        raise OptionError(f"until must be a positive, finite time, not {checks.brief(until)}")
    return np.linspace(0, until, points)


def horizon(system: System) -> float:
    """A round time by which nearly all have failed, unless a long tail would squeeze the rest into a corner."""
    median, late = rough_lives(system, (0.5, 0.01)) or (math.nan, math.nan)
    end = min(late, 8 * median)
    return float(f"{end if 0 < end < math.inf else 5 * max(default_times(system)):.2g}")
