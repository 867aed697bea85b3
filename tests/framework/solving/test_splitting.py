"""Models in which a careless split would change the system."""

import itertools
import math

import pytest

import standby as sb
from checking import assert_right, part, repair
from standby.solving.modules import split

A, B, W, X, Y = (part(name, 0) for name in "abwxy")
CAUSE, SPARE, UNIT = part("cause", 1), part("spare", 1), part("unit", 1)
BY_CAUSE = -math.expm1(-1)
STRUCK = sb.Series([X, Y], name="struck")
HOLDER = sb.Standby(sb.WithRules(A, [sb.Trigger(CAUSE, [STRUCK])]), [B])
FIRST, SECOND = sb.WithRules(W, [sb.Trigger(CAUSE, [A])]), sb.WithRules(Y, [sb.Trigger(CAUSE, [B])])


def dead_end(link):
    """The spare is on no path, but operates."""
    return sb.Network([("in", "out", link), ("in", "nowhere", SPARE)], "in", "out")


CASES = {
    "a dependent block of a rule in a group": (
        sb.Series([STRUCK, HOLDER, sb.Parallel([X, W]), part("z", 0)]),
        BY_CAUSE,
    ),
    "the same, with repair": (sb.Series([STRUCK, HOLDER, part("z", 1, repair=repair(1))]), -math.expm1(-2)),
    "a trigger that comes first from beside": (
        sb.WithRules(
            sb.WithRules(sb.PriorityAnd([A, B]), beside=[sb.WithRules(X, [sb.Trigger(CAUSE, [A])])]),
            [sb.Trigger(CAUSE, [B])],
        ),
        BY_CAUSE,
    ),
    "triggers that stay inside the causes of others": (
        sb.WithRules(
            sb.Series([X, FIRST, SECOND, sb.PriorityAnd([A, B])]), [sb.Trigger(SECOND, [X]), sb.Trigger(FIRST, [X])]
        ),
        BY_CAUSE,
    ),
    "a dependent block that nothing reads": (
        sb.WithRules(sb.Series([X, Y, UNIT]), [sb.Trigger(CAUSE, [sb.Series([X, Y])]), sb.Sequence([X, Y])]),
        BY_CAUSE,
    ),
    "a dead end beside a dependent": (
        sb.WithRules(sb.Series([dead_end(X), sb.Standby(UNIT, [SPARE])]), [sb.Trigger(W, [X])]),
        BY_CAUSE**2,
    ),
    "a dead end beside a block with rules": (
        sb.Series([dead_end(sb.WithRules(X)), sb.Standby(UNIT, [SPARE])]),
        BY_CAUSE**2,
    ),
}


@pytest.mark.parametrize("solver", ["auto", "markov", "laplace"])
@pytest.mark.parametrize("case", CASES)
def test_the_split_keeps_the_system(case, solver):
    system, truth = CASES[case]
    assert_right(sb.solve(system, sb.Unreliability(1), solver), truth, truth_rtol=1e-15)


def test_parts_that_fail_at_one_time_keep_their_turns():
    first, second = (sb.Component(name, sb.Fixed(duration=0.5)) for name in ("first", "second"))
    system = sb.WithRules(sb.Parallel([X, first]), [sb.Trigger(sb.PriorityAnd([second, first]), [X])])
    assert sb.solve(system, sb.Unreliability(1), samples=1000, seed=1).value == 0


def test_a_chain_of_triggers_too_long_to_become_structure_is_no_error():
    parts = part("c", 1e-3).copies(1300)
    chain = [sb.Trigger(cause, [dependent], 0.5) for cause, dependent in itertools.pairwise(parts)]
    found = sb.solve(sb.WithRules(parts[-1], chain), sb.Unreliability(1), max_states=10, samples=20_000, seed=1)
    assert abs(found.value - 0.002) <= 2.3 * found.error


def test_a_part_is_taken_out_of_a_large_network():
    rungs = [(step, step + 1, part(f"{side}{step}")) for step in range(1, 1400) for side in "lr"]
    groups = [(1400, 1401, sb.Standby(unit, [SPARE])) for unit in UNIT.copies(2)]
    assert split(sb.Network([(0, 1, CAUSE), *rungs, *groups], 0, 1401)).leaves[0] == CAUSE
