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


def test_an_error_factor_is_around_each_parts_own_value():
    line = sb.Series([part("pump1", 0.001), part("pump2", 0.009)])
    found = sb.uncertainty(line, sb.MTTF(), {"pump.life.rate": {"error_factor": 2}}, draws=256, seed=1)
    assert found.interval(0.9) == pytest.approx((50, 200), rel=0.03)


def test_an_uncertain_chance_stops_at_one():
    valve = part("valve", 0, failed_at_start=0.2)
    with pytest.warns(sb.ModelWarning, match="above 1"):
        found = sb.uncertainty(
            valve, sb.Unreliability(1), {"valve.failed_at_start": {"error_factor": 10}}, draws=256, seed=1
        )
    assert found.interval(0.9) == pytest.approx((0.02, 1), rel=0.05)


def test_the_law_of_an_uncertain_rate_takes_the_units_of_a_rate(tmp_path):
    law = '"a.life.rate" = { law = "uniform", low = "1000 FIT", high = "3000 FIT" }'
    text = f'top = "a"\n[analysis]\ntime_unit = "d"\n[analysis.uncertainty]\n{law}\n[components.a]\nmtbf = 5'
    (tmp_path / "a.toml").write_text(text)
    found = sb.uncertainty(sb.load(tmp_path / "a.toml"), sb.HazardRate(1), draws=64, seed=1)
    assert found.mean == pytest.approx(24 * 2e-6, rel=0.01)


def test_two_laws_for_one_parameter_are_an_error():
    laws = {"a.life.rate": {"error_factor": 2}, "a.mtbf": {"error_factor": 3}}
    with pytest.raises(sb.ModelError, match="both give a law to one parameter"):
        sb.uncertainty(part("a"), sb.MTTF(), laws)


def test_an_uncertain_beta_factor():
    pumps = part("pump", 1e-9).copies(2)
    pair = sb.WithRules(sb.Parallel(pumps), [sb.CommonCause(pumps, beta=0.1, name="flood")])
    found = sb.uncertainty(pair, sb.Unreliability(1), {"flood.beta": sb.Uniform(low=0.1, high=0.3)}, draws=64, seed=1)
    assert found.mean == pytest.approx(2e-10, rel=0.01)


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


def with_a_common_cause(name, count, rate):
    units = part(f"{name} unit", rate).copies(count)
    return sb.Parallel(units, name=name), sb.CommonCause(units, beta=0.1, name=f"{name} shock")


def lasts_under_shocks(spares, rate):
    return math.exp(-0.1 * rate) * (1 - (-math.expm1(-0.9 * rate)) ** (1 + spares))


def test_further_units_join_a_beta_factor():
    bank, rule = with_a_common_cause("bank", 2, 0.3)
    rows = sb.spares_needed(sb.WithRules(bank, [rule]), reliability=0.965, time=1).rows
    assert [row["reliability"] for row in rows] == pytest.approx([lasts_under_shocks(n, 0.3) for n in range(4)])


def test_spares_under_common_causes_within_a_budget():
    rates, costs = {"a": 0.3, "b": 0.8}, {"a": 2, "b": 3}
    banks, rules = zip(*(with_a_common_cause(name, 2, rate) for name, rate in rates.items()), strict=True)
    designs = [(a, b) for a in range(9) for b in range(9) if 2 * a + 3 * b <= 13]
    values = {own: math.prod(map(lasts_under_shocks, own, rates.values())) for own in designs}
    found = sb.allocate(sb.WithRules(sb.Series(banks), rules), sb.Reliability(1), costs=costs, budget=13)
    assert (tuple(found.counts.values()), found.proved) == (max(values, key=values.get), True)
    assert found.estimate.value == pytest.approx(max(values.values()))


@pytest.mark.parametrize("metric", [sb.Unavailability(), sb.MeanUnavailability(500), sb.Unavailability(90)])
@pytest.mark.parametrize("crew", [None, sb.Crew("fitter")])
def test_maintained_designs_against_solving_each(metric, crew):
    def plant(counts):
        upkeep = {
            "repair": sb.Repair(sb.Exponential(mean=20), crew=crew),
            "hidden": "all",
            "inspection": sb.Inspection(100),
        }
        return sb.Series(
            [
                sb.Parallel(part(f"{n} unit", rate, **upkeep).copies(1 + m), name=n)
                for n, rate, m in zip("ab", (1e-3, 4e-3), counts, strict=True)
            ]
        )

    values = {own: sb.solve(plant(own), metric).value for own in itertools.product(range(3), repeat=2) if sum(own) <= 2}
    found = sb.allocate(plant((1, 1)), metric, costs={"a": 1, "b": 1}, budget=2)
    assert found.rows[-1]["value"] == pytest.approx(min(values.values()), rel=1e-7)


