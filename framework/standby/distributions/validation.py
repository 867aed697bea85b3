"""Checks that an argument is a lifetime law, and that a user's own law behaves as one."""

from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from standby.base import checks
from standby.base.errors import ModelError
from standby.distributions.distribution import Distribution
from standby.distributions.foreign import adopted, is_foreign
from standby.distributions.foreign.doubted import Foreign

_PROBE = np.r_[0.0, np.logspace(-12, 15, 109)]


def _adopted(value: Any, owner: Any, field: "attrs.Attribute[Any]") -> Any:
    try:
        if is_foreign(value):
            return adopted(value)
        laws = value if isinstance(value, Distribution) else checks.listed(value)
        return tuple(adopted(law) if is_foreign(law) else law for law in laws) if isinstance(laws, tuple) else value
    except ModelError as error:
        checks.refuse(owner, f"{field.alias}: {error}")


if TYPE_CHECKING:

    def as_law(value: Any) -> Any: ...
else:
    # Wraps another library's law, or each in a list. mypy's plugin knows only plain functions as converters.
    as_law = attrs.Converter(_adopted, takes_self=True, takes_field=True)


def a_law(owner: Any, field: "attrs.Attribute[Any]", law: Any) -> None:
    if not isinstance(law, Distribution):
        expected = "a lifetime law, such as Exponential(rate=0.001)"
        checks.refuse(owner, f"{field.alias} must be {expected}, not {checks.brief(law)}")
    is_own = type(law).__module__.startswith("standby.") and not isinstance(law, Foreign)
    if not is_own and (fault := _fault(law)):
        name = repr(law) if isinstance(law, Foreign) else type(law).__name__
        checks.refuse(owner, f"{field.alias}: the logsf of {name} {fault}")


def some_laws(owner: Any, field: "attrs.Attribute[Any]", laws: Any) -> None:
    if not isinstance(laws, tuple) or not laws:
        checks.refuse(owner, f"{field.alias} must be a list of one or more laws, not {checks.brief(laws)}")
    for law in laws:
        a_law(owner, field, law)


def _fault(law: Distribution) -> str | None:
    try:
        with np.errstate(all="ignore"):
            logs = np.asarray(law.logsf(_PROBE.copy()), dtype=float)
    except Exception as error:
        return f"must take a NumPy array of times, but raised {type(error).__name__}: {error}"
    if logs.shape != _PROBE.shape:
        return "must return one value for each time"
    if np.isnan(logs).any():
        return f"is NaN at time {_PROBE[np.isnan(logs)][0]:.3g}"
    if abs(logs[0]) > 1e-14:
        return f"must be 0 at time 0, not {logs[0]:.3g}"
    if (rises := logs[1:] > logs[:-1] * (1 - 1e-9) + 1e-14).any():
        return f"must never rise, but does near time {_PROBE[1:][rises][0]:.3g}"
    return None
