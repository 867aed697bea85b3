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
        ("Name,MTBF (h),Beta\nFan,1000,0.05", "C2.*common cause"),
        ("Name,MTBF (h),MTTR (h)\nFan,20,500,\nPump,900,4", "D2.*more cells"),
        ("Name,Qty,MTBF (h),Redundancy\nFan,4,1000,2oo3", "D2.*agree"),
        ("Name,Qty,MTBF (h),Redundancy\nFan,4,1000,N+1", "D2.*agree"),
        ("Name,Qty,Required,MTBF (h),Redundancy\nFan,2,1,1000,standby", "E2.*active, warm or cold"),
        ("Name,MTBF (h)\nFan,1000\nPump,", "A3.*no MTBF"),
    ],
)
def test_what_is_ambiguous_names_its_cell(content, cause, tmp_path):
    with pytest.raises(sb.ModelError, match=cause):
        loaded(tmp_path, content)


def test_a_row_of_totals_is_no_part(tmp_path):
    with pytest.warns(sb.ModelWarning, match="left out: 'Total' in cell A4"):
        line = loaded(tmp_path, "Name,Failure rate (FIT)\nFan,1500\nTotal pressure probe,500\nTotal,2000")
    assert_right(sb.solve(line, sb.MTTF()), 5e5)


@pytest.mark.parametrize(
    ("header", "mean"),
    [
        ("Failure rate (per 100 h)", 50),
        ("Failure rate (per 1,000 hours)", 500),
        ("Failure rate [1/10\u2076 h]", 5e5),
        ("λ (\u00d710\u207b\u2076/h)", 5e5),
        ("Lambda (1e-9 /h)", 5e8),
        ("Failure rate (h\u207b\u00b9)", 0.5),
        ("Failure rate (%/1000 h)", 5e4),
        ("Failures per million hours", 5e5),
        ("MTBF (1000 h)", 2000),
        ("MTBF in yrs.", 17_520),
        ("MTBF\n;(khrs)", 2000),
    ],
)
def test_units_in_headers(header, mean, tmp_path):
    assert_right(sb.solve(loaded(tmp_path, f"Name;{header}\nFan;2"), sb.MTTF()), mean, truth_rtol=1e-14)


def test_a_list_with_headings_votes_and_columns_that_only_look_like_ours(tmp_path):
    header = "Item;Tag;Equipment;Qty;Qty (in stock);Units;FIT;Configuration"
    rows = [header, ";Sensors", "1;PT-1;Probe;3;9;pcs;1000;2oo3", header, "2;PT-2;Probe;2;9;pcs;1000;1oo2 (cold spare)"]
    with pytest.warns(sb.ModelWarning) as caught:
        line = loaded(tmp_path, "\n".join([*rows, "", "Checked by AN"]))
    assert "'Item', 'Qty (in stock)', 'Units'" in str(caught[0].message)
    assert "'Sensors' in cell B2" in str(caught[1].message)
    up = math.exp(-0.1)
    assert_right(sb.solve(line, sb.Reliability(1e5)), (3 * up**2 - 2 * up**3) * 1.1 * up, truth_rtol=1e-14)
    assert (line.parts[0].name, line.parts[0].parts[0].description) == ("PT-1", "Probe")


def test_merged_cells_hold_for_all_their_rows_and_hidden_rows_are_told(tmp_path):
    book = openpyxl.Workbook()
    for row in [ROWS[0], ["Fan", 2, 1, 1000, "cold"], ["Pump", 2, None, 1000, None]]:
        book.active.append(row)
    book.active.merge_cells("C2:C3")
    book.active.merge_cells("E2:E3")
    book.active.row_dimensions[3].hidden = True
    book.save(tmp_path / "parts.xlsx")
    with pytest.warns(sb.ModelWarning, match="hidden.*: 3"):
        line = sb.load(tmp_path / "parts.xlsx")
    assert_right(sb.solve(line, sb.Reliability(1000)), (2 / math.e) ** 2, truth_rtol=1e-14)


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
