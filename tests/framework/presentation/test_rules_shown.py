"""Pictures, default times and reports of models with dynamic rules."""

import html
import itertools
import math
import time

import numpy as np
import pytest
from matplotlib.patches import FancyBboxPatch

import standby as sb
from checking import part
from standby import plot
from standby.presentation.defaults import default_times
from standby.presentation.pictures.span import horizon
from standby.presentation.report import assumptions

A, B, C, SUPPLY = map(part, ["a", "b", "c", "supply"])
RACE = sb.PriorityOr([A, B], name="race")
DOUBTFUL = sb.Standby(part("a", failed_at_start=0.6), [part("b", failed_at_start=0.5)])
NEVER = sb.WithRules(sb.Parallel([A, B]), [sb.MutualExclusion([A, B])])
DEAD = sb.Series([A, part("b", failed_at_start=1)])


def said(ax):
    return " ".join(text.get_text() for text in ax.texts)


def waiting(ax, name):
    """For each box with that name, whether it is dashed."""
    boxes = [patch for patch in ax.patches if isinstance(patch, FancyBboxPatch) and patch.get_facecolor()[3]]
    spots = [text.get_position() for text in ax.texts if text.get_text() == name]
    return [box.get_linestyle() == "--" for spot in spots for box in boxes if box.get_bbox().contains(*spot)]


def every_rule():
    diesel, valves = part("diesel"), part("valve").copies(3)
    reserve = sb.WithRules(diesel, [sb.Trigger(part("fuel"), [diesel])], stays_on=True)
    late = sb.PriorityAnd([valves[0], sb.Series(valves[1:])])
    race = sb.PriorityOr([part("seal", 0, failed_at_start=0.01), *part("cell").copies(8)], exclusive=True)
    rules = [
        sb.Trigger(SUPPLY, [A, B], 0.3, name="surge"),
        sb.Sequence(late.parts),
        sb.MutualExclusion([sb.Parallel([B, part("sensor")]), valves[0]]),
    ]
    return sb.WithRules(sb.Series([sb.Standby(A, [B, reserve]), late, race]), rules, beside=[sb.Standby(C, [B])])


def test_the_block_diagram_tells_every_rule_and_nothing_collides():
    ax = plot.block_diagram(every_rule())
    for words in (
        "rule 1 when fuel goes down, diesel fails",
        "rule 2: surge when supply goes down, these all fail in turn, with the chance 0.3: a, b",
        "only in this order: valve1, series(valve2, ...)",
        "at most one of these can be down: parallel(b, ...), valve1",
        "valve1 MTBF 1,000 rules 3, 4",
        "series(valve2, ...) rule 3",
        "in this order; a tie counts 1 valve1",
        "a tie does not count 1 seal constant rate 0 failed at start 0.01 2 to 9 8 parts",
        "it never waits again",
        "beside it, and not needed by it",
    ):
        assert words in said(ax)
    ax.figure.draw_without_rendering()
    extents = [text.get_window_extent().padded(-1) for text in ax.texts]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(extents, 2))


def test_a_rule_neither_shares_a_part_nor_makes_it_operate():
    ax = plot.block_diagram(every_rule())
    dashed = {name: waiting(ax, name) for name in ("a", "b", "c", "supply", "sensor", "fuel")}
    assert dashed == {"a": [False], "b": [True] * 3, "c": [False], "supply": [False], "sensor": [False], "fuel": [True]}
    assert said(ax).count("shared") == 3


def test_a_copy_that_a_rule_names_leaves_the_pile():
    cells = part("cell").copies(8)
    ax = plot.block_diagram(sb.WithRules(sb.Series(cells), [sb.Trigger(SUPPLY, cells[-1:])]))
    assert "7 in series: cell1 … cell7" in said(ax)
    assert "cell8 MTBF 1,000 rule 1" in said(ax)


def test_names_in_rules_stay_text(tmp_path):
    cause, name = part(r"$\frac$"), "<script>$x"
    system = sb.WithRules(A, [sb.Trigger(cause, [A], name=name)])
    plot.block_diagram(system).figure.draw_without_rendering()
    plot.report(system, tmp_path / "out.html", solvers=["markov"])
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert f"Rule 1: {html.escape(name)}" in page


def test_the_state_diagram_has_the_chances_of_the_start():
    written = said(plot.state_diagram(DOUBTFUL))
    for state, chance in (("a operating b waiting", 0.2), ("a operating b failed", 0.2), ("a failed b operating", 0.3)):
        assert f"{state} start, with the chance {chance}" in written
    assert "down at the start with the chance 0.3." in written
    assert "race safe" in said(plot.state_diagram(RACE))
    with pytest.raises(sb.Unsupported, match="down at the start"):
        plot.state_diagram(DEAD)


def test_none_of_several_first_states_is_called_the_start():
    ax = plot.state_probabilities(DOUBTFUL)
    starts = {text.get_text(): line.get_ydata()[0] for text, line in zip(ax.get_legend().texts, ax.lines, strict=True)}
    truths = {"a operating; b waiting": 0.2, "a operating; b failed": 0.2, "a failed; b operating": 0.3, "failed": 0.3}
    assert starts == pytest.approx(truths)


@pytest.mark.parametrize(("system", "level"), [(NEVER, 1), (DEAD, 0), (part("x", 0, failed_at_start=0.1), 0.9)])
def test_a_flat_curve_is_drawn_from_zero_to_one(system, level):
    ax = plot.curves(system, solvers="markov")
    assert ax.lines[0].get_ydata() == pytest.approx(level)
    assert ax.get_ylim() == pytest.approx((0, 1), abs=0.1)


@pytest.mark.parametrize(
    ("system", "rate"),
    [(RACE, 0.002), (sb.PriorityOr([part("a", 1e-9), B]), 0.001), (part("a", failed_at_start=0.995), 0.001)],
    ids=["half are safe", "nearly all are safe", "nearly all start down"],
)
def test_default_times_follow_the_failures_after_the_start(system, rate):
    assert default_times(system) == pytest.approx(-np.log([0.99, 0.9, 0.5]) / rate, rel=0.2)
    assert horizon(system) == pytest.approx(math.log(100) / rate, rel=0.05)


def test_the_assumptions_tell_the_rules():
    general, particular = " ".join(assumptions.general(every_rule())), dict(assumptions.particular(every_rule()))
    assert "no common causes" not in general
    assert "every part working" not in general
    assert "each as one physical part: b." in general
    assert "does not age" in general
    assert particular["Rule 2: surge"].endswith("with the chance 0.3: a, b.")
    assert "failed at the start with the chance 0.01" in particular["seal"]
    assert "cannot fail by itself while it waits" in particular["b, diesel, fuel"]
    assert "waiting with it: standby(c). Rules: 2, 3, 4." in particular[every_rule().label]


def test_the_importance_in_a_report_keeps_to_the_budget(tmp_path, monkeypatch):
    def slow(*_, **__):
        for _ in range(1000):
            time.sleep(0.01)

    monkeypatch.setattr("standby.presentation.report.summary.importance", slow)
    plot.report(A, tmp_path / "out.html", solvers=["laplace"], budget=2)
    assert "stopped after the budget of 2 s" in (tmp_path / "out.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::standby.AccuracyWarning")
@pytest.mark.parametrize("system", [RACE, DOUBTFUL, NEVER, DEAD], ids=["race", "doubtful", "never", "dead"])
def test_a_report_has_no_fault(system, tmp_path):
    assert plot.report(system, tmp_path / "out.html", solvers=["markov", "laplace"]).agree
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert "FAILED" not in page
    assert "drawing it raised" not in page
