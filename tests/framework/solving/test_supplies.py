"""Modules that only supplies tie together, whose chain is put together from their own."""

import contextlib
import os
import random

import pytest

import standby as sb
from checking import assert_right, part
from random_models import random_model
from standby.solving.states import graph
from standby.systems.rewriting import with_children
from standby.systems.system import walk

MODELS = int(os.environ.get("STANDBY_MODELS", "60"))


def copy_of(module, mark):
    new = {}
    for each in walk(module):
        new[each] = with_children(each, new, name=f"{each.label} {mark}{len(new)}")
    return new[module], [own for own in new.values() if isinstance(own, sb.Component)]


def supplied(draw):
    kinds = [random_model(draw, laws=("exponential",), most=3) for _ in range(2)]
    modules, inside = zip(*(copy_of(draw.choice(kinds), mark) for mark in "abc"[: draw.randint(2, 3)]), strict=True)
    triggers = []
    for number in range(draw.randint(1, 3)):
        turn, chance = draw.randrange(9), draw.choice([1, 1, 0.3])
        struck = [own[(turn + step) % len(own)] for own in inside for step in range(min(len(own), 1 + turn % 2))]
        triggers.append(sb.Trigger(part(f"bus {number}", 1e-3 / (1 + turn % 3)), struck[draw.randrange(2) :], chance))
    tops = [sb.KOutOfN(draw.randint(1, len(modules)), modules), sb.Series([modules[0], sb.Parallel(modules[1:])])]
    return sb.WithRules(draw.choice(tops), triggers)


def test_the_product_has_the_lifetime_of_the_whole():
    markov, compared = sb.get_solver("markov", max_states=600), 0
    for seed in range(MODELS):
        model = supplied(random.Random(seed))
        if product := graph._by_modules(model, 600, graph.Scope()):
            with contextlib.suppress(sb.Unsupported):
                whole = markov._solution(graph._build(model, 600, False, False, graph.Scope()))
                for metric in (sb.Unreliability([200, 2000]), sb.MTTF()):
                    truth = metric.evaluate(whole)
                    assert metric.evaluate(markov._solution(product)).value == pytest.approx(truth.value, 1e-8), seed
                compared += 1
    assert compared > MODELS / 5


def test_four_quads_on_five_buses_are_solved_exactly():
    """The value is a reference answer that was worked out apart from this code."""
    units = [[part(f"unit {quad}{bus}", 0.1) for bus in "abcde"] for quad in range(4)]
    quads = [sb.KOutOfN(2, [sb.Standby(unit, own[4:]) for unit in own[:4]]) for own in units]
    buses = [sb.Trigger(part(f"bus {n}", 0.02), fed) for n, fed in enumerate(zip(*units, strict=True))]
    found = sb.solve(sb.WithRules(sb.Series(quads), buses), sb.Unreliability(1))
    assert found.solver == "markov"
    assert_right(found, 0.0024958861, rtol=1e-8, truth_rtol=1e-7)
