"""Storm as a solver: right within its error, or a refusal with the reason."""

import importlib.util
import math
import subprocess
import sys
import time

import numpy as np
import pytest
from scipy.special import gammainc, gammaincc, gammainccinv
from scipy.stats import binom

import standby as sb
from checking import assert_right, part
from standby_plugins import storm

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("stormpy"), reason="needs stormpy")
A, B, C, D, X = (part(name, 1) for name in "abcdx")


def cold(count, name="unit", rate=1):
    first, *rest = part(name, rate).copies(count)
    return sb.Standby(first, rest)


def solve(system, metric, **options):
    return sb.solve(system, metric, solver="storm", **options)


@pytest.mark.parametrize(("count", "rate"), [(3, 1e-12), (20, 1), (300, 1e6)])
def test_both_tails_keep_their_digits(count, rate):
    scaled = count * np.array([1e-6 if count < 100 else 0.3, 0.8, 1, 1.2, 3])
    times = scaled / rate
    metrics = [sb.Unreliability(times), sb.Reliability(times), sb.MTTF(), sb.DesignLife([0.999, 0.01])]
    truths = gammainc(count, scaled), gammaincc(count, scaled), count / rate, gammainccinv(count, [0.999, 0.01]) / rate
    for estimate, truth in zip(solve(cold(count, rate=rate), metrics, modules=False), truths, strict=True):
        assert_right(estimate, truth, rtol=3e-6, truth_rtol=1e-12)


@pytest.mark.parametrize(("need", "count"), [(70, 70), (1, 12), (15, 16), (8, 16)])
def test_the_error_covers_what_modules_lose(need, count):
    plant = sb.KOutOfN(need, [cold(2, f"unit{k}_") for k in range(count)])
    times = np.array([1e-9, 1e-6, 1e-3, 1])
    estimate = solve(plant, sb.Unreliability(times))
    assert np.all(np.abs(estimate.value - binom.sf(count - need, count, gammainc(2, times))) <= estimate.error)
    assert np.all(estimate.error <= 2e-6 * estimate.value + 2e-12)


def test_a_vote_too_wide_for_storms_modules_is_not_split():
    # Split, this one comes out as if the first failure were fatal.
    estimate = solve(sb.KOutOfN(69, part("u", 1).copies(70)), sb.Unreliability(0.01), modules=True)
    assert_right(estimate, binom.sf(1, 70, -math.expm1(-0.01)), rtol=2e-6)


RULES = {
    "priority": (sb.PriorityAnd([A, B], exclusive=True), lambda t: np.expm1(-t) ** 2 / 2),
    "trigger": (sb.WithRules(A, [sb.Trigger(X, [A], 0.5)]), lambda t: 1 - np.exp(-t) * (1 + np.exp(-t)) / 2),
    "sequence": (sb.WithRules(B, [sb.Sequence([A, B])]), lambda t: gammainc(2, t)),
    "a tie in a sequence": (sb.WithRules(A, [sb.Sequence([sb.Series([A]), A])]), lambda t: -np.expm1(-t)),
    "mutual exclusion": (sb.WithRules(A, [sb.MutualExclusion([A, B])]), lambda t: -np.expm1(-2 * t) / 2),
    # b can only make the priority block safe, so nothing ever holds a back.
    "a safe block in an exclusion": (
        sb.WithRules(A, [sb.MutualExclusion([A, sb.PriorityAnd([A, B])]), sb.Trigger(X, [A])]),
        lambda t: -np.expm1(-2 * t),
    ),
    "failed at the start": (part("a", 1, failed_at_start=0.3), lambda t: 1 - 0.7 * np.exp(-t)),
    "a cold Erlang spare": (
        sb.Standby(A, [sb.Component("b", sb.Gamma(shape=2, scale=1))]),
        lambda t: gammainc(3, t),
    ),
    "a spare that turns safe while it waits": (
        # The last spare is hot, so the group is down once a, the priority block and that spare have all failed.
        sb.Standby(A, [sb.PriorityOr(part("p", 1, dormancy=1).copies(2)), part("last", 1, dormancy=1)]),
        lambda t: np.expm1(-t) ** 2 * -np.expm1(-2 * t) / 2,
    ),
}


