"""Parts and laws in a few words, for the diagram and the report."""

import re

from standby.base import checks
from standby.distributions.distribution import Distribution
from standby.systems.component import Component
from standby.systems.groups import SparePool, Standby
from standby.systems.network import Network
from standby.systems.static import Consecutive, CutSets, KOutOfN, Parallel, PathSets, Series
from standby.systems.system import System


def law_text(law: Distribution) -> str:
    """A user's law with no repr of its own goes by its class, since an address in memory means nothing."""
    if type(law).__repr__ is object.__repr__:
        return type(law).__name__
    return re.sub(r"\d+\.\d{13,}", lambda number: f"{float(number[0]):.12g}", repr(law))


def brief_law(law: Distribution) -> str:
    return re.sub(r"\d+\.\d{5,}", lambda number: f"{float(number[0]):.4g}", law_text(law))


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
    settings = [f"{key}={value}" for key, value in _settings(block).items()]
    return f"follows the rule of {type(block).__name__}" + f" ({', '.join(settings)})" * bool(settings)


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
