"""The numerical tools that the solvers share, for the authors of plugins."""

from standby.base.arrays import EPSILON, HUGE, TINY, Indices, Mask, Sparse
from standby.distributions.profile import TAIL_LENGTH, Profile, hard_times
from standby.distributions.special import log_survival_from
from standby.numerics.chebyshev import clenshaw, gauss, series_of
from standby.numerics.elimination import MeanTimes, limiting
from standby.numerics.piecewise import Piecewise, halved
from standby.numerics.propagation import Powers, Propagator
from standby.numerics.quadrature import integrate_each, running_integrals, with_breaks
from standby.numerics.timetable import Stretch, Timetable
from standby.numerics.transient import Readout, Transient

__all__ = [
    "EPSILON",
    "HUGE",
    "TAIL_LENGTH",
    "TINY",
    "Indices",
    "Mask",
    "MeanTimes",
    "Piecewise",
    "Powers",
    "Profile",
    "Propagator",
    "Readout",
    "Sparse",
    "Stretch",
    "Timetable",
    "Transient",
    "clenshaw",
    "gauss",
    "halved",
    "hard_times",
    "integrate_each",
    "limiting",
    "log_survival_from",
    "running_integrals",
    "series_of",
    "with_breaks",
]
