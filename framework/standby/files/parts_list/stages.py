"""From the rows of a parts list to the data of a model file, whose times are in hours."""

import math
import re
from fractions import Fraction
from typing import Any

from standby.base import limits
from standby.base.errors import ModelError, ModelWarning, listing, warn
from standby.files.parts_list.cells import Cell, Numbers, Sheet
from standby.files.parts_list.columns import header_row, meaning_of
from standby.files.units import hours_in, per_hour

_NUMERIC = ("quantity", "required", "mtbf", "rate", "mttr", "shape", "dormancy")
_REDUNDANCY = {
    **dict.fromkeys(("", "active", "hot", "hot standby", "parallel"), "active"),
    **dict.fromkeys(("none", "series", "single", "simplex", "no"), "none"),
    **dict.fromkeys(("warm", "warm standby"), "warm"),
    **dict.fromkeys(("cold", "cold standby"), "cold"),
}
_EMPTY = ("", "-", "\u2013", "\u2014", "n/a")
_TOTAL = re.compile(r"(?i)((sub|grand|system)[ -]?)?(totals?|sum|summe|gesamt)( (system|mtbf|failure rate))?:?")
# That of a warm spare, if the list gives none.
_WARM = 0.1


def model_of(sheet: Sheet) -> dict[str, Any]:
    score, first = header_row(sheet.rows)
    if score < 100:
        raise ModelError('no row has the headers of a parts list: at least a name, and one such as "MTBF (h)"')
    columns = _columns([Cell(first, column, value) for column, value in enumerate(sheet.rows[first])])
    rows = []
    for index, values in enumerate(sheet.rows[first + 1 :], first + 1):
        cells = [Cell(index, column, value) for column, value in enumerate(values)]
        if stray := next((cell for cell in cells[len(sheet.rows[first]) :] if sheet.separator and cell.text), None):
            stray.refuse(f"the row has more cells than the header; is there a {sheet.separator!r} within a value?")
        own = {key: cells[head.column] for key, (head, _) in columns.items() if head.column < len(cells)}
        given = {key: cell for key, cell in own.items() if cell.text.casefold() not in _EMPTY}
        if "name" in given and _TOTAL.fullmatch(given["name"].text):
            warn(f"{given['name'].place}: the row {given['name'].text!r} is no part, and is left out", ModelWarning)
        elif given:
            rows.append(given)
    if not rows:
        raise ModelError("the parts list has no rows under its header")
    stages = _Stages(columns, rows)
    above = [Cell(0, 0, value).text for row in sheet.rows[:first] for value in row if isinstance(value, str)]
    analysis = {"title": next(filter(None, above), ""), "time_unit": "h"}
    return {"top": stages.top, "analysis": analysis, "components": stages.components, "blocks": stages.blocks}


def _columns(headers: list[Cell]) -> dict[str, tuple[Cell, str]]:
    """Each column's header and unit, by what it holds."""
    found: dict[str, tuple[Cell, str]] = {}
    unused = []
    for header in (header for header in headers if header.text):
        meaning, unit = meaning_of(header.text)
        if meaning in found and meaning not in ("name", "description", "source"):
            header.refuse(f"{header.text!r} and {found[meaning][0].text!r} are both the {meaning}; keep one")
        if meaning == "name" and "name" in found and found["name"][0].text.casefold() in ("item", "unit", "subsystem"):
            # Such a column often only numbers or groups the rows.
            unused.append(found.pop("name")[0])
        if meaning and meaning not in found:
            found[meaning] = header, unit
        else:
            unused.append(header)
    if unused:
        warn(f"these columns are not used: {listing([repr(header.text) for header in unused], 30)}", ModelWarning)
    if "name" not in found:
        found["name"] = found.pop("description")
    return found


