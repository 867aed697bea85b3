import math

import numpy as np
import pytest
from scipy import integrate, stats

import standby as sb
from checking import assert_right, part, repair

WEAR, SHELF = sb.Weibull(scale=1000, shape=2), sb.Weibull(scale=3000, shape=1.5)


def left(system, metric, **seen):
    return sb.solve(sb.remaining(system, sb.Observation(**seen)), metric)


def lasts(law, age, more):
    return law.sf(age + more) / law.sf(age)


def area(function, end):
    return integrate.quad(function, 0, end, epsabs=0, epsrel=1e-11)[0]


def test_a_bridge_with_a_failed_pipe_and_ages():
    a, b, c, d, e = sb.Component("pipe", WEAR).copies(5)
    bridge = sb.Network([("in", 1, a), ("in", 2, b), (1, 2, c), (1, "out", d), (2, "out", e)], "in", "out")
    old, young = lasts(WEAR, 400, 300), lasts(WEAR, 50, 300)
    found = left(bridge, sb.Reliability(300), time=400, failed=["pipe1"], operated={"pipe2": 50})
    assert_right(found, young * (1 - (1 - old) * (1 - old**2)), truth_rtol=1e-13)


@pytest.mark.parametrize("aging", ["none", "partial", "full"])
@pytest.mark.parametrize("resting", [{"dormancy": 0.4}, {"standby_life": SHELF}, {}])
def test_a_warm_spare_that_waits_or_has_taken_over(aging, resting):
    spare = sb.Component("spare", WEAR, aging=aging, **resting)
    group, shelf = sb.Standby(sb.Component("main", WEAR), [spare]), spare.waiting_life or sb.Exponential(rate=0)

    def age(waited):
        return {"none": 0, "full": waited, "partial": 1000 * math.sqrt(-shelf.logsf(waited))}[aging]

    def taken_over(t):
        return WEAR.pdf(600 + t) / WEAR.sf(600) * lasts(shelf, 600, t) * lasts(WEAR, age(600 + t), 500 - t)

    truth = lasts(WEAR, 600, 500) + area(taken_over, 500)
    assert_right(left(group, sb.Reliability(500), time=600), truth, 1e-6, 1e-10)
    seen = {"time": 600, "failed": "main", "in_service": {"spare": "main"}, "operated": {"spare": 200}}
    assert_right(left(group, sb.Reliability(500), **seen), lasts(WEAR, 200 + age(400), 500), 1e-6, 1e-10)


def test_an_untested_spare():
    group = sb.Standby(part("main"), [part("spare", dormancy=1)])
    assert_right(left(group, sb.MTTF(), time=700, untested=["spare"]), 1000 + 500 * math.exp(-0.7), truth_rtol=1e-14)
    assert "known to be sound: spare" in str(sb.life_left(group, sb.Observation(time=700)))


def test_a_pool_goes_on_from_the_calls_that_it_has_made():
    pool = sb.SparePool(sb.KOutOfN(3, part("unit").copies(5)), part("spare").copies(3), activation=[5, 4, 3])
    seen = {"time": 9, "failed": ["unit2", "unit4"], "in_service": {"spare1": "unit2"}}
    assert_right(left(pool, sb.MTTF(), **seen), 1000 * (2 / 4 + 2 / 3))


def test_the_place_that_a_worse_spare_holds_matters():
    pool = sb.SparePool(sb.Series([part("a"), sb.Parallel([part("b"), part("c")])]), [part("spare", 0.003)])
    good, bad = math.exp(-0.1), math.exp(-0.3)
    for place, truth in (("a", bad * (1 - (1 - good) ** 2)), ("b", good * (1 - (1 - good) * (1 - bad)))):
        found = left(pool, sb.Reliability(100), time=5, failed=[place], in_service={"spare": place})
        assert_right(found, truth, truth_rtol=1e-14)


def test_a_shared_spare_that_is_taken():
    stock = [part("spare")]
    plant = sb.Parallel([sb.Standby(part(name), stock) for name in "ab"])
    assert_right(left(plant, sb.MTTF(), time=5, failed=["a"], in_service={"spare": "a"}), 1500)


def test_a_group_in_a_line_that_is_down_still_takes_spares():
    stock = [part("spare")]
    plant = sb.Parallel([sb.Series([part("valve"), sb.Standby(part("a"), stock)]), sb.Standby(part("b"), stock)])
    assert_right(left(plant, sb.MTTF(), time=5, failed=["valve"]), 1500)


def test_the_switchs_state_and_age():
    def group(life):
        return sb.Standby(part("main"), part("spare").copies(2), sb.Switch(life=life), name="group")

    seen = {"time": 800, "failed": ["main"], "in_service": {"spare1": "group"}}

    def truth(law, age):
        return math.exp(-0.9) * (1 + 0.001 * area(lambda t: lasts(law, age, t), 900))

    asked = sb.Reliability(900)
    assert_right(left(group(WEAR), asked, **seen), truth(WEAR, 800), 1e-6, 1e-10)
    renewed = group([SHELF, WEAR])
    assert_right(left(renewed, asked, **seen, switch_ages={"group": 100}), truth(WEAR, 100), 1e-6, 1e-10)
    assert_right(left(renewed, asked, **seen, dead_switches=["group"]), math.exp(-0.9))
    with pytest.raises(sb.ModelError, match="say in switch_ages"):
        left(renewed, asked, **seen)


