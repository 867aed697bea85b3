"""Rare outages of a maintained system, from sequences of forced failures.

A failure is felt while anything that it brought down is still down. Where groups or rules tie parts together, one
failure can open the way to another, so there it is felt as long as any later one is that came in that time.
A rare call that leaves its group changed, as with an unlike unit in place, is felt for good.

The failures that are felt at a moment form one sequence, and a figure is the sum, over all sequences, of what happens
while just their failures are felt. A plain run scores for the empty sequence. The next failure of a sequence is forced
at a random moment of the plain run that follows its last one, and is weighed by its hazard there. That needs no
regeneration, and takes one weight for each failure, however many events lie between.
"""

import functools
import math
from typing import Any, NamedTuple

from standby_plugins.monte_carlo.jit.compiling import compiled, entry_point
from standby_plugins.monte_carlo.jit.pointers import pointer_to, pointers_to
from standby_plugins.monte_carlo.kernel.clocks import age_and_law, next_clock, set_clock
from standby_plugins.monte_carlo.kernel.draws import age_at, exponential, hazard, start_stream, uniform
from standby_plugins.monte_carlo.kernel.lifetimes import begin
from standby_plugins.monte_carlo.kernel.past_failure import falls, is_later, settle_early
from standby_plugins.monte_carlo.model import layout as k
from standby_plugins.monte_carlo.model.layout import World
from standby_plugins.monte_carlo.rare_events.biasing import DEMAND_BIAS, bring_up_to_date, copy_state, is_biased
from standby_plugins.monte_carlo.rare_events.guide import share_out

# The origin of a loss: there is none; it is left to plain runs; it is a failure that was not forced; or, from _FORCED
# on, it is the sequence's first, second ... failure.
_SOUND, _BACKGROUND, _UNFORCED, _FORCED = range(4)
# Further failures add little once the system is down, or no more is lost than before. They then have this chance.
_GOING_ON = 0.6
# Whatever has been learnt, this share of the shaped times comes from a logistic law so wide that it reaches both ends.
_WIDE_SHARE, _WIDE = 0.2, 4.0
# Likewise, this share of the repairs' cumulative hazards is even up to that of a chance of 1e-20.
_LONG_SHARE, _LONG = 0.05, 46.0
# Of the parts that the structure does not pick: the shares that follow the true hazards, and that are even.
_TRUE_SHARE, _EVEN_SHARE = 0.3, 0.2
# A weight whose log is below this is zero as a float.
_LEAST_LOG = -745.0


class Steering(NamedTuple):
    """Arrays in Python, and pointers in the kernel. `seen`, `picks` and `scores` are those of one sequence."""

    risks: Any
    guide: Any
    plans: Any
    seen: Any
    picks: Any
    scores: Any


@compiled
def _note_origins(w: World, origin: int) -> None:
    """Give it to all that is newly lost. In the long run, what no test finds is common enough for plain runs."""
    run = w.run
    run.latest = run.forced = run.forced_apart = run.unforced = run.unforced_tied = 0
    for node in range(run.top + 1):
        part, state = w.nodes[node], w.state[node]
        if part.remembers and state.calls:
            if state.calls > state.noted and state.call_origin != _UNFORCED:
                state.call_origin = origin if origin == _UNFORCED else max(state.call_origin, origin)
            state.noted = state.calls
            _counted(run, part, state.call_origin, True, False)
        if state.up and state.switch_lives:
            state.origin = state.switch_origin = _SOUND
            continue
        is_component = part.kind == k.COMPONENT
        stays_down = is_component or (part.kind == k.GROUP and not part.recovers) or state.count < 0
        is_latent = not is_component or (state.status == k.FAILED and not part.interval)
        own = state.origin if state.origin else origin
        state.origin = _counted(run, part, own, stays_down and not state.up, is_latent)
        is_latent = part.switch < 0 or (w.state[part.switch].status == k.FAILED and not w.nodes[part.switch].interval)
        own = state.switch_origin if state.switch_origin else origin
        state.switch_origin = _counted(run, part, own, not state.switch_lives, is_latent)
    # A failure that is due but blocked is a loss too.
    pairs = w.nodes[run.pending_list]
    for pair in range(pairs.places, pairs.places_end if run.pending_list else 0):
        state = w.state[pair]
        own = state.origin if state.origin else origin
        state.origin = _counted(run, w.nodes[pair], own, state.task == k.DUE, False)


