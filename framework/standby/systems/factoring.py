"""A circuit cut into factors: small circuits whose inputs are independent, so that each can be solved by itself."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from standby.systems.static import Gate

# The `need` of a gate whose function is not a vote, and is left as it is.
OPAQUE = -1
_MOST_PASSES = 8
Gates = dict[int, Gate]


class Factor(NamedTuple):
    """Its gates' inputs are numbered through `inputs` and on through the earlier gates. The last gives `output`."""

    inputs: tuple[int, ...]
    gates: tuple[Gate, ...]
    output: int

    @property
    def is_one_gate(self) -> bool:
        return len(self.gates) == 1 and len(self.gates[0].inputs) == len(self.inputs)


def factors(leaves: int, gates: Sequence[Gate], opaque: Mapping[int, tuple[int, ...]] | None = None) -> list[Factor]:
    """Each comes after those whose outputs it reads, and the last gives the top. A leaf's signal is its number.

    `opaque` gives other inputs for some gates, by their signals. Each whose inputs are independent is a factor.
    """
    given, top, opaque = dict(enumerate(gates, leaves)), leaves + len(gates) - 1, opaque or {}
    if not opaque and len(gates) == 1 and len(set(gates[0].inputs)) == len(gates[0].inputs):
        return [_factor(top, given, set())]
    found, root = _simplified({**given, **{node: Gate(OPAQUE, own) for node, own in opaque.items()}}, top)
    numbers = itertools.count(top + 1)
    for _ in range(_MOST_PASSES):
        alone = _independent(found, root)
        if not _gather_companions(found, alone, numbers):
            break
        found, root = _simplified(found, root)
    else:
        alone = _independent(found, root)
    made = [_factor(node, found, alone) for node in found if node in alone]
    kept = {factor.output for factor in made if factor.is_one_gate}
    if tangled := opaque.keys() & found.keys() - kept:
        return factors(leaves, gates, {node: own for node, own in opaque.items() if node not in tangled})
    return made or [Factor((root,), (Gate(1, (0,)),), top)]


def _kind(gate: Gate) -> str | None:
    return "any" if gate.need == 1 else "all" if gate.need == len(gate.inputs) else None


def _like(gate: Gate, inputs: Sequence[int]) -> Gate:
    if (kind := _kind(gate)) is None:
        return Gate(gate.need, tuple(inputs))
    distinct = tuple(dict.fromkeys(inputs))
    return Gate(1 if kind == "any" else len(distinct), distinct)


def _in_order(gates: Gates, top: int, stops: set[int] | None = None) -> list[int]:
    """The signals that the top reads, each after its inputs."""
    done: dict[int, None] = {}
    stack = [(top, iter(gates[top].inputs if top in gates else ()))]
    while stack:
        for node in stack[-1][1]:
            if node not in done:
                if node in gates and not (stops and node in stops):
                    stack.append((node, iter(gates[node].inputs)))
                    break
                done[node] = None
        else:
            done[stack.pop()[0]] = None
    return list(done)


def _simplified(gates: Gates, top: int) -> tuple[Gates, int]:
    """Without gates that pass a signal on, repeat another, or serve only one gate of their own kind."""
    same: dict[int, int] = {}
    known: dict[Gate, int] = {}
    kept: Gates = {}
    for node in _in_order(gates, top):
        if node in gates:
            gate = _like(gates[node], [same.get(each, each) for each in gates[node].inputs])
            if gate.need == len(gate.inputs) == 1:
                same[node] = gate.inputs[0]
            elif (
                gate.need == OPAQUE
                or (first := known.setdefault(Gate(gate.need, tuple(sorted(gate.inputs))), node)) == node
            ):
                kept[node] = gate
            else:
                same[node] = first
    top, uses = same.get(top, top), Counter(each for gate in kept.values() for each in gate.inputs)
    merged: Gates = {}
    wanted = {top}
    for node in reversed(kept):
        if node in wanted:
            kind, inputs, pending = _kind(kept[node]), [], list(kept[node].inputs[::-1])
            while pending:
                if kind and (each := pending[-1]) in kept and uses[each] == 1 and _kind(kept[each]) == kind:
                    pending += kept[pending.pop()].inputs[::-1]
                else:
                    inputs.append(pending.pop())
            merged[node] = _like(kept[node], inputs)
            wanted.update(inputs)
    return dict(reversed(merged.items())), top


def _independent(gates: Gates, top: int) -> set[int]:
    """The signals whose inputs, however deep, nothing else reads."""
    size = max(top, max(gates, default=0)) + 1
    inputs = [gates[node].inputs if node in gates else () for node in range(size)]
    is_alone = self_contained(inputs, top, _in_order(gates, top))
    return {node for node in range(size) if is_alone[node]}


def self_contained(inside: Sequence[Sequence[int]], top: int, order: Sequence[int]) -> list[bool]:
    """For each node, whether all that is inside it belongs to nothing outside it. `order` has the inner nodes first.

    This is Dutuit and Rauzy's test: a walk meets all that is inside only while it is inside.
    """
    size = len(inside)
    entered, left, last_met = [0] * size, [0] * size, [0] * size
    clock, stack = 0, [top]
    while stack:
        node = stack.pop()
        clock += 1
        if node < 0:
            left[~node] = last_met[~node] = clock
            continue
        last_met[node] = clock
        if not entered[node]:
            entered[node] = clock
            stack += [~node, *inside[node]]
    earliest, latest, found = list(entered), list(last_met), [False] * size
    for node in order:
        if contents := inside[node]:
            low, high = min([earliest[child] for child in contents]), max([latest[child] for child in contents])
            found[node] = entered[node] <= low and high <= left[node]
            earliest[node], latest[node] = min(earliest[node], low), max(latest[node], high)
        else:
            found[node] = True
    return found


def _gather_companions(gates: Gates, alone: set[int], numbers: "itertools.count[int]") -> bool:
    """Independent signals that the same gates read, all of one kind, get a gate of their own. True if any did."""
    readers = defaultdict(list)
    for node, gate in gates.items():
        for each in gate.inputs:
            if each in alone:
                readers[each].append(node)
    companions = defaultdict(list)
    for each, nodes in readers.items():
        companions[tuple(nodes)].append(each)
    stands_for: dict[int, int] = {}
    touched: set[int] = set()
    for own, group in companions.items():
        first = gates[own[0]]
        if len(group) == 1 or not (kind := _kind(first)) or any(_kind(gates[node]) != kind for node in own):
            continue
        # A gate whose inputs are all independent is solved as it is.
        if len(own) > 1 or not all(len(readers.get(each, ())) == 1 for each in first.inputs):
            gates[new := next(numbers)] = _like(first, group)
            stands_for.update(dict.fromkeys(group, new))
            touched.update(own)
    for node in touched:
        gates[node] = _like(gates[node], [stands_for.get(each, each) for each in gates[node].inputs])
    return bool(touched)


def _factor(top: int, gates: Gates, alone: set[int]) -> Factor:
    *inner, _ = _in_order(gates, top, alone)
    inputs = [node for node in inner if node in alone or node not in gates]
    own = [*(node for node in inner if node not in alone and node in gates), top]
    number = {node: index for index, node in enumerate([*inputs, *own])}
    local = (Gate(gates[node].need, tuple([number[each] for each in gates[node].inputs])) for node in own)
    return Factor(tuple(inputs), tuple(local), top)
