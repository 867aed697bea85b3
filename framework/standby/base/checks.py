"""attrs converters and validators whose messages name the part, the argument and the cause."""

import numbers
import re
import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NoReturn

import attrs

from standby.base.errors import ModelError

Validator = Callable[[Any, "attrs.Attribute[Any]", Any], None]


def plain(value: Any) -> Any:
    """Turn NumPy's and other numbers into Python's. Anything else is left for a validator to refuse."""
    if value is None or type(value) in (bool, int, float) or not isinstance(value, numbers.Real):
        return value
    return int(value) if isinstance(value, numbers.Integral) else float(value)


def whole(value: Any) -> Any:
    """Like `plain`, and 3.0 becomes 3."""
    value = plain(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def listed(value: Any) -> Any:
    """Freeze an ordered collection into a tuple. Sets have no order, so they are left to be refused."""
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | set | frozenset):
        return tuple(plain(item) for item in value)
    return value


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1.7e308


def is_count(value: object) -> bool:
    return isinstance(value, int) and not isinstance(value, bool) and value >= 1


def refuse(owner: object, cause: str) -> NoReturn:
    """Raise the owner's kind of error, with its class and name in front."""
    name = getattr(owner, "name", None)
    title = type(owner).__name__ + (f" {name!r}" if isinstance(name, str) and name else "")
    raise getattr(owner, "_error", ModelError)(f"{title}: {cause}")


def must(expectation: str, holds: Callable[[Any], object], **schema: Any) -> Validator:
    """A validator that says "x must be <expectation>, not <value>". `schema` says the same in JSON Schema."""

    def validate(owner: Any, field: "attrs.Attribute[Any]", value: Any) -> None:
        if not holds(value):
            refuse(owner, f"{field.alias} must be {expectation}, not {brief(value)}")

    vars(validate)["schema"] = schema
    return validate


def one_of(*choices: str) -> Validator:
    return must(" or ".join(map(repr, choices)), lambda value: isinstance(value, str) and value in choices)


finite = must("a finite number", is_number)
positive = must("a positive, finite number", lambda value: is_number(value) and value > 0, exclusiveMinimum=0)
not_negative = must("a finite number, zero or more", lambda value: is_number(value) and value >= 0, minimum=0)
probability = must(
    "a probability from 0 to 1", lambda value: is_number(value) and 0 <= value <= 1, minimum=0, maximum=1
)
tolerance = must("a number between 0 and 1", lambda value: is_number(value) and 0 < value < 1)
count = must("a whole number, 1 or more", is_count, minimum=1)
flag = must("true or false", lambda value: isinstance(value, bool))

_BRIEF = reprlib.Repr()
_BRIEF.maxother = _BRIEF.maxstring = 70


def brief(value: object) -> str:
    return "a huge number" if isinstance(value, int) and abs(value) > 1e308 else _BRIEF.repr(value)


def arguments(value: Any) -> dict[str, Any]:
    """The constructor arguments of an attrs value, without those left at their defaults."""
    held = ((field, getattr(value, field.name)) for field in attrs.fields(type(value)) if field.init)
    return {field.alias: given for field, given in held if (given == field.default) is not True}


def call_text(value: Any) -> str:
    """How an attrs value is written in Python."""
    unshown = {field.alias for field in attrs.fields(type(value)) if field.repr is False}
    shown = ", ".join(f"{key}={held!r}" for key, held in arguments(value).items() if key not in unshown)
    return f"{type(value).__name__}({shown})"


def folded(word: object) -> str:
    """A key or a keyword without its case and its joints: "K-out-of-N" and "KOutOfN" are "k_out_of_n"."""
    return re.sub(r"[\s_-]", "", str(word).casefold()) if isinstance(word, str) else ""
