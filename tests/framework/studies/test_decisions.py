"""Uncertain parameters, design under a budget, and cut sets."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import standby as sb
from checking import assert_right, part, repair


def test_copies_share_one_draw():
    known, line = stats.lognorm(0.4, scale=0.002), sb.Series(part("pump").copies(4))
    found = sb.uncertainty(line, sb.MTTF(), {"pump.life.rate": known}, draws=256, seed=1)
    assert found.interval(0.8) == pytest.approx(0.25 / known.ppf([0.9, 0.1]), rel=0.02)
    assert found.mean == pytest.approx(125 * math.exp(0.08), rel=0.01)


def test_shares_of_the_spread():
    laws = {"a.life.rate": sb.Uniform(low=1, high=3), "b.life.rate": sb.Uniform(low=1, high=2)}
    with ThreadPoolExecutor(2) as executor:
        found = sb.uncertainty(
            sb.Series([part("a"), part("b")]), sb.HazardRate(0.1), laws, draws=128, seed=1, executor=executor
        )
    assert found.shares == pytest.approx({"a.life.rate": 0.8, "b.life.rate": 0.2}, abs=0.03)


def test_a_file_states_an_error_factor(tmp_path):
    text = 'top = "a"\n[analysis.uncertainty]\n"a.life.rate" = { error_factor = 3 }\n'
    (tmp_path / "a.toml").write_text(text + '[components.a]\nlife = { law = "exponential", rate = 0.01 }')
    found = sb.uncertainty(sb.load(tmp_path / "a.toml"), sb.MTTF(), draws=256, seed=1)
    assert found.interval(0.9) == pytest.approx((100 / 3, 300), rel=0.03)


def test_nothing_uncertain_is_an_error():
    with pytest.raises(sb.ModelError, match="nothing is uncertain"):
        sb.uncertainty(part("a"), sb.MTTF())


RATES, COSTS = {"pumps": 1.1, "fans": 2.0, "drives": 0.4}, {"pumps": 5, "fans": 2, "drives": 7}
PLANT = sb.Series(
    [sb.Standby(part(f"{n} duty", rate), [part(f"{n} spare", rate)], name=n) for n, rate in RATES.items()]
)


def lasts(counts, time=1.0):
    return math.prod(stats.poisson.cdf(count, rate * time) for count, rate in zip(counts, RATES.values(), strict=True))


def cost(counts):
    return np.dot(counts, list(COSTS.values()))


@pytest.mark.parametrize("budget", [0, 11, 30])
def test_the_best_spares_within_a_budget(budget):
    best = max((counts for counts in itertools.product(range(16), repeat=3) if cost(counts) <= budget), key=lasts)
    found = sb.allocate(PLANT, sb.Reliability(1), costs=COSTS, budget=budget)
    assert (tuple(found.counts.values()), found.proved) == (best, True)
    assert_right(sb.solve(found.system, sb.Reliability(1)), lasts(best), truth_rtol=1e-14)


def test_the_cheapest_spares_for_a_target():
    least = min(cost(counts) for counts in itertools.product(range(9), repeat=3) if lasts(counts) >= 0.9)
    assert sb.allocate(PLANT, sb.Reliability(1), costs=COSTS, target=0.9).cost == least


def test_the_best_spares_for_a_metric_that_is_no_product():
    times = np.linspace(0, 20, 2001)
    designs = (counts for counts in itertools.product(range(8), repeat=3) if cost(counts) <= 14)
    best = max(designs, key=lambda counts: lasts(counts, times).sum())
    assert tuple(sb.allocate(PLANT, sb.MTTF(), costs=COSTS, budget=14).counts.values()) == best


def test_choices_under_two_budgets():
    def options(name):
        return [(part(f"{name} {n}", rate), {"cost": c, "weight": w}) for n, (rate, c, w) in enumerate(kinds)]

    kinds, plant = [(0.9, 1, 1), (0.2, 2, 5), (0.1, 6, 2)], sb.Series([part("a"), part("b")])
    found = sb.allocate(
        plant, sb.Reliability(1), choices={"a": options("a"), "b": options("b")}, budget={"cost": 8, "weight": 7}
    )
    assert sorted(found.chosen.values()) == [1, 2]


def test_cut_sets_of_a_plant_with_a_spare():
    pumps = sb.Standby(part("duty"), [part("reserve")], sb.Switch(fail_on_demand=0.1), name="pumps")
    rows = sb.cut_sets(sb.Series([part("valve"), pumps]), 100).rows
    fails = -math.expm1(-0.1)
    truths = {"valve": fails, "duty, the switch of pumps": 0.1 * fails, "duty, reserve": fails - 0.1 * math.exp(-0.1)}
    assert {row["cut_set"]: row["probability"] for row in rows} == pytest.approx(truths, rel=1e-9)


def test_n_plus_m():
    shelf = sb.KOutOfN(3, part("rectifier").copies(4))
    least = next(m for m in range(9) if stats.binom.sf(2, 3 + m, math.exp(-0.1)) >= 0.9999)
    assert sb.spares_needed(shelf, reliability=0.9999, time=100).count == least


def test_the_life_left_during_a_repair():
    pair = sb.Parallel(part("disk", 0.01, repair=repair(0.5)).copies(2))
    assert_right(sb.solve(sb.remaining(pair, sb.Observation(time=9, in_repair=["disk2"])), sb.MTTF()), 2600)


def test_causes_within_a_mission():
    plant = sb.Series([part("valve", 0.25), sb.Component("pump", sb.Exponential(rate=1, location=1))])
    shares = sb.solve(plant, sb.FailureModes(2)).value
    assert shares["pump"] == pytest.approx(math.exp(-0.25) * 0.8 * -math.expm1(-1.25) / -math.expm1(-1.5), rel=1e-7)


@pytest.mark.parametrize("solver", ["auto", "monte-carlo"])
def test_the_life_left_to_an_aged_part_with_perfect_repair(solver):
    """At the age 1, an Erlang life is as likely to be in its second stage as in its first."""
    worn = sb.Component("worn", sb.Gamma(shape=2, scale=1), repair=repair(3))
    left = sb.remaining(sb.Parallel([worn, part("other", 0.5)]), sb.Observation(time=1, operated={"worn": 1}))
    # From each stage and from repair: with the other part up, and with it down.
    rates = np.diag([-1.5, -1.5, -3.5, -1, -1.0])
    rates[[0, 1, 2, 0, 1, 3], [1, 2, 0, 3, 4, 4]] = 1, 1, 3, 0.5, 0.5, 1
    truth = np.linalg.solve(-rates, np.ones(5))[:2].mean()
    assert_right(sb.solve(left, sb.MTTF(), solver, seed=1), truth, rtol=1e-6)
