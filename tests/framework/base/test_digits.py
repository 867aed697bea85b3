import math

import pytest

from standby.base.digits import to_few_digits, with_error
from standby.base.table import Table


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (4281.767956, 6.8, "4282 ± 7"),
        (4281.767956, 1.23, "4281.8 ± 1.3"),
        (4281.767956, 340, "4300 ± 400"),
        (0.86755706, 0.00066, "0.8676 ± 0.0007"),
        (4281.767955801104, 1e-12, "4281.767956 ± 1e-6"),
        (6.0998798546e-18, 4e-21, "6.100e-18 ± 4e-21"),
        (4.459763161766e17, 3e12, "4.45976e17 ± 3e12"),
        (0.0, 3.7e-6, "0 ± 4e-6"),
        (1.0, 0.0, "1"),
        (1.0767062, math.nan, "~1.077"),
        (math.inf, 0.0, "infinite"),
        (math.nan, math.inf, "unknown"),
        (1e-200, 0.5, "0 ± 0.5"),
    ],
)
def test_only_supported_digits_are_shown(value, error, text):
    assert with_error(value, error) == text


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(4281.767956, 1.23, "4281.8(13)"), (6.0998798546e-18, 1e-30, "6.099880(1)e-18"), (4281.7, 340, "4300 ± 400")],
)
def test_the_concise_form(value, error, text):
    assert with_error(value, error, concise=True) == text


def test_a_narrow_terminal_gets_stacked_tables(monkeypatch):
    monkeypatch.setenv("COLUMNS", "24")
    text = Table(["", "first", "second"], [["MTTF", "1234567890", "0987654321"]]).text()
    assert max(map(len, text.splitlines())) <= 24
    assert text.count("MTTF") == 2


def test_html_keeps_text_as_text():
    html = Table(["<b>"], [["<script>"]], ["a & b"]).html()
    assert "<script>" not in html
    assert "&lt;script&gt;" in html
    assert "a &amp; b" in html


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (3956541.6, 0, "3,957,000"),
        (0.99999639182, 0, "0.99999639"),
        (3.6081e-6, 0, "3.608e-6"),
        (0.12345, 0.02, "0.12"),
        (523.0, 523.0, "500"),
    ],
)
def test_few_digits(value, error, text):
    assert to_few_digits(value, error) == text
