import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, stats

import standby as sb

# Many of these laws are U-shaped or cut on purpose. The warnings have tests of their own.
pytestmark = pytest.mark.filterwarnings("ignore::standby.ModelWarning")


def pearson(mean, sd, skewness, kurtosis):
    return sb.Pearson(mean=mean, sd=sd, skewness=skewness, kurtosis=kurtosis)


def pearson_like(frozen):
    mean, variance, skewness, excess = map(float, frozen.stats("mvsk"))
    return pearson(mean, math.sqrt(variance), skewness, excess + 3)


class TextbookPearson:
    """The closed-form densities of types I, IV and VI, integrated by mpmath."""

    def __init__(self, *moments):
        self.mean, self.sd, skewness, kurtosis = map(mp.mpf, moments)
        divisor = 10 * kurtosis - 12 * skewness**2 - 18
        c0 = (4 * kurtosis - 3 * skewness**2) / divisor
        c1 = skewness * (kurtosis + 3) / divisor
        c2 = (2 * kurtosis - 3 * skewness**2 - 6) / divisor
        root = mp.sqrt(c1**2 - 4 * c0 * c2)
        first, second = (-c1 - root) / (2 * c2), (-c1 + root) / (2 * c2)
        self.factors = [(a, -(a + c1) / (c2 * (a - b))) for a, b in ((first, second), (second, first))]
        ends = [] if mp.im(root) else [self.mean + self.sd * x for x in (first, second)]
        self.start = max([mp.mpf(0), *(end for end in ends if end < self.mean)])
        self.end = min([mp.inf, *(end for end in ends if end > self.mean)])
        self.total = self.mass(self.mean, self.start) + self.mass(self.mean, self.end)

    def height(self, t):
        x = (t - self.mean) / self.sd
        return mp.exp(mp.re(sum(power * mp.log(1 - x / root) for root, power in self.factors if x != root)))

    def mass(self, t, end):
        height = self.height(t)
        if end == mp.inf:
            unit = max(t - self.mean, self.sd)
            return height * unit * mp.quad(lambda u: self.height(t + unit * u) / height, [0, 0.1, 1, 10, mp.inf])
        return height * abs(t - end) * mp.quad(lambda u: self.height(end + (t - end) * u) / height, [0, 0.5, 0.9, 1])

    def logsf_and_hazard(self, t):
        t = mp.mpf(t)
        if t < self.mean:
            logsf = mp.log1p(-self.mass(t, self.start) / self.total)
        else:
            logsf = mp.log(self.mass(t, self.end) / self.total)
        return float(logsf), float(self.height(t) / self.total / mp.exp(logsf))


PEARSON_TYPES = {
    "normal": stats.norm(100, 3),
    "I": stats.beta(2, 5, loc=3, scale=40),
    "I, J-shaped": stats.beta(0.3, 4, scale=40),
    "I, U-shaped": stats.beta(0.5, 0.25, scale=40),
    "I, skewed left": stats.beta(9, 1.5, scale=40),
    "II": stats.beta(3, 3, loc=1, scale=2),
    "uniform": stats.uniform(2, 5),
    "III": stats.gamma(3.5, loc=10, scale=7),
    "III, J-shaped": stats.gamma(0.1, scale=7),
    "exponential": stats.expon(scale=1000),
    "V": stats.invgamma(7, scale=50),
    "VI": stats.betaprime(3, 9, scale=20),
    "VI, J-shaped": stats.betaprime(0.5, 4.5, scale=20),
    "VII": stats.t(12, loc=1e4, scale=2),
}


@pytest.mark.parametrize("frozen", PEARSON_TYPES.values(), ids=PEARSON_TYPES)
def test_each_type_that_scipy_has_is_recovered_from_its_moments(frozen):
    law, chances = pearson_like(frozen), np.array([1e-4, 0.01, 0.3, 0.5, 0.9, 0.97])
    times = frozen.ppf(chances)
    assert law.cdf(times) == pytest.approx(frozen.cdf(times), rel=1e-8)
    assert law.sf(times) == pytest.approx(frozen.sf(times), rel=1e-8)
    assert law.pdf(times) == pytest.approx(frozen.pdf(times), rel=1e-8)
    assert law.hazard(times) == pytest.approx(frozen.pdf(times) / frozen.sf(times), rel=1e-8)
    assert law.ppf(chances) == pytest.approx(times, rel=1e-8, abs=0)
    assert [law.moment(k) for k in range(5)] == pytest.approx([frozen.moment(k) for k in range(5)], rel=1e-9)


