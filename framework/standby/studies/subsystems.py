"""Which named block, or which switch, most of the risk goes through."""

import contextlib
import functools
from collections.abc import Callable

from standby.base.catching import caught_warnings
from standby.base.errors import ModelError, ModelWarning, Unsupported, listing
from standby.solving.solver import Metric
from standby.studies.asking import Asker
from standby.studies.bounded import Bounded
from standby.studies.editing import Parts
from standby.studies.extremes import cannot_fail, if_perfect
from standby.studies.study import Study
from standby.systems.component import Component
from standby.systems.groups import Switch
from standby.systems.rewriting import edited, evolved
from standby.systems.system import Rule, System

# The whole model is solved again for each.
_MOST = 40


def subsystems(parts: Parts, asker: Asker, risk: Metric) -> Study:
    models: dict[str, Callable[[], System]] = {}
    nearest = [parts.top]
    for block in nearest:
        nearest += [child for child in block.children if not isinstance(child, Component) and len(nearest) < 50 * _MOST]
        if block.name and block is not parts.top and not isinstance(block, Rule):
            models[block.name] = functools.partial(if_perfect, parts, block)
        if (switch := getattr(block, "switch", None)) and (
            switch.fail_on_demand or switch.fail_on_return or switch.laws
        ):
            perfect = {block: functools.partial(evolved, switch=Switch())}
            models[f"the switch of {parts.labels[block]}"] = functools.partial(edited, parts.top, perfect)
    rows, notes = [], [f"Only the {_MOST} blocks nearest the top are ranked."] * (len(models) > _MOST)
    with caught_warnings(ModelWarning):
        whole = Bounded.of(asker.one(parts.top, risk)) if models else Bounded(0.0)
        for name, make in list(models.items())[:_MOST]:
            with contextlib.suppress(ModelError, Unsupported):
                left = Bounded(0.0) if cannot_fail(model := make()) else Bounded.of(asker.one(model, risk))
                share = ((whole - left) / whole).cells("criticality")
                rows.append({"part": name, **share, **(whole / left).cells("risk_reduction")})
    if unknown := [name for name in list(models)[:_MOST] if all(row["part"] != name for row in rows)]:
        notes.append(f"No perfect part can stand for {listing(unknown)}.")
    rows.sort(key=lambda row: -float(f"{row['criticality']:.7g}") if row["criticality"] == row["criticality"] else 2)
    columns = ("part", "criticality", "criticality_error", "risk_reduction", "risk_reduction_error")
    return Study(columns, rows, ("Subsystems and switches.", *notes))
