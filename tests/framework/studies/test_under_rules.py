"""The studies of models with dynamic rules, against closed forms."""

import math
import random
import shlex

import pytest
from typer.testing import CliRunner

import standby as sb
from checking import assert_right, part, repair
from random_models import random_model
from standby.presentation.cli import app
from standby.systems.system import walk

A, B, C, SUPPLY = (part(name, 1) for name in ("a", "b", "c", "supply"))
PAIR = sb.Standby(A, [B], name="pair")
FED = sb.WithRules(PAIR, [sb.Trigger(SUPPLY, [A, B], name="cut")])
E = math.exp(-1)


def assert_importance(system, time, risk, extremes, **options):
    """`extremes` has each part's Q₀ and Q₁."""
    rows = {row["part"]: row for row in sb.importance(system, time, **options).rows}
    assert rows.keys() == extremes.keys()
    for name, (best, worst) in extremes.items():
        truths = {"birnbaum": worst - best, "criticality": 1 - best / risk, "risk_achievement": worst / risk}
        for measure, truth in (truths | {"risk_reduction": risk / best if best else math.inf}).items():
            value, error = rows[name][measure], rows[name][f"{measure}_error"]
            assert value == truth or abs(value - truth) <= error + 1e-14, (name, measure, value, truth)
            assert error < 1e-6
    return rows


def test_importance_of_a_cause_that_is_not_under_the_top():
    # A perfect dependent still fails by the trigger, as if it were in series with the cause.
    extremes = {"a": (1 - E, 1 - E**2), "b": (1 - E, 1 - E**2), "supply": (1 - 2 * E, 1), "pair": (0, 1)}
    assert_importance(FED, 1, 1 - 2 * E**2, extremes)


def test_a_perfect_dependent_is_still_repaired():
    def plant(rate):
        mended = part("a", rate, repair=repair(1))
        return sb.WithRules(sb.Parallel([mended, B]), [sb.Trigger(SUPPLY, [mended])])

    # Both are down once b fails in the repair, or the supply after b.
    best = (1 - E**2) / 4 - E**2 / 2 + (1 - E) ** 2 / 2
    row = next(row for row in sb.importance(plant(1), 1).rows if row["part"] == "a")
    assert row["risk_reduction"] == pytest.approx(sb.solve(plant(1), sb.Unreliability(1)).value / best)


def test_a_failure_that_protects_has_a_negative_importance():
    system, lost = sb.Series([sb.PriorityOr([A, B]), C]), 1 - E
    race = (1 - E**2) / 2
    extremes = {"a": (lost, 1), "b": (1 - E**2, lost), "c": (race, 1)}
    rows = assert_importance(system, 1, 1 - E * (1 - race), extremes)
    assert rows["b"]["birnbaum"] < 0
    assert rows["c"]["fussell_vesely"] == pytest.approx(lost / (1 - E * (1 - race)))
    assert math.isnan(rows["a"]["fussell_vesely"])
    assert any("can protect the system, as for b." in note for note in sb.importance(system, 1).notes)


def test_a_blocked_part_is_lost_as_soon_as_it_may_be():
    system = sb.WithRules(sb.Parallel([A, B]), [sb.Sequence([A, B])])
    assert_importance(system, 1, 1 - 2 * E, {"a": (0, 1 - E), "b": (0, 1 - E)})


def test_importance_with_fixed_probabilities():
    x, y, z = (part(name, 0, failed_at_start=chance) for name, chance in zip("xyz", (0.1, 0.2, 0.3), strict=True))
    system = sb.Series([x, sb.Standby(y, [z], name="pair")])
    extremes = {"x": (0.06, 1), "y": (0.1, 0.37), "z": (0.1, 0.28), "pair": (0.1, 1)}
    assert_importance(system, 1, 0.154, extremes)


