"""The ways from a model to a solution, module by module or whole, and the choice among them."""

import contextlib
import functools
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import TypeGuard

import attrs

from standby.base.blas import one_blas_thread
from standby.base.errors import Impossible, ModelWarning, PluginWarning, SolverError, Unsupported, listing, warn
from standby.base.progress import progress
from standby.solving.combination import combine
from standby.solving.estimate import Estimate
from standby.solving.failed_at_start import FailedAtStart
from standby.solving.faults import ModuleRefusal, blamed
from standby.solving.law_solution import LawSolution
from standby.solving.modules import likeness, split, split_finely
from standby.solving.rescaled import Rescaled, without_scale
from standby.solving.route import Question, Route
from standby.solving.solution import Solution
from standby.solving.solved_law import SolvedLaw
from standby.solving.solver import KINDS, Solver
from standby.solving.splitting.shocks import with_shocks_as_structure
from standby.solving.stays_down import StaysDown
from standby.solving.upkeep_combination import CombinedAvailability
from standby.systems import recovery
from standby.systems.component import Component
from standby.systems.diagram import TOO_LARGE
from standby.systems.features import features, is_restored, laws_in
from standby.systems.rules import WithRules
from standby.systems.system import System
from standby.systems.wiring import Circuit

# Past this relative error, "auto" looks for a better answer: simulation can reach about as much.
_POOR = 1e-3
# The seconds that a second try may cost, for an answer that only misses its tolerance.
_QUICK = 1.0
# With its relative error first.
_Answer = tuple[float, Estimate, Route]
_STOPS = "it follows a system only to its first failure"
# The routes to modules by their likeness, for the lifetime and past the first failure.
_Known = dict[Hashable, Route]
Solved = dict[bool, _Known]
# The features of a lone component that `_by_law` allows for.
_BY_LAW = {"failed_at_start", *recovery.AFTER_FAILURE}


