import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from scipy import stats

import standby as sb
from checking import part, repair

PAIR = sb.Standby(part("main"), [part("spare")])
WEAR = sb.Weibull(scale=1000, shape=2)


def slopes(*arguments, **options):
    return {row["parameter"]: row for row in sb.sensitivity(*arguments, **options).rows}


def assert_slope(row, truth, rtol=1e-4):
    assert abs(row["derivative"] - truth) <= row["derivative_error"] <= rtol * abs(truth), (row, truth)


def test_the_names():
    switch = sb.Switch(0.01, life=[sb.LogNormal(median=9, sigma=1), sb.Exponential(rate=0.5)])
    pool = sb.SparePool(sb.KOutOfN(2, sb.Component("pump", WEAR).copies(3)), [part("v1.2", dormancy=0.1)], switch)
    assert sb.parameters(pool) == {
        "pump.life.scale": 1000,
        "pump.life.shape": 2,
        "v1.2.life.rate": 0.001,
        "v1.2.dormancy": 0.1,
        "v1.2.fail_to_start": 0,
        "system.switch.fail_on_demand": 0.01,
        "system.switch.life.1.median": 9,
        "system.switch.life.1.sigma": 1,
        "system.switch.life.2.rate": 0.5,
    }


def test_copies_together_and_singly():
    line = sb.Series(sb.Component("pump", WEAR).copies(4))
    rows = slopes(line, sb.MTTF(), ["pump2.life.scale", "pump.life.scale"])
    assert list(rows) == ["pump.life.scale", "pump2.life.scale"]
    assert [row["elasticity"] for row in rows.values()] == pytest.approx([1, 0.25])


@pytest.mark.parametrize("demand", [0, 1e-9, 0.3, 1])
def test_a_probability_anywhere_in_its_range(demand):
    group = sb.Standby(part("main"), part("spare").copies(2), sb.Switch(demand))
    assert_slope(slopes(group, sb.MTTF())["system.switch.fail_on_demand"], -1000 * (3 - 2 * demand))


def test_a_boundary_at_which_the_metric_bends_sharply():
    """The MTTF is (1000 + (1 - p) / s) / (1 - (1 - p) * 10 / s) with s = 10.001: p = 0.0001 halves it."""
    group = sb.Standby(part("main", repair=repair(10)), [part("spare")])
    back, stay = 10 / 10.001, 1 / 10.001
    truth = -(stay * (1 - back) + (1000 + stay) * back) / (1 - back) ** 2
    name = "system.switch.fail_on_demand"
    assert_slope(slopes(group, sb.MTTF(), name)[name], truth)


def test_a_rate_of_zero_and_a_reliability_near_one():
    line = sb.Series([part("a", 0), part("b")])
    assert_slope(slopes(line, sb.MTTF())["a.life.rate"], -1e6)
    truth = -3e-6 * math.expm1(-1e-9) ** 2 * math.exp(-1e-9)
    assert_slope(slopes(sb.Parallel(part("c").copies(3)), sb.Reliability(1e-6))["c.life.rate"], truth)


def test_an_infinite_slope_is_not_given_as_a_number():
    spare = sb.Component("spare", sb.Weibull(scale=1000, shape=0.5), dormancy=0, aging="none")
    with pytest.warns(sb.AccuracyWarning, match="may be infinite"):
        rows = slopes(sb.Standby(part("main"), [spare]), sb.Reliability(1000), "spare.dormancy")
    assert math.isnan(rows["spare.dormancy"]["derivative"])


def test_a_mixtures_weight_and_a_law_with_no_parameters():
    mixed = sb.Mixture(laws=[sb.Exponential(mean=100), sb.Exponential(mean=900)], weights=[0.25, 0.75])
    assert_slope(slopes(sb.Component("a", mixed), sb.MTTF())["a.life.weights.1"], -800)
    found = sb.sensitivity(sb.Series([part("a"), sb.Component("b", stats.lomax(3, scale=1000))]), sb.MTTF())
    assert found.notes == ("Laws with no named parameters are left out, in b.",)


