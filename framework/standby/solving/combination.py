"""The exact lifetime of a system from those of its independent modules."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from standby.base.arrays import EPSILON, TINY, Array
from standby.base.errors import Unsupported
from standby.numerics.derivative import slope_at_zero
from standby.solving.estimate import Estimate, as_pair
from standby.solving.faults import ModuleRefusal, blamed
from standby.solving.rescaled import original, read_together
from standby.solving.route import Route
from standby.solving.solution import Solution
from standby.solving.states.names import cause_key
from standby.systems.component import Component
from standby.systems.groups import Group
from standby.systems.static import Gate
from standby.systems.structure import Structure
from standby.systems.system import System
from standby.systems.wiring import Circuit

_MOST_NUMBERS = 4_000_000
_FEW_NODES = 200
# More like modules than this, in series or in parallel, are counted.
_MANY_ALIKE = 32
# The share of the error allowed that modules may use up between them, and not be refined.
_HARMLESS_SHARE = 0.5
# Smaller chances are not held to a relative error.
_FAINTEST = 1e-280


@attrs.frozen(eq=False)
class _Leaf:
    """A solution, and the like modules among which its failures are shared out. None if it names them itself."""

    solution: Solution
    modules: tuple[System, ...] | None
    # The solver that answers for the solution's faults.
    author: str | None = None


@attrs.frozen
class _Vote:
    """k out of n like modules, in closed form."""

    k: int
    n: int

    size = 1

    @property
    def depth(self) -> int:
        return 8 * self.n

    def chances(self, up: Array, down: Array, importance: bool = False) -> tuple[Array, Array, Array]:
        from scipy.special import betainc, betaincc, betaln, xlogy

        k, j = self.k, self.n - self.k + 1
        lasted = np.where(up < down, betainc(k, j, up), betaincc(j, k, down))
        failed = np.where(up < down, betaincc(k, j, up), betainc(j, k, down))
        return lasted[0], failed[0], np.exp(xlogy(k - 1, up) + xlogy(j - 1, down) - betaln(k, j))


def combine(circuit: Circuit, routes: Sequence[Route], tells_causes: bool = True) -> Solution:
    """The system's solution, from a route to each leaf of the circuit. Like modules share one."""
    leaves = [_Leaf(r.solution, (module,), r.author) for r, module in zip(routes, circuit.leaves, strict=True)]
    uses = Counter(index for gate in circuit.gates for index in gate.inputs)
    gates = list(circuit.gates)
    merged: set[int] = set()
    # A network is solved from its own links, which must all stay.
    for position, (need, inputs) in enumerate(() if circuit.networks else gates):
        alike = defaultdict(list)
        for index in inputs:
            if index < len(leaves) and uses[index] == 1:
                alike[id(routes[index].solution)].append(index)
        is_vote = 1 < need < len(inputs)
        for first, *others in alike.values():
            if len(others) >= (len(inputs) - 1 if is_vote else _MANY_ALIKE):
                like = attrs.evolve(leaves[first], modules=tuple(circuit.leaves[index] for index in (first, *others)))
                own = _Vote(min(need, len(others) + 1), len(others) + 1)
                leaves[first] = _Leaf(Combination(own, [like]), None)
                merged.update(others)
        left = tuple(index for index in inputs if index not in merged)
        gates[position] = Gate(need if len(left) == len(inputs) else min(need, len(left)), left)
    if merged:
        kept = [index for index in range(len(leaves) + len(gates)) if index not in merged]
        number = {index: new for new, index in enumerate(kept)}
        circuit = Circuit(
            tuple(leaf for index, leaf in enumerate(circuit.leaves) if index in number),
            tuple(Gate(need, tuple(number[index] for index in inputs)) for need, inputs in gates),
        )
        leaves = [leaf for index, leaf in enumerate(leaves) if index in number]
    return Combination(Structure(circuit), leaves, tells_causes)


