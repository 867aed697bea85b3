"""The dynamic rules with laws that no chain has, against closed forms and quadrature."""

import math

import numpy as np
import pytest
from scipy import integrate

import standby as sb
from checking import assert_right, part, repair
from standby_plugins.monte_carlo.estimates.lives import EXACT

WEAR, EARLY = sb.Weibull(scale=1000, shape=2), sb.Weibull(scale=1500, shape=0.7)
SKEWED = sb.LogNormal(median=700, sigma=0.6)
A, B, C = sb.Component("a", WEAR), sb.Component("b", SKEWED), sb.Component("c", EARLY)


def simulate(system, metrics, samples=100_000, **options):
    return sb.solve(system, metrics, "monte-carlo", samples=samples, seed=1, **options)


def area(function, end):
    return integrate.quad(function, 0, end, epsabs=0, epsrel=1e-9, limit=200)[0]


def fixed(name, duration, **options):
    return sb.Component(name, sb.Fixed(duration=duration), **options)


def history(system):
    return sb.get_solver("monte-carlo", seed=1).histories(system)[0]


def told(system):
    return [(round(event.time, 6), event.what) for event in history(system).events]


def test_a_priority_and_of_parts_that_wear():
    curve, mean = simulate(sb.PriorityAnd([A, B]), [sb.Unreliability(1200), sb.MTTF()])
    assert_right(curve, area(lambda t: WEAR.cdf(t) * SKEWED.pdf(t), 1200))
    assert mean.value == math.inf


def test_a_priority_or_of_parts_that_wear():
    truth = area(lambda t: WEAR.pdf(t) * SKEWED.sf(t) * EARLY.sf(t), 900)
    assert_right(simulate(sb.PriorityOr([A, B, C]), sb.Unreliability(900)), truth)


@pytest.mark.parametrize("kind", [sb.PriorityAnd, sb.PriorityOr])
@pytest.mark.parametrize("exclusive", [False, True])
def test_a_tie_is_in_order_unless_the_block_is_exclusive(kind, exclusive):
    shared = fixed("shared", 5)
    # The group falls later in the step than the gate does.
    group = sb.Standby(sb.Series([shared], name="duty"), [sb.Series([shared], name="reserve")])
    life = history(kind([group, sb.Series([shared])], exclusive=exclusive)).lifetime
    assert life == (math.inf if exclusive else pytest.approx(5))


def test_with_repair_each_parts_latest_failure_counts():
    # b is down from 3 to 5 and from 8 to 10, and a from 4 on.
    a, b = fixed("a", 4), fixed("b", 3, repair=sb.Repair(sb.Fixed(duration=2)))
    assert history(sb.PriorityAnd([a, b])).lifetime == pytest.approx(8)
    assert history(sb.PriorityOr([fixed("a", 6), b])).lifetime == pytest.approx(6)


def test_a_sequence_is_a_convolution():
    system = sb.WithRules(sb.PriorityAnd([A, B]), [sb.Sequence([A, B])])
    curve, mean = simulate(system, [sb.Unreliability(1500), sb.MTTF()])
    assert_right(curve, area(lambda t: WEAR.pdf(t) * SKEWED.cdf(1500 - t), 1500))
    assert_right(mean, WEAR.mean() + SKEWED.mean())


def test_a_component_ages_until_a_gate_blocks_it():
    # The later of a and b is blocked from the other's failure until long after both would have failed.
    a, b, first = sb.Component("a", WEAR), sb.Component("b", WEAR), fixed("first", 30_000)
    both = sb.Parallel([a, b])
    gap = 2 * WEAR.mean() * (1 - 2**-0.5)
    lives = simulate(sb.WithRules(both, [sb.Sequence([first, both])]), sb.MeanResidualLife(30_000))
    assert_right(lives, gap)


