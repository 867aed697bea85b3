"""The pictures show the right numbers, and their words neither collide nor turn into markup."""

import itertools
import math
import subprocess
import sys
from types import SimpleNamespace

import attrs
import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, PathPatch

import standby as sb
from checking import part, repair
from standby import plot

PAIR = sb.Standby(part("duty"), [part("reserve")], sb.Switch(fail_on_demand=0.1))
UNLIKE = [part(f"Main cooling water circulation pump of train {i}", 0.001 * (i + 1)) for i in range(50)]
AWKWARD = [r"$\frac$ & <b>", "_hidden", "a$b", r"\$", "насос", "泵\x00", "\ud800", "x" * 500]


def lasted(t):
    return np.exp(-t / 1000) * (1 + 0.9 * t / 1000)


def words(ax):
    return [text.get_text() for text in ax.texts]


def ticks(ax):
    return [text.get_text().replace("\n", " ") for text in ax.get_yticklabels()]


def assert_apart(texts):
    texts[0].figure.draw_without_rendering()
    page = texts[0].figure.bbox
    extents = [text.get_window_extent().padded(-1) for text in texts]
    assert all(page.contains(*extent.min) and page.contains(*extent.max) for extent in extents)
    assert not any(one.overlaps(other) for one, other in itertools.combinations(extents, 2))


def test_curves_their_bands_and_their_differences():
    ax = plot.curves(PAIR, until=4000, solvers=["monte-carlo", "laplace"], seed=1, samples=10_000)
    exact, simulated = ax.lines
    t = exact.get_xdata()
    assert t[-1] == 4000
    assert exact.get_ydata() == pytest.approx(lasted(t), rel=1e-8)
    assert ax.figure.axes[1].lines[1].get_ydata() == pytest.approx(simulated.get_ydata() - lasted(t), abs=1e-8)
    band = ax.collections[1].get_paths()[0].vertices
    expected = 2 * 1.96 * math.sqrt(lasted(2000) * (1 - lasted(2000)) / 10_000)
    assert np.ptp(band[band[:, 0] == 2000, 1]) == pytest.approx(expected, rel=0.1)
    assert "agree" in ax.get_title("left")


def test_unreliability_is_on_a_log_scale():
    ax = plot.curves(PAIR, sb.Unreliability, solvers="laplace")
    t, failed = ax.lines[0].get_data()
    assert ax.get_yscale() == "log"
    assert failed[1:] == pytest.approx(1 - lasted(t[1:]))


def test_hazard_and_residual_life():
    t, hazard = plot.hazard(PAIR).lines[0].get_data()
    assert hazard == pytest.approx((0.1 + 0.9 * t / 1000) / (1000 + 0.9 * t))
    t, left = plot.residual_life(PAIR).lines[0].get_data()
    assert left == pytest.approx((1900 + 0.9 * t) / (1 + 0.9 * t / 1000))


def test_a_hazard_that_starts_infinite_is_drawn_and_an_infinite_life_is_refused():
    ax = plot.hazard(sb.Component("new", sb.Weibull(scale=1, shape=0.5)))
    t, hazard = ax.lines[0].get_data()
    assert hazard == pytest.approx(0.5 / np.sqrt(t))
    with pytest.raises(sb.Unsupported, match="infinite"):
        plot.residual_life(part("rock", 0))


def test_many_states_are_gathered_and_still_add_up():
    ax = plot.state_probabilities(sb.KOutOfN(49, UNLIKE))
    t, first = ax.lines[0].get_data()
    assert len(ax.lines) == 10
    assert first == pytest.approx(np.exp(-1.275 * t))
    assert sum(line.get_ydata() for line in ax.lines) == pytest.approx(1)
    assert_apart(ax.get_legend().get_texts())


def test_causes_are_ranked_and_the_rest_share_a_bar():
    ax = plot.failure_causes(sb.Series(UNLIKE))
    assert [bar.get_width() for bar in ax.patches] == pytest.approx(np.array([*range(50, 30, -1), 465]) / 1275)
    assert ticks(ax)[::20] == [UNLIKE[-1].name, "30 other causes"]
    assert_apart([*ax.get_yticklabels(), *ax.texts])


