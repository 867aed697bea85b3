"""What a test finds, and what is done about it."""

from collections.abc import Callable, Iterable

from standby.solving.states.calls import Calls
from standby.solving.states.state_layout import HIDDEN, GroupCells, Kind
from standby.solving.states.step import Step


def of_components(calls: Calls, first: Step, kind: Kind, ends: Callable[[Step], Iterable[Step]]) -> list[Step]:
    """Like components are tested one by one. `ends` gives all that follows from each."""
    hidden, steps = kind.cells[None, HIDDEN, 0], [first]
    for _ in range(first.state[hidden]):
        for step in (step for step in steps if not step.cause and step.state[hidden]):
            if kind.component.repair:
                calls.repairs.find(step.state, kind)
            else:
                step.state[hidden] -= 1
                calls.restore(step, kind)
        steps = [end for step in steps for end in ends(step)]
    return steps


def of_a_switch(calls: Calls, step: Step, group: GroupCells) -> None:
    if step.state[group.switch] or any(step.state[cell] for cell in group.repair_cells):
        return
    if group.repair_cells:
        calls.repairs.request(step.state, group)
    else:
        calls.renew_switch(step, group)
