import copy
import json

import numpy as np
import pytest

import standby as sb
from checking import part

LIFE = {"law": "weibull", "scale": 1000, "shape": 2}
DATA = {
    "version": 1,
    "top": "system",
    "components": {"pump": {"count": 5, "life": LIFE}, "spare": {"life": dict(LIFE), "dormancy": 0.1}},
    "blocks": {
        "pumps": {"type": "k_out_of_n", "k": 3, "parts": ["pump"]},
        "system": {"type": "spare_pool", "structure": "pumps", "spares": ["spare"], "switch": {"fail_on_demand": 0.01}},
    },
}
WEAR = sb.Weibull(scale=1000, shape=2)
PLANT = sb.SparePool(
    sb.KOutOfN(3, sb.Component("pump", WEAR).copies(5), name="pumps"),
    [sb.Component("spare", WEAR, dormancy=0.1)],
    sb.Switch(fail_on_demand=0.01),
    name="system",
)


def test_the_keys_are_the_argument_names():
    assert sb.from_dict(DATA) == PLANT
    assert sb.to_dict(PLANT) == DATA


A, B, C = map(part, "abc")
LAWS = [sb.LogNormal(median=5, sigma=1), sb.Normal(mean=5, sd=1), sb.Rayleigh(scale=2).after(1)]


@pytest.mark.parametrize("suffix", [".toml", ".json"])
@pytest.mark.parametrize(
    "system",
    [
        A,
        PLANT,
        sb.Component("mix", sb.Mixture(laws=LAWS, weights=np.array([0.2, 0.3, 0.5]))),
        sb.Standby(A, [], sb.Switch(life=[WEAR])),
        sb.Series([part('насос "№1".a'), part("series_1"), sb.Parallel([B, C])]),
        sb.Series([*part("x").copies(12), part("x"), *part("y1").copies(2), *reversed(part("z").copies(3))]),
        sb.Series([*part("x").copies(12)[:10], *part("x1").copies(3)]),
        sb.Network([("in", A), (A, 7), (7, "out", B), (7, "out", C)], "in", "out"),
        sb.Network([(A, B), (B, C)], A, C, name="line"),
    ],
    ids=lambda system: system.label,
)
def test_saving_and_loading_gives_an_equal_model(system, suffix, tmp_path):
    sb.save(system, tmp_path / f"model{suffix}")
    assert sb.load(tmp_path / f"model{suffix}") == system


def changed(path, value):
    data = table = copy.deepcopy(DATA)
    *outer, key = path.split(".")
    for name in outer:
        table = table[name]
    table.pop(key) if value is None else table.update({key: value})
    return data


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("version", 2, "format version 2"),
        ("top", None, "'top' is missing"),
        ("top", "sistem", "top: no component or block is named 'sistem'; did you mean 'system'"),
        ("top", "pump", "top: 'pump' stands for 5 copies"),
        ("component", {}, "unknown key 'component'; did you mean 'components'"),
        ("analysis", {"times": [-1]}, "analysis: Analysis: times must be a finite time"),
        ("components.pump.life", None, "components.pump: Component 'pump': the key 'life' is missing"),
        ("components.pump.life", 3, "components.pump.life: must be a table"),
        ("components.pump.life.law", "weibul", "components.pump.life: unknown law 'weibul'; did you mean 'weibull'"),
        ("components.pump.life.shape", -2, "components.pump.life: Weibull: shape must be a positive"),
        ("components.pump.count", 1.5, "components.pump: .*count"),
        ("components.spare.dormacy", 0.1, "components.spare: unknown key 'dormacy'; did you mean 'dormancy'"),
        ("components.pump2", {"life": LIFE}, "'pump2' is already taken by a copy of components.pump"),
        ("blocks.pumps.k", 6, "blocks.pumps: KOutOfN 'pumps': k is 6, but there are only 5 parts"),
        ("blocks.pumps.parts", ["system"], "contains itself"),
        ("blocks.pumps.parts", [3.5], "blocks.pumps.parts: must be the name"),
        ("blocks.pumps.type", None, "blocks.pumps: the key 'type' is missing"),
        ("blocks.system.switch.fail_on_demand", 2, "blocks.system.switch: Switch: fail_on_demand must be"),
        (
            "blocks.pumps",
            {"type": "network", "graph": {"edges": [["pump1", "pmp2"]]}, "source": "pump1", "target": "pump2"},
            "no component or block is named 'pmp2'; did you mean 'pump2'",
        ),
    ],
)
def test_an_error_names_the_place_and_the_cause(path, value, message):
    with pytest.raises(sb.ModelError, match=message):
        sb.from_dict(changed(path, value))


def test_an_unused_part_warns():
    with pytest.warns(sb.ModelWarning, match="not part of the top block 'pumps': 'spare', 'system'"):
        sb.from_dict(changed("top", "pumps"))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("m.toml", "version = 1\ntop = \n", r"m.toml: not valid TOML: .*line 2"),
        ("m.json", '{"top": }', r"m.json: not valid JSON: .*line 1"),
        ("m.json", '{"top": "a", "top": "b"}', "'top' is given twice"),
        ("m.json", "[]", "must be a table"),
        ("m.yaml", json.dumps(DATA), "no file format has the suffix '.yaml'"),
    ],
)
def test_a_broken_file(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(sb.ModelError, match=message):
        sb.load(tmp_path / name)


def test_a_save_that_fails_loses_nothing(tmp_path):
    path = tmp_path / "model.toml"
    sb.save(PLANT, path)
    with pytest.raises(sb.ModelError, match=r"'station' cannot be saved: a file cannot hold its law lifetime\(a\)"):
        sb.save(sb.Component("station", sb.lifetime(A)), path)
    assert sb.load(path) == PLANT
    assert list(tmp_path.iterdir()) == [path]
