import pandas as pd
import pytest

from rmcore import InputError
from rmcore.desk.pasted_rates import lines_of, offer
from rmcore.store.decisions import Decision

TODAY = pd.Timestamp("2026-06-01")


@pytest.mark.parametrize(
    "text",
    [
        "2026-06-05\t1120\n2026-06-06\t1135.5",
        "Night;Rate\r\n05.06.2026;1.120,00\r\n06.06.2026;1.135,50\r\n",
        "06/05/2026,1120\n\n06/06/2026,1135.50",
        '"2026-06-05","1,120"\n"2026-06-06","1,135.50"',
        "Sat 6 Jun 2026  €1135.50\nFri 5 Jun 2026  €1120\nMon 1 Jun 2026  €990",
        "June 5, 2026, 1120\nJune 6, 2026, 1135.5",
    ],
)
def test_two_columns_are_read_however_they_were_copied(text):
    found = offer(text, TODAY, 1000)
    assert (found.labels, found.amounts) == (("2026-06-05", "2026-06-06"), (1120, 1135.5))
    assert Decision.of(found.stored()) == found


@pytest.mark.parametrize("header", [b"", b"Date,BAR\n"])
def test_a_file_is_read_with_or_without_a_header(header):
    content = header + b"2026-06-05,120\n2026-06-06,135\n2026-06-07,140\n"
    assert offer(lines_of(content), TODAY, 100).amounts == (120, 135, 140)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("Night\tRate", "Paste a line"),
        ("2026-06-05\t120\n2026-06-06\tclosed", "Line 2 has no rate"),
        ("2026-06-05\t120\t140", "Line 1 has no rate"),
        ("2026-06-05\t120\n2062-06-06\t130", "Line 2 starts with no date"),
        ("2026-06-05\t120\n2026-06-06\t13000", "Line 2 has a rate far from"),
        ("2026-06-05\t120\n2026-06-05\t130", "Line 2 repeats a night"),
        ("07/08/2026\t120", "day first or month first"),
        ("2026-05-05\t120", "have passed"),
    ],
)
def test_a_slip_is_named_with_its_line(text, problem):
    with pytest.raises(InputError, match=problem):
        offer(text, TODAY, 100)