@compiled
def _counted(run: Any, part: Any, origin: int, is_lost: bool, is_latent: bool) -> int:
    origin = _SOUND if not is_lost else _BACKGROUND if is_latent and run.is_settled else origin
    run.unforced += origin == _UNFORCED
    run.forced += origin >= _FORCED
    if part.is_tied:
        run.latest = max(run.latest, origin * (origin >= _FORCED))
        run.unforced_tied += origin == _UNFORCED
    else:
        run.forced_apart += origin >= _FORCED
    return origin


@compiled
def _follow(w: World, until: float, scores: Any, counts: bool) -> tuple[bool, float]:
    """Run plainly while all the forced failures are felt, and perhaps score.

    Returns whether that reached the time, and when the first of their losses was made good, if one was.
    """
    run, relief = w.run, math.inf
    latest, forced, apart = run.latest, run.forced, run.forced_apart
    while run.ending == k.GOING and run.latest == latest and run.forced_apart == apart and run.events < run.most_events:
        clock, is_own = next_clock(w), counts and not run.unforced
        if is_own and not w.state[run.top].up:
            scores[k.DOWN_TIME] += math.exp(run.log_weight) * max(min(w.due[clock], until) - run.now, 0.0)
        if w.due[clock] == math.inf or is_later(w, clock, until):
            run.now = max(run.now, until)
            return True, relief
        node = w.stacks[clock].clocked
        # What a repair or a test brings about, such as a failed return, goes back to the failure that it ends.
        is_switch = w.nodes[node].kind == k.SWITCH
        origin = w.state[w.nodes[node].group].switch_origin if is_switch else w.state[node].origin
        origin = _UNFORCED if is_biased(w, clock) else max(origin, _BACKGROUND)
        run.demand_bias = DEMAND_BIAS * (origin >= _FORCED)
        if origin == _BACKGROUND and (run.forced or not run.is_settled):
            # No sequence stands for these. The bias fades, so that the weight stays bounded however often they recur.
            run.demand_bias = DEMAND_BIAS / (1 + w.state[node].renewals) ** 2
        if falls(w, clock) and is_own and origin != _UNFORCED:
            scores[k.FAILURES] += math.exp(run.log_weight)
        _note_origins(w, origin)
        relief = min(relief, run.now) if run.forced < forced else relief
    return False, relief


@compiled
def _score_to_the_end(w: World, until: float, scores: Any) -> float:
    """Returns when the first forced loss was made good, or else the end."""
    has_reached, relief = _follow(w, until, scores, True)
    if has_reached and not (w.run.unforced or w.state[w.run.top].up):
        scores[k.IS_DOWN] += math.exp(w.run.log_weight)
    return float(min(relief, w.run.now))


@compiled
def _draw_share(run: Any, plan: Any) -> Any:
    """Where in its span a failure is forced: evenly, or by a law that is logistic in the logit."""
    choice, share = uniform(run), uniform(run)
    if choice < plan.shaped:
        logit = math.log(share / (1 - share))
        logit = _WIDE * logit if choice < _WIDE_SHARE * plan.shaped else plan.centre + plan.width * logit
        share = 1 / (1 + math.exp(-logit))
    return min(max(share, 1e-300), 1 - 1e-16)


@compiled
def _logistic(x: float, width: float) -> Any:
    bell = math.exp(-abs(x) / width)
    return bell / ((1 + bell) ** 2 * width)


@compiled
def _weigh_share(run: Any, plan: Any, seen: Any, share: float, span: float) -> None:
    logit = math.log(share / (1 - share))
    shaped = _WIDE_SHARE * _logistic(logit, _WIDE) + (1 - _WIDE_SHARE) * _logistic(logit - plan.centre, plan.width)
    shaped *= plan.shaped / (share * (1 - share))
    density = shaped + 1 - plan.shaped
    run.log_weight += math.log(span / density)
    seen.forced += 1
    seen.logits += logit
    seen.squares += logit * logit
    seen.shaped += shaped / density


