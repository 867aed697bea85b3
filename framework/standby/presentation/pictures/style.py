"""Keeping the user's matplotlib settings from spoiling a picture."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

import matplotlib

# The settings are the whole process's, so threads take turns.
_CHANGING = threading.RLock()


@contextlib.contextmanager
def settings(changes: dict[Any, Any]) -> Iterator[None]:
    with _CHANGING, matplotlib.rc_context(changes):
        yield


@contextlib.contextmanager
def plain_text() -> Iterator[None]:
    """For charts, which follow the user's style, but whose names are escaped for matplotlib's own text."""
    with settings({"text.usetex": False, "text.parse_math": True}):
        yield


@contextlib.contextmanager
def default_style() -> Iterator[None]:
    """For diagrams and files, which are laid out for matplotlib's own fonts and a white page."""
    with settings({}):
        matplotlib.rcdefaults()
        yield
