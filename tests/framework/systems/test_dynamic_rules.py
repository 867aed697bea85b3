"""Priority blocks, rules and failure at the start as values, and the solvers that must never ignore them."""

import copy
import json
import math
import pickle
import tomllib
from pathlib import Path

import attrs
import jsonschema
import pytest

import standby as sb
from checking import part
from standby.extend import Circuit, LawSolution, features

A, B, C, SUPPLY = map(part, ["a", "b", "c", "supply"])
PAIR = sb.Standby(A, [B])
SCHEMA = Path(__file__).parents[3] / "docs/model.schema.json"
# Each has a feature that changes its life, and the features that it has.
MODELS = {
    "priority and": (sb.PriorityAnd([A, B]), {"priority"}),
    "exclusive or": (sb.PriorityOr([A, B], exclusive=True, name="race"), {"priority"}),
    "priority in a group": (sb.Standby(C, [sb.PriorityAnd([A, B])]), {"priority"}),
    "trigger": (sb.WithRules(PAIR, [sb.Trigger(SUPPLY, [B], 0.3, name="surge")]), {"trigger", "with_rules"}),
    "sequence": (sb.WithRules(sb.Parallel([A, B]), [sb.Sequence([A, B])]), {"sequence", "with_rules"}),
    "exclusion": (sb.WithRules(A, [sb.MutualExclusion([A, B])]), {"mutual_exclusion", "with_rules"}),
    "beside": (sb.WithRules(PAIR, beside=[sb.Standby(C, [B])], stays_on=True), {"with_rules"}),
    "a failed primary": (sb.Standby(part("a", failed_at_start=0.1), [B]), {"failed_at_start"}),
    "a failed spare": (sb.Standby(A, [part("b", failed_at_start=0.1)]), {"failed_at_start"}),
    "a failed place": (sb.SparePool(sb.Series(part("u", failed_at_start=0.1).copies(2)), [C]), {"failed_at_start"}),
    "a failed pool spare": (sb.SparePool(sb.Series([A, B]), [part("c", failed_at_start=1)]), {"failed_at_start"}),
    "a failed lone unit": (sb.Standby(part("a", failed_at_start=0.1), []), {"failed_at_start"}),
}
each_model = pytest.mark.parametrize("system", [system for system, _ in MODELS.values()], ids=list(MODELS))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sb.PriorityAnd([]), "at least one part"),
        (lambda: sb.PriorityOr(A), "must be a list, not the single part 'a'"),
        (lambda: sb.PriorityAnd([A, A]), "'a' is listed 2 times"),
        (lambda: sb.PriorityAnd([A, B], exclusive="yes"), "exclusive must be"),
        (lambda: sb.Trigger("supply", [A]), "cause takes components and blocks, not 'supply'"),
        (lambda: sb.Trigger(SUPPLY, []), "at least one dependent"),
        (lambda: sb.Trigger(SUPPLY, A), "dependents must be a list"),
        (lambda: sb.Trigger(SUPPLY, [A, A]), "'a' is listed 2 times"),
        (lambda: sb.Trigger(SUPPLY, [A], 1.5), "probability must be"),
        (lambda: sb.Trigger(SUPPLY, [A], math.nan), "probability must be"),
        (lambda: sb.Trigger(sb.Sequence([A, B]), [C]), "is a rule"),
        (lambda: sb.Sequence([A]), "at least two parts"),
        (lambda: sb.MutualExclusion([A, A]), "'a' is listed 2 times"),
        (lambda: sb.Sequence([A, part("x", fail_to_start=0.1)]), "'x' can fail on demand"),
        (lambda: sb.MutualExclusion([C, sb.Standby(A, [B], sb.Switch(0.1))]), r"'standby\(a\)' can fail on demand"),
        (lambda: sb.Series([A, sb.Sequence([A, B])]), "is a rule.*WithRules"),
        (lambda: sb.Standby(A, [sb.Trigger(B, [C])]), "is a rule.*WithRules"),
        (lambda: sb.WithRules(sb.Sequence([A, B])), "is a rule"),
        (lambda: sb.WithRules(A, beside=[sb.Sequence([A, B])]), "is a rule"),
        (lambda: sb.WithRules(A, sb.Sequence([A, B])), "must be a list, not the single rule"),
        (lambda: sb.WithRules(A, [B]), "a block goes in beside"),
        (lambda: sb.WithRules(A, [sb.Sequence([A, B])] * 2), "listed 2 times"),
        (lambda: sb.WithRules(A, stays_on=1), "stays_on must be"),
        (lambda: sb.WithRules(A, [sb.Trigger(part("a", 2), [B])]), "'a' is given to two different parts"),
        (lambda: sb.WithRules(PAIR, beside=[sb.Standby(A, [C])]), "cannot start in two groups"),
        (lambda: sb.SparePool(sb.PriorityAnd([A, B]), [C]), "must be static"),
        (lambda: sb.SparePool(sb.WithRules(A), [C]), "must be static"),
        (lambda: part("a", failed_at_start=-0.1), "failed_at_start must be"),
        (lambda: sb.solve(sb.Trigger(A, [B]), sb.MTTF()), "is a rule"),
        (lambda: sb.to_dict(sb.Trigger(A, [B])), "is a rule"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(sb.ModelError, match=message):
        build()


def test_every_argument_and_its_order_counts_in_equality():
    def variants():
        return [
            sb.PriorityAnd([A, B]),
            sb.PriorityAnd([B, A]),
            sb.PriorityAnd([A, B], exclusive=True),
            sb.PriorityOr([A, B]),
            sb.Sequence([A, B]),
            sb.Sequence([B, A]),
            sb.MutualExclusion([A, B]),
            sb.Trigger(A, [B]),
            sb.Trigger(B, [A]),
            sb.Trigger(A, [B], 0.5),
            sb.Trigger(A, [B, C]),
            sb.Trigger(A, [C, B]),
            sb.WithRules(A),
            sb.WithRules(A, stays_on=True),
            sb.WithRules(A, beside=[B]),
            sb.WithRules(A, [sb.Trigger(B, [A]), sb.Trigger(C, [A])]),
            sb.WithRules(A, [sb.Trigger(C, [A]), sb.Trigger(B, [A])]),
            part("a"),
            part("a", failed_at_start=0.5),
        ]

    for index, one in enumerate(variants()):
        assert [other for other, twin in enumerate(variants()) if one == twin] == [index]
    assert len({*variants(), *variants()}) == len(variants())


@each_model
def test_copies_are_equal(system):
    assert pickle.loads(pickle.dumps(system)) == copy.deepcopy(system) == system
    assert eval(repr(system), {name: getattr(sb, name) for name in sb.__all__}) == system


def test_the_graph_has_the_rules_and_their_roles():
    rule = sb.Trigger(SUPPLY, [A], name="surge")
    graph = sb.WithRules(sb.PriorityOr([A, B], name="race"), [rule], beside=[C], name="top").graph
    assert graph.nodes["surge"]["system"] == rule
    assert set(graph.edges(data="role")) == {
        ("top", "race", "part"),
        ("top", "surge", "rules"),
        ("top", "c", "beside"),
        ("race", "a", "parts"),
        ("race", "b", "parts"),
        ("surge", "supply", "cause"),
        ("surge", "a", "dependents"),
    }


@each_model
@pytest.mark.parametrize(("suffix", "parse"), [("toml", tomllib.loads), ("json", json.loads)])
def test_a_file_holds_it_and_fits_the_schema(system, suffix, parse, tmp_path):
    path = tmp_path / f"model.{suffix}"
    sb.save(system, path)
    assert sb.load(path) == system
    jsonschema.validate(parse(path.read_text()), json.loads(SCHEMA.read_text()))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"probability": 2}, "probability"),
        ({"cause": ["supply"]}, "cause"),
        ({"dependants": ["b"]}, "did you mean 'dependents'"),
    ],
)
def test_the_schema_and_the_reader_refuse_a_wrong_rule(change, message):
    data = sb.to_dict(MODELS["trigger"][0])
    data["blocks"]["surge"] |= change
    assert not jsonschema.Draft202012Validator(json.loads(SCHEMA.read_text())).is_valid(data)
    with pytest.raises(sb.ModelError, match=message):
        sb.from_dict(data)


