"""A model with any number of spares in one of its groups."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeGuard

from standby.base import checks
from standby.base.errors import ModelError, Unsupported, listing
from standby.distributions.distribution import Distribution
from standby.distributions.empirical import Fixed
from standby.distributions.laws import Exponential, Gamma, Normal, Rayleigh, Uniform, Weibull
from standby.solving.modules import split
from standby.studies.editing import Parts, perfect, without_mentions, without_rules
from standby.systems.component import Component
from standby.systems.features import is_restored
from standby.systems.groups import Group, SparePool, Standby, Switch
from standby.systems.priority import Priority
from standby.systems.rewriting import edited, evolved, with_children
from standby.systems.rules import CommonCause, Trigger, WithRules
from standby.systems.static import KOutOfN, Parallel
from standby.systems.system import Rule, System, outline, walk


class Stock:
    """A group's spares, in any number. Groups that list the same spares have one stock."""

    def __init__(self, parts: Parts, group: Any, spare: object, names: set[str] | None = None) -> None:
        """`names` are those that a new copy must not take."""
        self._parts, self.top, self.group = parts, parts.top, group
        if spare is not None and not isinstance(spare, System):
            raise ModelError(f"spare must be a component or a block, not {checks.brief(spare)}")
        # The units that every count has, and those that follow them in the model.
        self._duty, self._listed = self._units()
        self.present = len(self._listed)
        is_shared = self._listed and group in parts.groups
        self.groups: list[Any] = (
            [each for each in parts.groups if set(each.spares) == set(self._listed)] if is_shared else [group]
        )
        self.labels = [repr(parts.labels[each]) for each in self.groups]
        self.has_bad_switch = any(getattr(each, "switch", Switch()) != Switch() for each in self.groups)
        if spare is None and not self._listed and len(set(map(outline, self._duty))) > 1:
            raise ModelError(f"{self.labels[0]} has no spare to copy, and its parts differ: give one as spare")
        self._names = set(parts.named) if names is None else names
        self._pattern = spare or (*self._duty, *self._listed)[-1]
        self._spares = [] if spare else list(self._listed)
        # The triggers and the common causes outside the spares that fail a spare, or a part of one.
        self.rules = self._rules_on([*self._listed, self._pattern])
        # The copies of each part of the pattern, which those rules fail as they do the original.
        self._copies: dict[System, list[System]] = {}
        self.escapes_rules = spare is not None and bool(self.rules) and not self._rules_on([spare])

    def _units(self) -> tuple[Sequence[System], Sequence[System]]:
        return [unit for unit in self.group.units if unit not in self.group.spares], self.group.spares

    def _edit(self, group: Any, spares: Sequence[System]) -> Callable[[System], System]:
        # Groups that share a stock may call it in different orders.
        listed = [spare for spare in group.spares if spare in spares]
        return functools.partial(evolved, spares=tuple(dict.fromkeys((*listed, *spares))))

    def model(self, count: int, top_up: Distribution | None = None) -> System:
        """With `top_up`, cold spares with that life follow, one for each place."""
        while len(self._spares) < count:
            self._spares.append(self._copy())
        places = sum(len(group.places) if isinstance(group, SparePool) else 1 for group in self.groups)
        extra = [Component(self._next_name("ideal spare"), top_up) for _ in range(places)] if top_up else []
        spares = (*self._spares[:count], *extra)
        edits: dict[System, Any] = {group: self._edit(group, spares) for group in self.groups}
        model = edited(self.top, edits)
        return self._with_rules_mended(model, edits, spares) if self.rules else model

    @functools.cached_property
    def can_be_capped(self) -> bool:
        """Under a rule or in a crew's queue, a group that lasts longer can do harm, so a perfect one bounds nothing."""
        inside = {part for group in self.groups for part in walk(group) if isinstance(part, Component | Group)}
        own, others = ({e.resource for p in some for e in p._effects} for some in (inside, {*self._parts.all} - inside))
        if (own & others) - {None}:
            return False
        if not _has_rules(self.top):
            return True
        return inside <= {part for module in split(self.top).leaves if not _has_rules(module) for part in walk(module)}

    def endless_life(self, count: int) -> Distribution | None:
        """A life whose mean no further spares, after `count`, can together exceed. None if none can be proved.

        Only the mean of a last spare counts in the MTTF of a lone group with one place and no repair.
        """
        group, spare = self.group, self._pattern
        has_one_place = isinstance(group, Standby) or len(group.places) == 1
        is_plain = group is self.top and has_one_place and not is_restored(group) and count >= self.present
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

    def _rules_on(self, units: Sequence[System]) -> list[Trigger | CommonCause]:
        """Raises `Unsupported` if a unit has any other part in the rules, since a copy of it could not have."""
        if not any(isinstance(part, Rule) for part in self._parts.all):
            return []
        found: dict[Trigger | CommonCause, None] = {}
        in_spares = {part for unit in units for part in walk(unit)}
        for unit in dict.fromkeys(units):
            inside, own = set(walk(unit)), self._parts.own(unit)
            for part in (part for part in self._parts.all if part in own):
                for parent in self._parts.parents[part]:
                    if parent not in in_spares and _takes_any_count(parent, part):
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

    def _with_rules_mended(self, model: System, edits: dict[System, Any], spares: Sequence[System]) -> System:
        """Copies join those that a rule fails after their original, and the spares that are left out leave them."""
        kept = set(walk(model, _without_those_failed))
        gone = {part for spare in self._listed if spare not in spares for part in self._parts.own(spare)} - kept
        inside = {part for spare in spares for part in walk(spare)}

        def relisted(old: Sequence[System], new: Sequence[System]) -> tuple[System, ...]:
            found: list[System] = []
            for before, now in zip(old, new, strict=True):
                found += [now] * (before not in gone)
                found += [copy for copy in self._copies.get(before, ()) if copy in inside]
            return tuple(found)

        def mended(old: Any, new: Any) -> System:
            if isinstance(old, CommonCause):
                return CommonCause(relisted(old.parts, new.parts), beta=old.beta, name=old.name)
            # With none left it gets a dummy, since its cause may be in the model only through it.
            dependents = relisted(old.dependents, new.dependents) or (perfect(self._parts.free_name("no dependent")),)
            # Its label keeps it apart from another trigger that the change would make equal to it.
            return Trigger(new.cause, dependents, new.probability, name=self._parts.labels[old])

        # A lone member has all of its hazard to itself.
        lone = [
            rule for rule in self.rules if isinstance(rule, CommonCause) and len(relisted(rule.parts, rule.parts)) < 2
        ]
        mending = {rule: functools.partial(mended, rule) for rule in self.rules if rule not in lone}
        return without_rules(edited(self.top, edits | mending), lone)

    def _copy(self) -> System:
        """A new unit like the pattern. What the pattern shares with the rest of the model stays shared."""
        inside = walk(self._pattern)
        own = {*inside, *self.rules}
        shared = {
            inner for part in inside[:-1] if not own.issuperset(self._parts.parents[part]) for inner in walk(part)
        }
        new: dict[System, System] = {}
        for part in inside:
            if part not in shared:
                is_duty = isinstance(self.group, Group) and part in self._duty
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

    def _units(self) -> tuple[Sequence[System], Sequence[System]]:
        vote, parents = self.group, self._parts.parents
        if any(not isinstance(other, Rule) for part in vote.parts for other in parents[part] if other is not vote):
            raise Unsupported(f"the parts of {self._parts.labels[vote]!r} are shared, which a further one need not be")
        needed = getattr(vote, "k", 1)
        return vote.parts[:needed], vote.parts[needed:]

    def _edit(self, group: Any, spares: Sequence[System]) -> Callable[[System], System]:
        return functools.partial(evolved, parts=(*self._duty, *spares))


