"""Galileo's modules: the events and spare gates that are activated together.

A module is all that gates other than spare gates connect, upwards or downwards. A spare gate belongs to the modules
that reach it, but connects nothing.
"""

from collections import defaultdict

import attrs

from standby.files.galileo.tree import Element, Tree, reach


@attrs.define(eq=False)
class Module:
    leaves: list[Element] = attrs.Factory(list)
    # Its members that are inputs of spare gates.
    heads: list[Element] = attrs.Factory(list)
    # With the top in it, or with no head, it is active from the start.
    is_root: bool = False


class Modules:
    def __init__(self, tree: Tree) -> None:
        # The spare gates, and the other gates, that have an element as an input.
        self.callers: dict[Element, list[Element]] = defaultdict(list)
        self.readers: dict[Element, list[Element]] = defaultdict(list)
        for element in tree.elements:
            for each in element.inputs:
                (self.callers if element.kind == "spare" else self.readers)[each].append(element)
        # Only a spare gate can be in several.
        self.of: dict[Element, list[Module]] = {}
        regions: dict[Module, None] = {}
        for element in tree.elements:
            if element not in self.of:
                module, members = Module(), reach([element], self._neighbours)
                module.heads = [member for member in members if member in self.callers]
                module.is_root = not module.heads or tree.top in members
                self.of.update({member: [module] for member in members})
                if module.heads or tree.top in members:
                    regions[module] = None
        for element in tree.elements:
            if element.kind == "spare":
                around = [element, *self.readers.get(element, ())]
                found = [self.of[each][0] for each in around if self.of[each][0] in regions]
                self.of[element] = list(dict.fromkeys(found)) or self.of[element]
            for module in self.of[element] if element.is_leaf else ():
                module.leaves.append(element)

    def in_root(self, element: Element) -> bool:
        return any(module.is_root for module in self.of[element])

    def _neighbours(self, element: Element) -> list[Element]:
        if element.kind == "spare":
            return []
        return self.readers.get(element, []) + [each for each in element.inputs if each.kind != "spare"]
