import pytest

import standby as sb
from checking import EXACT, assert_right, part, repair
from standby.extend import StateGraph

WEAR = sb.Weibull(scale=1000, shape=2)
ERLANG = sb.Gamma(shape=3, scale=100)


@pytest.mark.parametrize(
    ("system", "states"),
    [
        (sb.SparePool(sb.KOutOfN(500, part("u").copies(1000)), part("s").copies(100)), 601),
        (sb.KOutOfN(20, part("u", repair=repair(0.1)).copies(60)), 41),
        (sb.Standby(part("u0", repair=repair(1)), part("u", repair=repair(1)).copies(29), switch_back=False), 30),
        # The spares left, and whether any has failed while waiting.
        (sb.Standby(part("u"), part("s", dormancy=0.1).copies(40)), 41 + 40 + 39),
        (sb.Series(sb.Component("u", ERLANG).copies(10)), 66),
    ],
)
def test_like_units_are_merged(system, states):
    assert StateGraph.of(system, 10_000).size == states


def test_a_model_past_the_limit_is_refused():
    wide = sb.Parallel([part(f"u{i}", 0.001 * (i + 1), repair=repair(0.1)) for i in range(60)])
    with pytest.raises(sb.Unsupported, match="more than 5,000 states"):
        sb.solve(wide, sb.MTTF(), "markov", max_states=5000)


def worn(name, **options):
    return sb.Component(name, WEAR, **options)


@pytest.mark.parametrize(
    ("system", "why"),
    [
        (sb.Standby(part("a"), [worn("b")]), "'b'.*starts after a wait"),
        (sb.Standby(part("a"), [worn("b", dormancy=0.5)]), "'b'.*starts after a wait"),
        (sb.Standby(worn("a", repair=repair(1)), [part("b")]), "'a'.*operates after a repair"),
        (sb.Standby(part("a", repair=sb.Repair(WEAR)), [part("b")]), "'a'.*repair starts at a random time"),
        (sb.Standby(part("a", repair=repair(1)), [sb.Component("b", ERLANG, dormancy=0.5)]), "'b'.*history"),
        (sb.Standby(part("a"), part("b").copies(2), sb.Switch(life=[WEAR])), "switch.*starts afresh"),
        (sb.Standby(part("a"), [sb.Standby(part("b"), [part("c")], sb.Switch(life=WEAR))]), "switch.*after a wait"),
    ],
)
def test_hazards_that_depend_on_history_are_refused(system, why):
    with pytest.raises(sb.Unsupported, match=why):
        StateGraph.of(system, 1000)


@pytest.mark.parametrize(
    "system",
    [
        sb.Standby(part("a"), [worn("b", aging="full")]),
        sb.Standby(worn("a"), [worn("b", dormancy=1)], sb.Switch(life=WEAR)),
        sb.Standby(worn("a"), [part("b", standby_life=WEAR)]),
        sb.Series([worn("a", repair=sb.Repair(WEAR)), worn("b")]),
        sb.Standby(sb.Component("a", ERLANG, repair=sb.Repair(WEAR, "minimal", "calendar")), [part("b")]),
    ],
)
def test_hazards_of_the_systems_time_agree_with_simulation(system):
    assert not StateGraph.of(system, 1000).is_constant
    assert sb.compare(system, [sb.MTTF()], ["markov", "monte-carlo"], samples=200_000, seed=1).agree


@pytest.mark.parametrize("solver", EXACT)
def test_a_spare_block_waits_again_when_the_primary_returns(solver):
    primary = part("p", repair=repair(0.01))
    system = sb.Standby(primary, [sb.Series([sb.Series([part("x")]), part("y")])])
    # Each spell on the spare ends the system with the chance 1/6, and lasts 1/0.012.
    assert_right(sb.solve(system, sb.MTTF(), solver), 6 * (1000 + 1 / 0.012), truth_rtol=1e-15)


def test_a_blocked_part_needs_a_law_of_stages():
    def in_turn(life):
        parts = sb.Component("u", life).copies(2)
        return sb.WithRules(sb.Parallel(parts), [sb.Sequence(parts)])

    assert_right(sb.solve(in_turn(sb.Gamma(shape=3, scale=100)), sb.MTTF(), "markov"), 600)
    with pytest.raises(sb.Unsupported, match="since a rule can block it"):
        sb.solve(in_turn(sb.Weibull(scale=100, shape=2)), sb.MTTF(), "markov")