class Combination(Solution):
    """The structure function is monotone, so its values at the ends of the modules' errors bound its own."""

    def __init__(self, structure: Structure | _Vote, leaves: Sequence[_Leaf], tells_causes: bool = True) -> None:
        self._structure, self._leaves, self._tells_causes = structure, leaves, tells_causes
        families: dict[int, dict[int, _Leaf]] = defaultdict(dict)
        for leaf in leaves:
            families[id(original(leaf.solution))][id(leaf.solution)] = leaf
        # Solutions that differ only in their scale of time are read and refined together.
        self._families = [list(family.values()) for family in families.values()]
        self._distinct = [leaf for family in self._families for leaf in family]
        self._solutions = [leaf.solution for leaf in self._distinct]
        position = {id(solution): row for row, solution in enumerate(self._solutions)}
        self._rows = np.array([position[id(leaf.solution)] for leaf in leaves])
        self._rounding = 4 * EPSILON * structure.depth
        # Since the last refinement: how often the modules were read, and the last curve's chances and the modules'.
        self._readings = 0
        self._last: tuple[Estimate, Array, Array] | None = None
        self.time_scale = min(solution.time_scale for solution in self._solutions)
        self.is_quick = structure.size < _FEW_NODES and all(solution.is_quick for solution in self._solutions)

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(note for solution in self._solutions for note in solution.notes))

    def reliability(self, times: Array) -> Estimate:
        band = _band(*(modules := self._curves("_checked_reliability", times)))
        self._last = self._bounded(self._chances(band, 1 - band)[0], times), *modules
        return self._last[0]

    def _curve_for_moments(self, times: Array) -> tuple[Array, Array]:
        """One module's noise must not hide the tail of another that holds the system up for sure."""
        values, errors = self._curves("_curve_for_moments", times)
        band = _band(values, np.where(values > 0, errors, 0.0))
        chances = self._chances(band, 1 - band)[0]
        lasted, is_sure = self._bounded(chances, times), chances[times.size : 2 * times.size] > 0
        return lasted.value, np.where(is_sure, np.minimum(lasted.error, 0.99 * lasted.value), lasted.error)

    def unreliability(self, times: Array) -> Estimate:
        band = _band(*(modules := self._curves("_checked_unreliability", times)))
        self._last = self._bounded(self._chances(1 - band, band)[1], times), *modules
        return self._last[0]

    def density(self, times: Array) -> Estimate:
        weights, weight_errors = self._importance(times)
        found = [_asked(leaf, lambda solution: _alike(*as_pair(solution.density(times)))) for leaf in self._distinct]
        values, errors = (np.array(each) for each in zip(*found, strict=True))
        products = _product(weights, weight_errors, values[self._rows], errors[self._rows])
        total, error = (part.sum(axis=0) for part in products)
        if (undecided := np.isnan(total) & (times == 0)).any():
            slope = (math.nan, math.inf) if self._may_start_down() else slope_at_zero(self._checked_unreliability)
            total[undecided], error[undecided] = slope
        return Estimate(total, error)

    def _breaks(self) -> Array:
        return np.unique(np.concatenate([solution._breaks() for solution in self._solutions]))

    def _may_start_down(self) -> bool:
        return bool(self.unreliability(np.zeros(1)).value[0] > 0)

    def failure_modes(self) -> Estimate:
        if self._may_start_down():
            raise Unsupported("its modules do not tell the causes of a failure at the start")
        return super().failure_modes()

    def cause_densities(self, times: Array) -> Estimate:
        if not self._tells_causes:
            raise Unsupported("its modules do not tell a trigger from other causes")
        weights, weight_errors = self._importance(times)
        known: dict[int, Estimate] = {}
        values: dict[str, Array] = {}
        errors: dict[str, Array] = {}
        for row, leaf in enumerate(self._leaves):
            plain = leaf.modules is not None and isinstance(leaf.modules[0], Component)
            if id(leaf.solution) not in known:
                with blamed(leaf.author):
                    own = leaf.solution.density(times) if plain else leaf.solution.cause_densities(times)
                known[id(leaf.solution)] = Estimate({None: own.value}, {None: own.error}) if plain else own
            found = known[id(leaf.solution)]
            for cause, density in found.value.items():
                value, error = _product(weights[row], weight_errors[row], density, found.error[cause])
                keys = [_key(module, cause) for module in leaf.modules] if leaf.modules else [cause]
                for key in keys:
                    # Groups with no names can have one label, and then share its key.
                    values[key] = values.get(key, 0.0) + value / len(keys)
                    errors[key] = errors.get(key, 0.0) + error / len(keys)
        return Estimate(values, errors)

    def may_never_fail(self) -> bool:
        lasting = np.array(
            [[float(_asked(leaf, lambda solution: solution.may_never_fail()))] for leaf in self._distinct]
        )
        return bool(self._chances(lasting, 1 - lasting)[0][0] > 0.5)

    def refine(self, factor: float) -> bool:
        harmless = self._harmless(factor)
        self._readings, self._last = 0, None
        rough = [family[0] for family in self._families if any(id(leaf.solution) not in harmless for leaf in family)]
        return sum(_asked(leaf, lambda solution: solution.refine(factor)) for leaf in rough) > 0

    def _harmless(self, factor: float) -> set[int]:
        """The ids of solutions that need no refining, where the one question so far was for a curve.

        A module adds at most its own relative error to the system's.
        """
        if self._readings != 1 or not self._last:
            return set()
        whole, values, errors = self._last
        shares = (errors / (values + TINY)).max(axis=1, initial=0.0) * np.bincount(self._rows)
        allowed = _HARMLESS_SHARE * np.max(whole.error / (whole.value + _FAINTEST), initial=0.0) / factor
        order = np.argsort(shares)
        return {id(self._solutions[row]) for row in order[shares[order].cumsum() < allowed]}

    def at_confidence(self, level: float) -> Solution | None:
        wider = {id(solution): solution.at_confidence(level) for solution in self._solutions}
        if not any(wider.values()):
            return None
        leaves = [attrs.evolve(leaf, solution=wider[id(leaf.solution)] or leaf.solution) for leaf in self._leaves]
        return Combination(self._structure, leaves, self._tells_causes)

    def _curves(self, curve: str, times: Array) -> tuple[Array, Array]:
        """Values and errors, with a row for each distinct solution."""
        self._readings += 1
        found = [
            _asked(family[0], lambda _, own=family: read_together([leaf.solution for leaf in own], curve, times))
            for family in self._families
        ]
        return np.concatenate([values for values, _ in found]), np.concatenate([errors for _, errors in found])

    def _chances(self, up: Array, down: Array, importance: bool = False) -> tuple[Array, Array, Array]:
        width = max(1, _MOST_NUMBERS // max(self._structure.size, len(self._leaves)))
        lasted, failed, critical = [], [], []
        for start in range(0, max(up.shape[1], 1), width):
            columns = slice(start, start + width)
            found = self._structure.chances(up[self._rows, columns], down[self._rows, columns], importance)
            lasted.append(found[0])
            failed.append(found[1])
            critical.append(found[2] if importance else found[2][:0])
        return np.concatenate(lasted), np.concatenate(failed), np.concatenate(critical, axis=1)

    def _bounded(self, band: Array, times: Array) -> Estimate:
        value, low, high = band.reshape(3, times.size)
        spread = np.maximum(np.abs(high - value), np.abs(value - low))
        return Estimate(np.minimum(value, 1.0), spread + self._rounding * value * ((times > 0) | (value < 1)))

    def _importance(self, times: Array) -> tuple[Array, Array]:
        up, up_error = self._curves("_checked_reliability", times)
        down, down_error = self._curves("_checked_unreliability", times)
        early = down < 0.5
        band = _band(np.where(early, down, up), np.where(early, down_error, up_error))
        # Each column must move every module the same way, so the band of an unreliability is turned over.
        value, low, high = np.split(band, 3, axis=1)
        band = np.c_[value, np.where(early, high, low), np.where(early, low, high)]
        early = np.tile(early, 3)
        critical = self._chances(np.where(early, 1 - band, band), np.where(early, band, 1 - band), True)[2]
        value, low, high = np.split(critical, 3, axis=1)
        # Importance is not monotone in the modules' chances, so the band's ends give its error only roughly.
        return value, 2 * np.maximum(np.abs(high - value), np.abs(low - value)) + 8 * self._rounding * value


def _asked(leaf: _Leaf, ask: Callable[..., Any]) -> Any:
    try:
        with blamed(leaf.author):
            return ask(leaf.solution)
    except Unsupported as refusal:
        raise ModuleRefusal(str(refusal), leaf.author or getattr(refusal, "solver", None)) from None


def _alike(values: Array, errors: Array) -> Sequence[Array]:
    return (values, errors) if np.shape(values) == np.shape(errors) else np.broadcast_arrays(values, errors)


def _band(values: Array, errors: Array) -> Array:
    """The values and their two bounds, side by side."""
    return np.concatenate([values, values - errors, values + errors], axis=1).clip(0.0, 1.0)


def _product(weight: Array, weight_error: Array, density: Array, error: Array) -> tuple[Array, Array]:
    """An infinite density times no weight, as at time zero, has no value that can be read off."""
    with np.errstate(invalid="ignore"):
        value = weight * density
        spread = (weight + weight_error) * error + weight_error * density
    return value, np.where(np.isnan(value), math.inf, np.where(np.isinf(value), 0.0, spread))


def _key(module: System, cause: str | None) -> str:
    return cause if cause and not isinstance(module, Group) else cause_key(module, cause)