class _Stages:
    def __init__(self, columns: dict[str, tuple[Cell, str]], rows: list[dict[str, Cell]]) -> None:
        self._columns = columns
        self._numbers = Numbers(cell for row in rows for key, cell in row.items() if key in _NUMERIC)
        self.components: dict[str, Any] = {}
        self.blocks: dict[str, Any] = {}
        self._names: dict[str, Cell] = {}
        for row in rows:
            if "name" not in row:
                next(iter(row.values())).refuse("its row has no name")
            if (other := self._names.setdefault(row["name"].text, row["name"])) is not row["name"]:
                row["name"].refuse(f"{other.text!r} is also the name in {other.place}; give each row its own")
        self._taken = set(self._names)
        stages = [self._stage(row) for row in rows]
        self.top = self._free("system")
        self.blocks[self.top] = {"type": "series", "parts": stages}

    def _free(self, name: str, count: int = 0) -> str:
        names = {name, *(f"{name}{number}" for number in range(1, count + 1))}
        if not self._taken.isdisjoint(names):
            return self._free(f"{name}#" if count else f"{name}'", count)
        self._taken |= names
        return name

    def _amount(self, row: dict[str, Cell], key: str, least: float = 0.0) -> float | None:
        """In hours, or per hour, if it has a unit."""
        if (cell := row.get(key)) is None:
            return None
        value, unit = self._numbers.read(cell)
        if not math.isfinite(value) or value < least or (value == 0 and key not in ("rate", "dormancy")):
            cell.refuse(f"the {key} cannot be {cell.text}")
        if key not in ("mtbf", "mttr", "rate"):
            return cell.refuse(f"the {key} must be a plain number, not {cell.text!r}") if unit else value
        header, stated = self._columns[key]
        if (size := (per_hour if key == "rate" else hours_in)(unit or stated)) is None:
            example = '"Failure rate (FIT)" or "(per h)"' if key == "rate" else f'"{key.upper()} (h)"'
            cause = f"{unit or stated!r} is not a unit of it" if unit or stated else "it has no unit"
            (cell if unit else header).refuse(f"the {key} cannot be read, since {cause}; write the header as {example}")
        return float(min(Fraction(repr(value)) * size, Fraction(10**300)))

    def _count(self, row: dict[str, Cell], key: str) -> int | None:
        if (count := self._amount(row, key, 1)) is not None and (count % 1 or count + len(self._taken) > limits.PARTS):
            row[key].refuse(f"the {key} must be a whole number, and a model can have up to {limits.PARTS:,} parts")
        return None if count is None else int(count)

    def _component(self, row: dict[str, Cell]) -> dict[str, Any]:
        mean, rate, shape, mttr = (self._amount(row, key) for key in ("mtbf", "rate", "shape", "mttr"))
        if mean is None and rate is None:
            row["name"].refuse(f"{row['name'].text!r} has no MTBF and no failure rate")
        if mean and rate is not None and not math.isclose(mean * rate, 1, rel_tol=0.02):
            row["rate"].refuse(f"this rate does not fit the MTBF in {row['mtbf'].place}")
        table: dict[str, Any] = {"mtbf": mean} if mean else {"life": {"law": "exponential", "rate": rate}}
        if shape not in (None, 1) and shape and (mean := mean or (rate and 1 / rate)):
            table = {"life": {"law": "weibull", "scale": mean / math.gamma(1 + 1 / max(shape, 0.01)), "shape": shape}}
        words = {key: row[key].text for key in ("description", "source") if key in row}
        return table | ({"mttr": mttr} if mttr else {}) | words

    def _stage(self, row: dict[str, Cell]) -> str:
        name, table, count = row["name"].text, self._component(row), self._count(row, "quantity") or 1
        needed, word = self._count(row, "required"), row["redundancy"].text.casefold() if "redundancy" in row else ""
        if (kind := _REDUNDANCY.get(word.replace("-", " "))) is None:
            row["redundancy"].refuse(f"the redundancy must be active, warm or cold, not {word!r}")
        if needed is None and count > 1 and word and kind != "none":
            row["redundancy"].refuse(f"{name!r} is redundant, so say how many of the {count} are required")
        if (needed := needed or count) > count or (kind == "none" and needed < count):
            row["required"].refuse(f"{needed} are required of {count}" + ", with no redundancy" * (needed < count))
        if count == 1:
            self.components[name] = table
            return name
        self.components[units := self._free(f"{name} #", count)] = {"count": count, **table}
        if needed == count or kind == "active":
            vote = {"type": "series"} if needed == count else {"type": "k_out_of_n", "k": needed}
            self.blocks[name] = {**vote, "parts": [units]}
            return name
        if (dormancy := self._amount(row, "dormancy")) is None and kind == "warm":
            warn(
                f"{row['redundancy'].place}: with no Dormancy column, a warm spare ages at {_WARM} of the pace",
                ModelWarning,
            )
        if kind == "warm":
            # A repair that the list promises must also follow a failure in standby.
            monitored = {"hidden": "none"} if "mttr" in table else {}
            self.components[units] |= {"dormancy": _WARM if dormancy is None else dormancy, **monitored}
        elif dormancy:
            row["dormancy"].refuse("a cold spare has no dormancy")
        copies = [f"{units}{number}" for number in range(1, count + 1)]
        self.blocks[duty := self._free(f"{name} on duty")] = {
            "type": "series",
            "parts": copies[:needed],
            "anonymous": True,
        }
        self.blocks[name] = {"type": "spare_pool", "structure": duty, "spares": copies[needed:]}
        return name
