"""Finding the parts of a model by name, and making changed copies of it."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from standby.base import checks
from standby.base.errors import ModelError, listing, suggest
from standby.distributions.laws import Exponential
from standby.systems.component import Component
from standby.systems.groups import Group
from standby.systems.maintenance import Inspection
from standby.systems.rewriting import edited, evolved, with_children
from standby.systems.rules import CommonCause, WithRules
from standby.systems.system import Rule, System, unique_labels, walk


class Parts:
    """A model's parts by name. A block with no name goes by its label, and the top also by "system"."""

    def __init__(self, system: System) -> None:
        self.top = system
        self.all = walk(system)
        self.labels = unique_labels(self.all)
        self.named = {label: part for part, label in self.labels.items()}
        if self.named.setdefault("system", system) is system and system.name is None:
            self.labels[system] = "system"
        self.groups = [part for part in self.all if isinstance(part, Group)]
        self.grouped = {part for group in self.groups for child in group.children for part in walk(child)}
        self.dependents = {
            each for part in self.all if isinstance(part, Rule) for e in part._effects for each in e.fails
        }
        self._numbered: dict[str, list[System]] = defaultdict(list)
        for label, part in sorted(self.named.items(), key=lambda item: (len(item[0]), item[0])):
            if isinstance(part, Component) and (stem := label.rstrip("0123456789")) != label:
                self._numbered[stem].append(part)
        self.parents: dict[System, list[System]] = defaultdict(list)
        for part in self.all:
            for child in part.children:
                self.parents[child].append(part)

    def within(self, module: System) -> "Parts":
        """The parts of one module, under the labels that they have in the whole."""
        parts = Parts(module)
        parts.labels.update({part: self.labels[part] for part in parts.all if part in self.labels})
        return parts

    @functools.cached_property
    def tests(self) -> list[Inspection]:
        return tests_in(self.top)

    def copies(self, stem: str) -> list[System]:
        """The components stem1, stem2 ..., if no part has the bare name."""
        if stem not in self.named and stem in self._numbered:
            return self._numbered[stem]
        # A stem that ends in a digit tells its copies from other numbered parts only by their unbroken count.
        numbered = (self.named.get(f"{stem}{number}") for number in itertools.count(1))
        found = itertools.takewhile(lambda part: isinstance(part, Component), numbered)
        return [] if stem in self.named else list(filter(None, found))

    def find(self, name: object) -> list[System]:
        """The part of that name, or all the numbered copies."""
        name = self.labels.get(name, name.label) if isinstance(name, System) else name
        if isinstance(name, str) and (found := [self.named[name]] if name in self.named else self.copies(name)):
            return found
        raise ModelError(f"the model has no part {checks.brief(name)}; {suggest(name, self.named)}")

    def group(self, name: object, kind: Any = Group, what: str = "group") -> Any:
        """The group of that name, or with None, the only one."""
        fitting = [group for group in self.groups if isinstance(group, kind)]
        if not fitting:
            raise ModelError(f"the model has no {what}")
        choices = listing([repr(self.labels[group]) for group in fitting])
        if name is None and len(fitting) > 1:
            raise ModelError(f"the model has more than one {what}: say which with group, from {choices}")
        found = fitting[0] if name is None else self.find(name)[0]
        if found not in fitting:
            raise ModelError(f"{self.labels[found]!r} is not a {what}; choose from {choices}")
        return found

    def own(self, unit: System) -> set[System]:
        """The unit, and the parts in it that no other block holds. A rule mentions parts, and holds none."""
        elsewhere = walk(self.top, lambda part: () if part == unit else without_mentions(part))
        return {unit} | set(walk(unit)).difference(elsewhere)

    def made_perfect(self, chosen: Iterable[System]) -> System:
        """The model with a component that cannot fail by itself in the stead of each of these parts."""
        labels = {part: self.labels[part] for part in chosen}
        new: dict[System, System] = {}
        gone: set[System] = set()
        for part in self.all:
            if isinstance(part, CommonCause) and not labels.keys().isdisjoint(part.parts):
                new[part] = part.without(labels) or part
                gone.update([part] * (new[part] is part))
                continue
            kept = (
                {"rules": tuple(new[r] for r in part.rules if r not in gone)}
                if gone and isinstance(part, WithRules)
                else {}
            )
            new[part] = perfect(labels[part]) if part in labels else with_children(part, new, **kept)
            # A trigger still fails it, and a repair then follows as before.
            if part in labels and part in self.dependents and isinstance(part, Component):
                new[part] = evolved(new[part], repair=part.repair, hidden=part.hidden, inspection=part.inspection)
        return new[self.top]

    def free_name(self, name: str) -> str:
        while name in self.named:
            name += "'"
        return name


def without_mentions(part: System) -> Sequence[System]:
    return () if isinstance(part, Rule) else part.children


def without_rules(system: System, rules: Collection[System]) -> System:
    def bare(block: WithRules) -> System:
        kept: System = evolved(block, rules=[rule for rule in block.rules if rule not in rules])
        return kept

    return edited(system, {block: bare for block in (walk(system) if rules else ()) if isinstance(block, WithRules)})


def perfect(name: str) -> Component:
    return Component(name, Exponential(rate=0))


def tests_in(system: System) -> list[Inspection]:
    """Those of its components and its switches."""
    owners = (part.switch if isinstance(part, Group) else part for part in walk(system))
    return [test for owner in owners if (test := getattr(owner, "inspection", None))]
