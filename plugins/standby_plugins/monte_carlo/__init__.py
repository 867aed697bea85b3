"""Event-chain simulation, for every model and every law."""

from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import attrs
from attrs.validators import optional

from standby import OptionError, Solution, Solver, System
from standby.extend import a_count, a_tolerance, hookimpl, must, whole

if TYPE_CHECKING:
    from standby_plugins.monte_carlo.histories import History
    from standby_plugins.monte_carlo.simulation import Simulation

_MOST_SAMPLES = 1_000_000_000
_a_seed = must("a whole number, zero or more", lambda seed: type(seed) is int and seed >= 0)
_a_sample_count = must(
    f"a whole number from 1 to {_MOST_SAMPLES:,}", lambda count: type(count) is int and 1 <= count <= _MOST_SAMPLES
)
_a_choice = must('True or False, or "auto"', lambda flag: type(flag) is bool or flag == "auto")
_an_executor = must("a concurrent.futures.Executor", lambda executor: callable(getattr(executor, "submit", None)))


def _as_executor(executor: Any) -> Any:
    """A Dask client has an executor inside it."""
    return executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor


@attrs.frozen(kw_only=True)
class MonteCarlo(Solver):
    """Simulates whole histories, event by event. It takes every model and every law."""

    name = "monte-carlo"
    kind: ClassVar[Literal["simulation"]] = "simulation"
    # It follows the whole system, so that it is a witness to the split into modules too.
    modular = False
    takes = frozenset(
        {"jumps", "priority", "trigger", "sequence", "mutual_exclusion", "with_rules", "failed_at_start"}
        | {"crew", "hidden", "inspection", "recharges", "recovers", "stops_when_down"}
        | {"switch_repair", "switch_inspection", "common_cause", "load_sharing"}
    )
    samples: int | None = attrs.field(default=None, converter=whole, validator=optional(_a_sample_count))
    precision: float | None = attrs.field(default=None, validator=optional(a_tolerance))
    seed: int | None = attrs.field(default=None, converter=whole, validator=optional(_a_seed))
    threads: int | None = attrs.field(default=None, converter=whole, validator=optional(a_count))
    max_events: int | None = attrs.field(default=None, converter=whole, validator=optional(a_count))
    # "auto" biases failures only where plain histories would say little. Left out, it is that under the solver "auto".
    rare_event: bool | Literal["auto"] | None = attrs.field(default=None, validator=optional(_a_choice))
    executor: Executor | None = attrs.field(default=None, converter=_as_executor, validator=optional(_an_executor))

    def __attrs_post_init__(self) -> None:
        if self.samples is not None and self.precision is not None:
            raise OptionError("monte-carlo runs to a count or to a precision: give samples or precision, not both")

    @property
    def tolerance(self) -> float | None:
        return self.precision

    def check(self, system: System) -> str | None:
        return None

    def solve(self, system: System) -> Solution:
        from standby_plugins.monte_carlo.estimates.sample import Sample
        from standby_plugins.monte_carlo.estimates.solution import Simulated

        sample = Sample(self._simulation(system), self.samples, growing=self.precision is not None)
        if not self.rare_event:
            return Simulated(sample)
        from standby_plugins.monte_carlo.rare_events.solution import RareEvents

        return RareEvents(sample, self.samples, self.precision, sparing=self.rare_event == "auto")

    def solve_past_failure(self, system: System) -> Solution:
        from standby_plugins.monte_carlo.estimates.availability import Followed

        return Followed(self._simulation(system), self.samples, self.precision, bool(self.rare_event))

    def as_picked(self) -> Solver:
        return attrs.evolve(self, rare_event="auto") if self.rare_event is None else self

    def histories(self, system: System, count: int = 1) -> list["History"]:
        """Single histories, as readable chains of events."""
        from standby_plugins.monte_carlo.histories import histories

        if type(count) is not int or count < 1:
            raise OptionError(f"count must be a whole number, 1 or more, not {count!r}")
        return histories(self._simulation(system), count)

    def _simulation(self, system: System) -> "Simulation":
        from standby_plugins.monte_carlo.simulation import Simulation
        from standby_plugins.monte_carlo.workers import Workers

        max_events = self.max_events or max(2_000_000_000, 200 * (self.samples or 0))
        return Simulation(system, self.seed, Workers(self.threads, self.executor), max_events)


@hookimpl
def standby_solvers() -> list[type]:
    return [MonteCarlo]