def test_a_blocked_spare_does_not_age_while_it_waits():
    main, spare, first = fixed("main", 900), sb.Component("spare", WEAR, dormancy=1), fixed("first", 600)
    system = sb.WithRules(sb.Standby(main, [spare]), [sb.Sequence([first, spare])])
    assert_right(simulate(system, sb.Reliability(1500)), WEAR.sf(900))


def test_a_mutual_exclusion_lets_only_the_first_fail():
    truth = area(lambda t: WEAR.pdf(t) * SKEWED.sf(t), 2000)
    assert_right(simulate(sb.WithRules(A, [sb.MutualExclusion([A, B])]), sb.Unreliability(2000)), truth)


def test_a_repair_releases_what_an_exclusion_blocked():
    a, b = fixed("a", 10), fixed("b", 4, repair=sb.Repair(sb.Fixed(duration=3)))
    assert told(sb.WithRules(a, [sb.MutualExclusion([a, b])]))[1:3] == [
        (4, "b fails in operation, a is blocked"),
        (7, "b is repaired, a is no longer blocked"),
    ]
    assert history(sb.WithRules(a, [sb.MutualExclusion([a, b])])).lifetime == pytest.approx(16)


def test_a_group_is_blocked_only_when_it_has_no_spare_left():
    main, spare, first = fixed("main", 1), fixed("spare", 2), fixed("first", 10)
    group = sb.Standby(main, [spare])
    assert history(sb.WithRules(group, [sb.Sequence([first, group])])).lifetime == pytest.approx(12)


def test_a_trigger_with_a_probability():
    system = sb.WithRules(sb.Parallel([A, B]), [sb.Trigger(C, [A, B], probability=0.3, name="surge")])
    curve, modes = simulate(system, [sb.Reliability(800), sb.FailureModes()])

    def either(t):
        return 1 - WEAR.cdf(t) * SKEWED.cdf(t)

    assert_right(curve, either(800) * (1 - 0.3 * EARLY.cdf(800)))
    assert_right(modes, {"surge": 0.3 * area(lambda t: EARLY.pdf(t) * either(t), 20_000)})


def test_dependents_fail_one_by_one_after_their_cause():
    cause, a, b = fixed("cause", 5), part("a", 0), part("b", 0)
    rules = [sb.Trigger(cause, [a, b], name="surge")]
    assert told(sb.WithRules(sb.PriorityAnd([cause, a, b], exclusive=True), rules))[1:] == [
        (5, "cause fails in operation, surge fails a, surge fails b")
    ]
    assert history(sb.WithRules(sb.PriorityAnd([b, a]), rules)).lifetime == math.inf


def test_a_blocked_dependent_fails_when_it_is_released():
    cause, first, a = fixed("cause", 5), fixed("first", 8), part("a", 0)
    ended = history(sb.WithRules(a, [sb.Trigger(cause, [a], name="surge"), sb.Sequence([first, a])]))
    assert (ended.lifetime, ended.cause) == (pytest.approx(8), "surge")


def test_no_repair_lifts_a_dependent_block():
    block = sb.Series([fixed("a", 6, repair=sb.Repair(sb.Fixed(duration=1)))])
    system = sb.WithRules(sb.Parallel([block, fixed("b", 10)]), [sb.Trigger(fixed("cause", 5), [block])])
    assert history(system).lifetime == pytest.approx(10)


@pytest.mark.parametrize(("stays_on", "life"), [(False, 101), (True, 7)])
def test_a_block_that_stays_on_goes_on_wearing(stays_on, life):
    spare = fixed("spare", 100)
    duty = sb.WithRules(fixed("main", 1), [sb.Trigger(fixed("supply", 7), [spare])], stays_on=stays_on)
    assert history(sb.Standby(duty, [spare])).lifetime == pytest.approx(life)


def test_a_group_beside_competes_for_a_spare():
    spare = fixed("spare", 100)
    system = sb.WithRules(sb.Standby(fixed("main", 5), [spare]), beside=[sb.Standby(fixed("rival", 3), [spare])])
    assert history(system).lifetime == pytest.approx(5)


