"""One spare in any structure, warm or called early, against other methods. STANDBY_RANDOM_MODELS sets how many."""

import itertools
import math
import os
import random

import numpy as np
import pytest
from scipy import integrate, stats

import standby as sb
from checking import assert_right

SEEDS = range(int(os.environ.get("STANDBY_RANDOM_MODELS", "10")))
METRICS = [sb.Unreliability([0.2, 1.1]), sb.MTTF()]


def random_model(draw, law):
    places = [sb.Component(name, law()) for name in "abcd"[: draw.randint(2, 4)]]
    aging, demand = draw.choice(["none", "partial", "full"]), draw.choice([0, 0.1])
    spare = sb.Component(
        "spare", law(), dormancy=draw.choice([0, 0.2, 1]), aging=aging, fail_to_start=draw.choice([0, 0.1])
    )
    if (choice := draw.random()) < 0.25:
        return sb.Series([sb.Standby(place, [spare], sb.Switch(draw.choice([0, 0.1]))) for place in places])
    if choice < 0.35 and len(places) > 2:
        early = sb.SparePool(sb.Parallel(places[1:]), [spare], activation="immediate")
        return sb.Series([sb.Standby(places[0], [spare], sb.Switch(demand)), early])
    structure = draw.choice([sb.KOutOfN, sb.Consecutive])(draw.randint(1, len(places)), places)
    switch = sb.Switch(demand, life=draw.choice([None, sb.Exponential(rate=0.3)]))
    return sb.SparePool(structure, [spare], switch, activation=draw.choice(["late", "immediate", 2]))


