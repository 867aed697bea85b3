"""Numbers as text, with only the digits that their errors support."""

import math
from decimal import ROUND_CEILING, Decimal

_MOST_DIGITS = 10
_UNKNOWN_ERROR_DIGITS = 4


def with_error(value: float, error: float) -> str:
    """ "1395.0 ± 1.2". The error is rounded up, and covers the rounding of a value cut to ten digits."""
    if math.isnan(value):
        return "unknown"
    if math.isinf(value):
        return "infinite"
    if not math.isfinite(error):
        rough = _rounded(value, _exponent(value) - _UNKNOWN_ERROR_DIGITS + 1)
        return f"~{rough}" if math.isnan(error) else f"{rough} ± inf"
    if error == 0 and float(f"{value:.{_MOST_DIGITS}g}") == value:
        return f"{value:.{_MOST_DIGITS}g}"
    finest = _exponent(value) - _MOST_DIGITS + 1
    if value and error < 0.5 * 10.0**finest:
        return f"{_rounded(value, finest)} ± {_rounded(10.0**finest, finest)}"
    # A second digit of the error is kept where one digit would overstate it by much.
    place = _exponent(error) - (f"{error:e}"[0] in "12")
    place = max(place, finest) if value else place
    rounded_up = Decimal(repr(error)).quantize(Decimal(1).scaleb(place), ROUND_CEILING)
    return f"{_rounded(value, place)} ± {_rounded(float(rounded_up), place)}"


def _exponent(number: float) -> int:
    return Decimal(repr(number)).adjusted() if number else 0


def _rounded(number: float, place: int) -> str:
    """The number down to the digit of 10**place."""
    exact = Decimal(repr(number)).quantize(Decimal(1).scaleb(place))
    if not exact:
        return "0"
    if -5 < exact.adjusted() < 7:
        return f"{exact:f}"
    return f"{exact:e}".replace("e+", "e")
