"""Maintained models whose answers are known in closed form."""

import math
from collections.abc import Iterator

from standby.distributions.laws import Exponential, Weibull
from standby.metrics.availability import MTBF, ExpectedFailures, MeanUnavailability, Unavailability
from standby.metrics.life import MTTF
from standby.systems.groups import Standby
from standby.systems.maintenance import Crew, Inspection, Repair
from standby.systems.rules import CommonCause, LoadSharing, WithRules
from standby.systems.static import Parallel, Series
from standby.testing.cases import Case, component


def upkeep_cases() -> Iterator[Case]:
    repair, lost = Repair(Exponential(rate=3)), -math.expm1(-2) / 4
    mean = (0.5 - lost) / 2
    yield Case(
        "a repairable component",
        component("a", repair=repair),
        {
            Unavailability(0.5): lost,
            MeanUnavailability(0.5): mean,
            ExpectedFailures(0.5): (1 - mean) / 2,
            MTBF(): 4 / 3,
        },
    )
    worn = component("a", Weibull(scale=1, shape=2), repair=repair)
    yield Case("a repairable component that wears", worn, {Unavailability(): 1 / (1 + 3 * math.gamma(1.5))})
    a, b = component("u", repair=Repair(Exponential(rate=3), crew=Crew("fitter"))).copies(2)
    yield Case("a pair with one repairer", Parallel((a, b)), {Unavailability(): 2 / 17, MTBF(): 17 / 6, MTTF(): 3.0})
    yield Case("a cold pair that recovers", Standby(a, (b,), recovers=True), {Unavailability(): 1 / 13, MTTF(): 5.0})
    line = Series(tuple(component("u", repair=repair).copies(2)))
    yield Case("a line that stops", WithRules(line, (), stops_when_down=True), {Unavailability(): 2 / 5})
    tested = Parallel(tuple(component("u", hidden="all", inspection=Inspection(1)).copies(2)))
    yield Case(
        "a pair that is tested together", tested, {Unavailability(): 1 + 2 * math.expm1(-1) - math.expm1(-2) / 2}
    )
    pair = tuple(component("u").copies(2))
    yield Case("a common cause", WithRules(Parallel(pair), (CommonCause(pair, beta=0.5),)), {MTTF(): 4 / 3})
    yield Case("a shared load", WithRules(Parallel(pair), (LoadSharing(pair, (1, 4)),)), {MTTF(): 3 / 4})
