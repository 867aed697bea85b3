"""Models whose answers are known in closed form. Each uses a rule that a solver must either follow or refuse."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from standby.base.arrays import Array
from standby.distributions.derived import Mixture
from standby.distributions.distribution import Distribution
from standby.distributions.laws import Exponential, Gamma, LogNormal, Weibull
from standby.metrics.life import (
    MTTF,
    Density,
    DesignLife,
    HazardRate,
    MeanResidualLife,
    Reliability,
    StandardDeviation,
    Unreliability,
)
from standby.metrics.states import FailureModes
from standby.solving.solver import Metric
from standby.systems.component import Component
from standby.systems.groups import SparePool, Standby, Switch
from standby.systems.maintenance import Repair
from standby.systems.static import KOutOfN, Parallel, PathSets, Series
from standby.systems.system import System


@attrs.frozen
class Case:
    """A model and its true answers, by metric. `rtol` is the precision of those answers."""

    name: str
    system: System
    answers: dict[Metric, Any]
    rtol: float = 1e-12


def component(name: str, life: float | Distribution = 1.0, **options: Any) -> Component:
    return Component(name, life if isinstance(life, Distribution) else Exponential(rate=life), **options)


def _cold(life: Distribution, count: int) -> Standby:
    return Standby(component("primary", life), component("spare", life).copies(count - 1))


def gamma_answers(shape: float, scale: float) -> dict[Metric, Any]:
    """Every curve metric of a life that is gamma."""
    from scipy.special import gammainc, gammaincc, gammainccinv

    mean, x = shape * scale, shape * np.array([0.8, 1.1])
    times, lasted = tuple(scale * x), gammaincc(shape, x)
    density = np.exp((shape - 1) * np.log(x) - x - math.lgamma(shape)) / scale
    return {
        MTTF(): mean,
        StandardDeviation(): math.sqrt(shape) * scale,
        Reliability(times): lasted,
        Unreliability((0.0, 1e-3 * mean, mean)): gammainc(shape, shape * np.array([0, 1e-3, 1])),
        Density(times): density,
        HazardRate(times): density / lasted,
        MeanResidualLife(times): scale * (shape * gammaincc(shape + 1, x) / lasted - x),
        DesignLife((0.9, 0.5)): scale * gammainccinv(shape, [0.9, 0.5]),
    }


def curve_answers(mean: float, lasts: Callable[[Array], Array], **causes: float) -> dict[Metric, Any]:
    times = np.array([0.3, 1.0, 2.5]) * (mean if mean < math.inf else 1.0)
    answers: dict[Metric, Any] = {MTTF(): mean, Reliability(tuple(times)): lasts(times)}
    return {**answers, FailureModes(): causes} if causes else answers


def _unlike_and_not_gamma() -> Iterator[Case]:
    """Sums that neither one unit's law nor two moments can stand for, with two units and with many."""
    from scipy.special import binom, erf, gammaincc

    exp, root_pi = np.exp, math.sqrt(math.pi)
    yield Case(
        "a cold pair with unlike rates",
        Standby(component("a"), [component("b", 0.1)]),
        curve_answers(11, lambda t: (10 * exp(-t / 10) - exp(-t)) / 9),
    )
    yield Case(
        "a cold Weibull pair",
        _cold(Weibull(scale=1, shape=2), 2),
        curve_answers(root_pi, lambda t: exp(-(t**2)) + t * root_pi / 2**0.5 * exp(-(t**2) / 2) * erf(t / 2**0.5)),
    )
    for count, size in ((2, "two"), (30, "many")):
        first, *rest = (component(f"unit{k}", Gamma(shape=k + 0.5, scale=2)) for k in range(count))
        yield Case(f"{size} cold units with unlike shapes", Standby(first, rest), gamma_answers(count**2 / 2, 2))
        # Given how many are of the long-lived sort, the sum is gamma.
        sorts = Mixture(laws=[Gamma(shape=2, scale=1), Gamma(shape=12, scale=1)], weights=[0.9, 0.1])
        long, times = np.arange(count + 1), 3 * count * np.array([0.5, 1.0, 1.6])
        chances = binom(count, long) * 0.1**long * 0.9 ** (count - long)
        lasted = gammaincc(2 * count + 10 * long, times[:, None]) @ chances
        answers = {MTTF(): 3 * count, Reliability(tuple(times)): lasted}
        yield Case(f"{size} cold units with two sorts of life", _cold(sorts, count), answers)


