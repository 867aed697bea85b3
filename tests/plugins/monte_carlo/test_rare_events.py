import math

import numpy as np
import pytest
from scipy import stats

import standby as sb
from checking import assert_right, part, repair

WEAR = sb.Weibull(scale=1000, shape=2)


def in_turn(unit, count, **options):
    first, *rest = unit.copies(count)
    return sb.Standby(first, rest, **options)


def rare(system, metric, seed=1, **options):
    return sb.solve(system, metric, "monte-carlo", rare_event=True, seed=seed, **options)


CASES = {
    "cold exponential": (in_turn(part("u", 1e-5), 4), 100),
    "twelve that wear": (in_turn(sb.Component("u", WEAR), 12), 3000),
    "log-normal": (in_turn(sb.Component("u", sb.LogNormal(median=800, sigma=0.5)), 3), 400),
    "an infinite density": (in_turn(sb.Component("u", sb.Weibull(scale=1000, shape=0.5)), 4), 1e-3),
    "warm, with aging": (in_turn(sb.Component("u", WEAR, dormancy=0.3), 3), 40),
    "a vote with spares": (sb.SparePool(sb.KOutOfN(10, sb.Component("u", WEAR).copies(15)), [part("s")]), 80),
    "fast repair": (in_turn(part("u", 1e-6, repair=repair(0.5)), 3, switch_back=False), 1e4),
    "repair of any law": (
        in_turn(
            sb.Component("u", sb.Weibull(scale=1e5, shape=2), repair=sb.Repair(sb.LogNormal(median=2, sigma=0.5))),
            2,
            switch_back=False,
        ),
        2e4,
    ),
    "lasting damage among many repairs": (
        sb.Parallel([part("a", 0.01, repair=repair(1)), part("b", 1e-8), part("c", 2e-8)]),
        2000,
    ),
    "a rare failed demand": (sb.Standby(part("a", 1e-4), [part("b", 1e-12)], sb.Switch(1e-9)), 1000),
    "a switch that rarely wears out": (
        sb.Standby(part("a", 1e-4, repair=repair(1)), [part("b", 1e-12)], sb.Switch(life=sb.Exponential(rate=1e-14))),
        1e5,
    ),
    "a unit that is fragile once it has been replaced": (
        sb.Standby(
            part("a", 1e-9, fail_to_start=0.1, repair=repair(1)), [part("b", 1e-9, repair=repair(1))], switch_back=False
        ),
        3000,
    ),
    "a failed return after a failure at the start": (
        sb.Standby(
            part("a", 1e-12, failed_at_start=1e-3, repair=repair(1)), [part("b", 1e-9)], sb.Switch(fail_on_return=1e-7)
        ),
        1000,
    ),
    "a plant": (
        sb.Series([in_turn(sb.Component(f"g{i}_", sb.Weibull(scale=1000 + 50 * i, shape=2)), 3) for i in range(5)]),
        50,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_one_in_a_billion_comes_out_within_ten_percent(name):
    system, time = CASES[name]
    truth = sb.solve(system, sb.Unreliability(time)).value
    estimate = rare(system, sb.Unreliability(time))
    assert 0 < truth < 1e-9
    assert abs(estimate.value - truth) <= 2.3 * estimate.error <= 2.3 * 0.1 * truth


@pytest.mark.parametrize("name", ["log-normal", "fast repair"])
def test_the_interval_covers(name):
    system, time = CASES[name]
    truth = sb.solve(system, sb.Unreliability(time)).value
    estimates = [rare(system, sb.Unreliability(time), seed, samples=3000) for seed in range(60)]
    assert np.mean([abs(each.value - truth) <= each.error for each in estimates]) > 0.86


def test_a_fixed_repair_time():
    system = sb.Standby(part("a", 1e-7, repair=sb.Repair(sb.Fixed(duration=5))), [part("b", 1e-7)])
    # To first order, the primary fails, and the spare does within the repair or before the end.
    assert_right(rare(system, sb.Unreliability(1000)), 1e-14 * (5 * 1000 - 12.5), truth_rtol=1e-6)


def test_a_start_that_fails_when_a_battery_runs_out():
    battery, diesel = sb.Component("battery", sb.Fixed(duration=1), recharges=True), part("d", 1e-9, fail_to_start=1e-7)
    system = sb.Standby(part("mains", 1e-8, repair=repair(1)), [battery, diesel])
    # The mains fail by the time 999, their repair outlasts the battery, and the diesel fails to start or to run.
    assert_right(rare(system, sb.Unreliability(1000)), 999e-8 * math.exp(-1) * 1.01e-7, truth_rtol=1e-4)


def test_a_curve_from_rare_to_common_and_the_other_metrics():
    system, times = in_turn(part("u", 1), 4), np.array([0, 1e-4, 0.01, 0.3, 4])
    failed, lasted, mean = rare(system, [sb.Unreliability(times), sb.Reliability(0.01), sb.MTTF()])
    truth = stats.gamma.cdf(times, 4)
    assert np.all(np.abs(failed.value - truth) <= 2.3 * failed.error)
    assert np.all(failed.error <= 0.1 * truth)
    assert abs(lasted.value - (1 - truth[2])) <= 2.3 * lasted.error < 1e-10
    assert_right(mean, 4)
    assert sb.compare(system, sb.Unreliability(times), ["markov", "monte-carlo"], rare_event=True, seed=2).agree


def test_the_same_bits_on_any_number_of_threads():
    system, time = CASES["fast repair"]
    one, three = (rare(system, sb.Unreliability(time), threads=threads) for threads in (1, 3))
    assert (one.value, one.error) == (three.value, three.error)


def test_a_failure_that_the_structure_rules_out_has_no_error():
    estimate = rare(sb.Standby(part("a"), [part("b", 0)]), sb.Unreliability(10))
    assert (estimate.value, estimate.error) == (0, 0)


def test_a_failure_that_cannot_happen_keeps_the_plain_bound():
    spare = sb.Component("b", sb.Fixed(duration=20))
    estimate = rare(sb.Standby(part("a"), [spare]), sb.Unreliability(10), samples=10_000)
    assert (estimate.value, estimate.error) == (0, pytest.approx(-math.log(0.025) / 10_000, rel=1e-3))


def test_too_many_failures_at_the_start_to_bias_are_refused():
    units = part("u", 0, failed_at_start=0.01).copies(150)
    system = sb.SparePool(sb.KOutOfN(135, units), [part("s", 0)])
    with pytest.raises(sb.Unsupported, match="150 failures at the start"):
        rare(system, sb.Unreliability(1))


def test_a_plain_run_that_saw_too_few_failures_suggests_it():
    system, time = CASES["cold exponential"]
    few, many = sb.solve(system, [sb.Unreliability(time), sb.Unreliability(4e5)], "monte-carlo", samples=1000, seed=1)
    assert "rare_event=True" in str(few)
    assert "rare_event" not in str(many)


def test_a_spare_that_can_fail_only_while_it_waits():
    spare = part("s", 0, standby_life=sb.Exponential(rate=1e-6))
    main = part("a", 1e-2, repair=repair(1))
    system = sb.Parallel([main, sb.Series([sb.Standby(main, [spare]), part("b", 1e-5, repair=repair(1))])])
    truth, estimate = sb.solve(system, sb.Unreliability(300)).value, rare(system, sb.Unreliability(300))
    assert abs(estimate.value - truth) <= 2.3 * estimate.error <= 2.3 * 0.1 * truth


def trio(**options):
    """Each is down for the share 1e-6 of the time, whatever its laws."""
    mend = sb.LogNormal(median=8, sigma=0.5)
    life = sb.Weibull(scale=mend.mean() * (1e6 - 1) / math.gamma(1.5), shape=2)
    return sb.Parallel(sb.Component("u", life, repair=sb.Repair(mend), **options).copies(3)), mend.mean() / 3


def test_the_long_run_and_the_life_at_an_unavailability_of_1e_18():
    system, outage = trio()
    life = outage / 1e-18
    truths = {
        sb.Unavailability(): 1e-18,
        sb.MeanDownTime(): outage,
        sb.MTBF(): life,
        sb.MTTF(): life,
        sb.StandardDeviation(): life,
        sb.DesignLife(0.9): -math.log(0.9) * life,
        sb.Unreliability(1e12): 1e12 / life,
    }
    for found, truth in zip(rare(system, list(truths)), truths.values(), strict=True):
        assert abs(found.value - truth) <= 2.3 * found.error <= 2.3 * 0.1 * truth, found


def test_auto_forces_failures_by_itself():
    unit = part("u", 1e-6, repair=sb.Repair(sb.Fixed(duration=8), crew=sb.Crew("fitters", 3)))
    found = sb.solve(sb.Parallel(unit.copies(3)), sb.Unavailability(1000), seed=1)
    assert abs(found.value - 8e-6**3) <= 2.3 * found.error <= 2.3 * 0.1 * 8e-6**3
    assert "forced" in str(found)


def test_a_long_life_counts_the_failures_at_its_start():
    """All three are failed at the start with the chance 1/8."""
    system, outage = trio(failed_at_start=0.5)
    mean, failed = rare(system, [sb.MTTF(), sb.Unreliability(1e12)])
    assert_right(mean, 7 / 8 * outage / 1e-18)
    assert_right(failed, 1 / 8)


def test_a_design_life_that_few_miss():
    system, _ = CASES["cold exponential"]
    assert_right(rare(system, sb.DesignLife(1 - 1e-9)), stats.gamma.ppf(1e-9, 4, scale=1e5))


def test_a_spare_that_seldom_operates_has_worn_in_the_long_run():
    """With its age settled, the spare fails once in each mean life of operation, and then both are under repair."""
    spare = sb.Component("spare", sb.Weibull(scale=1e6, shape=3), repair=repair(1))
    system = sb.Standby(part("duty", 1e-6, repair=repair(1)), [spare], recovers=True)
    assert_right(rare(system, sb.Unavailability()), 1e-6 / spare.life.mean() / 2, truth_rtol=1e-5)


@pytest.mark.parametrize("metric", [sb.Unavailability(), sb.MTTF()])
def test_unlike_units_that_seldom_trade_places_warn(metric):
    pair = sb.Parallel(part("duty", 1e-6, repair=repair(1)).copies(2))
    system = sb.Standby(pair, [part("spare", 1e-4, repair=repair(1))], switch_back=False, recovers=True)
    with pytest.warns(sb.AccuracyWarning, match="trade places too seldom"):
        rare(system, metric, samples=5000)


def test_a_long_run_that_depends_on_how_the_losses_fall_warns():
    duty, spare = part("duty", 1e-3, repair=repair(1)), part("spare", 5e-3, repair=repair(1))
    system = sb.Standby(duty, [spare], sb.Switch(life=sb.Exponential(rate=1e-4)), recovers=True)
    with pytest.warns(sb.AccuracyWarning, match="different states"):
        sb.solve(system, sb.Unavailability(), "monte-carlo", samples=20_000, seed=1)
