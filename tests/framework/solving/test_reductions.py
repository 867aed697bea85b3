"""Splitting, absorbed triggers and merged twins must leave the lifetime as the plain state graph has it."""

import contextlib
import itertools
import math
import random

import attrs
import numpy as np
import pytest
from scipy import integrate, stats

import standby as sb
from checking import assert_right, part, repair
from random_models import random_model
from standby.extend import StateGraph
from standby.solving.modules import split, split_finely
from standby_plugins.markov import Markov
from standby_plugins.markov.constant import ConstantRates

pytestmark = pytest.mark.filterwarnings("ignore::standby.ModelWarning")


@attrs.frozen(kw_only=True)
class Plain(Markov):
    """The whole model's chain, with no like blocks merged."""

    modular = False

    def check(self, system):
        return None

    def solve(self, system):
        return ConstantRates(StateGraph.of(system, 3000), self.rtol, False)


def vote(pick, parts):
    return pick.choice([sb.Series, sb.Parallel, lambda own: sb.KOutOfN(pick.randint(1, len(own)), own)])(parts)


def random_tree(pick):
    """Mostly static, with shared events, shared spares, and triggers that may run in circles."""
    numbers = itertools.count()

    def event():
        rate, unsure = pick.choice([0, 0.001, 0.002, 0.003]), pick.choice([0] * 9 + [0.3])
        return part(f"e{next(numbers)}", rate, dormancy=pick.choice([0, 0.5]), failed_at_start=unsure)

    spares = [event(), event()]
    groups = [sb.Standby(event(), [pick.choice([*spares, event()])]) for _ in range(pick.randint(0, 3))]
    made = [event() for _ in range(4)] + groups
    for _ in range(pick.randint(2, 5)):
        inputs = pick.sample(made, pick.randint(2, 3))
        block = sb.PriorityAnd(inputs) if pick.random() < 0.1 else vote(pick, inputs)
        made.append(sb.WithRules(block, [sb.Trigger(made[0], [made[1]], 0.5)]) if pick.random() < 0.05 else block)
    made = list(dict.fromkeys(made))
    top = vote(pick, made[-3:])
    units = [unit for group in groups for unit in group.units]
    rules = []
    for number in range(pick.randint(0, 4)):
        whole = list(pick.choice(groups).units) if groups and pick.random() < 0.3 else []
        dependents = dict.fromkeys(whole + pick.sample(made + units[:2], pick.randint(1, 2)))
        cause = pick.choice([*made, *units[:2], event()])
        rules.append(sb.Trigger(cause, list(dependents), pick.choice([1, 1, 0.4]), name=f"t{number}"))
    if pick.random() < 0.25:
        rules.append(pick.choice([sb.Sequence, sb.MutualExclusion])(pick.sample(made, 2)))
    return sb.WithRules(top, rules) if rules or pick.random() < 0.3 else top


def random_twins(pick):
    """Like blocks, with what they share and what strikes them chosen to tempt a wrong merge."""
    common = [part(f"common{n}", 0.001 * n, dormancy=0.5, fail_to_start=pick.choice([0, 0, 0.3])) for n in (1, 2)]
    seed, made = pick.random(), []

    def twin(name):
        same, numbers, own = random.Random(seed), itertools.count(), []

        def unit():
            options = same.choice([{}] * 6 + [{"failed_at_start": 0.3}, {"repair": repair(0.01)}, {"dormancy": 1}])
            own.append(part(f"{name}{next(numbers)}", same.choice([0.001, 0.002]), **options))
            return sb.Series([own[-1], common[1]]) if same.random() < 0.15 else own[-1]

        spare = same.choice([unit(), common[0]])
        switch = sb.Switch(0.2, life=same.choice([None, sb.Exponential(rate=0.001)]))
        kinds = [unit, lambda: sb.Standby(unit(), [spare]), lambda: sb.Standby(unit(), [spare], switch)]
        parts = [same.choice(kinds)() for _ in range(2)]
        made.append(own)
        return same.choice([sb.Series, sb.Parallel, sb.PriorityAnd])(parts if pick.random() < 0.8 else parts[::-1])

    twins = [twin(name) for name in "abc"[: pick.choice([2, 2, 3])]]
    top = vote(pick, twins)
    top = pick.choice([top, top, sb.PriorityOr([top, common[1]]), sb.Standby(top, [common[0]])])
    rules = []
    for number in range(pick.choice([0, 0, 1, 2])):
        columns = pick.sample(range(len(made[0])), 2)[: pick.randint(1, 2)]
        dependents = [own[column] for own in made for column in pick.sample(columns, len(columns))]
        rules.append(sb.Trigger(part(f"cause{number}"), dependents, pick.choice([1, 0.5])))
    return sb.WithRules(top, rules) if rules else top