@pytest.mark.parametrize("samples", [100_000, EXACT + 300_000])
def test_a_failure_at_the_start_is_a_step_in_the_curve(samples):
    unit = sb.Component("a", EARLY, failed_at_start=0.2)
    metrics = [sb.Unreliability([0, 1e-3, 500]), sb.MTTF(), sb.DesignLife([0.9, 0.5]), sb.MeanResidualLife(0)]
    curve, mean, design, left = simulate(unit, metrics, samples)
    assert_right(curve, 1 - 0.8 * EARLY.sf(np.array([0, 1e-3, 500])))
    assert_right(mean, 0.8 * EARLY.mean())
    assert_right(design, [0, EARLY.isf(0.5 / 0.8)])
    assert_right(left, EARLY.mean())


def test_the_density_leaves_the_step_out():
    density = simulate(part("a", failed_at_start=0.5), sb.Density(10))
    assert abs(density.value - 0.0005 * math.exp(-0.01)) <= 2.3 * density.error < 0.0005


def test_the_new_state_is_visited_only_by_those_that_stay_in_it():
    system = sb.Standby(sb.Component("a", WEAR, failed_at_start=0.3), [sb.Component("b", WEAR, failed_at_start=0.1)])
    visits, modes = simulate(system, [sb.ChanceOfVisiting(), sb.FailureModes()])
    assert_right(visits, {"a operating; b waiting": 0.63, "a operating; b failed": 0.07, "a failed; b operating": 0.9})
    assert_right(modes, {"standby_failure": 0.1, "exhausted": 0.9})


def test_a_history_tells_of_the_start():
    system = sb.Standby(part("a", failed_at_start=1), [fixed("b", 5)], name="pair")
    assert str(history(system)).splitlines() == [
        "0  start, a has failed at the start, pair puts in b -> a failed; b operating",
        "5  b fails in operation -> failed (exhausted)",
    ]


NEVER = part("never", 0)
MANY = sb.Component("mode", WEAR).copies(225)
SURE = {
    "a certain trigger": (sb.WithRules(NEVER, [sb.Trigger(A, [NEVER])]), WEAR.mean()),
    "in series": (
        sb.Series([sb.PriorityOr([A, B]), C]),
        area(lambda t: EARLY.pdf(t) * t, math.inf)
        - area(lambda s: WEAR.pdf(s) * SKEWED.sf(s) * EARLY.sf(s) * EARLY.after(s).mean(), 5000),
    ),
    "either order": (
        sb.Series([sb.PriorityAnd([A, B]), sb.PriorityAnd([B, A])]),
        area(lambda t: 1 - WEAR.cdf(t) * SKEWED.cdf(t), 50_000),
    ),
    "any of a wide exclusion": (sb.WithRules(sb.Series(MANY), [sb.MutualExclusion(MANY)]), WEAR.mean() / 15),
    "either of an exclusion": (
        sb.WithRules(sb.Series([A, B]), [sb.MutualExclusion([A, B])]),
        area(lambda t: WEAR.sf(t) * SKEWED.sf(t), 10_000),
    ),
}


@pytest.mark.parametrize("name", SURE)
def test_a_system_that_must_fail_has_a_mean(name):
    system, truth = SURE[name]
    assert_right(simulate(system, sb.MTTF()), truth)


FAST, SLOW = sb.Component("fast", sb.Weibull(scale=1, shape=2)), sb.Component("slow", sb.Weibull(scale=1e6, shape=2))
UNSEEN = {
    "a wrong order": sb.PriorityAnd([FAST, SLOW]),
    "an exclusion": sb.WithRules(FAST, [sb.MutualExclusion([FAST, SLOW])]),
    "a trigger that may miss": sb.WithRules(NEVER, [sb.Trigger(A, [NEVER], probability=1 - 1e-12)]),
    "a start that may succeed": part("a", 0, failed_at_start=1 - 1e-12),
    "a cause that may never run": sb.WithRules(
        NEVER, [sb.Trigger(A, [NEVER])], beside=[sb.Standby(FAST, [A], sb.Switch(1e-12))]
    ),
}


