import math

import pytest
from scipy import integrate

import standby as sb
from checking import part


def test_lius_policies():
    pool = sb.SparePool(sb.KOutOfN(3, part("unit", 0.01).copies(5)), part("spare", 0.01).copies(3))
    rows = sb.rank_policies(pool, sb.MTTF()).rows
    assert [row["rank"] for row in rows] == list(range(1, 11))
    levels = {"late": [3] * 3, "4": [4] * 3, "immediate": [5] * 3}
    for row in rows:
        used_at = levels.get(row["activation"]) or [int(word) for word in row["activation"][1:-1].split(",")]
        assert row["value"] == pytest.approx(100 * sum(1 / count for count in [5, 4, 3, *used_at]))
    assert sb.rank_policies(pool, sb.Unreliability(100), ["immediate", "late"]).rows[0]["activation"] == "late"


def test_the_spare_that_spoils_goes_first():
    group = sb.Standby(part("main"), [part("cold"), part("hot", dormancy=1)])
    best, worst = sb.rank_orders(group, sb.MTTF()).rows
    assert (best["order"], best["value"]) == ("hot, cold", pytest.approx(2500))
    assert (worst["rank"], worst["value"]) == (2, pytest.approx(2000 + 1000 / 4))


def test_equal_orders_share_a_rank():
    group = sb.Standby(part("main"), [*part("a").copies(2), part("b", 0.002)])
    assert [row["rank"] for row in sb.rank_orders(group, sb.MTTF()).rows] == [1, 1, 1]


@pytest.mark.parametrize(("shape", "hopeful"), [(2, "none"), (0.7, "full")])
def test_the_direction_of_aging_turns(shape, hopeful):
    life = sb.Weibull(scale=1000, shape=shape)
    group = sb.Standby(part("main"), [sb.Component("spare", life, dormancy=0.3)])
    found = sb.aging_spread(group, sb.Reliability(1500))
    for row, share in zip(found.rows, (0, 0.3, 1), strict=True):

        def taken_over(t, share=share):
            return 0.001 * math.exp(-t / 1000) * life.sf(0.3 * t) * life.sf(share * t + 1500 - t) / life.sf(share * t)

        assert row["value"] == pytest.approx(math.exp(-1.5) + integrate.quad(taken_over, 0, 1500)[0], rel=1e-6)
    assert f"{hopeful!r} is the most hopeful" in found.notes[0]


def test_bad_input():
    group = sb.Standby(part("main"), [part(f"spare{n}", n / 1000) for n in range(1, 9)])
    with pytest.raises(sb.ModelError, match="no spare pool"):
        sb.rank_policies(group, sb.MTTF())
    with pytest.raises(sb.ModelError, match="more than 720"):
        sb.rank_orders(group, sb.MTTF())
    with pytest.raises(sb.ModelError, match="one number"):
        sb.aging_spread(sb.Standby(part("a"), [part("b")]), sb.Reliability([1, 2]))
