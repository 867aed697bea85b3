"""A pair that starts afresh at each change-over, as three phases: the first turn, then two that alternate."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from standby import Component, Distribution
from standby.extend import Array
from standby_plugins.age_grid.fits import quickened
from standby_plugins.age_grid.pair import NEVER, Pair, is_never, repair_time, waiting_life, when_down
from standby_plugins.age_grid.panels import density, log_survival

ONWARD = "onward"
# The phase that follows each.
FOLLOWING = (1, 2, 1)


class Course(NamedTuple):
    """At times since a phase began: the chance of each state, and the density of each cause and of `ONWARD`."""

    states: dict[str, Array]
    exits: dict[str, Array]


class Entry(NamedTuple):
    """How a phase comes to a state: the density of that, or None if it starts there."""

    label: str
    density: Callable[[Array], Array] | None
    # Whether the system fails before another phase. Every other state is on the only way to the next.
    is_last: bool = False


@attrs.frozen(eq=False)
class Stay(Distribution):
    """The length of a phase, which ends when the first of its clocks rings."""

    clocks: tuple[Distribution, ...]

    def logsf(self, t: Any) -> Any:
        return sum(log_survival(law, t) for law in self.clocks)


@attrs.frozen(eq=False)
class Phase:
    stay: Distribution
    laws: tuple[Distribution, ...]
    course: Callable[[Array], Course]
    entries: list[Entry]


def phases_of(pair: Pair) -> tuple[Phase, Phase, Phase]:
    if pair.returns:
        running = _running(pair)
        return running, _covering(pair), running
    laws = pair.group.switch.laws or (NEVER,)
    life = quickened(pair.primary.life)
    backup_life = life if pair.backup.life is pair.primary.life else quickened(pair.backup.life)
    return (
        _turn(pair, pair.primary, life, laws[0], is_first=True),
        _turn(pair, pair.backup, backup_life, laws[-1]),
        _turn(pair, pair.primary, life, laws[-1]),
    )


def laws_of(phases: Sequence[Phase]) -> list[Distribution]:
    return [law for law in {id(law): law for phase in phases for law in phase.laws}.values() if not is_never(law)]


def _sides(law: Distribution, times: Array) -> tuple[Array, Array]:
    logs = log_survival(law, times)
    return np.exp(logs), 0.0 - np.expm1(logs)


def _ending(law: Distribution, times: Array) -> tuple[Array, Array]:
    """The survival and the density."""
    lasts = np.exp(log_survival(law, times))
    return lasts, density(law, times, lasts)


def _call(pair: Pair, unit: Component, calls: Array) -> dict[str, Array]:
    shares = zip(("switch", "exhausted", ONWARD), pair.call(unit), strict=True)
    return {way: share * calls for way, share in shares}


def _turn(pair: Pair, unit: Component, life: Distribution, switch: Distribution, is_first: bool = False) -> Phase:
    """One unit operates until it fails. The other starts its repair, except in the first turn."""
    other = pair.backup if unit is pair.primary else pair.primary
    repair_law, wears = repair_time(other), not is_never(switch)

    @functools.cache
    def label(is_ready: bool, is_dead: bool) -> str:
        statuses = "operating", "waiting" if is_ready else when_down(other)
        return pair.label(*(statuses if unit is pair.primary else statuses[::-1]), switch_dead=is_dead)

    def course(times: Array) -> Course:
        lasts, fails = _ending(life, times)
        down, ready = (0.0, 1.0) if is_first else _sides(repair_law, times)
        alive, dead = _sides(switch, times) if wears else (1.0, 0.0)
        exits = _call(pair, other, fails * ready * alive)
        exits["switch"] += fails * ready * dead
        exits["exhausted"] += fails * down
        states = {
            label(is_ready, is_dead): lasts * (ready if is_ready else down) * (dead if is_dead else alive)
            for is_ready, is_dead in entries
        }
        return Course(states, exits)

    entries: dict[tuple[bool, bool], Callable[[Array], Array] | None] = {(is_first, False): None}
    if wears:
        entries[is_first, True] = lambda t: life.sf(t) * density(switch, t) * (1.0 if is_first else repair_law.sf(t))
    if not is_first and not is_never(repair_law):
        entries[True, False] = lambda t: life.sf(t) * density(repair_law, t) * switch.sf(t)
        if wears:
            entries[True, True] = lambda t: (
                life.sf(t) * (density(repair_law, t) * switch.cdf(t) + repair_law.cdf(t) * density(switch, t))
            )
    listed = [Entry(label(*state), flow, is_last=state[1]) for state, flow in entries.items()]
    return Phase(life, (life, switch) if is_first else (life, switch, repair_law), course, listed)


def _running(pair: Pair) -> Phase:
    """The primary operates, and a backup with constant rates waits."""
    life, waiting = quickened(pair.primary.life), waiting_life(pair.backup)
    ready, alone = pair.label("operating", "waiting"), pair.label("operating", "failed")
    entries = [Entry(ready, None)]
    if not is_never(waiting):
        entries.append(Entry(alone, lambda t: life.sf(t) * density(waiting, t), is_last=True))

    def course(times: Array) -> Course:
        (lasts, fails), sides = _ending(life, times), _sides(waiting, times)
        states = {entry.label: lasts * side for entry, side in zip(entries, sides, strict=False)}
        return Course(states, {**_call(pair, pair.backup, fails * sides[0]), "standby_failure": fails * sides[1]})

    return Phase(life, (life, waiting), course, entries)


def _covering(pair: Pair) -> Phase:
    """A backup with constant rates operates until the primary is back."""
    life, repair_law = pair.backup.life, quickened(repair_time(pair.primary))
    label, risk = pair.label("in repair", "operating"), pair.group.switch.fail_on_return

    def course(times: Array) -> Course:
        (lasts, fails), (down, mends) = _ending(life, times), _ending(repair_law, times)
        exits = {"switch_back": risk * mends * lasts, ONWARD: (1 - risk) * mends * lasts, "exhausted": fails * down}
        return Course({label: lasts * down}, exits)

    return Phase(Stay((life, repair_law)), (life, repair_law), course, [Entry(label, None)])
