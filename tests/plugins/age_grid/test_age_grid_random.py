"""On random models, the stated error covers the distance from an independent answer."""

import os

import attrs
import numpy as np
import pytest

import standby as sb
from plugins.age_grid.age_grid_witnesses import (
    Transform,
    ask,
    assert_covers,
    cold_pair,
    cold_transform,
    erlang,
    extrapolated_lattice,
    known,
    lognormal,
    unrepaired,
    warm_pair,
    weibull,
)

COUNT = int(os.environ.get("STANDBY_RANDOM_MODELS", "6"))
# Covering is what is tested here. A figure far below its peers may miss the tolerance, and says so.
pytestmark = pytest.mark.filterwarnings("ignore:.*missed the tolerance:standby.AccuracyWarning")


def spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def any_law(rng, scale, kinds=6):
    scale *= spread(rng, 0.5, 2)
    match rng.integers(kinds):
        case 0:
            return weibull(scale, spread(rng, 0.5, 5))
        case 1:
            return lognormal(scale, spread(rng, 0.3, 2))
        case 2:
            shape = spread(rng, 0.5, 6)
            return sb.Gamma(shape=shape, scale=scale / shape)
        case 3:
            return sb.Normal(mean=scale, sd=scale * spread(rng, 0.2, 1))
        case 4:
            return weibull(scale, spread(rng, 1, 3)).after(scale * rng.random())
    return sb.Mixture(laws=[weibull(scale / 3, spread(rng, 0.7, 2)), lognormal(scale, 0.7)], weights=[0.3, 0.7])


def staged_law(rng, scale):
    return erlang(int(rng.integers(2, 5)), scale * spread(rng, 0.5, 2))


def chance(rng):
    return float(rng.choice([0.0, spread(rng, 1e-3, 0.3)]))


def against_markov(system, witness):
    life = system.primary.life
    times = np.minimum(life.isf([0.999, 0.5, 0.01]), 4 * life.median())
    metrics = [sb.MTTF(), sb.StandardDeviation(), sb.Reliability(times), sb.Unreliability(times), sb.Density(times)]
    metrics += [sb.DesignLife([0.99, 0.5]), sb.StateProbabilities(times), sb.FailureModes()]
    return list(zip(ask(system, metrics), sb.solve(witness, metrics, solver="markov"), strict=True))


def hot_backup(rng, unit):
    """Partial aging with the life as the standby life goes through the grid, and equals full aging."""
    laws, life = (any_law(rng, unit), any_law(rng, unit * spread(rng, 1e-3, 1))), any_law(rng, 2 * unit)
    settings = {"switch": (chance(rng), chance(rng)), "standby_life": life, "fail_to_start": chance(rng)}
    return against_markov(*(warm_pair(*laws, life, aging=aging, **settings) for aging in ("partial", "full")))


def staged_backup(rng, unit):
    laws = any_law(rng, unit), any_law(rng, unit * spread(rng, 1e-3, 1)), staged_law(rng, unit / 2)
    waiting = any_law(rng, 4 * unit)
    system = warm_pair(*laws, (chance(rng), chance(rng)), standby_life=waiting, aging="none", fail_to_start=chance(rng))
    return against_markov(system, system)


def no_repair(rng, unit):
    waiting = [{}, {"dormancy": spread(rng, 0.05, 1)}, {"standby_life": any_law(rng, 4 * unit)}][rng.integers(3)]
    aging = str(rng.choice(["none", "partial", "partial", "full"]))
    system = warm_pair(any_law(rng, unit), None, any_law(rng, unit), (chance(rng), 0), aging=aging, **waiting)
    times = [0.05 * unit, unit, 3 * unit]
    wanted = np.array([unrepaired(system, time) for time in times]).T
    found = ask(system, [sb.Reliability(times), sb.Unreliability(times)])
    return [(mine, sb.Estimate(values, 1e-10 * values + 1e-16)) for mine, values in zip(found, wanted, strict=True)]


def partial_aging(rng, unit):
    shape = int(rng.integers(1, 3)) + 1
    laws = weibull(unit, int(rng.integers(1, 4))), staged_law(rng, unit / 4), weibull(unit * spread(rng, 0.3, 2), shape)
    waiting = weibull(unit * spread(rng, 2, 6), shape * int(rng.integers(1, 3)))
    system = warm_pair(*laws, (chance(rng), chance(rng)), standby_life=waiting, fail_to_start=chance(rng))
    time = unit * spread(rng, 0.5, 2.5)
    return [(ask(system, sb.Reliability(time)), extrapolated_lattice(system, time))]


def cold_turns(rng, unit):
    repair = unit * spread(rng, 3e-3, 0.5)
    laws = any_law(rng, unit), any_law(rng, repair), any_law(rng, unit), any_law(rng, repair)
    system = cold_pair(*laws, sb.Switch(chance(rng) / 10), fail_to_start=chance(rng) / 10)
    mean = cold_transform(system, 0)
    rates = [0.1 / mean, 1 / mean, 1 / unit]
    found = ask(system, [sb.MTTF(), *map(Transform, rates)])
    wanted = [mean, *(cold_transform(system, rate) for rate in rates)]
    return [(mine, known(value, 1e-10)) for mine, value in zip(found, wanted, strict=True)]


def staged_turns(rng, unit):
    repair = unit * spread(rng, 3e-3, 0.5)
    laws = staged_law(rng, unit), staged_law(rng, repair), staged_law(rng, unit), staged_law(rng, repair)
    wear = [None, sb.Exponential(rate=0.02 / unit), [staged_law(rng, 5 * unit), staged_law(rng, 4 * unit)]]
    switch = sb.Switch(chance(rng), chance(rng), wear[rng.integers(3)])
    system = cold_pair(*laws[: rng.choice([2, 4])], switch=switch, fail_to_start=chance(rng))
    if rng.random() < 0.3:
        backup = sb.Component("b", sb.Exponential(rate=1 / unit), dormancy=chance(rng), fail_to_start=chance(rng))
        system = sb.Standby(system.primary, [backup], attrs.evolve(switch, life=None))
    visits = ask(system, sb.ChanceOfVisiting()), sb.solve(system, sb.ChanceOfVisiting(), solver="markov")
    return [*against_markov(system, system), visits]


KINDS = [hot_backup, staged_backup, no_repair, partial_aging, cold_turns, staged_turns]


@pytest.mark.parametrize("seed", range(COUNT))
def test_the_error_covers_an_independent_answer(seed):
    rng = np.random.default_rng([2021, seed])
    for found, witness in KINDS[seed % len(KINDS)](rng, spread(rng, 1e-3, 1e6)):
        assert_covers(found, witness)
