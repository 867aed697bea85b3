"""Open-PSA fault trees."""

import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import standby as sb
from checking import assert_right

TIME = "<system-mission-time/>"


def numbers(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def event(name, body):
    return f'<define-basic-event name="{name}">{body}</define-basic-event>\n'


GATES = """<define-fault-tree name="plant">
<define-gate name="top"><or><gate name="pumps"/><and><event name="a"/><event name="winter"/></and></or></define-gate>
<define-gate name="pumps"><atleast min="2"><event name="a"/><event name="b"/><event name="c"/></atleast></define-gate>
<define-house-event name="winter"><constant value="false"/></define-house-event>
</define-fault-tree>
"""
DATA = f"""<model-data>
<define-parameter name="rate"><mul>{numbers(2, 0.05)}</mul></define-parameter>
{event("a", f'<exponential><parameter name="rate"/>{TIME}</exponential>')}
{event("b", numbers(0.2))}
{event("c", f"<Weibull>{numbers(4, 2, 1)}{TIME}</Weibull>")}
</model-data>
"""
A, B, C = -math.expm1(-0.3), 0.2, -math.expm1(-0.25)
TRUTH = A * B + A * C + B * C - 2 * A * B * C


def saved(folder, body, name="tree.xml"):
    (folder / name).write_text(f"<opsa-mef>\n{body}</opsa-mef>")
    return folder / name


def alone(folder, body):
    top = '<define-gate name="top"><or><event name="a"/></or></define-gate>\n'
    return sb.load(saved(folder, top + event("a", body)))


def test_a_tree_in_one_file_or_two(tmp_path):
    for paths in (saved(tmp_path, GATES + DATA), [saved(tmp_path, GATES, "a.xml"), saved(tmp_path, DATA, "b.xml")]):
        assert_right(sb.solve(sb.load(paths), sb.Unreliability(3)), TRUTH, truth_rtol=1e-14)


@pytest.mark.parametrize(
    ("body", "down"),
    [
        (f"<GLM>{numbers(0.1, 0.2, 0.3)}{TIME}</GLM>", 0.4 - 0.3 * math.exp(-3.5)),
        (f"<periodic-test>{numbers(0.1, 4, 1)}{TIME}</periodic-test>", -math.expm1(-0.2)),
        (f"<periodic-test>{numbers(0.1, 4, 0)}{TIME}</periodic-test>", -math.expm1(-0.3)),
        (f"<exponential>{numbers(0.01)}<mul>{numbers(20)}{TIME}</mul></exponential>", -math.expm1(-1.4)),
        (f"<Weibull>{numbers(4, 2, 1)}<div>{TIME}{numbers(2)}</div></Weibull>", -math.expm1(-(0.625**2))),
        (f"<exponential>{numbers(0.1, 2)}</exponential>", -math.expm1(-0.2)),
        (f"<uniform-deviate>{numbers(0.1, 0.2)}</uniform-deviate>", 0.15),
    ],
)
def test_an_events_law(body, down, tmp_path):
    assert_right(sb.solve(alone(tmp_path, body), sb.Unavailability(7)), down, truth_rtol=1e-14)


def test_a_deviate_is_a_law_for_uncertainty(tmp_path):
    system = alone(tmp_path, f"<uniform-deviate>{numbers(0.1, 0.2)}</uniform-deviate>")
    found = sb.uncertainty(system, sb.Unreliability(1), draws=64, seed=1)
    assert found.interval(0.5) == pytest.approx((0.125, 0.175), abs=0.002)


HISTOGRAM = f"<histogram>{numbers(0.1)}<bin>{numbers(0.2, 3)}</bin><bin>{numbers(0.6, 1)}</bin></histogram>"


@pytest.mark.parametrize(
    ("body", "law"),
    [
        (f"<beta-deviate>{numbers(0.5, 300)}</beta-deviate>", stats.beta(0.5, 300)),
        (f"<beta-deviate>{numbers(20, 2)}</beta-deviate>", stats.beta(20, 2)),
        (HISTOGRAM, stats.rv_histogram(([3, 1], [0.1, 0.2, 0.6]), density=False)),
        (f"<div>{HISTOGRAM}{numbers(2)}</div>", stats.rv_histogram(([3, 1], [0.05, 0.1, 0.3]), density=False)),
    ],
)
def test_a_deviate_has_its_mean_and_its_quantiles(body, law, tmp_path):
    system = alone(tmp_path, body)
    assert_right(sb.solve(system, sb.Unreliability(1)), law.mean(), truth_rtol=1e-14)
    found = sb.uncertainty(system, sb.Unreliability(1), draws=256, seed=1)
    assert law.cdf(found.interval(0.8)) == pytest.approx((0.1, 0.9), abs=0.005)


def test_a_repair_rate_can_be_uncertain(tmp_path):
    fast = f"<mul>{numbers(20)}{TIME}</mul>"
    system = alone(tmp_path, f"<GLM>{numbers(0, 1)}<uniform-deviate>{numbers(1, 5)}</uniform-deviate>{fast}</GLM>")
    found = sb.uncertainty(system, sb.Unavailability(), draws=64, seed=1)
    assert found.interval(0.5) == pytest.approx((1 / 5, 1 / 3), rel=0.02)


def test_what_is_read_but_not_used_warns(tmp_path):
    with pytest.warns(sb.ModelWarning, match="line 3: uncertainty will not vary the deviates in 'a'"):
        alone(tmp_path, f"<add>{numbers(0.1)}{HISTOGRAM}</add>")
    with pytest.warns(sb.ModelWarning, match="line 8: the unit 'years-1' is not converted"):
        sb.load(saved(tmp_path, GATES + DATA.replace('name="rate">', 'name="rate" unit="years-1">')))


def test_a_label_is_the_description(tmp_path):
    (part,) = alone(tmp_path, f"<label>Feed\n  pump &amp; motor</label>{numbers(0.1)}").children
    assert part.description == "Feed pump & motor"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('<event name="b"/>', '<not><event name="b"/></not>', "line 4: <not>"),
        ('<event name="b"/>', '<event name="d"/>', "line 4: no event is named 'd'"),
        ('<event name="b"/>', '<gate name="top"/>', "contains itself"),
        ("<model-data>", '<define-event-tree name="x"/><model-data>', "line 7: <define-event-tree>"),
        (numbers(0.2), "", "line 11: the basic event 'b' has no probability"),
        (numbers(0.2), "<neg>" * 200 + "</neg>" * 200, "nested up to"),
    ],
)
def test_what_cannot_be_held_is_refused_with_its_line(old, new, cause, tmp_path):
    with pytest.raises(sb.ModelError, match=cause):
        sb.load(saved(tmp_path, (GATES + DATA).replace(old, new)))


def test_entities_are_not_expanded(tmp_path):
    (tmp_path / "tree.xml").write_text('<!DOCTYPE x [<!ENTITY a "aaaa">]><opsa-mef>&a;</opsa-mef>')
    with pytest.raises(sb.ModelError, match="entities are not expanded"):
        sb.load(tmp_path / "tree.xml")


WORDS = (GATES + DATA).replace('"', '\0"\0').replace("<", "\0<").split("\0")


@pytest.mark.filterwarnings("ignore::standby.ModelWarning")
@given(
    st.dictionaries(
        st.integers(0, len(WORDS) - 1), st.sampled_from([*WORDS, "", "-1", "1e999", "nan", "0"]), max_size=3
    )
)
def test_a_mutated_tree_is_read_or_refused(tmp_path_factory, edits):
    body = "".join(edits.get(place, word) for place, word in enumerate(WORDS))
    with contextlib.suppress(sb.ModelError):
        assert 0 <= sb.solve(sb.load(saved(tmp_path_factory.getbasetemp(), body)), sb.Unreliability(3)).value <= 1
