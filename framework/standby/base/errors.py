"""The errors and warnings that users catch."""

import difflib
import sys
import warnings
from collections.abc import Iterable


class ModelError(ValueError):
    """A model, a model file or a metric is wrong. The message names the part and the cause."""


class Unsupported(Exception):
    """A solver cannot do what it was asked. The message says why."""


class OptionError(TypeError, ValueError):
    """A solver's name or option is unknown, or the option's value is wrong."""


class AccuracyWarning(UserWarning):
    """An answer is less accurate than was asked, or its error cannot be trusted."""


class ModelWarning(UserWarning):
    """A model is valid, but probably not what its author meant."""


def warn(message: str, category: type[Warning] = AccuracyWarning) -> None:
    """Warn at the first line of the call stack that is the user's own."""
    frame, level = sys._getframe(), 1
    while frame.f_back and str(frame.f_globals.get("__name__")).split(".")[0] in _OWN_PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


_OWN_PACKAGES = ("standby", "standby_plugins", "functools")


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else the choices."""
    choices = sorted(known)
    if nearest := difflib.get_close_matches(str(word), choices, n=1):
        return f"did you mean {nearest[0]!r}?"
    if not choices:
        return "there are none"
    return f"choose from {', '.join(choices[:20])}{', ...' if len(choices) > 20 else ''}"
