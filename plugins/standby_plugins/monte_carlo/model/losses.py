"""What a model can lose for good, and how long it remembers its start. The long run depends on both."""

import contextlib
import functools
import math
from collections.abc import Iterator

import attrs

from standby import CommonCause, Component, Distribution, SparePool, Standby, System, Unsupported
from standby.extend import Wiring, closure
from standby_plugins.monte_carlo.model.reach import is_harmless, restricted, shares_spares

# A run's warm-up is at least this many times the model's memory.
WARM_UP = 8
# The features that keep no count and no time of their own.
_TIMELESS = (
    *("crew", "hidden", "recharges", "recovers", "stops_when_down"),
    *("switch_repair", "with_rules", "common_cause", "load_sharing"),
)


def losable_nodes(wiring: Wiring) -> set[int]:
    """The components and blocks that can be down for good, and the groups whose switch can be dead for good."""
    struck = {node for wired in wiring.rule_effects for node in wired.fails}
    found = struck - wiring.components.keys()
    for node, part in wiring.components.items():
        if not part.inspection and (not part.repair or part.hidden == "all"):
            is_safe = is_harmless(part.life) and is_harmless(part.standby_life) and node not in struck
            found.update([node] * (not is_safe or part.fail_to_start > 0 or part.failed_at_start > 0))
    for node, group in wiring.groups.items():
        switch = group.switch
        dies = switch.laws or switch.fail_on_demand or (switch.fail_on_return and group.recovers)
        if (dies and not switch.is_restored) or not group.recovers:
            found.add(node)
    return found | (unseen(wiring) - wiring.revealers().keys())


def lasting_damage(wiring: Wiring) -> set[int]:
    """What can be lost for good without ending the life at a steady rate."""
    found = losable_nodes(wiring) | unseen(wiring)
    for node in [node for node in found if is_fatal(wiring, node)]:
        if group := wiring.groups.get(node):
            # The demand that kills its switch ends the life too, unless the group calls before it must.
            is_early = isinstance(group, SparePool) and group.thresholds != (0,) and group.switch.fail_on_demand
            ends_it = group.switch.is_restored or not (group.switch.laws or is_early)
        else:
            ends_it = node not in wiring.components or not _varies(wiring.components[node].life)
        found -= {node} if ends_it else set()
    return found


def is_fatal(wiring: Wiring, node: int) -> bool:
    """Whether a chain of series blocks leads from it to the top."""
    in_series = [[up for up in parents if wiring.need[up] == len(wiring.inputs[up]) > 0] for parents in wiring.parents]
    return wiring.top in closure(in_series, [node]) and not wiring.priorities


def unseen(wiring: Wiring) -> set[int]:
    """The components that can fail while they wait, with no test to find that."""
    waiting = closure(wiring.contents, [unit for group in wiring.groups for unit in wiring.inputs[group]])
    struck = {node for wired in wiring.rule_effects for node in wired.fails}
    return {
        node
        for node, part in wiring.components.items()
        if node in waiting and part.hidden == "standby" and not part.inspection
        if node in struck or part.failed_at_start or not is_harmless(part.waiting_life)
    }


def _varies(law: Distribution | None) -> bool:
    return law is not None and (law.erlang() or (0,))[0] != 1


def check_has_long_run(wiring: Wiring) -> None:
    if reason := wiring.why_no_long_run():
        raise Unsupported(reason)
    shocked = {node for rule, nodes in wiring.rules if isinstance(rule, CommonCause) for node in nodes}
    for node, part in wiring.components.items():
        if node in shocked and _varies(part.life):
            raise Unsupported(
                f"a hazard of {part.name!r} keeps changing with the system's age, so there is no long run"
            )


@functools.lru_cache(maxsize=1)
def memory(wiring: Wiring) -> float:
    """A time within which the model's parts mostly forget that they all started new."""
    return max(_memories(wiring), default=1.0)


def _memories(wiring: Wiring) -> Iterator[float]:
    components, switches = wiring.components.values(), [group.switch for group in wiring.groups.values()]
    repairs = [*(part.repair for part in components), *(switch.repair for switch in switches)]
    tests = [*(part.inspection for part in components), *(switch.inspection for switch in switches)]
    yield from (test.start + test.interval for test in tests if test)
    lives = [law for part in components for law in (part.life, part.waiting_life) if _varies(law)]
    # A constant rate has no memory of its own, unless the failure then lies hidden.
    lives += [wiring.components[node].waiting_life for node in unseen(wiring)]
    lives += [law for switch in switches for law in switch.laws if _varies(law) or not switch.inspection]
    for node, group in wiring.groups.items():
        # Where no primary returns, unlike units take turns, each for its life.
        inside = [wiring.components[each] for each in closure(wiring.contents, [node]) & wiring.components.keys()]
        if not getattr(group, "switch_back", False) and len({repr(part.life) for part in inside}) > 1:
            lives += [part.life for part in inside if part.is_restored]
    laws = {id(law): law for law in (*lives, *(repair.time for repair in repairs if repair)) if law}
    yield from (_relaxation(law) for law in laws.values() if not is_harmless(law))


