"""The layout of a state: a flat list of small counts.

Interchangeable components form a kind, and interchangeable places a slot. A state counts the components of
each kind by slot, mode and stage, and holds a few numbers for each block.
"""

import functools
from collections.abc import Hashable
from fractions import Fraction
from typing import NamedTuple

import attrs

from standby.base.errors import Unsupported
from standby.distributions.distribution import exact
from standby.solving.states.clocks import Clock, Reading, staged, switch_repair
from standby.solving.states.names import StateNames
from standby.systems.component import Component
from standby.systems.groups import Group, SparePool, Standby
from standby.systems.static import Gate
from standby.systems.wiring import Circuit

# The first three are the columns of a label's counts. A unit is JUST_REPAIRED only within the step that repairs it.
# One that is HIDDEN has failed, and its repair has not been asked for.
OPERATING, WAITING, REPAIR, JUST_REPAIRED, QUEUED, HIDDEN = range(6)
UP_MODES = (OPERATING, WAITING, JUST_REPAIRED)
_MOST_CELLS = 200_000


@attrs.define(eq=False)
class Slot:
    """Like places of one group."""

    group: "GroupCells"
    number: int
    size: int
    filled: int
    holders: list[int] = attrs.Factory(list)


@attrs.define(eq=False)
class Kind:
    """Interchangeable components. The first of `nodes` stands for them in the wiring."""

    nodes: list[int]
    component: Component
    reading: Reading
    fail_to_start: Fraction
    groups: list["GroupCells"]
    # The static blocks that it is in: it operates while any of them does.
    blocks: list[int]
    # The cell for each slot (None if it holds no place), mode and stage.
    cells: dict[tuple[Slot | None, int, int], int] = attrs.Factory(dict)
    # The cells from which a call can take one.
    free: list[int] = attrs.Factory(list)
    # The kind that one joins once it holds a place for good.
    settles_as: "Kind | None" = None


class Token(NamedTuple):
    """What a cell counts."""

    kind: Kind
    slot: Slot | None
    mode: int
    stage: int
    clock: Clock | None


@attrs.define(eq=False)
class GroupCells:
    node: int
    block: Group
    # Zero for a dead switch, else one more than the stage of its life.
    switch: int
    # The count of units put in: since the start, and since the switch was new.
    calls: int
    changes: int
    # Whether a unit has failed while waiting.
    lost: int
    fail_on_demand: Fraction
    fail_on_return: Fraction
    # What `held_by` has for a block that this group holds. Only groups that share a block need different marks.
    mark: int
    thresholds: tuple[int, ...] = (0,)
    # Where the count of changes stops, because later ones change no law.
    most_changes: int = 0
    # For a switch that is repaired: whether it is in a queue, and then a cell for each stage of its repair.
    repair_cells: list[int] = attrs.Factory(list)
    repair: Clock | None = None
    slots: list[Slot] = attrs.Factory(list)
    slot_of_place: list[Slot] = attrs.Factory(list)
    # Kinds and the nodes of blocks, in the order in which a call tries them.
    candidates: list[Kind | int] = attrs.Factory(list)
    # A pool's structure, over its slots' counts and then its earlier gates.
    gates: list[Gate] = attrs.Factory(list)


class PriorityCells(NamedTuple):
    # How many parts, from the first, are down in order.
    progress: int
    # Whether the order has gone wrong for good.
    safe: int
    is_final: bool


class Due(NamedTuple):
    """A cell that counts the failures which are due at a node, and the trigger's number, or the node if it has none."""

    cell: int
    node: int
    source: int


