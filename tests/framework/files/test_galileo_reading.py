"""What a Galileo file means, as clean text and as people type it."""

import math
import re
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import standby as sb
from checking import assert_right, part
from random_trees import random_tree
from standby.extend import FileFormat, features
from standby.files.galileo.format import Galileo
from standby.presentation.cli import app

CLEAN = """toplevel "plant";
"plant" or "pumps" "valves";
"pumps" wsp "duty" "reserve";
"valves" 2of3 "v1" "v2" "v3";
"duty" lambda=1e-3 dorm=0;
"reserve" lambda=0.002 dorm=0.25;
"v1" lambda=0.001;
"v2" lambda=0.001 dorm=0;
"v3" lambda=0.001 dorm=0.5;
"""
PLANT = sb.Series(
    [
        sb.Standby(part("duty"), [part("reserve", 0.002, dormancy=0.25)], name="pumps"),
        sb.KOutOfN(2, part("v").copies(3), name="valves"),
    ],
    name="plant",
)


@pytest.fixture
def load(tmp_path):
    def load(text, saved_as="utf-8", **options):
        (tmp_path / "tree.dft").write_bytes(text.encode(saved_as))
        return sb.load(tmp_path / "tree.dft", **options)

    return load


def cold(*names):
    return "".join(f"{name} lambda=1 dorm=0;" for name in names)


def failed_by_one(system):
    return sb.solve(system, sb.Unreliability(1), solver="markov")


def erlang(stages, t=1):
    return 1 - math.exp(-t) * sum(t**k / math.factorial(k) for k in range(stages))


TYPED = {
    "clean": CLEAN,
    "no quotes": CLEAN.replace('"', ""),
    "curly quotes": re.sub(r'"(\w+)"', "\u201c\\1\u201d", CLEAN),
    "capitals": re.sub(r"toplevel|\bor\b|wsp|2of3|lambda|dorm|e-3", lambda word: word[0].upper(), CLEAN),
    "no-break spaces": CLEAN.replace(" ", "\u00a0"),
    "minus sign": CLEAN.replace("e-3", "e\u22123"),
    "spaced equals": CLEAN.replace("=", " = "),
    "one line": CLEAN.replace("\n", ""),
    "a line a word": CLEAN.replace(" ", "\r\n\t"),
    "no last semicolon": CLEAN.rstrip(";\n"),
    "comments": '/* "a" or\n b; */' + CLEAN.replace(";", '; // "x" lambda=9; /*').replace(" wsp", "/**/wsp"),
    "backwards": "\n".join(reversed(CLEAN.splitlines())),
    "arithmetic": CLEAN.replace("0.002", "(3 - 1) / 10^3").replace("0.25", "-2^-2*-1"),
    "harmless attributes": CLEAN.replace("dorm=0;", "dorm=0 cov=1 res=0 repl=1;").replace("2of3", "vot2"),
}


@pytest.mark.parametrize("how", TYPED)
def test_a_tree_as_people_type_it(load, how):
    assert load(TYPED[how]) == PLANT


def test_a_wide_encoding_and_odd_names(load):
    model = load(
        'toplevel "a; b"; "a; b" and "http://c" param or; "http://c" prob=0.5; param prob=1; or prob=1', "utf-16"
    )
    assert [each.name for each in model.parts] == ["http://c", "param", "or"]


@pytest.mark.parametrize(
    ("attributes", "life"),
    [
        ("lambda=4 phases=3", sb.Gamma(shape=3, scale=0.25)),
        ("rate=100 shape=2", sb.Weibull(scale=100, shape=2)),
        ("mean=-1 stddev=0.5", sb.LogNormal(median=math.exp(-1), sigma=0.5)),
        ("lambda=0 phases=2", sb.Exponential(rate=0)),
    ],
)
def test_laws(load, attributes, life):
    assert load(f"toplevel A; A {attributes};") == sb.Component("A", life)


