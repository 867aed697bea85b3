import importlib.util
import itertools
import math

import pytest

import standby as sb
from checking import assert_right, solver_for
from paper_models import tenekedjiev

STATES = [
    "primary operating; backup waiting",
    "primary in repair; backup operating",
    "primary operating; backup failed",
]
# The paper's failure types a, b, c and d.
CAUSES = ["switch", "switch_back", "exhausted", "standby_failure"]

# Tables 7, 9 and 11, in per cent: the chances of states 1 to 3, of failure by the paper's last time, and of each type.
CHANCES = {
    (1, "full"): (20_000, [100, 58.66, 68.98], 99.76, [16.68, 3.25, 11.07, 69.00]),
    (2, "full"): (8000, [100, 71.76, 30.43], 100.00, [15.56, 1.85, 52.16, 30.43]),
    (2, "none"): (8000, [100, 71.78, 40.78], 99.75, [20.11, 3.30, 35.75, 40.85]),
    (2, "partial"): (8000, [100, 72.00, 37.13], 99.97, [18.19, 2.70, 41.99, 37.12]),
    (3, "full"): (12_000, [100, 71.75, 44.31], 99.38, [21.53, 3.88, 30.04, 44.56]),
    (3, "none"): (12_000, [100, 71.83, 35.71], 99.89, [17.73, 2.48, 44.06, 35.74]),
    (3, "partial"): (12_000, [100, 71.80, 36.55], 99.80, [18.31, 2.68, 42.39, 36.62]),
}
# The MTTF, the median, B10 and B1, by an extrapolated grid. Tables 8 and 10 print simulated values of them.
LIVES = {
    (1, "full"): (4281.767956, 3434.296297, 788.486427, 118.940148),
    (2, "full"): (2835.35, 2784.02, 1422.05, 548.75),
    (2, "none"): (3456.99, 3368.9, 1592.67, 566.31),
    (2, "partial"): (3233.41, 3191.79, 1568.78, 565.62),
    (3, "full"): (3668.98, 3316.86, 1434.56, 488.07),
    (3, "none"): (3146.73, 2959.21, 1366.23, 505.57),
    (3, "partial"): (3188.94, 2948.93, 1331.93, 494.03),
}
RUNS = [
    (1, "full", "laplace"),
    *((example, "full", "markov") for example in (1, 2, 3)),
    *((*case, "monte-carlo") for case in CHANCES),
]


def assert_as_printed(value, error, percent):
    """The paper's figures come from 100,000 histories, so they get 4 of their own standard errors."""
    share = percent / 100
    assert abs(value - share) <= 4 * math.sqrt(share * (1 - share) / 100_000) + 5e-5 + 2.3 * error


@pytest.mark.parametrize(("example", "aging", "solver"), RUNS)
def test_tables_7_9_and_11(example, aging, solver):
    end, states, failure, types = CHANCES[example, aging]
    metrics = [sb.ChanceOfVisiting(), sb.Unreliability(end), sb.FailureModes()]
    visits, failed, causes = sb.solve(tenekedjiev(example, aging), metrics, solver_for(solver))
    assert set(visits.value) == {*STATES, "failed"}
    for state, percent in zip(STATES, states, strict=True):
        assert_as_printed(visits.value[state], visits.error[state], percent)
    assert_as_printed(failed.value, failed.error, failure)
    for cause, percent in zip(CAUSES, types, strict=True):
        assert_as_printed(causes.value[cause], causes.error[cause], percent)


@pytest.mark.parametrize(("example", "aging", "solver"), RUNS)
def test_lives(example, aging, solver):
    mean, *design_lives = LIVES[example, aging]
    estimates = sb.solve(tenekedjiev(example, aging), [sb.MTTF(), sb.DesignLife([0.5, 0.9, 0.99])], solver_for(solver))
    assert_right(estimates[0], mean, truth_rtol=2e-5)
    assert_right(estimates[1], design_lives, truth_rtol=1e-4)


@pytest.mark.skipif(not importlib.util.find_spec("sksundae"), reason="needs the extra")
@pytest.mark.parametrize("example", [1, 2])
def test_the_dae_agrees_with_the_ode(example):
    metrics = [sb.MTTF(), sb.StateProbabilities([1000, 3000])]
    comparison = sb.compare(tenekedjiev(example), metrics, ["markov", sb.get_solver("markov", method="dae")])
    assert comparison.agree
    assert_right(comparison.results["markov #2"].estimates[0], LIVES[example, "full"][0], truth_rtol=2e-5)


@pytest.mark.parametrize(("example", "aging"), CHANCES)
def test_the_13_properties_of_event_chains(example, aging):
    histories = sb.get_solver("monte-carlo", seed=3).histories(tenekedjiev(example, aging), 400)
    codes = {"switch_back": 40, "switch": 41, "exhausted": 42, "standby_failure": 43}
    assert {history.cause for history in histories} == set(codes)
    for history in histories:
        times = [event.time for event in history.events]
        states = [codes[history.cause] if e.state == "failed" else STATES.index(e.state) + 1 for e in history.events]
        q, at = len(states), dict(enumerate(states, 1))
        h = max(k for k in at if at[k] < 3)
        assert q >= 1
        assert all(earlier < later for earlier, later in itertools.pairwise(times))
        assert times[0] == 0
        # The paper's histories end before a fixed time. These run on to the failure, at a finite time.
        assert times[-1] == history.lifetime < math.inf
        assert at[1] == 1
        assert all(k == q for k in at if at[k] > 3)
        assert all(k == q or (q == k + 1 and at[q] == 43) for k in at if at[k] == 3)
        assert all(states.count(state) <= 1 for state in (3, 40, 41, 42, 43))
        assert all((at[k] == 1) == (k % 2 == 1 and k <= h) and (at[k] == 2) == (k % 2 == 0 and k <= h) for k in at)
        assert h <= q <= h + 2
        assert all(at[k] >= 3 for k in at if k > h)
        assert all(k % 2 == 0 and at[k - 1] == 1 for k in at if at[k] == 2)
        assert all(k % 2 == 0 and at[k - 1] == 1 for k in at if at[k] == 3)
