"""A model as a Markov chain: its states, and the rates at which it moves between them."""

import functools
from array import array
from collections import defaultdict
from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple

import attrs

from standby.base.errors import Unsupported
from standby.distributions.distribution import Distribution
from standby.solving.states.block_symmetry import BlockSymmetry
from standby.solving.states.clocks import Change, Clock, Misread, reading
from standby.solving.states.machine import Machine
from standby.solving.states.names import StateNames
from standby.solving.states.product import Product
from standby.solving.states.step import Chance, Step
from standby.solving.states.symmetry import UPKEEP
from standby.systems.features import refuse_others
from standby.systems.hashing import hashable
from standby.systems.maintenance import Inspection
from standby.systems.system import System
from standby.systems.wiring import Wiring

_DYNAMIC = ("priority", "trigger", "sequence", "mutual_exclusion", "with_rules", "failed_at_start")
_NEWER = (*UPKEEP, "common_cause", "load_sharing")
FEATURES = frozenset({*_DYNAMIC, *_NEWER})
_MOST_BYTES = 500_000_000
_MOST_MOVES_PER_STATE = 40
# With triggers one move can take many steps, so the search gives up as soon as it foresees too many.
_MOST_STEPS_PER_STATE = 3
_FEW_STEPS = 15_000
_MOST_MODULE_STATES = 1000
# A way to start takes as long as a move does for each so many cells of the state.
_CELLS_PER_MOVE = 4


class Move(NamedTuple):
    """Its rate is `weight` times `hazards[hazard]`. A target of `size + i` is failure by `causes[i]`."""

    source: int
    target: int
    weight: Fraction | int
    hazard: int


class Test(NamedTuple):
    """What a test does: for each state that it changes, the targets with their chances."""

    inspection: Inspection
    outcomes: dict[int, list[tuple[int, Fraction | int]]]


class Ages(NamedTuple):
    """The one clock in each state that keeps its own age. The moves with it as their hazard are what its end does."""

    # For each state, its number among the hazards, or -1.
    clocks: list[int]
    # The positions of the other moves that stop it, or start it anew.
    restarts: set[int]


class Scope(NamedTuple):
    """What a graph is asked to hold, beyond the states before the first failure under plain rates."""

    past_failure: bool = False
    tests: bool = False
    ages: bool = False


@attrs.frozen(eq=False)
class StateGraph:
    """The states in which the system is up, or if it is asked for all of them, with interchangeable units merged."""

    size: int
    moves: list[Move]
    # An exact constant rate, or a law whose hazard at the system's time is the rate.
    hazards: list[Fraction | Distribution]
    causes: list[str]
    _label: Callable[[int], str]
    # The targets that it starts in, with their chances. That is state 0 unless a part may be failed at the start.
    start: tuple[tuple[int, Fraction | int], ...] = ((0, 1),)
    # For a graph in which like blocks are merged too, which has no labels and one cause: makes the full one.
    unmerged: "Callable[[], StateGraph] | None" = None
    # The states in which the system is down, for a graph that goes on past its failure.
    down: frozenset[int] = frozenset()
    # In the order in which they are done when they fall together.
    tests: tuple[Test, ...] = ()
    ages: Ages | None = None
    # The features that it can hold.
    takes: ClassVar[frozenset[str]] = FEATURES

    @classmethod
    def of(
        cls,
        system: System,
        max_states: int,
        constant: bool = False,
        merged: bool = False,
        *,
        past_failure: bool = False,
        tests: bool = False,
        ages: bool = False,
    ) -> "StateGraph":
        """Raises `Unsupported` if no chain is exact, if it is too large, or if `constant` and a rate is not.

        With `merged`, like blocks are merged where they can be, which keeps the lifetime but not the labels. A model
        with inspections is refused unless the caller takes `tests`. With `ages`, one law at a time may be of any kind.
        """
        # A solver's check and its solve come one after the other, and need the same graph.
        # The graph keeps its system alive, so the id cannot pass to another.
        scope = Scope(past_failure, tests, ages)
        key = (id(system), max_states, constant, merged, scope)
        if (graph := _LATEST.get(key)) is None:
            try:
                graph = _build(system, max_states, constant, merged, scope)
            except _TooLarge:
                if not (graph := _by_modules(system, max_states, scope) if merged else None):
                    raise
            _LATEST.clear()
            _LATEST[key] = graph
        return graph

    @property
    def is_constant(self) -> bool:
        return all(isinstance(hazard, Fraction) for hazard in self.hazards)

    @functools.cached_property
    def labelled(self) -> dict[str, list[int]]:
        """The states under each label. Those that differ only in a stage or a count of calls share one."""
        states = defaultdict(list)
        for state in range(self.size):
            states[self._label(state)].append(state)
        return dict(states)

    def stopped_at(self, label: str) -> "StateGraph":
        """The graph that ends on entering `label`, with that as its first cause and all failures as its second."""
        ends = set(self.labelled[label])

        def stopped(target: int) -> int:
            return self.size if target in ends else self.size + 1 if target >= self.size else target

        moves = [move._replace(target=stopped(move.target)) for move in self.moves]
        start = tuple((stopped(target), chance) for target, chance in self.start)
        return attrs.evolve(self, moves=moves, start=start, causes=[label, StateNames.failed])