class Routes:
    """The routes that some solvers have to one system. Each is made when a question first needs it."""

    def __init__(
        self,
        system: System,
        solvers: Sequence[Solver],
        automatic: bool,
        past_failure: bool = False,
        solved: Solved | None = None,
    ) -> None:
        """`solved` has the routes to modules that an earlier model had, under the same solvers."""
        self._solved = {} if solved is None else solved
        self._system = recovery.past_failure(system) if past_failure else recovery.until_failure(system)
        self._solvers = [solver.as_picked() if automatic else solver for solver in solvers]
        self._automatic, self._past_failure = automatic, past_failure
        # By the solver of the whole system, or None for the route through its modules or its law.
        self._made: dict[str | None, Route | Unsupported] = {}
        self._without: dict[str | None, Routes] = {}

    def answer(self, question: Question) -> tuple[Estimate, Route]:
        """The answer by the first route that has a good one. "auto" goes on without a solver that proves faulty."""
        while True:
            try:
                estimate, route = self._search(question)
            except SolverError as fault:
                sound = [solver for solver in self._solvers if solver.name != fault.solver]
                if not self._automatic or len(sound) in (0, len(self._solvers)):
                    raise
                warn(f"{fault}; going on without it", PluginWarning)
                self._solvers = sound
                self._made.pop(None, None)
                self._solved.clear()
            else:
                route.warn_of_shortfall(estimate)
                return estimate, route

    def __iter__(self) -> Iterator[Route]:
        return (route for _, route in self._each() if isinstance(route, Route))

    def mixes_solvers(self) -> bool:
        """Whether the route through the modules has more than one solver."""
        if self._circuit.leaves == (self._system,) or not self._solvers:
            return False
        key, route = next(self._each())
        return key is None and isinstance(route, Route) and len(route.solvers) > 1

    def _search(self, question: Question) -> tuple[Estimate, Route]:
        reasons: dict[str | None, str] = {}
        best: _Answer | None = None
        for key, route in self._each():
            if isinstance(route, Unsupported):
                reasons[key] = str(route)
            elif best is None or route.kind != "approximate":
                try:
                    estimate, route = self._refined(route, question)
                except Unsupported as refusal:
                    reasons[key] = str(refusal)
                    continue
                error = route.relative_error(estimate)
                best = best if best and best[0] <= error else (error, estimate, route)
                if key is None and (whole := self._better_as_a_whole(route, error, question)):
                    best = min(best, whole, key=lambda answer: answer[0])
                if not self._automatic or best[0] <= max(_POOR, route.tolerance or 0) or route.kind != KINDS[0]:
                    break
        if best:
            return best[1:]
        if self._automatic:
            # A simulation takes any model, so its reason is the one that matters.
            first = {solver.name for solver in self._solvers if solver.kind == "simulation"}
            named = sorted(filter(None, reasons), key=lambda name: name not in first)
            told = [name for name in named if reasons[name] != _STOPS] or named
            lead = f"{TOO_LARGE}, so there is no exact answer." * (reasons.get(None) == TOO_LARGE)
            raise Unsupported(lead + "".join(f"\n  {name}: {reasons[name]}" for name in told))
        # If the modules could be solved, the reason lies with the question, which only the whole could answer.
        raise Unsupported(reasons[None if isinstance(self._made.get(None), Unsupported) else self._solvers[0].name])

    def _refined(self, route: Route, question: Question) -> tuple[Estimate, Route]:
        """If a module's solver refuses the question, "auto" solves the modules without that solver."""
        try:
            return route.refined(question), route
        except ModuleRefusal as refusal:
            others = [solver for solver in self._solvers if solver.name != refusal.solver]
            if not self._automatic or len(others) in (0, len(self._solvers)):
                raise
            if refusal.solver not in self._without:
                self._without[refusal.solver] = Routes(self._system, others, True, self._past_failure)
            rest = self._without[refusal.solver]
        key, other = next(rest._each())
        if key is not None or isinstance(other, Unsupported):
            raise Unsupported("no other solver takes its modules")
        return rest._refined(other, question)

    def _better_as_a_whole(self, route: Route, error: float, question: Question) -> _Answer | None:
        """Tests put a kink in each module's curve at every interval, which the whole's own solution steps over."""
        if len(route.solvers) != 1 or not error > (route.tolerance or math.inf):
            return None
        with contextlib.suppress(Unsupported), blamed(route.author):
            if "inspection" in features(self._system) and route.solvers[0].cost(self._system) < _QUICK:
                estimate = (whole := self._whole(route.solvers[0])).refined(question)
                return whole.relative_error(estimate), estimate, whole
        return None

    def _each(self) -> Iterator[tuple[str | None, Route | Unsupported]]:
        for key, make in self._makers():
            if key not in self._made:
                try:
                    self._made[key] = make()
                except Unsupported as refusal:
                    self._made[key] = refusal
            yield key, self._made[key]

    def _makers(self) -> Iterator[tuple[str | None, Callable[[], Route]]]:
        system = self._system
        if self._automatic and self._is_law(system):
            yield None, functools.partial(self._by_law, system)
        elif any(solver.modular for solver in self._solvers) and self._circuit.leaves != (system,):
            yield None, self._by_modules
        for solver in self._ranked(system):
            yield solver.name, functools.partial(self._whole, solver)

    @functools.cached_property
    def _circuit(self) -> Circuit:
        return self._finer_circuit or split(self._system, self._past_failure)

    @functools.cached_property
    def _finer_circuit(self) -> Circuit | None:
        """One in which rules have become structure."""
        system = with_shocks_as_structure(self._system)
        takes_triggers = not self._past_failure and any("trigger" in solver.takes for solver in self._solvers)
        finer = split_finely(system) if takes_triggers else None
        return finer or (split(system, self._past_failure) if system is not self._system else None)

    def _is_law(self, part: System) -> TypeGuard[Component]:
        return _is_law(part) and not (self._past_failure and part.is_restored)

    def _by_law(self, component: Component) -> Route:
        route = _by_law(component)
        return attrs.evolve(route, solution=StaysDown(route.solution)) if self._past_failure else route

    def _ranked(self, system: System) -> list[Solver]:
        """The most exact first, and among equals the cheapest."""

        def rank(solver: Solver) -> tuple[int, float, float]:
            with blamed(solver.name):
                return KINDS.index(solver.kind), float(solver.tolerance or math.inf), float(solver.cost(system))

        return sorted(self._solvers, key=rank) if len(self._solvers) > 1 else self._solvers

    def _whole(self, solver: Solver) -> Route:
        route = _by_solver(solver, self._system, _Traits.of(self._system), self._past_failure)
        if self._automatic and solver.kind == "simulation":
            is_too_large = isinstance(first := self._made.get(None), Unsupported) and str(first) == TOO_LARGE
            why = TOO_LARGE if is_too_large else "no deterministic solver gives this"
            return attrs.evolve(route, notes=(f"Simulated, because {why}.",))
        return route

    def _by_modules(self) -> Route:
        circuit = self._circuit
        # A solver that was asked for by name must have some share in the answer.
        use_laws = self._automatic or not all(isinstance(module, Component) for module in circuit.leaves)
        known, earlier = _Known(), self._solved.get(self._past_failure, {})
        routes = []
        with progress("solving the modules", len(circuit.leaves)) as advance:
            for module in circuit.leaves:
                if (key := (use_laws, likeness(module))) in earlier:
                    known[key] = earlier[key]
                elif key not in known:
                    if use_laws and self._is_law(module):
                        known[key] = self._by_law(module)
                    else:
                        known[key] = self._shared(module, key[1], known, earlier)
                routes.append(known[key])
                advance(1)
        self._solved[self._past_failure] = known if len(earlier) > 2 * len(known) else earlier | known
        solvers = tuple({solver.name: solver for route in routes for solver in route.solvers}.values())
        notes = _account(circuit.leaves, routes) if self._automatic else ()
        if self._past_failure:
            return Route(CombinedAvailability(circuit, routes), solvers, notes)
        return Route(combine(circuit, routes, tells_causes=not self._finer_circuit), solvers, notes)

    def _shared(self, module: System, like: Hashable, known: _Known, earlier: _Known) -> Route:
        """Under "auto", a deterministic solution serves every group that differs only in its scale of time."""
        if not (self._automatic and not self._past_failure and (form := without_scale(module, like))):
            return self._best(module)
        key, scale = form
        if (unit := known.get(key) or earlier.get(key)) and isinstance(unit.solution, Rescaled):
            known[key] = unit
            return attrs.evolve(unit, solution=Rescaled(unit.solution.base, unit.solution.speed / scale))
        route = self._best(module)
        if route.kind == KINDS[0] and route.tolerance:
            known[key] = attrs.evolve(route, solution=Rescaled(route.solution, scale))
        return route

    def _best(self, module: System) -> Route:
        reasons, traits = [], _Traits.of(module)
        for solver in self._ranked(module):
            if self._past_failure and solver.kind == "simulation" and len(self._solvers) > 1:
                reasons.append("only a simulation applies, and that follows the whole system")
                continue
            try:
                return _by_solver(solver, module, traits, self._past_failure)
            except Unsupported as refusal:
                reasons.append(str(refusal))
        named = module.label in reasons[0] and isinstance(module, Component)
        raise Unsupported(reasons[0] if named else f"in {module.label!r}, {reasons[0]}")


