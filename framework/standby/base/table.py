"""A table that prints as plain text in a terminal and as HTML in a notebook."""

import html
import re
import shutil
import textwrap
from collections.abc import Iterable, Sequence

import attrs

from standby.base.errors import printable

_GAP = "   "


def _cells(texts: Iterable[str]) -> list[str]:
    return [printable(text, keep="") for text in texts]


def _rows(rows: Iterable[Iterable[str]]) -> list[list[str]]:
    return list(map(_cells, rows))


@attrs.frozen
class Table:
    header: Sequence[str] = attrs.field(converter=_cells)
    rows: Sequence[Sequence[str]] = attrs.field(converter=_rows)
    notes: Sequence[str] = ()

    def _widths(self) -> list[int]:
        from rich.cells import cell_len

        return [max(map(cell_len, column)) for column in zip(self.header, *self.rows, strict=True)]

    def fits(self) -> bool:
        return len(_fit(self._widths(), _screen())) == 1

    def text(self) -> str:
        """Columns that do not fit the terminal go into further tables, each with the first column."""
        from rich.cells import cell_len

        screen, widths, lines = _screen(), self._widths(), [self.header, *self.rows]
        sheets = []
        for columns in _fit(widths, screen):
            padded = [[line[c] + " " * (widths[c] - cell_len(line[c])) for c in columns] for line in lines]
            padded.insert(1, ["-" * widths[c] for c in columns])
            sheets.append("\n".join(_GAP.join(line).rstrip() for line in padded))
        notes = "\n".join(
            textwrap.fill(line, min(max(screen, 40), 120), subsequent_indent="  ", break_on_hyphens=False)
            for note in self.notes
            # A refusal has an indented line for each solver.
            for line in re.split(r"\n(?=  )", note)
        )
        return "\n\n".join(filter(None, [*sheets, printable(notes)]))

    def html(self) -> str:
        def row(tag: str, cells: Sequence[str]) -> str:
            inner = "".join(f'<{tag} style="text-align:left">{html.escape(cell)}</{tag}>' for cell in cells)
            return f"<tr>{inner}</tr>"

        body = "".join(row("td", cells) for cells in self.rows)
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return f"<table><thead>{row('th', self.header)}</thead><tbody>{body}</tbody></table>{notes}"


def _screen() -> int:
    """A file or a pipe has no width, so it gets room for every built-in solver."""
    return shutil.get_terminal_size((200, 24)).columns


def _fit(widths: list[int], screen: int) -> list[list[int]]:
    sheets = [[0]]
    for column in range(1, len(widths)):
        used = sum(widths[c] + len(_GAP) for c in sheets[-1])
        if len(sheets[-1]) > 1 and used + widths[column] > screen:
            sheets.append([0])
        sheets[-1].append(column)
    return sheets
