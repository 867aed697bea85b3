"""What Storm is given for a model, or why it is given nothing."""

import re
import tempfile
from pathlib import Path

import attrs

from standby import Component, ModelError, SparePool, StaticBlock, System, Trigger, Unsupported, WithRules, save
from standby.extend import Wiring, closure, features

_MOST_COMPONENTS = 2000
# Storm counts a gate's modules in the bits of one word, and lists every way in which a vote can go.
_WIDEST_AND, _WIDEST_VOTE = 60, 20


@attrs.frozen
class Job:
    text: str
    # The most steps that any history takes, and bounds on the rate of each.
    steps: int
    slowest: float
    fastest: float
    may_start_failed: bool
    # Whether the order of failures at one instant can change anything, so that Storm must try every order.
    order_matters: bool
    # Whether Storm can be trusted to drop the parts that no longer matter.
    prunes: bool
    # Whether Storm's modular mode, which splits a static top, has a use here and can be trusted.
    splits: bool


def job_for(system: System) -> Job:
    wiring = Wiring.of(system)
    components = list(wiring.components.values())
    if len(components) > _MOST_COMPONENTS:
        raise Unsupported(f"it takes up to {_MOST_COMPONENTS:,} components, and the model has {len(components):,}")
    if varying := next((part for part in components if part.life.erlang() is None), None):
        raise Unsupported(f"it needs constant rates, and {varying.label!r} has the law {varying.life!r}")
    for rule, _ in wiring.rules:
        for part in rule.dependents if isinstance(rule, Trigger) else ():
            if not isinstance(part, Component):
                raise Unsupported(f"a trigger fails the block {part.label!r}, and Storm's dependents are components")
    text = _exported(system)
    events = re.findall(r'^"(.*?)" lambda=(\S+)(?: phases=(\S+))? dorm=(\S+?);', text, re.MULTILINE)
    if harsh := next((name for name, *_, dormancy in events if float(dormancy) > 1), None):
        raise Unsupported(f"{harsh!r} fails faster while it waits than while it operates, which Storm does not allow")
    rates = [float(rate) * factor for _, rate, _, dormancy in events for factor in (1, float(dormancy))]
    found, prunes = features(system), not _misleads_pruning(wiring)
    top = system.part if isinstance(system, WithRules) else system
    return Job(
        text,
        steps=sum(int(phases or 1) for _, _, phases, _ in events),
        slowest=min(filter(None, rates), default=1.0),
        fastest=sum(rates[::2]) or 1.0,
        may_start_failed="prob=" in text,
        order_matters=bool(found.keys() & {"priority", "sequence", "mutual_exclusion"}) or _has_races(wiring),
        prunes=prunes,
        splits=prunes and isinstance(top, StaticBlock) and _is_narrow(wiring),
    )


def _exported(system: System) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.dft"
        try:
            save(system, path)
        except ModelError as error:
            first, *others = str(error).split("\n  ")[1:] or [str(error).removeprefix(f"{path}: ")]
            raise Unsupported(f"Galileo cannot hold it: {first}" + ", and more" * bool(others)) from None
        return path.read_text(encoding="utf-8")


def _misleads_pruning(wiring: Wiring) -> bool:
    """Whether Storm could drop a part that still matters, through a rule or as a rival for spares."""
    causes = {nodes[0] for rule, nodes in wiring.rules if isinstance(rule, Trigger)}
    restricted = {node for rule, nodes in wiring.rules if not isinstance(rule, Trigger) for node in nodes}
    return bool(
        closure(wiring.inputs, causes | restricted) & closure(wiring.contents, wiring.groups)
        or (wiring.priorities and causes - wiring.components.keys())
        or restricted - wiring.components.keys()
        or wiring.groups.keys() - closure(wiring.inputs, [wiring.top])
    )


def _has_races(wiring: Wiring) -> bool:
    """Whether it can matter who takes a spare, or whether a unit has run before it fails."""
    spares = [unit for node in wiring.groups for unit in wiring.inputs[node]]
    has_pool = any(isinstance(group, SparePool) for group in wiring.groups.values())
    is_wrapped = any(isinstance(part, WithRules) for part in wiring.parts[:-1])
    return has_pool or is_wrapped or len(set(spares)) < len(spares)


def _is_narrow(wiring: Wiring) -> bool:
    # How many inputs each gate has once the gates below it are merged into it.
    widths: list[int] = []
    for part, need, inputs in zip(wiring.parts, wiring.need, wiring.inputs, strict=True):
        if isinstance(part, SparePool) and len(part.places) > _WIDEST_VOTE:
            return False
        widths.append(sum(widths[node] for node in inputs) if need == 1 else 1)
        if widths[-1] > _WIDEST_AND or (1 < need < len(inputs) and len(inputs) > _WIDEST_VOTE):
            return False
    return True
