"""The order of convergence of the grid, measured on fixed meshes."""

import itertools

import numpy as np
import pytest

import standby as sb
from plugins.age_grid.age_grid_witnesses import erlang, warm_pair, weibull
from standby_plugins.age_grid.elements import Elements
from standby_plugins.age_grid.marching import Precision
from standby_plugins.age_grid.pair import Pair
from standby_plugins.age_grid.panels import Panel, radau
from standby_plugins.age_grid.warm import WarmStepper, hazard_of

END = 3000.0


def march_evenly(stepper, stages, steps, start):
    """The reliability at the end, after steps that are even in the logarithm of time."""
    stepper.begin(start)
    width = np.log(END / start) / steps
    for step in range(steps):
        rows, _ = stepper.attempt(Panel(start * np.exp(step * width), width, radau(stages)))
        stepper.accept()
    return rows[: len(stepper.labels), -1].sum()


def orders(system, answers):
    """From each mesh to one that is twice as fine."""
    exact = sb.solve(system, sb.Reliability(END), solver="markov", rtol=1e-10).value
    return [np.log2(abs((coarse - exact) / (fine - exact))) for coarse, fine in itertools.pairwise(answers)]


def warm_stepper(system, edges, points):
    pair = Pair.of(system)
    return WarmStepper(pair, hazard_of(pair.backup), Elements(edges, points), Precision(1e-6))


def warm_model(aging):
    waiting = sb.Exponential(rate=1e-4)
    return warm_pair(weibull(1500, 4), sb.Exponential(rate=2e-3), erlang(3, 900), standby_life=waiting, aging=aging)


@pytest.mark.parametrize("stages", [1, 2, 3])
def test_steps_in_time_have_the_order_of_radau(stages):
    system = warm_model("full")
    answers = [
        march_evenly(warm_stepper(system, np.array([-1.0, 1.0]), 1), stages, steps, 2.0) for steps in (128, 256, 512)
    ]
    assert orders(system, answers) == pytest.approx([2 * stages - 1] * 2, abs=0.3)


@pytest.mark.parametrize("points", [1, 2, 3])
def test_elements_in_operated_time_have_the_order_of_galerkin(points):
    system = warm_model("none")
    meshes = [np.linspace(-16, 8, count + 1) for count in (48, 96, 192)]
    answers = [march_evenly(warm_stepper(system, edges, points), 3, 24, 2.0) for edges in meshes]
    # The steps in time leave the same error on every mesh, which the differences cancel.
    coarse, fine = np.diff(answers)
    assert np.log2(coarse / fine) == pytest.approx(2 * points - 1, abs=0.2)
