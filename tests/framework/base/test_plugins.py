import json
import math
import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import attrs
import numpy as np
import pytest

import standby as sb
from checking import assert_right, part
from standby.base.registry import Registry

pytestmark = pytest.mark.usefixtures("own_registry")
PAIR = sb.Standby(part("a"), [part("b")])
PLANT = sb.Series([PAIR, sb.Standby(part("c", 0.002), [part("d", 0.002)])])

HEAD = """
import standby as sb
from standby.extend import hookimpl
class Mine(sb.Solver):
    name = "mine"
    def check(self, system): return "it takes nothing"
    def solve(self, system): ...
"""
OFFER = "\n@hookimpl\ndef standby_solvers(): return [Mine]"


@pytest.mark.parametrize(
    ("source", "problem"),
    [
        ("import absent_library", "was left out: ModuleNotFoundError"),
        ("raise SystemExit(3)", "was left out: SystemExit"),
        (HEAD + "def standby_solvers(): return [Mine]", "it has no hook"),
        ("def (", "was left out: SyntaxError"),
        (HEAD + "@hookimpl\ndef standby_solver(): return [Mine]", "unknown hook 'standby_solver'"),
        (HEAD + "@hookimpl\ndef standby_solvers(): return 1 / 0", "ZeroDivisionError"),
        (HEAD + "@hookimpl\ndef standby_solvers(): return [Mine()]", "not a class of solvers"),
        (
            HEAD + "Mine.name = 'markov'" + OFFER,
            "had 'Mine' left out: the name 'markov' is taken by the plugin 'markov'",
        ),
        (HEAD + "Mine.name = 'auto'" + OFFER, "the name 'auto' is taken"),
        (HEAD + "del Mine.name" + OFFER, "it needs a `name`"),
        (HEAD + "class Mine(sb.Solver): name = 'mine'" + OFFER, "it does not write check and solve"),
        (HEAD + "Mine.__init__ = lambda self, needed: None" + OFFER, "TypeError"),
    ],
)
def test_a_broken_plugin_is_named_and_the_rest_load(source, problem, tmp_path, monkeypatch):
    (tmp_path / "broken_plugin.py").write_text(source)
    (tmp_path / "sound_plugin.py").write_text(HEAD.replace('"mine"', '"sound"') + OFFER)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "broken_plugin", raising=False)
    outside = [metadata.EntryPoint(name, f"{name}_plugin", "standby") for name in ("broken", "sound")]
    registry = Registry([*outside, *metadata.entry_points(group="standby")])
    (reported,) = registry.problems
    assert reported.startswith("the plugin 'broken'")
    assert problem in reported
    assert registry.classes["solvers"]["markov"].__name__ == "Markov"
    assert "sound" in registry.classes["solvers"]


class Curve(sb.Solution):
    def __init__(self, give):
        self.give = give

    def reliability(self, times):
        return self.give(times)


FAULTS = {
    "it raised ZeroDivisionError": lambda times: 1 / 0,
    "it gave nan": lambda times: sb.Estimate(times * math.nan, 0.0),
    "it gave 1.5": lambda times: sb.Estimate(np.full_like(times, 1.5), 0.0),
    "it gave -0.2": lambda times: sb.Estimate(np.full_like(times, -0.2), 0.0),
    "as the error": lambda times: sb.Estimate(np.exp(-times), -1.0),
    "not an Estimate|AttributeError": lambda times: np.exp(-times),
}


@pytest.mark.parametrize("system", [PAIR, PLANT], ids=["whole", "in modules"])
@pytest.mark.parametrize("metric", [sb.Reliability(500), sb.MTTF()], ids=repr)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_solver_is_named_and_the_rest_go_on(fault, metric, system):
    @sb.register
    @attrs.frozen(kw_only=True)
    class Faulty(sb.Solver):
        name = "faulty"
        rtol: float = 1e-12

        def check(self, system):
            return None

        def solve(self, system):
            return Curve(FAULTS[fault])

    truth = sb.solve(system, metric, "laplace")
    with pytest.raises(sb.SolverError, match=f"the solver 'faulty' is faulty: .*({fault})"):
        sb.solve(system, metric, "faulty")
    with pytest.warns(sb.PluginWarning, match="'faulty' is faulty.*going on without it"):
        assert_right(sb.solve(system, metric), truth.value, truth_rtol=1e-12)
    comparison = sb.compare(system, metric, ["faulty", "laplace", "markov"])
    assert comparison.agree
    assert comparison.results["faulty"].failure


