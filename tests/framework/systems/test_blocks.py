import itertools
import pickle
import random

import attrs
import networkx as nx
import pytest

import standby as sb
from checking import assert_right, part, solver_for

A, B, C, D, E = (part(name) for name in "abcde")


def states(count):
    return itertools.product([False, True], repeat=count)


@pytest.mark.parametrize(
    ("block", "works"),
    [
        (sb.Series([A, B, C]), all),
        (sb.Parallel([A, B, C]), any),
        (sb.KOutOfN(2, [A, B, C, D]), lambda up: sum(up) >= 2),
        (sb.Consecutive(2, [A, B, C, D]), lambda up: all(x or y for x, y in itertools.pairwise(up))),
        (sb.PathSets([[A, B], [B, C]]), lambda up: up[1] and (up[0] or up[2])),
        (sb.CutSets([[A, B], [B, C]]), lambda up: up[1] or (up[0] and up[2])),
    ],
)
def test_structure_functions(block, works):
    for up in states(len(block.children)):
        assert block.works(up) == works(up)


@pytest.mark.parametrize("seed", range(30))
def test_a_network_works_when_networkx_finds_a_path(seed):
    chance = random.Random(seed)
    graph = nx.gnm_random_graph(6, 11, seed=seed, directed=seed % 2 == 1)
    nx.add_path(graph, [0, 3, 5])
    for u, v in graph.edges:
        if 0 in (u, v) or chance.random() < 0.3:
            graph.edges[u, v]["part"] = part(f"link{u}{v}")
    graph.nodes[2]["part"] = part("hub")
    network = sb.Network(graph, 0, 5)
    for _ in range(60):
        up = {child: chance.random() < 0.6 for child in network.children}
        working = nx.subgraph_view(
            graph,
            filter_node=lambda node, up=up: up.get(graph.nodes[node].get("part"), True),
            filter_edge=lambda u, v, up=up: up.get(graph.edges[u, v].get("part"), True),
        )
        assert network.works(list(up.values())) == nx.has_path(working, 0, 5)


def test_a_bridge_three_ways():
    on_edges = sb.Network([("s", 1, A), ("s", 2, B), (1, 2, C), (1, "t", D), (2, "t", E)], "s", "t")
    links = [("s", A), ("s", B), (A, C), (B, C), (A, D), (B, E), (C, D), (C, E), (D, "t"), (E, "t")]
    paths = sb.PathSets([[A, D], [B, E], [A, C, E], [B, C, D]])
    for bridge in (on_edges, sb.Network(nx.Graph(links), "s", "t"), paths):
        assert_right(sb.solve(bridge, sb.MTTF()), 49 / 60 * 1000)


@attrs.frozen
class Veto(sb.StaticBlock):
    chair: sb.System
    members: tuple[sb.System, ...]

    def works(self, up):
        return up[0] and sum(up[1:]) >= 2


@pytest.mark.parametrize("solver", ["laplace", "markov", "monte-carlo"])
def test_a_new_block_needs_only_its_structure_function(solver):
    block = Veto(A, [B, C, D])
    assert_right(sb.solve(block, sb.MTTF(), solver_for(solver)), 1000 * (3 / 3 - 2 / 4))
    known = sb.SparePool(sb.Series([A, sb.KOutOfN(2, [B, C, D])]), [E])
    assert_right(sb.solve(sb.SparePool(block, [E]), sb.MTTF(), solver_for(solver)), sb.solve(known, sb.MTTF()).value)


def test_a_structure_function_that_is_not_monotone_is_refused():
    @attrs.frozen
    class Odd(sb.StaticBlock):
        parts: tuple[sb.System, ...]

        def works(self, up):
            return sum(up) % 2 == 1

    with pytest.raises(sb.ModelError, match="the failure of 'a' can bring it up"):
        Odd([A, B, C])


