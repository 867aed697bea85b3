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
        ("life-left --at 5 --operated unit1=old", "--operated: 'old' is not a number"),
        ("policies --csv no/such/folder.csv", "No such file"),
    ],
)
def test_bad_input(line, message):
    result = run(line)
    assert result.exit_code == 2
    assert message in result.stderr


STATION = str(Path(LIU).with_name("pump-station.toml"))


def on_station(line):
    command, *flags = shlex.split(line)
    return CliRunner().invoke(app, [command, STATION, *flags])


def test_studies_follow_the_files_target_and_take_units():
    rows = json.loads(on_station("sweep --vary valve.mttr=1d,2d --json").stdout)["rows"]
    assert [(row["valve.mttr"], row["metric"]) for row in rows] == [(24, "Availability"), (48, "Availability")]
    assert rows[0]["value"] - rows[1]["value"] == pytest.approx(24 * 2e-6, rel=1e-3)
    ranking = json.loads(on_station("importance --json").stdout)
    assert "long-run unavailability" in ranking["notes"][0]
    assert ranking["subsystems"]["rows"][0]["part"] == "pumps"


def test_a_seed_repeats_the_draws_under_any_solver(tmp_path):
    line = f"uncertainty --solver markov --metric mttf --seed 3 --draws 16 --plot {tmp_path / 'spread.png'}"
    first, second = on_station(line), on_station(line)
    assert (first.stdout, first.stderr) == (second.stdout, "")
    assert (tmp_path / "spread.png").read_bytes().startswith(b"\x89PNG")


def test_an_allocation_is_drawn(tmp_path):
    assert on_station(f"allocate --cost pumps=2 --budget 4 --plot {tmp_path / 'curve.svg'}").exit_code == 0
    assert "<svg" in (tmp_path / "curve.svg").read_text()


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("sweep --vary valve.fail_to_start=0,0.5", "fail_to_start has no effect on 'valve'"),
        ("sweep --vary valve.mttr=1,2 --metric mttf", "valve.mttr has no effect on any of the figures"),
        ("cut-sets --solver markov --without laplace", "--without has no effect"),
        ("solve --time 8,760 --metric reliability", "is read as several times"),
    ],
)
def test_a_flag_with_no_effect_says_so(line, warning):
    result = on_station(line)
    assert result.exit_code == 0
    assert warning in result.stderr
