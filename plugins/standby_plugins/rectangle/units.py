"""A chain's units: what becomes of each at a call, and how long it then runs."""

import functools
import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from standby import Component
from standby.extend import Array, Circuit, Diagram
from standby_plugins.rectangle.grid import Curve, Grid, Life, Pairs, Times
from standby_plugins.rectangle.laws import is_smooth, log_survival, log_survival_from
from standby_plugins.rectangle.logs import NEGLIGIBLE, ZERO, complement, log_not, log_of, log_sum, zero_if_undefined
from standby_plugins.rectangle.plan import ages
from standby_plugins.rectangle.table import Table

_MOST_NUMBERS = 2_000_000


@attrs.frozen(eq=False)
class Unit:
    """Chances, as constants or as curves in the time of the call. `lost`, `start_failure` and `starts` add up to 1."""

    # It has failed while waiting, or has not.
    lost: Curve | float
    ready: Curve | float
    # It is ready, and then fails to start or starts.
    start_failure: Curve | float
    starts: Curve | float
    # Its life once it has started. If that depends on the start: the chance that it still runs, and the density.
    life: Life | Callable[[Pairs], tuple[Array, Array]]

    @classmethod
    def sure(cls, life: Life) -> "Unit":
        return cls(ZERO, 0.0, ZERO, 0.0, life)

    @property
    def is_sure(self) -> bool:
        return self.lost == self.start_failure == ZERO


def at(chance: Curve | float, times: Times) -> Array:
    return chance(times) if callable(chance) else np.full_like(times.x, chance)


def spare_component(component: Component, grid: Grid) -> Unit:
    start_failure, starts = log_of(component.fail_to_start), log_not(component.fail_to_start)
    life = _aged(component, grid) if ages(component) else grid.life(component.life)
    if component.waiting_life is None:
        return Unit(ZERO, 0.0, start_failure, starts, life)
    wait = grid.life(component.waiting_life)
    return Unit(
        wait.fails, wait.lasts, grid.total([(wait.lasts, start_failure)]), grid.total([(wait.lasts, starts)]), life
    )


def _aged(component: Component, grid: Grid) -> Callable[[Pairs], tuple[Array, Array]]:
    law, wait, new = component.life, component.waiting_life, grid.life(component.life)
    log_age: Curve | None = None
    if component.aging == "partial" and wait is not None and component.dormancy is None:

        def equivalent_age(times: Times) -> list[Array]:
            times.shaped_by.append(grid.life(wait).density)
            # Chances that underflow would leave jumps in the age, so they are bent off just before.
            logs = np.logaddexp(log_survival(wait, times.t), -740.0) - 1e-300
            return [np.log(np.clip(law.ilogsf(logs), 1e-305, 1e300)) - math.log(grid.scale)]

        (log_age,) = grid.tables(equivalent_age)
    pace = 1.0 if component.aging == "full" else component.dormancy or 0.0

    def run(pairs: Pairs) -> tuple[Array, Array]:
        pairs.since.shaped_by.append(new.density)
        age = grid.scale * np.exp(log_age(pairs.start)) if log_age else pace * pairs.start.t
        more = pairs.since.t
        if component.aging == "partial" and not is_smooth(law) and isinstance(new.lasts, Table):
            return _run_from_tables(new, Times(np.log(age / grid.scale), grid.scale), pairs.since)
        lasts = log_survival_from(law, age, more)
        return lasts, zero_if_undefined(lasts + np.log(more * law.hazard(age + more)))

    return run


def _run_from_tables(new: Life, age: Times, since: Times) -> tuple[Array, Array]:
    """For a law that may be costly to call. A spare is as unlikely to have an age beyond the tables as a new unit."""
    end = Times(np.logaddexp(age.x, since.x), age.scale)
    before = new.lasts(age)
    before = np.where(before > NEGLIGIBLE, before, np.inf)
    return np.minimum(new.lasts(end) - before, 0.0), new.density(end) - before + (since.x - end.x)