@compiled
def _hazard_now(w: World, clock: int) -> Any:
    node = w.stacks[clock].clocked
    age, law = age_and_law(w, node)
    if not is_biased(w, clock) or not (age > 0 or w.laws[law].kind == k.CONSTANT):
        return 0.0
    rate = 1 / w.laws[law].scale if w.laws[law].kind == k.CONSTANT else hazard(w.table, w.links, w.laws[law], age)
    return rate * (w.state[node].speed if w.state[node].status == k.OPERATING else 1.0)


@compiled
def _pick_a_clock(w: World, steering: Steering, level: int) -> int:
    """The one that is to ring now, with its hazard put into the weight. It is -1 if nothing can fail."""
    run, risks, guide = w.run, steering.risks, steering.guide
    share_out(w, guide)
    live, total, liking, critical = 0, 0.0, 0.0, 0.0
    for clock in range(run.clocks):
        risk, node = risks[clock], w.stacks[clock].clocked
        risk.amount = _hazard_now(w, clock)
        if risk.amount > 0:
            risk.spent = guide[node].share if node <= run.top else 0.0
            live, total, liking, critical = live + 1, total + risk.amount, liking + risk.liking, critical + risk.spent
    guided = steering.plans[level].guided if critical else 0.0
    left, picked, by_guide, chance = uniform(run), -1, 0.0, 1.0
    for clock in range(run.clocks):
        risk = risks[clock]
        if risk.amount > 0 and left > 0:
            picked, by_guide = clock, guided * risk.spent / critical if critical else 0.0
            plain = _TRUE_SHARE * risk.amount / total + _EVEN_SHARE / live
            chance = by_guide + (1 - guided) * (plain + (1 - _TRUE_SHARE - _EVEN_SHARE) * risk.liking / liking)
            left -= chance
    if picked >= 0:
        run.log_weight += math.log(risks[picked].amount / chance)
        steering.seen[level].guided += by_guide / chance
        steering.picks[picked] += 1
    return picked


@compiled
def _stretch_repair(w: World, clock: int, plan: Any, seen: Any) -> None:
    """Draw anew the repair that has just started, favouring long ones, in which further failures mostly fall."""
    run, node = w.run, w.stacks[clock].clocked
    part, state = w.nodes[node], w.state[node]
    if part.kind != k.COMPONENT or state.status != k.REPAIR or state.queued or part.calendar:
        return
    if w.laws[part.repair].jumps or run.ending != k.GOING:
        return
    amount = _LONG * uniform(run) if uniform(run) < _LONG_SHARE else plan.stretch * exponential(run)
    usual = (1 - _LONG_SHARE) * math.exp(-amount / plan.stretch) / plan.stretch
    run.log_weight -= amount + math.log(usual + _LONG_SHARE / _LONG * (amount <= _LONG))
    seen.repairs += 1
    seen.stretch += amount
    if run.log_weight > _LEAST_LOG:
        set_clock(w, clock, run.now + age_at(w.table, w.links, w.laws[part.repair], amount))


@compiled
def _force(w: World, steering: Steering, depth: int) -> bool:
    """Force a failure now. Returns whether the sequence goes on."""
    run, level = w.run, min(depth, k.LEVELS - 1)
    # The path that led here must not decide what comes next.
    bring_up_to_date(w, True)
    clock, run.demand_bias = _pick_a_clock(w, steering, level), DEMAND_BIAS
    is_tied = clock < 0 or w.nodes[w.stacks[clock].clocked].is_tied
    if clock < 0 or (is_tied and run.unforced_tied):
        return False
    w.due[clock], apart = run.now, run.forced_apart
    if falls(w, clock) and not run.unforced:
        steering.scores[k.FAILURES] += math.exp(run.log_weight)
    _note_origins(w, _FORCED + depth)
    _stretch_repair(w, clock, steering.plans[level], steering.seen[level])
    is_felt = run.latest == _FORCED + depth if is_tied else run.forced_apart > apart
    return bool(is_felt and run.ending == k.GOING and run.log_weight > _LEAST_LOG)


