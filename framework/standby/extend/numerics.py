"""The numerical tools that the solvers share, for the authors of plugins."""

from standby.base.arrays import EPSILON, Sparse
from standby.distributions.landmarks import hard_times
from standby.numerics.elimination import MeanTimes
from standby.numerics.transient import Readout, Transient

__all__ = [
    "EPSILON",
    "MeanTimes",
    "Readout",
    "Sparse",
    "Transient",
    "hard_times",
]
