"""A circuit's chances from those of its leaves, factor by factor, with like factors in one batch."""

import functools
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from standby.base.arrays import Array
from standby.systems.diagram import Diagram
from standby.systems.factoring import OPAQUE, Factor, factors
from standby.systems.frontier import swept
from standby.systems.wiring import Circuit

# A smaller network's gates give its diagram as quickly.
_MANY_LINKS = 24
_NUMBERS_AT_ONCE = 2_000_000


def factored(circuit: Circuit) -> list[tuple[Factor, Diagram | None]]:
    """The factors, each with its decision diagram unless it is one vote."""
    large = {node: (swept(network), own) for node, (network, own) in circuit.networks.items() if len(own) > _MANY_LINKS}
    diagrams = {node: diagram for node, (diagram, _) in large.items() if diagram}
    found: list[tuple[Factor, Diagram | None]] = []
    for factor in factors(len(circuit.leaves), circuit.gates, {node: large[node][1] for node in diagrams}):
        if factor.gates[0].need == OPAQUE:
            found.append((factor, diagrams[factor.output]))
        else:
            found.append((factor, None if factor.is_one_gate else Diagram.of(len(factor.inputs), factor.gates)))
    return found


class _Batch(NamedTuple):
    """Factors with one function: a decision diagram, or how many inputs must be up. `inputs` has a column for each."""

    function: Diagram | int
    inputs: Any
    outputs: Any


class Structure:
    """What a `Diagram` gives, at a cost that grows evenly with the count of factors."""

    def __init__(self, circuit: Circuit) -> None:
        self._leaves = len(circuit.leaves)
        rows, heights = {leaf: leaf for leaf in range(self._leaves)}, [0] * self._leaves
        alike: dict[tuple[int, Any, int], list[list[int]]] = defaultdict(list)
        # The numbers that each case takes, and the operations whose roundings add up in a result.
        self.size, self.depth = self._leaves, 0
        for factor, diagram in factored(circuit):
            inputs = [rows[signal] for signal in factor.inputs]
            rows[factor.output] = len(heights)
            heights.append(1 + max(heights[row] for row in inputs))
            alike[heights[-1], diagram or factor.gates[0].need, len(inputs)].append([*inputs, rows[factor.output]])
            self.size += diagram.size if diagram else 1
            self.depth += len(inputs)
        self._signals = len(heights)
        tables = ((key[1], np.array(alike[key]).T) for key in sorted(alike, key=lambda key: key[0]))
        self._batches = [_Batch(function, table[:-1], table[-1]) for function, table in tables]

    def chances(self, up: Array, down: Array, importance: bool = False) -> tuple[Array, Array, Array]:
        ups, downs = np.empty((2, self._signals, up.shape[1]))
        ups[: self._leaves], downs[: self._leaves] = up, down
        within = []
        for function, inputs, outputs in self._batches:
            solve = function.chances if isinstance(function, Diagram) else functools.partial(vote, function)
            shape = (len(inputs), len(outputs) * up.shape[1])
            lasted, failed, critical = solve(ups[inputs].reshape(shape), downs[inputs].reshape(shape), importance)
            ups[outputs], downs[outputs] = np.reshape((lasted, failed), (2, len(outputs), up.shape[1]))
            within.append(critical)
        hangs = np.zeros((self._signals if importance else 0, up.shape[1]))
        hangs[-1:] = 1.0
        for (_, inputs, outputs), critical in zip(self._batches[::-1], within[::-1], strict=True) if importance else ():
            hangs[inputs] = hangs[outputs] * critical.reshape(*inputs.shape, up.shape[1])
        return ups[-1], downs[-1], hangs[: self._leaves]


def vote(need: int, up: Array, down: Array, importance: bool = False) -> tuple[Array, Array, Array]:
    """What `Diagram.chances` gives, for a vote on independent inputs."""
    fails = len(up) - need + 1
    # The shorter count is kept: of the inputs that are up, or of those that are down.
    most, counted, rest = (need, up, down) if need <= fails else (fails, down, up)
    critical = up[:0]
    if most == 1:
        before = _products_before(rest)
        enough, too_few = (before * counted).sum(axis=0), before[-1] * rest[-1]
        critical = before * _products_before(rest[::-1])[::-1] if importance else critical
    else:
        (tally,) = deque(tallies(most, counted, rest), maxlen=1)
        enough, too_few = tally[-1], tally[:-1].sum(axis=0)
        if importance:
            pieces = counted.size * most // _NUMBERS_AT_ONCE + 1
            columns = zip(*(np.array_split(each, pieces, axis=1) for each in (counted, rest)), strict=True)
            critical = np.hstack([_one_short(most, *own) for own in columns])
    return (enough, too_few, critical) if need <= fails else (too_few, enough, critical)


def _products_before(factors: Array) -> Array:
    found = np.ones_like(factors)
    np.cumprod(factors[:-1], axis=0, out=found[1:])
    return found


def _one_short(most: int, counted: Array, rest: Array) -> Array:
    before, after = tallies_around(most, counted, rest)
    return np.asarray((before[:, :most] * after[:, most - 1 :: -1]).sum(axis=1))


def tallies(most: int, counted: Array, rest: Array) -> Iterator[Array]:
    """For ever more of the inputs, the chance of each count, in one array. The last stands for all from `most` on."""
    tally = np.zeros((most + 1, counted.shape[1]))
    tally[0] = 1.0
    yield tally
    for seen, (yes, no) in enumerate(zip(counted, rest, strict=True), 1):
        reach = min(seen, most)
        raised = tally[:reach] * yes
        tally[:reach] *= no
        tally[-1] *= yes + no
        tally[1 : reach + 1] += raised
        yield tally


def tallies_around(most: int, counted: Array, rest: Array) -> Sequence[Array]:
    """For each input, the tallies of those before it and of those after it."""
    before, after = (np.array([t.copy() for t in tallies(most, counted[::way], rest[::way])]) for way in (1, -1))
    return before[:-1], after[-2::-1]
