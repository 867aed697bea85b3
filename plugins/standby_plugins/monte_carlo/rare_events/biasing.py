"""Compiled: histories in which failures are forced and biased, each with the likelihood ratio that undoes that.

Time is cut into windows that end at the next repair or at the horizon. In each, a failure is forced with a set chance,
and its part and its time are drawn from a mixture that favours rare paths. Over many cycles of failure and repair
the ratios of so many windows would spread without limit. So a history runs unbiased until it takes lasting damage,
one of its cycles is picked at random to stand for them all, and that cycle alone is run again with the bias. If that
leaves lasting damage and the system is still up, the same is done from there.
"""

import functools
import math
from typing import Any

from standby_plugins.monte_carlo.jit.compiling import compiled, entry_point
from standby_plugins.monte_carlo.jit.pointers import pointer_to, pointers_to
from standby_plugins.monte_carlo.kernel.clocks import age_and_law, next_clock, schedule_aside, set_status
from standby_plugins.monte_carlo.kernel.draws import age_at, cumulative_hazard, hazard, start_stream, uniform
from standby_plugins.monte_carlo.kernel.lifetimes import begin, fire, just_after
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.layout import World

# A failed demand is drawn with at least this chance: often enough to be seen, and leaving room for other paths.
DEMAND_BIAS = 0.1
# The share of choices that follows the true hazards, and the share that is even, whatever has been learnt.
_TRUE_SHARE = _EVEN_SHARE = 0.15


@compiled
def _step(w: World, clock: int, time: float) -> bool:
    """Ring the clock. Returns whether that was the repair which left no other going."""
    node = w.stacks[clock].clocked
    restores = w.state[node].status == k.REPAIR or (w.state[node].status == k.FAILED and w.nodes[node].interval > 0)
    fire(w, clock, time)
    return bool(restores and not _count(w, k.REPAIR))


@compiled
def _count(w: World, status: int) -> int:
    """The components in a status. FAILED counts all lasting damage: to switches and blocks too."""
    count = w.state[w.run.pending_list].calls if w.run.pending_list and status == k.FAILED else 0
    for node in range(w.run.top + 1):
        state = w.state[node]
        if w.nodes[node].kind == k.COMPONENT:
            count += state.status == status
        elif w.nodes[node].kind == k.GROUP and status == k.FAILED:
            count += (not state.up) + (not state.switch_lives)
        elif w.nodes[node].kind == k.GROUP:
            count += w.nodes[node].switch >= 0 and w.state[w.nodes[node].switch].status == k.REPAIR
        elif status == k.FAILED:
            count += (state.count < 0) + (state.operates and w.nodes[node].stays_on)
    return int(count)


@compiled
def bring_up_to_date(w: World, redraws: bool) -> None:
    """Add the time so far to every age, and perhaps draw each failure afresh from there."""
    for clock in range(w.run.clocks):
        node = w.stacks[clock].clocked
        state = w.state[node]
        if w.nodes[node].kind == k.GROUP:
            state.operated += (w.run.now - state.since) * (state.operates and state.up)
            state.since = w.run.now
        elif state.status <= k.WAITING:
            set_status(w, node, state.status)
        if redraws and is_biased(w, clock):
            schedule_aside(w, node)


@compiled
def is_biased(w: World, clock: int) -> bool:
    """Repairs keep their own draws, and so do laws with jumps, which have no hazard to weigh."""
    node = w.stacks[clock].clocked
    law = age_and_law(w, node)[1]
    return bool(law >= 0 and w.state[node].status != k.REPAIR and not w.laws[law].jumps)


@compiled
def _pick_a_cycle(w: World, kept: World, horizon: float) -> int:
    """Run unbiased, and go back to the start of one of its cycles, picked evenly. Returns their count."""
    run, damage, cycles, is_start = w.run, _count(w, k.FAILED), 0, True
    run.demand_bias = 0.0
    while run.ending == k.GOING and run.events < run.most_events:
        # Tests and recovery can undo damage within a cycle.
        if (is_start or not run.upkeep) and _count(w, k.FAILED) != damage:
            break
        if is_start:
            cycles += 1
            if uniform(run) * cycles < 1:
                copy_state(w, kept)
        clock = next_clock(w)
        if w.due[clock] > horizon or not run.has_repair:
            break
        is_start = _step(w, clock, w.due[clock])
    kept.run.random = run.random
    copy_state(kept, w)
    return cycles


