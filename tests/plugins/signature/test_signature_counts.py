"""Signatures and minimal sets, against enumeration."""

import itertools
import json
import math
import random
from collections import Counter
from fractions import Fraction

import attrs
import networkx as nx
import numpy as np
import pytest

import standby as sb
from standby.extend import Circuit, Diagram

WEAR = sb.Weibull(scale=1000, shape=2)
OTHER = sb.LogNormal(median=800, sigma=0.5)


@attrs.frozen(eq=False, repr=False)
class WeightedVote(sb.StaticBlock):
    parts: tuple

    def works(self, up):
        weights = range(1, len(up) + 1)
        return 2 * sum(itertools.compress(weights, up)) > sum(weights)


def bridge_of(parts):
    a, b, c, d, e = parts
    return sb.Network([("s", "u", a), ("s", "v", b), ("u", "v", c), ("u", "t", d), ("v", "t", e)], "s", "t")


def shuffled_network(graph, source, target):
    edges = list(graph.edges)
    random.Random(1).shuffle(edges)
    parts = sb.Component("link", WEAR).copies(len(edges))
    return sb.Network([(*edge, part) for edge, part in zip(edges, parts, strict=True)], source, target)


def small_structures():
    rng = random.Random(5)
    parts = [sb.Component(f"x{number}", rng.choice([WEAR, OTHER])) for number in range(6)]
    yield from (parts[0], sb.Series(parts), sb.Parallel(parts), sb.KOutOfN(4, parts), sb.Consecutive(2, parts))
    yield from (bridge_of(parts[:5]), WeightedVote(parts), sb.PathSets([parts[:1], parts[:3]]))
    yield sb.Series([sb.KOutOfN(2, parts[:4]), sb.Parallel(parts[3:])])
    for _ in range(12):
        yield rng.choice([sb.PathSets, sb.CutSets])([rng.sample(parts, rng.randint(2, 4)) for _ in range(5)])


def enumerated(structure):
    """The components, and the sets of names with which the structure is up."""
    leaves = Circuit.of(structure).leaves

    def works(part, up):
        if isinstance(part, sb.Component):
            return part.name in up
        return part.works([works(child, up) for child in part.children])

    names = [leaf.name for leaf in leaves]
    states = [frozenset(up) for size in range(len(names) + 1) for up in itertools.combinations(names, size)]
    return leaves, states, {up for up in states if works(structure, up)}


@pytest.mark.parametrize("structure", list(small_structures()))
def test_signature_counts_the_orders_of_failure(structure):
    leaves, _, up = enumerated(structure)
    fatal = Counter(
        next(count for count in itertools.count(1) if frozenset(order[count:]) not in up)
        for order in itertools.permutations(leaf.name for leaf in leaves)
    )
    found = sb.solve(structure, sb.Signature())
    assert found.value == tuple(Fraction(fatal[i + 1], math.factorial(len(leaves))) for i in range(len(leaves)))
    assert all(isinstance(share, Fraction) for share in found.value)
    assert not found.error.any()


@pytest.mark.parametrize("structure", list(small_structures()))
def test_survival_signature_counts_the_states(structure):
    leaves, states, up = enumerated(structure)
    types = [{leaf.name for leaf in leaves if leaf.life == law} for law in dict.fromkeys(leaf.life for leaf in leaves)]
    total, good = (Counter(tuple(len(state & kind) for kind in types) for state in some) for some in (states, up))
    assert sb.solve(structure, sb.SurvivalSignature()).value == {key: Fraction(good[key], total[key]) for key in total}


@pytest.mark.parametrize("structure", list(small_structures()))
def test_minimal_sets_are_those_of_enumeration(structure):
    _, states, up = enumerated(structure)
    cuts = {states[-1] - state for state in states if state not in up}
    for metric, sets in ((sb.MinimalPathSets(), up), (sb.MinimalCutSets(), cuts)):
        found = sb.solve(structure, metric).value
        assert Counter(found) == Counter(one for one in sets if not any(other < one for other in sets))
        assert list(map(len, found)) == sorted(map(len, found))


