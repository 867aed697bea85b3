"""Estimates whose values are fractions or sets."""

import functools
import html
from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs

from standby import Estimate


class Row(NamedTuple):
    """One line of an exact answer: what it is, its text, and the number that stands for it in tables of floats."""

    key: str
    text: str
    number: float


@attrs.frozen(eq=False, repr=False)
class Exact(Estimate):
    """It prints and exports its value with no rounding."""

    rows: tuple[Row, ...] = attrs.field(kw_only=True)
    # The value as plain data, with each fraction as text.
    data: Any = attrs.field(kw_only=True)

    def figures(self) -> Iterator[Any]:
        return Estimate({row.key: row.number for row in self.rows}, {row.key: 0.0 for row in self.rows}).figures()

    def text(self, figure: Any) -> str:
        return self._texts[figure.key]

    @functools.cached_property
    def _texts(self) -> dict[str, str]:
        return {row.key: row.text for row in self.rows}

    def to_dict(self) -> dict[str, Any]:
        return Estimate(self.data, 0.0, self.solver, metric=self.metric, notes=self.notes).to_dict()

    def __repr__(self) -> str:
        width = max(len(row.key) for row in self.rows)
        lines = [f"  {row.key:{width}}  {row.text}".rstrip() for row in self.rows]
        return "\n".join([f"{self.metric} ({self.solver})", *lines, *self.notes])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
