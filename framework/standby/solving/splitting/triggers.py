"""Triggers as static structure.

Where only static blocks read a dependent, the order of failures is of no account, and the dependent is in series
with the trigger's cause.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable

from standby.base import limits
from standby.distributions.laws import Exponential
from standby.solving.splitting.dependencies import Dependencies
from standby.solving.splitting.votes import rebuilt, rim, static_children, vote
from standby.systems.component import Component
from standby.systems.features import is_restored
from standby.systems.groups import Group, SparePool, Standby
from standby.systems.priority import Priority
from standby.systems.rewriting import evolved
from standby.systems.rules import Trigger, WithRules
from standby.systems.static import StaticBlock
from standby.systems.system import System, walk
from standby.systems.wiring import Circuit

# Triggers in a circle are unrolled, into up to this many blocks.
_MOST_UNROLLED = limits.NESTING // 2


def is_trigger(part: System) -> bool:
    return isinstance(part, Trigger)


def absorbed(model: Dependencies) -> Dependencies | None:
    """A model with the same lifetime and fewer triggers, if there is one. Its failures have other causes."""
    static, dynamic = _Sorter(model).sort()
    top = _in_series(model, static) if static else None
    if top is None:
        return None
    rules = [dynamic.get(rule) if isinstance(rule, Trigger) else rule for rule in model.rules]
    return Dependencies(top, tuple(dict.fromkeys(filter(None, rules))), model.beside).trimmed()


class _Sorter:
    def __init__(self, model: Dependencies) -> None:
        self._triggers = [rule for rule in model.rules if isinstance(rule, Trigger)]
        restrictions = [rule for rule in model.rules if not isinstance(rule, Trigger)]
        self._read = {model.top, *model.beside, *restrictions, *(trigger.cause for trigger in self._triggers)}
        self._parts = list(dict.fromkeys(part for top in (model.top, *model.couplings) for part in walk(top)))
        self._parents: dict[System, set[System]] = defaultdict(set)
        enclosed = {rule for part in self._parts if isinstance(part, WithRules) for rule in part.rules}
        # A trigger that has lost some dependents could not be told its turn among those that stay inside.
        self._may_divide = not enclosed
        to_sort = set(self._triggers) - enclosed
        for part in self._parts:
            for child in () if part in to_sort else part.children:
                self._parents[child].add(part)
        self._always_on = {*rim(model.top), *model.beside}
        # The parts for which the moment of failure counts, and not only the fact.
        self._timed: set[System] = set()
        self._time(part for part, ups in self._parents.items() if not all(isinstance(up, StaticBlock) for up in ups))

    def sort(self) -> tuple[dict[Trigger, list[System]], dict[Trigger, Trigger]]:
        """The parts that each trigger is in series with, and the triggers that are left."""
        while True:
            static, dynamic, known = {}, {}, len(self._timed)
            for trigger in self._triggers:
                targets, rest = self._divide(trigger)
                if targets:
                    static[trigger] = targets
                if rest:
                    dynamic[trigger] = evolved(trigger, dependents=tuple(rest)) if targets else trigger
                    self._time([trigger.cause, *(child for part in rest for child in part.children)])
            if len(self._timed) == known:
                return static, dynamic

    def _time(self, parts: Iterable[System]) -> None:
        for part in parts:
            if part not in self._timed:
                self._timed.update(walk(part, lambda inner: () if inner in self._timed else inner.children))

    def _divide(self, trigger: Trigger) -> tuple[list[System], list[System]]:
        watched = walk(trigger.cause, lambda part: part.children if isinstance(part, StaticBlock | Priority) else ())
        leaves = (part for part in watched if not isinstance(part, StaticBlock | Priority))
        if is_restored(trigger.cause) or not self._always_on.issuperset(leaves):
            return [], list(trigger.dependents)
        targets = [part for part in trigger.dependents if self._is_free(part)]
        rest = [part for part in trigger.dependents if part not in targets]
        for block in self._doomed(trigger) if rest else ():
            if block not in self._timed and (inside := set(walk(block))).intersection(rest) and self._is_sealed(block):
                targets, rest = [*targets, block], [part for part in rest if part not in inside]
        # One draw decides for all the dependents, so they cannot be dealt with in two places.
        is_whole = trigger.probability < 1 or not self._may_divide
        return ([], list(trigger.dependents)) if rest and is_whole else (targets, rest)

    def _is_free(self, part: System) -> bool:
        # A part that is down when the trigger fires is spared, which shows if it can come up again.
        if part in self._timed or is_restored(part):
            return False
        # A group that is brought down stops its calls, which others may notice.
        return not isinstance(part, Group) or self._is_sealed(part)

    def _doomed(self, trigger: Trigger) -> list[System]:
        """The blocks that are sure to be down once the dependents have failed, inner ones first."""
        down, doomed = set(trigger.dependents), []
        for part in self._parts:
            if part not in down and not down.isdisjoint(getattr(part, "units", part.children)) and _falls(part, down):
                down.add(part)
                doomed.append(part)
        return doomed

    def _is_sealed(self, block: System) -> bool:
        """Whether nothing outside the block can tell what happens in it."""
        inside = set(walk(block))
        if is_restored(block) or any(isinstance(part, WithRules) for part in inside):
            return False
        return all(part not in self._read and self._parents[part] <= inside for part in inside - {block})


def _falls(block: System, down: set[System]) -> bool:
    if isinstance(block, SparePool):
        circuit = Circuit.of(block.structure)
        stands = circuit.works([place not in down for place in circuit.leaves])
        return down.issuperset(block.spares) and not stands
    if isinstance(block, Standby):
        return down.issuperset(block.units)
    return isinstance(block, StaticBlock) and not block.works([part not in down for part in block.children])


def _in_series(model: Dependencies, static: dict[Trigger, list[System]]) -> System | None:
    """The top, with each dependent in series with its causes. None if circles of triggers make that too large."""
    import networkx as nx

    struck_by: dict[System, list[Trigger]] = defaultdict(list)
    for trigger, targets in static.items():
        for part in targets:
            struck_by[part].append(trigger)
    parts = list(
        dict.fromkeys(p for top in (model.top, *(t.cause for t in static)) for p in walk(top, static_children))
    )
    number = {part: index for index, part in enumerate(parts)}
    needs = nx.DiGraph()
    needs.add_nodes_from(range(len(parts)))
    for index, part in enumerate(parts):
        needs.add_edges_from((number[p], index) for p in (*static_children(part), *(t.cause for t in struck_by[part])))
    circles, draws, unrolled = nx.condensation(needs), _draws(model, static), 0
    replaced: dict[System, System] = {}
    for circle in nx.topological_sort(circles):
        members = [parts[index] for index in sorted(circles.nodes[circle]["members"])]
        causes = {trigger.cause for part in members for trigger in struck_by[part]}.intersection(members)
        if (unrolled := unrolled + len(causes) * len(members)) > _MOST_UNROLLED:
            return None
        # Each round takes in at least one more of the circle's causes, or else nothing changes any more.
        for _, part in itertools.product(range(len(causes) + 1), members):
            fired = (vote(1, [replaced.get(t.cause), *draws[t]]) for t in struck_by[part])
            own = rebuilt(part, replaced) or part
            replaced[part] = vote(1 + len(struck_by[part]), [own, *fired]) or own
    return replaced[model.top]


def _draws(model: Dependencies, triggers: Iterable[Trigger]) -> dict[Trigger, list[Component]]:
    """For each trigger that may spare its dependents, a component that is down from the start if it will not."""
    taken = {part.name for top in (model.top, *model.couplings) for part in walk(top)}
    names = (name for number in itertools.count(1) if (name := f"draw {number}") not in taken)
    never = Exponential(rate=0)
    return {
        trigger: [Component(next(names), never, failed_at_start=trigger.probability)] if trigger.probability < 1 else []
        for trigger in triggers
    }
