"""A sum of terms c * t**k * exp(p * t): the inverse of a rational transform, to any precision."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_poly, arb, ctx
from numpy.typing import ArrayLike

from standby.extend import Array
from standby_plugins.laplace.precision import certified, working_precision
from standby_plugins.laplace.printing import LATEX, TEXT, written
from standby_plugins.laplace.transform import Transform

_EPSILON = float(np.finfo(float).eps)
_FLOAT_ERROR = 2e-14


class Term(NamedTuple):
    """The real part of coefficient * t**power * exp(pole * t). It stands for its conjugate too."""

    coefficient: Any
    power: int
    pole: Any


class Formula:
    """A function of time in closed form. Call it for values, and use `str()` or `latex()` to read it."""

    def __init__(self, transform: Transform) -> None:
        self.transform = transform
        self._terms: dict[int, list[Term]] = {}

    def __call__(self, t: ArrayLike) -> Any:
        times = np.asarray(t, dtype=float)
        values = self._in_floats(times.ravel())
        for index in np.flatnonzero(np.isnan(values)):
            values[index] = certified(functools.partial(self.ball, float(times.flat[index])))
        return values.reshape(times.shape) if times.ndim else float(values[0])

    def ball(self, time: float) -> Any:
        """The value at the working precision, with a rigorous radius."""
        if time == 0:
            return arb(self.transform.at_start())
        t = arb(time)
        return sum(((c * t**k * (pole * t).exp()).real for c, k, pole in self.terms()), arb(0))

    def terms(self) -> list[Term]:
        """The terms at the working precision, slowest first."""
        if ctx.prec not in self._terms:
            found = [term for factor, power in self.transform.factors for term in self._terms_of(factor, power)]
            self._terms[ctx.prec] = sorted(found, key=lambda term: (-float(term.pole.real), term.power))
        return self._terms[ctx.prec]

    def _terms_of(self, factor: Any, order: int) -> list[Term]:
        """Partial fractions at each root of one factor, from the Taylor series of the rest of the transform."""
        above, below = self._derivatives[0][:order], self._derivatives[1][order : 2 * order]
        if factor.degree() == 1:
            roots = [-factor[0]]
        else:
            roots = [root for root, _ in factor.complex_roots() if not root.imag < 0]
            above, below = [acb_poly(poly) for poly in above], [acb_poly(poly) for poly in below]
        terms = []
        for root in roots:
            top, bottom = [poly(root) for poly in above], [poly(root) for poly in below]
            series: list[Any] = []
            for index in range(order):
                known = sum(series[j] * bottom[index - j] for j in range(index))
                series.append((top[index] - known) / bottom[0])
            pair = 1 if acb(root).imag == 0 else 2
            for power, share in enumerate(reversed(series)):
                if not share == 0:  # noqa: SIM201 - a ball is neither equal nor unequal to what it may contain
                    terms.append(Term(acb(share * pair / math.factorial(power)), power, acb(root)))
        return terms

    @functools.cached_property
    def _derivatives(self) -> tuple[list[Any], list[Any]]:
        """The Taylor coefficients of the numerator and the denominator, as polynomials in the point."""
        above, below = [self.transform.numerator], [self.transform.denominator]
        for order in range(1, 2 * max(power for _, power in self.transform.factors)):
            above.append(above[-1].derivative() / order)
            below.append(below[-1].derivative() / order)
        return above, below

    @functools.cached_property
    def _float_terms(self) -> tuple[Any, Any, Any, Any] | None:
        """Each term as c * (speed * t)**k * exp(p * t), so that no time unit makes c overflow."""
        with working_precision(256):
            terms = self.terms()
            speeds = [abs(term.pole) if term.power else arb(1) for term in terms]
            sizes = [term.coefficient / speed**term.power for term, speed in zip(terms, speeds, strict=True)]
            if not all(size.rel_accuracy_bits() >= 55 and 1e-250 < abs(size) < 1e250 for size in sizes):
                return None
        poles = np.array([complex(term.pole) for term in terms])
        coefficients = np.array([complex(size) for size in sizes])
        if not poles.imag.any():
            poles, coefficients = poles.real, coefficients.real
        return coefficients, np.array([float(speed) for speed in speeds]), np.array([t.power for t in terms]), poles

    def _in_floats(self, times: Array) -> Array:
        """The values that plain floats get right, and NaN where they would cancel."""
        if self._float_terms is None:
            return np.full_like(times, np.nan)
        coefficients, speeds, powers, poles = self._float_terms
        with np.errstate(all="ignore"):
            exponents = times[:, None] * poles
            factors = coefficients * (times[:, None] * speeds) ** powers
            terms = factors * np.exp(exponents)
            values = terms.real.sum(axis=1)
            slack = _EPSILON * np.abs(terms) * (4 + np.abs(exponents) + powers) + 1e-300 * np.abs(factors)
            return np.where(slack.sum(axis=1) <= _FLOAT_ERROR * values - 1e-300, values, np.nan)

    def latex(self) -> str:
        return written(self.terms, LATEX)

    def __str__(self) -> str:
        return written(self.terms, TEXT)

    __repr__ = __str__

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"
