"""From the tables of a model file to the values that they describe, however their keys and numbers are typed."""

import contextlib
import functools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from standby.base import limits, registry
from standby.base.checks import brief, folded, whole
from standby.base.errors import ModelError, suggest
from standby.distributions.distribution import Distribution
from standby.files import units
from standby.files.parameters import Parameter, parameters
from standby.systems.system import System

# Takes the names in a file and the place where they stand, and gives the parts.
Resolver = Callable[[Any, str], Any]
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def loose(name: str) -> str:
    """A part's name without its case, its outer spaces and its Unicode form."""
    return unicodedata.normalize("NFKC", name).casefold().strip()


def as_table(value: object, place: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise ModelError(f"{place}: must be a table of keys and values, not {brief(value)}")
    return value


def with_keys(value: object, known: Iterable[str], place: str) -> dict[str, Any]:
    """The table under the known spellings of its keys. A null is a key left out."""
    spelling = {folded(key): key for key in known}
    table: dict[str, Any] = {}
    given: dict[str, str] = {}
    for key, held in as_table(value, place).items():
        if (own := spelling.get(folded(key))) is None:
            raise ModelError(f"{place}: unknown key {brief(key)}; {suggest(key, spelling.values())}")
        if given.setdefault(own, key) != key:
            raise ModelError(f"{place}: {given[own]!r} and {key!r} are the same key")
        if held is not None:
            table[own] = held
    return table


def as_number(value: Any, place: str) -> Any:
    """A quoted number as a number. Anything else is left for the class to judge."""
    if not isinstance(value, str):
        return value
    text = unicodedata.normalize("NFKC", value).strip().replace("\u2212", "-")
    if len(text) < 100 and _NUMBER.fullmatch(text):
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    if re.fullmatch(r"[+-]?[0-9][0-9.,' ]*([eE][+-]?[0-9]+)?", text[:100]):
        raise ModelError(f"{place}: {brief(value)} is ambiguous; write it with a decimal point and no separators")
    raise ModelError(f"{place}: must be a plain number, with no unit or per cent sign, not {brief(value)}")


def as_flag(value: Any, place: str) -> bool:
    words = {"true": True, "false": False, "yes": True, "no": False, "1": True, "0": False}
    word = str(whole(value)) if isinstance(value, int | float) and abs(value) <= 1 else value
    if folded(word) not in words:
        raise ModelError(f"{place}: must be true or false, not {brief(value)}")
    return words[folded(word)]


def chosen_class(value: object, key: str, kind: str, place: str) -> type:
    """The registered class that a table names under `key`."""
    classes: dict[str, type] = registry.provided(kind)
    table = as_table(value, place)
    name = next((held for own, held in table.items() if folded(own) == key), None)
    if name is None:
        near = next((f" ({own!r} is not it)" for own in table if suggest(own, [key]).startswith("did")), "")
        raise ModelError(f"{place}: the key {key!r} is missing{near}; {suggest('', classes)}")
    for own, cls in classes.items():
        if folded(own) == folded(name):
            return cls
    raise ModelError(f"{place}: unknown {key} {brief(name)}; {suggest(name, classes)}")


def arguments_for(
    cls: type, value: object, place: str, own_keys: Iterable[str] = (), resolve: Resolver | None = None, depth: int = 0
) -> dict[str, Any]:
    """The arguments of a class from its table. Any of `own_keys` are passed on as they are."""
    wanted = parameters(cls)
    found = with_keys(value, [*wanted, *own_keys], place)
    for key, parameter in wanted.items():
        if key in found:
            found[key] = _without_units(found[key], key, f"{place}.{key}")
            found[key] = _value(found[key], parameter, f"{place}.{key}", resolve, depth)
        elif parameter.required:
            raise ModelError(f"{place}: the key {key!r} is missing")
    return found


@contextlib.contextmanager
def at(place: str) -> Iterator[None]:
    """Put the place in front of a model's complaint."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{place}: {error}") from None


def _without_units(value: Any, key: str, place: str) -> Any:
    if key not in units.TIMES and key not in units.RATES:
        return value
    convert = functools.partial(units.converted, is_rate=key in units.RATES, target=units.time_unit.get(), place=place)
    return list(map(convert, value)) if isinstance(value, list | tuple) else convert(value)


def law_from(table: Any, place: str) -> Distribution:
    law: Distribution = _made(chosen_class(table, "law", "laws", place), table, place, ["law"], 0)
    return law


def _value(value: Any, parameter: Parameter, place: str, resolve: Resolver | None, depth: int) -> Any:
    is_list = isinstance(value, list | tuple)
    if resolve and parameter.takes(System):
        return resolve([value] if parameter.is_list and not is_list else value, place)
    if is_list:
        return tuple(_single(item, parameter, f"{place}[{number}]", depth) for number, item in enumerate(value, 1))
    return _single(value, parameter, place, depth)


def _single(value: Any, parameter: Parameter, place: str, depth: int) -> Any:
    if parameter.takes(Distribution):
        return _made(chosen_class(value, "law", "laws", place), value, place, ["law"], depth)
    if parameter.record and (isinstance(value, Mapping) or not parameter.takes_numbers):
        return _made(parameter.record, value, place, [], depth)
    if word := next((word for word in parameter.words if folded(word) == folded(value)), None):
        return word
    if parameter.words and isinstance(value, str) and not any(map(str.isdigit, value)):
        raise ModelError(f"{place}: unknown value {brief(value)}; {suggest(value, parameter.words)}")
    if parameter.hint is bool:
        return as_flag(value, place)
    if parameter.hint is int:
        return whole(as_number(value, place))
    return as_number(value, place) if parameter.takes_numbers else value


def _made(cls: type, table: Any, place: str, own_keys: list[str], depth: int) -> Any:
    if depth > limits.VALUE_NESTING:
        raise ModelError(f"{place}: laws can be nested up to {limits.VALUE_NESTING} deep")
    arguments = arguments_for(cls, table, place, own_keys, depth=depth + 1)
    with at(place):
        return cls(**{key: held for key, held in arguments.items() if key not in own_keys})
