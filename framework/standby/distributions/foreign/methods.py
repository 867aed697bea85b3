"""How each library is asked for a law's values, and which of its objects are no lifetime law."""

from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from standby.base.arrays import Array
from standby.base.catching import caught_warnings
from standby.base.errors import ModelError, ModelWarning, warn

Function = Callable[[Array], Any]
# A chance that no lifetime figure would show.
NEGLIGIBLE = 1e-9


class Methods(NamedTuple):
    log_survival: Function
    # The chance of failure, where the library gives it with its own digits.
    failed: Function | None = None
    log_density: Function | None = None


def title(source: Any) -> str:
    family = getattr(getattr(source, "dist", source), "name", None)
    library = type(source).__module__.partition(".")[0]
    name = source if hasattr(source, "logccdf") else family if isinstance(family, str) else type(source).__name__
    return f"{library}'s {name}"


def kinds(source: Any) -> str:
    return " ".join(cls.__name__ for cls in type(source).__mro__).lower()


def held_law(source: Any) -> Any:
    """The law in a fit. Raises `ModelError` for an object that stands for no single law."""
    if hasattr(getattr(source, "distribution", None), "CHF"):
        return source.distribution
    if cause := _why_no_law(source):
        raise ModelError(f"{title(source)} {cause}")
    return source


def _why_no_law(source: Any) -> str | None:
    own = kinds(source)
    if any(word in own for word in ("regression", "cox", "aalenadditive", "proportional")):
        return "is a regression, with a law for each value of its covariates; give one of them as a Tabulated law"
    if "aalenjohansen" in own or hasattr(source, "cif"):
        return "gives the incidence of one of several competing risks, and no lifetime; fit the time to any failure"
    if hasattr(source, "freeze") and not any(word in own for word in ("histogram", "sample")):
        return "is a family of laws; call it with its parameters"
    if "univariatefitter" in own and not hasattr(source, "timeline"):
        return "has no parameters yet; has it been fitted?"
    if "surpyval" in type(source).__module__ and hasattr(source, "fit") and getattr(source, "params", None) is None:
        return "has no parameters yet; has it been fitted?"
    if len(getattr(getattr(source, "survival_function_", None), "columns", ())) > 1:
        return "is interval-censored, and so has two bounds in place of one curve; give one of them as a Discrete law"
    if not any(hasattr(source, name) for name in ("logsf", "logccdf", "Hf", "CHF", "survival_function_at_times")):
        return "is not a lifetime law: it has no survival function"
    return None


def methods_of(law: Any) -> Methods:
    if hasattr(law, "survival_function_at_times"):
        # Its formulas keep times above a tiny floor, so they miss the zero at zero.
        return Methods(lambda t: -law.cumulative_hazard_at_times(t).to_numpy() * (t > 0))
    if hasattr(law, "Hf"):
        return Methods(lambda t: -law.Hf(t), law.ff, (lambda t: np.log(law.df(t))) if hasattr(law, "df") else None)
    if hasattr(law, "CHF"):
        # Unless told otherwise, each of its methods opens a figure.
        return Methods(lambda t: np.log(law.SF(xvals=t, show_plot=False)), lambda t: law.CDF(xvals=t, show_plot=False))
    if hasattr(law, "logccdf"):
        # Its own log may be a numerical integral, a thousand times slower.
        return Methods(lambda t: np.log(law.ccdf(t)), law.cdf, law.logpdf)
    return Methods(law.logsf, getattr(law, "cdf", None), getattr(law, "logpdf", None))


def end_of(law: Any) -> float:
    """The time that no part outlasts, where the library says."""
    support = getattr(law, "support", (0, 1 if type(law).__name__ == "Beta_Distribution" else np.inf))
    end = float((support() if callable(support) else support)[1]) + (getattr(law, "gamma", 0) or 0)
    return end if getattr(law, "lfp_p", 1) == 1 and end > 0 else np.inf


def values(function: Function, t: Array) -> Array:
    """Some libraries are right only for times in rising order."""
    if not t.size:
        return np.empty_like(t)
    rising, back = np.unique(t, return_inverse=True)
    with caught_warnings(), np.errstate(all="ignore"):
        return np.array(function(rising), dtype=float).ravel()[back].reshape(t.shape)


def refuse_chance_at_zero(source: Any, chance: float) -> NoReturn:
    raise ModelError(
        f"{title(source)} fails at time zero with the chance {chance:.3g}, which no lifetime law does; "
        "give that chance to the component as failed_at_start"
    )


def note_cut(source: Any, chance: float) -> None:
    if not chance < 1:
        raise ModelError(f"{title(source)} gives no chance to a positive life; check its parameters")
    if chance > NEGLIGIBLE:
        warn(f"{title(source)} has {chance:.3g} of its mass below zero, which is cut off", ModelWarning)
