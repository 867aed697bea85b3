"""Laws from other libraries. They are known by their methods, so that none of the libraries is a dependency."""

from typing import Any

import numpy as np

from standby.base.catching import caught_warnings
from standby.base.errors import ModelError, ModelWarning, warn
from standby.distributions.distribution import Distribution
from standby.distributions.foreign.doubted import Foreign
from standby.distributions.foreign.families import own_law
from standby.distributions.foreign.methods import held_law, methods_of, title, values
from standby.distributions.foreign.steps import stepped_law

_LIBRARIES = ("scipy", "surpyval", "lifelines", "reliability")
_MARKS = ("logsf", "logccdf", "Hf", "CHF", "survival_function_at_times")


def is_foreign(law: Any) -> bool:
    """Whether it comes from SciPy, surpyval, lifelines or reliability, or has the methods of one of their laws."""
    if isinstance(law, Distribution | type | tuple | list | None):
        return False
    return type(law).__module__.partition(".")[0] in _LIBRARIES or any(hasattr(law, mark) for mark in _MARKS)


def adopted(source: Any) -> Distribution:
    """Our own law with the same parameters where there is one, and otherwise the library's, checked."""
    try:
        with caught_warnings() as caught, np.errstate(all="ignore"):
            law = _adopted(held_law(source))
    except ModelError:
        raise
    except Exception as error:
        raise ModelError(f"{title(source)} cannot be evaluated: it raised {type(error).__name__}: {error}") from None
    for text in dict.fromkeys(text for text, category in caught if category is ModelWarning):
        warn(text, ModelWarning)
    return law


def _adopted(source: Any) -> Distribution:
    if steps := stepped_law(source):
        return steps
    with caught_warnings(ModelWarning) as caught:
        law = own_law(source, adopted)
    if law is None or not _is_the_same(law, source):
        return Foreign(source)
    for text, category in caught:
        warn(text, category)
    return law


def _is_the_same(law: Distribution, source: Any) -> bool:
    """A library may change what its parameters mean, and a subclass may change the law."""
    times = law.ppf(law.cdf(np.inf) * np.array([0.1, 0.5, 0.9]))
    logs = values(methods_of(source).log_survival, np.r_[0.0, times])
    return np.allclose(law.sf(times), np.exp(logs[1:] - logs[0]), rtol=0, atol=1e-7)
