"""Which rows of a sheet are parts, and which are titles, headers, notes and totals."""

import itertools
import re
from typing import Any, NamedTuple

from standby.base.errors import ModelError, ModelWarning, listing, warn
from standby.files.parts_list.cells import Cell, Sheet
from standby.files.parts_list.columns import Column, columns_of, header_row, with_units_below

_EMPTY = ("", "-", "\u2013", "\u2014", "n/a")
_TOTAL = re.compile(r"(?i)((sub|grand|system)[ -]?)?(totals?|sum|summe|gesamt)( (system|mtbf|failure rate))?:?")
# The cells of a part's row that are not empty, by what they hold.
Row = dict[str, Cell]


class PartsList(NamedTuple):
    title: str
    columns: dict[str, Column]
    rows: list[Row]


def parts_list(sheet: Sheet) -> PartsList:
    has_header, _, first = header_row(sheet.rows)
    if not has_header:
        raise ModelError('no row has the headers of a parts list: at least a name, and one such as "MTBF (h)"')
    headers, start = sheet.rows[first], first + 1
    if with_units := with_units_below(headers, next(iter(sheet.rows[start:]), [])):
        headers, start = with_units, start + 1
    # A list that was printed or joined has its header on every page.
    body = {n: row for n, row in enumerate(sheet.rows[start:], start) if row not in sheet.rows[first:start]}
    if sheet.separator:
        _check_lengths(body, len(headers), sheet.separator)
    lines = [_cells(index, values, len(headers)) for index, values in body.items()]
    columns = columns_of(_cells(first, headers, len(headers)), lines)
    if not (rows := _parts(lines, columns)):
        raise ModelError("the parts list has no rows under its header")
    above = (Cell(0, 0, value).text for row in sheet.rows[:first] for value in row if isinstance(value, str))
    return PartsList(next(filter(None, above), ""), columns, rows)


def _cells(index: int, values: list[Any], width: int) -> list[Cell]:
    return [Cell(index, column, value) for column, value in enumerate([*values, *[""] * width][:width])]


def _check_lengths(body: dict[int, list[Any]], width: int, separator: str) -> None:
    """A separator within a value moves the rest of its row, even if what it pushes past the last column is empty."""
    usual = max(width, min((len(values) for values in body.values() if len(values) >= width), default=0))
    for index, values in body.items():
        has_cut_number = any(a.strip().isdigit() and b[:1].isdigit() for a, b in itertools.pairwise(values))
        if any(map(str.strip, values[width:])) or (separator == "," and len(values) > usual and has_cut_number):
            cell = Cell(index, next((n for n in range(width, len(values)) if values[n].strip()), width), "")
            cell.refuse(f"the row has more cells than the header; is there a {separator!r} within a value?")


def _parts(lines: list[list[Cell]], columns: dict[str, Column]) -> list[Row]:
    rows: list[Row] = []
    left_out: list[Cell] = []
    # Where parts have more than a name and a life, a lone text is a heading or a note, and not a part with no life.
    has_details = not columns.keys().isdisjoint(("quantity", "required"))
    follows_gap = False
    for cells in lines:
        given = {key: cells[own.header.column] for key, own in columns.items()}
        given = {key: cell for key, cell in given.items() if cell.text.casefold() not in _EMPTY}
        filled = [cell for cell in cells if cell.value != "" and str(cell.value).strip()]
        is_text = len(filled) == 1 and isinstance(filled[0].value, str) and re.search(r"[^\W\d]{2}", filled[0].value)
        labels = (cell for cell in (*filled[:1], given.get("name")) if cell and isinstance(cell.value, str))
        if total := next((cell for cell in labels if _TOTAL.fullmatch(cell.text)), None):
            left_out.append(total)
        elif given and is_text and (has_details or follows_gap):
            left_out.append(filled[0])
        elif given:
            rows.append(given)
        follows_gap = not filled or (follows_gap and bool(is_text))
    if left_out:
        told = [f"{cell.text[:40]!r} in {cell.place}" for cell in left_out]
        warn(f"these rows are taken for headings, notes or totals, and are left out: {listing(told, 30)}", ModelWarning)
    return rows
