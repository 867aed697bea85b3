"""A plant's risk from its independent modules, so that a study solves again only those that it changes."""

import functools
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from standby.base.arrays import EPSILON, Array
from standby.base.catching import caught_warnings
from standby.base.errors import ModelWarning
from standby.solving.modules import likeness, split
from standby.solving.solver import Metric
from standby.studies.asking import Asker, solvers_of
from standby.studies.bounded import UNKNOWN, Bounded
from standby.studies.extremes import cannot_fail
from standby.studies.nodes import Nodes, nodes_of
from standby.systems.component import Component
from standby.systems.structure import Structure
from standby.systems.system import System, walk
from standby.systems.wiring import Circuit

_BY_LAW = Asker("auto", {}, {})


class Chances(NamedTuple):
    """That a module is up and that it is down, at each node, each with its own digits."""

    up: Bounded
    down: Bounded
    solver: str = "exact"

    def less(self, other: "Chances") -> Bounded:
        """How much likelier it is to be down than the other, from the chances that are the smaller."""
        by_up, by_down, is_late = other.up - self.up, self.down - other.down, other.down.value > 0.5
        return Bounded(np.where(is_late, by_up.value, by_down.value), np.where(is_late, by_up.error, by_down.error))

    def as_exact(self) -> "Chances":
        """For an origin, which cancels from the differences between its variants."""
        return Chances(Bounded(self.up.value), Bounded(self.down.value))


SAFE, LOST = Chances(Bounded(1.0), Bounded(0.0)), Chances(Bounded(0.0), Bounded(1.0))
NOT_KNOWN = Chances(UNKNOWN, UNKNOWN, "")


class Modular:
    def __init__(self, circuit: Circuit, nodes: Nodes, asker: Asker) -> None:
        self.circuit, self.nodes, self.asker, self.past_failure = circuit, nodes, asker, nodes.down.past_failure
        self.homes = {part: index for index, module in enumerate(circuit.leaves) for part in walk(module)}
        self._known: dict[Hashable, Chances] = {}
        self.own = [self.chances(module) for module in circuit.leaves]
        self.solvers = solvers_of(each.solver for each in self.own)
        self._width = np.size(getattr(nodes.down, "t", None) or 0)
        # A row for each module: its chance at each node, then the lower bounds, and then the upper.
        self.ups = np.array([each.up.band(self._width) for each in self.own])
        self.downs = np.array([each.down.band(self._width) for each in self.own])

    @classmethod
    def of(cls, system: System, metric: Metric, asker: Asker, circuit: Circuit | None = None) -> "Modular":
        """Raises `Unsupported` if the modules do not give the metric."""
        circuit = circuit or split(system, metric.past_failure)
        return cls(circuit, nodes_of(metric, circuit.leaves, functools.partial(asker.one, system)), asker)

    def chances(self, module: System, known: dict[Hashable, Chances] | None = None) -> Chances:
        """Like modules are solved only once: for all the study, or for as long as the caller keeps `known`."""
        known = self._known if known is None else known
        if found := known.get(key := likeness(module)):
            return found
        if cannot_fail(module):
            return SAFE
        is_law = isinstance(module, Component) and not (self.past_failure and module.is_restored)
        # A part that is lost for good is what some of these models are about.
        with caught_warnings(ModelWarning):
            up, down = (_BY_LAW if is_law else self.asker).many(module, [self.nodes.up, self.nodes.down])
        found = Chances(
            Bounded(up.value, up.error), Bounded(down.value, down.error), solvers_of([up.solver, down.solver])
        )
        known[key] = found
        return found

    def figure(self, curve: Bounded) -> Bounded:
        """Of a metric that is one number."""
        return self.nodes.figures(curve)[0]

    def risk(self, changed: Mapping[int, Chances]) -> Bounded:
        """The plant's chance of being down at each node, with other chances for some modules."""
        ups, downs = self.ups.copy(), self.downs.copy()
        for index, chances in changed.items():
            ups[index], downs[index] = chances.up.band(self._width), chances.down.band(self._width)
        failed = self._structure.chances(_turned(ups), downs)[1]
        return Bounded.of_band(failed, 4 * EPSILON * self._structure.depth)

    @functools.cached_property
    def critical(self) -> list[Bounded]:
        """For each module, the chance that the plant's state hangs on it.

        That is not monotone in the others' chances, so the ends of their errors give its own only roughly.
        """
        bands = self._structure.chances(_turned(self.ups), self.downs, True)[2]
        found = (Bounded.of_band(band, 16 * EPSILON * self._structure.depth) for band in bands)
        return [Bounded(each.value, 2 * each.error) for each in found]

    @functools.cached_property
    def _structure(self) -> Structure:
        return Structure(self.circuit)


def _turned(bands: Array) -> Array:
    """The upper bound of being up goes with the lower bound of being down."""
    value, low, high = np.split(bands, 3, axis=1)
    return np.hstack([value, high, low])
