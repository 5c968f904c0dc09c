import pandas as pd
import pytest

from rmcore import InputError
from rmcore.tables.snapshots import Grid, on_sale, today, without_classes


def snapshots(*days):
    """A departure on consecutive dates for each list of DbD."""
    rows = [(pd.Timestamp(2025, 3, 1 + k), day) for k, own in enumerate(days) for day in own]
    return pd.DataFrame(rows, columns=["departure_date", "days_before"]).assign(bookings=1)


def covered(frame):
    grid = Grid.of(frame)
    return grid.days_covered().ravel()[grid.cells].tolist()


def test_a_row_covers_the_days_since_the_previous_snapshot():
    assert covered(snapshots(*[[21, 14, 7, 3, 0]] * 3)) == [7, 7, 7, 4, 3] * 3


def test_weekly_snapshots_cover_a_week_although_every_dbd_occurs():
    assert set(covered(snapshots(*[range(21 + k, -1, -7) for k in range(7)]))) == {7}


def test_a_missing_daily_row_does_not_lengthen_the_next():
    assert set(covered(snapshots(*[range(5, -1, -1)] * 3, [5, 4, 1, 0]))) == {1}


def test_a_stated_interval_wins():
    assert covered(snapshots([2, 1, 0]).assign(days_covered=[9, 1, 1])) == [9, 1, 1]


def test_today_and_what_is_on_sale_come_from_the_data():
    frame = snapshots([2, 1, 0], [2, 1], [3, 2]).assign(cancellations=[0, 0, 0, 0, 1, 0, 0])
    assert today(frame) == pd.Timestamp(2025, 3, 1)
    shuffled = on_sale(frame.sample(frac=1, random_state=0))
    assert shuffled[["days_before", "on_hand"]].to_numpy().tolist() == [[1, 1], [2, 2]]


def test_classes_add_up_at_the_lowest_open_price():
    frame = snapshots([0, 0, 0]).assign(
        fare_class=list("YMK"), price=[300, 200, 100], open=[1, 1, 0]
    )
    assert without_classes(frame)[["bookings", "price", "open"]].iloc[0].tolist() == [3, 200, 1]


@pytest.mark.parametrize(
    ("days", "message"), [([1, 1], "Row 1 repeats"), ([1, -1], "row 1 has -1"), ([0.5, 0], "0.5")]
)
def test_bad_days_name_the_row(days, message):
    with pytest.raises(InputError, match=message):
        Grid.of(snapshots(days))
