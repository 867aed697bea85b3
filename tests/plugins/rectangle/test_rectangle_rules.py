"""The rules of the model, against the markov solver and published figures."""

import math

import attrs
import numpy as np
import pytest

import standby as sb

WEAR = sb.Weibull(scale=1230, shape=2.41)


def rated(name, rate=1.0, **settings):
    return sb.Component(name, sb.Exponential(rate=rate), **settings)


def staged(name, scale=0.5, **settings):
    return sb.Component(name, sb.Gamma(shape=2, scale=scale), **settings)


def clock(rate):
    return sb.Exponential(rate=rate)


def voting_pool(k, places, spares, **settings):
    return sb.SparePool(sb.KOutOfN(k, places), spares, **settings)


WARM = [rated("b", 2, dormancy=0.4, fail_to_start=0.2), rated("c", standby_life=clock(0.7), fail_to_start=0.1)]
SHAKY = sb.Switch(fail_on_demand=0.1)
GROUPS = {
    "no spare": sb.Standby(staged("a"), []),
    "warm, with start failures": sb.Standby(staged("a"), WARM, SHAKY),
    "one clock": sb.Standby(staged("a"), [staged("d"), *WARM], sb.Switch(0.1, life=sb.Gamma(shape=2, scale=1))),
    "fresh clocks": sb.Standby(rated("a"), [*WARM, rated("d")], sb.Switch(life=[clock(0.2), clock(2), clock(0.6)])),
    "a spare that cannot start": sb.Standby(rated("a"), [rated("b", fail_to_start=1), rated("c")], SHAKY),
    "a dead switch": sb.Standby(rated("a"), [rated("b")], sb.Switch(fail_on_demand=1)),
    "a cold block": sb.Standby(
        sb.Parallel(staged("a").copies(2)),
        [sb.KOutOfN(2, rated("b", fail_to_start=0.2).copies(3)), sb.Series(staged("c").copies(2))],
    ),
    "a warm block": sb.Standby(rated("a"), [sb.Parallel(WARM), rated("d", dormancy=1)], SHAKY),
    "a waiting group that makes calls": sb.Standby(
        sb.Standby(rated("a"), WARM),
        [
            sb.Standby(
                rated("d", fail_to_start=0.3),
                rated("e", fail_to_start=0.2).copies(2),
                sb.Switch(0.1, life=[clock(0.1), clock(3)]),
            ),
            rated("f"),
        ],
    ),
    "a waiting pool": sb.Standby(rated("a"), [voting_pool(2, staged("b").copies(3), [staged("c")])]),
    "unlike places in series": sb.SparePool(
        sb.Series([staged("a"), sb.Series([rated("b"), staged("c", 2)])]),
        staged("s", 0.3, fail_to_start=0.2).copies(3),
        SHAKY,
    ),
    "unlike places in parallel": sb.SparePool(sb.Parallel([staged("a"), rated("d")]), WARM, SHAKY),
    "late spares": voting_pool(3, staged("a").copies(4), rated("s", 2, fail_to_start=0.2).copies(3), switch=SHAKY),
    "early, warm spares": voting_pool(
        2,
        rated("a").copies(4),
        rated("s", dormancy=0.3, fail_to_start=0.1).copies(3),
        switch=sb.Switch(0.1, life=[clock(0.2), clock(1)]),
        activation=[4, 3, 1],
    ),
    "a plant": sb.Series([sb.Standby(staged("a"), WARM, SHAKY), sb.Parallel([rated("d"), sb.Standby(rated("e"), [])])]),
}


@pytest.mark.parametrize("name", GROUPS)
def test_it_agrees_with_markov(name):
    metrics = [sb.Reliability([0.4, 5]), sb.Unreliability(1e-3), sb.Density(1), sb.MTTF(), sb.FailureModes()]
    ours, theirs = (sb.solve(GROUPS[name], metrics, solver=solver) for solver in ("rectangle", "markov"))
    for own, other in zip(ours, theirs, strict=True):
        expected = {figure[:2]: figure for figure in other.figures()}
        assert {figure[:2] for figure in own.figures()} == set(expected)
        for figure in own.figures():
            assert abs(figure.value - expected[figure[:2]].value) <= figure.error + expected[figure[:2]].error


