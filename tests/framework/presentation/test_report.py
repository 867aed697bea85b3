"""The report, and the commands that draw."""

import base64
import html
import os
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from typer.testing import CliRunner

import standby as sb
from checking import part, repair
from standby import plot
from standby.presentation.cli import app
from standby.presentation.cli.report import Kind
from standby.presentation.report import assumptions

PAIR = sb.Standby(part("duty"), [part("reserve")], sb.Switch(fail_on_demand=0.1))


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sb.save(PAIR, "pair.toml")


def run(line):
    return CliRunner().invoke(app, shlex.split(line))


def page(name="out.html"):
    return Path(name).read_text(encoding="utf-8")


def pictures(text):
    return [ElementTree.fromstring(base64.b64decode(data)) for data in re.findall(r'base64,([^"]*)"', text)]


def test_the_page_is_whole_and_its_command_repeats_it(monkeypatch):
    drawn_seeds = iter([7, 8])
    monkeypatch.setattr("secrets.randbelow", lambda _: next(drawn_seeds))
    assert run("report pair.toml -o out.html --samples 2000 --time 500 --without age-grid").exit_code == 0
    first = page()
    assert "1900.000000 ±" in re.sub("</?span>", "", first)
    assert "pearson" in first
    assert f"numpy {np.__version__}" in first
    assert len(pictures(first)) == 8
    assert all(address.startswith(("data:", "#")) for address in re.findall(r'(?:src|href)="([^"]*)"', first))
    os.remove("out.html")
    run(html.unescape(re.search(r"<pre>standby (.*?)</pre>", first)[1]))
    assert page() == first


def first_screen():
    text = re.sub(r"(?s)<style>.*</style>|<[^>]+>", " ", page().partition("<h2>")[0])
    return html.unescape(" ".join(text.split()))


def test_the_first_screen_has_separate_contributors_and_the_datas_doubt():
    """The pair bears x²/3 = 3.3e-5 of the PFDavg, and the logic x/2 = 5e-5."""
    Path("trip.toml").write_text(
        """top = "trip"
        analysis = { time_unit = "h", mission_time = 2000, uncertainty = { "logic.mtbf" = { error_factor = 3 } } }
        components.valve = { count = 2, mtbf = 1e5, hidden = "all", inspection.interval = 1000, source = "Handbook" }
        components.logic = { mtbf = 1e7, hidden = "all", inspection.interval = 1000 }
        blocks.valves = { type = "parallel", parts = ["valve"] }
        blocks.trip = { type = "series", parts = ["valves", "logic"] }"""
    )
    assert (
        run("report trip.toml -o out.html --solver markov --target mean_unavailability=1e-4 --author Ada").exit_code
        == 0
    )
    for text in (
        "Author Ada",
        "8.308e-5",
        "meets the target",
        "logic 60.2% valves 39.8%",
        "Single points of failure logic",
    ):
        assert text in first_screen()
    assert re.search(r"met in 6\d% of the draws", first_screen())
    assert 'class="verdict doubtful"' in page()
    assert re.search(r"MTBF 100,000 h</td><td>tested every 1,000 h; failures hidden</td><td>Handbook", page())


def test_users_text_stays_text():
    name = '<script>alert("$x$")</script> & 泵\x01'
    system = sb.Standby(part(name), [part("{{ 7 * 7 }}", 0.002)], name=f"{name}s")
    plot.report(system, "out.html", title=name, time_unit="<i>$", solvers="laplace")
    assert "<script" not in page()
    assert "<i>" not in page()
    assert name in html.unescape(page())
    assert "{{ 7 * 7 }}" in page()
    drawn = "".join(pictures(page())[0].itertext())
    assert "泵" in drawn
    assert '"$x$"' in drawn


def test_what_cannot_be_drawn_is_explained(monkeypatch):
    monkeypatch.setattr("standby.presentation.report.summary.importance", lambda *_, **__: 1 / 0)
    with pytest.warns(RuntimeWarning, match="ZeroDivisionError"):
        plot.report(sb.Parallel([part("rock", 0), part("pump")]), "out.html", solvers="markov", metrics=sb.MTTF())
    assert "Not drawn: working it out raised ZeroDivisionError" in page()
    assert "no second method has checked" in page()


