import math
import random

import attrs
import numpy as np
import pytest
from scipy import integrate, stats

import standby as sb
from checking import assert_right, part, repair
from random_models import ModelMaker
from standby_plugins.monte_carlo.kernel.lifetimes import kernel
from standby_plugins.monte_carlo.model.tables import tabulate

PAIR = sb.Standby(part("a"), [part("b")])
WEAR = sb.Weibull(scale=1000, shape=2)


def simulate(system, metrics, samples=200_000, **options):
    return sb.solve(system, metrics, "monte-carlo", **{"samples": samples, "seed": 1, **options})


def test_intervals_cover_about_95_percent_of_the_time():
    life = stats.gamma(2, scale=1000)
    truths = {
        sb.MTTF(): 2000,
        sb.Reliability(1500): life.sf(1500),
        sb.DesignLife(0.5): life.median(),
        sb.StandardDeviation(): life.std(),
        sb.MeanResidualLife(1000): 1500,
        sb.InterquartileRange(): life.ppf(0.75) - life.ppf(0.25),
        sb.Density(1000): life.pdf(1000),
    }
    covered = np.zeros(len(truths))
    for seed in range(600):
        estimates = simulate(PAIR, list(truths), 5000, seed=seed, threads=1)
        covered += [abs(e.value - truth) <= e.error for e, truth in zip(estimates, truths.values(), strict=True)]
    # 600 runs tell a share to about 0.9 points. An interval that reaches its farther end covers a little more.
    assert np.all(covered / 600 > 0.925), covered / 600
    assert np.all(covered / 600 < 0.98), covered / 600


def test_the_same_seed_gives_the_same_bits_on_any_number_of_threads():
    system = sb.Standby(sb.Component("a", WEAR, repair=repair(0.002)), [part("b", dormancy=0.2)], sb.Switch(0.1))
    metrics = [sb.MTTF(), sb.DesignLife(0.9), sb.FailureModes(), sb.StateProbabilities(900)]
    one, two, five = ([e.to_dict() for e in simulate(system, metrics, 300_000, threads=n)] for n in (1, 2, 5))
    assert one == two == five
    assert simulate(system, sb.MTTF(), 300_000, seed=2).value != one[0]["value"]


def test_a_run_with_no_seed_tells_the_one_that_repeats_it():
    first = simulate(PAIR, sb.MTTF(), 1000, seed=None)
    seed = int(first.notes[0].split("seed ")[1].split(";")[0])
    assert simulate(PAIR, sb.MTTF(), 1000, seed=seed).value == first.value


def test_a_new_model_needs_no_compiling():
    simulate(sb.SparePool(sb.KOutOfN(20, sb.Component("u", WEAR).copies(40)), [part("s")]), sb.MTTF(), 100)
    simulate(sb.Component("a", sb.Gamma(shape=0.5, scale=3)), sb.StateProbabilities(1), 100)
    assert len(kernel().dispatcher.signatures) == 1


def test_it_runs_to_a_precision():
    mean, failed = sb.solve(PAIR, [sb.MTTF(), sb.Unreliability(200)], "monte-carlo", precision=0.01, seed=1)
    assert_right(mean, 2000)
    assert 0.005 < mean.error / mean.value <= 0.01
    assert 0.005 < failed.error / failed.value <= 0.01


def test_a_precision_out_of_reach_warns():
    with pytest.warns(sb.AccuracyWarning, match="missed the tolerance"):
        sb.solve(PAIR, sb.MTTF(), "monte-carlo", precision=1e-5, seed=1, max_events=10**6)


def test_no_failure_seen_is_not_no_error():
    estimate = simulate(PAIR, sb.Unreliability(1e-3), 10_000)
    assert (estimate.value, estimate.error) == (0, pytest.approx(1 - 0.025 ** (1 / 10_000)))


