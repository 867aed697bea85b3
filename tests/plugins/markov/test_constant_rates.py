import math
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import standby as sb
from checking import assert_right, part, repair


def birth_death_mean(failures, repairs):
    """The mean time to climb a ladder with these rates up and down, in exact fractions."""
    total = step = Fraction(0)
    for up, down in zip(failures, repairs, strict=True):
        step = (1 + Fraction(down) * step) / Fraction(up)
        total += step
    return float(total)


@pytest.mark.parametrize("solver", ["laplace", "markov"])
@pytest.mark.parametrize(("units", "rate"), [(3, 1.08e-6), (6, 1e-9)])
def test_a_stiff_chain(units, rate, solver):
    first, *rest = part("u", rate, repair=repair(0.5)).copies(units)
    system = sb.Standby(first, rest, switch_back=False)
    mean = birth_death_mean([rate] * units, [0.5 * k for k in range(units)])
    times = [1e-3, 3.0, 1e7, mean / 3, 200 * mean]
    with mp.workdps(150):
        generator = mp.zeros(units + 1)
        for k in range(units):
            generator[k, k + 1], generator[k, k] = rate, -mp.mpf(rate) - 0.5 * k
            generator[k, max(k - 1, 0)] += 0.5 * k
        failed = [mp.expm(generator * t)[0, units] for t in times]
        lasted = [float(1 - chance) for chance in failed]
    assert mean > 1e17
    assert_right(sb.solve(system, sb.MTTF(), solver), mean)
    assert_right(sb.solve(system, sb.StandardDeviation(), solver), mean, truth_rtol=1e-15)
    assert_right(sb.solve(system, sb.Unreliability(times), solver), [float(chance) for chance in failed])
    assert_right(sb.solve(system, sb.Reliability(times), solver), lasted)
    assert_right(sb.solve(system, sb.DesignLife(0.5), solver), mean * math.log(2), truth_rtol=1e-15)


def test_both_tails_of_a_long_chain():
    system, life = sb.Standby(part("a", 1), part("s", 1).copies(59)), stats.gamma(60)
    assert_right(sb.solve(system, sb.Unreliability([0.01, 20]), "markov"), life.cdf([0.01, 20]), truth_rtol=1e-13)
    assert_right(sb.solve(system, sb.Reliability([100, 800]), "markov"), life.sf([100, 800]), truth_rtol=1e-13)


def test_five_hundred_out_of_a_thousand_with_a_hundred_spares():
    system = sb.SparePool(sb.KOutOfN(500, part("u").copies(1000)), part("s").copies(100))
    stays = [1000 / n for n in range(501, 1001)] + [2.0] * 101
    mean, spread, visits = sb.solve(system, [sb.MTTF(), sb.StandardDeviation(), sb.ChanceOfVisiting()], "markov")
    assert_right(mean, math.fsum(stays))
    assert_right(spread, math.hypot(*stays))
    assert_right(visits, dict.fromkeys(visits.value, 1))


def test_a_long_ladder_with_repair():
    system = sb.KOutOfN(1, part("u", 0.01, repair=repair(0.001)).copies(1500))
    mean = birth_death_mean([0.01 * (1500 - k) for k in range(1500)], [0.001 * k for k in range(1500)])
    assert_right(sb.solve(system, sb.MTTF(), "markov"), mean, truth_rtol=1e-13)


def test_a_closely_linked_chain_matches_its_merged_twin():
    # Dormancy does nothing in a static block, but it keeps the units from being merged: 1,013 states.
    units = [part(f"u{i}", 0.001, dormancy=i / 10, repair=repair(0.1)) for i in range(10)]
    system = sb.KOutOfN(2, units)
    mean = birth_death_mean([0.001 * (10 - k) for k in range(9)], [0.1 * k for k in range(9)])
    assert_right(sb.solve(system, sb.MTTF(), "markov"), mean, truth_rtol=1e-14)


def test_a_chain_too_large_to_square():
    system, life = sb.Standby(part("a", 1), part("s", 1).copies(1499)), stats.gamma(1500)
    times = np.array([1000, 1500, 2200, 1e9])
    assert_right(sb.solve(system, sb.Reliability(times), "markov"), life.sf(times), truth_rtol=1e-12)
