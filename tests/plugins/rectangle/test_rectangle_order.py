"""The orders of convergence, and the plain sum."""

import math

import numpy as np
import pytest
from scipy import stats

import standby as sb
from standby_plugins.rectangle.graded import GradedGrid
from standby_plugins.rectangle.lives import life_of
from standby_plugins.rectangle.mesh import Layout, Mesh, Meshes
from standby_plugins.rectangle.plan import read

UNIT = sb.Component("unit", sb.Exponential(rate=1))
WORN = sb.Component("worn", sb.Weibull(scale=1, shape=2))
TRIPLE = sb.Standby(UNIT, UNIT.copies(2))


def measured_orders(errors):
    """For steps that halve."""
    return -np.diff(np.log2(np.abs(errors)))


@pytest.mark.parametrize(
    ("metric", "exact"),
    [
        (sb.Reliability(2), stats.gamma(3).sf(2)),
        (sb.MTTF(), 3),
        (sb.MeanResidualLife(1), 2.2),
        (sb.DesignLife(0.5), stats.gamma(3).median()),
    ],
)
def test_the_plain_sum_is_of_first_order_and_knows_its_error(metric, exact):
    answers = [sb.solve(TRIPLE, metric, solver="rectangle", step=step) for step in (0.04, 0.02, 0.01)]
    errors = np.array([answer.value - exact for answer in answers])
    np.testing.assert_allclose(measured_orders(errors), 1, atol=0.06)
    stated = np.array([answer.error for answer in answers])
    assert np.all((np.abs(errors) <= stated) & (stated < 1.001 * np.abs(errors)))


@pytest.mark.parametrize(
    "system",
    [
        sb.Standby(UNIT, [sb.Component("warm", WORN.life, dormancy=0.5)], sb.Switch(life=UNIT.life)),
        sb.SparePool(sb.KOutOfN(2, WORN.copies(3)), UNIT.copies(2)),
        sb.SparePool(sb.KOutOfN(2, UNIT.copies(4)[:3]), [UNIT], activation="immediate"),
    ],
)
def test_the_plain_sum_is_of_first_order_for_warm_spares_and_pools(system):
    values = [sb.solve(system, sb.Reliability(0.6), solver="rectangle", step=0.01 / 2**j).value for j in range(3)]
    assert measured_orders(np.diff(values))[0] == pytest.approx(1, abs=0.1)
    assert 2 * values[2] - values[1] == pytest.approx(sb.solve(system, sb.Reliability(0.6), "rectangle").value, 3e-4)


def test_the_plain_density_is_the_papers_sum():
    first, second = stats.expon(), stats.weibull_min(2)
    expected = sum(first.pdf(j * 0.1) * second.pdf((15 - j) * 0.1) * 0.1 for j in range(16))
    found = sb.solve(sb.Standby(UNIT, [WORN]), sb.Density(1.5), solver="rectangle", step=0.1)
    assert found.value == pytest.approx(expected, rel=1e-12)


def test_the_plain_sum_survives_an_infinite_density():
    half = sb.Component("half", sb.Gamma(shape=0.5, scale=1))
    found = sb.solve(sb.Standby(half, half.copies(1)), sb.Reliability(1), solver="rectangle", step=0.001)
    assert abs(found.value - math.exp(-1)) <= found.error < 0.01


def test_a_step_that_is_too_short_is_refused():
    with pytest.raises(sb.Unsupported, match="give a longer step"):
        sb.solve(TRIPLE, sb.MTTF(), solver="rectangle", step=1e-6)


@pytest.mark.parametrize("step", [0, -1, math.inf, "fine", True])
def test_a_step_must_be_positive(step):
    with pytest.raises(sb.OptionError, match="step must be"):
        sb.get_solver("rectangle", step=step)


def test_the_graded_sums_order_grows_without_bound_despite_infinite_densities():
    first, second = (sb.Component(f"unit{shape}", sb.Gamma(shape=shape, scale=1)) for shape in (0.6, 0.9))
    errors = []
    for step in (1.6, 0.8, 0.4):
        layout = Layout(sharpness=1, points=22, step=step, bottom=-35, span=100)
        grid = GradedGrid(1.0, Meshes([Mesh.of(layout, layout.edges(6))]))
        lasts = grid.kept(life_of(read(sb.Standby(first, [second])), grid).lasts)[0].at(np.log([6.0]))
        errors.append(math.exp(lasts[0]) / stats.gamma(1.5).sf(6) - 1)
    sooner, later = measured_orders(errors)
    assert sooner > 5
    assert later > 1.5 * sooner
    assert abs(errors[-1]) < 1e-8
