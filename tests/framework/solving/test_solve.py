import contextlib
import math

import attrs
import numpy as np
import pytest

import standby as sb
from checking import assert_right, part
from standby.extend import caught_warnings

PAIR = sb.Standby(part("a"), [part("b")])
WORN = sb.Standby(sb.Component("a", sb.Weibull(scale=1000, shape=2)), [sb.Component("b", PAIR.primary.life)])


def test_one_metric_gives_one_estimate_and_a_list_gives_a_list():
    one = sb.solve(PAIR, sb.Reliability(1000))
    (many,) = sb.solve(PAIR, [sb.Reliability(np.array([0, 1000]))])
    assert (type(one.value), type(one.error), one.solver) == (float, float, "markov")
    assert many.value.tolist() == [1, pytest.approx(2 / math.e)]
    assert many.error.shape == (2,)


def test_a_refusal_gives_the_reason_and_the_solvers_that_can():
    with pytest.raises(
        sb.Unsupported, match=r"laplace cannot give MTTF: .*'a' has the law Weibull.*markov.*monte-carlo"
    ):
        sb.solve(WORN, sb.MTTF(), "laplace")


@pytest.mark.parametrize(
    "metric", [sb.MTTF(), sb.Reliability(1), sb.StateProbabilities(1), sb.FailureModes(), sb.Signature(), sb.MTBF()]
)
def test_a_refusal_lists_just_the_solvers_that_give_the_metric(metric):
    *places, spare = sb.Component("unit", sb.Weibull(scale=1, shape=2)).copies(4)
    system, able = sb.SparePool(sb.KOutOfN(2, places), [spare]), []
    for name in ("age-grid", "markov", "monte-carlo", "pearson", "rectangle", "renewal", "signature"):
        with contextlib.suppress(sb.Unsupported), caught_warnings():
            sb.solve(system, metric, name, **{"samples": 100} if name == "monte-carlo" else {})
            able.append(name)
    with pytest.raises(sb.Unsupported) as refusal:
        sb.solve(system, metric, "laplace")
    assert str(refusal.value).endswith(f"Solvers that can: {', '.join(able)}.")


@pytest.mark.parametrize("solver", ["laplace", "markov", "monte-carlo", "renewal"])
def test_no_solver_is_offered_for_a_long_run_that_does_not_exist(solver):
    patched = sb.Repair(sb.Exponential(rate=1), kind="minimal")
    pump = sb.Component("pump", sb.Weibull(scale=100, shape=2), repair=patched)
    with pytest.raises(sb.Unsupported, match=r"'pump' keeps changing .* no long run\. Ask for a figure at") as refusal:
        sb.solve(pump, sb.MTBF(), solver)
    assert "Solvers that can" not in str(refusal.value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solver": "markow"}, "no solver 'markow'; did you mean 'markov'"),
        ({"solver": "markov", "seed": 1}, "markov has no option 'seed'"),
        ({"sample": 10}, "no solver has an option 'sample'; did you mean 'samples'"),
        ({"solver": "markov", "rtol": -1}, "rtol must be a number between 0 and 1"),
        ({"solver": "monte-carlo", "samples": 0.5}, "samples must be a whole number"),
        ({"solver": "monte-carlo", "samples": 10, "precision": 0.1}, "not both"),
    ],
)
def test_wrong_options(arguments, message):
    with pytest.raises(sb.OptionError, match=message):
        sb.solve(PAIR, sb.MTTF(), **arguments)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: sb.solve(PAIR, sb.MTTF), r"write MTTF\(...\)"),
        (lambda: sb.solve(PAIR, "mttf"), "not a metric"),
        (lambda: sb.solve([PAIR], sb.MTTF()), "must be a component or a block"),
        (lambda: sb.Reliability(-1), "t must be a finite time"),
        (lambda: sb.Reliability([1, math.nan]), "not nan"),
        (lambda: sb.Reliability([]), "t must be a finite time"),
        (lambda: sb.DesignLife(90), "reliability must be a number between 0 and 1"),
    ],
)
def test_wrong_questions(ask, message):
    with pytest.raises(sb.ModelError, match=message):
        ask()


class Rough(sb.Solution):
    def __init__(self, floor):
        self.error, self.floor = 1e-3, floor

    def reliability(self, times):
        return sb.Estimate(np.exp(-times), self.error * np.exp(-times))

    def refine(self, factor):
        self.error = max(self.error / 100, self.floor)
        return True


@attrs.frozen(kw_only=True)
class Refining(sb.Solver):
    name = "refining"
    rtol: float = 1e-8
    floor: float = 0

    def check(self, system):
        return None

    def solve(self, system):
        return Rough(self.floor)


def test_a_solution_is_refined_to_the_tolerance_or_warns():
    assert_right(sb.solve(PAIR, sb.MTTF(), Refining()), 1)
    with pytest.warns(sb.AccuracyWarning, match="refining missed the tolerance 1e-08 on MTTF") as caught:
        estimate = sb.solve(PAIR, sb.MTTF(), Refining(floor=1e-5))
    assert estimate.error == pytest.approx(1e-5, rel=0.01)
    assert caught[0].filename == __file__


def test_a_lifetime_is_a_law():
    life = sb.lifetime(PAIR)
    erlang = sb.Gamma(shape=2, scale=1000)
    for method, at in (("cdf", 1e-6), ("sf", 1e5), ("pdf", 500), ("hazard", 500), ("ppf", 1e-20), ("isf", 0.3)):
        assert getattr(life, method)(at) == pytest.approx(getattr(erlang, method)(at), rel=1e-9, abs=0)
    assert (life.mean(), life.var()) == pytest.approx((2000, 2e6))
    stations = sb.Component("station", life).copies(2)
    assert_right(sb.solve(sb.Series(stations), sb.MTTF()), 1250)
    assert_right(sb.solve(sb.Standby(stations[0], stations[1:]), sb.MTTF(), "monte-carlo", seed=1), 4000)


def test_a_simulated_lifetime_is_never_taken_for_exact():
    station = sb.Component("station", sb.lifetime(PAIR, "monte-carlo", samples=5000, seed=1))
    in_series = sb.solve(sb.Series([station, part("c")]), sb.MTTF())
    assert_right(in_series, 750)
    with pytest.warns(sb.AccuracyWarning, match="'station' has a simulated law"):
        sb.solve(sb.Standby(station, [part("c")]), sb.MTTF(), "monte-carlo", samples=1000)


@pytest.mark.usefixtures("own_registry")
def test_auto_passes_over_a_solver_that_stays_out():
    @attrs.frozen(kw_only=True)
    class Aside(type(sb.get_solver("markov"))):
        name, in_auto = "aside", False

        def cost(self, system):
            return 0.0

    sb.register(Aside)
    pair = sb.Standby(part("a"), [part("b")])
    assert [sb.solve(pair, sb.MTTF(), solver).solver for solver in ("auto", "aside")] == ["markov", "aside"]
