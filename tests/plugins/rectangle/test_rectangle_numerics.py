"""Hard laws, against closed forms and SciPy's quadrature."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import standby as sb

WEAR = sb.Weibull(scale=1000, shape=2)


def cold_chain(*laws, switch=None, **waiting):
    spares = [sb.Component(f"spare{number}", law, **waiting) for number, law in enumerate(laws[1:])]
    return sb.Standby(sb.Component("main", laws[0]), spares, switch)


def assert_answers(system, *questions, slack=1e-13, **options):
    """Each answer is within 1e-8, and within its own error. `slack` is the precision of the expected values."""
    answers = sb.solve(system, [metric for metric, _ in questions], solver="rectangle", **options)
    for answer, (_, expected) in zip(answers, questions, strict=True):
        np.testing.assert_allclose(answer.value, expected, rtol=1e-8)
        if np.isfinite(expected).all():
            assert np.all(np.abs(answer.value - expected) <= answer.error + slack * np.abs(expected)), answer


def both_tails(law):
    levels = np.array([1e-30, 1e-8, 0.3])
    early, late = law.ppf(levels), law.isf(levels)
    return [
        (sb.Unreliability(early), law.cdf(early)),
        (sb.Reliability(late), law.sf(late)),
        (sb.Density(np.r_[early, late]), law.pdf(np.r_[early, late])),
        (sb.MTTF(), law.mean()),
    ]


class LevyLife(sb.Distribution):
    """Its tail is so heavy that it has no mean, and the sum of two such lives is a third."""

    def __init__(self, scale):
        self.scale = scale

    def logsf(self, t):
        z = np.sqrt(self.scale / (2 * t))
        return np.where(z > 1, np.log1p(-special.erfc(z)), np.log(special.erf(z)))


class LomaxLife(sb.Distribution):
    def __init__(self, power):
        self.power = power

    def logsf(self, t):
        return -self.power * np.log1p(t)


@pytest.mark.parametrize(
    ("shapes", "unit"),
    [((0.05, 0.1), 1), ((0.3, 0.4, 0.2), 1), ((2.5, 1.5), 1e-9), ((2.5, 1.5), 1e9), ((50, 70), 1), ((2,) * 30, 1)],
)
def test_gamma_lives_add_up_to_a_gamma_life_in_both_tails(shapes, unit):
    system = cold_chain(*(sb.Gamma(shape=shape, scale=unit) for shape in shapes))
    assert_answers(system, *both_tails(stats.gamma(sum(shapes), scale=unit)), slack=1e-12)


def test_narrow_lives_are_not_stepped_over():
    system = cold_chain(sb.Normal(mean=1000, sd=0.3), sb.Normal(mean=500, sd=0.4))
    assert_answers(system, *both_tails(stats.norm(1500, 0.5)), slack=1e-11)


def test_a_narrow_bump_under_a_wide_law_is_found():
    law = sb.Mixture(laws=[sb.Exponential(rate=1), sb.Normal(mean=3, sd=0.001)], weights=[0.999, 0.001])
    assert_answers(cold_chain(law, law), (sb.MTTF(), 2 * (0.999 + 0.003)))


def test_a_users_law_with_no_mean():
    times = np.array([0.07, 5.0, 1e60])
    z = np.sqrt(9 / (2 * times))
    questions = (sb.Unreliability(times), special.erfc(z)), (sb.Reliability(times), special.erf(z))
    assert_answers(cold_chain(LevyLife(1), LevyLife(4)), *questions, (sb.MTTF(), math.inf))


def test_a_mean_that_lies_far_out_in_a_power_tail():
    law = LomaxLife(1.1)
    assert_answers(cold_chain(law, law), (sb.MTTF(), 20))


def test_the_log_normal_pair_that_an_even_grid_gets_wrong():
    law, witness = sb.LogNormal(median=800, sigma=2), stats.lognorm(2, scale=800)
    second = integrate.quad(lambda s: witness.pdf(s) * witness.sf(1000 - s), 0, 1000, epsabs=0, epsrel=1e-12)[0]
    assert witness.sf(1000) + second == pytest.approx(0.758, abs=5e-4)
    assert_answers(
        cold_chain(law, law),
        (sb.Reliability(1000), witness.sf(1000) + second),
        (sb.MTTF(), 2 * witness.mean()),
        (sb.StandardDeviation(), math.sqrt(2) * witness.std()),
        slack=1e-12,
    )


def test_scales_far_apart():
    system = cold_chain(sb.Exponential(rate=1e12), sb.Exponential(rate=1e-12))
    assert_answers(system, (sb.Unreliability(1e-12), 1e-24 / math.e), (sb.Reliability(5e13), math.exp(-50)))


def test_residual_life_does_not_stop_at_the_first_horizon():
    law, times = sb.Exponential(rate=1), np.array([1.0, 50, 90, 200])
    assert_answers(cold_chain(law, law), (sb.MeanResidualLife(times), (2 + times) / (1 + times)))


@pytest.mark.parametrize(("second", "density"), [(0.49, math.inf), (0.5, 1.0), (1.5, 0.0)])
def test_the_density_at_time_zero(second, density):
    system = cold_chain(sb.Gamma(shape=0.5, scale=1), sb.Gamma(shape=second, scale=1))
    assert_answers(system, (sb.Density(0), density), (sb.Reliability(0), 1))


def test_a_spare_that_never_fails():
    system = cold_chain(sb.Exponential(rate=1), sb.Exponential(rate=0), switch=sb.Switch(fail_on_demand=0.1))
    assert_answers(system, (sb.MTTF(), math.inf), (sb.Reliability([1, 1e300]), np.array([0.9 + 0.1 / math.e, 0.9])))


@pytest.mark.parametrize("waiting", ["dormancy", "standby_life"])
def test_hot_spares_with_an_infinite_density_are_in_parallel(waiting):
    law, times = sb.Weibull(scale=1, shape=0.4), np.array([1e-25, 1.0])
    system = cold_chain(law, law, law, **{waiting: 1 if waiting == "dormancy" else law})
    assert_answers(system, (sb.Unreliability(times), (-np.expm1(-(times**0.4))) ** 3))


@pytest.mark.parametrize(
    ("system", "mean"),
    [
        (cold_chain(*[WEAR] * 5), 4431.13462726),
        (cold_chain(*[WEAR] * 3, dormancy=0.3), 1988.78321169),
        (sb.SparePool(sb.Series(sb.Component("a", WEAR).copies(3)), sb.Component("s", WEAR).copies(3)), 1395.04723411),
    ],
)
def test_plain_wear_needs_no_adaptive_grid(system, mean, monkeypatch):
    monkeypatch.delattr("standby_plugins.rectangle.survey.AdaptiveGrid")
    curve, found = sb.solve(system, [sb.Reliability(np.linspace(0, 1e4, 200)), sb.MTTF()], solver="rectangle")
    assert np.all(np.diff(curve.value) <= 0)
    assert found.value == pytest.approx(mean, rel=1e-10)


def test_a_law_with_a_step_is_not_answered_silently():
    class SuddenEnd(sb.Distribution):
        def logsf(self, t):
            return -t - (t > 1)

    with pytest.warns(sb.AccuracyWarning):
        found = sb.solve(cold_chain(SuddenEnd(), sb.Exponential(rate=1)), sb.Reliability(3), solver="rectangle")
    exact = math.exp(-4) + math.exp(-3) * (1 + 2 / math.e) + math.exp(-3) * (1 - 1 / math.e)
    assert abs(found.value - exact) <= found.error


def test_a_solved_system_serves_as_the_law_of_a_hot_pair():
    inner = cold_chain(sb.Gamma(shape=1.5, scale=1), sb.Gamma(shape=2, scale=1))
    law = sb.lifetime(inner, solver="rectangle")
    assert_answers(cold_chain(law, law, dormancy=1), (sb.Reliability(3), 1 - stats.gamma(3.5).cdf(3) ** 2))


def test_a_used_part_and_a_mixture():
    used = sb.Rayleigh(scale=1).after(0.5)
    mixed = sb.Mixture(laws=[sb.Exponential(rate=1), sb.Gamma(shape=3, scale=2)], weights=[0.3, 0.7])
    left = stats.norm.sf(0.5) / stats.norm.pdf(0.5)
    assert_answers(cold_chain(used, mixed), (sb.MTTF(), left + 0.3 + 0.7 * 6))
