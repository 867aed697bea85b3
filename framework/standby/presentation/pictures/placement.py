"""Where each part of a model appears in the block diagram, and whether it operates at the start."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from standby.systems.groups import Group
from standby.systems.network import Network
from standby.systems.rules import WithRules
from standby.systems.static import Consecutive, CutSets, KOutOfN, Parallel, PathSets, Series
from standby.systems.system import Rule, System, unique_labels, walk
from standby.systems.wiring import Wiring


class Cast:
    def __init__(self, system: System) -> None:
        parts = walk(system)
        self.labels = unique_labels(parts)
        # How often each part is drawn. A rule names its parts, and does not draw them.
        self.uses = Counter(child for part in parts for child in listed(part))
        holders = [part for part in parts if isinstance(part, WithRules)]
        # What no block holds is drawn with each block whose rules mention it.
        self.strays = {
            block: list(dict.fromkeys(part for rule in block.rules for part in rule.children if not self.uses[part]))
            for block in holders
        }
        self.uses.update(part for strays in self.strays.values() for part in strays)
        self.numbers = {rule: str(n) for n, rule in enumerate((part for part in parts if isinstance(part, Rule)), 1)}
        # The numbers of the rules that mention each part.
        self.mentions: dict[System, list[str]] = defaultdict(list)
        for rule, number in self.numbers.items():
            for part in rule.children:
                self.mentions[part].append(number)
        self._contents = _contents(system) if holders else {}
        # A part that a spare shares with a running block operates, and does not wait.
        self.operating = set(walk(system, self._running))

    def contents(self, block: System) -> Sequence[System]:
        """What waits while the block does."""
        return self._contents.get(block, block.children)

    def _running(self, block: System) -> Sequence[System]:
        return block.children[:1] if isinstance(block, Group) else self.contents(block)


def listed(block: System) -> Sequence[System]:
    """The parts directly inside, as often as the diagram shows each."""
    match block:
        case Series() | Parallel() | KOutOfN() | Consecutive():
            return block.parts
        case PathSets():
            return [part for path in block.paths for part in path]
        case CutSets():
            return [part for cut in block.cuts for part in cut]
        case Network():
            ends = dict.fromkeys(end for edge in block.links.edges for end in edge[:2])
            held = [*ends, *(part for edge in block.links.edges for part in edge[2:])]
            return [part for part in held if isinstance(part, System)]
        case WithRules():
            return [block.part, *block.beside]
        case Rule():
            return ()
    return block.children


def _contents(system: System) -> dict[System, list[System]]:
    """What operates with each block that has rules."""
    wiring = Wiring.of(system)
    return {
        part: [inner for node in nodes if (inner := wiring.parts[node])]
        for part, nodes in zip(wiring.parts, wiring.contents, strict=True)
        if isinstance(part, WithRules)
    }
