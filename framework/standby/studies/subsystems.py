"""Which named block, or which switch, most of the risk goes through."""

from collections.abc import Callable, Mapping

from standby.base.catching import caught_warnings
from standby.base.errors import ModelError, ModelWarning, Unsupported, listing
from standby.solving.solver import Metric
from standby.studies.bounded import Bounded
from standby.studies.editing import Parts
from standby.studies.extremes import cannot_fail, if_perfect, with_perfect_switch
from standby.studies.modular import LOST, SAFE, Modular
from standby.studies.stakes import AllStakes
from standby.studies.study import Ranking, Study, by_size
from standby.systems.component import Component
from standby.systems.groups import Group
from standby.systems.rules import WithRules
from standby.systems.skeleton import switch_name
from standby.systems.static import StaticBlock
from standby.systems.system import Rule, System, walk

# Each costs a pass over the whole plant.
_MOST = 40
# Past this relative error in the plant's risk, as a simulation's, it is worth solving a block by itself.
_ROUGH = 1e-5
_COLUMNS = ("part", "criticality", "criticality_error", "risk_reduction", "risk_reduction_error")
_Change = Callable[[Parts, System], System]


def subsystems(parts: Parts, plant: Modular, stakes: AllStakes, risk: Metric, shares: Mapping[str, float]) -> Study:
    """`shares` are the components' criticalities, which tell the blocks that are worth ranking in a large plant."""
    weights: dict[System, float] = {}
    for part in parts.all:
        own = shares.get(part.label, 0.0) if isinstance(part, Component) else 0.0
        weights[part] = min(own if own > 0 else sum(weights[child] for child in part.children), 1.0)
    tops = walk(parts.top, lambda part: (part.part,) if isinstance(part, WithRules) else ())
    entries: list[tuple[str, System, _Change]] = []
    # Of blocks with one figure, the outer comes first.
    for block in walk(parts.top, lambda part: part.children[::-1])[::-1]:
        if block.name and block not in tops and not isinstance(block, Rule | Component):
            entries.append((block.name, block, if_perfect))
        if isinstance(block, Group) and (
            block.switch.fail_on_demand or block.switch.fail_on_return or block.switch.laws
        ):
            entries.append((switch_name(parts.labels[block]), block, with_perfect_switch))
    rows, unknown, notes = [], [], ["Subsystems and switches."]
    if len(entries) > _MOST:
        notes.append(f"These are the {_MOST} of {len(entries):,} whose components are the most critical.")
        entries = sorted(entries, key=lambda entry: -weights[entry[1]])[:_MOST]
    whole = plant.figure(plant.risk({}))
    for name, block, change in entries:
        try:
            left, gain = _left_and_gain(parts, plant, stakes, whole, risk, block, change)
        except (ModelError, Unsupported):
            unknown.append(name)
        else:
            reduction = risk_reduction(whole, left, share := gain / whole)
            rows.append({"part": name, **share.cells("criticality"), **reduction.cells("risk_reduction")})
    notes += [f"No perfect part can stand for {listing(unknown)}."] if unknown else []
    return Ranking(_COLUMNS, sorted(rows, key=by_size("criticality")), tuple(notes))


def risk_reduction(whole: Bounded, left: Bounded, share: Bounded) -> Bounded:
    """The two risks have most of their errors in common where the share that goes is small."""
    return (whole / left).or_sharper(Bounded(1.0) / (Bounded(1.0) - share)) if share.value < 0.5 else whole / left


def _left_and_gain(
    parts: Parts, plant: Modular, stakes: AllStakes, whole: Bounded, risk: Metric, block: System, change: _Change
) -> tuple[Bounded, Bounded]:
    """The other modules' errors would not cancel from a difference of two risks, so the gain is a product if it can."""
    if (home := plant.homes.get(block)) is not None:
        changed, held = plant.chances(change(parts.within(plant.circuit.leaves[home]), block)), stakes.of(home)
        left = plant.figure(held.down_if_up + held.critical * changed.down)
        return left, plant.figure(held.critical * plant.own[home].less(changed))
    if modules := _modules_of(parts, plant, block):
        left = plant.figure(safe := plant.risk(dict.fromkeys(modules, SAFE)))
        if whole.error <= _ROUGH * whole.value:
            return left, whole - left
        critical = plant.risk(dict.fromkeys(modules, LOST)) - safe
        return left, (whole - left).or_sharper(plant.figure(critical * plant.chances(block).down))
    if cannot_fail(model := change(parts, block)):
        return Bounded(0.0), whole
    with caught_warnings(ModelWarning):
        left = Bounded.of(plant.asker.one(model, risk))
    return left, whole - left


def _modules_of(parts: Parts, plant: Modular, block: System) -> set[int]:
    """Those that a static block is made of, if they hold nothing else and no other block reads what is in it."""
    inside = set(walk(block))
    rim = [part for part in inside if part in plant.homes or not isinstance(part, StaticBlock)]
    if any(part not in plant.homes for part in rim):
        return set()
    modules = {plant.homes[part] for part in rim}
    is_closed = all(inside.issuperset(parts.parents[part]) for part in inside - {block})
    return modules if is_closed and all(plant.circuit.leaves[index] in inside for index in modules) else set()
