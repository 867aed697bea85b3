"""Who activates each event of a tree, and what a model needs beyond its gates to do the same.

In Galileo, a module is activated whole, and stays active. In a model, a block runs only what is below it, and waits
once it has been replaced.
"""

from collections import defaultdict
from collections.abc import Iterator

import attrs

from standby.files.galileo.modules import Module, Modules
from standby.files.galileo.tree import Element, Tree, caution, named, reach, refuse, through_gates

_CONNECTED = "is connected to the top event by gates other than spare gates, so it is active from the start"
_OVERLAP = "the spare modules of {} overlap"
_ANY_HOLDER = "; what they share is taken to be active once any of them is"


@attrs.define
class Wrapping:
    """The arguments of a `WithRules` around the top or around a spare gate's input."""

    beside: list[Element] = attrs.Factory(list)
    stays_on: bool = False


class Activation:
    def __init__(self, tree: Tree) -> None:
        self._top, self._modules = tree.top, Modules(tree)
        self._callers = self._modules.callers
        self._rules: dict[Element, list[Element]] = defaultdict(list)
        # What fails differently when dormant, or has such an event below it.
        self._sensitive: set[Element] = set()
        for element in tree.elements:
            if (element.ages and element.dormancy != 1) or not self._sensitive.isdisjoint(element.inputs):
                self._sensitive.add(element)
        for rule in tree.rules:
            for each in rule.inputs:
                self._rules[each].append(rule)
        # All that can change the result.
        self.used = reach([tree.top, *self._rules], self._needs)
        modules = list(dict.fromkeys(module for each in self.used for module in self._modules.of[each]))
        roots = [module for module in modules if module.is_root]
        self._at_start = reach(roots, lambda module: self._called(module, slice(1)))
        self._ever = reach(roots, lambda module: self._called(module, slice(None)))
        self._with_top = through_gates([tree.top])
        self._watched = through_gates(self._rules)
        self.top = Wrapping()
        self.units: dict[Element, Wrapping] = {}
        # Events that are never activated, and spare gates that must be kept waiting for ever.
        self.asleep: set[Element] = set()
        self.idle: list[Element] = []
        # The events and gates that a spare gate can keep waiting.
        self.held: set[Element] = set()
        for module in modules:
            heads = [head for head in module.heads if any(gate in self.used for gate in self._callers[head])]
            below = through_gates(heads)
            self.held.update(each for each in below if each not in self._with_top)
            leaves = [leaf for leaf in module.leaves if leaf in self.used]
            if module.is_root:
                self._plan_root(heads, leaves)
            elif module in self._ever:
                self._plan_module(heads, [leaf for leaf in leaves if leaf not in below])
            else:
                self._plan_asleep(module, leaves, below)
        self._warn_of_shared_gates()

    def starts_dormant(self, element: Element) -> bool:
        return self._at_start.keys().isdisjoint(self._modules.of[element])

    def connects(self, gate: Element) -> bool:
        """Whether a gate that nothing reads may be there to tie its inputs into one spare module."""
        module = self._modules.of[gate][0]
        with_top = module is self._modules.of[self._top][0] and not self.held.isdisjoint(gate.inputs)
        in_module = bool(module.heads) or with_top
        return not gate.is_leaf and in_module and all(each in self.used for each in gate.inputs)

    def _needs(self, element: Element) -> Iterator[Element]:
        yield from element.inputs
        if element.kind == "spare":
            yield from (rival for unit in element.inputs for rival in self._callers[unit])
        if element.is_leaf and element in self._sensitive and not self._modules.in_root(element):
            heads = (head for module in self._modules.of[element] for head in module.heads)
            yield from (gate for head in heads for gate in self._callers[head])

    def _called(self, module: Module, units: slice) -> Iterator[Module]:
        return (other for leaf in module.leaves for unit in leaf.inputs[units] for other in self._headed(unit))

    def _headed(self, unit: Element) -> list[Module]:
        return [module for module in self._modules.of[unit] if unit.kind != "spare" or module.heads == [unit]]

    def _can_wake(self, element: Element) -> bool:
        return any(module in self._ever for module in self._modules.of[element])

    def _needs_a_holder(self, leaf: Element) -> bool:
        """Whether it is not enough that the rules which mention it, if any, run it from the start."""
        return leaf in self._sensitive or (leaf.kind == "spare" and leaf not in self._watched)

    def _warn_of_shared_gates(self) -> None:
        for gate in self.used:
            if len(modules := self._modules.of[gate]) == 1 or gate not in self._sensitive:
                continue
            others = [module for module in modules if not module.is_root]
            if len(others) > 1:
                caution(gate.line, _OVERLAP.format(named([module.heads[0] for module in others])) + _ANY_HOLDER)
            elif any(module not in self._at_start for module in others):
                caution(gate.line, f"the spare gate {gate.name!r} {_CONNECTED}")

    def _plan_root(self, heads: list[Element], leaves: list[Element]) -> None:
        """Everything here is active from the start."""
        primaries = [head for head in heads if any(self._starts_with(gate, head) for gate in self._callers[head])]
        running = through_gates(primaries)
        spares = [head for head in heads if head not in running]
        waiting = through_gates(spares)
        for leaf in leaves:
            unheld = leaf.kind == "spare" and leaf not in self._watched and leaf not in waiting
            woken = (leaf in waiting or len(self._modules.of[leaf]) > 1) and leaf in self._sensitive
            if leaf not in self._with_top and (woken or (unheld and leaf not in running)):
                self.top.beside.append(leaf)
        if woken_spares := [head for head in heads if head in self._sensitive and head not in primaries]:
            caution(woken_spares[0].line, f"the spare module of {named(woken_spares)} {_CONNECTED}")
        for head in primaries:
            self._wrap(head, [])

    def _starts_with(self, gate: Element, unit: Element) -> bool:
        # Only a gate that the top runs is sure to be active with no help from the module itself.
        return gate.inputs[0] is unit and gate in self._with_top

    def _plan_module(self, heads: list[Element], above: list[Element]) -> None:
        beside = [leaf for leaf in above if self._needs_a_holder(leaf) and not self._modules.in_root(leaf)]
        if len(heads) > 1:
            overlap = _OVERLAP.format(named(heads))
            if beside:
                refuse(beside[0].line, f"{overlap}, so it is not clear which of them activates {named(beside)}")
            caution(heads[1].line, overlap + _ANY_HOLDER)
        for head in heads:
            self._wrap(head, beside)

    def _plan_asleep(self, module: Module, leaves: list[Element], below: dict[Element, None]) -> None:
        events = [leaf for leaf in leaves if leaf.kind == "event" and leaf in self._sensitive]
        self.asleep.update(events)
        if events:
            cause = "is activated only by a spare gate that is inside it or is never activated itself"
            caution(module.heads[0].line, f"the module of {named(module.heads)} {cause}: {named(events)} stay dormant")
        for gate in leaves:
            if gate.kind == "spare" and gate not in below and not self._can_wake(gate):
                # Its own events need no care, but a spare that an active gate could take must not wake with it.
                inside = reach([gate], lambda element: element.inputs)
                if any(each in self._sensitive and self._can_wake(each) for each in inside):
                    self.idle.append(gate)
                elif gate not in self._watched:
                    self.top.beside.append(gate)

    def _wrap(self, head: Element, beside: list[Element]) -> None:
        if (stays_on := self._matters_after_failing(head, beside)) or beside:
            self.units[head] = Wrapping(beside, stays_on)

    def _matters_after_failing(self, head: Element, beside: list[Element]) -> bool:
        """Whether anything outside can tell that the module stays active once its head has failed."""
        if self._sensitive.isdisjoint(beside) and (head.is_leaf or head not in self._sensitive):
            return False
        failed = reach([head], self._failed_with)
        working = [each for gate in failed if not gate.is_leaf for each in gate.inputs if each not in failed]
        working += [gate for gate in failed if gate.kind == "spare" and self._is_dependent(gate)]
        inside = reach([head, *beside], self._runs)
        for element in reach(working + beside, self._runs):
            if element in self._with_top:
                continue
            rivals = [gate for gate in self._callers.get(element, ()) if gate in self.used]
            if any(gate not in inside for gate in rivals):
                return True
            users = [gate for gate in self._modules.readers.get(element, ()) if gate in self.used]
            for rule in self._rules.get(element, ()):
                users += rule.inputs if rule.kind != "fdep" or rule.inputs[0] is element else ()
            if any(user not in inside for user in users):
                return True
        return False

    def _failed_with(self, gate: Element) -> list[Element]:
        """The inputs that have failed for certain when a gate has. One that a trigger can fail has none."""
        if gate.is_leaf or self._is_dependent(gate):
            return []
        if gate.kind in ("and", "pand"):
            return gate.inputs
        causes = [each for each in gate.inputs if not each.never_fails or self._is_dependent(each)]
        return causes if len(causes) == 1 else []

    def _is_dependent(self, element: Element) -> bool:
        return any(rule.kind == "fdep" and element in rule.inputs[1:] for rule in self._rules.get(element, ()))

    def _runs(self, element: Element) -> list[Element]:
        """What operates only because an element does: its inputs, and the rest of a spare gate's modules."""
        if element in self._with_top:
            return []
        if element.kind != "spare":
            return element.inputs
        modules = [module for unit in element.inputs for module in self._headed(unit) if not module.is_root]
        return element.inputs + [leaf for module in modules for leaf in module.leaves if leaf in self.used]
