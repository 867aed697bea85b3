"""The designs among which `allocate` chooses: one option in each of some places, each with its costs."""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from standby.base import checks
from standby.base.arrays import Array
from standby.base.errors import ModelError, listing
from standby.studies.editing import Parts
from standby.studies.stock import stock_of
from standby.systems.rewriting import edited
from standby.systems.system import System, walk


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
        self.budget = (
            np.full(len(self._kinds), math.inf) if budget is None else self._amounts(budget, "the budget", math.inf)
        )
        self.parts, self._counted, self._max_spares = parts, len(costs), max_spares
        self.places = [parts.find(name)[0] for name in (*costs, *choices)]
        self._names = [parts.labels[place] for place in self.places]
        for place, name in zip(self.places, self._names, strict=True):
            if sum(inner in self.places for inner in walk(place)) > 1 or self.places.count(place) > 1:
                raise ModelError(f"{name!r} holds another of the places, or is named twice")
        self._options: list[list[System]] = []
        self.prices: list[Array] = []
        taken = set(parts.named)
        for (name, cost), label in zip(costs.items(), self._names, strict=False):
            price, stock = self._amounts(cost, f"the cost of {label!r}"), stock_of(parts, name, None)
            if len(stock.groups) > 1 or stock._triggers:
                raise ModelError(f"the spares of {label!r} are shared or under rules; give its designs as choices")
            # The copies in different groups must not get the same names.
            stock._names, stock.top = taken, stock.group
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
        return [own for own in found if self.affordable(self.total(own))][:500]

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

    def at_their_limit(self, picks: Sequence[int]) -> list[str]:
        full = [repr(name) for name, count in self.named(picks)[0].items() if count == self._max_spares]
        return [f"More than max_spares={self._max_spares} were not tried for {listing(full)}."] if full else []


def _is_option(option: object) -> bool:
    return isinstance(option, tuple | list) and len(option) == 2 and isinstance(option[0], System)


def _instead(block: System, _: System) -> System:
    return block
