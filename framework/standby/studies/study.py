"""The table that every study returns."""

import math
from collections.abc import Callable
from typing import Any, ClassVar

import attrs

from standby.base.digits import briefly, with_error
from standby.base.export import Exportable, Records, jsonable
from standby.base.table import Table


@attrs.frozen(eq=False, repr=False)
class Study(Exportable):
    """A table of results. `rows` has a dict for each row, with the keys in `columns`.

    The error of "value" is in "error", and that of any other column x is in "x_error".
    """

    columns: tuple[str, ...]
    rows: list[dict[str, Any]]
    notes: tuple[str, ...] = ()
    # Whether it prints four digits, and an error only where that reaches them.
    _is_brief: ClassVar[bool] = False

    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON: an infinity is the text "inf", and NaN is None."""
        return {"columns": list(self.columns), "rows": jsonable(self.rows), "notes": list(self.notes)}

    def _records(self) -> Records:
        return self.columns, self.rows

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()

    def _table(self) -> Table:
        errors = {column: "error" if column == "value" else f"{column}_error" for column in self.columns}
        shown = [
            column
            for column in self.columns
            if column not in errors.values() and (not self.rows or any(row[column] is not None for row in self.rows))
        ]
        notes = self.notes
        if "solver" in shown and len(solvers := {row["solver"] for row in self.rows}) == 1:
            shown.remove("solver")
            notes = (*notes, f"Solver: {solvers.pop()}.")
        cells = [[_text(row[column], row.get(errors[column]), self._is_brief) for column in shown] for row in self.rows]
        return Table(shown, cells, notes)


class Ranking(Study):
    """A table that is read for its order and its sizes."""

    _is_brief = True


def study(rows: list[dict[str, Any]], notes: list[str]) -> Study:
    return Study(tuple(rows[0]), rows, tuple(dict.fromkeys(notes)))


def by_size(column: str) -> Callable[[dict[str, Any]], float]:
    """Sorts rows with the largest first and the unknown last. Those that differ by rounding keep their order."""
    return lambda row: math.inf if math.isnan(row[column]) else -float(f"{row[column]:.7g}")


def _text(value: Any, error: float | None, is_brief: bool) -> str:
    if error is not None:
        return briefly(value, error) if is_brief else with_error(value, error)
    if isinstance(value, float) and math.isnan(value):
        return "unknown"
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
