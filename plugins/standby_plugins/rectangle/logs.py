"""Sums of positive terms that are held as logarithms. Minus infinity stands for zero."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from standby.extend import Array

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

EPSILON = float(np.finfo(float).eps)
ZERO = -math.inf
# Below this a float is about to underflow, so no digits are asked of it.
NEGLIGIBLE = -693.0
_LOWEST = -1e300
# The most numbers that glibc will keep as one block.
_LARGEST_KEPT_BLOCK = 4_000_000


def keep_memory(numbers: int = _LARGEST_KEPT_BLOCK) -> None:
    """glibc hands memory back until it has seen so large a block freed, which costs the sums half their time."""
    np.empty(min(numbers, _LARGEST_KEPT_BLOCK))


def log_of(chance: float) -> float:
    return math.log(chance) if chance > 0 else ZERO


def log_not(chance: float) -> float:
    return math.log1p(-chance) if chance < 1 else ZERO


def complement(logs: Array) -> Array:
    """The log of one minus a chance, from its log."""
    return np.where(logs < -0.7, np.log1p(-np.exp(logs)), np.log(0.0 - np.expm1(np.minimum(logs, 0.0))))


def log_sum(terms: Sequence[Array]) -> Array:
    if len(terms) == 1:
        return terms[0]
    stacked = np.array(terms)
    peak = np.maximum(stacked.max(axis=0), _LOWEST)
    return np.asarray(peak + np.log(np.exp(stacked - peak).sum(axis=0)))


def log_sum_runs(logs: Array, starts: Indices, lengths: Indices) -> Array:
    """The sum of each run of terms along the last axis."""
    peaks = np.maximum.reduceat(logs, starts, axis=-1)
    scaled = np.maximum(peaks, _LOWEST).repeat(lengths, axis=-1)
    np.subtract(logs, scaled, out=scaled)
    # Terms that would underflow make `exp` slow, and add nothing.
    np.exp(scaled.clip(-100.0, math.inf, out=scaled), out=scaled)
    return np.asarray(peaks + np.log(np.add.reduceat(scaled, starts, axis=-1)))


def zero_if_undefined(logs: Array) -> Array:
    """For a chance that is conditional on something impossible."""
    return np.where(logs < math.inf, logs, ZERO)
