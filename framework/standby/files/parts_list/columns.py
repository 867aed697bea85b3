"""Which column of a parts list is which, by the usual words for them."""

import re
import unicodedata
from typing import Any

from standby.files.units import hours_in, per_hour

_WORDS = {
    "name": "name, part, part name, item, item name, component, component name, equipment, stage, unit, assembly, "
    "tag, block, subsystem, lru",
    "quantity": "quantity, qty, count, installed, number installed, qty installed, quantity installed, units, n, total",
    "required": "required, needed, number required, qty required, quantity required, units required, min, minimum, "
    "min required, req, reqd, k",
    "mtbf": "mtbf, mttf, mean time between failures, mean time to failure, mean life",
    "rate": "failure rate, rate, lambda, λ, fr, failures",
    "redundancy": "redundancy, redundancy type, standby, standby type, standby mode, configuration, sparing",
    "mttr": "mttr, repair time, mean time to repair, mean repair time",
    "shape": "shape, weibull shape, beta, weibull beta, β, shape parameter, shape factor",
    "dormancy": "dormancy, dormancy factor, standby factor",
    "description": "description, desc, remarks, notes, comment, comments",
    "source": "source, data source, reference",
}
_MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split(", ")}
_RATE_UNITS = ("fit", "fits", "fpmh")


def meaning_of(header: Any) -> tuple[str, str]:
    """What the column holds, or "" if that is not known, and the unit that its header gives."""
    text = " ".join(unicodedata.normalize("NFKC", str(header)[:200]).casefold().replace("_", " ").split())
    if text in _RATE_UNITS:
        return "rate", text
    found = re.fullmatch(r"(.*?)[ ,]*[(\[](.*)[)\]][ :*]*", text)
    words, unit = (found[1], found[2]) if found else (text, "")
    words = words.replace(".", "").strip(" :*")
    if words in _MEANINGS:
        return _MEANINGS[words], unit.removeprefix("in ")
    for word, meaning in _MEANINGS.items():
        rest = words.removeprefix(word).lstrip(" ,")
        if meaning in ("mtbf", "mttr", "rate") and not unit and re.match(f"{word}[ ,/]", words):
            rest = rest.removeprefix("in ")
            if (meaning != "rate" and hours_in(rest := rest.lstrip("/ "))) or (meaning == "rate" and per_hour(rest)):
                return meaning, rest
    return "", ""


def header_row(rows: list[list[Any]]) -> tuple[int, int]:
    """A score, which is 100 or more for a header with a name and a life, and the row's index."""
    best = (0, 0)
    for index, row in enumerate(rows[:200]):
        found = {meaning_of(cell)[0] for cell in row if cell != ""} - {""}
        if found & {"name", "description"} and found & {"mtbf", "rate"}:
            return 100 + len(found), index
        best = max(best, (len(found), index), key=lambda pair: pair[0])
    return best
