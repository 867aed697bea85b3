"""A system as numbered nodes, the form in which solvers read its structure."""

import functools
import itertools
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

import attrs

from standby.base.errors import ModelError
from standby.distributions.distribution import is_memoryless
from standby.systems.component import Component
from standby.systems.effects import Effect
from standby.systems.factoring import self_contained
from standby.systems.groups import Group, SparePool, Switch
from standby.systems.maintenance import Inspection
from standby.systems.network import Network
from standby.systems.priority import Priority
from standby.systems.rules import CommonCause, WithRules
from standby.systems.static import Gate, StaticBlock
from standby.systems.system import Rule, System, walk


@attrs.frozen
class Circuit:
    """Static blocks flattened into voting gates over `leaves`, the parts in them that are not static.

    Gates' inputs are numbered through the leaves and then on through the earlier gates. The last gate is the top.
    """

    leaves: tuple[System, ...]
    gates: tuple[Gate, ...]
    # By the number of its last gate: each network, and the numbers of its children.
    networks: Mapping[int, tuple[Network, tuple[int, ...]]] = attrs.field(factory=dict, eq=False, repr=False)

    @classmethod
    def of(cls, top: System, opened: Mapping[System, StaticBlock] | None = None) -> "Circuit":
        """With `opened`, only its keys are flattened, each as the block that it maps to."""

        def as_block(part: System) -> StaticBlock | None:
            if opened is not None:
                return opened.get(part)
            return part if isinstance(part, StaticBlock) else None

        parts = walk(top, lambda part: block.children if (block := as_block(part)) else ())
        leaves = tuple(part for part in parts if as_block(part) is None)
        signal = {leaf: index for index, leaf in enumerate(leaves)}
        gates: list[Gate] = []
        networks = {}
        for part in parts:
            if block := as_block(part):
                gates += _renumbered(block, signal, len(leaves) + len(gates))
                signal[part] = len(leaves) + len(gates) - 1
                if isinstance(block, Network):
                    networks[signal[part]] = block, tuple(signal[child] for child in block.children)
        return cls(leaves, tuple(gates) or (Gate(1, (0,)),), networks)

    def works(self, up: Sequence[bool]) -> bool:
        """Whether the top is up, given whether each leaf is."""
        states = list(up)
        for need, inputs in self.gates:
            states.append(sum(states[index] for index in inputs) >= need)
        return bool(states[-1])


def fatal_leaves(circuit: Circuit) -> set[System]:
    """The leaves whose failure alone brings the top down."""
    fatal = [{leaf} for leaf in circuit.leaves]
    for need, inputs in circuit.gates:
        hits = Counter(leaf for index in inputs for leaf in fatal[index])
        fatal.append({leaf for leaf, count in hits.items() if len(inputs) - count < need})
    return fatal[-1]


def _renumbered(block: StaticBlock, signal: dict[System, int], first: int) -> list[Gate]:
    gates = block.gates()
    numbers = [*(signal[child] for child in block.children), *range(first, first + len(gates))]
    return [Gate(need, tuple(numbers[index] for index in inputs)) for need, inputs in gates]


class WiredEffect(NamedTuple):
    """An effect, with nodes for its parts. The owner's number is its node, or for a rule, follows the nodes'."""

    effect: Effect
    owner: int
    reads: tuple[int, ...]
    fails: tuple[int, ...]
    restores: tuple[int, ...]
    retimes: tuple[int, ...]

    @property
    def concerns(self) -> tuple[int, ...]:
        return (*self.reads, *self.fails, *self.restores, *self.retimes)


