"""An event as a polynomial in the chances of the fates. Among like places, only how many have each fate matters.

Its coefficients count the ways in which the event can happen, as a signature's do.
"""

import math

import attrs
import numpy as np

from standby.extend import Array
from standby.extend.numerics import Indices
from standby_plugins.signature.events import ALIVE, BETWEEN, EARLY, FIRST, SINGLE, Event
from standby_plugins.signature.layers import Layers
from standby_plugins.signature.structure import Structure

# Multiplying out more than this at a layer would cost more than it saves.
_MOST_ENTRIES = 3_000_000
# With more places than this, a count could overflow.
_MOST_PLACES = 600
_NUMBERS_IN_CACHE = 1 << 17
# It stands for the log of zero, and unlike infinity gives zero when multiplied by the power zero.
_LOG_ZERO = -1e200


@attrs.frozen(eq=False)
class Polynomial:
    log_counts: Array
    # A row for each term, and a column for each fate and law.
    powers: Array

    def chance(self, weights: Array) -> Array:
        """The event's chance, as a sum of positive terms. `weights` is indexed by fate, law and case."""
        flat = weights.reshape(self.powers.shape[1], weights.shape[2])
        logs = np.log(flat, out=np.full_like(flat, _LOG_ZERO), where=flat > 0)
        step = max(64, _NUMBERS_IN_CACHE // (1 + len(self.powers)))
        parts = [
            np.exp(self.log_counts[:, None] + self.powers @ logs[:, start : start + step]).sum(axis=0)
            for start in range(0, logs.shape[1], step)
        ]
        return np.concatenate([np.zeros(0), *parts])


def cheapest_form(structure: Structure, event: Event) -> Polynomial | Layers:
    if structure.vote and structure.is_like_vote:
        alarm = structure.alarms[0].need if event.asks_alarm else structure.vote
        return _of_vote(structure.vote, alarm, len(structure.places), event)
    layers = Layers.of(structure.diagram_with_alarms if event.asks_alarm else structure.diagram, structure.kinds, event)
    return _of_layers(layers, len(structure.laws), event) or layers


def _of_vote(k: int, alarm: int, n: int, event: Event) -> Polynomial:
    counts = np.zeros((n + 1, event.fates), dtype=np.int64)
    counts[:, [fate for fate in SINGLE if fate < event.fates]] = 1
    # The call comes at the failure that leaves fewer places than the alarm needs.
    counts[:, EARLY] = n - alarm if event.fates > FIRST else np.arange(n + 1)
    if event.fates > BETWEEN:
        counts[:, BETWEEN] = np.arange(n + 1)
    counts[:, ALIVE] = n - counts.sum(axis=1)
    counts = np.unique(counts[counts[:, ALIVE] >= 0], axis=0)
    for counted_up, is_up, of_alarm in event.conditions:
        up = counts[:, [fate for fate in counted_up if fate < event.fates]].sum(axis=1)
        counts = counts[(up >= (alarm if of_alarm else k)) == is_up]
    log_factorials = np.array([math.lgamma(count + 1) for count in range(n + 1)])
    return Polynomial(log_factorials[n] - log_factorials[counts].sum(axis=1), counts.astype(float))


def _of_layers(layers: Layers, laws: int, event: Event) -> Polynomial | None:
    """The diagram multiplied out, or None if that would be no shorter."""
    sizes = np.bincount(layers.kinds, minlength=laws).tolist()
    shared_fates = event.fates - sum(fate < event.fates for fate in SINGLE)
    most_terms = math.prod(math.comb(size + shared_fates - 1, size) for size in sizes)
    # A term's powers are the digits of its code. That of EARLY follows from the others.
    shape = [1 + (fate != EARLY) * (1 if fate in SINGLE else size) for fate in range(event.fates) for size in sizes]
    span = math.prod(shape)
    if most_terms > 2 * layers.size or span * layers.size >= 2**63 or sum(sizes) > _MOST_PLACES:
        return None
    strides = np.cumprod([1, *shape[:-1]])
    steps = strides.reshape(event.fates, laws) * (np.arange(event.fates) != EARLY)[:, None]
    nodes: Indices = np.ones(1, dtype=np.int64)
    codes, counts = np.zeros(1, dtype=np.int64), np.ones(1)
    for kind, table in zip(layers.kinds, layers.tables, strict=True):
        entry, fate = np.nonzero(table[nodes])
        if entry.size > _MOST_ENTRIES:
            return None
        keys = table[nodes[entry], fate] * span + codes[entry] + steps[fate, kind]
        distinct, where = np.unique(keys, return_inverse=True)
        counts = np.bincount(where, counts[entry]).astype(float)
        nodes, codes = np.divmod(distinct, span)
    powers = (codes[:, None] // strides % shape).reshape(-1, event.fates, laws)
    powers[:, EARLY] = sizes - powers.sum(axis=1)
    if 4 * len(powers) > layers.size:
        return None
    return Polynomial(np.log(counts), powers.reshape(-1, len(shape)).astype(float))