def test_channels_for_a_pfd():
    """A 1ooN that is tested every T has the PFDavg (λT)^N / (N + 1)."""
    valves = sb.Parallel(part("valve", 1e-6, hidden="all", inspection=sb.Inspection(1000)).copies(1))
    found = sb.spares_needed(valves, mean_unavailability=1e-9, time=4000)
    assert [row["mean_unavailability"] for row in found.rows] == pytest.approx([1e-3 / 2, 1e-6 / 3, 1e-9 / 4], rel=2e-3)


def test_cut_sets_with_a_shock_whose_name_begins_a_components():
    pumps = part("pump", repair=repair(0.1)).copies(2)
    plant = sb.Series([sb.Parallel(pumps), part("pump house", 5e-5)])
    found = sb.cut_sets(sb.WithRules(plant, [sb.CommonCause(pumps, beta=0.1, name="pump")]), 100)
    chances = {row["cut_set"]: row["probability"] for row in found.rows}
    assert (chances["pump"], chances["pump house"]) == pytest.approx((-math.expm1(-0.01), -math.expm1(-0.005)))
    assert "0.00995" in str(found)


def test_cut_sets_of_overlapping_shocks():
    pumps = part("pump").copies(3)
    rows = sb.cut_sets(sb.WithRules(sb.Parallel(pumps), [sb.CommonCause(pumps, mgl=[0.2, 0.5], name="c")]), 100).rows
    chances = {row["cut_set"]: row["probability"] for row in rows}
    assert chances["c of pump1, pump2, c of pump1, pump3"] == pytest.approx(math.expm1(-0.005) ** 2)
    assert chances["c of pump1, pump2, pump3"] == pytest.approx(math.expm1(-0.005) * math.expm1(-0.08))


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


@pytest.mark.parametrize("seed", range(40))
def test_the_likeliest_cut_sets_are_the_first_of_all_that_a_trial_of_every_state_finds(seed):
    random = np.random.default_rng(seed)
    rates = {f"p{number}": random.choice([1e-3, 10 ** random.uniform(-5, -2)]) for number in range(10)}
    blocks = [sb.Component(name, sb.Exponential(rate=rate)) for name, rate in rates.items()]
    votes = []
    for number in range(7):
        # Recent blocks are the likelier, and some are shared.
        weights = np.arange(1.0, len(blocks) + 1) ** (number / 3)
        chosen = random.choice(len(blocks), random.integers(2, 6), replace=False, p=weights / weights.sum())
        votes.append((int(random.integers(1, len(chosen) + 1)), chosen))
        blocks.append(sb.KOutOfN(votes[-1][0], [blocks[index] for index in chosen]))

    def is_cut(failed):
        up = [name not in failed for name in rates]
        for need, chosen in votes:
            up.append(sum(up[index] for index in chosen) >= need)
        return not up[-1]

    cuts = {frozenset(own) for size in range(11) for own in itertools.combinations(rates, size) if is_cut(own)}
    least = [cut for cut in cuts if not any(cut - {name} in cuts for name in cut)]
    chances = {", ".join(sorted(cut)): math.prod(-math.expm1(-50 * rates[name]) for name in cut) for cut in least}
    for top in (1, 4, 500):
        found = {row["cut_set"]: row["probability"] for row in sb.cut_sets(blocks[-1], 50, top=top).rows}
        assert found == pytest.approx({name: chances[name] for name in found})
        assert list(found.values()) == pytest.approx(sorted(chances.values(), reverse=True)[:top], rel=1e-5, abs=0)


def test_the_likeliest_of_more_cut_sets_than_could_be_listed():
    units = [sb.Component(f"u{number:03}", sb.Exponential(rate=1 / (number + 1))) for number in range(200)]
    found = sb.cut_sets(sb.KOutOfN(101, units), 1, top=2)
    first, second = (row["cut_set"].split(", ") for row in found.rows)
    assert first == [unit.name for unit in units[:100]]
    assert second == [*first[:-1], "u100"]
    assert "These are the 2 likeliest cut sets, and there are more." in found.notes


def test_a_long_tail_warns_of_the_mean_and_keeps_the_shares():
    plant = sb.Series([sb.Parallel(part("pump", 1e-6).copies(2)), part("valve", 1e-15)])
    laws = {"pump.life.rate": {"error_factor": 10}, "valve.life.rate": {"error_factor": 2}}
    with pytest.warns(sb.AccuracyWarning, match="a few extreme draws"):
        found = sb.uncertainty(plant, sb.Unreliability(1), laws, seed=1)
    assert found.shares == pytest.approx({"pump.life.rate": 1, "valve.life.rate": 0}, abs=0.02)
    assert found.interval(0.9)[1] == pytest.approx(1e-10, rel=0.05)