@pytest.mark.parametrize("aging", ["none", "partial", "full"])
@pytest.mark.parametrize("life", [WEAR, sb.LogNormal(median=600, sigma=0.4)], ids=repr)
def test_the_three_kinds_of_aging(life, aging):
    rest = sb.Gamma(shape=2.5, scale=900)
    system = sb.Standby(part("a"), [sb.Component("b", life, standby_life=rest, aging=aging)])

    def spare_carries_on(wait):
        age = {"none": 0, "full": wait, "partial": life.isf(rest.sf(wait))}[aging]
        return 0.001 * math.exp(-0.001 * wait) * rest.sf(wait) * life.sf(age + 1500 - wait) / life.sf(age)

    truth = math.exp(-1.5) + integrate.quad(spare_carries_on, 0, 1500)[0]
    assert_right(simulate(system, sb.Reliability(1500)), truth)


@pytest.mark.parametrize("life", [sb.Weibull(scale=1, shape=2), sb.Normal(mean=0, sd=0.5**0.5)], ids=repr)
def test_a_draw_at_an_age_whose_survival_underflows(life):
    # The spare starts at the age of 100, where its survival is exp(-10,000) and its hazard 200.
    system = sb.Standby(sb.Component("a", Fixed(100)), [sb.Component("b", life, aging="full")])
    assert_right(simulate(system, sb.Reliability(100.005)), math.exp(-1), truth_rtol=1e-4)


class Fixed(sb.Distribution):
    def __init__(self, time):
        self.time = time

    def logsf(self, t):
        return np.where(t < self.time, 0.0, -np.inf)


class FromSurvival(sb.Distribution):
    def __init__(self, survival):
        self.survival = survival

    def logsf(self, t):
        return np.log(self.survival(t))


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        (Fixed(7), 7),
        (FromSurvival(stats.uniform(2, 6).sf), 5),
        (FromSurvival(lambda t: 1 - stats.gamma(3).cdf(t)), 3),
        (sb.Mixture(laws=[Fixed(1), Fixed(100), sb.Normal(mean=50, sd=0.01)], weights=[0.5, 0.25, 0.25]), 38),
        (sb.Exponential(rate=0.5).after(9), 2),
        (WEAR.after(500), 1000 * math.sqrt(math.pi) / 2 * math.erfc(0.5) * math.exp(0.25)),
    ],
)
def test_any_law_can_be_simulated(law, mean):
    first, second = sb.Component("u", law).copies(2)
    assert_right(simulate(sb.Standby(first, [second]), sb.MTTF()), 2 * mean)


@pytest.mark.parametrize("law", [sb.Gamma(shape=0.2, scale=1), sb.LogNormal(median=3, sigma=0.01)], ids=repr)
def test_a_table_is_true_to_its_law(law):
    table, chances = tabulate(law), np.linspace(1e-4, 1 - 1e-6, 5001)
    read = np.interp(np.log(law.ppf(chances)), *table.T)
    assert -np.expm1(-np.exp(read)) == pytest.approx(chances, rel=1e-6, abs=0)


def test_the_draws_are_exponential_far_into_the_tail():
    times = np.array([1e-4, 0.01, 0.3, 1, 2, 5, 7.5, 8, 11])
    estimate = simulate(part("a", 1), sb.Reliability(times), 5_000_000)
    assert np.all(np.abs(estimate.value - np.exp(-times)) <= 2.3 * estimate.error)


def test_many_clocks():
    units = [part(f"u{i}", 0.001 * (1 + i)) for i in range(40)]
    assert_right(simulate(sb.Series(units), sb.MTTF(), 50_000), 1000 / 820)


def test_a_model_that_needs_too_many_events_is_refused_but_its_curve_is_not():
    first, *rest = part("u", 0.001, repair=repair(10)).copies(3)
    system = sb.Standby(first, rest, sb.Switch(life=sb.Exponential(rate=1e-30)), switch_back=False)
    with pytest.raises(sb.Unsupported, match=r"fails too rarely.*markov"):
        simulate(system, sb.MTTF(), max_events=10**8)
    assert_right(simulate(system, sb.Reliability(5000), max_events=10**8), 1 - 2.5e-8)


