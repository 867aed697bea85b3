"""A coherent structure over its places."""

import functools
from collections.abc import Sequence

from standby import Component, Distribution
from standby.extend import Diagram, Gate


class Structure:
    """The places are numbered in the order in which they first appear. Nothing is built until it is needed."""

    def __init__(self, places: Sequence[Component], gates: Sequence[Gate]) -> None:
        self.places, self._gates = tuple(places), tuple(gates)
        self.names = tuple(place.name for place in places)

    @functools.cached_property
    def diagram(self) -> Diagram:
        return Diagram.of(len(self.places), self._gates)

    @functools.cached_property
    def vote(self) -> int | None:
        """k, if the structure is plainly k-out-of-n. Its counts then need no diagram."""
        (need, inputs), *others = self._gates
        return need if not others and sorted(inputs) == list(range(len(self.places))) else None

    @property
    def is_like_vote(self) -> bool:
        return self.vote is not None and len(self.laws) == 1

    @functools.cached_property
    def laws(self) -> list[tuple[Distribution, float]]:
        """The distinct laws, each with its chance at the start. A user's law may have no hash, so none is used."""
        laws: list[tuple[Distribution, float]] = []
        for place in self.places:
            if (place.life, place.failed_at_start) not in laws:
                laws.append((place.life, place.failed_at_start))
        return laws

    @functools.cached_property
    def kinds(self) -> list[int]:
        """For each place, the position of its law in `laws`."""
        return [self.laws.index((place.life, place.failed_at_start)) for place in self.places]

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
