"""What operates and what waits in a state."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from standby.solving.states.state_layout import OPERATING, UP_MODES, WAITING, GroupCells, StateLayout, Token
from standby.systems.rules import WithRules


class _Block(NamedTuple):
    operates: int
    # The cells that tell whether the static blocks over it operate, its own among them if it stays on.
    over: list[int]
    # For each group that lists it: the cells for whether that is up and operates, and its mark.
    groups: list[tuple[int, int, int]]
    held_by: int
    own: GroupCells | None
    # Whether a block that always operates holds it.
    is_needed: bool
    # Its cell for being up, if it stops when it is down.
    stops: int | None


class Modes:
    """Most blocks operate whatever happens, and are looked at only once."""

    def __init__(self, layout: StateLayout) -> None:
        self._layout, wiring = layout, layout.wiring
        containers, operates = wiring.containers(), layout.operates
        always: set[int] = set()
        self._blocks: list[_Block] = []
        for node in reversed(operates):
            static = [up for up in containers[node] if up not in layout.groups]
            part, is_needed = wiring.parts[node], node == wiring.top or bool(always.intersection(static))
            stops = layout.up[node] if isinstance(part, WithRules) and part.stops_when_down else None
            if is_needed and stops is None:
                always.add(node)
                continue
            over = [operates[up] for up in static] + [operates[node]] * (isinstance(part, WithRules) and part.stays_on)
            groups = [
                (layout.up[up], operates[up], layout.groups[up].mark) for up in containers[node] if up in layout.groups
            ]
            self._blocks.append(
                _Block(
                    operates[node], over, groups, layout.held_by.get(node, 0), layout.groups.get(node), is_needed, stops
                )
            )
        self.always_on = [operates[node] for node in always if node in operates]
        # For each cell of components that are up: the cells of the blocks that need them, or None if one always does,
        # and those for whether the group that holds them is up and operates.
        self._tokens: list[tuple[int, Token, list[int] | None, tuple[int, int] | None] | None] = [None] * layout.size
        for cell, token in layout.tokens.items():
            kind, slot = token.kind, token.slot
            is_needed = kind.nodes[0] == wiring.top or bool(always.intersection(kind.blocks))
            needs = None if is_needed else [operates[up] for up in kind.blocks]
            holder = (layout.up[slot.group.node], operates[slot.group.node]) if slot else None
            # A free spare that waits, and a needed part that operates, stay as they are.
            is_fixed = not slot and not needs and token.mode == (OPERATING if is_needed else WAITING)
            if token.mode in UP_MODES and not is_fixed:
                self._tokens[cell] = cell, token, needs, holder

    def set_blocks(self, state: list[int]) -> list[GroupCells]:
        """Work out from the top which blocks operate. Returns the groups that have started to."""
        woken = []
        for cell, over, groups, held_by, own, is_needed, stops in self._blocks:
            operates = (
                is_needed
                or any(map(state.__getitem__, over))
                or any(state[up] and state[runs] and state[held_by] == mark for up, runs, mark in groups)
            )
            operates = operates and (stops is None or bool(state[stops]))
            if own and operates and not state[cell]:
                woken.append(own)
            state[cell] = operates
        return woken

    def changes(self, state: list[int]) -> Iterator[tuple[int, Token, int, bool]]:
        """Each cell whose components are in the wrong mode, with the right one, and whether a group runs them.

        A group that is down holds on to its units, idle.
        """
        for cell, token, needs, holder in list(filter(None, itertools.compress(self._tokens, state))):
            is_run = bool(holder and state[holder[0]] and state[holder[1]])
            mode = OPERATING if is_run or needs is None or (needs and any(map(state.__getitem__, needs))) else WAITING
            if mode != token.mode:
                yield cell, token, mode, is_run
