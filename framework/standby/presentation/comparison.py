"""Several solvers' answers, side by side."""

from typing import Any

import attrs

from standby.base.digits import with_error
from standby.base.export import Exportable, Records
from standby.base.table import Table
from standby.solving.agreement import aligned
from standby.solving.estimate import FIGURE_COLUMNS, Estimate, Figure


@attrs.frozen(eq=False)
class SolverResult:
    """What one solver did. `estimates` has an entry for each metric: None where it gave no answer."""

    solver: str
    estimates: tuple[Estimate | None, ...]
    seconds: float
    # Why it gave no answer, where it gave none.
    refusals: tuple[str, ...] = ()
    # The exception that it raised, if any. Unlike a refusal, this is a fault of the solver.
    failure: str | None = None
    warnings: tuple[str, ...] = ()

    @property
    def answered(self) -> bool:
        return any(estimate is not None for estimate in self.estimates)

    def remarks(self) -> list[str]:
        notes = dict.fromkeys(note for estimate in self.estimates if estimate for note in estimate.notes)
        verb = "left out a metric" if self.answered else "gave no answer"
        # Of a solver that takes none of the model, the first reason says enough.
        return [
            *(f"{self.solver} {verb}: {reason}." for reason in self.refusals[: None if self.answered else 1]),
            *([f"{self.solver} FAILED: {self.failure}"] if self.failure else []),
            *(f"WARNING from {self.solver}: {warning}." for warning in self.warnings),
            *(f"{self.solver}: {note}" for note in notes),
        ]


@attrs.frozen(eq=False, repr=False)
class Comparison(Exportable):
    """What `compare` returns. It prints as a table."""

    results: dict[str, SolverResult]
    # Whether every two answers are within their errors of each other. None if no figure has two answers.
    agree: bool | None
    # Each figure on which two solvers differ, with their names.
    disagreements: tuple[tuple[str, str, str], ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON."""
        return {
            "agree": self.agree,
            "disagreements": [{"figure": figure, "solvers": pair} for figure, *pair in self.disagreements],
            "solvers": {
                name: {
                    "estimates": [estimate and estimate.to_dict() for estimate in result.estimates],
                    "seconds": result.seconds,
                    "refusals": list(result.refusals),
                    "failure": result.failure,
                    "warnings": list(result.warnings),
                }
                for name, result in self.results.items()
            },
        }

    def _records(self) -> Records:
        rows: list[dict[str, Any]] = []
        for name, result in self.results.items():
            disputed = {figure for figure, *pair in self.disagreements if name in pair}
            for estimate in filter(None, result.estimates):
                for figure, row in zip(estimate.figures(), estimate._records()[1], strict=True):
                    rows.append({**row, "solver": name, "disputed": estimate.title(figure) in disputed})
        return (*FIGURE_COLUMNS, "disputed"), rows

    def __repr__(self) -> str:
        table = self._table()
        table = table if table.fits() else self._table(concise=True)
        return table.text() if table.rows else "\n".join(table.notes)

    def _repr_html_(self) -> str:
        return self._table().html()

    def _table(self, concise: bool = False) -> Table:
        shown = [result for result in self.results.values() if result.answered]
        disputed = {figure for figure, _, _ in self.disagreements}
        rows = []
        for answers in zip(*(result.estimates for result in shown), strict=True):
            given = {result.solver: answer for result, answer in zip(shown, answers, strict=True) if answer}
            for figures in aligned(given).values():
                solver, first = next(iter(figures.items()))
                if first.key is not None and not any(figure.value for figure in figures.values()):
                    continue
                title = given[solver].title(first)
                cells = {name: _cell(given[name], figure, concise) for name, figure in figures.items()}
                rows.append([title + " (!)" * (title in disputed), *(cells.get(r.solver, "-") for r in shown)])
        if shown:
            rows.append(["seconds", *(f"{result.seconds:.2f}" for result in shown)])
        notes = [remark for result in self.results.values() for remark in result.remarks()]
        if concise:
            notes.append("The digits in brackets are the error in the last places: 2.50(3) is 2.50 ± 0.03.")
        if any(cell.startswith("~") for row in rows for cell in row[1:]):
            notes.append("A value after ~ is approximate: its error is unknown, and it has no vote.")
        return Table(["", *(result.solver for result in shown)], rows, [*self._verdict(), *notes])

    def _verdict(self) -> list[str]:
        if self.agree is None:
            answered = any(result.answered for result in self.results.values())
            return ["No two answers can be compared." if answered else "No solver gave an answer."]
        if self.agree:
            return ["The solvers agree within their errors."]
        pairs = dict.fromkeys(f"{one} and {other}" for _, one, other in self.disagreements)
        return [f"The solvers DISAGREE on the figures marked (!): {'; '.join(pairs)}."]


def _cell(estimate: Estimate, figure: Figure, concise: bool) -> str:
    text = estimate.text(figure)
    return with_error(figure.value, figure.error, concise) if "±" in text else text
