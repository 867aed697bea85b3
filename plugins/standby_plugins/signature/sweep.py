"""The compiled form of `Layers.chance`, for large diagrams."""

import numba
import numpy as np
from numpy.typing import NDArray

from standby.extend import Array
from standby_plugins.signature.events import ALIVE, BETWEEN, EARLY, SECOND, SINGLE

_LANES = 64


@numba.njit(nogil=True)  # type: ignore[untyped-decorator]
def sweep(table: NDArray[np.intp], ends: NDArray[np.intp], kinds: NDArray[np.intp], weights: Array) -> Array:
    """`table` is the layers' tables end to end. Cases go through in batches that stay in the processor's cache."""
    cases, fates, widest = weights.shape[2], table.shape[1], 2
    for layer in range(kinds.size):
        widest = max(widest, ends[layer + 1] - ends[layer])
    result = np.zeros(cases)
    # A fate that the event lacks keeps the weight zero.
    below, here, batch = np.zeros((widest, _LANES)), np.zeros((widest, _LANES)), np.zeros((SECOND + 1, _LANES))
    for start in range(0, cases, _LANES):
        used = min(_LANES, cases - start)
        for lane in range(used):
            below[1, lane] = 1.0
        for layer in range(kinds.size - 1, -1, -1):
            for fate in range(fates):
                for lane in range(used):
                    batch[fate, lane] = weights[fate, kinds[layer], start + lane]
            for node in range(1, ends[layer + 1] - ends[layer]):
                row = ends[layer] + node
                early, alive, between = table[row, EARLY], table[row, ALIVE], table[row, min(BETWEEN, fates - 1)]
                for lane in range(_LANES):
                    here[node, lane] = (
                        batch[EARLY, lane] * below[early, lane]
                        + batch[ALIVE, lane] * below[alive, lane]
                        + batch[BETWEEN, lane] * below[between, lane]
                    )
                for fate in SINGLE:
                    following = table[row, fate] if fate < fates else 0
                    if following:
                        for lane in range(_LANES):
                            here[node, lane] += batch[fate, lane] * below[following, lane]
            below, here = here, below
        for lane in range(used):
            result[start + lane] = below[1, lane]
    return result