def test_importance_with_infinite_and_unknown_values():
    values = {"small": 2.0, "lost": math.nan, "vital": math.inf, "large": 5.0}
    rows = [{"part": name, "risk_reduction": value, "risk_reduction_error": 0.0} for name, value in values.items()]
    ax = plot.importance(SimpleNamespace(rows=rows), "risk_reduction")
    assert ticks(ax) == ["vital", "large", "small", "lost"]
    assert words(ax) == ["infinite", "5", "2", "unknown"]


@attrs.frozen
class Majority(sb.StaticBlock):
    voters: tuple

    def works(self, up):
        return sum(up) > len(up) / 2


def every_kind():
    a, b, c, d, e = part("pipe").copies(5)
    supply = part("supply")
    return sb.Series(
        [
            sb.Standby(sb.Series([supply, part("duty")]), [sb.Series([supply, part("reserve", dormancy=0.1)])]),
            sb.SparePool(sb.KOutOfN(2, part("pump").copies(3)), [part("spare")], activation=[3, 2]),
            sb.Network([("in", 1, a), ("in", 2, b), (1, 2, c), (1, "out", d), (2, "out", e)], "in", "out"),
            sb.PathSets([[a, b], [c]]),
            sb.CutSets([[a, d], [e]]),
            sb.Consecutive(2, part("lamp").copies(3)),
            Majority(tuple(part("voter").copies(3))),
        ]
    )


def mesh():
    graph = nx.DiGraph(nx.grid_2d_graph(3, 3).edges)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, UNLIKE, strict=False)), "part")
    graph.nodes[1, 1]["part"] = sb.Parallel(part("hub").copies(2))
    return sb.Network(graph, (0, 0), (2, 2))


@pytest.mark.parametrize(
    "system",
    [every_kind(), mesh(), sb.Series(UNLIKE), sb.KOutOfN(40, UNLIKE), sb.Standby(UNLIKE[0], UNLIKE[1:])],
    ids=["every kind", "mesh", "series", "vote", "standby"],
)
def test_a_block_diagram_names_every_component_and_nothing_collides(system):
    ax = plot.block_diagram(system)
    written = f" {' '.join(words(ax))} "
    for _, held in system.graph.nodes(data="system"):
        assert held.children or f" {held.name} " in written
    assert_apart(ax.texts)
    assert ax.figure.get_figwidth() < 14


def test_wires_conduct_exactly_when_the_system_works():
    """Read the drawing as a circuit: what touches is joined, and a failed part's box is taken out."""
    parts = part("p").copies(5)
    a, b, c, d, e = parts
    system = sb.Series([sb.Parallel([sb.Series([a, b]), c]), sb.Parallel([d, e])])
    ax = plot.block_diagram(system)
    wires = [patch.get_path().get_extents() for patch in ax.patches if isinstance(patch, PathPatch)]
    boxes = [patch.get_bbox() for patch in ax.patches if isinstance(patch, FancyBboxPatch)]
    names = {text.get_text(): text.get_position() for text in ax.texts}
    things = [thing.padded(0.01) for thing in boxes + wires]
    circuit = nx.Graph((i, j) for (i, p), (j, q) in itertools.combinations(enumerate(things), 2) if p.overlaps(q))
    place = [next(i for i, box in enumerate(boxes) if box.contains(*names[each.name])) for each in parts]
    for up in itertools.product([False, True], repeat=5):
        left = nx.restricted_view(circuit, [i for i, works in zip(place, up, strict=True) if not works], [])
        assert nx.has_path(left, 0, len(boxes) - 1) == (((up[0] and up[1]) or up[2]) and (up[3] or up[4]))


def test_copies_share_a_box_and_a_shared_part_does_not_wait():
    assert "50 in series: cell1 … cell50" in " ".join(words(plot.block_diagram(sb.Series(part("cell").copies(50)))))
    written = words(plot.block_diagram(every_kind().parts[0]))
    assert (written.count("shared"), written.count("warm"), written.count("cold")) == (2, 1, 0)


