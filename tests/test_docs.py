"""The code in the README and the docs runs, and prints what they say."""

import contextlib
import importlib.util
import io
import re
import runpy
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

import standby as sb
from standby.presentation.cli import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def relative(path):
    return path.relative_to(ROOT).as_posix()


def words(text):
    """The text without its layout and its timings, which vary."""
    lines = [line for line in text.splitlines() if not line.startswith(("seconds", "---"))]
    return " ".join(lines).split()


@pytest.mark.usefixtures("own_registry")
@pytest.mark.parametrize("page", PAGES, ids=relative)
def test_a_pages_code(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs/examples", tmp_path / "docs/examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "120")
    if page.stem == "storm":
        pytest.importorskip("stormpy")
    elif importlib.util.find_spec("stormpy"):
        # The other pages show what a plain install prints.
        sb.switch_off("storm")
    namespace, printed = {"__name__": "__main__"}, ""
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.S | re.M):
        if language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as output:
                exec(compile(code, relative(page), "exec"), namespace)
            printed = output.getvalue()
        elif language == "text":
            assert words(printed) == words(code)
        elif language == "toml" and "\ntop = " in code:
            assert sb.solve(sb.from_dict(tomllib.loads(code)), sb.MTTF()).value > 0
        elif language == "dft":
            # A tree is saved under the name in its first line.
            Path(code.split()[1]).write_text(code, encoding="utf-8")
        elif language == "sh":
            for arguments in re.findall(r"(?:^|/)standby (.*)$", code, re.M):
                seed = ["--seed", "1"] if arguments.startswith(("compare", "report")) else []
                result = CliRunner().invoke(app, [*shlex.split(arguments), *seed])
                assert result.exit_code == 0, result.output
                printed = result.stdout


@pytest.mark.parametrize("page", PAGES, ids=relative)
def test_a_pages_links(page):
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(
    ("name", "mean"),
    [
        ("liu", 178.333333),
        ("tenekedjiev", 4281.76796),
        ("tenekedjiev-aging", 2835.35),
        ("niaki", 3007.27513),
        ("van-gemund", 1.07670622),
        ("franko", 1.0625),
    ],
)
def test_an_example_is_its_papers_model(name, mean):
    estimate = sb.solve(sb.load(ROOT / f"docs/examples/{name}.toml"), sb.MTTF(), seed=1)
    assert abs(estimate.value - mean) <= 2.3 * estimate.error + 1e-6 * mean


@pytest.mark.parametrize("page", ["api.md", "model.schema.json"])
def test_the_generated_pages_are_current(page):
    made = runpy.run_path(str(ROOT / "docs/generate.py"))["PAGES"][page]()
    assert (ROOT / "docs" / page).read_text(encoding="utf-8") == made, "run python docs/generate.py"


def test_the_guide_shows_the_example_plugin_as_it_is():
    guide = (ROOT / "docs/plugins.md").read_text(encoding="utf-8")
    source = (ROOT / "docs/examples/standby-clt/standby_clt.py").read_text(encoding="utf-8")
    for definition in source.strip().split("\n\n\n")[1:]:
        assert definition in guide
