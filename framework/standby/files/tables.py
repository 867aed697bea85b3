"""From the tables of a model file to the values that they describe. The keys are the arguments' names."""

import contextlib
import functools
import typing
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import attrs

from standby.base import registry
from standby.base.checks import brief
from standby.base.errors import ModelError, suggest
from standby.distributions.distribution import Distribution
from standby.systems.system import System

# Takes the names in a file and the place where they stand, and gives the parts.
Resolver = Callable[[Any, str], Any]


def as_table(value: object, place: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise ModelError(f"{place}: must be a table of keys and values, not {brief(value)}")
    return value


def check_keys(table: Mapping[str, Any], known: Iterable[str], place: str) -> None:
    known = list(known)
    for key in table:
        if key not in known:
            raise ModelError(f"{place}: unknown key {key!r}; {suggest(key, known)}")


def chosen_class(table: Mapping[str, Any], key: str, kind: str, place: str) -> type:
    """The registered class that the table names under `key`."""
    classes: dict[str, type] = registry.provided(kind)
    if key not in table:
        raise ModelError(f"{place}: the key {key!r} is missing; {suggest('', classes)}")
    if not isinstance(table[key], str) or table[key] not in classes:
        raise ModelError(f"{place}: unknown {key} {brief(table[key])}; {suggest(table[key], classes)}")
    return classes[table[key]]


def arguments_for(
    cls: type, table: Mapping[str, Any], place: str, own_keys: Iterable[str] = (), resolve: Resolver | None = None
) -> dict[str, Any]:
    """The arguments of an attrs class from its table, which may also hold `own_keys`. A part's name is not one."""
    fields = {f.alias: f for f in attrs.fields(cls) if f.init and not (issubclass(cls, System) and f.name == "name")}
    check_keys(table, [*fields, *own_keys], place)
    found = {}
    for key, field in fields.items():
        if key in table:
            found[key] = _value(table[key], _mentions(cls, field.name), f"{place}.{key}", resolve)
        elif field.default is attrs.NOTHING:
            raise ModelError(f"{place}: the key {key!r} is missing")
    return found


@contextlib.contextmanager
def at(place: str) -> Iterator[None]:
    """Put the place in front of a model's complaint."""
    try:
        yield
    except ModelError as error:
        raise ModelError(f"{place}: {error}") from None


def _value(value: Any, kinds: tuple[type, ...], place: str, resolve: Resolver | None) -> Any:
    if resolve and any(issubclass(kind, System) for kind in kinds):
        return resolve(value, place)
    if isinstance(value, list | tuple):
        return tuple(_value(item, kinds, f"{place}[{number}]", None) for number, item in enumerate(value, 1))
    if value is None:
        return None
    if any(issubclass(kind, Distribution) for kind in kinds):
        table = as_table(value, place)
        return _made(chosen_class(table, "law", "laws", place), table, place, ["law"])
    nested = next(filter(attrs.has, kinds), None)
    return _made(nested, as_table(value, place), place, []) if nested else value


def _made(cls: type, table: Mapping[str, Any], place: str, own_keys: list[str]) -> Any:
    arguments = arguments_for(cls, table, place, own_keys)
    with at(place):
        return cls(**arguments)


@functools.cache
def _mentions(cls: type, field: str) -> tuple[type, ...]:
    """The classes that a field's annotation names, which tell what its tables and names stand for."""
    pending, found = [typing.get_type_hints(cls).get(field)], []
    for hint in pending:
        pending += typing.get_args(hint)
        if isinstance(hint, type):
            found.append(hint)
    return tuple(found)
