"""A model with any number of spares in one of its groups."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

from standby.base import checks
from standby.base.errors import ModelError, Unsupported, listing
from standby.distributions.distribution import Distribution
from standby.distributions.empirical import Fixed
from standby.distributions.laws import Exponential, Gamma, Normal, Rayleigh, Uniform, Weibull
from standby.solving.modules import split
from standby.studies.editing import Parts, perfect, without_mentions
from standby.systems.component import Component
from standby.systems.features import is_restored
from standby.systems.groups import Group, SparePool, Standby, Switch
from standby.systems.priority import Priority
from standby.systems.rewriting import edited, evolved, with_children
from standby.systems.rules import Trigger, WithRules
from standby.systems.static import KOutOfN, Parallel
from standby.systems.system import Rule, System, outline, walk


class Stock:
    """A group's spares, in any number. Groups that list the same spares have one stock."""

    def __init__(self, parts: Parts, name: object, spare: object) -> None:
        self._parts, self.top = parts, parts.top
        self.group: Group = parts.group(name)
        own = set(self.group.spares)
        self.present = len(own)
        self.groups = [group for group in parts.groups if group is self.group or (own and set(group.spares) == own)]
        self.labels = [repr(parts.labels[group]) for group in self.groups]
        self.has_bad_switch = any(group.switch != Switch() for group in self.groups)
        if spare is not None and not isinstance(spare, System):
            raise ModelError(f"spare must be a component or a block, not {checks.brief(spare)}")
        if spare is None and not own and len(set(map(outline, self.group.units))) > 1:
            raise ModelError(f"{self.labels[0]} has no spare to copy, and its parts differ: give one as spare")
        self._names = set(parts.named)
        self._pattern = spare or self.group.units[-1]
        self._spares = [] if spare else list(self.group.spares)
        # Under a rule, a group that lasts longer can make the system fail sooner, so a perfect one bounds nothing.
        self.can_be_capped = not _has_rules(self.top) or self._is_clear_of_rules()
        # The triggers outside the spares that fail a spare, or a part of one.
        self._triggers = self._triggers_on([*self.group.spares, self._pattern])
        # The copies of each part of the pattern, which triggers fail as they do the original.
        self._copies: dict[System, list[System]] = {}
        self.escapes_triggers = spare is not None and bool(self._triggers) and not self._triggers_on([spare])

    def model(self, count: int, top_up: Distribution | None = None) -> System:
        """With `top_up`, cold spares with that life follow, one for each place."""
        while len(self._spares) < count:
            self._spares.append(self._copy())
        places = sum(len(group.places) if isinstance(group, SparePool) else 1 for group in self.groups)
        extra = [Component(self._next_name("ideal spare"), top_up) for _ in range(places)] if top_up else []
        spares = (*self._spares[:count], *extra)
        edits: dict[System, Any] = {}
        for group in self.groups:
            # Groups that share a stock may call it in different orders.
            listed = [spare for spare in group.spares if spare in spares]
            edits[group] = functools.partial(evolved, spares=tuple(dict.fromkeys((*listed, *spares))))
        model = edited(self.top, edits)
        return self._with_triggers_mended(model, edits, spares) if self._triggers else model

    def endless_life(self, count: int) -> Distribution | None:
        """A life whose mean no further spares, after `count`, can together exceed. None if none can be proved.

        Only the mean of a last spare counts in the MTTF of a lone group with one place and no repair.
        """
        group, spare = self.group, self._pattern
        has_one_place = isinstance(group, Standby) or len(group.places) == 1
        is_plain = group is self.top and has_one_place and not is_restored(group) and count >= len(group.spares)
        if not (is_plain and isinstance(spare, Component) and (spare.is_cold or _never_improves(spare.life))):
            return None
        mean, switch = spare.life.mean(), group.switch
        # By Wald's identity, as the demands that succeed have a geometric count.
        bounds = [mean / switch.fail_on_demand] if switch.fail_on_demand else []
        if switch.laws and not isinstance(switch.life, tuple) and _never_improves(switch.laws[0]):
            # By Lorden's bound on how long the last spare outlasts the switch.
            bounds.append(switch.laws[0].mean() + spare.life.moment(2) / mean)
        return Exponential(mean=min(bounds)) if min(bounds, default=math.inf) < math.inf else None

    def without_failures(self) -> System:
        return self._parts.made_perfect(self.groups)

    def _is_clear_of_rules(self) -> bool:
        plain = {part for module in split(self.top).leaves if not _has_rules(module) for part in walk(module)}
        return plain.issuperset(self.groups)

    def _triggers_on(self, units: Sequence[System]) -> list[Trigger]:
        """Raises `Unsupported` if a unit has any other part in the rules, since a copy of it could not have."""
        if not any(isinstance(part, Rule) for part in self._parts.all):
            return []
        found: dict[Trigger, None] = {}
        in_spares = {part for unit in units for part in walk(unit)}
        for unit in dict.fromkeys(units):
            inside, own = set(walk(unit)), self._parts.own(unit)
            for part in (part for part in self._parts.all if part in own):
                for parent in self._parts.parents[part]:
                    if isinstance(parent, Trigger) and parent not in in_spares and parent.cause != part:
                        found[parent] = None
                    elif parent not in inside and (isinstance(parent, Rule) or parent not in self._held):
                        raise Unsupported(
                            f"{self._parts.labels[part]!r} is tied to other parts by {self._parts.labels[parent]!r}, "
                            "and the model does not say what that becomes with another count of spares"
                        )
        return list(found)

    @functools.cached_property
    def _held(self) -> set[System]:
        """The parts that are more than something which a rule watches."""
        return {*walk(self.top, without_mentions), *self._parts.groups, *self._parts.grouped}

    def _with_triggers_mended(self, model: System, edits: dict[System, Any], spares: Sequence[System]) -> System:
        """Copies join the dependents after their original, and the spares that are left out leave them."""
        kept = set(walk(model, _without_dependents))
        gone = {part for spare in self.group.spares if spare not in spares for part in self._parts.own(spare)} - kept

        def mended(old: Trigger, new: Trigger) -> System:
            dependents: list[System] = []
            for before, now in zip(old.dependents, new.dependents, strict=True):
                dependents += [now] * (before not in gone)
                dependents += [copy for copy in self._copies.get(before, ()) if copy in inside]
            # With none left it gets a dummy, since its cause may be in the model only through it.
            dependents = dependents or [perfect(self._parts.free_name("no dependent"))]
            # Its label keeps it apart from another trigger that the change would make equal to it.
            return Trigger(new.cause, tuple(dependents), new.probability, name=self._parts.labels[old])

        inside = {part for spare in spares for part in walk(spare)}
        return edited(self.top, edits | {trigger: functools.partial(mended, trigger) for trigger in self._triggers})

    def _copy(self) -> System:
        """A new unit like the pattern. What the pattern shares with the rest of the model stays shared."""
        inside = walk(self._pattern)
        own = {*inside, *self._triggers}
        shared = {
            inner for part in inside[:-1] if not own.issuperset(self._parts.parents[part]) for inner in walk(part)
        }
        new: dict[System, System] = {}
        for part in inside:
            if part not in shared:
                is_duty = part in getattr(self.group, "units", ()) and part not in self.group.spares
                name = "spare" if is_duty else part.name
                new[part] = with_children(part, new, name=name and self._next_name(name))
                self._copies.setdefault(part, []).append(new[part])
        return new[self._pattern]

    def _next_name(self, name: str) -> str:
        """After spare2 comes spare3, as if `copies` had made one more."""
        stem = name.rstrip("0123456789")
        numbered = (f"{stem}{number}" for number in itertools.count(1 + (stem in self._names)))
        self._names.add(free := next(each for each in numbered if each not in self._names))
        return free


