"""How a failure or a repair passes up through the structure, and leaves tasks for the blocks that it reaches."""

from standby.solving.states.rules.crews import Repairs
from standby.solving.states.rules.priority import Priorities
from standby.solving.states.rules.trigger import Triggers
from standby.solving.states.state_layout import UP_MODES, WAITING, GroupCells, StateLayout
from standby.solving.states.step import CONFIRM, LOOK, OFFER, VACANT, Cause, Step, Task


class Spread:
    def __init__(self, cells: StateLayout, goes_on: bool) -> None:
        """With `goes_on`, nothing ends when the system goes down."""
        self._cells, self._wiring = cells, cells.wiring
        self.repairs, self.priorities, self.triggers = Repairs(cells), Priorities(cells), Triggers(cells)
        self._parents = [tuple(dict.fromkeys(parents)) for parents in cells.wiring.parents]
        self._top = None if goes_on else cells.wiring.top
        self._can_stop = cells.wiring.uses("stops_when_down")

    def fail(self, step: Step, cell: int, waiting: bool, blame: Cause | None = None) -> None:
        """One of the components that the cell counts fails."""
        state, (kind, slot, *_, clock) = step.state, self._cells.tokens[cell]
        state[cell] -= 1
        step.restarted |= bool(clock and clock.has_age)
        state[self._cells.up[kind.nodes[0]]] -= 1
        if waiting:
            for group in kind.groups:
                state[group.lost] = self.is_up(step, group.node)
        if kind.component.is_restored:
            self.repairs.after_failure(state, kind, waiting)
        if slot:
            step.tasks.append(Task(slot.group.node, slot.number, VACANT))
        self._spread_down(step, kind.nodes[0], blame or (kind.nodes[0], None))

    def force_failure(self, step: Step, node: int, blame: Cause, cell: int | None = None) -> None:
        """A component or a block that is up is made to fail. `cell` tells which of several like components."""
        cells, state = self._cells, step.state
        if node in cells.kind_of:
            up = (
                (mode, at) for (_, mode, _), at in cells.kind_of[node].cells.items() if state[at] and mode in UP_MODES
            )
            cell = cell or min(up)[1]
            self.fail(step, cell, cells.tokens[cell].mode == WAITING, blame)
            return
        if node in cells.struck:
            state[cells.struck[node]] = 1
        if node in cells.groups:
            self.bring_down(step, cells.groups[node], blame)
        else:
            self.fall(step, node, blame)

    def spread_up(self, step: Step, source: int) -> None:
        cells, risen = self._cells, [source]
        step.stirred = True
        for node in risen:
            if node in cells.held_by:
                # Offers come before all other tasks.
                step.tasks.append(Task(-1, node, OFFER, node))
            for parent in self._parents[node]:
                if parent not in cells.groups and self._rises(step, parent, node):
                    step.state[cells.up[parent]] = 1
                    risen.append(parent)

    def _rises(self, step: Step, block: int, repaired: int) -> bool:
        """Whether a gate or a priority block comes up again with one of its parts."""
        cells, state = self._cells, step.state
        is_priority = block in cells.priorities
        holds = self.priorities.holds_again(state, block, repaired) if is_priority else self._gate_holds(step, block)
        return holds and not state[cells.up[block]] and not (block in cells.struck and state[cells.struck[block]])

    def bring_down(self, step: Step, group: GroupCells, blame: Cause) -> None:
        state = step.state
        state[self._cells.up[group.node]] = state[group.lost] = 0
        if not self._cells.is_open(state, group):
            # A test can still send its switch to a crew that others need.
            kept = state[group.switch] if group.block.switch.is_restored or group.block.recovers else 0
            for cell in StateLayout.bookkeeping(group):
                state[cell] = 0
            state[group.switch] = kept
        step.stirred = True
        self.fall(step, group.node, blame)

    def fall(self, step: Step, block: int, blame: Cause) -> None:
        step.state[self._cells.up[block]], step.ended = 0, True
        step.stirred |= self._can_stop
        self._spread_down(step, block, blame)

    def _spread_down(self, step: Step, source: int, blame: Cause) -> None:
        cells, state = self._cells, step.state
        fallen = [source]
        for node in fallen:
            if node == self._top and not step.is_rehearsal:
                step.cause = blame
                return
            if node in self.triggers.draws:
                step.tasks += self.triggers.draws[node]
            for parent in self._parents[node]:
                if parent in cells.groups:
                    if node in cells.held_by and cells.is_open(state, cells.groups[parent]):
                        self._lose_block(step, cells.groups[parent], node)
                elif not state[cells.up[parent]]:
                    continue
                elif parent in cells.priorities:
                    step.tasks.append(Task(parent, 0, LOOK, node, blame))
                elif not self._gate_holds(step, parent):
                    state[cells.up[parent]] = 0
                    step.ended, step.stirred = True, step.stirred or self._can_stop
                    fallen.append(parent)

    def _lose_block(self, step: Step, group: GroupCells, block: int) -> None:
        cells, state = self._cells, step.state
        on_trial = [task.unit for task in step.tasks if task.action == CONFIRM]
        if not state[cells.operates[block]] and not on_trial:
            state[group.lost] = self.is_up(step, group.node)
        if state[cells.held_by[block]] == group.mark and block not in on_trial:
            state[cells.held_by[block]] = 0
            step.stirred = True
            step.tasks.append(Task(group.node, 0, VACANT))

    def _gate_holds(self, step: Step, gate: int) -> bool:
        return sum(map(step.state.__getitem__, self._cells.inputs[gate])) >= self._wiring.need[gate]

    def is_up(self, step: Step, node: int) -> int:
        return step.state[self._cells.up[node]]
