"""The long run, from regeneration cycles, or else from independent runs whose warm-up is left out and checked."""

import contextlib
import functools
import math
from typing import Any, NamedTuple

import attrs
import numpy as np

from standby import Estimate, Unsupported
from standby.extend import Array, progress, warn
from standby_plugins.monte_carlo.estimates import intervals
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.losses import (
    WARM_UP,
    check_has_long_run,
    ending_by_chance,
    head_starts,
    losable_nodes,
    memory,
    regenerates,
    rotating,
    slow_to_age,
)
from standby_plugins.monte_carlo.model.reach import can_fail
from standby_plugins.monte_carlo.rare_events.outages import TIME, Outages
from standby_plugins.monte_carlo.simulation import Simulation, TooManyEvents

RUNS = 64
_USUAL_SAMPLES, _MOST_USUAL_EVENTS = 1_000_000, 60_000_000
# With fewer outages than this, the runs are made longer, or are biased if that is allowed.
_ENOUGH_OUTAGES, _FEW = 2000, 30
# An ending that no run reached could outweigh an unavailability below this.
_SMALL = 0.01
# Runs have numbers of their own, apart from those of histories.
_NUMBERS = 1 << 48

Totals = dict[str, Array]


class Following(NamedTuple):
    """All that a worker needs, as plain arrays and numbers."""

    model: Any
    key: Any
    times: Array
    stagger: float
    most_events: int

    @classmethod
    def of(cls, simulation: Simulation, times: Array, stagger: float = 0.0) -> "Following":
        return cls(simulation.model, simulation.key, times, stagger, max(simulation.max_events // RUNS, 1000))

    def run(self, first: int, count: int) -> tuple[Array, int]:
        return self._run_in(self.model.world(goes_on=True), first, count)

    def renewals(self, number: int) -> Any:
        """How often one history restores each component, and fills each place by a call."""
        self._run_in(world := self.model.world(goes_on=True), number, 1)
        return world.state["renewals"]

    def _run_in(self, world: k.World, first: int, count: int) -> tuple[Array, int]:
        from standby_plugins.monte_carlo.kernel.past_failure import following_kernel

        sums = np.zeros((self.times.size, 3, 3))
        world.run["most_events"] = self.most_events
        times = np.array(self.times, dtype=float)
        events = following_kernel()(world, self.key, first, count, times, float(self.stagger), sums.reshape(-1))[0]
        if events < 0:
            goal = "had not settled" if self.stagger else "had not reached the last time"
            raise TooManyEvents(f"a history {goal} after {self.most_events:,} events (the option max_events)")
        return sums, events


def settling_time(simulation: Simulation) -> tuple[float, float]:
    """A length in which a run forgets its start and has many events, and their pace, which is zero if they cease."""
    least = 5 * WARM_UP * memory(simulation.wiring)
    for length in least * 4.0 ** np.arange(40):
        jobs = (Following.of(simulation, np.array([span]), least) for span in (length, 2 * length))
        early, both = (job.run(_NUMBERS - 9, 4)[1] for job in jobs)
        if both - early >= 200:
            return length, (both - early) / 4 / length
    return least, 0.0


def renewal_time(simulation: Simulation, nodes: set[int], length: float, events: int = 1_000_000) -> float | None:
    """A length, from that one up, in which a run renews each of the nodes often. None if that takes too many events."""
    with contextlib.suppress(TooManyEvents):
        for span in length * 3.0 ** np.arange(40):
            job = Following.of(simulation, np.array([span]))._replace(most_events=events)
            if not nodes or job.renewals(_NUMBERS - 10)[list(nodes)].min() >= 2 * WARM_UP:
                return float(span)
    return None


def rotation_time(simulation: Simulation, lost: set[int], length: float) -> tuple[float, list[str]]:
    """A length, from that one up, in which unlike units often trade places; or else a warning."""
    nodes, groups = simulation.model.nodes, rotating(simulation.wiring, lost)
    places = {place for node in groups for place in range(nodes[node]["places"], nodes[node]["places_end"])}
    if renewed := renewal_time(simulation, places, length, events=30_000):
        return renewed, []
    names = " or ".join(repr(simulation.wiring.groups[node].label) for node in groups[:3])
    return length, [
        f"the units of {names} trade places too seldom for a run to show it, "
        "so the figure holds only for those that are in place at first, and may lie far outside its error"
    ]


def unseen_endings(simulation: Simulation, lost: set[int]) -> list[str]:
    """A warning, if the runs can settle in different states."""
    return [
        f"what is lost for good can leave {part.label!r} in different states, "
        "and a rare one could put the figure outside its error"
        for part in ending_by_chance(simulation.wiring, lost)[:1]
    ]


class LongRun:
    """`samples` is about the count of failures of parts, over all the runs. `rare` serves if outages are few."""

    def __init__(self, simulation: Simulation, samples: int | None, rare: Outages | None) -> None:
        self._simulation, self._samples, self._rare, self._factor = simulation, samples, rare, 1.0
        self._note, self._doubts = "", list[str]()

    def grow(self, factor: float) -> None:
        self._factor *= factor
        vars(self).pop("_totals", None)

    @functools.cached_property
    def _totals(self) -> Totals:
        wiring, limit = self._simulation.wiring, self._simulation.max_events
        check_has_long_run(wiring)
        wanted = 2 * self._factor * (self._samples or _USUAL_SAMPLES)
        length, pace = settling_time(self._simulation)
        slow = slow_to_age(wiring) - head_starts(wiring).keys()
        renewed = renewal_time(self._simulation, slow, length)
        length, self._doubts = rotation_time(self._simulation, losable_nodes(wiring), renewed or length)
        if not renewed:
            names = ", ".join(repr(wiring.components[node].name) for node in sorted(slow)[:3])
            self._doubts.append(
                f"the runs are too short for the wear of {names} to settle, so the long run may lie outside its error"
            )
        shortest = length
        most = max(wanted, 0 if self._samples else _MOST_USUAL_EVENTS) / RUNS / pace if pace else length
        length = max(length, wanted / RUNS / pace) if pace else length
        if RUNS * length * pace > limit:
            raise TooManyEvents(f"runs that are long enough to settle would pass max_events={limit:,}")
        in_cycles = bool(pace) and regenerates(wiring) and self._comes_back_soon(length, pace)
        runs = self._cycles if in_cycles else self._runs
        totals, drifts = runs(length)
        outages = totals["failures"].sum()
        is_rare = outages * max(most / length, 1) < _ENOUGH_OUTAGES and totals["up"].all() and can_fail(wiring, False)
        if self._rare and is_rare and (forced := self._forced(self._rare, shortest)):
            return forced
        if outages < _ENOUGH_OUTAGES and most > 1.5 * length:
            totals, drifts = runs(length := min(most, length * _ENOUGH_OUTAGES / max(outages, 1)))
        if drifts:
            totals, drifts = self._runs(length := 4 * length)
        if drifts:
            warn(
                "the simulated runs were still changing after their warm-up, so the long run may lie outside its error"
            )
        kept = "made of whole regeneration cycles" if in_cycles else "without its first fifth"
        self._note = f"{RUNS} runs to the time {length:.3g}, each {kept}"
        return totals

    def _forced(self, rare: Outages, length: float) -> Totals | None:
        try:
            runs = rare.settled(length / 5, length)
        except Unsupported:
            return None
        time, down, failures = runs[:, [TIME, k.DOWN_TIME, k.FAILURES]].T
        self._note = f"Outages are rare, so {rare.sequences:,} sequences of failures were forced in {len(runs):,} runs"
        totals = {"time": time, "down": down, "up": time - down, "failures": failures, "seen": failures > 0}
        return totals if failures.any() else None

    def _comes_back_soon(self, length: float, pace: float) -> bool:
        """A large plant is seldom all as it was at the start. Runs apart from those that count tell how seldom."""
        job = Following.of(self._simulation, np.array([length / 20]), k.WHOLE_CYCLES)
        try:
            job._replace(most_events=int(length * pace / 5) + 50).run(_NUMBERS - 99, 8)
        except TooManyEvents:
            return False
        return True

    def _sums(self, job: Following) -> Array:
        results = self._simulation.workers.map(job.run, ((_NUMBERS + run, 1) for run in range(RUNS)))
        with progress("simulating the long run"), contextlib.closing(results):
            return np.array([found[:, :, 0] for found, _ in results])

    def _cycles(self, length: float) -> tuple[Totals, bool]:
        """Whole cycles need no warm-up, so nothing drifts."""
        time, down, failures = self._sums(Following.of(self._simulation, np.array([length]), k.WHOLE_CYCLES))[:, 0].T
        return {"time": time, "down": down, "up": time - down, "failures": failures}, False

    def _runs(self, length: float) -> tuple[Totals, bool]:
        """Each run's totals, and whether their early and late parts differ by more than chance explains."""
        job = Following.of(self._simulation, length * np.array([0.2, 0.4, 1.0]), 0.2 * length)
        sums = self._sums(job)[:, :, 1:]
        kept, early = sums[:, 2] - sums[:, 0], sums[:, 1] - sums[:, 0]
        gaps = early - kept / 4
        spread = gaps.std(axis=0, ddof=1) / math.sqrt(RUNS) + 1e-9 * kept.mean(axis=0)
        drifts = kept[:, 1].sum() > 10 * _FEW and bool((np.abs(gaps.mean(axis=0)) > 3.5 * spread).any())
        time = np.full(RUNS, 0.8 * length)
        down = np.where(kept[:, 0] > time * (1 - 1e-6), time, kept[:, 0])
        return {"time": time, "down": down, "up": time - down, "failures": kept[:, 1]}, drifts

    def ratio(self, above: str, below: str, level: float) -> Estimate:
        totals = self._totals
        notes = (f"{self._note}, with seed {self._simulation.seed}; errors are 95% intervals.",)
        if not (outages := totals.get("seen", totals["failures"]).sum()):
            return attrs.evolve(self._with_no_outage(above, below, level), notes=notes)
        is_small = bool(totals["down"].sum() < _SMALL * totals["time"].sum())
        for doubt in self._doubts + unseen_endings(self._simulation, losable_nodes(self._simulation.wiring)) * is_small:
            warn(doubt)
        if outages < _FEW and "seen" not in totals:
            warn(f"the runs had only {outages:.0f} outages, so the error may be too small; try rare_event=True")
        return Estimate(*intervals.ratio(totals[above], totals[below], level), notes=notes)

    def _with_no_outage(self, above: str, below: str, level: float) -> Estimate:
        totals = self._totals
        is_lost = not totals["up"].any()
        is_safe = not can_fail(self._simulation.wiring, at_once=False)
        if below == "failures":
            if not (is_lost or is_safe):
                raise Unsupported("no run had an outage; if they are only rare, rare_event=True gives this")
            if above == "time":
                return Estimate(math.inf, 0.0)
            raise Unsupported("failures cease in the long run, so spells in service and outages have no mean length")
        if above == "failures":
            return Estimate(0.0, -math.log(1 - level) / totals["time"].sum() * (not (is_lost or is_safe)))
        if is_safe:
            return Estimate(float(above == "up"), 0.0)
        if not is_lost:
            warn("no run had an outage, so the simulation gives only a bound; try rare_event=True")
        value, error = intervals.proportion(np.array(np.count_nonzero(totals[above])), RUNS, level)
        return Estimate(float(value), float(error))
