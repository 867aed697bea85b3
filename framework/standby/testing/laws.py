"""The checks of a law. All its methods must tell the same story as its `logsf`."""

import functools
import math
from typing import Any

import numpy as np

from standby.base import registry
from standby.base.arrays import Array
from standby.distributions.distribution import Distribution
from standby.files.reading import from_dict
from standby.files.writing import to_dict
from standby.numerics.derivative import derivative
from standby.systems.component import Component
from standby.testing.check import Check, require, run_all

_CHANCES = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 1 - 1e-6])


def check_law(law: Any) -> dict[str, str]:
    """Run all of `law_checks`. Raises `ConformanceError` with every failure, or returns each check's outcome."""
    return run_all(f"the law {law!r}", law_checks(law))


def law_checks(law: Any) -> list[Check]:
    """The checks of a `Distribution`, or of another library's law."""
    checks = {
        "is a survival function": _is_a_survival_function,
        "repeats itself and leaves its input unchanged": _repeats,
        "its chances agree": _chances_agree,
        "its quantiles agree": _quantiles_agree,
        "its hazard and density agree": _hazard_agrees,
        "its moments agree": _moments_agree,
        "its stages agree": _stages_agree,
        "keeps its digits in the tails": _keeps_its_tails,
        "its random lives follow it": _draws_follow,
        "survives a file": _survives_a_file,
    }
    return [Check(name, functools.partial(_on_adopted, check, law)) for name, check in checks.items()]


def _on_adopted(check: Any, law: Any) -> str | None:
    own = Component("part", law).life
    outcome: str | None = check(own, _Plain(own))
    return outcome


class _Plain(Distribution):
    """The same `logsf`, with every other method at its default."""

    def __init__(self, law: Distribution) -> None:
        self._law = law

    def logsf(self, t: Any) -> Any:
        return self._law.logsf(t)


def _times(plain: Distribution) -> Array:
    times = np.asarray(plain.ppf(_CHANCES * plain.cdf(math.inf)))
    return times[(times > 1e-290) & np.isfinite(times)] if plain.cdf(math.inf) else np.ones(1)


def _close(what: str, given: Any, expected: Any, rtol: float, slack: Any = 0.0) -> None:
    given, expected = np.broadcast_arrays(np.asarray(given, dtype=float), expected)
    with np.errstate(invalid="ignore"):
        agree = (given == expected) | (
            np.isfinite(expected) & (np.abs(given - expected) <= rtol * np.abs(expected) + slack)
        )
    if not agree.all():
        require(False, f"{what} gives {given[~agree].flat[0]:.10g}, and logsf implies {expected[~agree].flat[0]:.10g}")


def _is_a_survival_function(law: Distribution, plain: Distribution) -> None:
    times = _times(plain)
    grid = np.geomspace(times[0] / 1e3, times[-1] * 1e3, 4001)
    logs = plain._guarded_logsf(grid)
    require(not np.isnan(logs).any(), f"logsf is NaN at the time {grid[np.isnan(logs).argmax()]:.6g}")
    rises = logs[1:] > logs[:-1] * (1 - 1e-9) + 1e-15
    require(not rises.any(), f"logsf rises near the time {grid[rises.argmax()]:.6g}")


def _repeats(law: Distribution, plain: Distribution) -> None:
    times = _times(plain)[::-1].copy()
    kept = times.copy()
    first = np.array(law.logsf(times))
    require(np.array_equal(times, kept), "logsf changed the array of times that it was given")
    require(np.array_equal(first, law.logsf(times)), "logsf changed on a second call")
    _close("logsf, one time at a time,", [law.logsf(times[at : at + 1])[0] for at in range(times.size)], first, 1e-9)


def _chances_agree(law: Distribution, plain: Distribution) -> None:
    for method in ("sf", "cdf", "logcdf"):
        _close(method, getattr(law, method)(_times(plain)), getattr(plain, method)(_times(plain)), 1e-9)


def _quantiles_agree(law: Distribution, plain: Distribution) -> None:
    for method, points in (("ppf", _CHANCES), ("isf", _CHANCES), ("ilogsf", -_CHANCES)):
        _close(method, getattr(law, method)(points), getattr(plain, method)(points), 1e-7, 1e-290)


def _hazard_agrees(law: Distribution, plain: Distribution) -> str | None:
    if law.has_jumps:
        return "it has jumps, and so no hazard"
    # A little off the quantiles, since round chances are where tables have their corners.
    times = np.asarray(plain.ppf(np.array([0.0123, 0.234, 0.567, 0.912]) * plain.cdf(math.inf)))
    times = times[times > 1e-290]
    steps = plain.cdf(times * (1 + 1e-13)) - plain.cdf(times * (1 - 1e-13))
    require(not (steps > 1e-5).any(), "it has a jump, so `has_jumps` must be true")
    slopes, errors = derivative(lambda at: (-plain._guarded_logsf(at), np.zeros_like(at)), times)
    _close("hazard", law.hazard(times), slopes, 1e-6, 10 * errors)
    _close("pdf", law.pdf(times), slopes * plain.sf(times), 1e-6, 10 * errors)
    return None


def _moments_agree(law: Distribution, plain: Distribution) -> None:
    _close("mean", law.mean(), plain.mean(), 1e-7)
    _close("moment(2)", law.moment(2), plain.moment(2), 1e-7)
    _close("var", law.var(), plain.var(), 1e-6, 1e-12 * min(plain.mean(), 1e100) ** 2)


def _stages_agree(law: Distribution, plain: Distribution) -> str | None:
    from scipy.special import gammainc

    if (stages := law.erlang()) is None:
        return "it claims no stages"
    _close("erlang", gammainc(stages[0], float(stages[1]) * _times(plain)), plain.cdf(_times(plain)), 1e-9)
    return None


def _keeps_its_tails(law: Distribution, plain: Distribution) -> None:
    """The log of a rounded survival moves in steps of 1e-16 near one, and drops to minus infinity near 1e-308."""
    if law.has_jumps or plain.cdf(math.inf) == 0:
        return
    for level, advice in ((-1e-18, "small chances of failure"), (-800.0, "the far tail")):
        time = plain.ilogsf(level)
        before, there = plain._guarded_logsf(time * np.array([1 - 1e-9, 1]))
        is_rounded = (before == 0 and 1e-17 < -there < 1e-15) or (there == -math.inf and 744 < -before < 746)
        spread_out = plain.ilogsf(level * (1e4 if level > -1 else 0.5)) != time
        near_an_end = plain.cdf(time * (1 + 1e-9)) > 1e-15 and level > -1
        require(
            not (is_rounded and spread_out and not near_an_end),
            f"logsf loses {advice} to rounding; write it as a formula for the log",
        )


def _draws_follow(law: Distribution, plain: Distribution) -> None:
    lives = law.rvs(4000, random_state=1)
    require(np.array_equal(lives, law.rvs(4000, random_state=1)), "rvs gives other lives for the same seed")
    times = _times(plain) * (1 + 1e-9)
    _close("the share of random lives", [np.mean(lives <= time) for time in times], plain.cdf(times), 0, 0.04)


def _survives_a_file(law: Distribution, _: Distribution) -> str | None:
    if registry.provided("laws").get(getattr(law, "key", "")) is not type(law):
        return "it is not registered, so no file can hold it"
    part = Component("part", law)
    require(from_dict(to_dict(part)) == part, "the law that is loaded is not equal to the one that was saved")
    return None
