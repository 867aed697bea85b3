import copy
import math
import warnings

import numpy as np
import pytest
from scipy import stats

import standby as sb
from checking import assert_right, part
from standby.testing import check_law

with warnings.catch_warnings(action="ignore"):
    import lifelines
    import matplotlib
    import surpyval

    matplotlib.use("agg")
    import matplotlib.pyplot as plt
    from reliability import Distributions, Fitters

LIVES = 100 * np.random.default_rng(0).weibull(2, 60)


def fits():
    """Each library's law, and our own with the same parameters."""
    with warnings.catch_warnings(action="ignore"):
        by_surpyval, by_lifelines = surpyval.Weibull.fit(LIVES), lifelines.WeibullFitter().fit(LIVES)
        by_reliability = Fitters.Fit_Weibull_2P(failures=LIVES, show_probability_plot=False, print_results=False)
        skewed = lifelines.LogNormalFitter().fit(LIVES)
    gamma = sb.Gamma(shape=2.5, scale=40)
    return {
        "scipy frozen": (stats.gamma(2.5, scale=40), gamma),
        "scipy new": (40 * stats.make_distribution(stats.gamma)(a=2.5), gamma),
        "surpyval": (by_surpyval, sb.Weibull(scale=by_surpyval.params[0], shape=by_surpyval.params[1])),
        "lifelines": (by_lifelines, sb.Weibull(scale=by_lifelines.lambda_, shape=by_lifelines.rho_)),
        "lifelines log-normal": (skewed, sb.LogNormal(median=math.exp(skewed.mu_), sigma=skewed.sigma_)),
        "reliability fit": (by_reliability, sb.Weibull(scale=by_reliability.alpha, shape=by_reliability.beta)),
        "reliability gamma": (Distributions.Gamma_Distribution(alpha=40, beta=2.5), gamma),
    }


FITS = fits()


@pytest.mark.parametrize("library", FITS)
def test_a_fit_is_the_same_law_in_both_tails(library):
    theirs, ours = FITS[library]
    law, times = sb.Component("a", theirs).life, np.array([1e-6, 30, 300, 1e5])
    assert law.logsf(times) == pytest.approx(ours.logsf(times), rel=1e-10, abs=0)
    assert law.hazard(times) == pytest.approx(ours.hazard(times), rel=1e-8, abs=0)
    assert_right(sb.solve(sb.Component("a", theirs), sb.MTTF()), ours.mean(), truth_rtol=1e-14)
    check_law(theirs)
    assert not plt.get_fignums()


@pytest.mark.parametrize("library", FITS)
def test_a_fit_goes_wherever_a_law_does(library):
    def model(law):
        main = sb.Component("a", sb.Mixture(laws=[law, law], weights=[0.5, 0.5]), repair=sb.Repair(law))
        return sb.Standby(main, [sb.Component("b", law, standby_life=law)], sb.Switch(life=[law]))

    theirs, ours = (sb.solve(model(law), sb.MTTF(), "monte-carlo", samples=20_000, seed=1) for law in FITS[library])
    assert theirs.value == pytest.approx(ours.value, rel=1e-3)
    assert copy.deepcopy(model(FITS[library][0])) == model(FITS[library][0])


def test_a_foreign_exponential_has_a_closed_form():
    pair = sb.Standby(sb.Component("a", stats.expon(scale=500)), [part("b", 0.002)])
    assert_right(sb.solve(pair, sb.Reliability(500), "laplace"), 2 / math.e)


def test_fitting_again_changes_no_model():
    fitter = lifelines.ExponentialFitter().fit(LIVES)
    first = sb.Component("a", fitter)
    second = sb.Component("a", fitter.fit(2 * LIVES))
    assert first != second
    assert first.life.mean() == pytest.approx(LIVES.mean(), rel=1e-4)


@pytest.mark.parametrize("fit", [lambda x: lifelines.KaplanMeierFitter().fit(x), surpyval.KaplanMeier.fit])
def test_a_kaplan_meier_fit_is_its_steps(fit):
    a, b = sb.Component("u", fit(np.array([10.0, 20, 30, 40]))).copies(2)
    assert_right(sb.solve(sb.Series([a, b]), sb.MTTF()), 10 * (1 + 9 / 16 + 4 / 16 + 1 / 16))
    pair = sb.solve(sb.Standby(a, [b]), sb.Unreliability([29, 30]), seed=1)
    assert_right(pair, [1 / 16, 3 / 16])


