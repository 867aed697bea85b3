"""One solver's curves: the hazard, the residual life and the states."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from standby.base.catching import caught_warnings
from standby.base.digits import to_few_digits
from standby.base.errors import AccuracyWarning, Unsupported, warn
from standby.metrics.availability import MeanUnavailability, Unavailability
from standby.metrics.life import HazardRate, MeanResidualLife
from standby.metrics.states import StateProbabilities
from standby.presentation.pictures import canvas
from standby.presentation.pictures.lettering import label
from standby.presentation.pictures.span import grid
from standby.presentation.pictures.style import plain_text
from standby.solving.estimate import Estimate
from standby.solving.solve import as_system, solve
from standby.solving.solver import Metric, Solver
from standby.solving.states.names import FAILED
from standby.studies.editing import tests_in
from standby.systems.system import System

# An error below this share of a plot's height is far less than a pixel.
_UNSEEN = 1e-5
_MOST_STATES = 8
_TEETH = 5


@plain_text()
def hazard(
    system: System,
    *,
    until: float | None = None,
    solver: str | Solver = "auto",
    time_unit: str = "",
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """The hazard rate over time, in its band of error. `solver` and `options` are as in `solve`."""
    # Not at zero, where it may be infinite, and where a simulation cannot know it.
    estimate = _with_gaps(system, HazardRate(tuple(grid(system, until, 101, follows_tests=True)[1:])), solver, options)
    return one_curve(estimate, canvas.with_unit("Hazard rate", time_unit, "per "), time_unit, ax)


@plain_text()
def unavailability(
    system: System,
    *,
    until: float | None = None,
    solver: str | Solver = "auto",
    time_unit: str = "",
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """The chance of being down over time, and its average. Tests make it a saw-tooth."""
    tests = tests_in(as_system(system))
    end = grid(system, _TEETH * max(test.interval for test in tests) if until is None and tests else until, 2)[-1]
    return saw_tooth(system, end, end, time_unit=time_unit, ax=ax, solver=solver, **options)


def saw_tooth(
    system: System,
    until: float,
    averaged_until: float,
    *,
    time_unit: str,
    ax: Axes | None,
    solver: str | Solver = "auto",
    **options: Any,
) -> Axes:
    times = np.union1d(grid(system, until, 241, follows_tests=True), until * np.geomspace(1e-4, 4e-3, 5))
    ax = one_curve(_with_gaps(system, Unavailability(tuple(times)), solver, options), "Unavailability", time_unit, ax)
    mean = _with_gaps(system, MeanUnavailability(averaged_until), solver, options).value
    (line,) = ax.plot([0, averaged_until], [mean, mean], color=canvas.COLOURS[1], linestyle="--", linewidth=1.5)
    ax.set_ylim(0, 1.2 * ax.get_ylim()[1])
    canvas.legend(ax, [(line, f"average {to_few_digits(mean)}")])
    return ax


@plain_text()
def residual_life(
    system: System,
    *,
    until: float | None = None,
    solver: str | Solver = "auto",
    time_unit: str = "",
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """The mean life left to a system that has lasted until each time, in its band of error."""
    estimate = _with_gaps(system, MeanResidualLife(tuple(grid(system, until, 33))), solver, options)
    if np.isinf(estimate.value).all():
        raise Unsupported("the mean residual life is infinite at every time, so there is no curve")
    return one_curve(estimate, canvas.with_unit("Mean residual life", time_unit), time_unit, ax)


@plain_text()
def state_probabilities(
    system: System,
    *,
    until: float | None = None,
    solver: str | Solver = "auto",
    time_unit: str = "",
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """The chance of each state over time. The eight that peak highest have a curve each, and the rest share one."""
    times = grid(system, until, 61, follows_tests=True)
    estimate = _with_gaps(system, StateProbabilities(tuple(times)), solver, options)
    values, errors = estimate.value, estimate.error
    working = [state for state in values if state != FAILED and values[state].any()]
    shown = sorted(working, key=lambda state: -values[state].max())[:_MOST_STATES]
    shown.sort(key=lambda state: values[state].argmax())
    rest = [state for state in working if state not in shown]
    starts = [state for state in working if values[state][0] > errors[state][0]]
    ax = canvas.axes(ax, 4.6, 8.2)
    entries = []
    for index, state in enumerate(shown):
        style = canvas.COLOURS[index], canvas.DASHES[index // 4]
        line = canvas.banded(ax, times, values[state], errors[state], *style, (0, 1))
        entries.append((line, label("; ".join(changes(state, starts)), 42, 3)))
    if rest:
        value, error = (np.sum([held[state] for state in rest], axis=0) for held in (values, errors))
        # All the states add up to one, which often bounds the sum more tightly.
        others = np.sum([errors[state] for state in (*shown, FAILED) if state in errors], axis=0)
        line = canvas.banded(ax, times, value, np.minimum(error, others), canvas.GREY, ":", (0, 1))
        entries.append((line, "all other working states"))
    if FAILED in values:
        entries.append((canvas.banded(ax, times, values[FAILED], errors[FAILED], canvas.ALARM, "-.", (0, 1)), FAILED))
    ax.set(ylabel="Probability", ylim=(-0.05, 1.05))
    canvas.legend(ax, entries, beside=True)
    canvas.caption(ax, f"{canvas.source(estimate, 'Bands')} {naming(starts)}")
    canvas.time_axis(ax, times, time_unit)
    return canvas.finished(ax)


def changes(state: str, starts: Sequence[str]) -> list[str]:
    """The phrases of a state's label, less those that hold in all the states that the system can start in."""
    if list(starts) == [state]:
        return ["as at the start"]
    before = set.intersection(*(set(start.split("; ")) for start in starts)) if starts else set()
    return [phrase for phrase in state.split("; ") if phrase not in before] or [state]


def naming(starts: Sequence[str]) -> str:
    if len(starts) > 1:
        return "A state's name leaves out what holds at every start."
    return "States are named by what has changed since the start."


def _with_gaps(system: System, metric: Metric, solver: str | Solver, options: dict[str, Any]) -> Estimate:
    with caught_warnings(AccuracyWarning) as caught:
        estimate = solve(system, metric, solver, **options)
    drawn = [(figure.value, figure.error) for figure in estimate.figures() if np.isfinite(figure.value)]
    height, widest = np.abs(np.reshape(drawn, (-1, 2))).max(axis=0, initial=0.0)
    for text, category in caught:
        # The picture itself says where a value is unknown, and it cannot show a tiny error.
        if " has no value for " not in text and not (" missed the tolerance " in text and widest < _UNSEEN * height):
            warn(text, category)
    return estimate


def one_curve(estimate: Estimate, quantity: str, time_unit: str, ax: Axes | None) -> Axes:
    drawn = np.isfinite(estimate.value)
    if not drawn.any():
        raise Unsupported(f"{estimate.solver} has no finite value of {estimate.metric} at these times")
    times, ax = np.array(estimate.at), canvas.axes(ax, 3.6)
    canvas.banded(ax, times, estimate.value, estimate.error, canvas.COLOURS[0], bounds=(0, np.inf))
    # From zero, so that rounding in a flat curve does not look like a trend.
    ax.set_ylim(0, max(ax.get_ylim()[1], 1.1 * estimate.value[drawn].max()))
    ax.set_ylabel(quantity)
    canvas.plain_ticks(ax.yaxis)
    gaps = "" if drawn.all() else " The curve is left out where it is infinite or unknown."
    canvas.caption(ax, canvas.source(estimate, "Bands") + gaps)
    canvas.time_axis(ax, times, time_unit)
    return canvas.finished(ax)
