import itertools
import math

import attrs
import numpy as np
import pytest

import standby as sb
from checking import part
from standby.base.registry import provided
from standby.extend import LawSolution
from standby.testing import Case, ConformanceError, check_law, check_solver, solver_checks


@pytest.mark.parametrize("solver", list(provided("solvers")))
def test_the_built_in_solvers_conform(solver):
    outcomes = check_solver(solver)
    assert any(outcome.startswith("right on") for outcome in outcomes.values())


LAWS = [
    sb.Exponential(mean=50),
    sb.Exponential(rate=0),
    sb.Weibull(scale=1e9, shape=0.4),
    sb.Rayleigh(scale=3),
    sb.Gamma(shape=3, scale=1e-6),
    sb.LogNormal(median=9, sigma=2),
    sb.Normal(mean=5, sd=4),
    sb.Fixed(duration=8),
    sb.Tabulated(times=[10, 20, 50], reliabilities=[0.9, 0.9, 0.2]),
    sb.Tabulated(times=[0, 10, 20], reliabilities=[1, 0.7, 0]),
    sb.Weibull(scale=10, shape=3).after(12),
    sb.Mixture(laws=[sb.Exponential(rate=1), sb.Normal(mean=50, sd=2)], weights=[0.4, 0.6]),
]


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_the_built_in_laws_conform(law):
    assert check_law(law)["survives a file"] == "passed"


@attrs.frozen(kw_only=True)
class Sound(sb.Solver):
    """Right for a pair of plain exponential units. Each subclass spoils one thing."""

    name = "sound"

    def check(self, system):
        if not isinstance(system, sb.Standby) or not isinstance(getattr(system.primary, "life", 0), sb.Exponential):
            return "it takes only exponential pairs"
        plain = sb.Standby(*self.plain(system))
        return None if system == plain else "it takes only plain pairs"

    def plain(self, system):
        return sb.Component(system.primary.name, system.primary.life), [sb.Component("spare1", system.primary.life)]

    def solve(self, system):
        return LawSolution(self.law(1 / system.primary.life.rate))

    def law(self, mean):
        return sb.Gamma(shape=2, scale=mean)


class SlightlyOff(Sound):
    def law(self, mean):
        return super().law(mean * (1 + 1e-7))


class IgnoresTheSwitch(Sound):
    def check(self, system):
        return super().check(attrs.evolve(system, switch=None) if isinstance(system, sb.Standby) else system)


class CrashesInsteadOfRefusing(Sound):
    def check(self, system):
        return None


class RefusesWithoutAReason(Sound):
    def check(self, system):
        return super().check(system) and "no"


class ChecksWithABool(Sound):
    def check(self, system):
        return super().check(system) is None


class RefusesEverything(Sound):
    def check(self, system):
        return "it takes nothing"


class Drifts(Sound):
    calls = itertools.count()

    def law(self, mean):
        return super().law(mean * (1 + 2e-16 * next(self.calls)))


class ChangesTheModel(Sound):
    def solve(self, system):
        solution = super().solve(system)
        object.__setattr__(system.primary.life, "rate", 2 * system.primary.life.rate)
        return solution


class SortsTheTimes(Sound):
    def solve(self, system):
        solution = super().solve(system)
        plain = solution.reliability
        solution.reliability = lambda times: (plain(times), times.sort())[0]
        return solution


class HidesBehindItsError(Sound):
    def solve(self, system):
        solution = super().solve(system)
        solution.mean = lambda: sb.Estimate(1.0, 1e99)
        return solution


class ForgetsTheDecorator(Sound):
    steps: int = 5


def test_the_sound_solver_passes():
    assert check_solver(Sound())["a cold pair"] == "right on 8 of 8 metrics"


@pytest.mark.parametrize(
    ("faulty", "message"),
    [
        (SlightlyOff, "a cold pair: MTTF is 2000.0002 ± .*, and the truth is 2000"),
        (IgnoresTheSwitch, "a pair and a switch that fails on demand: MTTF is 2 "),
        (CrashesInsteadOfRefusing, "a component: SolverError: .*it raised AttributeError"),
        (RefusesWithoutAReason, "its refusal gives no reason"),
        (ChecksWithABool, "must give a reason or None"),
        (RefusesEverything, "it takes none of the cases"),
        (Drifts, "repeats itself: .* changed on a second run"),
        (ChangesTheModel, "leaves its inputs unchanged: it changed the model"),
        (SortsTheTimes, "it changed the array of times"),
        (HidesBehindItsError, "too large to mean anything"),
        (ForgetsTheDecorator, "'steps' is no option"),
    ],
)
def test_a_faulty_solver_fails(faulty, message):
    with pytest.raises(ConformanceError, match=message):
        check_solver(faulty())


def test_a_case_of_ones_own_is_a_check_too():
    pair = sb.Standby(part("primary", 1), [part("spare1", 1)])
    check = next(c for c in solver_checks(Sound(), [Case("mine", pair, {sb.MTTF(): 3})]) if c.name == "mine")
    with pytest.raises(ConformanceError, match="mine: MTTF is 2 "):
        check()


class Square(sb.Distribution):
    def logsf(self, t):
        return -(t**2)


class WrongHazard(Square):
    def hazard(self, t):
        return np.asarray(t) * 1.0


class WrongMean(Square):
    def mean(self):
        return 1.0


class WrongInverse(Square):
    def ilogsf(self, logs):
        return -np.asarray(logs)


class RoundedTails(Square):
    def logsf(self, t):
        return np.log(np.exp(-(t**2)))


class Rises(Square):
    def logsf(self, t):
        return -(t**2) + 0.2 * np.exp(-(((t - 1.2) / 0.02) ** 2))


class HiddenJump(Square):
    def logsf(self, t):
        return -t - math.log(4) * (t >= 0.1)


@pytest.mark.parametrize(
    ("faulty", "message"),
    [
        (WrongHazard, "hazard gives"),
        (WrongMean, "mean gives 1, and logsf implies 0.886"),
        (WrongInverse, "ppf gives"),
        (RoundedTails, "loses small chances of failure to rounding"),
        (Rises, "logsf rises near the time 1.1"),
        (HiddenJump, "`has_jumps` must be true"),
    ],
)
def test_a_faulty_law_fails(faulty, message):
    check_law(Square())
    with pytest.raises(ConformanceError, match=message):
        check_law(faulty())


def test_a_wrong_availability_is_found():
    class Hopeful(type(sb.get_solver("markov"))):
        name = "hopeful"

        def solve_past_failure(self, system):
            quick = sb.Repair(sb.Exponential(rate=30))
            return super().solve_past_failure(sb.Component("a", sb.Exponential(rate=1), repair=quick))

    (check,) = (check for check in solver_checks(Hopeful()) if str(check) == "a pair with one repairer")
    with pytest.raises(ConformanceError, match="Unavailability is"):
        check()
