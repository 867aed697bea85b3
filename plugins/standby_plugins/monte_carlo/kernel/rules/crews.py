"""When a repair starts. That is at once, after a wait for its crew, or when a hidden failure is found."""

import math
from collections import defaultdict

from standby_plugins.monte_carlo.jit.compiling import compiled
from standby_plugins.monte_carlo.kernel.clocks import note, schedule_aside, set_clock, set_status
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.builder import Builder
from standby_plugins.monte_carlo.model.layout import World


def encode(model: Builder) -> None:
    """A CREW needs its size, and counts those at work. Its contents are its users."""
    users = defaultdict(list)
    for node, item in model.jobs.items():
        if item.repair and item.repair.crew:
            users[item.repair.crew].append(node)
            model.set(node, priority=item.repair.priority)
    for crew, nodes in users.items():
        model.link(own := model.new(k.CREW, need=min(crew.size, len(nodes))), contents=nodes)
        model.nodes["crew"][nodes] = own


@compiled
def request(w: World, job: int) -> None:
    """For a component or a switch whose status has just become REPAIR."""
    crew = w.nodes[job].crew
    if crew >= 0 and w.state[crew].count == w.nodes[crew].need:
        # The crew's calls count its queue, and a job's cursor is its place in that.
        w.state[job].queued, w.state[job].cursor = True, w.state[crew].calls
        w.state[crew].calls += 1
        note(w, job, k.QUEUES, 0)
        set_clock(w, w.nodes[job].clock, math.inf)
        return
    if crew >= 0:
        w.state[crew].count += 1
    schedule_aside(w, job)


@compiled
def take_next_job(w: World, crew: int) -> None:
    if not w.state[crew].calls:
        w.state[crew].count -= 1
        return
    part, best = w.nodes[crew], -1
    for link in range(part.contents, part.contents_end):
        job = w.links[link]
        if w.state[job].queued:
            lead = 1 if best < 0 else w.nodes[job].priority - w.nodes[best].priority
            best = job if lead > 0 or (lead == 0 and w.state[job].cursor < w.state[best].cursor) else best
    for link in range(part.contents, part.contents_end):
        other = w.state[w.links[link]]
        other.cursor -= other.queued and other.cursor > w.state[best].cursor
    w.state[crew].calls -= 1
    w.state[best].queued, w.state[best].since = False, w.run.now
    schedule_aside(w, best)


@compiled
def find(w: World, job: int) -> None:
    """A failure that was hidden is now known."""
    note(w, job, k.FOUND, 0)
    if w.nodes[job].kind == k.COMPONENT:
        set_status(w, job, k.REPAIR)
    w.state[job].status = k.REPAIR
    request(w, job)
