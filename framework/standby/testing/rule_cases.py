"""Models with dynamic rules whose answers are known in closed form."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy import exp

from standby.base.arrays import Array
from standby.distributions.laws import Exponential, Gamma, Weibull
from standby.metrics.life import MTTF, Reliability
from standby.systems.groups import Standby, Switch
from standby.systems.maintenance import Repair
from standby.systems.priority import PriorityAnd, PriorityOr
from standby.systems.rules import MutualExclusion, Sequence, Trigger, WithRules
from standby.systems.static import Parallel, Series
from standby.systems.system import System
from standby.testing.cases import Case, component, curve_answers, gamma_answers


def rule_cases() -> Iterator[Case]:
    for cases in (_priorities, _triggers, _restrictions, _beside, _failed_at_start):
        yield from cases()


def _may_last(name: str, system: System, fails: Callable[[Array], Array]) -> Case:
    return Case(name, system, curve_answers(math.inf, lambda t: 1 - fails(t)))


def _first_of_three(t: Array) -> Array:
    """The chance that a clock of rate 1 has rung by t, and before others whose rates add up to 2."""
    return -np.expm1(-3 * t) / 3


def _first_then_another(t: Array) -> Array:
    """The chance that one of those others has rung by t as well."""
    return np.asarray((1 - 3 * exp(-2 * t) + 2 * exp(-3 * t)) / 3)


def _priorities() -> Iterator[Case]:
    a, b, fast, shared = component("a"), component("b"), component("fast", 2), component("shared")
    yield _may_last("a priority AND", PriorityAnd((a, fast)), _first_then_another)
    yield _may_last("a priority OR", PriorityOr((a, fast)), _first_of_three)
    worn = tuple(component("u", Weibull(scale=1, shape=2)).copies(2))
    yield _may_last("a priority AND that wears out", PriorityAnd(worn), lambda t: np.expm1(-(t**2)) ** 2 / 2)
    tied = (Series((shared, a)), Series((shared, b)))
    yield _may_last(
        "a priority AND with ties", PriorityAnd(tied), lambda t: _first_of_three(t) + _first_then_another(t)
    )
    yield _may_last("an exclusive priority AND", PriorityAnd(tied, exclusive=True), _first_then_another)
    yield _may_last("a priority OR with ties", PriorityOr(tied), lambda t: 2 * _first_of_three(t))
    yield _may_last("an exclusive priority OR", PriorityOr(tied, exclusive=True), _first_of_three)
    # The second must fail while the first is in repair.
    mended = PriorityAnd((component("a", repair=Repair(Exponential(rate=3))), b))
    yield _may_last("a priority AND with repair", mended, lambda t: (np.expm1(-5 * t) / 5 - np.expm1(-t)) / 4)


def _triggers() -> Iterator[Case]:
    a, b, c, supply = map(component, ("a", "b", "c", "supply"))
    pair = Standby(a, (b,))
    yield Case(
        "a trigger that fails a pair",
        WithRules(pair, (Trigger(supply, (a, b)),)),
        curve_answers(3 / 4, lambda t: (1 + t) * exp(-2 * t)),
    )
    yield Case(
        "a trigger with a probability",
        WithRules(pair, (Trigger(supply, (a, b), 0.3),)),
        curve_answers(0.7 * 2 + 0.3 * 3 / 4, lambda t: (1 + t) * exp(-t) * (0.7 + 0.3 * exp(-t))),
    )
    yield Case("a trigger that fails a waiting spare", WithRules(pair, (Trigger(supply, (b,)),)), {MTTF(): 1 + 1 / 4})
    first, *rest = units = component("unit").copies(30)
    many = WithRules(Standby(first, tuple(rest)), (Trigger(supply, tuple(units)),))
    yield Case("a trigger that fails many units", many, {MTTF(): 1 - 0.5**30})
    block = Parallel((a, b))
    yield Case(
        "a trigger that fails a block", WithRules(Standby(block, (c,)), (Trigger(supply, (block,)),)), {MTTF(): 5 / 3}
    )
    x, y = component("x", 0), component("y", 0)
    race = WithRules(PriorityAnd((x, y)), (Trigger(supply, (x, y)), Trigger(component("fast", 2), (y, x))))
    yield _may_last("dependents that fail in order", race, _first_of_three)


def _restrictions() -> Iterator[Case]:
    bent = Gamma(shape=1.5, scale=2)
    for name, life, shape in (("a sequence", Exponential(rate=0.5), 2), ("a sequence that wears out", bent, 3)):
        parts = tuple(component("u", life).copies(2))
        yield Case(name, WithRules(Parallel(parts), (Sequence(parts),)), gamma_answers(shape, 2))
    a, fast = component("a"), component("fast", 2)
    yield _may_last("a mutual exclusion", WithRules(a, (MutualExclusion((a, fast)),)), _first_of_three)


def _beside() -> Iterator[Case]:
    a, b, c, d = map(component, "abcd")
    rival = (Standby(b, (c,)),)
    yield Case(
        "a group beside that takes the spare",
        WithRules(Standby(a, (c,)), beside=rival),
        curve_answers(3 / 2, lambda t: 2 * exp(-t) - exp(-2 * t)),
    )
    # The last spare is still free if b outlasts a, or if it stays on, a and d together.
    for name, stays_on, free in (("waits again", False, 1 / 2), ("stays on", True, 1 / 4)):
        system = Standby(WithRules(a, beside=rival, stays_on=stays_on), (d, c))
        yield Case(f"a replaced block that {name}", system, {MTTF(): 2 + free})


def _failed_at_start() -> Iterator[Case]:
    unit = component("unit", failed_at_start=0.25)
    times = np.array([0.0, 0.5, 2.0])
    yield Case("a component failed at the start", unit, {MTTF(): 0.75, Reliability(tuple(times)): 0.75 * exp(-times)})
    for count, size in ((2, "a pair"), (30, "many units")):
        first, *rest = unit.copies(count)
        answers = {MTTF(): 0.75 * count, Reliability(0.0): 1 - 0.25**count}
        yield Case(f"{size} that may be failed at the start", Standby(first, tuple(rest)), answers)
    called = Standby(unit, (component("spare", failed_at_start=0.5),), Switch(0.2))
    yield Case("a call at the start", called, {MTTF(): 0.75 + 0.8 * 0.5, Reliability(0.0): 0.75 + 0.25 * 0.8 * 0.5})
    fixed = Standby(component("a"), (component("fixed", 0, failed_at_start=0.25),))
    yield _may_last("a fixed probability of failure", fixed, lambda t: -0.25 * np.expm1(-t))
