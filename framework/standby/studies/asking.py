"""One choice of solver, put to the many models of a study."""

import contextlib
import secrets
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from typing import Any, cast

import attrs

from standby.base import checks, registry
from standby.base.catching import Caught, caught_warnings
from standby.base.errors import ModelError, OptionError, Unsupported, warn
from standby.base.progress import progress
from standby.solving.choice import Solved
from standby.solving.estimate import Estimate, Figure
from standby.solving.solve import Inquiry, as_metrics, as_system, question
from standby.solving.solver import Metric, Solver, all_solvers, as_solver, option_names, with_options
from standby.systems.slips import warn_of_slips
from standby.systems.system import System

# Enough to keep a pool of workers busy and a progress bar moving.
_BATCHES = 32


@attrs.frozen
class Asker:
    """Solves each model with the same options. Simulations share one seed, and so their random numbers."""

    solver: str | Solver
    options: dict[str, Any]
    # The kind of each solver that may answer, by name.
    kinds: dict[str, str]
    # The modules of the last models, which need not be solved again.
    solved: Solved = attrs.Factory(dict)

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
        inquiry = Inquiry(system, self.solver, self.options, self.solved)
        return [inquiry.answer(question(metric), type(metric).__name__)[0] for metric in metrics]

    def each(self, system: System, metrics: Sequence[Metric]) -> list[Estimate | Unsupported]:
        """As `many`, but a metric that is refused gives its refusal, and the others their answers."""
        inquiry = Inquiry(system, self.solver, self.options, self.solved)
        answers: list[Estimate | Unsupported] = []
        for metric in metrics:
            try:
                answers.append(inquiry.answer(question(metric), type(metric).__name__)[0])
            except Unsupported as refusal:
                # Its traceback would keep the whole solution alive.
                answers.append(Unsupported(*refusal.args))
        return answers

    def all(
        self, models: Sequence[System], metrics: Sequence[Metric], executor: Executor | None
    ) -> list[list[Estimate | Unsupported]]:
        """`each` for many models, in batches on an executor."""
        if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
            raise OptionError(f"executor must be one such as ThreadPoolExecutor(), not {checks.brief(executor)}")
        size, off, found = max(1, len(models) // _BATCHES), frozenset(registry.switched_off()), []
        batches = [models[start : start + size] for start in range(0, len(models), size)]
        with contextlib.ExitStack() as stack, progress(f"solving {len(models):,} models", len(models)) as advance:
            futures = (
                [executor.submit(_batch, attrs.evolve(self, solved={}), own, metrics, off) for own in batches]
                if executor
                else []
            )
            stack.callback(lambda: [future.cancel() for future in futures])
            for number, own in enumerate(batches):
                answers, caught = futures[number].result() if futures else _batch(self, own, metrics, off)
                for text, category in dict.fromkeys(caught):
                    warn(text, category)
                found += answers
                advance(len(own))
        return found

    def every(
        self, models: Sequence[System], metrics: Sequence[Metric], executor: Executor | None
    ) -> list[list[Estimate]]:
        """As `all`, but a refusal is raised."""
        found = self.all(models, metrics, executor)
        if refusal := next((each for answers in found for each in answers if isinstance(each, Unsupported)), None):
            raise refusal
        return cast(list[list[Estimate]], found)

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


def _batch(
    asker: Asker, models: Sequence[System], metrics: Sequence[Metric], off: frozenset[str]
) -> tuple[list[list[Estimate | Unsupported]], list[Caught]]:
    """A worker knows nothing of its caller's settings, and its warnings would be lost, so they are handed back."""
    with registry.as_in_caller(off), caught_warnings() as caught:
        return [asker.each(model, metrics) for model in models], caught


def single(metric: object) -> Metric:
    metrics = as_metrics(metric)
    if len(metrics) != 1:
        raise ModelError(f"this study takes one metric, not {len(metrics)}")
    return metrics[0]


def one_figure(estimate: Estimate) -> Figure:
    if len(figures := list(estimate.figures())) != 1:
        raise ModelError(f"to compare models, the metric must be one number, but it gives {len(figures)}")
    return figures[0]


def solvers_of(names: Iterable[str]) -> str:
    """The solvers behind several estimates, named as one estimate names them."""
    found = dict.fromkeys(name for listed in names for name in listed.split(", ") if name not in ("", "exact"))
    return ", ".join(found) or "exact"


def caution(notes: list[str], message: str) -> None:
    """A doubt goes into the table, and is a warning too, for a program that reads only the numbers."""
    notes.append(f"{message}.")
    warn(message)
