"""Which column of a parts list is which, by the usual words for them."""

import itertools
import re
import unicodedata
from collections import defaultdict
from typing import Any, NamedTuple

from standby.base.errors import ModelWarning, listing, warn
from standby.files.parts_list.cells import Cell
from standby.files.units import hours_in, per_hour

_WORDS = {
    "name": "name, part, part name, item, item name, component, component name, equipment, equipment name, stage, "
    "unit, assembly, tag, tag no, tag number, block, subsystem, lru, device, module, designation",
    "quantity": "quantity, qty, count, installed, number installed, no installed, qty installed, quantity installed, "
    "installed qty, installed quantity, units installed, number of units, no of units, total qty, total quantity, "
    "total units, fitted, qty fitted, pcs, units, n, total",
    "required": "required, needed, number required, number needed, no required, qty required, qty needed, qty req, "
    "qty reqd, quantity required, quantity needed, required qty, required quantity, units required, units needed, "
    "min, minimum, min required, minimum required, min qty, min quantity, min needed, must work, req, reqd, k",
    "mtbf": "mtbf, mttf, unit mtbf, mean time between failures, mean time between failure, mean time to failure, "
    "mean life",
    "rate": "failure rate, fail rate, unit failure rate, fit rate, rate, lambda, λ, failure rate λ, fr, failures",
    "redundancy": "redundancy, redundancy type, redundancy mode, type of redundancy, standby, standby type, "
    "standby mode, configuration, config, sparing, spare type",
    "mttr": "mttr, repair time, time to repair, mean time to repair, mean repair time",
    "shape": "shape, weibull shape, beta, weibull beta, β, weibull β, shape parameter, shape factor, weibull slope",
    "dormancy": "dormancy, dormancy factor, standby factor",
    "description": "description, desc, remarks, notes, note, comment, comments",
    "source": "source, data source, reference",
}
_MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split(", ")}
# These often head something else, so they give way to a plainer header.
_VAGUE = ("total", "units", "n", "k", "min", "rate", "failures", "configuration", "config", "standby", "beta", "β")
_WITH_UNITS = ("mtbf", "mttr", "rate")
# What may stand in brackets after a count or a factor. Anything else, as in "Qty (in stock)", makes it another thing.
_NO_UNIT = re.compile(r"(pcs|pieces|ea|each|units?|no|nos|[#nmk-]|total|min|β|beta|shape|weibull|0 ?(-|to) ?1|)\.?")
_MOST_TITLE_ROWS = 200


class Column(NamedTuple):
    header: Cell
    unit: str


def _plain(header: Any) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(header)[:200]).casefold().replace("_", " ").split())


def meaning_of(header: Any) -> tuple[str, str]:
    """What the column holds, or "" if that is not known, and the unit that its header gives."""
    if per_hour(text := _plain(header)):
        return "rate", text
    found = re.fullmatch(r"(.*?)[ ,]*[(\[](.*)[)\]][ :*]*", text)
    words, unit = (found[1], found[2].removeprefix("in ")) if found else (text, "")
    words = re.sub("[.'\u2019]", "", words).strip(" :*")
    if meaning := _MEANINGS.get(f"{words} {unit}".strip()):
        return meaning, ""
    if meaning := _MEANINGS.get(words):
        is_number = meaning in ("quantity", "required", "shape", "dormancy")
        return (meaning, unit) if not is_number or _NO_UNIT.fullmatch(unit) else ("", "")
    for word, meaning in _MEANINGS.items():
        if meaning in _WITH_UNITS and not unit and re.match(f"{word}[ ,/]", words):
            rest = words.removeprefix(word).lstrip(" ,").removeprefix("in ")
            if (meaning != "rate" and hours_in(rest := rest.lstrip("/ "))) or (meaning == "rate" and per_hour(rest)):
                return meaning, rest
    return "", ""


def with_units_below(headers: list[Any], below: list[Any]) -> list[Any] | None:
    """The headers with the units from the next row, if that has nothing else."""
    # A header that is merged over both rows is in both.
    units = ["" if value in headers else str(value).strip().strip("()[]") for value in below]
    stated = [unit for unit in units if not _NO_UNIT.fullmatch(unit.casefold())]
    if not stated or not all(hours_in(unit) or per_hour(unit) for unit in stated):
        return None
    pairs = itertools.zip_longest(headers, units[: len(headers)], fillvalue="")
    return [f"{header} ({unit})" if unit in stated and not meaning_of(header)[1] else header for header, unit in pairs]


def columns_of(headers: list[Cell], rows: list[list[Cell]]) -> dict[str, Column]:
    """Each column by what it holds. It warns of those that are not used."""
    candidates: dict[str, list[Column]] = defaultdict(list)
    for header in (header for header in headers if header.text):
        meaning, unit = meaning_of(header.text)
        candidates[meaning].append(Column(header, unit))
    if "required" not in candidates:
        # Without that beside it, a total is more likely one of failure rates.
        candidates["quantity"] = [own for own in candidates["quantity"] if _plain(own.header.text) != "total"]
    texts = [*candidates.pop("name", ()), *candidates.pop("description", ())]
    name = max(texts, key=lambda own: _fitness_as_names(own, rows))
    found = {"name": name}
    words = [own for own in texts if own is not name and _fitness_as_names(own, rows)[0]]
    candidates["description"] = sorted(words, key=lambda own: meaning_of(own.header.text)[0] == "name")[:1]
    for meaning, own in candidates.items():
        plainest = [each for each in own if _plain(each.header.text) not in _VAGUE] or own
        if len(plainest) > 1 and meaning not in ("", "source"):
            first, second = (each.header for each in plainest[:2])
            second.refuse(f"{second.text!r} and {first.text!r} are both the {meaning}; keep one")
        if meaning and plainest:
            found[meaning] = plainest[0]
    used = {own.header for own in found.values()}
    if unused := [repr(header.text) for header in headers if header.text and header not in used]:
        warn(f"these columns are not used: {listing(unused, 30)}", ModelWarning)
    return found


def _fitness_as_names(column: Column, rows: list[list[Cell]]) -> tuple[bool, ...]:
    """Whether its texts are more than a numbering, whether its header says name, and whether each row has its own."""
    texts = [str(row[column.header.column].value).strip() for row in rows if sum(cell.value != "" for cell in row) > 1]
    are_words = not all(re.fullmatch(r"[0-9.]*", text) for text in texts)
    return are_words, meaning_of(column.header.text)[0] == "name", all(texts) and len(set(texts)) == len(texts)


def header_row(rows: list[list[Any]]) -> tuple[bool, int, int]:
    """Whether the likeliest header has a name and a life, how many columns it explains, and its index."""
    best = (False, 0, 0)
    for index, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        found = {meaning_of(cell)[0] for cell in row if cell != ""} - {""}
        if found & {"name", "description"} and found & {"mtbf", "rate"}:
            return True, len(found), index
        best = max(best, (False, len(found), index), key=lambda entry: entry[1])
    return best