@attrs.frozen(eq=False)
class Wiring:
    """Every component, group and gate of a system, each numbered after all that it depends on. The top is last.

    A pool's structure has no nodes here, because its gates read places, not components: see `Circuit`. A priority
    block and a `WithRules` are gates that need one input, and are told from others by their part.
    """

    # The part that each node is. A static block is its last gate, and its earlier gates are None.
    parts: tuple[System | None, ...]
    # A gate's inputs, or a group's units in the order in which a call tries them.
    inputs: tuple[tuple[int, ...], ...]
    # How many of a gate's inputs must be up. Zero for components and groups.
    need: tuple[int, ...]
    # The nodes that have this one as an input, as often as they have it.
    parents: tuple[tuple[int, ...], ...]
    # What operates and waits with a node: all of a static block's parts, even any that cannot affect it.
    # A gate that only rules mention is in no block's contents: it watches its parts, and never operates.
    contents: tuple[tuple[int, ...], ...]
    # Each rule, in declared order, with the nodes of the parts in its arguments: a trigger's cause comes first.
    rules: tuple[tuple[Rule, tuple[int, ...]], ...] = ()
    # The effects of the nodes, and then those of the rules.
    effects: tuple[WiredEffect, ...] = ()

    @classmethod
    def of(cls, top: System) -> "Wiring":
        parts: list[System | None] = []
        gates: list[Gate] = []
        contents: list[tuple[int, ...]] = []
        node: dict[System, int] = {}
        for part in walk(top, _inside):
            if not isinstance(part, Component | StaticBlock | Group | Priority | WithRules):
                raise ModelError(f"{part.label!r} is of no kind that has rules; a new block must subclass StaticBlock")
            held = tuple(node[child] for child in _inside(part))
            if isinstance(part, StaticBlock):
                own = _renumbered(part, node, len(parts))
            elif isinstance(part, WithRules):
                own, held = [Gate(1, held[:1])], tuple(dict.fromkeys(node[each] for each in (part.part, *part.beside)))
            else:
                own = [Gate(int(isinstance(part, Priority)), held)]
            parts += [*[None] * (len(own) - 1), part]
            contents += [*[()] * (len(own) - 1), held]
            gates += own
            node[part] = len(parts) - 1
        rules: list[tuple[Rule, tuple[int, ...]]] = []
        if any(isinstance(part, WithRules) and part.rules for part in parts):
            rules = [
                (rule, tuple(map(node.__getitem__, rule._mentions))) for rule in walk(top) if isinstance(rule, Rule)
            ]
            _adopt_strays(parts, contents, node)
        parents: list[list[int]] = [[] for _ in parts]
        for index, gate in enumerate(gates):
            for child in gate.inputs:
                parents[child].append(index)
        owners = enumerate([*parts, *(rule for rule, _ in rules)])
        return cls(
            parts=tuple(parts),
            inputs=tuple(gate.inputs for gate in gates),
            need=tuple(gate.need for gate in gates),
            parents=tuple(map(tuple, parents)),
            contents=tuple(contents),
            rules=tuple(rules),
            effects=tuple(_wired(effect, number, node) for number, own in owners if own for effect in own._effects),
        )

    @property
    def top(self) -> int:
        return len(self.parts) - 1

    @functools.cached_property
    def components(self) -> dict[int, Component]:
        """A member of a common cause has here only the hazard that the shocks leave it."""
        found = {node: part for node, part in enumerate(self.parts) if isinstance(part, Component)}
        for rule, nodes in self.rules:
            found.update(zip(nodes, rule.own_parts(), strict=True) if isinstance(rule, CommonCause) else ())
        return found

    def uses(self, *features: str) -> bool:
        return any(wired.effect.feature in features for wired in self.effects)

    def revealers(self) -> dict[int, list[int]]:
        """For each component, the blocks whose being down brings its hidden failure to light."""
        found: dict[int, list[int]] = {}
        for effect, block, *_ in self.effects:
            for node in closure(self.contents, [block]) if effect.feature in ("recovers", "stops_when_down") else ():
                if (part := self.components.get(node)) and part.repair and part.hidden == "standby":
                    found.setdefault(node, []).append(block)
        return dict(sorted(found.items()))

    def tested(self) -> list[tuple[Inspection, list[int]]]:
        """The components, and then the groups whose switches are inspected, in runs that are tested together."""
        items = [*self.components.items(), *((node, group.switch) for node, group in self.groups.items())]
        tests = [
            (item.inspection, node) for node, item in items if isinstance(item, Component | Switch) and item.inspection
        ]
        return [(test, [node for _, node in run]) for test, run in itertools.groupby(tests, lambda pair: pair[0])]

    @property
    def groups(self) -> dict[int, Group]:
        return {node: part for node, part in enumerate(self.parts) if isinstance(part, Group)}

    @property
    def priorities(self) -> dict[int, Priority]:
        return {node: part for node, part in enumerate(self.parts) if isinstance(part, Priority)}

    @property
    def rule_effects(self) -> list[WiredEffect]:
        return [wired for wired in self.effects if wired.owner > self.top]

    def containers(self) -> list[list[int]]:
        """For each node, the blocks that have it among their contents."""
        found: list[list[int]] = [[] for _ in self.parts]
        for block, contents in enumerate(self.contents):
            for node in contents:
                found[node].append(block)
        return found

    def can_recover(self) -> list[bool]:
        """For each node, whether it can come up again. Unless an effect restores it, a group that is down cannot."""
        found: list[bool] = []
        restored = {node for wired in self.effects for node in wired.restores}
        for part, need, inputs in zip(self.parts, self.need, self.inputs, strict=True):
            repaired = isinstance(part, Component) and part.repair is not None
            found.append(repaired or len(found) in restored or (need > 0 and any(found[node] for node in inputs)))
        return found

    def why_no_long_run(self) -> str | None:
        """Which part's repair lets a hazard keep changing with the system's age, or None."""
        repairs = [(repr(part.name), part.repair, (part.life, part.standby_life)) for part in self.components.values()]
        switches = [(f"the switch of {group.label!r}", group.switch.repair, ()) for group in self.groups.values()]
        for name, repair, lives in (*repairs, *switches):
            kept = lives if repair and repair.kind == "minimal" else ()
            by_calendar = (repair.time,) if repair and repair.clock == "calendar" else ()
            if not all(map(is_memoryless, (*kept, *by_calendar))):
                return f"a hazard of {name} keeps changing with the system's age, so there is no long run"
        return None

    def self_contained(self) -> list[bool]:
        """For each node, whether all that is inside it belongs to nothing outside it."""
        size, inside = len(self.parts), list(self.contents)
        mentioned = dict(self.rules)
        for node, part in enumerate(self.parts if mentioned else ()):
            if isinstance(part, WithRules):
                inside[node] += tuple(each for rule in part.rules for each in mentioned[rule])
        # A resource is a further node, inside each part that uses it.
        resources: dict[Hashable, int] = {}
        for effect, owner, *_ in self.effects:
            if not effect.is_known:
                return [node == self.top for node in range(size)]
            if effect.resource is not None and owner < len(self.parts):
                inside[owner] += (resources.setdefault(effect.resource, size + len(resources)),)
        inside += [()] * len(resources)
        return self_contained(inside, self.top, [*range(size, len(inside)), *range(size)])[:size]


