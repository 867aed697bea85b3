"""The Laplace transforms of a chain's state probabilities, as exact rational functions."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import attrs
import networkx as nx
from flint import fmpq, fmpq_mat, fmpq_poly

from standby.extend import StateGraph

S = fmpq_poly([0, 1])


@attrs.frozen(eq=False)
class Transform:
    """A fraction in lowest terms. The denominator is kept as monic irreducible factors and their powers."""

    numerator: Any
    factors: tuple[tuple[Any, int], ...]

    @classmethod
    def reduced(cls, numerator: Any, factors: Iterable[tuple[Any, int]]) -> "Transform":
        powers: dict[tuple[Any, ...], int] = {}
        for factor, power in factors:
            key = tuple((factor / factor.leading_coefficient()).coeffs())
            powers[key] = powers.get(key, 0) + power
        kept = []
        for coefficients, power in powers.items():
            factor = fmpq_poly(list(coefficients))
            while power and (division := divmod(numerator, factor))[1] == 0:
                numerator, power = division[0], power - 1
            kept += [(factor, power)] * (power > 0)
        return cls(numerator, tuple(kept))

    @property
    def denominator(self) -> Any:
        return math.prod((factor**power for factor, power in self.factors), start=fmpq_poly([1]))

    @property
    def lasts(self) -> bool:
        """Whether the function tends to something other than zero."""
        return any(factor == S for factor, _ in self.factors)

    def at_start(self) -> Any:
        """The function's value at time zero."""
        return self.numerator[self.denominator.degree() - 1] if self.factors else fmpq(0)

    def limit(self) -> Any:
        """The value that the function tends to."""
        return self.numerator(0) / (self.denominator // S)(0) if self.lasts else fmpq(0)

    def area(self) -> Any:
        """The function's integral over all time."""
        return self.numerator(0) / self.denominator(0)

    def accumulated(self, at_start: Any) -> "Transform":
        """`at_start` plus the integral from zero to t."""
        return Transform.reduced(self.numerator + at_start * self.denominator, [*self.factors, (S, 1)])

    def remaining(self) -> "Transform":
        """The integral from t onwards."""
        return Transform.reduced((self.area() * self.denominator - self.numerator) // S, self.factors)


class Chain:
    """A state graph's generator in exact fractions."""

    def __init__(self, graph: StateGraph) -> None:
        self.size = size = graph.size
        self.generator = fmpq_mat(size, size)
        # For each cause, the rate at which each state fails by it.
        self.exits: list[dict[int, Any]] = [{} for _ in graph.causes]
        self._links = nx.DiGraph()
        self._links.add_nodes_from(range(size))
        for source, target, weight, hazard in graph.moves:
            constant = graph.hazards[hazard]
            assert isinstance(constant, Fraction)
            rate = fmpq(*(weight * constant).as_integer_ratio())
            self.generator[source, source] -= rate
            if target < size:
                self.generator[source, target] += rate
                self._links.add_edge(source, target)
            else:
                self.exits[target - size][source] = self.exits[target - size].get(source, 0) + rate
        # The chances at time zero: of each state, and then of having failed by each cause.
        self.start = [fmpq(0)] * (size + len(graph.causes))
        for target, chance in graph.start:
            self.start[target] += fmpq(*chance.as_integer_ratio())
        self._factors, self._numerators = self._resolvent()

    def _resolvent(self) -> tuple[list[tuple[Any, int]], list[Any]]:
        """The start times the inverse of (s - generator), over its determinant, by Cayley and Hamilton."""
        factors = []
        for members in nx.strongly_connected_components(self._links):
            factors += self._part(list(members)).charpoly().factor()[1]
        determinant = math.prod((factor**power for factor, power in factors), start=fmpq_poly([1]))
        determinant /= determinant.leading_coefficient()
        start, row, rows = fmpq_mat([self.start[: self.size]]), fmpq_mat(1, self.size), []
        for power in range(self.size, 0, -1):
            row = row * self.generator + start * determinant[power]
            rows.append(row.entries())
        return factors, [fmpq_poly(list(column)) for column in zip(*reversed(rows), strict=True)]

    def _part(self, states: list[int]) -> Any:
        return fmpq_mat([[self.generator[source, target] for target in states] for source in states])

    def transform(self, weights: Mapping[int, Any]) -> Transform:
        """The transform of a weighted sum of state probabilities."""
        total = sum((self._numerators[state] * weight for state, weight in weights.items()), fmpq_poly([]))
        return Transform.reduced(total, self._factors)

    def chance_of_reaching(self, ends: list[int]) -> Any:
        at_start = sum(self.start[end] for end in ends)
        before = sorted(set().union(*(nx.ancestors(self._links, end) for end in ends)) - set(ends))
        if at_start == 1 or not before:
            return at_start
        entering = fmpq_mat([[-sum(self.generator[state, end] for end in ends)] for state in before])
        return at_start + (fmpq_mat([[self.start[s] for s in before]]) * self._part(before).solve(entering))[0, 0]
