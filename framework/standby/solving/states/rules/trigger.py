"""A failure that makes others due."""

from fractions import Fraction

from standby.distributions.distribution import exact
from standby.solving.states.state_layout import StateLayout
from standby.solving.states.step import FIRE, Step, Task
from standby.systems.rules import Trigger


class Triggers:
    def __init__(self, layout: StateLayout) -> None:
        self._layout = layout
        # The tasks that each cause leaves when it goes down.
        self.draws: dict[int, list[Task]] = {}
        self._chances: dict[int, Fraction] = {}
        for number, (rule, nodes) in enumerate(layout.wiring.rules, len(layout.wiring.parts)):
            if isinstance(rule, Trigger):
                self.draws.setdefault(nodes[0], []).append(Task(number, 0, FIRE))
                self._chances[number] = exact(rule.probability)

    def fire(self, step: Step, trigger: int) -> tuple[Step | None, Step | None]:
        """The branch in which the dependents that are up become due, and that in which they are spared."""
        dues = [due for due in self._layout.due_by_rule[trigger] if step.state[self._layout.up[due.node]]]
        fired, spared = step.split(self._chances[trigger]) if dues else (None, step)
        if fired:
            for due in dues:
                fired.state[due.cell] = 1
        return fired, spared
