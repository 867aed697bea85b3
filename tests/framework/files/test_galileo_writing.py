"""A Galileo file is written only if it means what the model does."""

import json
import math
import tomllib

import pytest
from typer.testing import CliRunner

import standby as sb
from checking import assert_right, part, repair
from random_trees import random_model, random_tree
from standby.presentation.cli import app

A, B, C, D, S = (part(name, 1) for name in "abcds")
WEAR, STAGES = sb.Weibull(scale=2, shape=3), sb.Gamma(shape=2, scale=1)
WARM = part("warm", 1, dormancy=0.5)


@pytest.fixture
def again(tmp_path):
    def again(system, suffix=".dft"):
        sb.save(system, tmp_path / f"model{suffix}")
        return sb.load(tmp_path / f"model{suffix}")

    return again


def test_the_text(tmp_path):
    group = sb.Standby(A, [part("feed pump", 2e-5, dormancy=0.5)], name="pumps")
    vote = sb.KOutOfN(2, [group, B, C], name="top")
    sb.save(sb.WithRules(vote, [sb.Trigger(part("x", 0, failed_at_start=0.1), [B], 0.3)]), tmp_path / "a.dft")
    assert (tmp_path / "a.dft").read_text().splitlines() == [
        'toplevel "top";',
        '"top" 2of3 "pumps" "b" "c";',
        '"pumps" wsp "a" "feed_pump";',
        '"trigger" pdep=0.3 "x" "b";',
        '"a" lambda=1 dorm=0;',
        '"feed_pump" lambda=2e-05 dorm=0.5; // "feed pump"',
        '"b" lambda=1 dorm=1;',
        '"c" lambda=1 dorm=1;',
        '"x" prob=0.1;',
    ]


MEANS = {
    "a bridge": (sb.Network([(0, 1, A), (0, 2, B), (1, 2, S), (1, 3, C), (2, 3, D)], 0, 3), 49 / 60),
    "neighbours": (sb.Consecutive(2, [A, B, C]), 7 / 6),
    "names that clash once mended": (sb.Parallel([part(name, 1) for name in ("a b", "a_b", 'a"b')]), 11 / 6),
    "a standby life": (sb.Standby(A, [part("b", 2, standby_life=sb.Exponential(rate=1))]), 1.25),
    "a pool in series": (sb.SparePool(sb.Series([A, B]), [C, D]), 1.5),
    "an immediate pool": (sb.SparePool(sb.KOutOfN(2, [A, B, C]), [S], activation="immediate"), 7 / 6),
    "a cold Erlang spare": (sb.Standby(sb.Component("a", STAGES), [sb.Component("b", STAGES)]), 4),
    "an Erlang dependent": (sb.WithRules(e := sb.Component("e", STAGES), [sb.Trigger(A, [e])]), 0.75),
    "a part that may start failed": (sb.Standby(A, [part("b", 1, failed_at_start=0.25)]), 1.75),
    "a supply that waits with its unit": (sb.Standby(A, [sb.WithRules(B, [sb.Trigger(C, [B])])]), 1.5),
    "a rival beside the top": (sb.WithRules(sb.Standby(A, [S]), beside=[sb.Standby(B, [S])]), 1.5),
    "what never waits": (sb.Component("a", WEAR, aging="full", fail_to_start=0.5), 2 * math.gamma(4 / 3)),
    "Rayleigh's law": (sb.Component("a", sb.Rayleigh(scale=2)), math.sqrt(2 * math.pi)),
    "a log-normal law": (sb.Component("a", sb.LogNormal(median=3, sigma=0.5)), 3 * math.exp(1 / 8)),
}


@pytest.mark.parametrize("name", MEANS)
def test_a_model_that_fits(again, name):
    system, mean = MEANS[name]
    assert_right(sb.solve(again(system), sb.MTTF()), mean, truth_rtol=1e-14)


def test_a_slower_law_of_the_same_shape_is_a_dormancy(again):
    spare = sb.Component("s", WEAR, standby_life=sb.Weibull(scale=8, shape=3))
    assert again(sb.Standby(A, [spare])).spares == (sb.Component("s", WEAR, dormancy=0.25),)


