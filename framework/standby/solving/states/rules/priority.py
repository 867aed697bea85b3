"""Blocks that judge the order in which their parts go down."""

from standby.solving.states.state_layout import StateLayout
from standby.solving.states.step import Cause, Step
from standby.systems.priority import PriorityAnd


class Priorities:
    def __init__(self, layout: StateLayout) -> None:
        self._layout, self._blocks = layout, layout.wiring.priorities

    def look(self, step: Step, node: int) -> Cause | None:
        """What brings the block down, if it now falls. The parts that have gone down since it last looked are a tie."""
        state, block, parts = step.state, self._blocks[node], self._layout.wiring.inputs[node]
        (progress, safe, is_final), up = self._layout.priorities[node], self._layout.up
        looks = [task for task in step.tasks if task.node == node]
        step.tasks = [task for task in step.tasks if task.node != node]
        fallen = {task.unit for task in looks}
        if state[safe]:
            return None
        if isinstance(block, PriorityAnd):
            end = min(state[progress] + 1, len(parts)) if block.exclusive else len(parts)
            while state[progress] < end and parts[state[progress]] in fallen:
                state[progress] += 1
            falls, rest = state[progress] == len(parts), parts[state[progress] :]
        else:
            later = (state[up[part]] or (part in fallen and not block.exclusive) for part in parts[1:])
            falls, rest = parts[0] in fallen and all(later), parts
        if falls and state[up[node]]:
            return looks[-1].cause
        if is_final and not all(state[up[part]] for part in rest):
            state[progress], state[safe], step.ended = 0, 1, True
        return None

    def holds_again(self, state: list[int], node: int, repaired: int) -> bool:
        """Takes note of a part that is up again, and tells whether the block then is."""
        turn, progress = self._layout.wiring.inputs[node].index(repaired), self._layout.priorities[node].progress
        state[progress] = min(state[progress], turn)
        return turn == 0 or isinstance(self._blocks[node], PriorityAnd)
