"""Which components and which places are interchangeable, so that a state need only count them."""

from collections import defaultdict
from collections.abc import Hashable

import attrs

from standby.systems.component import Component
from standby.systems.groups import SparePool, Standby
from standby.systems.hashing import hashable
from standby.systems.rules import CommonCause, Restriction
from standby.systems.system import outline
from standby.systems.wiring import Circuit, Wiring, closure

# The features that let parts come back, or wait, in more ways than a plain repair does.
UPKEEP = (
    "crew",
    "hidden",
    "inspection",
    "recharges",
    "recovers",
    "stops_when_down",
    "switch_repair",
    "switch_inspection",
)


@attrs.frozen(eq=False)
class Symmetry:
    # Components that can trade roles with no effect on the system's future. Each is in one list.
    peers: list[list[int]]
    # For each pool, the first place that is like each of its places.
    like_place: dict[int, list[int]]
    # Components with equal keys, like or not as spares, cannot be told apart once they hold a place.
    settled: dict[int, Hashable]

    @classmethod
    def of(cls, wiring: Wiring) -> "Symmetry":
        containers = wiring.containers()
        # What a call can start as part of a block, and what operates whatever happens.
        in_unit, always_on = [False] * len(wiring.parts), [False] * len(wiring.parts)
        always_on[-1] = True
        for node in reversed(range(wiring.top)):
            is_block = bool(wiring.contents[node])
            in_unit[node] = any(in_unit[up] or (is_block and not wiring.need[up]) for up in containers[node])
            always_on[node] = any(always_on[up] and wiring.need[up] for up in containers[node])
        pools = {node: group for node, group in wiring.groups.items() if isinstance(group, SparePool)}
        like_place = {node: _like_places(pool, in_unit[node]) for node, pool in pools.items()}
        singled_out = _singled_out(wiring, containers, always_on)
        is_plain = not wiring.uses(*UPKEEP, "common_cause", "load_sharing")
        settled: dict[int, Hashable] = {
            node: (containers[node][0], hashable(part.life))
            for node, part in wiring.components.items()
            if is_plain
            and part.repair is None
            and len(containers[node]) == 1
            and node not in singled_out
            and not part.failed_at_start
            if containers[node][0] in pools and always_on[containers[node][0]]
        }
        return cls(_peers(wiring, containers, in_unit, like_place, singled_out), like_place, settled)


def _singled_out(wiring: Wiring, containers: list[list[int]], always_on: list[bool]) -> set[int]:
    """The nodes that a rule names, or whose turn counts."""
    named = {node for wired in wiring.rule_effects if not wired.effect.may_merge for node in wired.concerns}
    for rule, nodes in wiring.rules:
        named.update(_shocked_apart(wiring, containers, rule, nodes) if isinstance(rule, CommonCause) else ())
    named.update(node for block in wiring.priorities for node in wiring.inputs[block])
    if not (unsure := {node: part for node, part in wiring.components.items() if part.failed_at_start}):
        return named
    # Like units of a group that operates can fail at the start in any order.
    restricted = closure(wiring.inputs, (n for rule, own in wiring.rules if isinstance(rule, Restriction) for n in own))
    return named | {
        node
        for node, part in unsure.items()
        if part.is_restored
        or node in restricted
        or not all(always_on[up] and not wiring.need[up] for up in containers[node])
    }


def _shocked_apart(wiring: Wiring, containers: list[list[int]], rule: CommonCause, nodes: tuple[int, ...]) -> set[int]:
    """The members that a shock's order tells apart. In a group it does, unless all the units fail for good."""
    hits_all, first = rule.shares.keys() <= {1, len(nodes)}, rule.parts[0]
    is_restricted = any(isinstance(other, Restriction) for other, _ in wiring.rules)
    if list(nodes) != sorted(nodes) or is_restricted or (first.failed_at_start and not hits_all):
        return set(nodes)
    groups = wiring.groups
    own = {up for node in nodes for up in containers[node] if up in groups}
    is_final = hits_all and len(own) == 1 and set(wiring.inputs[min(own)]) == set(nodes)
    if is_final and not any(part.is_restored for part in rule.parts) and not wiring.uses(*UPKEEP):
        return set()
    return {node for node in nodes if not own.isdisjoint(containers[node])}


def _like_places(pool: SparePool, started_by_calls: bool) -> list[int]:
    circuit = Circuit.of(pool.structure)
    feeds: list[list[int]] = [[] for _ in circuit.leaves]
    for number, gate in enumerate(circuit.gates):
        for index in gate.inputs:
            if index < len(feeds):
                feeds[index].append(number)
    first: dict[tuple[int, ...], int] = {}
    like = [first.setdefault(tuple(gates), place) for place, gates in enumerate(feeds)]
    # The places' order matters when a repaired unit picks one, and when several fail to start together.
    picks = len(first) > 1 and bool(
        pool.recovers or pool.switch.is_restored or any(unit.is_restored for unit in pool.units)
    )
    together = started_by_calls and any(unit.fail_to_start for unit in pool.units)
    return list(range(len(like))) if picks or together else like


def _peers(
    wiring: Wiring,
    containers: list[list[int]],
    in_unit: list[bool],
    like_place: dict[int, list[int]],
    singled_out: set[int],
) -> list[list[int]]:
    rank = {group: {unit: at for at, unit in enumerate(wiring.inputs[group])} for group in wiring.groups}

    def role(node: int, part: Component, group: int) -> Hashable:
        """What sets a unit apart in a group. None for a mere candidate, whose turn is all that counts."""
        block, at = wiring.parts[group], rank[group][node]
        is_shared = len(containers[node]) > 1
        if isinstance(block, Standby):
            return "primary" if at == 0 and (not part.is_restored or block.switch_back or is_shared) else None
        places = like_place[group]
        return (
            ("place", places[at]) if at < len(places) and (not part.is_restored or any(places) or is_shared) else None
        )

    rules_of = defaultdict(list)
    for number, (_, nodes) in enumerate(wiring.rules):
        for node in nodes:
            rules_of[node].append(number)
    # Repairs, tests and shocks come in declared order.
    has_turns = wiring.uses("crew", "inspection", "common_cause")
    found: list[list[int]] = []
    latest: dict[Hashable, list[int]] = {}
    for node, part in wiring.components.items():
        groups = [up for up in containers[node] if up in rank]
        roles = tuple(role(node, part, group) for group in groups)
        key: tuple[Hashable, ...] = (outline(part), wiring.parents[node], tuple(containers[node]), roles)
        unique = (groups and len(groups) < len(containers[node])) or (in_unit[node] and part.fail_to_start)
        key += (tuple(rules_of[node]), node if node in singled_out else None)
        run = None if unique else latest.get(key)
        # Candidates are tried in order, so like ones are peers only if no other comes between them.
        called = [group for group, own in zip(groups, roles, strict=True) if own is None or part.is_restored]
        in_turn = run and (not (part.failed_at_start or has_turns) or node == run[-1] + 1)
        if run and in_turn and all(rank[group][node] == rank[group][run[-1]] + 1 for group in called):
            run.append(node)
        else:
            latest[key] = [node]
            found.append(latest[key])
    return found
