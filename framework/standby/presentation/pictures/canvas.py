"""What the charts share: their axes, colours and notes."""

from collections.abc import Sequence
from decimal import Context, Decimal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from standby.base.arrays import Array
from standby.base.checks import brief
from standby.base.errors import OptionError
from standby.presentation.pictures.lettering import label, lend_fonts
from standby.solving.estimate import Estimate

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8c6d31", "#6a3d9a", "#222222")
ALARM, GREY = "#c1340b", "#5f6770"
DASHES = ("-", "--", "-.", ":")


def axes(ax: Axes | None, height: float, width: float = 7.2) -> Axes:
    """The user's axes, or else new ones, on a figure of that size in inches."""
    if ax is None:
        figure = Figure(figsize=(width, height), layout="constrained")
        FigureCanvasAgg(figure)
        return figure.add_subplot()
    if not isinstance(ax, Axes):
        raise OptionError(f"ax must be one matplotlib Axes, not {brief(ax)}")
    return ax


def finished(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    lend_fonts(ax)
    return ax


def time_axis(ax: Axes, times: Array, unit: str) -> None:
    ax.set_xlim(0, times[-1])
    ax.set_xlabel(with_unit("Time", unit))
    plain_ticks(ax.xaxis)
    ax.grid(alpha=0.25)


def plain_ticks(axis: Axis) -> None:
    """Whole figures, with no offset or factor in a corner, and few enough that they do not run together."""
    low, high = sorted(map(abs, axis.get_view_interval()))
    if axis.get_scale() == "linear":
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    elif axis.get_scale() == "log" and high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 3)))
    is_plain = 1e-3 <= high < 1e7 and (axis.get_scale() == "linear" or low >= 1e-5)
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value, is_plain)))
    axis.set_minor_formatter(NullFormatter())


def _tick(value: float, is_plain: bool) -> str:
    """With all the digits that tell it from its neighbours."""
    digits = Decimal(f"{value:.14g}")
    if is_plain or not value or 0.1 <= value <= 1:
        return f"{digits:,f}"
    return f"{digits.normalize(Context()):e}".replace("e+", "e")


def with_unit(quantity: str, unit: str, per: str = "") -> str:
    return label(f"{quantity} ({per}{unit})" if unit else quantity)


def banded(
    ax: Axes,
    times: Array,
    values: Array,
    errors: Array,
    colour: str,
    dashes: str = "-",
    bounds: tuple[float, float] = (-np.inf, np.inf),
) -> Artist:
    """A curve in its band of error. What is infinite or unknown is a gap."""
    values = np.where(np.isfinite(values), values, np.nan)
    errors = np.where(np.isfinite(errors), errors, np.nan)
    low, high = np.clip(values - errors, *bounds), np.clip(values + errors, *bounds)
    ax.fill_between(times, low, high, color=colour, alpha=0.2, linewidth=0)
    return ax.plot(times, values, color=colour, linestyle=dashes, linewidth=1.7)[0]


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], beside: bool = False) -> None:
    handles = [handle for handle, _ in entries]
    blank = [" "] * len(entries)
    if beside:
        made = ax.legend(handles, blank, fontsize=8, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    else:
        made = ax.legend(handles, blank, fontsize=8, edgecolor="none", loc="best")
    # Set afterwards, since a legend drops labels that start with an underscore.
    for text, (_, words) in zip(made.get_texts(), entries, strict=True):
        text.set_text(words)


def caption(ax: Axes, words: str, colour: str = GREY, share: float = 1.0) -> None:
    """Wrapped to the width of the axes, or to the `share` of it that long labels will leave."""
    letters = max(24, int(share * 14.5 * ax.bbox.width / ax.figure.dpi))
    ax.set_title(label(words, letters, 7), loc="left", fontsize=8.5, color=colour)


def source(estimate: Estimate, marks: str) -> str:
    """Who made the numbers, and what the marks around them mean."""
    if any(np.isnan(figure.error) and np.isfinite(figure.value) for figure in estimate.figures()):
        return f"Solver: {estimate.solver}. Approximate: the error is unknown."
    return f"Solver: {estimate.solver}. {marks} show the error, which for a simulation is a 95% interval."
