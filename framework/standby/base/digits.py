"""Numbers as text, with only the digits that their errors support."""

import math
from decimal import ROUND_HALF_EVEN, Context, Decimal

_MOST_DIGITS = 10
_CONCISE_DIGITS = 7
_UNKNOWN_ERROR_DIGITS = 4
# The thread's own context is the user's, who may have set it to few digits.
_CONTEXT = Context(prec=28, rounding=ROUND_HALF_EVEN, traps=[])


def with_error(value: float, error: float, concise: bool = False) -> str:
    """As "1395.0 ± 1.2", or concisely "1395.0(12)". The error is rounded up, and covers a cut to fewer digits."""
    # The repr of a NumPy number is no decimal.
    value, error = float(value), float(error)
    if math.isnan(value):
        return "unknown"
    if math.isinf(value):
        return "infinite"
    if not math.isfinite(error):
        rough = _rounded(value, _exponent(value) - _UNKNOWN_ERROR_DIGITS + 1)
        return f"~{rough}" if math.isnan(error) else f"{rough} ± inf"
    digits = _CONCISE_DIGITS if concise else _MOST_DIGITS
    if error == 0 and float(f"{value:.{digits}g}") == value:
        return f"{value:.{digits}g}"
    finest = _exponent(value) - digits + 1
    if value and error < 0.5 * 10.0**finest:
        place, units = finest, 1
    else:
        # A second digit of the error is kept where one digit would overstate it by much.
        place = _exponent(error) - (f"{error:e}"[0] in "12")
        place = max(place, finest) if value else place
        units = math.ceil(Decimal(repr(error)).scaleb(-place, _CONTEXT))
    shown = _rounded(value, place)
    mantissa, e, exponent = shown.partition("e")
    if concise and "." in mantissa:
        return f"{mantissa}({units}){e}{exponent}"
    return f"{shown} ± {_rounded(float(Decimal(units).scaleb(place, _CONTEXT)), place)}"


def to_few_digits(value: float, error: float = 0.0) -> str:
    """To four digits, or as many as the error leaves. A chance near one keeps three past its nines."""
    if not math.isfinite(value):
        return "unknown" if math.isnan(value) else "infinite"
    digits = min(math.floor(-math.log10(1 - value)) + 3, 15) if 0.99 < value < 1 else 4
    if value and 0 < error < math.inf:
        digits = max(min(digits, _exponent(float(value)) - _exponent(float(error)) + 1), 1)
    rounded = float(f"{value:.{digits}g}")
    if 1e3 <= abs(rounded) < 1e9:
        return f"{rounded:,.0f}"
    if rounded and not 1e-4 <= abs(rounded) < 1e3:
        return f"{Decimal(repr(rounded)).normalize(_CONTEXT):e}".replace("e+", "e")
    # With fewer digits than places, as for 500 ± 200, "g" would turn to an exponent.
    return f"{rounded:.15g}"


def briefly(value: float, error: float) -> str:
    """To four digits, with the error only where it reaches them."""
    is_sharp = math.isfinite(value) and error <= 5e-5 * abs(value)
    return to_few_digits(float(f"{value:.4g}")) if is_sharp else with_error(value, error)


def _exponent(number: float) -> int:
    return Decimal(repr(number)).adjusted() if number else 0


def _rounded(number: float, place: int) -> str:
    """The number down to the digit of 10**place."""
    exact = Decimal(repr(number)).quantize(Decimal(1).scaleb(place, _CONTEXT), context=_CONTEXT)
    if not exact:
        return "0"
    if -5 < exact.adjusted() < 7:
        return f"{exact:f}"
    return f"{exact:e}".replace("e+", "e")
