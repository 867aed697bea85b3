"""Random trees, read from the same text by Storm and by the Galileo reader."""

import warnings

import pytest

import standby as sb
from random_trees import random_model, random_tree, storm_bounds

pytest.importorskip("stormpy")
# The reader's warnings of a tree that Storm reads in another way.
DEPARTURES = ("Storm holds such an event back", "Storm may leave it dormant")


def has_priority_in_a_spare(system):
    """Storm can take such a unit for failed when it is safe."""
    graph = system.graph
    parts = [part for _, part in graph.nodes(data="system")]
    below = (inner for part in parts if isinstance(part, sb.Standby) for _, inner in part.graph.nodes(data="system"))
    return any(isinstance(part, sb.PriorityAnd | sb.PriorityOr) for part in below)


def test_the_same_text_means_the_same(tmp_path):
    path, compared = tmp_path / "tree.dft", 0
    for seed in range(250):
        path.write_text(random_tree(seed))
        try:
            bounds = storm_bounds(path, 1)
        except RuntimeError:
            # Storm stumbles on some trees whose only choices come after the top's fate is sealed.
            continue
        if bounds is None:
            continue
        with warnings.catch_warnings(record=True, action="always") as caught:
            system = sb.load(path)
        if has_priority_in_a_spare(system) or any(text in str(each.message) for each in caught for text in DEPARTURES):
            continue
        value = sb.solve(system, sb.Unreliability(1), solver="markov").value
        assert bounds[0] * (1 - 1e-6) - 1e-15 <= value <= bounds[1] * (1 + 1e-6) + 1e-15, path.read_text()
        compared += 1
    assert compared >= 150


@pytest.mark.filterwarnings("ignore::standby.ModelWarning")
def test_the_solver_agrees_wherever_it_answers(tmp_path):
    answered = 0
    for seed in range(60):
        (tmp_path / "tree.dft").write_text(random_tree(seed))
        try:
            system = sb.load(tmp_path / "tree.dft") if seed % 2 else random_model(seed)
        except sb.ModelError:
            continue
        found = sb.compare(system, [sb.Unreliability(1), sb.MTTF()], ["markov", "storm"], modules=seed % 4 < 2)
        assert found.agree is not False, (seed, found)
        assert found.results["storm"].failure is None
        answered += found.agree is True
    assert answered >= 35
