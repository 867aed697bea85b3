"""Which static blocks can be opened, so that what is left closed are independent modules.

A part is alone if nothing outside it shares or is tied to anything in it. The static blocks between such parts form
a region, in which a part that is alone may be shared freely: the decision diagram allows for that.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence

import attrs

from standby.solving.splitting.dependencies import Dependencies, clusters, with_dependencies
from standby.solving.splitting.votes import rebuilt, rim
from standby.systems.static import KOutOfN, Parallel, Series, StaticBlock
from standby.systems.system import System, walk
from standby.systems.wiring import Circuit, Wiring, fatal_leaves


class Regions:
    def __init__(self, model: Dependencies, past_failure: bool = False) -> None:
        self._model, wiring = model, Wiring.of(model.top)
        self._recovers = {
            part for part, can in zip(wiring.parts, wiring.can_recover(), strict=True) if can and not past_failure
        }
        self._alone = {part for part, alone in zip(wiring.parts, wiring.self_contained(), strict=True) if alone}
        # Couplings that share a part form a knot. Each part in one has its knot's number.
        self._knot: dict[Hashable, int] = {}
        if model.couplings:
            for number, couplings in enumerate(clusters(model.couplings, map(_shares, model.couplings))):
                self._knot.update((key, number) for each in couplings for key in _shares(each))
            self._alone -= self._tied_outwards()
        # A block that a rule concerns is more than the function of its parts, and must stay as it is.
        self._kept = {*self._knot, *(part for wired in wiring.rule_effects for part in wired.effect.fails)}
        self._opened: dict[System, StaticBlock] = {}

    def circuit(self) -> Circuit:
        pending = [self._model.top]
        while pending:
            block = pending.pop()
            if isinstance(block, StaticBlock) and block not in self._kept and block not in self._opened:
                pending += self._open_series(block) if block in self._recovers else self._open_region(block)
        circuit = Circuit.of(self._model.top, self._opened)
        return (
            attrs.evolve(circuit, leaves=tuple(map(self._with_dependencies, circuit.leaves))) if self._knot else circuit
        )

    def _with_dependencies(self, module: System) -> System:
        knots = set(map(self._knot.get, _shares(module)))
        return with_dependencies(module, [each for each in self._model.couplings if self._knot[each] in knots])

    def _tied_outwards(self) -> set[System]:
        """The walk lists all that is in a part just before it, if nothing else holds any of that."""
        parts = walk(self._model.top)
        spans: dict[int, tuple[int, int]] = {}
        for index, part in enumerate(parts):
            for knot in self._knots(part):
                spans[knot] = spans.get(knot, (index,))[0], index
        reach: dict[System, tuple[int, int, int]] = {}
        found = set()
        for index, part in enumerate(parts):
            own = [(index, index, index), *((index, *spans[knot]) for knot in self._knots(part))]
            firsts, lows, highs = zip(*own, *(reach[child] for child in part.children), strict=True)
            first, low, high = reach[part] = min(firsts), min(lows), max(highs)
            if low < first or high > index:
                found.add(part)
        return found

    def _knots(self, part: System) -> list[int]:
        return [self._knot[key] for key in (part, *_resources(part)) if key in self._knot]

    def _keys(self, part: System) -> Iterable[Hashable]:
        return (self._knot.get(key, key) for key in _shares(part))

    def _open_series(self, block: StaticBlock) -> list[System]:
        """With repair only a series can be opened: there the first failure is the end. Returns its new parts."""
        if not isinstance(block, Series):
            return []
        parts = _flattened(block, lambda part: isinstance(part, Series) and part not in self._kept)
        found = clusters(parts, map(self._keys, parts))
        if len(found) == 1 and len(parts) > 1:
            return []
        parts = [cluster[0] if len(cluster) == 1 else Series(tuple(cluster)) for cluster in found]
        self._recovers.update(new for new, own in zip(parts, found, strict=True) if self._recovers.intersection(own))
        self._opened[block] = Series(tuple(parts))
        return parts

    def _open_region(self, top: StaticBlock) -> list[System]:
        """Returns the parts of the region's rim that are alone, and that no closed block has taken in."""

        def is_inner(part: System) -> bool:
            return part is top or (isinstance(part, StaticBlock) and part not in self._alone and part not in self._kept)

        parts = walk(top, lambda part: part.children if is_inner(part) else ())
        region = {part: part for part in parts if isinstance(part, StaticBlock) and is_inner(part)}
        edge = [part for part in parts if part not in region]
        if self._alone.issuperset(edge):
            self._opened.update(region.items())
            return edge
        keys = ([self._knot.get(part, part)] if part in self._alone else self._keys(part) for part in edge)
        bonds = {part: bond[0] for bond in clusters(edge, keys) if len(bond) > 1 for part in bond}
        while not (plan := _Plan(top, dict(region.items()), bonds)).is_sound:
            bonds.update((part, part) for part in plan.contested)
        self._opened.update(plan.opened)
        return [part for part in plan.loose if part in self._alone]


