import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import standby as sb
from standby.testing import check_law


def normal_tail(z):
    return mp.erfc(z / mp.sqrt(2)) / 2


def mixed(t):
    return (mp.exp(-((t / 10) ** mp.mpf(0.5))) + 3 * mp.exp(-((t / 1000) ** 3))) / 4


MIXTURE = sb.Mixture(laws=[sb.Weibull(scale=10, shape=0.5), sb.Weibull(scale=1000, shape=3)], weights=[0.25, 0.75])
SURVIVALS = [
    (sb.Exponential(rate=0.002), lambda t: mp.exp(-0.002 * t)),
    (sb.Weibull(scale=700, shape=0.4), lambda t: mp.exp(-((t / 700) ** mp.mpf(0.4)))),
    (sb.Rayleigh(scale=600), lambda t: mp.exp(-(t**2) / (2 * 600**2))),
    (sb.Gamma(shape=2.7, scale=90), lambda t: mp.gammainc(2.7, t / 90, regularized=True)),
    (sb.Gamma(shape=0.3, scale=900), lambda t: mp.gammainc(0.3, t / 900, regularized=True)),
    (sb.LogNormal(median=800, sigma=1.5), lambda t: normal_tail(mp.log(t / 800) / 1.5)),
    (sb.Normal(mean=1000, sd=900), lambda t: normal_tail((t - 1000) / 900) / normal_tail(mp.mpf(-1000) / 900)),
    (sb.Normal(mean=-300, sd=100), lambda t: normal_tail((t + 300) / 100) / normal_tail(3)),
    (sb.Weibull(scale=700, shape=3).after(900), lambda t: mp.exp((900**3 - (900 + t) ** 3) / 700**3)),
    (MIXTURE, mixed),
]
TIMES = [1e-9, 1e-3, 30.0, 800.0, 5e3, 1e6]


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(120):
        yield


@pytest.mark.parametrize(("law", "survival"), SURVIVALS, ids=[repr(law) for law, _ in SURVIVALS])
def test_both_tails_keep_their_digits(law, survival):
    for t in TIMES:
        lasted = survival(mp.mpf(t))
        hazard = -mp.diff(lambda x: mp.log(survival(x)), mp.mpf(t))
        assert law.logsf(t) == pytest.approx(float(mp.log(lasted)), rel=1e-12, abs=0)
        assert law.cdf(t) == pytest.approx(float(1 - lasted), rel=1e-12, abs=0)
        assert law.hazard(t) == pytest.approx(float(hazard), rel=1e-11, abs=0)
        assert law.pdf(t) == pytest.approx(float(hazard * lasted), rel=1e-10, abs=0)
        assert law.ilogsf(float(mp.log(lasted))) == pytest.approx(t, rel=1e-10, abs=0)


@pytest.mark.parametrize(("law", "survival"), SURVIVALS, ids=[repr(law) for law, _ in SURVIVALS])
def test_moments(law, survival):
    with mp.workdps(20):
        pieces = [0, *(10**k for k in range(-3, 13))]
        mean = mp.quad(survival, pieces)
        second = mp.quad(lambda t: 2 * t * survival(t), pieces)
    assert law.mean() == pytest.approx(float(mean), rel=1e-10)
    assert law.std() == pytest.approx(float(mp.sqrt(second - mean**2)), rel=1e-9)


@pytest.mark.parametrize("law", [law for law, _ in SURVIVALS], ids=repr)
def test_shapes_and_edges(law):
    assert law.sf([[0, -1], [np.inf, 0]]).tolist() == [[1, 1], [0, 1]]
    assert isinstance(law.cdf(3), float)
    assert (law.pdf(-1), law.pdf(np.inf), law.ppf(0), law.ppf(1)) == (0, 0, 0, np.inf)
    assert math.isnan(law.ppf(1.5))
    assert law.sf(law.median()) == pytest.approx(0.5)
    assert pickle.loads(pickle.dumps(law)) == law


class LogLogistic(sb.Distribution):
    def __init__(self, shape):
        self.shape = shape

    def logsf(self, t):
        return -np.log1p((t / 50) ** self.shape)