def _relaxation(law: Distribution) -> float:
    """Narrow lives stay in step for many of them, and a wide law's mean hides its long tail."""
    mean, spread = law.mean(), law.std()
    if math.isinf(spread):
        raise Unsupported(f"the law {law!r} has too heavy a tail for a run to settle")
    return mean * max((1 + (spread / mean) ** 2) / 2, 1.0, min((mean / max(spread, 1e-9 * mean)) ** 2 / 15, 30))


def _standing_in(wiring: Wiring) -> list[int]:
    """The spares that go back to waiting when their primary returns."""
    recovers = wiring.can_recover()
    standbys = (node for node, group in wiring.groups.items() if isinstance(group, Standby) and group.switch_back)
    return [spare for node in standbys if recovers[wiring.inputs[node][0]] for spare in wiring.inputs[node][1:]]


def slow_to_age(wiring: Wiring) -> set[int]:
    """The components that wear only now and then, so that their lives say nothing of how long they take to settle."""
    found = (closure(wiring.contents, _standing_in(wiring)) | restricted(wiring)) - losable_nodes(wiring)
    parts = ((node, wiring.components[node]) for node in found.intersection(wiring.components))
    return {
        node for node, part in parts if _varies(part.life) and is_harmless(part.waiting_life) and not part.recharges
    }


def head_starts(wiring: Wiring) -> dict[int, float]:
    """For those of them that only their own wear renews: an operating time that settles their age."""
    static = [() if node in wiring.groups else inside for node, inside in enumerate(wiring.contents)]
    named = closure(wiring.inputs, (node for _, nodes in wiring.rules for node in nodes))
    found = {}
    for node in slow_to_age(wiring) & closure(static, _standing_in(wiring)) - named:
        part = wiring.components[node]
        if not (part.fail_to_start or part.life.has_jumps or len(wiring.parents[node]) > 1) and part.aging != "full":
            with contextlib.suppress(Unsupported):
                found[node] = WARM_UP * _relaxation(part.life)
    return found


def _likenesses(wiring: Wiring) -> list[int]:
    """A number for each node. It is the same for those that could trade places with no effect."""
    held, numbers, found = restricted(wiring), dict[object, int](), list[int]()
    for node, part in enumerate(wiring.parts):
        own = attrs.evolve(part, name="unit") if isinstance(part, Component) else getattr(part, "switch", None)
        rules = tuple(index for index, (_, nodes) in enumerate(wiring.rules) if node in nodes)
        inputs = tuple(found[each] for each in wiring.inputs[node])
        key = (own, wiring.need[node], inputs, rules, len(wiring.parents[node]), node if node in held else None)
        found.append(numbers.setdefault(key, len(numbers)))
    return found


def rotating(wiring: Wiring, lost: set[int]) -> list[int]:
    """The groups in which a call makes a lasting difference, once those nodes are lost. A run must have many."""
    found, likenesses = [], _likenesses(wiring)
    for node, group in wiring.groups.items():
        units = [unit for unit in wiring.inputs[node] if unit not in lost]
        places, thresholds = (len(group.places), group.thresholds) if isinstance(group, SparePool) else (1, ())
        returns = getattr(group, "switch_back", False) and wiring.inputs[node][0] not in lost
        differs = len({likenesses[unit] for unit in units}) > 1 or min(thresholds[:-1], default=places) < places
        wakes = any(getattr(wiring.parts[each], "stays_on", False) for each in closure(wiring.contents, units[places:]))
        found += [node] * ((wakes or (differs and len(units) > places and not returns)) and node not in lost)
    return found


def ending_by_chance(wiring: Wiring, lost: set[int]) -> list[System]:
    """The parts whose lasting state depends on the order in which those nodes are lost, or on the moment."""
    touched = closure(wiring.parents, lost)
    found = [node for node in wiring.priorities if node in touched] + sorted(restricted(wiring) & lost)
    for node, group in wiring.groups.items():
        is_shared = shares_spares(wiring, wiring.inputs[node])
        if node in touched and (isinstance(group, SparePool) or is_shared or (group.recovers and node in lost)):
            found.append(node)
    return [part for node in found if (part := wiring.parts[node])]


def regenerates(wiring: Wiring) -> bool:
    """Whether it starts afresh whenever each unit is up and where it first was: nothing ages, counts or keeps time."""
    if losable_nodes(wiring) or any(wired.effect.feature not in _TIMELESS for wired in wiring.effects):
        return False
    if any(getattr(part, "stays_on", False) or len(getattr(part, "thresholds", ())) > 1 for part in wiring.parts):
        return False
    switches = [group.switch for group in wiring.groups.values()]
    laws = [law for part in wiring.components.values() for law in (part.life, part.standby_life) if law]
    laws += [law for switch in switches for law in switch.laws]
    return all(len(switch.laws) < 2 for switch in switches) and not any(map(_varies, laws))
