"""Formulas as text and as LaTeX."""

import math
import re
from collections.abc import Callable, Sequence
from decimal import Context, Decimal
from typing import Any, NamedTuple

from flint import arb

from standby_plugins.laplace.precision import working_precision

_DIGITS = 10


class Style(NamedTuple):
    times: str
    power: str
    exponential: str
    wave: str
    exponent: str


# The text is a Python expression in t, exp, cos and sin.
TEXT = Style("*", "t**{}", "exp(-{}*t)", "{}({}*t)", r"e\1")
LATEX = Style(r"\,", "t^{{{}}}", r"e^{{-{}\,t}}", r"\{}({}\,t)", r" \\times 10^{\1}")


def written(terms_at_precision: Callable[[], Sequence[tuple[Any, int, Any]]], style: Style) -> str:
    """Ten digits, and as many more as the terms cancel, so that what is printed can be evaluated."""
    precision = 256
    while True:
        with working_precision(precision):
            terms = terms_at_precision()
            peaks = [abs(c) * (arb(k) / (math.e * abs(pole))) ** k if k else abs(c) for c, k, pole in terms]
            if all(peak.is_finite() for peak in peaks):
                largest = max([arb(1), *(peak.upper() for peak in peaks)])
                digits = _DIGITS + int(float(largest.log()) / math.log(10))
                sure = all(
                    c.rel_accuracy_bits() > 4 * digits or peak < 1e-100
                    for (c, _, _), peak in zip(terms, peaks, strict=True)
                )
                if sure:
                    return _sum([piece for term in terms for piece in _pieces(*term, digits, style)])
        precision *= 2


def _pieces(coefficient: Any, power: int, pole: Any, digits: int, style: Style) -> list[tuple[bool, str]]:
    """A term as one real product, or two if it oscillates: whether each is negative, and its text."""

    def number(ball: Any) -> str:
        value = Decimal(abs(ball).mid().str(digits + 3, radius=False, more=True)).normalize(Context(prec=digits))
        plain = f"{value:f}" if -5 < value.adjusted() < digits else f"{value:e}"
        return re.sub(r"e\+?(-?\d+)", style.exponent, plain)

    common = ["t" if power == 1 else style.power.format(power)] * (power > 0)
    common += [] if pole.real == 0 else [style.exponential.format(number(pole.real))]
    if pole.imag == 0:
        parts = [(coefficient.real, common)]
    else:
        waves = (("cos", coefficient.real), ("sin", -coefficient.imag))
        parts = [(size, [*common, style.wave.format(wave, number(pole.imag))]) for wave, size in waves]
    return [
        (size < 0, style.times.join(([] if factors and number(size) == "1" else [number(size)]) + factors))
        for size, factors in parts
        if not size.contains(0)
    ]


def _sum(pieces: list[tuple[bool, str]]) -> str:
    text = "".join(f" {'-' if negative else '+'} {piece}" for negative, piece in pieces)
    return ("-" if text.startswith(" -") else "") + text[3:] if text else "0"
