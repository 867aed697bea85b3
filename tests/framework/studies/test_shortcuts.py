"""The studies solve only the module that changes. Here they are held to solving the whole changed plant again."""

import contextlib
import itertools
import math
import random
import warnings

import attrs
import pytest

import standby as sb
from checking import part, repair
from random_models import maintained_model
from standby.studies.editing import Parts
from standby.studies.extremes import if_lost, if_perfect, with_perfect_switch
from standby.systems.system import walk

pytestmark = pytest.mark.filterwarnings("ignore::standby.ModelWarning", "ignore::standby.AccuracyWarning")
RISKS = {
    "unreliability": (sb.Unreliability, 700),
    "unavailability": (sb.Unavailability, 700),
    "long run": (sb.Unavailability, None),
    "mean_unavailability": (sb.MeanUnavailability, 900),
}


def plant(seed, most=3):
    """A random maintained model beside and behind some simple modules, one of them tested."""
    dice = random.Random(seed)
    cores = (maintained_model(dice, most=3) for _ in itertools.count())
    core = next(core for core in cores if sum(isinstance(each, sb.Component) for each in walk(core)) <= most)
    tested = part("tested", 2e-4, repair=repair(0.05), hidden="all", inspection=sb.Inspection(400))
    fans = sb.KOutOfN(2, part("fan", 5e-4, repair=repair(0.01)).copies(3), name="fans")
    lines = [part(name, 1e-4, repair=repair(0.02)) for name in ("inlet", "outlet", "duct", "damper")]
    joined = dice.choice([sb.Series, sb.Parallel])([core, tested], name="joined")
    return sb.Series([joined, fans, sb.Series(lines, name="line")])


def plainly(model, metric):
    found = sb.solve(model, metric, "markov")
    return found.value, found.error


def check_importance(system, risk):
    kind, time = RISKS[risk]
    metric, parts, checked = kind(time), Parts(system), 0
    whole, noise = plainly(system, metric)
    found = sb.importance(system, time, by=kind.key, solver="markov")

    def check(row, measure, truth):
        slack = row[f"{measure}_error"] + (1e-7 + 10 * noise / whole) * max(abs(truth), 1)
        assert row[measure] == pytest.approx(truth, abs=slack), (row["part"], measure)
        assert row[f"{measure}_error"] < 1e-4 * max(abs(truth), 1), (row["part"], measure)

    for row in [*found.rows, *found.subsystems.rows]:
        name = row["part"].removeprefix("the switch of ")
        if name not in parts.named or math.isnan(row["criticality"]):
            continue
        own, change = parts.named[name], if_perfect if name == row["part"] else with_perfect_switch
        with contextlib.suppress(sb.Unsupported):
            check(row, "criticality", 1 - plainly(change(parts, own), metric)[0] / whole)
            checked += 1
            if not math.isnan(row.get("risk_achievement", math.nan)):
                outcomes = if_lost(parts, own, metric.past_failure)
                lost = sum(chance * (plainly(model, metric)[0] if model else 1) for chance, model in outcomes)
                check(row, "risk_achievement", lost / whole)
    return checked


def check_sensitivity(system, metric, dice):
    settings = {
        name: value for name, value in sb.parameters(system).items() if name.endswith(("rate", "beta")) and value
    }
    names = dice.sample(sorted(settings), 3)
    whole, noise = plainly(system, metric)
    for row in sb.sensitivity(system, metric, names).rows:
        name, setting = row["parameter"], row["setting"]
        low, high = (plainly(sb.with_parameters(system, {name: setting * n}), metric)[0] for n in (0.999, 1.001))
        truth = (high - low) / 0.002 / whole
        slack = 1e-5 * abs(truth) + 1e-7 + 1e3 * noise / whole
        assert abs(row["elasticity"] - truth) <= row["elasticity_error"] + slack, name
        assert row["elasticity_error"] <= 1e-3 * abs(truth) + 1e-5, name


@pytest.mark.parametrize(("seed", "risk"), list(zip([1, 3, 7, 8, 5, 6, 214, 215], [*RISKS, *RISKS], strict=True)))
def test_importance(seed, risk):
    assert check_importance(plant(seed), risk) > 8


@pytest.mark.parametrize(
    ("seed", "metric"),
    list(enumerate([sb.MTTF(), sb.Reliability(300), sb.Unavailability(), sb.MeanAvailability(900)], 1)),
)
def test_sensitivity(seed, metric):
    check_sensitivity(plant(seed), metric, random.Random(seed))