_LATEST: dict[tuple[int, int, bool, bool, Scope], StateGraph] = {}


class _TooLarge(Unsupported):
    pass


def _by_modules(system: System, max_states: int, scope: Scope) -> StateGraph | None:
    def graph_of(module: System) -> StateGraph:
        return _build(module, min(max_states, _MOST_MODULE_STATES), False, False, Scope())

    if scope.past_failure or scope.ages:
        return None
    try:
        size, found, rates = Product(system, graph_of).search(max_states)
    except Unsupported:
        return None
    moves = [Move(source, size if target < 0 else target, weight, rate) for source, target, weight, rate in found]
    unmerged = functools.partial(StateGraph.of, system, max_states)
    return StateGraph(size, moves, list(rates), [StateNames.failed], _no_label, unmerged=unmerged)


def _no_label(state: int) -> str:
    raise Unsupported("a graph in which like blocks are merged has no labels")


def _build(system: System, max_states: int, constant: bool, merged: bool, scope: Scope) -> StateGraph:
    untaken = () if scope.tests else ("inspection", "switch_inspection")
    refuse_others(system, FEATURES.difference(untaken), "the state graph")
    names = StateNames(Wiring.of(system))
    components = names.wiring.components
    first_peer = {node: peers[0] for peers in names.symmetry.peers for node in peers}
    seen: dict[int, set[Change]] = {node: set() for node in first_peer.values()}
    readings = {node: reading(components[node], changes, scope.ages) for node, changes in seen.items()}
    while True:
        try:
            machine = Machine(names, readings, scope.past_failure, scope.ages)
            like_blocks = BlockSymmetry(machine.layout) if merged and not names.wiring.uses(*_NEWER) else None
            graph = _Search(machine, like_blocks or None, max_states, scope).graph(constant)
            unmerged = functools.partial(StateGraph.of, system, max_states, constant)
            return attrs.evolve(graph, unmerged=unmerged) if like_blocks else graph
        except Misread as misread:
            node = first_peer[misread.node]
            seen[node].add(misread.change)
            readings[node] = reading(components[node], seen[node], scope.ages)


