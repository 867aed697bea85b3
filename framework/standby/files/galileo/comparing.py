"""The check that a tree, read back, runs its parts as the model does.

Gates and laws translate one by one. What does not is when a part operates, and the order of what happens at once.
"""

from standby.files.galileo.holding import Holding
from standby.files.galileo.translation import Translation
from standby.systems.component import Component
from standby.systems.groups import Group
from standby.systems.priority import Priority
from standby.systems.rules import WithRules
from standby.systems.system import System
from standby.systems.wiring import Wiring


def note_differences(translation: Translation, reread: System) -> None:
    wiring = Wiring.of(reread)
    comparison = _Comparison(translation, wiring, Holding(wiring))
    comparison.check_holders()
    comparison.check_orders()


class _Comparison:
    def __init__(self, model: Translation, wiring: Wiring, holding: Holding) -> None:
        self._model, self._wiring, self._holding = model, wiring, holding
        # The name in the file of each node that was read back. A block around a unit goes by the unit's.
        self._names: list[str] = []
        for part, inputs in zip(wiring.parts, wiring.inputs, strict=True):
            self._names.append(self._names[inputs[0]] if isinstance(part, WithRules) else (part and part.name) or "")
        self._nodes = {part.name: node for node, part in enumerate(wiring.parts) if part and part.name}

    def check_holders(self) -> None:
        model = self._model
        sensitive: set[int] = set()
        for node, inputs in enumerate(model.wiring.inputs):
            leaves = model.leaves.get(node, ())
            if any(leaf.ages and leaf.dormancy != 1 for leaf in leaves) or not sensitive.isdisjoint(inputs):
                sensitive.add(node)
                # A leaf that the reader left out has no effect on the top.
                twins = (self._nodes[leaf.name] for leaf in leaves if leaf.name in self._nodes)
                if reason := next(filter(None, (self._difference(node, twin) for twin in twins)), None):
                    model.misfit(model.wiring.parts[node], reason)

    def _difference(self, node: int, twin: int) -> str | None:
        model = self._model
        if twin in self._holding.always and node not in model.holding.always:
            return "would be active from the start, since gates connect its spare module to the top"
        if twin in self._holding.always:
            return None
        wanted: dict[tuple[str, str], bool] = {}
        for group, unit, stays_on in model.holding.holders[node]:
            name = model.unit[unit].name
            for gate in model.leaves[group]:
                if gate.name in self._nodes and model.unit[unit] in gate.inputs:
                    wanted[gate.name, name] = stays_on or wanted.get((gate.name, name), False)
        found: dict[tuple[str, str], bool] = {}
        for group, unit, stays_on in self._holding.holders[twin]:
            key = self._names[group], self._names[unit]
            found[key] = stays_on or found.get(key, False)
        if node in model.holding.always or wanted.keys() != found.keys():
            return "would wait with another spare module, since a module is all that gates connect, even upwards"
        if any(found[key] and not wanted[key] for key in found):
            return "waits once its unit has failed, but a Galileo module stays active, as a block with stays_on does"
        # The reader leaves stays_on out where it cannot matter, unless a trigger fails the group itself.
        if wanted != found and any(isinstance(model.wiring.parts[each], Group) for each in model.dependents):
            return "stays on when a trigger fails its group, which a spare gate's input does not"
        return None

    def check_orders(self) -> None:
        """Failures at the start, and calls that one failure makes, go in declared order."""
        model, wiring = self._model, self._wiring
        callers = [[each for each in parents if isinstance(wiring.parts[each], Group)] for parents in wiring.parents]
        rivals = sorted({group for groups in callers if len(groups) > 1 for group in groups})
        if rivals or wiring.rules or any(isinstance(part, Priority | WithRules) for part in wiring.parts):
            wanted = [(node, model.element[node]) for node in _failing_at_start(model.wiring, model.holding)]
            names = {(each.inputs[0] if each.inputs else each).name: node for node, each in wanted}
            found = [self._names[node] for node in _failing_at_start(wiring, self._holding)]
            self._check_order(names, found, "may be failed at the start, and would fail in another order")
        if any(len({holder.unit for holder in holders}) > 1 for holders in self._holding.holders):
            names = {gate.name: node for node in model.wiring.groups for gate in model.leaves[node]}
            found = [self._names[node] for node in rivals]
            self._check_order(names, found, "can call at the same time as another group, and would in another order")

    def _check_order(self, wanted: dict[str, int], found: list[str], reason: str) -> None:
        both = wanted.keys() & found
        for name, other in zip(filter(both.__contains__, wanted), filter(both.__contains__, found), strict=True):
            if name != other:
                self._model.misfit(self._model.wiring.parts[wanted[name]], reason)


def _failing_at_start(wiring: Wiring, holding: Holding) -> list[int]:
    nodes = [node for node, part in enumerate(wiring.parts) if isinstance(part, Component) and part.failed_at_start]
    return sorted(nodes, key=holding.at_start.__contains__)
