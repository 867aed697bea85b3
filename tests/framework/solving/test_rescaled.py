"""Groups that differ only in their scale of time share a solution, and lose nothing by it."""

import random

import numpy as np
import pytest

import standby as sb
from checking import assert_right
from standby.solving import choice

LAWS = [
    lambda scale: sb.Exponential(mean=scale),
    lambda scale: sb.Weibull(scale=scale, shape=1.7),
    lambda scale: sb.Gamma(scale=scale, shape=2),
    lambda scale: sb.LogNormal(median=scale, sigma=0.6),
]
# Each adds a time that the scale of the lives does not set.
OTHER_TIMES = [
    {"switch": sb.Switch(life=sb.Exponential(mean=900))},
    {"repair": sb.Repair(sb.Exponential(mean=300))},
    {"standby_life": sb.Exponential(mean=2000)},
    {"inspection": sb.Inspection(200), "dormancy": 0.5},
]


def plant(law, scales, switch=None, **options):
    def group(number, scale):
        duty, *spares = sb.Component(f"unit {number}.", law(scale), **options).copies(3)
        return sb.Standby(duty, spares, switch or sb.Switch(fail_on_demand=0.02), name=f"group {number}")

    return sb.Series([group(number, scale) for number, scale in enumerate(scales)])


def assert_as_if_solved_apart(system, monkeypatch):
    times = np.array([0, 1, 300, 2000])
    metrics = [sb.Unreliability(times), sb.Reliability(times), sb.MTTF(), sb.HazardRate(times[1:]), sb.FailureModes()]
    shared = sb.solve(system, metrics)
    monkeypatch.setattr(choice, "without_scale", lambda *_: None)
    for own, apart in zip(shared, sb.solve(system, metrics), strict=True):
        for one, other in zip(own.figures(), apart.figures(), strict=True):
            assert abs(one.value - other.value) <= one.error + other.error, own.metric


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("dormancy", [0, 0.3])
def test_sharing_changes_no_answer(law, dormancy, monkeypatch):
    scales = [random.Random(seed).uniform(300, 30_000) for seed in range(3)]
    assert_as_if_solved_apart(plant(law, scales, dormancy=dormancy), monkeypatch)


@pytest.mark.filterwarnings("ignore::standby.AccuracyWarning")
@pytest.mark.parametrize("options", OTHER_TIMES, ids=lambda options: next(iter(options)))
def test_another_time_keeps_the_groups_apart(options, monkeypatch):
    assert_as_if_solved_apart(plant(LAWS[0], [700, 1900], **options), monkeypatch)


def test_against_the_closed_form():
    scales = np.array([1e-3, 1.0, 1e5])
    ages = 0.004 / scales
    truth = np.prod(np.exp(-ages) * (1 + 0.98 * ages + (0.98 * ages) ** 2 / 2))
    assert_right(sb.solve(plant(LAWS[0], scales.tolist()), sb.Reliability(0.004)), truth, rtol=1e-8, truth_rtol=1e-14)
