"""Static blocks made anew, on other parts."""

from collections.abc import Mapping, Sequence

from standby.systems.static import Gate, KOutOfN, Parallel, Series, StaticBlock
from standby.systems.system import System, walk


def rim(*tops: System) -> list[System]:
    """The parts at which the static blocks end, from the tops down."""
    found = (part for top in tops for part in walk(top, static_children))
    return list(dict.fromkeys(part for part in found if not isinstance(part, StaticBlock)))


def static_children(part: System) -> Sequence[System]:
    return part.children if isinstance(part, StaticBlock) else ()


def vote(need: int, parts: Sequence[System | None]) -> System | None:
    """What is up while `need` of the parts are. None stands for what is always up."""
    left = [part for part in parts if part]
    need -= len(parts) - len(left)
    if need <= 0:
        return None
    distinct = dict.fromkeys(left)
    if need in (1, len(left)):
        return left[0] if len(distinct) == 1 else (Parallel if need == 1 else Series)(tuple(distinct))
    votes: dict[System, None] = {}
    for part in left:
        # A block that lists a part twice would warn.
        while part in votes:
            part = Series((part,))
        votes[part] = None
    return KOutOfN(need, tuple(votes))


def wired(gates: Sequence[Gate], leaves: Sequence[System | None]) -> System | None:
    signals = list(leaves)
    for need, inputs in gates:
        signals.append(vote(need, [signals[index] for index in inputs]))
    return signals[-1]


def rebuilt(block: System, replaced: Mapping[System, System]) -> System:
    """A static block on its replaced parts. Any other part is returned as it is."""
    parts = [replaced.get(child, child) for child in static_children(block)]
    if not isinstance(block, StaticBlock) or all(new is old for new, old in zip(parts, block.children, strict=True)):
        return block
    return wired(block.gates(), parts) or block
