"""Each law that the libraries list is right against the library's own figures, or is refused with its reason."""

import itertools
import math
import re
import warnings

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.stats._distr_params import distcont, distdiscrete

import standby as sb

with warnings.catch_warnings(action="ignore"), np.errstate():
    import lifelines
    import matplotlib
    import surpyval

    matplotlib.use("agg")
    from reliability import Distributions

LIVES = 100 * np.random.default_rng(0).weibull(2, 60) + 1
LEVELS = np.array([0.1, 0.5, 0.9])
REASONS = "fails at time zero|no chance to a positive life|too long a tail|is a regression|competing risks|its tail"
REASONS += "|disagree|is NaN|must never rise"
# Each value of these is a numerical integral, and one solve takes minutes.
SLOW = {"norminvgauss", "levy_stable", "studentized_range", "kstwo", "ksone"}


def scipy_laws():
    for name, shapes in dict(distcont + distdiscrete).items():
        if isinstance(name, str) and name not in SLOW:
            yield f"scipy {name}", lambda name=name, shapes=shapes: _scipy(getattr(stats, name)(*shapes))
    yield "scipy Normal", lambda: _scipy(stats.Normal(mu=9, sigma=2))
    yield "scipy Uniform", lambda: _scipy(stats.Uniform(a=1, b=3))
    yield "scipy Logistic", lambda: _scipy(stats.Logistic() * 2 + 30)
    yield "scipy Binomial", lambda: _scipy(stats.Binomial(n=200, p=0.5))
    yield "scipy Mixture", lambda: _scipy(stats.Mixture([stats.Uniform(a=1, b=3), stats.Normal(mu=9, sigma=1)]))


def _scipy(law):
    return law, getattr(law, "sf", None) or law.ccdf, law.mean, "discrete" in str(type(law).__mro__).lower()


def surpyval_laws():
    by_hand = {"Bernoulli": 0.1, "FixedEventProbability": 0.1, "Binomial": [200, 0.5], "ExactEventTime": 5.0}
    by_hand |= {"Hypoexponential": [0.1, 0.5], "Beta": [2, 3], "Beta4": [2, 3, 1, 9]}

    def made(name, family):
        is_discrete = getattr(family, "discrete", False)
        law = (
            family.from_params(by_hand[name])
            if name in by_hand
            else family.fit(LIVES // 10 + 1 if is_discrete else LIVES)
        )
        return law, law.sf, law.mean, is_discrete or name == "ExactEventTime"

    for name in dir(surpyval):
        family = getattr(surpyval, name)
        if ".parametric.distributions." in type(family).__module__:
            yield f"surpyval {name}", lambda name=name, family=family: made(name, family)
    for name in ("KaplanMeier", "NelsonAalen", "FlemingHarrington", "Turnbull"):
        yield f"surpyval {name}", lambda name=name: ((law := getattr(surpyval, name).fit(LIVES)), law.sf, None, True)


def lifelines_laws():
    needs = {"PiecewiseExponentialFitter": [[50, 100]], "SplineFitter": [np.percentile(LIVES, [0, 50, 100])]}
    needs["MixtureCureFitter"] = [lifelines.WeibullFitter()]

    def made(name, kind):
        if not issubclass(kind, lifelines.fitters.UnivariateFitter):
            return object.__new__(kind), None, None, False
        fit, has_steps = kind(*needs.get(name, [])), not hasattr(kind, "_fitted_parameter_names") and name not in needs
        fit.fit(LIVES, *([1 + (LIVES > 90), 1] if name == "AalenJohansenFitter" else [LIVES < 150]))
        if name == "NelsonAalenFitter":
            return fit, lambda t: np.exp(-fit.cumulative_hazard_at_times(t).to_numpy()), None, True
        return fit, lambda t: fit.survival_function_at_times(t).to_numpy(), None, has_steps

    for name in dir(lifelines):
        if name.endswith("Fitter"):
            yield f"lifelines {name}", lambda name=name: made(name, getattr(lifelines, name))


def reliability_laws():
    wear, early = (
        Distributions.Weibull_Distribution(alpha=50, beta=3),
        Distributions.Gamma_Distribution(alpha=90, beta=0.7),
    )
    arguments = {
        "Exponential_Distribution": (0.1, 5),
        "Lognormal_Distribution": (2, 0.5, 5),
        "Normal_Distribution": (20, 2),
        "Gumbel_Distribution": (80, 2),
        "Beta_Distribution": (2, 3),
        "Mixture_Model": ([wear, early], [0.3, 0.7]),
        "Competing_Risks_Model": ([wear, early],),
        "DSZI_Model": (wear, 0.8),
    }

    def made(name):
        law = getattr(Distributions, name)(*arguments.get(name, (10, 2.5, 5)))
        return (
            law,
            lambda t: law.SF(xvals=np.atleast_1d(t), show_plot=False),
            None if "Model" in name else lambda: law.mean,
            False,
        )

    for name in dir(Distributions):
        if name.endswith(("_Distribution", "_Model")):
            yield f"reliability {name}", lambda name=name: made(name)


LAWS = dict([*scipy_laws(), *surpyval_laws(), *lifelines_laws(), *reliability_laws()])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", LAWS)
def test_a_law_is_right_or_refused(name, record_property):
    theirs, their_sf, their_mean, has_steps = LAWS[name]()
    try:
        part = sb.Component("a", theirs)
    except sb.ModelError as refusal:
        record_property("outcome", "refused")
        if not re.search(REASONS, str(refusal)):
            raise
        return
    record_property("outcome", "checked" if type(part.life).__name__ == "Foreign" else "converted")
    failing, start = part.life.cdf(math.inf), float(np.ravel(their_sf(np.zeros(1)))[0])
    lives = sb.solve(part, sb.DesignLife(1 - failing * LEVELS))
    times = np.round(lives.value, 9) + 1e-9 * has_steps
    expected = np.ravel(their_sf(np.floor(times) if has_steps and their_mean else times)) / start
    assert sb.solve(part, sb.Reliability(times)).value == pytest.approx(expected, abs=1e-7)
    assert has_steps or expected == pytest.approx(1 - failing * LEVELS, abs=1e-6)

    mean = sb.solve(part, sb.MTTF())
    if failing < 1:
        assert mean.value == math.inf
    elif their_mean and start > 1 - 1e-12 and not math.isnan(their_mean()):
        assert mean.value == pytest.approx(their_mean(), rel=1e-7, abs=mean.error)
    elif not has_steps and math.isfinite(mean.value):
        edges = np.r_[0, part.life.isf(np.logspace(-0.3, -12, 13))]
        areas = [integrate.quad(lambda t: np.ravel(their_sf(t))[0], *ends)[0] for ends in itertools.pairwise(edges)]
        assert mean.value == pytest.approx(sum(areas) / start, rel=1e-5)
    elif not has_steps:
        # The mean is infinite only if the tail falls as 1/t, or more slowly.
        assert np.ravel(their_sf(1e6))[0] * 1e6 > 0.9 * np.ravel(their_sf(1e4))[0] * 1e4
    assert mean.error <= 1e-5 * mean.value
