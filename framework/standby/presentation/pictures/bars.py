"""Ranked bars: the causes of failure, and the importance of parts."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from matplotlib.axes import Axes

from standby.base import checks
from standby.base.digits import briefly
from standby.base.errors import OptionError, Unsupported, suggest
from standby.metrics.states import FailureModes
from standby.presentation.pictures import canvas
from standby.presentation.pictures.lettering import label
from standby.presentation.pictures.style import plain_text
from standby.solving.solve import solve
from standby.solving.solver import Solver
from standby.systems.system import System

_MEASURES = {
    "birnbaum": "Birnbaum importance",
    "criticality": "Criticality importance",
    "fussell_vesely": "Fussell-Vesely importance",
    "risk_achievement": "Risk achievement worth",
    "risk_reduction": "Risk reduction worth",
}


class ImportanceTable(Protocol):
    @property
    def rows(self) -> Sequence[Mapping[str, Any]]: ...


class _Bar(NamedTuple):
    name: str
    value: float
    error: float


@plain_text()
def failure_causes(
    system: System,
    *,
    time: float | None = None,
    top: int = 20,
    solver: str | Solver = "auto",
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Each cause's share of the failures, or of those by `time`, largest first. Those past `top` share one bar."""
    _check_top(top)
    estimate = solve(system, FailureModes(time), solver, **options)
    bars = _ranked([_Bar(str(figure.key), *figure[2:]) for figure in estimate.figures() if figure.value])
    if all(math.isnan(bar.value) for bar in bars):
        raise Unsupported(f"{estimate.solver} found no failure, so there are no causes to draw")
    colours = [canvas.COLOURS[0]] * len(bars)
    if len(rest := bars[top:]) > 1:
        total = _Bar(f"{len(rest)} other causes", sum(bar.value for bar in rest), sum(bar.error for bar in rest))
        bars, colours = [*bars[:top], total], [*colours[:top], canvas.GREY]
    quantity = "Share of the failures" + ("" if time is None else f" until {time:,.12g}")
    return _draw(bars, colours, quantity, canvas.source(estimate, "Whiskers"), ax)


@plain_text()
def importance(table: ImportanceTable, measure: str = "birnbaum", *, top: int = 20, ax: Axes | None = None) -> Axes:
    """The `top` parts by one measure, from the table that `standby.importance` returns.

    An infinite value is a hatched bar across the whole axis.
    """
    _check_top(top)
    check_measure(measure)
    if not hasattr(table, "rows"):
        raise OptionError(f"importance draws the table from standby.importance(), not {checks.brief(table)}")
    bars = _ranked([_Bar(row["part"], float(row[measure]), float(row[f"{measure}_error"])) for row in table.rows])
    if not bars:
        raise Unsupported("the table has no parts")
    note = f"The first {top} of {len(bars)} parts. " * (len(bars) > top) + "Whiskers show the error."
    quantity = _MEASURES[measure] + (f", by {risk}" if (risk := getattr(table, "risk", "")) else "")
    return _draw(bars[:top], [canvas.COLOURS[0]] * len(bars[:top]), quantity, note, ax)


def check_measure(measure: object) -> None:
    if not isinstance(measure, str) or measure not in _MEASURES:
        raise OptionError(f"there is no measure {checks.brief(measure)}; {suggest(measure, _MEASURES)}")


def _check_top(top: object) -> None:
    if not checks.is_count(checks.plain(top)):
        raise OptionError(f"top must be a whole number, 1 or more, not {checks.brief(top)}")


def _ranked(bars: list[_Bar]) -> list[_Bar]:
    """Values that differ only by rounding keep their declared order."""
    return sorted(bars, key=lambda bar: math.inf if math.isnan(bar.value) else -float(f"{bar.value:.7g}"))


def _draw(bars: list[_Bar], colours: list[str], quantity: str, note: str, ax: Axes | None) -> Axes:
    names = [label(bar.name, 36) for bar in bars]
    ax = canvas.axes(ax, 1.2 + len(bars) * (0.32 if any("\n" in name for name in names) else 0.24), 7.6)
    whiskers = [bar.error if math.isfinite(bar.error) else 0.0 for bar in bars]
    finite = [(bar.value, error) for bar, error in zip(bars, whiskers, strict=True) if math.isfinite(bar.value)]
    end = 1.08 * max([0, *(value + error for value, error in finite)]) or 1.0
    for row, (bar, whisker, colour) in enumerate(zip(bars, whiskers, colours, strict=True)):
        if math.isinf(bar.value):
            ax.barh(row, end, 0.7, facecolor="none", edgecolor=colour, hatch="////", linewidth=0)
        elif not math.isnan(bar.value):
            ax.barh(row, bar.value, 0.7, xerr=whisker, color=colour, error_kw={"linewidth": 1})
        ax.text(1.01, row, briefly(bar.value, bar.error), transform=ax.get_yaxis_transform(), va="center", fontsize=8)
    ax.set_yticks(range(len(bars)), names, fontsize=8)
    ax.set(xlim=(min([0, *(value for value, _ in finite)]), end), ylim=(len(bars) - 0.4, -0.6), xlabel=quantity)
    ax.locator_params(axis="x", nbins=5)
    ax.grid(axis="x", alpha=0.25)
    canvas.caption(ax, note, share=0.7)
    return canvas.finished(ax)
