import importlib.util
import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import standby as sb
from checking import assert_right, part, repair

DAE = pytest.param("dae", marks=pytest.mark.skipif(not importlib.util.find_spec("sksundae"), reason="needs the extra"))


def aged_pair(life):
    """Under full aging, a cold pair fails at the second event of a Poisson process in the cumulative hazard."""
    return sb.Standby(sb.Component("a", life), [sb.Component("b", life, aging="full")])


@pytest.mark.parametrize("method", ["ode", DAE])
@pytest.mark.parametrize("shape", [0.3, 2.5])
def test_a_fully_aged_pair(shape, method):
    hazards = np.array([1e-3, 2, 12])
    times = 1000 * hazards ** (1 / shape)
    metrics = [sb.Reliability(times), sb.Unreliability(times), sb.MTTF()]
    lasted, failed, mean = sb.solve(aged_pair(sb.Weibull(scale=1000, shape=shape)), metrics, "markov", method=method)
    assert_right(lasted, stats.gamma.sf(hazards, 2), truth_rtol=1e-14)
    assert_right(failed, stats.gamma.cdf(hazards, 2), truth_rtol=1e-14)
    assert_right(mean, 1000 * math.gamma(2 + 1 / shape), truth_rtol=1e-14)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_far_tails_in_any_time_unit(unit):
    system = aged_pair(sb.Weibull(scale=unit, shape=2))
    failed, lasted = sb.solve(system, [sb.Unreliability(1e-8 * unit), sb.Reliability(10 * unit)], "markov")
    assert_right(failed, stats.gamma.cdf(1e-16, 2), truth_rtol=1e-14)
    assert_right(lasted, stats.gamma.sf(100, 2), truth_rtol=1e-13)


def test_a_heavy_tail_is_followed_to_its_end():
    component = sb.Component("a", sb.LogNormal(median=700, sigma=2))
    assert_right(sb.solve(component, sb.MTTF(), "markov"), 700 * math.exp(2), truth_rtol=1e-15)


class Gompertz(sb.Distribution):
    def logsf(self, t):
        return -np.expm1(t / 500)


def test_a_users_law_with_no_hazard():
    assert_right(sb.solve(aged_pair(Gompertz()), sb.Reliability(600), "markov"), stats.gamma.sf(math.expm1(1.2), 2))


class Shock(sb.Distribution):
    """Half of the parts fail at exactly 300, which no hazard describes."""

    def logsf(self, t):
        return -t / 1000 - math.log(2) * (t >= 300)


def test_a_jump_is_refused_and_left_to_simulation():
    system = sb.Standby(sb.Component("a", Shock()), [part("b", 1e9)])
    with pytest.raises(sb.Unsupported, match="cannot follow the hazards near the time 3"):
        sb.solve(system, sb.Reliability(1000), "markov")
    assert_right(sb.solve(system, sb.Reliability(1000), "monte-carlo", seed=1), math.exp(-1) / 2)


def test_a_sparse_chain(monkeypatch):
    monkeypatch.setattr("standby_plugins.markov.steppers._MOST_DENSE", 2)
    system = aged_pair(sb.Weibull(scale=1, shape=2))
    assert_right(sb.solve(system, sb.Reliability(1), "markov"), 2 / math.e)


def test_causes_when_repairs_can_go_on_for_ever():
    worn = sb.Component("worn", sb.Weibull(scale=1000, shape=2))
    mended = part("mended", repair=repair(0.01))
    first = sb.PriorityOr([worn, part("other")])
    system = sb.Series([sb.Parallel([mended, part("sound", 0)]), first, sb.PriorityOr([part("x"), part("y")])])
    # "x" goes first with the density f(t), and "worn" with g(t); each counts while the other has not.
    f, g = (lambda t: 1e-3 * math.exp(-t / 500)), (lambda t: 2e-6 * t * math.exp(-((t / 1000) ** 2) - t / 1000))
    by_x = quad(lambda t: f(t) * (1 - quad(g, 0, t)[0]), 0, 30_000, epsabs=1e-13)[0]
    by_worn = quad(lambda t: g(t) * (1 + math.exp(-t / 500)) / 2, 0, 10_000, epsabs=1e-13)[0]
    shares = {"x": by_x / (by_x + by_worn), "worn": by_worn / (by_x + by_worn)}
    assert_right(sb.solve(system, sb.FailureModes(), "markov"), shares, truth_rtol=1e-10)
