"""The cells of a CSV file and of a workbook."""

import csv
import io
import re
import zipfile
from collections.abc import Mapping
from typing import IO, Any, cast

from standby.base import limits
from standby.base.catching import caught_warnings
from standby.base.errors import ModelError, ModelWarning, listing, warn
from standby.files.analysis import Analysis
from standby.files.formats import FileFormat
from standby.files.parts_list.cells import Sheet, Unreadable
from standby.files.parts_list.columns import header_row
from standby.files.parts_list.stages import model_of
from standby.files.reading import read_model
from standby.files.tables import at
from standby.systems.system import System

_MOST_COLUMNS = 500


class Csv(FileFormat):
    key = ".csv"

    def read(self, text: str) -> dict[str, Any]:
        # A spreadsheet may name its separator in a first line.
        named = re.match(r'"?sep=(.)"?\n', text)
        text = "\n" + text[named.end() :] if named else text
        sheets = [_split(text, separator) for separator in (named[1] if named else ",;\t|")]
        return model_of(max(sheets, key=lambda sheet: header_row(sheet.rows)[:2]))

    def write(self, data: dict[str, Any]) -> str:
        raise ModelError("a parts list can be read but not written; save the model as TOML")


def _split(text: str, separator: str) -> Sheet:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        return Sheet(list(map(list[Any], reader)), separator)
    except csv.Error as error:
        raise ModelError(f"line {reader.line_num}: {error}") from None


class Xlsx(Csv):
    key = ".xlsx"

    def read(self, text: str) -> dict[str, Any]:
        raise ModelError("a workbook is not text")

    def _open(
        self, contents: Mapping[str, bytes], encoding: str | None, parameters: Mapping[str, object]
    ) -> tuple[System, Analysis]:
        (name, content), *others = contents.items()
        with at(name):
            if others or parameters:
                raise ModelError("a workbook is one file, and has no parameters")
            if encoding:
                warn("the encoding has no effect, since a workbook states its own", ModelWarning)
            try:
                with caught_warnings():
                    sheets = _sheets(content)
            except ModelError:
                raise
            except Exception as error:
                raise ModelError(f"it is not an xlsx workbook, or is damaged or locked: {error}") from None
            lists = [title for title, sheet in sheets.items() if header_row(sheet.rows)[0]]
            if len(lists) > 1:
                raise ModelError(f"the sheets {lists[0]!r} and {lists[1]!r} both hold a parts list; keep one")
            chosen = max(sheets.values(), key=lambda sheet: header_row(sheet.rows)[:2])
            if chosen.hidden_rows:
                rows = listing(list(map(str, chosen.hidden_rows)))
                warn(f"these rows are hidden in the workbook, but are read like the others: {rows}", ModelWarning)
            return read_model(model_of(chosen))


def _sheets(content: bytes) -> dict[str, Sheet]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.FILE_BYTES:
            raise ModelError(f"a workbook can have up to {limits.FILE_BYTES:,} bytes when it is unpacked")
    books = [openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only) for only in (True, False)]
    sheets = {}
    for stored, typed in zip(*(book.worksheets for book in books), strict=True):
        for sheet in (stored, typed):
            # The size that a file states is often wrong.
            getattr(sheet, "reset_dimensions", lambda: None)()
        rows: list[list[Any]] = []
        for values, formulas in zip(stored.iter_rows(), typed.iter_rows(), strict=True):
            if len(rows) > limits.PARTS or len(values) > 50 * _MOST_COLUMNS:
                raise ModelError(f"the sheet {stored.title!r} is too large")
            rows.append([_cell(*pair) for pair in zip(values[:_MOST_COLUMNS], formulas, strict=False)])
        merged, hidden = _layout(cast(Any, stored)._get_source())
        _fill_merged(rows, merged)
        sheets[stored.title] = Sheet(
            rows, "", [number for number in hidden if any(map(any, rows[number - 1 : number]))]
        )
    return sheets


def _layout(source: IO[bytes]) -> tuple[list[str], list[int]]:
    """The ranges that are merged, and the rows that are hidden. A workbook that is read as a stream does not tell."""
    with source:
        text = source.read().decode(errors="replace")
    rows = (
        re.search(r'\br="([0-9]+)"', tag) for tag in re.findall(r"<(?:\w+:)?row\b[^>]*\bhidden=\"(?:1|true)[^>]*", text)
    )
    return re.findall(r'<(?:\w+:)?mergeCell ref="([A-Z]+[0-9]+:[A-Z]+[0-9]+)"', text), [
        int(row[1]) for row in rows if row
    ]


def _fill_merged(rows: list[list[Any]], ranges: list[str]) -> None:
    """A cell that is merged down a column holds for each of its rows, though only the first stores it."""
    from openpyxl.utils.cell import range_boundaries

    for column, top, _, bottom in map(range_boundaries, ranges):
        column, top = column or 1, top or 1
        if top <= len(rows) and column <= len(rows[top - 1]):
            for row in rows[top:bottom]:
                if any(value != "" for value in row):
                    row += [""] * (column - len(row))
                    row[column - 1] = rows[top - 1][column - 1]


def _cell(stored: Any, typed: Any) -> Any:
    if typed.data_type == "f" and stored.value is None and stored.data_type not in ("s", "str"):
        return Unreadable("has a formula with no stored value; open the workbook in a spreadsheet and save it")
    if stored.data_type == "e":
        return Unreadable(f"holds the error {stored.value}")
    return "" if stored.value is None else stored.value
