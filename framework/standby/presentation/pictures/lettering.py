"""Users' text in a picture: never markup, never too long, and in a font that has its letters."""

import contextlib
import functools
import unicodedata
from contextvars import ContextVar

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.text import Text
from rich.cells import cell_len, chop_cells

# True while drawing for a browser, which has fonts of its own.
FOR_BROWSER = ContextVar("for_browser", default=False)
# It comes with matplotlib, so text has the same size on every machine.
FONT = "DejaVu Sans"


def literal(text: str) -> str:
    """The text as matplotlib must be given it, so that it is not read as a formula."""
    return text.replace("$", r"\$")


def wrapped(text: str, width: int, most_lines: int = 3) -> list[str]:
    """Lines of up to `width` letters. Text that is too long loses its middle, since names tend to differ at the end."""
    lines = [""]
    for word in "".join(map(_drawable, " ".join(text.split()))).split(" "):
        if cell_len(joined := f"{lines[-1]} {word}".strip()) <= width:
            lines[-1] = joined
        else:
            lines += chop_cells(word, width)
    lines = [line for line in lines if line] or [""]
    if len(lines) <= most_lines:
        return lines
    ending = " ".join(lines[most_lines - 1 :])
    while cell_len(ending) >= width:
        ending = ending[1:]
    return [*lines[: most_lines - 1], f"…{ending}"]


def label(text: str, width: int = 40, most_lines: int = 2) -> str:
    return literal("\n".join(wrapped(text, width, most_lines)))


def text_width(line: str, size: float) -> float:
    """In points, with some to spare, since small letters are widened to whole pixels."""
    return 1.06 * size * sum(map(_advance, line))


def lend_fonts(ax: Axes) -> None:
    """Give each text the installed fonts that have the letters of other scripts."""
    for text in ax.findobj(Text):
        if not text.get_text().isascii():
            lent = filter(None, map(_family_with, text.get_text().replace("\n", "")))
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), FONT, *lent])))


def _drawable(letter: str) -> str:
    """The letter, or its code if it would come out as an empty box."""
    is_control = unicodedata.category(letter) in ("Cc", "Cs", "Cn")
    if not is_control and (letter.isascii() or FOR_BROWSER.get() or _family_with(letter)):
        return letter
    return letter.encode("unicode_escape").decode()


@functools.cache
def _family_with(letter: str) -> str | None:
    if ord(letter) in _letters(FONT):
        return FONT
    upright = (font for font in font_manager.fontManager.ttflist if (font.style, font.weight) == ("normal", 400))
    # The Last Resort font has a placeholder for every letter.
    families = sorted({font.name for font in upright if not font.name.startswith("Last")})
    return next((family for family in families if ord(letter) in _letters(family)), None)


@functools.cache
def _letters(family: str) -> frozenset[int]:
    with contextlib.suppress(OSError, RuntimeError, ValueError):
        return frozenset(font_manager.get_font(_file(family)).get_charmap())
    return frozenset()


def _file(family: str) -> str:
    return font_manager.findfont(font_manager.FontProperties(family=[family]), fallback_to_default=False)


@functools.cache
def _advance(letter: str) -> float:
    """The letter's width as a share of the font's size."""
    if ord(letter) not in _letters(FONT):
        return 1.05 if cell_len(letter) > 1 else 0.8
    font = font_manager.get_font(_file(FONT))
    font.set_size(100, 72)
    return float(font.load_char(ord(letter)).linearHoriAdvance) / 65536 / 100
