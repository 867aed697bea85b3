"""The first state of a model, and the moves that lead from any state to the next."""

import itertools
from collections.abc import Iterable, Iterator

from standby.base.errors import Unsupported
from standby.solving.states.calls import Calls
from standby.solving.states.clocks import Change, Clock, Misread, Reading, staged
from standby.solving.states.modes import Modes
from standby.solving.states.names import StateNames
from standby.solving.states.rules import failed_at_start, inspection
from standby.solving.states.rules.common_cause import shocks_of
from standby.solving.states.rules.load_sharing import Loads
from standby.solving.states.rules.restrictions import Restrictions
from standby.solving.states.state_layout import (
    HIDDEN,
    JUST_REPAIRED,
    OPERATING,
    QUEUED,
    REPAIR,
    WAITING,
    Due,
    GroupCells,
    Kind,
    StateLayout,
)
from standby.solving.states.step import Step

_CHANGES = {
    (WAITING, OPERATING): Change.START,
    (OPERATING, WAITING): Change.PAUSE,
    (JUST_REPAIRED, OPERATING): Change.RESUME,
    (JUST_REPAIRED, WAITING): Change.RESTOCK,
}


class Machine:
    def __init__(self, names: StateNames, readings: dict[int, Reading], goes_on: bool, with_ages: bool) -> None:
        self.names, self.layout, self._goes_on = names, StateLayout(names, readings, with_ages), goes_on
        self._wiring, self._calls = names.wiring, Calls(self.layout, goes_on)
        self._with_ages = with_ages
        self._shocks, self._loads = shocks_of(self.layout), Loads(self.layout)
        self._repaired_switches = [(group, group.repair) for group in self.layout.groups.values() if group.repair]
        self._modes = Modes(self.layout)
        self._tokens = [self.layout.tokens.get(cell) for cell in range(self.layout.size)]
        self._switches = [
            (group, [staged(law) or Clock(law) for law in group.block.switch.laws])
            for group in self.layout.groups.values()
            if group.block.switch.life is not None
        ]
        self._forgotten: dict[tuple[frozenset[int], frozenset[int]], list[int]] = {}
        self._restrictions = Restrictions(self.layout, self._calls)
        self._dues = [due for dues in self.layout.due_by_rule.values() for due in dues]
        # How many failures and repairs have been followed through, as a measure of work.
        self.steps = 0
        self._family = {node: row for row, family in enumerate(names.families) for node in family}

    def first_state(self) -> list[int]:
        layout, wiring = self.layout, self._wiring
        state = [0] * layout.size
        home = {}
        for node, cell in layout.up.items():
            state[cell] = len(layout.kind_of[node].nodes) if node in layout.kind_of else 1
        for node, group in layout.groups.items():
            state[group.switch] = 1
            for unit, slot in zip(wiring.inputs[node], group.slot_of_place, strict=False):
                state[slot.filled] += 1
                home[unit] = slot
                if unit in layout.held_by:
                    state[layout.held_by[unit]] = group.mark
        for node, kind in layout.kind_of.items():
            state[kind.cells[home.get(node), WAITING, 0]] += 1
        for cell in self._modes.always_on:
            state[cell] = 1
        self._forget(state)
        self._set_modes(state, at_start=True)
        return state

    def starts(self) -> Iterator[Step]:
        """Each way in which time zero can end."""
        state = self.first_state()
        self._dues[:0] = failed_at_start.in_turn(self.layout, state)
        for step in failed_at_start.draws(self.layout, state, [shocks.at_start() for shocks in self._shocks]):
            yield from self._ends(step)

    def moves(self, state: list[int], weights: dict[int, int]) -> Iterator[tuple[Clock, str, Step]]:
        """Each way out of the state: the clock that rings, whose it is, and the step with its weight.

        `weights` multiplies the moves of some layout.
        """
        calls = self._calls
        for cell, token in itertools.compress(enumerate(self._tokens), state):
            if token is None or not (weight := weights.get(cell, 1)):
                continue
            kind, slot, mode, stage, clock = token
            if kind.nodes[0] in self._restrictions.over and mode < REPAIR and self._is_blocked(state, kind, cell):
                continue
            if clock is None or clock.rate == 0:
                continue
            if mode == REPAIR and Change.BREAK in kind.reading.forbidden:
                raise Misread(kind.nodes[0], Change.BREAK)
            speed = self._loads.speed(state, kind) if mode == OPERATING and kind in self._loads.shared else 1
            if speed != 1 and Change.HASTEN in kind.reading.forbidden:
                raise Misread(kind.nodes[0], Change.HASTEN)
            if not speed:
                continue
            step = Step(state, weight * state[cell] * speed)
            if stage + 1 < clock.stages:
                step.state[cell] -= 1
                step.state[kind.cells[slot, mode, stage + 1]] += 1
            elif mode == REPAIR:
                calls.repairs.finish(step.state, kind)
                calls.restore(step, kind)
            else:
                calls.fail(step, cell, waiting=mode == WAITING)
            for end in self._ends(step):
                yield clock, kind.component.name, end
        for group, clocks in self._switches:
            wears = (
                state[group.switch] and state[self.layout.operates[group.node]] and state[self.layout.up[group.node]]
            )
            if wears and weights.get(group.switch, 1):
                yield from self._wear(Step(state, weights.get(group.switch, 1)), group, clocks)
        for group, clock in self._repaired_switches:
            yield from self._repair_switch(Step(state), group, clock)
        for shocks in self._shocks:
            yield from (
                (shocks.clock, shocks.rule.label, end) for step in shocks.steps(state) for end in self._ends(step)
            )

    def _repair_switch(self, step: Step, group: GroupCells, clock: Clock) -> Iterator[tuple[Clock, str, Step]]:
        state, cell = step.state, next((cell for cell in group.repair_cells[1:] if step.state[cell]), None)
        if cell is None or clock.rate == 0:
            return
        if cell == group.repair_cells[-1]:
            self._calls.repairs.finish(state, group)
            self._calls.renew_switch(step, group)
        else:
            state[cell], state[cell + 1] = 0, 1
        yield from ((clock, f"the switch of {self.names.name(group.node)}", end) for end in self._ends(step))

    def tested(self, state: list[int], node: int) -> Iterable[Step]:
        """Each way in which the test of a kind of component, or of a group's switch, can end."""
        if node not in self.layout.groups:
            return inspection.of_components(self._calls, Step(state), self.layout.kind_of[node], self._ends)
        step = Step(state)
        if not self.names.moot(*self._closed(state))[node]:
            inspection.of_a_switch(self._calls, step, self.layout.groups[node])
        return self._ends(step)

    def is_up(self, state: list[int]) -> bool:
        return bool(state[self.layout.up[self._wiring.top]])

    def aged_clocks(self, state: list[int]) -> list[tuple[Clock, str]]:
        """The running clocks that keep their own ages, with whose they are."""
        tokens = ((state[cell], token) for cell, token in itertools.compress(enumerate(self._tokens), state) if token)
        running = [(t.clock, t.kind.component.name) for count, t in tokens if t.clock for _ in range(min(count, 2))]
        for group, clock in self._repaired_switches:
            running += [(clock, f"the switch of {self.names.name(group.node)}")] * state[group.repair_cells[-1]]
        return [(clock, owner) for clock, owner in running if clock.has_age]

    def _is_blocked(self, state: list[int], kind: Kind, cell: int) -> bool:
        blocked = self._restrictions.block(state, kind.nodes[0], cell)
        if blocked and Change.BLOCK in kind.reading.forbidden:
            raise Misread(kind.nodes[0], Change.BLOCK)
        return blocked

    def _ends(self, first: Step) -> Iterator[Step]:
        """Every way in which a step can end, with the failures that it has made due."""
        pending = [first]
        while pending:
            self.steps += 1
            for end in self._calls.settle(pending.pop()):
                if not end.cause:
                    if end.ended:
                        end.restarted |= self._forget(end.state)
                    if end.stirred:
                        end.restarted |= self._set_modes(end.state)
                    if self.layout.revealers:
                        self._calls.repairs.reveal(end.state)
                    if self._dues and (due := self._next_due(end.state)):
                        pending.append(Step(end.state, end.chance))
                        pending[-1].restarted = end.restarted
                        self._calls.force_failure(pending[-1], due.node, (due.source, None))
                        continue
                    if self._goes_on:
                        self._drop_causes(end.state)
                yield end

    def _drop_causes(self, state: list[int]) -> None:
        """Past the first failure no cause is told, and all the ways of being down for good are one state."""
        layout, top = self.layout, self._wiring.top
        for group in layout.groups.values():
            state[group.lost] = 0
        if not self.is_up(state) and (top in self.names.final or (top in layout.struck and state[layout.struck[top]])):
            state[:] = [0] * len(state)

    def _next_due(self, state: list[int]) -> Due | None:
        """The first failure that is due and not blocked. It is crossed off, as are those of parts that are down."""
        for due in self._dues:
            if state[due.cell]:
                if not state[self.layout.up[due.node]]:
                    state[due.cell] = 0
                elif not self._restrictions.block(state, due.node):
                    state[due.cell] -= 1
                    return due
        return None

    def _wear(self, step: Step, group: GroupCells, clocks: list[Clock]) -> Iterator[tuple[Clock, str, Step]]:
        state = step.state
        clock = clocks[min(state[group.changes], len(clocks) - 1)]
        if clock.rate is None and (group.block.recovers or group.block.switch.is_restored):
            raise self._switch_refusal(group, "it is made new, or rests while its group is down")
        if clock.rate is None and state[group.changes] and isinstance(group.block.switch.life, tuple):
            raise self._switch_refusal(group, "its clock starts afresh at a change-over")
        if clock.rate != 0:
            state[group.switch] += 1
            if state[group.switch] > clock.stages:
                self._calls.kill_switch(step, group)
            # A dead switch can change what a failure would bring down, and so what is blocked.
            for end in self._ends(step):
                yield clock, f"the switch of {self.names.name(group.node)}", end

    def _switch_refusal(self, group: GroupCells, why: str) -> Unsupported:
        return Unsupported(
            f"the hazard of the switch of {self.names.name(group.node)!r} depends on its history and not on the "
            f"system's time alone, since {why}"
        )

    def _forget(self, state: list[int]) -> bool:
        """Clear what can no longer matter, so that states which differ only in that become one.

        True if that stops a clock with an age.
        """
        running = len(self.aged_clocks(state)) if self._with_ages else 0
        closed = self._closed(state)
        if closed not in self._forgotten:
            if len(self._forgotten) > 1000:
                self._forgotten.clear()
            moot = itertools.compress(itertools.count(), self.names.moot(*closed))
            self._forgotten[closed] = [cell for node in moot for cell in self.layout.all_of(node)]
        for cell in self._forgotten[closed]:
            state[cell] = 0
        return bool(running) and len(self.aged_clocks(state)) < running

    def _closed(self, state: list[int]) -> tuple[frozenset[int], frozenset[int]]:
        """The blocks that are down for good, and the priority blocks that are safe."""
        up = self.layout.up
        safe = [node for node, own in self.layout.priorities.items() if state[own.safe] and state[up[node]]]
        return frozenset([node for node in self.names.final if not state[up[node]]]), frozenset(safe)

    def _set_modes(self, state: list[int], at_start: bool = False) -> bool:
        """Move each component to the mode that the blocks now call for. True if that stops a clock with an age."""
        layout, restarted = self.layout, False
        for group in self._modes.set_blocks(state):
            if not at_start:
                self._check_switch_may_wake(state, group)
        for cell, (kind, slot, mode, stage, clock), new_mode, holds in self._modes.changes(state):
            if not at_start and _CHANGES[mode, new_mode] in kind.reading.forbidden:
                raise Misread(kind.nodes[0], _CHANGES[mode, new_mode])
            waiting = kind.reading.waiting
            if waiting and waiting.stages > 1 and not kind.reading.shares_stages:
                stage = 0
            stage *= not (kind.component.recharges and new_mode == WAITING)
            restarted |= bool(clock and clock.has_age)
            count, state[cell] = state[cell], 0
            new_kind = kind.settles_as if holds and kind.settles_as else kind
            state[new_kind.cells[slot, new_mode, stage]] += count
            state[layout.up[kind.nodes[0]]] -= count
            state[layout.up[new_kind.nodes[0]]] += count
        return restarted

    def _check_switch_may_wake(self, state: list[int], group: GroupCells) -> None:
        laws = group.block.switch.laws
        if laws and state[group.switch] and staged(laws[0]) is None:
            raise self._switch_refusal(group, "its group starts after a wait")

    def label(self, state: list[int]) -> str:
        layout = self.layout
        counts = [[0, 0, 0, len(family)] for family in self.names.families]
        for cell, token in itertools.compress(enumerate(self._tokens), state):
            if token and token.mode != HIDDEN:
                row = counts[self._family[token.kind.nodes[0]]]
                row[REPAIR if token.mode == QUEUED else token.mode] += state[cell]
                row[-1] -= state[cell]
        dead = [node for node, group in layout.groups.items() if not state[group.switch]]
        return self.names.label(counts, dead, *self._closed(state))
