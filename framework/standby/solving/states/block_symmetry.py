"""Like blocks that can trade places, so that states which differ only in which block is which become one.

Ties are settled in declared order, which a trade does not keep. So blocks are merged only where no tie between
them can change what follows.
"""

import itertools
import operator
from collections import defaultdict
from collections.abc import Hashable, Iterator

from standby.solving.states.state_layout import StateLayout
from standby.systems.component import Component
from standby.systems.rules import Trigger, WithRules
from standby.systems.system import outline
from standby.systems.wiring import closure


class BlockSymmetry:
    def __init__(self, layout: StateLayout) -> None:
        # Inner blocks come first, so that outer ones are compared once their insides are in order.
        self._families = [
            ([operator.itemgetter(*own) for own in family], family) for family in _Search(layout).families()
        ]
        self._lost = [group.lost for group in layout.groups.values()]

    def __bool__(self) -> bool:
        return bool(self._families)

    def weights(self, state: list[int]) -> dict[int, int]:
        """In a sorted state, the first of several equal blocks moves for them all. This gives their cells' weights."""
        weights: dict[int, int] = {}
        for readers, family in self._families:
            first = 0
            for _, run in itertools.groupby(read(state) for read in readers):
                size = len(list(run))
                for turn, own in enumerate(family[first : first + size] if size > 1 else ()):
                    weights.update((cell, 0 if turn else size * weights.get(cell, 1)) for cell in own if state[cell])
                first += size
        return weights

    def sort(self, state: list[int]) -> None:
        # Whether a unit has failed while waiting bears only on the cause, which a merged graph does not tell.
        for cell in self._lost:
            state[cell] = 0
        for readers, family in self._families:
            found = [read(state) for read in readers]
            for own, before, after in zip(family, found, sorted(found), strict=True):
                if before != after:
                    for cell, count in zip(own, after, strict=True):
                        state[cell] = count


class _Search:
    def __init__(self, layout: StateLayout) -> None:
        self._layout, self._wiring = layout, (wiring := layout.wiring)
        self._containers = wiring.containers()
        self._watched: set[int] = set()
        # For each dependent: its triggers' numbers, each with its turn.
        self._turns: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for number, (rule, nodes) in enumerate(wiring.rules):
            self._watched.update(nodes[:1] if isinstance(rule, Trigger) else nodes)
            for turn, node in enumerate(nodes[1:] if isinstance(rule, Trigger) else ()):
                self._turns[node].append((number, turn))
        shared = any(len(ups) > 1 and not all(up in layout.groups for up in ups) for ups in self._containers)
        eventful = any(c.fail_to_start or c.failed_at_start or c.repair for c in wiring.components.values())
        # Whether one event can give several blocks something to do.
        self._has_ties = shared or eventful
        self._shapes: list[int] = []
        known: dict[Hashable, int] = {}
        for node in range(len(wiring.parts)):
            inside = sorted(self._shapes[inner] for inner in wiring.inputs[node])
            self._shapes.append(known.setdefault((self._own(node), *inside), len(known)))

    def families(self) -> Iterator[list[list[int]]]:
        """For each set of like blocks, the cells of each, in the same order."""
        wiring, alike = self._wiring, defaultdict(list)
        for node, parents in enumerate(wiring.parents):
            if wiring.contents[node] and parents and all(map(self._is_vote, parents)):
                alike[self._shapes[node], parents, *self._containers[node]].append(node)
        for blocks in sorted((blocks for blocks in alike.values() if len(blocks) > 1), key=max):
            by_form = defaultdict(list)
            for block in blocks:
                if self._may_trade(nodes := self._private(block)):
                    roles = self._roles(nodes)
                    by_form[self._form(nodes), frozenset(roles)].append(roles)
            for like_blocks in by_form.values():
                if len(like_blocks) > 1:
                    yield [[roles[role] for role in like_blocks[0]] for roles in like_blocks]

    def _is_vote(self, node: int) -> bool:
        return node not in self._layout.groups and node not in self._layout.priorities

    def _own(self, node: int) -> Hashable:
        part, layout = self._wiring.parts[node], self._layout
        triggers = tuple(number for number, _ in self._turns.get(node, ()))
        if isinstance(part, Component):
            return outline(part), layout.kind_of[node].reading, triggers
        if part and not self._is_vote(node):
            mark = layout.groups[node].mark if node in layout.groups else 0
            return outline(part), mark, tuple(layout.groups[node].gates) if mark else (), triggers
        return self._wiring.need[node], isinstance(part, WithRules) and part.stays_on, triggers

    def _private(self, block: int) -> dict[int, int]:
        """The block and all that only it holds, numbered in an order that like blocks share."""
        wiring, private = self._wiring, {block}
        for node in reversed(range(block)):
            ups = [*wiring.parents[node], *self._containers[node]]
            if ups and private.issuperset(ups):
                private.add(node)
        number: dict[int, int] = {}
        pending = [block]
        for node in pending:
            if node in private and node not in number:
                number[node] = len(number)
                inputs = wiring.inputs[node]
                pending += sorted(inputs, key=self._shapes.__getitem__) if self._is_vote(node) else inputs
                pending += wiring.contents[node]
        return number

    def _may_trade(self, private: dict[int, int]) -> bool:
        wiring, components = self._wiring, self._wiring.components
        if not self._watched.isdisjoint(private):
            return False
        shared = {inner for node in private for inner in (*wiring.inputs[node], *wiring.contents[node])} - set(private)
        if any(node in self._turns or (node in components and components[node].failed_at_start) for node in private):
            # Its parts fail in turn with those of its like, so nothing but their votes may join them.
            above = closure(wiring.parents, wiring.parents[max(private)])
            return not shared and all(map(self._is_vote, above)) and self._watched.isdisjoint(above)
        if any(node in self._layout.groups and shared.intersection(wiring.inputs[node]) for node in private):
            return not self._has_ties
        return not any(components[node].fail_to_start for node in closure(wiring.inputs, shared) if node in components)

    def _form(self, private: dict[int, int]) -> Hashable:
        """Equal for blocks that are built alike, on the same shared parts."""
        wiring, form = self._wiring, []
        for node in private:
            inputs, contents = (
                [private.get(inner, -1 - inner) for inner in links[node]] for links in (wiring.inputs, wiring.contents)
            )
            form.append((self._own(node), tuple(sorted(inputs) if self._is_vote(node) else inputs), *sorted(contents)))
        struck = sorted((*turn, number) for node, number in private.items() for turn in self._turns.get(node, ()))
        declared = [private[node] for node in sorted(private)] if self._has_ties else []
        return tuple(form), tuple(number for *_, number in struck), tuple(declared)

    def _roles(self, private: dict[int, int]) -> dict[Hashable, int]:
        """The cells that belong to a block, by what each is for."""
        return {
            (what, *(private.get(node, -1 - node) for node in nodes)): cell
            for cell, what, nodes in self._layout.roles
            if not private.keys().isdisjoint(nodes)
        }
