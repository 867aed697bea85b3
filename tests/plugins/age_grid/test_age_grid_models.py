"""Hard laws, plainer models and refusals."""

import math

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
    known,
    lognormal,
    unrepaired,
    warm_pair,
    weibull,
)

LIFE, REPAIR, NEVER = weibull(1000, 2), lognormal(50, 0.8), sb.Exponential(rate=0)
SOMETIMES_IMMORTAL = sb.Mixture(laws=[NEVER, LIFE], weights=[0.25, 0.75])


def rate(value):
    return sb.Exponential(rate=value)


class Written(sb.Distribution):
    def __init__(self, cumulative_hazard):
        self.cumulative_hazard = cumulative_hazard

    def logsf(self, t):
        return -self.cumulative_hazard(t)


def assert_agrees_with_markov(system, metrics, witness=None):
    for found, wanted in zip(ask(system, metrics), sb.solve(witness or system, metrics, solver="markov"), strict=True):
        assert_covers(found, wanted)


def every_metric(times):
    curves = sb.Reliability, sb.Unreliability, sb.Density, sb.HazardRate, sb.MeanResidualLife, sb.StateProbabilities
    totals = sb.MTTF(), sb.StandardDeviation(), sb.DesignLife(0.9), sb.FailureModes(), sb.ChanceOfVisiting()
    return [*(metric(times) for metric in curves), *totals]


def returning(repair, **settings):
    primary = sb.Component("primary", erlang(3, 1000), repair=sb.Repair(repair))
    return sb.Standby(primary, [sb.Component("backup", rate(2e-3), **settings)], sb.Switch(0.05, 0.02))


STAGED = {
    "example 1": warm_pair(rate(5e-4), rate(8e-3), rate(8e-4), standby_life=rate(2.5e-4)),
    "no aging": warm_pair(rate(1e-3), rate(5e-3), erlang(3, 600), standby_life=rate(2e-4), aging="none"),
    "no repair": warm_pair(erlang(2, 1000), None, erlang(2, 700), dormancy=0.3, fail_to_start=0.1),
    "never starts": warm_pair(rate(1e-3), rate(1e-2), rate(1e-3), fail_to_start=1),
    "like units": cold_pair(erlang(2, 1000), erlang(2, 300), switch=sb.Switch(0.02, life=rate(1e-4))),
    "unlike units": cold_pair(erlang(2, 900), rate(1e-2), rate(1e-3), erlang(3, 400), fail_to_start=0.05),
    "returns": returning(erlang(2, 100), dormancy=0.2, fail_to_start=0.1),
    "one repair": attrs.evolve(returning(erlang(2, 100)), switch_back=False),
    "worn switch": warm_pair(erlang(2, 1000), None, erlang(2, 700), (0.1, 0, [erlang(2, 3000)])),
    "no spare": sb.Standby(sb.Component("a", erlang(2, 1000)), []),
}


@pytest.mark.parametrize("name", STAGED)
def test_every_metric_and_label_agrees_with_markov(name):
    assert_agrees_with_markov(STAGED[name], every_metric([0, 300, 2500]))


def test_hazards_that_are_infinite_at_zero():
    laws, life = (weibull(1000, 0.5), weibull(50, 0.6)), weibull(2000, 0.4)
    system, witness = (warm_pair(*laws, life, standby_life=life, aging=aging) for aging in ("partial", "full"))
    assert_agrees_with_markov(system, [sb.MTTF(), sb.Unreliability([1e-6, 1000]), sb.FailureModes()], witness)


def test_repair_that_is_far_faster_than_life():
    system = warm_pair(rate(1e-3), rate(10), erlang(3, 5), (0.01, 0), aging="none")
    assert_agrees_with_markov(system, [sb.MTTF(), sb.Reliability([1000, 1e5]), sb.FailureModes()])


def test_a_heavy_tailed_cold_pair_with_no_repair():
    system = warm_pair(lognormal(800, 2), None, lognormal(800, 2), (0, 0))
    mean, curve = ask(system, [sb.MTTF(), sb.Reliability([1000, 1e6])])
    assert_covers(mean, known(1600 * math.exp(2), 1e-14))
    assert_covers(curve, known(np.array([unrepaired(system, time)[0] for time in curve.at]), 1e-10))


@pytest.mark.parametrize(
    ("system", "early"),
    [(STAGED["example 1"], 1e-26), (cold_pair(erlang(2, 1000), rate(2e-3)), 1e-2)],
    ids=["warm", "cold"],
)
def test_both_tails_keep_their_digits(system, early):
    assert_agrees_with_markov(system, [sb.Unreliability(early), sb.Reliability(2.5e5)])


def test_the_residual_life_counts_the_tail_past_the_first_march():
    system, times = STAGED["example 1"], np.linspace(5e4, 1e5, 6)
    unrefined = sb.get_solver("age-grid").solve(system).mean_residual_life(times[:3])
    assert_covers(unrefined, sb.solve(system, sb.MeanResidualLife(times[:3]), solver="markov"))
    assert_agrees_with_markov(system, [sb.MeanResidualLife(times)])


def test_a_pair_that_lasts_twenty_thousand_lives():
    system = cold_pair(LIFE, lognormal(5, 0.5))
    mean = cold_transform(system, 0)
    found = ask(system, [sb.MTTF(), Transform(1 / mean), sb.DesignLife(0.5)])
    assert mean > 2e4 * LIFE.mean()
    assert "one method" in found[0].notes[0]
    assert_covers(found[0], known(mean, 1e-10))
    assert_covers(found[1], known(cold_transform(system, 1 / mean), 1e-10))
    # So many turns make the life all but exponential.
    assert found[2].value == pytest.approx(mean * math.log(2), rel=1e-4)