class _ActiveStock(Stock):
    """The parts of a vote beyond those that it needs. They all operate."""

    def __init__(self, parts: Parts, vote: Any, spare: Any) -> None:
        self._parts, self.top, self.group, self.groups = parts, parts.top, vote, [vote]
        self._needed = getattr(vote, "k", 1)
        self.labels, self.present = [repr(parts.labels[vote])], len(vote.parts) - self._needed
        self.has_bad_switch = self.escapes_triggers = False
        self.can_be_capped = not _has_rules(self.top)
        self._names, self._pattern, self._triggers, self._copies = set(parts.named), spare or vote.parts[-1], [], {}
        self._spares = list(vote.parts[: self._needed] if spare else vote.parts)
        if any(len(parts.parents[inner]) > 1 for part in vote.parts for inner in walk(part) if inner in vote.parts):
            raise Unsupported(
                f"the parts of {self.labels[0]} are shared or under rules, which a further one need not be"
            )

    def model(self, count: int, top_up: Distribution | None = None) -> System:
        while len(self._spares) < self._needed + count:
            self._spares.append(self._copy())
        return edited(self.top, {self.group: functools.partial(evolved, parts=self._spares[: self._needed + count])})


def stock_of(parts: Parts, name: object, spare: object) -> Stock:
    """That of the named group or vote, or with no name, of the only one."""
    votes = [part for part in parts.all if isinstance(part, KOutOfN | Parallel)]
    if name is None and not parts.groups and len(votes) > 1:
        choices = listing([repr(parts.labels[vote]) for vote in votes])
        raise ModelError(f"the model has more than one redundant block: say which with group, from {choices}")
    chosen = parts.find(name)[0] if name is not None else votes[0] if votes and not parts.groups else None
    return _ActiveStock(parts, chosen, spare) if chosen in votes else Stock(parts, name, spare)


def _never_improves(law: Distribution) -> bool:
    """Whether its hazard is known never to fall, so that a used part has no more life left than a new one."""
    return type(law) in (Exponential, Normal, Rayleigh, Uniform, Fixed) or (
        type(law) in (Weibull, Gamma) and getattr(law, "shape", 0) >= 1
    )


def _without_dependents(part: System) -> Sequence[System]:
    return (part.cause,) if isinstance(part, Trigger) else part.children


def _has_rules(system: System) -> bool:
    return any(isinstance(part, Priority | WithRules) for part in walk(system))
