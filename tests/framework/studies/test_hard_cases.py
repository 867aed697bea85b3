import json
import math
from pathlib import Path

import pytest
from scipy import stats
from typer.testing import CliRunner

import standby as sb
from checking import part
from standby.presentation.cli import app


def worn(name, scale, **options):
    return sb.Component(name, sb.Weibull(scale=scale, shape=2), **options)


def test_a_warm_part_of_a_replaced_block_can_still_use_up_a_shared_spare():
    spare = part("s", 0.001)
    train = sb.Series([sb.Standby(worn("a", 100, dormancy=1), [spare]), part("x", 0.1)])
    system = sb.Standby(train, [sb.Standby(part("b", 0.005), [spare])])
    ask = {"metrics": sb.Reliability(500), "solver": "monte-carlo", "seed": 1, "samples": 50_000}
    new, barely_used = sb.solve(system, **ask), sb.solve(sb.remaining(system, sb.Observation(time=1e-6)), **ask)
    assert abs(new.value - barely_used.value) < 2 * (new.error + barely_used.error)


@pytest.mark.parametrize("is_in_every_train", [True, False])
def test_a_shared_part_has_a_default_age_only_if_it_cannot_have_waited(is_in_every_train):
    supply, (x1, x2, x3) = worn("p", 1000), part("x", 0.001).copies(3)
    middle = sb.Series([supply, x2]) if is_in_every_train else x2
    system = sb.Standby(sb.Series([supply, x1], name="t1"), [middle, sb.Series([supply, x3], name="t3")])
    state = {"time": 900, "failed": ["x1", "x2"], "in_service": {"t3": "t1"}}
    if not is_in_every_train:
        with pytest.raises(sb.ModelError, match="say in operated"):
            sb.remaining(system, sb.Observation(**state))
        state["operated"] = {"p": 900}
    lasted = sb.solve(sb.remaining(system, sb.Observation(**state)), sb.Reliability(500))
    assert lasted.value == pytest.approx(math.exp(0.9**2 - 1.4**2 - 0.5))


def test_a_spare_holds_the_place_that_is_named_and_not_one_inside_it():
    spare = part("s", 0.002)
    system = sb.Standby(sb.Standby(part("a"), [spare], sb.Switch(0.1), name="A"), [spare])
    seen = sb.Observation(time=1, failed=["a", "A"], dead_switches=["A"], in_service={"s": "A"})
    assert sb.solve(sb.remaining(system, seen), sb.MTTF()).value == pytest.approx(500)


def test_a_bare_name_reaches_copies_past_a_gap():
    group = sb.Standby(part("m", 0.001), part("spare", 0.001).copies(3))
    rest = sb.remaining(group, sb.Observation(time=1, failed=["spare2"]))
    assert sb.sweep(rest, {"spare.life.mean": [2000]}, sb.MTTF()).rows[0]["value"] == pytest.approx(5000)


def test_a_slope_on_a_peak_that_is_narrower_than_the_first_step():
    narrow = sb.Component("n", sb.Normal(mean=1000, sd=0.1))
    (row,) = sb.sensitivity(narrow, sb.Density(1000.1), "n.life.mean").rows
    assert abs(row["derivative"] - 100 * stats.norm.pdf(1)) <= row["derivative_error"] < 0.01


def test_a_kink_has_no_slope():
    system = sb.Series(sb.Component("n", sb.Fixed(duration=1000)).copies(2))
    with pytest.warns(sb.AccuracyWarning, match="kink"):
        (row,) = sb.sensitivity(system, sb.MTTF(), "n1.life.duration").rows
    assert math.isnan(row["derivative"])


def test_spares_for_a_tiny_reliability():
    least = next(count for count in range(99) if stats.poisson.cdf(count, 100) >= 1e-20)
    assert sb.spares_needed(sb.Standby(part("m", 1), [part("s", 1)]), reliability=1e-20, time=100).count == least


def test_groups_that_share_a_stock_keep_their_own_orders():
    good, poor = part("s1", 0.001), part("s2", 0.02)
    system = sb.Series(
        [sb.Standby(part("a", 0.001), [good, poor]), sb.Standby(part("b", 0.01), [poor, good], name="B")]
    )
    as_it_is = sb.solve(system, sb.MTTF()).value
    assert sb.spares_needed(system, mttf=500, group="B").rows[2]["mttf"] == pytest.approx(as_it_is)


def test_a_list_can_be_swept_on_the_command_line():
    model = str(Path(__file__).parents[3] / "docs/examples/liu.toml")
    result = CliRunner().invoke(app, ["sweep", model, "--vary", "system.activation=[5,4,3],late", "--json"])
    values = [row["value"] for row in json.loads(result.stdout)["rows"]]
    assert values == pytest.approx([100 * (2 / 5 + 2 / 4 + 2 / 3), 100 * (1 / 5 + 1 / 4 + 4 / 3)])
