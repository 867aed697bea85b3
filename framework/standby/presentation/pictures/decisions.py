"""The results of two studies: a metric's spread from uncertain data, and what each cost can buy of it."""

import numpy as np
from matplotlib.axes import Axes

from standby.base.checks import brief
from standby.base.digits import to_few_digits
from standby.base.errors import OptionError, Unsupported
from standby.presentation.pictures import canvas
from standby.presentation.pictures.lettering import label
from standby.presentation.pictures.style import plain_text
from standby.studies.allocation import Allocation
from standby.studies.uncertainty import Uncertainty

# Values that span more than this factor get a log scale.
_WIDE = 20
_BINS = 40


@plain_text()
def uncertainty(found: Uncertainty, *, ax: Axes | None = None) -> Axes:
    """A histogram of what `standby.uncertainty` has found, with its 90% interval."""
    if not isinstance(found, Uncertainty):
        raise OptionError(f"uncertainty draws what standby.uncertainty() returns, not {brief(found)}")
    values, (low, high) = found.values[np.isfinite(found.values)], found.interval()
    if not values.size:
        raise Unsupported("the metric is infinite at every draw")
    ax, figure = canvas.axes(ax, 3.2), next(found.point.figures())
    # A chance near one has its spread in its complement.
    is_turned = 0.9 < values.min() < values.max() < 1 and 1 - values.min() > _WIDE * (1 - values.max())
    shown, marks = (1 - each if is_turned else each for each in (values, np.array([low, high, figure.value])))
    is_wide = 0 < _WIDE * shown.min() < shown.max()
    bins = np.geomspace(shown.min(), shown.max(), _BINS + 1).tolist() if is_wide else _BINS
    ax.hist(shown, bins, color=canvas.COLOURS[0])
    ax.set(xscale="log" if is_wide else "linear", ylabel="Draws")
    ax.set_xlabel(label("1 - " * bool(is_turned) + found.point.title(figure)))
    canvas.plain_ticks(ax.xaxis)
    band = ax.axvspan(marks[0], marks[1], color=canvas.COLOURS[1], alpha=0.2, linewidth=0, zorder=0)
    line = ax.axvline(marks[2], color="black", linestyle="--", linewidth=1)
    ends = " to ".join(map(to_few_digits, sorted(marks[:2])))
    canvas.legend(ax, [(band, f"90%: {ends}"), (line, f"with the data as given: {to_few_digits(marks[2])}")])
    ax.set_ylim(0, 1.25 * ax.get_ylim()[1])
    return canvas.finished(ax)


@plain_text()
def allocation(found: Allocation, *, ax: Axes | None = None) -> Axes:
    """The best value of the metric at each cost that `standby.allocate` has found, up to its chosen design."""
    if not isinstance(found, Allocation):
        raise OptionError(f"allocation draws what standby.allocate() returns, not {brief(found)}")
    ax, kind = canvas.axes(ax, 3.6), found.columns[0]
    costs, values = ([row[column] for row in found.rows] for column in (kind, "value"))
    ax.plot(costs, values, drawstyle="steps-post", marker="o", markersize=3, color=canvas.COLOURS[0])
    (best,) = ax.plot(costs[-1:], values[-1:], "o", markersize=9, color=canvas.COLOURS[1], zorder=1)
    if 0 < _WIDE * min(values) < max(values) and values[-1] < values[0]:
        ax.set_yscale("log")
    elif 0 < min(values) < 1 - _WIDE * (1 - max(values)) and 0.99 < max(values) < 1:
        ax.set_yscale("logit")
    canvas.plain_ticks(ax.yaxis)
    ax.set(xlabel=label(str(kind).capitalize()), ylabel=label(found.estimate.title(next(found.estimate.figures()))))
    ax.grid(alpha=0.25)
    canvas.legend(ax, [(best, label(f"{to_few_digits(values[-1])}, with {found.rows[-1]['design']}", 60))])
    canvas.caption(ax, "The last design is proved best." if found.proved else "The last design is not proved best.")
    return canvas.finished(ax)
