"""The numerical tools that the solvers share, for the authors of plugins."""

from standby.base.arrays import EPSILON, Sparse
from standby.distributions.landmarks import hard_times
from standby.numerics.elimination import MeanTimes, limiting
from standby.numerics.propagation import Powers, Propagator
from standby.numerics.quadrature import running_integrals, with_breaks
from standby.numerics.timetable import Stretch, Timetable
from standby.numerics.transient import Readout, Transient

__all__ = [
    "EPSILON",
    "MeanTimes",
    "Powers",
    "Propagator",
    "Readout",
    "Sparse",
    "Stretch",
    "Timetable",
    "Transient",
    "hard_times",
    "limiting",
    "running_integrals",
    "with_breaks",
]