def known_cases() -> Iterator[Case]:
    exp, root_pi = np.exp, math.sqrt(math.pi)
    a, b, c, d, e = map(component, "abcde")
    wear, bent = Weibull(scale=1, shape=2), Gamma(shape=1.5, scale=2)
    repair = Repair(Exponential(rate=3))

    yield Case("a component", component("a", bent), gamma_answers(1.5, 2))
    yield Case("a cold pair", _cold(Exponential(rate=1e-3), 2), gamma_answers(2, 1000))
    yield Case("a cold pair in a tiny time unit", _cold(Exponential(rate=1e-12), 2), gamma_answers(2, 1e12))
    yield Case("a cold pair that wears out", _cold(bent, 2), gamma_answers(3, 2))
    yield Case("a cold pair with an infinite density", _cold(Gamma(shape=0.4, scale=5), 2), gamma_answers(0.8, 5))
    yield Case("many cold spares", _cold(Exponential(rate=1), 40), gamma_answers(40, 1))
    yield Case("many cold spares that wear out", _cold(bent, 30), gamma_answers(45, 2))
    skewed = LogNormal(median=2, sigma=0.5)
    yield Case(
        "unlike cold units",
        Standby(component("a", wear), [component("b", skewed)]),
        {MTTF(): root_pi / 2 + 2 * exp(1 / 8)},
    )
    yield from _unlike_and_not_gamma()

    yield Case("a series", Series(component("u", wear).copies(4)), curve_answers(root_pi / 4, lambda t: exp(-4 * t**2)))
    yield Case(
        "a parallel pair",
        Parallel([a, component("b", 2)]),
        curve_answers(7 / 6, lambda t: exp(-t) + exp(-2 * t) - exp(-3 * t)),
    )
    yield Case("a vote", KOutOfN(2, [a, b, c]), curve_answers(5 / 6, lambda t: 3 * exp(-2 * t) - 2 * exp(-3 * t)))
    yield Case("a bridge", PathSets([[a, d], [b, e], [a, c, e], [b, c, d]]), {MTTF(): 49 / 60})
    yield Case("a series with a spare", SparePool(Series([a, b]), [c]), gamma_answers(2, 0.5))
    yield Case("a series with three spares", SparePool(Series([a, b]), [c, d, e]), gamma_answers(4, 0.5))
    yield Case("a vote with a late spare", SparePool(KOutOfN(2, [a, b, c]), [d]), {MTTF(): 1 / 3 + 1})
    yield Case(
        "a vote with an immediate spare", SparePool(KOutOfN(2, [a, b, c]), [d], activation="immediate"), {MTTF(): 7 / 6}
    )
    yield Case(
        "a worn pair with a late spare",
        SparePool(Parallel(component("u", wear).copies(2)), [component("s", wear)]),
        {MTTF(): root_pi * (1.5 - 0.5**1.5)},
    )

    # With two units and with many, so that a solver meets each rule whichever it takes.
    for count, size in ((2, "a pair"), (30, "many units")):
        spare, steps = component("spare"), np.arange(count)
        spares = spare.copies(count - 1)
        yield Case(
            f"{size} and a switch that fails on demand", Standby(a, spares, Switch(0.2)), {MTTF(): (0.8**steps).sum()}
        )
        worn = Switch(life=Exponential(rate=0.5))
        yield Case(f"{size} and a switch that wears", Standby(a, spares, worn), {MTTF(): (1.5**-steps).sum()})
        duds = attrs.evolve(spare, fail_to_start=0.4).copies(count - 1)
        yield Case(f"{size} that may fail to start", Standby(a, duds), {MTTF(): 1 + 0.6 * (count - 1)})
        warm = attrs.evolve(spare, dormancy=0.5).copies(count - 1)
        yield Case(f"{size} in warm standby", Standby(a, warm), {MTTF(): (1 / (1 + 0.5 * steps)).sum()})
        aged = component("spare", wear, aging="full").copies(count - 1)
        # Under full aging, failures are a Poisson process in the cumulative hazard.
        mean = math.exp(math.lgamma(count + 0.5) - math.lgamma(count))
        yield Case(f"{size} that age while cold", Standby(component("a", wear), aged), {MTTF(): mean})
        first, *rest = component("unit", repair=Repair(Exponential(rate=1 / count))).copies(count)
        # The mean time from k units in repair to k + 1.
        climbs = [1.0]
        for k in range(1, count):
            climbs.append(1 + climbs[-1] * k / count)
        yield Case(f"{size} with repair", Standby(first, rest, switch_back=False), {MTTF(): sum(climbs)})

    causes = Standby(a, [component("b", dormancy=1)], Switch(0.2))
    shares = {"switch": 0.1, "standby_failure": 0.5, "exhausted": 0.4}
    yield Case("causes", causes, curve_answers(1.4, lambda t: 1.8 * exp(-t) - 0.8 * exp(-2 * t), **shares))
    back = Standby(component("a", repair=repair), [b], Switch(fail_on_return=0.5))
    yield Case("a return that fails", back, {MTTF(): 2, FailureModes(): {"switch_back": 0.6, "exhausted": 0.4}})
    yield Case("a parallel pair with repair", Parallel(component("u", repair=repair).copies(2)), {MTTF(): 3})
    yield Case("a spare that two groups share", Series([Standby(a, [c]), Standby(b, [c])]), gamma_answers(2, 0.5))
    yield Case(
        "a block as a spare", Standby(a, [Series([component("b", 0.5), component("c", 0.5)])]), gamma_answers(2, 1)
    )
    plant = Series([Standby(a, [b]), Standby(c, [d]), e])
    yield Case("a plant of groups", plant, curve_answers(17 / 27, lambda t: (1 + t) ** 2 * exp(-3 * t)))
    lasting = Standby(a, [component("b", 0)], Switch(0.4))
    yield Case("a system that may never fail", lasting, curve_answers(math.inf, lambda t: 0.6 + 0.4 * exp(-t)))
