"""The stated errors on random models, against enumeration with SciPy's laws and a fixed Gauss rule."""

import itertools
import os

import numpy as np
import pytest
from scipy import stats

import standby as sb

MODELS = int(os.environ.get("STANDBY_RANDOM_MODELS", "6"))
# What the fixed rule itself is good to.
ORACLE_RTOL = 2e-13


def draw_law(rng):
    scale = 10 ** rng.uniform(-0.7, 0.7)
    shape = rng.uniform(0.4, 3.5)
    return [
        (sb.Exponential(rate=1 / scale), stats.expon(scale=scale)),
        (sb.Weibull(scale=scale, shape=shape), stats.weibull_min(shape, scale=scale)),
        (sb.Gamma(shape=shape, scale=scale), stats.gamma(shape, scale=scale)),
        (sb.LogNormal(median=scale, sigma=shape / 2), stats.lognorm(shape / 2, scale=scale)),
    ][rng.integers(4)]


def gauss_in_log(edges):
    """Points and weights for an integral over exp(edges)."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    halves = np.diff(edges)[:, None] / 2
    points = np.exp(edges[:-1, None] + halves * (1 + nodes))
    return points.ravel(), (points * halves * weights).ravel()


class EnumeratedPool:
    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        size = int(rng.integers(1, 5))
        self.paths = [set(rng.permutation(size)[: rng.integers(1, size + 1)].tolist()) for _ in range(size)]
        self.places = sorted(set().union(*self.paths))
        kinds = [draw_law(rng) for _ in range(rng.integers(1, 5))]
        laws = [kinds[rng.integers(len(kinds))] for _ in range(size)]
        self.laws = [law for _, law in laws]
        (spare, self.spare), (switch, self.switch) = draw_law(rng), draw_law(rng)
        self.demand, self.start, self.wears = rng.choice([0, 0, 0.1]), rng.choice([0, 0, 0.2]), rng.random() < 0.3
        parts = [sb.Component(f"x{place}", law) for place, (law, _) in enumerate(laws)]
        self.system = sb.SparePool(
            sb.PathSets([[parts[place] for place in path] for path in self.paths]),
            [sb.Component("spare", spare, fail_to_start=self.start)],
            sb.Switch(fail_on_demand=self.demand, life=switch if self.wears else None),
        )

    def works(self, up):
        return any(path <= up for path in self.paths)

    def chances(self, times):
        """The reliability and the unreliability, each a sum of positive terms."""
        shares, weights = gauss_in_log(np.r_[-100, -80, -60, -45, -32:-12:4, -12:-4:1, np.linspace(-4, np.log(0.5), 9)])
        t = times[:, None]
        x, y, dx = t * np.r_[shares, 1 - shares], t * np.r_[1 - shares, shares], t * np.r_[weights, weights]
        fates, densities = {}, {}
        for place in self.places:
            law = self.laws[place]
            early, late = law.cdf(x), law.sf(t)
            fates[place] = early, np.where(early < 0.5, law.cdf(t) - early, law.sf(x) - late), late
            densities[place] = law.pdf(x) * dx
        alive, dead = (self.switch.sf(x), self.switch.cdf(x)) if self.wears else (1, 0)
        starts = (1 - self.demand) * (1 - self.start) * alive
        lasts = starts * self.spare.sf(y)
        lost = dead + alive * (self.demand + (1 - self.demand) * self.start) + starts * self.spare.cdf(y)
        lasted = failed = 0
        for states in itertools.product((False, True), repeat=len(self.places)):
            if self.works(up := set(itertools.compress(self.places, states))):
                lasted += np.prod([(self.laws[p].sf if p in up else self.laws[p].cdf)(times) for p in self.places], 0)
        for first in self.places:
            others = [place for place in self.places if place != first]
            for chosen in itertools.product(range(3), repeat=len(others)):
                at_x, at_t = ({p for p, fate in zip(others, chosen, strict=True) if fate > n} for n in (0, 1))
                if self.works(at_x | {first}) and not self.works(at_x):
                    term = densities[first]
                    for place, fate in zip(others, chosen, strict=True):
                        term = term * fates[place][fate]
                    holds = self.works(at_t | {first})
                    lasted += holds * (term * lasts).sum(axis=1)
                    failed += (term * lost if holds else term).sum(axis=1)
        return lasted, failed

    def mean(self):
        times, weights = gauss_in_log(np.r_[-40, -30, -20, -14, -9, -6, -4:5:0.5, 5:12:1, 12:26:3])
        return self.chances(times)[0] @ weights


@pytest.mark.parametrize("seed", range(MODELS))
def test_errors_cover_the_distance_from_enumeration(seed):
    model, times = EnumeratedPool(seed), np.array([1e-7, 1e-2, 0.5, 2, 6])
    metrics = [sb.Reliability(times), sb.Unreliability(times), sb.MTTF()]
    answers = sb.solve(model.system, metrics, solver="signature")
    for found, want in zip(answers, [*model.chances(times), model.mean()], strict=True):
        assert np.all(np.abs(found.value - want) <= found.error + ORACLE_RTOL * want + 1e-300), found.metric
