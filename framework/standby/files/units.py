"""Times and rates with units, such as "5 y" and "20000 FIT", as numbers in the model's own unit of time."""

import re
import unicodedata
from contextvars import ContextVar
from fractions import Fraction

from standby.base.checks import brief
from standby.base.errors import ModelError

_HOURS = {
    "s sec second seconds": Fraction(1, 3600),
    "min mins minute minutes": Fraction(1, 60),
    "h hr hrs hour hours": Fraction(1),
    "kh khr khrs khours": Fraction(1000),
    "d day days": Fraction(24),
    "wk week weeks": Fraction(168),
    "mo month months": Fraction(730),
    "y a yr yrs year years": Fraction(8760),
}
HOURS = {word: hours for words, hours in _HOURS.items() for word in words.split()}
_PER_HOUR = {"fit": Fraction(1, 10**9), "fits": Fraction(1, 10**9), "fpmh": Fraction(1, 10**6)}
_AMOUNT = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?)\s*(1?/.+|[a-df-zA-DF-Z].*)")
_WORDS = {"thousand": 10**3, "million": 10**6, "mio": 10**6, "billion": 10**9}
# A factor before a unit. A superscript comes as a plain digit, so 106 is a million, but 100 is a hundred.
_FACTOR = re.compile(
    r"[x*\u00d7]?\s*(?:(?P<word>thousand|million|mio|billion)s?\.?(?: of)?"
    r"|1(?P<zeros>0{0,2}(?:[, ]000)+|0+)(?![0-9^*e-])"
    r"|(?:10(?:\^|\*\*|(?=-|[3-9]))|1e|e(?=[+-]?[0-9]))(?P<power>[+-]?0?[0-9]))?\s*(?P<rest>.*)"
)
_PER = re.compile(r"(?P<count>(?:failures?|fails?|f|1|%)?)\s*(?:/|per )(?P<span>.+)|(?P<inverse>[a-z]+)\^?-1")
# The keys of a file that hold a time, and those that hold a rate.
TIMES = frozenset(
    {"mean", "scale", "eta", "median", "sd", "location", "low", "high", "duration", "age", "times"}
    | {"interval", "first", "mtbf", "mttr", "mttf", "mission_time"}
)
RATES = frozenset({"rate"})
# That of the file which is being read.
time_unit: ContextVar[str] = ContextVar("time_unit", default="")


def _factored(unit: str) -> tuple[Fraction, str]:
    """A leading factor, such as "1000" or "x10^-6", and the rest."""
    found = _FACTOR.fullmatch(" ".join(unicodedata.normalize("NFKC", unit).casefold().replace("\u2212", "-").split()))
    assert found
    if found["word"]:
        return Fraction(_WORDS[found["word"]]), found["rest"]
    return Fraction(10) ** int(found["power"] or (found["zeros"] or "").count("0")), found["rest"]


def hours_in(unit: str) -> Fraction | None:
    """Of a time's unit, such as "y" or "1000 h"."""
    factor, word = _factored(unit)
    return factor * hours if (hours := HOURS.get(word.removesuffix("."))) else None


def per_hour(unit: str) -> Fraction | None:
    """Of a rate's unit, such as "FIT", "/y", "per million h" or "1e-6/h"."""
    factor, rest = _factored(unit)
    if not (found := _PER.fullmatch(rest)):
        return factor * _PER_HOUR[rest] if rest in _PER_HOUR else None
    hours = hours_in(found["span"] or found["inverse"])
    return factor / hours / (100 if found["count"] == "%" else 1) if hours else None


def converted(value: object, is_rate: bool, target: str, place: str) -> object:
    """A number with a unit, in the `target` unit. Anything else is left as it is."""
    if not isinstance(value, str) or len(value) > 100 or not (found := _AMOUNT.fullmatch(value.strip())):
        return value
    amount, unit = Fraction(found[1]), found[2]
    if not is_rate and target and unit.casefold() == target.casefold():
        return float(amount)
    if (size := (per_hour if is_rate else hours_in)(unit)) is None:
        known = "FIT, FPMH, /h and /y" if is_rate else "s, min, h, d, wk, mo and y"
        raise ModelError(f"{place}: {brief(unit)} is no unit of a {'rate' if is_rate else 'time'}; choose from {known}")
    if (hours := hours_in(target)) is None:
        have = (
            f"the time_unit {target!r} is not a length of time" if target else "there is no time_unit under [analysis]"
        )
        raise ModelError(f"{place}: {brief(value)} has a unit, but {have} to convert it to")
    if (result := amount * size * (hours if is_rate else 1 / hours)) > 1e308:
        raise ModelError(f"{place}: {brief(value)} is too large")
    return float(result)