def stock_of(parts: Parts, name: object, spare: object, names: set[str] | None = None) -> Stock:
    """That of the named group or vote, or with no name, of the only one."""
    votes = [part for part in parts.all if isinstance(part, KOutOfN | Parallel)]
    if name is None and not parts.groups and len(votes) > 1:
        choices = listing([repr(parts.labels[vote]) for vote in votes])
        raise ModelError(f"the model has more than one redundant block: say which with group, from {choices}")
    chosen = parts.find(name)[0] if name is not None else votes[0] if votes and not parts.groups else None
    return (
        _ActiveStock(parts, chosen, spare, names) if chosen in votes else Stock(parts, parts.group(name), spare, names)
    )


def _takes_any_count(rule: System, part: System) -> TypeGuard[Trigger | CommonCause]:
    """Whether the rule fails the part, and says what it would do to a copy of it."""
    return (isinstance(rule, Trigger) and rule.cause != part) or (
        isinstance(rule, CommonCause) and rule.beta is not None
    )


def _never_improves(law: Distribution) -> bool:
    """Whether its hazard is known never to fall, so that a used part has no more life left than a new one."""
    return type(law) in (Exponential, Normal, Rayleigh, Uniform, Fixed) or (
        type(law) in (Weibull, Gamma) and getattr(law, "shape", 0) >= 1
    )


def _without_those_failed(part: System) -> Sequence[System]:
    return (part.cause,) if isinstance(part, Trigger) else () if isinstance(part, CommonCause) else part.children


def _has_rules(system: System) -> bool:
    return any(isinstance(part, Priority | WithRules) for part in walk(system))
