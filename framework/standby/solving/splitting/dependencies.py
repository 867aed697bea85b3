"""A model as its structure, and apart from that the rules and the parts beside it, which tie its parts together."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TypeGuard, TypeVar

import attrs

from standby.solving.splitting.votes import rebuilt, rim, static_children
from standby.systems.rules import WithRules
from standby.systems.static import StaticBlock
from standby.systems.system import Rule, System, walk
from standby.systems.wiring import Wiring

Item = TypeVar("Item")


@attrs.frozen
class Dependencies:
    """`beside` has all that operates outside the top, those parts included that only rules mention."""

    top: System
    rules: tuple[Rule, ...] = ()
    beside: tuple[System, ...] = ()

    @classmethod
    def of(cls, system: System) -> "Dependencies":
        """Opens each `WithRules` that always operates and that nothing but static blocks holds."""
        region = walk(system, lambda part: (part.part,) if _only_holds(part) else static_children(part))
        holders = [part for part in region if _only_holds(part)]
        if not holders:
            return cls(system)
        closed = [part for part in region if not isinstance(part, StaticBlock) and not _only_holds(part)]
        closed += [part for holder in holders for part in (*holder.rules, *holder.beside)]
        enclosed = {inner for part in closed for inner in walk(part)}
        opened = {holder for holder in holders if holder not in enclosed}
        hoisted = {rule for holder in opened for rule in holder.rules}
        rules = [part for part in walk(system) if isinstance(part, Rule)]
        replaced: dict[System, System] = {}
        for part in region:
            if isinstance(part, WithRules) and part in opened:
                replaced[part] = replaced.get(part.part, part.part)
            elif part not in enclosed:
                replaced[part] = rebuilt(part, replaced) or part
        wiring = Wiring.of(system)
        held = (inside[1:] for part, inside in zip(wiring.parts, wiring.contents, strict=True) if part in opened)
        beside = rim(*(own for nodes in held for node in nodes if (own := wiring.parts[node])))
        return cls(replaced[system], tuple(rule for rule in rules if rule in hoisted), tuple(beside)).trimmed()

    def trimmed(self) -> "Dependencies":
        """Without what is beside the top but would operate anyway."""
        under_top = set(rim(self.top)) if self.beside else set()
        return attrs.evolve(self, beside=tuple(part for part in self.beside if part not in under_top))

    @property
    def couplings(self) -> tuple[System, ...]:
        return (*self.rules, *self.beside)


def _only_holds(part: System) -> TypeGuard[WithRules]:
    """Whether it is a block with rules that has no further effect of its own."""
    return isinstance(part, WithRules) and len(part._effects) == 1


def with_dependencies(part: System, couplings: Sequence[System]) -> System:
    if not couplings:
        return part
    rules = tuple(each for each in couplings if isinstance(each, Rule))
    return WithRules(part, rules, beside=tuple(each for each in couplings if not isinstance(each, Rule)))


def clusters(items: Sequence[Item], keys: Iterable[Iterable[Hashable]]) -> list[list[Item]]:
    """The items, grouped so that those which share a key are together, and otherwise in their order."""
    from networkx.utils import UnionFind

    joined = UnionFind(range(len(items)))
    owner: dict[Hashable, int] = {}
    for index, own in enumerate(keys):
        for other in {owner.setdefault(key, index) for key in own} - {index}:
            joined.union(index, other)
    found: dict[int, list[Item]] = {}
    for index, item in enumerate(items):
        found.setdefault(joined[index], []).append(item)
    return list(found.values())
