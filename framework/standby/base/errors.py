"""The errors and warnings that users catch."""

import difflib
import itertools
import re
import sys
import warnings
from collections.abc import Iterable, Sequence

from standby.base.catching import catches

# What a terminal would obey rather than show: control characters, and those that reorder or break a line.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str, keep: str = "\n") -> str:
    """The text with its control characters written as codes, but for those in `keep`."""
    return _CONTROLS.sub(lambda found: found[0] if found[0] in keep else repr(found[0])[1:-1], text)


class _Printable(Exception):
    def __str__(self) -> str:
        return printable(super().__str__())


class ModelError(_Printable, ValueError):
    """A model, a model file or a metric is wrong. The message names the part and the cause."""


class Unsupported(_Printable):
    """A solver cannot do what it was asked. The message says why."""


class OptionError(_Printable, TypeError, ValueError):
    """A solver's name or option is unknown, or the option's value is wrong."""


class SolverError(RuntimeError):
    """A solver raised an exception of its own, or gave an answer that cannot be. The message names it."""

    def __init__(self, solver: str, fault: str) -> None:
        super().__init__(solver, fault)
        self.solver, self.fault = solver, fault

    def __str__(self) -> str:
        return printable(f"the solver {self.solver!r} is faulty: {self.fault}")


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
    if catches(message := printable(message), category):
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and str(frame.f_globals.get("__name__")).split(".")[0] in _OWN_PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


_OWN_PACKAGES = ("standby", "standby_plugins", "functools", "contextlib")


def listing(names: Sequence[str], most: int = 6) -> str:
    """The first few names, and the count of the rest."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the known one that it is a slip for, or else the choices."""
    choices, typed = sorted(itertools.islice(known, 5000)), str(word)[:100]
    if len(meant := [choice for choice in choices if _is_slip(typed, choice)]) == 1:
        return f"did you mean {meant[0]!r}?"
    if len(choices) > 20:
        choices = list(dict.fromkeys([*meant, *difflib.get_close_matches(typed, choices), *choices]))
    if not choices:
        return "there are none"
    return f"choose from {', '.join(choices[:20])}{', ...' if len(choices) > 20 else ''}"


def _is_slip(typed: str, known: str) -> bool:
    """Words that merely look alike mean other things: "xor" is not "or", nor "mtbf" "mttf", nor "pump3" "pump1"."""
    typed, known = (re.sub("[-_ ]", "", word.lower()) for word in (typed, known))
    if re.findall(r"\d+", typed) != re.findall(r"\d+", known):
        return False
    start = _shared_start(typed, known)
    end = _shared_start(typed[start:][::-1], known[start:][::-1])
    given, due = typed[start : len(typed) - end], known[start : len(known) - end]
    if len(given) <= 3 and sorted(given) == sorted(due):
        return True
    # In a short word, one other letter makes another word, unless it only doubles the one before.
    is_safe = len(known) > 4 or given + due == known[start - 1 : start]
    return max(len(given), len(due)) == 1 and is_safe


def _shared_start(one: str, other: str) -> int:
    return next((i for i, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), min(len(one), len(other)))