@attrs.frozen
class _Traits:
    """What the core must know of a module before any solver sees it."""

    features: dict[str, str]
    # The parts whose laws are other systems' simulated lives.
    sampled: list[System]

    @classmethod
    def of(cls, system: System) -> "_Traits":
        found = features(system)
        # A simulated life is a law with jumps, so most models need no second look.
        solved = [(part, law) for part, law in (laws_in(system) if found else ()) if isinstance(law, SolvedLaw)]
        return cls(found, [part for part, law in solved if law.route.kind != "deterministic"])

    def warn(self) -> None:
        for part in self.sampled:
            warn(f"{part.label!r} has a simulated law, whose error is not part of the error stated")


def _by_solver(solver: Solver, system: System, traits: _Traits, past_failure: bool = False) -> Route:
    goes_on = past_failure and is_restored(system)
    if goes_on and type(solver).solve_past_failure is Solver.solve_past_failure:
        raise Unsupported(_STOPS)
    with blamed(solver.name), one_blas_thread():
        for feature, where in traits.features.items():
            if feature not in solver.takes:
                raise Unsupported(f"{where}, which it does not take")
        reason: object = None if goes_on else solver.check(system)
        if reason is not None:
            if not (isinstance(reason, str) and reason.strip()):
                raise Impossible(f"its check gave {reason!r}, and must give a reason or None")
            raise Unsupported(reason)
        solution: object = solver.solve_past_failure(system) if goes_on else solver.solve(system)
        if not isinstance(solution, Solution):
            raise Impossible(f"its solve gave a {type(solution).__name__}, not a Solution")
    traits.warn()
    return Route(StaysDown(solution) if past_failure and not goes_on else solution, (solver,))


