"""The rules of the model on counted states: all that follows, in no time, from one failure or repair."""

import itertools
from collections.abc import Iterator
from fractions import Fraction

from standby.base.errors import Unsupported
from standby.distributions.distribution import exact
from standby.solving.states.cells import MENDED, OPERATING, REPAIR, WAITING, Cells, GroupCells, Kind, Slot
from standby.solving.states.step import CONFIRM, FIRE, LOOK, RETURN, TRY, VACANT, Blame, Step, Task
from standby.systems.groups import Standby
from standby.systems.priority import PriorityAnd
from standby.systems.rules import Trigger

_MOST_BRANCHES = 5000


class Rules:
    def __init__(self, cells: Cells) -> None:
        self._cells, self._wiring = cells, cells.wiring
        self._parents = [tuple(dict.fromkeys(parents)) for parents in cells.wiring.parents]
        self._top, self._priorities = cells.wiring.top, cells.wiring.priorities
        self._draws: dict[int, list[Task]] = {}
        self._chances: dict[int, Fraction] = {}
        for number, (rule, nodes) in enumerate(cells.wiring.rules, len(cells.wiring.parts)):
            if isinstance(rule, Trigger):
                self._draws.setdefault(nodes[0], []).append(Task(number, 0, FIRE))
                self._chances[number] = exact(rule.probability)

    def fail(self, step: Step, cell: int, waiting: bool, blame: Blame | None = None) -> None:
        """One of the components that the cell counts fails."""
        state, (kind, slot, *_) = step.state, self._cells.tokens[cell]
        state[cell] -= 1
        state[self._cells.up[kind.nodes[0]]] -= 1
        if waiting:
            for group in kind.groups:
                state[group.lost] = self._is_up(step, group.node)
        elif kind.reading.repair:
            state[kind.cells[None, REPAIR, 0]] += 1
        if slot:
            step.tasks.append(Task(slot.group.node, slot.number, VACANT))
        self._spread_down(step, kind.nodes[0], blame or (kind.nodes[0], None))

    def strike(self, step: Step, node: int, blame: Blame, cell: int | None = None) -> None:
        """A component or a block that is up is made to fail. `cell` tells which of several like components."""
        cells, state = self._cells, step.state
        if node in cells.kind_of:
            cell = cell or next(cell for cell in cells.kind_of[node].cells.values() if state[cell])
            self.fail(step, cell, cells.tokens[cell].mode == WAITING, blame)
        elif node in cells.groups:
            self._bring_down(step, cells.groups[node], blame)
        else:
            if node in cells.struck:
                state[cells.struck[node]] = 1
            self._fall(step, node, blame)

    def mend(self, step: Step, cell: int) -> None:
        """One of the components that the cell counts comes back from repair."""
        cells, state = self._cells, step.state
        kind = cells.tokens[cell].kind
        state[cell] -= 1
        state[cells.up[kind.nodes[0]]] += 1
        step.stirred = True
        slot = self._place_for(step, kind)
        state[kind.cells[slot, MENDED, 0]] += 1
        if slot:
            state[slot.filled] += 1
        risen = [kind.nodes[0]]
        for node in risen:
            for parent in self._parents[node]:
                if parent in cells.groups:
                    if self._returns(step, cells.groups[parent], node):
                        step.tasks.append(Task(parent, 0, RETURN, node))
                elif self._rises(step, parent, node):
                    state[cells.up[parent]] = 1
                    risen.append(parent)

    def _rises(self, step: Step, block: int, mended: int) -> bool:
        """Whether a gate or a priority block comes up again with one of its parts."""
        cells, state = self._cells, step.state
        if block in cells.priorities:
            turn, progress = self._wiring.inputs[block].index(mended), cells.priorities[block].progress
            state[progress] = min(state[progress], turn)
            holds = turn == 0 or isinstance(self._priorities[block], PriorityAnd)
        else:
            holds = self._gate_holds(step, block)
        return holds and not state[cells.up[block]] and not (block in cells.struck and state[cells.struck[block]])

    def settle(self, first: Step) -> Iterator[Step]:
        """Every way in which the step can end."""
        pending = [first]
        while pending:
            step = pending.pop()
            if step.cause or not step.tasks:
                yield step
                continue
            task = min(step.tasks)
            if task.action == LOOK:
                pending.append(self._look(step, task.node))
                continue
            step.tasks.remove(task)
            if task.action == FIRE:
                pending += filter(None, self._fire(step, task.node))
            elif self._is_up(step, task.node):
                act = (self._call, self._try_next, self._confirm, self._return)[task.action]
                pending += filter(None, act(step, self._cells.groups[task.node].slots[task.slot], task.unit))
            else:
                pending.append(step)

    def _look(self, step: Step, node: int) -> Step:
        """A priority block judges the order. The parts that have gone down since it last looked are a tie."""
        state, block, parts = step.state, self._priorities[node], self._wiring.inputs[node]
        progress, safe, is_final = self._cells.priorities[node]
        looks = [task for task in step.tasks if task.node == node]
        step.tasks = [task for task in step.tasks if task.node != node]
        fallen = {task.unit for task in looks}
        if state[safe]:
            return step
        if isinstance(block, PriorityAnd):
            end = min(state[progress] + 1, len(parts)) if block.exclusive else len(parts)
            while state[progress] < end and parts[state[progress]] in fallen:
                state[progress] += 1
            falls, rest = state[progress] == len(parts), parts[state[progress] :]
        else:
            later = (self._is_up(step, part) or (part in fallen and not block.exclusive) for part in parts[1:])
            falls, rest = parts[0] in fallen and all(later), parts
        if falls and self._is_up(step, node):
            self._fall(step, node, looks[-1].blame)
        elif is_final and not all(self._is_up(step, part) for part in rest):
            state[progress], state[safe], step.ended = 0, 1, True
        return step

    def _fire(self, step: Step, trigger: int) -> tuple[Step | None, Step | None]:
        dues = [due for due in self._cells.due_by_trigger[trigger] if self._is_up(step, due.node)]
        fired, spared = step.split(self._chances[trigger]) if dues else (None, step)
        if fired:
            for due in dues:
                fired.state[due.cell] = 1
        return fired, spared

    def _call(self, step: Step, slot: Slot, _: int) -> list[Step | None]:
        state, group = step.state, slot.group
        state[slot.filled] -= 1
        threshold = group.thresholds[min(state[group.calls], len(group.thresholds) - 1)]
        if self._stands(step, group) and sum(state[each.filled] for each in group.slots) >= threshold:
            return [step]
        if self._candidate(step, group) is None:
            return [self._go_without(step, group, None)]
        failed, survived = step.split(group.fail_on_demand) if state[group.switch] else (step, None)
        if failed:
            self.kill_switch(failed, group)
            self._go_without(failed, group, "switch")
        if survived:
            survived.tasks.append(Task(group.node, slot.number, TRY))
        return [failed, survived]

    def _try_next(self, step: Step, slot: Slot, _: int) -> list[Step | None]:
        cells, group = self._cells, slot.group
        candidate = self._candidate(step, group)
        if candidate is None:
            return [self._go_without(step, group, None)]
        step.stirred = True
        if not isinstance(candidate, Kind):
            step.state[cells.held_by[candidate]] = group.mark
            step.tasks.append(Task(group.node, slot.number, CONFIRM, candidate))
            return list(self._start_block(step, candidate))
        cell = next(cell for cell in candidate.free if step.state[cell])
        starts = cells.tokens[cell].mode != OPERATING
        failed, started = step.split(candidate.fail_to_start) if starts else (None, step)
        if failed:
            failed.tasks.append(Task(group.node, slot.number, TRY))
            self.fail(failed, cell, waiting=False)
        if started:
            self._move(started, cell, slot)
            self._put_in(started, slot)
        return [failed, started]

    def _start_block(self, step: Step, block: int) -> list[Step]:
        """Each waiting component that the block would run may fail to start."""
        cells, state = self._cells, step.state
        inside, risky = {block}, {}
        for node in range(block, -1, -1):
            if node not in inside:
                continue
            if node in cells.groups and self._is_up(step, node):
                held = [cell for slot in cells.groups[node].slots for cell in slot.holders]
                inside.update(self._blocks_held(step, cells.groups[node]))
            elif node in cells.kind_of:
                held = [cell for (_, mode, _), cell in cells.kind_of[node].cells.items() if mode != REPAIR]
            else:
                held = []
                inside.update(() if node in cells.groups else self._wiring.contents[node])
            for cell in held:
                kind, _, mode, *_ = cells.tokens[cell]
                if state[cell] and kind.fail_to_start and mode != OPERATING:
                    risky[cell] = kind
        steps = [step]
        for cell in sorted(risky):
            # Such components have no peers, so the cell counts just one.
            branches = [each.split(risky[cell].fail_to_start) for each in steps]
            for failed, _ in branches:
                if failed and not failed.cause:
                    self.fail(failed, cell, waiting=False)
            steps = [each for each in itertools.chain(*branches) if each]
            if len(steps) > _MOST_BRANCHES:
                raise Unsupported("one call can end in too many ways, since so many components may fail to start")
        return steps

    def _confirm(self, step: Step, slot: Slot, block: int) -> list[Step | None]:
        if self._is_up(step, block):
            self._put_in(step, slot)
        else:
            step.state[self._cells.held_by[block]] = 0
            step.tasks.append(Task(slot.group.node, slot.number, TRY))
        return [step]

    def _return(self, step: Step, slot: Slot, primary: int) -> list[Step | None]:
        cells, group = self._cells, slot.group
        unit = cells.kind_of.get(primary, primary)
        if not self._is_free(step, unit):
            return [step]
        failed, returned = step.split(group.fail_on_return)
        if failed:
            self._bring_down(failed, group, (group.node, "switch_back"))
        if returned:
            state = returned.state
            for cell in [cell for cell in slot.holders if state[cell]]:
                self._move(returned, cell, None)
            for block in self._blocks_held(returned, group):
                state[cells.held_by[block]] = 0
            if isinstance(unit, Kind):
                self._move(returned, next(cell for cell in unit.free if state[cell]), slot)
            else:
                state[cells.held_by[unit]] = group.mark
        return [failed, returned]

    def kill_switch(self, step: Step, group: GroupCells) -> None:
        # With no more change-overs to come, their count is of no account.
        step.state[group.switch] = step.state[group.calls] = 0

    def _put_in(self, step: Step, slot: Slot) -> None:
        state, group = step.state, slot.group
        state[slot.filled] += 1
        state[group.calls] = min(state[group.calls] + 1, group.most_calls)
        if isinstance(group.block.switch.life, tuple):
            state[group.switch] = 1

    def _go_without(self, step: Step, group: GroupCells, cause: str | None) -> Step:
        """The place stays empty, which the group may or may not survive."""
        if not self._stands(step, group):
            cause = cause or ("standby_failure" if step.state[group.lost] else "exhausted")
            self._bring_down(step, group, (group.node, cause))
        return step

    def _bring_down(self, step: Step, group: GroupCells, blame: Blame) -> None:
        for cell in Cells.bookkeeping(group):
            step.state[cell] = 0
        step.stirred = True
        self._fall(step, group.node, blame)

    def _fall(self, step: Step, block: int, blame: Blame) -> None:
        step.state[self._cells.up[block]], step.ended = 0, True
        self._spread_down(step, block, blame)

    def _spread_down(self, step: Step, source: int, blame: Blame) -> None:
        cells, state = self._cells, step.state
        fallen = [source]
        for node in fallen:
            if node == self._top and not step.is_rehearsal:
                step.cause = blame
                return
            if node in self._draws:
                step.tasks += self._draws[node]
            for parent in self._parents[node]:
                if not state[cells.up[parent]]:
                    continue
                if parent in cells.groups:
                    if node in cells.held_by:
                        self._lose_block(step, cells.groups[parent], node)
                elif parent in cells.priorities:
                    step.tasks.append(Task(parent, 0, LOOK, node, blame))
                elif not self._gate_holds(step, parent):
                    state[cells.up[parent]] = 0
                    step.ended = True
                    fallen.append(parent)

    def _lose_block(self, step: Step, group: GroupCells, block: int) -> None:
        cells, state = self._cells, step.state
        on_trial = [task.unit for task in step.tasks if task.action == CONFIRM]
        if not state[cells.operates[block]] and not on_trial:
            state[group.lost] = 1
        if state[cells.held_by[block]] == group.mark and block not in on_trial:
            state[cells.held_by[block]] = 0
            step.stirred = True
            step.tasks.append(Task(group.node, 0, VACANT))

    def _place_for(self, step: Step, kind: Kind) -> Slot | None:
        """The empty place that a repaired component fills: its own, else the first."""
        node = kind.nodes[0]
        if any(self._returns(step, group, node) for group in kind.groups):
            return None
        pools = [group for group in kind.groups if group.gates and self._is_up(step, group.node)]
        own = [
            slot
            for pool in pools
            for unit, slot in zip(self._wiring.inputs[pool.node], pool.slot_of_place, strict=False)
            if unit == node
        ]
        home_first = sorted(pools, key=lambda pool: not any(slot.group is pool for slot in own))
        slots = [*own, *(slot for pool in home_first for slot in pool.slots)]
        return next((slot for slot in slots if step.state[slot.filled] < slot.size), None)

    def _returns(self, step: Step, group: GroupCells, unit: int) -> bool:
        is_primary = self._wiring.inputs[group.node][0] == unit
        switches_back = isinstance(group.block, Standby) and group.block.switch_back
        return is_primary and switches_back and step.state[group.switch] > 0

    def _candidate(self, step: Step, group: GroupCells) -> Kind | int | None:
        return next((unit for unit in group.candidates if self._is_free(step, unit)), None)

    def _is_free(self, step: Step, unit: Kind | int) -> bool:
        if isinstance(unit, Kind):
            return any(step.state[cell] for cell in unit.free)
        return bool(self._is_up(step, unit)) and not step.state[self._cells.held_by[unit]]

    def _blocks_held(self, step: Step, group: GroupCells) -> list[int]:
        held_by, units = self._cells.held_by, self._wiring.inputs[group.node]
        return [unit for unit in units if unit in held_by and step.state[held_by[unit]] == group.mark]

    def _move(self, step: Step, cell: int, slot: Slot | None) -> None:
        kind, _, mode, stage, _ = self._cells.tokens[cell]
        step.state[cell] -= 1
        step.state[kind.cells[slot, mode, stage]] += 1

    def _stands(self, step: Step, group: GroupCells) -> bool:
        """Whether the group is up with the places that are filled now."""
        signals = [step.state[slot.filled] for slot in group.slots]
        for need, inputs in group.gates:
            signals.append(sum(map(signals.__getitem__, inputs)) >= need)
        return bool(signals[-1])

    def _gate_holds(self, step: Step, gate: int) -> bool:
        return sum(map(step.state.__getitem__, self._cells.inputs[gate])) >= self._wiring.need[gate]

    def _is_up(self, step: Step, node: int) -> int:
        return step.state[self._cells.up[node]]