class Structure:
    """A static block's chances, from the logarithms of its leaves'."""

    def __init__(self, circuit: Circuit) -> None:
        self._diagram = _diagram(len(circuit.leaves), circuit.gates)

    def chances(self, up: Sequence[Array], down: Sequence[Array], flows: Sequence[Array]) -> list[Array]:
        """The chances that it is up and down, and the sum of each leaf's flow times its importance."""
        ups, downs = np.exp(np.array(up)), np.exp(np.array(down))
        width = max(1, _MOST_NUMBERS // self._diagram.size)
        parts = [
            self._diagram.chances(ups[:, first : first + width], downs[:, first : first + width], True)
            for first in range(0, ups.shape[1], width)
        ]
        lasts, fails, importance = (np.log(np.concatenate(each, axis=-1)) for each in zip(*parts, strict=True))
        return [lasts, fails, log_sum(list(importance + np.array(flows)))]

    def life(self, leaves: Sequence[Life], grid: Grid) -> Life:
        def formula(times: Times) -> list[Array]:
            read = [(leaf.lasts(times), leaf.fails(times), leaf.density(times)) for leaf in leaves]
            return self.chances(*zip(*read, strict=True))

        lasts, fails, density = grid.tables(formula)
        return Life(lasts, fails, density)

    def spare(self, leaves: Sequence[Unit], grid: Grid) -> Unit:
        lives = [leaf.life for leaf in leaves if isinstance(leaf.life, Life)]
        if len(lives) < len(leaves) or any(callable(leaf.lost) for leaf in leaves):
            lost, ready, start_failure, starts = grid.tables(functools.partial(self._at_call, leaves))
            return Unit(lost, ready, start_failure, starts, functools.partial(self._run, leaves, starts))
        start_failure_now, starts_now = (
            float(each[0]) for each in self._at_call(leaves, Times(np.zeros(1), grid.scale))[2:]
        )
        if all(leaf.start_failure == ZERO for leaf in leaves):
            return Unit.sure(self.life(lives, grid))

        def formula(times: Times) -> list[Array]:
            runs = [(life.lasts(times), life.fails(times), life.density(times)) for life in lives]
            lasts, _, density = self._started(leaves, times, runs)
            return [zero_if_undefined(lasts - starts_now), zero_if_undefined(density - starts_now)]

        lasts, density = grid.tables(formula)
        return Unit(ZERO, 0.0, start_failure_now, starts_now, Life(lasts, grid.accumulated(density), density))

    def _at_call(self, leaves: Sequence[Unit], times: Times) -> list[Array]:
        up, down = [at(leaf.ready, times) for leaf in leaves], [at(leaf.lost, times) for leaf in leaves]
        nothing = np.full_like(times.x, ZERO)
        ready, lost, _ = self.chances(up, down, [nothing] * len(leaves))
        # The leaves start one by one, so that the chance of a failed start is a sum of positive terms.
        failed_starts = [nothing]
        for index, leaf in enumerate(leaves):
            if (start_failure := at(leaf.start_failure, times)).max() > ZERO:
                failed_starts.append(
                    self.chances(up, down, [start_failure if each is leaf else nothing for each in leaves])[2]
                )
                up[index], down[index] = at(leaf.starts, times), log_sum([down[index], start_failure])
        return [lost, ready, log_sum(failed_starts), self.chances(up, down, [nothing] * len(leaves))[0]]

    def _run(self, leaves: Sequence[Unit], starts: Curve, pairs: Pairs) -> tuple[Array, Array]:
        runs = []
        for leaf in leaves:
            if isinstance(life := leaf.life, Life):
                runs.append((life.lasts(pairs.since), life.fails(pairs.since), life.density(pairs.since)))
            else:
                lasts, density = life(pairs)
                runs.append((lasts, complement(lasts), density))
        lasts, _, density = self._started(leaves, pairs.start, runs)
        started = starts(pairs.start)
        return np.minimum(zero_if_undefined(lasts - started), math.log(2)), zero_if_undefined(density - started)

    def _started(self, leaves: Sequence[Unit], start: Times, runs: Sequence[Sequence[Array]]) -> list[Array]:
        up, down, flows = [], [], []
        for leaf, (lasts, fails, density) in zip(leaves, runs, strict=True):
            starts = at(leaf.starts, start)
            up.append(starts + lasts)
            down.append(log_sum([at(leaf.lost, start), at(leaf.start_failure, start), starts + fails]))
            flows.append(starts + density)
        return self.chances(up, down, flows)


_diagram = functools.lru_cache(maxsize=64)(Diagram.of)
