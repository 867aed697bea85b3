import itertools
import math

import attrs
import numpy as np
import pytest
from scipy import integrate, stats

import standby as sb
from checking import assert_right, part, repair
from standby.extend import Circuit, LawSolution
from standby.solving.combination import combine
from standby.solving.modules import split
from standby.solving.route import Route

WEAR = sb.Weibull(scale=1000, shape=2)


def pair(name, rate=0.001):
    return sb.Standby(part(f"{name}_main", rate), [part(f"{name}_spare", rate)], name=name)


def pair_lasts(t, rate=0.001):
    return (1 + rate * t) * np.exp(-rate * t)


def modules(system):
    return [module.label for module in split(system).leaves]


def test_a_component_shared_by_static_blocks_is_a_module():
    power, a, b = sb.Component("power", WEAR), pair("a"), pair("b", 0.002)
    plant = sb.Parallel([sb.Series([power, a]), sb.Series([power, b])])
    assert modules(plant) == ["power", "a", "b"]

    def lasts(t):
        return WEAR.sf(t) * (1 - (1 - pair_lasts(t)) * (1 - pair_lasts(t, 0.002)))

    curve, mean, hazard = sb.solve(plant, [sb.Reliability([300, 2000]), sb.MTTF(), sb.HazardRate(800)])
    assert_right(curve, lasts(np.array([300, 2000])))
    assert_right(mean, integrate.quad(lasts, 0, 1e4, epsrel=1e-13)[0], truth_rtol=1e-13)
    assert_right(hazard, math.log(lasts(799.99) / lasts(800.01)) / 0.02, truth_rtol=1e-8)


def test_groups_that_share_a_spare_stay_together():
    spare = part("spare")
    left, right = sb.Standby(part("a"), [spare], name="left"), sb.Standby(part("b"), [spare], name="right")
    plant = sb.Series([sb.Series([left, pair("x")]), pair("y"), right])
    assert sorted(modules(plant)) == ["series(left, ...)", "x", "y"]
    assert_right(sb.solve(plant, sb.Reliability(700)), pair_lasts(700, 0.002) * pair_lasts(700) ** 2)


def test_a_part_that_comes_back_is_split_off_only_in_series():
    mended = part("mended", repair=repair(0.01))
    assert modules(sb.Series([mended, pair("x")])) == ["mended", "x"]
    assert modules(sb.Parallel([mended, pair("x")], name="all")) == ["all"]


def test_tiny_probabilities_survive_the_combination():
    plant = sb.Series([sb.Parallel([pair("a"), pair("b", 0.002)]), sb.Parallel([pair("c"), pair("d")])])
    failed = [stats.gamma.cdf(1e-3 * rate, 2) for rate in (0.001, 0.002)]
    assert_right(sb.solve(plant, sb.Unreliability(1e-3)), failed[0] * failed[1] + failed[0] ** 2, truth_rtol=1e-13)
    assert_right(sb.solve(plant, sb.Reliability(1e5)), 2 * pair_lasts(1e5) ** 2, truth_rtol=1e-13)


def test_a_vote_of_unlike_parts_matches_enumeration():
    parts = [sb.Component(f"p{i}", sb.Weibull(scale=900 + 50 * i, shape=1 + i / 4)) for i in range(8)]
    up = [p.life.sf(600) for p in parts]
    states = (state for state in itertools.product([0, 1], repeat=8) if sum(state) >= 5)
    truth = sum(math.prod(r if on else 1 - r for r, on in zip(up, state, strict=True)) for state in states)
    assert_right(sb.solve(sb.KOutOfN(5, parts), sb.Reliability(600)), truth)


def test_a_wide_vote_of_like_parts():
    vote = sb.KOutOfN(500, part("p").copies(1000))
    mean, spread = sb.solve(vote, [sb.MTTF(), sb.StandardDeviation()])
    assert_right(mean, math.fsum(1000 / n for n in range(500, 1001)))
    assert_right(spread, math.sqrt(math.fsum((1000 / n) ** 2 for n in range(500, 1001))))


@attrs.frozen(kw_only=True)
class PairsOnly(sb.Solver):
    name = "pairs"
    solved: list = attrs.Factory(list)

    def check(self, system):
        return None if isinstance(system, sb.Standby) else "it takes only pairs"

    def solve(self, system):
        self.solved.append(system)
        return LawSolution(sb.Gamma(shape=2, scale=1 / system.primary.life.rate))


def test_a_solver_that_knows_one_group_works_on_a_plant_and_like_groups_are_solved_once():
    plant = sb.Series([sb.Component("pipe", WEAR), *(pair(f"g{i}", 0.001 * (1 + i % 2)) for i in range(300))])
    solver = PairsOnly()
    truth = WEAR.sf(20) * (pair_lasts(20) * pair_lasts(20, 0.002)) ** 150
    assert_right(sb.solve(plant, sb.Reliability(20), solver), truth, truth_rtol=1e-13)
    assert len(solver.solved) == 2


def test_a_simulated_module_carries_its_error_and_is_named():
    life = sb.Gamma(shape=1.5, scale=400)
    odd = sb.Standby(
        sb.Series([sb.Component("a", life, repair=sb.Repair(WEAR))]), [sb.Component("b", life)], name="odd"
    )
    plant = sb.Parallel([odd, pair("plain")])
    metrics = [sb.Reliability(1500), sb.MTTF(), sb.DesignLife(0.9), sb.Unreliability(1e-3)]
    *mixed, unseen = sb.solve(plant, metrics, seed=1, samples=50_000)
    assert mixed[0].solver == "monte-carlo, markov"
    assert "monte-carlo solved odd, because no deterministic solver applies." in mixed[0].notes
    assert unseen.error > 0
    for one, whole in zip(mixed, sb.solve(plant, metrics, "monte-carlo", seed=2, samples=2_000_000), strict=False):
        assert_right(one, whole.value, truth_rtol=2 * whole.error / whole.value)


@pytest.mark.parametrize("shape", [0.3, 2])
def test_a_plants_causes_with_any_law(shape):
    parts = [sb.Component(name, sb.Weibull(scale=scale, shape=shape)) for name, scale in (("a", 100), ("b", 300))]
    share = 100**-shape / (100**-shape + 300**-shape)
    assert_right(sb.solve(sb.Series(parts), sb.FailureModes()), {"a": share, "b": 1 - share})


def test_only_the_modules_that_spoil_a_curve_are_refined():
    class Rough(sb.Solution):
        def __init__(self, error):
            self.error, self.refinements = error, 0

        def reliability(self, times):
            return sb.Estimate(np.exp(-times), self.error * np.exp(-times))

        def refine(self, factor):
            self.error, self.refinements = self.error / 1000, self.refinements + 1
            return True

    modules = [Rough(error) for error in (1e-12, 1e-6, 1e-10, 3e-7)]
    circuit = Circuit.of(sb.Series(sb.Component("part", sb.Exponential(rate=1)).copies(4)))
    whole = Route(combine(circuit, [Route(module) for module in modules]))
    found = whole.answer(lambda solution: solution.reliability(np.ones(1)))
    assert abs(found.value - np.exp(-4)) <= found.error <= 1e-8 * found.value
    assert [module.refinements for module in modules] == [0, 1, 0, 1]