def test_rules_keep_their_order_and_are_no_inputs(load):
    a, b, c = (part(name, 1) for name in "ABC")
    gate = sb.PriorityOr([a, b], exclusive=True, name="G")
    fixed = part("D", 0, failed_at_start=0.25)
    rules = [
        sb.Trigger(c, [b, gate], 0.5, name="P"),
        sb.MutualExclusion([a, c], name="M"),
        sb.Sequence([b, c], name="S"),
        sb.Trigger(fixed, [a], name="F"),
    ]
    text = "toplevel T; T vot1 F G D; G por< A B; P pdep=0.5 C B G; M mutex A C; S seq B C; F fdep D A; D prob=0.25;"
    assert load(text + cold(*"ABC")) == sb.WithRules(sb.KOutOfN(2, [gate, fixed], name="T"), rules)


def test_a_vote_counts_failures(load):
    assert load("toplevel T; T 3of4 A B C D;" + cold(*"ABCD")).k == 2


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (CLEAN.replace('"valves";', '"valves"'), 2, "missing after 'valves' on line 2"),
        (CLEAN.replace('"v3";', '"v3"'), 4, "missing after 'v3' on line 4"),
        (CLEAN.replace("dorm=0.25;", "dorm=0.25"), 7, "missing after 'dorm=0.25' on line 6"),
        (CLEAN.replace('"plant";', '"plant"'), 1, "missing after 'plant' on line 1"),
        (CLEAN.replace("0.002", "0,002"), 6, "decimal point"),
        (CLEAN.replace("0.002", "2 000"), 6, "'000' where key=value belongs"),
        (CLEAN.replace("0.002", "2\u00d710\u207b\u00b3"), 6, "is not a number"),
        (CLEAN.replace("0.002", "1e-999"), 6, "no value that a float can hold"),
        (CLEAN.replace("0.002", "1/0"), 6, "no value that a float can hold"),
        (CLEAN.replace("0.002", "2^3^2"), 6, "needs brackets"),
        (CLEAN.replace("0.002", "nan"), 6, "neither a number nor a parameter"),
        (CLEAN.replace("0.002", "-1"), 6, "lambda must be zero or more"),
        (CLEAN.replace("0.002", "1 lambda=2"), 6, "lambda= twice"),
        (CLEAN.replace("0.002", "1 prob=0.5"), 6, "needs one law"),
        (CLEAN.replace("0.002", "1 repl=0"), 6, "repl must be a whole number"),
        (CLEAN.replace("dorm=0.25", "drom=0.25"), 6, "did you mean 'dorm'"),
        (CLEAN.replace("wsp", "wps"), 3, "no kind of gate"),
        (CLEAN.replace("2of3", "2of4"), 4, "has 3 inputs"),
        (CLEAN.replace("2of3", "vot4"), 4, "from 1 to its 3 inputs"),
        (CLEAN.replace('wsp "duty"', 'wsp\n"dutty"'), 4, "did you mean 'duty'"),
        (CLEAN.replace('wsp "duty"', 'wsp "duty'), 3, "quotation mark"),
        (CLEAN.replace('wsp "duty"', 'wsp "plant"'), 2, "plant -> pumps -> plant"),
        (CLEAN.replace("toplevel", "//"), 1, "no statement names the top"),
        (CLEAN + "toplevel v1;", 10, "first on line 1"),
        (CLEAN + "v1 prob=1;", 10, "first on line 7"),
        (CLEAN + "R rdep=2 v1 v2;", 10, "rdep"),
        (CLEAN + "R pdep=2 v1 v2;", 10, "probability"),
        (CLEAN + "R fdep v1;", 10, "at least one dependent"),
        (CLEAN + "R seq v1 v1;", 10, "more than once"),
        (CLEAN + "other wsp duty v1;", 10, "primary of two spare gates"),
        (CLEAN + "/* v1", 10, "never closed"),
        ("toplevel T;\nT wsp A B;\nU wsp C B; W and U B; F fdep W A;" + cold(*"ABC"), 3, "that very module"),
        ("toplevel T;\nT wsp A B;\nW and A B C; F fdep W A;" + cold(*"ABC"), 3, "not clear which"),
    ],
)
def test_an_error_has_its_line_and_its_cause(load, text, line, cause):
    with pytest.raises(sb.ModelError, match=rf"tree\.dft: line {line}: .*{re.escape(cause)}"):
        load(text)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (CLEAN.replace("wsp", "csp"), 3, "cold"),
        (CLEAN.replace("wsp", "hsp"), 3, "hot"),
        (CLEAN.replace(" dorm=0.25", ""), 3, "warm"),
        (CLEAN.replace("0.002", "0.002 interval=9"), 6, "interval= is ignored"),
        (CLEAN.replace("lambda=0.002", "prob=0.1"), 6, "dorm= is ignored"),
        (CLEAN.replace('or "pumps"', 'or "Pumps"'), 2, "read as 'pumps'"),
        (CLEAN.replace('"v1" "v2"', '"v1" "v2" "v1"').replace("2of3", "vot2"), 4, "more than once"),
        (CLEAN + "lost lambda=1;", 10, "no effect"),
        (CLEAN + "R seq valves v1;", 10, "ties are in order"),
    ],
)
def test_a_warning_has_its_line(load, text, line, cause):
    with pytest.warns(sb.ModelWarning, match=f"^line {line}: .*{cause}") as caught:
        load(text)
    assert len(caught) == 1


