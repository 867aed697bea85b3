"""The [analysis] table of a model file."""

import math
import weakref
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from standby.base import checks
from standby.base.arrays import Array
from standby.base.checks import folded
from standby.base.errors import ModelError
from standby.distributions.distribution import Distribution
from standby.distributions.laws import LogNormal
from standby.files import units
from standby.files.tables import as_number, as_table, law_from, with_keys
from standby.metrics.availability import Availability, MeanUnavailability
from standby.metrics.life import MTTF, Reliability
from standby.metrics.points import each, frozen_points
from standby.solving.solver import Metric
from standby.systems.system import System

_NORMAL_95 = 1.6448536269514722
_text = checks.must("text", lambda value: isinstance(value, str))
_times = each("a finite time, zero or more", lambda time: time >= 0)


def _as_tuple(times: object) -> object:
    points = frozen_points(times)
    return points if isinstance(points, tuple) else (points,)


def _optional(validator: checks.Validator) -> Any:
    return attrs.field(default=None, converter=checks.plain, validator=attrs.validators.optional(validator))


@attrs.frozen(kw_only=True)
class Target:
    """What the system must reach: one of these. The reliability and the mean unavailability are over the mission."""

    reliability: float | None = _optional(checks.probability)
    availability: float | None = _optional(checks.probability)
    mean_unavailability: float | None = _optional(checks.probability)
    mttf: float | None = _optional(checks.positive)

    def __attrs_post_init__(self) -> None:
        if len(checks.arguments(self)) != 1:
            checks.refuse(self, "give one of reliability, availability, mean_unavailability and mttf")

    @property
    def key(self) -> str:
        """That of its metric."""
        return next(iter(checks.arguments(self)))

    @property
    def level(self) -> float:
        return float(getattr(self, self.key))

    def metric(self, mission: float) -> Metric:
        of_mission = {"reliability": Reliability(mission), "mean_unavailability": MeanUnavailability(mission)}
        return {**of_mission, "availability": Availability(), "mttf": MTTF()}[self.key]

    def margin(self, values: Any) -> Any:
        """By how much the values are on the right side of it."""
        return self.level - values if self.key == "mean_unavailability" else values - self.level

    def verdict(self, value: float, error: float) -> tuple[bool | None, str]:
        """Whether the figure meets it, or None if its error leaves that open, and the same in words."""
        level = f"{self.level:,.12g}" if self.level >= 1 else f"{self.level:.12g}"
        words = f"the target of {level} or {'less' if self.key == 'mean_unavailability' else 'more'}"
        if self.margin(value) >= error:
            return True, f"meets {words}"
        return (False, f"MISSES {words}") if self.margin(value) < -error else (None, f"is too close to {words} to tell")


def _as_target(target: Any) -> Any:
    if isinstance(target, Mapping):
        return Target(**with_keys(target, attrs.fields_dict(Target), "target"))
    return target if isinstance(target, Target | None) else Target(reliability=target)


def _as_words(value: Any) -> Any:
    return str(value) if checks.is_number(value) else value


@attrs.frozen(kw_only=True)
class Analysis:
    """Defaults for the command line and the report. Numbers with no unit of their own are in `time_unit`."""

    title: str = attrs.field(default="", validator=_text)
    time_unit: str = attrs.field(default="", validator=_text)
    times: tuple[float, ...] = attrs.field(
        default=(), converter=_as_tuple, validator=lambda owner, field, times: times and _times(owner, field, times)
    )
    mission_time: float | None = _optional(checks.positive)
    # A bare number is a reliability.
    target: Target | float | None = attrs.field(default=None, converter=_as_target)
    author: str = attrs.field(default="", validator=_text)
    revision: str = attrs.field(default="", converter=_as_words, validator=_text)
    # For each uncertain parameter, the table of a law, or of an `error_factor`.
    uncertainty: dict[str, Any] | None = attrs.field(
        default=None, validator=checks.must("a table", lambda table: isinstance(table, Mapping | None))
    )

    @property
    def goal(self) -> Target | None:
        """The target, whichever form it was given in."""
        return self.target if isinstance(self.target, Target) else None

    @property
    def all_times(self) -> tuple[float, ...]:
        mission = () if self.mission_time is None or self.mission_time in self.times else (self.mission_time,)
        return (*self.times, *mission)

    @property
    def mission(self) -> float | None:
        return self.mission_time or max(self.times, default=None)

    def data(self) -> dict[str, Any]:
        settings = {
            key: list(held) if isinstance(held, tuple) else held for key, held in checks.arguments(self).items()
        }
        return settings | ({"target": checks.arguments(self.target)} if self.target else {})

    def uncertain_laws(self) -> dict[str, "Distribution | ErrorFactor"]:
        return {
            name: stated_law(table, name, self.time_unit, f"analysis.uncertainty.{name}")
            for name, table in _flat(self.uncertainty or {})
        }


@attrs.frozen
class ErrorFactor:
    """The ratio of a log-normal law's 95% point to its median, which is the parameter's own value."""

    factor: float

    def ratios(self, shares: Array) -> Array:
        """Of the law's quantiles to its median."""
        return np.asarray(LogNormal(median=1, sigma=math.log(self.factor) / _NORMAL_95).ppf(shares))


def stated_law(table: object, name: str, time_unit: str, place: str) -> Distribution | ErrorFactor:
    """From the table of a law, or of an `error_factor`. The median of an uncertain rate is a rate, with such a unit."""
    if any(folded(key) == "law" for key in as_table(table, place)):
        is_rate = name.rpartition(".")[2] in units.RATES
        amounts = {
            key: units.converted(held, is_rate, time_unit, f"{place}.{key}") if folded(key) in units.TIMES else held
            for key, held in as_table(table, place).items()
        }
        return law_from(amounts, place)
    factor = as_number(with_keys(table, ["error_factor"], place).get("error_factor"), place)
    if not (checks.is_number(factor) and factor > 1):
        raise ModelError(f"{place}: give a law, or an error_factor above 1")
    return ErrorFactor(factor)


def _flat(tables: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads the dots of a name that is not quoted as tables within tables."""
    for key, table in tables.items():
        if isinstance(table, Mapping) and table and all(isinstance(inner, Mapping) for inner in table.values()):
            yield from _flat(table, f"{above}{key}.")
        else:
            yield above + key, table


_OF_LOADED: dict[int, Analysis] = {}


def remember(system: System, analysis: Analysis) -> None:
    if analysis != Analysis():
        _OF_LOADED[id(system)] = analysis
        weakref.finalize(system, _OF_LOADED.pop, id(system), None)


def analysis_of(system: System) -> Analysis:
    """That of the file which the system was loaded from."""
    return _OF_LOADED.get(id(system)) or Analysis()
