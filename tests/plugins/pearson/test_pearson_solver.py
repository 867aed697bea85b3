import math
import os
import warnings

import attrs
import numpy as np
import pytest
from scipy import integrate, special, stats

import standby as sb
from standby_plugins.pearson.curve import Curve
from standby_plugins.pearson.moments import Moments
from standby_plugins.pearson.steps import gap_moments

# Tables I to III of van Gemund and Reijns (2012), to more digits: by Weibull shape and n, the MTTF for k = 2 ... n.
GEMUND_TABLES = {
    (1, 2): [1.0],
    (1, 3): [1.333333, 0.666667],
    (1, 5): [1.783333, 1.116667, 0.7, 0.4],
    (1, 10): [2.428968, 1.762302, 1.345635, 1.045635, 0.812302, 0.621825, 0.461111, 0.322222, 0.2],
    (2, 2): [1.044428],
    (2, 3): [1.219978, 0.818661],
    (2, 5): [1.412753, 1.076706, 0.835446, 0.616518],
    (2, 10): [1.64182, 1.354759, 1.169327, 1.02351, 0.897281, 0.780992, 0.668323, 0.553405, 0.427749],
    (5, 2): [1.035544],
    (5, 3): [1.093327, 0.923309],
    (5, 5): [1.154438, 1.027799, 0.925676, 0.817131],
    (5, 10): [1.223093, 1.127349, 1.061574, 1.00571, 0.95338, 0.901, 0.845375, 0.782153, 0.702628],
}
GEMUND_ROWS = [(shape, k, n, mttf) for (shape, n), row in GEMUND_TABLES.items() for k, mttf in enumerate(row, 2)]
WEARING = sb.Weibull(scale=1000, shape=2)
WEARING_MEAN = 500 * math.sqrt(math.pi)


def voters(k, n, law=WEARING):
    return sb.KOutOfN(k, sb.Component("unit", law).copies(n))


def pool_of(k, n, law=WEARING, spare=None, **settings):
    return sb.SparePool(voters(k, n, law), [sb.Component("spare", spare or law)], **settings)


def pearson_mttf(system):
    return sb.solve(system, sb.MTTF(), solver="pearson").value


@attrs.frozen
class LomaxLife(sb.Distribution):
    """A user's law, whose moments from the order `index` on are infinite."""

    index: float

    def logsf(self, t):
        return -self.index * np.log1p(t)


class FixedLife(sb.Distribution):
    def logsf(self, t):
        return np.where(t < 5, 0.0, -np.inf)


@pytest.mark.parametrize(("shape", "k", "n", "mttf"), GEMUND_ROWS)
def test_the_papers_48_rows(shape, k, n, mttf):
    within = {1: 3e-6, 2: 0.006, 5: 0.002}[shape]
    assert pearson_mttf(pool_of(k, n, sb.Weibull(scale=1, shape=shape))) == pytest.approx(mttf, rel=within)


@pytest.mark.parametrize(("k", "n"), [(1, 1), (1, 4), (2, 2), (3, 7), (2, 1000), (500, 1000), (1000, 1000)])
@pytest.mark.parametrize("spare_rate", [1e-6, 0.5, 1e6])
def test_exponential_units_are_exact_with_any_exponential_spare(k, n, spare_rate):
    expected = sum(1 / (2 * left) for left in range(k, n + 1)) + 1 / (2 * (k - 1) + spare_rate)
    system = pool_of(k, n, sb.Exponential(rate=2), sb.Exponential(rate=spare_rate))
    assert pearson_mttf(system) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("k", "n"), [(2, 2), (3, 5), (9, 10)])
def test_uniform_units_are_exact_since_their_gaps_are_beta(k, n):
    uniform = sb.Pearson(mean=0.5, sd=math.sqrt(1 / 12), skewness=0, kurtosis=1.8)
    assert pearson_mttf(pool_of(k, n, uniform)) == pytest.approx((n - k + 1) / (n + 1) + 1 / (n + 2), rel=1e-8)


