"""The states in which a single spare is called, for any activation, and for groups in series that share it."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import attrs

from standby import Component, Series, SparePool, Standby, Switch, System, Unsupported
from standby.extend import Circuit, features

_MOST_STATES, _MOST_CALLS = 5000, 300


class State(NamedTuple):
    """The places that have failed, which stand for so many like sets. For a call, also the place that then fails."""

    ways: int
    failed: tuple[int, ...]
    caller: int = -1


@attrs.frozen(eq=False)
class Calls:
    whole: Circuit
    spare: Component
    # That of each place.
    switches: tuple[Switch, ...]
    # The states in which no call has been made, and the ways in which the first is.
    quiet: list[State]
    calls: list[State]

    @classmethod
    def of(cls, system: System) -> "Calls":
        groups = [_checked(part) for part in (system.parts if isinstance(system, Series) else (system,))]
        (spare,) = groups[0].spares
        circuits = [Circuit.of(g.primary if isinstance(g, Standby) else g.structure) for g in groups]
        whole = Circuit.of(Series([g.primary if isinstance(g, Standby) else g.structure for g in groups]))
        needs = [group.thresholds[0] if isinstance(group, SparePool) else 0 for group in groups]
        if any(group.spares != (spare,) for group in groups) or spare in whole.leaves:
            raise Unsupported("its groups must all have the same single spare")
        if len(groups) > 1 and any(
            need and group.switch != Switch() for need, group in zip(needs, groups, strict=True)
        ):
            raise Unsupported("groups that share a spare must call it late, or have perfect switches")
        if len(whole.leaves) > 1 and (odd := next((p for p in whole.leaves if "jumps" in features(p)), None)):
            raise Unsupported(f"{odd.label!r} has a law with jumps, which it takes only for a spare or a lone primary")
        number = {place: index for index, place in enumerate(whole.leaves)}
        owners = {number[place]: own for own, circuit in enumerate(circuits) for place in circuit.leaves}

        def asks(failed: tuple[int, ...], owner: int) -> bool:
            up = [number[place] not in failed for place in circuits[owner].leaves]
            return not circuits[owner].works(up) or sum(up) < needs[owner]

        kinds = _like_places(whole)
        quiet, calls = [State(1, ())], []
        seen = {(0,) * len(kinds)}
        for counts in _growing(seen):
            failed = tuple(place for kind, count in zip(kinds, counts, strict=True) for place in kind[:count])
            ways = math.prod(map(math.comb, map(len, kinds), counts))
            quiet += [State(ways, failed)] * bool(failed)
            for position, (kind, count) in enumerate(zip(kinds, counts, strict=True)):
                if count < len(kind) and asks((*failed, kind[count]), owners[kind[count]]):
                    calls.append(State(ways * (len(kind) - count), failed, kind[count]))
                elif count < len(kind):
                    seen.add((*counts[:position], count + 1, *counts[position + 1 :]))
            if len(seen) > _MOST_STATES or len(calls) > _MOST_CALLS or ways > 1e250:
                raise Unsupported("its spare can be called in too many unlike states")
        assert isinstance(spare, Component)
        return cls(whole, spare, tuple(groups[owners[place]].switch for place in range(len(number))), quiet, calls)


def _growing(seen: set[tuple[int, ...]]) -> Iterator[tuple[int, ...]]:
    """By the count of failures, as the set gains those with one more."""
    for total in itertools.count():
        if not (level := sorted(counts for counts in seen if sum(counts) == total)):
            return
        yield from level


def _checked(group: System) -> Standby | SparePool:
    if not isinstance(group, Standby | SparePool) or len(group.spares) != 1:
        raise Unsupported(f"it needs groups with one spare, and {group.label!r} is not one")
    if any(law.has_jumps for law in group.switch.laws):
        raise Unsupported(f"the switch of {group.label!r} has a law with jumps")
    return group


def _like_places(whole: Circuit) -> list[list[int]]:
    """Those with one law that feed the same gates. A user's law may have no hash, so none is used."""
    keys: list[object] = []
    kinds: list[list[int]] = []
    for place, part in enumerate(whole.leaves):
        gates = [number for number, gate in enumerate(whole.gates) for index in gate.inputs if index == place]
        # The primaries of groups in series feed one gate, but have switches of their own.
        is_alone = gates == [len(whole.gates) - 1]
        if (key := (getattr(part, "life", None), gates, place * is_alone)) not in keys:
            keys.append(key)
            kinds.append([])
        kinds[keys.index(key)].append(place)
    return kinds
