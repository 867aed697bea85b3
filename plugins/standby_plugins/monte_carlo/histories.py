"""Single histories as readable chains of events."""

import math
from typing import Any

import attrs
import numpy as np

from standby import Unsupported
from standby_plugins.monte_carlo.estimates.traces import StateReader
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.simulation import Simulation

_MOST_EVENTS = 20_000
_PHRASES = {
    k.FAILS: "{0} fails in operation",
    k.FAILS_WAITING: "{0} fails while waiting",
    k.FAILS_TO_START: "{0} fails to start",
    k.REPAIRED: "{0} is repaired",
    k.REFILLS: "{0} fills an empty place in {1}",
    k.PUT_IN: "{1} puts in {0}",
    k.RETURNS: "{0} takes over again",
    k.WEARS_OUT: "the switch of {0} wears out",
    k.DEMAND_FAILS: "the switch of {0} fails on demand",
    k.RETURN_FAILS: "the switch of {0} fails on return",
    k.FAILS_AT_START: "{0} has failed at the start",
    k.FOUND: "the failure of {0} is found",
    k.QUEUES: "{0} waits for its crew",
    k.SWITCH_RENEWED: "the switch of {0} is as new",
    k.BLOCKED: "{0} is blocked",
    k.RELEASED: "{0} is no longer blocked",
}


@attrs.frozen
class Event:
    """All that happens at one time, and the state that it leaves, labelled as `StateProbabilities` does."""

    time: float
    what: str
    state: str


@attrs.frozen(repr=False)
class History:
    """One life of the system. `cause` is a key of `FailureModes`, or None if the system never fails."""

    events: tuple[Event, ...]
    lifetime: float
    cause: str | None

    def __repr__(self) -> str:
        times = [f"{event.time:.6g}" for event in self.events]
        width = max(map(len, times))
        lines = [
            f"{time:>{width}}  {event.what} -> {event.state}" for time, event in zip(times, self.events, strict=True)
        ]
        return "\n".join(lines) + (f" ({self.cause})" if self.cause else "\nThe system never fails.")


def histories(simulation: Simulation, count: int) -> list[History]:
    if simulation.work_per_history(count, math.inf) > _MOST_EVENTS:
        raise Unsupported(f"a history takes more than {_MOST_EVENTS:,} events, too many to read")
    reader, causes = StateReader(simulation), simulation.names.causes()
    batch = simulation.job(math.inf).run(0, count, log_size=100 * count)
    logs = np.split(batch.log, np.flatnonzero(batch.log["code"] == k.HISTORY_ENDS)[:-1] + 1)
    found = []
    for log, lifetime, ending in zip(logs, batch.lives.tolist(), batch.endings.tolist(), strict=True):
        node, cause = divmod(ending, 4)
        key = None if ending < 0 else causes.get((node, None)) or causes[node, k.CAUSES[cause]]
        found.append(History(tuple(_events(log, reader)), lifetime, key))
    return found


def _events(log: Any, reader: StateReader) -> list[Event]:
    wiring = reader.names.wiring

    def name(node: int) -> str:
        return reader.names.name(node) if node <= wiring.top else "a switch"

    events = [] if reader.has_opening_step else [Event(0.0, "start", reader.label(log[:0]))]
    phrases = [] if events else ["start"]
    for position, (time, node, code, other) in enumerate(log.tolist()):
        if code == k.TRIGGERED:
            phrases.append(f"{wiring.rules[other // 4 - len(wiring.parts)][0].label} fails {name(node)}")
        elif code in (k.FAILS, k.FAILS_WAITING) and log["code"][position - 1] in (k.TRIGGERED, k.FAILS_AT_START):
            # The entry before has told of this failure.
            continue
        elif code in _PHRASES:
            phrases.append(_PHRASES[code].format(name(node), name(other) if code in (k.REFILLS, k.PUT_IN) else ""))
        elif code in (k.STEP_ENDS, k.HISTORY_ENDS) and phrases:
            state = reader.label(log[:position]) if code == k.STEP_ENDS else reader.names.failed
            events.append(Event(time, ", ".join(phrases), state))
            phrases = []
    return events
