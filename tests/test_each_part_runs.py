"""A short run of every solver, command and picture. CI repeats it on the lowest versions of the dependencies."""

import shlex
import shutil
from pathlib import Path

import networkx as nx
import pytest
from typer.testing import CliRunner

import standby as sb
from checking import part
from standby.presentation.cli import app

EXAMPLES = Path(__file__).parent.parent / "docs/examples"
PICTURES = "curves unreliability unavailability hazard residual-life state-probabilities failure-causes importance"
COMMANDS = [
    "--version",
    "solvers",
    "schema",
    "new first.toml",
    "convert skid.csv skid.toml",
    "solve station.dft",
    "solve pump-station.toml liu.toml --metric mttf",
    "compare pumps.toml --samples 2000 --seed 1",
    "formula niaki.toml",
    "spares liu.toml --mttf 200",
    "policies liu.toml",
    "importance cooling.toml",
    "cut-sets cooling.toml",
    "uncertainty pump-station.toml --metric availability --draws 16",
    "allocate cooling.toml --cost pumps=1 --budget 2",
    "sensitivity niaki.toml",
    "sweep liu.toml --vary unit.life.mean=50,100",
    "life-left liu.toml --at 40",
    "parameters liu.toml",
    "report tenekedjiev.toml -o report.html --samples 2000 --seed 1",
    *(f"plot tenekedjiev.toml {kind} -o a.png --solver markov" for kind in PICTURES.split()),
    *(f"plot tenekedjiev.toml {kind}-diagram -o a.svg" for kind in ("block", "state")),
]


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command(command, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path / "examples"))
    result = CliRunner().invoke(app, shlex.split(command))
    assert result.exit_code == 0, (result.output, result.exception)


def test_a_missing_argument_is_a_usage_error():
    assert CliRunner().invoke(app, ["compare"]).exit_code == 2


def test_every_solver():
    runs = [
        sb.compare(sb.load(EXAMPLES / name), sb.MTTF(), samples=5000, seed=1)
        for name in ("pumps.toml", "tenekedjiev-aging.toml")
    ]
    assert all(run.agree for run in runs)
    answered = {name for run in runs for name, result in run.results.items() if result.answered}
    assert answered >= set(runs[0].results) - {"storm"}


def test_a_large_decision_diagram():
    links = {edge: part(str(edge)) for edge in nx.grid_2d_graph(5, 5).edges}
    network = sb.Network([(*map(str, edge), link) for edge, link in links.items()], "(0, 0)", "(4, 4)")
    swept, by_gates = (sb.solve(network, sb.Unreliability(300), name).value for name in ("auto", "signature"))
    assert swept == pytest.approx(by_gates, rel=1e-10)
    assert sum(sb.solve(network, sb.Signature()).value) == 1
