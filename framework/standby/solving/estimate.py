"""A value with its error."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from standby.base.arrays import Array
from standby.base.digits import with_error
from standby.base.errors import printable
from standby.base.export import Exportable, Records, jsonable
from standby.base.table import Table

FIGURE_COLUMNS = ("metric", "at", "key", "value", "error", "solver")


class Figure(NamedTuple):
    """One number of an estimate. `key` is None unless the estimate is a dict."""

    key: str | None
    position: int
    value: float
    error: float


@attrs.frozen(eq=False, repr=False)
class Estimate(Exportable):
    """An answer. `value` and `error` are both floats, both arrays, or both dicts of those.

    A deterministic solver's `error` covers the true error. A simulation's is the half-width of a 95% interval.
    NaN means that the method cannot know its error.
    """

    value: Any
    error: Any
    solver: str = ""
    metric: str = attrs.field(default="", kw_only=True)
    # The times or levels that the value is for, if the metric takes any.
    at: tuple[float, ...] = attrs.field(default=(), kw_only=True)
    notes: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    # A key that a dict lacks stands for zero, with this error: a simulation lists only the states that it saw.
    unlisted_error: float = attrs.field(default=0.0, kw_only=True)

    def map(self, change: Callable[[Any], Any]) -> "Estimate":
        """The estimate with a linear change, such as an index or a factor, made to values and errors alike."""

        def changed(held: Any) -> Any:
            return {key: change(item) for key, item in held.items()} if isinstance(held, dict) else change(held)

        return attrs.evolve(self, value=changed(self.value), error=changed(self.error))

    def figures(self) -> Iterator[Figure]:
        """Every number in the estimate, one by one."""
        keyed = isinstance(self.value, dict)
        values, errors = (self.value, self.error) if keyed else ({None: self.value}, {None: self.error})
        for key, value in values.items():
            pairs = zip(*(np.ravel(part).tolist() for part in np.broadcast_arrays(value, errors[key])), strict=True)
            for position, pair in enumerate(pairs):
                yield Figure(key, position, *pair)

    def title(self, figure: Figure) -> str:
        """What one of the figures is: "Reliability(500)"."""
        at = f"({self.at[figure.position]:.12g})" if self.at else ""
        return f"{self.metric}{at}" + ("" if figure.key is None else f": {figure.key}")

    def text(self, figure: Figure) -> str:
        """One of the figures as tables show it."""
        return with_error(figure.value, figure.error)

    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON: an infinity is the text "inf", and NaN is None."""
        data = {"metric": self.metric, "at": list(self.at), "value": self.value, "error": self.error}
        return {**jsonable(data), "solver": self.solver, "notes": list(self.notes)}

    def _records(self) -> Records:
        rows = [
            (self.metric, self.at[position] if self.at else None, key, float(value), float(error), self.solver)
            for key, position, value, error in self.figures()
        ]
        return FIGURE_COLUMNS, [dict(zip(FIGURE_COLUMNS, row, strict=True)) for row in rows]

    def __float__(self) -> float:
        return float(self.value)

    def __format__(self, spec: str) -> str:
        """With a format spec, such as ".3g", the value alone."""
        if not spec:
            return repr(self)
        if not isinstance(self.value, dict) and np.ndim(self.value) == 0:
            return format(float(self.value), spec)
        return printable("\n".join(f"{self.title(figure)} = {figure.value:{spec}}" for figure in self.figures()))

    def __repr__(self) -> str:
        if not isinstance(self.value, dict) and np.ndim(self.value) == 0:
            (figure,) = self.figures()
            title, solver = self.title(figure), f" ({self.solver})" * bool(self.solver)
            line = f"{title} = " * bool(title) + with_error(figure.value, figure.error) + solver
            return printable("\n".join([line, *self.notes]))
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()

    def _table(self) -> Table:
        rows = [[self.title(figure), self.text(figure)] for figure in self.figures()]
        return Table(["", self.solver], rows, self.notes)


def as_pair(estimate: Estimate) -> tuple[Array, Array]:
    return estimate.value, estimate.error
