"""Static blocks made anew, on other parts."""

import itertools
from collections.abc import Mapping, Sequence

import attrs

from standby.systems.static import Gate, GateBlock, KOutOfN, Parallel, Series, StaticBlock
from standby.systems.system import System, walk


def rim(*tops: System) -> list[System]:
    """The parts at which the static blocks end, from the tops down."""
    found = (part for top in tops for part in walk(top, static_children))
    return list(dict.fromkeys(part for part in found if not isinstance(part, StaticBlock)))


def static_children(part: System) -> Sequence[System]:
    return part.children if isinstance(part, StaticBlock) else ()


@attrs.frozen(eq=False, repr=False)
class Rewired(GateBlock):
    """Any static block, by its gates. Their inputs are numbered through `parts`, which may repeat, and on."""

    key = "block"
    parts: tuple[System, ...]
    wires: tuple[Gate, ...]

    def gates(self) -> list[Gate]:
        (own,) = self._positions(self.parts)
        number = [*own, *range(len(self.children), len(self.children) + len(self.wires))]
        return [Gate(need, tuple(number[index] for index in inputs)) for need, inputs in self.wires]


def vote(need: int, parts: Sequence[System | None]) -> System | None:
    """What is up while `need` of the parts are. None stands for what is always up."""
    left = tuple(part for part in parts if part)
    need -= len(parts) - len(left)
    if need <= 0:
        return None
    distinct = tuple(dict.fromkeys(left))
    if need in (1, len(left)):
        return left[0] if len(distinct) == 1 else (Parallel if need == 1 else Series)(distinct)
    return KOutOfN(need, left) if distinct == left else Rewired(left, (Gate(need, tuple(range(len(left)))),))


def rebuilt(block: System, replaced: Mapping[System, System | None]) -> System | None:
    """A static block on its replaced parts, or None if it is then always up. Any other part is returned as it is."""
    parts = [replaced.get(child, child) for child in static_children(block)]
    if not isinstance(block, StaticBlock) or all(new is old for new, old in zip(parts, block.children, strict=True)):
        return block
    gates = block.gates()
    if isinstance(block, Series | Parallel | KOutOfN):
        return vote(gates[0].need, [parts[index] for index in gates[0].inputs])
    # A part that no gate reads must stay, since the block makes it operate.
    left = tuple(part for part in parts if part)
    numbers = itertools.count()
    signals = [next(numbers) if part else None for part in parts]
    wires = []
    for need, inputs in gates:
        own = tuple(signal for index in inputs if (signal := signals[index]) is not None)
        need -= len(inputs) - len(own)
        signals.append(next(numbers) if need > 0 else None)
        wires += [Gate(need, own)] * (need > 0)
    return None if signals[-1] is None else Rewired(left, tuple(wires))