def test_a_metric_with_several_figures():
    rows = sb.sensitivity(PAIR, sb.FailureModes(), "system.switch.fail_on_demand").rows
    found = {row["metric"]: row["derivative"] for row in rows}
    assert (found["FailureModes: switch"], found["FailureModes: exhausted"]) == pytest.approx((1, -1))


def test_simulated_slopes():
    rows = slopes(PAIR, sb.MTTF(), solver="monte-carlo", samples=100_000, seed=1)
    assert_slope(rows["main.life.rate"], -1e6, 0.3)
    assert_slope(rows["system.switch.fail_on_demand"], -1000, 0.9)


def test_a_sweep():
    rows = sb.sweep(
        PAIR,
        {"spare.life.mean": [500, 2000], "system.switch.fail_on_demand": [0, 0.5]},
        [sb.MTTF(), sb.Reliability([0])],
    ).rows
    assert list(rows[0])[2:] == ["metric", "at", "key", "value", "error", "solver"]
    assert [row["value"] for row in rows] == pytest.approx([1500, 1, 1250, 1, 3000, 1, 2000, 1])


def test_a_sweep_shares_its_random_numbers_though_no_seed_is_given():
    pair = sb.Parallel(sb.Component("pump", WEAR).copies(2))
    one, two = sb.sweep(pair, {"pump.life.scale": [1, 2]}, sb.MTTF(), solver="monte-carlo", samples=1000).rows
    assert two["value"] == pytest.approx(2 * one["value"], rel=1e-12)


@pytest.mark.parametrize(
    "make", [lambda: ThreadPoolExecutor(2), lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))]
)
def test_executors_give_the_same_table(make):
    arguments = PAIR, {"spare.dormancy": [0, 0.5, 1]}, sb.MTTF()
    options = {"solver": "monte-carlo", "samples": 1000, "seed": 3}
    with make() as executor:
        assert sb.sweep(*arguments, executor=executor, **options).rows == sb.sweep(*arguments, **options).rows
        with pytest.warns(sb.AccuracyWarning, match="missed the tolerance"):
            sb.sweep(*arguments, executor=executor, solver="markov", rtol=1e-18)


def test_a_point_that_the_solver_refuses():
    with pytest.warns(sb.AccuracyWarning, match=r"No answer with main\.life = Weibull"):
        found = sb.sweep(PAIR, {"main.life": [sb.Exponential(rate=1), WEAR]}, sb.MTTF(), solver="laplace")
    assert [row["value"] for row in found.rows] == pytest.approx([1001, math.nan], nan_ok=True)


def test_a_refused_metric_leaves_the_others_at_its_point():
    values = {"lamp.life": [sb.Exponential(rate=0.5), sb.Fixed(duration=3)]}
    with pytest.warns(sb.AccuracyWarning, match=r"No answer with lamp\.life = Fixed.*Density"):
        found = sb.sweep(part("lamp"), values, [sb.Density(2), sb.Reliability(2)])
    truths = [0.5 / math.e, 1 / math.e, math.nan, 1]
    assert [row["value"] for row in found.rows] == pytest.approx(truths, nan_ok=True)
    with pytest.raises(sb.Unsupported, match="Density"):
        sb.sweep(part("lamp"), {"lamp.life": values["lamp.life"][1:]}, [sb.Reliability(2), sb.Density(2)])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"mian.life.rate": [1]}, "did you mean 'main.life.rate'"),
        ({"main.life.scale": [1]}, "has no 'scale'"),
        ({"main.life.rate": 1}, "needs a list"),
        ({"main.life.rate": [1, -1]}, "with main.life.rate = -1"),
        ({"system.switch.life.rate": [1]}, "has no 'rate'"),
        ({}, "must be a dict"),
    ],
)
def test_bad_input(values, message):
    with pytest.raises(sb.ModelError, match=message):
        sb.sweep(PAIR, values, sb.MTTF())
