import math

import pytest

import standby as sb
from checking import assert_right, part


def test_an_exponential_by_its_mean():
    assert sb.Exponential(mean=500) == sb.Exponential(rate=0.002)


def test_a_table_has_a_constant_hazard_between_rows_and_after_them():
    law = sb.Tabulated(times=[100, 200], reliabilities=[0.81, 0.2025])
    assert law.sf([50, 100, 150, 300]) == pytest.approx([0.9, 0.81, 0.405, 0.050625])
    assert law.mean() == pytest.approx(19 / -math.log(0.81) + 81 / math.log(4))


def test_a_table_that_reaches_zero_ends_in_a_straight_line():
    law = sb.Tabulated(times=[10, 30, 40], reliabilities=[1, 0, 0])
    assert law.sf([10, 15, 30, 35]) == pytest.approx([1, 0.75, 0, 0])
    assert (law.mean(), law.var()) == pytest.approx((20, 400 / 12))


def test_a_fixed_duration():
    timed = sb.Component("battery", sb.Fixed(duration=700))
    assert_right(sb.solve(sb.Series([timed, part("b")]), sb.MTTF()), -1000 * math.expm1(-0.7))
    mended = sb.Standby(part("a", repair=sb.Repair(sb.Fixed(duration=200))), [part("b")])
    lost = -math.expm1(-0.2)
    assert_right(sb.solve(mended, sb.MTTF(), seed=1), (1000 + 1000 * lost) / lost)
    assert_right(sb.solve(sb.Series([timed, part("b")]), sb.FailureModes(), seed=1), {"battery": math.exp(-0.7)})
    assert sb.solve(sb.Standby(timed, []), sb.Reliability([699.999, 700]), seed=1).value.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sb.Exponential(rate=1, mean=1), "give one of rate and mean"),
        (lambda: sb.Exponential(mean=0), "mean must be a positive"),
        (lambda: sb.Tabulated(times=[1, 2], reliabilities=[0.5]), "2 times but 1 reliabilities"),
        (lambda: sb.Tabulated(times=[2, 1], reliabilities=[0.5, 0.4]), "1 follows 2"),
        (lambda: sb.Tabulated(times=[1, 2], reliabilities=[0.5, 0.6]), "is 0.6 at the time 2"),
        (lambda: sb.Tabulated(times=[1], reliabilities=[90]), "is 90 at the time 1"),
        (lambda: sb.Fixed(duration=5).after(6), "lasts to the age 6"),
    ],
)
def test_wrong_parameters(make, message):
    with pytest.raises(sb.ModelError, match=message):
        make()
