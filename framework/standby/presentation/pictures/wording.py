"""Parts and laws in a few words, for the diagram and the report."""

import re
from collections.abc import Mapping, Sequence

from standby.base import checks
from standby.base.digits import to_few_digits
from standby.distributions.distribution import Distribution
from standby.distributions.laws import Exponential, LogNormal, Weibull
from standby.systems import rules
from standby.systems.component import Component
from standby.systems.groups import SparePool, Standby
from standby.systems.maintenance import Repair
from standby.systems.network import Network
from standby.systems.priority import PriorityAnd, PriorityOr
from standby.systems.static import Consecutive, CutSets, KOutOfN, Parallel, PathSets, Series
from standby.systems.system import Rule, System

_MOST_NAMES = 12


def law_text(law: Distribution) -> str:
    """A user's law with no repr of its own goes by its class, since an address in memory means nothing."""
    if type(law).__repr__ is object.__repr__:
        return type(law).__name__
    return re.sub(r"\d+\.\d{13,}", lambda number: f"{float(number[0]):.12g}", repr(law))


def brief_law(law: Distribution, mean: str = "MTBF", unit: str = "") -> str:
    """With few digits, and as a data sheet has it. `mean` is what an exponential law's is called."""
    if type(law) is Exponential and not law.location:
        return f"{mean} {with_unit(1 / law.rate, unit)}" if law.rate else "constant rate 0"
    if type(law) is Weibull and not law.location:
        return f"Weibull, η {with_unit(law.scale, unit)}, β {to_few_digits(law.shape)}"
    if type(law) is LogNormal and not law.location:
        return f"log-normal, median {with_unit(law.median(), unit)}, sigma {to_few_digits(law.sigma)}"
    text = re.sub(r"\d+\.\d{5,}", lambda number: f"{float(number[0]):.4g}", law_text(law))
    # A space lets a narrow box break the line between words.
    return re.sub(r"^(\w+)\(([^()]*)\)$", lambda call: f"{call[1]}, {call[2].replace('=', ' ')}", text)


def repair(mending: Repair, unit: str = "") -> str:
    text = brief_law(mending.time, "MTTR", unit)
    return (text if text.startswith("MTTR") else f"repair {text}") + ", minimal" * (mending.kind == "minimal")


def with_unit(time: float, unit: str) -> str:
    return f"{to_few_digits(time)} {unit}".strip()


def warmth(spare: Component) -> str:
    if spare.waiting_life is None:
        return "cold"
    return "hot" if spare.waiting_life == spare.life else "warm"


def rule(block: System) -> str:
    """When a block is up."""
    match block:
        case Series():
            return "all parts must work"
        case Parallel():
            return "one part must work"
        case KOutOfN():
            return f"{block.k} out of {len(block.parts)} must work"
        case Consecutive():
            return f"down when {block.k} neighbours, in this order, are down"
        case PathSets():
            return "all the parts of one path must work"
        case CutSets():
            return "one part of every cut must work"
        case Network():
            return f"a path of working parts must lead from {_point(block.source)} to {_point(block.target)}"
        case Standby():
            return "one unit operates, and the spares take over in turn"
        case SparePool():
            return f"a spare takes a failed part's place {_activation(block)}"
        case PriorityAnd():
            return f"down when all parts have gone down, in this order; {_ties(block.exclusive)}"
        case PriorityOr():
            return f"down when the first part goes down before any other; {_ties(block.exclusive)}"
        case rules.WithRules():
            return "; ".join(effect.sentence(_labelled) for effect in block._effects)
    settings = [f"{key}={value}" for key, value in _settings(block).items()]
    return f"follows the rule of {type(block).__name__}" + f" ({', '.join(settings)})" * bool(settings)


def effect(rule: Rule, labels: Mapping[System, str]) -> str:
    """What a rule does."""

    def named(parts: Sequence[System]) -> str:
        return listing([labels[part] for part in parts])

    return "; ".join(each.sentence(named) for each in rule._effects)


def upkeep(part: System) -> list[str]:
    """What a component's or a group's fields do beyond the basic rules."""
    return [effect.sentence(_labelled) for effect in part._effects if effect.feature != "failed_at_start"]


def tags(part: System) -> list[str]:
    """The same in a word or two each, for a diagram."""
    found = []
    for effect in part._effects:
        tested = getattr(getattr(part, "switch", part), "inspection", None)
        words = {
            "failed_at_start": "",
            "crew": f"crew {getattr(effect.resource, 'name', '')}",
            "hidden": "failures hidden" if getattr(part, "hidden", "") == "all" else "monitored",
            "inspection": f"tested every {to_few_digits(tested.interval)}" if tested else "",
            "switch_inspection": f"switch tested every {to_few_digits(tested.interval)}" if tested else "",
            "switch_repair": "switch repaired",
        }
        found.append(words.get(effect.feature, effect.clause))
    return list(filter(None, found))


def _labelled(parts: Sequence[System]) -> str:
    return listing([part.label for part in parts])


def listing(names: Sequence[str]) -> str:
    if len(names) <= _MOST_NAMES:
        return ", ".join(names)
    return f"{', '.join(names[:3])}, … {names[-1]} ({len(names):,} in all)"


def _ties(exclusive: bool) -> str:
    return "a tie does not count" if exclusive else "a tie counts"


def _settings(block: System) -> dict[str, object]:
    given = checks.arguments(block)
    return {key: value for key, value in given.items() if key != "name" and isinstance(value, str | int | float)}


def _point(point: System | str) -> str:
    return f"“{point if isinstance(point, str) else point.label}”"


def _activation(pool: SparePool) -> str:
    if pool.activation == "immediate":
        return "at every failure"
    late = "when the structure would go down"
    if pool.activation == "late":
        return late
    counts = ", then ".join(map(str, pool.thresholds))
    return f"{late}, or when fewer than {counts} places would be working"
