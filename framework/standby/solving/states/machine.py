"""The first state of a model, and the moves that lead from any state to the next."""

import itertools
import math
from collections.abc import Iterator

from standby.base.errors import Unsupported
from standby.distributions.distribution import exact
from standby.solving.states.cells import MENDED, OPERATING, REPAIR, WAITING, Cells, Due, GroupCells, Kind
from standby.solving.states.clocks import Change, Clock, Reading, staged
from standby.solving.states.modes import Modes
from standby.solving.states.names import StateNames
from standby.solving.states.restrictions import Restrictions
from standby.solving.states.rules import Rules
from standby.solving.states.step import Step

_CHANGES = {
    (WAITING, OPERATING): Change.START,
    (OPERATING, WAITING): Change.PAUSE,
    (MENDED, OPERATING): Change.RESUME,
    (MENDED, WAITING): Change.RESTOCK,
}


class Misread(Exception):
    """A change has happened that the chosen reading of a kind's laws does not allow."""

    def __init__(self, kind: Kind, change: Change) -> None:
        self.kind, self.change = kind, change


class Machine:
    def __init__(self, names: StateNames, readings: dict[int, Reading]) -> None:
        self.names, self.cells = names, Cells(names, readings)
        self._wiring, self._rules = names.wiring, Rules(self.cells)
        self._modes = Modes(self.cells)
        self._tokens = [self.cells.tokens.get(cell) for cell in range(self.cells.size)]
        self._switches = [
            (group, [staged(law) or Clock(law) for law in group.block.switch.laws])
            for group in self.cells.groups.values()
            if group.block.switch.life is not None
        ]
        self._forgotten: dict[tuple[frozenset[int], frozenset[int]], list[int]] = {}
        self._restrictions = Restrictions(self.cells, self._rules)
        self._dues = [due for dues in self.cells.due_by_trigger.values() for due in dues]
        # How many failures and repairs have been followed through, as a measure of work.
        self.steps = 0
        self._family = {node: row for row, family in enumerate(names.families) for node in family}

    def first_state(self) -> list[int]:
        cells, wiring = self.cells, self._wiring
        state = [0] * cells.size
        home = {}
        for node, cell in cells.up.items():
            state[cell] = len(cells.kind_of[node].nodes) if node in cells.kind_of else 1
        for node, group in cells.groups.items():
            state[group.switch] = 1
            for unit, slot in zip(wiring.inputs[node], group.slot_of_place, strict=False):
                state[slot.filled] += 1
                home[unit] = slot
                if unit in cells.held_by:
                    state[cells.held_by[unit]] = group.mark
        for node, kind in cells.kind_of.items():
            state[kind.cells[home.get(node), WAITING, 0]] += 1
        for cell in self._modes.always_on:
            state[cell] = 1
        self._forget(state)
        self._set_modes(state, at_start=True)
        return state

    def starts(self) -> Iterator[Step]:
        """Each way in which time zero can end."""
        state, cells = self.first_state(), self.cells

        def operates(due: Due) -> bool:
            return any(state[cell] for (_, mode, _), cell in cells.kind_of[due.node].cells.items() if mode == OPERATING)

        self._dues[:0] = sorted(cells.due_at_start, key=operates)
        pending = [(Step(state), 0)]
        while pending:
            step, drawn = pending.pop()
            if drawn == len(cells.due_at_start):
                yield from self._ends(step)
                continue
            due = cells.due_at_start[drawn]
            kind = cells.kind_of[due.node]
            chance, size = exact(kind.component.failed_at_start), len(kind.nodes)
            for count in reversed(range(size if chance == 1 else 0, size + 1)):
                share = math.comb(size, count) * chance**count * (1 - chance) ** (size - count)
                pending.append((Step(step.state, step.chance * share), drawn + 1))
                pending[-1][0].state[due.cell] = count

    def moves(self, state: list[int], weights: dict[int, int]) -> Iterator[tuple[Clock, str, Step]]:
        """Each way out of the state: the clock that rings, whose it is, and the step with its weight.

        `weights` multiplies the moves of some cells.
        """
        rules = self._rules
        for cell, token in itertools.compress(enumerate(self._tokens), state):
            if token is None or not (weight := weights.get(cell, 1)):
                continue
            kind, slot, mode, stage, clock = token
            if kind.nodes[0] in self._restrictions.over and mode != REPAIR and self._is_blocked(state, kind, cell):
                continue
            if clock is None or clock.rate == 0:
                continue
            if mode == REPAIR and Change.BREAK in kind.reading.forbidden:
                raise Misread(kind, Change.BREAK)
            step = Step(state, weight * state[cell])
            if stage + 1 < clock.stages:
                step.state[cell] -= 1
                step.state[kind.cells[slot, mode, stage + 1]] += 1
            elif mode == REPAIR:
                rules.mend(step, cell)
            else:
                rules.fail(step, cell, waiting=mode == WAITING)
            for end in self._ends(step):
                yield clock, kind.component.name, end
        for group, clocks in self._switches:
            if state[group.switch] and state[self.cells.operates[group.node]] and weights.get(group.switch, 1):
                yield from self._wear(Step(state, weights.get(group.switch, 1)), group, clocks)

    def _is_blocked(self, state: list[int], kind: Kind, cell: int) -> bool:
        blocked = self._restrictions.block(state, kind.nodes[0], cell)
        if blocked and Change.BLOCK in kind.reading.forbidden:
            raise Misread(kind, Change.BLOCK)
        return blocked

    def _ends(self, first: Step) -> Iterator[Step]:
        """Every way in which a step can end, with the failures that it has made due."""
        pending = [first]
        while pending:
            self.steps += 1
            for end in self._rules.settle(pending.pop()):
                if not end.cause:
                    if end.ended:
                        self._forget(end.state)
                    if end.stirred:
                        self._set_modes(end.state)
                    if self._dues and (due := self._next_due(end.state)):
                        pending.append(Step(end.state, end.chance))
                        self._rules.strike(pending[-1], due.node, (due.blamed, None))
                        continue
                yield end

    def _next_due(self, state: list[int]) -> Due | None:
        """The first failure that is due and not blocked. It is crossed off, as are those of parts that are down."""
        for due in self._dues:
            if state[due.cell]:
                if not state[self.cells.up[due.node]]:
                    state[due.cell] = 0
                elif not self._restrictions.block(state, due.node):
                    state[due.cell] -= 1
                    return due
        return None

    def _wear(self, step: Step, group: GroupCells, clocks: list[Clock]) -> Iterator[tuple[Clock, str, Step]]:
        state = step.state
        clock = clocks[min(state[group.calls], len(clocks) - 1)]
        if clock.rate is None and state[group.calls] and isinstance(group.block.switch.life, tuple):
            raise self._switch_refusal(group, "its clock starts afresh at a change-over")
        if clock.rate != 0:
            state[group.switch] += 1
            if state[group.switch] > clock.stages:
                self._rules.kill_switch(step, group)
            # A dead switch can change what a failure would bring down, and so what is blocked.
            for end in self._ends(step):
                yield clock, f"the switch of {self.names.name(group.node)}", end

    def _switch_refusal(self, group: GroupCells, why: str) -> Unsupported:
        return Unsupported(
            f"the hazard of the switch of {self.names.name(group.node)!r} depends on its history and not on the "
            f"system's time alone, since {why}"
        )

    def _forget(self, state: list[int]) -> None:
        """Clear what can no longer matter, so that states which differ only in that become one."""
        closed = self._closed(state)
        if closed not in self._forgotten:
            if len(self._forgotten) > 1000:
                self._forgotten.clear()
            moot = itertools.compress(itertools.count(), self.names.moot(*closed))
            self._forgotten[closed] = [cell for node in moot for cell in self.cells.all_of(node)]
        for cell in self._forgotten[closed]:
            state[cell] = 0

    def _closed(self, state: list[int]) -> tuple[frozenset[int], frozenset[int]]:
        """The blocks that are down for good, and the priority blocks that are safe."""
        up = self.cells.up
        safe = [node for node, own in self.cells.priorities.items() if state[own.safe] and state[up[node]]]
        return frozenset([node for node in self.names.final if not state[up[node]]]), frozenset(safe)

    def _set_modes(self, state: list[int], at_start: bool = False) -> None:
        """Move each component to the mode that the blocks now call for."""
        cells = self.cells
        for group in self._modes.set_blocks(state):
            if not at_start:
                self._check_switch_may_wake(state, group)
        for cell, (kind, slot, mode, stage, _), new_mode, holds in self._modes.changes(state):
            if not at_start and _CHANGES[mode, new_mode] in kind.reading.forbidden:
                raise Misread(kind, _CHANGES[mode, new_mode])
            waiting = kind.reading.waiting
            if waiting and waiting.stages > 1 and not kind.reading.shares_stages:
                stage = 0
            count, state[cell] = state[cell], 0
            new_kind = kind.settles_as if holds and kind.settles_as else kind
            state[new_kind.cells[slot, new_mode, stage]] += count
            state[cells.up[kind.nodes[0]]] -= count
            state[cells.up[new_kind.nodes[0]]] += count

    def _check_switch_may_wake(self, state: list[int], group: GroupCells) -> None:
        laws = group.block.switch.laws
        if laws and state[group.switch] and staged(laws[0]) is None:
            raise self._switch_refusal(group, "its group starts after a wait")

    def label(self, state: list[int]) -> str:
        cells = self.cells
        counts = [[0, 0, 0, len(family)] for family in self.names.families]
        for cell, token in itertools.compress(enumerate(self._tokens), state):
            if token:
                row = counts[self._family[token.kind.nodes[0]]]
                row[token.mode] += state[cell]
                row[-1] -= state[cell]
        dead = [node for node, group in cells.groups.items() if not state[group.switch]]
        return self.names.label(counts, dead, *self._closed(state))
