"""A hint mends a slip of typing, and never proposes a word with another meaning."""

import pytest

import standby as sb
from standby.base.errors import suggest


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("lamda", "lambda"), ("drom", "dorm"), ("ful", "full"), ("K-out-of-N", "k_out_of_n"), ("pmp2", "pump2")],
)
def test_a_slip_is_mended(typed, meant):
    assert suggest(typed, ["other", meant]) == f"did you mean {meant!r}?"


@pytest.mark.parametrize(
    ("typed", "known"),
    [
        ("xor", ["or"]),
        ("nand", ["and", "pand"]),
        ("mtbf", ["mttf"]),
        ("scale", ["shape"]),
        ("median", ["mean"]),
        ("unavailability", ["availability", "unreliability"]),
        ("fail_at_start", ["fail_to_start", "failed_at_start"]),
        ("pump3", ["pump1"]),
        ("pump.life.scale", ["pump.life.shape"]),
        ("valve_c", ["valve_a", "valve_b"]),
    ],
)
def test_a_look_alike_gets_the_choices(typed, known):
    assert suggest(typed, known) == f"choose from {', '.join(known)}"


def test_a_long_list_of_choices_starts_with_the_nearest():
    assert suggest("valve9", [*(f"pump{n}" for n in range(30)), "valve1"]).startswith("choose from valve1, pump0")


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: sb.Weibull(100, 2), "Weibull takes its arguments by name: scale, shape"),
        (lambda: sb.Gamma(k=2, scale=1), "Gamma has no argument 'k'; here it is 'shape'"),
    ],
)
def test_a_wrong_call_names_the_arguments(make, said):
    with pytest.raises(TypeError, match=said):
        make()
