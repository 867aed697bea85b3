"""The errors and warnings that users catch."""

import difflib
import itertools
import sys
import warnings
from collections.abc import Iterable, Sequence


class ModelError(ValueError):
    """A model, a model file or a metric is wrong. The message names the part and the cause."""


class Unsupported(Exception):
    """A solver cannot do what it was asked. The message says why."""


class OptionError(TypeError, ValueError):
    """A solver's name or option is unknown, or the option's value is wrong."""


class SolverError(RuntimeError):
    """A solver raised an exception of its own, or gave an answer that cannot be. The message names it."""

    def __init__(self, solver: str, fault: str) -> None:
        super().__init__(solver, fault)
        self.solver, self.fault = solver, fault

    def __str__(self) -> str:
        return f"the solver {self.solver!r} is faulty: {self.fault}"


class Impossible(ValueError):
    """An answer that no system has."""


class PluginWarning(UserWarning):
    """A plugin is broken, and the work goes on without it."""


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


_OWN_PACKAGES = ("standby", "standby_plugins", "functools", "contextlib")


def listing(names: Sequence[str], most: int = 6) -> str:
    """The first few names, and the count of the rest."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else the choices."""
    choices = list(itertools.islice(known, 5000))
    lower = {choice.lower(): choice for choice in choices}
    if isinstance(word, str) and (nearest := difflib.get_close_matches(word[:100].lower(), lower, n=1)):
        return f"did you mean {lower[nearest[0]]!r}?"
    choices.sort()
    if not choices:
        return "there are none"
    return f"choose from {', '.join(choices[:20])}{', ...' if len(choices) > 20 else ''}"
