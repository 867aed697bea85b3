"""The renewal solver against sums and integrals that share nothing with it. STANDBY_RANDOM_MODELS sets how many."""

import math
import os

import numpy as np
import pytest
from scipy import integrate, special, stats

import standby as sb
from checking import assert_right, part

SEEDS = range(int(os.environ.get("STANDBY_RANDOM_MODELS", "12")))


def check(system, metric, truth):
    assert_right(sb.solve(system, metric, "renewal"), truth, rtol=1e-6, truth_rtol=1e-10)


def random_law(draw, scale):
    """Ours, and SciPy's."""
    shape = draw.uniform(0.7, 3.5)
    return [
        (sb.Weibull(scale=scale, shape=shape), stats.weibull_min(shape, scale=scale)),
        (sb.LogNormal(median=scale, sigma=shape / 3), stats.lognorm(shape / 3, scale=scale)),
        (sb.Gamma(shape=shape, scale=scale), stats.gamma(shape, scale=scale)),
        (
            sb.Uniform(low=scale / shape / 2, high=2 * scale),
            stats.uniform(scale / shape / 2, scale * (2 - 0.5 / shape)),
        ),
    ][draw.integers(4)]


def mean_of(law, function):
    """Over the logit of the law's chance, in which both tails are short."""

    def weighted(x):
        return function(law.isf(special.expit(-x)) if x > 0 else law.ppf(special.expit(x))) * stats.logistic.pdf(x)

    return integrate.quad(weighted, -60, 60, points=[-15, -4, 0, 4, 15], epsabs=0, epsrel=1e-12, limit=200)[0]


@pytest.mark.parametrize("seed", SEEDS)
def test_random_pairs_with_one_crew(seed):
    """Gaver's pair: a repair is overtaken by the other unit's failure with a chance that its law's transform gives."""
    draw = np.random.default_rng(seed)
    ours, law = random_law(draw, 10 ** draw.uniform(-6, 0))
    overtaken = mean_of(law, lambda time: -math.expm1(-time))
    outage = mean_of(
        law, lambda time: time + math.expm1(-time) if time > 1e-3 else time**2 / 2 * (1 - time / 3 + time**2 / 12)
    )
    pair = sb.Parallel(part("unit", 1, repair=sb.Repair(ours, crew=sb.Crew("fitter"))).copies(2))
    cycle = law.mean() + (1 - overtaken) / 2
    check(pair, sb.MTTF(), 0.5 + (overtaken + (1 - overtaken) / 2) / overtaken)
    check(pair, sb.Unavailability(), outage / cycle)
    check(pair, sb.MTBF(), cycle / overtaken)


@pytest.mark.parametrize("seed", sorted({*SEEDS, 46, 79}))
def test_random_lone_parts(seed):
    """Gamma laws of one scale add up, so the chances of n lives and repairs are known."""
    draw = np.random.default_rng(seed)
    life, mend, times = draw.uniform(0.6, 8), 10 ** draw.uniform(-1, 0.5), np.sort(10 ** draw.uniform(-1, 2, 4))
    pump = sb.Component("pump", sb.Gamma(shape=life, scale=1), repair=sb.Repair(sb.Gamma(shape=mend, scale=1)))
    cycles = (life + mend) * np.arange(600)[:, None]
    failed, mended = special.gammainc(cycles + life, times), special.gammainc(cycles + life + mend, times)
    check(pump, sb.Unavailability(times), (failed - mended).sum(axis=0))
    check(pump, sb.ExpectedFailures(times), failed.sum(axis=0))


@pytest.mark.parametrize("seed", SEEDS)
def test_random_tested_parts(seed):
    """Each life is followed by the wait for the next test."""
    draw = np.random.default_rng(seed)
    (ours, law), interval = random_law(draw, 1), draw.uniform(0.2, 2)
    valve = sb.Component("valve", ours, hidden="all", inspection=sb.Inspection(interval))
    cycle = interval * law.sf(interval * np.arange(200_000)).sum()
    try:
        check(valve, sb.Unavailability(), 1 - law.mean() / cycle)
    except sb.Unsupported:
        assert law.isf(1e-17) > 20_000 * interval


def test_a_fixed_rebuild_time():
    array = sb.KOutOfN(3, part("disk", 1e-6, repair=sb.Repair(sb.Fixed(duration=96))).copies(4))
    fatal = -math.expm1(-3e-6 * 96)
    check(array, sb.MTTF(), (1 / 4e-6 + fatal / 3e-6) / fatal)


def test_two_clocks_at_once_are_refused():
    pumps = sb.Component("pump", sb.Weibull(scale=1, shape=2), repair=sb.Repair(sb.Exponential(rate=9))).copies(2)
    assert "at the same time" in sb.get_solver("renewal").check(sb.Parallel(pumps))