@pytest.mark.parametrize(
    ("moments", "times"),
    [
        ((10, 2, 0.5, 5), [1e-25, 1e-3, 5, 10, 30, 1e4, 1e60, 1e200]),
        ((10, 2, -1, 8), [1e-25, 9.9, 14, 1e30]),
        ((10, 1, 0.1, 1000), [1e-9, 9, 11, 1e100]),
        ((10, 2, 1.5, 7), [6.8, 12, 1e3, 1e80]),
        ((10, 6, -0.8, 3.4), [1e-20, 8, 19.3]),
        ((1, 1e-7, 0.3, 3.5), [1 - 2e-6, 1, 1 + 1e-5]),
    ],
    ids=["IV", "IV, skewed left", "IV, heavy", "VI", "I, cut", "IV, narrow"],
)
def test_tails_match_the_closed_forms(moments, times):
    law = pearson(*moments)
    with mp.workdps(40):
        exact = TextbookPearson(*moments)
        logs, rates = zip(*map(exact.logsf_and_hazard, times), strict=True)
    assert law.logsf(times) == pytest.approx(logs, rel=1e-12, abs=0)
    assert law.hazard(times) == pytest.approx(rates, rel=1e-12, abs=0)
    assert law.ilogsf(logs) == pytest.approx(times, rel=1e-11, abs=0)


def test_digits_are_kept_next_to_ends_that_are_not_floats():
    with mp.workdps(60):
        exact = TextbookPearson(10, 1, 0.3, 2.6)
        times = [float(exact.start) + 1e-12, float(exact.end) - 1e-12]
        logs = [exact.logsf_and_hazard(time)[0] for time in times]
    assert pearson(10, 1, 0.3, 2.6).logsf(times) == pytest.approx(logs, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("moments", "named"),
    [
        ((1000, 1000, 2, 9), sb.Exponential(rate=0.001)),
        ((8, 4, 1, 4.5), sb.Gamma(shape=4, scale=2)),
        ((1, 2, 4, 27), sb.Gamma(shape=0.25, scale=4)),
        ((10, 5, 0, 3), sb.Normal(mean=10, sd=5)),
    ],
    ids=repr,
)
def test_the_named_laws_in_the_family_are_matched_to_the_ends_of_the_floats(moments, named):
    law, times = pearson(*moments), np.r_[0.0, np.geomspace(1e-70, 1e150, 221)]
    assert law.logsf(times) == pytest.approx(named.logsf(times), rel=1e-12, abs=0)
    assert law.hazard(times) == pytest.approx(named.hazard(times), rel=1e-12, abs=0)
    assert law.ilogsf(named.logsf(times)) == pytest.approx(times, rel=1e-12, abs=0)
    assert (law.mean(), law.std(), law.moment(6)) == pytest.approx((named.mean(), named.std(), named.moment(6)))
    assert law.erlang() == named.erlang()


BOUNDARY_SHAPES = {
    "normal": (0, 3),
    "III": (1, 4.5),
    "III, skewed left": (-1, 4.5),
    "V": (math.sqrt(5), 15),
    "V, skewed left": (-math.sqrt(5), 15),
    "II": (0, 2.5),
    "VII": (0, 4),
    "uniform": (0, 1.8),
    "exponential": (2, 9),
}


@pytest.mark.parametrize(("skewness", "kurtosis"), BOUNDARY_SHAPES.values(), ids=BOUNDARY_SHAPES)
@pytest.mark.parametrize("step", [1e-4, 1e-7, 1e-10, 1e-13])
def test_the_law_is_continuous_across_each_boundary(skewness, kurtosis, step):
    times = 20 + np.array([-0.9, -0.3, 0, 0.4, 0.8])
    on = pearson(20, 1, skewness, kurtosis)
    for sideways, upwards in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        near = pearson(20, 1, skewness + sideways * step, kurtosis + upwards * step)
        assert near.cdf(times) == pytest.approx(on.cdf(times), abs=step + 1e-13)
        assert near.pdf(times) == pytest.approx(on.pdf(times), abs=8 * step + 1e-13)