def test_types_can_be_given():
    a, b, c = sb.Component("x", WEAR).copies(3)
    table = sb.solve(sb.Series([a, sb.Parallel([b, c])]), sb.SurvivalSignature([[c], ["x1", b]])).value
    assert table == {(0, 0): 0, (0, 1): 0, (0, 2): 1, (1, 0): 0, (1, 1): Fraction(1, 2), (1, 2): 1}


@pytest.mark.parametrize(
    ("types", "message"),
    [
        ([["x1"]], "'x2' has no type"),
        ([["x1", "x2"], ["x1"]], "listed twice"),
        ([["x1", "x2", "y"]], "'y' is not in"),
        (["x1", "x2"], "a list of lists"),
        ([["x1", "x2"], []], "a list of lists"),
    ],
)
def test_wrong_types_are_errors(types, message):
    with pytest.raises(sb.ModelError, match=message):
        sb.solve(sb.Series(sb.Component("x", WEAR).copies(2)), sb.SurvivalSignature(types))


def test_a_grid_of_forty_links_in_any_order():
    grid = shuffled_network(nx.grid_2d_graph(5, 5), (0, 0), (4, 4))
    shares, paths = (found.value for found in sb.solve(grid, [sb.Signature(), sb.MinimalPathSets()]))
    # Two pairs of links cut a corner off, and the shortest paths are the 70 staircases of 8 links.
    assert shares[:2] == (0, Fraction(2, math.comb(40, 2)))
    assert shares[32:] == (Fraction(70, math.comb(40, 8)), *[0] * 7)
    assert sum(shares) == 1
    assert len(paths) == sum(1 for _ in nx.all_simple_paths(nx.grid_2d_graph(5, 5), (0, 0), (4, 4)))


def test_a_reordered_diagram_is_small_and_keeps_its_leaves():
    circuit = Circuit.of(shuffled_network(nx.ladder_graph(14), 0, 27))
    diagram = Diagram.of(len(circuit.leaves), circuit.gates)
    assert diagram.size < 300
    up = np.random.default_rng(0).random((40, 200)) < 0.8
    assert diagram.chances(up * 1.0, ~up * 1.0)[0].tolist() == [circuit.works(state) for state in up.T.tolist()]


def test_counts_too_large_for_machine_integers():
    size = 80
    shares = sb.solve(sb.Consecutive(2, sb.Component("x", WEAR).copies(size)), sb.Signature()).value
    # There are C(n - i + 1, i) ways for i of n to fail with no two side by side.
    lasting = [Fraction(math.comb(size - i + 1, i), math.comb(size, i)) for i in range(size + 1)]
    assert shares == tuple(before - after for before, after in itertools.pairwise(lasting))


def test_exact_answers_print_and_export():
    pool = sb.SparePool(bridge_of(sb.Component("x", WEAR).copies(5)), [sb.Component("spare", OTHER)])
    shares, table, cuts = sb.solve(pool, [sb.Signature(), sb.SurvivalSignature(), sb.MinimalCutSets()])
    assert "s3  3/5" in str(shares)
    assert "without its spare" in shares._repr_html_()
    assert "{x1, x2}" in str(cuts)
    exported = json.loads(json.dumps([found.to_dict() for found in (shares, table, cuts)]))
    assert exported[0]["value"] == ["0", "1/5", "3/5", "1/5", "0"]
    assert exported[1]["value"]["3"] == "4/5"
    assert exported[2]["value"][0] == ["x1", "x2"]
    assert "Signature: s3" in str(sb.compare(pool, sb.Signature(), solvers=["signature", "markov"]))


def test_answers_too_long_to_list_are_refused():
    with pytest.raises(sb.Unsupported, match="too many minimal path sets"):
        sb.solve(sb.KOutOfN(54, sb.Component("x", WEAR).copies(74)), sb.MinimalPathSets(), solver="signature")
    unlike = [sb.Component(f"x{number}", sb.Exponential(rate=number + 1)) for number in range(30)]
    with pytest.raises(sb.Unsupported, match="fewer types"):
        sb.solve(sb.Series(unlike), sb.SurvivalSignature(), solver="signature")
