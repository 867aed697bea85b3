"""On random models with mixed laws, the stated error covers the distance from an answer that was found another way.

The witness writes the rules out as nested integrals, with SciPy's laws and its tanh-sinh quadrature.
"""

import math
import os

import numpy as np
import pytest
from scipy import integrate, stats

import standby as sb

MODELS = int(os.environ.get("STANDBY_RANDOM_MODELS", "10"))


def random_law(rng, unit):
    """One law in both libraries."""
    scale, shape, kind = unit * 10 ** rng.uniform(-0.5, 0.5), rng.uniform(0.5, 4), rng.integers(4)
    if kind == 0:
        return sb.Gamma(shape=shape, scale=scale / 2), stats.gamma(shape, scale=scale / 2)
    if kind == 1:
        return sb.LogNormal(median=scale, sigma=1 / shape), stats.lognorm(1 / shape, scale=scale)
    if kind == 2:
        return sb.Exponential(rate=1 / scale), stats.expon(scale=scale)
    return sb.Weibull(scale=scale, shape=shape), stats.weibull_min(shape, scale=scale)


def over_starts(function, t):
    """The integral of function(s, t - s) and its error, in two halves so that each keeps its digits at its end."""
    halves = [
        integrate.tanhsinh(each, 0, t / 2, rtol=1e-13, atol=1e-300, minlevel=5, maxlevel=9)
        for each in (lambda s, t=t: function(s, t - s), lambda u, t=t: function(t - u, u))
    ]
    return sum(half.integral for half in halves), sum(half.error for half in halves)


def random_pair(rng, unit):
    """A warm pair with every kind of fault."""
    (law, first), (spare_law, second) = random_law(rng, unit), random_law(rng, unit)
    (wait_law, wait), (switch_law, switch) = random_law(rng, 4 * unit), random_law(rng, 4 * unit)
    aging, no_start, no_switch = str(rng.choice(["none", "partial", "full"])), *rng.uniform(0, 0.2, 2)
    spare = sb.Component("b", spare_law, standby_life=wait_law, aging=aging, fail_to_start=no_start)
    system = sb.Standby(sb.Component("a", law), [spare], sb.Switch(no_switch, life=switch_law))

    def second_runs(s, u):
        equivalent = np.where(wait.cdf(s) < 0.5, second.ppf(wait.cdf(s)), second.isf(np.maximum(wait.sf(s), 1e-300)))
        age = {"none": 0 * s, "partial": equivalent, "full": s}[aging]
        starts = first.pdf(s) * switch.sf(s) * (1 - no_switch) * wait.sf(s) * (1 - no_start)
        return starts * np.exp(second.logsf(age + u) - second.logsf(age))

    return system, first.sf, second_runs


def random_pool(rng, unit):
    """k out of n, with a late spare."""
    (law, place), (spare_law, spare) = random_law(rng, unit), random_law(rng, unit)
    n = int(rng.integers(2, 9))
    k = int(rng.integers(1, n + 1))
    system = sb.SparePool(sb.KOutOfN(k, sb.Component("a", law).copies(n)), [sb.Component("b", spare_law)])

    def spare_runs(s, u):
        ways = k * math.comb(n, k)
        return ways * place.cdf(s) ** (n - k) * place.pdf(s) * place.sf(s + u) ** (k - 1) * spare.sf(u)

    return system, lambda t: stats.binom.sf(k - 1, n, place.sf(t)), spare_runs


@pytest.mark.parametrize("seed", range(MODELS))
def test_the_error_covers_the_distance_from_quadrature(seed):
    rng = np.random.default_rng(seed)
    unit = 10 ** rng.uniform(-6, 6)
    system, first_lasts, second_runs = (random_pair if seed % 3 else random_pool)(rng, unit)
    times = unit * np.array([0.2, 1, 4])
    found = sb.solve(system, sb.Reliability(times), solver="rectangle")
    for t, value, error in zip(times, found.value, found.error, strict=True):
        with np.errstate(all="ignore"):
            later, own_error = over_starts(second_runs, t)
        expected = first_lasts(t) + later
        assert own_error <= 1e-9 * expected + 1e-290
        assert abs(value - expected) <= error + own_error + 1e-13 * expected


@pytest.mark.parametrize("seed", range(MODELS))
def test_the_error_covers_the_distance_from_a_cold_chains_moments(seed):
    rng = np.random.default_rng([1, seed])
    unit = 10 ** rng.uniform(-6, 6)
    laws, witnesses = zip(*(random_law(rng, unit) for _ in range(rng.integers(2, 5))), strict=True)
    units = [sb.Component(f"unit{number}", law) for number, law in enumerate(laws)]
    mean, spread = sb.solve(sb.Standby(units[0], units[1:]), [sb.MTTF(), sb.StandardDeviation()], solver="rectangle")
    assert abs(mean.value - sum(law.mean() for law in witnesses)) <= mean.error
    assert abs(spread.value - math.sqrt(sum(law.var() for law in witnesses))) <= spread.error
