"""The times that a curve is drawn at."""

import math
import warnings

import numpy as np

from standby.base import checks
from standby.base.arrays import Array
from standby.base.errors import AccuracyWarning, OptionError, Unsupported
from standby.metrics.life import DesignLife
from standby.presentation.defaults import default_times
from standby.solving.solve import as_system, solve
from standby.solving.solver import all_solvers, option_names
from standby.systems.system import System

# A fixed seed, so that the same model always gets the same axis.
_ROUGH = {"seed": 0, "samples": 2000, "rtol": 1e-3}


def grid(system: System, until: float | None, points: int) -> Array:
    until = horizon(system) if until is None else checks.plain(until)
    if not (checks.is_number(until) and until > 0):
        raise OptionError(f"until must be a positive, finite time, not {checks.brief(until)}")
    return np.linspace(0, until, points)


def horizon(system: System) -> float:
    """A round time by which nearly all have failed, unless a long tail would squeeze the rest into a corner."""
    known = {option for solver in all_solvers() for option in option_names(solver)}
    rough = {option: value for option, value in _ROUGH.items() if option in known}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        try:
            median, late = solve(as_system(system), DesignLife((0.5, 0.01)), "auto", **rough).value
            end = min(late, 8 * median)
        except Unsupported:
            end = math.nan
    return float(f"{end if 0 < end < math.inf else 5 * max(default_times(system)):.2g}")
