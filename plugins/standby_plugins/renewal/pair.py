"""The life of a pair that starts afresh at each change-over, with any laws of life, of repair and of the switch.

Several clocks with an age then run at once, so it has no state graph. But they all start with the turn of the unit
that operates, and do nothing but end, so the chances of its phase are products.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from standby import Component, Distribution, Standby, System, Unsupported
from standby.extend import Array, StateNames, Wiring, features
from standby.extend.numerics import MeanTimes, Profile
from standby_plugins.renewal.phase import Phase, mean_over
from standby_plugins.renewal.process import Process

_CAUSES = StateNames.group_causes
# With two units, the life has ended before a crew could have a queue or the group could recover.
_HARMLESS = {"jumps", "crew", "recovers"}


class _State(NamedTuple):
    # The statuses of the primary and the spare, and whether the switch is dead.
    statuses: tuple[str, str, bool]
    # Where the end of the turn leads: the chance of each cause of failure, and of the next turn by its number.
    ends: dict[str | int, float]


class _Turn(NamedTuple):
    law: Distribution
    others: list[Distribution]
    # One for each set of the other clocks that has ended, in the order of binary numbers.
    states: list[_State]
    # The rate at which the spare fails, where that cuts the turn short.
    risk: float = 0.0


class _Race(Phase):
    def follow(self, times: Array) -> Array:
        return _ended(self.others, times).T[:, None, :]

    def reached(self, position: int) -> tuple[float, float]:
        """The chance of ever being in that state, and its error. It is entered when the last of its clocks ends."""
        found = np.zeros(2) if position else np.array([1.0, 0.0])
        have_ended = list(itertools.product([0, 1], repeat=len(self.others)))[position]
        for last in (own for own, has_ended in enumerate(have_ended) if has_ended):
            # There are two other clocks at most.
            rest, row = [law for own, law in enumerate(self.others) if own != last], sum(have_ended) - 1

            def lasting(times: Array, rest: list[Distribution] = rest, row: int = row) -> Array:
                return np.asarray(_ended(rest, times)[row : row + 1] * self.law.sf(times))

            found += np.ravel(mean_over(self.others[last], lasting, np.r_[self.marks, self.quantiles]))
        return found[0], found[1]


def _ended(laws: Sequence[Distribution], times: Array) -> Array:
    """The chance that just those of the clocks have ended, with a row for each set."""
    chances = np.ones((1, times.size))
    for law in laws:
        logs = Profile(law).log_survival(times)
        chances = (chances[:, None] * [np.exp(logs), 0.0 - np.expm1(logs)]).reshape(-1, times.size)
    return chances


@attrs.frozen(eq=False, slots=False)
class Pair(Process):
    # For each clock, the laws of the others that start with it.
    others: Sequence[Sequence[Distribution]] = ()

    def _phase(self, clock: int, states: Any, entries: Any) -> Phase:
        if self.others[clock]:
            return _Race(self.laws[clock], states, entries, self.others[clock])
        return super()._phase(clock, states, entries)

    def chance_of_visiting(self, states: Sequence[int]) -> tuple[float, float]:
        """A state is either on the only way to the next turn, or on none."""
        is_turn, chances = ~self.down[self.entries], np.zeros((2, len(self.phases)))
        moves, leaks = self.moves[is_turn][:, is_turn], (self.moves[:, ~is_turn].sum(axis=1) + self.never)[is_turn]
        for turn, phase in enumerate(self.phases):
            for position in np.flatnonzero(np.isin(phase.states, states)).tolist():
                chances[:, turn] = phase.reached(position) if isinstance(phase, _Race) else (1.0, 0.0)
                if position == 0 or self.endings[phase.states[position], ~self.down].any():
                    moves[turn], leaks[turn] = 0.0, 1.0
        turns = MeanTimes(moves, leaks).stays(self.start[self.entries][is_turn])
        chance, error = chances @ turns
        return chance, error + chance * self.totals.error


def is_pair(system: System) -> bool:
    is_two = type(system) is Standby and [type(unit) for unit in system.units] == [Component] * 2
    return is_two and features(system).keys() <= _HARMLESS


def pair_process(group: Standby) -> Pair:
    """Raises `Unsupported` if a change-over does not start its future afresh."""
    primary, spare = (unit for unit in group.units if isinstance(unit, Component))
    returns = group.switch_back and primary.repair
    turns = _returning(group, primary, spare) if returns else _alternating(group, primary, spare)
    if any(sum(law.has_jumps for law in (turn.law, *turn.others)) > 1 for turn in turns):
        raise Unsupported("two of its clocks that run together have laws with jumps")
    states = [state for turn in turns for state in turn.states]
    clocks = np.array([number for number, turn in enumerate(turns) for _ in turn.states] + [-1] * len(_CAUSES))
    targets: dict[str | int, int] = {cause: len(states) + number for number, cause in enumerate(_CAUSES)}
    targets |= {number: clocks.tolist().index(number) for number in range(len(turns))}
    within, exits, endings = np.zeros((3, clocks.size, clocks.size))
    for number, state in enumerate(states):
        endings[number, [targets[way] for way in state.ends]] = list(state.ends.values())
        exits[number, targets["exhausted"]] = turns[clocks[number]].risk

    def labelled() -> dict[str, list[int]]:
        names, found = StateNames(Wiring.of(group)), dict[str, list[int]]()
        for number, state in enumerate(states):
            status = dict(zip(names.wiring.inputs[names.wiring.top], state.statuses, strict=False))
            counts = [[[status[node] for node in own].count(each) for each in names.statuses] for own in names.families]
            found.setdefault(names.label(counts, [names.wiring.top] * state.statuses[2], ()), []).append(number)
        return {label: own for label, own in found.items() if pair.chance_of_visiting(own)[0] > 0}

    start, laws, others = np.eye(clocks.size)[0], [turn.law for turn in turns], [turn.others for turn in turns]
    pair = Pair(start, clocks < 0, clocks, laws, within, exits, endings, _CAUSES, functools.cache(labelled), (), others)
    return pair


def _rate(law: Distribution | None) -> float | None:
    """That of a law with a constant rate. No law has the rate zero."""
    stages = law.erlang() if law else (1, 0)
    return float(stages[1]) if stages and stages[0] == 1 else None


def _ending(law: Distribution | None) -> list[Distribution]:
    """The law, unless it never ends."""
    return [law] if law and law.sf(np.inf) < 1 else []


def _call(group: Standby, unit: Component, turn: int) -> dict[str | int, float]:
    passes = 1 - group.switch.fail_on_demand
    stalls = unit.fail_to_start
    return {"switch": group.switch.fail_on_demand, "exhausted": passes * stalls, turn: passes * (1 - stalls)}


def _returning(group: Standby, primary: Component, spare: Component) -> list[_Turn]:
    """The primary's life and its repair alternate, and a spare with constant rates covers for it."""
    if group.switch.life is not None:
        raise Unsupported("it takes a switch that wears only with switch_back=False")
    _check_renewed(primary)
    if (risk := _rate(spare.life)) is None or _rate(spare.waiting_life) is None:
        raise Unsupported(
            f"with switch_back, the age of {spare.name!r} and the clocks of {primary.name!r} all depend on the "
            'history; it needs a spare with constant rates, or for age-grid, minimal repair with clock="calendar"'
        )
    assert primary.repair
    waiting, stuck = _ending(spare.waiting_life), group.switch.fail_on_return
    ready = _State(("operating", "waiting", False), _call(group, spare, 1))
    alone = _State(("operating", "failed", False), {"standby_failure": 1.0})
    covering = _State(("in repair", "operating", False), {"switch_back": stuck, 0: 1 - stuck})
    running = _Turn(primary.life, waiting, [ready, alone] if waiting else [ready])
    return [running, _Turn(primary.repair.time, [], [covering], risk)]