class _Search:
    """Until the count of states is known, the end by cause number i has the target -1 - i."""

    def __init__(self, machine: Machine, like_blocks: BlockSymmetry | None, max_states: int, scope: Scope) -> None:
        self._scope = scope
        self._machine, self._like_blocks, self._max_states = machine, like_blocks, max_states
        layout = machine.layout
        largest = max(
            [
                len(layout.wiring.parts),
                *(max(group.most_changes, len(group.thresholds)) for group in layout.groups.values()),
            ]
        )
        self._code = "B" if largest < 250 else "H" if largest < 65_000 else "L"
        self._limit = min(max_states, _MOST_BYTES // (layout.size * array(self._code).itemsize))
        self._keys: list[bytes] = []
        self._hazards: dict[Hashable, tuple[int, Any]] = {}
        # By the id of each clock, which is kept so that the id cannot pass to another.
        self._hazard_number: dict[int, tuple[int, Clock]] = {}
        self._number: dict[bytes, int] = {}
        causes = {} if scope.past_failure else machine.names.causes()
        causes = dict.fromkeys(causes, StateNames.failed) if like_blocks else causes
        self._causes = {key: -1 - index for index, key in enumerate(dict.fromkeys(causes.values()))}
        self._ending = {cause: self._causes[key] for cause, key in causes.items()}

    def graph(self, constant: bool) -> StateGraph:
        machine, keys = self._machine, self._keys
        start: dict[int, Chance] = {}
        for step in machine.starts():
            for target, chance in self._targets(step):
                start[target] = start.get(target, 0) + chance
            self._check_size(machine.steps * max(1, machine.layout.size // _CELLS_PER_MOVE), 0)
        moves: list[Move] = []
        ages = Ages([], set())
        kind_of, wiring = machine.layout.kind_of, machine.names.wiring
        tests = [
            (node, Test(inspection, {}))
            for inspection, nodes in wiring.tested()
            for node in nodes
            if node not in kind_of or kind_of[node].nodes[0] == node
        ]
        for source, key in enumerate(keys):
            state = self._state(key)
            is_over = not any(state)
            if self._scope.ages:
                ages.clocks.append(self._aged_clock(state))
            for clock, owner, step in (
                () if is_over else machine.moves(state, self._like_blocks.weights(state) if self._like_blocks else {})
            ):
                hazard = self._hazard(clock, owner, constant)
                for target, chance in self._targets(step):
                    if step.restarted:
                        ages.restarts.add(len(moves))
                    if target != source or clock.has_age or step.restarted:
                        moves.append(Move(source, target, chance, hazard))
            for node, test in () if is_over else tests:
                outcomes = [outcome for step in machine.tested(state, node) for outcome in self._targets(step)]
                if outcomes != [(source, 1)]:
                    test.outcomes[source] = outcomes
            self._check_size(len(moves), self._foreseen_steps(source + 1))
        hazards = [hazard for _, hazard in self._hazards.values()]
        if not keys:
            # The system is surely down at the start. A chain needs a state, so it gets one that it is never in.
            keys.append(array(self._code, machine.first_state()).tobytes())
            moves, hazards = [Move(0, -1, 1, 0)], [Fraction(1)]
            ages.clocks.append(-1)
        size = len(keys)
        for _, test in tests:
            for outcomes in test.outcomes.values():
                outcomes[:] = [(target if target >= 0 else size - 1 - target, chance) for target, chance in outcomes]
        down = (
            (n for n, key in enumerate(keys) if not machine.is_up(self._state(key))) if self._scope.past_failure else ()
        )
        return StateGraph(
            down=frozenset(down),
            tests=tuple(test for _, test in tests),
            ages=ages if self._scope.ages else None,
            size=size,
            moves=[move if move.target >= 0 else move._replace(target=size - 1 - move.target) for move in moves],
            hazards=hazards,
            causes=list(self._causes),
            label=self._label,
            start=tuple((target if target >= 0 else size - 1 - target, chance) for target, chance in start.items()),
        )

    def _hazard(self, clock: Clock, owner: str, constant: bool) -> int:
        if id(clock) not in self._hazard_number:
            if constant and clock.rate is None and not clock.has_age:
                raise Unsupported(f"the rates must be constant, but {owner!r} has the law {clock.law!r}")
            hazard = clock.law if clock.rate is None else clock.rate
            number, _ = self._hazards.setdefault(hashable(hazard), (len(self._hazards), hazard))
            self._hazard_number[id(clock)] = number, clock
        return self._hazard_number[id(clock)][0]

    def _aged_clock(self, state: list[int]) -> int:
        running = self._machine.aged_clocks(state)
        if len(running) > 1:
            (_, one), (_, other), *_ = running
            both = f"two like {one!r}" if one == other else f"{one!r} and {other!r}"
            raise Unsupported(f"{both} can at the same time have a life or a repair under way that is not exponential")
        return self._hazard(*running[0], constant=False) if running else -1

    def _targets(self, step: Step) -> list[tuple[int, Chance]]:
        if step.cause:
            node, cause = step.cause
            kind = self._machine.layout.kind_of.get(node)
            if not kind or len(kind.nodes) == 1:
                return [(self._ending[node, cause], step.chance)]
            return [(self._ending[peer, None], Fraction(step.chance, len(kind.nodes))) for peer in kind.nodes]
        if self._like_blocks:
            self._like_blocks.sort(step.state)
        key = bytes(step.state) if self._code == "B" else array(self._code, step.state).tobytes()
        if (target := self._number.setdefault(key, len(self._keys))) == len(self._keys):
            self._keys.append(key)
            self._check_size(0, self._machine.steps)
        return [(target, step.chance)]

    def _foreseen_steps(self, searched: int) -> int:
        """If each state that has been found leads to as many as those searched did. A short search tells too little."""
        steps, growth = self._machine.steps, len(self._keys) / searched
        return int(steps * growth ** (2 if steps > _FEW_STEPS else 1))

    def _check_size(self, moves: int, foreseen_steps: int) -> None:
        if len(self._keys) > self._limit:
            raise _TooLarge(f"the state graph has more than {self._limit:,} states (the option max_states)")
        allowance = max(self._max_states, 10_000)
        too_slow = self._machine.layout.due_by_rule and foreseen_steps > _MOST_STEPS_PER_STATE * allowance
        if too_slow or moves > _MOST_MOVES_PER_STATE * allowance:
            raise _TooLarge(f"the state graph has too many moves for max_states={self._max_states:,}")

    def _state(self, key: bytes) -> list[int]:
        return array(self._code, key).tolist()

    def _label(self, state: int) -> str:
        return _no_label(state) if self._like_blocks else self._machine.label(self._state(self._keys[state]))