class Loose(sb.Solver):
    name = "loose"

    def check(self, system):
        return None

    def solve(self, system):
        return Curve(lambda times: sb.Estimate(np.exp(-times / 2000), 0.3))


def test_a_script_registers_a_solver_and_may_replace_it():
    sb.register(Loose)
    sb.register(type("Again", (Loose,), {}))
    assert type(sb.get_solver("loose")).__name__ == "Again"
    with pytest.raises(sb.OptionError, match="'Thief' cannot be registered: the name 'markov' is taken"):
        sb.register(type("Thief", (Loose,), {"name": "markov"}))


def test_auto_prefers_simulation_to_a_loose_bound():
    sb.register(Loose)
    with sb.switch_off(*(set(sb.compare(PAIR, []).results) - {"loose", "monte-carlo"})):
        assert sb.solve(PAIR, sb.Reliability(1000), seed=1).solver == "monte-carlo"


def test_a_solver_can_be_switched_off():
    with sb.switch_off("markov"):
        assert "markov" not in sb.compare(PAIR, sb.MTTF(), samples=100).results
        assert sb.solve(PAIR, sb.MTTF()).solver != "markov"
        with pytest.raises(sb.OptionError, match="'markov' is switched off"):
            sb.solve(PAIR, sb.MTTF(), "markov")
    assert sb.solve(PAIR, sb.MTTF(), "markov").value == pytest.approx(2000)
    with pytest.raises(sb.OptionError, match="did you mean 'markov'"):
        sb.switch_off("markow")


def test_a_solver_is_not_offered_a_feature_that_it_does_not_list():
    timed = sb.Standby(sb.Component("a", sb.Fixed(duration=5)), [part("b")])
    with pytest.raises(sb.Unsupported, match=r"'a' has a law with jumps, Fixed\(duration=5\), which it does not take"):
        sb.solve(timed, sb.MTTF(), Loose())


def test_the_example_plugin_installs_and_joins_in(tmp_path):
    example = Path(__file__).parents[3] / "docs/examples/standby-clt"
    install = ["install", "-q", "--no-index", "--no-build-isolation", "--target", tmp_path / "site", example]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    first, *rest = part("lamp").copies(30)
    sb.save(sb.Standby(first, rest), tmp_path / "lamps.toml")

    def run(*arguments, **environment):
        environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site"), **environment}
        return subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True).stdout

    assert b"clt (deterministic)" in run("-m", "standby", "solvers")
    assert b"clt (" not in run("-m", "standby", "solvers", STANDBY_SWITCH_OFF="clt")
    flags = ["--json", "--seed", "1", "--samples", "10000", "--metric", "variation", "--metric", "reliability"]
    comparison = json.loads(run("-m", "standby", "compare", tmp_path / "lamps.toml", *flags))
    assert comparison["agree"]
    assert comparison["solvers"]["clt"]["estimates"][0]["value"] == pytest.approx(30**-0.5)
    run("-c", "from standby.testing import check_solver; check_solver('clt')")


def test_registering_an_installed_class_again_changes_nothing():
    markov = type(sb.get_solver("markov"))
    assert sb.register(markov) is markov
    with pytest.raises(sb.OptionError, match="taken by the plugin 'markov'"):
        sb.register(type("Other", (markov,), {}))


def test_a_program_keeps_a_name_that_a_later_release_took(tmp_path):
    script = """
import attrs, numpy as np, standby as sb

@sb.register
@attrs.frozen(kw_only=True)
class Mine(sb.Distribution):
    key = "competing_risks"
    rate: float

    def logsf(self, t):
        return -self.rate * t

part = sb.Component("pump", Mine(rate=0.5))
assert sb.from_dict(sb.to_dict(part)) == part
"""
    subprocess.run([sys.executable, "-W", "error", "-c", script], check=True, cwd=tmp_path)


@pytest.mark.parametrize("own_key", ["log_logistic", "loglogistic", "Uniform"])
def test_a_key_that_we_took_after_the_first_release_gives_way_in_any_spelling(own_key):
    @sb.register
    @attrs.frozen(kw_only=True)
    class Theirs(sb.Distribution):
        key = own_key
        scale: float

        def logsf(self, t):
            return -t / self.scale

    unit = sb.Component("a", Theirs(scale=100))
    assert sb.from_dict(sb.to_dict(unit)) == unit
