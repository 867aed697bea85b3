"""The chain of modules that only some supplies tie together, put together from the modules' own chains.

A supply is a part outside the structure that fails at a constant rate and triggers failures. Between such failures the
modules move apart from each other. So each is searched alone and lumped, and like ones are counted.
"""

import functools
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import attrs

from standby.base.errors import Unsupported
from standby.distributions.distribution import exact
from standby.distributions.laws import Weibull
from standby.solving.modules import split
from standby.solving.splitting.dependencies import Dependencies
from standby.solving.states.step import Chance
from standby.systems.component import Component
from standby.systems.rules import Trigger, WithRules
from standby.systems.system import Rule, System, walk
from standby.systems.wiring import Circuit

if TYPE_CHECKING:
    from standby.solving.states.graph import StateGraph

_DOWN, _OWN = -1, -1
_MOST_MOVES_PER_STATE, _MOST_OUTCOMES = 10, 1000
# Each target with its rate, or with its chance.
Ways = tuple[tuple[int, Fraction], ...]
# For each state of a module: its own moves under _OWN, and under each supply's number what that one's failure does.
Lumped = tuple[tuple[tuple[int, Ways], ...], ...]


@attrs.frozen(kw_only=True)
class _Marker(Weibull):
    """Stands for a supply's life in a module's graph, which tells its moves apart. The scale is its number, from 1."""


class _Supply(NamedTuple):
    rate: Fraction
    chance: Fraction
    dependents: tuple[System, ...]


class Product:
    def __init__(self, system: System, graph_of: Callable[[System], "StateGraph"]) -> None:
        """Raises `Unsupported` for any other kind of model."""
        tied = Dependencies.of(system)
        self._supplies, self._circuit = _supplies(tied), split(tied.top, False)
        inside = [set(walk(module)) for module in self._circuit.leaves]
        struck = [part for supply in self._supplies for part in supply.dependents]
        if len(inside) < 2 or any(sum(part in own for own in inside) != 1 for part in struck):
            raise Unsupported("it has no modules that only supplies tie")
        families: dict[Hashable, list[int]] = defaultdict(list)
        chains = [
            _lumped(graph_of(self._alone(module, own)))
            for module, own in zip(self._circuit.leaves, inside, strict=True)
        ]
        for leaf, chain in enumerate(chains):
            families[chain, _gates_over(self._circuit, leaf)].append(leaf)
        # A state lists the modules' own states family by family, and in each family in order.
        self._leaves = [leaf for family in families.values() for leaf in family]
        self._chains = [[dict(ways) for ways in chains[leaf]] for leaf in self._leaves]
        ends = list(itertools.accumulate(map(len, families.values())))
        self._families = list(itertools.pairwise([0, *ends]))
        # For each supply, its trigger's chance, and by module and state what the trigger does. Being down comes last.
        self._jumps = [
            (_plain(supply.chance), [_jumps(chain, number) for chain in self._chains])
            for number, supply in enumerate(self._supplies)
        ]
        self._works = functools.cache(self._works_without)

    def _alone(self, module: System, inside: set[System]) -> System:
        triggers = [
            Trigger(Component(f"supply {number} of {module.label}", _Marker(scale=number, shape=2)), own)
            for number, supply in enumerate(self._supplies, 1)
            if (own := tuple(part for part in supply.dependents if part in inside))
        ]
        return WithRules(module, tuple(triggers))

    def search(self, max_states: int) -> tuple[int, list[tuple[int, int, Chance, int]], list[Fraction]]:
        """The count of states; the moves as sources, targets, weights and rates' numbers; and the rates.

        The system's failure is the target -1.
        """
        unstruck = (
            math.comb(_reachable(self._chains[first]) + end - first - 1, end - first) for first, end in self._families
        )
        too_large = math.prod(unstruck) > max_states
        rates: dict[Fraction, int] = {}
        by = [rates.setdefault(supply.rate, len(rates)) for supply in self._supplies]
        own = [
            [[(to, rates.setdefault(rate, len(rates))) for to, rate in ways.get(_OWN, ())] for ways in chain] + [[]]
            for chain in self._chains
        ]
        # The last entry has a bit for each supply that has failed.
        states = [(0,) * (len(self._leaves) + 1)]
        numbers, moves = {states[0]: 0}, list[tuple[int, int, Chance, int]]()

        def number(state: tuple[int, ...]) -> int:
            if (found := numbers.get(state)) is None:
                is_up = _DOWN not in state or self._works(tuple(each == _DOWN for each in state))
                found = numbers[state] = len(states) if is_up else -1
                states.extend([state] * is_up)
            return found

        for source, state in enumerate(states):
            if too_large or len(states) > max_states or len(moves) > _MOST_MOVES_PER_STATE * max_states:
                raise Unsupported("its modules have too many states together")
            for first, end in self._families:
                before, family, after = state[:first], state[first:end], state[end:]
                for local, count in Counter(family).items():
                    others = list(family)
                    others.remove(local)
                    for to, rate in own[first][local]:
                        moves.append((source, number((*before, *sorted([*others, to]), *after)), count, rate))
            moves += [(source, number(to), chance, by[supply]) for to, chance, supply in self._supply_failures(state)]
        return len(states), moves, list(rates)

    def _supply_failures(self, state: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], Chance, int]]:
        """Each state that one can lead to, its chance and the supply's number."""
        for number, (chance, tables) in enumerate(self._jumps):
            if (spent := state[-1] | 1 << number) == state[-1]:
                continue
            if chance != 1:
                yield (*state[:-1], spent), 1 - chance, number
            jumps = list(map(list.__getitem__, tables, state))
            if math.prod(map(len, jumps)) > _MOST_OUTCOMES:
                raise Unsupported("a supply's failure can end in too many ways")
            for outcome in itertools.product(*jumps) if chance else ():
                targets, shares = zip(*outcome, strict=True)
                ordered = [to for first, end in self._families for to in sorted(targets[first:end])]
                yield (*ordered, spent), math.prod(shares, start=chance), number

    def _works_without(self, down: tuple[bool, ...]) -> bool:
        return self._circuit.works([not is_down for _, is_down in sorted(zip(self._leaves, down, strict=False))])


