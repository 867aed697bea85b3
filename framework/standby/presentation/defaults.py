"""The metrics and times that are shown when none are asked for."""

import math
import warnings
from collections.abc import Sequence

from standby.base.errors import AccuracyWarning, Unsupported
from standby.metrics.life import MTTF, DesignLife, Reliability, Unreliability
from standby.metrics.states import FailureModes
from standby.solving.solve import solve
from standby.solving.solver import Metric, all_solvers, option_names
from standby.systems.component import Component
from standby.systems.groups import Group
from standby.systems.system import System, walk

_LEVELS = (0.99, 0.9, 0.5)
# A fixed seed, so that the same file always gets the same times.
_ROUGH = {"seed": 0, "samples": 2000, "rtol": 1e-3}


def default_metrics(system: System, times: Sequence[float] = ()) -> list[Metric]:
    times = times or default_times(system)
    metrics = [MTTF(), DesignLife((0.9, 0.5)), Reliability(times), Unreliability(times)]
    return [*metrics, FailureModes()] if isinstance(system, Group) else metrics


def rough_lives(system: System, levels: tuple[float, ...]) -> list[float]:
    """The times at which the reliability is about at those levels. Empty if no solver can tell."""
    known = {option for solver in all_solvers() for option in option_names(solver)}
    rough = {option: value for option, value in _ROUGH.items() if option in known}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        try:
            return list(solve(system, DesignLife(levels), "auto", **rough).value)
        except Unsupported:
            return []


def default_times(system: System) -> tuple[float, ...]:
    """Round times by which about 1%, 10% and 50% of the systems have failed."""
    times = rough_lives(system, _LEVELS)
    if not any(0 < time < math.inf for time in times):
        lives = [part.life.median() for part in walk(system) if isinstance(part, Component)]
        times = [min(lives) * factor for factor in (0.1, 1, 10)]
    usable = [time for time in times if 0 < time < math.inf] or [1.0]
    for digits in range(1, 7):
        rounded = sorted({float(f"{time:.{digits}g}") for time in usable})
        if len(rounded) == len(usable):
            break
    return tuple(rounded)