def test_an_unseen_chance_of_lasting_for_ever_is_not_passed_over():
    life = sb.Mixture(laws=[sb.Exponential(rate=1), sb.Exponential(rate=0)], weights=[1 - 1e-12, 1e-12])
    with pytest.warns(sb.AccuracyWarning, match="true moments may be infinite"):
        assert simulate(sb.Component("a", life), sb.MTTF()).error == math.inf


def test_a_tail_too_heavy_for_a_mean_warns():
    component = sb.Component("a", FromSurvival(lambda t: (1 + t) ** -0.9))
    with pytest.warns(sb.AccuracyWarning, match="so heavy a tail"):
        assert simulate(component, sb.MTTF()).error == math.inf


def test_histories_read_as_chains_of_events():
    system = sb.Standby(sb.Component("main", Fixed(10)), [part("dud", fail_to_start=1), sb.Component("last", Fixed(5))])
    (history,) = sb.get_solver("monte-carlo", seed=1).histories(system)
    assert (history.lifetime, history.cause) == (pytest.approx(15), "exhausted")
    assert str(history).splitlines() == [
        " 0  start -> main operating; dud waiting; last waiting",
        "10  main fails in operation, dud fails to start, standby(main) puts in last"
        " -> main failed; dud failed; last operating",
        "15  last fails in operation -> failed (exhausted)",
    ]


def test_histories_and_estimates_tell_of_the_same_lives():
    system = sb.Standby(part("a", repair=repair(0.002)), [part("b")])
    solver = sb.get_solver("monte-carlo", seed=5, samples=50)
    lives = [history.lifetime for history in solver.histories(system, 50)]
    assert sb.solve(system, sb.MTTF(), solver).value == pytest.approx(np.mean(lives), rel=1e-14)


@pytest.mark.parametrize("seed", range(40))
def test_the_short_cut_for_a_lone_group_agrees_with_the_general_loop(seed):
    chance = random.Random(seed)
    maker = ModelMaker(chance, laws=("exponential", "weibull", "lognormal"))
    units, spares = ([attrs.evolve(unit, repair=None) for unit in maker.components(count)] for count in (3, 3))
    activation = chance.choice(["late", "immediate", [3, 2]])
    pool = sb.SparePool(sb.KOutOfN(chance.randint(1, 3), units), spares, maker.switch(), activation, name="group")
    group = pool if seed % 2 else sb.Standby(units[0], spares, maker.switch(), name="group")
    # Inside another block, the same group takes the general loop.
    short, general = (
        simulate(system, [sb.Reliability([500, 2000]), sb.FailureModes()], 50_000)
        for system in (group, sb.Series([group]))
    )
    for one, other in zip(
        *([f for estimate in side for f in estimate.figures()] for side in (short, general)), strict=True
    ):
        assert abs(one.value - other.value) <= 2.3 * math.hypot(one.error, other.error)


@pytest.mark.parametrize("duration", [0.5, 100, 1 / 3, 8760])
def test_of_two_clocks_that_ring_together_the_first_declared_goes_first(duration):
    a, b = (sb.Component(name, sb.Fixed(duration=duration)) for name in "ab")
    assert sb.solve(sb.Series([a, b]), sb.FailureModes(), "monte-carlo", samples=500).value == {"a": 1, "b": 0}


def test_a_sum_of_durations_ties_with_its_total():
    a, b, total = (sb.Component(name, sb.Fixed(duration=time)) for name, time in (("a", 0.1), ("b", 0.2), ("c", 0.3)))
    for parts in ([sb.Standby(a, [b]), total], [total, sb.Standby(a, [b])]):
        assert sb.solve(sb.PriorityAnd(parts), sb.Unreliability(1), "monte-carlo", samples=500).value == 1


def test_lives_that_are_all_zero_have_no_spread():
    dead = sb.Component("dead", sb.Exponential(rate=1), failed_at_start=1)
    assert sb.solve(dead, sb.StandardDeviation(), "monte-carlo", samples=500).value == 0
