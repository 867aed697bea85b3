"""What makes each component and group of a model operate."""

from typing import NamedTuple

from standby.systems.groups import Group
from standby.systems.rules import WithRules
from standby.systems.wiring import Wiring


class Holder(NamedTuple):
    """A group's unit, which runs a part while it is in use, or for good if it `stays_on`."""

    group: int
    unit: int
    stays_on: bool


class Holding:
    def __init__(self, wiring: Wiring) -> None:
        # The nodes that operate for as long as the system does.
        self.always = {wiring.top}
        # The nodes that operate at time zero.
        self.at_start = {wiring.top}
        # For any other node, the nearest groups above it.
        self.holders: list[set[Holder]] = [set() for _ in wiring.parts]
        for node in reversed(range(len(wiring.parts))):
            part, contents = wiring.parts[node], wiring.contents[node]
            if isinstance(part, Group):
                for unit in contents:
                    self.holders[unit].add(Holder(node, unit, False))
                if node in self.at_start:
                    self.at_start.update(contents[: len(contents) - len(part.spares)])
                continue
            holders = self.holders[node]
            if isinstance(part, WithRules) and part.stays_on:
                holders = {holder._replace(stays_on=True) for holder in holders}
            for inner in contents:
                self.holders[inner] |= holders
            for running in (self.always, self.at_start):
                if node in running:
                    running.update(contents)
