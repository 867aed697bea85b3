"""Exact counts on a structure's decision diagram: signatures, and minimal path and cut sets."""

import functools
import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from standby import Unsupported
from standby_plugins.signature.events import ALIVE, EARLY, UP
from standby_plugins.signature.layers import Layers
from standby_plugins.signature.structure import Structure

# Past these, a table or a list takes more than some seconds or a gigabyte, and nobody could read it.
_MOST_ENTRIES = 300_000
_MOST_COUNTS = 40_000_000
_MOST_SETS = 200_000
_MOST_SETS_HELD = 10_000_000


def signature(structure: Structure) -> tuple[Fraction, ...]:
    """The share of the orders of failure in which the first, second ... failure brings the structure down."""
    survival = list(survival_signature(structure, [0] * len(structure.places)).values())
    return tuple(before - after for before, after in itertools.pairwise(reversed(survival)))


def survival_signature(structure: Structure, types: Sequence[int]) -> dict[tuple[int, ...], Fraction]:
    """For each count of working places of each type, the share of such states in which the structure is up."""
    sizes = np.bincount(types).tolist()
    if (entries := math.prod(size + 1 for size in sizes)) > _MOST_ENTRIES:
        raise Unsupported(f"with {len(sizes)} types the table would have {entries:,} entries; give fewer types")
    keys = itertools.product(*(range(size + 1) for size in sizes))
    if vote := structure.vote:
        return {key: Fraction(int(sum(key) >= vote)) for key in keys}
    up = _path_counts(structure, types, len(sizes))
    return {key: Fraction(int(up[key]), math.prod(map(math.comb, sizes, key))) for key in keys}


def _path_counts(structure: Structure, types: Sequence[int], count: int) -> Any:
    """The number of states that are up, with an axis for each type's count of working places."""
    layers = Layers.of(structure.diagram, types, UP)
    # A place that cannot matter is a layer in which both fates lead on alike.
    idle = [(types[place], np.array([[0, 0], [1, 1]])) for place in set(range(len(types))) - set(layers.places)]
    counts = np.array([0, 1], dtype=np.int64 if len(types) < 63 else object).reshape(2, *[1] * count)
    for kind, table in [*zip(reversed(layers.kinds), reversed(layers.tables), strict=True), *idle]:
        if len(table) * counts[0].size > _MOST_COUNTS:
            raise Unsupported(f"the structure is too large to count with {count} types; give fewer types")
        shape = [len(table), *counts.shape[1:]]
        shape[1 + kind] += 1
        below, counts = counts, np.zeros(shape, dtype=counts.dtype)
        before = (slice(None),) * (1 + kind)
        counts[(*before, slice(None, -1))] = below[table[:, EARLY]]
        counts[(*before, slice(1, None))] += below[table[:, ALIVE]]
    return counts[1]


def minimal_sets(structure: Structure, paths: bool) -> list[tuple[int, ...]]:
    """The minimal path sets or cut sets, the smallest first."""
    count = len(structure.places)
    too_many = Unsupported(f"there are too many minimal {'path' if paths else 'cut'} sets to list")
    if structure.vote:
        size = structure.vote if paths else count - structure.vote + 1
        if math.comb(count, size) > _MOST_SETS:
            raise too_many
        return list(itertools.combinations(range(count), size))
    # Each node's sets, as bit masks. The end that is sought has the empty set, and the other has none.
    found: list[list[int]] = [[], [0]] if paths else [[0], []]
    held = 0
    for level in structure.diagram.levels:
        branches = (level.if_up, level.if_down) if paths else (level.if_down, level.if_up)
        for with_it, without in zip(*branches, strict=True):
            # The structure is monotone, so a set that does not need this place is minimal without it too.
            needing = set(found[with_it]).difference(found[without])
            found.append([*found[without], *(members | 1 << level.leaf for members in needing)])
            held += len(found[-1])
            if len(found[-1]) > _MOST_SETS or held > _MOST_SETS_HELD:
                raise too_many
    return sorted(map(functools.partial(_members, count), found[-1]), key=lambda places: (len(places), places))


def _members(count: int, mask: int) -> tuple[int, ...]:
    return tuple(place for place in range(count) if mask >> place & 1)
