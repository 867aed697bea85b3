"""What the author of a solver or a metric sees when it is approximate, noisy or wrong."""

import math

import attrs
import numpy as np
import pytest
from scipy.special import gammaincc

import standby as sb
from checking import part
from standby.testing import ConformanceError, check_solver

PAIR = sb.Standby(part("a"), [part("b")])


def giving(curve, sort="deterministic"):
    class Curve(sb.Solution):
        def reliability(self, times):
            return curve(times)

    class Mine(sb.Solver):
        name, kind = "mine", sort

        def check(self, system):
            return None

        def solve(self, system):
            return Curve()

    return Mine()


@pytest.mark.parametrize("mean", [1e-6, 1000])
@pytest.mark.parametrize("count", [1, 2])
def test_a_curve_with_an_unknown_error_gives_every_metric(mean, count):
    solver = giving(lambda t: sb.Estimate(np.exp(-np.minimum(t, 1e290) / mean), np.nan), "approximate")
    system = PAIR if count == 1 else sb.Series([PAIR, sb.Standby(part("c"), [part("d")])])
    life = mean / count
    truths = {
        sb.MTTF(): life,
        sb.StandardDeviation(): life,
        sb.MeanResidualLife(life): life,
        sb.DesignLife(0.5): life * math.log(2),
        sb.HazardRate(life): 1 / life,
        sb.Density(0): 1 / life,
        sb.InterquartileRange(): life * math.log(3),
    }
    for metric, truth in truths.items():
        found = sb.solve(system, metric, solver)
        assert found.value == pytest.approx(truth, rel=1e-6), metric
        assert math.isnan(found.error), metric


@pytest.mark.parametrize("metric", [sb.MTTF(), sb.StandardDeviation()], ids=repr)
def test_a_curve_that_is_lost_in_its_error_has_no_moments(metric):
    with pytest.warns(sb.AccuracyWarning, match="has no value"):
        found = sb.solve(PAIR, metric, giving(lambda t: sb.Estimate(np.exp(-t / 1000), 1.0)))
    assert math.isnan(found.value)


def test_noise_that_the_error_leaves_out_ends_the_work_early_and_is_covered():
    asked = []

    def noisy(times):
        asked.append(times.size)
        return sb.Estimate(np.exp(-times / 1000) * (1 + 5e-10 * np.sin(1e9 * times)), 0.0)

    found = sb.solve(PAIR, sb.MTTF(), giving(noisy))
    assert abs(found.value - 1000) <= found.error < 1e-3
    assert sum(asked) < 40_000


@pytest.mark.parametrize(
    ("curve", "metric", "message"),
    [
        (lambda t: sb.Estimate(-np.expm1(-t / 1000), 1e-12), sb.MTTF(), "is that the unreliability"),
        (lambda t: sb.Estimate(-np.expm1(-t / 1000), 1e-12), sb.DesignLife(0.5), "is that the unreliability"),
        (lambda t: np.exp(-t), sb.Reliability(1), "not an Estimate"),
        (lambda t: np.exp(-t), sb.Unreliability(1), "not an Estimate"),
        (lambda t: np.exp(-t), sb.Density(1), "not an Estimate"),
        (lambda t: sb.Estimate(np.where(t > 0, np.exp(-t), np.nan), 0.0), sb.MTTF(), "nan for a reliability at 0"),
    ],
)
def test_a_slip_in_a_solution_is_named(curve, metric, message):
    with pytest.raises(sb.SolverError, match=message):
        sb.solve(PAIR, metric, giving(curve))


def test_a_misspelt_kind_is_refused():
    with pytest.raises(sb.OptionError, match="did you mean 'approximate'"):
        giving(None, "aproximate")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (lambda solution: solution.mean().value, "not an Estimate"),
        (lambda solution: solution.mttf(), "AttributeError"),
        (lambda solution: solution.reliability(1000), "must be a flat NumPy array"),
    ],
)
def test_a_slip_in_a_metric_is_not_blamed_on_a_solver(body, message):
    class Warranty(sb.Metric):
        def evaluate(self, solution):
            return body(solution)

    with pytest.raises(sb.ModelError, match=f"the metric Warranty is faulty: .*{message}"):
        sb.solve(PAIR, Warranty())


@attrs.frozen(kw_only=True)
class TwoMoments(sb.Solver):
    """Takes any cold sum to be gamma, and claims to be exact."""

    name = "two-moments"
    sizes: range = range(2, 3)
    primary_only: bool = False

    def check(self, system):
        if not isinstance(system, sb.Standby) or system.switch != sb.Switch() or len(system.units) not in self.sizes:
            return "it takes only plain groups"
        plain = all(isinstance(u, sb.Component) and u == sb.Component(u.name, u.life) for u in system.units)
        sorts = {type(u.life) for u in system.units} if plain else {None}
        if self.primary_only:
            return None if sorts <= {sb.Gamma} else "it takes only gamma lives"
        return None if plain and len({u.life for u in system.units}) == 1 else "it takes only like units"

    def solve(self, system):
        life, count = system.primary.life, len(system.units)
        scale = life.var() / life.mean()

        class Sum(sb.Solution):
            time_scale = life.mean()

            def reliability(self, times):
                return sb.Estimate(gammaincc(count * life.mean() / scale, times / scale), 1e-12)

        return Sum()


@pytest.mark.parametrize("sizes", [range(2, 3), range(10, 99)])
@pytest.mark.parametrize(("primary_only", "case"), [(False, "two sorts of life"), (True, "unlike shapes")])
def test_the_kit_catches_a_solver_that_simplifies_the_laws(sizes, primary_only, case):
    with pytest.raises(ConformanceError, match=case):
        check_solver(TwoMoments(sizes=sizes, primary_only=primary_only))


def test_a_design_life_whose_error_reaches_back_to_zero_in_a_tiny_time_unit():
    solver = giving(lambda t: sb.Estimate(np.exp(-t / 1e30), 0.2))
    with np.errstate(over="raise"):
        found = sb.solve(PAIR, sb.DesignLife(0.9), solver)
    assert found.value == pytest.approx(-1e30 * math.log(0.9))
    assert found.error == pytest.approx(1e30 * math.log(0.9 / 0.7))