@compiled
def _sequence(w: World, kept: World, steering: Steering, horizon: float) -> None:
    """Force a failure now, and then further ones."""
    run, depth, most_lost = w.run, 0, 0
    while _force(w, steering, depth):
        depth, began, adds_little = depth + 1, run.now, not w.state[run.top].up or run.forced <= most_lost
        most_lost = max(most_lost, run.forced)
        plan, seen = steering.plans[min(depth, k.LEVELS - 1)], steering.seen[min(depth, k.LEVELS - 1)]
        # The run is made twice from the same random numbers: to find its end, and to stop on the way there.
        copy_state(w, kept)
        relief, end = _score_to_the_end(w, horizon, steering.scores), run.now
        if end == math.inf:
            run.events = run.most_events
        chance = _GOING_ON if adds_little else 1.0
        if not began < end < math.inf or uniform(run) > chance:
            return
        # The next failure mostly matters while nothing has been made good.
        if began < relief < end:
            is_early = uniform(run) < plan.forcing
            began, end = (began, relief) if is_early else (relief, end)
            chance *= plan.forcing if is_early else 1 - plan.forcing
            seen.offered, seen.taken = seen.offered + 1, seen.taken + is_early
        share, unused = _draw_share(run, plan), run.random
        copy_state(kept, w)
        has_reached = _follow(w, began + share * (end - began), steering.scores, False)[0]
        run.random = unused
        if not has_reached:
            return
        _weigh_share(run, plan, seen, share, (end - began) / chance)


@compiled
def _start(w: World, warm_up: float, scores: Any) -> None:
    """With a warm-up, run through that, to a moment with which no period of the model keeps step."""
    run = w.run
    begin(w)
    run.is_settled = warm_up > 0
    run.log_weight, run.events, run.demand_bias = 0.0, 0, DEMAND_BIAS * (warm_up == 0)
    if run.pending_list and falls(w, 0) and run.ending != k.GOING:
        scores[k.FAILURES] += math.exp(run.log_weight) * (warm_up == 0)
    if warm_up:
        settle_early(w)
    _note_origins(w, _BACKGROUND)
    if warm_up:
        _follow(w, run.now + warm_up * (1 + uniform(run)), scores, False)


@compiled
def _draw_in_order(run: Any, plan: Any, shares: Any, count: int) -> None:
    for drawn in range(count):
        share, position = _draw_share(run, plan), drawn
        while position and shares[position - 1] > share:
            shares[position] = shares[position - 1]
            position -= 1
        shares[position] = share


@functools.cache
def sequences_kernel() -> Any:
    def make(version: int) -> Any:
        def simulate_sequences(
            worlds: Any, key: Any, first: int, arrays: Steering, shares: Any, warm_up: float, span: float, runs: Any
        ) -> tuple[int, int]:
            """A plain run for each row of `runs`, which gets its own scores, its length and when it began.

            Each starts as many sequences as there are `shares`. Returns the count of events, or -1 if too many.
            """
            w, plain, kept = pointers_to(worlds[0], True), pointers_to(worlds[1], True), pointers_to(worlds[2], True)
            risks, guide, plans = pointer_to(arrays.risks), pointer_to(arrays.guide), pointer_to(arrays.plans)
            run, events, count = w.run, 0, shares.size
            for index in range(runs.shape[0]):
                own = pointer_to(runs[index])
                start_stream(run, key, first + index)
                _start(w, warm_up, own)
                began = run.now
                _draw_in_order(run, plans[0], pointer_to(shares), count)
                for number in range(count):
                    if not _follow(w, began + shares[number] * span, own, True)[0]:
                        break
                    row = index * count + number
                    learnt = min(row, arrays.seen.shape[0] - 1)
                    seen, picks = pointer_to(arrays.seen[learnt]), pointer_to(arrays.picks[learnt])
                    steering = Steering(risks, guide, plans, seen, picks, pointer_to(arrays.scores[row]))
                    copy_state(w, plain)
                    _weigh_share(run, plans[0], seen[0], shares[number], span)
                    _sequence(w, kept, steering, math.inf if warm_up else span)
                    plain.run.random = run.random
                    copy_state(plain, w)
                _score_to_the_end(w, began + span, own)
                own[3], own[4] = run.now - began, began
                if run.events >= run.most_events:
                    return -1, version
                events += run.events + count
            return events, version

        return simulate_sequences

    return entry_point(make, "the simulator for rare outages")
