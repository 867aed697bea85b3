"""The interfaces of a solver and of a metric."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal

import attrs

from standby.base import registry
from standby.base.errors import OptionError, Unsupported, suggest
from standby.solving.estimate import Estimate
from standby.solving.solution import Solution
from standby.systems.system import System

KINDS = ("deterministic", "simulation", "approximate")


@attrs.frozen(kw_only=True)
class Solver(ABC):
    """A method. A subclass sets `name`, writes `check` and `solve`, and lists its options as attrs fields.

    If it has an option `rtol`, an answer that misses that relative error is refined, and failing that, warns.
    """

    name: ClassVar[str]
    # What its errors mean: bounds, 95% intervals, or nothing. "auto" prefers them in this order.
    kind: ClassVar[Literal["deterministic", "simulation", "approximate"]] = "deterministic"
    # Whether it is given a model's independent modules one by one, for the core to combine.
    modular: ClassVar[bool] = True
    # The `features` of models that it handles. It is never offered a model with any other, so a solver cannot
    # ignore a rule that is newer than it is.
    takes: ClassVar[frozenset[str]] = frozenset()
    # Whether "auto" may pick it. If not, it runs only by name and in comparisons.
    in_auto: ClassVar[bool] = True
    _plugin_kind: ClassVar[str] = "solvers"
    _error: ClassVar[type[Exception]] = OptionError

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if isinstance(cls.kind, str) and cls.kind not in KINDS:
            raise OptionError(f"the solver {cls.__name__} has the kind {cls.kind!r}; {suggest(cls.kind, KINDS)}")

    @abstractmethod
    def check(self, system: System) -> str | None:
        """Why it cannot solve `system`, or None if it can."""

    @abstractmethod
    def solve(self, system: System) -> Solution:
        """Solve a system that `check` accepts. It may still raise `Unsupported`, and so may the solution."""

    def solve_past_failure(self, system: System) -> Solution:
        """Solve for availability and its kin, or raise `Unsupported`. A group recovers just if `recovers` is true."""
        raise Unsupported("it follows a system only to its first failure")

    def as_picked(self) -> "Solver":
        """The solver as "auto" runs it, which may choose options that the user has left out."""
        return self

    def cost(self, system: System) -> float:
        """A rough guess at the seconds that `system` takes. "auto" tries the cheaper solvers of a kind first."""
        return 1.0

    @property
    def tolerance(self) -> float | None:
        """The relative error that answers must reach, if any."""
        return getattr(self, "rtol", None)


class Metric(ABC):
    """A question about a system. A subclass writes `evaluate`, and works with every solver that can serve it.

    To offer it on the command line, give it a `key` and register it through the `standby_metrics` hook.
    """

    __slots__ = ()
    key: ClassVar[str]
    _plugin_kind: ClassVar[str] = "metrics"
    # The range that every value must be in. A solver whose answer is outside it is reported as faulty.
    bounds: ClassVar[tuple[float, float]] = (-math.inf, math.inf)

    # Whether it is about the system as it goes on after it has failed, and so is put to `Solver.solve_past_failure`.
    past_failure: ClassVar[bool] = False
    # Studies that look for the best design go by this.
    less_is_better: ClassVar[bool] = False

    def restated(self, system: System) -> tuple[System, str] | None:
        """Another model to put the question to, and a note that says what it leaves out. None for the system itself."""
        return None

    @abstractmethod
    def evaluate(self, solution: Solution) -> Estimate:
        """The answer, from whatever the solution offers. The solution raises `Unsupported` for what it lacks."""


def get_solver(name: str, **options: Any) -> Solver:
    """The installed solver of that name, with its options set."""
    return with_options([_solver_class(name)()], options)[0]


def all_solvers() -> list[Solver]:
    return [cls() for cls in registry.provided("solvers").values()]


def as_solver(solver: object) -> Solver:
    if isinstance(solver, type) and issubclass(solver, Solver):
        raise OptionError(f"solver takes an instance, not a class: write {solver.__name__}()")
    return solver if isinstance(solver, Solver) else _solver_class(solver)()


def option_names(solver: Solver) -> list[str]:
    return [field.alias for field in attrs.fields(type(solver)) if field.init]


def with_options(solvers: list[Solver], options: dict[str, Any]) -> list[Solver]:
    """Give each option to every solver that has it. An option that none has is an error."""
    if not options:
        return solvers
    known = {option for solver in solvers for option in option_names(solver)}
    for option in options:
        if option not in known:
            owner = f"{solvers[0].name} has no" if len(solvers) == 1 else "no solver has an"
            raise OptionError(f"{owner} option {option!r}; {suggest(option, known)}")
    own = [{key: options[key] for key in option_names(solver) if key in options} for solver in solvers]
    return [attrs.evolve(solver, **given) if given else solver for solver, given in zip(solvers, own, strict=True)]


def _solver_class(name: object) -> type[Solver]:
    classes: dict[str, type[Solver]] = registry.provided("solvers")
    if isinstance(name, str) and name in registry.switched_off():
        raise OptionError(f"the solver {name!r} is switched off")
    if isinstance(name, str) and name == "storm" and name not in classes:
        raise OptionError("the solver 'storm' needs stormpy, which the extra \"storm\" installs")
    if not isinstance(name, str) or name not in classes:
        raise OptionError(f"there is no solver {name!r}; {suggest(name, classes)}")
    return classes[name]
