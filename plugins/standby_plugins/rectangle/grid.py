"""What the formulas ask of a grid: to tabulate curves, and to integrate over the time of the last change-over.

A curve gives logarithms. A density f(t) is held as t f(t), which has no unit and stays finite at zero. An integral
over the start s of a run that has lasted u by the time t = s + u is taken in v = log(s / u). Two densities then
convolve as the plain integral of their product.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from standby import Distribution
from standby.extend import Array
from standby_plugins.rectangle.laws import law_key, law_logs
from standby_plugins.rectangle.logs import ZERO, log_sum

Curve = Callable[["Times"], Array]
# A product of curves and of constants, which are logarithms too.
Term = tuple[Curve | float, ...]
Kernel = Callable[["Pairs"], list[Array]]


class Times:
    """Times as x = log(t / scale), with the tables that have been read at them."""

    def __init__(self, x: Array, scale: float) -> None:
        self.x, self.scale = x, scale
        self.known: dict[Curve, Array] = {}
        # Curves that are not read here, but whose steep parts a formula shares.
        self.shaped_by: list[Curve] = []

    @functools.cached_property
    def t(self) -> Array:
        root = np.exp(self.x / 2)
        return np.asarray(np.clip(self.scale * root * root, 1e-305, 1e305))


@attrs.frozen(eq=False)
class Pairs:
    """The points of some integrals: each a start s, and the time u since."""

    start: Times
    since: Times
    # log(u / t), which turns a density at s into a chance per unit of v.
    share: Array
    # A curve at t.
    at_end: Callable[[Curve], Array]
    # The integral from each point on to the end of its own range. Not every grid has it.
    onward: Callable[[Array], Array] | None = None


@attrs.frozen(eq=False)
class Life:
    """The law of a life, and for a group its density by cause."""

    lasts: Curve
    fails: Curve
    density: Curve
    causes: Mapping[str, Curve] = attrs.field(factory=dict)


def never(times: Times) -> Array:
    return np.full_like(times.x, ZERO)


class Grid(ABC):
    def __init__(self, scale: float) -> None:
        self.scale = scale
        self._lives: dict[Hashable, tuple[Distribution, Life]] = {}

    @abstractmethod
    def tables(self, formula: Callable[[Times], list[Array]]) -> Sequence[Curve]:
        """Curves that are cheap to read, from a formula for them."""

    @abstractmethod
    def integrals(self, kernel: Kernel, coupled: bool = False) -> Sequence[Curve]:
        """The integral of each of the kernel's results, as a curve in t.

        A `coupled` kernel uses `Pairs.onward`.
        """

    def kept(self, curve: Curve) -> list[Any]:
        """A curve as a `Table` for each run that the grid makes."""
        raise NotImplementedError

    def release(self) -> None:  # noqa: B027
        """Free the working memory, which a plant of many solved groups must not keep."""

    def convolve(self, entry: Curve, chance: Curve, densities: Sequence[Curve] = ()) -> Sequence[Curve]:
        """A density of starts, convolved with the chance of still running and with each density of ends."""

        def kernel(pairs: Pairs) -> list[Array]:
            starts = entry(pairs.start)
            return [starts + chance(pairs.since) + pairs.share, *(starts + end(pairs.since) for end in densities)]

        return self.integrals(kernel)

    def accumulated(self, density: Curve) -> Curve:
        return self.integrals(lambda pairs: [density(pairs.start) + pairs.share])[0]

    def life(self, law: Distribution) -> Life:
        if (key := law_key(law)) not in self._lives:
            self._lives[key] = law, Life(*self._law_tables(law))
        return self._lives[key][1]

    def _law_tables(self, law: Distribution) -> tuple[Curve, Curve, Curve]:
        lasts, fails, density = self.tables(lambda times: law_logs(law, times.t))
        return lasts, fails, density

    def total(self, terms: Iterable[Term]) -> Curve:
        """A sum of products, as one table."""
        products = [
            (math.fsum(each for each in term if not callable(each)), [each for each in term if callable(each)])
            for term in terms
        ]
        products = [(constant, curves) for constant, curves in products if constant > ZERO and never not in curves]
        if not products:
            return never
        if len(products) == 1 and len(products[0][1]) == 1:
            constant, (curve,) = products[0]
            if scaled := self._scaled(curve, constant):
                return scaled

        def formula(times: Times) -> list[Array]:
            zeros = np.zeros_like(times.x)
            return [log_sum([sum((each(times) for each in curves), zeros + constant) for constant, curves in products])]

        return self.tables(formula)[0]

    def _scaled(self, curve: Curve, constant: float) -> Curve | None:
        """The curve times a constant, if that needs no new table."""
        return None if constant else curve

    def group_life(self, lasts: Iterable[Term], ends: Mapping[str, list[Term]], by_cause: bool) -> Life:
        density = self.total(term for terms in ends.values() for term in terms)
        causes = {cause: self.total(terms) for cause, terms in ends.items()} if by_cause else {}
        return Life(self.total(lasts), self.accumulated(density), density, causes)
