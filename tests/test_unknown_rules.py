"""A rule or a field that nobody has described is refused everywhere, or shown, and never passed over."""

import attrs
import pytest

import standby as sb
from checking import part
from standby.base.registry import provided
from standby.systems.effects import declared_fields
from standby.systems.system import Rule


@attrs.frozen(eq=False, repr=False)
class Jinx(Rule):
    key = "jinx"
    parts: tuple[sb.System, ...]


@attrs.frozen(eq=False, repr=False)
class HexedPool(sb.SparePool):
    curse: float = attrs.field(default=0.0, kw_only=True)


A, B, SPARE, VALVE = part("unit").copies(4)
MODELS = {
    "Jinx": sb.WithRules(sb.Series([sb.SparePool(sb.Series([A, B]), [SPARE], name="pool"), VALVE]), [Jinx((A, VALVE))]),
    "curse": sb.Series([HexedPool(sb.Series([A, B]), [SPARE], name="pool", curse=0.5), VALVE]),
}
STUDIES = {
    "availability": lambda system: sb.solve(system, sb.Availability(5)),
    "importance": lambda system: sb.importance(system, 5),
    "sensitivity": lambda system: sb.sensitivity(system, sb.MTTF()),
    "sweep": lambda system: sb.sweep(system, {"unit1.life.rate": [1, 2]}, sb.MTTF()),
    "spares": lambda system: sb.spares_needed(system, mttf=400, group="pool"),
    "policies": lambda system: sb.rank_policies(system, sb.MTTF(), group="pool"),
    "life left": lambda system: sb.life_left(system, sb.Observation(time=5), 5),
    "uncertainty": lambda system: sb.uncertainty(system, sb.MTTF(), {"unit1.life.rate": sb.Uniform(low=1, high=2)}),
    "allocation": lambda system: sb.allocate(system, sb.Reliability(5), costs={"pool": 1}, budget=2),
    "cut sets": lambda system: sb.cut_sets(system, 5),
    "minimal cut sets": lambda system: sb.solve(system, sb.MinimalCutSets()),
    "state diagram": lambda system: sb.plot.state_diagram(system),
    "hazard": lambda system: sb.plot.hazard(system),
}


@pytest.mark.parametrize("kind", [sb.Component, sb.Repair, sb.Switch, *provided("blocks").values()])
def test_every_field_is_declared(kind):
    if not issubclass(kind, sb.StaticBlock):
        assert [field.name for field in declared_fields(kind) if not (field.is_basic or field.describer)] == []


@pytest.mark.parametrize("word", MODELS)
@pytest.mark.parametrize("solver", ["auto", *provided("solvers")])
def test_every_solver_refuses(solver, word):
    with pytest.raises(sb.Unsupported, match=word):
        sb.solve(MODELS[word], sb.MTTF(), solver)


@pytest.mark.parametrize("word", MODELS)
@pytest.mark.parametrize("study", STUDIES)
def test_every_study_refuses(study, word):
    with pytest.raises(sb.Unsupported):
        STUDIES[study](MODELS[word])


@pytest.mark.parametrize("word", MODELS)
@pytest.mark.parametrize("suffix", ["toml", "dft"])
def test_every_writer_refuses(suffix, word, tmp_path):
    with pytest.raises(sb.ModelError):
        sb.save(MODELS[word], tmp_path / f"model.{suffix}")


@pytest.mark.parametrize("word", MODELS)
def test_the_report_says_so(word, tmp_path):
    sb.plot.report(MODELS[word], tmp_path / "report.html", times=5)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "whose effect is not described" in page
    assert "No solver could give this figure" in page


def test_galileo_does_not_drop_a_proof_test(tmp_path):
    with pytest.raises(sb.ModelError, match=r"'valve'.*which Galileo lacks"):
        sb.save(sb.Parallel([part("valve", inspection=sb.Inspection(9), hidden="all"), A]), tmp_path / "model.dft")
