"""The ways from a model to a solution, module by module or whole, and the choice among them."""

import functools
from collections.abc import Callable, Hashable, Iterator, Sequence

import attrs

from standby.base.errors import Unsupported, warn
from standby.solving.combination import combine
from standby.solving.estimate import Estimate
from standby.solving.law_solution import LawSolution
from standby.solving.modules import likeness, split
from standby.solving.route import KINDS, Question, Route
from standby.solving.solved_law import SolvedLaw, solved_laws_in
from standby.solving.solver import Solver
from standby.systems.component import Component
from standby.systems.system import System
from standby.systems.wiring import Circuit


class Routes:
    """The routes that some solvers have to one system. Each is made when a question first needs it."""

    def __init__(self, system: System, solvers: Sequence[Solver], automatic: bool) -> None:
        self._system, self._solvers, self._automatic = system, solvers, automatic
        self._made: dict[int, Route | Unsupported] = {}

    def answer(self, question: Question) -> tuple[Estimate, Route]:
        """The answer by the first route that has one."""
        reasons: list[str] = []
        for route in self._each():
            try:
                if isinstance(route, Route):
                    return route.answer(question), route
                reasons.append(str(route))
            except Unsupported as refusal:
                reasons.append(str(refusal))
        if self._automatic:
            whole = zip(reversed(self._ranked(self._system)), reversed(reasons), strict=False)
            raise Unsupported("".join(f"\n  {solver.name}: {reason}" for solver, reason in reversed(list(whole))))
        # If the modules could be solved, the reason lies with the question, which only the whole could answer.
        raise Unsupported(reasons[0 if isinstance(self._made[0], Unsupported) else -1])

    def exist(self) -> bool:
        return any(isinstance(route, Route) for route in self._each())

    def _each(self) -> Iterator[Route | Unsupported]:
        for index, make in enumerate(self._makers):
            if index not in self._made:
                try:
                    self._made[index] = make()
                except Unsupported as refusal:
                    self._made[index] = refusal
            yield self._made[index]

    @functools.cached_property
    def _makers(self) -> list[Callable[[], Route]]:
        system = self._system
        makers: list[Callable[[], Route]] = [functools.partial(self._whole, solver) for solver in self._ranked(system)]
        if self._automatic and isinstance(system, Component):
            makers.insert(0, functools.partial(_by_law, system))
        elif any(solver.modular for solver in self._solvers) and (circuit := split(system)).leaves != (system,):
            makers.insert(0, functools.partial(self._by_modules, circuit))
        return makers

    def _ranked(self, system: System) -> list[Solver]:
        """The most exact first, and among equals the cheapest."""
        return sorted(
            self._solvers, key=lambda solver: (KINDS.index(solver.kind), solver.tolerance or 1, solver.cost(system))
        )

    def _whole(self, solver: Solver) -> Route:
        route = _by_solver(solver, self._system)
        if self._automatic and solver.kind == "simulation":
            return attrs.evolve(route, notes=("Simulated, because no deterministic solver gives this.",))
        return route

    def _by_modules(self, circuit: Circuit) -> Route:
        # A solver that was asked for by name must have some share in the answer.
        use_laws = self._automatic or not all(isinstance(module, Component) for module in circuit.leaves)
        known: dict[Hashable, Route] = {}
        routes = []
        for module in circuit.leaves:
            if (key := likeness(module)) not in known:
                known[key] = _by_law(module) if use_laws and isinstance(module, Component) else self._best(module)
            routes.append(known[key])
        solvers = tuple({id(solver): solver for route in routes for solver in route.solvers}.values())
        notes = _account(circuit.leaves, routes) if self._automatic else ()
        return Route(combine(circuit, [route.solution for route in routes]), solvers, notes)

    def _best(self, module: System) -> Route:
        reasons = []
        for solver in self._ranked(module):
            try:
                return _by_solver(solver, module)
            except Unsupported as refusal:
                reasons.append(str(refusal))
        named = module.label in reasons[0] and isinstance(module, Component)
        raise Unsupported(reasons[0] if named else f"in {module.label!r}, {reasons[0]}")


def _by_solver(solver: Solver, system: System) -> Route:
    if reason := solver.check(system):
        raise Unsupported(reason)
    route = Route(solver.solve(system), (solver,))
    _warn_of_sampled_laws(system)
    return route


def _by_law(component: Component) -> Route:
    if isinstance(component.life, SolvedLaw):
        return component.life.route
    _warn_of_sampled_laws(component)
    return Route(LawSolution(component.life))


def _warn_of_sampled_laws(system: System) -> None:
    for part, law in solved_laws_in(system):
        if law.route.kind != "deterministic":
            warn(f"{part.label!r} has a simulated law, whose error is not part of the error stated")


def _account(modules: Sequence[System], routes: Sequence[Route]) -> tuple[str, ...]:
    """Which solver "auto" picked for which modules."""
    picked: dict[tuple[str, str], list[str]] = {}
    for module, route in zip(modules, routes, strict=True):
        for solver in route.solvers:
            picked.setdefault((solver.name, solver.kind), []).append(module.label)
    notes = []
    for (name, kind), labels in picked.items():
        listed = ", ".join(labels[:6]) + (f" and {len(labels) - 6} more" if len(labels) > 6 else "")
        why = ", because no deterministic solver applies" if kind == "simulation" else ""
        notes.append(f"{name} solved {listed}{why}.")
    return tuple(notes)