@compiled
def copy_state(source: World, target: World) -> None:
    """All that the future depends on between two events, the random stream included."""
    target.run.now, target.run.test_time, target.run.tested = source.run.now, source.run.test_time, source.run.tested
    target.run.random, target.run.log_weight = source.run.random, source.run.log_weight
    target.run.forced, target.run.unforced = source.run.forced, source.run.unforced
    target.run.forced_apart, target.run.unforced_tied = source.run.forced_apart, source.run.unforced_tied
    target.run.latest, target.run.ending = source.run.latest, k.GOING
    target.run.tasks = target.run.dirty = target.run.trials = target.run.reveals = 0
    for node in range(source.run.size):
        target.state[node] = source.state[node]
    for clock in range(source.run.clocks):
        target.due[clock] = source.due[clock]
    for match in range(source.run.leaves):
        target.winners[match] = source.winners[match]


@compiled
def _window(w: World, risks: Any, horizon: float) -> tuple[float, int, float]:
    """Its end, the clock that rings there if any, and the failures' cumulative hazard within it."""
    run, end, ringing, total = w.run, horizon, -1, 0.0
    for clock in range(run.clocks):
        risk, node = risks[clock], w.stacks[clock].clocked
        risk.age, risk.law = age_and_law(w, node)
        risk.speed = w.state[node].speed if w.state[node].status == k.OPERATING else 1.0
        if risk.law < 0 or w.state[node].status == k.REPAIR or w.laws[risk.law].jumps or not risk.speed:
            risk.law = -1
            if w.due[clock] < end or (w.due[clock] == end < math.inf and ringing < 0):
                end, ringing = w.due[clock], clock
            continue
        risk.spent = cumulative_hazard(w.table, w.links, w.laws[risk.law], risk.age)
        # Within a window no hazard adds up to more than one, so the race between them is never lopsided.
        limit = run.now + max(age_at(w.table, w.links, w.laws[risk.law], risk.spent + 1) - risk.age, 0.0) / risk.speed
        if limit < end:
            # A part that is past the end of its law fails at once.
            end, ringing = limit, clock if limit <= run.now * (1 + 1e-11) else -1
    for clock in range(run.clocks):
        risks[clock].amount = _gained(w, risks[clock], end - run.now) if ringing < 0 or end > run.now else 0.0
        total += risks[clock].amount
    return end, ringing, total


@compiled
def _gained(w: World, risk: Any, time: float) -> Any:
    if risk.law < 0:
        return 0.0
    return min(
        max(cumulative_hazard(w.table, w.links, w.laws[risk.law], risk.age + risk.speed * time) - risk.spent, 0.0), 40.0
    )


@compiled
def _pick_a_part(w: World, risks: Any, total: float) -> tuple[int, float]:
    live, liking = 0, 0.0
    for clock in range(w.run.clocks):
        live += risks[clock].amount > 0
        liking += (risks[clock].amount > 0) * risks[clock].liking
    left, picked, share = uniform(w.run), 0, 1.0
    for clock in range(w.run.clocks):
        if risks[clock].amount > 0 and left > 0:
            picked, share = clock, _TRUE_SHARE * risks[clock].amount / total + _EVEN_SHARE / live
            share += (1 - _TRUE_SHARE - _EVEN_SHARE) * risks[clock].liking / liking
            left -= share
    return picked, share