@pytest.mark.parametrize(
    ("system", "mean"),
    [(staged("a"), 1), (sb.KOutOfN(2, rated("a").copies(3)), 5 / 6), (sb.Series(rated("a").copies(2)), 0.5)],
)
def test_it_takes_a_system_with_no_group(system, mean):
    assert sb.solve(system, sb.MTTF(), solver="rectangle").value == pytest.approx(mean, rel=1e-10)
    assert sb.get_solver("rectangle").solve(system).mean().value == pytest.approx(mean, rel=1e-10)


def test_a_cold_spare_ages_by_the_calendar_under_full_aging():
    # With hazard 2t, a spare that starts at s lasts past t with the chance exp(s**2 - t**2).
    law = sb.Weibull(scale=1, shape=2)
    system = sb.Standby(sb.Component("a", law), [sb.Component("b", law, aging="full")])
    assert sb.solve(system, sb.Reliability(2), solver="rectangle").value == pytest.approx(5 * math.exp(-4), rel=1e-10)


@pytest.mark.parametrize(("k", "n", "spares", "mean"), [(3, 3, 3, 400 / 3), (3, 5, 3, 535 / 3), (1, 3, 3, 1450 / 3)])
def test_the_pools_of_liu_ai_and_wu(k, n, spares, mean):
    pool = voting_pool(k, rated("unit", 0.01).copies(n), rated("spare", 0.01).copies(spares))
    assert sb.solve(pool, sb.MTTF(), solver="rectangle").value == pytest.approx(mean, rel=1e-10)


def test_a_wide_pool_with_late_spares_of_any_law():
    # The law is exponential to the last digit, but is not known to be.
    unit = sb.Component("unit", sb.Weibull(scale=1, shape=1 + 1e-15))
    pool = voting_pool(54, unit.copies(74), attrs.evolve(unit, name="spare").copies(3))
    mean = sum(1 / working for working in range(54, 75)) + 3 / 54
    assert sb.solve(pool, sb.MTTF(), solver="rectangle").value == pytest.approx(mean, rel=1e-10)


class EvenLife(sb.Distribution):
    def logsf(self, t):
        return np.log1p(-t.clip(max=1))


@attrs.frozen(eq=False, repr=False)
class StrangeBlock(sb.System):
    part: sb.System


A, B, SPARE = (sb.Component(name, WEAR) for name in ("a", "b", "spare"))
LASTING = sb.Mixture(laws=[WEAR, clock(0)], weights=[0.5, 0.5])
REFUSED = {
    "is repaired": sb.Standby(rated("a", repair=sb.Repair(clock(1))), [B]),
    "is shared": sb.Series([sb.Standby(A, [SPARE]), sb.Standby(B, [SPARE])]),
    "does not know": sb.Standby(A, [StrangeBlock(B)]),
    "fails or ages while it waits": sb.Standby(A, [sb.Standby(rated("d"), WARM)]),
    "places may fail to start": sb.Standby(A, [voting_pool(2, rated("b", fail_to_start=0.1).copies(2), [rated("c")])]),
    "not k-out-of-n": sb.SparePool(sb.Consecutive(2, A.copies(4)), [SPARE]),
    "early activation": voting_pool(2, A.copies(3), [SPARE], activation="immediate"),
    "places have unlike lives": voting_pool(2, [A, B, rated("c")], [SPARE]),
    "spares have unlike lives": voting_pool(2, [A, B], [SPARE, rated("c")]),
    "switch wears": voting_pool(2, [A, B], [SPARE], switch=sb.Switch(life=WEAR)),
    "spares fail or age": voting_pool(2, [A, B], [attrs.evolve(SPARE, aging="full")]),
    "stages": voting_pool(2, rated("a").copies(40), rated("s", dormancy=0.1).copies(30)),
    "past the end of its life": sb.Standby(A, [sb.Component("b", EvenLife(), aging="full")]),
    "no equivalent age": sb.Standby(A, [sb.Component("b", LASTING, standby_life=WEAR)]),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_it_refuses_what_it_cannot_do_exactly(reason):
    assert reason in sb.get_solver("rectangle").check(REFUSED[reason])
