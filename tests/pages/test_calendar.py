import pandas as pd

from rmcore.figures.style import calendar


def test_scattered_dates_keep_their_weekday_and_an_even_cell():
    dates = pd.Series(pd.to_datetime(["2026-09-04", "2026-03-02", "2026-03-08"]))
    cells = calendar(dates, pd.Series([3.0, 1.0, 2.0]), "").data[0]
    assert [list(row) for row in cells.z] == [
        [1, None], [None, None], [None, None], [None, None], [None, 3], [None, None], [2, None],
    ]  # fmt: skip
    assert cells.hovertext[4][1] == "Fri 4 Sep 2026"
