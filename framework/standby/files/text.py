"""From a file's bytes to its text, however an editor saved it."""

import codecs

from standby.base.errors import ModelError, ModelWarning, OptionError, warn

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def decode(content: bytes, encoding: str | None = None) -> str:
    """A mark in the file settles its encoding. With none, and no `encoding`, it is UTF-8 or else a code page."""
    known = next((name for mark, name in _MARKS if content.startswith(mark)), None) or encoding or _wide(content)
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        raise OptionError(f"there is no encoding {encoding!r}") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if known:
            raise ModelError(f"line {line} is not {known} text") from None
        # Keys and numbers read the same in every code page, so a wrong guess can only misspell a name.
        warn(
            f"line {line} is not UTF-8, so the file is read as Windows-1252; if its names look wrong, "
            "save it as UTF-8 or give its encoding",
            ModelWarning,
        )
        text = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
        text = content.decode("latin-1").translate(text)
    return text.lstrip("\ufeff").rstrip("\x1a\x00").replace("\r\n", "\n").replace("\r", "\n")


def _wide(content: bytes) -> str | None:
    """UTF-16 with no mark shows in the zero bytes beside its ASCII characters."""
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if 8 * max(even, odd) <= len(content):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"
