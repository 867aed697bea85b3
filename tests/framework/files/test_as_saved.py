"""Files as people save and type them, files that are damaged, and files past the limits."""

import contextlib
import copy
import json
import pickle
import random
import tomllib
import unicodedata
import warnings
from pathlib import Path

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import standby as sb
from checking import assert_right, part
from random_models import random_model
from standby.base import limits

DOCS = Path(__file__).parents[3] / "docs"
EXAMPLES = sorted((DOCS / "examples").glob("*.toml"))
CLEAN = """version = 1
top = "kühler"
[components.lüfter]
count = 3
life = { law = "lognormal", median = 800, sigma = 0.5 }
[components.reserve]
life = { law = "exponential", mean = 1000 }
aging = "full"
[blocks.kühler]
type = "standby"
primary = "fans"
spares = ["reserve"]
switch_back = false
[blocks.fans]
type = "k_out_of_n"
k = 2
parts = ["lüfter"]
"""
FANS = sb.KOutOfN(2, sb.Component("lüfter", sb.LogNormal(median=800, sigma=0.5)).copies(3), name="fans")
MODEL = sb.Standby(FANS, [part("reserve", aging="full")], switch_back=False, name="kühler")


@pytest.fixture
def load(tmp_path):
    def loaded(content, suffix=".toml", **options):
        path = tmp_path / f"model{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return sb.load(path, **options)

    return loaded


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_and_line_endings(encoding, ending, load):
    assert load(CLEAN.replace("\n", ending).encode(encoding)) == MODEL
    text = json.dumps(sb.to_dict(MODEL), indent=1, ensure_ascii=False)
    assert load(text.replace("\n", ending).encode(encoding), ".JSON") == MODEL


def test_a_code_page_is_guessed_aloud_or_given(load):
    with pytest.warns(sb.ModelWarning, match="line 2 is not UTF-8, so the file is read as Windows-1252"):
        assert load(CLEAN.encode("cp1252")) == MODEL
    russian = CLEAN.replace("lüfter", "насос").replace("kühler", "блок")
    assert load(russian.encode("cp1251"), encoding="cp1251") == load(russian)


@pytest.mark.parametrize("name", ["насос", "ポンプ", "مضخة", "पंप", "泵-1"])
def test_names_in_any_script(name, load):
    assert load(CLEAN.replace("reserve", name)).spares[0].name == name


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("version = 1", 'Version = "1.0"'),
        ("[components.", "[COMPONENTS."),
        ('law = "lognormal", median', 'Law = "Log-Normal", MEDIAN'),
        ('"k_out_of_n"', '"KOutOfN"'),
        ('"full"', '" Full"'),
        ("k = 2", "K = 2.0"),
        ("count = 3", 'count = "3.0"'),
        ("sigma = 0.5", 'sigma\u00a0= " 5E-1"'),
        ("switch_back = false", 'switchBack = "FALSE"'),
        ('["reserve"]', '"Reserve"'),
        ('["lüfter"]', unicodedata.normalize("NFD", '["lüfter"]')),
    ],
)
def test_ways_of_typing(clean, typed, load):
    assert load(CLEAN.replace(clean, typed)) == MODEL


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("mean = 1000", 'mean = "1,000"', "components.reserve.life.mean: '1,000' is ambiguous"),
        ("mean = 1000", 'mean = "1000 h"', "no time_unit"),
        ("k = 2", "k = 2,5", "line 16.*no commas"),
        ("k = 2", "k = 2\nK = 3", "'k' and 'K' are the same key"),
        ('"full"', "\u201cfull\u201d", "line 8.*straight quotes"),
        ('"full"', '"ful"', "components.reserve.aging: unknown value 'ful'; did you mean 'full'"),
        ("= false", "= False", "lower case"),
        ("version = 1", "version = 2\nmissions = []", "format version 2, newer than"),
        ("count = 3", "count = 1e12", "up to 250,000 components"),
        ("k = 2", "k = " + "[" * 5000 + "]" * 5000, "nested too deeply"),
        (CLEAN, "", "the file is empty"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_ambiguous_or_wrong_names_its_cause(clean, typed, message, load):
    with pytest.raises(sb.ModelError, match=message):
        load(CLEAN.replace(clean, typed))


def test_a_name_that_fits_two_parts_is_ambiguous():
    data = sb.to_dict(sb.Series([part("Pump"), part("PUMP")], name="both"))
    data["blocks"]["both"]["parts"] = ["pump"]
    with pytest.raises(sb.ModelError, match="'pump' could be 'Pump' or 'PUMP'"):
        sb.from_dict(data)


NETWORK = sb.Network([("in", part("a")), (part("a"), "out", part("b"))], "in", "out")
LAWS = [sb.Fixed(duration=2), sb.Tabulated(times=[1], reliabilities=[0.5]).after(1)]
SOUND = [
    *(tomllib.loads(path.read_text()) for path in EXAMPLES),
    *(sb.to_dict(random_model(random.Random(seed))) for seed in range(10)),
    sb.to_dict(sb.Series([NETWORK, sb.Component("c", sb.Mixture(laws=LAWS, weights=[0.5, 0.5]))])),
]
WORDS = ["law", "type", "count", "life", "parts", "unit", "spare", "system", "standby", "mixture", "network", "1", ""]
ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-3, 9)
    | st.just(10**400)
    | st.floats()
    | st.sampled_from(WORDS)
    | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(WORDS), inner, max_size=3),
    max_leaves=6,
)


