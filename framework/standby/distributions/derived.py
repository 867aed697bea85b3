"""Laws made from other laws."""

import math
from fractions import Fraction

import attrs
import numpy as np

from standby.base import checks, limits
from standby.base.arrays import Array
from standby.base.checks import listed, plain
from standby.distributions.distribution import Distribution, elementwise, exact, of_time
from standby.distributions.landmarks import Landmarks, merged
from standby.distributions.laws import Exponential, Weibull
from standby.distributions.named import NamedLaw
from standby.distributions.special import log_survival_from
from standby.distributions.validation import a_law, as_law, some_laws


class _Derived(NamedLaw):
    __slots__ = ()

    def _inner(self) -> tuple[Distribution, ...]:
        raise NotImplementedError

    @property
    def has_jumps(self) -> bool:
        return any(law.has_jumps for law in self._inner())

    @property
    def has_exact_hazard(self) -> bool:
        return all(law.has_exact_hazard for law in self._inner())

    def _sf_doubt(self, t: Array) -> Array | float:
        return sum(law._sf_doubt(t) for law in self._inner())

    def _check_nesting(self) -> None:
        level: list[Distribution] = [self]
        for _ in range(limits.VALUE_NESTING):
            level = list({id(law): law for up in level if isinstance(up, _Derived) for law in up._inner()}.values())
        if level:
            checks.refuse(self, f"laws can be nested up to {limits.VALUE_NESTING} deep")


@attrs.frozen(kw_only=True, repr=False)
class Mixture(_Derived):
    """A part that follows one of `laws`, with the chances in `weights`."""

    key = "mixture"
    laws: tuple[Distribution, ...] = attrs.field(converter=as_law, validator=some_laws)
    weights: tuple[float, ...] = attrs.field(
        converter=listed,
        validator=checks.must(
            "a list of numbers, zero or more",
            lambda weights: isinstance(weights, tuple) and all(checks.is_number(w) and w >= 0 for w in weights),
        ),
    )

    def _inner(self) -> tuple[Distribution, ...]:
        return self.laws

    def __attrs_post_init__(self) -> None:
        self._check_nesting()
        if len(self.weights) != len(self.laws):
            checks.refuse(self, f"there are {len(self.laws)} laws but {len(self.weights)} weights")
        if abs(math.fsum(self.weights) - 1) > 1e-9:
            checks.refuse(self, f"the weights must add up to 1, not {math.fsum(self.weights):.10g}")

    def _shares(self) -> list[tuple[float, Distribution]]:
        total = math.fsum(self.weights)
        return [(weight / total, law) for weight, law in zip(self.weights, self.laws, strict=True) if weight]

    def _log_parts(self, t: Array) -> Array:
        return np.array([math.log(share) + law._guarded_logsf(t) for share, law in self._shares()])

    @of_time
    def logsf(self, t: Array) -> Array:
        shares = np.array([[share] for share, _ in self._shares()])
        logs = np.array([law._guarded_logsf(t) for _, law in self._shares()])
        failed: Array = (shares * -np.expm1(logs)).sum(axis=0)
        return np.where(failed < 0.5, np.log1p(-failed), np.logaddexp.reduce(np.log(shares) + logs, axis=0))

    @of_time
    def hazard(self, t: Array) -> Array:
        logs = self._log_parts(t)
        alive = np.exp(logs - logs.max(axis=0))
        rates = np.array([law.hazard(t) for _, law in self._shares()])
        mean: Array = np.where(alive > 0, alive * rates, 0.0).sum(axis=0) / alive.sum(axis=0)
        return np.where(np.isnan(mean), rates.min(axis=0), mean)

    def moment(self, order: int) -> float:
        return sum(share * law.moment(order) for share, law in self._shares())

    def _landmarks(self) -> Landmarks:
        return merged([law._landmarks() for _, law in self._shares()])


@attrs.frozen(kw_only=True, repr=False)
class CompetingRisks(_Derived):
    """A part that fails by whichever of `laws` strikes first, so that their hazards add up, as in a bathtub curve."""

    key = "competing_risks"
    laws: tuple[Distribution, ...] = attrs.field(converter=as_law, validator=some_laws)

    def _inner(self) -> tuple[Distribution, ...]:
        return self.laws

    def __attrs_post_init__(self) -> None:
        self._check_nesting()

    @of_time
    def logsf(self, t: Array) -> Array:
        return np.asarray(sum(law._guarded_logsf(t) for law in self.laws))

    @of_time
    def hazard(self, t: Array) -> Array:
        return np.asarray(sum(law.hazard(t) for law in self.laws))

    def _landmarks(self) -> Landmarks:
        members = [law._landmarks() for law in self.laws]
        return merged(members)._replace(end=min(marks.end for marks in members))


