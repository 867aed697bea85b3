"""Parts lists as people save them, and numbers with units."""

import contextlib
import math

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import standby as sb
from checking import assert_right

ROWS = [
    ["Name", "Quantity", "Required", "MTBF (h)", "Redundancy"],
    ["Kühler", 2, 1, 4000.5, "active"],
    ["Pump", 3, 1, 2000, "cold"],
    ["Relay", 5, "", 100000, ""],
]
TRUTH = (1 - math.expm1(-1000 / 4000.5) ** 2) * 1.625 * math.exp(-0.55)


def text(rows=ROWS, separator=",", mark="."):
    return "\n".join(separator.join(str(cell).replace(".", mark) for cell in row) for row in rows)


def loaded(folder, content, name="parts.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return sb.load(folder / name)


@pytest.mark.parametrize(
    "content",
    [
        text(),
        text().encode("utf-8-sig"),
        text(separator="\t").encode("utf-16"),
        text(separator=";", mark=",").replace("\n", "\r\n").encode("cp1252"),
        text([["Skid 4"], [], *ROWS[:2], [""] * 5, *ROWS[2:]]).upper(),
        text([row[::-1] for row in ROWS], "|"),
    ],
    ids=["plain", "marked", "tabs", "German", "titled", "reversed"],
)
@pytest.mark.filterwarnings("ignore:.*1252")
def test_a_list_as_saved(content, tmp_path):
    assert_right(sb.solve(loaded(tmp_path, content), sb.Reliability(1000)), TRUTH, truth_rtol=1e-14)


def workbook(folder, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(folder / "parts.xlsx")
    return sb.load(folder / "parts.xlsx")


def test_a_workbook(tmp_path):
    assert_right(sb.solve(workbook(tmp_path, [["Skid"], *ROWS]), sb.Reliability(1000)), TRUTH, truth_rtol=1e-14)
    with pytest.raises(sb.ModelError, match=r"D2.*formula with no stored value"):
        workbook(tmp_path, [ROWS[0], ["Fan", 1, 1, "=2*1000", ""]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Name;MTBF (h)\nFan;1,000", "B2"),
        ("Name,MTBF\nFan,1000", "B1.*no unit"),
        ("Name,Qty,Required,MTBF (h)\nFan,2,3,1000", "C2.*3 are required of 2"),
        ("Name,Qty,MTBF (h),Redundancy\nFan,2,1000,cold", "D2.*how many"),
        ("Name,MTBF (h)\nFan,1000\nFan,2000", "A3.*A2"),
    ],
)
def test_what_is_ambiguous_names_its_cell(content, cause, tmp_path):
    with pytest.raises(sb.ModelError, match=cause):
        loaded(tmp_path, content)


def test_a_row_of_totals_is_no_part(tmp_path):
    with pytest.warns(sb.ModelWarning, match="A4.*'Total' is no part"):
        line = loaded(tmp_path, "Name,Failure rate (FIT)\nFan,1500\nTotal pressure probe,500\nTotal,2000")
    assert_right(sb.solve(line, sb.MTTF()), 5e5)


def test_unused_columns_are_listed(tmp_path):
    with pytest.warns(sb.ModelWarning, match="not used: 'Price'"):
        fan = loaded(tmp_path, "Name,Failure rate (FIT),Price\nFan,2000,7")
    assert_right(sb.solve(fan, sb.MTTF()), 5e5)


@pytest.mark.filterwarnings("ignore::standby.ModelWarning")
@given(
    st.lists(
        st.tuples(st.integers(0, len(text())), st.integers(0, 4), st.text('0159.,;e-"\n\t\0 hé=', max_size=4)),
        max_size=4,
    )
)
def test_a_mutated_list_is_read_or_refused(tmp_path_factory, edits):
    content = text()
    for place, length, new in edits:
        content = content[:place] + new + content[place + length :]
    with contextlib.suppress(sb.ModelError):
        system = loaded(tmp_path_factory.getbasetemp(), content)
        assert sb.from_dict(sb.to_dict(system)) == system


def with_units(unit, **part):
    return sb.from_dict({"top": "a", "analysis": {"time_unit": unit} if unit else {}, "components": {"a": part}})


@pytest.mark.parametrize(
    ("unit", "part", "mean"),
    [
        ("h", {"mtbf": "2 y"}, 17_520),
        ("y", {"mtbf": "4380 h"}, 0.5),
        ("d", {"life": {"law": "exponential", "rate": "1000 FIT"}}, 1e6 / 24),
        ("h", {"life": {"law": "weibull", "eta": "90 min", "beta": 1}}, 1.5),
    ],
)
def test_units(unit, part, mean):
    assert_right(sb.solve(with_units(unit, **part), sb.MTTF()), mean)


def test_a_unit_needs_a_time_unit():
    with pytest.raises(sb.ModelError, match="no time_unit"):
        with_units("", mtbf="2 y")