E = math.exp(-1)
# Each tree's unreliability at time 1, by hand. Every event has the rate 1 and is cold.
ACTIVATION = {
    # The spare goes to whichever primary fails first.
    "a rival that the top does not reach": ("T csp A S; U csp B S;", "ABS", 1 - E - (1 - E) * E, None),
    # X starts with S, so the two race once A has failed.
    "an event above a spare": ("T csp A S; W and S X; F fdep X S;", "ASX", (1 - E) ** 2, None),
    # B ages from the start although only Z is under the top.
    "a spare connected to the top": ("T and G Z; G csp A M; M and B Z;", "ABZ", (1 - E) ** 3, "active from the start"),
    # Y goes on after M has failed by X, so it has run since time zero.
    "a failed module": ("T and G D; G csp M S; M or X Y; F fdep Y D; D lambda=0; S prob=1;", "XY", 1 - E, None),
    # X is above a spare gate, which connects nothing, so it is active.
    "an event above a spare gate": (
        "T or G D; G csp A S; S csp B; W and S X; F fdep X D; D lambda=0;",
        "ABX",
        1 - 2 * E * E,
        "no effect",
    ),
    "a module that holds its own gate": (
        "T or A W; W2 and B G; G csp B C; F fdep W2 W; W prob=0;",
        "ABC",
        1 - E,
        "dormant",
    ),
    "modules that overlap": ("T csp M N; M or A S; N or B S;", "ABS", 1 - E * 2 * E, "overlap"),
}


@pytest.mark.parametrize("name", ACTIVATION)
def test_what_is_active(load, name):
    text, events, truth, warning = ACTIVATION[name]
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = load("toplevel T;" + text + cold(*events))
    assert_right(failed_by_one(model), truth, truth_rtol=1e-14)
    assert any(warning in str(each.message) for each in caught) if warning else not caught


def test_modules_that_nothing_watches_are_plain_blocks(load):
    text = "toplevel T; T and G H; G csp M S; H csp N S; M or A B; N or C D; S or E K; K csp X Y;"
    assert not features(load(text + cold(*"ABCDEXY")))


def test_a_cold_erlang_spare_does_not_age_and_a_harsh_wait_is_allowed(load):
    assert_right(
        failed_by_one(load("toplevel T; T csp A B; B lambda=1 phases=2 dorm=0;" + cold("A"))), erlang(3), 1e-8, 1e-14
    )
    harsh = load("toplevel T; T spare A B; B lambda=1 dorm=3;" + cold("A"))
    assert_right(sb.solve(harsh, sb.MTTF()), 1.25)


