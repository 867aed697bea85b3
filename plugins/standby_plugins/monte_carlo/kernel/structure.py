"""How failures and repairs rise through the structure, and how the demand to operate sinks through it."""

from standby_plugins.monte_carlo.jit.compiling import compiled, inlined
from standby_plugins.monte_carlo.kernel.clocks import add_task, mark_dirty, note
from standby_plugins.monte_carlo.kernel.rules.priority import holds_again
from standby_plugins.monte_carlo.kernel.rules.restrictions import stir
from standby_plugins.monte_carlo.kernel.rules.trigger import draw_dependents
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.layout import World


@inlined
def change_demand(w: World, unit: int, change: int) -> None:
    """One more or one fewer of the blocks that hold the unit operates."""
    w.state[unit].demand += change
    if w.state[unit].demand == (change > 0):
        mark_dirty(w, unit)
        if w.nodes[unit].kind != k.COMPONENT:
            _pass_demand_on(w, unit, change)


@compiled
def _pass_demand_on(w: World, block: int, change: int) -> None:
    w.stacks[0].demands, size = block, 1
    while size:
        size -= 1
        node = w.stacks[size].demands
        part = w.nodes[node]
        if (part.kind == k.GROUP and not w.state[node].up) or w.state[node].halted:
            continue
        is_group = part.kind == k.GROUP
        for index in range(part.places, part.places_end) if is_group else range(part.contents, part.contents_end):
            inner = w.state[index].holder if is_group else w.links[index]
            if inner >= 0:
                w.state[inner].demand += change
                if w.state[inner].demand == (change > 0):
                    mark_dirty(w, inner)
                    w.stacks[size].demands = inner
                    size += 1


@compiled
def _halt(w: World, block: int, halts: bool) -> None:
    """A block that stops when it is down takes its demand from its contents, or gives it back."""
    w.state[block].halted = halts
    for link in range(w.nodes[block].contents, w.nodes[block].contents_end if w.state[block].demand else 0):
        change_demand(w, w.links[link], -1 if halts else 1)


@inlined
def hold(w: World, place: int, unit: int) -> None:
    w.state[place].holder, w.state[unit].held = unit, place
    if w.state[w.nodes[place].group].demand and w.state[w.nodes[place].group].up:
        change_demand(w, unit, 1)


@inlined
def release(w: World, place: int) -> None:
    unit, group = w.state[place].holder, w.state[w.nodes[place].group]
    w.state[place].holder = w.state[unit].held = -1
    if group.demand and group.up:
        change_demand(w, unit, -1)


@inlined
def spread_down(w: World, source: int, ending: int) -> None:
    """The node has gone down. So do the gates that needed it, and the places that held any of them fall vacant."""
    run = w.run
    w.state[source].up = False
    node, size = source, 0
    while True:
        if node == run.fatal:
            run.ending = ending
            return
        part, state = w.nodes[node], w.state[node]
        if part.kind != k.COMPONENT:
            note(w, node, k.DOWN, k.UP)
            if w.has_rules and part.stops:
                _halt(w, node, True)
            if w.has_rules and (part.stops or part.recovers):
                run.reveals = 1
        place = state.held
        if place >= 0 and w.state[place].task != k.CONFIRM:
            release(w, place)
            add_task(w, place, k.VACANT)
        waited = state.status == k.WAITING if part.kind == k.COMPONENT else not (state.operates or run.trials)
        for link in range(part.parents, part.parents_end):
            parent = w.links[link]
            above = w.state[parent]
            if w.nodes[parent].kind == k.GROUP:
                above.lost |= waited
                continue
            if w.has_rules and w.nodes[parent].kind != k.GATE:
                _tell_of_fall(w, parent, ending)
                continue
            above.count -= 1
            if above.count == w.nodes[parent].need - 1:
                above.up = False
                w.stacks[size].spread = parent
                size += 1
        if not size:
            return
        size -= 1
        node = w.stacks[size].spread


@inlined
def spread_up(w: World, source: int) -> None:
    """The node is up again. So are the gates that lacked only it, and a primary among them is due back."""
    w.state[source].up = True
    w.stacks[0].spread, size = source, 1
    while size:
        size -= 1
        node = w.stacks[size].spread
        part = w.nodes[node]
        if part.kind != k.COMPONENT:
            note(w, node, k.UP, k.DOWN)
            if w.has_rules and part.stops:
                _halt(w, node, False)
        if w.has_rules and part.may_fill:
            add_task(w, node, k.OFFER)
        elif is_due_back(w, node):
            add_task(w, part.home, k.RETURN)
        for link in range(part.parents, part.parents_end):
            parent = w.links[link]
            above = w.state[parent]
            if w.nodes[parent].kind == k.GROUP:
                above.cursor = 0
                continue
            if not w.has_rules or w.nodes[parent].kind == k.GATE:
                above.count += 1
                rises = above.count == w.nodes[parent].need
            else:
                rises = _tell_of_repair(w, parent, node)
            if rises:
                above.up = True
                w.stacks[size].spread = parent
                size += 1


@inlined
def is_due_back(w: World, unit: int) -> bool:
    if w.nodes[unit].home < 0:
        return False
    group = w.nodes[w.nodes[unit].home].group
    return bool(w.nodes[group].switch_back and w.state[group].switch_lives and w.state[group].up)


@compiled
def _tell_of_fall(w: World, watcher: int, ending: int) -> None:
    """A node that a priority block or a rule watches has gone down, with that cause."""
    if w.nodes[watcher].kind == k.PRIORITY:
        w.stacks[watcher].ending = ending
        add_task(w, w.nodes[watcher].places, k.LOOK)
    elif w.nodes[watcher].kind == k.TRIGGER:
        draw_dependents(w, watcher)
    else:
        stir(w, watcher, 1)


@compiled
def _tell_of_repair(w: World, watcher: int, repaired: int) -> bool:
    """Returns whether the watcher is now up again too."""
    if w.nodes[watcher].kind == k.PRIORITY:
        return holds_again(w, watcher, repaired)
    if w.nodes[watcher].kind != k.TRIGGER:
        stir(w, watcher, -1)
    return False
