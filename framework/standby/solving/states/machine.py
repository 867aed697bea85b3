"""The first state of a model, and the moves that lead from any state to the next."""

import itertools
from collections.abc import Iterator

from standby.base.errors import Unsupported
from standby.solving.states.cells import MENDED, OPERATING, REPAIR, WAITING, Cells, GroupCells, Kind
from standby.solving.states.clocks import Change, Clock, Reading, staged
from standby.solving.states.names import StateNames
from standby.solving.states.rules import Rules, Step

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
        self._containers = names.wiring.containers()
        self._tokens = [self.cells.tokens.get(cell) for cell in range(self.cells.size)]
        self._switches = [
            (group, [staged(law) or Clock(law) for law in group.block.switch.laws])
            for group in self.cells.groups.values()
            if group.block.switch.life is not None
        ]
        self._forgotten: dict[frozenset[int], list[int]] = {}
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
                    state[cells.held_by[unit]] = node + 1
        for node, kind in cells.kind_of.items():
            state[kind.cells[home.get(node), WAITING, 0]] += 1
        self._forget(state)
        self._set_modes(state, at_start=True)
        return state

    def moves(self, state: list[int]) -> Iterator[tuple[Clock, str, Step]]:
        """Each way out of the state: the clock that rings, whose it is, and the step with its weight."""
        rules = self._rules
        for cell, token in itertools.compress(enumerate(self._tokens), state):
            if token is None or (clock := token.clock) is None or clock.rate == 0:
                continue
            kind, slot, mode, stage, _ = token
            if mode == REPAIR and Change.BREAK in kind.reading.forbidden:
                raise Misread(kind, Change.BREAK)
            step = Step(state, state[cell])
            if stage + 1 < clock.stages:
                step.state[cell] -= 1
                step.state[kind.cells[slot, mode, stage + 1]] += 1
            elif mode == REPAIR:
                rules.mend(step, cell)
            else:
                rules.fail(step, cell, waiting=mode == WAITING)
            for end in rules.settle(step):
                if not end.cause:
                    if end.ended:
                        self._forget(end.state)
                    if end.stirred:
                        self._set_modes(end.state)
                yield clock, kind.component.name, end
        for group, clocks in self._switches:
            if state[group.switch] and state[self.cells.operates[group.node]]:
                yield from self._wear(state, group, clocks)

    def _wear(self, state: list[int], group: GroupCells, clocks: list[Clock]) -> Iterator[tuple[Clock, str, Step]]:
        clock = clocks[min(state[group.calls], len(clocks) - 1)]
        if clock.rate is None and state[group.calls] and isinstance(group.block.switch.life, tuple):
            raise self._switch_refusal(group, "its clock starts afresh at a change-over")
        if clock.rate != 0:
            step = Step(state)
            step.state[group.switch] += 1
            if step.state[group.switch] > clock.stages:
                self._rules.kill_switch(step, group)
            yield clock, f"the switch of {self.names.name(group.node)}", step

    def _switch_refusal(self, group: GroupCells, why: str) -> Unsupported:
        return Unsupported(
            f"the hazard of the switch of {self.names.name(group.node)!r} depends on its history and not on the "
            f"system's time alone, since {why}"
        )

    def _forget(self, state: list[int]) -> None:
        """Clear what can no longer matter, so that states which differ only in that become one."""
        ended = frozenset(node for node in self.names.final if not state[self.cells.up[node]])
        if ended not in self._forgotten:
            if len(self._forgotten) > 1000:
                self._forgotten.clear()
            moot = itertools.compress(itertools.count(), self.names.moot(ended))
            self._forgotten[ended] = [cell for node in moot for cell in self.cells.all_of(node)]
        for cell in self._forgotten[ended]:
            state[cell] = 0

    def _set_modes(self, state: list[int], at_start: bool = False) -> None:
        """Work out from the top what operates now, and move each component to its mode."""
        cells = self.cells
        for node, cell in reversed(cells.operates.items()):
            operates = node == self._wiring.top or any(
                self._runs(state, up) and (up not in cells.groups or state[cells.held_by[node]] == up + 1)
                for up in self._containers[node]
            )
            if operates and not state[cell] and not at_start and node in cells.groups:
                self._check_switch_may_wake(state, cells.groups[node])
            state[cell] = operates
        for cell, token in list(itertools.compress(enumerate(self._tokens), state)):
            if token is None or token.mode == REPAIR:
                continue
            kind, slot, mode, stage, _ = token
            holds = slot is not None and self._runs(state, slot.group.node)
            needed = kind.nodes[0] == self._wiring.top or any(self._runs(state, up) for up in kind.blocks)
            new_mode = OPERATING if holds or needed else WAITING
            if new_mode == mode:
                continue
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

    def _runs(self, state: list[int], block: int) -> bool:
        """Whether the block makes what it holds operate. A group that is down holds on to it, idle."""
        is_live = block not in self.cells.groups or state[self.cells.up[block]]
        return bool(is_live and state[self.cells.operates[block]])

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
        return self.names.label(counts, dead, {node for node in self.names.final if not state[cells.up[node]]})
