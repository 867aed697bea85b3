"""The times that a curve is drawn at."""

import math

import numpy as np

from standby.base import checks
from standby.base.arrays import Array
from standby.base.errors import OptionError
from standby.presentation.defaults import default_times, rough_lives
from standby.studies.editing import tests_in
from standby.systems.system import System

# More teeth than this would only fill the picture.
_MOST_TEETH = 400


def grid(system: System, until: float | None, points: int, follows_tests: bool = False) -> Array:
    until = horizon(system) if until is None else checks.plain(until)
    if not (checks.is_number(until) and until > 0):
        raise OptionError(f"until must be a positive, finite time, not {checks.brief(until)}")
    times = np.linspace(0, until, points)
    tests = {test for test in tests_in(system) if until < _MOST_TEETH * test.interval} if follows_tests else ()
    # Each tooth has its top at a test, and its foot just after, or once the repairs have ended.
    teeth = [np.arange(test.start, until, test.interval)[:, None] + until * np.array([0, 1e-7, 1e-3]) for test in tests]
    return np.unique(np.concatenate([times, *map(np.ravel, teeth)]).clip(0, until)) if teeth else times


def horizon(system: System) -> float:
    """A round time by which nearly all have failed, unless a long tail would squeeze the rest into a corner."""
    median, late = rough_lives(system, (0.5, 0.01)) or (math.nan, math.nan)
    end = min(late, 8 * median)
    return float(f"{end if 0 < end < math.inf else 5 * max(default_times(system)):.2g}")
