"""The states that histories pass through, read from the kernel's log."""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from standby import Unsupported
from standby.extend import Array
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.simulation import Batch, Simulation

_MOST_STATES = 20_000
_MOST_WORK = 300_000_000


class Stays(NamedTuple):
    """A row for each stay of a history in a state, the failed state included."""

    histories: Any
    # An index into `labels`.
    states: Any
    starts: Array
    ends: Array
    labels: list[str]


class StateReader:
    """Tells states apart by a sum of random keys, so that only a new one needs a label worked out."""

    def __init__(self, simulation: Simulation) -> None:
        self.names = names = simulation.names
        self._statuses = simulation.model.fresh["status"]
        self._keys = np.zeros((self._statuses.size, k.CONDITIONS), dtype=np.uint64)
        random = np.random.default_rng(0).bit_generator
        for family in names.families:
            self._keys[family, : k.JUST_REPAIRED] = random.random_raw(k.JUST_REPAIRED)
        self._keys[names.final, k.DOWN] = random.random_raw(len(names.final))
        self._keys[list(names.wiring.groups), k.DEAD_SWITCH] = random.random_raw(len(names.wiring.groups))
        self._keys[names.final, k.SAFE] = random.random_raw(len(names.final))
        # With a pending list, a history's first state is the one that its opening step leaves.
        self.has_opening_step = bool(simulation.model.pending_list)
        self._known = {0: self.label(np.zeros(0, k.ENTRY))}

    def label(self, entries: Any) -> str:
        """The state after a history's first entries."""
        statuses, nodes, codes = self._statuses.copy(), entries["node"], entries["code"]
        # Where a node is assigned more than once, the last value stays.
        statuses[nodes[codes < k.JUST_REPAIRED]] = codes[codes < k.JUST_REPAIRED]
        counts = [np.bincount(statuses[family], minlength=k.JUST_REPAIRED).tolist() for family in self.names.families]
        dead, down, safe = (set(nodes[codes == code].tolist()) for code in (k.DEAD_SWITCH, k.DOWN, k.SAFE))
        return self.names.label(counts, dead, down, safe - down)

    def stays(self, log: Any) -> Stays:
        codes, changes = log["code"], np.zeros(log.size, dtype=np.uint64)
        changed = log[codes < k.CONDITIONS]
        changes[codes < k.CONDITIONS] = (
            self._keys[changed["node"], changed["code"]] - self._keys[changed["node"], changed["before"]]
        )
        sums = np.cumsum(changes)
        is_last = codes == k.HISTORY_ENDS
        firsts = np.r_[0, np.flatnonzero(is_last)[:-1] + 1]
        rows = np.flatnonzero((codes == k.STEP_ENDS) | (is_last & (log["before"] >= 0)))
        owners = (np.cumsum(is_last) - is_last)[rows]
        keys = sums[rows] - np.r_[np.uint64(0), sums][firsts][owners]
        distinct, example, states = np.unique(keys * ~is_last[rows], return_index=True, return_inverse=True)
        for key, at in zip(distinct.tolist(), example, strict=True):
            if key not in self._known:
                if len(self._known) >= _MOST_STATES:
                    raise Unsupported(f"its histories pass through more than {_MOST_STATES:,} states, too many to list")
                self._known[key] = self.label(log[firsts[owners[at]] : rows[at]])
        found = [self._known[0], self.names.failed, *(self._known[key] for key in distinct.tolist())]
        number = {label: index for index, label in enumerate(dict.fromkeys(found))}
        states = np.where(is_last[rows], 1, np.array([number[label] for label in found[2:]], dtype=int)[states])
        new = np.arange(0 if self.has_opening_step else firsts.size)
        opening = np.searchsorted(owners, new)
        owners = np.insert(owners, opening, new)
        starts = np.insert(log["time"][rows], opening, 0.0)
        ends = np.where(np.r_[owners[1:] == owners[:-1], False], np.r_[starts[1:], 0.0], math.inf)
        return Stays(owners, np.insert(states, opening, 0), starts, ends, list(number))


def count_states(simulation: Simulation, count: int, times: Array) -> dict[str, Any]:
    """How many histories are in each state at each time."""
    reader, order = _reader(simulation, count, times.max(initial=0.0)), np.argsort(times)

    def digest(batch: Batch) -> dict[str, Any]:
        stays, width = reader.stays(batch.log), times.size + 1
        entered, left = (
            np.bincount(stays.states * width + np.searchsorted(times[order], edge), minlength=len(stays.labels) * width)
            for edge in (stays.starts, stays.ends)
        )
        present = np.cumsum((entered - left).reshape(-1, width), axis=1)[:, np.argsort(order)]
        return dict(zip(stays.labels, present, strict=True))

    return _summed(simulation, count, times.max(initial=0.0), digest)


def count_visits(simulation: Simulation, count: int) -> dict[str, Any]:
    """How many histories ever enter each state."""
    reader = _reader(simulation, count, math.inf)

    def digest(batch: Batch) -> dict[str, Any]:
        if (batch.endings == k.LASTS_BUSILY).any():
            raise Unsupported("some histories go on changing state for ever, so their visits cannot be counted")
        stays = reader.stays(batch.log)
        visited = np.unique(stays.histories * len(stays.labels) + stays.states) % len(stays.labels)
        return dict(zip(stays.labels, np.bincount(visited, minlength=len(stays.labels)), strict=True))

    return _summed(simulation, count, math.inf, digest)


def _reader(simulation: Simulation, count: int, horizon: float) -> StateReader:
    if simulation.work_per_history(count, horizon) * count > _MOST_WORK:
        raise Unsupported(f"it follows states through up to {_MOST_WORK:,} events; lower samples")
    return StateReader(simulation)


def _summed(simulation: Simulation, count: int, horizon: float, digest: Any) -> dict[str, Any]:
    totals: Counter[str] = Counter()
    for batch in simulation.batches(0, count, horizon, logged=True):
        totals.update(digest(batch))
    failed = totals.pop(simulation.names.failed)
    return {**totals, simulation.names.failed: failed}