@compiled
def _force(w: World, risks: Any, plan: Any, seen: Any, span: float, total: float) -> tuple[int, float]:
    """The clock and the delay of a failure within the window. The time is its true one, or is logistic in logit."""
    run = w.run
    clock, share = _pick_a_part(w, risks, total)
    risk, reach = risks[clock], -math.expm1(-total)
    law, pace = w.laws[risk.law], total / risk.amount
    if uniform(run) < plan.shaped:
        draw = uniform(run)
        delay = span / (1 + math.exp(-plan.centre - plan.width * math.log(draw / (1 - draw))))
    else:
        delay = age_at(w.table, w.links, law, risk.spent - math.log1p(-uniform(run) * reach) / pace) - risk.age
        delay /= risk.speed
    delay = min(max(delay, 1e-200 * span), (1 - 1e-15) * span)
    logit = math.log(delay / (span - delay))
    bell = math.exp(-abs(logit - plan.centre) / plan.width)
    rate = risk.speed * hazard(w.table, w.links, law, risk.age + risk.speed * delay)
    shaped = plan.shaped * bell / ((1 + bell) ** 2 * plan.width) * span / delay / (span - delay)
    true = (1 - plan.shaped) * rate * pace * math.exp(-pace * _gained(w, risk, delay)) / reach
    for other in range(run.clocks):
        run.log_weight -= _gained(w, risks[other], delay)
    run.log_weight += math.log(rate / (share * (shaped + true))) if rate > 0 else -math.inf
    seen.forced += 1
    seen.logits += logit
    seen.squares += logit * logit
    seen.shaped += shaped / (shaped + true) if rate > 0 else 1.0
    return clock, delay


@compiled
def _biased_cycle(w: World, risks: Any, plans: Any, seen: Any, picks: Any, horizon: float) -> bool:
    """Returns whether it reached the end of its cycle, and not a failure or the horizon."""
    run = w.run
    run.demand_bias = DEMAND_BIAS
    while w.state[run.top].up and run.ending == k.GOING and run.events < run.most_events and run.log_weight > -1500:
        level = min(_count(w, k.FAILED) + _count(w, k.REPAIR), k.LEVELS - 1)
        bring_up_to_date(w, False)
        end, clock, total = _window(w, risks, horizon)
        # To reach the horizon is to score nothing, so the last window always has a failure.
        is_last = clock < 0 and end >= horizon
        chance = 0.0 if total == 0 else 1.0 if is_last else max(plans[level].forcing, -math.expm1(-total))
        is_forced = uniform(run) < chance
        seen[level].offered += 0 < chance < 1
        seen[level].taken += is_forced and chance < 1
        if is_forced:
            clock, delay = _force(w, risks, plans[level], seen[level], end - run.now, total)
            picks[clock] += 1
            end = run.now + delay
        elif is_last:
            return False
        run.log_weight -= math.log(chance) if is_forced else total + math.log1p(-chance)
        if clock < 0:
            run.now, run.events = end, run.events + 1
        elif _step(w, clock, end):
            return bool(run.ending == k.GOING)
    return False


@compiled
def _history(w: World, kept: World, risks: Any, plans: Any, seen: Any, picks: Any, horizon: float) -> None:
    run = w.run
    run.log_weight, run.events = 0.0, 0
    begin(w)
    while True:
        damage = _count(w, k.FAILED)
        run.log_weight += math.log(max(_pick_a_cycle(w, kept, horizon), 1))
        # A cycle that leaves no damage was already followed, unbiased.
        if not _biased_cycle(w, risks, plans, seen, picks, horizon) or _count(w, k.FAILED) == damage:
            return
        bring_up_to_date(w, True)


@functools.cache
def biased_kernel() -> Any:
    def make(version: int) -> Any:
        def simulate_biased(
            arrays: World, spare: World, key: Any, first: int, bias: k.Bias, results: Any, horizon: float
        ) -> tuple[int, int]:
            """Fill a row of `results` for each history. Returns the count of events, or -1 if one had too many."""
            w, kept, events = pointers_to(arrays, True), pointers_to(spare, True), 0
            for index in range(results.shape[0]):
                start_stream(w.run, key, first + index)
                row = min(index, bias.seen.shape[0] - 1)
                _history(
                    w,
                    kept,
                    pointer_to(bias.risks),
                    pointer_to(bias.plans),
                    pointer_to(bias.seen[row]),
                    pointer_to(bias.picks[row]),
                    horizon,
                )
                if w.run.events >= w.run.most_events:
                    return -1, version
                events += w.run.events + 1
                results[index, 0] = w.run.now if w.run.ending >= 0 else math.inf
                if w.run.now == w.run.test_time:
                    results[index, 0] = just_after(results[index, 0])
                results[index, 1] = w.run.log_weight
            return events, version

        return simulate_biased

    return entry_point(make, "the simulator for rare events")
