"""The few parts that a manager should hear of: the largest shares of the risk that do not count one another."""

from typing import NamedTuple

from standby.presentation.report.inputs import names_of
from standby.studies.editing import Parts
from standby.studies.importance import Importance
from standby.systems.component import Component
from standby.systems.rules import WithRules
from standby.systems.skeleton import switch_name
from standby.systems.system import Rule, System, outline, walk

_SHOWN = 3


class Contributor(NamedTuple):
    names: str
    # The share of the risk that would go if it never failed, for each of several like parts.
    share: float
    remark: str


class _Entry(NamedTuple):
    name: str
    share: float
    # The components that it has, or that it acts on.
    components: frozenset[System]
    # Whether it is a switch or a common cause, which goes with the block that it acts in.
    is_inner: bool
    part: System


def contributors(system: System, ranking: Importance) -> list[Contributor]:
    entries, found = _entries(Parts(system), ranking), list[Contributor]()
    covered: set[System] = set()
    named: set[str] = set()
    shown: list[_Entry] = []
    # If the plant has too few separate parts, those within them follow.
    for overlaps in (False, True):
        for entry in entries:
            if len(found) == _SHOWN or entry.name in named or (covered & entry.components and not overlaps):
                continue
            like = [other for other in entries if other.name not in named and _are_alike(entry, other)]
            covered.update(*(other.components for other in like))
            named.update(other.name for other in like)
            inner = [
                e for e in entries if e.name not in named and e.components <= entry.components and not entry.is_inner
            ]
            main = next((e for e in inner if e.is_inner and e.share > entry.share / 2), None)
            main = main or next((e for e in inner[:1] if not any(_are_alike(e, other) for other in inner[1:])), None)
            remark = "each" if len(like) > 1 else f"{main.name} alone: {percent(main.share)}" if main else ""
            outer = next((other.name for other in shown if entry.components <= other.components), None)
            remark = ", ".join(filter(None, (outer and f"within {outer}", remark)))
            shown.append(entry)
            named.update([main.name] if main and len(like) == 1 else [])
            found.append(Contributor(names_of([other.name for other in like]), entry.share, remark))
    return sorted(found, key=lambda each: -float(f"{each.share:.6g}"))


def percent(share: float) -> str:
    return f"{100 * share:.3g}%" if share >= 1e-4 else "under 0.01%"


def _entries(parts: Parts, ranking: Importance) -> list[_Entry]:
    """The largest first, and among equals the one that holds the others."""
    tops = walk(parts.top, lambda part: (part.part,) if isinstance(part, WithRules) else ())
    switches = {switch_name(parts.labels[group]): group for group in parts.groups}
    shares = {row["part"]: row["criticality"] for row in (*ranking.rows, *ranking.subsystems.rows)}
    found = []
    for name, share in shares.items():
        part = parts.named.get(name) or switches.get(name)
        if share > 0 and part and (part not in tops or name in switches or isinstance(part, Component)):
            components = frozenset(inner for inner in walk(part) if isinstance(inner, Component))
            found.append(_Entry(name, share, components, name in switches or isinstance(part, Rule), part))
    return sorted(found, key=lambda entry: (-float(f"{entry.share:.6g}"), entry.is_inner, -len(entry.components)))


def _are_alike(one: _Entry, other: _Entry) -> bool:
    if one is other:
        return True
    is_apart = one.components.isdisjoint(other.components) and one.is_inner == other.is_inner
    return f"{one.share:.3g}" == f"{other.share:.3g}" and is_apart and outline(one.part) == outline(other.part)
