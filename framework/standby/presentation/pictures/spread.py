"""The spread of a metric over the draws of uncertain parameters."""

import numpy as np
from matplotlib.axes import Axes

from standby.presentation.pictures import canvas
from standby.presentation.pictures.lettering import label
from standby.presentation.pictures.style import plain_text
from standby.studies.uncertainty import Uncertainty


@plain_text()
def uncertainty(found: Uncertainty, *, ax: Axes | None = None) -> Axes:
    """A histogram of what `standby.uncertainty` has found, with its 90% interval."""
    ax, values, (low, high) = canvas.axes(ax, 3.2), found.values[np.isfinite(found.values)], found.interval()
    is_wide = values.size and 0 < 20 * values.min() < values.max()
    ax.hist(values, np.geomspace(values.min(), values.max(), 41).tolist() if is_wide else 40, color=canvas.COLOURS[0])
    ax.set(xscale="log" if is_wide else "linear", ylabel="Draws")
    figure = next(found.point.figures())
    ax.set_xlabel(label(found.point.title(figure)))
    band = ax.axvspan(low, high, color=canvas.COLOURS[1], alpha=0.2, linewidth=0, zorder=0)
    line = ax.axvline(figure.value, color="black", linestyle="--", linewidth=1)
    canvas.legend(ax, [(band, f"90%: {low:.3g} to {high:.3g}"), (line, f"point value {figure.value:.3g}")])
    return canvas.finished(ax)
