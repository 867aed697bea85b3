"""The renewal solver against sums and integrals that share nothing with it. STANDBY_RANDOM_MODELS sets how many."""

import math
import os

import numpy as np
import pytest
from scipy import integrate, linalg, special, stats

import standby as sb
from checking import assert_right, part

SEEDS = range(int(os.environ.get("STANDBY_RANDOM_MODELS", "8")))
FEW_SEEDS = range(int(os.environ.get("STANDBY_RANDOM_MODELS", "3")))


def check(system, metric, truth):
    assert_right(sb.solve(system, metric, "renewal"), truth, rtol=1e-6, truth_rtol=1e-10)


def random_law(draw, scale):
    """Ours, and SciPy's."""
    shape = draw.uniform(0.7, 3.5)
    return [
        (sb.Weibull(scale=scale, shape=shape), stats.weibull_min(shape, scale=scale)),
        (sb.LogNormal(median=scale, sigma=shape / 3), stats.lognorm(shape / 3, scale=scale)),
        (sb.Gamma(shape=shape, scale=scale), stats.gamma(shape, scale=scale)),
        (
            sb.Uniform(low=scale / shape / 2, high=2 * scale),
            stats.uniform(scale / shape / 2, scale * (2 - 0.5 / shape)),
        ),
    ][draw.integers(4)]


def mean_of(law, function):
    """Over the logit of the law's chance, in which both tails are short."""

    def weighted(x):
        return function(law.isf(special.expit(-x)) if x > 0 else law.ppf(special.expit(x))) * stats.logistic.pdf(x)

    return integrate.quad(weighted, -60, 60, points=[-15, -4, 0, 4, 15], epsabs=0, epsrel=1e-12, limit=200)[0]


@pytest.mark.parametrize("seed", SEEDS)
def test_random_pairs_with_one_crew(seed):
    """Gaver's pair: a repair is overtaken by the other unit's failure with a chance that its law's transform gives."""
    draw = np.random.default_rng(seed)
    ours, law = random_law(draw, 10 ** draw.uniform(-6, 0))
    overtaken = mean_of(law, lambda time: -math.expm1(-time))
    outage = mean_of(
        law, lambda time: time + math.expm1(-time) if time > 1e-3 else time**2 / 2 * (1 - time / 3 + time**2 / 12)
    )
    pair = sb.Parallel(part("unit", 1, repair=sb.Repair(ours, crew=sb.Crew("fitter"))).copies(2))
    cycle = law.mean() + (1 - overtaken) / 2
    check(pair, sb.MTTF(), 0.5 + (overtaken + (1 - overtaken) / 2) / overtaken)
    check(pair, sb.Unavailability(), outage / cycle)
    check(pair, sb.MTBF(), cycle / overtaken)


def unstaged(law):
    """The same law, which no solver can tell is made of stages."""
    return sb.Mixture(laws=[law], weights=[1])


def one_crew(draw, general):
    mend = sb.Repair(general(10 ** draw.uniform(-6, -0.3)), crew=sb.Crew("fitter"))
    options = {"repair": mend, "hidden": str(draw.choice(["none", "standby"]))}
    places = [part(name, draw.uniform(0.5, 2), **options) for name in "abc"[: draw.integers(2, 4)]]
    vote = sb.KOutOfN(int(draw.integers(1, len(places) + 1)), places)
    spare = part("spare", 1, dormancy=draw.choice([0, 0.3]), fail_to_start=draw.choice([0, 0.05]), **options)
    return vote if len(places) > 2 else sb.SparePool(vote, [spare], recovers=True)


def cold_group(draw, general):
    mend = sb.Repair(
        sb.Exponential(mean=10 ** draw.uniform(-5, -0.3)), crew=[None, sb.Crew("fitter")][draw.integers(2)]
    )
    first, *spares = sb.Component("unit", general(1), repair=mend, fail_to_start=draw.choice([0, 0.05])).copies(3)
    return sb.Standby(first, spares[: draw.integers(1, 3)], switch_back=False, recovers=True)


def battery(draw, general):
    mend = sb.Repair(sb.Exponential(mean=(outage := 10 ** draw.uniform(-6, -1))))
    supply = sb.Parallel([part(name, draw.uniform(0.5, 2), repair=mend) for name in "ab"[: draw.integers(1, 3)]])
    cells = sb.Component("battery", general(outage * draw.uniform(0.3, 3)), recharges=True, repair=mend)
    return sb.Standby(supply, [cells], recovers=True)