def test_the_gap_of_a_heavy_tail_has_its_closed_form_moments():
    # The gap of two Lomax lives is the first one plus 1, times a third Lomax life.
    lomax = stats.lomax(4.5)
    mean, variance, skewness, excess = map(float, lomax.stats("mvsk"))
    m1, m2, m3, m4 = (9 / (9 - k) * lomax.moment(k) for k in (1, 2, 3, 4))
    sd = math.sqrt(m2 - m1**2)
    shape = (m3 - 3 * m1 * m2 + 2 * m1**3) / sd**3, (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / sd**4
    found = gap_moments(Curve(Moments(mean, math.sqrt(variance), skewness, excess + 3)), 2, 2)
    assert found == pytest.approx((m1, sd, *shape), rel=1e-7)


def test_only_the_four_moments_count():
    twin = sb.Pearson(mean=1, sd=1, skewness=2, kurtosis=9)
    # A three-point Gauss rule on the scale gives a mixture of gammas the exponential's first four moments.
    shape = 30.0
    raw = [math.factorial(k) / special.poch(shape, k) for k in range(6)]
    hankel = np.array([[raw[i + j] for j in range(3)] for i in range(3)])
    scales = np.roots([1, *-np.linalg.solve(hankel, raw[3:])[::-1]])
    weights = np.linalg.solve(np.vander(scales, increasing=True).T, raw[:3])
    lumpy = sb.Mixture(laws=[sb.Gamma(shape=shape, scale=scale) for scale in scales], weights=weights)
    with pytest.warns(sb.AccuracyWarning, match="four moments describe the group of 'unit1' poorly"):
        assert pearson_mttf(pool_of(3, 5, lumpy)) == pytest.approx(pearson_mttf(pool_of(3, 5, twin)), rel=1e-8)


def test_the_plainer_models():
    first, second, _ = units = sb.Component("unit", sb.Gamma(shape=2, scale=1)).copies(3)
    assert pearson_mttf(first) == pytest.approx(2)
    assert pearson_mttf(sb.Series([first, second])) == pytest.approx(1.25)
    assert pearson_mttf(sb.Parallel([first, second])) == pytest.approx(2.75)
    assert pearson_mttf(sb.KOutOfN(2, units)) == pytest.approx(3 * 1.25 - 2 * 26 / 27)
    spare = sb.Component("spare", WEARING)
    assert pearson_mttf(sb.Standby(first, [spare])) == pytest.approx(2 + WEARING_MEAN)
    assert pearson_mttf(sb.SparePool(first, [spare])) == pytest.approx(2 + WEARING_MEAN)
    assert pearson_mttf(sb.SparePool(sb.Parallel([first, second]), [spare])) == pytest.approx(2.75 + WEARING_MEAN)


def test_failed_demands_and_starts_agree_with_markov():
    life, switch = sb.Exponential(rate=1), sb.Switch(fail_on_demand=0.2, fail_on_return=0.5)
    units = sb.Component("unit", life, dormancy=0.5, fail_to_start=0.4).copies(3)
    spares = [sb.Component(f"spare{i}", sb.Exponential(rate=i), fail_to_start=0.1 * i) for i in (1, 2, 3)]
    for system in (
        sb.Standby(units[0], spares, switch),
        sb.SparePool(sb.Parallel(units), spares, switch),
        sb.SparePool(sb.KOutOfN(2, units), spares[2:], switch, activation=[2, 3]),
        sb.SparePool(sb.Series(units), spares[2:], switch, activation="immediate"),
    ):
        assert pearson_mttf(system) == pytest.approx(sb.solve(system, sb.MTTF(), solver="markov").value, rel=1e-7)


@pytest.mark.parametrize("unit", [1e-9, 1e9, 1e-120, 1e120])
def test_the_solvers_time_unit_does_not_matter(unit):
    scaled = pearson_mttf(pool_of(3, 5, sb.Weibull(scale=1000 * unit, shape=2)))
    assert scaled / unit == pytest.approx(pearson_mttf(pool_of(3, 5)), rel=1e-8)


@pytest.mark.parametrize("sd", [1e-2, 1e-6])
def test_a_narrow_law_keeps_its_shape(sd):
    first_of_three = pearson_mttf(voters(3, 3, sb.Normal(mean=1, sd=sd)))
    assert (1 - first_of_three) / sd == pytest.approx(1.5 / math.sqrt(math.pi), rel=1e-6)


def test_a_users_law_is_taken():
    assert pearson_mttf(voters(3, 3, LomaxLife(5))) == pytest.approx(1 / 14, rel=1e-7)


def test_it_gives_the_mean_only_with_no_error_and_is_never_preferred():
    system = pool_of(3, 5, sb.Exponential(rate=1))
    assert math.isnan(sb.solve(system, sb.MTTF(), solver="pearson").error)
    assert "pearson" not in sb.solve(system, sb.MTTF()).solver
    for metric in (sb.Reliability(1), sb.StandardDeviation(), sb.DesignLife(0.9), sb.MeanResidualLife(1)):
        with pytest.raises(sb.Unsupported, match="mean life only"):
            sb.solve(system, metric, solver="pearson")


@pytest.mark.parametrize(
    "system",
    [
        pool_of(100, 100),
        pool_of(2, 2, spare=sb.LogNormal(median=100, sigma=2)),
        pool_of(3, 5, sb.Gamma(shape=0.01, scale=1)),
    ],
    ids=["the units' curve", "the spare's curve", "the gap's curve"],
)
def test_a_curve_that_fits_badly_warns(system):
    with pytest.warns(sb.AccuracyWarning, match="use another solver"):
        pearson_mttf(system)


def test_a_mean_below_zero_is_refused():
    with pytest.raises(sb.Unsupported, match="too much mass below zero"):
        pearson_mttf(voters(1000, 1000, sb.Weibull(scale=1, shape=1.2)))


@attrs.frozen(eq=False, repr=False)
class ReversedSeries(sb.Series):
    def gates(self):
        return sb.Parallel(self.parts).gates()


def refused_by_pearson():
    a, b, c = sb.Component("unit", WEARING).copies(3)
    spare, mended = sb.Component("spare", WEARING), sb.Repair(sb.Exponential(rate=1))
    never = sb.Exponential(rate=0)
    return [
        (sb.SparePool(voters(2, 3), spare.copies(2)), "2 spares"),
        (pool_of(2, 3, activation="immediate"), "before the structure needs it"),
        (sb.SparePool(voters(1, 3), spare.copies(2), activation=[1, 2]), "before the structure needs it"),
        (pool_of(2, 3, switch=sb.Switch(life=WEARING)), "switch wears"),
        (sb.Standby(a, [attrs.evolve(spare, dormancy=0.1)]), "not cold"),
        (sb.Standby(a, [attrs.evolve(spare, standby_life=WEARING)]), "not cold"),
        (sb.Standby(attrs.evolve(a, repair=mended), [spare]), "is repaired"),
        (sb.Standby(a, [attrs.evolve(spare, repair=mended)]), "is repaired"),
        (sb.Standby(sb.Series([a, b]), [spare]), "not a plain component"),
        (sb.Series([a, sb.Component("other", sb.Exponential(rate=1))]), "different laws"),
        (sb.Series([a, sb.Parallel([b, c])]), "not a plain component"),
        (sb.Series([pool_of(2, 3), sb.Component("valve", WEARING)]), "not a plain component"),
        (sb.Consecutive(2, [a, b, c]), "not a k-out-of-n"),
        (ReversedSeries([a, b]), "not a k-out-of-n"),
        (pool_of(2, 3, never), "not all finite"),
        (pool_of(2, 3, spare=never), "'spare' are not all finite"),
        (pool_of(2, 3, sb.Mixture(laws=[WEARING, never], weights=[0.9, 0.1])), "not all finite"),
        (pool_of(2, 3, LomaxLife(4)), "not all finite"),
        (pool_of(2, 3, LomaxLife(2.5)), "not all finite"),
        (pool_of(2, 3, FixedLife()), "too extreme"),
        (pool_of(2, 3, sb.LogNormal(median=1, sigma=5)), "too extreme"),
    ]


@pytest.mark.parametrize(("system", "reason"), refused_by_pearson())
def test_what_the_method_would_ignore_is_refused(system, reason):
    assert reason in sb.get_solver("pearson").check(system)
    with pytest.raises(sb.Unsupported, match=reason):
        pearson_mttf(system)


def test_a_part_listed_twice_is_refused():
    a, b = sb.Component("unit", WEARING).copies(2)
    with pytest.warns(sb.ModelWarning):
        system = sb.KOutOfN(2, [a, a, b])
    assert "more than once" in sb.get_solver("pearson").check(system)


def mttf_by_quadrature(k, n, law, spare):
    """The mean of the failure at x that calls the spare, plus the time that it and the k - 1 others all last."""

    def rule(edges):
        nodes, weights = np.polynomial.legendre.leggauss(10)
        halves = np.diff(edges)[..., None] / 2
        return (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()

    shares, weights = rule(special.expit(np.linspace(-24, 24, 25)))
    lasted = special.betaincinv(k, n - k + 1, shares)
    called = law.isf(lasted)
    if spare is None:
        return weights @ called
    later, later_weights = rule(np.r_[0.0, np.geomspace(1e-9 * law.median(), spare.isf(1e-14), 90)])
    all_last = (law.sf(called[:, None] + later) / lasted[:, None]) ** (k - 1) * spare.sf(later)
    return weights @ (called + all_last @ later_weights)


def random_pearson_case(rng):
    def law():
        scale = 10 ** rng.uniform(2.5, 3.5)
        wearing = sb.Weibull(scale=scale, shape=rng.uniform(1, 6))
        laws = {
            "Weibull, shape 1 to 6": wearing,
            "Weibull, shape 0.6 to 1": sb.Weibull(scale=scale, shape=rng.uniform(0.6, 1)),
            "Gamma, shape 0.5 to 8": sb.Gamma(shape=rng.uniform(0.5, 8), scale=scale / 3),
            "Log-normal, sigma 0.1 to 0.6": sb.LogNormal(median=scale, sigma=rng.uniform(0.1, 0.6)),
            "Log-normal, sigma 0.6 to 1.2": sb.LogNormal(median=scale, sigma=rng.uniform(0.6, 1.2)),
            "Normal, sd 0.05 to 0.6 of the mean": sb.Normal(mean=scale, sd=scale * rng.uniform(0.05, 0.6)),
            "Used Weibull": wearing.after(scale * rng.uniform(0, 1)),
            "Weibull with 10% early failures": sb.Mixture(
                laws=[wearing, sb.Exponential(rate=5 / scale)], weights=[0.9, 0.1]
            ),
        }
        return list(laws.items())[rng.integers(len(laws))]

    (family, unit), n = law(), int(rng.integers(2, 21))
    return family, int(rng.integers(1, n + 1)), n, unit, [None, unit, unit, law()[1]][rng.integers(4)]


def test_the_quadrature_that_judges_the_random_models_is_right():
    assert mttf_by_quadrature(3, 5, WEARING, WEARING) == pytest.approx(1076.7062206426, rel=1e-8)
    law = stats.lognorm(1.2)
    expected = integrate.quad(lambda t: 1 - law.cdf(t) ** 5, 0, np.inf)[0]
    assert mttf_by_quadrature(1, 5, sb.LogNormal(median=1, sigma=1.2), None) == pytest.approx(expected, rel=1e-6)


def test_on_random_models_a_large_error_comes_with_a_warning():
    """With -s, it prints the table in the solver's page."""
    rng, found = np.random.default_rng(2012), {}
    for _ in range(int(os.environ.get("STANDBY_RANDOM_MODELS", "30"))):
        family, k, n, unit, spare = random_pearson_case(rng)
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always", sb.AccuracyWarning)
            try:
                value = pearson_mttf(pool_of(k, n, unit, spare) if spare else voters(k, n, unit))
            except sb.Unsupported:
                value = math.nan
        found.setdefault(family, []).append((abs(value / mttf_by_quadrature(k, n, unit, spare) - 1), bool(warned)))
    found = {**dict(sorted(found.items())), "All": [row for rows in found.values() for row in rows]}
    for family, rows in found.items():
        errors, warned = map(np.array, zip(*rows, strict=True))
        silent = np.nanmax(errors[~warned], initial=0)
        counts = f"{len(rows)} | {np.isnan(errors).sum()} | {warned.sum()}"
        print(f"| {family} | {counts} | {np.nanmedian(errors):.2%} | {silent:.2%} | {np.nanmax(errors):.2%} |")
    assert silent < 0.015
    assert np.nanmedian(errors) < 0.005
    assert np.isnan(errors).mean() < 0.05
