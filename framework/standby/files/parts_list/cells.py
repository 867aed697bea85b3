"""Cells, and the numbers in them, whichever marks they have for decimals and thousands."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, NoReturn

from standby.base import checks
from standby.base.errors import ModelError


class Sheet(NamedTuple):
    rows: list[list[Any]]
    # Empty for a workbook.
    separator: str
    hidden_rows: Sequence[int] = ()


class Unreadable(NamedTuple):
    cause: str


class Cell(NamedTuple):
    row: int
    column: int
    value: Any

    @property
    def place(self) -> str:
        letters, number = "", self.column + 1
        while number:
            number, letter = divmod(number - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"cell {letters}{self.row + 1}"

    @property
    def text(self) -> str:
        if isinstance(self.value, Unreadable):
            self.refuse(f"it {self.value.cause}")
        return unicodedata.normalize("NFC", " ".join(str(checks.whole(self.value)).split()))

    def refuse(self, cause: str) -> NoReturn:
        raise ModelError(f"{self.place}: {cause}")


_SPLIT = re.compile(r"([+-]?[0-9.,][0-9.,' \u2019]*?)([eE][+-]?[0-9]{1,3})? ?((?:1?/|[^0-9.,' eE+\u2019-]).*)?")


def _readings(digits: str, exponent: str | None) -> dict[str, float]:
    """The number that the digits stand for under each decimal mark with which they make sense."""
    found = {}
    for mark, other in (".,", ",."):
        whole = rf"[+-]?(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{other}' \u2019][0-9]{{3}})+)"
        is_number = re.fullmatch(rf"{whole}(?:[{mark}][0-9]*)?", digits) and re.search("[0-9]", digits)
        if is_number and not (exponent and other in digits):
            found[mark] = float(re.sub(rf"[{other}' \u2019]", "", digits).replace(mark, "."))
    return found


class Numbers:
    """Reads the numbers of one list. Those that can be read only one way show which decimal mark it has."""

    def __init__(self, cells: Iterable[Cell]) -> None:
        self._marks: set[str] = set()
        for cell in cells:
            found = _SPLIT.fullmatch(cell.text[:100]) if isinstance(cell.value, str) else None
            if found and len(readings := _readings(found[1], found[2])) == 1:
                self._marks.update(readings)

    def read(self, cell: Cell) -> tuple[float, str]:
        """The number, and any unit after it."""
        if checks.is_number(cell.value):
            return float(cell.value), ""
        found = _SPLIT.fullmatch(cell.text) if len(cell.text) < 100 and isinstance(cell.value, str) else None
        if not found or not (readings := _readings(found[1], found[2])):
            cell.refuse(f"{checks.brief(cell.text)} is not a number")
        if len(set(readings.values())) > 1:
            if len(self._marks) != 1:
                one, other = (f"{value:.12g}" for value in readings.values())
                cell.refuse(f"{cell.text!r} could be {one} or {other}; write it without a mark between the thousands")
            readings = {mark: readings[mark] for mark in self._marks}
        value = Decimal(repr(next(iter(readings.values())))).scaleb(int(found[2][1:]) if found[2] else 0)
        return float(value), (found[3] or "").strip()
