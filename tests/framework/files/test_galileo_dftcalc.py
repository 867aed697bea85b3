import math

import pytest

import standby as sb
from checking import assert_right

LASTS = math.exp(-0.01)


@pytest.fixture
def tree(tmp_path):
    def read(text):
        (tmp_path / "tree.dft").write_text(f"toplevel t;\n{text}")
        return sb.load(tmp_path / "tree.dft")

    return read


@pytest.mark.parametrize(
    ("text", "metric", "truth"),
    [
        ("t sand a b; a lambda=0.4; b lambda=0.3;", sb.Unreliability(5), 1 + 3 * math.exp(-2) - 4 * math.exp(-1.5)),
        ("t sand a g; g and b c; a lambda=1; b lambda=1; c lambda=1;", sb.MTTF(), 2.5),
        ("t sand a g; g sand b c; a lambda=1; b lambda=1; c lambda=1;", sb.MTTF(), 3),
        ("t and a; a lambda=0.1 repl=3;", sb.Unreliability(5), (1 - math.exp(-0.5)) ** 3),
        ("t 2of3 a; a lambda=1 repl=3;", sb.MTTF(), 5 / 6),
        ("t and a b; a lambda=0.001 cov=0.9; b lambda=0.001 cov=0.9;", sb.Reliability(10), LASTS * (1.8 - 0.8 * LASTS)),
        ("t and a b; a lambda=0.2 res=0.5; b lambda=0.3;", sb.Unreliability(2), math.expm1(-0.2) * math.expm1(-0.6)),
        ("t and a b; a lambda=0.01 repair=0.5; b lambda=0.01 repair=0.5;", sb.MTTF(), 2650),
    ],
)
def test_the_dialect_is_read(tree, text, metric, truth):
    assert_right(sb.solve(tree(text), metric), truth, truth_rtol=1e-14)


def test_where_the_dialects_differ_both_are_given(tree):
    with pytest.warns(sb.ModelWarning, match="'wear'.*Storm.*DFTCalc"):
        tree("t or v wear; wear seq a b; v lambda=1; a lambda=1; b lambda=1;")
    with pytest.warns(sb.ModelWarning, match="Storm.*DFTCalc"):
        tree("t csp a b; a lambda=1; b lambda=1;")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("i 2insp4 t; t lambda=1;", "inspection module"),
        ("t pand a b; a lambda=1 repl=2; b lambda=1;", "needs a single event"),
        ("t or s b; s sand a b; a lambda=1; b lambda=1;", "'b' is an input elsewhere"),
        ("t rate=1 shape=2 res=0.5;", "needs a constant rate"),
        ("t and a; a lambda=1 repl=250000;", "a model can have up to"),
    ],
)
def test_what_has_no_clear_meaning_is_refused(tree, text, cause):
    with pytest.raises(sb.ModelError, match=f"line 2: .*{cause}"):
        tree(text)


def test_a_fixed_probability_is_not_restored(tmp_path):
    (tmp_path / "a.dft").write_text("toplevel t; t prob=0.5 res=0.5;")
    with pytest.warns(sb.ModelWarning, match="res= is ignored"):
        assert sb.solve(sb.load(tmp_path / "a.dft"), sb.Unreliability(1)).value == 0.5