@attrs.frozen(kw_only=True, repr=False)
class Used(_Derived):
    """The life that is left to a part which has worked for `age`: what `life.after(age)` returns."""

    key = "used"
    life: Distribution = attrs.field(converter=as_law, validator=a_law)
    age: float = attrs.field(converter=plain, validator=checks.not_negative)

    def _inner(self) -> tuple[Distribution, ...]:
        return (self.life,)

    def after(self, age: float) -> Distribution:
        return Used(life=self.life, age=self.age + Used(life=self.life, age=age).age)

    def __attrs_post_init__(self) -> None:
        self._check_nesting()
        if np.isneginf(self.life._guarded_logsf(self.age)):
            checks.refuse(self, f"no part with the life {self.life!r} lasts to the age {self.age}")

    @of_time
    def logsf(self, t: Array) -> Array:
        if not self.age:
            return np.asarray(self.life._guarded_logsf(t))
        return log_survival_from(self.life._guarded_logsf, self.life.hazard, self.age, t)

    @of_time
    def hazard(self, t: Array) -> Array:
        return np.asarray(self.life.hazard(self.age + t))

    def _sf_doubt(self, t: Array) -> Array | float:
        doubt = self.life._sf_doubt(self.age + t) + self.sf(t) * self.life._sf_doubt(np.array([self.age], dtype=float))
        return np.asarray(doubt / max(self.life.sf(self.age), 1e-300))

    def _landmarks(self) -> Landmarks:
        return self.life._landmarks().moved(shift=-self.age)

    def __repr__(self) -> str:
        return f"{self.life!r}.after({self.age})"


@attrs.frozen(kw_only=True, repr=False)
class Slowed(_Derived):
    """`life` on a clock that runs at `factor` times the speed: the standby life that a dormancy stands for."""

    life: Distribution
    factor: float

    def _inner(self) -> tuple[Distribution, ...]:
        return (self.life,)

    @of_time
    def logsf(self, t: Array) -> Array:
        return np.asarray(self.life._guarded_logsf(self.factor * t))

    @of_time
    def hazard(self, t: Array) -> Array:
        return np.asarray(self.factor * self.life.hazard(self.factor * t))

    @elementwise
    def ilogsf(self, logs: Array) -> Array:
        return np.asarray(self.life.ilogsf(logs) / self.factor)

    def erlang(self) -> tuple[int, Fraction] | None:
        stages = self.life.erlang()
        return stages and (stages[0], stages[1] * exact(self.factor))

    def _landmarks(self) -> Landmarks:
        return self.life._landmarks().moved(speed=self.factor)

    def __repr__(self) -> str:
        return f"{self.life!r} at dormancy {self.factor}"


@attrs.frozen(kw_only=True, repr=False)
class Proportional(_Derived):
    """`life` with its hazard times `factor`: a share of it, under a common cause."""

    life: Distribution
    factor: float

    def _inner(self) -> tuple[Distribution, ...]:
        return (self.life,)

    @of_time
    def logsf(self, t: Array) -> Array:
        return np.asarray(self.factor * self.life._guarded_logsf(t))

    @of_time
    def hazard(self, t: Array) -> Array:
        return np.asarray(self.factor * self.life.hazard(t))

    @elementwise
    def ilogsf(self, logs: Array) -> Array:
        return np.asarray(self.life.ilogsf(logs / self.factor))

    def _landmarks(self) -> Landmarks:
        return self.life._landmarks()

    def __repr__(self) -> str:
        return f"{self.factor:.6g} of the hazard of {self.life!r}"


def share_of(life: Distribution, share: Fraction) -> Distribution:
    """The law with that share of the hazard, as a named law where there is one."""
    stages = life.erlang()
    if not share or (stages and stages[0] == 1):
        return Exponential(rate=float(share * stages[1]) if stages else 0)
    if type(life) is Weibull and 0 < (factor := float(share) ** min(1 / life.shape, 1e3)) < math.inf:
        return Weibull(scale=life.scale / factor, shape=life.shape, location=life.location)
    return Proportional(life=life, factor=float(share))
