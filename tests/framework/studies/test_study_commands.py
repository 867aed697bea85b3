import json
import math
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from standby.presentation.cli import app

LIU = str(Path(__file__).parents[3] / "docs/examples/liu.toml")


def run(line, *more):
    command, *flags = shlex.split(line)
    return CliRunner().invoke(app, [command, LIU, *flags, *more])


@pytest.mark.parametrize(
    ("line", "column", "first"),
    [
        ("spares --mttf 150", "mttf", 100 * (1 / 5 + 1 / 4 + 1 / 3)),
        ("policies", "value", 100 * (1 / 5 + 1 / 4 + 4 / 3)),
        ("policies --solver laplace --option rtol=1e-12", "value", 100 * (1 / 5 + 1 / 4 + 4 / 3)),
        ("policies --of order", "order", "spare1, spare2, spare3"),
        ("policies --of aging --metric reliability --time 0", "value", 1),
        ("importance", "risk_reduction", "inf"),
        ("sensitivity --parameter system.switch.fail_on_demand", "derivative", -100 * 6 / 3),
        ("sweep --vary units.k=5,4 --vary system.activation=late", "value", 100 * 4 / 5),
        ("life-left --at 5 --failed unit1 --dead-switch system", "value", 100 * (1 / 4 + 1 / 3)),
        ("parameters", "parameter", "unit.life.rate"),
    ],
)
def test_each_command(line, column, first):
    result = run(line, "--json")
    assert result.exit_code == 0, result.output
    assert json.loads(result.stdout)["rows"][0][column] == pytest.approx(first)


def test_a_csv_file(tmp_path):
    assert run("sweep --vary units.k=5 --metric reliability --time 10 --csv", str(tmp_path / "out.csv")).exit_code == 0
    value = float((tmp_path / "out.csv").read_text().splitlines()[1].split(",")[4])
    assert value == pytest.approx(math.exp(-0.5) * sum(0.5**n / math.factorial(n) for n in range(4)))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("spares", "give the target"),
        ("sweep", "say what to vary"),
        ("sweep --vary unit.life.rate", "takes NAME=VALUE"),
        ("sweep --vary unit.life.rate=fast", "rate must be"),
        ("sensitivity --parameter units.k", "sweep it instead"),
        ("importance --solver nope", "no solver 'nope'"),
        ("life-left", "--at"),
        ("life-left --at 5 --operated unit1=old", "operated must be"),
        ("policies --csv no/such/folder.csv", "No such file"),
    ],
)
def test_bad_input(line, message):
    result = run(line)
    assert result.exit_code == 2
    assert message in result.stderr