def test_a_law_that_writes_only_logsf_gets_the_rest():
    law, t = LogLogistic(3), np.array([1e-6, 1, 50, 1e5])
    assert law.hazard(t) == pytest.approx(3 * t**2 / (50**3 + t**3), rel=1e-9, abs=0)
    assert law.hazard(0) == 0
    assert law.ppf(0.9) == pytest.approx(50 * 9 ** (1 / 3), rel=1e-14)
    assert law.mean() == pytest.approx(50 * (math.pi / 3) / math.sin(math.pi / 3), rel=1e-11)
    assert law.after(20).sf(30) == pytest.approx(0.5 / law.sf(20), rel=1e-14)
    assert np.mean(law.rvs(20_000, random_state=1) < 50) == pytest.approx(0.5, abs=0.015)


def test_moments_that_do_not_exist_are_infinite():
    assert LogLogistic(0.9).mean() == LogLogistic(1).mean() == LogLogistic(1.5).var() == math.inf
    assert LogLogistic(1.1).mean() == pytest.approx(50 * (math.pi / 1.1) / math.sin(math.pi / 1.1), rel=1e-9)
    assert sb.Exponential(rate=0).mean() == math.inf


def test_a_narrow_law_keeps_its_variance():
    assert sb.Normal(mean=1e6, sd=0.5).std() == pytest.approx(0.5, rel=1e-8)


def test_arguments_that_share_a_name_with_a_method():
    assert sb.Normal(mean=0, sd=1).mean() == pytest.approx(math.sqrt(2 / math.pi))
    assert sb.LogNormal(median=5, sigma=1).median() == pytest.approx(5)
    assert repr(sb.LogNormal(median=5, sigma=1)) == "LogNormal(median=5, sigma=1)"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sb.Exponential(rate=-1), "Exponential: rate must be a finite number, zero or more, not -1"),
        (lambda: sb.Weibull(scale=1, shape=math.nan), "Weibull: shape must be a positive"),
        (lambda: sb.LogNormal(median="9", sigma=1), "LogNormal: median must be"),
        (lambda: sb.Gamma(shape=True, scale=1), "Gamma: shape must be"),
        (lambda: sb.Mixture(laws=MIXTURE.laws, weights=[0.5, 0.6]), "add up to 1, not 1.1"),
        (lambda: sb.Mixture(laws=MIXTURE.laws, weights=[1]), "2 laws but 1 weights"),
        (lambda: sb.Exponential(rate=1).after(-2), "age must be"),
        (lambda: sb.Component("fan", LogLogistic(-1)), "'fan': life: the logsf of LogLogistic must be 0 at time 0"),
    ],
)
def test_wrong_parameters(make, message):
    with pytest.raises(sb.ModelError, match=message):
        make()


def test_parameters_are_keyword_only():
    with pytest.raises(TypeError):
        sb.Weibull(1000, 2)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (sb.Uniform(low=2, high=8), stats.uniform(2, 6)),
        (sb.LogLogistic(scale=10, shape=3.5, location=1), stats.fisk(3.5, 1, 10)),
        (sb.Weibull(scale=10, shape=2, location=5), stats.weibull_min(2, 5, 10)),
        (sb.Gamma(shape=2, scale=3, location=5), stats.gamma(2, 5, 3)),
        (sb.Exponential(mean=7, location=3), stats.expon(3, 7)),
        (sb.GeneralizedGamma(mu=math.log(4) / 3, sigma=1 / 6, q=0.5), stats.gengamma(4, 3)),
        (sb.GeneralizedGamma(mu=-math.log(4) / 3, sigma=1 / 6, q=-0.5), stats.gengamma(4, -3)),
        (sb.CompetingRisks(laws=[sb.Rayleigh(scale=2**0.5)] * 2), stats.rayleigh()),
    ],
)
def test_a_law_is_the_one_that_scipy_has(ours, theirs):
    times = theirs.ppf([1e-3, 0.3, 0.999])
    assert ours.sf(times) == pytest.approx(theirs.sf(times), rel=1e-11)
    assert ours.pdf(times) == pytest.approx(theirs.pdf(times), rel=1e-11)
    assert ours.ppf([1e-3, 0.3, 0.999]) == pytest.approx(times, rel=1e-11)
    assert (ours.mean(), ours.var()) == pytest.approx((theirs.mean(), theirs.var()), rel=1e-9)
    assert ours.erlang() is None
    assert sb.from_dict(sb.to_dict(sb.Component("a", ours))).life == ours
    check_law(ours)
    simulated = sb.solve(sb.Component("a", ours), sb.MTTF(), "monte-carlo", seed=1)
    assert abs(simulated.value - theirs.mean()) < 2 * simulated.error
