"""A model as a Markov chain: its states, and the rates at which it moves between them."""

import functools
from array import array
from collections import defaultdict
from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import Any, NamedTuple

import attrs

from standby.base.errors import Unsupported
from standby.distributions.distribution import Distribution
from standby.solving.states.clocks import Change, reading
from standby.solving.states.machine import Machine, Misread
from standby.solving.states.names import StateNames
from standby.systems.system import System, hashable
from standby.systems.wiring import Wiring

_MOST_BYTES = 500_000_000
_MOST_MOVES_PER_STATE = 40


class Move(NamedTuple):
    """Its rate is `weight` times `hazards[hazard]`. A target of `size + i` is failure by `causes[i]`."""

    source: int
    target: int
    weight: Fraction | int
    hazard: int


@attrs.frozen(eq=False)
class StateGraph:
    """The states in which the system is up, with interchangeable units merged. It starts in state 0."""

    size: int
    moves: list[Move]
    # An exact constant rate, or a law whose hazard at the system's time is the rate.
    hazards: list[Fraction | Distribution]
    causes: list[str]
    _label: Callable[[int], str]

    @classmethod
    def of(cls, system: System, max_states: int, constant: bool = False) -> "StateGraph":
        """Raises `Unsupported` if no chain is exact, if it is too large, or if `constant` and a rate is not."""
        # A solver's check and its solve come one after the other, and need the same graph.
        # The graph keeps its system alive, so the id cannot pass to another.
        key = (id(system), max_states, constant)
        if (graph := _LATEST.get(key)) is None:
            graph = _build(system, max_states, constant)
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
        moves = [
            move._replace(target=self.size if move.target in ends else self.size + 1)
            if move.target in ends or move.target >= self.size
            else move
            for move in self.moves
        ]
        return attrs.evolve(self, moves=moves, causes=[label, StateNames.failed])


_LATEST: dict[tuple[int, int, bool], StateGraph] = {}


def _build(system: System, max_states: int, constant: bool) -> StateGraph:
    names = StateNames(Wiring.of(system))
    components = names.wiring.components
    first_peer = {node: peers[0] for peers in names.symmetry.peers for node in peers}
    seen: dict[int, set[Change]] = {node: set() for node in first_peer.values()}
    readings = {node: reading(components[node], changes) for node, changes in seen.items()}
    while True:
        try:
            return _explore(Machine(names, readings), max_states, constant)
        except Misread as misread:
            node = first_peer[misread.kind.nodes[0]]
            seen[node].add(misread.change)
            readings[node] = reading(components[node], seen[node])


def _explore(machine: Machine, max_states: int, constant: bool) -> StateGraph:
    first = machine.first_state()
    largest = max(len(machine.names.wiring.parts), *(group.most_calls for group in machine.cells.groups.values()), 0)
    code = "B" if largest < 250 else "H" if largest < 65_000 else "L"
    keys = [array(code, first).tobytes()]
    number = {keys[0]: 0}
    limit = min(max_states, _MOST_BYTES // len(keys[0]))
    causes = machine.names.causes()
    key_number = {key: index for index, key in enumerate(dict.fromkeys(causes.values()))}
    cause_number = {cause: key_number[key] for cause, key in causes.items()}
    hazards: dict[Hashable, tuple[int, Any]] = {}
    hazard_number: dict[int, int] = {}
    moves, endings = [], []
    for source, key in enumerate(keys):
        for clock, owner, step in machine.moves(array(code, key).tolist()):
            if id(clock) not in hazard_number:
                if constant and clock.rate is None:
                    raise Unsupported(f"the rates must be constant, but {owner!r} has the law {clock.law!r}")
                hazard = clock.law if clock.rate is None else clock.rate
                hazard_number[id(clock)] = hazards.setdefault(hashable(hazard), (len(hazards), hazard))[0]
            if step.cause:
                node, cause = step.cause
                culprits = machine.cells.kind_of[node].nodes if cause is None else [node]
                share = step.chance if len(culprits) == 1 else Fraction(step.chance, len(culprits))
                endings += [
                    Move(source, cause_number[culprit, cause], share, hazard_number[id(clock)]) for culprit in culprits
                ]
                continue
            reached = array(code, step.state).tobytes()
            if (target := number.setdefault(reached, len(keys))) == len(keys):
                keys.append(reached)
            if target != source:
                moves.append(Move(source, target, step.chance, hazard_number[id(clock)]))
        if len(keys) > limit:
            raise Unsupported(f"the state graph has more than {limit:,} states (the option max_states)")
        if len(moves) + len(endings) > _MOST_MOVES_PER_STATE * max(max_states, 10_000):
            raise Unsupported(f"the state graph has too many moves for max_states={max_states:,}")
    moves += [move._replace(target=move.target + len(keys)) for move in endings]
    return StateGraph(
        size=len(keys),
        moves=moves,
        hazards=[hazard for _, hazard in hazards.values()],
        causes=list(key_number),
        label=lambda state: machine.label(array(code, keys[state]).tolist()),
    )
