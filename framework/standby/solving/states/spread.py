"""How a failure or a repair passes up through the structure, and leaves tasks for the blocks that it reaches."""

from standby.solving.states.rules.crews import Repairs
from standby.solving.states.rules.priority import Priorities
from standby.solving.states.rules.trigger import Triggers
from standby.solving.states.state_layout import UP_MODES, WAITING, GroupCells, StateLayout
from standby.solving.states.step import CONFIRM, LOOK, OFFER, VACANT, Cause, Step, Task


class Spread:
    def __init__(self, layout: StateLayout, goes_on: bool) -> None:
        """With `goes_on`, nothing ends when the system goes down."""
        self._layout, self._wiring = layout, layout.wiring
        self.repairs, self.priorities, self.triggers = Repairs(layout), Priorities(layout), Triggers(layout)
        self._parents = [tuple(dict.fromkeys(parents)) for parents in layout.wiring.parents]
        self._top = None if goes_on else layout.wiring.top
        self._can_stop = layout.wiring.uses("stops_when_down")

    def fail(self, step: Step, cell: int, waiting: bool, cause: Cause | None = None) -> None:
        """One of the components that the cell counts fails."""
        state, (kind, slot, *_, clock) = step.state, self._layout.tokens[cell]
        state[cell] -= 1
        step.restarted |= bool(clock and clock.has_age)
        state[self._layout.up[kind.nodes[0]]] -= 1
        if waiting:
            for group in kind.groups:
                state[group.lost] = self.is_up(step, group.node)
        if kind.component.is_restored:
            self.repairs.after_failure(state, kind, waiting)
        if slot:
            step.tasks.append(Task(slot.group.node, slot.number, VACANT))
        self._spread_down(step, kind.nodes[0], cause or (kind.nodes[0], None))

    def force_failure(self, step: Step, node: int, cause: Cause, cell: int | None = None) -> None:
        """A component or a block that is up is made to fail. `cell` tells which of several like components."""
        layout, state = self._layout, step.state
        if node in layout.kind_of:
            up = (
                (mode, at) for (_, mode, _), at in layout.kind_of[node].cells.items() if state[at] and mode in UP_MODES
            )
            cell = cell or min(up)[1]
            self.fail(step, cell, layout.tokens[cell].mode == WAITING, cause)
            return
        if node in layout.struck:
            state[layout.struck[node]] = 1
        if node in layout.groups:
            self.bring_down(step, layout.groups[node], cause)
        else:
            self.fall(step, node, cause)

    def spread_up(self, step: Step, source: int) -> None:
        layout, risen = self._layout, [source]
        step.stirred = True
        for node in risen:
            if node in layout.held_by:
                # Offers come before all other tasks.
                step.tasks.append(Task(-1, node, OFFER, node))
            for parent in self._parents[node]:
                if parent not in layout.groups and self._rises(step, parent, node):
                    step.state[layout.up[parent]] = 1
                    risen.append(parent)

    def _rises(self, step: Step, block: int, repaired: int) -> bool:
        """Whether a gate or a priority block comes up again with one of its parts."""
        layout, state = self._layout, step.state
        is_priority = block in layout.priorities
        holds = self.priorities.holds_again(state, block, repaired) if is_priority else self._gate_holds(step, block)
        return holds and not state[layout.up[block]] and not (block in layout.struck and state[layout.struck[block]])

    def bring_down(self, step: Step, group: GroupCells, cause: Cause) -> None:
        state = step.state
        state[self._layout.up[group.node]] = state[group.lost] = 0
        if not self._layout.is_open(state, group):
            # A test can still send its switch to a crew that others need.
            kept = state[group.switch] if group.block.switch.is_restored or group.block.recovers else 0
            for cell in StateLayout.bookkeeping(group):
                state[cell] = 0
            state[group.switch] = kept
        step.stirred = True
        self.fall(step, group.node, cause)

    def fall(self, step: Step, block: int, cause: Cause) -> None:
        step.state[self._layout.up[block]], step.ended = 0, True
        step.stirred |= self._can_stop
        self._spread_down(step, block, cause)

    def _spread_down(self, step: Step, source: int, cause: Cause) -> None:
        layout, state = self._layout, step.state
        fallen = [source]
        for node in fallen:
            if node == self._top and not step.is_rehearsal:
                step.cause = cause
                return
            if node in self.triggers.draws:
                step.tasks += self.triggers.draws[node]
            for parent in self._parents[node]:
                if parent in layout.groups:
                    if node in layout.held_by and layout.is_open(state, layout.groups[parent]):
                        self._lose_block(step, layout.groups[parent], node)
                elif not state[layout.up[parent]]:
                    continue
                elif parent in layout.priorities:
                    step.tasks.append(Task(parent, 0, LOOK, node, cause))
                elif not self._gate_holds(step, parent):
                    state[layout.up[parent]] = 0
                    step.ended, step.stirred = True, step.stirred or self._can_stop
                    fallen.append(parent)

    def _lose_block(self, step: Step, group: GroupCells, block: int) -> None:
        layout, state = self._layout, step.state
        on_trial = [task.unit for task in step.tasks if task.action == CONFIRM]
        if not state[layout.operates[block]] and not on_trial:
            state[group.lost] = self.is_up(step, group.node)
        if state[layout.held_by[block]] == group.mark and block not in on_trial:
            state[layout.held_by[block]] = 0
            step.stirred = True
            step.tasks.append(Task(group.node, 0, VACANT))

    def _gate_holds(self, step: Step, gate: int) -> bool:
        return sum(map(step.state.__getitem__, self._layout.inputs[gate])) >= self._wiring.need[gate]

    def is_up(self, step: Step, node: int) -> int:
        return step.state[self._layout.up[node]]
