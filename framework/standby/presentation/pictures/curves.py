"""The solvers' curves, one over another, and their differences."""

import inspect
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from standby.base.checks import brief
from standby.base.errors import OptionError, PluginWarning, Unsupported, warn
from standby.metrics.life import Reliability, Unreliability
from standby.metrics.points import TimeMetric
from standby.presentation.compare import compare
from standby.presentation.comparison import Comparison
from standby.presentation.pictures import canvas
from standby.presentation.pictures.lettering import label
from standby.presentation.pictures.span import grid
from standby.presentation.pictures.style import plain_text
from standby.solving.estimate import Estimate
from standby.solving.solver import Solver
from standby.systems.system import System

POINTS = 81


def curves(
    system: System,
    metric: type[TimeMetric] = Reliability,
    *,
    until: float | None = None,
    solvers: Iterable[str | Solver] | None = None,
    time_unit: str = "",
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Each solver's curve in its band of error, over a panel of its differences from the most precise one.

    `metric` is the class of a metric of time. `Unreliability` gets a log scale. `solvers` and `options` are as
    in `compare`. The panel takes the lower part of the room that `ax` had.
    """
    if not (isinstance(metric, type) and issubclass(metric, TimeMetric)) or inspect.isabstract(metric):
        raise OptionError(f"metric must be the class of a metric of time, such as Reliability, not {brief(metric)}")
    comparison = compare(system, metric(tuple(grid(system, until, POINTS))), solvers, **options)
    warn_of_faults(comparison)
    return draw_curves(comparison, metric, time_unit, ax)


def warn_of_faults(comparison: Comparison) -> None:
    for result in comparison.results.values():
        if result.failure:
            warn(f"{result.solver} FAILED, and has no curve: {result.failure}", PluginWarning)


@plain_text()
def draw_curves(comparison: Comparison, metric: type[TimeMetric], time_unit: str, ax: Axes | None = None) -> Axes:
    """Draw a comparison of that one metric."""
    best = most_precise(comparison)[0]
    found = {name: estimate for name, result in comparison.results.items() if (estimate := result.estimates[0])}
    if isinstance(found[best].value, dict):
        raise OptionError(f"{metric.__name__} is not one curve; for states, use state_probabilities")
    if not any(np.isfinite(estimate.value).any() for estimate in found.values()):
        raise Unsupported(f"{metric.__name__} is infinite or unknown at every time")
    times, reference = np.array(found[best].at), found[best].value
    ax = canvas.axes(ax, 5.0 if len(found) > 1 else 3.8)
    panel = _panel_under(ax) if len(found) > 1 else None
    entries = []
    for index, name in enumerate(sorted(found, key=lambda name: name != best)):
        estimate = found[name]
        style = canvas.COLOURS[index % len(canvas.COLOURS)], canvas.DASHES[index % len(canvas.DASHES)]
        line = canvas.banded(ax, times, estimate.value, estimate.error, *style, metric.bounds)
        with np.errstate(invalid="ignore"):
            gap = estimate.value - reference
        if panel:
            canvas.banded(panel, times, gap, estimate.error, *style)
        words = name + " (approximate)" * bool(np.isnan(estimate.error).all())
        if name != best:
            words += f": differs by up to {np.abs(gap[np.isfinite(gap)]).max(initial=0):.2g}"
        entries.append((line, label(words, 60)))
    if metric is Unreliability and (reference > 0).any():
        ax.set_yscale("log", nonpositive="clip")
        for drawn in ax.get_lines()[-len(found) :]:
            # A simulation that saw no failure has only its band there.
            values = np.asarray(drawn.get_ydata())
            drawn.set_ydata(np.where(values > 0, values, np.nan))
        ax.set_ylim(reference[reference > 0].min() / 2, np.nanmax(reference) * 2)
    elif metric.bounds == (0, 1) and np.ptp(reference) <= 1e-13 * reference.max():
        # Rounding in a flat curve must not look like a trend.
        ax.set_ylim(-0.05, 1.05)
    ax.set_ylabel(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", metric.__name__).capitalize())
    canvas.legend(ax, entries)
    canvas.caption(ax, _verdict(comparison, found), canvas.ALARM if comparison.agree is False else canvas.GREY)
    canvas.time_axis(ax, times, time_unit)
    if panel:
        ax.set_xlabel("")
        ax.tick_params(labelbottom=False)
        canvas.time_axis(panel, times, time_unit)
        panel.set_ylabel(label(f"Difference from {best}", 15, 3), fontsize=9)
        panel.yaxis.set_major_formatter("{x:.3g}")
        canvas.finished(panel)
    return canvas.finished(ax)


def most_precise(comparison: Comparison) -> tuple[str, Estimate]:
    """The solver with the least error in the first metric, and its answer."""
    found = [(name, estimate) for name, result in comparison.results.items() if (estimate := result.estimates[0])]
    if not found:
        reasons = (remark for result in comparison.results.values() for remark in result.remarks())
        raise Unsupported(f"no solver gives this curve: {' '.join(reasons)}")
    return min(found, key=lambda pair: _typical_error(pair[1]))


def _typical_error(estimate: Estimate) -> float:
    errors = np.array([figure.error for figure in estimate.figures()])
    return float(np.median(np.where(np.isnan(errors), np.inf, errors)))


def _verdict(comparison: Comparison, found: dict[str, Estimate]) -> str:
    verdict = {
        True: "The solvers agree within their errors.",
        False: "The solvers DISAGREE.",
        None: "No second solver checks this curve.",
    }[comparison.agree]
    absent = ", ".join(name for name in comparison.results if name not in found)
    return f"{verdict} Bands are errors; a simulation's is a 95% interval at each time." + (
        f" No curve from {absent}." if absent else ""
    )


def _panel_under(ax: Axes) -> Axes:
    if place := ax.get_subplotspec():
        rows = place.subgridspec(2, 1, height_ratios=(5, 2), hspace=0.06)
        ax.set_subplotspec(rows[0])
        return ax.figure.add_subplot(rows[1], sharex=ax)
    left, bottom, width, height = ax.get_position().bounds
    ax.set_position((left, bottom + 0.32 * height, width, 0.68 * height))
    return ax.figure.add_axes((left, bottom, width, 0.28 * height), sharex=ax)