def test_like_parts_that_fail_at_the_start_are_told_apart():
    x, y, z = part("p", 0, failed_at_start=0.5).copies(3)
    # They fail in the order x, y, z, so x leads y and z does not.
    system = sb.Series([sb.Parallel([sb.Series([x, y]), part("rock", 0)]), sb.PriorityAnd([sb.Series([x, z]), y])])
    rows = {row["part"]: row["birnbaum"] for row in sb.importance(system, 1).rows}
    assert (rows["p1"], rows["p3"]) == pytest.approx((0.5, 0))


def test_importance_of_a_group_beside():
    system = sb.WithRules(sb.Standby(A, [C], name="own"), beside=[sb.Standby(B, [C], name="rival")])
    risk, unrivalled = 1 - 2 * E + E**2, 1 - 2 * E
    # A perfect spare serves for ever if it is won, and a lost rival makes no call.
    extremes = {"a": (0, 1 - E), "b": (unrivalled, 1 - E), "c": (risk / 2, 1 - E)}
    assert_importance(system, 1, risk, extremes | {"own": (0, 1), "rival": (unrivalled, unrivalled)})


def test_a_part_that_cannot_matter_has_a_row():
    system = sb.WithRules(sb.Series([A, B]), [sb.Trigger(SUPPLY, [C])])
    risk = 1 - E**2
    assert_importance(system, 1, risk, {"a": (1 - E, 1), "b": (1 - E, 1), "supply": (risk, risk), "c": (risk, risk)})


def test_a_part_that_matters_only_if_it_is_lost():
    system = sb.WithRules(A, [sb.Trigger(part("rock", 0), [A], 0.5)])
    assert_importance(system, 1, 1 - E, {"a": (0, 1), "rock": (1 - E, 1 - E / 2)})


def test_no_perfect_part_stands_for_a_group_that_holds_a_cause():
    system = sb.WithRules(sb.Series([PAIR, C]), [sb.Trigger(A, [C], 0.5, name="spark")])
    with pytest.warns(sb.AccuracyWarning, match="measures of pair are unknown: 'spark' lets the parts"):
        rows = {row["part"]: row for row in sb.importance(system, 1).rows}
    assert math.isnan(rows["pair"]["criticality"])
    assert rows["pair"]["risk_achievement"] == pytest.approx(1 / (1 - 1.5 * E**2))


def test_the_parameters_of_rules():
    system = sb.WithRules(sb.Standby(part("a", 1, failed_at_start=0.25), [B]), [sb.Trigger(SUPPLY, [B], 0.5, name="t")])
    found = sb.parameters(system)
    assert (found["a.failed_at_start"], found["t.probability"]) == (0.25, 0.5)
    assert "b.failed_at_start" not in found
    changed = sb.with_parameters(system, {"t.probability": 1, "b.failed_at_start": 0.5, "system.stays_on": True})
    spare = part("b", 1, failed_at_start=0.5)
    rules = [sb.Trigger(SUPPLY, [spare], name="t")]
    assert changed == sb.WithRules(sb.Standby(system.part.primary, [spare]), rules, stays_on=True)


def test_a_restricted_part_has_no_parameters_of_demand():
    assert {"b.fail_to_start", "pair.switch.fail_on_demand"} <= sb.parameters(FED).keys()
    restricted = sb.WithRules(PAIR, [sb.Sequence([C, PAIR])])
    assert sb.parameters(restricted).keys() == {"a.life.rate", "b.life.rate", "c.life.rate"}


@pytest.mark.parametrize(
    ("system", "name", "slope"),
    [
        (FED, "cut.probability", 3 / 4 - 2),
        (sb.with_parameters(FED, {"cut.probability": 0}), "cut.probability", 3 / 4 - 2),
        (FED, "supply.life.rate", -1 / 4 - 2 / 8),
        (PAIR, "b.failed_at_start", -1),
        (sb.with_parameters(PAIR, {"a.failed_at_start": 1e-9}), "a.failed_at_start", -1),
    ],
)
def test_sensitivity(system, name, slope):
    (row,) = sb.sensitivity(system, sb.MTTF(), name).rows
    assert abs(row["derivative"] - slope) <= row["derivative_error"] < 1e-5


