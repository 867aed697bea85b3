"""All that follows, in no time, from one failure or repair: the calls and returns of groups, and the rules' turns."""

import itertools
from collections.abc import Iterator

from standby.base.errors import Unsupported
from standby.solving.states.rules.recovery import Places, stands
from standby.solving.states.spread import Spread
from standby.solving.states.state_layout import JUST_REPAIRED, OPERATING, UP_MODES, GroupCells, Kind, Slot, StateLayout
from standby.solving.states.step import CONFIRM, FIRE, LOOK, OFFER, RECALL, RETURN, TRY, VACANT, Step, Task

# The ways in which one call can end double with each component that may fail to start. This allows for twelve.
_MOST_BRANCHES = 5000


class Calls(Spread):
    def __init__(self, layout: StateLayout, goes_on: bool) -> None:
        super().__init__(layout, goes_on)
        self._places = Places(layout)
        self._at_a_place = {
            VACANT: self._vacate,
            TRY: self._try_next,
            CONFIRM: self._confirm,
            RETURN: self._return,
            RECALL: self._call,
        }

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
                if cause := self.priorities.look(step, task.node):
                    self.fall(step, task.node, cause)
                pending.append(step)
                continue
            step.tasks.remove(task)
            if task.action == FIRE:
                pending += filter(None, self.triggers.fire(step, task.node))
            elif task.action == OFFER:
                pending.append(self._offer(step, task.unit))
            elif self._layout.is_open(step.state, group := self._layout.groups[task.node]):
                pending += filter(None, self._at_a_place[task.action](step, group.slots[task.slot], task.unit))
            else:
                pending.append(step)

    def restore(self, step: Step, kind: Kind) -> None:
        """One of the kind's components is up again."""
        layout, state, node = self._layout, step.state, kind.nodes[0]
        state[layout.up[node]] += 1
        state[kind.cells[None, JUST_REPAIRED, 0]] += 1
        self.spread_up(step, node)
        self._offer(step, node, kind.cells[None, JUST_REPAIRED, 0])

    def renew_switch(self, step: Step, group: GroupCells) -> None:
        state = step.state
        state[group.switch], state[group.changes] = 1, 0
        if self._layout.is_open(state, group):
            for slot in group.slots:
                step.tasks += [Task(group.node, slot.number, RECALL)] * (slot.size - state[slot.filled])

    def _offer(self, step: Step, unit: int, cell: int | None = None, is_freed: bool = False) -> Step:
        """A block, or a component that `cell` counts, fills an empty place, or else returns as a primary."""
        if cell is None and not self._is_free(step, unit):
            return step
        if slot := self._places.empty_for(step, unit, only_down=is_freed):
            if cell is None:
                step.state[self._layout.held_by[unit]] = slot.group.mark
            else:
                self._move(step, cell, slot)
            self._fill(step, slot)
        elif not is_freed and (group := self._places.due_back(step.state, unit)):
            step.tasks.append(Task(group.node, 0, RETURN, unit))
        return step

    def _fill(self, step: Step, slot: Slot) -> None:
        group = slot.group
        step.state[slot.filled] += 1
        if not self.is_up(step, group.node) and stands(step.state, group):
            step.state[self._layout.up[group.node]] = 1
            self.spread_up(step, group.node)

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
        layout, group = self._layout, slot.group
        candidate = self._candidate(step, group)
        if candidate is None:
            return [self._go_without(step, group, None)]
        step.stirred = True
        if not isinstance(candidate, Kind):
            step.state[layout.held_by[candidate]] = group.mark
            step.tasks.append(Task(group.node, slot.number, CONFIRM, candidate))
            return list(self._start_block(step, candidate))
        cell = next(cell for cell in candidate.free if step.state[cell])
        starts = layout.tokens[cell].mode != OPERATING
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
        layout, state = self._layout, step.state
        inside, risky = {block}, {}
        for node in range(block, -1, -1):
            if node not in inside:
                continue
            if node in layout.groups and self.is_up(step, node):
                held = [cell for slot in layout.groups[node].slots for cell in slot.holders]
                inside.update(self._blocks_held(step, layout.groups[node]))
            elif node in layout.kind_of:
                held = [cell for (_, mode, _), cell in layout.kind_of[node].cells.items() if mode in UP_MODES]
            else:
                held = []
                inside.update(() if node in layout.groups else self._wiring.contents[node])
            for cell in held:
                kind, _, mode, *_ = layout.tokens[cell]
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
        if self.is_up(step, block):
            self._put_in(step, slot)
        else:
            step.state[self._layout.held_by[block]] = 0
            step.tasks.append(Task(slot.group.node, slot.number, TRY))
        return [step]

    def _return(self, step: Step, slot: Slot, primary: int) -> list[Step | None]:
        layout, group = self._layout, slot.group
        unit = layout.kind_of.get(primary, primary)
        if not self._is_free(step, unit) or not self.is_up(step, group.node):
            return [step]
        failed, returned = step.split(group.fail_on_return)
        if failed:
            if group.block.recovers:
                self._find_dead(failed, group)
                self._free(failed, slot)
                failed.state[slot.filled] = 0
            self.bring_down(failed, group, (group.node, "switch_back"))
        if returned:
            freed = self._free(returned, slot)
            if isinstance(unit, Kind):
                self._move(returned, next(cell for cell in unit.free if returned.state[cell]), slot)
            else:
                returned.state[layout.held_by[unit]] = group.mark
            for spare, cell in freed:
                self._offer(returned, spare, cell, is_freed=True)
        return [failed, returned]

    def _free(self, step: Step, slot: Slot) -> list[tuple[int, int | None]]:
        """Let go of a `Standby`'s unit. Returns its node, with the cell that now counts it if it is a component."""
        layout, freed = self._layout, list[tuple[int, int | None]]()
        for cell in [cell for cell in slot.holders if step.state[cell]]:
            freed.append((layout.tokens[cell].kind.nodes[0], self._move(step, cell, None)))
        for block in self._blocks_held(step, slot.group):
            step.state[layout.held_by[block]] = 0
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
        if self.is_up(step, group.node) and not stands(step.state, group):
            cause = cause or ("standby_failure" if step.state[group.lost] else "exhausted")
            self.bring_down(step, group, (group.node, cause))
        return step

    def _candidate(self, step: Step, group: GroupCells) -> Kind | int | None:
        return next((unit for unit in group.candidates if self._is_free(step, unit)), None)

    def _is_free(self, step: Step, unit: Kind | int) -> bool:
        if isinstance(unit, Kind):
            return any(step.state[cell] for cell in unit.free)
        return bool(self.is_up(step, unit)) and not step.state[self._layout.held_by[unit]]

    def _blocks_held(self, step: Step, group: GroupCells) -> list[int]:
        held_by, units = self._layout.held_by, self._wiring.inputs[group.node]
        return [unit for unit in units if unit in held_by and step.state[held_by[unit]] == group.mark]

    def _move(self, step: Step, cell: int, slot: Slot | None) -> int:
        kind, _, mode, stage, _ = self._layout.tokens[cell]
        step.state[cell] -= 1
        step.state[kind.cells[slot, mode, stage]] += 1
        return kind.cells[slot, mode, stage]