def proof_tested(name, rate=1e-6, interval=8760):
    return part(name, rate, hidden="all", inspection=sb.Inspection(interval))


def test_tests_in_step_are_combined_before_they_are_averaged():
    """With a channel lost the PFDavg of a 1oo2 is x/2, and with both it is x²/3."""
    rows = sb.importance(sb.Parallel(proof_tested("valve", 1e-10, 1000).copies(2)), by="unavailability").rows
    assert rows[0]["risk_achievement"] == pytest.approx(1.5e7, rel=1e-6)


def test_a_common_cause_has_every_measure_of_its_shock():
    pumps = part("pump").copies(2)
    flood = sb.CommonCause(pumps, beta=0.2, name="flood")
    row = next(
        row for row in sb.importance(sb.WithRules(sb.Parallel(pumps), [flood]), 100).rows if row["part"] == "flood"
    )
    own = math.expm1(-0.08) ** 2
    risk = 1 - math.exp(-0.02) * (1 - own)
    found = [row[measure] for measure in ("birnbaum", "criticality", "risk_achievement")]
    assert found == pytest.approx([1 - own, 1 - own / risk, 1 / risk], rel=1e-8)


def test_the_worst_of_many_subsystems_is_found():
    pairs = [sb.Parallel(part(f"unit {n} ", 1e-4 * (1 + n)).copies(2), name=f"pair {n}") for n in range(60)]
    assert sb.importance(sb.Series(pairs), 10).subsystems.rows[0]["part"] == "pair 59"


def test_a_wide_vote_of_unlike_parts():
    cells = [part(f"cell {n}", 1e-3 * (1 + n / 400)) for n in range(400)]
    rows = {row["part"]: row for row in sb.importance(sb.KOutOfN(200, cells), 450).rows}
    for n in (0, 177, 399):
        others = cells[:n] + cells[n + 1 :]
        lost, sound = (sb.solve(sb.KOutOfN(k, others), sb.Unreliability(450)).value for k in (200, 199))
        assert rows[f"cell {n}"]["birnbaum"] == pytest.approx(lost - sound, rel=1e-9)


def test_a_slope_in_a_test_interval():
    name, valve = "valve.inspection.interval", proof_tested("valve", 1e-9)
    assert sb.sensitivity(valve, sb.Unavailability(), name).rows[0]["elasticity"] == pytest.approx(1, rel=1e-4)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sb.sensitivity(attrs.evolve(valve, repair=repair(0.1)), sb.MeanUnavailability(87_600), name)
    assert any("ripple" in str(warning.message) for warning in caught)
    # Tests that are in step have no slope, but the trend of x·y/3 is still near that.
    pair = sb.Parallel([valve, proof_tested("other", 1e-9, 8760 / 5)])
    found = sb.sensitivity(pair, sb.Unavailability(), name)
    assert found.rows[0]["elasticity"] == pytest.approx(0.94, abs=0.05)
    assert "in and out of step" in found.notes[0]


def test_a_files_short_words_name_parameters():
    line = sb.Series([sb.Component("a", mtbf=100, mttr=2), sb.Component("b", sb.Weibull(eta=5, beta=2))])
    a, b, _ = walk(sb.with_parameters(line, {"a.mtbf": 400, "a.mttr": 8, "b.life.eta": 7, "b.life.beta": 3}))
    assert (a, b) == (sb.Component("a", mtbf=400, mttr=8), sb.Component("b", sb.Weibull(scale=7, shape=3)))


def test_a_subsystem_with_an_exact_answer_stays_sharp_beside_a_simulated_one():
    wearing = sb.Component("worn", sb.Weibull(scale=300, shape=2), repair=sb.Repair(sb.Weibull(scale=30, shape=2)))
    pair = sb.Parallel(sb.Component("fan", mtbf=10_000).copies(2), name="fans")
    plant = sb.Series([sb.KOutOfN(2, wearing.copies(4)), pair])
    risk = sb.solve(plant, sb.Unreliability(1000), seed=1, samples=20_000)
    (row,) = sb.importance(plant, 1000, seed=1, samples=20_000).subsystems.rows
    lost = math.expm1(-0.1) ** 2
    assert row["criticality"] == pytest.approx(lost * (1 - risk.value) / (1 - lost) / risk.value, rel=0.2)
    assert row["criticality_error"] < 0.2 * row["criticality"]
