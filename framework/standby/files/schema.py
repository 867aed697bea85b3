"""The JSON Schema of a model file, made from the registered classes."""

import inspect
import types
import typing
from typing import Any, Literal

import attrs

from standby.base import registry
from standby.distributions.distribution import Distribution
from standby.files.analysis import Analysis
from standby.files.parameters import parameters
from standby.files.reading import VERSION
from standby.files.units import RATES, TIMES
from standby.systems.component import Component
from standby.systems.network import Links
from standby.systems.system import System

Schema = dict[str, Any]
_NAME = {"type": "string", "minLength": 1}
_PLAIN = {bool: "boolean", int: "integer", float: "number", str: "string", type(None): "null"}


def json_schema() -> Schema:
    """The form in which `save` writes a file. `load` is more lenient about letter case and quoted numbers."""
    component = _table(Component, {"count": {"type": "integer", "minimum": 0}})
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "A standby model",
        "type": "object",
        "properties": {
            "$schema": {"type": "string"},
            "version": {"const": VERSION},
            "top": _NAME,
            "analysis": _table(Analysis, {}),
            "components": {"type": "object", "additionalProperties": component},
            "blocks": {"type": "object", "additionalProperties": {"$ref": "#/$defs/block"}},
        },
        "required": ["top", "components"],
        "additionalProperties": False,
        "$defs": {
            "law": _choice("laws", "law", {}),
            "block": _choice("blocks", "type", {"anonymous": {"type": "boolean"}}),
        },
    }


def _choice(kind: str, key: str, more: Schema) -> Schema:
    tables = [_table(cls, {key: {"const": name}, **more}) for name, cls in registry.provided(kind).items()]
    return {"oneOf": [{**table, "required": [key, *table["required"]]} for table in tables]}


def _table(cls: type, more: Schema) -> Schema:
    wanted = parameters(cls)
    return {
        "description": " ".join((inspect.getdoc(cls) or "").partition("\n\n")[0].split()),
        "type": "object",
        "properties": {
            **more,
            **{name: _with_unit(name, {**_of(own.hint), **own.limits}) for name, own in wanted.items()},
        },
        "required": [name for name, given in wanted.items() if given.required],
        "additionalProperties": False,
    }


def _with_unit(name: str, plain: Schema) -> Schema:
    if name not in TIMES | RATES:
        return plain
    if "items" in plain:
        return {**plain, "items": _with_unit(name, plain["items"])}
    return {"anyOf": [plain, {"type": "string", "pattern": r"^[0-9.]+([eE][+-]?[0-9]+)? *[^0-9. ]"}]}


def _of(hint: Any) -> Schema:
    origin, inner = typing.get_origin(hint), typing.get_args(hint)
    if origin is Literal:
        return {"enum": list(inner)}
    if origin in (typing.Union, types.UnionType):
        choices = [_of(choice) for choice in inner if choice is not type(None)]
        return choices[0] if len(choices) == 1 else {"anyOf": choices}
    if origin in (tuple, list):
        return {"type": "array", "items": _of(inner[0])}
    if hint is Links:
        edges = {"type": "array", "items": {"type": "array", "items": _NAME, "minItems": 2, "maxItems": 3}}
        properties = {"edges": edges, "junctions": {"type": "array", "items": _NAME}, "directed": {"type": "boolean"}}
        return {"type": "object", "properties": properties, "required": ["edges"], "additionalProperties": False}
    if not isinstance(hint, type):
        return {}
    if issubclass(hint, System):
        return _NAME
    if issubclass(hint, Distribution):
        return {"$ref": "#/$defs/law"}
    return _table(hint, {}) if attrs.has(hint) else {"type": _PLAIN[hint]} if hint in _PLAIN else {}