@pytest.mark.parametrize("name", UNSEEN)
def test_an_unseen_chance_of_lasting_for_ever_is_not_passed_over(name):
    with pytest.warns(sb.AccuracyWarning, match="true moments may be infinite"):
        assert simulate(UNSEEN[name], sb.MTTF(), 2000).error == math.inf


BUSY = part("busy", 0.01, repair=repair(0.01))


@pytest.mark.parametrize(
    "safe",
    [
        sb.PriorityAnd([A, B]),
        sb.PriorityOr([BUSY, B]),
        sb.WithRules(A, [sb.MutualExclusion([A, B])]),
        sb.WithRules(A, [sb.Sequence([NEVER, A])]),
        sb.WithRules(NEVER, [sb.Trigger(A, [NEVER], probability=0.5)]),
    ],
)
def test_a_history_that_can_no_longer_fail_ends_though_repairs_go_on(safe):
    assert simulate(sb.Parallel([safe, BUSY]), sb.MTTF(), 2000).value == math.inf


def test_a_part_that_a_trigger_can_still_fail_is_not_taken_for_immortal():
    late = fixed("late", 1e5)
    system = sb.WithRules(NEVER, [sb.Trigger(late, [NEVER])], beside=[BUSY])
    assert simulate(system, sb.MTTF(), 200).value == pytest.approx(1e5)


def starts(name, chance):
    return sb.Component(name, WEAR, failed_at_start=chance)


RARE = {
    "priority": (sb.PriorityAnd([A, sb.Component("b", WEAR)]), 5, WEAR.cdf(5) ** 2 / 2),
    "sequence": (
        sb.WithRules(B, [sb.Sequence([A, B])]),
        40,
        area(lambda t: WEAR.pdf(t) * SKEWED.cdf(40 - t), 40),
    ),
    "trigger": (sb.WithRules(NEVER, [sb.Trigger(A, [NEVER], probability=1e-6)]), 10, 1e-6 * WEAR.cdf(10)),
    "a trigger on a group": (
        sb.WithRules(sb.Standby(NEVER, [B]), [sb.Trigger(A, [B, NEVER], probability=1e-6)]),
        10,
        1e-6 * WEAR.cdf(10),
    ),
    "exclusion": (sb.WithRules(A, [sb.MutualExclusion([A, part("b", 50)])]), 10, 2 / 50_000**2),
    "at the start": (sb.Standby(starts("a", 1e-5), [starts("b", 1e-6)]), 0, 1e-11),
    "not at the start": (sb.Standby(starts("a", 1e-5), [B]), 0, 0),
    "after the start": (
        sb.Standby(starts("a", 1e-6), [starts("b", 1e-6)]),
        1,
        1e-12 + 2e-6 * WEAR.cdf(1) + area(lambda t: WEAR.pdf(t) * WEAR.cdf(1 - t), 1),
    ),
}


@pytest.mark.parametrize("name", RARE)
def test_rare_events_under_the_rules(name):
    system, time, truth = RARE[name]
    estimate = sb.solve(system, sb.Unreliability(time), "monte-carlo", rare_event=True, seed=1)
    assert abs(estimate.value - truth) <= 2.3 * estimate.error <= 2.3 * 0.1 * truth


def test_a_rare_failure_can_stay_due_across_many_repairs():
    first, cause = part("first", 1e-6), part("cause", 0.1, repair=repair(1))
    system = sb.WithRules(NEVER, [sb.Trigger(cause, [NEVER], probability=1e-7), sb.Sequence([first, NEVER])])
    truth = sb.solve(system, sb.Unreliability(200), "markov").value
    estimate = sb.solve(system, sb.Unreliability(200), "monte-carlo", rare_event=True, seed=1)
    assert abs(estimate.value - truth) <= 2.3 * estimate.error <= 2.3 * 0.1 * truth
