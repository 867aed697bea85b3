import json
import math

import attrs
import pytest

import standby as sb
from checking import part
from standby.extend import LawSolution

PAIR = sb.Standby(part("a"), [part("b")])
THREE = ["laplace", "markov", "monte-carlo"]


@attrs.frozen(kw_only=True)
class Stretched(sb.Solver):
    """Claims to be exact for the pair, with every time multiplied by `factor`."""

    name = "stretched"
    factor: float = 1

    def check(self, system):
        return None

    def solve(self, system):
        return LawSolution(sb.Gamma(shape=2, scale=1000 * self.factor))


class Raising(Stretched):
    name = "raising"

    def solve(self, system):
        raise ZeroDivisionError("oops")


class Guess(sb.Solution):
    def mean(self):
        return sb.Estimate(1900.0, math.nan)


class Guessing(Stretched):
    name, kind = "guessing", "approximate"

    def solve(self, system):
        return Guess()


def test_a_solver_that_is_a_tenth_of_a_percent_off_is_caught():
    assert sb.compare(PAIR, [sb.MTTF()], [*THREE, Stretched()], seed=1).agree is True
    comparison = sb.compare(PAIR, [sb.MTTF()], [*THREE, Stretched(factor=1.001)], seed=1)
    assert comparison.agree is False
    assert {("MTTF", "laplace", "stretched"), ("MTTF", "markov", "stretched")} <= set(comparison.disagreements)
    assert "MTTF (!)" in str(comparison)
    assert "DISAGREE" in str(comparison)


def test_simulation_alone_catches_it_with_enough_histories():
    solvers = ["monte-carlo", Stretched(factor=1.001)]
    assert sb.compare(PAIR, sb.MTTF(), solvers, samples=20_000_000, seed=1).agree is False


def test_many_figures_and_few_failures_raise_no_false_alarm():
    # At 95% each, nearly every one of these runs would have a figure outside its interval.
    metrics = [sb.Unreliability([10 * 1.3**k for k in range(28)]), sb.MTTF(), sb.DesignLife([0.999, 0.5])]
    for seed in range(150):
        assert sb.compare(PAIR, metrics, ["monte-carlo", Stretched()], samples=2000, seed=seed).agree


def test_one_answer_is_no_agreement():
    assert sb.compare(PAIR, sb.MTTF(), ["markov"]).agree is None


def test_an_approximate_solver_is_shown_and_has_no_vote():
    comparison = sb.compare(PAIR, [sb.MTTF(), sb.Reliability(5)], ["markov", Guessing()])
    assert comparison.agree is None
    assert "~1900" in str(comparison)
    assert comparison.results["guessing"].refusals == ("it gives no lifetime curve",)


def test_refusals_and_faults_are_rows():
    worn = sb.Standby(sb.Component("a", sb.Weibull(scale=10, shape=2)), [part("b")])
    comparison = sb.compare(worn, sb.MTTF(), [Raising(), *THREE], seed=1)
    assert comparison.agree is True
    assert "raising FAILED: it raised ZeroDivisionError: oops" in str(comparison)
    assert "laplace gave no answer: the rates must be constant" in str(comparison)


def test_the_dict_is_valid_json_even_with_an_infinite_mean():
    lasting = sb.Standby(part("a"), [part("b", 0)], sb.Switch(0.5))
    comparison = sb.compare(lasting, [sb.MTTF(), sb.FailureModes()], THREE, seed=1)
    data = json.loads(json.dumps(comparison.to_dict(), allow_nan=False))
    assert data["agree"] is True
    assert [data["solvers"][name]["estimates"][0]["value"] for name in THREE] == ["inf"] * 3
    assert data["solvers"]["markov"]["seconds"] > 0


def test_notebooks_get_escaped_tables():
    system = sb.Series([part("<img src=x>"), part("b")])
    for result in (sb.compare(system, sb.FailureModes(), ["markov"]), sb.solve(system, sb.FailureModes())):
        assert "&lt;img src=x&gt;" in result._repr_html_()
        assert "<img" not in result._repr_html_()


def test_an_unknown_option_is_an_error():
    with pytest.raises(sb.OptionError, match="'sead'"):
        sb.compare(PAIR, sb.MTTF(), sead=1)


def test_auto_has_a_column_where_it_mixes_solvers():
    wear = sb.Weibull(scale=1000, shape=2)
    pumps = sb.Standby(sb.Component("duty", wear), [sb.Component("reserve", wear, dormancy=0.1)])
    supply = sb.Parallel(part("ups", repair=sb.Repair(sb.Exponential(rate=0.1))).copies(2))
    comparison = sb.compare(sb.Series([pumps, supply]), sb.MTTF(), seed=1)
    assert comparison.agree is True
    assert comparison.results["auto"].estimates[0].error < 1e-2
    assert "auto" not in sb.compare(supply, sb.MTTF(), samples=100).results
