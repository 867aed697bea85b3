"""From the text of a Galileo file to its statements, however they are spaced, quoted and commented."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from standby.files.galileo.arithmetic import DASHES
from standby.files.galileo.tree import refuse

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u201c\u201d\u201e\u00ab\u00bb", '"')
    | dict.fromkeys("\u200b\u2060\ufeff", "")
    | dict.fromkeys("\x85\u2028\u2029", "\n")
)
_QUOTE_OR_COMMENT = re.compile(r'"[^"\n]*+"|//.*|/\*(?s:.*?)(\*/|\Z)')
# A value goes on past a space only beside an operator. Python before 3.11.5 misreads `(...)*+`, hence `(?>...)`.
_VALUE = rf'"[^"\n]*+"|(?>(?:[^\s;"=]++|(?<=[-+*/^({DASHES}])\s++|\s++(?=[-+*/^){DASHES}]))*)'
_TOKEN = re.compile(
    rf'"(?P<quoted>[^"\n]*+)"|(?P<end>;)|(?P<key>\w++)\s*+=\s*+(?P<value>{_VALUE})'
    r'|(?P<word>[^\s;"=]++(?:(?<=<)=)?)|(?P<line>\n)|(?P<stray>\S)'
)


class Token(NamedTuple):
    text: str
    line: int
    quoted: bool = False
    # What follows the equals sign of `key=value`.
    value: str | None = None

    def __str__(self) -> str:
        return repr((self.text if self.value is None else f"{self.text}={self.value}")[:70])


def statements(text: str) -> Iterator[list[Token]]:
    """Each statement's tokens. The last needs no semicolon."""
    text = text if text.isascii() else text.translate(_TYPOGRAPHY)
    line = 1
    tokens: list[Token] = []
    for match in _TOKEN.finditer(_QUOTE_OR_COMMENT.sub(_without_comment, text) if "/" in text else text):
        kind = match.lastgroup
        if kind == "quoted" or kind == "word":
            tokens.append(Token(match[kind], line, kind == "quoted"))
        elif kind == "value":
            tokens.append(Token(match["key"], line, False, match[kind].strip('"')))
            line += match[0].count("\n")
        elif kind == "line":
            line += 1
        elif kind == "stray":
            refuse(line, "a quotation mark has no partner" if match[0] == '"' else "an equals sign is out of place")
        elif tokens:
            yield tokens
            tokens = []
    if tokens:
        yield tokens


def _without_comment(match: re.Match[str]) -> str:
    if match[1] == "":
        refuse(match.string.count("\n", 0, match.start()) + 1, "the comment that /* opens is never closed by */")
    return match[0] if match[0].startswith('"') else " " + "\n" * match[0].count("\n")
