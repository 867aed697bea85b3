"""Which places a group has filled, and which empty one a unit takes when it comes back."""

from standby.solving.states.state_layout import GroupCells, Slot, StateLayout
from standby.solving.states.step import Step
from standby.systems.groups import Standby


def stands(state: list[int], group: GroupCells, more: Slot | None = None) -> bool:
    """Whether the group is up with the places that are filled now, and one `more`."""
    signals = [state[slot.filled] + (slot is more) for slot in group.slots]
    for need, inputs in group.gates:
        signals.append(sum(map(signals.__getitem__, inputs)) >= need)
    return bool(signals[-1])


class Places:
    def __init__(self, layout: StateLayout) -> None:
        self._layout, wiring = layout, layout.wiring
        # For each unit: the groups that list it, that of its own place first, and that place.
        self.groups: dict[int, list[GroupCells]] = {}
        self._home: dict[int, Slot] = {}
        for node, group in layout.groups.items():
            self._home.update(zip(wiring.inputs[node], group.slot_of_place, strict=False))
            for unit in wiring.inputs[node]:
                self.groups.setdefault(unit, []).append(group)

    def due_back(self, state: list[int], unit: int) -> GroupCells | None:
        """The group to which the unit would return as its primary."""
        group = self._home[unit].group if unit in self._home else None
        if group and isinstance(group.block, Standby) and group.block.switch_back:
            return group if state[group.switch] and state[self._layout.up[group.node]] else None
        return None

    def empty_for(self, step: Step, unit: int, only_down: bool = False) -> Slot | None:
        """Its own; else one in a group that is down, if it can be one that brings that up; else the first."""
        state, up, home = step.state, self._layout.up, self._home.get(unit)
        is_due_back = self.due_back(state, unit) is not None
        busy = {task[:2] for task in step.tasks}
        empty = [
            slot
            for group in self.groups.get(unit, ())
            if self._layout.is_open(state, group) and not (only_down and state[up[group.node]])
            if group.block.recovers or (group.gates and not is_due_back)
            for slot in group.slots
            if state[slot.filled] < slot.size and (slot.size > 1 or (group.node, slot.number) not in busy)
        ]

        def rank(slot: Slot) -> tuple[bool, ...]:
            if state[up[slot.group.node]]:
                return slot is not home, True, home is None or slot.group is not home.group
            return slot is not home, False, not stands(state, slot.group, slot)

        return min(empty, key=rank, default=None)