def test_deep_and_huge_models():
    system = part("core")
    for level in range(1500):
        system = sb.Series([system], name=f"level{level}")
    assert "nested too deep to draw" in words(plot.block_diagram(system))
    with pytest.raises(sb.Unsupported, match="more than 400 boxes"):
        plot.block_diagram(sb.Series([part(f"{i}th") for i in range(401)]))


def test_the_state_diagram_has_the_rates():
    system = sb.Standby(part("duty", repair=repair(0.05)), [part("reserve", 0.002)], sb.Switch(fail_on_demand=0.1))
    ax = plot.state_diagram(system)
    assert sorted(float(word) for word in words(ax) if word[0].isdigit()) == [0.0001, 0.0009, 0.002, 0.05]
    assert_apart(ax.texts)
    wearing = sb.Parallel(sb.Component("w", sb.Weibull(scale=1, shape=2)).copies(2))
    assert {"2·h1(t)", "h1(t)"} <= set(words(plot.state_diagram(wearing)))


def test_large_state_diagrams():
    ax = plot.state_diagram(sb.KOutOfN(49, UNLIKE))
    assert "failure rate 1.274" in words(ax)
    assert_apart(ax.texts)
    with pytest.raises(sb.Unsupported, match="more than 60 states"):
        plot.state_diagram(sb.KOutOfN(40, UNLIKE))


@pytest.mark.parametrize(
    "draw", [plot.block_diagram, plot.state_diagram, plot.state_probabilities, plot.failure_causes]
)
def test_names_are_never_markup(draw):
    system = sb.KOutOfN(7, [part(name, 0.001 * (i + 1)) for i, name in enumerate(AWKWARD)])
    ax = draw(system)
    ax.figure.draw_without_rendering()
    shown = [*ax.texts, *ax.get_yticklabels(), *(ax.get_legend().get_texts() if ax.get_legend() else ())]
    assert any("_hidden" in text.get_text() for text in shown)


def test_each_draws_on_the_axes_given():
    figure = Figure(figsize=(12, 9))
    drawers = [plot.hazard, plot.residual_life, plot.state_probabilities, plot.failure_causes, plot.block_diagram]
    for draw, ax in zip([*drawers, plot.state_diagram], figure.subplots(2, 3).flat, strict=True):
        assert draw(PAIR, ax=ax) is ax
    assert_apart(ax.texts)
    for ax in (Figure().add_subplot(), Figure().add_axes((0.1, 0.1, 0.8, 0.8))):
        room = ax.get_position().frozen()
        assert plot.curves(PAIR, solvers=["laplace", "markov"], ax=ax) is ax
        panel = ax.figure.axes[1].get_position()
        assert room.y0 - 1e-9 <= panel.y0 < panel.y1 < ax.get_position().y0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plot.hazard(PAIR, until=-1), "until must be"),
        (lambda: plot.hazard(PAIR, ax="left"), "ax must be"),
        (lambda: plot.curves(PAIR, sb.Reliability(5)), "class of a metric"),
        (lambda: plot.curves(PAIR, sb.StateProbabilities, solvers="laplace"), "not one curve"),
        (lambda: plot.failure_causes(PAIR, top=0), "top must be"),
        (lambda: plot.importance(PAIR), "draws the table"),
        (lambda: plot.importance(SimpleNamespace(rows=[]), "birnbam"), "did you mean 'birnbaum'"),
        (lambda: plot.block_diagram("pump"), "must be a component or a block"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((sb.OptionError, sb.ModelError), match=message):
        call()


def test_no_global_state():
    script = """
import sys, standby as sb, standby.presentation.cli
assert not {"matplotlib", "jinja2"} & set(sys.modules)
import matplotlib
from standby import plot
before = matplotlib.rcParams.copy()
unit = sb.Component("unit", sb.Exponential(rate=1))
plot.hazard(unit), plot.block_diagram(unit)
assert dict.items(matplotlib.rcParams) == dict.items(before) and "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
