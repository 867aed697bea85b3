"""File formats, each of which turns bytes into the plain data of a model and back."""

import json
import tomllib
from abc import ABC, abstractmethod
from typing import Any, ClassVar

from standby.base.errors import ModelError


class FileFormat(ABC):
    """A subclass sets `key` to its files' suffix, such as ".toml", and registers through `standby_formats`."""

    key: ClassVar[str]

    @abstractmethod
    def read(self, content: bytes) -> dict[str, Any]:
        """What `from_dict` takes. Raises `ModelError`, with the line, if the content is wrong."""

    @abstractmethod
    def write(self, data: dict[str, Any]) -> bytes:
        """The file for what `to_dict` gives. Raises `ModelError` for what the format cannot hold."""


class Toml(FileFormat):
    key = ".toml"

    def read(self, content: bytes) -> dict[str, Any]:
        try:
            return tomllib.loads(decode(content))
        except tomllib.TOMLDecodeError as error:
            raise ModelError(f"not valid TOML: {error}") from None

    def write(self, data: dict[str, Any]) -> bytes:
        import tomli_w

        return tomli_w.dumps(data).encode()


class Json(FileFormat):
    key = ".json"

    def read(self, content: bytes) -> dict[str, Any]:
        try:
            data: dict[str, Any] = json.loads(decode(content), object_pairs_hook=_without_repeats)
        except json.JSONDecodeError as error:
            raise ModelError(f"not valid JSON: {error}") from None
        return data

    def write(self, data: dict[str, Any]) -> bytes:
        return (json.dumps(data, indent=2, ensure_ascii=False) + "\n").encode()


def decode(content: bytes) -> str:
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ModelError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ModelError(f"the key {key!r} is given twice in one object")
        table[key] = value
    return table