MISFITS = {
    "'a' is repaired": part("a", repair=repair(1)),
    "'s' can fail to start": sb.Standby(A, [part("s", fail_to_start=0.1)]),
    "has a switch that can fail": sb.Standby(A, [B], sb.Switch(life=sb.Exponential(rate=1))),
    "'a' has the law Normal": sb.Component("a", sb.Normal(mean=5, sd=1)),
    "'s' has a standby_life": sb.Standby(A, [sb.Component("s", WEAR, standby_life=sb.Exponential(rate=1))]),
    "'s' has aging=\"full\"": sb.Standby(A, [sb.Component("s", WEAR, aging="full")]),
    "lets a place stay empty": sb.SparePool(sb.KOutOfN(2, [A, B, C]), [S]),
    "stops its units": sb.Parallel([sb.SparePool(sb.Series([A, B]), [S]), sb.WithRules(C, [sb.Trigger(S, [C])])]),
    "is exclusive": sb.PriorityAnd([sb.Series([A, B]), sb.Series([A, C])], exclusive=True),
    "'e' has an Erlang life": sb.WithRules(sb.Parallel([A, e]), [sb.Sequence([A, e])]),
    "'c' would be active from the start": sb.Parallel([sb.Standby(A, [sb.Parallel([B, C])]), B]),
    "'warm' waits once its unit has failed": sb.WithRules(
        sb.Parallel([sb.Standby(sb.Series([A, WARM]), [S]), B]), [sb.Trigger(WARM, [B])]
    ),
    "would wait with another spare module": sb.WithRules(
        sb.Parallel([sb.Standby(A, [S]), B]), [sb.Trigger(sb.Parallel([S, sb.Standby(C, [D])]), [B])]
    ),
}


@pytest.mark.parametrize("reason", MISFITS)
def test_a_model_that_does_not_fit(tmp_path, reason):
    with pytest.raises(sb.ModelError, match=reason):
        sb.save(MISFITS[reason], tmp_path / "a.dft")
    assert not list(tmp_path.iterdir())


def test_all_that_does_not_fit_is_named(again):
    mended = part("m", repair=repair(1)).copies(2)
    with pytest.raises(sb.ModelError) as caught:
        again(sb.Series([*mended, sb.Standby(MISFITS["'a' has the law Normal"], [B], sb.Switch(0.1), name="g")]))
    for text in ("'m1', 'm2' is repaired", "'a' has the law", "'g' has a switch"):
        assert text in str(caught.value)


@pytest.mark.filterwarnings("ignore::standby.ModelWarning")
@pytest.mark.parametrize("source", ["text", "model"])
def test_random_models_keep_their_numbers(tmp_path, again, source):
    written = 0
    for seed in range(80):
        (tmp_path / "tree.dft").write_text(random_tree(seed))
        try:
            model = sb.load(tmp_path / "tree.dft") if source == "text" else random_model(seed)
            before = sb.solve(model, sb.Unreliability(1), solver="markov")
            sb.save(model, tmp_path / "model.dft")
        except (sb.ModelError, sb.Unsupported):
            continue
        assert again(model, ".toml") == model
        after = sb.solve(again(model), sb.Unreliability(1), solver="markov")
        assert abs(after.value - before.value) <= after.error + before.error, seed
        written += 1
    assert written >= (70 if source == "text" else 35)


TOML = """top = "a"
[analysis]
title = "Pump"
times = [5, 10]
[components.a]
life = { law = "exponential", rate = 0.001 }
"""


def test_convert(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.toml").write_text(TOML)

    def convert(*words):
        return CliRunner().invoke(app, ["convert", *words])

    assert (convert("a.toml", "b.json").stderr, convert("b.json", "c.toml").stderr) == ("", "")
    for data in (json.loads((tmp_path / "b.json").read_text()), tomllib.loads((tmp_path / "c.toml").read_text())):
        assert data["analysis"] == {"title": "Pump", "times": [5, 10]}
    assert "[analysis] is left out" in convert("c.toml", "d.dft").stderr
    assert sb.load("d.dft") == part("a")
    assert [convert("a.toml", output).exit_code for output in ("a.toml", "e.txt", "no/e.dft")] == [2, 2, 2]
    assert (tmp_path / "a.toml").read_text() == TOML