def _is_law(part: System) -> TypeGuard[Component]:
    """Whether its lifetime needs no solver."""
    return isinstance(part, Component) and all(effect.feature in _BY_LAW for effect in part._effects)


def _by_law(component: Component) -> Route:
    if isinstance(component.life, SolvedLaw):
        route = component.life.route
    else:
        _Traits.of(component).warn()
        route = Route(LawSolution(component.life))
    if not component.failed_at_start:
        return route
    return attrs.evolve(route, solution=FailedAtStart(route.solution, component.failed_at_start))


def _account(modules: Sequence[System], routes: Sequence[Route]) -> tuple[str, ...]:
    """Which solver "auto" picked for which modules."""
    picked: dict[tuple[str, str], list[str]] = {}
    for module, route in zip(modules, routes, strict=True):
        for solver in route.solvers:
            picked.setdefault((solver.name, solver.kind), []).append(_unwrapped(module).label)
    notes = []
    for (name, kind), labels in picked.items():
        why = ", because no deterministic solver applies" if kind == "simulation" else ""
        notes.append(f"{name} solved {listing(labels)}{why}.")
    return tuple(notes)


def _unwrapped(module: System) -> System:
    """The split puts a block's rules around it, and the user knows the block."""
    return _unwrapped(module.part) if isinstance(module, WithRules) and not module.name else module


class BothRoutes:
    """The routes for the lifetime, and those that go on past the first failure."""

    def __init__(
        self, system: System, solvers: Sequence[Solver], automatic: bool, solved: Solved | None = None
    ) -> None:
        self._system, self._choice = system, (solvers, automatic)
        self.of = functools.cache(functools.partial(Routes, system, solvers, automatic, solved=solved))

    def answer(self, question: Question) -> tuple[Estimate, Route]:
        metric = getattr(question, "metric", None)
        if metric and (other := metric.restated(self._system)):
            estimate, route = Routes(other[0], *self._choice).answer(question)
            return attrs.evolve(estimate, notes=(*estimate.notes, other[1])), route
        estimate, route = self.of(looks_past_failure(question)).answer(question)
        if asks_for_long_run(question):
            self._warn_if_it_ends_down(route)
        return estimate, route

    def _warn_if_it_ends_down(self, route: Route) -> None:
        lost = recovery.never_restored(self._system)
        with contextlib.suppress(Unsupported):
            if lost and not route.solution.long_run_availability().value:
                warn(f"in the long run the system is down for good, since {listing(lost)}", ModelWarning)


def looks_past_failure(question: Question) -> bool:
    return bool(getattr(getattr(question, "metric", None), "past_failure", False))


def asks_for_long_run(question: Question) -> bool:
    return looks_past_failure(question) and getattr(getattr(question, "metric", None), "t", None) is None
