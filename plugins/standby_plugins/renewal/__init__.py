"""Models that start afresh whenever a clock that is not exponential starts, as Markov regenerative processes."""

from typing import TYPE_CHECKING

import attrs

from standby import Component, Distribution, Mixture, Repair, Solution, Solver, Standby, System, Unsupported
from standby.extend import LawSolution, StateGraph, a_tolerance, edited, hookimpl, laws_in

if TYPE_CHECKING:
    from standby_plugins.renewal.process import Process

# Its matrices are dense, and it needs one for each of many times and frequencies.
_MOST_STATES = 200
# With fewer stages than this, the waves that a law makes die out within the first few cycles.
_MANY_STAGES = 8


@attrs.frozen(kw_only=True)
class Renewal(Solver):
    """Any laws of life and repair, if only one that is not exponential runs at a time, or a cold pair takes turns."""

    name = "renewal"
    takes = StateGraph.takes | {"jumps"}
    rtol: float = attrs.field(default=1e-6, validator=a_tolerance)

    def check(self, system: System) -> str | None:
        try:
            if not _is_plain(system):
                _process(system, past_failure=False)
        except Unsupported as refusal:
            return str(refusal)
        return None

    def solve(self, system: System) -> Solution:
        from standby_plugins.renewal.solutions import Life

        if isinstance(system, Component) and _is_plain(system):
            return LawSolution(system.life)
        return Life(_process(system, past_failure=False), self.rtol)

    def solve_past_failure(self, system: System) -> Solution:
        from standby_plugins.renewal.solutions import Upkeep
        from standby_plugins.renewal.tested import TestedPart

        if isinstance(system, Component) and system.inspection:
            if system.hidden == "all" or not system.repair:
                return TestedPart(system)
            # A lone part never waits, so a test has nothing to find.
            system = attrs.evolve(system, inspection=None)
        return Upkeep(_process(system, past_failure=True), self.rtol)

    def cost(self, system: System) -> float:
        return 0.5


def _is_plain(system: System) -> bool:
    return isinstance(system, Component) and not system.failed_at_start


def _process(system: System, past_failure: bool) -> "Process":
    from standby_plugins.renewal.pair import is_pair, pair_process
    from standby_plugins.renewal.process import Process

    if past_failure and isinstance(system, Component) and (both := _alternating(system)):
        return Process.alternating(*both)
    reason = None
    if isinstance(system, Standby) and not past_failure and is_pair(system):
        try:
            return pair_process(system)
        except Unsupported as refusal:
            reason = str(refusal)
    staged = [(part, law) for part, law in laws_in(system) if _has_many_stages(law)]
    hidden = edited(system, {part: _unstaged for part, _ in staged if isinstance(part, Component)})
    # A long row of stages is far cheaper as one clock, if no other then runs with it.
    for model, laws in [(hidden, [])] * bool(staged) + [(system, [law for _, law in staged])]:
        try:
            return Process.of(
                StateGraph.of(model, _MOST_STATES, constant=True, past_failure=past_failure, ages=True), laws
            )
        except Unsupported as refusal:
            own = str(refusal).replace(" (the option max_states)", "").replace("the state graph does", "it does")
    raise Unsupported(reason or own)


def _alternating(part: Component) -> tuple[Distribution, Distribution] | None:
    """The laws of a part that only fails and is made new. A plant has many, and they need no state graph."""
    if not part.repair or part != Component(part.name, part.life, repair=Repair(part.repair.time)):
        return None
    laws = part.life, part.repair.time
    return None if any(law.erlang() for law in laws) else laws


def _has_many_stages(law: Distribution) -> bool:
    return (stages := law.erlang()) is not None and stages[0] >= _MANY_STAGES


def _unstaged(part: Component) -> Component:
    def hidden(law: Distribution) -> Distribution:
        return Mixture(laws=[law], weights=[1]) if _has_many_stages(law) else law

    repair = part.repair and attrs.evolve(part.repair, time=hidden(part.repair.time))
    return attrs.evolve(part, life=hidden(part.life), repair=repair)


@hookimpl
def standby_solvers() -> list[type]:
    return [Renewal]