def _alternating(group: Standby, primary: Component, spare: Component) -> list[_Turn]:
    """The primary's first turn, then the spare's and the primary's by turns, each while the other is repaired."""
    _check_turns(group, primary, spare)
    wear = group.switch.laws

    def turn(unit: Component, other: Component, following: int, is_first: bool = False) -> _Turn:
        mending = [] if is_first else _ending(other.repair.time if other.repair else None)
        switch = _ending(wear[0 if is_first else -1] if wear else None)
        states = []
        for is_ready, is_dead in itertools.product([False, True] if mending else [is_first], range(1 + len(switch))):
            status = "waiting" if is_ready else "in repair" if other.repair else "failed"
            statuses = ("operating", status) if unit is primary else (status, "operating")
            ends: dict[str | int, float] = {"switch" if is_ready else "exhausted": 1.0}
            called = _call(group, other, following) if is_ready and not is_dead else ends
            states.append(_State((*statuses, bool(is_dead)), called))
        return _Turn(unit.life, mending + switch, states)

    return [turn(primary, spare, 1, is_first=True), turn(spare, primary, 2), turn(primary, spare, 1)]


def _check_renewed(unit: Component) -> None:
    if unit.repair and unit.repair.kind == "minimal" and _rate(unit.life) is None:
        raise Unsupported(f'the minimal repair of {unit.name!r} needs age-grid, switch_back and clock="calendar"')
    if unit.repair and unit.repair.clock == "calendar" and _rate(unit.repair.time) is None:
        raise Unsupported(
            f'the calendar clock of the repair of {unit.name!r} needs age-grid, switch_back and kind="minimal"'
        )


def _check_turns(group: Standby, primary: Component, spare: Component) -> None:
    """Units that take turns must start each turn as new, and so must the switch."""
    for unit in (primary, spare) if primary.repair else (spare,):
        if _ending(unit.waiting_life):
            raise Unsupported(f"a unit that takes turns must be cold, and {unit.name!r} can fail while it waits")
        if unit.aging == "full" and _rate(unit.life) is None:
            raise Unsupported(f"{unit.name!r} must start each turn as new, but under full aging its wait counts as age")
        if primary.repair:
            _check_renewed(unit)
    life = group.switch.life
    if isinstance(life, tuple) and any(law != life[-1] for law in life[1:]):
        raise Unsupported("the switch must have the same law after every change-over")
    if isinstance(life, Distribution) and _rate(life) is None:
        raise Unsupported("a switch that wears must have a constant rate, or a list of laws so that it starts afresh")