def test_a_deep_tree_needs_no_recursion(load):
    chain = "".join(f"G{k} csp E{k} G{k + 1}; E{k} lambda=1 dorm=0;" for k in range(2000))
    assert load(f"toplevel G0; {chain} G2000 lambda={'(' * 5000}1{')' * 5000} dorm=0;").name == "G0"


PARAMETRIC = "param x;\nparam y;\ntoplevel A;\nA lambda=2*x + y;"


def test_parameters(load):
    assert load(PARAMETRIC, parameters={"x": 0.5, "y": "1/4"}) == part("A", 1.25)
    for values, cause in (
        ({"x": 1}, "line 2: the parameter 'y' has no value"),
        ({"x": 1, "y": 1, "z": 1}, "no parameter 'z'"),
        ({"x": 1, "y": math.nan}, "line 2: .* finite"),
        ({"x": -1, "y": 1}, "line 4: lambda must be zero or more"),
    ):
        with pytest.raises(sb.ModelError, match=cause):
            load(PARAMETRIC, parameters=values)


def test_parameters_on_the_command_line(tmp_path):
    (tmp_path / "a.dft").write_text(PARAMETRIC)

    def run(*flags):
        return CliRunner().invoke(app, ["solve", str(tmp_path / "a.dft"), "--metric", "mttf", *flags])

    assert "0.25000" in run("--param", "x=1.5", "--param", "y = 1").stdout
    for flags, cause in ((["--param", "x"], "NAME=VALUE"), (["--param=x=1"] * 2, "twice"), ([], "--param x=VALUE")):
        assert (run(*flags).exit_code, cause in run(*flags).stderr) == (2, True)


def test_every_command_with_a_file_takes_parameters():
    from typer.main import get_command

    flags = {name: {each.name for each in command.params} for name, command in get_command(app).commands.items()}
    readers = {name for name in flags if flags[name] & {"file", "files"}} - {"new"}
    assert readers == {name for name in flags if "param" in flags[name]}


@pytest.mark.usefixtures("own_registry")
def test_a_format_with_only_read_and_write_has_no_parameters(tmp_path):
    @sb.register
    class Rate(FileFormat):
        key = ".rate"

        def read(self, text):
            return {"top": "a", "components": {"a": {"life": {"law": "exponential", "rate": float(text)}}}}

        def write(self, data):
            return str(data["components"]["a"]["life"]["rate"])

    sb.save(part("a", 3), tmp_path / "a.rate")
    assert sb.load(tmp_path / "a.rate") == part("a", 3)
    with pytest.raises(sb.ModelError, match="no parameter 'x'"):
        sb.load(tmp_path / "a.rate", parameters={"x": 1})


SCRAPS = [*';"= \n,()^-.09\u201c\u00a0\x00', "/*", "*/", "//", "1e308", "1e-320", "E0", "E1", "G0", "G1", "R0"]
SCRAPS += [" " + word for word in ("toplevel ", "param x;", "wsp ", "fdep ", "seq ", "vot", "2of", "pand<", "phases=2")]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 9), st.sampled_from(["", *SCRAPS]) | st.text(max_size=2)), max_size=4
)


@settings(max_examples=600)
@given(st.integers(0, 10**6), EDITS, st.booleans())
@pytest.mark.filterwarnings("ignore:line [0-9]+:standby.ModelWarning")
def test_mutated_text_gives_a_model_or_an_error_with_a_line(seed, edits, by_words):
    pieces = re.split(r"(?<=[ ;=])|(?=;)", random_tree(seed)) if by_words else list(random_tree(seed))
    for where, cut, scrap in edits:
        start = int(where * len(pieces))
        pieces[start : start + (cut % 2 if by_words else cut)] = [scrap + " " * by_words]
    text, outcome = "".join(pieces), None
    try:
        outcome = Galileo().read(text)
    except sb.ModelError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert 1 <= int(re.match(r"line (\d+): \S", outcome)[1]) <= len(text.splitlines()) + 1
    else:
        assert isinstance(sb.from_dict(outcome), sb.System)
