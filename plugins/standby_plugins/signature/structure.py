"""A coherent structure over its places."""

import functools
from collections.abc import Sequence

from standby import Component, Distribution
from standby.extend import Diagram, Gate


class Structure:
    """The places are numbered in the order in which they first appear. Nothing is built until it is needed."""

    def __init__(
        self,
        places: Sequence[Component],
        gates: Sequence[Gate],
        tags: Sequence[object] = (),
        alarms: Sequence[Gate] = (),
    ) -> None:
        """Places with different `tags` are of different kinds. The spare is also called when one of `alarms` falls."""
        self.places, self.gates, self.alarms = tuple(places), tuple(gates), tuple(alarms)
        self.names = tuple(place.name for place in places)
        self._keys = [
            (p.life, p.failed_at_start, tag) for p, tag in zip(places, tags or [None] * len(places), strict=True)
        ]

    @functools.cached_property
    def diagram(self) -> Diagram:
        return Diagram.of(len(self.places), self.gates)

    @functools.cached_property
    def diagram_with_alarms(self) -> Diagram:
        """It has one more leaf, the last. While that is up it is the structure's, and else the alarms count too."""
        count = len(self.places)
        gates = [Gate(need, tuple(index + (index >= count) for index in inputs)) for need, inputs in self.gates]
        top, last = count + len(gates), count + len(gates) + len(self.alarms)
        quiet = Gate(len(self.alarms), tuple(range(top + 1, last + 1)))
        return Diagram.of(
            count + 1, [*gates, *self.alarms, quiet, Gate(1, (count, last + 1)), Gate(2, (top, last + 2))]
        )

    @functools.cached_property
    def vote(self) -> int | None:
        """k, if the structure is plainly k-out-of-n. Its counts then need no diagram."""
        (need, inputs), *others = self.gates
        return need if not others and sorted(inputs) == list(range(len(self.places))) else None

    @property
    def is_like_vote(self) -> bool:
        return self.vote is not None and len(self.laws) == 1

    @functools.cached_property
    def kinds(self) -> list[int]:
        """For each place, the position of its law in `laws`. A user's law may have no hash, so none is used."""
        distinct: list[object] = []
        for key in self._keys:
            if key not in distinct:
                distinct.append(key)
        return [distinct.index(key) for key in self._keys]

    @functools.cached_property
    def laws(self) -> list[tuple[Distribution, float]]:
        """That of each kind, with its chance of being failed at the start."""
        return [self._keys[self.kinds.index(kind)][:2] for kind in range(max(self.kinds) + 1)]

    @functools.cached_property
    def shortest(self) -> int:
        """The fewest working places that keep the structure up."""
        if self.vote:
            return self.vote
        fewest = [len(self.places) + 1, 0]
        for level in self.diagram.levels:
            branches = zip(level.if_up.tolist(), level.if_down.tolist(), strict=True)
            fewest += [min(1 + fewest[up], fewest[down]) for up, down in branches]
        return fewest[-1]
