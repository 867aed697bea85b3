"""Structures whose components may be failed at the start."""

import math

import pytest

import standby as sb
from checking import assert_right, part


def test_cut_sets_of_fixed_probabilities_need_no_states():
    events = [part(f"e{n}", 0, failed_at_start=(n + 1) / 100) for n in range(60)]
    cuts = [[events[(n + step) % 60] for step in range(3)] for n in range(60)]
    found = sb.solve(sb.CutSets(cuts), sb.MinimalCutSets())
    assert set(found.value) == {frozenset(each.name for each in cut) for cut in cuts}


def test_the_chance_at_the_start_tells_types_apart_and_enters_the_life():
    pair = sb.Parallel([part("a", 1, failed_at_start=0.25), part("b", 1)])
    assert len(sb.solve(pair, sb.SurvivalSignature()).value) == 4
    solution, e = sb.get_solver("signature").solve(pair), math.exp(-1)
    assert_right(sb.Reliability(1).evaluate(solution), 1.75 * e - 0.75 * e * e)
    assert_right(sb.Density(1).evaluate(solution), 1.75 * e - 1.5 * e * e)
    assert_right(sb.MTTF().evaluate(solution), 1.75 - 0.375)
    with pytest.raises(sb.Unsupported, match="at the start"):
        solution.failure_modes()