def _supplies(tied: Dependencies) -> list[_Supply]:
    inside, found = set(walk(tied.top)), {}
    for rule in tied.rules:
        if isinstance(rule, Trigger) and isinstance(cause := rule.cause, Component) and cause not in inside:
            stages, rate = cause.life.erlang() or (0, Fraction())
            is_plain = stages == 1 and rate and not cause._effects and not cause.repair
            if is_plain and all(isinstance(part, Component) for part in rule.dependents):
                found[cause] = _Supply(rate, exact(rule.probability), rule.dependents)
    others = [part for part in tied.beside if part not in found] + [part for part in inside if isinstance(part, Rule)]
    if others or not 0 < len(found) == len(tied.rules):
        raise Unsupported("its rules are not just triggers, each with a supply of its own")
    return list(found.values())


def _jumps(chain: list[dict[int, Ways]], supply: int) -> list[list[tuple[int, Chance]]]:
    moved = [[(to, _plain(chance)) for to, chance in ways.get(supply, ())] for ways in chain]
    return [*(own or [(state, 1)] for state, own in enumerate(moved)), [(_DOWN, 1)]]


def _plain(chance: Fraction) -> Chance:
    """Whole numbers multiply far faster."""
    return 1 if chance == 1 else chance


def _gates_over(circuit: Circuit, leaf: int) -> tuple[int, ...]:
    return tuple(number for number, gate in enumerate(circuit.gates) for index in gate.inputs if index == leaf)


def _lumped(graph: "StateGraph") -> Lumped:
    """States with the same future become one. The first is the start."""
    if graph.start != ((0, 1),) or not all(isinstance(hazard, Fraction | _Marker) for hazard in graph.hazards):
        raise Unsupported("a module's rates are not constant, or it may start with a failure")
    moves: list[list[tuple[int, int, Fraction]]] = [[] for _ in range(graph.size)]
    for source, target, weight, number in graph.moves:
        hazard = graph.hazards[number]
        kind, rate = (int(hazard.scale) - 1, Fraction(1)) if isinstance(hazard, _Marker) else (_OWN, hazard)
        assert isinstance(rate, Fraction)
        moves[source].append((kind, min(target, graph.size), weight * rate))

    def future(state: int) -> tuple[tuple[int, Ways], ...]:
        totals: dict[int, dict[int, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
        for kind, target, rate in moves[state]:
            totals[kind][classes[target]] += rate
        # A supply that leaves the class as it is counts as one that has no move here.
        acting = {kind: ways for kind, ways in totals.items() if kind == _OWN or ways.keys() != {classes[state]}}
        return tuple(sorted((kind, tuple(sorted(ways.items()))) for kind, ways in acting.items()))

    classes, count = [0] * graph.size + [_DOWN], 1
    while True:
        found: dict[tuple[int, tuple[tuple[int, Ways], ...]], int] = {}
        finer = [found.setdefault((classes[state], future(state)), len(found)) for state in range(graph.size)]
        if len(found) == count:
            return tuple(ways for _, ways in found)
        classes, count = [*finer, _DOWN], len(found)


def _reachable(chain: list[dict[int, Ways]]) -> int:
    """How many states a module has while no supply has failed."""
    found = [0]
    for state in found:
        found += [to for to, _ in chain[state].get(_OWN, ()) if to != _DOWN and to not in found]
    return len(found)
