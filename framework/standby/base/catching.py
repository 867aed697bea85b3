"""Catching the warnings of one thread.

`warnings.catch_warnings` swaps the whole process's filters, so two threads that overlap take each other's warnings
and leave the wrong filters behind. Here what is being caught is in a context variable instead.
"""

import contextlib
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

# A warning's text and category, as `warn` takes them.
Caught = tuple[str, type[Warning]]
_catchers: ContextVar[tuple[tuple[tuple[type[Warning], ...], list[Caught]], ...]] = ContextVar("catchers", default=())
_text: ContextVar[str] = ContextVar("text")


@contextlib.contextmanager
def caught_warnings(*categories: type[Warning]) -> Iterator[list[Caught]]:
    """Gives a list that takes this thread's warnings of those categories, or of all, so that they are not shown."""
    caught: list[Caught] = []
    filters = warnings.filters
    assert isinstance(filters, list)
    token = _catchers.set(((categories or (Warning,), caught), *_catchers.get()))
    filters.insert(0, _FILTER)
    try:
        yield caught
    finally:
        _catchers.reset(token)
        with contextlib.suppress(ValueError):
            filters.remove(_FILTER)


def catches(text: str, category: type[Warning]) -> bool:
    """Hand a warning to the innermost block of this thread that wants it, if there is one."""
    for categories, caught in _catchers.get():
        if issubclass(category, categories):
            caught.append((text, category))
            return True
    return False


class _Asking(type):
    """Other libraries' warnings come through a filter, which is asked about the text and then about the category."""

    def match(cls, text: str) -> bool:
        _text.set(text)
        return True

    def __subclasscheck__(cls, category: type) -> bool:
        return issubclass(category, Warning) and catches(_text.get(""), category)


class _CaughtHere(Warning, metaclass=_Asking):
    pass


_FILTER = ("ignore", _CaughtHere, _CaughtHere, None, 0)
