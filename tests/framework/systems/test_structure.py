"""Solving a structure by its factors, by a sweep or by counts gives what its states give, listed one by one."""

import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import standby as sb
from checking import assert_right, part
from standby.studies import cuts
from standby.systems import diagram
from standby.systems.frontier import swept
from standby.systems.static import Gate
from standby.systems.structure import Structure
from standby.systems.wiring import Circuit


def listed(works, up):
    """The chance of being up, and each leaf's Birnbaum importance."""
    states = np.array(list(itertools.product([0, 1], repeat=len(up))))
    chances = np.where(states, up, 1 - up).prod(axis=1) * [works(list(state)) for state in states.tolist()]
    return chances.sum(), chances @ np.where(states, 1 / up, -1 / (1 - up))


def assert_as_listed(structure, works, up):
    lasted, failed, critical = structure.chances(up[:, None], 1 - up[:, None], True)
    chance, importance = listed(works, up)
    assert (lasted[0], failed[0]) == pytest.approx((chance, 1 - chance), abs=1e-13)
    assert critical[:, 0] == pytest.approx(importance, abs=1e-13)


def random_circuit(draw):
    leaves, gates = draw.randint(1, 9), []
    unused = list(range(leaves))
    while len(gates) < 12 and (len(unused) > 1 or not gates):
        inputs = [unused.pop(draw.randrange(len(unused))) for _ in range(min(len(unused), draw.randint(1, 3)))]
        inputs += draw.choices(range(leaves + len(gates)), k=draw.choice([0, 0, 1, 2]))
        unused.append(leaves + len(gates))
        gates.append(Gate(draw.choice([1, len(inputs), draw.randint(1, len(inputs))]), tuple(inputs)))
    return Circuit(tuple(part("x").copies(leaves)), tuple(gates))


def test_random_circuits():
    for seed in range(600):
        circuit = random_circuit(random.Random(seed))
        up = np.random.default_rng(seed).uniform(0.1, 0.9, len(circuit.leaves))
        assert_as_listed(Structure(circuit), circuit.works, up)


def random_network(draw):
    parts = part("x").copies(8)
    points = [*"abcde", *parts[: draw.randint(0, 3)]]
    edges = [
        (*draw.sample(points, 2), *draw.choices(parts, k=draw.random() < 0.85)) for _ in range(draw.randint(4, 11))
    ]
    graph = nx.MultiDiGraph() if draw.random() < 0.5 else nx.MultiGraph()
    graph.add_edges_from((start, end, {"part": own[0]} if own else {}) for start, end, *own in edges)
    return sb.Network(graph, *draw.sample(list(graph), 2))


def test_a_sweep_over_random_networks():
    tried = 0
    for seed in range(300):
        try:
            network = random_network(random.Random(seed))
        except sb.ModelError:
            continue
        tried += 1
        up = np.random.default_rng(seed).uniform(0.1, 0.9, len(network.children))
        assert_as_listed(swept(network), Circuit.of(network).works, up)
    assert tried > 150


def grid(size):
    ends = nx.grid_2d_graph(size, size).edges
    links = [(str(a), str(b), part(f"link {n}", 0.1 + n / 100)) for n, (a, b) in enumerate(ends)]
    return sb.Network(links, "(0, 0)", str((size - 1, size - 1)))


@pytest.mark.parametrize("shares_a_link", [False, True])
def test_a_large_network_in_a_plant(shares_a_link):
    network = grid(5)
    plant = sb.Parallel([network, sb.Series([part("bypass", 1), *network.children[:shares_a_link]])])
    circuit = Circuit.of(plant)
    up = np.array([[leaf.life.sf(1)] for leaf in circuit.leaves])
    whole = diagram.Diagram.of(len(up), circuit.gates).chances(up, 1 - up)[1][0]
    assert_right(sb.solve(plant, sb.Unreliability(1)), whole, truth_rtol=1e-13)


def test_a_diagram_that_is_read_from_a_dump_is_the_same(monkeypatch):
    monkeypatch.setattr(diagram, "_MANY_NODES", 5)
    for seed in range(100):
        circuit = random_circuit(random.Random(seed))
        up = np.random.default_rng(seed).uniform(0.1, 0.9, len(circuit.leaves))
        assert_as_listed(diagram.Diagram.of(len(up), circuit.gates), circuit.works, up)


def test_many_like_parts_are_counted():
    line = sb.Series([part("valve", 0.5), *part("joint", 1e-4).copies(5000)])
    mean, causes = sb.solve(line, [sb.MTTF(), sb.FailureModes()])
    assert_right(mean, 1.0)
    assert (causes.value["valve"], causes.value["joint77"]) == pytest.approx((0.5, 1e-4), rel=1e-7)
    bank = sb.Parallel([part("grid", 2), *part("cell", 1).copies(100)])
    assert_right(sb.solve(bank, sb.Unreliability(1)), -math.expm1(-2) * math.expm1(-1) ** 100, truth_rtol=1e-13)


def test_a_vote_among_many_parts_that_differ_in_name_of_law_alone():
    parts = [sb.Component(f"u{i}", sb.Weibull(scale=1 + 1e-15 * i, shape=1)) for i in range(200)]
    truth = stats.binom.cdf(59, 200, np.exp(-np.array([0.1, 1.2])))
    assert_right(sb.solve(sb.KOutOfN(60, parts), sb.Unreliability([0.1, 1.2])), truth, truth_rtol=1e-10)


def test_importance_in_one_pass_covers_that_leaf_by_leaf(monkeypatch):
    exact = {row["part"]: row for row in sb.importance(grid(4), 0.3).rows}
    monkeypatch.setattr(cuts, "_MOST_VISITS", 0)
    quick = sb.importance(grid(4), 0.3)
    for row, measure in itertools.product(quick.rows, ("birnbaum", "risk_achievement", "risk_reduction")):
        assert abs(row[measure] - exact[row["part"]][measure]) <= row[f"{measure}_error"] < 1e-6 * row[measure]
    assert any("Fussell-Vesely" in note for note in quick.notes)


def test_a_diagram_that_is_too_large_is_named_as_the_cause(monkeypatch):
    monkeypatch.setattr("standby.systems.diagram.MOST_NODES", 3)
    monkeypatch.setattr("standby.systems.diagram._REFUSED", [])
    a, b, c, d = (sb.Component(name, sb.Fixed(duration=life)) for life, name in enumerate("abcd", 1))
    ring = sb.CutSets([[a, b], [b, c], [c, d]])
    found = sb.solve(ring, sb.MTTF(), seed=1, samples=100)
    assert found.value == pytest.approx(2)
    assert found.notes[0].startswith("Simulated, because the structure's decision diagram has more than")
    with pytest.raises(sb.Unsupported, match=r"^no solver can give Density: the structure's decision diagram"):
        sb.solve(ring, sb.Density(1))