def test_random_shapes_are_lawful_from_zero_to_infinity():
    rng = np.random.default_rng(1)
    times = np.r_[0.0, np.geomspace(1e-320, 1e308, 300), np.inf]
    for _ in range(60):
        skewness = rng.choice([-1, 1]) * 10 ** rng.uniform(-3, 2)
        kurtosis = (1 + skewness**2) * (1 + 10 ** rng.uniform(-3, 3))
        law = pearson(10 ** rng.uniform(-2, 4), 1, skewness, kurtosis)
        at = np.sort(np.r_[times, np.maximum(law.mean() + np.linspace(-5, 5, 100), 0)])
        logs = law.logsf(at)
        assert (logs[0], logs[-1]) == (0, -math.inf)
        assert (logs[1:] <= logs[:-1] * (1 - 1e-12)).all()
        assert (law.hazard(at) >= 0).all()
        assert (law.pdf(at) >= 0).all()
        assert sb.Distribution.moment(law, 2) == pytest.approx(law.moment(2), rel=1e-9)


@pytest.mark.parametrize("unit", [1e-9, 1e9, 1e-200, 1e200])
def test_the_time_unit_does_not_matter(unit):
    times = np.array([1e-12, 3, 10, 1e9])
    law, scaled = pearson(10, 4, 0.5, 5), pearson(10 * unit, 4 * unit, 0.5, 5)
    assert scaled.logsf(times * unit) == pytest.approx(law.logsf(times), rel=1e-12, abs=0)
    assert scaled.std() / unit == pytest.approx(law.std(), rel=1e-12)


def test_a_bounded_law_outside_its_ends():
    law = pearson_like(stats.uniform(2, 5))
    assert law.sf([-1, 0, 1.9, 7.1, math.inf]).tolist() == [1, 1, 1, 0, 0]
    assert law.pdf([-1, 0, 1.9, 7.1, math.inf]).tolist() == [0, 0, 0, 0, 0]
    assert law.hazard([-1, 1.9, 7.1]).tolist() == [0, 0, math.inf]
    assert law.ppf([0, 1]) == pytest.approx([0, 7])
    assert np.isnan([law.logsf(math.nan), law.ppf(2)]).all()
    assert isinstance(law.logsf(3), float)
    assert law.hazard(np.full((2, 3), 3)).shape == (2, 3)


def test_moments_past_the_tail_index_are_infinite():
    frozen = stats.invgamma(6.5)
    assert pearson_like(frozen).moment(5) == pytest.approx(math.gamma(1.5) / math.gamma(6.5), rel=1e-10)
    assert pearson_like(frozen).moment(7) == math.inf


def test_mass_below_zero_is_cut_off_and_the_rest_scaled_up():
    whole = stats.beta(2, 5, loc=-4, scale=40)
    with pytest.warns(sb.ModelWarning, match=r"11\.4% of its mass below zero"):
        law = pearson_like(whole)
    assert law.mass_below_zero == pytest.approx(whole.cdf(0), rel=1e-12)
    assert law.sf([0, 1, 20]) == pytest.approx(whole.sf([0, 1, 20]) / whole.sf(0), rel=1e-12)
    assert law.pdf(0) == pytest.approx(whole.pdf(0) / whole.sf(0), rel=1e-12)
    raw = [integrate.quad(lambda t, k=k: t**k * whole.pdf(t), 0, 36)[0] / whole.sf(0) for k in range(5)]
    assert [law.moment(k) for k in range(5)] == pytest.approx(raw, rel=1e-11)
    assert law.var() == pytest.approx(raw[2] - raw[1] ** 2, rel=1e-11)