class StateLayout:
    """Where each number of a state is kept."""

    def __init__(self, names: StateNames, readings: dict[int, Reading], with_ages: bool = False) -> None:
        self.wiring = wiring = names.wiring
        self.size, self._with_ages = 0, with_ages
        self.groups = {node: self._group(node, block, names) for node, block in wiring.groups.items()}
        self.kinds = self._kinds(names, readings)
        self.kind_of = {node: kind for kind in self.kinds for node in kind.nodes}
        own = [node for node in range(len(wiring.parts)) if self._stands_for_itself(node)]
        # For a kind, how many are up; for a block or a gate, whether it is.
        self.up = {node: self.new() for node in own}
        self.inputs = {node: [self.up[i] for i in wiring.inputs[node] if i in self.up] for node in own}
        blocks = [node for node in own if wiring.contents[node]]
        self.operates = {node: self.new() for node in blocks}
        # For a block that is a group's unit: the mark of the group that holds it, or zero.
        units = {unit for group in self.groups for unit in wiring.inputs[group] if wiring.contents[unit]}
        self.held_by = {unit: self.new() for unit in sorted(units)}
        for node, group in self.groups.items():
            group.candidates = list(dict.fromkeys(self.kind_of.get(unit, unit) for unit in wiring.inputs[node]))
        self.tokens: dict[int, Token] = {}
        self.revealers = wiring.revealers()
        self._settle(names.symmetry.settled)
        for kind in self.kinds:
            self._add_tokens(kind)
        self.priorities = {
            node: PriorityCells(self.new(), self.new(), node in names.final) for node in wiring.priorities
        }
        unsure = {wired.owner for wired in wiring.effects if wired.effect.feature == "failed_at_start"}
        self.due_at_start = [Due(self.new(), node, node) for node in own if node in unsure]
        self.due_by_rule = {
            wired.owner: [Due(self.new(), node, wired.owner) for node in wired.fails if node in self.up]
            for wired in wiring.rule_effects
            if wired.fails
        }
        # For a block that a repair would bring up again: whether a trigger has brought it down for good.
        dependents = {due.node for dues in self.due_by_rule.values() for due in dues}
        self.struck = {n: self.new() for n in sorted(dependents - set(names.final)) if wiring.contents[n]}

    def new(self) -> int:
        self.size += 1
        return self.size - 1

    def is_open(self, state: list[int], group: GroupCells) -> bool:
        """Whether it still makes calls and takes units: it is up, or it can recover."""
        node = group.node
        return bool(
            state[self.up[node]] or (group.block.recovers and not (node in self.struck and state[self.struck[node]]))
        )

    def _stands_for_itself(self, node: int) -> bool:
        return node not in self.kind_of or self.kind_of[node].nodes[0] == node

    def _group(self, node: int, block: Group, names: StateNames) -> GroupCells:
        chances = exact(block.switch.fail_on_demand), exact(block.switch.fail_on_return)
        wiring = self.wiring
        blocks = [unit for unit in wiring.inputs[node] if wiring.contents[unit]]
        mark = node + 2 if any(len(wiring.parents[unit]) > 1 for unit in blocks) else 1
        group = GroupCells(node, block, self.new(), self.new(), self.new(), self.new(), *chances, mark)
        if block.switch.repair:
            group.repair = switch_repair(block, names.name(node), self._with_ages)
            group.repair_cells = [self.new() for _ in range(1 + group.repair.stages)]
        like = names.symmetry.like_place.get(node, [0])
        slots: dict[int, Slot] = {}
        for first in like:
            if first not in slots:
                slots[first] = Slot(group, len(slots), 0, self.new())
            slots[first].size += 1
        group.slots, group.slot_of_place = list(slots.values()), [slots[first] for first in like]
        if isinstance(block, SparePool):
            group.thresholds = block.thresholds
            gates = Circuit.of(block.structure).gates
            signal = {first: slot.number for first, slot in slots.items()}
            signal.update((len(like) + index, len(slots) + index) for index in range(len(gates)))
            group.gates = [Gate(need, tuple(signal[i] for i in inputs if i in signal)) for need, inputs in gates]
        laws = block.switch.laws
        # Of a list's clocks only the first starts at time zero, which matters unless its rate is constant.
        restarts = isinstance(block.switch.life, tuple) and staged(laws[0]) is None
        group.most_changes = max(len(laws) - 1, int(restarts))
        return group

    def _kinds(self, names: StateNames, readings: dict[int, Reading]) -> list[Kind]:
        containers, components = self.wiring.containers(), self.wiring.components
        kinds = []
        for peers in names.symmetry.peers:
            component, reading = components[peers[0]], readings[peers[0]]
            groups = [self.groups[up] for up in containers[peers[0]] if up in self.groups]
            blocks = [up for up in containers[peers[0]] if up not in self.groups]
            # If waiting candidates can be at different stages, it matters which of them comes first.
            wears_waiting = reading.waiting is not None and reading.waiting.stages > 1
            comes_back = reading.operating.stages > 1 and any(_sends_back(group.block) for group in groups)
            apart = groups and (wears_waiting or comes_back)
            for nodes in [[node] for node in peers] if apart else [peers]:
                kinds.append(Kind(nodes, component, reading, exact(component.fail_to_start), groups, blocks))
        return kinds

    def _settle(self, settled: dict[int, Hashable]) -> None:
        first: dict[Hashable, Kind] = {}
        for kind in self.kinds:
            if kind.nodes[0] in settled:
                kind.settles_as = first.setdefault((settled[kind.nodes[0]], kind.reading.operating), kind)

    def _add_tokens(self, kind: Kind) -> None:
        reading = kind.reading
        stages = max(reading.operating.stages, reading.waiting.stages if reading.waiting else 1)
        clocks = {OPERATING: reading.operating, WAITING: reading.waiting, REPAIR: reading.repair}
        wanted: list[tuple[Slot | None, int, int]] = []
        for slot in [None, *(slot for group in kind.groups for slot in group.slots)]:
            wanted += [(slot, mode, stage) for mode in (OPERATING, WAITING) for stage in range(stages)]
            wanted += [(slot, JUST_REPAIRED, 0)] if kind.component.is_restored else []
        wanted += [(None, REPAIR, stage) for stage in range(reading.repair.stages if reading.repair else 0)]
        wanted += [(None, QUEUED, 0)] if kind.component.repair and kind.component.repair.crew else []
        can_be_found = kind.component.inspection or kind.nodes[0] in self.revealers
        wanted += [(None, HIDDEN, 0)] if can_be_found else []
        if len(self.tokens) + len(wanted) > _MOST_CELLS:
            raise Unsupported("the model has too many unlike components and places for a state graph")
        for slot, mode, stage in wanted:
            cell = kind.cells[slot, mode, stage] = self.new()
            self.tokens[cell] = Token(kind, slot, mode, stage, clocks.get(mode))
            if mode in UP_MODES:
                (slot.holders if slot else kind.free).append(cell)

    def all_of(self, node: int) -> list[int]:
        """The cells that are zero when the node is down and forgotten."""
        if node not in self.up:
            return []
        own = [cells[node] for cells in (self.up, self.held_by, self.struck) if node in cells]
        own += self.priorities[node][:2] if node in self.priorities else ()
        if node in self.kind_of:
            return [*own, *self.kind_of[node].cells.values()]
        return own + (
            self.bookkeeping(self.groups[node]) + self.groups[node].repair_cells if node in self.groups else []
        )

    @functools.cached_property
    def roles(self) -> list[tuple[int, Hashable, tuple[int, ...]]]:
        """Every cell, with what it is for and the nodes that it concerns."""
        by_node = (self.up, self.operates, self.held_by, self.struck)
        roles: list[tuple[int, Hashable, tuple[int, ...]]] = [
            (cell, what, (node,)) for what, cells in enumerate(by_node) for node, cell in cells.items()
        ]
        for node, group in self.groups.items():
            roles += [(cell, ("group", what), (node,)) for what, cell in enumerate(self.bookkeeping(group))]
        for node, (progress, safe, _) in self.priorities.items():
            roles += [(progress, "progress", (node,)), (safe, "safe", (node,))]
        for cell, (kind, slot, mode, stage, _) in self.tokens.items():
            place, holder = (slot.number, [slot.group.node]) if slot else (None, [])
            roles.append((cell, (place, mode, stage), (*kind.nodes, *holder)))
        roles += [(cell, "start", (node,)) for cell, node, _ in self.due_at_start]
        return roles + [(c, ("due", by), (node,)) for dues in self.due_by_rule.values() for c, node, by in dues]

    @staticmethod
    def bookkeeping(group: GroupCells) -> list[int]:
        return [group.switch, group.calls, group.changes, group.lost, *(slot.filled for slot in group.slots)]


def _sends_back(group: Group) -> bool:
    """Whether a spare may have to wait again, because the primary can come back."""
    if not isinstance(group, Standby) or not group.switch_back:
        return False
    return not isinstance(group.primary, Component) or group.primary.is_restored
