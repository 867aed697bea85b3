"""One choice of solver, put to the many models of a study."""

import secrets
from collections.abc import Iterable, Sequence
from typing import Any

import attrs

from standby.base.errors import ModelError, Unsupported, warn
from standby.solving.estimate import Estimate
from standby.solving.solve import Inquiry, as_metrics, as_system, question
from standby.solving.solver import Metric, Solver, all_solvers, as_solver, option_names, with_options
from standby.systems.slips import warn_of_slips
from standby.systems.system import System


@attrs.frozen
class Asker:
    """Solves each model with the same options. Simulations share one seed, and so their random numbers."""

    solver: str | Solver
    options: dict[str, Any]
    # The kind of each solver that may answer, by name.
    kinds: dict[str, str]

    @classmethod
    def of(cls, system: System, solver: str | Solver, options: dict[str, Any]) -> "Asker":
        warn_of_slips(as_system(system))
        solvers = with_options(all_solvers() if solver == "auto" else [as_solver(solver)], options)
        if seeds := [getattr(each, "seed", None) for each in solvers if "seed" in option_names(each)]:
            options = {**options, "seed": secrets.randbits(32) if seeds[0] is None else seeds[0]}
        return cls(solver, options, {each.name: each.kind for each in solvers})

    def one(self, system: System, metric: Metric) -> Estimate:
        return self.many(system, [metric])[0]

    def many(self, system: System, metrics: Sequence[Metric]) -> list[Estimate]:
        inquiry = Inquiry(system, self.solver, self.options)
        return [inquiry.answer(question(metric), type(metric).__name__)[0] for metric in metrics]

    def each(self, system: System, metrics: Sequence[Metric]) -> list[Estimate | Unsupported]:
        """As `many`, but a metric that is refused gives its refusal, and the others their answers."""
        inquiry = Inquiry(system, self.solver, self.options)
        answers: list[Estimate | Unsupported] = []
        for metric in metrics:
            try:
                answers.append(inquiry.answer(question(metric), type(metric).__name__)[0])
            except Unsupported as refusal:
                # Its traceback would keep the whole solution alive.
                answers.append(Unsupported(*refusal.args))
        return answers

    def used(self, kind: str, solvers: Iterable[str]) -> bool:
        """Whether a solver of that kind is among those that some estimates name."""
        return any(self.kinds.get(name) == kind for names in solvers for name in names.split(", "))

    def notes(self, rows: list[dict[str, Any]]) -> list[str]:
        """What the errors in a table mean, where they are not bounds."""
        solvers, notes = {row["solver"] for row in rows}, []
        if self.used("simulation", solvers):
            seed = f", all with the seed {self.options['seed']}" if "seed" in self.options else ""
            notes.append(f"Simulated figures come from 95% intervals{seed}.")
        if self.used("approximate", solvers):
            notes.append("A value after ~ is approximate: its error is unknown.")
        return notes


def single(metric: object) -> Metric:
    metrics = as_metrics(metric)
    if len(metrics) != 1:
        raise ModelError(f"this study takes one metric, not {len(metrics)}")
    return metrics[0]


def solvers_of(names: Iterable[str]) -> str:
    """The solvers behind several estimates, named as one estimate names them."""
    found = dict.fromkeys(name for listed in names for name in listed.split(", ") if name not in ("", "exact"))
    return ", ".join(found) or "exact"


def caution(notes: list[str], message: str) -> None:
    """A doubt goes into the table, and is a warning too, for a program that reads only the numbers."""
    notes.append(f"{message}.")
    warn(message)
