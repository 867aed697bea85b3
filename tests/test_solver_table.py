"""The table of which solver takes which model is true."""

import re
from pathlib import Path

import pytest

import standby as sb
from checking import part, repair
from paper_models import niaki, tenekedjiev

PAGE = Path(__file__).parent.parent / "docs/solvers/README.md"
WEAR = sb.Weibull(scale=1000, shape=2)
MEND = sb.Repair(sb.LogNormal(median=50, sigma=0.5))


def worn(name, count, **options):
    return sb.Component(name, WEAR, **options).copies(count)


def crewed(time):
    return part("u", repair=sb.Repair(time, crew=sb.Crew("fitter"))).copies(3)


A, B, C, D, E = worn("unit", 5)
X, Y = part("unit").copies(2)
MODELS = {
    "k-out-of-n, exponential, one cold spare": sb.SparePool(sb.KOutOfN(3, part("u").copies(5)), [part("s")]),
    "k-out-of-n, exponential, warm spares put in at once": sb.SparePool(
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
    "any structure, any laws, one warm or early spare": sb.SparePool(
        sb.KOutOfN(2, [A, B, C]), worn("s", 1, dormancy=0.2), activation="immediate"
    ),
    "groups that share one spare, any laws": sb.Series([sb.Standby(A, [C]), sb.Standby(B, [C])]),
    "cold standby, any laws": sb.Standby(A, [B, C]),
    "warm standby, any laws and aging": sb.Standby(A, worn("s", 2, dormancy=0.3)),
    "warm pair with minimal repair, full aging": tenekedjiev(2),
    "warm pair with minimal repair, no or partial aging": tenekedjiev(2, "partial"),
    "cold pair with perfect repair, any laws": sb.Standby(
        worn("a", 1, repair=MEND)[0], worn("b", 1, repair=MEND), switch_back=False
    ),
    "constant failure rates, one crew, any repair law": sb.Parallel(crewed(sb.Fixed(duration=200))),
    "a battery behind a repairable supply": sb.Standby(
        part("grid", repair=repair(0.1)), [sb.Component("battery", sb.Fixed(duration=8), recharges=True)]
    ),
    "k-out-of-n, any law, several spares put in early": sb.SparePool(
        sb.KOutOfN(3, worn("u", 5)), worn("s", 2), activation=4
    ),
    "any other structure, any laws, several spares": sb.SparePool(sb.Consecutive(2, [A, B, C, D]), worn("s", 2)),
    "groups that share several spares, any laws": sb.Series([sb.Standby(A, [C, D]), sb.Standby(B, [C, D])]),
    "a pair that wears, with perfect repair and switch-back": sb.Standby(*worn("a", 1, repair=MEND), [B]),
    "repaired parts that wear side by side": sb.Parallel(worn("u", 3, repair=sb.Repair(WEAR))),
    "several repairs at once, any repair law": sb.Parallel(part("u", repair=sb.Repair(WEAR)).copies(3)),
    "a spare with a fixed life": sb.Standby(A, [sb.Component("battery", sb.Fixed(duration=8))]),
    "a priority block, exponential": sb.PriorityAnd(part("u").copies(2)),
    "a priority block, any laws, no spare": sb.PriorityOr([A, B]),
    "a sequence, any laws": sb.WithRules(sb.Parallel([A, B]), [sb.Sequence([A, B])]),
    "a common cause, exponential": sb.WithRules(sb.Standby(X, [Y]), [sb.CommonCause([X, Y], beta=0.1)]),
    "a common cause on static blocks, any law": sb.WithRules(sb.Parallel([A, B]), [sb.CommonCause([A, B], beta=0.1)]),
    "load sharing, exponential": sb.WithRules(sb.Parallel([X, Y]), [sb.LoadSharing([X, Y], [1, 2])]),
    "load sharing, any laws": sb.WithRules(sb.Parallel([A, B]), [sb.LoadSharing([A, B], [1, 2])]),
    "availability: crews, exponential": sb.Parallel(crewed(sb.Exponential(mean=200))),
    "availability: one crew, any repair law": sb.Parallel(crewed(sb.Fixed(duration=200))),
    "availability: static blocks, no crew, any laws": sb.Parallel(worn("u", 2, repair=MEND)),
    "availability: the same, with tests": sb.Parallel(worn("u", 2, hidden="all", inspection=sb.Inspection(500))),
    "availability: groups with tests, exponential": sb.Standby(
        *part("a", repair=repair(0.01)).copies(1), [part("b", dormancy=1, inspection=sb.Inspection(500))]
    ),
    "availability: groups with tests, any repair law": sb.Standby(
        part("a", repair=MEND), [part("b", dormancy=1, inspection=sb.Inspection(500))]
    ),
    "availability: groups or crews of parts that wear": sb.Standby(
        *worn("a", 1, repair=MEND), worn("b", 1, repair=MEND)
    ),
}


def row(name):
    """The solvers that answer, less an outside one that may not be installed, and the one that "auto" picks."""
    metric = sb.Unavailability() if name.startswith("availability") else sb.MTTF()
    comparison = sb.compare(MODELS[name], metric, samples=20_000, seed=1)
    assert comparison.agree is not False
    answering = [solver for solver, result in comparison.results.items() if result.answered and solver != "storm"]
    return [name, ", ".join(answering), sb.solve(MODELS[name], metric, samples=20_000, seed=1).solver]


def table():
    page = PAGE.read_text(encoding="utf-8")
    lines = re.findall(r"^\|.*", page.replace("**", ""), re.M)[2:]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def test_the_table_has_every_model():
    assert [name for name, *_ in table()] == list(MODELS)


def test_the_kinds_in_bold_are_those_with_one_method():
    for name, solvers, _ in table():
        assert (f"**{name}**" in PAGE.read_text(encoding="utf-8")) == (len({*solvers.split(", ")} - {"pearson"}) == 1)


@pytest.mark.parametrize("name", MODELS)
def test_a_row(name):
    assert row(name) in table()