def test_a_pair_that_lasts_a_million_billion_lives():
    system = cold_pair(weibull(1000, 3), lognormal(0.01, 0.5))
    assert_covers(ask(system, sb.MTTF()), known(cold_transform(system, 0), 1e-10))
    assert ask(system, sb.DesignLife(0.5)).value == pytest.approx(cold_transform(system, 0) * math.log(2), rel=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_time_does_not_matter(unit):
    def models(unit):
        life, repair = weibull(1000 * unit, 2), lognormal(200 * unit, 0.8)
        return warm_pair(life, repair, life, dormancy=0.3, aging="full"), cold_pair(life, repair)

    for plain, scaled in zip(models(1), models(unit), strict=True):
        assert_covers(ask(scaled, sb.Reliability(2000 * unit)), ask(plain, sb.Reliability(2000)))
        assert_covers(ask(scaled, sb.MTTF()).map(lambda time: time / unit), ask(plain, sb.MTTF()))


def test_laws_with_only_a_log_survival():
    def models(life):
        return warm_pair(life, rate(1e-2), life, standby_life=rate(2e-4)), cold_pair(life, rate(2e-3))

    for written, named in zip(models(Written(lambda t: (t / 1000) ** 2)), models(LIFE), strict=True):
        assert_covers(ask(written, sb.Reliability(2000)), ask(named, sb.Reliability(2000)))


def test_a_system_that_may_never_fail():
    system = warm_pair(SOMETIMES_IMMORTAL, None, rate(1e-3), (0.1, 0))
    mean, late, modes = ask(system, [sb.MTTF(), sb.Reliability(1e12), sb.FailureModes()])
    assert mean.value == math.inf
    assert late.value == pytest.approx(0.25, rel=1e-6)
    assert modes.value == pytest.approx({"switch": 0.1, "switch_back": 0, "standby_failure": 0, "exhausted": 0.9})
    assert ask(cold_pair(SOMETIMES_IMMORTAL, REPAIR), sb.MTTF()).value == math.inf
    assert ask(warm_pair(LIFE, REPAIR, NEVER, (0, 0)), sb.MTTF()).value == math.inf


def test_a_life_with_no_variance():
    system = cold_pair(Written(lambda t: 1.5 * np.log1p(t / 1000)), rate(1e-2))
    mean, spread = ask(system, [sb.MTTF(), sb.StandardDeviation()])
    assert mean.value == pytest.approx(cold_transform(system, 0), rel=1e-8)
    assert spread.value == math.inf


def test_a_pair_in_a_plant():
    plant = sb.Series([STAGED["unlike units"], sb.Component("valve", rate(1e-4))])
    assert_agrees_with_markov(plant, [sb.MTTF(), sb.FailureModes()])


def test_a_tighter_tolerance_is_met():
    system = STAGED["unlike units"]
    found = ask(system, sb.Reliability(2500), rtol=1e-9)
    assert found.error < 1e-9 * found.value
    assert_covers(found, sb.solve(system, sb.Reliability(2500), solver="markov"))


def with_primary(repair, **settings):
    return sb.Standby(sb.Component("a", LIFE, repair=repair), [sb.Component("b", LIFE)], **settings)


ENDING = Written(lambda t: np.where(t < 2000, -np.log1p(-np.minimum(t / 2000, 1 - 1e-16)), np.inf))
REFUSED = {
    "only a Standby": sb.SparePool(sb.Component("a", LIFE), [sb.Component("b", LIFE)]),
    "the group has 2": sb.Standby(sb.Component("a", LIFE), sb.Component("b", LIFE).copies(2)),
    "not blocks": sb.Standby(sb.Series(sb.Component("a", LIFE).copies(2)), [sb.Component("b", LIFE)]),
    "never fails": warm_pair(NEVER, None, LIFE),
    "needs a spare with constant rates": with_primary(sb.Repair(REPAIR)),
    "minimal repair of 'a' needs": with_primary(sb.Repair(REPAIR, kind="minimal")),
    "calendar clock": with_primary(sb.Repair(REPAIR, clock="calendar"), switch_back=False),
    "must be cold": cold_pair(LIFE, REPAIR, dormancy=0.1),
    "its wait counts as age": cold_pair(LIFE, REPAIR, aging="full"),
    "only with switch_back=False": warm_pair(LIFE, REPAIR, LIFE, (0, 0, rate(1e-4))),
    "a list of laws": cold_pair(LIFE, REPAIR, switch=sb.Switch(life=LIFE)),
    "the same law after every": cold_pair(LIFE, REPAIR, switch=sb.Switch(life=[LIFE, LIFE, REPAIR])),
    "too near to time zero": warm_pair(weibull(1000, 0.05), REPAIR, LIFE),
    "has a jump": warm_pair(LIFE, Written(lambda t: t / 100 + (t > 50)), LIFE),
    "ends at time 2e\\+03": warm_pair(ENDING, REPAIR, LIFE),
    "jumps at the age 700": warm_pair(LIFE, REPAIR, Written(lambda t: t / 2000 + np.maximum(t - 700, 0) / 300)),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_refusals(reason):
    with pytest.raises(sb.Unsupported, match=reason):
        ask(REFUSED[reason], sb.MTTF())
