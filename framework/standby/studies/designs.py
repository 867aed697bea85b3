"""The designs among which `allocate` chooses: one option in each of some places, each with its costs."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from standby.base import checks
from standby.base.arrays import Array
from standby.base.errors import ModelError, ModelWarning, listing, warn
from standby.studies.editing import Parts, without_rules
from standby.studies.stock import stock_of
from standby.systems.rewriting import edited
from standby.systems.rules import CommonCause, WithRules
from standby.systems.static import Series
from standby.systems.system import System, walk

# The neighbours that one step of a climb looks at.
_MOST_NEAR = 500


class Designs:
    def __init__(self, parts: Parts, costs: Any, choices: Any, budget: Any, max_spares: Any) -> None:
        if not (isinstance(costs, Mapping) and isinstance(choices, Mapping) and (costs or choices)):
            raise ModelError("give costs, a dict of groups and the cost of a spare, or choices, a dict of places")
        if not checks.is_count(max_spares := checks.whole(max_spares)):
            raise ModelError(f"max_spares must be a whole number, 1 or more, not {checks.brief(max_spares)}")
        for name, own in choices.items():
            if not (isinstance(own, Sequence) and own and all(map(_is_option, own))):
                raise ModelError(f"the choices for {name!r} must be a list of (block, cost), not {checks.brief(own)}")
        given = [*costs.values(), *(cost for own in choices.values() for _, cost in own)]
        self._is_plain = not isinstance(given[0], Mapping)
        self._kinds = list(
            dict.fromkeys(key for cost in (budget or {}, *given) if isinstance(cost, Mapping) for key in cost)
        ) or ["cost"]
        if isinstance(budget, Mapping) and not self._is_plain:
            for kind in (kind for kind in budget if not any(isinstance(c, Mapping) and kind in c for c in given)):
                warn(f"the budget's {kind!r} has no effect, since no cost has it", ModelWarning)
        self.budget = (
            np.full(len(self._kinds), math.inf) if budget is None else self._amounts(budget, "the budget", math.inf)
        )
        self._names = [parts.labels[_one_place(parts, name)] for name in (*costs, *choices)]
        self.parts, self.places = _with_own_causes(parts, self._names[: len(costs)], self._names[len(costs) :])
        self._counted, self._max_spares = len(costs), max_spares
        for place, name in zip(self.places, self._names, strict=True):
            if sum(inner in self.places for inner in walk(place)) > 1 or self.places.count(place) > 1:
                raise ModelError(f"{name!r} holds another of the places, or is named twice")
        self._options: list[list[System]] = []
        self.prices: list[Array] = []
        # The copies in different groups must not get the same names.
        taken = set(parts.named)
        for cost, label, place in zip(costs.values(), self._names, self.places, strict=False):
            price = self._amounts(cost, f"the cost of {label!r}")
            group = place.part if isinstance(place, WithRules) else place
            stock = stock_of(self.parts, group, None)
            if len(stock.groups) > 1 or not set(walk(place)).issuperset(stock.rules):
                raise ModelError(f"the spares of {label!r} are shared or under rules; give its designs as choices")
            stock = stock_of(Parts(place), group, None, taken)
            counts = [count for count in range(max_spares + 1) if self.affordable(count * price)]
            self._options.append([stock.model(count) for count in counts])
            self.prices.append(np.outer(counts, price))
        for name, own in choices.items():
            self._options.append([block for block, _ in own])
            self.prices.append(np.array([self._amounts(cost, f"a cost of {name!r}") for _, cost in own]))

    def _amounts(self, cost: Any, what: str, missing: float = 0.0) -> Array:
        if isinstance(cost, Mapping) == self._is_plain:
            raise ModelError(
                f"{what} is {checks.brief(cost)}, but the costs and the budget must be all numbers or all dicts"
            )
        amounts = {key: checks.plain(amount) for key, amount in ({"cost": cost} if self._is_plain else cost).items()}
        if not all(checks.is_number(amount) and amount >= 0 for amount in amounts.values()):
            raise ModelError(f"{what} must be zero or more, not {checks.brief(cost)}")
        return np.array([amounts.get(kind, missing) for kind in self._kinds], dtype=float)

    def affordable(self, totals: Array) -> Any:
        return (totals <= self.budget * (1 + 1e-12)).all(axis=-1)

    def total(self, picks: Sequence[int]) -> Array:
        return np.asarray(sum(prices[pick] for prices, pick in zip(self.prices, picks, strict=False)))

    def cheapest(self) -> tuple[int, ...]:
        return tuple(int(prices[:, 0].argmin()) for prices in self.prices)

    def all(self) -> Iterator[tuple[int, ...]]:
        """Those within the budget."""
        least = np.cumsum([0 * self.prices[0][0], *(prices.min(axis=0) for prices in self.prices[::-1])], axis=0)[::-1]
        pending: list[tuple[int, ...]] = [()]
        while pending:
            if len(picks := pending.pop()) == len(self.places):
                yield picks
                continue
            longer = ((*picks, pick) for pick in reversed(range(len(self.prices[len(picks)]))))
            pending += [own for own in longer if self.affordable(self.total(own) + least[len(own)])]

    def near(self, picks: tuple[int, ...], changes: int) -> list[tuple[int, ...]]:
        """Those within the budget that differ in so many places: by one spare, or by any other choice."""
        found = []
        for places in itertools.combinations(range(len(picks)), changes):
            others = (
                [
                    n
                    for n in range(len(self.prices[p]))
                    if abs(n - picks[p]) == 1 or (p >= self._counted and n != picks[p])
                ]
                for p in places
            )
            for new in itertools.product(*others):
                changed = dict(zip(places, new, strict=True))
                found.append(tuple(changed.get(place, pick) for place, pick in enumerate(picks)))
        return [own for own in found if self.affordable(self.total(own))][:_MOST_NEAR]

    def stages(self) -> list[System] | None:
        """The parts in series at the top, each with its rules. None if a rule concerns several."""
        top, rules = self.parts.top, tuple[Any, ...]()
        if isinstance(top, WithRules) and not (top.beside or top.stops_when_down or top in self.places):
            rules, top = top.rules, top.part

        def is_opened(part: System) -> bool:
            return isinstance(part, Series) and part not in self.places

        opened = walk(top, lambda part: part.children if is_opened(part) else ())
        stages: dict[System, list[Any]] = {part: [] for part in opened if not is_opened(part)}
        homes = {inner: stage for stage in stages for inner in walk(stage)} if rules else {}
        for rule in rules:
            if len(own := {homes.get(part) for part in rule.children}) > 1 or (home := own.pop()) is None:
                return None
            stages[home].append(rule)
        return [WithRules(stage, tuple(own)) if own else stage for stage, own in stages.items()]

    def variants(self, stage: System, place: int) -> list[System]:
        return [edited(stage, {self.places[place]: functools.partial(_instead, own)}) for own in self._options[place]]

    def model(self, picks: Sequence[int]) -> System:
        trios = zip(self.places, self._options, picks, strict=True)
        return edited(self.parts.top, {place: functools.partial(_instead, own[pick]) for place, own, pick in trios})

    def cost(self, spent: Array) -> float | dict[str, float]:
        return float(spent[0]) if self._is_plain else dict(zip(self._kinds, spent.tolist(), strict=True))

    def named(self, picks: Sequence[int]) -> tuple[dict[str, int], dict[str, int]]:
        pairs = list(zip(self._names, map(int, picks), strict=True))
        return dict(pairs[: self._counted]), dict(pairs[self._counted :])

    def cells(self, spent: Array, picks: Sequence[int]) -> dict[str, Any]:
        design = ", ".join(f"{name}: {pick}" for name, pick in zip(self._names, picks, strict=True))
        return {**dict(zip(self._kinds, spent.tolist(), strict=True)), "design": design}

    def notes(self, picks: Sequence[int]) -> list[str]:
        counts, chosen = self.named(picks)
        notes = ["A group's figure in a design is its count of spares, and each is paid for."] if counts else []
        notes += ["A place's figure in a design is the position of its choice, from 0."] if chosen else []
        if full := [repr(name) for name, count in counts.items() if count == self._max_spares]:
            notes.append(f"More than max_spares={self._max_spares} were not tried for {listing(full)}.")
        return notes


def _one_place(parts: Parts, name: object) -> System:
    first, *copies = parts.find(name)
    if copies:
        raise ModelError(f"{name!r} stands for {len(copies) + 1} copies; name one, or the block that holds them")
    return first


def _with_own_causes(parts: Parts, counted: list[str], others: list[str]) -> tuple[Parts, list[System]]:
    """The model and its places, where a common cause within a counted group has moved to it, to grow with it."""
    places = [parts.named[name] for name in (*counted, *others)]
    causes = [part for part in parts.all if isinstance(part, CommonCause)]
    moved: dict[System, list[Any]] = {}
    for place in places[: len(counted)] if causes else ():
        inside = set(walk(place))
        if own := [rule for rule in causes if rule not in inside and inside.issuperset(rule.parts)]:
            moved[place] = own
    new = {place: WithRules(place, tuple(own)) for place, own in moved.items()}
    bare = without_rules(parts.top, [rule for own in moved.values() for rule in own])
    return Parts(edited(bare, dict.fromkeys(new, new.__getitem__))), [new.get(place, place) for place in places]


def _is_option(option: object) -> bool:
    return isinstance(option, tuple | list) and len(option) == 2 and isinstance(option[0], System)


def _instead(block: System, _: System) -> System:
    return block
