import itertools
import math
import random
import warnings

import pytest

import standby as sb
from checking import part, repair
from random_models import random_model
from standby.systems.rewriting import edited
from standby.systems.system import walk


def by_part(*arguments, **options):
    return {row["part"]: row for row in sb.importance(*arguments, **options).rows}


def assert_row(row, **truths):
    for name, truth in truths.items():
        assert row[name] == truth or abs(row[name] - truth) <= row[f"{name}_error"] + 1e-14 * truth, (name, row)
        assert row[f"{name}_error"] <= 1e-6 * truth, (name, row)


@pytest.mark.parametrize("time", [1e-9, 300, 20_000])
@pytest.mark.parametrize("seed", range(6))
def test_shared_parts_against_brute_force(seed, time):
    dice = random.Random(seed)
    parts = [part(f"c{n}", dice.choice([0.001, 0.002, 0.0005])) for n in range(6)]
    system = sb.PathSets([dice.sample(parts, dice.randint(2, 3)) for _ in range(4)])
    parts = system.children
    states = [frozenset(s) for size in range(len(parts) + 1) for s in itertools.combinations(parts, size)]
    cuts = [down for down in states if not system.works([p not in down for p in parts])]
    minimal = [cut for cut in cuts if not any(other < cut for other in cuts)]

    def chance(sets, given=None):
        return math.fsum(
            math.prod(p.life.cdf(time) if p in down else p.life.sf(time) for p in parts if p is not given)
            for down in sets
        )

    rows, risk = by_part(system, time), chance(cuts)
    for p in parts:
        birnbaum = chance([down for down in cuts if p in down and down - {p} not in cuts], p)
        without = chance([down for down in cuts if p not in down], p)
        assert_row(
            rows[p.name],
            birnbaum=birnbaum,
            criticality=birnbaum * p.life.cdf(time) / risk,
            fussell_vesely=chance([down for down in cuts if any(p in c and c <= down for c in minimal)]) / risk,
            risk_achievement=chance([down for down in cuts if p in down], p) / risk,
            risk_reduction=risk / without if without else math.inf,
        )


def test_inside_a_group():
    group = sb.Standby(part("main"), [part("spare", fail_to_start=0.2)], sb.Switch(0.1), name="group")
    rows, alone, valve = by_part(sb.Series([group, part("valve", 1e-4)]), 1000), math.exp(-1), math.exp(-0.1)
    lasts, with_perfect_spare = alone * (1 + 0.9 * 0.8), alone + 0.9 * (1 - alone)
    risk = 1 - valve * lasts
    assert_row(rows["group"], birnbaum=valve, fussell_vesely=(1 - lasts) / risk, risk_achievement=1 / risk)
    assert_row(rows["main"], birnbaum=valve * (1 - 0.72 * alone), risk_reduction=risk / (1 - valve))
    assert_row(
        rows["spare"],
        criticality=valve * (with_perfect_spare - lasts) / risk,
        risk_achievement=(1 - valve * alone) / risk,
    )
    assert math.isnan(rows["spare"]["fussell_vesely"])


def test_a_repairable_pair():
    pair = sb.Parallel([part(name, repair=repair(0.1)) for name in "ab"])
    risk = sb.solve(pair, sb.Unreliability(500), "laplace").value
    alone = -math.expm1(-0.5)
    assert_row(by_part(pair, 500)["a"], birnbaum=alone, risk_achievement=alone / risk, risk_reduction=math.inf)


def small_models(seeds):
    models = (random_model(random.Random(seed), most=5) for seed in seeds)
    return [model for model in models if sum(isinstance(each, sb.Component) for each in walk(model)) <= 5]


@pytest.mark.parametrize("system", small_models(range(40)))
def test_a_lost_part_is_one_that_fails_at_once(system):
    instant = sb.Exponential(rate=1e7)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Some measures")
        rows = by_part(system, 700, solver="markov")
    risk = sb.solve(system, sb.Unreliability(700), "markov").value
    for lost in walk(system):
        if isinstance(lost, sb.Component) and not math.isnan(worth := rows[lost.name]["risk_achievement"]):
            model = edited(system, {lost: lambda old: sb.Component(old.name, instant, dormancy=1)})
            assert worth * risk == pytest.approx(
                sb.solve(model, sb.Unreliability(700), "markov", rtol=1e-4).value, 1e-4
            )


def test_a_simulation_keeps_true_infinities_and_invents_none():
    group = sb.Standby(part("main"), [part("spare")], sb.Switch(1e-9))
    with pytest.warns(sb.AccuracyWarning, match="without spare is too small"):
        rows = by_part(group, 1000, solver="monte-carlo", samples=5000, seed=1)
    assert rows["main"]["risk_reduction"] == math.inf
    assert math.isnan(rows["spare"]["risk_reduction"])
    assert abs(rows["main"]["birnbaum"] - (1 - math.exp(-1))) < 2.3 * rows["main"]["birnbaum_error"] < 0.05


def test_a_lost_place_in_a_pool_with_repair():
    pumps = part("pump", repair=repair(0.01)).copies(3)
    pools = [sb.SparePool(sb.KOutOfN(2, own), [part("spare")]) for own in (pumps, [part("pump1", 1e5), *pumps[1:]])]
    risk, lost = (sb.solve(pool, sb.Unreliability(1000), rtol=1e-6).value for pool in pools)
    assert by_part(pools[0], 1000)["pump1"]["risk_achievement"] == pytest.approx(lost / risk, rel=1e-5)


def test_a_wide_vote():
    q = -math.expm1(-0.01)
    row = by_part(sb.KOutOfN(50, part("cell").copies(100)), 10)["cell77"]
    assert_row(row, birnbaum=math.comb(99, 50) * q**50 * (1 - q) ** 49)


@pytest.mark.parametrize("time", [0, -1, [1, 2], math.inf])
def test_a_bad_time(time):
    with pytest.raises(sb.ModelError, match="time must be"):
        sb.importance(part("a"), time)
