"""Each rule of the model against a value worked out by hand, for every solver. All rates are 1 unless given."""

import math

import pytest

import standby as sb
from checking import assert_right, repair, solver_for
from checking import part as any_part


def part(name, rate=1, **options):
    return any_part(name, rate, **options)


A, B, C, S = map(part, "abcs")
ONE, ERLANG = sb.Exponential(rate=1), sb.Gamma(shape=2, scale=1)
SHARED = part("power", 0.5)

MEANS = {
    "a component": (part("a", 4), 1 / 4),
    "a group with no spare": (sb.Standby(A, []), 1),
    "a warm spare": (sb.Standby(A, [part("s", dormancy=0.5)]), 1 + 2 / 3),
    "a start failure passes to the next": (sb.Standby(A, [part("s", fail_to_start=0.25), B]), 2.75),
    "one demand serves a whole call": (sb.Standby(A, [part("s", fail_to_start=1), B], sb.Switch(0.5)), 1.5),
    "a failed demand kills the switch": (
        sb.SparePool(sb.Parallel([A, B]), [S], sb.Switch(0.5), "immediate"),
        1 / 2 + 0.5 * 1.5 + 0.5 * 1,
    ),
    "one clock for the switch": (sb.Standby(A, [B, C], sb.Switch(life=ERLANG)), 1 + 3 / 4 + 1 / 2),
    "a fresh clock at each call": (sb.Standby(A, [B, C], sb.Switch(life=[ERLANG])), 1 + 3 / 4 + 9 / 16),
    "a switch does not wear while its group waits": (
        sb.Standby(A, [sb.Standby(B, [C], sb.Switch(life=ONE))]),
        1 + 1 + 1 / 2,
    ),
    "a waiting group calls, and what it takes waits": (
        sb.Standby(A, [sb.Standby(part("b", dormancy=1), [C], sb.Switch(0.5))]),
        1 + 1 / 2 * 1.5 + 1 / 2 * 0.5,
    ),
    "a block fails to start through its parts": (
        sb.Standby(A, [sb.Parallel(part("s", fail_to_start=0.5).copies(2))]),
        1 + 0.25 * 1.5 + 0.5 * 1,
    ),
    "a part shared by two trains always operates": (
        sb.Standby(sb.Series([SHARED, A]), [sb.Series([SHARED, B])]),
        1 / 1.5 + 1 / 1.5**2,
    ),
    "a shared spare goes to the first caller": (sb.Series([sb.Standby(A, [S]), sb.Standby(B, [S])]), 1),
    "a cold pair with repair": (
        sb.Standby(part("a", repair=repair(3)), [part("b", repair=repair(3))], switch_back=False),
        2 + 3,
    ),
    "a return can fail": (
        sb.Standby(part("a", repair=repair(3)), [B], sb.Switch(fail_on_return=0.5)),
        1.25 / (1 - 3 / 8),
    ),
    "a failure while waiting is never repaired": (
        sb.Standby(A, [part("s", 1e9, standby_life=ONE, repair=repair(1e9))], sb.Switch(fail_on_demand=1)),
        1,
    ),
    "a repaired unit fills its place with no demand": (
        sb.SparePool(sb.Parallel(part("a", repair=repair(3)).copies(2)), [], sb.Switch(1)),
        (3 + 3) / 2,
    ),
    "repair in a static block": (sb.Parallel(part("a", repair=repair(3)).copies(2)), 3),
    "repair cannot save a series": (sb.Series([part("a", repair=repair(9)), B]), 1 / 2),
    "a group that is down stays down": (sb.Parallel([sb.Standby(part("a", repair=repair(9)), []), B]), 1.5),
    "a block comes back after its part's repair": (
        sb.Standby(sb.Series([part("a", repair=repair(3))]), [B]),
        1.25 / (1 - 3 / 4),
    ),
    "cold Erlang lives add up": (sb.Standby(sb.Component("a", ERLANG), sb.Component("s", ERLANG).copies(2)), 6),
    "a hot Erlang spare is a parallel one": (
        sb.Standby(sb.Component("a", ERLANG), [sb.Component("s", ERLANG, dormancy=1)]),
        4 - 5 / 4,
    ),
    "an Erlang standby life": (sb.Standby(A, [part("s", standby_life=ERLANG)]), 1 + 3 / 4),
    "an Erlang repair": (sb.Standby(part("a", repair=sb.Repair(ERLANG)), [B]), (1 + 3 / 4) / (1 - 1 / 4)),
    "a part that never fails": (sb.Standby(A, [part("s", 0)], sb.Switch(0.5)), math.inf),
    "repairs for ever beside a part that never fails": (
        sb.Parallel([part("a", 0), part("b", repair=repair(1))]),
        math.inf,
    ),
}


@pytest.mark.parametrize("solver", ["laplace", "markov", "monte-carlo"])
@pytest.mark.parametrize("rule", MEANS)
def test_mean(rule, solver):
    system, mean = MEANS[rule]
    assert_right(sb.solve(system, sb.MTTF(), solver_for(solver)), mean)


CAUSES = {
    "no candidate, so no demand": (
        sb.Standby(A, [part("s", dormancy=1)], sb.Switch(0.2)),
        {"switch": 0.1, "standby_failure": 0.5, "exhausted": 0.4, "switch_back": 0},
    ),
    "a start failure is not one while waiting": (sb.Standby(A, [part("s", fail_to_start=0.5)]), {"exhausted": 1}),
    "a block that fails while it waits": (
        sb.Standby(A, [sb.Series(part("s", dormancy=1).copies(2))]),
        {"standby_failure": 2 / 3, "exhausted": 1 / 3},
    ),
    "a plant names the block": (
        sb.Series([sb.Standby(A, [B], sb.Switch(0.5), name="pumps"), part("valve")]),
        {"pumps: switch": 1 / 4, "pumps: exhausted": 1 / 8, "valve": 5 / 8, "pumps: switch_back": 0},
    ),
    "like parts share the blame": (
        sb.Series([sb.KOutOfN(2, part("fan").copies(3)), A]),
        {"fan1": 1 / 6, "fan2": 1 / 6, "fan3": 1 / 6, "a": 1 / 2},
    ),
}


@pytest.mark.parametrize("solver", ["laplace", "markov", "monte-carlo"])
@pytest.mark.parametrize("rule", CAUSES)
def test_causes(rule, solver):
    system, shares = CAUSES[rule]
    assert_right(sb.solve(system, sb.FailureModes(), solver_for(solver)), shares)


@pytest.mark.parametrize("solver", ["laplace", "markov", "monte-carlo"])
def test_states_count_like_units(solver):
    pool = sb.SparePool(sb.Series(part("pump").copies(2)), [S], name="pool")
    states = sb.solve(pool, sb.StateProbabilities(0.5), solver_for(solver))
    expected = {
        "pump1..pump2, s: 2 operating, 1 waiting": 1 / math.e,
        "pump1..pump2, s: 2 operating, 1 failed": 1 / math.e,
        "failed": 1 - 2 / math.e,
    }
    assert list(states.value) == list(expected)
    assert_right(states, expected)
