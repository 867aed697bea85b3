"""An argument that cannot affect the result is pointed out."""

import warnings

import pytest

import standby as sb
from checking import part

MENDED = {"repair": sb.Repair(sb.Exponential(rate=1))}
LAW = sb.Exponential(rate=1)


def said_of(system):
    with warnings.catch_warnings(record=True, action="always") as caught:
        sb.solve(system, sb.Unreliability(1))
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("system", "words"),
    [
        (sb.Parallel(part("diesel", fail_to_start=0.01).copies(2)), "failed_at_start"),
        (sb.Standby(part("duty", fail_to_start=0.05), [part("b")]), "fail_to_start has no effect on 'duty'"),
        (sb.Series([part("valve", dormancy=0.1), part("b")]), "dormancy has no effect on 'valve'"),
        (sb.Standby(part("a", standby_life=LAW), [part("b")]), "standby_life has no effect on 'a'"),
        (part("a", aging="full"), "aging has no effect"),
        (sb.Standby(part("a"), [part("b")], sb.Switch(fail_on_return=0.1)), "fail_on_return has no effect"),
        (sb.Standby(part("a"), [part("b")], switch_back=False), "switch_back has no effect"),
        (sb.Standby(part("a"), [], sb.Switch(0.1)), "no spare to call"),
        (sb.Standby(part("a"), [part("b")], sb.Switch(life=[LAW, LAW])), "more laws than spares"),
        (sb.SparePool(sb.Parallel(part("a").copies(2)), [part("b")], activation=[2, 1]), "more entries than"),
        (sb.WithRules(part("a"), stays_on=True), "stays_on has no effect"),
        (sb.WithRules(part("a"), beside=[part("b")]), "beside has no effect for 'b'"),
        (sb.Series([sb.Series([part(side), *part("fuse").copies(2)]) for side in "lr"]), "made 'fuse1'"),
    ],
)
def test_it_is_named(system, words):
    (warning,) = said_of(system)
    assert words in warning


def test_what_has_an_effect_is_not():
    duty, spare = part("pump", dormancy=0.1).copies(2)
    returning = sb.Standby(part("a", fail_to_start=0.1, **MENDED), [part("b")], sb.Switch(0.1, 0.1))
    assert said_of(sb.Series([sb.Standby(duty, [spare]), returning])) == []