def places(data):
    for key in list(data) if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from places(data[key])


@contextlib.contextmanager
def a_model_or_a_model_error():
    with warnings.catch_warnings(action="ignore", category=sb.ModelWarning), contextlib.suppress(sb.ModelError):
        yield


@settings(max_examples=600)
@given(st.sampled_from(SOUND), st.data())
def test_a_mutated_model_gives_a_model_or_a_model_error(sound, draw):
    data = copy.deepcopy(sound)
    spots = list(places(data))
    (table, key), (other, other_key) = (spots[draw.draw(st.integers(0, len(spots) - 1))] for _ in range(2))
    change = draw.draw(st.sampled_from(["replace", "replace", "copy", "delete"]))
    if change == "delete":
        del table[key]
    else:
        table[key] = copy.deepcopy(other[other_key]) if change == "copy" else draw.draw(ANYTHING)
    with a_model_or_a_model_error():
        assert isinstance(sb.from_dict(data), sb.System)


@settings(max_examples=400)
@given(st.sampled_from(EXAMPLES), st.booleans(), st.floats(0, 1), st.integers(0, 9), st.binary(max_size=3))
def test_mutated_bytes_give_a_model_or_a_model_error(tmp_path_factory, example, as_json, where, cut, inserted):
    content = json.dumps(tomllib.loads(example.read_text())).encode() if as_json else example.read_bytes()
    start = int(where * len(content))
    path = tmp_path_factory.getbasetemp() / ("mutated.json" if as_json else "mutated.toml")
    path.write_bytes(content[:start] + inserted + content[start + cut :])
    with a_model_or_a_model_error():
        assert isinstance(sb.load(path), sb.System)


def test_the_schema_takes_what_is_saved_and_refuses_what_is_wrong():
    validator = jsonschema.Draft202012Validator(json.loads((DOCS / "model.schema.json").read_text()))
    validator.check_schema(validator.schema)
    for data in SOUND:
        validator.validate(data)
    for clean, wrong in (('"sigma": 0.5', '"sigma": -1'), ('"k"', '"kk"'), ('"full"', '"some"'), ('"k": 2', '"k": 0')):
        assert not validator.is_valid(json.loads(json.dumps(sb.to_dict(MODEL)).replace(clean, wrong)))


def test_a_file_past_the_limit(load, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    with pytest.raises(sb.ModelError, match="up to 100 bytes"):
        load(CLEAN)


def test_the_deepest_model_meets_no_recursion_error(tmp_path):
    deep = part("p0")
    for level in range(1, limits.NESTING + 1):
        deep = sb.Series([deep, part(f"p{level}")])
    sb.save(deep, tmp_path / "deep.json")
    assert sb.load(tmp_path / "deep.json") == deep == pickle.loads(pickle.dumps(deep)) == copy.deepcopy(deep)
    assert len(repr(deep)) < 200
    assert len(deep.graph) == 2 * limits.NESTING + 1
    assert_right(sb.solve(deep, sb.Reliability(1)), 0.999000499833375 ** (limits.NESTING + 1), truth_rtol=1e-12)
    assert_right(sb.solve(deep, sb.MTTF(), "monte-carlo", samples=2000, seed=1), 1000 / (limits.NESTING + 1))
    with pytest.raises(sb.ModelError, match="nested up to 2,500 deep"):
        sb.Series([deep])


def test_deeply_nested_groups_meet_no_recursion_error():
    deep = part("p0")
    for level in range(1, 1200):
        deep = sb.Standby(part(f"p{level}"), [deep])
    assert_right(sb.solve(deep, sb.MTTF(), "monte-carlo", samples=200, seed=1), 1_200_000)