def test_what_changes_a_laws_meaning_warns():
    with pytest.warns(sb.ModelWarning, match="0.159 of its mass below zero"):
        cut = sb.Component("a", stats.Normal(mu=1, sigma=1)).life
    assert cut.logsf([1e-9, 3]) == pytest.approx(sb.Normal(mean=1, sd=1).logsf([1e-9, 3]), rel=1e-10, abs=0)
    with pytest.warns(sb.ModelWarning, match="ends at the reliability 0.5"):
        sb.Component("a", lifelines.KaplanMeierFitter().fit([1, 2], event_observed=[1, 0]))


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (stats.expon, "call it with its parameters"),
        (stats.gamma(-1), "check its parameters"),
        (stats.poisson(3), "fails at time zero"),
        (lifelines.WeibullFitter(), "has it been fitted"),
        (surpyval.Weibull, "has it been fitted"),
    ],
)
def test_what_is_no_lifetime_law_is_refused(law, message):
    with pytest.raises(sb.ModelError, match=f"Component 'a': life: .*{message}"):
        sb.Component("a", law)


def test_saving_names_the_law_that_no_file_can_hold(tmp_path):
    with pytest.raises(sb.ModelError, match="'a' cannot be saved: a file cannot hold its law scipy's lomax"):
        sb.save(sb.Component("a", stats.lomax(2)), tmp_path / "model.toml")


def test_a_known_family_becomes_our_own_law_with_its_covariance(tmp_path):
    fit = FITS["lifelines log-normal"][0]
    sb.save(sb.Component("a", fit), tmp_path / "model.toml")
    law = sb.load(tmp_path / "model.toml").life
    assert law == FITS["lifelines log-normal"][1]
    # The median is exp(mu), so its standard error is that of mu times the median.
    assert np.sqrt(np.diag(law.covariance)) == pytest.approx(fit.summary["se(coef)"].to_numpy() * [law.scale, 1])
    for library in ("surpyval", "reliability fit"):
        found = sb.Component("a", FITS[library][0]).life.covariance
        assert np.array(found) == pytest.approx(FITS["lifelines"][0].variance_matrix_.to_numpy(), rel=1e-2)


@pytest.mark.parametrize(
    ("law", "metric", "truth"),
    [
        (stats.fisk(3, scale=100), sb.Reliability(1e8), 1e-18),
        (stats.fisk(1, scale=100), sb.MTTF(), math.inf),
        (stats.burr(2, 1), sb.Reliability(1e9), 1e-18),
        (stats.burr(2, 1), sb.MTTF(), math.pi / 2),
        (stats.halfcauchy(), sb.MTTF(), math.inf),
        (stats.geom(0.5), sb.MTTF(), 2),
        (stats.geom(1e-3), sb.StandardDeviation(), 1e3 * math.sqrt(0.999)),
        (surpyval.Geometric.from_params([0.5]), sb.Reliability(1.5), 0.5),
        (Distributions.Weibull_Distribution(alpha=100, beta=2, gamma=200), sb.Reliability([300, 10]), [1 / math.e, 1]),
        (lifelines.KaplanMeierFitter().fit([10, 20, 30, 40], entry=[5, 5, 15, 15]), sb.MTTF(), 20),
    ],
)
def test_what_a_library_gets_wrong_is_not_taken_over(law, metric, truth):
    assert_right(sb.solve(sb.Component("a", law), metric), truth, truth_rtol=1e-14)


def test_a_fit_that_is_no_single_law_says_why():
    with pytest.raises(sb.ModelError, match="interval-censored"):
        sb.Component("a", lifelines.KaplanMeierFitter().fit_interval_censoring(LIVES, LIVES + 20))
    with pytest.raises(sb.ModelError, match=r"chance 0\.1, .*failed_at_start"):
        sb.Component("a", surpyval.FixedEventProbability.from_params(0.1))