class _Plan:
    """A region opened as far as its bonds allow. Parts with one bond must end up in one module."""

    def __init__(self, top: System, region: dict[System, StaticBlock], bonds: dict[System, System]) -> None:
        self._region, self._bonds = region, bonds
        self._touched = {part: {bond} for part, bond in bonds.items()}
        for block in region:
            self._touched[block] = {bond for child in block.children for bond in self._touched.get(child, ())}
        self.opened: dict[System, StaticBlock] = {}
        # The parts with no bond that an open block reads, and how many closed blocks have each.
        self.loose: dict[System, None] = {}
        self._enclosed: Counter[System] = Counter()
        pending, seen = [top], {top}
        for block in pending:
            inner = [part for part in self._open(block) if part not in seen]
            pending += inner
            seen.update(inner)
        self.contested = [part for part, uses in self._enclosed.items() if uses + (part in self.loose) > 1]
        self.is_sound = not self.contested

    def _open(self, part: System) -> Sequence[System]:
        """Returns the parts that are still to be looked at."""
        if (block := self._region.get(part)) is None:
            self.loose[part] = None
            return ()
        kind = _kind(block) if self._touched[block] else None
        parts = (
            _flattened(block, lambda inner: inner in self._region and _kind(inner) is kind) if kind else block.children
        )
        found = clusters(parts, (self._touched.get(inner, ()) for inner in parts))
        if len(found) == len(parts):
            self.opened[block] = kind(tuple(parts)) if kind else block
            return parts
        if kind is None or len(found) == 1:
            self._close(block)
            return ()
        joined = [cluster[0] if len(cluster) == 1 else self._close(kind(tuple(cluster))) for cluster in found]
        self.opened[block] = kind(tuple(joined))
        return [cluster[0] for cluster in found if len(cluster) == 1]

    def _close(self, block: StaticBlock) -> StaticBlock:
        """A part with no bond whose failure alone brings the block down is taken out, into series with the rest."""
        circuit = Circuit.of(block, {**self._region, block: block})
        fatal = {leaf for leaf in fatal_leaves(circuit) if leaf not in self._bonds}
        taken = [leaf for leaf in circuit.leaves if leaf in fatal]
        left = [leaf for leaf in circuit.leaves if leaf not in fatal]
        replaced: dict[System, System | None] = dict.fromkeys(taken)
        for part in walk(block, lambda part: part.children if part is block or part in self._region else ()):
            if taken and (part is block or part in self._region):
                replaced[part] = rebuilt(part, replaced)
        rest = replaced.get(block)
        # A part that the rest no longer reads may still take a spare from one that it does.
        if rest and set(rim(rest)) == set(rim(*left)):
            self.opened[block] = Series((*taken, rest))
            self.loose.update(dict.fromkeys(taken))
        else:
            left = list(circuit.leaves)
        self._enclosed.update(leaf for leaf in left if leaf not in self._bonds)
        return block


def _resources(part: System) -> list[Hashable]:
    return [effect.resource for effect in part._effects if effect.resource is not None]


def _shares(top: System) -> list[Hashable]:
    """All that could join a part to another: the parts in it, and their resources."""
    return [key for part in walk(top) for key in (part, *_resources(part))]


def _kind(block: System) -> type[Series] | type[Parallel] | None:
    if isinstance(block, Series) or (isinstance(block, KOutOfN) and block.k == len(block.parts)):
        return Series
    return Parallel if isinstance(block, Parallel) or (isinstance(block, KOutOfN) and block.k == 1) else None


def _flattened(block: System, is_like: Callable[[System], bool]) -> list[System]:
    """The block's parts, with those of the like blocks among them in their place."""
    parts = walk(block, lambda part: part.children if part is block or is_like(part) else ())
    return [part for part in parts[:-1] if not is_like(part)]
