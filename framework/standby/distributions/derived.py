"""Laws made from other laws."""

import math
from fractions import Fraction

import attrs
import numpy as np

from standby.base import checks
from standby.base.arrays import Array
from standby.base.checks import listed, plain
from standby.distributions.distribution import Distribution, elementwise, exact, of_time
from standby.distributions.laws import NamedLaw
from standby.distributions.special import log_survival_from
from standby.distributions.validation import a_law, some_laws


@attrs.frozen(kw_only=True, repr=False)
class Mixture(NamedLaw):
    """A part that follows one of `laws`, with the chances in `weights`."""

    key = "mixture"
    laws: tuple[Distribution, ...] = attrs.field(converter=listed, validator=some_laws)
    weights: tuple[float, ...] = attrs.field(
        converter=listed,
        validator=checks.must(
            "a list of numbers, zero or more",
            lambda weights: isinstance(weights, tuple) and all(checks.is_number(w) and w >= 0 for w in weights),
        ),
    )

    def __attrs_post_init__(self) -> None:
        if len(self.weights) != len(self.laws):
            checks.refuse(self, f"there are {len(self.laws)} laws but {len(self.weights)} weights")
        if abs(math.fsum(self.weights) - 1) > 1e-9:
            checks.refuse(self, f"the weights must add up to 1, not {math.fsum(self.weights):.10g}")

    def _shares(self) -> list[tuple[float, Distribution]]:
        total = math.fsum(self.weights)
        return [(weight / total, law) for weight, law in zip(self.weights, self.laws, strict=True) if weight]

    def _log_parts(self, t: Array) -> Array:
        return np.array([math.log(share) + law._log_survival(t) for share, law in self._shares()])

    @of_time
    def logsf(self, t: Array) -> Array:
        failed: Array = np.sum([share * law.cdf(t) for share, law in self._shares()], axis=0)
        return np.where(failed < 0.5, np.log1p(-failed), np.logaddexp.reduce(self._log_parts(t), axis=0))

    @of_time
    def hazard(self, t: Array) -> Array:
        logs = self._log_parts(t)
        alive = np.exp(logs - logs.max(axis=0))
        rates = np.array([law.hazard(t) for _, law in self._shares()])
        mean: Array = np.where(alive > 0, alive * rates, 0.0).sum(axis=0) / alive.sum(axis=0)
        return np.where(np.isnan(mean), rates.min(axis=0), mean)

    def moment(self, order: int) -> float:
        return sum(share * law.moment(order) for share, law in self._shares())

    @property
    def _has_exact_hazard(self) -> bool:
        return all(law._has_exact_hazard for law in self.laws)


@attrs.frozen(kw_only=True, repr=False)
class Used(NamedLaw):
    """What `life.after(age)` returns."""

    key = "used"
    life: Distribution = attrs.field(validator=a_law)
    age: float = attrs.field(converter=plain, validator=checks.not_negative)

    def __attrs_post_init__(self) -> None:
        if np.isneginf(self.life._log_survival(self.age)):
            checks.refuse(self, f"no part with the life {self.life!r} lasts to the age {self.age}")

    @of_time
    def logsf(self, t: Array) -> Array:
        if not self.age:
            return np.asarray(self.life._log_survival(t))
        return log_survival_from(self.life._log_survival, self.life.hazard, self.age, t)

    @of_time
    def hazard(self, t: Array) -> Array:
        return np.asarray(self.life.hazard(self.age + t))

    @property
    def _has_exact_hazard(self) -> bool:
        return self.life._has_exact_hazard

    def __repr__(self) -> str:
        return f"{self.life!r}.after({self.age})"


@attrs.frozen(kw_only=True, repr=False)
class Slowed(NamedLaw):
    """`life` on a clock that runs at `factor` times the speed: the standby life that a dormancy stands for."""

    life: Distribution
    factor: float

    @of_time
    def logsf(self, t: Array) -> Array:
        return np.asarray(self.life._log_survival(self.factor * t))

    @of_time
    def hazard(self, t: Array) -> Array:
        return np.asarray(self.factor * self.life.hazard(self.factor * t))

    @elementwise
    def ilogsf(self, logs: Array) -> Array:
        return np.asarray(self.life.ilogsf(logs) / self.factor)

    def erlang(self) -> tuple[int, Fraction] | None:
        stages = self.life.erlang()
        return stages and (stages[0], stages[1] * exact(self.factor))

    @property
    def _has_exact_hazard(self) -> bool:
        return self.life._has_exact_hazard

    def __repr__(self) -> str:
        return f"{self.life!r} at dormancy {self.factor}"