def test_the_structure_graph_has_one_node_for_a_shared_part():
    plant = sb.Parallel([sb.Standby(A, [C], name="left"), sb.Standby(B, [C])], name="plant")
    graph = plant.graph
    assert set(graph.predecessors("c")) == {"left", "standby(b)"}
    assert graph.nodes["left"]["system"].primary == A
    assert (graph.edges["left", "a"]["role"], graph.edges["left", "c"]["role"]) == ("primary", "spares")
    assert nx.is_frozen(graph)


def test_systems_are_frozen_values():
    one, other = (sb.Standby(part("a"), part("s").copies(2), sb.Switch(0.1)) for _ in range(2))
    assert one == other == pickle.loads(pickle.dumps(one))
    assert hash(one) == hash(other)
    assert one != attrs.evolve(one, switch_back=False)
    assert one != attrs.evolve(one, primary=part("a", 0.002))
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        one.primary = B


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sb.Component("p", 0.001), "Component 'p': life must be a lifetime law"),
        (lambda: sb.Component("", A.life), "name must be some text"),
        (lambda: part("p", dormancy=0.1, standby_life=A.life), "'p': give standby_life or dormancy, not both"),
        (lambda: part("p", aging="some"), "aging must be 'none' or 'partial' or 'full'"),
        (lambda: part("p", fail_to_start=1.5), "fail_to_start must be a probability"),
        (lambda: part("p", repair=A.life), "repair must be a Repair"),
        (lambda: A.copies(2.5), "count must be a whole number"),
        (lambda: sb.Repair(A.life, kind="good"), "Repair: kind must be"),
        (lambda: sb.Switch(life=[]), "Switch: life must be a list of one or more laws"),
        (lambda: sb.KOutOfN(3, [A, B], name="vote"), "KOutOfN 'vote': k is 3, but there are only 2 parts"),
        (lambda: sb.KOutOfN(0, [A]), "k must be a whole number, 1 or more"),
        (lambda: sb.Series([]), "at least one part"),
        (lambda: sb.Series(A), "parts must be a list, not the single part 'a'"),
        (lambda: sb.Series([A.copies(2)]), "parts takes components and blocks"),
        (lambda: sb.PathSets([A, B]), "list of lists"),
        (lambda: sb.CutSets([[A], []]), "entry 2 of cuts is empty"),
        (lambda: sb.Series([A, sb.Parallel([B, part("a", 0.5)])]), "the name 'a' is given to two different parts"),
        (lambda: sb.Series([A], name="a"), "the name 'a' is given to two different parts"),
        (lambda: sb.Standby(A, [B, B]), "'b' is listed 2 times"),
        (lambda: sb.SparePool(sb.Series([A, B]), [A]), "'a' is listed 2 times"),
        (lambda: sb.SparePool(sb.Standby(A, [B]), [C]), "must be static"),
        (lambda: sb.SparePool(A, [sb.Series([B])]), "spares must be components"),
        (lambda: sb.SparePool(A, [B], activation="early"), "activation must be"),
        (lambda: sb.Series([sb.Standby(A, [B]), sb.Standby(A, [C])]), "'a' cannot start in two groups"),
        (lambda: sb.Network([("s", A), (B, "t")], "s", "t"), "no path leads"),
        (lambda: sb.Network([("s", A), (A, "t"), ("s", "t")], "s", "t"), "cannot fail"),
        (lambda: sb.Network([("s", A)], "s", "x", name="net"), "Network 'net': the target 'x' is on no edge"),
        (lambda: sb.Network([("s", A), ("a", "t")], "s", "t"), "'a' names both a junction and a part"),
    ],
)
def test_a_wrong_model_is_refused_where_it_is_built(make, message):
    with pytest.raises(sb.ModelError, match=message):
        make()


def test_a_part_listed_twice_is_one_part_and_warns():
    with pytest.warns(sb.ModelWarning, match="one physical part"):
        pair = sb.Parallel([A, A])
    assert_right(sb.solve(pair, sb.MTTF()), 1000)
