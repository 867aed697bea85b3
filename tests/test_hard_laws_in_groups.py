"""Shifted, bounded, kinked, narrow and steep laws get a deterministic answer. Cold spares' means add up."""

import random

import pytest

import standby as sb
from checking import assert_right

KINDS = {
    "shifted": lambda x: sb.Weibull(scale=x(1, 3), shape=x(1, 3), location=x(0.1, 2)),
    "bounded": lambda x: sb.Uniform(low=x(0, 1), high=x(1.5, 3)),
    "kinked": lambda x: sb.Tabulated(times=[x(0.3, 0.8), x(1, 2)], reliabilities=[x(0.8, 0.95), x(0.2, 0.6)]),
    "narrow": lambda x: sb.Normal(mean=x(1, 3), sd=10 ** x(-5, -3)),
    "a rare narrow mode": lambda x: sb.Mixture(
        laws=[sb.Exponential(rate=x(0.5, 2)), sb.Normal(mean=x(1, 3), sd=10 ** x(-5, -3))], weights=[0.999, 0.001]
    ),
    "steep": lambda x: sb.Gamma(shape=x(0.05, 0.1), scale=x(5, 20)),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("group", ["standby", "pool"])
def test_a_cold_spare_adds_its_mean(group, kind):
    draw = random.Random(f"{group} {kind}")
    first, second = (sb.Component(name, KINDS[kind](draw.uniform)) for name in "ab")
    system = sb.Standby(first, [second]) if group == "standby" else sb.SparePool(sb.Series([first]), [second])
    mean = sb.solve(system, sb.MTTF())
    assert "monte-carlo" not in mean.solver
    assert_right(mean, first.life.mean() + second.life.mean(), rtol=1e-6, truth_rtol=1e-11)


@pytest.mark.parametrize("kind", KINDS)
def test_a_warm_spare_behind_a_vote(kind):
    law = KINDS[kind](random.Random(kind).uniform)
    pool = sb.SparePool(sb.KOutOfN(2, sb.Component("unit", law).copies(3)), [sb.Component("spare", law, dormancy=0.2)])
    mean, simulated = sb.solve(pool, sb.MTTF()), sb.solve(pool, sb.MTTF(), "monte-carlo", samples=100_000, seed=1)
    assert mean.error < 1e-6 * mean.value
    assert abs(mean.value - simulated.value) < 2.3 * simulated.error
