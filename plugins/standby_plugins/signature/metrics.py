"""The questions that only this solver answers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from standby import Component, Estimate, Metric, ModelError, Solution, System, Unsupported
from standby.extend import must, restated_statically
from standby_plugins.signature import counting
from standby_plugins.signature.exact import Exact, Row
from standby_plugins.signature.model import Model


class Structured(Solution, ABC):
    """A solution that knows the whole system's structure."""

    model: Model

    @abstractmethod
    def spare_places(self) -> Estimate: ...


def _structured(solution: Solution) -> Structured:
    if not isinstance(solution, Structured):
        raise Unsupported("it does not count the states of a structure")
    return solution


def _notes(model: Model) -> tuple[str, ...]:
    return ("This is of the structure alone, without its spare.",) if model.spare else ()


@attrs.frozen
class Signature(Metric):
    """Samaniego's signature: a tuple of n fractions.

    The i-th is the share of the orders of failure in which the i-th failure brings the structure down.
    """

    key = "signature"

    def evaluate(self, solution: Solution) -> Estimate:
        model = _structured(solution).model
        shares = counting.signature(model.structure)
        notes = _notes(model)
        if len(model.structure.laws) > 1:
            notes += ("The components are unlike, so the orders of failure are not equally likely.",)
        rows = tuple(Row(f"s{number}", str(share), float(share)) for number, share in enumerate(shares, 1))
        return Exact(shares, np.zeros(len(shares)), notes=notes, rows=rows, data=[row.text for row in rows])


def _names(types: Any) -> Any:
    def is_list(value: Any) -> bool:
        return isinstance(value, Iterable) and not isinstance(value, str)

    def name(member: Any) -> Any:
        return member.name if isinstance(member, Component) else member

    return tuple(tuple(map(name, each)) if is_list(each) else each for each in types) if is_list(types) else types


def _are_types(types: Any) -> bool:
    def is_type(each: Any) -> bool:
        return isinstance(each, tuple) and bool(each) and all(isinstance(name, str) for name in each)

    return types is None or (isinstance(types, tuple) and all(map(is_type, types)))


@attrs.frozen
class SurvivalSignature(Metric):
    """A dict from the counts of working components of each type to the share of such states that are up.

    `types` lists the components, or their names, of each type. By default those with equal laws are one type, and
    the types are in the order in which they first appear.
    """

    key = "survival_signature"
    types: tuple[tuple[str, ...], ...] | None = attrs.field(
        default=None, converter=_names, validator=must("a list of lists of components or names", _are_types)
    )

    def evaluate(self, solution: Solution) -> Estimate:
        model = _structured(solution).model
        names = model.structure.names
        types = model.structure.kinds if self.types is None else _numbered(self.types, names)
        table = counting.survival_signature(model.structure, types)
        members = [
            ", ".join(name for name, own in zip(names, types, strict=True) if own == number)
            for number in range(max(types) + 1)
        ]
        notes = (*_notes(model), *(f"Type {number}: {listed}." for number, listed in enumerate(members, 1)))
        rows = tuple(Row(", ".join(map(str, counts)), str(share), float(share)) for counts, share in table.items())
        data = {row.key: row.text for row in rows}
        return Exact(table, dict.fromkeys(table, 0.0), notes=notes, rows=rows, data=data)


def _numbered(types: Sequence[Sequence[str]], names: Sequence[str]) -> list[int]:
    numbers: dict[str, int] = {}
    for number, members in enumerate(types):
        for name in members:
            if name in numbers or name not in names:
                fault = "is listed twice" if name in numbers else "is not in the structure"
                raise ModelError(f"SurvivalSignature: {name!r} {fault}")
            numbers[name] = number
    if missing := [name for name in names if name not in numbers]:
        raise ModelError(f"SurvivalSignature: {missing[0]!r} has no type")
    return [numbers[name] for name in names]


@attrs.frozen
class MinimalPathSets(Metric):
    """The least sets of components that keep the structure up: a tuple of frozensets of names, the smallest first."""

    key = "minimal_path_sets"

    def evaluate(self, solution: Solution) -> Estimate:
        return _minimal_sets(_structured(solution).model, paths=True)


@attrs.frozen
class MinimalCutSets(Metric):
    """The least sets of components whose failure brings the structure down, in the form of `MinimalPathSets`."""

    key = "minimal_cut_sets"

    def restated(self, system: System) -> tuple[System, str] | None:
        """For a lone group with one late cold spare, the sets are those of its structure, as the signature is."""
        try:
            model = Model.of(system)
        except Unsupported:
            return restated_statically(system)
        return None if model.spare is None or model.has_late_cold_spare else restated_statically(system)

    def evaluate(self, solution: Solution) -> Estimate:
        return _minimal_sets(_structured(solution).model, paths=False)


def _minimal_sets(model: Model, paths: bool) -> Estimate:
    names = model.structure.names
    sets = [[names[place] for place in places] for places in counting.minimal_sets(model.structure, paths)]
    rows = tuple(Row("{" + ", ".join(members) + "}", "", len(members)) for members in sets)
    return Exact(tuple(map(frozenset, sets)), np.zeros(len(sets)), notes=_notes(model), rows=rows, data=sets)


@attrs.frozen
class SparePlaces(Metric):
    """A dict of the chance that the spare ever starts work in each component's place."""

    key = "spare_places"

    def evaluate(self, solution: Solution) -> Estimate:
        return _structured(solution).spare_places()