def closure(links: Sequence[Sequence[int]], nodes: Iterable[int]) -> set[int]:
    """The nodes, and all that their links lead to. The links are such as a wiring's `inputs` or `parents`."""
    found = set(nodes)
    pending = list(found)
    while pending:
        more = set(links[pending.pop()]) - found
        found |= more
        pending += more
    return found


def _inside(part: System) -> Sequence[System]:
    if isinstance(part, WithRules):
        return (part.part, *(each for rule in part.rules for each in rule.children), *part.beside)
    return part.units if isinstance(part, SparePool) else part.children


def _wired(effect: Effect, owner: int, node: dict[System, int]) -> WiredEffect:
    # A pool's structure has no nodes, and an effect that is not known may name it.
    lists = (effect.reads, effect.fails, effect.restores, effect.retimes)
    return WiredEffect(effect, owner, *(tuple(node[part] for part in parts if part in node) for parts in lists))


def _adopt_strays(parts: list[System | None], contents: list[tuple[int, ...]], node: dict[System, int]) -> None:
    """What only rules mention, directly or through gates, joins the contents of the blocks that have those rules."""
    held, strays = {len(parts) - 1}, set()
    for index in reversed(range(len(parts))):
        if index not in held and not isinstance(parts[index], StaticBlock | Priority | None):
            strays.add(index)
        if index in held or index in strays:
            held.update(contents[index])
    for index, part in enumerate(parts):
        if isinstance(part, WithRules):
            reached = list(dict.fromkeys(node[each] for rule in part.rules for each in rule.children))
            seen = set(reached)
            for each in reached:
                if each not in held and each not in strays:
                    reached += [inner for inner in contents[each] if inner not in seen]
                    seen.update(contents[each])
            contents[index] += tuple(sorted(seen & strays))