def test_no_derivative_where_the_mean_life_turns_infinite():
    rock = part("rock", 0)
    with pytest.warns(sb.AccuracyWarning, match="not finite close by"):
        found = sb.sensitivity(sb.WithRules(rock, [sb.Trigger(A, [rock], name="t")]), sb.MTTF(), "t.probability")
    assert math.isnan(found.rows[0]["derivative"])


def test_a_sweep():
    found = sb.sweep(FED, {"cut.probability": [0, 1], "b.failed_at_start": [0, 1]}, sb.MTTF())
    assert [row["value"] for row in found.rows] == pytest.approx([2, 1, 3 / 4, 1 / 2])


def test_more_spares_are_dependents_as_the_last_is():
    found = sb.spares_needed(FED, mttf=0.93)
    assert [row["mttf"] for row in found.rows] == pytest.approx([1 - 0.5**units for units in (1, 2, 3, 4)])
    assert found.system.rules[0].dependents == found.system.part.units


def test_triggers_that_fewer_spares_make_alike_stay_two():
    system = sb.WithRules(PAIR, [sb.Trigger(SUPPLY, [A, B], 0.5), sb.Trigger(SUPPLY, [A], 0.5)])
    assert sb.spares_needed(system, mttf=0.1).rows[0]["mttf"] == pytest.approx(0.25 + 0.75 / 2)


def test_a_spare_of_ones_own_is_no_dependent():
    found = sb.spares_needed(FED, mttf=2, spare=C)
    assert [row["mttf"] for row in found.rows] == pytest.approx([0.5, 1.5, 2.5])
    assert any("do not fail these" in note for note in found.notes)


def test_the_parts_of_a_copied_block_are_new_and_dependent():
    system = sb.WithRules(sb.Standby(A, [sb.Series([B, part("c", 0)])]), [sb.Trigger(SUPPLY, [B])])
    found = sb.spares_needed(system, mttf=1.4)
    assert [row["mttf"] for row in found.rows] == pytest.approx([1, 1.25, 1.375, 1.4375])


def test_no_cap_is_claimed_where_a_longer_life_does_harm():
    # A group that never failed would leave c to fail first for sure.
    system = sb.PriorityOr([C, PAIR])
    found = sb.spares_needed(system, reliability=0.55, time=1)
    assert (found.count, found.rows[0]["reliability"]) == (0, pytest.approx((1 + E**2) / 2))
    with pytest.warns(sb.AccuracyWarning, match="under the model's rules no cap can be known"):
        found = sb.spares_needed(system, reliability=0.6, time=1, max_spares=2)
    assert (found.count, found.cap, found.certain) == (None, None, False)


def test_a_group_that_no_rule_touches_has_a_cap():
    found = sb.spares_needed(sb.Series([PAIR, sb.PriorityOr([C, SUPPLY])]), reliability=0.6, time=1)
    assert_right(found.cap, (1 + E**2) / 2)


@pytest.mark.parametrize(
    "rule", [sb.Trigger(B, [C]), sb.Sequence([C, B]), sb.Trigger(sb.Parallel([B, SUPPLY]), [C])], ids=lambda r: r.label
)
def test_spares_that_act_through_a_rule_cannot_be_counted(rule):
    with pytest.raises(sb.Unsupported, match="'b' is tied to other parts"):
        sb.spares_needed(sb.WithRules(sb.Series([PAIR, C]), [rule]), mttf=5)


def test_like_spares_differ_if_a_rule_names_one():
    system = sb.WithRules(sb.Standby(A, [C, B]), [sb.Trigger(SUPPLY, [B])])
    found = sb.rank_orders(system, sb.MTTF())
    assert {row["order"]: row["value"] for row in found.rows} == pytest.approx({"b, c": 2.25, "c, b": 2.125})


