"""The split of a system into independent modules whose lifetimes settle its own."""

from collections.abc import Hashable

from standby.systems.static import Parallel, Series, StaticBlock
from standby.systems.system import System, outline, walk
from standby.systems.wiring import Circuit, Wiring


def split(system: System) -> Circuit:
    """A circuit whose leaves are the modules.

    A static block is opened if its groups share nothing, and nothing in it comes up again once down. A component
    that several static blocks share is then a module like any other. In a series that is not so, the parts that
    hang together stay together and the rest are opened: there the first failure is the end, so repair is no bar.
    """
    if not isinstance(system, StaticBlock):
        return Circuit.of(system)
    wiring = Wiring.of(system)
    alone = {part for part, is_alone in zip(wiring.parts, wiring.self_contained(), strict=True) if is_alone}
    recovers = {part for part, can in zip(wiring.parts, wiring.can_recover(), strict=True) if can}
    opened: dict[System, StaticBlock] = {}
    pending: list[System] = [system]
    while pending:
        block = pending.pop()
        if not isinstance(block, StaticBlock):
            continue
        region, rim = _region(block, alone)
        if block not in recovers and all(part in alone for part in rim):
            opened.update((inner, inner) for inner in region)
            pending += rim
        elif isinstance(block, Series) or (isinstance(block, Parallel) and block not in recovers):
            clusters = _clusters(block)
            if len(clusters) > 1 or len(clusters[0]) == 1:
                parts = [cluster[0] if len(cluster) == 1 else type(block)(cluster) for cluster in clusters]
                recovers.update(p for p, cluster in zip(parts, clusters, strict=True) if recovers & set(cluster))
                opened[block] = type(block)(parts)
                pending += parts
    return Circuit.of(system, opened)


def _region(block: StaticBlock, alone: set[System | None]) -> tuple[list[StaticBlock], list[System]]:
    """The block with the static blocks in it that share parts, and the parts at which those end."""

    def is_inner(part: System) -> bool:
        return part is block or (isinstance(part, StaticBlock) and part not in alone)

    parts = walk(block, lambda part: part.children if is_inner(part) else ())
    region = [part for part in parts if isinstance(part, StaticBlock) and is_inner(part)]
    return region, [part for part in parts if not is_inner(part)]


def _clusters(block: Series | Parallel) -> list[list[System]]:
    """The block's parts, with nested blocks of its own kind flattened, grouped by what they share."""
    from networkx.utils import UnionFind

    flat = walk(block, lambda part: part.children if type(part) is type(block) else ())
    parts = [part for part in flat if type(part) is not type(block)]
    joined = UnionFind(range(len(parts)))
    owner: dict[System, int] = {}
    for index, part in enumerate(parts):
        for inner in walk(part):
            joined.union(index, owner.setdefault(inner, index))
    clusters: dict[int, list[System]] = {}
    for index, part in enumerate(parts):
        clusters.setdefault(joined[index], []).append(part)
    return list(clusters.values())


def likeness(module: System) -> Hashable:
    """Equal for modules that differ only in their names, so that one solution serves them all."""
    if isinstance(module, StaticBlock):
        # The causes of its failure carry its parts' names.
        return module
    parts = walk(module)
    number = {part: index for index, part in enumerate(parts)}
    return tuple((outline(part), *(number[child] for child in part.children)) for part in parts)