@pytest.mark.filterwarnings("ignore::standby.ModelWarning")
@pytest.mark.parametrize("kind", [one_crew, cold_group, battery])
@pytest.mark.parametrize("seed", FEW_SEEDS)
def test_random_models_against_their_chain_of_stages(seed, kind):
    def model(disguise):
        draw = np.random.default_rng(seed)
        stages = int(draw.integers(2, 5))
        return kind(draw, lambda mean: disguise(sb.Gamma(shape=stages, scale=mean / stages)))

    times = [1e-4, 0.3, 20]
    metrics = [sb.MTTF(), sb.StandardDeviation(), sb.Unreliability(times), sb.Unavailability(times)]
    metrics += [sb.Unavailability(), sb.MTBF(), sb.ExpectedFailures(7), sb.MeanUnavailability(7)]
    found, truths = sb.solve(model(unstaged), metrics, "renewal"), sb.solve(model(lambda law: law), metrics, "markov")
    for estimate, truth in zip(found, truths, strict=True):
        assert_right(estimate, truth.value, rtol=1e-6, truth_rtol=np.max(truth.error / truth.value))


def gamma_cycles(life, mend, times):
    """The unavailability and the count of failures, for laws that are each a shape and a location, with one scale."""
    turns = np.arange(3000)[:, None]

    def ended(lives, repairs):
        shape, left = lives * life[0] + repairs * mend[0], times - lives * life[1] - repairs * mend[1]
        return np.where(left < 0, 0.0, np.where(shape > 0, special.gammainc(shape, np.maximum(left, 0)), 1.0))

    failed = ended(turns + 1, turns)
    return (failed - ended(turns + 1, turns + 1)).sum(axis=0), failed.sum(axis=0)


def lone_part(life, mend, **options):
    life, mend = (sb.Gamma(shape=a, scale=1, location=b) if a else sb.Fixed(duration=b) for a, b in (life, mend))
    return sb.Component("pump", life, repair=sb.Repair(mend), **options)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_lone_parts(seed):
    """Gamma laws of one scale add up. Some are shifted or fixed, and are asked about at and just past their jumps."""
    draw = np.random.default_rng(seed)
    life = 10 ** draw.uniform(-0.3, 1.4), draw.choice([0, 0, 2.5])
    mend = [(10 ** draw.uniform(-1, 0.5), 0), (0, 0.75), (draw.uniform(0.5, 2), 0.75)][draw.integers(3)]
    times = np.r_[10 ** draw.uniform(-1, 2.3, 4), life[1] + mend[1] * np.array([1, 1.001, 2])]
    down, failures = gamma_cycles(life, mend, times)
    check(lone_part(life, mend), sb.Unavailability(times), down)
    check(lone_part(life, mend), sb.ExpectedFailures(times), failures)


def test_a_fixed_life_fails_at_its_very_time():
    times = np.array([99.9, 100, 100.5, 202, 1010])
    check(lone_part((0, 100), (1, 0)), sb.Unavailability(times), gamma_cycles((0, 100), (1, 0), times)[0])


def test_a_life_of_many_stages_makes_lasting_waves():
    times = np.array([7000.0, 17_000.0])
    check(lone_part((150, 0), (1, 0)), sb.Unavailability(times), gamma_cycles((150, 0), (1, 0), times)[0])


def test_a_battery_cannot_fail_before_its_time():
    cells = sb.Component("battery", sb.Fixed(duration=8), recharges=True)
    supply = sb.Standby(part("grid", 1e-4, repair=sb.Repair(sb.Exponential(mean=3))), [cells])
    check(supply, sb.Unreliability([4, 8]), [0, 0])


def test_nothing_outlasts_the_sum_of_bounded_lives():
    first, *spares = sb.Component("cell", sb.Uniform(low=1, high=2)).copies(3)
    check(sb.Standby(first, spares), sb.Reliability([5.5, 6, 9]), [1 / 48, 0, 0])


def test_a_repair_that_is_sometimes_fixed_and_a_life_with_a_heavy_tail():
    mend = sb.Mixture(laws=[sb.Fixed(duration=2), sb.Exponential(mean=5)], weights=[0.7, 0.3])
    life = sb.LogLogistic(scale=1, shape=1.01)
    check(sb.Component("a", life, repair=sb.Repair(mend)), sb.MTBF(), 2.9 + 1 / np.sinc(1 / 1.01))
    quick = sb.Mixture(laws=[sb.Fixed(duration=2), sb.Exponential(rate=1)], weights=[0.7, 0.3])
    # Until the time 2, a fixed repair is one that never ends.
    truth = 1 - linalg.expm(2 * np.array([[-1, 0.3, 0.7], [1, -1, 0], [0, 0, 0]]))[0, 0]
    check(part("a", 1, repair=sb.Repair(quick)), sb.Unavailability(2), truth)


