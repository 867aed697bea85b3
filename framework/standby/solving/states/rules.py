"""The rules of the model on counted states: all that follows, in no time, from one failure or repair."""

import itertools
from collections.abc import Iterator
from fractions import Fraction

from standby.base.errors import Unsupported
from standby.distributions.distribution import exact
from standby.solving.states.places import Places, stands
from standby.solving.states.repairs import Repairs
from standby.solving.states.state_layout import (
    JUST_REPAIRED,
    OPERATING,
    UP_MODES,
    WAITING,
    GroupCells,
    Kind,
    Slot,
    StateLayout,
)
from standby.solving.states.step import CONFIRM, FIRE, LOOK, OFFER, RECALL, RETURN, TRY, VACANT, Cause, Step, Task
from standby.systems.priority import PriorityAnd
from standby.systems.rules import Trigger

_MOST_BRANCHES = 5000


class Rules:
    def __init__(self, cells: StateLayout, goes_on: bool = False) -> None:
        """With `goes_on`, nothing ends when the system goes down."""
        self._cells, self._wiring = cells, cells.wiring
        self.repairs, self._places = Repairs(cells), Places(cells)
        self._parents = [tuple(dict.fromkeys(parents)) for parents in cells.wiring.parents]
        self._top, self._priorities = None if goes_on else cells.wiring.top, cells.wiring.priorities
        self._can_stop = cells.wiring.uses("stops_when_down")
        self._draws: dict[int, list[Task]] = {}
        self._chances: dict[int, Fraction] = {}
        for number, (rule, nodes) in enumerate(cells.wiring.rules, len(cells.wiring.parts)):
            if isinstance(rule, Trigger):
                self._draws.setdefault(nodes[0], []).append(Task(number, 0, FIRE))
                self._chances[number] = exact(rule.probability)

    def fail(self, step: Step, cell: int, waiting: bool, blame: Cause | None = None) -> None:
        """One of the components that the cell counts fails."""
        state, (kind, slot, *_, clock) = step.state, self._cells.tokens[cell]
        state[cell] -= 1
        step.restarted |= bool(clock and clock.has_age)
        state[self._cells.up[kind.nodes[0]]] -= 1
        if waiting:
            for group in kind.groups:
                state[group.lost] = self._is_up(step, group.node)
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
            self._bring_down(step, cells.groups[node], blame)
        else:
            self._fall(step, node, blame)

    def restore(self, step: Step, kind: Kind) -> None:
        """One of the kind's components is up again."""
        cells, state, node = self._cells, step.state, kind.nodes[0]
        state[cells.up[node]] += 1
        state[kind.cells[None, JUST_REPAIRED, 0]] += 1
        self._spread_up(step, node)
        self._offer(step, node, kind.cells[None, JUST_REPAIRED, 0])

    def renew_switch(self, step: Step, group: GroupCells) -> None:
        state = step.state
        state[group.switch], state[group.changes] = 1, 0
        if self._cells.is_open(state, group):
            for slot in group.slots:
                step.tasks += [Task(group.node, slot.number, RECALL)] * (slot.size - state[slot.filled])

    def _spread_up(self, step: Step, source: int) -> None:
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

    def _offer(self, step: Step, unit: int, cell: int | None = None, is_freed: bool = False) -> Step:
        """A block, or a component that `cell` counts, fills an empty place, or else returns as a primary."""
        if cell is None and not self._is_free(step, unit):
            return step
        if slot := self._places.empty_for(step, unit, only_down=is_freed):
            if cell is None:
                step.state[self._cells.held_by[unit]] = slot.group.mark
            else:
                self._move(step, cell, slot)
            self._fill(step, slot)
        elif not is_freed and (group := self._places.due_back(step.state, unit)):
            step.tasks.append(Task(group.node, 0, RETURN, unit))
        return step

    def _fill(self, step: Step, slot: Slot) -> None:
        group = slot.group
        step.state[slot.filled] += 1
        if not self._is_up(step, group.node) and stands(step.state, group):
            step.state[self._cells.up[group.node]] = 1
            self._spread_up(step, group.node)

    def _rises(self, step: Step, block: int, repaired: int) -> bool:
        """Whether a gate or a priority block comes up again with one of its parts."""
        cells, state = self._cells, step.state
        if block in cells.priorities:
            turn, progress = self._wiring.inputs[block].index(repaired), cells.priorities[block].progress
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
            elif task.action == OFFER:
                pending.append(self._offer(step, task.unit))
            elif self._cells.is_open(step.state, self._cells.groups[task.node]):
                act = {
                    VACANT: self._vacate,
                    TRY: self._try_next,
                    CONFIRM: self._confirm,
                    RETURN: self._return,
                    RECALL: self._call,
                }[task.action]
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

    def _vacate(self, step: Step, slot: Slot, unit: int) -> list[Step | None]:
        step.state[slot.filled] -= 1
        return self._call(step, slot, unit)

    def _call(self, step: Step, slot: Slot, _: int) -> list[Step | None]:
        state, group = step.state, slot.group
        threshold = group.thresholds[min(state[group.calls], len(group.thresholds) - 1)]
        if stands(state, group) and sum(state[each.filled] for each in group.slots) >= threshold:
            return [step]
        if self._candidate(step, group) is None:
            return [self._go_without(step, group, None)]
        failed, survived = step.split(group.fail_on_demand) if state[group.switch] else (step, None)
        if failed:
            self._find_dead(failed, group)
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
                held = [cell for (_, mode, _), cell in cells.kind_of[node].cells.items() if mode in UP_MODES]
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
        if not self._is_free(step, unit) or not self._is_up(step, group.node):
            return [step]
        failed, returned = step.split(group.fail_on_return)
        if failed:
            if group.block.recovers:
                self._find_dead(failed, group)
                self._free(failed, slot)
                failed.state[slot.filled] = 0
            self._bring_down(failed, group, (group.node, "switch_back"))
        if returned:
            freed = self._free(returned, slot)
            if isinstance(unit, Kind):
                self._move(returned, next(cell for cell in unit.free if returned.state[cell]), slot)
            else:
                returned.state[cells.held_by[unit]] = group.mark
            for spare, cell in freed:
                self._offer(returned, spare, cell, is_freed=True)
        return [failed, returned]

    def _free(self, step: Step, slot: Slot) -> list[tuple[int, int | None]]:
        """Let go of a `Standby`'s unit. Returns its node, with the cell that now counts it if it is a component."""
        cells, freed = self._cells, list[tuple[int, int | None]]()
        for cell in [cell for cell in slot.holders if step.state[cell]]:
            freed.append((cells.tokens[cell].kind.nodes[0], self._move(step, cell, None)))
        for block in self._blocks_held(step, slot.group):
            step.state[cells.held_by[block]] = 0
            freed.append((block, None))
        return freed

    def kill_switch(self, step: Step, group: GroupCells) -> None:
        step.state[group.switch] = step.state[group.changes] = 0
        if not group.block.switch.is_restored:
            # With no more change-overs to come, their count is of no account.
            step.state[group.calls] = 0

    def _find_dead(self, step: Step, group: GroupCells) -> None:
        self.kill_switch(step, group)
        if group.repair_cells and not any(map(step.state.__getitem__, group.repair_cells)):
            self.repairs.request(step.state, group)

    def _put_in(self, step: Step, slot: Slot) -> None:
        state, group = step.state, slot.group
        state[group.calls] = min(state[group.calls] + 1, len(group.thresholds) - 1)
        state[group.changes] = min(state[group.changes] + 1, group.most_changes)
        if isinstance(group.block.switch.life, tuple):
            state[group.switch] = 1
        self._fill(step, slot)

    def _go_without(self, step: Step, group: GroupCells, cause: str | None) -> Step:
        """The place stays empty, which the group may or may not survive."""
        if self._is_up(step, group.node) and not stands(step.state, group):
            cause = cause or ("standby_failure" if step.state[group.lost] else "exhausted")
            self._bring_down(step, group, (group.node, cause))
        return step

    def _bring_down(self, step: Step, group: GroupCells, blame: Cause) -> None:
        state = step.state
        state[self._cells.up[group.node]] = state[group.lost] = 0
        if not self._cells.is_open(state, group):
            # A test can still send its switch to a crew that others need.
            kept = state[group.switch] if group.block.switch.is_restored or group.block.recovers else 0
            for cell in StateLayout.bookkeeping(group):
                state[cell] = 0
            state[group.switch] = kept
        step.stirred = True
        self._fall(step, group.node, blame)

    def _fall(self, step: Step, block: int, blame: Cause) -> None:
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
            if node in self._draws:
                step.tasks += self._draws[node]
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
            state[group.lost] = self._is_up(step, group.node)
        if state[cells.held_by[block]] == group.mark and block not in on_trial:
            state[cells.held_by[block]] = 0
            step.stirred = True
            step.tasks.append(Task(group.node, 0, VACANT))

    def _candidate(self, step: Step, group: GroupCells) -> Kind | int | None:
        return next((unit for unit in group.candidates if self._is_free(step, unit)), None)

    def _is_free(self, step: Step, unit: Kind | int) -> bool:
        if isinstance(unit, Kind):
            return any(step.state[cell] for cell in unit.free)
        return bool(self._is_up(step, unit)) and not step.state[self._cells.held_by[unit]]

    def _blocks_held(self, step: Step, group: GroupCells) -> list[int]:
        held_by, units = self._cells.held_by, self._wiring.inputs[group.node]
        return [unit for unit in units if unit in held_by and step.state[held_by[unit]] == group.mark]

    def _move(self, step: Step, cell: int, slot: Slot | None) -> int:
        kind, _, mode, stage, _ = self._cells.tokens[cell]
        step.state[cell] -= 1
        step.state[kind.cells[slot, mode, stage]] += 1
        return kind.cells[slot, mode, stage]

    def _gate_holds(self, step: Step, gate: int) -> bool:
        return sum(map(step.state.__getitem__, self._cells.inputs[gate])) >= self._wiring.need[gate]

    def _is_up(self, step: Step, node: int) -> int:
        return step.state[self._cells.up[node]]
