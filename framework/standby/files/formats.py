"""File formats, each of which turns text into the plain data of a model and back."""

import json
import re
import tomllib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from standby.base.errors import ModelError
from standby.files.analysis import Analysis
from standby.files.reading import read_model
from standby.files.tables import at
from standby.files.text import decode
from standby.files.writing import to_dict
from standby.systems.system import System


class FileFormat(ABC):
    """A subclass sets `key` to its files' suffix, such as ".toml", and registers through `standby_formats`."""

    _plugin_kind: ClassVar[str] = "formats"
    _holds_analysis: ClassVar[bool] = False
    key: ClassVar[str]

    @abstractmethod
    def read(self, text: str) -> dict[str, Any]:
        """What `from_dict` takes. Raises `ModelError`, with the line, if the text is wrong."""

    @abstractmethod
    def write(self, data: dict[str, Any]) -> str:
        """The text for what `to_dict` gives. Raises `ModelError` for what the format cannot hold."""

    def _open(
        self, contents: Mapping[str, bytes], encoding: str | None, parameters: Mapping[str, object]
    ) -> tuple[System, Analysis]:
        """`contents` has the bytes of each file, by its name."""
        (name, content), *others = contents.items()
        with at(name):
            if others:
                raise ModelError("only an Open-PSA model can span several files")
            if not (text := decode(content, encoding)).strip():
                raise ModelError("the file is empty")
            return self._load(text, parameters)

    def _load(self, text: str, parameters: Mapping[str, object]) -> tuple[System, Analysis]:
        if parameters:
            raise ModelError(f"the file declares no parameter {next(iter(parameters))!r}; only Galileo files have any")
        try:
            data = self.read(text)
        except RecursionError:
            raise ModelError("its lists or tables are nested too deeply") from None
        return read_model(data)

    def _dump(self, system: System, analysis: Analysis) -> str:
        data = to_dict(system)
        if (settings := analysis.data()) and self._holds_analysis:
            data = {"version": data["version"], "top": data["top"], "analysis": settings, **data}
        return self.write(data)


class Toml(FileFormat):
    key = ".toml"
    _holds_analysis = True

    def read(self, text: str) -> dict[str, Any]:
        try:
            return tomllib.loads(_TOML_TOKEN.sub(_as_toml_allows, text))
        except ValueError as error:
            found = re.search(r"line (\d+)", str(error))
            raise ModelError(f"not valid TOML: {error}{_advice(text, int(found[1]) if found else None)}") from None

    def write(self, data: dict[str, Any]) -> str:
        import tomli_w

        return tomli_w.dumps(data)


class Json(FileFormat):
    key = ".json"
    _holds_analysis = True

    def read(self, text: str) -> dict[str, Any]:
        try:
            data: dict[str, Any] = json.loads(text, object_pairs_hook=_without_repeats)
        except ModelError:
            raise
        except ValueError as error:
            raise ModelError(f"not valid JSON: {error}{_advice(text, getattr(error, 'lineno', None))}") from None
        return data

    def write(self, data: dict[str, Any]) -> str:
        return json.dumps(data, indent=2, ensure_ascii=False) + "\n"


# A string or a comment, which stays as it is; a no-break space; or a bare word.
_TOML_TOKEN = re.compile(
    r'''"""(?:[^\\]|\\[\s\S])*?"{3,5}|\'\'\'[\s\S]*?\'{3,5}|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#.*'''
    r"""|(?P<space>\u00a0)|(?P<word>[^\s"'#=.,\[\]{}]++)(?P<key>(?=[ \t\u00a0]*[=.]|[ \t]*\][ \t]*(?:#.*)?$))?""",
    re.MULTILINE,
)
_CURLY_QUOTES = "\u201c\u201d\u201e\u2018\u2019"


def _as_toml_allows(token: re.Match[str]) -> str:
    """TOML wants a key in any script but ASCII quoted, and few who type one know that."""
    word = token["word"]
    if word and token["key"] is not None and not word.isascii():
        start = token.string.rfind("\n", max(token.start() - 1000, 0), token.start()) + 1
        before = token.string[start : token.start()]
        # After an equals sign, a word is a key only inside an inline table.
        if ("=" not in before or "{" in before) and not set(word) & set(_CURLY_QUOTES + "\u2212\\"):
            return f'"{word}"'
    return " " if token["space"] else token[0]


def _advice(text: str, number: int | None) -> str:
    """The line that a parser stopped at, and the likely slip in it."""
    line = text.split("\n")[number - 1].strip() if number else ""
    if not line:
        return ""
    slips = (
        (f"[{_CURLY_QUOTES}]", 'write straight quotes ("), not curly ones'),
        (r"[=:]\s*\d+,\d", "write a number with a decimal point and no commas"),
        (r"[=:]\s*(\.\d|\d+\.(?!\d))", "a decimal point needs a digit on each side"),
        (r"[=:]\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
        (r"[=:]\s*(?!true|false|null)[^\W\d]", "put text in quotes"),
        ("^```", "take away the Markdown fence"),
        (r"^(//|/\*)", "that kind of comment is not allowed"),
        (r"^[\]}]|,\s*[\]}]", "look for a comma before the closing bracket"),
        ("[\u00a0\u2212\u2013\u200b]", "the line has a typographic space or dash"),
    )
    return f": {line[:80]!r}" + next((f"; {fix}" for pattern, fix in slips if re.search(pattern, line[:1000])), "")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ModelError(f"the key {key!r} is given twice in one object")
        table[key] = value
    return table
