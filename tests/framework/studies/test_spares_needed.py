import json
import math

import pytest
from scipy import stats

import standby as sb
from checking import assert_right, part


def cold(spares=1, **switch):
    return sb.Standby(part("main"), part("spare").copies(spares), sb.Switch(**switch), name="group")


def test_the_count_is_poissons_quantile():
    found = sb.spares_needed(cold(), reliability=0.99, time=8760)
    assert found.count == stats.poisson.ppf(0.99, 8.76) == len(found.system.spares)
    assert found.system == cold(found.count)
    assert found.certain
    assert found.cap is None
    for row in found.rows:
        assert abs(row["reliability"] - stats.poisson.cdf(row["spares"], 8.76)) <= row["reliability_error"] + 1e-15


def test_a_target_of_many_nines():
    found = sb.spares_needed(cold(), reliability=0.999999999999999, time=10)
    assert found.count == next(n for n in range(20) if stats.poisson.sf(n, 0.01) <= 1e-15)


@pytest.mark.parametrize(("mttf", "count"), [(900, 0), (3000, 2), (3001, 3)])
def test_a_target_mttf(mttf, count):
    assert sb.spares_needed(cold(5), mttf=mttf).count == count


def test_the_switch_caps_the_reliability():
    found = sb.spares_needed(cold(fail_on_demand=0.05), reliability=0.99, time=2000)
    assert (found.count, found.certain, found.system) == (None, True, None)
    assert_right(found.cap, math.exp(-2 * 0.05), rtol=1e-6)
    assert "set by the switch" in str(found)
    assert json.loads(found.to_json())["cap"]["value"] == found.cap.value


def test_the_switch_caps_the_mttf():
    found = sb.spares_needed(cold(fail_on_demand=0.01), mttf=200_000)
    assert_right(found.cap, 1000 / 0.01, rtol=1e-3)


def test_a_late_good_spare_is_not_extrapolated_away():
    group = sb.Standby(part("main"), [*part("spare").copies(8), part("best", 1e-7)], sb.Switch(0.1))
    assert sb.spares_needed(group, mttf=1e6).count == 9


def test_a_long_mission_is_not_taken_for_a_cap():
    found = sb.spares_needed(cold(fail_on_demand=1e-4), reliability=0.9, time=20_000)
    assert found.count == next(
        n for n in range(50) if sum(stats.poisson.pmf(k, 20) * (1 - 1e-4) ** k for k in range(n + 1)) >= 0.9
    )


@pytest.mark.parametrize(("demand", "cap"), [(0, math.exp(-0.1)), (0.05, math.exp(-0.15))])
def test_a_plants_cap(demand, cap):
    plant = sb.Series([cold(fail_on_demand=demand), part("valve", 1e-4)])
    found = sb.spares_needed(plant, reliability=0.95, time=1000)
    assert found.count is None
    assert_right(found.cap, cap, rtol=1e-6)


def test_a_return_that_fails_caps_the_reliability():
    main = part("main", repair=sb.Repair(sb.Exponential(rate=1)))
    group = sb.Standby(main, [part("spare")], sb.Switch(fail_on_return=1))
    found = sb.spares_needed(group, reliability=0.9, time=1000)
    assert found.count is None
    assert found.cap.value == pytest.approx(math.exp(-1), rel=2e-3)


def test_a_simulation_says_when_it_cannot_tell():
    with pytest.warns(sb.AccuracyWarning, match="cannot tell whether these counts suffice: 2"):
        found = sb.spares_needed(cold(), mttf=3000, solver="monte-carlo", samples=2000, seed=1)
    assert (found.count, found.certain) == (3, False)


def test_an_approximation_is_never_certain():
    pool = sb.SparePool(sb.KOutOfN(2, part("unit").copies(3)), [])
    with pytest.warns(sb.AccuracyWarning, match="cannot tell"):
        found = sb.spares_needed(pool, mttf=1000, solver="pearson")
    assert (found.count, found.certain) == (1, False)


def test_the_end_of_the_search():
    with pytest.warns(sb.AccuracyWarning, match="No count up to 3"):
        found = sb.spares_needed(cold(), mttf=1e6, max_spares=3)
    assert (found.count, found.certain, found.cap) == (None, False, None)


def test_one_stock_for_two_groups():
    stock = [part("spare")]
    plant = sb.Series([sb.Standby(part(name), stock, name=f"{name} group") for name in "ab"])
    with pytest.raises(sb.ModelError, match="say which"):
        sb.spares_needed(plant, mttf=2200)
    assert sb.spares_needed(plant, mttf=2200, group="a group").count == 4


def test_copies_of_a_train_keep_its_shared_supply():
    supply = part("supply", 1e-4)
    group = sb.Standby(sb.Series([supply, part("a")]), [sb.Series([supply, part("b")])])
    for row in sb.spares_needed(group, reliability=0.89, time=1000).rows:
        assert row["reliability"] == pytest.approx(math.exp(-0.1) * stats.poisson.cdf(row["spares"], 1))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give the target"),
        ({"reliability": 0.9}, "give the target"),
        ({"reliability": 99, "time": 1}, "between 0 and 1"),
        ({"mttf": -1}, "mttf must be"),
        ({"mttf": 1, "group": "grupo"}, "did you mean 'group'"),
        ({"mttf": 1, "group": "main"}, "not a group"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(sb.ModelError, match=message):
        sb.spares_needed(cold(), **arguments)


def test_more_spares_can_be_worse():
    shared = part("shared")
    minor = sb.Standby(part("minor unit"), [shared], name="minor")
    plant = sb.Series([sb.Parallel([minor, part("bypass", 0)]), sb.Standby(part("vital"), [shared, part("own")])])
    assert sb.solve(plant, sb.MTTF()).value < 2900
    assert sb.spares_needed(plant, mttf=2900, group="minor").count == 0


def test_a_slow_gain_is_no_cap():
    grid, cell = sb.Component("grid", sb.Exponential(mean=1e6)), sb.Component("cell", sb.Exponential(mean=0.25))
    # The cells add 0.25 * (q + q**2 + ...), with q = 0.999, which first passes 10 with 41 terms.
    assert sb.spares_needed(sb.Standby(grid, [cell], sb.Switch(0.001)), mttf=1e6 + 10).count == 41