def test_a_cut_that_takes_nearly_all_the_spread_leaves_the_right_moments():
    # A gamma law of shape 1e-8, mirrored about its start at 1.0001.
    law = pearson(1, 1, -2e4, 3 + 6e8)
    with mp.workdps(30):
        sums = [mp.gammainc(mp.mpf("1e-8") + k, 0, mp.mpf("1.0001e-4")) * 10 ** (4 * k) for k in range(3)]
        variance = sums[2] / sums[0] - (sums[1] / sums[0]) ** 2
    assert law.var() == pytest.approx(float(variance), rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("moments", "message"),
    [
        ((10, 1, 0, 0), "add 3 to an excess kurtosis"),
        ((10, 1, 1, 1.5), "above 1 . skewness..2 = 2, not 1.5"),
        ((10, 1, 2, 5), "kurtosis must be above"),
        ((10, 1, 1e200, 5), "kurtosis must be above"),
        ((10, 0, 0, 3), "sd must be a positive"),
        ((-1, 1, 0, 3), "mean must be a positive"),
        ((10, 1, math.nan, 3), "skewness must be a finite"),
        ((10, 1, 0, math.inf), "kurtosis must be a finite"),
        ((10, True, 0, 3), "sd must be"),
        (("10", 1, 0, 3), "mean must be"),
        ((10, 1e-20, 0, 3), "within a factor"),
    ],
)
def test_impossible_moments_are_an_error(moments, message):
    with pytest.raises(sb.ModelError, match=message):
        pearson(*moments)


def test_an_exponential_with_its_excess_kurtosis_warns():
    with pytest.warns(sb.ModelWarning, match="U-shaped.*add 3"):
        pearson(10, 10, 2, 6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("moments", [(10, 10, 2, 9), (10, 1, 0, 1.8), (10, 3, 0, 3), (10, 1, 3, 14)])
def test_ordinary_moments_do_not_warn(moments):
    assert pearson(*moments).mass_below_zero < 0.01


def test_from_sample_takes_the_plain_moments():
    values = np.random.default_rng(2).weibull(2, 500) * 1000
    law = sb.Pearson.from_sample(values)
    expected = values.mean(), values.std(), stats.skew(values), stats.kurtosis(values, fisher=False)
    assert (law.loc, law.sd, law.skewness, law.kurtosis) == pytest.approx(expected, rel=1e-12)
    assert sb.Pearson.from_sample(iter(values.tolist())) == law


@pytest.mark.parametrize(
    "values", [[], [1, 2, 3], [5] * 9, [1, 1, 2, 2], [1, 2, 3, -4], [1, 2, 3, math.nan], [[1, 2], [3, 4]], "1234", 7]
)
def test_a_bad_sample_is_an_error(values):
    with pytest.raises(sb.ModelError, match="a sample"):
        sb.Pearson.from_sample(values)


def test_random_lives_follow_the_law():
    frozen = stats.betaprime(3, 9, scale=20)
    assert stats.kstest(pearson_like(frozen).rvs(5000, random_state=3), frozen.cdf).pvalue > 0.01


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_it_is_saved_and_loaded(tmp_path, suffix):
    part = sb.Component("pump", pearson(np.float32(1000), np.int64(300), 0.5, 4))
    sb.save(part, tmp_path / f"model.{suffix}")
    assert sb.load(tmp_path / f"model.{suffix}") == part == pickle.loads(pickle.dumps(part))
    table = {"law": "pearson", "mean": 1000, "sd": 300, "skewness": 0.5, "kurtosis": 4}
    assert sb.to_dict(part)["components"]["pump"]["life"] == table
    assert repr(part.life) == "Pearson(mean=1000.0, sd=300, skewness=0.5, kurtosis=4)"


@pytest.mark.parametrize("solver", ["auto", "markov"])
@pytest.mark.parametrize("name", ["I", "III", "VI"])
def test_other_solvers_take_it(solver, name):
    frozen = PEARSON_TYPES[name]
    first, second = sb.Component("unit", pearson_like(frozen), dormancy=1).copies(2)
    expected = frozen.support()[0] + integrate.quad(lambda t: 1 - frozen.cdf(t) ** 2, *frozen.support())[0]
    assert sb.solve(sb.Standby(first, [second]), sb.MTTF(), solver=solver).value == pytest.approx(expected, rel=1e-7)


def test_laplace_takes_the_moments_of_an_erlang_law():
    first, second = sb.Component("unit", pearson(8, 4, 1, 4.5)).copies(2)
    assert sb.solve(sb.Standby(first, [second]), sb.MTTF(), solver="laplace").value == pytest.approx(16, rel=1e-12)
