"""Quick stand-ins for the slow functions of a law, which the grid needs at thousands of points in every step."""

from collections.abc import Callable

import numpy as np

from standby import Distribution
from standby.extend import Array
from standby.extend.numerics import HUGE, TINY, Piecewise, Profile
from standby_plugins.age_grid.pair import is_never

Function = Callable[[Array], Array]

# Relative: that of a numerical derivative, and far below that of the grid. A panel past the second is not used.
_TOLERANCE, _UNFIT = 1e-11, 1e-10
# Logarithms of cumulative hazards. Below them a wait adds no age to speak of, and above them no backup survives it.
_HAZARD_EDGES = np.array([-680.0, -340.0, -170.0, -80.0, -40.0, -20.0, -10.0, -6.0, -3.0, -1.0, 1.0, 3.0, 5.0, 7.0])


def _tabulated(function: Function, log_edges: Array) -> Function:
    """A positive function, as polynomials in the logarithms. Where none fits, the function itself is called."""

    def in_logs(logs: Array) -> tuple[Array, Array]:
        return np.log(np.clip(function(np.exp(logs)), TINY, HUGE)), np.zeros_like(logs)

    table, errors = Piecewise.fitted(in_logs, log_edges, _TOLERANCE)

    def read(arguments: Array) -> Array:
        logs = np.log(arguments)
        values = np.exp(table(logs))
        unfit = (
            ~(errors[table.panel_of(logs)] < _UNFIT) | (logs < log_edges[0] - 1e-12) | (logs > log_edges[-1] + 1e-12)
        )
        if unfit.any():
            values[unfit] = function(arguments[unfit])
        return values

    return read


def equivalent_age(life: Distribution, waiting: Distribution) -> Function:
    """The age at which `life` has the reliability that `waiting` has after a wait. Most laws invert by a search."""
    inverse = _tabulated(lambda hazards: np.minimum(life.ilogsf(-hazards), HUGE), _HAZARD_EDGES)

    def age(waits: Array) -> Array:
        hazards = -Profile(waiting).log_survival(waits)
        return np.where(hazards > 0, inverse(np.clip(hazards, *np.exp(_HAZARD_EDGES[[0, -1]]))), 0.0)

    return age


def quick_hazard(law: Distribution) -> Function:
    """For arrays of positive times. A law with only `logsf` takes dozens of differences for each."""
    if law.has_exact_hazard or is_never(law):
        return law.hazard
    return _tabulated(law.hazard, np.log(Profile(law).survey.edges))
