"""Maintained systems against closed forms, by every solver that takes them."""

import math
import os

import numpy as np
import pytest
from scipy import stats

import standby as sb
from checking import assert_right, part, repair, solver_for

EXACT = ["laplace", "markov", "renewal"]
SEEDS = int(os.environ.get("STANDBY_SEEDS", "40"))


def check(system, metric, truth, solver):
    assert_right(sb.solve(system, metric, solver_for(solver)), truth, rtol=1e-6, truth_rtol=1e-12)


def crewed(count, rate, mend, size=1, **options):
    own = sb.Repair(sb.Exponential(rate=mend), crew=sb.Crew("fitters", size))
    return part("unit", rate, repair=own, **options).copies(count)


def queue(count, rate, mend, size):
    """The long-run chance of each count of failed units."""
    logs = np.cumsum([0, *(math.log((count - j) * rate / (min(j + 1, size) * mend)) for j in range(count))])
    return np.exp(logs) / np.exp(logs).sum()


@pytest.mark.parametrize("solver", [*EXACT, "monte-carlo"])
def test_one_repairable_part(solver):
    pump, t = part("pump", 0.1, repair=repair(0.4)), 3
    down, mean_down = 0.2 * -math.expm1(-0.5 * t), 0.2 * (1 + math.expm1(-0.5 * t) / (0.5 * t))
    truths = {
        sb.Unavailability(t): down,
        sb.Availability(): 0.8,
        sb.MeanUnavailability(t): mean_down,
        sb.ExpectedFailures(t): 0.1 * t * (1 - mean_down),
        sb.MeanUpTime(): 10,
        sb.MeanDownTime(): 2.5,
        sb.MTBF(): 12.5,
    }
    for metric, truth in truths.items():
        check(pump, metric, truth, solver)


@pytest.mark.parametrize("solver", [*EXACT, "monte-carlo"])
def test_units_queue_for_their_crew(solver):
    chances, system = queue(4, 0.1, 0.3, 2), sb.KOutOfN(2, crewed(4, 0.1, 0.3, 2))
    check(system, sb.Unavailability(), chances[3:].sum(), solver)
    check(system, sb.MTBF(), 1 / (chances[2] * 0.2), solver)


def test_like_units_with_a_crew_are_counted():
    check(
        sb.KOutOfN(490, crewed(500, 1e-4, 0.1, 4)), sb.Unavailability(), queue(500, 1e-4, 0.1, 4)[11:].sum(), "markov"
    )


def test_a_tiny_unavailability_keeps_its_digits():
    check(sb.Parallel(crewed(3, 1e-6, 2)), sb.Unavailability(), queue(3, 1e-6, 2, 1)[3], "markov")


@pytest.mark.parametrize("solver", ["markov", "renewal", "monte-carlo"])
def test_channels_that_are_tested_together_fail_together(solver):
    pair, x = sb.Parallel(part("channel", 0.01, hidden="all", inspection=sb.Inspection(30)).copies(2)), 0.3
    average = 1 + 2 * math.expm1(-x) / x - math.expm1(-2 * x) / (2 * x)
    check(pair, sb.Unavailability(), average, solver)
    check(pair, sb.MeanUnavailability(90), average, solver)
    check(pair, sb.Unavailability(60), math.expm1(-x) ** 2, solver)


@pytest.mark.parametrize("solver", [*EXACT, "monte-carlo"])
def test_a_line_that_stops_does_not_fail_further(solver):
    parts = [part("a", 0.1, repair=repair(0.5)), part("b", 0.2, repair=repair(0.4))]
    check(sb.WithRules(sb.Series(parts), [], stops_when_down=True), sb.Availability(), 1 / 1.7, solver)


@pytest.mark.parametrize("solver", [*EXACT, "monte-carlo"])
def test_dependence(solver):
    units = part("unit", 0.01).copies(2)
    check(sb.WithRules(sb.Parallel(units), [sb.CommonCause(units, beta=0.2)]), sb.MTTF(), 200 - 100 / 1.8, solver)
    check(sb.WithRules(sb.Parallel(units), [sb.LoadSharing(units, [1, 4])]), sb.MTTF(), 75, solver)


@pytest.mark.parametrize("solver", ["markov", "monte-carlo"])
def test_each_common_cause_has_its_own_rate(solver):
    groups = [part(name, rate).copies(2) for name, rate in zip("abc", (1, 0.1, 3), strict=True)]
    system = sb.WithRules(sb.Series(list(map(sb.Parallel, groups))), [sb.CommonCause(own, beta=0.5) for own in groups])
    truth = math.prod(2 * math.exp(-0.3 * rate) - math.exp(-0.45 * rate) for rate in (1, 0.1, 3))
    check(system, sb.Reliability(0.3), truth, solver)


def test_a_common_cause_on_a_static_block_is_exact_with_any_law():
    units = sb.Component("unit", sb.Weibull(scale=1, shape=2)).copies(100)
    system = sb.WithRules(sb.KOutOfN(80, units), [sb.CommonCause(units, beta=0.1)])
    truth = math.exp(-0.025) * stats.binom.sf(79, 100, math.exp(-0.225))
    assert_right(sb.solve(system, sb.Reliability(0.5)), truth, truth_rtol=1e-12)