MAKERS = {"tree": random_tree, "twins": random_twins, "mixed": lambda pick: random_model(pick, dynamic=True, most=5)}


def small_model(kind, seed):
    """The model and its plain answers."""
    pick = random.Random(seed)
    while True:
        with contextlib.suppress(sb.ModelError, sb.Unsupported):
            system = MAKERS[kind](pick)
            return system, sb.solve(system, METRICS, Plain())


METRICS = [sb.Unreliability([0, 30, 900]), sb.MTTF()]


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("kind", MAKERS)
def test_the_reductions_keep_the_lifetime(kind, seed):
    system, plain = small_model(kind, seed)
    for solver in ("auto", "markov"):
        for found, truth in zip(sb.solve(system, METRICS, solver), plain, strict=True):
            assert_right(found, truth.value, truth_rtol=1e-11)
    if plain[0].value[-1]:
        found, truth = (sb.solve(system, sb.FailureModes(), solver).value for solver in ("markov", Plain()))
        assert {key: found.get(key, 0) for key in truth} == pytest.approx(truth, abs=1e-8)


def test_the_random_models_do_reduce():
    trees, twins = ([small_model(kind, seed)[0] for seed in range(30)] for kind in ("tree", "twins"))
    assert sum(split_finely(system) is not None for system in trees) >= 5
    assert sum(StateGraph.of(system, 3000, merged=True).unmerged is not None for system in twins) >= 5


def triads(count):
    """Like triads, each with a spare of its own, and a bus that fails one unit in every triad."""
    blocks, columns = [], [[], [], []]
    for name in "ABCDEFGH"[:count]:
        units, spare = part(name).copies(3), part(f"{name} spare")
        blocks.append(sb.KOutOfN(2, [sb.Standby(unit, [spare]) for unit in units]))
        for column, unit in zip(columns, units, strict=True):
            column.append(unit)
    buses = part("bus", 0.0002).copies(3)
    return sb.WithRules(sb.Series(blocks), [sb.Trigger(*pair) for pair in zip(buses, columns, strict=True)])


def test_like_blocks_are_merged_for_the_lifetime_and_kept_apart_for_the_states():
    system = triads(2)
    assert StateGraph.of(system, 3000, merged=True).size < 0.6 * StateGraph.of(system, 3000).size
    found, truth = (sb.solve(system, sb.StateProbabilities(700), solver) for solver in ("markov", Plain()))
    assert_right(found, truth.value, truth_rtol=1e-12)


def test_a_search_that_foresees_too_many_steps_gives_up():
    with pytest.raises(sb.Unsupported, match="too many moves for max_states=10,000"):
        sb.solve(triads(8), sb.MTTF(), "markov", max_states=10_000)


def test_a_supply_that_all_share_does_not_join_the_clusters():
    supply = sb.Component("supply", sb.Weibull(scale=3000, shape=2))
    lines = []
    for pair in range(12):
        spare = part(f"spare{pair}_")
        lines += [sb.Series([supply, sb.Standby(unit, [spare])]) for unit in part(f"unit{pair}_").copies(2)]
    system = sb.Parallel(lines)
    assert len(split(system).leaves) == 13
    # A pair lasts through two failures at twice the rate, and then one more.
    pair_down = integrate.quad(lambda t: stats.gamma.pdf(t, 2, scale=500) * -math.expm1((t - 4000) / 1000), 0, 4000)[0]
    assert_right(sb.solve(system, sb.Reliability(4000)), math.exp(-16 / 9) * (1 - pair_down**12), truth_rtol=1e-12)


def test_a_ring_of_triggers_is_exact_with_any_law():
    cells = sb.Component("cell", sb.Weibull(scale=1000, shape=3)).copies(25)
    ring = [sb.Trigger(cell, [after]) for cell, after in zip(cells, cells[1:] + cells[:1], strict=True)]
    found = sb.solve(sb.WithRules(sb.Parallel(cells), ring), sb.Reliability(300))
    assert found.solver == "exact"
    assert_right(found, math.exp(-25 * 0.3**3), truth_rtol=1e-14)


def test_a_trigger_that_fails_a_whole_group_is_in_series_with_it():
    pumps = sb.Component("pump", sb.Gamma(shape=1.5, scale=400)).copies(3)
    surge = sb.Trigger(sb.Component("surge", sb.Weibull(scale=2000, shape=0.7)), pumps, 0.25)
    found = sb.solve(sb.WithRules(sb.Standby(pumps[0], pumps[1:]), [surge]), sb.Reliability(1500))
    assert "monte-carlo" not in found.solver
    assert_right(found, stats.gamma.sf(1500, 4.5, scale=400) * (1 + 0.25 * np.expm1(-(0.75**0.7))), truth_rtol=1e-14)