def test_a_repair_whose_quick_mode_runs_out_between_its_quantiles():
    mend = sb.Mixture(laws=[sb.Gamma(shape=200, scale=1e-5), sb.Exponential(rate=0)], weights=[0.8, 0.2])
    first, second = part("a", 1, repair=sb.Repair(mend)), part("b", 1)
    # A third turn needs the repair to end within the second, so the repair's mean and variance give its chance.
    truth = stats.poisson.cdf(1, 1.5) + 0.8 * math.exp(-1.5) * ((1.5 - 2e-3) ** 2 + 2e-8) / 2
    check(sb.Standby(first, [second], switch_back=False), sb.Reliability(1.5), truth)


def test_both_tails_keep_their_digits():
    first, *spares = sb.Component("unit", unstaged(sb.Gamma(shape=7, scale=1))).copies(3)
    chain = sb.Standby(first, spares)
    check(chain, sb.Unreliability(0.3), special.gammainc(21, 0.3))
    check(chain, sb.Reliability(120), special.gammaincc(21, 120))


def test_the_chance_of_visiting_each_state():
    def pair(law):
        units = part("unit", 1, repair=sb.Repair(law, crew=sb.Crew("fitter")), fail_to_start=0.1).copies(3)
        return sb.Standby(units[0], units[1:], sb.Switch(0.2))

    law = sb.Gamma(shape=2, scale=0.3)
    check(pair(unstaged(law)), sb.ChanceOfVisiting(), sb.solve(pair(law), sb.ChanceOfVisiting(), "markov").value)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_tested_parts(seed):
    """Each life is followed by the wait for the next test."""
    draw = np.random.default_rng(seed)
    (ours, law), interval = random_law(draw, 1), 10 ** draw.uniform(-2, 0.3)
    valve = sb.Component("valve", ours, hidden="all", inspection=sb.Inspection(interval))
    cycle = interval * math.fsum(law.sf(interval * np.arange(400_000)))
    check(valve, sb.Unavailability(), 1 - law.mean() / cycle)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_tested_parts_with_a_repair(seed):
    """The repair and the next life add up to one gamma law."""
    draw = np.random.default_rng(seed)
    life, interval = (draw.uniform(0.6, 9), draw.choice([0, 1.5])), draw.uniform(0.3, 3)
    mend = [(draw.uniform(0.1, 1), 0), (0, 0.4), (draw.uniform(1, 2), 0.4)][draw.integers(3)]
    valve = lone_part(life, mend, hidden="all", inspection=sb.Inspection(interval))
    first, cycle = stats.gamma(life[0], life[1]), stats.gamma(life[0] + mend[0], life[1] + mend[1])
    tests = interval * np.arange(1, 13)
    time, found = tests[-1] + draw.uniform(0.01, 1) * interval, []
    for test in tests:
        ages = test - tests[: len(found)]
        found.append(
            first.cdf(test) - first.cdf(test - interval) + (cycle.cdf(ages) - cycle.cdf(ages - interval)) @ found
        )
    in_repair = stats.gamma(*mend).sf(time - tests) if mend[0] else time - tests < mend[1]
    later = cycle.cdf(time - tests) - cycle.cdf(tests[-1] - tests) + in_repair
    check(valve, sb.Unavailability(time), first.sf(tests[-1]) - first.sf(time) + later @ found)
    check(valve, sb.ExpectedFailures(time), first.cdf(time) + cycle.cdf(time - tests) @ found)
    check(valve, sb.Availability(), first.mean() / interval / cycle.sf(interval * np.arange(999)).sum())


def test_a_tested_life_may_span_millions_of_tests():
    valve = sb.Component("valve", sb.Weibull(scale=1e6, shape=1), hidden="all", inspection=sb.Inspection(1))
    check(valve, sb.Unavailability(), 5e-7 - 1e-12 / 6)


def test_tested_parts_that_keep_step_are_not_taken_as_independent_in_time():
    """Each is found at every second test, so the two are down together far more often than by chance."""
    valve = sb.Component("valve", sb.Uniform(low=1.2, high=1.4), hidden="all", inspection=sb.Inspection(1))
    check(valve, sb.Unavailability(), 0.35)
    with pytest.raises(sb.Unsupported):
        sb.solve(sb.Parallel(valve.copies(2)), sb.Unavailability(), "renewal")


def test_a_fixed_rebuild_time():
    array = sb.KOutOfN(3, part("disk", 1e-6, repair=sb.Repair(sb.Fixed(duration=96))).copies(4))
    fatal = -math.expm1(-3e-6 * 96)
    check(array, sb.MTTF(), (1 / 4e-6 + fatal / 3e-6) / fatal)


def test_two_clocks_at_once_are_refused():
    pumps = sb.Component("pump", sb.Weibull(scale=1, shape=2), repair=sb.Repair(sb.Exponential(rate=9))).copies(2)
    assert "at the same time" in sb.get_solver("renewal").check(sb.Parallel(pumps))