def supply(**options):
    mains = part("mains", 0.01, repair=repair(0.5))
    battery = sb.Component("battery", sb.Fixed(duration=2), **options)
    return sb.Standby(mains, [battery])


@pytest.mark.parametrize("solver", ["renewal", "monte-carlo"])
def test_a_battery_that_recharges_bridges_short_outages(solver):
    fatal = math.exp(-1)
    check(supply(recharges=True), sb.MTTF(), (100 + 2 * (1 - fatal)) / fatal, solver)


def test_a_group_whose_recovery_matters_asks_for_it():
    first, second = part("source", repair=repair(0.1)).copies(2)
    with pytest.warns(sb.ModelWarning, match="'sources'.*recovers="):
        sb.solve(sb.Parallel([sb.Standby(first, [second], name="sources"), part("other")]), sb.MTTF())


def test_a_system_that_ends_down_names_what_is_never_repaired():
    with pytest.warns(sb.ModelWarning, match="down for good.*seal"):
        found = sb.solve(sb.Series([part("pump", repair=repair(0.1)), part("seal")]), sb.Unavailability())
    assert found.value == 1


def test_one_name_is_one_crew():
    small, large = (sb.Repair(sb.Exponential(rate=1), crew=sb.Crew("fitters", size)) for size in (1, 2))
    with pytest.raises(sb.ModelError, match="fitters"):
        sb.Series([part("a", repair=small), part("b", repair=large)])


def test_spares_for_an_availability():
    first, spare = crewed(2, 0.01, 0.1)
    assert sb.spares_needed(sb.Standby(first, [spare], recovers=True), availability=0.9995).count == 3


def wearing_pair(scale):
    life, mend = sb.Weibull(scale=scale, shape=2.5), sb.LogNormal(median=10, sigma=0.6)
    down = mend.mean() / (life.mean() + mend.mean())
    return sb.Parallel(sb.Component("pump", life, repair=sb.Repair(mend)).copies(2)), down**2


@pytest.mark.parametrize(
    ("system", "truth", "options"),
    [
        (sb.KOutOfN(2, crewed(4, 0.1, 0.3, 2)), queue(4, 0.1, 0.3, 2)[3:].sum(), {}),
        (*wearing_pair(100), {}),
        (sb.Parallel(crewed(3, 1e-6, 2)), queue(3, 1e-6, 2, 1)[3], {"rare_event": True}),
        (*wearing_pair(1e7), {"rare_event": True}),
    ],
    ids=["a crew", "wear", "rare", "rare, with wear"],
)
def test_long_run_intervals_cover(system, truth, options):
    runs = [
        sb.solve(system, sb.Unavailability(), "monte-carlo", samples=20_000, seed=n, **options) for n in range(SEEDS)
    ]
    covered = sum(abs(run.value - truth) <= run.error for run in runs)
    print(f"{covered} of {SEEDS} intervals cover")
    assert covered >= stats.binom.ppf(0.001, SEEDS, 0.95)
    assert np.median([run.error for run in runs]) < 0.1 * truth


@pytest.mark.parametrize("solver", ["markov", "monte-carlo"])
def test_a_spare_that_a_trigger_fails_is_told_from_its_like(solver):
    """The load is the third rule, and the spare that is failed is the third node."""
    duty, (first, second) = part("duty", 0.5), part("spare", 1.0).copies(2)
    triggers = [sb.Trigger(duty, [second]), sb.Trigger(second, [part("lamp", 1.0)])]
    plant = sb.WithRules(sb.Standby(duty, [first, second]), [*triggers, sb.LoadSharing([first, second], [2])])
    check(plant, sb.MTTF(), 1 / 0.5 + 1 / 2, solver)


@pytest.mark.parametrize("solver", ["markov", "monte-carlo"])
def test_a_trigger_fails_a_group_that_the_same_call_has_brought_up(solver):
    """The group is mostly down with a dead switch until the test. Every call fails the first spare."""
    dud, sound = part("dud", 0, fail_to_start=1), part("sound", 0)
    switch = sb.Switch(life=sb.Exponential(rate=1e3), inspection=sb.Inspection(10, first=1))
    group = sb.Standby(part("duty", 1e2), [dud, sound], switch=switch, recovers=True)
    check(sb.WithRules(group, [sb.Trigger(dud, [group])]), sb.Unavailability(2), 1.0, solver)


@pytest.mark.parametrize(
    ("system", "in_cycles"),
    [
        (sb.Parallel(crewed(2, 0.1, 0.3)), True),
        (wearing_pair(100)[0], False),
        (sb.KOutOfN(25, crewed(60, 1, 1, 60)), False),
    ],
    ids=["constant rates", "wear", "never all up"],
)
def test_the_long_run_comes_from_regeneration_cycles_where_there_are_any(system, in_cycles):
    (note,) = sb.solve(system, sb.Unavailability(), "monte-carlo", samples=20_000, seed=1).notes
    assert ("regeneration" in note) == in_cycles
