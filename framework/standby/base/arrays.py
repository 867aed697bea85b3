"""Array types and floating-point constants."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]
# A SciPy sparse array, for which SciPy ships no types.
Sparse: TypeAlias = Any

EPSILON = float(np.finfo(float).eps)
# Times and probabilities are trusted between these, which leaves room before underflow and overflow.
TINY = 1e-300
HUGE = 1e300