@pytest.mark.parametrize(("system", "expected"), MODELS.values(), ids=list(MODELS))
def test_features(system, expected):
    assert features(system).keys() == features(sb.Series([part("valve"), system])).keys() == expected


def test_a_feature_says_where_it_is_and_a_plain_model_has_none():
    assert features(MODELS["trigger"][0])["trigger"] == "'surge' is a trigger"
    assert features(sb.Standby(part("a", failed_at_start=0), [B])) == {}


@attrs.frozen(kw_only=True)
class Older(sb.Solver):
    """It knows no rule, and accepts whatever it is offered."""

    name = "older"
    offered: list = attrs.Factory(list)

    def check(self, system):
        self.offered.append(system)

    def cost(self, system):
        return 0.0

    def solve(self, system):
        return LawSolution(sb.Exponential(rate=1))


@each_model
@pytest.mark.parametrize("in_plant", [False, True])
def test_an_older_solver_is_never_offered_a_rule(system, in_plant):
    solver, other = Older(), sb.Standby(part("x"), [part("y")])
    with pytest.raises(sb.Unsupported, match="which it does not take"):
        sb.solve(sb.Series([other, system]) if in_plant else system, sb.MTTF(), solver)
    assert solver.offered == [other] * in_plant


@pytest.mark.parametrize("name", ["signature", "pearson", "rectangle", "age-grid"])
@pytest.mark.parametrize(
    "system",
    [
        *(system for system, _ in MODELS.values()),
        sb.SparePool(sb.Parallel(part("u", failed_at_start=0.1).copies(2)), []),
        sb.Series([C, sb.PriorityAnd([A, B])]),
    ],
    ids=lambda system: system.label,
)
def test_a_solver_that_is_called_by_hand_refuses(name, system):
    solver = sb.get_solver(name)
    assert solver.check(system)
    with pytest.raises(sb.Unsupported):
        solver.solve(system)


@each_model
@pytest.mark.parametrize("metric", [sb.Signature(), sb.SurvivalSignature(), sb.MinimalPathSets(), sb.SparePlaces()])
def test_the_metrics_of_a_structure_are_refused(system, metric):
    with pytest.raises(sb.Unsupported, match=r"signature: .*(which it does not take|failed at the start)"):
        sb.solve(system, metric)


def test_a_circuit_opens_no_block_with_a_rule():
    race, ruled = sb.PriorityAnd([A, B]), sb.WithRules(C, [sb.Trigger(SUPPLY, [C])])
    assert Circuit.of(sb.Series([race, ruled])).leaves == (race, ruled)
