"""The compiled form of `Layers.chance`, for large diagrams."""

import numba
import numpy as np

from standby.extend import Array
from standby_plugins.signature.layers import Indices

_LANES = 32


@numba.njit(nogil=True)  # type: ignore[untyped-decorator]
def sweep(table: Indices, ends: Indices, kinds: Indices, weights: Array) -> Array:
    """`table` is the layers' tables end to end. Cases go through in batches that stay in the processor's cache."""
    cases, fates, widest = weights.shape[2], table.shape[1], 2
    for layer in range(kinds.size):
        widest = max(widest, ends[layer + 1] - ends[layer])
    result = np.zeros(cases)
    below, here, batch = np.zeros((widest, _LANES)), np.zeros((widest, _LANES)), np.zeros((fates, _LANES))
    for start in range(0, cases, _LANES):
        used = min(_LANES, cases - start)
        for lane in range(used):
            below[1, lane] = 1.0
        for layer in range(kinds.size - 1, -1, -1):
            for fate in range(fates):
                for lane in range(used):
                    batch[fate, lane] = weights[fate, kinds[layer], start + lane]
            for node in range(1, ends[layer + 1] - ends[layer]):
                for lane in range(used):
                    here[node, lane] = 0.0
                for fate in range(fates):
                    following = table[ends[layer] + node, fate]
                    if following:
                        for lane in range(used):
                            here[node, lane] += batch[fate, lane] * below[following, lane]
            below, here = here, below
        for lane in range(used):
            result[start + lane] = below[1, lane]
    return result
