"""From the rows of a parts list to the data of a model file, whose times are in hours."""

import math
import re
from fractions import Fraction
from typing import Any

from standby.base import limits
from standby.base.errors import ModelWarning, listing, warn
from standby.files.parts_list.cells import Cell, Numbers, Sheet
from standby.files.parts_list.columns import Column
from standby.files.parts_list.rows import Row, parts_list
from standby.files.units import hours_in, per_hour

_NUMERIC = ("quantity", "required", "mtbf", "rate", "mttr", "shape", "dormancy")
_REDUNDANCY = {
    **dict.fromkeys(("", "active", "hot", "parallel", "active parallel", "voting"), "active"),
    **dict.fromkeys(("none", "series", "single", "simplex", "no"), "none"),
    "warm": "warm",
    "cold": "cold",
}
# As in "2oo3" and "N+1".
_VOTE = re.compile(r"(?P<k>[0-9]{1,6}) ?(?:oo|out of|of) ?(?P<n>[0-9]{1,6})|\bn ?\+ ?(?P<spares>[0-9]{1,6})")
# That of a warm spare, if the list gives none.
_WARM = 0.1
# No Weibull life has a shape this low, and no common cause a beta factor much higher.
_BETA_FACTOR = 0.3
# A failure rate and an MTBF that were each rounded to two digits fit this closely.
_ROUNDED = 0.02


def model_of(sheet: Sheet) -> dict[str, Any]:
    title, columns, rows = parts_list(sheet)
    stages = _Stages(columns, rows)
    if 0 < len(unrepaired := [repr(row["name"].text) for row in rows if "mttr" not in row]) < len(rows):
        warn(f"with no MTTR, these are never repaired: {listing(unrepaired)}", ModelWarning)
    analysis = {"title": title, "time_unit": "h"}
    return {"top": stages.top, "analysis": analysis, "components": stages.components, "blocks": stages.blocks}


class _Stages:
    def __init__(self, columns: dict[str, Column], rows: list[Row]) -> None:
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

    def _amount(self, row: Row, key: str, least: float = 0.0) -> float | None:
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

    def _count(self, row: Row, key: str) -> int | None:
        if (count := self._amount(row, key, 1)) is not None and (count % 1 or count + len(self._taken) > limits.PARTS):
            row[key].refuse(f"the {key} must be a whole number, and a model can have up to {limits.PARTS:,} parts")
        return None if count is None else int(count)

    def _component(self, row: Row) -> dict[str, Any]:
        mean, rate, shape, mttr = (self._amount(row, key) for key in ("mtbf", "rate", "shape", "mttr"))
        if mean is None and rate is None:
            row["name"].refuse(f"{row['name'].text!r} has no MTBF and no failure rate")
        if mean and rate is not None and not math.isclose(mean * rate, 1, rel_tol=_ROUNDED):
            row["rate"].refuse(f"this rate does not fit the MTBF in {row['mtbf'].place}")
        header = self._columns["shape"].header.text if shape else ""
        if shape and shape <= _BETA_FACTOR and header.casefold() in ("beta", "β"):
            row["shape"].refuse(
                f"{shape:g} under {header!r} could be a common cause's beta factor, which a list cannot hold; "
                'if it is a Weibull shape, head the column "Shape"'
            )
        table: dict[str, Any] = {"mtbf": mean} if mean else {"life": {"law": "exponential", "rate": rate}}
        if shape not in (None, 1) and shape and (mean := mean or (rate and 1 / rate)):
            table = {"life": {"law": "weibull", "scale": mean / math.gamma(1 + 1 / max(shape, 0.01)), "shape": shape}}
        words = {key: row[key].text for key in ("description", "source") if key in row}
        return table | ({"mttr": mttr} if mttr else {}) | words

    def _arrangement(self, row: Row) -> tuple[int, int, str]:
        """How many units there are, how many are required, and the kind of redundancy."""
        count, needed = self._count(row, "quantity"), self._count(row, "required")
        words = row["redundancy"].text.casefold().replace("-", " ") if "redundancy" in row else ""
        if vote := _VOTE.search(words):
            if vote["k"] and count in (None, int(vote["n"])) and needed in (None, int(vote["k"])):
                count, needed = int(vote["n"]), int(vote["k"])
            elif not (vote["spares"] and count and needed and count - needed == int(vote["spares"])):
                row["redundancy"].refuse(f"{words!r} needs a quantity, and a number required, that agree with it")
        rest = re.sub(r"\b(?<=\w )(stand ?by|spares?|redundan(cy|t))\b|[(),]", " ", _VOTE.sub("", words).strip())
        if (kind := _REDUNDANCY.get(" ".join(rest.split()))) is None or 0 in (count, needed):
            row["redundancy"].refuse(f"the redundancy must be active, warm or cold, not {words!r}")
        name, count = row["name"].text, count or 1
        if needed is None and count > 1 and words and kind != "none":
            row["redundancy"].refuse(f"{name!r} is redundant, so say how many of the {count} are required")
        if (needed := needed or count) > count or (kind == "none" and needed < count):
            cell = row.get("required") or row["redundancy"]
            cell.refuse(f"{needed} are required of {count}" + ", with no redundancy" * (needed < count))
        if needed == count and kind in ("warm", "cold"):
            warn(f"{row['redundancy'].place}: {kind!r} has no effect, since {name!r} has no spare unit", ModelWarning)
        return count, needed, kind if needed < count else "none"

    def _stage(self, row: Row) -> str:
        name, table, (count, needed, kind) = row["name"].text, self._component(row), self._arrangement(row)
        dormancy = self._amount(row, "dormancy")
        if kind == "cold" and dormancy:
            row["dormancy"].refuse("a cold spare has no dormancy")
        if kind == "active" and dormancy not in (None, 1):
            warn(f"{row['dormancy'].place}: the dormancy has no effect, since {name!r} has no warm spare", ModelWarning)
        if kind == "warm":
            if dormancy is None:
                warn(
                    f"{row['redundancy'].place}: with no Dormancy, a warm spare ages at {_WARM} of the pace",
                    ModelWarning,
                )
            # A repair that the list promises must also follow a failure in standby.
            table |= {"dormancy": _WARM if dormancy is None else dormancy} | (
                {"hidden": "none"} if "mttr" in table else {}
            )
        if count == 1:
            self.components[name] = table
            return name
        self.components[units := self._free(f"{name} #", count)] = {"count": count, **table}
        if kind in ("none", "active"):
            vote = {"type": "series"} if kind == "none" else {"type": "k_out_of_n", "k": needed}
            self.blocks[name] = {**vote, "parts": [units]}
            return name
        copies, duty = [f"{units}{number}" for number in range(1, count + 1)], self._free(f"{name} on duty")
        self.blocks[duty] = {"type": "series", "parts": copies[:needed], "anonymous": True}
        self.blocks[name] = {"type": "spare_pool", "structure": duty, "spares": copies[needed:]}
        self.blocks[name] |= {"recovers": True} if "mttr" in table else {}
        return name
