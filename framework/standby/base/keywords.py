"""A wrong keyword names the right one."""

import functools
import inspect
from typing import Any, TypeVar

from standby.base.errors import ModelError, suggest

Class = TypeVar("Class", bound=type)
# What other tools and books call our arguments.
_OURS = {
    **dict.fromkeys(("lam", "lambda_", "failure_rate"), ("rate", "scale")),
    **dict.fromkeys(("alpha", "eta", "theta"), ("scale",)),
    **dict.fromkeys(("k", "beta", "c", "rho"), ("shape",)),
    **dict.fromkeys(("mtbf", "mttf", "mttr", "mu"), ("mean",)),
    **dict.fromkeys(("sigma", "std"), ("sd",)),
    **dict.fromkeys(("loc", "gamma"), ("location",)),
}


class KeywordError(ModelError, TypeError):
    """A class was given a keyword that it does not have."""


def with_keyword_hints(cls: Class) -> Class:
    if (init := vars(cls).get("__init__")) is None or hasattr(init, "__wrapped__"):
        return cls

    @functools.wraps(init)
    def hinting(self: Any, *arguments: Any, **keywords: Any) -> None:
        try:
            init(self, *arguments, **keywords)
        except TypeError:
            parameters = list(inspect.signature(init).parameters.values())[1:]
            known = [each.name for each in parameters]
            if (wrong := next((word for word in keywords if word not in known), None)) is None:
                if arguments and all(each.kind == each.KEYWORD_ONLY for each in parameters):
                    # Libraries differ in the order of a law's arguments, so a guess could be silently wrong.
                    raise KeywordError(f"{cls.__name__} takes its arguments by name: {', '.join(known)}") from None
                raise
            right = next((word for word in _OURS.get(wrong, ()) if word in known), None)
            hint = f"here it is {right!r}; {suggest('', known)}" if right else suggest(wrong, known)
            raise KeywordError(f"{cls.__name__} has no argument {wrong!r}; {hint}") from None

    type.__setattr__(cls, "__init__", hinting)
    return cls
