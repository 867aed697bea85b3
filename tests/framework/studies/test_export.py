import csv
import io
import json
import math
import sys

import pytest

import standby as sb
from checking import part


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "\tx", "\rx", " =1"])
def test_text_stays_text_and_negative_numbers_stay_numbers(name):
    table = sb.Study((name, "value"), [{name: name, "value": -1.5e-300}])
    read = list(csv.reader(io.StringIO(table.to_csv(), newline=""), quoting=csv.QUOTE_NONNUMERIC))
    assert read == [[f"'{name}", "value"], [f"'{name}", -1.5e-300]]
    assert strict_json(table.to_json())["rows"] == table.rows


def test_files(tmp_path):
    table = sb.importance(sb.Parallel([part('насос, "1"'), part("b")]), 100)
    table.to_csv(tmp_path / "table.csv")
    table.to_json(tmp_path / "table.json")
    pandas = pytest.importorskip("pandas")
    read = pandas.read_csv(tmp_path / "table.csv", float_precision="round_trip")
    pandas.testing.assert_frame_equal(read, table.to_pandas(), check_exact=True)
    assert strict_json((tmp_path / "table.json").read_text())["rows"][0]["risk_reduction"] == "inf"


def test_estimates_and_comparisons():
    endless = sb.Parallel([part("a", 0), part("b")])
    mean, curve = sb.solve(endless, [sb.MTTF(), sb.Reliability([1, 2])])
    assert strict_json(mean.to_json())["value"] == "inf"
    assert mean.to_csv().splitlines()[1] == '"MTTF","","",inf,0.0,"exact"'
    assert [row["at"] for row in csv.DictReader(io.StringIO(curve.to_csv()))] == ["1.0", "2.0"]
    comparison = sb.compare(endless, sb.MTTF(), ["laplace", "markov"])
    assert strict_json(comparison.to_json())["agree"] is True
    rows = list(csv.DictReader(io.StringIO(comparison.to_csv())))
    assert [(row["solver"], float(row["value"])) for row in rows] == [("laplace", math.inf), ("markov", math.inf)]


@pytest.mark.parametrize("method", ["to_csv", "to_json"])
def test_a_path_of_the_wrong_type(method):
    with pytest.raises(sb.OptionError, match=r"path must be a file's name, not 5\.5"):
        getattr(sb.Estimate(1.0, 0.0), method)(5.5)


def test_without_pandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        sb.Estimate(1.0, 0.0).to_pandas()