@pytest.mark.parametrize("name", RULES)
def test_a_rule(name):
    system, failed = RULES[name]
    times = np.array([0.5, 2, 1e9])
    assert_right(solve(system, sb.Unreliability(times)), failed(times), rtol=2e-6, truth_rtol=1e-15)
    assert solve(system, sb.Unreliability(0)).value == pytest.approx(failed(0), abs=1e-15)


def test_a_cause_that_waits_with_a_failed_spare_is_not_dropped():
    cause = part("cause", 2, dormancy=0.5)
    unit = sb.WithRules(part("spare", 2, dormancy=1), beside=[cause], stays_on=True)
    plant = sb.WithRules(sb.Parallel([A, sb.Standby(B, [unit])]), [sb.Trigger(cause, [A])])
    assert sb.compare(plant, [sb.Unreliability(1), sb.MTTF()], ["laplace", "storm"]).agree


def test_a_system_that_may_never_fail():
    mean, lives = solve(sb.PriorityOr([A, B]), [sb.MTTF(), sb.DesignLife([0.75, 0.25])])
    assert (mean.value, lives.value[1]) == (math.inf, math.inf)
    assert abs(lives.value[0] - math.log(2) / 2) <= lives.error[0] < 1e-5


HOT = part("hot", 1, dormancy=1).copies(4)
REFUSALS = {
    "needs constant rates": sb.Component("w", sb.Weibull(scale=1, shape=2)),
    "is exclusive": sb.PriorityOr([sb.Series([A, B]), A], exclusive=True),
    "fails the block 'g'": sb.WithRules(g := sb.Parallel([A, B], name="g"), [sb.Trigger(X, [g])]),
    "'s' fails faster while it waits": sb.Standby(A, [part("s", 1, dormancy=2)]),
    "gives only a range": sb.WithRules(sb.PriorityAnd([A, B]), [sb.Trigger(X, [A, B])]),
    "Storm refuses it: .*(?i:modules)": sb.Standby(HOT[0], [sb.Series(HOT[1:3]), sb.Series(HOT[2:])]),
    "up to 2,000 components": sb.Series(A.copies(2001)),
}


@pytest.mark.parametrize("reason", REFUSALS)
def test_a_refusal(reason):
    with pytest.raises(sb.Unsupported, match=reason):
        solve(REFUSALS[reason], sb.Unreliability(1))


HUGE = sb.Parallel([part(f"p{k}", 1 + k) for k in range(40)])


def test_it_is_stopped_at_its_limit_or_at_the_budget_and_then_works_again():
    start = time.monotonic()
    with pytest.raises(sb.Unsupported, match=r"time_limit of 0\.5 s"):
        solve(HUGE, sb.MTTF(), time_limit=0.5)
    result = sb.compare(HUGE, sb.MTTF(), ["storm"], budget=0.5, time_limit=100).results["storm"]
    assert "budget" in result.refusals[0]
    assert_right(solve(cold(2), sb.MTTF()), 2)
    assert time.monotonic() - start < 30


def test_a_crash_is_a_refusal(monkeypatch):
    from standby_plugins.storm import process

    dying = [sys.executable, "-c", "import os; input(); os._exit(139)"]
    process.stop()
    with monkeypatch.context() as patch:
        patch.setattr(subprocess, "Popen", lambda _, real=subprocess.Popen, **options: real(dying, **options))
        with pytest.raises(sb.Unsupported, match="crashed on it, with the exit status 139"):
            solve(cold(2), sb.MTTF())
    assert_right(solve(cold(2), sb.MTTF()), 2)


def test_it_joins_a_comparison_quietly_and_stays_out_of_auto():
    script = """
import sys, standby as sb
pair = sb.Standby(sb.Component("a", sb.Exponential(rate=1)), [sb.Component("b", sb.Exponential(rate=1))])
found = sb.compare(pair, [sb.MTTF(), sb.Unreliability(1e-9)], ["markov", "storm"])
with sb.switch_off("markov", "laplace", "rectangle", "signature", "age-grid", "renewal", "monte-carlo"):
    print(found.agree, sb.solve(pair, sb.MTTF()).solver, "stormpy" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-W", "error", "-c", script], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("True pearson False\n", "")


def test_without_stormpy_there_is_no_such_solver(monkeypatch):
    assert storm.standby_solvers() == [storm.Storm]
    monkeypatch.setitem(sys.modules, "stormpy", None)
    assert storm.standby_solvers() == []