def test_minimal_repair_on_the_calendar_clock():
    mending = sb.Repair(SHELF, "minimal", "calendar")
    group = sb.Standby(sb.Component("main", WEAR, repair=mending), [part("spare")])

    def flow(t, chances):
        fails, mends = WEAR.hazard(700 + t), SHELF.hazard(700 + t)
        return np.array([[-fails, mends], [fails, -mends - 0.001]]) @ chances

    truth = integrate.solve_ivp(flow, (0, 900), [1, 0], rtol=1e-11, atol=1e-13).y[:, -1].sum()
    assert_right(left(group, sb.Reliability(900), time=700, operated={"main": 700}), truth, 1e-6, 1e-9)


def test_the_table():
    group = sb.Standby(part("main"), part("spare").copies(2))
    seen = sb.Observation(time=50, failed=["main"], in_service={"spare1": "main"})
    values = [row["value"] for row in sb.life_left(group, seen, 1000).rows]
    law = stats.gamma(2, scale=1000)
    assert values == pytest.approx([2000, law.isf(0.9), law.median(), law.sf(1000), law.cdf(1000)])


MENDED = sb.Standby(sb.Component("main", WEAR, repair=repair(0.1)), [part("spare")])
USED_WARM = sb.Standby(part("main"), [sb.Component("spare", WEAR, dormancy=0.5)])


@pytest.mark.parametrize(
    ("system", "seen", "message"),
    [
        (MENDED, {"in_repair": ["main"]}, "under repair"),
        (MENDED, {"failed": ["main"], "in_service": {"spare": "main"}}, "list it as in_repair"),
        (MENDED, {"operated": {"main": 50}}, "perfect repair would make it new"),
        (USED_WARM, {"operated": {"spare": 50}}, "partial aging"),
    ],
)
def test_what_no_model_can_express(system, seen, message):
    with pytest.raises(sb.Unsupported, match=message):
        sb.remaining(system, sb.Observation(time=100, **seen))


@pytest.mark.parametrize(
    ("seen", "message"),
    [
        ({"failed": ["main"]}, "would have called a spare"),
        ({"failed": ["main", "spare"]}, "already down"),
        ({"failed": ["mian"]}, "in failed, .* did you mean 'main'"),
        ({"in_service": {"spare": "main"}}, "which is up"),
        ({"in_service": {"main": "spare"}}, "is not a spare"),
        ({"failed": ["main"], "in_service": {"spare": "main"}}, "say in operated"),
        ({"operated": {"main": -1}}, "zero or more"),
        ({"untested": ["main"]}, "not a waiting spare"),
        ({"calls": {"main": 1}}, "calls takes groups"),
    ],
)
def test_a_wrong_observation(seen, message):
    with pytest.raises(sb.ModelError, match=message):
        sb.remaining(USED_WARM, sb.Observation(time=100, **seen))


def mean_left(system, **seen):
    return sb.solve(sb.remaining(system, sb.Observation(time=100, **seen)), sb.MTTF()).value


def test_a_repair_under_way_while_an_unlike_spare_runs():
    """From new, the mean life is the main's 1000 and then that from this state."""
    group = sb.Standby(part("main", repair=repair(0.1)), [part("spare", 0.004)], recovers=True)
    left = mean_left(group, in_repair=["main"], in_service={"spare": "main"})
    assert left == pytest.approx((1 + 0.1 * 1000) / 0.004)


def test_a_repair_under_way_behind_a_risky_switch():
    """The change-over that has been made cannot fail again."""
    main, spare = part("pump", repair=sb.Repair(sb.Exponential(rate=0.1), crew=sb.Crew("fitter"))).copies(2)
    group = sb.Standby(main, [spare], sb.Switch(0.2), recovers=True)
    back = 0.1 / 0.101
    truth = (1 / 0.101 + back * 1000) / (1 - back * 0.8)
    assert mean_left(group, in_repair=["pump1"], in_service={"pump2": "pump1"}) == pytest.approx(truth)
    assert mean_left(group, in_repair=["pump2"]) == pytest.approx(truth)
    unlike = sb.Standby(main, [part("diesel", 0.01)], sb.Switch(0.2))
    with pytest.raises(sb.Unsupported, match="a call that can fail"):
        mean_left(unlike, in_repair=["pump1"], in_service={"diesel": "pump1"})


def test_tests_keep_their_dates():
    valves = sb.Parallel(part("valve", hidden="all", inspection=sb.Inspection(70)).copies(2))
    left = sb.remaining(valves, sb.Observation(time=100))
    truths = [math.expm1(-0.04) ** 2, math.expm1(-0.01) ** 2]
    assert sb.solve(left, sb.Unavailability([40, 50])).value == pytest.approx(truths)
    with pytest.raises(sb.Unsupported, match="not down for good"):
        sb.remaining(valves, sb.Observation(time=100, failed=["valve1"]))


def test_what_is_left_keeps_its_repairs():
    line = sb.remaining(sb.Series([part("a", repair=repair(0.009))]), sb.Observation(time=100))
    assert sb.solve(line, sb.Availability()).value == pytest.approx(0.9)
