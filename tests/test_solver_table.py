"""The table of which solver takes which model is true."""

import importlib.util
import re
from pathlib import Path

import pytest

import standby as sb
from checking import part, repair
from paper_models import niaki, tenekedjiev

WEAR = sb.Weibull(scale=1000, shape=2)
MEND = sb.Repair(sb.LogNormal(median=50, sigma=0.5))


def worn(name, count, **options):
    return sb.Component(name, WEAR, **options).copies(count)


A, B, C, D, E = worn("unit", 5)
MODELS = {
    "k-out-of-n, exponential, one cold spare": sb.SparePool(sb.KOutOfN(3, part("u").copies(5)), [part("s")]),
    "k-out-of-n, exponential, warm spares, any activation": sb.SparePool(
        sb.KOutOfN(3, part("u").copies(5)), part("s", dormancy=0.2).copies(2), activation="immediate"
    ),
    "cold standby, exponential, a switch that wears": niaki(5),
    "any structure, exponential, with repair": sb.SparePool(
        sb.Consecutive(2, [part("a", repair=repair(0.02)), part("b"), part("c")]), [part("s")]
    ),
    "groups that share spares, exponential": sb.Series([sb.Standby(part(name), [part("s")]) for name in "ab"]),
    "k-out-of-n, any law, no spare": sb.KOutOfN(3, worn("u", 5)),
    "k-out-of-n, any law, one late cold spare": sb.SparePool(sb.KOutOfN(3, worn("u", 5)), worn("s", 1)),
    "k-out-of-n, any law, several late cold spares": sb.SparePool(sb.KOutOfN(3, worn("u", 5)), worn("s", 2)),
    "any structure, any laws, one late cold spare": sb.SparePool(
        sb.PathSets([[A, D], [B, E], [A, C, E], [B, C, D]]), worn("s", 1)
    ),
    "cold standby, any laws": sb.Standby(A, [B, C]),
    "warm standby, any laws and aging": sb.Standby(A, worn("s", 2, dormancy=0.3)),
    "warm pair with minimal repair, full aging": tenekedjiev(2),
    "warm pair with minimal repair, no or partial aging": tenekedjiev(2, "partial"),
    "cold pair with perfect repair, any laws": sb.Standby(
        worn("a", 1, repair=MEND)[0], worn("b", 1, repair=MEND), switch_back=False
    ),
    "k-out-of-n, any law, early activation": sb.SparePool(sb.KOutOfN(3, worn("u", 5)), worn("s", 2), activation=4),
    "three or more units with repair, any laws": sb.Parallel(worn("u", 3, repair=sb.Repair(WEAR))),
    "a group with a fixed duration in it": sb.Standby(A, [sb.Component("battery", sb.Fixed(duration=8))]),
    "a priority block, exponential": sb.PriorityAnd(part("u").copies(2)),
    "a priority block, any laws, no spare": sb.PriorityOr([A, B]),
    "a sequence, any laws": sb.WithRules(sb.Parallel([A, B]), [sb.Sequence([A, B])]),
}


def table():
    page = (Path(__file__).parent.parent / "docs/solvers/README.md").read_text(encoding="utf-8")
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in re.findall(r"^\|.*", page, re.M))
    solvers = [re.search("`(.*)`", cell)[1] for cell in header[1:-1]]
    installed = [name for name in solvers if name != "storm" or importlib.util.find_spec("stormpy")]
    marks = {row[0]: dict(zip(solvers, row[1:-1], strict=True)) for row in rows}
    return installed, {row[0]: ({name: marks[row[0]][name] for name in installed}, row[-1].strip("`")) for row in rows}


def test_the_table_has_every_solver_and_every_model():
    solvers, rows = table()
    assert set(solvers) == set(sb.compare(A, []).results)
    assert list(rows) == list(MODELS)


@pytest.mark.parametrize("name", MODELS)
def test_a_row(name):
    marks, chosen = table()[1][name]
    comparison = sb.compare(MODELS[name], sb.MTTF(), samples=20_000, seed=1)
    assert {solver: "yes" * result.answered for solver, result in comparison.results.items()} == marks
    assert comparison.agree is not False
    assert sb.solve(MODELS[name], sb.MTTF(), samples=100).solver == chosen