def test_a_solver_that_hands_the_model_on_is_no_second_method():
    unit = sb.Component("pump", sb.Weibull(scale=1000, shape=2), repair=sb.Repair(sb.LogNormal(median=20, sigma=0.5)))
    duty, spare = unit.copies(2)
    pair = sb.Standby(duty, [spare], switch_back=False)
    plot.report(pair, "out.html", solvers=["age-grid", "renewal"], metrics=sb.MTTF())
    assert "no second method has checked" in page()
    plot.report(PAIR, "out.html", solvers=["age-grid", "renewal"], metrics=sb.MTTF())
    assert "These 2 methods give it" in page()


class Wrong(sb.Solution):
    def reliability(self, times):
        return sb.Estimate(np.exp(-times / 1900), 1e-12 * np.exp(-times / 1900))


@pytest.mark.usefixtures("own_registry")
def test_curves_that_disagree_under_an_equal_mean_are_reported():
    @sb.register
    class Careless(sb.Solver):
        name = "careless"

        def check(self, system):
            return None

        def solve(self, system):
            return Wrong()

    solvers = "--solver laplace --solver careless"
    assert run(f"compare pair.toml --metric mttf {solvers}").exit_code == 0
    assert run(f"report pair.toml -o out.html --metric mttf {solvers}").exit_code == 1
    assert "DISAGREE" in page()
    assert run(f"plot pair.toml curves -o out.png {solvers}").exit_code == 1


def test_no_answer_and_the_files_warnings_are_on_the_page():
    with open("pair.toml", "a") as file:
        file.write('\n[components.forgotten]\nlife = { law = "exponential", rate = 1 }\n')
    result = run("report pair.toml -o out.html --solver pearson --metric hazard_rate")
    assert result.exit_code == 2
    assert "No solver gave an answer" in page()
    assert "forgotten" in page()
    assert "forgotten" in result.stderr


def test_a_failed_write_leaves_the_old_page(monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("out.html").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    result = run("report pair.toml -o out.html --solver pearson")
    assert (result.exit_code, page()) == (2, "old")
    assert "out.html: No space left" in result.stderr
    assert sorted(os.listdir()) == ["out.html", "pair.toml"]


def test_the_assumptions():
    spare = part("reserve", dormancy=0.25, fail_to_start=0.02)
    system = sb.Standby(part("duty", repair=repair(0.1)), [spare], sb.Switch(fail_on_return=0.03), name="pair")
    said = dict(assumptions.particular(system))
    assert "takes over again at once, which fails the group with the chance 0.03" in said["pair"]
    assert "0.25 times the pace" in said["reserve"]
    assert "fails to start with the chance 0.02" in said["reserve"]
    assert "as good as new" in said["duty"]
    assert "Nothing is repaired." not in assumptions.general(system)


def test_the_command_that_repeats_a_report_has_its_options():
    assert (
        run("report pair.toml -o out.html --option seed=7 --option rtol=1e-5 --rare-event --budget 50").exit_code == 0
    )
    for text in ("--option rtol=1e-5", "--rare-event", "--budget 50", "--seed 7", "rtol=1e-05"):
        assert text in page()


@pytest.mark.parametrize("kind", Kind)
def test_every_kind_of_plot(kind):
    assert run(f"plot pair.toml {kind} -o out.png --seed 1 --samples 2000").exit_code == 0
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("report pair.toml -o pair.toml", "suffix '.toml'"),
        ("report pair.toml -o nowhere/out.html", "folder does not exist"),
        ("report missing.toml -o out.html", "missing.toml"),
        ("report pair.toml -o out.html --time -1", "finite time"),
        ("report pair.toml -o out.html --seed -1", "seed must be"),
        ("report pair.toml -o out.html --option budget=1", "no solver has an option 'budget'"),
        ("plot pair.toml hazard -o out.bmp", ".png"),
        ("plot pair.toml hazard -o out.png --time 5", "takes no --time"),
        ("plot pair.toml hazard -o out.png --solver markov --solver laplace", "one --solver"),
        ("plot pair.toml state-diagram -o out.png --max-states 1", "more than 1 states"),
    ],
)
def test_bad_input_writes_nothing(line, message):
    result = run(line)
    assert result.exit_code == 2
    assert message in result.stderr
    assert os.listdir() == ["pair.toml"]
