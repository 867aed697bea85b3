"""When a repair starts: at once, after a wait for its crew, or when a hidden failure is found."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from standby.solving.states.clocks import Change, Misread
from standby.solving.states.state_layout import HIDDEN, QUEUED, REPAIR, GroupCells, Kind, StateLayout
from standby.systems.maintenance import Crew, Repair


class _Job(NamedTuple):
    """The repair of a kind of component, or of a switch."""

    owner: Kind | GroupCells
    repair: Repair
    users: int
    queued: int
    stages: list[int]


class _Queue(NamedTuple):
    """The jobs of one priority. If they differ, `order` holds their numbers, from 1, as they arrived."""

    jobs: list[_Job]
    order: list[int]


class Repairs:
    def __init__(self, layout: StateLayout) -> None:
        self._layout = layout
        self._jobs = {job.owner: job for job in _jobs(layout)}
        ranks: dict[Crew, dict[int, list[_Job]]] = defaultdict(lambda: defaultdict(list))
        for job in self._jobs.values():
            if job.repair.crew:
                ranks[job.repair.crew][-job.repair.priority].append(job)
        self._queues = {crew: [self._queue(own[rank]) for rank in sorted(own)] for crew, own in ranks.items()}
        self._at_work = {
            crew: [cell for queue in queues for job in queue.jobs for cell in job.stages]
            for crew, queues in self._queues.items()
        }
        self._findable = [kind for kind in layout.kinds if kind.nodes[0] in layout.revealers]

    def _queue(self, jobs: list[_Job]) -> _Queue:
        return _Queue(jobs, [self._layout.new() for job in jobs for _ in range(job.users)] if len(jobs) > 1 else [])

    def after_failure(self, state: list[int], kind: Kind, waiting: bool) -> None:
        hidden = kind.component.hidden
        is_hidden = hidden == "all" or (hidden == "standby" and waiting)
        if kind.component.repair and not is_hidden:
            self.request(state, kind)
        elif (None, HIDDEN, 0) in kind.cells:
            state[kind.cells[None, HIDDEN, 0]] += 1

    def reveal(self, state: list[int]) -> None:
        """At the end of a step, the hidden failures in the blocks that are down come to light."""
        for kind in self._findable:
            while state[kind.cells[None, HIDDEN, 0]] and self._is_in_view(state, kind):
                self.find(state, kind)

    def find(self, state: list[int], kind: Kind) -> None:
        _check_may_idle(kind)
        state[kind.cells[None, HIDDEN, 0]] -= 1
        self.request(state, kind)

    def _is_in_view(self, state: list[int], kind: Kind) -> bool:
        layout = self._layout
        return any(
            not state[layout.up[block]] and not (block in layout.struck and state[layout.struck[block]])
            for block in layout.revealers.get(kind.nodes[0], ())
        )

    def request(self, state: list[int], owner: Kind | GroupCells) -> None:
        job = self._jobs[owner]
        crew = job.repair.crew
        if crew is None or sum(map(state.__getitem__, self._at_work[crew])) < crew.size:
            state[job.stages[0]] += 1
            return
        if isinstance(owner, Kind):
            _check_may_idle(owner)
        queue = next(queue for queue in self._queues[crew] if job in queue.jobs)
        if queue.order:
            state[queue.order[sum(state[each.queued] for each in queue.jobs)]] = 1 + queue.jobs.index(job)
        state[job.queued] += 1

    def finish(self, state: list[int], owner: Kind | GroupCells) -> None:
        """A repair is over, and its crew takes the next job."""
        job = self._jobs[owner]
        state[job.stages[-1]] -= 1
        for jobs, order in self._queues[job.repair.crew] if job.repair.crew else ():
            first = jobs[state[order[0]] - 1] if order else jobs[0]
            if state[first.queued]:
                state[first.queued] -= 1
                state[first.stages[0]] += 1
                if order:
                    state[order[0] : order[-1] + 1] = [*state[order[1] : order[-1] + 1], 0]
                return


def _check_may_idle(kind: Kind) -> None:
    if Change.IDLE in kind.reading.forbidden:
        raise Misread(kind.nodes[0], Change.IDLE)


def _jobs(layout: StateLayout) -> Iterator[_Job]:
    for kind in layout.kinds:
        if kind.component.repair:
            stages = [cell for (_, mode, _), cell in kind.cells.items() if mode == REPAIR]
            yield _Job(kind, kind.component.repair, len(kind.nodes), kind.cells.get((None, QUEUED, 0), -1), stages)
    for group in layout.groups.values():
        if group.block.switch.repair:
            yield _Job(group, group.block.switch.repair, 1, group.repair_cells[0], group.repair_cells[1:])
