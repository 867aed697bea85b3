"""What the named laws share: how they print, a fit's covariance, and a `location`."""

import math
from typing import Any

import attrs
import numpy as np

from standby.base import checks
from standby.base.arrays import Array
from standby.base.keywords import with_keyword_hints
from standby.distributions.distribution import Distribution, elementwise, of_time
from standby.distributions.landmarks import Landmarks

Matrix = tuple[tuple[float, ...], ...]


class NamedLaw(Distribution):
    """A law that prints as the call that makes it."""

    __slots__ = ()

    @classmethod
    def __attrs_init_subclass__(cls) -> None:
        with_keyword_hints(cls)

    def __repr__(self) -> str:
        return checks.call_text(self)

    def _landmarks(self) -> Landmarks:
        """Unless it says otherwise, it is one smooth hump."""
        early, middle, late = self.isf([0.84, 0.5, 0.16]).tolist()
        return Landmarks(modes=((middle, (late - early) / 2),) if early < late < math.inf else ())


def fitted_arguments(law: Any) -> list[str]:
    """The arguments that a law's covariance is over, in its order."""
    return [field.alias for field in attrs.fields(type(law)) if field.alias not in ("location", "covariance")]


def _rows(value: Any) -> Any:
    rows = checks.listed(value)
    return tuple(checks.listed(row) for row in rows) if isinstance(rows, tuple) else rows


def is_covariance(rows: Any, size: int) -> bool:
    if not isinstance(rows, tuple) or len(rows) != size:
        return False
    if not all(isinstance(row, tuple) and len(row) == size and all(map(checks.is_number, row)) for row in rows):
        return False
    matrix = np.array(rows, dtype=float)
    spread = np.sqrt(np.abs(matrix.diagonal())) + (matrix.diagonal() == 0)
    scaled = matrix / spread / spread[:, None]
    return np.allclose(scaled, scaled.T, atol=1e-6) and bool(np.linalg.eigvalsh(scaled)[0] > -1e-6)


def _a_covariance(law: Any, _: Any, rows: Any) -> None:
    if rows is not None and not is_covariance(rows, len(names := fitted_arguments(law))):
        expected = f"a symmetric matrix over {' and '.join(names)} that gives no negative variance"
        checks.refuse(law, f"covariance must be {expected}, not {checks.brief(rows)}")


def covariance_field() -> Any:
    """How well a fit knows the law's arguments. It changes no figure but those of `uncertainty`."""
    return attrs.field(default=None, eq=False, repr=False, converter=_rows, validator=_a_covariance)


def location_field() -> Any:
    return attrs.field(default=0, converter=checks.plain, validator=checks.not_negative)


class Located(NamedLaw):
    """A law under which no part fails before `location`. A subclass gives that of the life past it."""

    __slots__ = ()
    location: float

    def _past_logsf(self, t: Array) -> Array:
        raise NotImplementedError

    def _past_hazard(self, t: Array) -> Array:
        raise NotImplementedError

    def _past_ilogsf(self, logs: Array) -> Array:
        raise NotImplementedError

    def _past_moment(self, order: int) -> float:
        raise NotImplementedError

    @of_time
    def logsf(self, t: Array) -> Array:
        return self._past_logsf(np.maximum(t - self.location, 0.0) if self.location else t)

    @of_time
    def hazard(self, t: Array) -> Array:
        if not self.location:
            return self._past_hazard(t)
        return np.where(t < self.location, 0.0, self._past_hazard(np.maximum(t - self.location, 0.0)))

    @elementwise
    def ilogsf(self, logs: Array) -> Array:
        return self._past_ilogsf(logs) + self.location * (logs < 0)

    def moment(self, order: int) -> float:
        if not self.location:
            return self._past_moment(order)
        terms = (math.comb(order, k) * self.location ** (order - k) * self._past_moment(k) for k in range(order + 1))
        return float(sum(terms))

    def _landmarks(self) -> Landmarks:
        return super()._landmarks()._replace(start=self.location, kinks=(self.location,) if self.location else ())

    def after(self, age: float) -> Distribution:
        used = super().after(age)
        # Until the location it only waits, and the times just past that keep their digits.
        return attrs.evolve(self, location=self.location - age) if 0 < age <= self.location else used  # type: ignore[misc]