@pytest.mark.parametrize("seed", SEEDS)
def test_random_models_with_constant_rates(seed):
    draw = random.Random(seed)
    rates = [draw.uniform(0.3, 2) for _ in range(draw.choice([1, 9]))]
    system = random_model(draw, lambda: sb.Exponential(rate=draw.choice(rates)))
    metrics = [*METRICS, sb.Unreliability(1e-6)]
    for found, truth in zip(*(sb.solve(system, metrics, name) for name in ("signature", "markov")), strict=True):
        assert_right(found, truth.value, truth_rtol=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_models_with_fixed_lives(seed):
    draw = random.Random(seed)

    def law():
        wears = sb.Weibull(scale=draw.uniform(0.5, 2), shape=draw.uniform(0.8, 3))
        return draw.choice(
            [wears, wears, sb.Fixed(duration=0.75), sb.Discrete(times=[0.125, 0.75], chances=[0.4, 0.6])]
        )

    while sb.get_solver("signature").check(system := random_model(draw, law)):
        pass
    simulated = sb.solve(system, METRICS, "monte-carlo", samples=200_000, seed=seed)
    for found, other in zip(sb.solve(system, METRICS, "signature"), simulated, strict=True):
        assert np.all(np.abs(found.value - other.value) <= 2.3 * other.error + found.error)


def by_enumeration(laws, works, need, serving, time):
    """The reliability, over every set of places that has failed by the call and every set that has by the time."""
    count = len(laws)

    def is_quiet(up):
        return works(up) and sum(up) >= need

    def flow(call):
        sound, left = np.array([law.sf(call) for law in laws]), np.array([law.sf(time) for law in laws])
        served, total = serving(call), 0.0
        for caller, fates in itertools.product(range(count), itertools.product(range(3), repeat=count - 1)):
            others = [place for place in range(count) if place != caller]

            def up(least, own, caller=caller, fates=fates):
                return [*(fate >= least for fate in fates[:caller]), own, *(fate >= least for fate in fates[caller:])]

            if is_quiet(up(1, True)) and not is_quiet(up(1, False)):
                chance = math.prod(
                    (1 - sound[p], sound[p] - left[p], left[p])[f] for p, f in zip(others, fates, strict=True)
                )
                total += (
                    laws[caller].pdf(call) * chance * (served * works(up(2, True)) + (1 - served) * works(up(2, False)))
                )
        return total

    states = filter(is_quiet, itertools.product([False, True], repeat=count))
    quiet = sum(
        math.prod(law.sf(time) if up else law.cdf(time) for law, up in zip(laws, s, strict=True)) for s in states
    )
    return quiet + integrate.tanhsinh(flow, 0, time, rtol=1e-13).integral


@pytest.mark.parametrize("seed", SEEDS)
def test_random_models_that_wear(seed):
    draw = random.Random(seed)

    def law():
        scale, shape = draw.uniform(0.5, 2), draw.uniform(0.7, 3)
        weibull = sb.Weibull(scale=scale, shape=shape), stats.weibull_min(shape, scale=scale)
        return draw.choice(
            [weibull, (sb.LogNormal(median=scale, sigma=shape / 2), stats.lognorm(shape / 2, scale=scale))]
        )

    count = draw.randint(2, 4)
    (life, waiting, switch, *lives), (own, resting, wear, *laws) = zip(*(law() for _ in range(count + 3)), strict=True)
    places = [sb.Component(f"place {number}", each) for number, each in enumerate(lives)]
    paths = [draw.sample(range(count), draw.randint(1, count)) for _ in range(2)]
    paths += [[place, (place + 1) % count] for place in range(count) if not any(place in path for path in paths)]
    aging, need, time = draw.choice(["none", "partial", "full"]), draw.randint(1, count), draw.uniform(0.3, 2.5)
    spare = sb.Component("spare", life, standby_life=waiting, aging=aging, fail_to_start=0.05)
    structure = sb.PathSets([[places[place] for place in path] for path in paths])
    system = sb.SparePool(structure, [spare], sb.Switch(0.1, life=switch), activation=need)

    def serving(call):
        equivalent = np.where(resting.sf(call) < 0.5, own.isf(resting.sf(call)), own.ppf(resting.cdf(call)))
        age = {"none": 0, "full": call}.get(aging, equivalent)
        return 0.9 * wear.sf(call) * resting.sf(call) * 0.95 * own.sf(age + time - call) / own.sf(age)

    truth = by_enumeration(laws, lambda up: any(all(up[p] for p in path) for path in paths), need, serving, time)
    assert_right(sb.solve(system, sb.Reliability(time), "signature"), truth, truth_rtol=1e-11)


def test_a_warm_spare_has_its_causes_and_its_density():
    places = [sb.Component(name, sb.Exponential(rate=rate)) for name, rate in zip("abc", (1, 2, 3), strict=True)]
    spare = sb.Component("spare", sb.Gamma(shape=2, scale=0.4), dormancy=0.3, fail_to_start=0.1)
    pool = sb.SparePool(sb.KOutOfN(2, places), [spare], sb.Switch(0.05, life=sb.Exponential(rate=0.2)))
    metrics = [sb.FailureModes(), sb.FailureModes(0.5), sb.Density([0.1, 2])]
    for found, truth in zip(*(sb.solve(pool, metrics, name) for name in ("signature", "markov")), strict=True):
        assert_right(found, truth.value, truth_rtol=1e-9)


def test_many_unlike_places_call_a_warm_spare_early():
    places = [sb.Component(f"place {number}", sb.Exponential(rate=1 + number / 10)) for number in range(10)]
    spare = sb.Component("spare", sb.Exponential(rate=1), dormancy=0.2)
    pool = sb.SparePool(sb.KOutOfN(5, places), [spare], activation=7)
    assert_right(sb.solve(pool, sb.MTTF(), "signature"), sb.solve(pool, sb.MTTF(), "markov").value, truth_rtol=1e-12)


def test_a_spare_that_holds_for_a_fixed_time():
    generator = sb.Component("generator", sb.Weibull(scale=1000, shape=2))
    supply = sb.Standby(generator, [sb.Component("battery", sb.Fixed(duration=8))])
    assert_right(sb.solve(supply, sb.Reliability(508), "signature"), math.exp(-0.25))
