"""Laws that invite a wrong number: hidden tails, rounding near zero, narrow peaks, and borrowed closed forms."""

import dataclasses
import math

import mpmath as mp
import numpy as np
import pytest

import standby as sb
from checking import assert_right, part

WEAR = sb.Weibull(scale=1, shape=2)


class Formula(sb.Distribution):
    def __init__(self, formula):
        self.formula = formula

    def logsf(self, t):
        return self.formula(t)


def test_a_subclass_with_a_new_logsf_loses_its_parents_closed_forms():
    class Shifted(sb.Weibull):
        def logsf(self, t):
            return -((np.maximum(t - 100, 0) / self.scale) ** self.shape)

    law = Shifted(scale=100, shape=1)
    assert (law.erlang(), law.mean(), *law.hazard([50, 150])) == (None, pytest.approx(200), 0, pytest.approx(0.01))


def test_a_law_that_holds_arrays():
    @dataclasses.dataclass
    class Rates(sb.Distribution):
        rates: np.ndarray

        def logsf(self, t):
            return -self.rates.sum() * t

    a, b = (sb.Component(name, Rates(np.array([rate, 0.5])), dormancy=1) for name, rate in (("a", 0.5), ("b", 1.5)))
    assert_right(sb.solve(sb.Series([a, b]), sb.MTTF()), 1 / 3)
    assert_right(sb.solve(sb.Standby(a, [b]), sb.MTTF(), "markov"), 7 / 6)


def test_markov_follows_a_tail_that_starts_below_its_floor():
    rare = sb.Mixture(laws=[sb.Exponential(rate=1), sb.Exponential(rate=1e-22)], weights=[1, 1e-20])
    assert_right(sb.solve(sb.Component("a", rare), sb.MTTF(), "markov"), 101)
    cured = sb.Mixture(laws=[WEAR, sb.Exponential(rate=0)], weights=[0.99, 0.01])
    pool = sb.SparePool(sb.Series(sb.Component("a", cured).copies(9)), [sb.Component("s", cured, dormancy=1)])
    assert sb.solve(pool, sb.MTTF(), "markov").value == math.inf


def test_a_simulated_module_does_not_hide_its_neighbours_tail(own_registry):
    sb.switch_off("renewal")
    timed = sb.Standby(sb.Component("a", sb.Fixed(duration=1)), part("b", 2e3).copies(2))
    rare = sb.Mixture(laws=[sb.Exponential(rate=1e3), sb.Exponential(rate=1e-6)], weights=[1 - 1e-4, 1e-4])
    mean = sb.solve(sb.Parallel([timed, sb.Component("c", rare)]), sb.MTTF(), seed=1, samples=10**4)
    assert abs(mean.value - 101.001) < min(mean.error, 0.01)
    endless = sb.Component("c", Formula(lambda t: -0.9 * np.log1p(t)))
    assert sb.solve(sb.Parallel([timed, endless]), sb.MTTF(), seed=1, samples=10**4).value == math.inf


@pytest.mark.parametrize("time", [0, 1e-9])
def test_a_law_that_rounds_near_zero_has_an_error_to_match(time):
    law = Formula(lambda t: -0.1 * (np.exp(t / 500) - 1))
    with pytest.warns(sb.AccuracyWarning, match="missed the tolerance"):
        assert_right(sb.solve(sb.Component("a", law), sb.HazardRate(time)), 2e-4, rtol=0.1)


@pytest.mark.parametrize(("shape", "density"), [(0.7, 0), (0.5, 1), (0.3, math.inf)])
def test_the_density_at_zero_of_parts_whose_own_is_infinite(shape, density):
    pair = sb.Parallel(sb.Component("a", sb.Weibull(scale=1, shape=shape)).copies(2))
    assert_right(sb.solve(pair, sb.Density(0)), density)


def test_the_density_at_zero_of_a_users_law():
    assert_right(sb.solve(sb.Component("a", Formula(lambda t: -((t / 100) ** 2))), sb.Density(0)), 0)
    assert_right(sb.solve(sb.Component("a", Formula(lambda t: -np.expm1(t / 5))), sb.Density(0)), 0.2)


@pytest.mark.parametrize(("shape", "time"), [(10**7, 9_985_454), (10**6, 995_400), (10**5, 96_000)])
def test_a_very_narrow_gamma_law(shape, time):
    with mp.workdps(40):
        density = mp.exp((shape - 1) * mp.log(time) - time - mp.loggamma(shape))
        failed = density * time / shape * mp.hyp1f1(1, shape + 1, time, maxterms=10**6)
    estimates = sb.solve(sb.Component("a", sb.Gamma(shape=shape, scale=1)), [sb.Unreliability(time), sb.Density(time)])
    assert_right(estimates[0], float(failed))
    assert_right(estimates[1], float(density))


def test_a_very_narrow_normal_law():
    time = 1e4 + 0.01
    truth = math.erfc((time - 1e4) / 0.03 / math.sqrt(2)) / 2
    assert_right(sb.solve(sb.Component("a", sb.Normal(mean=1e4, sd=0.03)), sb.Reliability(time)), truth)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_a_standard_deviation_whose_square_is_past_the_floats(unit):
    assert_right(sb.solve(sb.Series(part("a", 1 / unit).copies(2)), sb.StandardDeviation()), unit / 2)
