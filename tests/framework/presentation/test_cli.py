import json
import os
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import standby as sb
from checking import part
from standby.presentation.cli import app


@pytest.fixture
def pair(tmp_path):
    sb.save(sb.Standby(part("a"), [part("b")]), tmp_path / "pair.toml")
    return tmp_path / "pair.toml"


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), env={"COLUMNS": "250"})


def test_compare_with_no_flags_picks_metrics_and_round_times(pair):
    result = run("compare", pair, "--seed", 1)
    assert result.exit_code == 0
    assert {"laplace", "markov", "monte-carlo"} <= set(result.stdout.splitlines()[0].split())
    for text in ("MTTF", "2000.000000", "Reliability(100)", "Reliability(500)", "Reliability(2000)", "agree"):
        assert text in result.stdout


def test_json_with_times_solvers_and_a_seed(pair):
    flags = ["--json", "--time", 1000, "--time", 2000, "--solver", "monte-carlo", "--solver", "markov", "--seed", 7]
    first, second = (json.loads(run("compare", pair, *flags).stdout) for _ in range(2))
    assert list(first["solvers"]) == ["monte-carlo", "markov"]
    assert first["solvers"]["monte-carlo"]["estimates"] == second["solvers"]["monte-carlo"]["estimates"]
    curve = next(e for e in first["solvers"]["markov"]["estimates"] if e["metric"] == "Reliability")
    assert (curve["at"], curve["value"]) == ([1000, 2000], pytest.approx([0.7357588823, 0.4060058497]))


def test_solve_with_chosen_metrics(pair):
    result = run("solve", pair, "--metric", "design_life=0.5", "--metric", "hazard_rate", "--time", 1000, "--json")
    median, hazard = json.loads(result.stdout)["estimates"]
    assert (median["value"], hazard["value"]) == (pytest.approx(1678.34699), pytest.approx([0.0005]))


def test_formula(pair):
    assert run("formula", pair).stdout == "reliability:\n  exp(-0.001*t) + 0.001*t*exp(-0.001*t)\n"


def test_solvers():
    assert {"laplace", "markov", "monte-carlo"} <= {s["name"] for s in json.loads(run("solvers", "--json").stdout)}
    assert "monte-carlo (simulation)" in run("solvers").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--solver", "nope"], "there is no solver 'nope'"),
        (["--time", "-5"], "t must be a finite time"),
        (["--metric", "design_life"], "needs a value"),
        (["--metric", "mtft"], "did you mean 'mttf'"),
        (["--seed", "-1"], "seed must be"),
    ],
)
@pytest.mark.parametrize("command", ["compare", "solve"])
def test_bad_flags_exit_with_2(command, arguments, message, pair):
    result = run(command, pair, *arguments)
    assert result.exit_code == 2
    assert message in result.stderr


def run_apart(*arguments, **environment):
    command = [sys.executable, "-m", "standby", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env={**os.environ, **environment})


def test_a_wrong_model_or_a_missing_file_prints_one_line(pair):
    pair.write_text(pair.read_text().replace("0.001", "-0.001", 1))
    for path, message in ((pair, "components.a.life: Exponential: rate must be"), ("absent.toml", "No such file")):
        result = run_apart("compare", path)
        assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
        assert message in result.stderr


WRONG_PLUGIN = """
import standby as sb
from standby.extend import LawSolution, hookimpl

class Wrong(sb.Solver):
    name = "wrong"
    def check(self, system): return None
    def solve(self, system): return LawSolution(sb.Gamma(shape=2, scale=1001))

@hookimpl
def standby_solvers(): return [Wrong]
"""


def test_an_installed_solver_that_disagrees_exits_with_1_and_a_broken_one_stops_nothing(pair, tmp_path):
    (tmp_path / "wrong.py").write_text(WRONG_PLUGIN)
    (tmp_path / "broken.py").write_text("raise RuntimeError('no licence')")
    (tmp_path / "outside-1.dist-info").mkdir()
    (tmp_path / "outside-1.dist-info/METADATA").write_text("Name: outside\nVersion: 1\n")
    (tmp_path / "outside-1.dist-info/entry_points.txt").write_text("[standby]\nbroken = broken\nwrong = wrong\n")
    result = run_apart("compare", pair, "--solver", "markov", "--solver", "wrong", PYTHONPATH=str(tmp_path))
    assert result.returncode == 1
    assert "markov and wrong" in result.stdout
    assert "the plugin 'broken' was left out: RuntimeError: no licence" in result.stderr


def test_any_option_of_a_solver_can_be_set(pair):
    simulated = run("solve", pair, "--solver", "monte-carlo", "--option", "samples=1234", "--metric", "mttf")
    assert "1,234 histories" in simulated.stdout
    for word, message in (("rtoll=1e-3", "did you mean 'rtol'"), ("rtol", "write NAME=VALUE"), ("rtol=low", "'low'")):
        result = run("compare", pair, "--option", word)
        assert result.exit_code == 2
        assert message in result.stderr


def test_the_studies_of_a_tree_of_fixed_probabilities_need_no_time_and_no_metric(tmp_path):
    (tree := tmp_path / "tree.dft").write_text("toplevel top; top and a b; a prob=0.1; b prob=0.3;")
    rows = {study: json.loads(run(study, tree, "--json").stdout)["rows"] for study in ("sensitivity", "importance")}
    slopes = {row["parameter"]: row["derivative"] for row in rows["sensitivity"]}
    assert (slopes["a.failed_at_start"], slopes["b.failed_at_start"]) == pytest.approx((0.3, 0.1))
    assert {row["part"]: row["birnbaum"] for row in rows["importance"]} == pytest.approx({"a": 0.3, "b": 0.1})
    assert "0.03" in run("cut-sets", tree).stdout
