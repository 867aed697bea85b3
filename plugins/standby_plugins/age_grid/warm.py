"""Steps through the model of Tenekedjiev et al. (2021), whose state is the time and the backup's operated time.

The primary fails and is repaired at hazards that go by the system's time, and so does the waiting backup's. Only the
operating backup's hazard needs the grid. Histories in which the primary has never failed have closed forms.
"""

from collections.abc import Callable

import numpy as np

from standby import Component
from standby.extend import Array
from standby.extend.numerics import HUGE, TINY, Profile
from standby_plugins.age_grid.elements import OPERATING, WAITING, Elements
from standby_plugins.age_grid.fits import Function, equivalent_age, quick_hazard
from standby_plugins.age_grid.marching import Precision
from standby_plugins.age_grid.pair import Pair, is_memoryless, is_never, repair_time, waiting_life, when_down
from standby_plugins.age_grid.panels import Panel, pace, unseen_hazard

Hazard = Callable[[Array, Array], Array]


def labels_of(pair: Pair) -> list[str]:
    states = ("operating", "waiting"), (when_down(pair.primary), "operating"), ("operating", "failed")
    return [pair.label(*statuses) for statuses in states]


def needs_grid(backup: Component) -> bool:
    """False if the operating backup's hazard goes by the system's time, like all the others."""
    is_hot = backup.aging == "partial" and backup.dormancy == 1
    return not (backup.aging == "full" or is_hot or is_memoryless(backup.life))


def hazard_of(backup: Component) -> Hazard:
    """The operating backup's hazard, from the times that it has operated and waited."""
    if not needs_grid(backup):
        return lambda operated, waited: backup.life.hazard(operated + waited)
    hazard, aging = quick_hazard(backup.life), _aging(backup)
    return lambda operated, waited: hazard(np.clip(operated + aging(np.maximum(waited, TINY)), TINY, HUGE))


def _aging(backup: Component) -> Function:
    """The age that a wait adds."""
    waiting = waiting_life(backup)
    if backup.aging == "none" or is_never(waiting):
        return np.zeros_like
    if (dormancy := backup.dormancy) is not None:
        return lambda waits: dormancy * waits
    return equivalent_age(backup.life, waiting)


class WarmStepper:
    """Its one row of its own is the flow of first calls that succeed."""

    def __init__(self, pair: Pair, hazard: Hazard, elements: Elements, precision: Precision) -> None:
        self._pair, self._hazard, self._elements, self._precision = pair, hazard, elements, precision
        self._laws = pair.primary.life, waiting_life(pair.backup), repair_time(pair.primary)
        self.labels = labels_of(pair)
        self.work = 0.0
        # For each element, the most that it has left unresolved at a time that counts.
        self.roughness = np.zeros(elements.edges.size - 1)
        # The chances on the grid, and the chance that the backup has operated and then failed while waiting.
        self._now = self._next = elements.empty(), 0.0
        self._unresolved = self.roughness

    def begin(self, time: float) -> Array:
        times = np.array([time])
        return self._rows(times, [pace(law.hazard(times), times) for law in self._laws], *np.zeros((4, 1)))[:, 0]

    def attempt(self, panel: Panel) -> tuple[Array, float]:
        times = panel.times
        paces = [pace(law.hazard(times), times) for law in self._laws]
        checks = zip(self._laws, paces, (self._precision.floor, 1.0, 1.0), strict=True)
        hidden = max(unseen_hazard(law, panel, each, slack) for law, each, slack in checks)
        times, paces = times[1:], [each[1:] for each in paces]
        failing, spoiling, repairing = paces
        wearing = self._wear(times)
        leaving = np.stack(np.broadcast_arrays((failing + spoiling)[:, None], repairing[:, None] + wearing), axis=1)
        called, returned = self._pair.call(self._pair.backup)[2], 1 - self._pair.group.switch.fail_on_return
        crossing = np.array([called * failing, returned * repairing])
        entering = called * failing * self._untouched(times)[0]
        chances = self._elements.advance(self._now[0], panel, leaving, crossing, entering)
        waiting, operating = chances.sum(axis=(0, 3))
        slopes = panel.rule.slopes[1:] / panel.width
        spoilt = np.linalg.solve(slopes[:, 1:] + np.diag(failing), spoiling * waiting - slopes[:, 0] * self._now[1])
        worn = wearing * chances[:, OPERATING]
        rows = self._rows(times, paces, waiting, operating, spoilt, worn.sum(axis=(0, 2)))
        self._next = chances[:, :, -1], float(spoilt[-1])
        self._unresolved = self._weigh(chances[:, :, -1], worn[:, -1], rows[:, -1], panel.start)
        self.work += 1e-3 + len(chances) * (4e-5 + 1e-9 * chances[0, WAITING].size ** 3)
        return rows, hidden

    def accept(self) -> None:
        self._now = self._next
        self.roughness = np.maximum(self.roughness, self._unresolved)

    def _wear(self, times: Array) -> Array:
        """The operating backup's pace of failure, by element, stage and point."""
        times, grid = times[:, None], self._elements
        return pace(self._hazard(times * grid.operated[:, None], times * grid.waited[:, None]), times)

    def _untouched(self, times: Array) -> tuple[Array, Array]:
        """The chances that the primary has never failed, with the backup sound and with it failed."""
        running, sound = (Profile(law).log_survival(times) for law in self._laws[:2])
        return np.exp(running) * np.exp(sound), -np.exp(running) * np.expm1(sound)

    def _rows(
        self, times: Array, paces: list[Array], waiting: Array, operating: Array, spoilt: Array, worn: Array
    ) -> Array:
        failing, _, repairing = paces
        fresh, fresh_spoilt = self._untouched(times)
        ready, alone = fresh + waiting, fresh_spoilt + spoilt
        refused, stalled, called = self._pair.call(self._pair.backup)
        calls, returns = failing * ready, repairing * operating
        lost_on_return = self._pair.group.switch.fail_on_return * returns
        causes = [refused * calls, lost_on_return, failing * alone, stalled * calls + worn]
        return np.array([ready, operating, alone, *causes, calls, called * failing * fresh])

    def _weigh(self, chances: Array, worn: Array, rows: Array, time: float) -> Array:
        lasted, lost = abs(rows[:3].sum()) + TINY, abs(rows[3:7].sum()) + TINY
        rough = self._elements.roughness
        shares = rough(chances).sum(axis=1) / lasted + rough(worn) / lost
        # Times at which few systems fail count for less, unless they lead up to a question about the far tail.
        is_asked = lasted < 0.5 and time < self._precision.until
        return np.asarray(shares * (1.0 if is_asked else min(lost / self._precision.floor**0.5, 1.0)))