def test_policies_under_a_trigger():
    system = sb.WithRules(sb.SparePool(sb.Parallel([A, B]), [C]), [sb.Trigger(SUPPLY, [A, B, C])])
    found = {row["activation"]: row["value"] for row in sb.rank_policies(system, sb.MTTF()).rows}
    assert found == pytest.approx({"late": 1 - 2 / 3 / 4, "immediate": 1 - 4 / 9 / 2})


@pytest.mark.parametrize("system", [FED, sb.PriorityAnd([A, B]), sb.WithRules(PAIR, beside=[sb.Standby(C, [B])])])
def test_the_life_left_under_rules_is_refused(system):
    with pytest.raises(sb.Unsupported, match="an observation does not give"):
        sb.life_left(system, sb.Observation(time=1))


@pytest.mark.parametrize("time", [0, 1])
def test_an_observation_settles_what_was_failed_at_the_start(time):
    system = sb.with_parameters(PAIR, {"a.failed_at_start": 0.5, "b.failed_at_start": 0.25})
    assert sb.remaining(system, sb.Observation(time=time)) == PAIR
    assert "taken as known to be sound: b." in sb.life_left(system, sb.Observation(time=time)).notes[1]
    assert_right(sb.solve(sb.remaining(system, sb.Observation(time=time, untested="b")), sb.MTTF()), 1.75)
    warm = sb.remaining(sb.with_parameters(system, {"b.dormancy": 1}), sb.Observation(time=time, untested="b"))
    assert_right(sb.solve(warm, sb.MTTF()), 1 + 0.75 * math.exp(-time) / 2)


@pytest.mark.parametrize(
    ("line", "code", "said"),
    [
        ("importance --time 1", 0, "supply"),
        ("parameters", 0, "cut.probability"),
        ("sensitivity --parameter cut.probability", 0, "-1.25"),
        ("sweep --vary cut.probability=0.5", 0, "1.375"),
        ("spares --mttf 0.8", 0, "0.875"),
        ("policies --of aging", 0, "0.75"),
        ("life-left --at 1", 2, "'cut' is a trigger"),
        ("importance --time 1 --solver rectangle", 2, "which it does not take"),
    ],
)
def test_the_commands(line, code, said, tmp_path):
    sb.save(FED, tmp_path / "fed.toml")
    command, *flags = shlex.split(line)
    result = CliRunner().invoke(app, [command, str(tmp_path / "fed.toml"), *flags])
    assert result.exit_code == code
    assert said in result.output


def _unreliability(system):
    return sb.solve(system, sb.Unreliability(700), "markov", max_states=2000).value


@pytest.mark.filterwarnings("ignore::standby.AccuracyWarning")
@pytest.mark.parametrize("first", [0, 10])
def test_random_models_against_their_whole_variants(first):
    """The study solves modules, and knows some answers from the structure. Here every variant is solved in full."""
    checked = 0
    for seed in range(first, first + 10):
        system = random_model(random.Random(seed), dynamic=True, laws=("exponential",), most=4)
        if sb.get_solver("markov", max_states=150).check(system):
            continue
        rows = {row["part"]: row for row in sb.importance(system, 700, solver="markov").rows}
        for unit in (each for each in walk(system) if isinstance(each, sb.Component)):
            lost = {"failed_at_start": 1, "repair": None}
            sound = {"life.rate": 0, "standby_life": None, "dormancy": None, "fail_to_start": 0, "failed_at_start": 0}
            worst, best = (
                _unreliability(sb.with_parameters(system, {f"{unit.name}.{key}": new for key, new in changes.items()}))
                for changes in (lost, sound)
            )
            if not math.isnan(birnbaum := rows[unit.name]["birnbaum"]):
                assert birnbaum == pytest.approx(worst - best, abs=1e-8), (seed, unit.name)
                checked += 1
    assert checked >= 15
