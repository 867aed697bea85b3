"""What a model can lose for good, and how long it remembers its start. The long run depends on both."""

import functools
import math
from collections.abc import Iterator

from standby import CommonCause, Distribution, Unsupported
from standby.extend import Wiring, closure
from standby_plugins.monte_carlo.model.reach import is_harmless

# The features that keep no count and no time of their own.
_TIMELESS = (
    *("crew", "hidden", "recharges", "recovers", "stops_when_down"),
    *("switch_repair", "with_rules", "common_cause", "load_sharing"),
)


def losable_nodes(wiring: Wiring, until_failure: bool = False) -> set[int]:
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
        if (dies and not switch.is_restored) or not (group.recovers or (until_failure and _is_fatal(wiring, node))):
            found.add(node)
    return found | (unseen(wiring) - wiring.revealers().keys())


def _is_fatal(wiring: Wiring, node: int) -> bool:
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
    shocked = {node for rule, nodes in wiring.rules if isinstance(rule, CommonCause) for node in nodes}
    changes = "keeps changing with the system's age, so there is no long run"
    for node, part in wiring.components.items():
        ages = part.repair and part.repair.kind == "minimal" and (_varies(part.life) or _varies(part.standby_life))
        by_calendar = part.repair and part.repair.clock == "calendar" and _varies(part.repair.time)
        if ages or by_calendar or (node in shocked and _varies(part.life)):
            raise Unsupported(f"a hazard of {part.name!r} {changes}")
    for group in wiring.groups.values():
        if (repair := group.switch.repair) and repair.clock == "calendar" and _varies(repair.time):
            raise Unsupported(f"the repair of the switch of {group.label!r} {changes}")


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
    laws = {id(law): law for law in (*lives, *(repair.time for repair in repairs if repair)) if law}
    yield from (_relaxation(law) for law in laws.values() if not is_harmless(law))


def _relaxation(law: Distribution) -> float:
    """Narrow lives stay in step for many of them, and a wide law's mean hides its long tail."""
    mean, spread = law.mean(), law.std()
    if math.isinf(spread):
        raise Unsupported(f"the law {law!r} has too heavy a tail for a run to settle")
    return mean * max((1 + (spread / mean) ** 2) / 2, 1.0, min((mean / max(spread, 1e-9 * mean)) ** 2 / 15, 30))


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
